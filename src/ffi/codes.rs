//! The numbers that cross the boundary. They arrive as integers, and are validated.

use crate::error::message;
use crate::{Centre, Error, ErrorKind, Method, Radius, Result, Stop};

/// `BROX_OK`, or a negative `brox_error_code` that `brox_last_error` explains.
pub type brox_status = i32;

/// Why a call failed.
#[repr(C)]
pub enum brox_error_code {
    /// It did not.
    BROX_OK = 0,
    /// A pointer, size, selector, setting, weight or sample is not valid.
    BROX_ERROR_ARGUMENT = -1,
    /// A point is off the manifold, beyond its usable range, or outside the objective's domain.
    BROX_ERROR_POINT = -2,
    /// A callback returned something other than 0.
    BROX_ERROR_CALLBACK = -3,
    /// The problem does not fit in memory.
    BROX_ERROR_MEMORY = -4,
    /// The handle is in use by a call that has not returned.
    BROX_ERROR_BUSY = -5,
    /// No point that satisfies the constraint was found.
    BROX_ERROR_INFEASIBLE = -6,
    /// A bug in the library. The handles can still be freed.
    BROX_ERROR_INTERNAL = -7,
    /// A one-call estimate ended without converging. Its output holds the best point found.
    BROX_ERROR_NOT_CONVERGED = -8,
    /// A `brox_monitor` or a `brox_interrupt_check` ended the call.
    BROX_ERROR_CANCELLED = -9,
    /// An option that was given by name does not exist, or takes no value of that kind.
    BROX_ERROR_OPTION = -10,
}

/// Why a run stopped. Only the first claims a minimiser.
#[repr(C)]
pub enum brox_stop {
    /// The tolerance is met at the returned point.
    BROX_STOP_CONVERGED = 1,
    /// The iteration limit was reached.
    BROX_STOP_ITERATION_LIMIT = 2,
    /// The evaluation limit was reached.
    BROX_STOP_EVALUATION_LIMIT = 3,
    /// The time limit was reached.
    BROX_STOP_TIME_LIMIT = 4,
    /// No further progress could be made; the result's message gives the likely cause.
    BROX_STOP_PRECISION_LIMIT = 5,
    /// No minimiser exists within the range of doubles.
    BROX_STOP_DIVERGED = 6,
    /// The observer ended the run.
    BROX_STOP_CANCELLED = 7,
    /// The value fell to the target.
    BROX_STOP_TARGET_REACHED = 8,
    /// No point meets the terms' constraints.
    BROX_STOP_INFEASIBLE = 9,
}

/// The algorithm.
#[repr(C)]
pub enum brox_method {
    /// RB-PPM with a quasi-Newton, Newton or bundle ball step, ended by the duality gap.
    BROX_METHOD_BROXIMAL = 0,
    /// RB-PPM with the paper's projected gradient ball step.
    BROX_METHOD_BROXIMAL_PAPER = 1,
    /// The paper's proximal point baseline.
    BROX_METHOD_PROXIMAL = 2,
    /// The paper's gradient descent baseline.
    BROX_METHOD_GRADIENT = 3,
}

/// The rule for the radius of each ball.
#[repr(C)]
pub enum brox_radius_rule {
    /// Grows when the ball binds and shrinks when it does not. The parameter is not used.
    BROX_RADIUS_AUTO = 0,
    /// The parameter itself.
    BROX_RADIUS_FIXED = 1,
    /// The parameter times the gradient's norm.
    BROX_RADIUS_ADAPTIVE = 2,
    /// The parameter times (f - lower bound) over the gradient's norm.
    BROX_RADIUS_POLYAK = 3,
}

/// Bits of `brox_objective_callbacks.flags`.
#[repr(C)]
pub enum brox_objective_flag {
    /// The function may have kinks, and the gradient is any subgradient.
    BROX_OBJECTIVE_NONSMOOTH = 1,
    /// Gradients, the constraint's too, are partial derivatives by a point's coordinates.
    BROX_OBJECTIVE_EUCLIDEAN_GRADIENT = 2,
}

