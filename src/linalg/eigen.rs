//! The symmetric eigenproblem, one matrix to a lane: Householder reduction, then QL sweeps.
//!
//! Eigenvalues are accurate relative to the largest. Entries must be at most about 1e100.

use super::lanes::Lanes;
use super::rows;

/// Keeps divisions defined where a lane has nothing left to do. Its square is still normal.
const TINY: f64 = 1e-140;

/// The sweeps allowed for one eigenvalue; two or three are usual.
const SWEEPS: usize = 60;

/// Reads the lower triangle of `a`, whose largest entry is about 1. Writes the eigenvalues, and if
/// `wants_vectors`, leaves the eigenvectors in the rows of `a`. `work` holds `2n` items.
/// False if they did not converge, which takes a NaN.
#[inline(always)]
pub(crate) fn symmetric<L: Lanes>(
    a: &mut [L],
    n: usize,
    wants_vectors: bool,
    values: &mut [L],
    work: &mut [L],
) -> bool {
    let (couplings, temp) = work[..2 * n].split_at_mut(n);
    reduce(a, n, values, couplings, temp);
    if wants_vectors {
        accumulate(a, n);
    }
    let mut size = L::zeroed();
    for (value, coupling) in values.iter().zip(&*couplings) {
        size = size.max(value.abs() + coupling.abs());
    }
    let negligible = size * L::splat(0.5 * f64::EPSILON);
    for first in 0..n - 1 {
        for sweeps in 0.. {
            if couplings[first].abs().at_most(negligible).all() {
                break;
            }
            if sweeps == SWEEPS {
                return false;
            }
            let shift = next_shift(&values[first..n], &mut couplings[first..], negligible);
            sweep(a, n, wants_vectors, [values, couplings], first, shift);
        }
    }
    true
}

/// Reduces `a` to a tridiagonal matrix; `couplings[i]` joins `i` and `i + 1`. Row `i` keeps the
/// Householder vector `u` of its reflection `I - uuᵀ`.
#[inline(always)]
fn reduce<L: Lanes>(a: &mut [L], n: usize, values: &mut [L], couplings: &mut [L], p: &mut [L]) {
    let stride = L::stride(n);
    for i in (2..n).rev() {
        let (block, rest) = a.split_at_mut(i * stride);
        let (u, p) = (&mut rest[..i], &mut p[..i]);
        let length = rows::dot(u, u).sqrt().copysign(u[i - 1]);
        couplings[i - 1] = L::zeroed() - length;
        u[i - 1] = u[i - 1] + length;
        let is_reduced = length.abs().at_most(L::splat(TINY));
        rows::scale(u, is_reduced.select(L::zeroed(), L::splat(1.0) / (length * u[i - 1]).sqrt()));
        for j in 0..i {
            let row = &block[j * stride..][..=j];
            p[j] = rows::dot(row, u);
            rows::subtract(&mut p[..j], L::zeroed() - u[j], row);
        }
        rows::subtract(p, L::splat(0.5) * rows::dot(p, u), u);
        for j in 0..i {
            let (uj, pj) = (u[j], p[j]);
            for ((entry, &u), &p) in block[j * stride..][..=j].iter_mut().zip(&*u).zip(&*p) {
                *entry = entry.minus(uj, p).minus(pj, u);
            }
        }
    }
    for (i, value) in values[..n].iter_mut().enumerate() {
        *value = a[i * stride + i];
    }
    couplings[n - 1] = L::zeroed();
    if n > 1 {
        couplings[0] = a[stride];
    }
}

/// Replaces the Householder vectors by the product of their reflections.
#[inline(always)]
fn accumulate<L: Lanes>(a: &mut [L], n: usize) {
    let stride = L::stride(n);
    for i in 0..n {
        let (block, rest) = a.split_at_mut(i * stride);
        for j in 0..i {
            let row = &mut block[j * stride..][..=i];
            if i >= 2 {
                let along = rows::dot(&rest[..i], row);
                rows::subtract(row, along, &rest[..i]);
            }
            row[i] = L::zeroed();
        }
        for entry in &mut rest[..i] {
            *entry = L::zeroed();
        }
        rest[i] = L::splat(1.0);
    }
}

/// Wilkinson's shift for each lane's first open eigenvalue, so that a lane that is ahead of the
/// others keeps making progress.
#[inline(always)]
fn next_shift<L: Lanes>(values: &[L], couplings: &mut [L], negligible: L) -> L {
    let (mut top, mut next, mut coupling) = (values[0], values[1], L::zeroed());
    for k in (0..(values.len() - 1).min(if L::WIDTH == 1 { 1 } else { 4 })).rev() {
        let is_done = couplings[k].abs().at_most(negligible);
        couplings[k] = is_done.select(L::zeroed(), couplings[k]);
        top = is_done.select(top, values[k]);
        next = is_done.select(next, values[k + 1]);
        coupling = is_done.select(coupling, couplings[k]);
    }
    let (half_gap, square) = (L::splat(0.5) * (next - top), coupling * coupling);
    let root = (square.plus(half_gap, half_gap) + L::splat(TINY * TINY)).sqrt();
    top - square / (half_gap + root.copysign(half_gap))
}

/// One QL step on rows `first..n`. The shift is explicit, because an implicit one would be lost at
/// a zero coupling, and the lanes have theirs in different places.
#[inline(always)]
fn sweep<L: Lanes>(
    vectors: &mut [L],
    n: usize,
    wants_vectors: bool,
    [values, couplings]: [&mut [L]; 2],
    first: usize,
    shift: L,
) {
    let (values, couplings) = (&mut values[..n], &mut couplings[..n]);
    let (mut c, mut s, mut pivot) = (L::splat(1.0), L::zeroed(), values[n - 1] - shift);
    for i in (first..n - 1).rev() {
        pivot = pivot + L::splat(TINY).copysign(pivot);
        let (coupling, diagonal) = (couplings[i], values[i] - shift);
        let (turned_coupling, turned_pivot) = (c * coupling, c * pivot);
        let length = (coupling * coupling).plus(pivot, pivot).sqrt();
        let inverse = L::splat(1.0) / length;
        couplings[i + 1] = s * length;
        (c, s) = (pivot * inverse, coupling * inverse);
        pivot = (pivot * diagonal).minus(coupling, turned_coupling) * inverse;
        values[i + 1] = turned_pivot.plus(s, (c * turned_coupling).plus(s, diagonal)) + shift;
        if wants_vectors {
            let (upper, lower) = rows::two(vectors, n, i, i + 1);
            rows::rotate(upper, lower, c, s);
        }
    }
    (couplings[first], values[first]) = (s * pivot, shift.plus(c, pivot));
}
