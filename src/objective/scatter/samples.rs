//! The samples' directions as the rows of a matrix, and the linear algebra on them.

use super::units::normalise;
use crate::error::Result;
use crate::linalg::eigen::Eigen;
use crate::linalg::field::Field;
use crate::linalg::lanes::{Lanes, Mask, Real, WIDE, view, view_mut};
use crate::linalg::layout::{Doubles, Layout, Pack, enter, kernel};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::product::{Product, Sparsity, gram};
use crate::linalg::{rows, square, triangular};
use crate::objective::weights::Weights;
use crate::objective::workspace::Properties;
use crate::runtime::memory::{self, Aligned, split_into};
use crate::runtime::threads::{Shares, Threads};
use bytemuck::Zeroable;

/// The rows that are multiplied at once, and stay in the cache for the next step.
const BLOCK: usize = 96;

/// Up to this many variables, samples are fastest side by side.
const WIDEST_ORDER: usize = 7;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    Single,
    Double,
}

/// The memory that sums are formed in.
pub(super) struct Tools<'a> {
    pub threads: &'a mut Threads,
    /// The last whitened samples in both precisions, and room for sums.
    pub buffer: &'a mut [f64],
}

/// A sample `u` is whitened and has length 1. Arrays with a number for each are padded to [`WIDE`].
pub(super) trait Samples: Send + Sync {
    fn needs(&self) -> Properties;

    /// Makes the samples' directions in the given units, unwhitened, the `u` of the other methods.
    /// Writes the logarithms of their squared lengths. A sample that is zero or has no weight gets no
    /// direction, and 0.
    fn stage(
        &self,
        tools: &mut Tools,
        data: (&[f64], &Weights),
        units: &[f64],
        logarithms: &mut [f64],
    );

    /// Keeps the staged samples.
    fn keep(&mut self, tools: &mut Tools);

    /// Whitens the kept directions `x` by a factor, and writes each `ln(xᴴP⁻¹x)`.
    fn whiten(&self, tools: &mut Tools, factor: &[f64], logarithms: &mut [f64]) -> Result<()>;

    /// Writes each `uᴴVu`.
    fn forms(
        &self,
        tools: &mut Tools,
        precision: Precision,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()>;

    /// Writes `Σ c uuᴴ`.
    fn moment(
        &self,
        tools: &mut Tools,
        precision: Precision,
        coefficients: &[f64],
        out: &mut [f64],
    ) -> Result<()>;

    /// Adds the Hermitian part of `ab` to `sum`.
    fn add_product(&self, tools: &mut Tools, factors: [&[f64]; 2], sum: &mut [f64]);

    /// Writes `(RRᴴ)⁻¹`: the identity, whitened by `R`.
    fn whitened_identity(&self, tools: &mut Tools, factor: &[f64], out: &mut [f64]);

    /// Writes the inverse of a positive definite matrix, or else NaN.
    fn invert(&self, tools: &mut Tools, matrix: &[f64], out: &mut [f64]);

    /// The eigenvalues of a Hermitian matrix that are more than this `share` of the largest.
    fn rank(&self, tools: &mut Tools, matrix: &[f64], share: f64) -> usize;
}

pub(super) fn samples(matrices: Matrices, count: usize) -> Result<Box<dyn Samples>> {
    struct NewDirections(usize);
    impl LayoutTask for NewDirections {
        type Output = Result<Box<dyn Samples>>;

        const LEAST_UNROLLED: usize = 4;

        fn with<M: Doubles>(self, m: M) -> Self::Output {
            let (n, count, rows) = (m.order(), self.0, self.0.div_ceil(M::MATRICES));
            let shares = Shares::new(rows, M::MATRICES * n * (n + 10) / 4 + 1);
            Ok(Box::new(Directions {
                m,
                rows,
                entries: Aligned::zeros(rows * m.stride() * M::NUMBERS)?,
                shares: shares
                    .at_most(count.div_ceil(8 * n).next_multiple_of(2))
                    .in_multiples_of(BLOCK),
            }))
        }
    }
    memory::count("count", &[matrices.order + WIDE, count])?;
    match matrices.order <= WIDEST_ORDER {
        true => matrices.across(NewDirections(count)),
        false => matrices.along(NewDirections(count)),
    }
}

struct Directions<M> {
    m: M,
    rows: usize,
    /// Zeros fill the last row's lanes.
    entries: Aligned<f64>,
    shares: Shares,
}

/// The whitened samples in each precision, and the rest of the buffer.
type Whitened<'a, M> = (&'a mut [Pack<M>], &'a mut [Pack<<M as Doubles>::Single>], &'a mut [f64]);

