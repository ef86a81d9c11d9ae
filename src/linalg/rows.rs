//! Operations on the rows of matrices of lanes, to be inlined into kernels.

use super::lanes::{Lanes, Ring};

#[inline(always)]
fn dot_in_chains<L: Ring, const CHAINS: usize>(a: &[L], b: &[L]) -> L {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<CHAINS>(), b[..a.len()].as_chunks::<CHAINS>());
    let mut sums = [L::zeroed(); CHAINS];
    if !a.is_empty() {
        for (a, b) in a.iter().zip(b) {
            for k in 0..CHAINS {
                sums[k] = sums[k].plus(a[k], b[k]);
            }
        }
        let mut live = CHAINS;
        while live > 1 {
            live /= 2;
            for k in 0..live {
                sums[k] = sums[k] + sums[k + live];
            }
        }
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sums[0] = sums[0].plus(a, b);
    }
    sums[0]
}

/// The dot product over the length of `a`.
#[inline(always)]
pub(crate) fn dot<L: Ring>(a: &[L], b: &[L]) -> L {
    if L::WIDTH == 1 { dot_in_chains::<L, 8>(a, b) } else { dot_in_chains::<L, 2>(a, b) }
}

/// `y -= factor * x`
#[inline(always)]
pub(crate) fn subtract<L: Lanes>(y: &mut [L], factor: L, x: &[L]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y = y.minus(factor, x);
    }
}

#[inline(always)]
pub(crate) fn scale<L: Ring>(y: &mut [L], factor: L) {
    for y in y {
        *y = *y * factor;
    }
}

/// `(x, y) = (cx - sy, sx + cy)`
#[inline(always)]
pub(crate) fn rotate<L: Lanes>(x: &mut [L], y: &mut [L], c: L, s: L) {
    for (x, y) in x.iter_mut().zip(y) {
        (*x, *y) = ((c * *x).minus(s, *y), (s * *x).plus(c, *y));
    }
}

/// Rows `i < j` of a matrix of order `n`.
#[inline(always)]
pub(crate) fn two<L: Ring>(a: &mut [L], n: usize, i: usize, j: usize) -> (&mut [L], &mut [L]) {
    let (above, below) = a.split_at_mut(j * L::stride(n));
    (&mut above[i * L::stride(n)..][..n], &mut below[..n])
}

#[inline(always)]
pub(crate) fn transpose<L: Ring>(a: &mut [L], n: usize) {
    for i in 0..n {
        for j in 0..i {
            a.swap(i * L::stride(n) + j, j * L::stride(n) + i);
        }
    }
}

#[inline(always)]
pub(crate) fn set_identity<L: Ring>(a: &mut [L], n: usize) {
    a[..n * L::stride(n)].fill(L::zeroed());
    for i in 0..n {
        a[i * L::stride(n) + i] = L::splat(1.0);
    }
}
