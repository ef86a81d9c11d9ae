//! Upper triangular factors, `P = RᴴR`. Their results do not depend on the units of the variables.

use super::field::Field;
use super::lanes::{Lanes, Real, Ring};
use super::layout::{Doubles, Pack, each_row, kernel};
use super::product::{Product, Sparsity};
use super::rows;
use bytemuck::Zeroable;

/// Replaces the upper triangle of `a` by its Cholesky factor, and the rest by zeros. A matrix that
/// is not positive definite leaves NaN or zero on the diagonal.
#[inline(always)]
pub(crate) fn cholesky<M: Doubles>(m: M, a: &mut [Pack<M>]) {
    kernel!(m, {
        each_row!(m, |i| {
            let first = i / M::LEN;
            rows::subtract_rows(
                m,
                a,
                (i, first..m.packs()),
                #[inline(always)]
                |_| 0..i,
                #[inline(always)]
                |a, k| m.get(a, k, i).conj(),
            );
            // The root and the division run side by side.
            let (pivot, inverse_square) = (m.diagonal(a, i).sqrt(), m.diagonal(a, i).recip());
            let row = m.row_mut(a, i);
            for pack in &mut row[..first] {
                *pack = Zeroable::zeroed();
            }
            row[first] = M::only(row[first], i % M::LEN..M::LEN);
            rows::scale::<M>(&mut row[(i + 1) / M::LEN..], pivot * inverse_square);
            M::set_entry(row, i, M::Field::real(pivot));
        });
    })
}

/// Writes `R⁻¹`.
#[inline(always)]
pub(crate) fn invert<M: Doubles>(m: M, r: &[Pack<M>], inverse: &mut [Pack<M>]) {
    kernel!(m, {
        let n = m.order();
        each_row!(m, |done| {
            let i = n - 1 - done;
            for pack in m.row_mut(inverse, i) {
                *pack = Zeroable::zeroed();
            }
            let (first, reciprocal) = ((i + 1) / M::LEN, m.diagonal(r, i).recip());
            rows::subtract_rows(
                m,
                inverse,
                (i, first..m.packs()),
                #[inline(always)]
                |columns| i + 1..columns.end.min(n),
                #[inline(always)]
                |_, k| m.get(r, i, k),
            );
            rows::scale::<M>(&mut m.row_mut(inverse, i)[first..], reciprocal);
            m.set(inverse, (i, i), M::Field::real(reciprocal));
        });
    })
}

/// The lower triangle of `P⁻¹`, from `R⁻¹` and its adjoint.
#[inline(always)]
pub(crate) fn inverse_of<'a, M: Doubles>(
    m: M,
    inverse: &'a [Pack<M>],
    adjoint: &'a [Pack<M>],
) -> Product<'a, M> {
    Product::of(m, inverse, adjoint).with_sparsity(Sparsity::Upper, Sparsity::Lower).lower()
}

/// The trace of the inverse of the correlation matrix of `P`, given `R⁻¹` and the square roots of
/// the diagonal of `P`. It is within a factor `n` of that matrix's condition number.
#[inline(always)]
pub(crate) fn condition<M: Doubles>(
    m: M,
    inverse: &[Pack<M>],
    root: impl Fn(usize) -> M::Real,
) -> M::Real {
    let mut trace = M::RealPack::zeroed();
    each_row!(m, |i| {
        let unit = M::spread_real(root(i));
        for &pack in &m.row(inverse, i)[i / M::LEN..] {
            let scaled = M::Field::scaled(pack, unit);
            trace = M::Field::plus_inner(trace, scaled, scaled);
        }
    });
    M::reduce_real(trace)
}

/// `ln det(RᴴR)`, for a diagonal within 1e153 of 1.
#[inline(always)]
pub(crate) fn log_determinant<M: Doubles>(m: M, r: &[Pack<M>]) -> M::Real {
    let mut sum = M::Real::zeroed();
    for i in (0..m.order()).step_by(2) {
        let next = if i + 1 < m.order() { m.diagonal(r, i + 1) } else { M::Real::splat(1.0) };
        sum = sum + (m.diagonal(r, i) * next).ln();
    }
    sum + sum
}

/// Writes the upper triangular `R` with `RᴴR = AAᴴ` by Gram-Schmidt, which does not square the
/// condition number as forming `AAᴴ` would. Destroys `a`.
#[inline(always)]
pub(crate) fn factor_of_rows<M: Doubles>(m: M, a: &mut [Pack<M>], r: &mut [Pack<M>]) {
    kernel!(m, {
        r[..m.len()].fill(Zeroable::zeroed());
        for i in 0..m.order() {
            let row = m.row_mut(a, i);
            let length = rows::inner::<M>(row, row).sqrt();
            m.set(r, (i, i), M::Field::real(length));
            rows::scale::<M>(row, length.recip());
            for j in i + 1..m.order() {
                let (unit, later) = m.two_rows(a, i, j);
                let along = rows::dot::<M>(unit, later);
                m.set(r, (i, j), along.conj());
                rows::subtract::<M>(later, along, unit);
            }
        }
    })
}
