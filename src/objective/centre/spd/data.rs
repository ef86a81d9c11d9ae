//! The stored matrices of one centre, and their division among threads.

use super::hessian::{self, Record, Records};
use super::pass::{Pass, Share};
use super::start::Summary;
use crate::error::{Part, Result};
use crate::linalg::lanes::{Real, view, view_mut};
use crate::linalg::layout::{Doubles, Layout, Pack, enter};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::pencil::Pencil;
use crate::linalg::product::gram;
use crate::linalg::{eigen, packed, square, triangular};
use crate::manifold::geometry::{Facts, out_of_range};
use crate::manifold::space;
use crate::manifold::spd::batch::Batch;
use crate::manifold::spd::coordinates;
use crate::manifold::spd::state::{factor_of, matrix_of};
use crate::objective::centre::point_set::{Centre, PointSet, Resources, Summand};
use crate::objective::weights::Weights;
use crate::objective::workspace::Properties;
use crate::runtime::memory::{self, Aligned, split_into};
use crate::runtime::threads::{Shares, or_empty};
use bytemuck::Zeroable;

/// The products that are added up in single precision before they join a sum of doubles.
const SINGLE_SUM: usize = 32;

pub(in crate::objective::centre) fn point_set(
    facts: &Facts,
    matrices: Matrices,
    count: usize,
    centre: Centre,
) -> Result<Box<dyn PointSet>> {
    struct NewBatches(Facts, usize, Centre);
    impl LayoutTask for NewBatches {
        type Output = Result<Box<dyn PointSet>>;

        const LEAST_UNROLLED: usize = 2;

        fn with<M: Doubles>(self, m: M) -> Self::Output {
            let Self(facts, count, centre) = self;
            let batches = count.div_ceil(M::MATRICES);
            let slots = eigen::slots_for(m, batches);
            Ok(Box::new(Batches {
                records: Records { m, has_radial: centre == Centre::Median },
                facts,
                batches,
                slots,
                shares: Shares::new(batches, (facts.work() / 4).saturating_mul(M::MATRICES))
                    .in_multiples_of(slots),
                centre,
                has_data: false,
                are_factors: false,
                triangles: Aligned::zeros(batches * packed::len(m) * M::NUMBERS)?,
                summary: memory::zeros(2 * facts.coordinate_len + 1)?,
            }))
        }
    }
    matrices.for_many(count, NewBatches(*facts, count, centre))
}

struct Batches<M> {
    records: Records<M>,
    facts: Facts,
    batches: usize,
    slots: usize,
    shares: Shares,
    centre: Centre,
    has_data: bool,
    /// Whether the triangles are Cholesky factors. Where a data point may be the answer, they are the
    /// matrices themselves, to keep their last bits.
    are_factors: bool,
    /// Packed upper triangles. Copies fill the last batch, and replace matrices without weight.
    triangles: Aligned<f64>,
    /// The log-determinant, then the coordinates of the two matrices, of a [`Summary`].
    summary: Vec<f64>,
}

impl<M: Doubles> Batches<M> {
    /// The doubles at the front of the buffer, for the centre and the inverse of its factor.
    fn centre_len(&self) -> usize {
        2 * self.records.m.len() * M::NUMBERS
    }

    /// The scratch memory of a pass that uses every slot, as a solver's does.
    fn pass_len(&self) -> usize {
        (self.records.m.len() + Pencil::len(self.records.m, self.slots)) * M::NUMBERS
    }

    /// The doubles of a share of the triangles.
    fn share_len(&self) -> usize {
        self.shares.size * packed::len(self.records.m) * M::NUMBERS
    }