impl<M: Doubles> Directions<M> {
    /// The doubles that hold the samples in each precision, in whole cache lines.
    fn whitened_lens(&self) -> [usize; 2] {
        [self.entries.len(), self.rows * self.m.single().stride() * M::Single::NUMBERS / 2]
            .map(|len| len.next_multiple_of(8))
    }

    fn split<'a>(&self, buffer: &'a mut [f64]) -> Whitened<'a, M> {
        let (whitened, rest) = buffer.split_at_mut(self.whitened_lens().iter().sum());
        let [doubles, singles] = split_into(whitened, self.whitened_lens());
        let (m, s) = (self.m, self.m.single());
        (
            &mut view_mut(doubles)[..self.rows * m.stride()],
            &mut view_mut(singles)[..self.rows * s.stride()],
            rest,
        )
    }

    fn forms_of<L: Layout>(
        &self,
        l: L,
        units: &[Pack<L>],
        threads: &mut Threads,
        (v, triangle): (&[f64], &mut [f64]),
        out: &mut [f64],
    ) -> Result<()> {
        let triangle = view_mut(triangle);
        enter!(l, load_doubled_triangle(l, v, triangle));
        let shares = units
            .chunks(self.shares.size * l.stride())
            .zip(out.chunks_mut(self.shares.size * L::MATRICES));
        threads.run(shares, |(units, out), scratch| {
            let images = view_mut(scratch);
            enter!(l, {
                for (block, out) in
                    units.chunks(BLOCK * l.stride()).zip(out.chunks_mut(BLOCK * L::MATRICES))
                {
                    let rows = block.len() / l.stride();
                    Product::of(l, block, triangle)
                        .with_rows(rows)
                        .with_sparsity(Sparsity::Full, Sparsity::Upper)
                        .write(images);
                    for (k, out) in out.chunks_exact_mut(L::MATRICES).take(rows).enumerate() {
                        let form = rows::inner::<L>(l.row(block, k), l.row(images, k));
                        out.iter_mut()
                            .zip(form.values())
                            .for_each(|(out, &form)| *out = L::Real::widened(form));
                    }
                }
            });
            Ok(())
        })
    }

    fn moment_of<L: Layout>(
        &self,
        l: L,
        units: &[Pack<L>],
        threads: &mut Threads,
        coefficients: &[f64],
        [sums, out]: [&mut [f64]; 2],
    ) -> Result<()> {
        let shares = units
            .chunks(self.shares.size * l.stride())
            .zip(coefficients.chunks(self.shares.size * L::MATRICES));
        threads.run(
            shares.zip(self.shares.sums(sums, out.len())),
            |((units, coefficients), out), scratch| {
                let [sum, images] = split_into(view_mut(scratch), [l.len(), BLOCK * l.stride()]);
                enter!(l, {
                    sum.fill(Zeroable::zeroed());
                    for (block, coefficients) in units
                        .chunks(BLOCK * l.stride())
                        .zip(coefficients.chunks(BLOCK * L::MATRICES))
                    {
                        let rows = block.len() / l.stride();
                        for (k, own) in
                            coefficients.chunks_exact(L::MATRICES).take(rows).enumerate()
                        {
                            let coefficient = L::Real::from_fn(|lane| L::Real::rounded(own[lane]));
                            rows::set_scaled::<L>(
                                l.row_mut(images, k),
                                coefficient,
                                l.row(block, k),
                            );
                        }
                        Product::of_adjoint(l, block, images).with_rows(rows).lower().add_to(sum);
                    }
                    square::mirror(l, sum);
                    square::store(l, sum, out);
                });
                Ok(())
            },
        )?;
        out.copy_from_slice(self.shares.add_up(sums, out.len()));
        Ok(())
    }

    fn temporaries<'a>(&self, tools: &'a mut Tools) -> [&'a mut [Pack<M>]; 3] {
        split_into(view_mut(tools.threads.scratch()), [self.m.len(); 3])
    }
}

