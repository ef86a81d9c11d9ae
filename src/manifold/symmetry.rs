//! The test for a symmetric matrix, in any units.

use crate::error::{Error, ErrorKind, Result};

/// The asymmetry allowed between two entries, relative to the geometric mean of their diagonal
/// entries. It admits matrices computed in single precision.
pub(crate) const TOLERANCE: f64 = 1e-5;

pub(crate) fn require(kind: ErrorKind, a: &[f64], n: usize) -> Result<()> {
    require_relative_to(kind, a, n, |i, j| a[i * n + i].abs().sqrt() * a[j * n + j].abs().sqrt())
}

/// For a matrix whose diagonal says nothing about its scale, such as a tangent.
pub(crate) fn require_within_norm(a: &[f64], n: usize) -> Result<()> {
    let largest = crate::linalg::vector::largest(a);
    require_relative_to(ErrorKind::Argument, a, n, |_, _| largest)
}

fn require_relative_to(
    kind: ErrorKind,
    a: &[f64],
    n: usize,
    scale: impl Fn(usize, usize) -> f64,
) -> Result<()> {
    for i in 0..n {
        for j in 0..i {
            let (below, above) = (a[i * n + j], a[j * n + i]);

            if below != above && (below - above).abs() > TOLERANCE * scale(i, j).max(below.abs()) {
                let (low, high) = (i * n + j, j * n + i);
                let message = format!(
                    "the matrix is not symmetric: entry[{high}] is {above:e}, \
                     but its mirror image entry[{low}] is {below:e}"
                );
                return Err(Error::new(kind, message));
            }
        }
    }
    Ok(())
}

/// Writes the symmetric part of `a`, which is `a` itself, bit for bit, if that is symmetric.
pub(crate) fn symmetrise(a: &[f64], n: usize, out: &mut [f64]) {
    for i in 0..n {
        for j in 0..=i {
            let mean = a[i * n + j] + 0.5 * (a[j * n + i] - a[i * n + j]);
            (out[i * n + j], out[j * n + i]) = (mean, mean);
        }
    }
}
