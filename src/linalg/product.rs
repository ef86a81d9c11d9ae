//! Matrix products, in tiles that stay in registers.

#![allow(unsafe_code)]

use super::field::Field;
use super::lanes::Ring;
use super::layout::{Layout, Pack, each_row, kernel};
use super::{rows, square};
use bytemuck::Zeroable;
use std::ops::Range;

/// Where a matrix has entries. A factor must hold zeros elsewhere, as far as a tile reaches.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sparsity {
    Full,
    Lower,
    Upper,
}

#[derive(Clone, Copy, PartialEq)]
enum Output {
    Write,
    Add,
    /// Only for a square result whose packs are single entries.
    WriteAdjoint,
}

/// The most rows in a tile.
pub(crate) const TILE_ROWS: usize = 6;

/// `scale * left * right`, with what is known about it.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a, M: Layout> {
    m: M,
    left: &'a [Pack<M>],
    right: &'a [Pack<M>],
    is_adjoint: bool,
    /// Of the left factor as it is multiplied, and of the right.
    sparsities: [Sparsity; 2],
    is_lower: bool,
    scale: Option<M::Real>,
    /// The rows of the result, and the terms in each entry.
    rows: usize,
    terms: usize,
}

impl<'a, M: Layout> Product<'a, M> {
    #[inline(always)]
    pub(crate) fn of(m: M, left: &'a [Pack<M>], right: &'a [Pack<M>]) -> Self {
        let (sparsities, scale, n) = ([Sparsity::Full; 2], None, m.order());
        Self {
            m,
            left,
            right,
            is_adjoint: false,
            sparsities,
            is_lower: false,
            scale,
            rows: n,
            terms: n,
        }
    }

    /// `leftᴴ * right`
    #[inline(always)]
    pub(crate) fn of_adjoint(m: M, left: &'a [Pack<M>], right: &'a [Pack<M>]) -> Self {
        Self { is_adjoint: true, ..Self::of(m, left, right) }
    }

    /// The left factor is stored with this many rows, and so is the right if the left is adjoint.
    #[inline(always)]
    pub(crate) fn with_rows(self, rows: usize) -> Self {
        if self.is_adjoint { Self { terms: rows, ..self } } else { Self { rows, ..self } }
    }

    #[inline(always)]
    pub(crate) fn with_sparsity(self, left: Sparsity, right: Sparsity) -> Self {
        Self { sparsities: [left, right], ..self }
    }

    /// Only the packs that hold the lower triangle are wanted. Some others may be written too.
    #[inline(always)]
    pub(crate) fn lower(self) -> Self {
        Self { is_lower: true, ..self }
    }

    #[inline(always)]
    pub(crate) fn scaled(self, scale: M::Real) -> Self {
        Self { scale: Some(scale), ..self }
    }

    #[inline(always)]
    pub(crate) fn write(&self, out: &mut [Pack<M>]) {
        self.run(out, Output::Write);
    }

    #[inline(always)]
    pub(crate) fn add_to(&self, out: &mut [Pack<M>]) {
        self.run(out, Output::Add);
    }

    /// Writes the adjoint of a square product. `temp` may be overwritten.
    #[inline(always)]
    pub(crate) fn write_adjoint(&self, out: &mut [Pack<M>], temp: &mut [Pack<M>]) {
        assert!(self.rows == self.m.order());
        if const { M::LEN == 1 } {
            return self.run(out, Output::WriteAdjoint);
        }
        self.write(temp);
        square::adjoint(self.m, temp, out);
    }

    /// For a product known to be Hermitian, which it then is bit for bit.
    #[inline(always)]
    pub(crate) fn write_hermitian(&self, out: &mut [Pack<M>]) {
        self.lower().write(out);
        square::mirror(self.m, out);
    }

    #[inline(always)]
    fn run(&self, out: &mut [Pack<M>], output: Output) {
        kernel!(self.m, {
            let (m, stored) = (self.m, if self.is_adjoint { self.terms } else { self.rows });
            assert!(
                self.left.len() >= stored * m.stride()
                    && self.right.len() >= self.terms * m.stride()
            );
            let out = &mut out[..self.rows * m.stride()];
            match self.is_adjoint {
                true => self.strips::<true>(out, output),
                false => self.strips::<false>(out, output),
            }
        })
    }

    /// Cuts the columns into strips as wide as the registers allow.
    #[inline(always)]
    fn strips<const ADJOINT: bool>(&self, out: &mut [Pack<M>], output: Output) {
        if const { M::UNROLLED } && self.rows == M::ORDER {
            return each_row!(self.m, |i| each_row!(self.m, |j| if j <= i || !self.is_lower {
                self.tile::<ADJOINT, 1, 1>((i, j), out, output);
            }));
        }
        let (packs, mut first) = (self.m.packs(), 0);
        while first < packs {
            if const { !M::UNROLLED && M::REGISTERS <= 4 } && first + 2 <= packs {
                first += self.strip::<ADJOINT, 2>(first, out, output);
            } else {
                first += self.strip::<ADJOINT, 1>(first, out, output);
            }
        }
    }

