//! How far an estimate is shrunk, and towards what.

use super::{invert, spread};
use crate::error::{Error, ErrorKind, Result, message};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::spd::state;
use crate::objective::{Objective, Scatter, ScatterCost, ScatterKind, Shrinkage, Target};
use crate::runtime::memory;
use crate::solver::Stop;

/// A pilot estimate needs few digits.
const PILOT_TOLERANCE: f64 = 1e-4;

/// An automatic shrinkage keeps this share of the way from the least possible to 1.
const SHRINKAGE_MARGIN: f64 = 0.05;

/// The identity swamps the samples if they add less than this share of its part of the trace.
const SWAMPED: f64 = 0.1;

impl Scatter<'_> {
    /// The caller's target, or the samples' scale where an automatic shrinkage needs that.
    pub(super) fn implied_target(&self) -> Option<Target> {
        let needs_scale = self.shrinkage == Shrinkage::Automatic && self.kind != ScatterKind::Tyler;
        self.target.or(needs_scale.then_some(Target::Scale))
    }

    /// The square roots of the target's diagonal, one for each number of a centred sample. There are
    /// none for the identity, or without shrinkage.
    pub(super) fn target_roots(&self, matrices: Matrices, samples: &[f64]) -> Result<Vec<f64>> {
        let target = self.implied_target().unwrap_or(Target::Identity);
        if target == Target::Identity || self.shrinkage == Shrinkage::Fixed(0.0) {
            return Ok(Vec::new());
        }
        let weights = self.kept_weights(samples, matrices.order * matrices.parts())?;
        let mut roots = spread::deviations(samples, &weights, matrices.parts())?;
        if target == Target::Scale {
            let typical = vector::norm(&roots) / (roots.len() as f64).sqrt();
            roots.fill(typical);
        }
        match roots.iter().position(|root| !root.is_normal()) {
            None => Ok(roots),
            Some(_) if target == Target::Scale => Err(Error::argument(message![
                ["samples"],
                ": all that have weight lie at the location, so they have no scale"
            ])),
            Some(k) => Err(Error::argument(message![
                ["variable", k / matrices.parts()],
                " is the same in all the samples, so a diagonal target has no scale for it: leave \
                 it out"
            ])),
        }
    }

    /// Whether an estimate is little more than an identity that the caller did not ask for by name.
    pub(super) fn is_swamped(&self, order: usize, estimate: &[f64]) -> bool {
        let Shrinkage::Fixed(rho) = self.shrinkage else { return false };
        let samples_part = state::trace(estimate, order) / order as f64 - rho;
        self.target.is_none()
            && self.kind != ScatterKind::Tyler
            && rho > 0.0
            && rho < 1.0
            && samples_part < SWAMPED * rho * (1.0 - rho)
    }

    /// The given shrinkage, or else the one that brings `M⁻¹P` closest to the identity in the mean
    /// square, for the shape `M` of a pilot estimate.
    pub(super) fn choose_shrinkage(&self, manifold: &Manifold, samples: &[f64]) -> Result<f64> {
        if let Shrinkage::Fixed(shrinkage) = self.shrinkage {
            return Ok(shrinkage);
        }
        let matrices = ScatterCost::matrices(&manifold.facts)?;
        let skip_zeros = self.skip_zeros || self.kind != ScatterKind::Tyler;
        let (kind, tolerance) = (ScatterKind::Tyler, Some(PILOT_TOLERANCE));
        let mut pilot = Scatter { kind, skip_zeros, tolerance, normalisation: None, ..*self };
        let (mut shape, mut limit) = (memory::zeros(manifold.point_len())?, f64::INFINITY);
        // Samples that are crowded into a subspace need more than their count suggests.
        for _ in 0..16 {
            let (objective, (count, shrinkage, capacity)) =
                Objective::scatter_with(manifold, samples, &pilot, |cost| {
                    let (weights, shrinkage, capacity) = cost.loaded();
                    (vector::dot(weights, weights).recip(), shrinkage, capacity)
                })?;
            if pilot.solver(&objective)?.estimate(&mut shape)?.stop == Stop::Converged {
                let least = 1.0 - (1.0 - SHRINKAGE_MARGIN) * capacity.min(limit);
                return Ok(oracle(matrices, &shape, &invert(manifold, &shape)?.0, count)
                    .max(least)
                    .min(1.0));
            }
            limit = 0.5 * (1.0 - shrinkage);
            pilot.shrinkage = Shrinkage::Fixed(1.0 - limit);
        }
        Err(Error::new(
            ErrorKind::NotConverged,
            message![["shrinkage"], ": no pilot estimate converged, so choose one"],
        ))
    }
}

/// Ollila and Tyler's formula for a `shape` and its `inverse`, and an effective `count` of samples.
fn oracle(matrices: Matrices, shape: &[f64], inverse: &[f64], count: f64) -> f64 {
    let (order, n) = (matrices.order, matrices.order as f64);
    let (inverse_trace, pairs) = (state::trace(inverse, order), 2.0 / matrices.parts() as f64);
    let variance = state::trace(shape, order) * inverse_trace + (pairs - 1.0) * n - pairs;
    let bias = n * (vector::norm(inverse) / inverse_trace).powi(2) - 1.0;
    if order == 1 { 0.0 } else { variance / (variance + count * (n + pairs) * bias.max(0.0)) }
}
