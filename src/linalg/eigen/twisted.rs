//! Eigenvectors from eigenvalues, by twisted factorisations of the
//! tridiagonal matrix. That takes `n²` operations, where the rotations of QL sweeps take `n³`.

use super::householder::{phase, reflect};
use super::tridiagonal::{TINY, Tridiagonal};
use crate::linalg::field::Field;
use crate::linalg::lanes::{Lanes, Mask, Real, Ring};
use crate::linalg::layout::{Doubles, Pack, kernel};
use crate::linalg::{rows, square};
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;

/// The registers of eigenvectors found at once.
const STRIP: usize = 4;

/// The packs of work memory for each unit of order.
#[inline(always)]
pub(super) fn work<M: Doubles>() -> usize {
    3 * STRIP.div_ceil(M::REGISTERS)
}

/// A residual beyond this many roundings for each unit of order means that an eigenvalue was off.
const LARGEST_RESIDUAL: f64 = 4.0 * f64::EPSILON;

/// Vectors that overlap by more belong to eigenvalues that rounding cannot tell apart.
const LARGEST_OVERLAP: f64 = 1e-2;

pub(super) struct Reduced<'a, M: Doubles> {
    pub m: M,
    pub reflections: &'a [Pack<M>],
    pub phases: &'a [Pack<M>],
    pub t: &'a Tridiagonal<'a, M::Real>,
    /// In ascending order, with zeros to the end of the last pack.
    pub values: &'a [M::RealPack],
}

