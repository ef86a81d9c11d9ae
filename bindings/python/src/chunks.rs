//! Centres of points that stay in chunks elsewhere.

use crate::batch::centre_named;
use crate::callbacks::{Callbacks, call};
use crate::calls::{Input, Output, exception, run};
use crate::manifold::Manifold;
use crate::objective::Objective;
use broximal::Result;
use broximal::chunks::{self, Chunks};
use pyo3::prelude::*;

struct HostChunks(Callbacks);

impl Chunks for HostChunks {
    fn summaries(&self, p: &[f64], out: &mut [f64]) -> Result<()> {
        call(&self.0, "summaries", &[p], out).map(drop)
    }

    fn point(&self, chunk: usize, index: usize, out: &mut [f64]) -> Result<()> {
        call(&self.0, "point", &[&[chunk as f64, index as f64]], out).map(drop)
    }
}

#[pyfunction]
pub fn chunked_centre(
    manifold: &Manifold,
    centre: &str,
    totals: Input,
    callbacks: Callbacks,
) -> PyResult<Objective> {
    let problem = (&manifold.0, centre_named(centre)?);
    let made = chunks::objective(problem, totals.as_slice()?, HostChunks(callbacks));
    made.map(Objective).map_err(exception)
}

#[pyfunction]
pub fn summary_len(manifold: &Manifold) -> usize {
    chunks::summary_len(&manifold.0)
}

#[pyfunction]
pub fn summarise(
    py: Python,
    manifold: &Manifold,
    centre: &str,
    data: (Input, Input),
    p: Input,
    mut out: Output,
) -> PyResult<()> {
    let problem = (&manifold.0, centre_named(centre)?);
    let data = (data.0.as_slice()?, Some(data.1.as_slice()?));
    let (p, out) = (p.as_slice()?, out.as_slice_mut()?);
    run(py, || chunks::summarise(problem, data, p, out))
}
