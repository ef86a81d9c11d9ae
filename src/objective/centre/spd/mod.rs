//! SPD data in batches, one matrix to a SIMD lane, with the exact Hessian.

mod hessian;
mod loading;
mod pass;

use super::point_set::{PointSet, Resources, Term};
use super::weights::Weights;
use crate::error::Result;
use crate::linalg::lanes::{Isa, Lanes, Task, WIDE, view, view_mut};
use crate::linalg::packed::{triangle, unpack};
use crate::linalg::pencil::Pencil;
use crate::memory::{self, Aligned};
use crate::objective::workspace::Properties;
use crate::threads::{Shares, or_empty};
use std::marker::PhantomData;

/// Above this order a batch outgrows the cache, and matrices are faster one at a time.
const WIDEST_ORDER: usize = 160;

pub(super) fn point_set(
    order: usize,
    count: usize,
    has_hessian: bool,
    isa: Isa,
) -> Result<Box<dyn PointSet>> {
    let task = NewBatches { order, count, has_hessian };
    // A batch's work memory is that of 16 matrices, which must not dwarf a few large ones.
    let is_wide = order <= WIDEST_ORDER && count >= (order / 2).clamp(2, 3 * WIDE);
    if is_wide { isa.wide(task) } else { isa.narrow(task) }
}

struct NewBatches {
    order: usize,
    count: usize,
    has_hessian: bool,
}

impl Task for NewBatches {
    type Output = Result<Box<dyn PointSet>>;

    fn with<L: Lanes>(self) -> Self::Output {
        let Self { order: n, count, has_hessian } = self;
        let batches = count.div_ceil(L::WIDTH);
        let mut shares = Shares::new(batches, 10 * n * (n * n + 30) * L::WIDTH);
        if L::WIDTH == 1 && count < 4 * WIDE {
            shares = shares.at_most(4);
        }
        Ok(Box::new(Batches::<L> {
            n,
            batches,
            shares,
            has_hessian,
            triangles: Aligned::zeros(batches * L::WIDTH * triangle(n))?,
            summary: memory::zeros(loading::summary_len(n))?,
            lanes: PhantomData,
        }))
    }
}

struct Batches<L> {
    n: usize,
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

impl<L: Lanes> PointSet for Batches<L> {
    fn needs(&self) -> Properties {
        let n = self.n;
        let cache_len = self.batches * hessian::record_len::<L>(n) * L::WIDTH;
        Properties {
            has_hessian: self.has_hessian,
            shares: self.shares.count,
            buffer_len: self.shares.buffer_len(triangle(n)).max(loading::summary_len(n)),
            thread_scratch_len: Pencil::<L>::len(n) * L::WIDTH,
            hessian_cache_len: if self.has_hessian { cache_len } else { 0 },
            ..Properties::default()
        }
    }

    fn store(
        &mut self,
        mut resources: Resources,
        data: &[f64],
        weights: &Weights,
        temp: &mut [f64],
    ) -> Result<()> {
        loading::validate::<L>(self.n, resources.reborrow(), data, weights, temp)?;
        self.summary.copy_from_slice(&resources.buffer[..loading::summary_len(self.n)]);
        loading::pack::<L>(data, self.n, view_mut(&mut self.triangles));
        Ok(())
    }

    fn pass(
        &self,
        resources: Resources,
        p: &[f64],
        (term, weights): (Term, &[f64]),
        distances: &mut [f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        let (n, size) = (self.n, self.shares.size);
        let records = view_mut::<f32, L::Single>(resources.cache)
            .chunks_mut(size * hessian::record_len::<L>(n));
        let inputs =
            self.triangles().chunks(size * triangle(n)).zip(weights.chunks(size * L::WIDTH));
        let outputs = distances
            .chunks_mut(size * L::WIDTH)
            .zip(self.shares.sums(resources.buffer, triangle(n)));
        let shares = inputs.zip(outputs).zip(or_empty(records));
        let pass = pass::Pass {
            n,
            p,
            term,
            accuracy: resources.accuracy,
            coincidence: resources.coincidence,
        };
        resources.threads.run(
            shares,
            |(((triangles, weights), (distances, sum)), records), scratch| {
                pass.run(
                    pass::Share { triangles, weights, distances, sum, records },
                    view_mut(scratch),
                )
            },
        )?;
        self.total(resources.buffer, gradient);
        Ok(())
    }

    fn hessian(&self, resources: Resources, v: &[f64], product: &mut [f64]) -> Result<()> {
        let n = self.n;
        let records = view::<f32, L::Single>(resources.cache)
            .chunks(self.shares.size * hessian::record_len::<L>(n));
        resources.threads.run(
            records.zip(self.shares.sums(resources.buffer, triangle(n))),
            |(records, sum), scratch| {
                hessian::apply::<L>(n, records, v, sum, view_mut(scratch));
                Ok(())
            },
        )?;
        self.total(resources.buffer, product);
        Ok(())
    }

    fn point(&self, resources: Resources, index: usize, p: &mut [f64]) -> Result<()> {
        let batch = &self.triangles()[index / L::WIDTH * triangle(self.n)..];
        let matrix = &mut resources.threads.scratch()[..self.n * self.n];
        unpack(|k| batch[k].values()[index % L::WIDTH], self.n, matrix);
        resources.space.load_point("a stored point", matrix, p)
    }

    fn start(
        &self,
        resources: Resources,
        _: &[f64],
        p: &mut [f64],
        temp: &mut [f64],
    ) -> Result<()> {
        loading::start::<L>(self.n, &self.summary, resources, p, temp)
    }
}
