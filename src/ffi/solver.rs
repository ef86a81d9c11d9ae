//! Solver handles, and the calls that run them.

use super::codes::{brox_status, stop_code, stop_of};
use super::exclusive::{Exclusive, Handle};
use super::guard::guard;
use super::last_error::{set_last_error, write_last_error};
use super::objective::brox_objective;
use super::pointers::{Foreign, Growable, from_caller};
use super::progress::SolverCallbacks;
use crate::runtime::memory;
use crate::solver::stop::Reason;
use crate::{Hooks, Outcome, Result, Solver, Stop};
use libc::c_char;
use std::mem::offset_of;

/// Minimises one objective. It holds all the memory that a solve needs, and can be reused. A call
/// on a solver that is already in one gets `BROX_ERROR_BUSY`.
pub struct brox_solver(Exclusive<Parts>);

pub(super) struct Parts {
    solver: Solver,
    callbacks: SolverCallbacks,
    /// A run's own copy of the caller's point, which a callback may read or write meanwhile.
    point: Vec<f64>,
}

impl Handle for brox_solver {
    type Parts = Parts;

    const BUSY: &str =
        "the solver is running: a callback or another thread needs a solver of its own";

    fn exclusive(&self) -> &Exclusive<Self::Parts> {
        &self.0
    }
}

impl Foreign<brox_solver> {
    /// Runs an export's body with sole use of the solver.
    pub(super) fn exclusively(
        &self,
        work: impl FnOnce(&mut Solver, &mut SolverCallbacks) -> Result<()>,
    ) -> brox_status {
        self.with_parts(|parts| work(&mut parts.solver, &mut parts.callbacks))
    }
}

/// The result of a solve. Its figures describe the returned point.
#[repr(C)]
pub struct brox_result {
    /// Set it to `sizeof(brox_result)` before the call.
    pub struct_size: usize,
    /// A `brox_stop`, or 0 if the call failed.
    pub stop: i32,
    /// The objective's value.
    pub value: f64,
    /// The norm of the gradient, or of the bundle's aggregate subgradient.
    pub residual: f64,
    /// Outer iterations: balls, proximal subproblems or gradient steps.
    pub iterations: u64,
    /// Iterations inside all the balls or subproblems.
    pub inner_iterations: u64,
    /// Values computed.
    pub value_evaluations: u64,
    /// Gradients computed.
    pub gradient_evaluations: u64,
    /// Calls of the constraint, or of the terms' values without the rest of an evaluation.
    pub constraint_evaluations: u64,
    /// The linearisation error of the aggregate subgradient; 0 for a gradient.
    pub linearisation_error: f64,
    /// A static sentence on why the run stopped, which names the setting or the likely mistake.
    pub message: *const c_char,
    /// Products with the Hessian.
    pub hessian_products: u64,
    /// A proved lower bound on the minimum of a network, or of a converged minimax centre on a curved
    /// space. Otherwise it is minus infinity.
    pub lower_bound: f64,
    /// 1 if it converged only by the looser test for a run that can get no further, and otherwise 0.
    pub loosely_converged: i32,
    /// The largest violation of a term's constraint, or 0.
    pub violation: f64,
    /// 1 if `brox_last_error` has a warning about the data, even if the run converged, and otherwise 0.
    pub has_warning: i32,
}

/// The result of one ball step.
#[repr(C)]
pub struct brox_step {
    /// Set it to `sizeof(brox_step)` before the call.
    pub struct_size: usize,
    /// The objective's value at the new point.
    pub value: f64,
    /// A bound on how far `value` lies above the minimum over the ball.
    pub gap: f64,
    /// The paper's theta: the subgradient at the new point is theta times its log of the centre.
    pub multiplier: f64,
    /// The distance from the centre.
    pub distance: f64,
    /// A `brox_stop`: converged if the gap meets the step accuracy or the point the tolerance.
    pub stop: i32,
    /// Values computed.
    pub value_evaluations: u64,
    /// Gradients computed.
    pub gradient_evaluations: u64,
    /// A static sentence on why the step ended.
    pub message: *const c_char,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and a nullable pointer.
unsafe impl Growable for brox_result {
    const LEAST: usize = offset_of!(Self, stop) + size_of::<i32>();
}

// SAFETY: as above.
unsafe impl Growable for brox_step {
    const LEAST: usize = offset_of!(Self, gap);
}

fn message_of(reason: Reason) -> *const c_char {
    if reason.stop() != Stop::Converged {
        set_last_error(reason.message().parts);
    }
    reason.message().text.as_ptr()
}

impl brox_result {
    /// The figures of the solver's last run, which ended so.
    pub(super) fn new(outcome: &Result<Outcome>, solver: &Solver) -> Self {
        match outcome {
            Ok(outcome) => Self::of(outcome),
            Err(_) => Self::with(
                &solver.outcome(Reason::Cancelled),
                0,
                c"The call failed: see brox_last_error.".as_ptr(),
            ),
        }
    }

