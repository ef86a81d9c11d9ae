//! The kinds of term. Each is `h(c) = the largest ⟨w, c⟩ over w in a set`, and is known by that set.

use super::spectral::Spectral;
use super::weight_set::{AddRow, Tools, WeightSet};
use crate::error::Result;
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
    /// Requires that the matrix `C` has no positive eigenvalue. Each `vᴴCv` must be geodesically convex.
    ///
    /// A group of `n²` values is a symmetric matrix, and one of `2n²` a Hermitian one, laid out as a point is.
    Semidefinite,
    /// Adds the largest eigenvalue of such a matrix.
    LambdaMax,
    /// Requires `‖(c₁, c₂, …)‖ <= -c₀`. The first value must be geodesically convex, and the others affine.
    Cone,
}

impl TermKind {
    /// Whether it acts on each value alone, and so ignores groups.
    pub(super) fn is_separable(self) -> bool {
        matches!(self, Self::Inequality | Self::Equality | Self::Hinge | Self::Abs)
    }
}

/// The set of a kind, for groups of this `size`.
pub(super) fn weight_set(kind: TermKind, size: usize) -> Result<Box<dyn WeightSet>> {
    Ok(match kind {
        TermKind::Inequality => Box::new(Interval(0.0, f64::INFINITY)),
        TermKind::Equality => Box::new(Interval(f64::NEG_INFINITY, f64::INFINITY)),
        TermKind::Hinge => Box::new(Interval(0.0, 1.0)),
        TermKind::Abs => Box::new(Interval(-1.0, 1.0)),
        TermKind::Max => Box::new(Simplex),
        TermKind::Norm => Box::new(UnitBall),
        TermKind::Semidefinite => Box::new(Spectral::new(Interval(0.0, f64::INFINITY), size)?),
        TermKind::LambdaMax => Box::new(Spectral::new(Simplex, size)?),
        TermKind::Cone => Box::new(SecondOrderCone),
    })
}

/// The gradients of the values `z`.
fn rows_of<'a>(jacobian: &'a [f64], z: &[f64]) -> std::slice::ChunksExact<'a, f64> {
    jacobian.chunks_exact(jacobian.len() / z.len())
}

/// The least and the greatest of each weight.
struct Interval(f64, f64);

impl WeightSet for Interval {
    fn project(&self, w: &mut [f64], _: Tools) {
        // Comparisons, unlike `max` and `min`, compile to one instruction each.
        for w in w {
            *w = if *w > self.0 { *w } else { self.0 };
            *w = if *w < self.1 { *w } else { self.1 };
        }
    }

    fn differentiate(&self, z: &mut [f64], jacobian: &[f64], _: &mut [f64], _: Tools, add: AddRow) {
        for (i, (&z, row)) in z.iter().zip(rows_of(jacobian, z)).enumerate() {
            add(Some(i), f64::from(self.0 < z && z < self.1), row);
        }
    }

    fn value(&self, c: &[f64], _: &mut [f64]) -> f64 {
        if self.is_constraint() {
            0.0
        } else {
            c.iter().map(|c| (self.0 * c).max(self.1 * c)).sum()
        }
    }

    fn is_signed(&self, _: usize) -> bool {
        self.0 < 0.0
    }

    fn is_constraint(&self) -> bool {
        self.1.is_infinite()
    }

    fn share_units(&self, _: &mut [f64], _: &mut [f64]) {}

    fn is_separable(&self) -> bool {
        true
    }
}

struct Simplex;