impl<M: Doubles> Reduced<'_, M> {
    /// Writes the conjugates of the eigenvectors to the rows of `vectors`, orthogonal to within
    /// `overlap`. False if eigenvalues are too close for that.
    #[inline(always)]
    pub(super) fn vectors(
        &self,
        overlap: f64,
        vectors: &mut [Pack<M>],
        temp: &mut [Pack<M>],
        work: &mut [Pack<M>],
    ) -> bool {
        let m = self.m;
        kernel!(m, {
            let (mut first, mut residual) = (0, M::RealPack::zeroed());
            let out = if M::LEN == 1 { &mut *vectors } else { &mut *temp };
            while first < m.packs() {
                let left = m.packs() - first;
                first += if const { M::REGISTERS == 1 && M::LEN > 1 } && (left == 4 || left > 6) {
                    self.strip::<STRIP>(first, &mut residual, out, work)
                } else if const { M::REGISTERS == 1 && M::LEN > 1 } && left > 2 {
                    self.strip::<3>(first, &mut residual, out, work)
                } else if const { M::REGISTERS <= 2 } && left > 1 {
                    self.strip::<2>(first, &mut residual, out, work)
                } else {
                    self.strip::<1>(first, &mut residual, out, work)
                };
            }
            let size = self.t.size();
            let limit = M::Real::splat(LARGEST_RESIDUAL * (m.order() as f64 + 20.0)) * size;
            if !residual.at_most(M::spread_real(limit)).all() {
                return false;
            }
            if const { M::LEN > 1 } {
                square::adjoint(m, temp, vectors);
            }
            let mut largest = M::Real::splat(TINY).plus(M::Real::splat(f64::EPSILON), size);
            for &residual in bytemuck::cast_slice(residual.values()) {
                largest = largest.max(residual);
            }
            // Two vectors overlap by at most the sum of their residuals over their gap.
            self.orthogonalise(largest * M::Real::splat(2.0 / overlap), vectors)
        })
    }

    /// Writes some eigenvectors, and raises `residual` to theirs. They go to columns, or straight to
    /// rows if a pack is one entry.
    #[inline(always)]
    fn strip<const PACKS: usize>(
        &self,
        first: usize,
        residual: &mut M::RealPack,
        out: &mut [Pack<M>],
        work: &mut [Pack<M>],
    ) -> usize {
        let (m, n) = (self.m, self.m.order());
        let [columns, above, below] = split_into(work, [n * PACKS; 3]);
        let above =
            &mut bytemuck::cast_slice_mut::<_, M::RealPack>(above).as_chunks_mut::<PACKS>().0[..n];
        let below =
            &mut bytemuck::cast_slice_mut::<_, M::RealPack>(below).as_chunks_mut::<PACKS>().0[..n];
        let columns = &mut columns.as_chunks_mut::<PACKS>().0[..n];
        let mut shifts = [M::RealPack::zeroed(); PACKS];
        shifts.copy_from_slice(&self.values[first..][..PACKS]);
        let (defects, squares) = self.solve(shifts, above, below);
        let mut units = squares;
        for c in 0..PACKS {
            let filled = n - (first + c) * M::LEN;
            units[c] = M::Field::part(
                M::only(M::Field::real(squares[c].sqrt().recip()), 0..filled.min(M::LEN)),
                0,
            );
            // A sum keeps a NaN, which a maximum may lose.
            *residual = residual.max(defects[c] * units[c]) + units[c] * M::RealPack::zeroed();
        }
        for (k, (column, z)) in columns.iter_mut().zip(&*above).enumerate() {
            let phase = M::spread(phase::<M>(self.phases, k));
            for c in 0..PACKS {
                column[c] = M::Field::scaled(phase, z[c] * units[c]);
            }
        }
        reflect(m, self.reflections, columns);
        for (k, column) in columns.iter().enumerate() {
            for (c, &pack) in column.iter().enumerate() {
                match M::LEN {
                    1 => out[(first + c) * m.stride() + k] = pack.conj(),
                    _ => out[k * m.stride() + first + c] = pack,
                }
            }
        }
        PACKS
    }

    /// Solves `(T - λ)z = γe` for the unit vector `e` that makes `γ` least, with `z` equal to 1
    /// there. Leaves `z` in `above`, and returns `|γ|` and `‖z‖²`.
    #[inline(always)]
    fn solve<const PACKS: usize>(
        &self,
        shifts: [M::RealPack; PACKS],
        above: &mut [[M::RealPack; PACKS]],
        below: &mut [[M::RealPack; PACKS]],
    ) -> ([M::RealPack; PACKS], [M::RealPack; PACKS]) {
        let (n, zero, one) = (above.len(), M::RealPack::zeroed(), M::RealPack::splat(1.0));
        let (diagonal, couplings) = (&self.t.diagonal[..n], &self.t.couplings[..n]);
        let tiny = M::RealPack::splat(TINY);
        // `above[k]` is `-z[k] / z[k + 1]` above the twist, and `below[k]` is `-z[k] / z[k - 1]`.
        let mut carried = [zero; PACKS];
        for k in 0..n {
            let (d, e) = (M::spread_real(diagonal[k]), M::spread_real(couplings[k]));
            for c in 0..PACKS {
                let pivot = d - shifts[c] - carried[c];
                below[k][c] = pivot;
                above[k][c] = e / (pivot + tiny.copysign(pivot));
                carried[c] = e * above[k][c];
            }
        }
        let (mut least, mut twist) = ([M::RealPack::splat(f64::INFINITY); PACKS], [zero; PACKS]);
        carried = [zero; PACKS];
        for k in (0..n).rev() {
            let (d, place) = (M::spread_real(diagonal[k]), M::RealPack::splat(f64::from(k as i32)));
            let e = M::spread_real(couplings[if k > 0 { k - 1 } else { n - 1 }]);
            for c in 0..PACKS {
                let defect = (below[k][c] - carried[c]).abs();
                twist[c] = defect.at_most(least[c]).select(place, twist[c]);
                least[c] = least[c].min(defect);
                let pivot = d - shifts[c] - carried[c];
                below[k][c] = e / (pivot + tiny.copysign(pivot));
                carried[c] = e * below[k][c];
            }
        }
        let (mut z, mut squares) = ([zero; PACKS], [zero; PACKS]);
        for k in (0..n).rev() {
            let place = M::RealPack::splat(f64::from(k as i32));
            for c in 0..PACKS {
                z[c] = twist[c].at_most(place).select(one, zero.minus(above[k][c], z[c]));
                above[k][c] = z[c];
            }
        }
        for k in 0..n {
            let place = M::RealPack::splat(f64::from(k as i32));
            for c in 0..PACKS {
                z[c] = place.at_most(twist[c]).select(above[k][c], zero.minus(below[k][c], z[c]));
                above[k][c] = z[c];
                squares[c] = squares[c].plus(z[c], z[c]);
            }
        }
        (least, squares)
    }

    /// Makes each vector orthogonal to the earlier ones whose eigenvalues are within `gap`.
    #[inline(always)]
    fn orthogonalise(&self, gap: M::Real, vectors: &mut [Pack<M>]) -> bool {
        let (m, values) = (self.m, bytemuck::cast_slice::<_, M::Real>(self.values));
        for i in 1..m.order() {
            let (mut removed, mut j) = (M::Real::zeroed(), i);
            while j > 0 && !gap.at_most(values[i] - values[j - 1]).all() {
                j -= 1;
                let (earlier, vector) = m.two_rows(vectors, j, i);
                let along = rows::dot::<M>(earlier, vector);
                rows::subtract::<M>(vector, along, earlier);
                removed = M::Field::plus_inner(removed, along, along);
            }
            if j < i {
                if !removed.at_most(M::Real::splat(LARGEST_OVERLAP * LARGEST_OVERLAP)).all() {
                    return false;
                }
                rows::scale::<M>(
                    m.row_mut(vectors, i),
                    (M::Real::splat(1.0) - removed).sqrt().recip(),
                );
            }
        }
        true
    }
}