    pub(super) fn of(outcome: &Outcome) -> Self {
        let message = message_of(outcome.reason);
        if outcome.has_warning() {
            write_last_error(|visit| outcome.visit_message(visit));
        }
        Self::with(outcome, stop_code(outcome.stop), message)
    }

    fn with(figures: &Outcome, stop: i32, message: *const c_char) -> Self {
        Self {
            struct_size: 0,
            stop,
            value: figures.value,
            residual: figures.residual,
            iterations: figures.counts.iterations,
            inner_iterations: figures.counts.inner_iterations,
            value_evaluations: figures.counts.value_evaluations,
            gradient_evaluations: figures.counts.gradient_evaluations,
            constraint_evaluations: figures.counts.constraint_evaluations,
            linearisation_error: figures.linearisation_error,
            message,
            lower_bound: figures.lower_bound,
            loosely_converged: figures.loosely_converged.into(),
            violation: figures.violation,
            has_warning: figures.has_warning().into(),
            hessian_products: figures.counts.hessian_products,
        }
    }
}

fn run(
    s: Foreign<brox_solver>,
    p: Foreign<f64>,
    result: Foreign<brox_result>,
    call: impl FnOnce(&mut Solver, &mut [f64], Hooks) -> Result<Outcome>,
) -> brox_status {
    s.with_parts(|Parts { solver, callbacks, point }| {
        result.struct_size()?;
        let outcome =
            p.fill_through(point, true, |p| callbacks.with_hooks(|hooks| call(solver, p, hooks)));
        result.write_struct(&brox_result::new(&outcome, solver))?;
        outcome.map(drop)
    })
}

/// A solver with the default settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_new(
    f: *const brox_objective,
    out: *mut *mut brox_solver,
) -> brox_status {
    from_caller!(f, out);
    guard(|| {
        out.create(|| {
            let solver = Solver::new(&f.share()?)?;
            let point = memory::zeros(solver.objective().manifold().point_len())?;
            let callbacks = SolverCallbacks::default();
            Ok(brox_solver(Exclusive::new(Parts { solver, callbacks, point })))
        })
    })
}

/// Minimises from `p`, and leaves the best point found there, even if a callback fails. `BROX_OK`
/// only means that the run ended in order: `result->stop` says whether it converged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_solve(
    s: *mut brox_solver,
    p: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(s, p, result);
    run(s, p, result, Solver::solve_with)
}

/// Continues the last solve with what it has learnt, and writes the best point to `p`. The limits
/// apply afresh, and the counts run on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_resume(
    s: *mut brox_solver,
    p: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(s, p, result);
    run(s, p, result, Solver::resume)
}

/// The broximal map: minimises over the ball of `radius` around `centre`, to the step accuracy,
/// and writes the point to `p`, which may be `centre`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_step(
    s: *mut brox_solver,
    centre: *const f64,
    radius: f64,
    p: *mut f64,
    step: *mut brox_step,
) -> brox_status {
    from_caller!(s, centre, p, step);
    s.with_parts(|Parts { solver, point, .. }| {
        step.struct_size()?;
        p.checked()?;
        solver.prepare_step(centre.slice(point.len())?, radius)?;
        let found = p.fill_through(point, true, |p| solver.finish_step(radius, p))?;
        step.write_struct(&brox_step {
            struct_size: 0,
            value: found.value,
            gap: found.gap,
            multiplier: found.multiplier,
            distance: found.distance,
            stop: stop_code(found.stop),
            value_evaluations: found.counts.value_evaluations,
            gradient_evaluations: found.counts.gradient_evaluations,
            message: message_of(found.reason),
        })
    })
}

/// Frees the handle and joins its threads. From one of its own callbacks, this takes effect when
/// the running call returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_free(s: *mut brox_solver) {
    from_caller!(s);
    s.release();
}

/// A static sentence for a `brox_stop`. A result's own `message` can be more specific.
#[unsafe(no_mangle)]
pub extern "C" fn brox_stop_message(stop: i32) -> *const c_char {
    stop_of(stop).map_or(c"Not a stop reason.", |stop| stop.usual_reason().message().text).as_ptr()
}

/// The static name of a `brox_stop`, such as "iteration_limit"; empty for any other number.
#[unsafe(no_mangle)]
pub extern "C" fn brox_stop_name(stop: i32) -> *const c_char {
    stop_of(stop).map_or(c"", Stop::c_name).as_ptr()
}
