//! Upper triangular factors, `P = RᵀR`. Their results do not depend on the units of the variables.

use super::lanes::Lanes;
use super::rows;

/// Replaces the upper triangle of `a` by its Cholesky factor, and the rest by zeros. A matrix that
/// is not positive definite leaves NaN or zero on the diagonal.
#[inline(always)]
pub(crate) fn cholesky<L: Lanes>(a: &mut [L], n: usize) {
    for i in 0..n {
        for k in 0..i {
            let (known, row) = rows::two(a, n, k, i);
            rows::subtract(&mut row[i..], known[i], &known[i..]);
        }
        let row = &mut a[i * L::stride(n)..][..n];
        let pivot = row[i].sqrt();
        for entry in &mut row[..i] {
            *entry = L::zeroed();
        }
        rows::scale(&mut row[i + 1..], L::splat(1.0) / pivot);
        row[i] = pivot;
    }
}

/// `row = row R⁻¹`, for a row that is zero before `first`. `lift` reads the entries of `R`, whose
/// rows are `stride` apart.
#[inline(always)]
pub(crate) fn divide<L: Lanes, T: Copy>(
    row: &mut [L],
    first: usize,
    (r, stride): (&[T], usize),
    lift: impl Fn(T) -> L,
) {
    let n = row.len();
    for k in first..n {
        let divisor = &r[k * stride..][k..n];
        let quotient = row[k] / lift(divisor[0]);
        row[k] = quotient;
        for (entry, &known) in row[k + 1..].iter_mut().zip(&divisor[1..]) {
            *entry = entry.minus(quotient, lift(known));
        }
    }
}

/// Writes `R⁻¹`, and returns the trace of the inverse of the correlation matrix of `RᵀR`: within a
/// factor `n` of its condition number. `diagonal(i)` is the diagonal of `RᵀR`.
#[inline(always)]
pub(crate) fn invert<L: Lanes>(
    r: &[L],
    n: usize,
    diagonal: impl Fn(usize) -> L,
    inverse: &mut [L],
) -> L {
    rows::set_identity(inverse, n);
    let mut trace = L::zeroed();
    for i in 0..n {
        let row = &mut inverse[i * L::stride(n)..][..n];
        divide(
            row,
            i,
            (r, L::stride(n)),
            #[inline(always)]
            |entry| entry,
        );
        let unit = diagonal(i).sqrt();
        for &entry in &row[i..] {
            trace = trace.plus(entry * unit, entry * unit);
        }
    }
    trace
}

/// Writes the upper triangular `R` with `RᵀR = AAᵀ` by Gram-Schmidt, which does not square the
/// condition number as forming `AAᵀ` would. Destroys `a`.
#[inline(always)]
pub(crate) fn factor_of_rows<L: Lanes>(a: &mut [L], n: usize, r: &mut [L]) {
    let stride = L::stride(n);
    r[..n * stride].fill(L::zeroed());
    for i in 0..n {
        let row = &mut a[i * stride..][..n];
        r[i * stride + i] = rows::dot(row, row).sqrt();
        rows::scale(row, L::splat(1.0) / r[i * stride + i]);
        for j in i + 1..n {
            let (unit, later) = rows::two(a, n, i, j);
            r[i * stride + j] = rows::dot(unit, later);
            rows::subtract(later, r[i * stride + j], unit);
        }
    }
}
