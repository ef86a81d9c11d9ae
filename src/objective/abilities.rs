//! What only some functions offer, one small trait for each.

use super::links::Links;
use super::term_state::Kink;
use super::workspace::Workspace;
use crate::error::Result;
use crate::manifold::bounds::Bounds;

/// The optional parts of one function.
#[derive(Clone, Copy, Default)]
pub(crate) struct Abilities<'a> {
    pub constraint: Option<&'a dyn Constraint>,
    /// It is evaluated only within these. On one of them, its gradient has no part that leads outside.
    pub bounds: Option<&'a Bounds>,
    pub hessian: Option<&'a dyn Hessian>,
    pub predictable: Option<&'a dyn Predictable>,
    pub preconditioner: Option<&'a dyn Preconditioner>,
    pub kinks: Option<&'a dyn Kinks>,
    pub round_kinks: Option<&'a dyn RoundKinks>,
    pub pieces: Option<&'a dyn Pieces>,
    pub existence: Option<&'a dyn ExistenceTest>,
    pub links: Option<&'a Links>,
    pub far_data: Option<&'a dyn FarData>,
    pub initial_point: Option<&'a dyn InitialPoint>,
    pub supplied_gradient: Option<&'a dyn SuppliedGradient>,
}

pub(crate) trait Constraint: Sync {
    /// The constraint's value at `p`, with a subgradient.
    fn constraint(&self, work: &mut Workspace, p: &[f64], normal: &mut [f64]) -> Result<f64>;
}

/// NaN is not feasible.
pub(crate) fn is_feasible(constraint: f64) -> bool {
    constraint <= 0.0
}

pub(crate) trait Hessian {
    /// Multiplies `v` by the Hessian at `p`, which must be the point last evaluated unless the
    /// function is a host's.
    fn hessian(
        &self,
        work: &mut Workspace,
        p: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()>;
}

/// A function with a known bound on its third derivative.
pub(crate) trait Predictable {
    /// After a step `v` of this length from the point last evaluated, the gradient differs from the
    /// transported `g + Hv` by at most this much.
    fn prediction_error(&self, work: &Workspace, length: f64) -> f64;
}

pub(crate) trait Preconditioner {
    /// Multiplies `v` by about the inverse of the Hessian at `p`.
    fn precondition(
        &self,
        work: &mut Workspace,
        p: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()>;
}

/// A function that is smooth but for known, isolated points.
pub(crate) trait Kinks {
    /// Writes the state of a kink that an evaluation has named.
    fn kink(&self, work: &mut Workspace, index: usize, p: &mut [f64]) -> Result<()>;
}

/// Such a function whose subgradients at a kink fill a ball, so that other functions can be added to it.
pub(crate) trait RoundKinks {
    /// The value, and the gradient of all but a kink that `p` lies on.
    fn evaluate_apart(&self, work: &mut Workspace, p: &[f64], g: &mut [f64])
    -> Result<(f64, Kink)>;
}

/// A maximum of functions.
pub(crate) trait Pieces {
    /// The value and gradient of the largest piece not yet handed out since `p` was evaluated.
    fn next_piece(&self, work: &mut Workspace, p: &[f64], g: &mut [f64]) -> Result<Option<f64>>;
}

/// What an evaluation with a small gradient can tell about the existence of a minimiser.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Existence {
    #[default]
    Assumed,
    Doubtful,
    Refuted,
}

/// A function that may have no minimiser, and whose gradient then fades all the same.
pub(crate) trait ExistenceTest {
    /// What a point at which a run has stalled shows. It overwrites the vector `temp`.
    fn existence(&self, work: &mut Workspace, p: &[f64], temp: &mut [f64]) -> Result<Existence>;
}

pub(crate) trait FarData {
    /// The name and the index of the data point that lies farthest from a typical one.
    fn farthest(&self, work: &mut Workspace) -> Result<(&'static str, usize)>;
}

pub(crate) trait InitialPoint {
    /// Writes the coordinates of a good start. `p` has room for its state.
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64], out: &mut [f64]) -> Result<()>;
}

pub(crate) trait SuppliedGradient {
    /// The numbers that a host gave for the last `gradient`, before any conversion.
    fn supplied_gradient<'a>(&self, work: &'a Workspace, gradient: &'a [f64]) -> &'a [f64];
}

pub(crate) trait Data {
    /// Takes new data of the same size, or keeps the old data and says why not.
    fn set_data(
        &mut self,
        work: &mut Workspace,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<()>;
}
