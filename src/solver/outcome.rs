//! Why a run stopped, and what it found.

use crate::error::{Error, ErrorKind, Message, Part, Sentence, message, sentence};
use std::ffi::CStr;

/// Why a run stopped. Only `Converged` claims a minimiser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The tolerance is met at the returned point.
    Converged,
    /// The iteration limit was reached.
    IterationLimit,
    /// The evaluation limit was reached.
    EvaluationLimit,
    /// The time limit was reached.
    TimeLimit,
    /// No further progress could be made; the message gives the likely cause.
    PrecisionLimit,
    /// No minimiser exists within the range of doubles.
    Diverged,
    /// The observer ended the run.
    Cancelled,
    /// The value fell to the target.
    TargetReached,
    /// No point meets the terms' constraints.
    Infeasible,
}

/// A [`Stop`] with its cause.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    Converged,
    ConvergedLoosely,
    BallSolved,
    IterationLimit,
    InnerLimit,
    StepLimit,
    EvaluationLimit,
    TimeLimit,
    Rounding,
    RoundingOrUnits,
    Unproved,
    BadScaling,
    Mismatch,
    DomainEdge,
    Unbounded,
    OutOfRange,
    NoMinimiser,
    Infeasible,
    StillViolated,
    UndefinedOutside,
    Cancelled,
    Target,
}

impl Reason {
    pub(crate) fn stop(self) -> Stop {
        match self {
            Self::Converged | Self::ConvergedLoosely | Self::BallSolved => Stop::Converged,
            Self::IterationLimit | Self::InnerLimit | Self::StepLimit => Stop::IterationLimit,
            Self::EvaluationLimit => Stop::EvaluationLimit,
            Self::TimeLimit => Stop::TimeLimit,
            Self::Rounding
            | Self::RoundingOrUnits
            | Self::Unproved
            | Self::BadScaling
            | Self::Mismatch
            | Self::StillViolated
            | Self::UndefinedOutside
            | Self::DomainEdge => Stop::PrecisionLimit,
            Self::Infeasible => Stop::Infeasible,
            Self::Unbounded | Self::OutOfRange | Self::NoMinimiser => Stop::Diverged,
            Self::Cancelled => Stop::Cancelled,
            Self::Target => Stop::TargetReached,
        }
    }

    /// Whether it is one of the caller's limits on work.
    pub(crate) fn is_limit(self) -> bool {
        matches!(self.stop(), Stop::IterationLimit | Stop::EvaluationLimit | Stop::TimeLimit)
    }

