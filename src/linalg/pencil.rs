//! The eigenvalues of one positive definite matrix relative to another, from their factors.
//!
//! For a far matrix `SᴴS` and a near one `RᴴR`, they are those of `GᴴG` with `G = SR⁻¹`.

use super::eigen::Eigen;

use super::lanes::{Lanes, Mask, Real, view_mut};
use super::layout::{Doubles, Pack, enter, kernel};
use super::product::{Product, Sparsity, gram};
use super::{jacobi, rows, square};
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;

/// The memory of the decompositions. Each slot is whitened, then all are solved together, and then
/// each is finished and used.
pub(crate) struct Pencil<'a, M: Doubles> {
    m: M,
    /// For each slot, `G` over a common factor, and then a row that starts with that factor.
    quotients: &'a mut [Pack<M>],
    /// The place for `S`.
    pub far: &'a mut [Pack<M>],
    /// The last finished pencil's eigenvectors, and its eigenvalues over a common factor.
    pub eigen: Eigen<'a, M>,
    /// The logarithms of its eigenvalues, and zeros to the end of their last pack.
    pub logarithms: &'a mut [M::Real],
}

impl<'a, M: Doubles> Pencil<'a, M> {
    #[inline(always)]
    fn lens(m: M, slots: usize) -> [usize; 4] {
        [Eigen::len(m, slots), slots * (m.len() + m.stride()), m.len(), m.stride()]
    }

    /// The packs that it takes.
    #[inline(always)]
    pub(crate) fn len(m: M, slots: usize) -> usize {
        Self::lens(m, slots).iter().sum()
    }

    #[inline(always)]
    pub(crate) fn new(m: M, slots: usize, memory: &'a mut [Pack<M>]) -> Self {
        let [eigen, quotients, far, logarithms] = split_into(memory, Self::lens(m, slots));
        let logarithms = &mut view_mut(logarithms)[..m.packs() * M::LEN];
        Self { m, quotients, far, eigen: Eigen::new(m, slots, eigen), logarithms }
    }

    #[inline(always)]
    fn slot(m: M, quotients: &mut [Pack<M>], slot: usize) -> (&mut [Pack<M>], &mut M::Real) {
        let (quotient, rest) = quotients[slot * (m.len() + m.stride())..].split_at_mut(m.len());
        (quotient, &mut bytemuck::cast_slice_mut(rest)[0])
    }

    /// A slot's `G`, over the root of the eigenvalues' common factor.
    #[inline(always)]
    pub(crate) fn quotient(&mut self, slot: usize) -> (&mut [Pack<M>], &mut Eigen<'a, M>) {
        (Self::slot(self.m, self.quotients, slot).0, &mut self.eigen)
    }

    /// Starts on the far factor that is in its place, given `R⁻¹`.
    #[inline(always)]
    pub(crate) fn whiten(&mut self, slot: usize, near_inverse: &[Pack<M>]) {
        let m = self.m;
        kernel!(m, {
            let (quotient, size) = Self::slot(m, self.quotients, slot);
            *size = m.diagonal(self.far, 0) * m.diagonal(near_inverse, 0);
            Product::of(m, self.far, near_inverse)
                .with_sparsity(Sparsity::Upper, Sparsity::Upper)
                .scaled(size.recip())
                .write(quotient);
            gram(m, quotient).write(self.eigen.matrix(slot));
            self.eigen.reduce(slot);
        })
    }

    /// Finds a slot's logarithms, good to about `accuracy`. False if the eigenvalues are more than
    /// 1e300 apart.
    #[inline(always)]
    pub(crate) fn finish(&mut self, slot: usize, accuracy: f64, wants_vectors: bool) -> bool {
        let (m, n) = (self.m, self.m.order());
        kernel!(m, {
            let converged = match wants_vectors {
                true => self.eigen.find_vectors(slot, accuracy),
                false => self.eigen.find_values(slot),
            };
            let (quotient, size) = Self::slot(m, self.quotients, slot);
            let is_accurate = converged && self.eigen.resolves_least(accuracy);
            if !is_accurate
                && !decompose_carefully(m, (quotient, size), self.eigen.vectors, self.eigen.values)
            {
                return false;
            }
            let offset = M::spread_real(M::Real::splat(2.0) * size.ln());
            let ratios = bytemuck::cast_slice::<_, M::RealPack>(self.eigen.values);
            for (logarithm, ratio) in
                bytemuck::cast_slice_mut(self.logarithms).iter_mut().zip(ratios)
            {
                *logarithm = ratio.ln() + offset;
            }
            self.logarithms[n..].fill(Zeroable::zeroed());
            M::Real::splat(f64::MIN_POSITIVE)
                .at_most(*size)
                .and(size.at_most(M::Real::splat(f64::MAX)))
                .all()
        })
    }

    /// The distance between the two matrices.
    #[inline(always)]
    pub(crate) fn distance(&self) -> M::Real {
        M::reduce_real(rows::squares(bytemuck::cast_slice(self.logarithms))).sqrt()
    }

    /// Adds the lower triangle of `weight * log(GᴴG)` to `sum`.
    #[inline(always)]
    pub(crate) fn add_logarithm(&mut self, weight: M::Real, sum: &mut [Pack<M>]) {
        let (m, logarithms) = (self.m, &*self.logarithms);
        kernel!(m, {
            // A common part would magnify what twisted factorisations leave of overlaps.
            let common = if M::LEN > 1 { logarithms[m.order() / 2] } else { Zeroable::zeroed() };
            self.eigen.add_function(
                #[inline(always)]
                |_, i| weight * (logarithms[i] - common),
                sum,
            );
            if M::LEN > 1 {
                square::add_identity(m, sum, weight * common);
            }
        })
    }

    /// Writes `weight * log(GᴴG)`.
    #[inline(always)]
    pub(crate) fn write_logarithm(&mut self, weight: M::Real, out: &mut [Pack<M>]) {
        out[..self.m.len()].fill(Zeroable::zeroed());
        self.add_logarithm(weight, out);
        square::mirror(self.m, out);
    }
}

/// For eigenvalues too far apart to be found from `GᴴG`.
fn decompose_carefully<M: Doubles>(
    m: M,
    (quotient, size): (&mut [Pack<M>], &mut M::Real),
    vectors: &mut [Pack<M>],
    values: &mut [M::Real],
) -> bool {
    enter!(m, *size = *size * square::normalise(m, quotient));
    vectors.copy_from_slice(quotient);
    jacobi::decompose(m, vectors, values, &mut [])
}
