//! Solves and single steps, with their settings and hooks.

use crate::callbacks::copy;
use crate::calls::{HostPart, Input, Output, exception, in_python, parts, run};
use crate::objective::Objective;
use broximal::{Counts, Hooks, OptionValue, Outcome, Progress, Result, Solver, bounds};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ops::ControlFlow;

/// The stop, the message, the figures and counts in the order of `broximal.Result`, whether it
/// converged loosely and has a warning, and the violation.
pub type Figures = (&'static str, Vec<HostPart>, [f64; 4], [u64; 6], [bool; 2], f64);

fn counts(c: Counts) -> [u64; 6] {
    [
        c.iterations,
        c.inner_iterations,
        c.value_evaluations,
        c.gradient_evaluations,
        c.constraint_evaluations,
        c.hessian_products,
    ]
}

pub fn figures(o: &Outcome) -> Figures {
    let figures = [o.value, o.residual, o.linearisation_error, o.lower_bound];
    (
        o.stop.name(),
        parts(&o.full_message()),
        figures,
        counts(o.counts),
        [o.loosely_converged, o.has_warning()],
        o.violation,
    )
}

/// Functions of a point, whether it is an inner iterate, and its figures and counts in the order of
/// `broximal.Iterate`. The observer returns whether to stop.
#[derive(FromPyObject)]
pub struct HostHooks {
    observer: Option<Py<PyAny>>,
    sees_inner: bool,
    radius: Option<Py<PyAny>>,
    lower_bound: Option<Py<PyAny>>,
}

fn ask(hook: &Py<PyAny>, at: &Progress) -> Result<f64> {
    let Progress { value, residual, linearisation_error: error, lower_bound, .. } = *at;
    let figures =
        [value, residual, error, lower_bound, at.radius, at.multiplier, at.gap, at.distance];
    in_python(|py| {
        let arguments = (copy(py, at.point)?, at.inner, figures, counts(at.counts), at.violation);
        hook.bind(py).call1(arguments)?.extract()
    })
}

impl HostHooks {
    pub fn with<R>(&self, work: impl FnOnce(Hooks) -> R) -> R {
        let mut observer = self.observer.as_ref().map(|hook| {
            |at: &Progress| match ask(hook, at) {
                Ok(0.0) => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        });
        let [mut radius, mut lower_bound] = [&self.radius, &self.lower_bound]
            .map(|hook| hook.as_ref().map(|hook| |at: &Progress| ask(hook, at)));
        let mut hooks = Hooks::default().inner_iterates(self.sees_inner);
        if let Some(observer) = &mut observer {
            hooks = hooks.observer(observer);
        }
        if let Some(radius) = &mut radius {
            hooks = hooks.radius(radius);
        }
        if let Some(lower_bound) = &mut lower_bound {
            hooks = hooks.lower_bound(lower_bound);
        }
        work(hooks)
    }
}

fn solver(objective: &Objective, settings: &Bound<PyDict>) -> PyResult<Solver> {
    let (py, items) = (settings.py(), settings.iter().collect::<Vec<_>>());
    let mut options = Vec::new();
    for (name, value) in &items {
        let name = name.extract()?;
        let value = match name {
            "method" | "radius_rule" => value.extract().map(OptionValue::Word),
            _ => value.extract().map(OptionValue::Number),
        };
        let wrong_type =
            |error: PyErr| PyTypeError::new_err(format!("{name}: {}", error.value(py)));
        options.push((name, value.map_err(wrong_type)?));
    }
    run(py, || {
        let mut solver = Solver::new(&objective.0)?;
        solver.set_options(&options).map(|()| solver)
    })
}

/// Minimises from `p` and the multipliers, in place.
#[pyfunction]
pub fn solve(
    objective: &Objective,
    settings: &Bound<PyDict>,
    hooks: HostHooks,
    mut p: Output,
    mut multipliers: Output,
) -> PyResult<Figures> {
    let (mut solver, p) = (solver(objective, settings)?, p.as_slice_mut()?);
    let multipliers = multipliers.as_slice_mut()?;
    let outcome = run(settings.py(), move || {
        solver.set_multipliers(multipliers)?;
        let outcome = hooks.with(|hooks| solver.solve_with(p, hooks));
        multipliers.copy_from_slice(solver.multipliers());
        outcome
    })?;
    Ok(figures(&outcome))
}

/// Its figures are in the order of `broximal.Step`.
#[pyfunction]
pub fn step(
    objective: &Objective,
    settings: &Bound<PyDict>,
    centre: Input,
    radius: f64,
    mut out: Output,
) -> PyResult<Figures> {
    let (mut solver, centre, out) =
        (solver(objective, settings)?, centre.as_slice()?, out.as_slice_mut()?);
    let step = run(settings.py(), move || solver.step(centre, radius, out))?;
    let figures = [step.value, step.gap, step.multiplier, step.distance];
    Ok((
        step.stop.name(),
        parts(step.message_parts()),
        figures,
        counts(step.counts),
        [false; 2],
        0.0,
    ))
}

#[pyfunction]
pub fn bound_steps(distance: f64, radius: f64) -> PyResult<u64> {
    bounds::steps(distance, radius).map_err(exception)
}

#[pyfunction]
pub fn bound_value(excess: f64, distance: f64, radius: f64, steps: u64) -> PyResult<f64> {
    bounds::value(excess, distance, radius, steps).map_err(exception)
}

#[pyfunction]
pub fn bound_subgradient(excess: f64, radius: f64, steps: u64) -> PyResult<f64> {
    bounds::subgradient(excess, radius, steps).map_err(exception)
}
