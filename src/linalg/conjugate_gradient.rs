//! The conjugate gradient iteration for a positive semidefinite operator.

use super::vector::{add_scaled, dot, norm, scale};
use crate::error::Result;

/// Reduces `residual` until its norm is at most `target`, in at most `limit` steps.
///
/// `multiply` applies the operator. `visit` sees each step's length, direction and product; the
/// solution is the sum of length times direction. Returns whether every direction had curvature.
pub(crate) fn run(
    [residual, direction, product]: [&mut [f64]; 3],
    (target, limit): (f64, usize),
    mut multiply: impl FnMut(&[f64], &mut [f64]) -> Result<()>,
    mut visit: impl FnMut(f64, &[f64], &[f64]),
) -> Result<bool> {
    let mut size = norm(residual);
    direction.fill(0.0);
    for _ in 0..limit {
        // Directions are kept near unit length, since products may be taken in single precision.
        add_scaled(direction, size.recip(), residual);
        multiply(direction, product)?;
        let curvature = dot(direction, product);
        if !curvature.is_normal() || curvature < 0.0 {
            return Ok(false);
        }
        visit(size / curvature, direction, product);
        add_scaled(residual, -size / curvature, product);
        let previous = std::mem::replace(&mut size, norm(residual));
        if size <= target {
            break;
        }
        scale(direction, size / previous);
    }
    Ok(true)
}
