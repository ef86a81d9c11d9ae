//! Solves and single steps, with their settings and hooks.

use crate::callbacks::copy;
use crate::calls::{Input, Output, choose, exception, in_python, run};
use crate::objective::Objective;
use broximal::{Counts, Hooks, Method, Outcome, Progress, Radius, Result, Solver, Stop, bounds};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ops::ControlFlow;

/// The stop, the message, and the figures and counts in the order of `broximal.Result`.
pub type Figures = (&'static str, &'static str, [f64; 4], [u64; 6]);

fn stop_name(stop: Stop) -> &'static str {
    match stop {
        Stop::Converged => "converged",
        Stop::IterationLimit => "iteration_limit",
        Stop::EvaluationLimit => "evaluation_limit",
        Stop::TimeLimit => "time_limit",
        Stop::Diverged => "diverged",
        Stop::Cancelled => "cancelled",
        Stop::TargetReached => "target_reached",
        _ => "precision_limit",
    }
}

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
    (stop_name(o.stop), o.message(), figures, counts(o.counts))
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
        hook.bind(py).call1((copy(py, at.point)?, at.inner, figures, counts(at.counts)))?.extract()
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

/// The outer error is that of a value of the wrong kind.
fn set(solver: &mut Solver, name: &str, value: &Bound<PyAny>) -> PyResult<Result<()>> {
    let methods = [
        ("broximal", Method::Broximal),
        ("broximal_paper", Method::BroximalPaper),
        ("proximal", Method::Proximal),
        ("gradient", Method::Gradient),
    ];
    Ok(match name {
        "method" => {
            solver.set_method(choose("it", value.extract()?, &methods)?);
            Ok(())
        }
        "radius" => {
            let (rule, a): (String, f64) = value.extract()?;
            let rules = [
                ("auto", Radius::Auto),
                ("fixed", Radius::Fixed(a)),
                ("adaptive", Radius::Adaptive(a)),
                ("polyak", Radius::Polyak(a)),
            ];
            solver.set_radius(choose("the rule", &rule, &rules)?)
        }
        "radius_limits" => {
            let [least, most] = value.extract()?;
            solver.set_radius_limits(least, most)
        }
        "max_iterations" => {
            solver.set_max_iterations(value.extract()?);
            Ok(())
        }
        "lower_bound" => solver.set_lower_bound(value.extract()?),
        "proximal_parameter" => solver.set_proximal_parameter(value.extract()?),
        "tolerance" => solver.set_tolerance(value.extract()?),
        "relative_gap" => solver.set_relative_gap(value.extract()?),
        "step_accuracy" => solver.set_step_accuracy(value.extract()?),
        "max_evaluations" => solver.set_max_evaluations(value.extract()?),
        "max_seconds" => solver.set_max_seconds(value.extract()?),
        "target_value" => solver.set_target_value(value.extract()?),
        "memory" => solver.set_memory(value.extract()?),
        "bundle_size" => solver.set_bundle_size(value.extract()?),
        "threads" => solver.set_threads(value.extract()?),
        _ => return Err(PyTypeError::new_err("there is no such option")),
    })
}

fn solver(objective: &Objective, settings: &Bound<PyDict>) -> PyResult<Solver> {
    let py = settings.py();
    let mut solver = run(py, || Solver::new(&objective.0))?;
    for (name, value) in settings {
        let outcome = set(&mut solver, name.extract()?, &value).map_err(|error| {
            let message = format!("{name}: {}", error.value(py));
            match error.is_instance_of::<PyTypeError>(py) {
                true => PyTypeError::new_err(message),
                false => PyValueError::new_err(message),
            }
        });
        outcome?.map_err(exception)?;
    }
    Ok(solver)
}

/// Minimises from `p`, in place.
#[pyfunction]
pub fn solve(
    objective: &Objective,
    settings: &Bound<PyDict>,
    hooks: HostHooks,
    mut p: Output,
) -> PyResult<Figures> {
    let (mut solver, p) = (solver(objective, settings)?, p.as_slice_mut()?);
    let outcome = run(settings.py(), move || hooks.with(|hooks| solver.solve_with(p, hooks)))?;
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
    Ok((stop_name(step.stop), step.message(), figures, counts(step.counts)))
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