    #[inline(always)]
    fn strip<const ADJOINT: bool, const PACKS: usize>(
        &self,
        first: usize,
        out: &mut [Pack<M>],
        output: Output,
    ) -> usize {
        let mut i = if self.is_lower { first * M::LEN } else { 0 };
        if const { M::REGISTERS == 1 && !M::UNROLLED } {
            // Tiles of four take up what would be left over for slower ones.
            while i + TILE_ROWS <= self.rows && !matches!(self.rows - i, 8 | 9) {
                i += self.tile::<ADJOINT, TILE_ROWS, PACKS>((i, first), out, output);
            }
            while i + 4 <= self.rows {
                i += self.tile::<ADJOINT, 4, PACKS>((i, first), out, output);
            }
        }
        if const { M::REGISTERS == 2 && !M::UNROLLED } {
            while i + 2 <= self.rows {
                i += self.tile::<ADJOINT, 2, PACKS>((i, first), out, output);
            }
        }
        for i in i..self.rows {
            self.tile::<ADJOINT, 1, PACKS>((i, first), out, output);
        }
        PACKS
    }

    /// The terms that are not known to be zero for all of these rows and columns.
    #[inline(always)]
    fn terms(&self, rows: Range<usize>, columns: Range<usize>) -> Range<usize> {
        let [left, right] = self.sparsities;
        let from = |sparsity, wanted, start| if sparsity == wanted { start } else { 0 };
        let to = |sparsity, wanted, end| if sparsity == wanted { end } else { self.terms };
        from(left, Sparsity::Upper, rows.start).max(from(right, Sparsity::Lower, columns.start))
            ..to(left, Sparsity::Lower, rows.end)
                .min(to(right, Sparsity::Upper, columns.end))
                .min(self.terms)
    }

    #[inline(always)]
    fn tile<const ADJOINT: bool, const ROWS: usize, const PACKS: usize>(
        &self,
        (i, first): (usize, usize),
        out: &mut [Pack<M>],
        output: Output,
    ) -> usize {
        let (stride, reals) = (self.m.stride(), bytemuck::cast_slice::<_, M::Real>(self.left));
        let row_len = stride * M::LEN * M::Field::PARTS;
        let mut sums = [[Pack::<M>::zeroed(); PACKS]; ROWS];
        for k in self.terms(i..i + ROWS, first * M::LEN..(first + PACKS) * M::LEN) {
            // SAFETY: `k` is a term, the strip lies within a row, and `run` asserted the length.
            let right =
                unsafe { self.right.get_unchecked(k * stride + first..k * stride + first + PACKS) };
            for (r, sums) in sums.iter_mut().enumerate() {
                let (row, column) = if ADJOINT { (k, i + r) } else { (i + r, k) };
                let place =
                    row * row_len + if M::Field::PARTS == 1 { column } else { M::place(column) };
                let a = M::spread(M::Field::from_parts(
                    #[inline(always)]
                    // SAFETY: the row is stored, the column is below the order, and `run` asserted
                    // the length.
                    |part| unsafe { *reals.get_unchecked(place + part * M::LEN) },
                ));
                for (sum, &b) in sums.iter_mut().zip(right) {
                    *sum = if ADJOINT { sum.plus_conj(a, b) } else { sum.plus(a, b) };
                }
            }
        }
        if let Some(scale) = self.scale {
            rows::scale::<M>(sums.as_flattened_mut(), scale);
        }
        let is_turned = M::LEN == 1 && output == Output::WriteAdjoint;
        let (by_row, by_pack) = if is_turned { (1, stride) } else { (stride, 1) };
        for (r, sums) in sums.iter().enumerate() {
            for (c, &sum) in sums.iter().enumerate() {
                // SAFETY: the tile lies within the result, to whose length `run` cut `out`.
                let out =
                    unsafe { out.get_unchecked_mut((i + r) * by_row + (first + c) * by_pack) };
                *out = match output {
                    Output::Add => *out + sum,
                    _ if is_turned => sum.conj(),
                    _ => sum,
                };
            }
        }
        ROWS
    }
}

/// Replaces the Hermitian `V` by `AᴴVA`.
#[inline(always)]
pub(crate) fn congruence<M: Layout>(m: M, a: &[Pack<M>], v: &mut [Pack<M>], temp: &mut [Pack<M>]) {
    Product::of(m, v, a).write(temp);
    Product::of_adjoint(m, a, temp).write_hermitian(v);
}

/// The lower triangle of `RᴴR` for an upper triangular `R`.
#[inline(always)]
pub(crate) fn gram<M: Layout>(m: M, r: &[Pack<M>]) -> Product<'_, M> {
    Product::of_adjoint(m, r, r).with_sparsity(Sparsity::Lower, Sparsity::Upper).lower()
}