/// Which centre of a group of points.
#[repr(C)]
pub enum brox_centre {
    /// The least sum of squared distances.
    BROX_CENTRE_MEAN = 0,
    /// The least sum of distances.
    BROX_CENTRE_MEDIAN = 1,
    /// The least largest distance.
    BROX_CENTRE_MINIMAX = 2,
}

use {brox_centre::*, brox_error_code::*, brox_method::*, brox_radius_rule::*, brox_stop::*};

pub(super) fn status_of(kind: ErrorKind) -> brox_status {
    (match kind {
        ErrorKind::Argument => BROX_ERROR_ARGUMENT,
        ErrorKind::Point => BROX_ERROR_POINT,
        ErrorKind::Callback => BROX_ERROR_CALLBACK,
        ErrorKind::Memory => BROX_ERROR_MEMORY,
        ErrorKind::Busy => BROX_ERROR_BUSY,
        ErrorKind::Infeasible => BROX_ERROR_INFEASIBLE,
        ErrorKind::Option => BROX_ERROR_OPTION,
        ErrorKind::Cancelled => BROX_ERROR_CANCELLED,
        ErrorKind::NotConverged => BROX_ERROR_NOT_CONVERGED,
    }) as brox_status
}

/// The first match has no arm for the rest, so a new stop reason fails to build until it has a code.
macro_rules! stop_codes {
    ($($stop:ident $code:ident),+) => {
        pub(super) fn stop_code(stop: Stop) -> i32 {
            match stop {
                $(Stop::$stop => $code as i32),+
            }
        }

        pub(super) fn stop_of(code: i32) -> Option<Stop> {
            [$(Stop::$stop),+].into_iter().find(|&stop| stop_code(stop) == code)
        }
    };
}
stop_codes!(
    Converged BROX_STOP_CONVERGED,
    IterationLimit BROX_STOP_ITERATION_LIMIT,
    EvaluationLimit BROX_STOP_EVALUATION_LIMIT,
    TimeLimit BROX_STOP_TIME_LIMIT,
    PrecisionLimit BROX_STOP_PRECISION_LIMIT,
    Diverged BROX_STOP_DIVERGED,
    Cancelled BROX_STOP_CANCELLED,
    TargetReached BROX_STOP_TARGET_REACHED,
    Infeasible BROX_STOP_INFEASIBLE
);

pub(super) fn lookup<T: Copy>(name: &'static str, code: i32, table: &[(i32, T)]) -> Result<T> {
    let found = table.iter().find(|entry| entry.0 == code).map(|entry| entry.1);
    found.ok_or_else(|| {
        Error::argument(message![[name], " is {code}, which is not a known selector"])
    })
}

pub(super) fn centre_of(code: i32) -> Result<Centre> {
    let centres = [
        (BROX_CENTRE_MEAN as i32, Centre::Mean),
        (BROX_CENTRE_MEDIAN as i32, Centre::Median),
        (BROX_CENTRE_MINIMAX as i32, Centre::Minimax),
    ];
    lookup("centre", code, &centres)
}

pub(super) fn method_of(code: i32) -> Result<Method> {
    let methods = [
        (BROX_METHOD_BROXIMAL as i32, Method::Broximal),
        (BROX_METHOD_BROXIMAL_PAPER as i32, Method::BroximalPaper),
        (BROX_METHOD_PROXIMAL as i32, Method::Proximal),
        (BROX_METHOD_GRADIENT as i32, Method::Gradient),
    ];
    lookup("method", code, &methods)
}

pub(super) fn radius_of(code: i32, parameter: f64) -> Result<Radius> {
    if parameter.is_nan() {
        return Err(Error::argument("the radius parameter must not be NaN"));
    }
    let rules = [
        (BROX_RADIUS_AUTO as i32, Radius::Auto),
        (BROX_RADIUS_FIXED as i32, Radius::Fixed(parameter)),
        (BROX_RADIUS_ADAPTIVE as i32, Radius::Adaptive(parameter)),
        (BROX_RADIUS_POLYAK as i32, Radius::Polyak(parameter)),
    ];
    lookup("rule", code, &rules)
}
