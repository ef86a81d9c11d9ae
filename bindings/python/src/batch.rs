//! Operations on many points in one call.

use crate::calls::{HostPart, Input, Output, choose, in_python, optional, parts, run};
use crate::manifold::Manifold;
use broximal::{Centre, ErrorKind, Groups, Monitor, References, Result, TangentSpace};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use std::ops::ControlFlow;

type Progress = Option<Py<PyAny>>;

fn monitored<R: Send>(
    py: Python,
    progress: &Progress,
    work: impl FnOnce(Monitor) -> Result<R> + Send,
) -> PyResult<R> {
    run(py, || {
        let Some(progress) = progress else { return work(None) };
        work(Some(&mut |done| match in_python(|py| progress.call1(py, (done,)).map(drop)) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }))
    })
}

pub fn centre_named(name: &str) -> PyResult<Centre> {
    let all = [("mean", Centre::Mean), ("median", Centre::Median), ("minimax", Centre::Minimax)];
    choose("centre", name, &all)
}

/// Writes the centres of `count` groups of `size` points. If any has bad data, it returns the first
/// such group, why, and 0. Otherwise it returns the first that did not converge, why, and how many.
#[pyfunction]
pub fn centres(
    py: Python,
    manifold: &Manifold,
    centre: &str,
    data: (Input, Option<Input>, [usize; 2]),
    settings: (Option<f64>, usize),
    progress: Progress,
    mut out: Output,
) -> PyResult<Option<(usize, Vec<HostPart>, usize)>> {
    let ((points, weights, [count, size]), (tolerance, threads)) = (data, settings);
    let mut sizes = Vec::new();
    sizes.try_reserve_exact(count).map_err(|_| PyMemoryError::new_err(()))?;
    sizes.resize(count, size);
    let mut groups = Groups::new(centre_named(centre)?, points.as_slice()?, &sizes);
    (groups.weights, groups.tolerance, groups.threads) = (optional(&weights)?, tolerance, threads);
    let (manifold, out) = (&manifold.0, out.as_slice_mut()?);
    let verdicts = monitored(py, &progress, |monitor| manifold.centres(&groups, out, monitor))?;
    let failures =
        || verdicts.iter().enumerate().filter_map(|(k, found)| Some((k, found.as_ref().err()?)));
    let invalid = failures().find(|(_, error)| error.kind() != ErrorKind::NotConverged);
    let unconverged = if invalid.is_some() { 0 } else { failures().count() };
    // Each verdict starts with the name of its group and a colon.
    let first = invalid.or_else(|| failures().next());
    Ok(first.map(|(group, error)| (group, parts(&error.parts()[2..]), unconverged)))
}

#[pyfunction]
pub fn distances(
    py: Python,
    manifold: &Manifold,
    points: Option<Input>,
    references: Input,
    threads: usize,
    progress: Progress,
    mut out: Output,
) -> PyResult<()> {
    let (points, references, out) =
        (optional(&points)?, references.as_slice()?, out.as_slice_mut()?);
    monitored(py, &progress, |monitor| {
        References::new(&manifold.0, references, threads)?.distances(points, out, monitor)
    })
}

/// Maps points to their coordinates at `base`, or if `is_inverse` back.
#[pyfunction]
pub fn map_tangent(
    py: Python,
    manifold: &Manifold,
    base_and_items: (Input, Input),
    is_inverse: bool,
    threads: usize,
    progress: Progress,
    mut out: Output,
) -> PyResult<()> {
    let (base, items) = base_and_items;
    let (base, items, out) = (base.as_slice()?, items.as_slice()?, out.as_slice_mut()?);
    let map = if is_inverse { TangentSpace::from_tangent } else { TangentSpace::to_tangent };
    monitored(py, &progress, |monitor| {
        map(&mut TangentSpace::new(&manifold.0, base, threads)?, items, out, monitor)
    })
}