impl<M: Doubles> Samples for Directions<M> {
    fn needs(&self) -> Properties {
        let (m, len) = (self.m, self.m.order().pow(2) * M::Field::PARTS);
        Properties {
            shares: self.shares.count,
            buffer_len: self.whitened_lens().iter().sum::<usize>()
                + self.shares.buffer_len(len).max(m.len() * M::NUMBERS),
            thread_scratch_len: Eigen::len(m, 1).max(m.len() + BLOCK * m.stride()) * M::NUMBERS,
            ..Properties::default()
        }
    }

    fn stage(
        &self,
        tools: &mut Tools,
        (samples, weights): (&[f64], &Weights),
        units: &[f64],
        logarithms: &mut [f64],
    ) {
        let (m, (rows, _, _)) = (self.m, self.split(tools.buffer));
        let direction = &mut tools.threads.scratch()[..units.len()];
        enter!(m, {
            rows.fill(Zeroable::zeroed());
            for (index, (sample, logarithm)) in samples
                .chunks_exact(units.len())
                .zip(logarithms)
                .enumerate()
                .filter(|row| weights.has(row.0))
            {
                *logarithm = normalise(sample, units, direction);
                square::load_lane::<M>(
                    direction,
                    index % M::MATRICES,
                    m.row_mut(rows, index / M::MATRICES),
                );
            }
        })
    }

    fn keep(&mut self, tools: &mut Tools) {
        let len = self.entries.len();
        self.entries.copy_from_slice(&tools.buffer[..len]);
    }

    fn whiten(&self, tools: &mut Tools, factor: &[f64], logarithms: &mut [f64]) -> Result<()> {
        let (m, s, size) = (self.m, self.m.single(), self.shares.size);
        let (doubles, singles, inverse) = self.split(tools.buffer);
        let inverse = view_mut(inverse);
        enter!(m, {
            let r = view_mut(tools.threads.scratch());
            square::load(m, factor, r);
            triangular::invert(m, r, inverse);
        });
        let inputs = view(&self.entries)
            .chunks(size * m.stride())
            .zip(logarithms.chunks_mut(size * M::MATRICES));
        let outputs =
            doubles.chunks_mut(size * m.stride()).zip(singles.chunks_mut(size * s.stride()));
        tools.threads.run(inputs.zip(outputs), |((samples, logarithms), (doubles, singles)), _| {
            enter!(m, {
                let inputs = samples
                    .chunks(BLOCK * m.stride())
                    .zip(logarithms.chunks_mut(BLOCK * M::MATRICES));
                let outputs = doubles
                    .chunks_mut(BLOCK * m.stride())
                    .zip(singles.chunks_mut(BLOCK * s.stride()));
                for ((block, logarithms), (units, singles)) in inputs.zip(outputs) {
                    let rows = block.len() / m.stride();
                    Product::of(m, block, inverse)
                        .with_rows(rows)
                        .with_sparsity(Sparsity::Full, Sparsity::Upper)
                        .write(units);
                    normalise_rows(m, units, logarithms);
                    for k in 0..rows {
                        square::narrow::<M>(m.row(units, k), s.row_mut(singles, k));
                    }
                }
            });
            Ok(())
        })
    }

    fn forms(
        &self,
        tools: &mut Tools,
        precision: Precision,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let (doubles, singles, rest) = self.split(tools.buffer);
        match precision {
            Precision::Double => self.forms_of(self.m, doubles, tools.threads, (v, rest), out),
            Precision::Single => {
                self.forms_of(self.m.single(), singles, tools.threads, (v, rest), out)
            }
        }
    }

