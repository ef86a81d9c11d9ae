//! Terms: simple nonsmooth functions of many smooth values, added to a smooth objective.

pub(crate) mod kinds;
pub(crate) mod lagrangian;
mod linear;
mod sources;
pub(crate) mod sum;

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
    values: Values<'a>,
}

#[derive(Clone)]
enum Values<'a> {
    Custom(usize, Arc<dyn CustomTerm>),
    Linear(linear::Description<'a>),
    Bounds([Option<&'a [f64]>; 2]),
    Ball(&'a [f64], f64),
}

impl<'a> Term<'a> {
    /// A term of `count` values from the host.
    pub fn custom(kind: TermKind, count: usize, host: impl CustomTerm + 'static) -> Self {
        Self { kind, group_size: None, values: Values::Custom(count, Arc::new(host)) }
    }

    /// The values `Ax - b`, where `x` is a point's coordinates. The rows of `a` lie end to end.
    pub fn linear(kind: TermKind, a: &'a [f64], b: &'a [f64]) -> Self {
        let values = Values::Linear(linear::Description { pattern: None, entries: a, b });
        Self { kind, group_size: None, values }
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
        Self {
            kind,
            group_size: None,
            values: Values::Linear(linear::Description { pattern, entries, b }),
        }
    }

    /// Makes a maximum or a norm act on each `size` consecutive values, and sums the results.
    pub fn in_groups(self, size: usize) -> Self {
        Self { group_size: Some(size), ..self }
    }

    /// Bounds on the coordinates of flat space or of the orthant, also as factors of a product. An
    /// infinite one is no bound. A solver evaluates nothing outside them.
    ///
    /// Its values are `lower - x` for every coordinate, and then `x - upper`. On the orthant they are
    /// differences of logarithms.
    pub fn bounds(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        Self {
            kind: TermKind::Inequality,
            group_size: None,
            values: Values::Bounds([lower, upper]),
        }
    }

    /// The constraint `d(p, centre) - radius <= 0`, on any manifold.
    pub fn ball(centre: &'a [f64], radius: f64) -> Self {
        Self { kind: TermKind::Inequality, group_size: None, values: Values::Ball(centre, radius) }
    }
}

impl std::fmt::Debug for Term<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Term").field("kind", &self.kind).finish_non_exhaustive()
    }
}
