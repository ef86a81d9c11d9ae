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

/// The gradients of a group's values.
pub(crate) type Rows<'a> = std::slice::ChunksExact<'a, f64>;

/// Takes the index of a row, its weight, and the row.
pub(crate) type AddRow<'a> = &'a mut dyn FnMut(usize, f64, &[f64]);

/// The weights that a group of values may have.
pub(crate) trait WeightSet: Sync {
    /// Replaces `w` by the nearest weights in the set.
    fn project(&self, w: &mut [f64]);

    /// The derivative `D` of the projection at `z`, for a group whose gradients are the rows of `J`: it
    /// gives `add` weights and rows whose weighted squares sum to `JᵀDJ`. It may overwrite `z`, and `temp`,
    /// which has room for two rows.
    fn differentiate(&self, z: &mut [f64], rows: Rows, temp: &mut [f64], add: AddRow);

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
        // Comparisons, unlike `max` and `min`, compile to one instruction each.
        for w in w {
            *w = if *w > self.0 { *w } else { self.0 };
            *w = if *w < self.1 { *w } else { self.1 };
        }
    }

    fn differentiate(&self, z: &mut [f64], rows: Rows, _: &mut [f64], add: AddRow) {
        for (i, (&z, row)) in z.iter().zip(rows).enumerate() {
            add(i, f64::from(self.0 < z && z < self.1), row);
        }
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

    /// Among the values that have weight, it removes the mean.
    fn differentiate(&self, z: &mut [f64], rows: Rows, temp: &mut [f64], add: AddRow) {
        self.project(z);
        let (mean, centred) = temp.split_at_mut(temp.len() / 2);
        let weighted = rows.enumerate().filter(|&(i, _)| z[i] > 0.0);
        let share = (weighted.clone().count() as f64).recip();
        mean.fill(0.0);
        weighted.clone().for_each(|(_, row)| vector::add_scaled(mean, share, row));
        for (i, row) in weighted {
            vector::set_sum(centred, row, -1.0, mean);
            add(i, 1.0, centred);
        }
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

    /// Outside the ball it removes the radial part, and shrinks the rest.
    fn differentiate(&self, z: &mut [f64], rows: Rows, temp: &mut [f64], add: AddRow) {
        let (length, (radial, across)) = (vector::norm(z), temp.split_at_mut(temp.len() / 2));
        vector::scale(z, if length > 1.0 { length.recip() } else { 0.0 });
        radial.fill(0.0);
        z.iter().zip(rows.clone()).for_each(|(&z, row)| vector::add_scaled(radial, z, row));
        for (i, row) in rows.enumerate() {
            vector::set_sum(across, row, -z[i], radial);
            add(i, length.max(1.0).recip(), across);
        }
    }

    fn value(&self, c: &[f64]) -> f64 {
        vector::norm(c)
    }

    fn is_signed(&self) -> bool {
        true
    }
}
