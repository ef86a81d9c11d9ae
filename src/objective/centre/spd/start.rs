//! The start for a centre of SPD matrices, from the inverses that validate them.
//!
//! It is the midpoint of the arithmetic and harmonic means of the matrices scaled to determinant 1,
//! scaled back to the determinant that the true mean has.

use crate::linalg::lanes::{Lanes, Real, Ring};
use crate::linalg::layout::{Doubles, Pack, enter, kernel};
use crate::linalg::pencil::Pencil;

use crate::linalg::{exponential, rows, square, triangular};
use crate::manifold::spd::batch::Batch;
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;

/// A start needs few digits.
const ACCURACY: f64 = 1e-9;

/// Weighted sums over the data.
pub(super) struct Summary<'a, M: Doubles> {
    m: M,
    /// The upper triangle of the sum of the matrices.
    pub arithmetic: &'a mut [Pack<M>],
    /// The lower triangle of the sum of their inverses.
    pub harmonic: &'a mut [Pack<M>],
    pub log_determinant: M::Real,
}

impl<'a, M: Doubles> Summary<'a, M> {
    /// An empty one, in two matrices of `memory`.
    #[inline(always)]
    pub(super) fn new(m: M, memory: &'a mut [Pack<M>]) -> Self {
        memory[..2 * m.len()].fill(Zeroable::zeroed());
        let [arithmetic, harmonic] = split_into(memory, [m.len(); 2]);
        Self { m, arithmetic, harmonic, log_determinant: Zeroable::zeroed() }
    }

    /// Adds a factored batch, and overwrites its matrix.
    #[inline(always)]
    pub(super) fn add(&mut self, batch: &mut Batch<M>, weight: M::Real) {
        let m = self.m;
        kernel!(m, {
            let logarithm = triangular::log_determinant(m, batch.factor);
            self.log_determinant = self.log_determinant.plus(weight, logarithm);
            let size = (logarithm * M::Real::splat((m.order() as f64).recip())).exp();
            let coefficient = weight / size;
            for i in 0..m.order() {
                let first = i / M::LEN;
                rows::add_scaled::<M>(
                    &mut m.row_mut(self.arithmetic, i)[first..],
                    coefficient,
                    &m.row(batch.matrix, i)[first..],
                );
            }
            square::adjoint(m, batch.inverse, batch.matrix);
            triangular::inverse_of(m, batch.inverse, batch.matrix)
                .scaled(weight * size)
                .add_to(self.harmonic);
        })
    }

    /// Writes the start, and uses up the sums. It may be out of range, if the result is false or not.
    #[inline(always)]
    pub(super) fn write_start(self, pencil: &mut Pencil<M>, out: &mut [Pack<M>]) -> bool {
        let Self { m, arithmetic: r, harmonic, log_determinant } = self;
        enter!(m, {
            square::mirror(m, harmonic);
            triangular::cholesky(m, harmonic);
            triangular::invert(m, harmonic, out);
            square::adjoint(m, out, harmonic);
            triangular::inverse_of(m, out, harmonic).write_hermitian(pencil.far);
            triangular::cholesky(m, pencil.far);

            triangular::cholesky(m, r);
            triangular::invert(m, r, out);
            pencil.whiten(0, out);
            let is_found = pencil.finish(0, ACCURACY, true);
            let (half, mut excess) =
                (M::Real::splat(0.5), triangular::log_determinant(m, r) - log_determinant);
            for &logarithm in &*pencil.logarithms {
                excess = excess.plus(half, logarithm);
            }
            excess = excess * M::Real::splat((m.order() as f64).recip());
            for (value, &logarithm) in pencil.eigen.values.iter_mut().zip(&*pencil.logarithms) {
                *value = half * logarithm - excess;
            }
            exponential::end_point(m, &mut pencil.eigen, r, out);
            is_found
        })
    }
}
