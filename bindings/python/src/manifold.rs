//! Manifolds, and their operations over arrays of points.

use crate::callbacks::{Callbacks, HostManifold};
use crate::calls::{
    HostPart, Input, Output, Refusal, choose, exception, is_interrupted, parts, run,
};
use broximal::check::{self, Report};
use broximal::{ErrorKind, Manifold as Core, Part, Result};
use pyo3::prelude::*;

#[pyclass(frozen, module = "broximal._native")]
pub struct Manifold(pub Core);

type Operation = fn(&Core, &[&[f64]], &mut [f64]) -> Result<()>;

const OPERATIONS: &[(&str, Operation)] = &[
    ("validate", |m, x, _| m.validate(x[0])),
    ("exp", |m, x, out| m.exp(x[0], x[1], out)),
    ("log", |m, x, out| m.log(x[0], x[1], out)),
    ("distance", |m, x, out| m.distance(x[0], x[1]).map(|found| out[0] = found)),
    ("inner", |m, x, out| m.inner(x[0], x[1], x[2]).map(|found| out[0] = found)),
    ("transport", |m, x, out| m.transport(x[0], x[1], x[2], out)),
    ("geodesic", |m, x, out| m.geodesic(x[0], x[1], x[2][0], out)),
    ("project", |m, x, out| m.project(x[0], x[1], out)),
    ("riemannian_gradient", |m, x, out| m.riemannian_gradient(x[0], x[1], out)),
    ("riemannian_hessian", |m, x, out| m.riemannian_hessian(x[0], x[1], x[2], x[3], out)),
];

/// The verdict, the message, the figures in the order of `broximal.Report`, and any term that failed.
pub type Findings = (bool, Vec<HostPart>, [f64; 7], Option<usize>);

pub fn findings(r: Report) -> Findings {
    let Report { slope, ratio, hessian_error, inverse_error, symmetry_error, .. } = r;
    let figures = [
        slope,
        ratio,
        hessian_error,
        inverse_error,
        symmetry_error,
        r.transport_error,
        r.violation,
    ];
    (r.passed, parts(r.message_parts()), figures, r.term)
}

#[pymethods]
impl Manifold {
    #[staticmethod]
    fn built_in(kind: &str, n: usize, c: f64) -> PyResult<Self> {
        type Make = fn(usize, f64) -> Result<Core>;
        let kinds: &[(&str, Make)] = &[
            ("euclidean", |n, _| Core::euclidean(n)),
            ("positive", |n, _| Core::positive(n)),
            ("spd", |n, _| Core::spd(n)),
            ("hpd", |n, _| Core::hpd(n)),
            ("hyperboloid", Core::hyperboloid_with_curvature),
            ("poincare", Core::poincare_with_curvature),
        ];
        choose("manifold", kind, kinds)?(n, c).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn product(factors: Vec<PyRef<Self>>) -> PyResult<Self> {
        let factors: Vec<_> = factors.iter().map(|factor| factor.0.clone()).collect();
        Core::product(&factors).map(Self).map_err(exception)
    }

    fn power(&self, count: usize) -> PyResult<Self> {
        Core::power(&self.0, count).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn custom(point_len: usize, tangent_len: usize, callbacks: Callbacks) -> PyResult<Self> {
        Core::custom(HostManifold { callbacks, point_len, tangent_len })
            .map(Self)
            .map_err(exception)
    }

    #[getter]
    fn coordinate_len(&self) -> usize {
        self.0.coordinate_len()
    }

    /// Applies an operation `count` times. An operand holds that many items of the given length, or
    /// one for all.
    fn operate(
        &self,
        py: Python,
        name: &str,
        operands: Vec<(Input, usize)>,
        count: usize,
        mut out: Output,
    ) -> PyResult<()> {
        let (operation, out) = (choose("operation", name, OPERATIONS)?, out.as_slice_mut()?);
        if let ("distance", [(p, len), (q, _)]) = (name, &operands[..]) {
            let (p, q) = (p.as_slice()?, q.as_slice()?);
            // The loop below names a bad item as it does for every operation.
            let is_paired = count > 1 && p.len() == count * len && q.len() == p.len();
            if is_paired
                && run(py, || match self.0.paired_distances(p, q, 1, out) {
                    Err(error) if error.kind() == ErrorKind::Point => Ok(false),
                    other => other.map(|()| true),
                })?
            {
                return Ok(());
            }
        }
        let mut streams = Vec::new();
        for (array, len) in &operands {
            streams.push(array.as_slice()?.chunks_exact(*len).cycle());
        }
        let (len, mut items, mut index) = (out.len() / count.max(1), Vec::new(), 0);
        let failure = run(py, || {
            while index < count && !is_interrupted() {
                items.clear();
                items.extend(streams.iter_mut().flat_map(Iterator::next));
                match operation(&self.0, &items, &mut out[index * len..][..len]) {
                    Ok(()) => index += 1,
                    Err(error) if count > 1 && error.kind() != ErrorKind::Memory => {
                        return Ok(Some(error));
                    }
                    Err(error) => return Err(error),
                }
            }
            Ok(None)
        })?;
        let Some(error) = failure else { return Ok(()) };
        let item = [Part::Item("item", index), Part::Words(": ".into())];
        Err(Refusal::new_err((parts(&[&item, error.parts()].concat()),)))
    }

    fn check(&self, py: Python, points: Input) -> PyResult<Findings> {
        let points = points.as_slice()?;
        run(py, || check::manifold(&self.0, points)).map(findings)
    }
}
