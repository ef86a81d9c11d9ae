//! Terms: simple nonsmooth functions of many smooth values, added to a smooth objective.

mod kinds;
pub(crate) mod lagrangian;
mod linear;
mod loewner;
pub(crate) mod placed;
mod source;
mod sources;
mod spectral;
pub(crate) mod sum;
pub(crate) mod weight_set;

pub use kinds::TermKind;

use crate::error::Result;
use std::sync::Arc;

/// A host's smooth values `c(p)`. Methods run on the thread that called the library.
///
/// A value that is not finite means "outside the domain", and makes the solver try a shorter step.
/// An error ends the running call.
pub trait CustomTerm: Send + Sync {
    /// Writes all the values at `p`.
    fn values(&self, p: &[f64], c: &mut [f64]) -> Result<()>;

    /// Writes the gradient at `p` of the sum of the values times their `weights`.
    fn gradient(&self, p: &[f64], weights: &[f64], g: &mut [f64]) -> Result<()>;

    /// Whether that gradient holds partial derivatives by a point's coordinates.
    fn has_euclidean_gradient(&self) -> bool {
        false
    }
}

/// A pair of closures is the values and their Riemannian gradient.
impl<V, G> CustomTerm for (V, G)
where
    V: Fn(&[f64], &mut [f64]) + Send + Sync,
    G: Fn(&[f64], &[f64], &mut [f64]) + Send + Sync,
{
    fn values(&self, p: &[f64], c: &mut [f64]) -> Result<()> {
        self.0(p, c);
        Ok(())
    }

    fn gradient(&self, p: &[f64], weights: &[f64], g: &mut [f64]) -> Result<()> {
        self.1(p, weights, g);
        Ok(())
    }
}

/// Constraints or kinks for [`crate::Objective::with_terms`], which validates and copies them.
#[derive(Clone)]
pub struct Term<'a> {
    kind: TermKind,
    group_size: Option<usize>,
    factor: Option<usize>,
    values: Values<'a>,
}

#[derive(Clone)]
enum Values<'a> {
    Custom(usize, Arc<dyn CustomTerm>),
    Linear(linear::Description<'a>),
    Bounds([Option<&'a [f64]>; 2]),
    Ball(&'a [f64], f64),
    Between([Option<&'a [f64]>; 2]),
    Condition(f64),
}

impl<'a> Term<'a> {
    fn new(kind: TermKind, values: Values<'a>) -> Self {
        Self { kind, group_size: None, factor: None, values }
    }

    /// A term of `count` values from the host.
    pub fn custom(kind: TermKind, count: usize, host: impl CustomTerm + 'static) -> Self {
        Self::new(kind, Values::Custom(count, Arc::new(host)))
    }

    /// The values `Ax - b`, where `x` is a point's coordinates. The rows of `a` lie end to end.
    pub fn linear(kind: TermKind, a: &'a [f64], b: &'a [f64]) -> Self {
        Self::new(kind, Values::Linear(linear::Description { pattern: None, entries: a, b }))
    }

    /// [`Self::linear`] with compressed rows. Row `i` has the `entries` from `row_starts[i]` up to
    /// `row_starts[i + 1]`, each in the column that `columns` gives. Repeated entries add up.
    pub fn sparse_linear(
        kind: TermKind,
        row_starts: &'a [usize],
        columns: &'a [usize],
        entries: &'a [f64],
        b: &'a [f64],
    ) -> Self {
        let pattern = Some([row_starts, columns]);
        Self::new(kind, Values::Linear(linear::Description { pattern, entries, b }))
    }

    /// Makes each `size` consecutive values a maximum, a norm, a cone or a matrix of their own.
    pub fn in_groups(self, size: usize) -> Self {
        Self { group_size: Some(size), ..self }
    }

    /// Bounds on the coordinates of flat space or of the orthant, also as factors of a product. An
    /// infinite one is no bound. A solver evaluates nothing outside them.
    ///
    /// Its values are `lower - x` for every coordinate, and then `x - upper`. On the orthant they are
    /// differences of logarithms.
    pub fn bounds(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        Self::new(TermKind::Inequality, Values::Bounds([lower, upper]))
    }

    /// The constraint `d(p, centre) - radius <= 0`, on any manifold.
    pub fn ball(centre: &'a [f64], radius: f64) -> Self {
        Self::new(TermKind::Inequality, Values::Ball(centre, radius))
    }

    /// `lower ⪯ P ⪯ upper` in the Loewner order, for each SPD or HPD matrix of a point. A side is a positive
    /// definite matrix, or one number for that multiple of the identity. The numbers 0 and infinity are no bound.
    ///
    /// With Cholesky factors `lower = LLᴴ` and `upper = UUᴴ`, its values are the two matrices
    /// `LᴴP⁻¹L - I` and `U⁻¹PU⁻ᴴ - I` for each `P`.
    pub fn between(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        Self::new(TermKind::Semidefinite, Values::Between([lower, upper]))
    }

    /// The condition number of each SPD or HPD matrix of a point is at `most` this.
    ///
    /// Its values are those of [`Self::between`] `t` and `most * t`, for a `t` that the solver finds.
    pub fn condition(most: f64) -> Self {
        Self::new(TermKind::Semidefinite, Values::Condition(most))
    }

    /// Restricts [`Self::between`] or [`Self::condition`] to the matrices in one factor of a product.
    pub fn on_factor(self, index: usize) -> Self {
        Self { factor: Some(index), ..self }
    }
}

impl std::fmt::Debug for Term<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Term").field("kind", &self.kind).finish_non_exhaustive()
    }
}
