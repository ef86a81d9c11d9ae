//! SPD data in batches, one matrix to a SIMD lane, with the exact Hessian.

mod hessian;
mod intake;
mod survey;

use super::cloud::{Cloud, Pull, Tools};
use super::weights::Weights;
use crate::error::Result;
use crate::linalg::lanes::{Isa, Lanes, Task, WIDE, view, view_mut};
use crate::linalg::pencil::Pencil;
use crate::memory::{self, Aligned};
use crate::objective::function::Profile;
use crate::team::Shares;
use std::marker::PhantomData;

/// Above this order a batch outgrows the cache, and matrices are faster one at a time.
const WIDEST_ORDER: usize = 160;

pub(super) fn cloud(
    order: usize,
    count: usize,
    has_hessian: bool,
    isa: Isa,
) -> Result<Box<dyn Cloud>> {
    let make = Make { order, count, has_hessian };
    // A batch's work memory is that of 16 matrices, which must not dwarf a few large ones.
    let is_wide = order <= WIDEST_ORDER && count >= (order / 2).clamp(2, 3 * WIDE);
    if is_wide { isa.wide(make) } else { isa.narrow(make) }
}

#[derive(Clone)]
struct Make {
    order: usize,
    count: usize,
    has_hessian: bool,
}

impl Task for Make {
    type Output = Result<Box<dyn Cloud>>;

    fn with<L: Lanes>(self) -> Self::Output {
        let Self { order: n, count, has_hessian } = self;
        let batches = count.div_ceil(L::WIDTH);
        let mut shares = Shares::new(batches, 10 * n * (n * n + 30) * L::WIDTH);
        if L::WIDTH == 1 && count < 4 * WIDE {
            shares = shares.at_most(4);
        }
        Ok(Box::new(Batches::<L> {
            n,
            count,
            batches,
            shares,
            has_hessian,
            triangles: Aligned::zeros(batches * L::WIDTH * triangle(n))?,
            summary: memory::zeros(intake::summary_len(n))?,
            lanes: PhantomData,
        }))
    }
}

/// The entries of a triangle. A packed lower triangle has `(i, j)` at `triangle(i) + j`.
#[inline(always)]
fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

fn unpack(packed: impl Fn(usize) -> f64, n: usize, matrix: &mut [f64]) {
    for i in 0..n {
        for j in 0..=i {
            matrix[i * n + j] = packed(triangle(i) + j);
            matrix[j * n + i] = matrix[i * n + j];
        }
    }
}

struct Batches<L> {
    n: usize,
    count: usize,
    batches: usize,
    shares: Shares,
    has_hessian: bool,
    /// Packed lower triangles. Copies of the last matrix fill the last batch. Factors are not kept:
    /// they cost little beside an eigendecomposition.
    triangles: Aligned<f64>,
    /// What the start is made from.
    summary: Vec<f64>,
    lanes: PhantomData<L>,
}

impl<L: Lanes> Batches<L> {
    fn triangles(&self) -> &[L] {
        view(&self.triangles)
    }

    /// Adds up the shares' packed sums into a symmetric matrix.
    fn total(&self, sums: &mut [f64], matrix: &mut [f64]) {
        let total = self.shares.add_up(sums, triangle(self.n));
        unpack(|k| total[k], self.n, matrix);
    }
}

impl<L: Lanes> Cloud for Batches<L> {
    fn needs(&self) -> Profile {
        let n = self.n;
        let cache_len = self.batches * hessian::record_len::<L>(n) * L::WIDTH;
        Profile {
            has_hessian: self.has_hessian,
            shares: self.shares.count,
            buffer_len: self.shares.buffer_len(triangle(n)).max(intake::summary_len(n)),
            thread_scratch_len: Pencil::<L>::len(n) * L::WIDTH,
            hessian_cache_len: if self.has_hessian { cache_len } else { 0 },
            ..Profile::default()
        }
    }

    fn store(
        &mut self,
        mut tools: Tools,
        data: &[f64],
        weights: &Weights,
        spare: &mut [f64],
    ) -> Result<()> {
        self.inspect(tools.again(), data, weights, spare)?;
        self.summary.copy_from_slice(&tools.buffer[..intake::summary_len(self.n)]);
        intake::pack::<L>(data, self.n, view_mut(&mut self.triangles));
        Ok(())
    }

    fn survey(
        &self,
        tools: Tools,
        p: &[f64],
        (pull, weights): (Pull, &[f64]),
        distances: &mut [f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        let (n, size) = (self.n, self.shares.size);
        let records =
            view_mut::<f32, L::Single>(tools.cache).chunks_mut(size * hessian::record_len::<L>(n));
        let inputs =
            self.triangles().chunks(size * triangle(n)).zip(weights.chunks(size * L::WIDTH));
        let outputs =
            distances.chunks_mut(size * L::WIDTH).zip(self.shares.sums(tools.buffer, triangle(n)));
        let shares =
            inputs.zip(outputs).zip(records.chain(std::iter::repeat_with(Default::default)));
        let pass = survey::Pass { n, p, pull, accuracy: tools.accuracy };
        tools.team.run(
            shares,
            |(((triangles, weights), (distances, sum)), records), scratch| {
                pass.run(
                    survey::Share { triangles, weights, distances, sum, records },
                    view_mut(scratch),
                )
            },
        )?;
        self.total(tools.buffer, gradient);
        Ok(())
    }

    fn hessian(&self, tools: Tools, v: &[f64], product: &mut [f64]) -> Result<()> {
        let n = self.n;
        let records = view::<f32, L::Single>(tools.cache)
            .chunks(self.shares.size * hessian::record_len::<L>(n));
        tools.team.run(
            records.zip(self.shares.sums(tools.buffer, triangle(n))),
            |(records, sum), scratch| {
                hessian::apply::<L>(n, records, v, sum, view_mut(scratch));
                Ok(())
            },
        )?;
        self.total(tools.buffer, product);
        Ok(())
    }

    fn point(&self, tools: Tools, index: usize, p: &mut [f64]) -> Result<()> {
        let batch = &self.triangles()[index / L::WIDTH * triangle(self.n)..];
        let matrix = &mut tools.team.scratch()[..self.n * self.n];
        unpack(|k| batch[k].values()[index % L::WIDTH], self.n, matrix);
        tools.space.load_point("a stored point", matrix, p)
    }

    fn start(&self, tools: Tools, _: &[f64], p: &mut [f64], spare: &mut [f64]) -> Result<()> {
        self.start_from_summary(tools, p, spare)
    }
}
