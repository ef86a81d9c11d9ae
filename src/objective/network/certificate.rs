//! Sums the links into a value and a certificate. The manual's page on the method has the proof.
//!
//! A force `φ` within its link's weight bounds that link from below by a linear function. On a
//! curved space, the part of `φ` across the link costs an allowance. Where no bound on the
//! curvature is known, a force must lie along its link, to rounding, or one that does takes its place.

use super::data::DataSet;
use crate::error::Result;
use crate::linalg::vector;
use crate::linalg::width::Width;
use crate::objective::function::Bound;
use crate::objective::links::geometry::LinkShare;
use crate::objective::links::{LinkSet, LinkState, Links, Power};
use crate::runtime::plain_data::doubles;

/// A host's force may stray from its link by this multiple of the noise at one end. The other end and
/// the transports add theirs.
const STRAYING: f64 = 16.0;

/// A diameter of this many resolutions is rounding.
const LAST_BITS: f64 = 16.0;

/// A relative gap refers to no more than this many times the value without far links. Otherwise one
/// huge pixel would excuse any error in all the others.
const DOMINANCE: f64 = 10.0;

/// One of a host's links as a geometry has measured it.
#[derive(Clone, Copy)]
pub(super) struct Measured<'a> {
    pub link: usize,
    pub length: f64,
    pub log: &'a [f64],
    /// Absent where transport changes nothing, or nothing is there to move.
    pub far_log: Option<&'a [f64]>,
}

/// The numbers that are summed over the links.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Totals {
    pub value: f64,
    /// The value, were no link longer than the data's far length.
    pub ordinary_value: f64,
    pub error: f64,
    pub total_force: f64,
}

doubles!(Totals { value, ordinary_value, error, total_force });

/// What the links of one set have in common.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    pub power: Power,
    pub far_length: f64,
    /// Half the root of the bound on the curvature. It is 0 for links to data, since a data point does
    /// not move, and so nothing is transported to it.
    pub bending: f64,
}

impl Totals {
    pub(super) fn add(&mut self, other: &Self) {
        self.value += other.value;
        self.ordinary_value += other.ordinary_value;
        self.error += other.error;
        self.total_force += other.total_force;
    }

    /// Adds a link with a force of the given `size`, whose inner product with the logarithm is `work`.
    /// Returns the slope at the far end that allows for curvature.
    #[inline(always)]
    fn add_link(
        &mut self,
        costs: Costs,
        [weight, length]: [f64; 2],
        [size, work]: [f64; 2],
    ) -> f64 {
        self.value += costs.power.cost(weight, length);
        self.ordinary_value += costs.power.cost(weight, length.min(costs.far_length));
        let shortfall = match costs.power {
            _ if weight == 0.0 => 0.0,
            Power::One => (weight - size).max(0.0) * length,
            Power::Two => 0.5 * (weight * length - size) * (length - size / weight),
        };
        let misalignment = (size * length - work).max(0.0);
        let allowance = costs.bending * misalignment;
        self.error += shortfall + misalignment + allowance * length;
        self.total_force += size;
        allowance
    }

    /// Those of a measured share. Its lengths become allowances, and without the step's `forces` its
    /// logarithms become the true gradients' forces.
    #[inline(always)]
    pub(super) fn of_share<W: Width>(
        width: W,
        costs: Costs,
        [weights, forces]: [&[f64]; 2],
        share: LinkShare,
    ) -> Self {
        let mut totals = Self::default();
        for (k, (place, &weight)) in share.lengths.iter_mut().zip(weights).enumerate() {
            let (length, log) = (*place, width.at_mut(share.logs, k));
            let force = if forces.is_empty() {
                let stiffness = aligned_stiffness(costs.power, [weight, length], 0.0);
                log.iter_mut().for_each(|x| *x *= stiffness);
                if !share.far_logs.is_empty() {
                    width.at_mut(share.far_logs, k).iter_mut().for_each(|x| *x *= stiffness);
                }
                [stiffness * length, stiffness * length * length]
            } else {
                [width.norm(width.at(forces, k)), width.dot(width.at(forces, k), log)]
            };
            *place = totals.add_link(costs, [weight, length], force);
        }
        totals
    }
}

/// The force over the length, for the gradient of a link under this smoothing.
#[inline(always)]
fn aligned_stiffness(power: Power, [weight, length]: [f64; 2], smoothing: f64) -> f64 {
    if length == 0.0 { 0.0 } else { power.stiffness(weight, length, smoothing).min(f64::MAX) }
}

