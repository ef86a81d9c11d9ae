//! Robust estimates of scatter.

use crate::calls::{Input, Output, choose, optional, run};
use crate::manifold::Manifold;
use crate::solver::{Figures, HostHooks, figures};
use broximal::{Location, Normalisation, Scatter, ScatterKind, Shrinkage, Target};
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub struct Estimator<'py> {
    kind: String,
    nu: f64,
    q: f64,
    /// None is automatic.
    shrinkage: Option<f64>,
    target: Option<String>,
    location: String,
    normalisation: Option<String>,
    skip_zeros: bool,
    weights: Option<Input<'py>>,
}

impl Estimator<'_> {
    pub fn described(&self) -> PyResult<Scatter<'_>> {
        let kinds = [
            ("tyler", ScatterKind::Tyler),
            ("student", ScatterKind::Student { nu: self.nu }),
            ("huber", ScatterKind::Huber { quantile: self.q }),
        ];
        let locations = [
            ("origin", Location::Origin),
            ("median", Location::Median),
            ("joint", Location::Joint),
            ("affine_median", Location::AffineMedian),
        ];
        let targets = [
            ("identity", Target::Identity),
            ("scale", Target::Scale),
            ("diagonal", Target::Diagonal),
        ];
        let scales = [
            ("determinant", Normalisation::Determinant),
            ("trace", Normalisation::Trace),
            ("gaussian", Normalisation::Gaussian),
        ];
        let mut scatter = Scatter::new(choose("kind", &self.kind, &kinds)?);
        scatter.weights = optional(&self.weights)?;
        scatter.shrinkage = self.shrinkage.map_or(Shrinkage::Automatic, Shrinkage::Fixed);
        scatter.location = choose("location", &self.location, &locations)?;
        if let Some(name) = &self.normalisation {
            scatter.normalisation = Some(choose("normalisation", name, &scales)?);
        }
        if let Some(name) = &self.target {
            scatter.target = Some(choose("target", name, &targets)?);
        }
        scatter.skip_zeros = self.skip_zeros;
        Ok(scatter)
    }
}

/// Writes the matrix and the location. Returns the outcome and the shrinkage.
#[pyfunction]
pub fn estimate_scatter(
    py: Python,
    manifold: &Manifold,
    samples: Input,
    how: Estimator,
    settings: (Option<f64>, usize),
    hooks: HostHooks,
    outputs: (Output, Output),
) -> PyResult<(Figures, f64)> {
    let (mut out, mut location) = outputs;
    let (mut scatter, samples, out) = (how.described()?, samples.as_slice()?, out.as_slice_mut()?);
    (scatter.tolerance, scatter.threads) = settings;
    let fit =
        run(py, || hooks.with(|hooks| scatter.estimate_with(&manifold.0, samples, out, hooks)))?;
    location.as_slice_mut()?.copy_from_slice(&fit.location);
    Ok((figures(&fit.outcome), fit.shrinkage))
}
