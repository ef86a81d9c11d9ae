//! The eigenvalues of one positive definite matrix relative to another, from their factors.

use super::lanes::Lanes;
use super::product::{Left, Part, multiply};
use super::{eigen, jacobi, rows, triangular};

/// The memory of one decomposition.
pub(crate) struct Pencil<'a, L> {
    pub n: usize,
    /// On entry, the upper triangular factor `S` of the far matrix.
    pub factor: &'a mut [L],
    /// The eigenvectors of `GᵀG` for `G = SR⁻¹`, in rows.
    pub vectors: &'a mut [L],
    /// Its eigenvalues over a common factor.
    pub ratios: &'a mut [L],
    /// The logarithms of its eigenvalues.
    pub logarithms: &'a mut [L],
    work: &'a mut [L],
}

impl<'a, L: Lanes> Pencil<'a, L> {
    pub(crate) fn len(n: usize) -> usize {
        2 * n * L::stride(n) + 4 * n
    }

    #[inline(always)]
    pub(crate) fn new(n: usize, memory: &'a mut [L]) -> Self {
        let (factor, rest) = memory.split_at_mut(n * L::stride(n));
        let (vectors, rest) = rest.split_at_mut(n * L::stride(n));
        let (ratios, rest) = rest.split_at_mut(n);
        let (logarithms, rest) = rest.split_at_mut(n);
        Self { n, factor, vectors, ratios, logarithms, work: &mut rest[..2 * n] }
    }

    /// Replaces the factor by `G = SR⁻¹` over its largest entry, which is returned.
    #[inline(always)]
    pub(crate) fn whiten(&mut self, r: &[f64]) -> L {
        self.whiten_by(
            (r, self.n),
            #[inline(always)]
            |entry| L::splat(entry),
        )
    }

    /// [`Self::whiten`] by a factor whose rows are a stride apart, and whose entries `lift` reads.
    #[inline(always)]
    pub(crate) fn whiten_by<T: Copy>(
        &mut self,
        r: (&[T], usize),
        lift: impl Fn(T) -> L + Copy,
    ) -> L {
        let (n, stride) = (self.n, L::stride(self.n));
        let mut largest = L::zeroed();
        for i in 0..n {
            let row = &mut self.factor[i * stride..][..n];
            triangular::divide(row, i, r, lift);
            for entry in &row[i..] {
                largest = entry.abs().max(largest);
            }
        }
        let unit = L::splat(1.0) / largest;
        for i in 0..n {
            rows::scale(&mut self.factor[i * stride..][i..n], unit);
        }
        largest
    }

    /// Decomposes relative to the near matrix's factor `r`, with the logarithms good to about
    /// `accuracy`. False if the eigenvalues are more than 1e300 apart.
    #[inline(always)]
    pub(crate) fn decompose(&mut self, r: &[f64], accuracy: f64, wants_vectors: bool) -> bool {
        let largest = self.whiten(r);
        self.decompose_whitened(largest, accuracy, wants_vectors)
    }

    /// The rest of [`Self::decompose`], given the result of whitening.
    #[inline(always)]
    pub(crate) fn decompose_whitened(
        &mut self,
        largest: L,
        accuracy: f64,
        wants_vectors: bool,
    ) -> bool {
        let (n, stride) = (self.n, L::stride(self.n));
        let gram = &mut *self.vectors;
        multiply(
            n,
            Left::Transposed(self.factor),
            self.factor,
            Part::GramOfUpper,
            #[inline(always)]
            |i, j, entry| gram[i * stride + j] = entry,
        );
        let converged = eigen::symmetric(gram, n, wants_vectors, self.ratios, self.work);
        let (mut least, mut most) = (self.ratios[0], self.ratios[0]);
        for &ratio in &*self.ratios {
            (least, most) = (least.min(ratio), most.max(ratio));
        }
        let condition_limit = L::splat((accuracy / f64::EPSILON).clamp(1e3, 1e8));
        if !(converged && most.at_most(condition_limit * least).all()) {
            if !jacobi::decompose(self.factor, n, self.ratios, &mut []) {
                return false;
            }
            self.vectors.copy_from_slice(self.factor);
        }
        let offset = L::splat(2.0) * largest.ln();
        for (logarithm, ratio) in self.logarithms.iter_mut().zip(&*self.ratios) {
            *logarithm = ratio.ln() + offset;
        }
        L::splat(f64::MIN_POSITIVE).at_most(largest).all()
    }

    /// Hands `store` the lower triangle of `weight * log(GᵀG)`. Overwrites the factor.
    #[inline(always)]
    pub(crate) fn logarithm(&mut self, weight: L, store: impl FnMut(usize, usize, L)) {
        let (n, stride) = (self.n, L::stride(self.n));
        for i in 0..n {
            let factor = weight * self.logarithms[i];
            for (scaled, &entry) in
                self.factor[i * stride..][..n].iter_mut().zip(&self.vectors[i * stride..])
            {
                *scaled = factor * entry;
            }
        }
        multiply(n, Left::Transposed(self.factor), self.vectors, Part::Lower, store);
    }
}