    /// Validates the data and sums it up in the buffer. Stores it too, unless `triangles` is empty.
    fn summarise(
        &self,
        resources: Resources,
        data: &[f64],
        weights: &Weights,
        (triangles, are_factors): (&mut [f64], bool),
    ) -> Result<()> {
        let (m, len, geometry) = (self.records.m, self.facts.point_len, &*resources.space.geometry);
        let shares = self
            .shares
            .sums(resources.buffer, self.summary.len())
            .zip(or_empty(triangles.chunks_mut(self.share_len())));
        resources.threads.run(shares.enumerate(), |(share, (sums, triangles)), scratch| {
            let (memory, rest) = view_mut::<f64, Pack<M>>(scratch).split_at_mut(2 * m.len());
            let (batch, rest) = rest.split_at_mut(Batch::len(m));
            let mut triangles = view_mut(triangles).chunks_exact_mut(packed::len(m));
            enter!(m, {
                let (mut summary, mut batch) = (Summary::new(m, memory), Batch::new(m, batch));
                for first in self.shares.items(share).map(|batch| batch * M::MATRICES) {
                    if !batch.load(
                        #[inline(always)]
                        |lane| weights.item(data, len, first + lane),
                    ) {
                        // The manifold has the last word, and says what is wrong.
                        let indices = (first..first + M::MATRICES).map(|k| weights.stand_in(k));
                        space::validate(geometry, ("points", data), indices, view_mut(rest))?;
                    }
                    if let Some(packed) = triangles.next() {
                        packed::pack_upper(
                            m,
                            if are_factors { batch.factor } else { batch.matrix },
                            packed,
                        );
                    }
                    summary.add(&mut batch, weights.lanes(first));
                }
                square::mirror(m, summary.harmonic);
                let (matrix, (first, sums)) = (&mut view_mut(rest)[..len], sums.split_at_mut(1));
                for (sum, out) in [&*summary.arithmetic, summary.harmonic]
                    .into_iter()
                    .zip(sums.chunks_exact_mut(self.facts.coordinate_len))
                {
                    square::store(m, sum, matrix);
                    coordinates::pack(m.order(), matrix, out);
                }
                first[0] = summary.log_determinant.sum();
                Ok(())
            })
        })?;
        self.shares.add_up(resources.buffer, self.summary.len());
        Ok(())
    }

    fn multiply(&self, records: &[Record<M>], v: &[f64], sum: &mut [f64], scratch: &mut [f64]) {
        let s = self.records.m.single();
        let [spread, product, work] =
            split_into(view_mut::<f64, Pack<M::Single>>(scratch), [s.len(), s.len(), 2 * s.len()]);
        sum.fill(0.0);
        enter!(s, {
            square::load(s, v, spread);
            for records in records.chunks(SINGLE_SUM * self.records.len()) {
                product.fill(Zeroable::zeroed());
                for record in records.chunks_exact(self.records.len()) {
                    self.records.add_product(record, spread, product, work);
                }
                square::add_adjoint(s, product, work);
                square::add_to(s, product, sum);
            }
        })
    }
}

impl<M: Doubles> PointSet for Batches<M> {
    fn needs(&self) -> Properties {
        let (m, facts, has_hessian) = (self.records.m, &self.facts, self.centre != Centre::Minimax);
        let cache_len = self.batches * self.records.len() * <Record<M>>::WIDTH;
        let loading = Batch::len(m) * M::NUMBERS + facts.state_len + facts.scratch_len;
        let summary_len = self.shares.buffer_len(self.summary.len());
        Properties {
            has_hessian,
            shares: self.shares.count,
            buffer_len: summary_len
                .max(self.centre_len() + self.shares.buffer_len(facts.point_len + 2)),
            thread_scratch_len: 3 * m.len() * M::NUMBERS
                + (Pencil::len(m, 1) * M::NUMBERS).max(loading),
            solver_scratch_len: self.pass_len(),
            hessian_cache_len: if has_hessian { cache_len } else { 0 },
            ..Properties::default()
        }
    }

    fn store(
        &mut self,
        mut resources: Resources,
        data: &[f64],
        weights: &Weights,
        _: &mut [f64],
    ) -> Result<()> {
        let are_factors =
            self.centre == Centre::Mean && weights.decisive_point(data, false).is_none();
        // Old data must outlast a refusal, so it is replaced in a second pass.
        let mut triangles = std::mem::take(&mut self.triangles);
        let stored = if self.has_data { &mut [] } else { &mut *triangles };
        let summarised = self.summarise(resources.reborrow(), data, weights, (stored, are_factors));
        self.triangles = triangles;
        summarised?;
        self.are_factors = are_factors;
        let summary = &resources.buffer[..self.summary.len()];
        self.summary.copy_from_slice(summary);
        if !std::mem::replace(&mut self.has_data, true) {
            return Ok(());
        }
        let (m, len) = (self.records.m, self.facts.point_len);
        enter!(m, {
            let mut batch = Batch::new(m, view_mut(resources.threads.scratch()));
            for (index, packed) in
                view_mut(&mut self.triangles).chunks_exact_mut(packed::len(m)).enumerate()
            {
                batch.read(
                    #[inline(always)]
                    |lane| weights.item(data, len, index * M::MATRICES + lane),
                );
                if are_factors {
                    triangular::cholesky(m, batch.matrix);
                }
                packed::pack_upper(m, batch.matrix, packed);
            }
        });
        Ok(())
    }

