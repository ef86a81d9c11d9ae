//! A caller's SPD matrices, read, checked and factored as many at a time as a layout holds.

use super::state::{CONDITION_LIMIT, DIAGONAL_RANGE};
use crate::linalg::field::Field;
use crate::linalg::lanes::{Lanes, Mask, Real};
use crate::linalg::layout::{Doubles, Pack, each_row, kernel};
use crate::linalg::{square, triangular};
use crate::manifold::symmetry;
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;

/// The checks here are the stricter by this factor, and the manifold then has the last word.
const MARGIN: f64 = 0.5;

/// The matrix in each lane of a batch that starts with item `first`. Copies of the last fill it.
#[inline(always)]
pub(crate) fn items<'a>(data: &'a [f64], len: usize, first: usize) -> impl Fn(usize) -> &'a [f64] {
    #[inline(always)]
    move |lane| &data[((first + lane) * len).min(data.len() - len)..][..len]
}

/// 1 in the lanes where two packed triangles differ, and 0 in the others.
#[inline(always)]
pub(crate) fn differs<M: Doubles>(a: &[Pack<M>], b: &[Pack<M>]) -> M::Real {
    let (zero, one) = (M::Real::zeroed(), M::Real::splat(1.0));
    let first = M::Field::size::<M::Real>(M::entry(a, 0) - M::entry(b, 0));
    if M::Real::splat(f64::MIN_POSITIVE).at_most(first).all() {
        return one;
    }
    let mut difference = M::RealPack::zeroed();
    for (&a, &b) in a.iter().zip(b) {
        difference = difference + M::Field::size(a - b);
    }
    M::reduce_real(difference).at_most(zero).select(zero, one)
}

pub(crate) struct Batch<'a, M: Doubles> {
    m: M,
    /// The packs that hold the upper triangle of the Hermitian part.
    pub matrix: &'a mut [Pack<M>],
    /// `R`
    pub factor: &'a mut [Pack<M>],
    /// `R⁻¹`
    pub inverse: &'a mut [Pack<M>],
    /// The square roots of the diagonal.
    roots: &'a mut [M::Real],
}

impl<'a, M: Doubles> Batch<'a, M> {
    /// The packs that it takes.
    #[inline(always)]
    pub(crate) fn len(m: M) -> usize {
        3 * m.len() + m.stride()
    }

    #[inline(always)]
    pub(crate) fn new(m: M, memory: &'a mut [Pack<M>]) -> Self {
        let [matrix, factor, inverse, roots] =
            split_into(memory, [m.len(), m.len(), m.len(), m.stride()]);
        Self {
            m,
            matrix,
            factor,
            inverse,
            roots: &mut bytemuck::cast_slice_mut(roots)[..m.packs() * M::LEN],
        }
    }

    /// Reads and factors each lane's item. False if one may be invalid.
    #[inline(always)]
    pub(crate) fn load<'d>(&mut self, item: impl Fn(usize) -> &'d [f64]) -> bool {
        self.read(item) & self.factorise()
    }

    /// Reads each lane's item. False if one may not be Hermitian.
    #[inline(always)]
    pub(crate) fn read<'d>(&mut self, item: impl Fn(usize) -> &'d [f64]) -> bool {
        let m = self.m;
        square::gather(m, item, self.matrix);
        kernel!(m, {
            square::adjoint(m, self.matrix, self.factor);
            self.find_roots();
            let roots = bytemuck::cast_slice::<_, M::RealPack>(self.roots);
            let mut is_hermitian = M::RealPack::zeroed().at_most(M::RealPack::zeroed());
            each_row!(m, |i| {
                let allowed =
                    M::spread_real(M::Real::splat(MARGIN * symmetry::TOLERANCE) * self.roots[i]);
                let (row, mirrored) = (m.row_mut(self.matrix, i), m.row(self.factor, i));
                for c in i / M::LEN..m.packs() {
                    let asymmetry = row[c] - mirrored[c];
                    for part in 0..M::Field::PARTS {
                        let size = M::Field::part::<M::RealPack>(asymmetry, part).abs();
                        is_hermitian = is_hermitian.and(size.at_most(allowed * roots[c]));
                    }
                    row[c] = M::Field::plus_scaled(mirrored[c], M::RealPack::splat(0.5), asymmetry);
                }
            });
            is_hermitian.all()
        })
    }

    #[inline(always)]
    fn find_roots(&mut self) {
        for i in 0..self.m.order() {
            self.roots[i] = self.m.diagonal(self.matrix, i).sqrt();
        }
        self.roots[self.m.order()..].fill(Zeroable::zeroed());
    }

    /// Factors a matrix that was written to its place. False if one may be out of range.
    #[inline(always)]
    pub(crate) fn check(&mut self) -> bool {
        kernel!(self.m, self.find_roots());
        self.factorise()
    }

    /// [`Self::check`] for a matrix whose factor was written too.
    #[inline(always)]
    pub(crate) fn check_factored(&mut self) -> bool {
        kernel!(self.m, self.find_roots());
        self.invert()
    }

    /// Writes the matrix, its factor and the factor's inverse, as far as they fit in each lane's `len`
    /// doubles of `out`. `temp` has room for a matrix.
    #[inline(always)]
    pub(crate) fn store(&self, temp: &mut [Pack<M>], len: usize, out: &mut [f64]) {
        let m = self.m;
        kernel!(m, {
            square::adjoint(m, self.matrix, temp);
            square::mirror(m, temp);
            for (lane, out) in out.chunks_exact_mut(len).take(M::MATRICES).enumerate() {
                let places = out.chunks_exact_mut(m.order().pow(2) * M::Field::PARTS);
                for (matrix, out) in [&*temp, self.factor, self.inverse].into_iter().zip(places) {
                    square::store_lane(m, matrix, lane, out);
                }
            }
        })
    }

    #[inline(always)]
    fn factorise(&mut self) -> bool {
        let m = self.m;
        kernel!(m, {
            for i in 0..m.order() {
                let first = i / M::LEN;
                m.row_mut(self.factor, i)[first..].copy_from_slice(&m.row(self.matrix, i)[first..]);
            }
            triangular::cholesky(m, self.factor);
        });
        self.invert()
    }

    /// Inverts the factor. False if a matrix may be out of range.
    #[inline(always)]
    fn invert(&mut self) -> bool {
        let m = self.m;
        kernel!(m, {
            triangular::invert(m, self.factor, self.inverse);
            let condition = triangular::condition(
                m,
                self.inverse,
                #[inline(always)]
                |i| self.roots[i],
            );
            let mut is_valid = condition.at_most(M::Real::splat(MARGIN * CONDITION_LIMIT));
            for i in 0..m.order() {
                let (entry, [least, most]) = (m.diagonal(self.matrix, i), DIAGONAL_RANGE);
                is_valid = is_valid
                    .and(M::Real::splat(least).at_most(entry))
                    .and(entry.at_most(M::Real::splat(most)));
            }
            is_valid.all()
        })
    }
}
