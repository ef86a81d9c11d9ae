//! Sums the links into a value and a certificate. The manual's page on the method has the proof.
//!
//! A force `φ` within its link's weight bounds that link from below by a linear function. On a
//! curved space, the part of `φ` across the link costs an allowance. Where no bound on the
//! curvature is known, a force must lie along its link, to rounding, or one that does takes its place.

use super::data::DataSet;
use crate::error::Result;
use crate::linalg::vector;
use crate::objective::function::Bound;
use crate::objective::links::{LinkSet, LinkState, Links, Power};

/// A host's force may stray from its link by this multiple of the noise at one end. The other end and
/// the transports add theirs.
const STRAYING: f64 = 16.0;

/// A diameter of this many resolutions is rounding.
const LAST_BITS: f64 = 16.0;

/// A relative gap refers to no more than this many times the value without far links. Otherwise one
/// huge pixel would excuse any error in all the others.
const DOMINANCE: f64 = 10.0;

/// One link as a geometry has measured it.
#[derive(Clone, Copy)]
pub(super) struct Measured<'a> {
    pub link: usize,
    pub length: f64,
    pub log: &'a [f64],
    /// Absent where transport changes nothing, or nothing is there to move.
    pub far_log: Option<&'a [f64]>,
    pub far_force: Option<&'a [f64]>,
}

pub(super) struct Sums<'a> {
    pub links: &'a Links,
    pub p: &'a [f64],
    pub value: f64,
    /// The value, were no link longer than the data's far length.
    pub ordinary_value: f64,
    pub far_length: f64,
    pub error: f64,
    pub total_force: f64,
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
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        set: &LinkSet,
        measured: Measured,
        state: Option<&mut LinkState>,
        scratch: &mut [f64],
    ) -> Result<()> {
        let Measured { link, length, log, far_log, far_force } = measured;
        let (links, vector) = (self.links, link * log.len()..(link + 1) * log.len());
        self.value += set.power.cost(links.weights[link], length);
        self.ordinary_value += set.power.cost(links.weights[link], length.min(self.far_length));
        let Some(state) = state else {
            self.add_aligned(set, &measured, (0.0, f64::INFINITY));
            return Ok(());
        };
        state.lengths[link] = length;
        state.logs[vector.clone()].copy_from_slice(log);
        if let Some(far_log) = far_log {
            state.far_logs[vector.clone()].copy_from_slice(far_log);
        }
        if uses_forces(links, set, Some(state)) {
            let force = &state.forces[vector];
            exert(self.gradient, links.ends[link], 1.0, [force, far_force.unwrap_or(force)]);
            self.add_error(set.power, link, length, vector::norm(force), vector::dot(force, log));
        } else if links.dimensions.is_hosted {
            self.add_hosted(set, &measured, state, scratch)?;
        } else {
            self.add_aligned(set, &measured, (0.0, f64::INFINITY));
        }
        Ok(())
    }

    /// Adds the gradient of the link as the step has smoothed it, and returns its stiffness.
    #[inline(always)]
    fn add_aligned(
        &mut self,
        set: &LinkSet,
        measured: &Measured,
        (smoothing, edge_weight_limit): (f64, f64),
    ) -> f64 {
        let Measured { link, length, log, far_log, .. } = *measured;
        if length == 0.0 {
            return 0.0;
        }
        let weight = self.links.weights[link].min(if set.is_data {
            f64::INFINITY
        } else {
            edge_weight_limit
        });
        let stiffness = set.power.stiffness(weight, length, smoothing).min(f64::MAX);
        exert(self.gradient, self.links.ends[link], stiffness, [log, far_log.unwrap_or(log)]);
        self.add_error(set.power, link, length, stiffness * length, stiffness * length * length);
        stiffness
    }

    /// A host's link is summed in the host's own coordinates, and is then brought into the frames.
    fn add_hosted(
        &mut self,
        set: &LinkSet,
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
        if has_forces(set, Some(state)) && self.add_hosted_force(set, measured, state, scratch)? {
            let force = &state.forces[vector.clone()];
            exert(&mut state.defect, ends, -1.0, [force, force]);
        } else {
            let limits = (state.smoothing.unwrap_or(0.0), state.edge_weight_limit);
            let (stiffness, log) =
                (self.add_aligned(set, measured, limits), &state.logs[vector.clone()]);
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
        set: &LinkSet,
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
            self.add_error(set.power, link, length, sizes[0], work);
        }
        Ok(is_within)
    }

    /// For a force of the given `size`, whose inner product with the logarithm is `work`.
    #[inline(always)]
    fn add_error(&mut self, power: Power, link: usize, length: f64, size: f64, work: f64) {
        let weight = self.links.weights[link];
        let shortfall = match power {
            _ if weight == 0.0 => 0.0,
            Power::One => (weight - size).max(0.0) * length,
            Power::Two => 0.5 * (weight * length - size) * (length - size / weight),
        };
        let misalignment = (size * length - work).max(0.0);
        self.error += shortfall + misalignment;
        // A data point does not move, so nothing is transported to it.
        if let Some(slope) = self.allowances.get_mut(self.links.ends[link][1] as usize) {
            let allowance =
                0.5 * self.links.frames.facts.curvature.unwrap_or(0.0).sqrt() * misalignment;
            *slope += allowance;
            self.error += allowance * length;
        }
        self.total_force += size;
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
        for (node, link, other) in data.graph.ways(links) {
            reaches[node] = state.lengths[link] + reaches.get(other as usize).unwrap_or(&0.0);
        }
        let mut unbalanced = 0.0;
        for (node, gradient) in self.gradient.chunks_exact(width).enumerate() {
            let point = links.state(self.p, node as u32);
            let slope = links.frames.norm(point, gradient)? + self.allowances[node];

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
            let size = slope.max(self.total_force / links.dimensions.nodes as f64);
            links.frames.enter(point, self.temps[0], (&mut state.basis, size), scratch)?;
            vector::add_scaled(defect, 1.0, self.temps[0]);
        }
        Ok(Bound {
            // No link costs less than nothing.
            excess: (self.error + unbalanced).min(self.value),
            share: (DOMINANCE * self.ordinary_value / self.value).min(1.0),
            rounding: self.total_force * data.resolution,
            has_no_spread: links.diameter <= LAST_BITS * data.resolution,
        })
    }
}
