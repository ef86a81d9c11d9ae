//! What the solver needs from an objective.

use super::abilities::{Abilities, Data, Existence};
use super::workspace::{Properties, Workspace};
use crate::error::Result;

/// The paper's tolerance. A run under the default one seeks this too.
pub(crate) const ABSOLUTE_TOLERANCE: f64 = 1e-6;

/// A centre's Newton system is solved to the first times the squared gradient norm, which is about
/// the error of its quadratic model, but at least to the second times the norm.
pub(crate) const CENTRE_FORCING: [f64; 2] = [0.02, 0.05];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Want {
    Value,
    Gradient,
    Both,
}

/// A residual and a linearisation error that are small enough.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tolerance {
    pub residual: f64,
    pub error: f64,
}

/// What a function has proved about its minimum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    /// The value is at most this far above the minimum.
    pub excess: f64,
    /// The share of the value that a relative gap refers to. It is 1 unless far data dominate it.
    pub share: f64,
    /// About how much rounding the data may change the minimum.
    pub rounding: f64,
    /// The data points differ only in their last bits.
    pub has_no_spread: bool,
}

/// What the caller is told about a point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Claim {
    pub value: f64,
    pub error: f64,
    pub violation: f64,
    /// The violation is small enough for the value to count.
    pub is_feasible: bool,
}

/// What one evaluation found.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evaluation {
    /// Meaningless if only the gradient was wanted.
    pub value: f64,
    pub has_gradient: bool,
    /// The typical size of the Hessian here, if known.
    pub curvature: Option<f64>,
    /// A kink close enough to be worth trying; see [`super::abilities::Kinks`].
    pub near_kink: Option<usize>,
    /// The kink that the point is, but for rounding. The gradient is its shortest subgradient.
    pub on_kink: Option<usize>,
    pub existence: Existence,
    /// The least curvature as a share of the typical one, if that is so small that the solver needs
    /// the function's preconditioner.
    pub flatness: Option<f64>,
    /// The linearisation error of the gradient, if that is a subgradient only of a point nearby.
    pub error: f64,
    /// What the residual has beyond the gradient's norm, in no known direction.
    pub allowance: f64,
    /// The default tolerance here, from a function that has its own.
    pub tolerance: Tolerance,
    /// A larger residual that will do here if the run can get no further.
    pub acceptable_residual: f64,
    /// It takes the place of a tolerance.
    pub bound: Option<Bound>,
    /// What holds for the caller's problem, if the function only stands in for that.
    pub claim: Option<Claim>,
}

impl Evaluation {
    /// The gradient is spoilt too, for a caller that wants it alone.
    pub(crate) fn beyond_range(gradient: &mut [f64]) -> Self {
        gradient.fill(f64::NAN);
        Self { value: f64::INFINITY, ..Self::default() }
    }

    pub(crate) fn with_gradient(value: f64) -> Self {
        Self { value, has_gradient: true, ..Self::default() }
    }
}

/// A function of states (see [`crate::manifold::geometry`]) with gradients as vectors.
pub(crate) trait Function: Send + Sync {
    fn properties(&self) -> Properties;

    /// May overwrite `gradient` even if only the value is wanted.
    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        want: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation>;

    /// What it offers besides values and gradients.
    fn abilities(&self) -> Abilities<'_>;

    /// The one ability that changes the function.
    fn data(&mut self) -> Option<&mut dyn Data> {
        None
    }
}
