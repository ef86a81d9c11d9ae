//! What a host can see and supply while a solve runs.

use super::outcome::Counts;
use crate::error::Result;
use std::fmt;
use std::ops::ControlFlow;

/// An iterate. `radius`, `multiplier`, `gap` and `distance` describe the ball that it was found
/// in, and are NaN where there is none.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The point, in the caller's coordinates.
    pub point: &'a [f64],
    /// Whether it is an inner iterate.
    pub inner: bool,
    /// The objective's value.
    pub value: f64,
    /// The norm of the gradient, or of the aggregate subgradient.
    pub residual: f64,
    /// The linearisation error of the aggregate subgradient.
    pub linearisation_error: f64,
    /// A proved lower bound on the minimum of a network, and otherwise minus infinity.
    pub lower_bound: f64,
    /// The largest violation of a term's constraint, or 0.
    pub violation: f64,
    /// The radius t.
    pub radius: f64,
    /// The multiplier θ.
    pub multiplier: f64,
    /// A bound on how far `value` lies above the minimum over the ball.
    pub gap: f64,
    /// The distance from the previous outer iterate.
    pub distance: f64,
    /// The work done so far.
    pub counts: Counts,
}

/// The part of a [`Progress`] that describes the ball.
#[derive(Clone, Copy)]
pub(super) struct BallFigures {
    pub radius: f64,
    pub multiplier: f64,
    pub gap: f64,
    pub distance: f64,
}

/// A row of a table, under a heading at the start point.
impl fmt::Display for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.counts.iterations == 0 && !self.inner {
            write!(f, "{:>7}{:>8}{:>24}", "iter", "evals", "value")?;
            writeln!(f, "{:>11}{:>11}{:>11}{:>11}", "residual", "radius", "theta", "gap")?;
        }
        match self.inner {
            true => write!(f, "{:>7}", ".")?,
            false => write!(f, "{:>7}", self.counts.iterations)?,
        }
        write!(f, "{:>8}{:>24.15e}", self.counts.value_evaluations, self.value)?;
        [self.residual, self.radius, self.multiplier, self.gap].iter().try_for_each(|figure| {
            if figure.is_nan() { write!(f, "{:>11}", "-") } else { write!(f, "{figure:>11.2e}") }
        })
    }
}

type Hook<'a, T> = Option<&'a mut dyn FnMut(&Progress) -> T>;

/// Closures that one solve calls, on the calling thread.
#[derive(Default)]
pub struct Hooks<'a> {
    pub(super) observer: Hook<'a, ControlFlow<()>>,
    pub(super) sees_inner: bool,
    pub(super) radius: Hook<'a, Result<f64>>,
    pub(super) lower_bound: Hook<'a, Result<f64>>,
}

impl<'a> Hooks<'a> {
    pub(crate) fn is_observed(&self) -> bool {
        self.observer.is_some()
    }

    /// Shows `observer` the start and each outer iterate. `Break` cancels the run.
    pub fn observer(self, observer: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Whether the observer sees inner iterates too.
    pub fn inner_iterates(self, sees_inner: bool) -> Self {
        Self { sees_inner, ..self }
    }

    /// Supplies the radius of the ball around each outer iterate, in place of the radius rule.
    pub fn radius(self, radius: &'a mut dyn FnMut(&Progress) -> Result<f64>) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// Supplies Polyak's lower bound at each outer iterate, in place of the fixed one.
    pub fn lower_bound(self, lower_bound: &'a mut dyn FnMut(&Progress) -> Result<f64>) -> Self {
        Self { lower_bound: Some(lower_bound), ..self }
    }
}
