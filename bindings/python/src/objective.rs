//! Objectives, and their checks.

use crate::batch::centre_named;
use crate::callbacks::{Callbacks, HostObjective};
use crate::calls::{Indices, Input, Output, exception, optional, run};
use crate::manifold::{Findings, Manifold, findings};
use crate::scatter::Estimator;
use crate::terms::Description;
use broximal::{Centre, Denoising, Grid, Network, Objective as Core, Power, check};
use numpy::PyReadonlyArrayDyn;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pyclass(frozen, module = "broximal._native")]
pub struct Objective(pub Core);

fn power(name: &str, power: f64) -> PyResult<Power> {
    match power {
        1.0 => Ok(Power::One),
        2.0 => Ok(Power::Two),
        _ => Err(PyValueError::new_err(format!("{name} is {power}, but must be 1 or 2"))),
    }
}

#[pymethods]
impl Objective {
    #[staticmethod]
    fn custom(
        manifold: &Manifold,
        callbacks: Callbacks,
        is_nonsmooth: bool,
        is_euclidean: bool,
    ) -> PyResult<Self> {
        let host = HostObjective { callbacks, is_nonsmooth, is_euclidean };
        Core::custom(&manifold.0, host).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn with_terms(
        py: Python,
        manifold: &Manifold,
        smooth: Option<&Self>,
        mut described: Vec<Description>,
    ) -> PyResult<Self> {
        let terms =
            described.iter_mut().map(Description::take_term).collect::<PyResult<Vec<_>>>()?;
        let made = run(py, || match smooth {
            Some(smooth) => smooth.0.with_terms(&terms),
            None => Core::of_terms(&manifold.0, &terms),
        });
        made.map(Self)
    }

    #[staticmethod]
    fn quadratic(py: Python, manifold: &Manifold, a: Input, b: Option<Input>) -> PyResult<Self> {
        let (a, b) = (a.as_slice()?, optional(&b)?);
        run(py, || Core::quadratic(&manifold.0, a, b)).map(Self)
    }

    #[staticmethod]
    fn centre(
        py: Python,
        manifold: &Manifold,
        centre: &str,
        points: Input,
        weights: Option<Input>,
    ) -> PyResult<Self> {
        let (centre, points, weights) =
            (centre_named(centre)?, points.as_slice()?, optional(&weights)?);
        let made = run(py, || match centre {
            Centre::Mean => Core::mean(&manifold.0, points, weights),
            Centre::Median => Core::median(&manifold.0, points, weights),
            _ => Core::minimax(&manifold.0, points),
        });
        made.map(Self)
    }

    #[staticmethod]
    fn scatter(py: Python, manifold: &Manifold, samples: Input, how: Estimator) -> PyResult<Self> {
        let (samples, scatter) = (samples.as_slice()?, how.described()?);
        run(py, || Core::scatter(&manifold.0, samples, &scatter)).map(Self)
    }

    #[staticmethod]
    fn network(
        py: Python,
        node: &Manifold,
        node_count: usize,
        data: (Input, Option<Indices>, Option<Input>, f64),
        links: (Indices, Option<Input>, f64),
    ) -> PyResult<Self> {
        let ((points, nodes, point_weights, point_power), (edges, edge_weights, edge_power)) =
            (data, links);
        let mut network =
            Network::new(node_count, points.as_slice()?, edges.as_slice()?.as_chunks().0);
        network.point_nodes = nodes.as_ref().map(Indices::as_slice).transpose()?;
        network.point_weights = optional(&point_weights)?;
        network.point_power = power("point_power", point_power)?;
        network.edge_weights = optional(&edge_weights)?;
        network.edge_power = power("edge_power", edge_power)?;
        run(py, || Core::network(&node.0, &network)).map(Self)
    }

    /// The grid's first axis varies fastest.
    #[staticmethod]
    fn denoising(
        py: Python,
        cell: &Manifold,
        grid: (Vec<usize>, Option<PyReadonlyArrayDyn<bool>>, Option<Input>),
        data: (Input, Option<Input>, f64),
        links: (f64, f64),
        invalid_is_missing: bool,
    ) -> PyResult<Self> {
        let (shape, mask, spacing) = grid;
        let ((image, point_weights, point_power), (weight, edge_power)) = (data, links);
        let mut grid = Grid::new(&shape);
        grid.mask = mask.as_ref().map(|mask| mask.as_slice()).transpose()?;
        grid.spacing = optional(&spacing)?;
        let (mut denoising, image) = (Denoising::new(grid, weight), image.as_slice()?);
        denoising.point_weights = optional(&point_weights)?;
        denoising.point_power = power("point_power", point_power)?;
        denoising.edge_power = power("edge_power", edge_power)?;
        denoising.invalid_is_missing = invalid_is_missing;
        run(py, || denoising.objective(&cell.0, image)).map(Self)
    }

    fn evaluate(&self, py: Python, p: Input, mut gradient: Output) -> PyResult<f64> {
        let (p, gradient) = (p.as_slice()?, gradient.as_slice_mut()?);
        run(py, || self.0.evaluate(p, Some(gradient)))
    }

    fn initial_point(&self, py: Python, mut out: Output) -> PyResult<()> {
        let out = out.as_slice_mut()?;
        run(py, || self.0.initial_point(out))
    }

    fn check_gradient(&self, py: Python, points: Input) -> PyResult<Findings> {
        let points = points.as_slice()?;
        run(py, || check::gradient(&self.0, points)).map(findings)
    }

    fn check_convexity(
        &self,
        py: Python,
        points: Input,
        mut witness: Output,
    ) -> PyResult<Findings> {
        let (points, witness) = (points.as_slice()?, witness.as_slice_mut()?);
        run(py, || check::convexity(&self.0, points, Some(witness))).map(findings)
    }
}
