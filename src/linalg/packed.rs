//! Symmetric matrices stored as their lower triangles.

/// The entries of a triangle. A packed lower triangle has `(i, j)` at `triangle(i) + j`.
#[inline(always)]
pub(crate) fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

pub(crate) fn unpack(packed: impl Fn(usize) -> f64, n: usize, matrix: &mut [f64]) {
    for i in 0..n {
        for j in 0..=i {
            matrix[i * n + j] = packed(triangle(i) + j);
            matrix[j * n + i] = matrix[i * n + j];
        }
    }
}