    pub(crate) fn message(self) -> &'static Sentence {
        match self {
            Self::Converged => {
                sentence!["Converged: the residual is within the tolerance."]
            }
            Self::ConvergedLoosely => sentence![
                "Converged: progress has ended short of the tolerance, at a residual that rounding \
                 explains."
            ],
            Self::Rounding => sentence![
                "Not converged: no further progress is possible. Either rounding in the function \
                 hides it, as at an ill-conditioned matrix: compute the function more stably, or set \
                 a tolerance above the residual. Or the function has a kink, which needs the default \
                 method with ",
                ["BROX_OBJECTIVE_NONSMOOTH"],
                ", or the gradient is wrong, which ",
                ["brox_check_gradient"],
                " shows."
            ],
            Self::BallSolved => sentence!["Converged: the gap is within the step accuracy."],
            Self::IterationLimit => {
                sentence![
                    "Not converged: the limit ",
                    ["max_iterations"],
                    " was reached. (A function with kinks needs ",
                    ["BROX_OBJECTIVE_NONSMOOTH"],
                    ".)"
                ]
            }
            Self::InnerLimit => {
                sentence![
                    "Not converged: one ball took 100,000 inner iterations. A function with kinks \
                 needs the default method with ",
                    ["BROX_OBJECTIVE_NONSMOOTH"],
                    "."
                ]
            }
            Self::StepLimit => {
                sentence!["Not converged: the limit ", ["max_inner_iterations"], " was reached."]
            }
            Self::EvaluationLimit => {
                sentence!["Not converged: the limit ", ["max_evaluations"], " was reached."]
            }
            Self::TimeLimit => {
                sentence!["Not converged: the limit ", ["max_seconds"], " was reached."]
            }
            Self::RoundingOrUnits => {
                sentence![
                    "Not converged: no further progress is possible. Either rounding hides it, and \
                 the tolerance must be raised, or the function has a kink, which needs the \
                 default method with ",
                    ["BROX_OBJECTIVE_NONSMOOTH"],
                    ", or the gradient is wrong, which ",
                    ["brox_check_gradient"],
                    " shows, or the variables are badly scaled, and must be centred and rescaled."
                ]
            }
            Self::Unproved => {
                sentence![
                    "Not converged: the network's gap could not be narrowed further. The value and \
                 lower_bound still enclose the minimum. Rounding may be the cause, or an \
                 inexact host manifold, which ",
                    ["brox_check_manifold"],
                    " shows."
                ]
            }
            Self::BadScaling => {
                sentence![
                    "Not converged: the variables are too badly scaled. Centre the data, and \
                 rescale each variable so that a change of 1 in it matters about as much as in \
                 the others. If that does not help, run ",
                    ["brox_check_gradient"],
                    ", and for a function with kinks use ",
                    ["BROX_OBJECTIVE_NONSMOOTH"],
                    "."
                ]
            }
            Self::Mismatch => {
                sentence![
                    "Not converged: the value rises where the gradient says it must fall. Run the \
                 gradient check, ",
                    ["brox_check_gradient"],
                    ". If it passes, the function has a kink, which needs the default method with ",
                    ["BROX_OBJECTIVE_NONSMOOTH"],
                    "."
                ]
            }
            Self::DomainEdge => {
                sentence![
                    "Not converged: every step forward meets a value or gradient that is infinite \
                 or NaN. If the answer lies on the edge of the domain, describe that edge with \
                 the ",
                    ["constraint"],
                    " callback and use the default method."
                ]
            }
            Self::Unbounded => {
                sentence![
                    "Diverged: the value falls to minus infinity, or still falls 1e20 times the \
                 start's size away, so no minimiser exists within reach."
                ]
            }
            Self::OutOfRange => {
                sentence![
                    "Diverged: the value still falls at the edge of the manifold's usable range, so \
                 no minimiser exists within that range."
                ]
            }
            Self::NoMinimiser => {
                sentence![
                    "Diverged: no minimiser exists, or no single one, because too many samples lie \
                 in one subspace."
                ]
            }
            Self::Infeasible => sentence![
                "Infeasible: no point within reach meets all the constraints. Those in conflict \
                 have the large multipliers."
            ],
            Self::StillViolated => sentence![
                "Not converged: the violation of the constraints no longer falls. They may be \
                 infeasible, or only just feasible. A gradient may also be wrong, which ",
                ["brox_check_gradient"],
                " shows."
            ],
            Self::UndefinedOutside => sentence![
                "Not converged: every step forward meets a value or gradient that is infinite or \
                 NaN. Bounds and other constraints among the terms are met only in the limit, so \
                 the cost must not be undefined just outside them. Extend it, or use the ",
                ["constraint"],
                " callback."
            ],
            Self::Cancelled => sentence!["Cancelled by the ", ["observer"], "."],
            Self::Target => sentence!["Stopped: the value reached ", ["target_value"], "."],
        }
    }
}

impl Stop {
    /// Its name in Python and MATLAB, such as `"iteration_limit"`.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Converged => c"converged",
            Self::IterationLimit => c"iteration_limit",
            Self::EvaluationLimit => c"evaluation_limit",
            Self::TimeLimit => c"time_limit",
            Self::PrecisionLimit => c"precision_limit",
            Self::Diverged => c"diverged",
            Self::Cancelled => c"cancelled",
            Self::TargetReached => c"target_reached",
            Self::Infeasible => c"infeasible",
        }
    }

    pub(crate) fn usual_reason(self) -> Reason {
        match self {
            Self::Converged => Reason::Converged,
            Self::IterationLimit => Reason::IterationLimit,
            Self::EvaluationLimit => Reason::EvaluationLimit,
            Self::TimeLimit => Reason::TimeLimit,
            Self::PrecisionLimit => Reason::RoundingOrUnits,
            Self::Diverged => Reason::Unbounded,
            Self::Cancelled => Reason::Cancelled,
            Self::TargetReached => Reason::Target,
            Self::Infeasible => Reason::Infeasible,
        }
    }
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.usual_reason().message().as_str())
    }
}

/// How a subproblem ended, if it did not end the run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Solved,
    /// It can find no better point.
    Stalled,
    OutOfIterations,
}

