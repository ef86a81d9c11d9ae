//! Data on any manifold, held as states.

use super::euclidean;
use super::point_set::{PointSet, Resources, Summand};
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::geometry::{Facts, Geometry, Kind, finite_or_out_of_range};
use crate::manifold::metric;
use crate::objective::weights::Weights;
use crate::objective::workspace::Properties;
use crate::runtime::interrupt;
use crate::runtime::memory;
use crate::runtime::threads::Shares;

/// A sum below this share of its terms may be all rounding, in a host that loses half its digits.
const CANCELLED: f64 = 1e-7;

pub(super) struct States {
    facts: Facts,
    states: Vec<f64>,
    shares: Shares,
    has_data: bool,
}

impl States {
    pub(super) fn new(facts: &Facts, count: usize) -> Result<Self> {
        let shares = match facts.hosted {
            true => Shares::single(count),
            // The sums of the shares stay a small part of the data's size.
            false => Shares::new(count, facts.work().min(Shares::LEAST_WORK / 16))
                .in_multiples_of(euclidean::GROUP),
        };
        Ok(Self {
            facts: *facts,
            states: memory::zeros(count * facts.state_len)?,
            shares,
            has_data: false,
        })
    }

    fn states(&self) -> std::slice::ChunksExact<'_, f64> {
        self.states.chunks_exact(self.facts.state_len)
    }
}

/// The distance to a point, which is zero if it coincides with the centre. Its logarithm is left in `v`.
pub(super) fn distance(
    (geometry, facts): (&dyn Geometry, &Facts),
    [p, q]: [&[f64]; 2],
    (term, coincidence): (Summand, f64),
    [v, scratch]: [&mut [f64]; 2],
) -> Result<f64> {
    if term != Summand::HalfSquare && vector::agree(p, q, 2.0 * f64::EPSILON) {
        v.fill(0.0);
        return Ok(0.0);
    }
    let distance = metric::distance(geometry, facts, [p, q], v, scratch)?;
    finite_or_out_of_range(&[distance])?;
    Ok(if distance <= coincidence { 0.0 } else { distance })
}

impl PointSet for States {
    fn needs(&self) -> Properties {
        Properties {
            shares: self.shares.count,
            buffer_len: self.shares.buffer_len(self.facts.vector_len + 1),
            thread_scratch_len: self.facts.scratch_len + self.facts.vector_len,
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
        if self.facts.kind == Kind::Euclidean && vector::all_finite(data) {
            self.states.copy_from_slice(data);
            self.has_data = true;
            return Ok(());
        }
        // Old data must outlast a refusal.
        if std::mem::replace(&mut self.has_data, true) {
            let mut weighted = (0..self.states().len()).filter(|&index| weights.has(index));
            weighted.try_for_each(|index| resources.load(data, index, temp))?;
        }
        let mut states = self.states.chunks_exact_mut(temp.len()).enumerate();
        states.try_for_each(|(index, state)| resources.load(data, weights.stand_in(index), state))
    }

    fn pass(
        &self,
        resources: Resources,
        p: &[f64],
        (term, weights): (Summand, &[f64]),
        distances: &mut [f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        let (geometry, facts, size) = (&*resources.space.geometry, &self.facts, self.shares.size);
        let coincidence = resources.coincidence;
        let least_distance = (facts.kind == Kind::Euclidean)
            .then(|| coincidence.max(4.0 * f64::EPSILON * vector::norm(p)));
        let shares = (self.states.chunks(size * facts.state_len).zip(weights.chunks(size))).zip(
            distances
                .chunks_mut(size)
                .zip(self.shares.sums(resources.buffer, facts.vector_len + 1)),
        );
        resources.threads.run(shares, |((states, weights), (distances, sum)), scratch| {
            let (scratch, rest) = scratch.split_at_mut(facts.scratch_len);
            let v = &mut rest[..facts.vector_len];
            sum.fill(0.0);
            let (sum, size) = sum.split_at_mut(facts.vector_len);
            let mut index = 0;
            while index < states.len() / p.len() {
                if let Some(least_distance) = least_distance {
                    let (points, weights, distances) =
                        (&states[index * p.len()..], &weights[index..], &mut distances[index..]);
                    let taken = euclidean::Terms {
                        p,
                        term,
                        least_distance,
                        points,
                        weights,
                        distances,
                        sum,
                    }
                    .add();
                    index += taken;
                    if taken > 0 {
                        continue;
                    }
                }
                let (q, weight, distance) =
                    (&states[index * p.len()..][..p.len()], weights[index], &mut distances[index]);
                index += 1;
                *distance = 0.0;
                if weight > 0.0 {
                    *distance = self::distance(
                        (geometry, facts),
                        [p, q],
                        (term, coincidence),
                        [v, scratch],
                    )?;
                    let coefficient = term.coefficient(weight, *distance);
                    vector::add_scaled(sum, -coefficient, v);
                    if !facts.orthonormal {
                        size[0] += coefficient * vector::norm(v);
                    }
                }
            }
            Ok(())
        })?;
        let (sum, size) =
            self.shares.add_up(resources.buffer, facts.vector_len + 1).split_at(facts.vector_len);
        gradient.copy_from_slice(sum);
        // What is left of terms that cancel need not be tangent, and may then have no length.
        if !facts.orthonormal
            && vector::norm(sum) <= CANCELLED * size[0]
            && geometry.inner(p, sum, sum)? <= 0.0
        {
            gradient.fill(0.0);
        }
        Ok(())
    }

    fn point(&self, _: Resources, index: usize, p: &mut [f64]) -> Result<()> {
        p.copy_from_slice(&self.states[index * p.len()..][..p.len()]);
        Ok(())
    }

    /// The inductive mean, which is the mean itself in flat space.
    fn start(
        &self,
        resources: Resources,
        weights: &[f64],
        p: &mut [f64],
        temp: &mut [f64],
    ) -> Result<()> {
        let (v, mut total) = (&mut resources.buffer[..self.facts.vector_len], 0.0);
        let present = self.states().zip(weights).filter(|&(_, &weight)| weight > 0.0);
        for (index, (q, &weight)) in present.enumerate() {
            interrupt::poll_at(index)?;
            if total > 0.0 && self.facts.kind == Kind::Euclidean {
                total += weight;
                vector::move_towards(p, weight / total, q);
                continue;
            }
            if total > 0.0 {
                resources.space.between([p, q], weight / (total + weight), v, temp)?;
            }
            p.copy_from_slice(if total > 0.0 { temp } else { q });
            total += weight;
        }
        finite_or_out_of_range(p)
    }
}