impl WeightSet for Simplex {
    /// Michelot's iteration: the threshold rises until it drops no more entries.
    fn project(&self, w: &mut [f64], _: Tools) {
        let top = self.value(w, &mut []);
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
    fn differentiate(
        &self,
        z: &mut [f64],
        jacobian: &[f64],
        temp: &mut [f64],
        tools: Tools,
        add: AddRow,
    ) {
        self.project(z, tools);
        let (mean, centred) = temp.split_at_mut(temp.len() / 2);
        let weighted = rows_of(jacobian, z).enumerate().filter(|&(i, _)| z[i] > 0.0);
        let share = (weighted.clone().count() as f64).recip();
        mean.fill(0.0);
        weighted.clone().for_each(|(_, row)| vector::add_scaled(mean, share, row));
        for (_, row) in weighted {
            vector::set_sum(centred, row, -1.0, mean);
            add(None, 1.0, centred);
        }
    }

    fn value(&self, c: &[f64], _: &mut [f64]) -> f64 {
        c.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    fn is_signed(&self, _: usize) -> bool {
        false
    }
}

struct UnitBall;

impl WeightSet for UnitBall {
    fn project(&self, w: &mut [f64], _: Tools) {
        vector::scale(w, vector::norm(w).max(1.0).recip());
    }

    /// Outside the ball it removes the radial part, and shrinks the rest.
    fn differentiate(
        &self,
        z: &mut [f64],
        jacobian: &[f64],
        temp: &mut [f64],
        _: Tools,
        add: AddRow,
    ) {
        let length = vector::norm(z);
        vector::scale(z, if length > 1.0 { length.recip() } else { 0.0 });
        add_across(z, jacobian, length.max(1.0).recip(), temp, add);
    }

    fn value(&self, c: &[f64], _: &mut [f64]) -> f64 {
        vector::norm(c)
    }

    fn is_signed(&self, _: usize) -> bool {
        true
    }
}

/// Adds each row less its part along the `direction`, and returns that part's gradient.
fn add_across<'t>(
    direction: &[f64],
    jacobian: &[f64],
    share: f64,
    temp: &'t mut [f64],
    add: AddRow,
) -> &'t mut [f64] {
    let (radial, across) = temp.split_at_mut(temp.len() / 2);
    let rows = direction.iter().zip(jacobian.chunks_exact(radial.len()));
    radial.fill(0.0);
    rows.clone().for_each(|(&along, row)| vector::add_scaled(radial, along, row));
    for (&along, row) in rows {
        vector::set_sum(across, row, -along, radial);
        add(None, share, across);
    }
    radial
}

/// The weights whose first is at least the norm of the others.
struct SecondOrderCone;

impl WeightSet for SecondOrderCone {
    fn project(&self, w: &mut [f64], _: Tools) {
        let (height, radius) = (w[0], vector::norm(&w[1..]));
        if radius <= -height {
            w.fill(0.0);
        } else if radius > height {
            w[0] = 0.5 * (height + radius);
            vector::scale(&mut w[1..], 0.5 * (height + radius) / radius);
        }
    }

    /// Beside the cone it keeps the part along the cone's edge, and shrinks the part around its axis.
    fn differentiate(
        &self,
        z: &mut [f64],
        jacobian: &[f64],
        temp: &mut [f64],
        _: Tools,
        add: AddRow,
    ) {
        let (height, radius) = (z[0], vector::norm(&z[1..]));
        if radius < height {
            rows_of(jacobian, z).for_each(|row| add(None, 1.0, row));
        } else if radius > -height {
            let (first, others) = jacobian.split_at(jacobian.len() / z.len());
            vector::scale(z, radius.recip());
            let edge = add_across(&z[1..], others, 0.5 * (1.0 + z[0]), temp, add);
            vector::add_scaled(edge, 1.0, first);
            add(None, 0.5, edge);
        }
    }

    fn value(&self, _: &[f64], _: &mut [f64]) -> f64 {
        0.0
    }

    fn take_excess(&self, c: &mut [f64], _: Tools) -> f64 {
        c.fill((c[0] + vector::norm(&c[1..])).max(0.0));
        c[0]
    }

    fn is_signed(&self, index: usize) -> bool {
        index > 0
    }

    fn is_constraint(&self) -> bool {
        true
    }
}
