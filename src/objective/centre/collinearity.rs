//! How nearly a median's points lie on one geodesic through the centre.
//!
//! Along that line the function is flatter than across it, by the squared sine of the angles
//! between the points. A small gradient then says little, and steps need preconditioning.

use super::{Centre, CentreCost};
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::objective::abilities::Preconditioner;
use crate::objective::workspace::Workspace;
use crate::runtime::memory::split_into;

/// The points sampled before all are measured. Of four, one outlier is in only half the pairs.
const SAMPLED: usize = 4;

/// A line with less than this share of the curvature needs the preconditioner.
pub(super) const ILL_CONDITIONED: f64 = 1e-4;

/// A squared sine found from a cosine has no more digits than this.
const LEAST_FLATNESS: f64 = 1e-14;

/// Points whose coordinates agree this closely have no direction from each other but rounding.
const SAME_POINT: f64 = 1e-12;

pub(super) struct Line {
    /// The curvature along the line, as a share of that across it.
    pub flatness: f64,
    /// A given vector's component along the line.
    pub component: f64,
}

impl CentreCost {
    pub(super) fn directions_len(&self) -> usize {
        if self.centre == Centre::Median { SAMPLED * self.facts.vector_len } else { 0 }
    }

    fn weighted_points(&self) -> impl Iterator<Item = usize> {
        (0..self.count).filter(|&index| self.weights[index] > 0.0)
    }

    /// Writes the unit vector towards a point into a slot of the directions, and returns the
    /// point's distance if it has a direction.
    fn direction(
        &self,
        work: &mut Workspace,
        p: &[f64],
        index: usize,
        slot: usize,
    ) -> Result<Option<f64>> {
        let (buffers, mut resources) = self.split(work);
        let direction =
            &mut buffers.directions[slot * self.facts.vector_len..][..self.facts.vector_len];
        self.points.point(resources.reborrow(), index, buffers.state)?;
        let distance = in_range(resources.space.distance(p, buffers.state, direction))?;
        let distance = distance.filter(|distance| {
            distance.is_normal() && !vector::agree(p, buffers.state, SAME_POINT)
        });
        vector::scale(direction, distance.map_or(0.0, f64::recip));
        Ok(distance)
    }

    /// The typical squared sine between a few points, with one of that pair left in the first slot.
    fn sample_flatness(&self, work: &mut Workspace, p: &[f64]) -> Result<f64> {
        let stride = (self.weighted_points().count() / (SAMPLED + 1)).max(1);
        let mut count = 0;
        for index in self.weighted_points().step_by(stride) {
            if count < SAMPLED && self.direction(work, p, index, count)?.is_some() {
                count += 1;
            }
        }
        let ((buffers, resources), len) = (self.split(work), self.facts.vector_len);
        let (mut pairs, mut found) = ([(1.0, 0); SAMPLED * (SAMPLED - 1) / 2], 0usize);
        for (k, a) in buffers.directions.chunks_exact(len).enumerate().take(count) {
            for b in buffers.directions.chunks_exact(len).take(k) {
                pairs[found] = (1.0 - resources.space.inner(p, a, b)?.powi(2), k);
                found += 1;
            }
        }
        pairs[..found].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (flatness, member) = pairs[found.saturating_sub(1) / 2];
        buffers.directions.copy_within(member * len..(member + 1) * len, 0);
        Ok(flatness)
    }

    /// Improves the direction in the first slot, and returns the flatness along it. In flat space
    /// the Hessian is `Σ (w/d)(I - uuᵀ)`, and this is one step of the power method on the sum of `uuᵀ`.
    fn measure_flatness(&self, work: &mut Workspace, p: &[f64]) -> Result<f64> {
        let (len, mut curvature, mut along) = (self.facts.vector_len, 0.0, 0.0);
        self.split(work).0.directions[len..2 * len].fill(0.0);
        for index in self.weighted_points() {
            let Some(distance) = self.direction(work, p, index, 2)? else { continue };
            let (buffers, resources) = self.split(work);
            let [axis, sum, unit] = split_into(buffers.directions, [len; 3]);
            let (stiffness, cosine) =
                (self.weights[index] / distance, resources.space.inner(p, axis, unit)?);
            vector::add_scaled(sum, stiffness * cosine, unit);
            (curvature, along) = (curvature + stiffness, along + stiffness * cosine * cosine);
        }
        let (buffers, resources) = self.split(work);
        let [axis, sum] = split_into(buffers.directions, [len; 2]);
        let length = resources.space.norm(p, sum)?;
        vector::set_scaled(axis, length.recip(), sum);
        Ok(1.0 - (length / along) * (length / curvature))
    }

    /// Leaves the line's direction in the first slot.
    pub(super) fn nearest_line(&self, work: &mut Workspace, p: &[f64], v: &[f64]) -> Result<Line> {
        let mut flatness = self.sample_flatness(work, p)?;
        if flatness < ILL_CONDITIONED.sqrt() {
            flatness = self.measure_flatness(work, p)?;
        }
        let (buffers, resources) = self.split(work);
        let component = resources.space.inner(p, &buffers.directions[..v.len()], v)?;
        Ok(Line { flatness: flatness.max(LEAST_FLATNESS), component })
    }
}

impl Preconditioner for CentreCost {
    fn precondition(
        &self,
        work: &mut Workspace,
        p: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let Line { flatness, component } = self.nearest_line(work, p, v)?;
        let direction = &self.split(work).0.directions[..v.len()];
        vector::set_sum(out, v, component * (flatness.recip() - 1.0), direction);
        Ok(())
    }
}