pub(super) struct Sums<'a> {
    pub links: &'a Links,
    pub p: &'a [f64],
    pub totals: Totals,
    /// Packed.
    pub gradient: &'a mut [f64],
    /// The slope at each node that allows for curvature.
    pub allowances: &'a mut [f64],
    /// Room for a packed vector at each end of a link.
    pub temps: [&'a mut [f64]; 2],
}

/// Whether the geometry must carry the step's forces, because they all go into the certificate.
pub(super) fn uses_forces(links: &Links, set: &LinkSet, state: Option<&LinkState>) -> bool {
    !links.dimensions.is_hosted && has_forces(set, state)
}

/// Squared distances to data keep their exact gradients, and with them their strong convexity.
fn has_forces(set: &LinkSet, state: Option<&LinkState>) -> bool {
    state.is_some_and(|state| state.smoothing.is_some())
        && !(set.is_data && set.power == Power::Two)
}

/// Adds `factor` times a force to the sums of gradients at a link's free ends.
#[inline(always)]
fn exert(sums: &mut [f64], [near, far]: [u32; 2], factor: f64, [at_near, at_far]: [&[f64]; 2]) {
    let width = at_near.len();
    vector::add_scaled(&mut sums[near as usize * width..][..width], -factor, at_near);
    if let Some(sum) = sums.get_mut(far as usize * width..(far as usize + 1) * width) {
        vector::add_scaled(sum, factor, at_far);
    }
}

