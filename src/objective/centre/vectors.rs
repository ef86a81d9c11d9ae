//! The flat or hyperbolic data of one centre, side by side in the lanes.

use super::general;
use super::point_set::{PointSet, Resources, Summand};
use crate::error::{Part, Result};
use crate::linalg::lanes::{Isa, Lanes, Mask, Registers, Task, vectorised, view, view_mut};
use crate::linalg::vector;
use crate::manifold::chart::{Chart, store_items};
use crate::manifold::geometry::{Facts, out_of_range};
use crate::manifold::space;
use crate::objective::weights::Weights;
use crate::objective::workspace::Properties;
use crate::runtime::interrupt;
use crate::runtime::memory::{self, Aligned, split_into};
use crate::runtime::threads::Shares;
use std::marker::PhantomData;

pub(super) fn point_set(facts: &Facts, chart: Chart, count: usize) -> Result<Box<dyn PointSet>> {
    struct NewSet(Facts, Chart, usize);
    impl Task for NewSet {
        type Output = Result<Box<dyn PointSet>>;

        fn with<R: Registers>(self) -> Self::Output {
            Ok(Box::new(Vectors::<R::Wide>::new(self.0, self.1, self.2)?))
        }
    }
    Isa::best().run(NewSet(*facts, chart, count))
}

/// Sums over batches of points, with a centre in each lane.
pub(super) struct Sums<'a, L> {
    pub gradient: &'a mut [L],
    /// Room for a vector.
    pub temp: &'a mut [L],
}

impl<L: Lanes> Sums<'_, L> {
    /// Adds the gradient of each lane's term, unless its point is within `coincidence` or not trusted.
    /// Returns the distances, which are NaN there, and the multiples of the logarithms that it added.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        chart: Chart,
        [p, q]: [&[L]; 2],
        (term, weight): (Summand, L),
        coincidence: f64,
    ) -> [L; 2] {
        let (found, zero) = (chart.log(p, q, self.temp), L::zeroed());
        let is_trusted = found.is_trusted.and(L::splat(2.0 * coincidence).at_most(found.distance));
        let coefficient = match term {
            Summand::None => zero,
            Summand::HalfSquare => is_trusted.select(weight, zero),
            Summand::Distance => is_trusted.select(weight / found.distance, zero),
        };
        if term != Summand::None {
            let factor = coefficient * found.factor;
            for (sum, &v) in self.gradient.iter_mut().zip(&*self.temp) {
                *sum = sum.minus(factor, v);
            }
        }
        [is_trusted.select(found.distance, L::splat(f64::NAN)), coefficient]
    }
}

/// Writes each lane's weighted sum of the coordinates in the chart. For weights that sum to 1 it is
/// the mean in flat space, and near it in the ball.
#[inline(always)]
pub(super) fn add_coordinates<L: Lanes>(
    chart: Chart,
    records: &[L],
    weights: impl Iterator<Item = L>,
    sum: &mut [L],
) {
    sum.fill(L::zeroed());
    for (record, weight) in records.chunks_exact(chart.record_len()).zip(weights) {
        for (sum, &x) in sum[..chart.dimension].iter_mut().zip(record) {
            *sum = sum.plus(weight, x);
        }
    }
}

struct Vectors<L> {
    facts: Facts,
    chart: Chart,
    /// The caller's coordinates, for the points that the chart does not trust.
    points: Vec<f64>,
    records: Aligned<f64>,
    shares: Shares,
    has_data: bool,
    lanes: PhantomData<L>,
}

impl<L: Lanes> Vectors<L> {
    fn new(facts: Facts, chart: Chart, count: usize) -> Result<Self> {
        Ok(Self {
            facts,
            chart,
            points: memory::zeros(count * facts.point_len)?,
            records: Aligned::zeros(count.next_multiple_of(L::WIDTH) * chart.record_len())?,
            shares: Shares::new(count, facts.work() / 8).in_multiples_of(L::WIDTH),
            has_data: false,
            lanes: PhantomData,
        })
    }

    /// The doubles of three records.
    fn lanes_len(&self) -> usize {
        3 * self.chart.record_len() * L::WIDTH
    }

    fn coordinates(&self, index: usize) -> &[f64] {
        &self.points[index * self.facts.point_len..][..self.facts.point_len]
    }
}

impl<L: Lanes> PointSet for Vectors<L> {
    fn needs(&self) -> Properties {
        let Facts { scratch_len, state_len, vector_len, .. } = self.facts;
        Properties {
            shares: self.shares.count,
            buffer_len: self.shares.buffer_len(vector_len),
            thread_scratch_len: self.lanes_len().max(scratch_len + state_len + vector_len),
            ..Properties::default()
        }
    }

