//! Hessian products from the eigenvectors of the last pass.
//!
//! In the eigenbasis of a whitened data point, the Hessian of `d²/2` multiplies entry `(i, j)` by
//! `x coth x`, where `x = (ln λᵢ - ln λⱼ)/2`. That of `d` is the same over `d`, less its part along
//! the geodesic. Single precision is enough, since a product only steers the next step.

use crate::linalg::lanes::{Lanes, Ring};
use crate::linalg::packed::triangle;
use crate::linalg::pencil::Pencil;
use crate::linalg::product::{Left, Part, multiply};
use crate::memory::split_into;

/// A batch's record is its eigenvectors, its packed multipliers, and its radial direction.
#[inline(always)]
pub(super) fn record_len<L: Lanes>(n: usize) -> usize {
    n * L::stride(n) + triangle(n) + n
}

/// `inverse_distance` is zero for the mean, which keeps the part along the geodesic.
#[inline(always)]
pub(super) fn record<L: Lanes>(
    pencil: &Pencil<L>,
    coefficient: L,
    inverse_distance: L,
    record: &mut [L::Single],
) {
    let n = pencil.n;
    let [vectors, multipliers, radial] = split_into(record, [n * L::stride(n), triangle(n), n]);
    for (single, entry) in vectors.iter_mut().zip(&*pencil.vectors) {
        *single = entry.narrow();
    }
    let length = coefficient.sqrt() * inverse_distance;
    for i in 0..n {
        let (ratio, logarithm) = (pencil.ratios[i], pencil.logarithms[i]);
        for j in 0..i {
            let x = L::splat(0.5) * (logarithm - pencil.logarithms[j]);
            let coth = (ratio + pencil.ratios[j]) / (ratio - pencil.ratios[j]);
            let multiplier = x.abs().at_most(L::splat(1e-4)).select(L::splat(1.0), x * coth);
            multipliers[triangle(i) + j] = (coefficient * multiplier).narrow();
        }
        multipliers[triangle(i) + i] = coefficient.narrow();
        radial[i] = (length * logarithm).narrow();
    }
}

/// Writes to `sum` the packed product of `v` with the Hessians in `records`.
pub(super) fn apply<L: Lanes>(
    n: usize,
    records: &[L::Single],
    v: &[f64],
    sum: &mut [f64],
    scratch: &mut [L::Single],
) {
    match n {
        2 => L::run(
            #[inline(always)]
            || apply_order::<L>(2, records, v, sum, scratch),
        ),
        3 => L::run(
            #[inline(always)]
            || apply_order::<L>(3, records, v, sum, scratch),
        ),
        n => L::run(
            #[inline(always)]
            || apply_order::<L>(n, records, v, sum, scratch),
        ),
    }
}

#[inline(always)]
fn apply_order<L: Lanes>(
    n: usize,
    records: &[L::Single],
    v: &[f64],
    sum: &mut [f64],
    scratch: &mut [L::Single],
) {
    let stride = L::stride(n);
    let [spread, half, turned] = split_into(scratch, [n * stride; 3]);
    for (row, v) in spread.chunks_exact_mut(stride).zip(v.chunks_exact(n)) {
        for (entry, &v) in row.iter_mut().zip(v) {
            *entry = Ring::splat(v);
        }
    }
    sum.fill(0.0);
    for record in records.chunks_exact(record_len::<L>(n)) {
        let (vectors, rest) = record.split_at(n * stride);
        let (multipliers, radial) = rest.split_at(triangle(n));
        let mut along = <L::Single>::splat(0.0);
        multiply(
            n,
            Left::Plain(vectors),
            spread,
            Part::All,
            #[inline(always)]
            |i, j, entry| half[j * stride + i] = entry,
        );
        multiply(
            n,
            Left::Plain(vectors),
            half,
            Part::Lower,
            #[inline(always)]
            |i, j, entry| {
                let weighted = entry * multipliers[triangle(i) + j];
                (turned[i * stride + j], turned[j * stride + i]) = (weighted, weighted);
                if i == j {
                    along = along.plus(entry, radial[i]);
                }
            },
        );
        for (i, &radial) in radial.iter().enumerate() {
            turned[i * stride + i] = turned[i * stride + i] - along * radial;
        }
        multiply(
            n,
            Left::Plain(turned),
            vectors,
            Part::All,
            #[inline(always)]
            |i, j, entry| half[i * stride + j] = entry,
        );
        multiply(
            n,
            Left::Transposed(vectors),
            half,
            Part::Lower,
            #[inline(always)]
            |i, j, entry| sum[triangle(i) + j] += entry.sum(),
        );
    }
}