    fn pass(
        &self,
        resources: Resources,
        p: &[f64],
        (term, weights): (Summand, &[f64]),
        distances: &mut [f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        let (m, len, size) = (self.records.m, self.facts.point_len, self.shares.size);
        let (centre, buffer) = resources.buffer.split_at_mut(self.centre_len());
        let [centre, inverse] = split_into(view_mut(centre), [m.len(); 2]);
        enter!(m, {
            let temp = view_mut(resources.threads.scratch());
            square::load(m, matrix_of(p), temp);
            packed::pack_upper(m, temp, centre);
            square::load(m, factor_of(p), temp);
            triangular::invert(m, temp, inverse);
        });
        let Resources { accuracy, coincidence, .. } = resources;
        let slots =
            if resources.threads.scratch().len() >= self.pass_len() { self.slots } else { 1 };
        let centre = (!self.are_factors).then_some(&*centre);
        let pass =
            Pass { records: self.records, slots, centre, inverse, term, accuracy, coincidence };
        let records =
            view_mut::<f32, Record<M>>(resources.cache).chunks_mut(size * self.records.len());
        let inputs =
            self.triangles.chunks(self.share_len()).zip(weights.chunks(size * M::MATRICES));
        let outputs =
            distances.chunks_mut(size * M::MATRICES).zip(self.shares.sums(buffer, len + 2));
        resources.threads.run(
            inputs.zip(outputs).zip(or_empty(records)),
            |(((triangles, weights), (distances, sums)), records), scratch| {
                let (sum, scratch) = view_mut(scratch).split_at_mut(m.len());
                let bounds = pass.run(
                    Share { triangles: view(triangles), weights, distances, records },
                    sum,
                    scratch,
                )?;
                enter!(m, {
                    square::store(m, sum, sums);
                    [sums[len], sums[len + 1]] = [bounds[0].sum(), bounds[1].sum()];
                });
                Ok(())
            },
        )?;
        let total = self.shares.add_up(buffer, len + 2);
        gradient.copy_from_slice(&total[..len]);
        *resources.hessian_bounds = [total[len], total[len + 1]];
        Ok(())
    }

    fn hessian(&self, resources: Resources, v: &[f64], product: &mut [f64]) -> Result<()> {
        let records =
            view::<f32, Record<M>>(resources.cache).chunks(self.shares.size * self.records.len());
        resources.threads.run(
            records.zip(self.shares.sums(resources.buffer, v.len())),
            |(records, sum), scratch| {
                self.multiply(records, v, sum, scratch);
                Ok(())
            },
        )?;
        product.copy_from_slice(self.shares.add_up(resources.buffer, v.len()));
        Ok(())
    }

    fn prediction_error(&self, bounds: [f64; 2], length: f64) -> f64 {
        hessian::prediction_error(self.records.m.order(), bounds, length)
    }

    fn point(&self, resources: Resources, index: usize, p: &mut [f64]) -> Result<()> {
        let (m, matrix) = (self.records.m, &mut resources.buffer[..self.facts.point_len]);
        let [upper, full] = split_into(view_mut(resources.threads.scratch()), [m.len(); 2]);
        enter!(m, {
            upper.fill(Zeroable::zeroed());
            packed::unpack_upper(
                m,
                &view(&self.triangles)[index / M::MATRICES * packed::len(m)..],
                upper,
            );
            if self.are_factors {
                gram(m, upper).write(full);
            } else {
                square::adjoint(m, upper, full);
            }
            square::mirror(m, full);
            square::store_lane(m, full, index % M::MATRICES, matrix);
        });
        resources.space.load_point(Part::Name("a stored point"), matrix, p)
    }

    fn start(&self, resources: Resources, _: &[f64], p: &mut [f64], _: &mut [f64]) -> Result<()> {
        let (m, len) = (self.records.m, self.facts.point_len);
        let [sums, start, pencil] = split_into(
            view_mut(resources.threads.scratch()),
            [2 * m.len(), m.len(), Pencil::len(m, 1)],
        );
        let matrix = &mut resources.buffer[..len];
        let is_found = enter!(m, {
            let mut summary = Summary::new(m, sums);
            let (first, sums) = self.summary.split_at(1);
            for (sum, out) in sums
                .chunks_exact(self.facts.coordinate_len)
                .zip([&mut *summary.arithmetic, summary.harmonic])
            {
                coordinates::gather(m, sum, out);
            }
            summary.log_determinant = M::Real::splat(first[0]);
            let is_found = summary.write_start(&mut Pencil::new(m, 1, pencil), start);
            square::store_lane(m, start, 0, matrix);
            is_found
        });
        if is_found && resources.space.load_if_valid(matrix, p) {
            Ok(())
        } else {
            Err(out_of_range())
        }
    }
}
