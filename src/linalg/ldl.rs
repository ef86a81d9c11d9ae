//! `L D Lᵀ` without pivoting, for definite and quasi-definite matrices stored by rows.

use super::vector::{add_scaled, dot};

/// Overwrites the lower triangle with `L`, and the diagonal with `D`. `work` holds one row.
pub(crate) fn factor(a: &mut [f64], n: usize, work: &mut [f64]) {
    for i in 0..n {
        let (above, rest) = a.split_at_mut(i * n);
        let row = &mut rest[..=i];
        for j in 0..i {
            work[j] = row[j] - dot(&work[..j], &above[j * n..][..j]);
            row[j] = work[j] / above[j * n + j];
        }
        row[i] -= dot(&work[..i], &row[..i]);
    }
}

/// Solves with the output of [`factor`], in place.
pub(crate) fn solve(factors: &[f64], n: usize, x: &mut [f64]) {
    for i in 0..n {
        x[i] -= dot(&factors[i * n..][..i], &x[..i]);
    }
    for i in 0..n {
        x[i] /= factors[i * n + i];
    }
    for i in (0..n).rev() {
        let known = x[i];
        add_scaled(&mut x[..i], -known, &factors[i * n..][..i]);
    }
}