/// What unwinds a run: a reason to stop, or a failure.
#[derive(Debug)]
pub(crate) enum Halt {
    Stop(Reason),
    Fail(Error),
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;

/// Why a run ended, whether it returned or was unwound.
pub(super) fn reason_of(flow: Flow<Reason>) -> Result<Reason, Error> {
    match flow {
        Ok(reason) | Err(Halt::Stop(reason)) => Ok(reason),
        Err(Halt::Fail(error)) => Err(error),
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Fail(error)
    }
}

impl From<Reason> for Halt {
    fn from(reason: Reason) -> Self {
        Self::Stop(reason)
    }
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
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
    /// Products with the Hessian.
    pub hessian_products: u64,
}

/// What is odd about a run's data.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Remark {
    /// The named item of a network's data lies far from the others.
    FarPoint(&'static str, usize),
    RepeatedSamples {
        first: usize,
        count: usize,
    },
    /// A scatter estimate is little more than its target.
    Swamped,
    NoAffineMedian,
}

impl Remark {
    fn message(self) -> Message {
        match self {
            Self::FarPoint(name, index) => message![
                " The data point ",
                [name, index],
                " lies so far from the rest that its rounding may hide them. If it is a fill \
                 value, give it and any like it the weight 0."
            ],
            Self::RepeatedSamples { first, count } => message![
                " The row ",
                ["samples", first],
                " is repeated: its {count} copies hold too much of the weight. If they mark missing \
                 data, leave them out or give them the weight 0."
            ],
            Self::NoAffineMedian => message![
                " But the samples are too few to have an affine median, so the ",
                ["location"],
                " is the geometric median of the variables in units of their own spread."
            ],
            Self::Swamped => message![
                " But the samples are so small that the identity swamps them in the shrinkage. To \
                 shrink at their own size, make the ",
                ["target"],
                " \"scale\". To keep this result, make it \"identity\"."
            ],
        }
    }
}

/// The result of a solve. Its figures describe the returned point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Why the run stopped.
    pub stop: Stop,
    /// The objective's value.
    pub value: f64,
    /// The norm of the gradient, or of the bundle's aggregate subgradient.
    pub residual: f64,
    /// The linearisation error of the aggregate subgradient; zero for a gradient.
    pub linearisation_error: f64,
    /// A proved lower bound on the minimum of a network, or of a converged minimax centre on a curved
    /// space. Otherwise it is minus infinity.
    pub lower_bound: f64,
    /// The largest violation of a term's constraint, or 0.
    pub violation: f64,
    /// The work done.
    pub counts: Counts,
    /// Whether it converged only by the looser test for a run that can get no further.
    pub loosely_converged: bool,
    pub(crate) reason: Reason,
    pub(crate) remark: Option<Remark>,
}

impl Outcome {
    /// For a call that returns only the point, and so must fail if that is not the answer.
    pub(crate) fn require_converged(&self) -> Result<(), Error> {
        match self.stop {
            Stop::Converged => Ok(()),
            _ => Err(Error::new(ErrorKind::NotConverged, Message::Many(self.full_message()))),
        }
    }

    /// A sentence on why the run stopped, which names the setting or the likely mistake.
    pub fn message(&self) -> &'static str {
        self.reason.message().as_str()
    }

    /// That sentence in parts.
    pub fn message_parts(&self) -> &'static [Part] {
        self.reason.message().parts
    }

    /// Whether the data deserves a warning, which [`Self::full_message`] gives. A run that converged
    /// can have one: its answer is right, but is probably not the one that was meant.
    pub fn has_warning(&self) -> bool {
        self.remark.is_some()
    }

    /// The message, followed by any warning about the data.
    pub fn full_message(&self) -> Vec<Part> {
        let remark = self.remark.map(Remark::message);
        [self.message_parts(), remark.as_ref().map_or(&[], Message::parts)].concat()
    }
}

/// The result of one ball step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step {
    /// `Converged` if the gap meets the step accuracy, or the point meets the tolerance.
    pub stop: Stop,
    /// The objective's value at the new point.
    pub value: f64,
    /// A bound on how far `value` lies above the minimum over the ball.
    pub gap: f64,
    /// The paper's θ: the subgradient at the new point is θ times its logarithm of the centre.
    pub multiplier: f64,
    /// The distance from the centre.
    pub distance: f64,
    /// The work done.
    pub counts: Counts,
    pub(crate) reason: Reason,
}

impl Step {
    /// A sentence on why the step ended.
    pub fn message(&self) -> &'static str {
        self.reason.message().as_str()
    }

    /// That sentence in parts.
    pub fn message_parts(&self) -> &'static [Part] {
        self.reason.message().parts
    }
}
