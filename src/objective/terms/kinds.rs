//! The kinds of term. Each is `h(c) = the largest ⟨w, c⟩ over w in a set`, and is known by that set.

use crate::linalg::vector;

/// What a term does with its values `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TermKind {
    /// Requires `c <= 0`. Each value must be geodesically convex.
    Inequality,
    /// Requires `c = 0`. Each value must be affine along geodesics.
    Equality,
    /// Adds `Σ max(c, 0)`. Each value must be geodesically convex.
    Hinge,
    /// Adds `Σ |c|`. Each value must be affine along geodesics.
    Abs,
    /// Adds the largest `c`. Each value must be geodesically convex.
    Max,
    /// Adds the Euclidean norm of `c`. Each value must be affine along geodesics.
    Norm,
}

impl TermKind {
    pub(super) fn weight_set(self) -> &'static dyn WeightSet {
        match self {
            Self::Inequality => &Interval(0.0, f64::INFINITY),
            Self::Equality => &Interval(f64::NEG_INFINITY, f64::INFINITY),
            Self::Hinge => &Interval(0.0, 1.0),
            Self::Abs => &Interval(-1.0, 1.0),
            Self::Max => &Simplex,
            Self::Norm => &UnitBall,
        }
    }
}

/// The weights that a group of values may have.
pub(crate) trait WeightSet: Sync {
    /// Replaces `w` by the nearest weights in the set.
    fn project(&self, w: &mut [f64]);

    /// The term's value, which for a constraint is taken as zero.
    fn value(&self, c: &[f64]) -> f64;

    /// Whether a weight may be negative. The values must then be affine.
    fn is_signed(&self) -> bool;

    /// Whether the set is a cone. The projection of the values is then their violation.
    fn is_constraint(&self) -> bool {
        false
    }

    /// Whether each weight is free of the others, so that each value may have units of its own.
    fn is_separable(&self) -> bool {
        false
    }
}

/// The least and the greatest of each weight.
struct Interval(f64, f64);

impl WeightSet for Interval {
    fn project(&self, w: &mut [f64]) {
        w.iter_mut().for_each(|w| *w = w.max(self.0).min(self.1));
    }

    fn value(&self, c: &[f64]) -> f64 {
        if self.is_constraint() {
            0.0
        } else {
            c.iter().map(|c| (self.0 * c).max(self.1 * c)).sum()
        }
    }

    fn is_signed(&self) -> bool {
        self.0 < 0.0
    }

    fn is_constraint(&self) -> bool {
        self.1.is_infinite()
    }

    fn is_separable(&self) -> bool {
        true
    }
}

struct Simplex;

impl WeightSet for Simplex {
    /// Michelot's iteration: the threshold rises until it drops no more entries.
    fn project(&self, w: &mut [f64]) {
        let top = self.value(w);
        w.iter_mut().for_each(|w| *w -= top);
        let mut threshold = -1.0;
        for _ in 0..w.len() {
            let above = w.iter().filter(|&&w| w > threshold);
            let (sum, count) = above.fold((0.0, 0.0), |(sum, count), w| (sum + w, count + 1.0));
            let next = (sum - 1.0) / count;
            if next <= threshold || next.is_nan() {
                break;
            }
            threshold = next;
        }
        w.iter_mut().for_each(|w| *w = (*w - threshold).max(0.0));
    }

    fn value(&self, c: &[f64]) -> f64 {
        c.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    fn is_signed(&self) -> bool {
        false
    }
}

struct UnitBall;

impl WeightSet for UnitBall {
    fn project(&self, w: &mut [f64]) {
        vector::scale(w, vector::norm(w).max(1.0).recip());
    }

    fn value(&self, c: &[f64]) -> f64 {
        vector::norm(c)
    }

    fn is_signed(&self) -> bool {
        true
    }
}
