//! The conjugate gradient iteration for a positive semidefinite operator.

use super::vector::{self, add_scaled, scale};
use crate::error::Result;

/// A linear system, and whoever collects its solution.
pub(crate) trait System {
    /// Why the iteration cannot go on.
    type Halt;

    fn multiply(&mut self, v: &[f64], product: &mut [f64]) -> Result<(), Self::Halt>;

    /// Sees each step. The solution is the sum of length times direction.
    fn advance(&mut self, update: Update);

    /// Applies an approximate inverse.
    fn precondition(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Self::Halt> {
        out.copy_from_slice(v);
        Ok(())
    }

    fn inner(&mut self, u: &[f64], v: &[f64]) -> Result<f64, Self::Halt> {
        Ok(vector::dot(u, v))
    }

    /// The measure of a residual that the target bounds.
    fn norm(&mut self, v: &[f64]) -> Result<f64, Self::Halt> {
        Ok(vector::norm(v))
    }
}

pub(crate) struct Update<'a> {
    pub length: f64,
    pub direction: &'a [f64],
    pub product: &'a [f64],
    /// The inner product of the two.
    pub curvature: f64,
}

/// Reduces `residual` until its norm is at most `target`, in at most `limit` steps. Returns whether
/// the operator and the preconditioner were positive in every direction.
pub(crate) fn solve<S: System>(
    system: &mut S,
    [residual, direction, product]: [&mut [f64]; 3],
    (target, limit): (f64, usize),
) -> Result<bool, S::Halt> {
    let is_positive = |figure: f64| figure.is_normal() && figure > 0.0;
    let (mut size, mut last_alignment) = (system.norm(residual)?, f64::INFINITY);
    direction.fill(0.0);
    for _ in 0..limit {
        // Directions are kept near unit length, since products may be taken in single precision.
        system.precondition(residual, product)?;
        scale(product, size.recip());
        let alignment = system.inner(residual, product)?;
        if !is_positive(alignment) {
            return Ok(false);
        }
        scale(direction, alignment / std::mem::replace(&mut last_alignment, alignment));
        add_scaled(direction, 1.0, product);
        system.multiply(direction, product)?;
        let curvature = system.inner(direction, product)?;
        if !is_positive(curvature) {
            return Ok(false);
        }
        let length = alignment / curvature;
        system.advance(Update { length, direction, product, curvature });
        add_scaled(residual, -length, product);
        size = system.norm(residual)?;
        if size <= target {
            break;
        }
    }
    Ok(true)
}
