//! Why a run stopped, and the sentence that says so.

use crate::error::{Sentence, sentence};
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
    Kink,
    KinkInCost,
    KinkInValues,
    DomainEdge,
    Unbounded,
    OutOfRange,
    NoMinimiser,
    Infeasible,
    UnboundedRay,
    RunsAway,
    IllConditioned,
    Unbalanced,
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
            | Self::Kink
            | Self::KinkInCost
            | Self::KinkInValues
            | Self::RunsAway
            | Self::IllConditioned
            | Self::Unbalanced
            | Self::StillViolated
            | Self::UndefinedOutside
            | Self::DomainEdge => Stop::PrecisionLimit,
            Self::Infeasible => Stop::Infeasible,
            Self::Unbounded | Self::UnboundedRay | Self::OutOfRange | Self::NoMinimiser => {
                Stop::Diverged
            }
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
            Self::Kink => sentence![
                "Not converged: the run has stalled on a kink, where the gradient jumps, as that of a \
                 maximum, an absolute value or an extreme eigenvalue does. Use the default method with ",
                ["BROX_OBJECTIVE_NONSMOOTH"],
                ". If many kinks meet, it is faster to give them as terms, such as ",
                ["BROX_TERM_ABS"],
                " or ",
                ["BROX_TERM_LAMBDA_MAX"],
                ". If the function is smooth, its variables are badly scaled, and must be centred and rescaled."
            ],
            Self::KinkInCost => sentence![
                "Not converged: the run has stalled on a kink in the cost, where its gradient jumps. Take \
                 that part out of the cost, and give it as a term: ",
                ["BROX_TERM_LAMBDA_MAX"],
                " for an extreme eigenvalue, or ",
                ["BROX_TERM_MAX"],
                ", ",
                ["BROX_TERM_ABS"],
                ", ",
                ["BROX_TERM_HINGE"],
                " or ",
                ["BROX_TERM_NORM"],
                ". If none fits, use no terms, but ",
                ["BROX_OBJECTIVE_NONSMOOTH"],
                " and a ",
                ["constraint"],
                "."
            ],
            Self::KinkInValues => sentence![
                "Not converged: the run has stalled on a kink in a term's values, which must be smooth. \
                 Eigenvalues have kinks where they meet: bound them with ",
                ["BROX_TERM_BETWEEN"],
                ", ",
                ["BROX_TERM_CONDITION"],
                " or the kind ",
                ["BROX_TERM_SEMIDEFINITE"],
                ". Bound a norm with the kind ",
                ["BROX_TERM_CONE"],
                ". Give each piece of a maximum as a value of its own. In a sum of absolute values, replace \
                 each by a new variable that bounds it from both sides."
            ],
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
            Self::UnboundedRay => sentence![
                "Diverged: some points meet the constraints, and the value falls without bound along a \
                 ray that they allow."
            ],
            Self::Infeasible => sentence![
                "Infeasible: no point meets all the constraints. Those in conflict have the multipliers."
            ],
            Self::RunsAway => sentence![
                "Not converged: the point moves ever farther. The problem may have no minimiser, \
                 or its constraints may conflict, but neither could be proved. Tighter bounds on the \
                 variables would settle it. A very ill-conditioned problem also has a distant answer: \
                 write it in better variables, such as orthogonal polynomials."
            ],
            Self::IllConditioned => sentence![
                "Not converged: the residual is small, but the problem is so ill-conditioned that the \
                 value may still be far from the minimum. Write it in better variables, such as \
                 orthogonal polynomials or centred data."
            ],
            Self::Unbalanced => sentence![
                "Not converged: no further progress is possible, and the multipliers do not yet prove the \
                 point optimal. The constraints may leave no room between them. Rounding may hide the \
                 progress, as it does for variables that lie far from zero beside their spread. The cost \
                 or a value may have a kink, which must be a term of its own. Or a gradient is wrong, \
                 which ",
                ["brox_check_gradient"],
                " shows."
            ],
            Self::StillViolated => sentence![
                "Not converged: the violation of the constraints no longer falls. They may be \
                 infeasible, or only just feasible. A gradient may also be wrong, which ",
                ["brox_check_gradient"],
                " shows."
            ],
            Self::UndefinedOutside => sentence![
                "Not converged: every step forward meets a value or gradient that is infinite or \
                 NaN. Only bounds hold throughout. Other constraints are met in the limit, so the cost \
                 must not be undefined just outside them, and its gradient must be finite on its \
                 bounds. Extend the cost, or move the bounds inwards."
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
