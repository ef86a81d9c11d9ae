//! Products of square matrices of lanes, in tiles that stay in registers.

#![allow(unsafe_code)]

use super::lanes::Ring;

/// The left factor, as it is stored or transposed.
#[derive(Clone, Copy)]
pub(crate) enum Left<'a, T> {
    Plain(&'a [T]),
    Transposed(&'a [T]),
}

/// Which entries of a product are wanted, and which terms are known to be zero.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    All,
    Lower,
    /// The lower triangle of `GᵀG` for an upper triangular `G`.
    GramOfUpper,
    /// The lower triangle of `GᵀG` for a lower triangular `G`.
    GramOfLower,
}

/// Hands `store` the row, column and value of each wanted entry of `left * right`, once.
#[inline(always)]
pub(crate) fn multiply<T: Ring>(
    n: usize,
    left: Left<T>,
    right: &[T],
    part: Part,
    store: impl FnMut(usize, usize, T),
) {
    match size_of::<T>() {
        4 if n >= 16 => tiled::<T, 4, 16>(n, left, right, part, store),
        8 if n >= 8 => tiled::<T, 4, 8>(n, left, right, part, store),
        32 if n >= 7 => tiled::<T, 3, 4>(n, left, right, part, store),
        _ if n >= 4 => tiled::<T, 2, 2>(n, left, right, part, store),
        _ => tiled::<T, 1, 1>(n, left, right, part, store),
    }
}

#[inline(always)]
fn tiled<T: Ring, const ROWS: usize, const COLUMNS: usize>(
    n: usize,
    left: Left<T>,
    right: &[T],
    part: Part,
    mut store: impl FnMut(usize, usize, T),
) {
    let stride = T::stride(n);
    let (left, by_row, by_term) = match left {
        Left::Plain(left) => (left, stride, 1),
        Left::Transposed(left) => (left, 1, stride),
    };
    assert!(n >= ROWS.max(COLUMNS) && left.len().min(right.len()) >= n * stride);
    for first_column in (0..n).step_by(COLUMNS) {
        let top = if part == Part::All { 0 } else { first_column };
        for first_row in (top..n).step_by(ROWS) {
            // A tile at the edge moves inwards, and skips what it has in common with the last.
            let (i, j) = (first_row.min(n - ROWS), first_column.min(n - COLUMNS));
            let terms = match part {
                Part::GramOfUpper => 0..j + COLUMNS,
                Part::GramOfLower => i..n,
                Part::All | Part::Lower => 0..n,
            };
            let mut sums = [[T::zeroed(); COLUMNS]; ROWS];
            for k in terms {
                for (r, sums) in sums.iter_mut().enumerate() {
                    // SAFETY: `i + r` and `k` are below `n`, and the length was asserted.
                    let a = unsafe { *left.get_unchecked((i + r) * by_row + k * by_term) };
                    for (c, sum) in sums.iter_mut().enumerate() {
                        // SAFETY: `k` and `j + c` are below `n`, and the length was asserted.
                        *sum = sum.plus(a, unsafe { *right.get_unchecked(k * stride + j + c) });
                    }
                }
            }
            // A copy, so that the sums are never indexed by a variable and can live in registers.
            let tile = sums;
            for row in first_row..i + ROWS {
                let end = if part == Part::All { j + COLUMNS } else { (j + COLUMNS).min(row + 1) };
                for column in first_column..end {
                    store(row, column, tile[row - i][column - j]);
                }
            }
        }
    }
}

/// `out = left * right`
pub(crate) fn full_product<T: Ring>(n: usize, left: Left<T>, right: &[T], out: &mut [T]) {
    T::run(
        #[inline(always)]
        || {
            multiply(
                n,
                left,
                right,
                Part::All,
                #[inline(always)]
                |i, j, entry| out[i * T::stride(n) + j] = entry,
            )
        },
    )
}

/// `out = left * right` for a product known to be symmetric, which it then is bit for bit.
pub(crate) fn symmetric_product<T: Ring>(n: usize, left: Left<T>, right: &[T], out: &mut [T]) {
    T::run(
        #[inline(always)]
        || {
            multiply(
                n,
                left,
                right,
                Part::Lower,
                #[inline(always)]
                |i, j, entry| {
                    (out[i * T::stride(n) + j], out[j * T::stride(n) + i]) = (entry, entry)
                },
            )
        },
    )
}