    fn moment(
        &self,
        tools: &mut Tools,
        precision: Precision,
        coefficients: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let (doubles, singles, sums) = self.split(tools.buffer);
        match precision {
            Precision::Double => {
                self.moment_of(self.m, doubles, tools.threads, coefficients, [sums, out])
            }
            Precision::Single => {
                self.moment_of(self.m.single(), singles, tools.threads, coefficients, [sums, out])
            }
        }
    }

    fn add_product(&self, tools: &mut Tools, [a, b]: [&[f64]; 2], sum: &mut [f64]) {
        let (m, [left, right, product]) = (self.m, self.temporaries(tools));
        enter!(m, {
            square::load(m, a, left);
            square::load(m, b, right);
            Product::of(m, left, right)
                .scaled(M::Real::splat(0.5 / M::MATRICES as f64))
                .write(product);
            square::add_adjoint(m, product, left);
            square::add_to(m, product, sum);
        })
    }

    fn whitened_identity(&self, tools: &mut Tools, factor: &[f64], out: &mut [f64]) {
        let (m, [r, inverse, product]) = (self.m, self.temporaries(tools));
        enter!(m, {
            square::load(m, factor, r);
            triangular::invert(m, r, inverse);
            gram(m, inverse).write_hermitian(product);
            square::store_lane(m, product, 0, out);
        })
    }

    fn invert(&self, tools: &mut Tools, matrix: &[f64], out: &mut [f64]) {
        let (m, [r, inverse, product]) = (self.m, self.temporaries(tools));
        enter!(m, {
            square::load(m, matrix, r);
            triangular::cholesky(m, r);
            triangular::invert(m, r, inverse);
            square::adjoint(m, inverse, r);
            triangular::inverse_of(m, inverse, r).write_hermitian(product);
            square::store_lane(m, product, 0, out);
        })
    }

    fn rank(&self, tools: &mut Tools, matrix: &[f64], share: f64) -> usize {
        let (m, mut eigen) = (self.m, Eigen::new(self.m, 1, view_mut(tools.threads.scratch())));
        enter!(m, {
            square::load(m, matrix, eigen.matrix(0));
            eigen.reduce(0);
            eigen.find_values(0);
            let least = share * eigen.range().1.values()[0];
            eigen.values.iter().filter(|value| value.values()[0] > least).count()
        })
    }
}

/// Scales rows to length 1, and writes the logarithms of their squared lengths.
#[inline(always)]
fn normalise_rows<M: Doubles>(m: M, units: &mut [Pack<M>], logarithms: &mut [f64]) {
    kernel!(m, {
        let (rows, one) = (units.len() / m.stride(), M::RealPack::splat(1.0));
        for (first, out) in
            (0..rows).step_by(M::LEN).zip(logarithms.chunks_exact_mut(M::RealPack::WIDTH))
        {
            let (mut squares, held) = (one, M::LEN.min(rows - first));
            for (k, square) in
                bytemuck::cast_slice_mut(squares.values_mut())[..held].iter_mut().enumerate()
            {
                *square = rows::inner::<M>(m.row(units, first + k), m.row(units, first + k));
            }
            // A row may be zero, and zero times the square makes an overflow show.
            squares = squares.at_most(Zeroable::zeroed()).select(one, squares);
            out.copy_from_slice((squares.ln() + squares * M::RealPack::zeroed()).values());
            let scales = squares.sqrt().recip();
            for (k, &scale) in bytemuck::cast_slice(scales.values())[..held].iter().enumerate() {
                rows::scale::<M>(m.row_mut(units, first + k), scale);
            }
        }
    })
}

/// The upper triangle of `V`, doubled off the diagonal, has the same real quadratic form.
#[inline(always)]
fn load_doubled_triangle<L: Layout>(l: L, v: &[f64], triangle: &mut [Pack<L>]) {
    square::load(l, v, triangle);
    for i in 0..l.order() {
        let (diagonal, row) = (l.diagonal(triangle, i), l.row_mut(triangle, i));
        row[..i / L::LEN].fill(Zeroable::zeroed());
        row[i / L::LEN] = L::only(row[i / L::LEN], i % L::LEN..L::LEN);
        rows::scale::<L>(row, L::Real::splat(2.0));
        L::set_entry(row, i, L::Field::real(diagonal));
    }
}
