//! A weighted sum of squares of rows, `Σ w aaᵀ`, and Cholesky's method on a part of such a matrix.

use super::lanes::{Isa, view, view_mut};
use super::layout::Doubles;
use super::matrices::{LayoutTask, Matrices};
use super::product::Product;
use super::{triangular, vector};
use crate::error::Result;
use crate::runtime::memory::Aligned;

/// Rows are added this many at a time, by one matrix product.
const BLOCK: usize = 48;

fn matrices(order: usize) -> Matrices {
    Matrices { order, is_complex: false, isa: Isa::best() }
}

/// The doubles from one row to the next, as the kernels need them.
fn stride(order: usize) -> usize {
    struct Stride;
    impl LayoutTask for Stride {
        type Output = usize;

        fn with<M: Doubles>(self, m: M) -> usize {
            m.stride() * M::NUMBERS
        }
    }
    matrices(order).along(Stride)
}

pub(crate) struct Gram {
    order: usize,
    stride: usize,
    /// Only the lower triangle is kept.
    sum: Aligned<f64>,
    /// The rows that wait to be added, with and without their weights.
    blocks: [Aligned<f64>; 2],
    waiting: usize,
}

impl Gram {
    /// Its size in doubles.
    pub(crate) fn len(order: usize) -> usize {
        (order + 2 * BLOCK) * stride(order)
    }

    pub(crate) fn new(order: usize) -> Result<Self> {
        let stride = stride(order);
        let blocks = [Aligned::reserved(BLOCK * stride)?, Aligned::reserved(BLOCK * stride)?];
        Ok(Self { order, stride, sum: Aligned::reserved(order * stride)?, blocks, waiting: 0 })
    }

    /// This must come before the first row.
    pub(crate) fn clear(&mut self) {
        self.blocks.iter_mut().for_each(|block| block.extend_to(BLOCK * self.stride));
        self.sum.extend_to(self.order * self.stride);
        self.sum.fill(0.0);
        self.waiting = 0;
    }

    pub(crate) fn add(&mut self, weight: f64, row: &[f64]) {
        let place = self.waiting * self.stride..self.waiting * self.stride + self.order;
        vector::set_scaled(&mut self.blocks[0][place.clone()], weight, row);
        self.blocks[1][place].copy_from_slice(row);
        self.waiting += 1;
        if self.waiting == BLOCK {
            self.finish();
        }
    }

    /// Adds the rows that wait.
    pub(crate) fn finish(&mut self) {
        struct Add<'a>(&'a mut Gram);
        impl LayoutTask for Add<'_> {
            type Output = ();

            fn with<M: Doubles>(self, m: M) {
                let Gram { sum, blocks: [weighted, plain], waiting, .. } = self.0;
                let product = Product::of_adjoint(m, view(&weighted[..]), view(&plain[..]));
                product.with_rows(std::mem::take(waiting)).lower().add_to(view_mut(&mut sum[..]));
            }
        }
        if self.waiting > 0 {
            matrices(self.order).along(Add(self));
        }
    }

    /// An entry of the finished sum, for `column <= row`.
    #[inline]
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        self.sum[row * self.stride + column]
    }
}

/// The factor of a matrix of any order up to the one that it was made for.
pub(crate) struct Cholesky {
    order: usize,
    stride: usize,
    factor: Aligned<f64>,
}

impl Cholesky {
    /// Its size in doubles.
    pub(crate) fn len(order: usize) -> usize {
        order * stride(order)
    }

    pub(crate) fn new(order: usize) -> Result<Self> {
        Ok(Self { order: 0, stride: 0, factor: Aligned::reserved(Self::len(order))? })
    }

    /// Factors the matrix that has these entries for `row <= column`. False if it is not positive definite.
    pub(crate) fn factor(&mut self, order: usize, entry: impl Fn(usize, usize) -> f64) -> bool {
        struct Factor<'a>(&'a mut [f64]);
        impl LayoutTask for Factor<'_> {
            type Output = ();

            fn with<M: Doubles>(self, m: M) {
                triangular::cholesky(m, view_mut(self.0));
            }
        }
        (self.order, self.stride) = (order, stride(order));
        if order == 0 {
            return true;
        }
        self.factor.extend_to(order * self.stride);
        for (i, row) in self.factor.chunks_exact_mut(self.stride).take(order).enumerate() {
            row.fill(0.0);
            row[i..order].iter_mut().zip(i..).for_each(|(out, j)| *out = entry(i, j));
        }
        matrices(order).along(Factor(&mut self.factor));
        (0..order).all(|i| self.factor[i * self.stride + i].is_normal())
    }

    /// Multiplies `x` by the matrix's inverse.
    pub(crate) fn solve(&self, x: &mut [f64]) {
        let row = |i: usize| &self.factor[i * self.stride..][i..self.order];
        for i in 0..self.order {
            x[i] /= row(i)[0];
            let known = x[i];
            vector::add_scaled(&mut x[i + 1..self.order], -known, &row(i)[1..]);
        }
        for i in (0..self.order).rev() {
            x[i] = (x[i] - vector::dot(&row(i)[1..], &x[i + 1..self.order])) / row(i)[0];
        }
    }
}