    fn store(
        &mut self,
        resources: Resources,
        data: &[f64],
        weights: &Weights,
        _: &mut [f64],
    ) -> Result<()> {
        let (chart, len, scratch) = (self.chart, self.facts.point_len, resources.threads.scratch());
        let read = |first: usize, record: &mut [f64]| {
            vectorised!(
                L,
                #[inline(always)]
                || {
                    chart
                        .read::<L>(
                            #[inline(always)]
                            |lane| weights.item(data, len, first + lane),
                            view_mut(record),
                        )
                        .all()
                }
            )
        };
        // Old data must outlast a refusal, so it is replaced in a second pass.
        let has_data = std::mem::replace(&mut self.has_data, true);
        for is_check in [true, false].into_iter().skip(usize::from(!has_data)) {
            for (batch, record) in
                self.records.chunks_exact_mut(chart.record_len() * L::WIDTH).enumerate()
            {
                interrupt::poll_at(batch)?;
                if !read(batch * L::WIDTH, if is_check { scratch } else { record }) {
                    let indices =
                        (0..L::WIDTH).map(|lane| weights.stand_in(batch * L::WIDTH + lane));
                    space::validate(
                        &*resources.space.geometry,
                        ("points", data),
                        indices,
                        scratch,
                    )?;
                }
            }
        }
        self.points.copy_from_slice(data);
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
        let (geometry, facts, chart) = (&*resources.space.geometry, &self.facts, self.chart);
        let (size, coincidence) = (self.shares.size, resources.coincidence);
        let inputs = self.records.chunks(size * chart.record_len()).zip(weights.chunks(size));
        let outputs =
            distances.chunks_mut(size).zip(self.shares.sums(resources.buffer, gradient.len()));
        resources.threads.run(
            inputs.zip(outputs).enumerate(),
            |(share, ((records, weights), (distances, sum))), scratch| {
                let is_whole = vectorised!(
                    L,
                    #[inline(always)]
                    || {
                        let [centre, gradient, temp] = split_into(
                            view_mut::<f64, L>(scratch),
                            [chart.record_len(), sum.len(), sum.len()],
                        );
                        chart.read(
                            #[inline(always)]
                            |_| &p[..facts.point_len],
                            centre,
                        );
                        gradient.fill(L::zeroed());
                        let (mut sums, mut total) = (Sums { gradient, temp }, L::zeroed());
                        let numbers = weights
                            .chunks_exact(L::WIDTH)
                            .zip(distances.chunks_exact_mut(L::WIDTH));
                        for (q, (weights, out)) in
                            view::<f64, L>(records).chunks_exact(centre.len()).zip(numbers)
                        {
                            let weight = L::load(weights);
                            let found =
                                sums.add(chart, [centre, q], (term, weight), coincidence)[0];
                            let found = weight.at_most(L::zeroed()).select(L::zeroed(), found);
                            out.copy_from_slice(found.values());
                            total = total + found;
                        }
                        for (sum, lanes) in sum.iter_mut().zip(&*sums.gradient) {
                            *sum = lanes.sum();
                        }
                        !total.sum().is_nan()
                    }
                );
                let [scratch, q, v] =
                    split_into(scratch, [facts.scratch_len, facts.state_len, facts.vector_len]);
                let terms = self.shares.items(share).zip(distances.iter_mut().zip(weights));
                for (index, (distance, &weight)) in
                    terms.take_while(|_| !is_whole).filter(|term| term.1.0.is_nan())
                {
                    geometry.load_point(self.coordinates(index), q, scratch)?;
                    *distance = general::distance(
                        (geometry, facts),
                        [p, q],
                        (term, coincidence),
                        [v, scratch],
                    )?;
                    vector::add_scaled(sum, -term.coefficient(weight, *distance), v);
                }
                Ok(())
            },
        )?;
        gradient.copy_from_slice(self.shares.add_up(resources.buffer, gradient.len()));
        Ok(())
    }

    fn point(&self, resources: Resources, index: usize, p: &mut [f64]) -> Result<()> {
        resources.space.load_point(Part::Name("a stored point"), self.coordinates(index), p)
    }

    fn start(
        &self,
        resources: Resources,
        weights: &[f64],
        p: &mut [f64],
        temp: &mut [f64],
    ) -> Result<()> {
        let (chart, coordinates) = (self.chart, &mut temp[..self.facts.point_len]);
        let is_found = vectorised!(
            L,
            #[inline(always)]
            || {
                let sum =
                    &mut view_mut::<f64, L>(resources.threads.scratch())[..chart.record_len()];
                add_coordinates(
                    chart,
                    view(&self.records),
                    weights.chunks_exact(L::WIDTH).map(L::load),
                    sum,
                );
                for x in sum.iter_mut() {
                    *x = L::splat(x.sum());
                }
                chart.complete(sum);
                let is_found = chart.leave(sum).all();
                store_items(&sum[..coordinates.len()], coordinates);
                is_found
            }
        );
        if is_found && resources.space.load_if_valid(coordinates, p) {
            Ok(())
        } else {
            Err(out_of_range())
        }
    }
}