impl Sums<'_> {
    /// Adds the forces at both ends of some links, and the allowances.
    #[inline(always)]
    pub(super) fn add_forces<W: Width>(
        &mut self,
        width: W,
        set: &LinkSet,
        ends: &[[u32; 2]],
        [near, far, allowances]: [&[f64]; 3],
    ) {
        for (k, &[a, b]) in ends.iter().enumerate() {
            width.add_scaled(width.at_mut(self.gradient, a as usize), -1.0, width.at(near, k));
            if !set.is_data {
                width.add_scaled(width.at_mut(self.gradient, b as usize), 1.0, width.at(far, k));
                self.allowances[b as usize] += allowances[k];
            }
        }
    }

    /// Adds the gradient of the link as the step has smoothed it, and returns its stiffness.
    fn add_aligned(
        &mut self,
        (set, costs): (&LinkSet, Costs),
        measured: &Measured,
        state: &LinkState,
    ) -> f64 {
        let Measured { link, length, log, far_log } = *measured;
        let limit = if set.is_data { f64::INFINITY } else { state.edge_weight_limit };
        let weight = self.links.weights[link].min(limit);
        let stiffness =
            aligned_stiffness(set.power, [weight, length], state.smoothing.unwrap_or(0.0));
        if length > 0.0 {
            exert(self.gradient, self.links.ends[link], stiffness, [log, far_log.unwrap_or(log)]);
        }
        self.add_link(costs, measured, [stiffness * length, stiffness * length * length]);
        stiffness
    }

    fn add_link(&mut self, costs: Costs, measured: &Measured, force: [f64; 2]) {
        let (link, length) = (measured.link, measured.length);
        let allowance = self.totals.add_link(costs, [self.links.weights[link], length], force);
        if let Some(slope) = self.allowances.get_mut(self.links.ends[link][1] as usize) {
            *slope += allowance;
        }
    }

    /// A host's link is summed in the host's own coordinates, and is then brought into the frames.
    pub(super) fn add_hosted(
        &mut self,
        (set, costs): (&LinkSet, Costs),
        measured: &Measured,
        state: &mut LinkState,
        scratch: &mut [f64],
    ) -> Result<()> {
        let (links, Measured { link, length, .. }) = (self.links, *measured);
        let (ends, vector) =
            (links.ends[link], link * links.dimensions.width..(link + 1) * links.dimensions.width);
        let size = length.max(links.diameter);
        for (logs, end) in [&mut state.logs, &mut state.far_logs].into_iter().zip(ends) {
            if let Some(log) = logs.get_mut(vector.clone()) {
                links.frames.enter(
                    links.state(self.p, end),
                    log,
                    (&mut state.basis, size),
                    scratch,
                )?;
            }
        }
        if has_forces(set, Some(state))
            && self.add_hosted_force((set, costs), measured, state, scratch)?
        {
            let force = &state.forces[vector.clone()];
            exert(&mut state.defect, ends, -1.0, [force, force]);
        } else {
            let (stiffness, log) =
                (self.add_aligned((set, costs), measured, state), &state.logs[vector.clone()]);
            exert(
                &mut state.defect,
                ends,
                -stiffness,
                [log, state.far_logs.get(vector.clone()).unwrap_or(log)],
            );
        }
        // The step would take noise between the two logarithms for a force on both ends.
        if let Some(far_log) = state.far_logs.get_mut(vector.clone()) {
            let log = &state.logs[vector];
            let apart = vector::norm_of(log.iter().zip(&*far_log).map(|(near, far)| near - far));
            if apart <= 2.0 * STRAYING * state.noise[ends[0] as usize] {
                far_log.copy_from_slice(log);
            }
        }
        Ok(())
    }

    /// Adds the step's force if it can serve without a bound on the curvature: on a link to data, or on
    /// an edge whose direction differs from its own only by the rounding of the ends.
    fn add_hosted_force(
        &mut self,
        (set, costs): (&LinkSet, Costs),
        measured: &Measured,
        state: &LinkState,
        scratch: &mut [f64],
    ) -> Result<bool> {
        let (links, frames, Measured { link, length, log, far_log, .. }) =
            (self.links, &self.links.frames, *measured);
        let (ends, vector) = (links.ends[link], link * log.len()..(link + 1) * log.len());
        let (force, noise) =
            (&state.forces[vector.clone()], STRAYING * state.noise[ends[0] as usize]);
        let strays = |force: &[f64], log: &[f64], noise: f64| {
            let unit = vector::norm(log) / vector::norm(force).max(f64::MIN_POSITIVE);
            vector::norm_of(force.iter().zip(log).map(|(force, log)| unit * force - log)) > noise
        };
        if !set.is_data && strays(force, &state.logs[vector], noise) {
            return Ok(false);
        }
        let mut sizes = [0.0; 2];
        for (side, log) in [Some(log), far_log].into_iter().flatten().enumerate() {
            let (point, native) = (links.state(self.p, ends[side]), &mut *self.temps[side]);
            native.copy_from_slice(force);
            frames.leave(point, native, &state.basis, scratch)?;
            sizes[side] = frames.norm(point, native)?;
            if !set.is_data
                && length > 0.0
                && strays(native, log, noise * vector::norm(log) / length)
            {
                return Ok(false);
            }
        }
        let is_within = set.power == Power::Two || sizes[0] <= links.weights[link];

        let work = frames.inner(links.state(self.p, ends[0]), self.temps[0], log)?;
        if is_within {
            // An inexact transport may have changed the length.
            vector::scale(self.temps[1], if sizes[1] > 0.0 { sizes[0] / sizes[1] } else { 0.0 });
            exert(self.gradient, ends, 1.0, [self.temps[0], self.temps[1]]);
            self.add_link(costs, measured, [sizes[0], work]);
        }
        Ok(is_within)
    }

    /// Finishes the state, and bounds the excess of the value over the minimum. `reaches` has room
    /// for a number at each node.
    pub(super) fn bound(
        &mut self,
        data: &DataSet,
        state: &mut LinkState,
        reaches: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<Bound> {
        let (links, width) = (self.links, self.links.dimensions.width);
        let Totals { value, ordinary_value, error, total_force } = self.totals;
        for (node, link, other) in data.graph.ways(links) {
            reaches[node] = state.lengths[link] + reaches.get(other as usize).unwrap_or(&0.0);
        }
        let mut unbalanced = 0.0;
        for (node, gradient) in self.gradient.chunks_exact(width).enumerate() {
            let point = links.state(self.p, node as u32);
            let slope = self.allowances[node]
                + if width == 1 && !links.dimensions.has_basis {
                    gradient[0].abs()
                } else {
                    links.frames.norm(point, gradient)?
                };

            // Some minimiser has every node within the convex hull of its part's data.
            let mut reach = reaches[node] + data.diameters[data.graph.parts[node] as usize];
            if links.point_power == Power::Two {
                reach = reach.min(0.5 * slope / links.node_weights[node]);
            }
            if slope != 0.0 {
                unbalanced += slope * reach;
            }
            let Some(defect) = state.defect.get_mut(node * width..(node + 1) * width) else {
                continue;
            };
            self.temps[0].copy_from_slice(gradient);
            let size = slope.max(total_force / links.dimensions.nodes as f64);
            links.frames.enter(point, self.temps[0], (&mut state.basis, size), scratch)?;
            vector::add_scaled(defect, 1.0, self.temps[0]);
        }
        Ok(Bound {
            // No link costs less than nothing.
            excess: (error + unbalanced).min(value),
            share: (DOMINANCE * ordinary_value / value).min(1.0),
            rounding: total_force * data.resolution,
            has_no_spread: links.diameter <= LAST_BITS * data.resolution,
        })
    }
}
