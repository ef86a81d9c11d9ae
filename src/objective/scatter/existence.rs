//! Whether a small gradient means that a minimiser is near. With samples crowded into a subspace
//! the gradient fades too, on the way to a singular matrix.

use super::cost::{Buffers, ScatterCost};
use crate::error::{Error, Result};
use crate::linalg::conjugate_gradient::{self, System, Update};
use crate::linalg::vector;
use crate::manifold::spd::coordinates;
use crate::objective::abilities::Existence;
use crate::runtime::memory::split_into;

/// A minimiser exists if the gradient is this small beside the Hessian's least eigenvalue. Where
/// the infimum is not attained, the two fade together.
const SHORT_NEWTON_STEP: f64 = 0.05;

/// The least eigenvalue below which the samples count as crowded into a subspace.
const FLAT: f64 = 1e-9;

/// The solve that estimates the least eigenvalue goes on until the right-hand side, whose entries
/// are about 1, has this much left. A flat direction would have to hold less of it to be missed.
const UNSOLVED: f64 = 1e-3;

/// The right-hand side holds this much of the gradient's direction, which is the likely flat one.
const ALONG_GRADIENT: f64 = 10.0;

/// Enough for a condition number of 1e4, far more than samples that are not crowded give.
const CG_LIMIT: usize = 500;

impl ScatterCost {
    /// Estimates the least eigenvalue by one step of inverse iteration.
    pub(super) fn existence_at(
        &self,
        at: Buffers,
        vectors: &mut [f64],
        gradient: &[f64],
    ) -> Result<Existence> {
        let (n, kept) = (self.matrices.order, 1.0 - self.shrinkage);
        if self.weighting.is_tyler() && (kept - self.capacity).abs() <= 1e-12 {
            // As many samples as variables fit any scaling of each.
            return Ok(Existence::Refuted);
        }
        // The function then rises without end in every direction, however the samples lie.
        if self.shrinkage > 0.0 && (!self.weighting.is_tyler() || kept * (n as f64) < 1.0) {
            return Ok(Existence::Assumed);
        }
        let [residual, direction, product, solution] = split_into(vectors, [self.first.len(); 4]);
        let mut random = fastrand::Rng::with_seed(1);
        direction[..coordinates::len(n, self.matrices.parts())]
            .fill_with(|| 3.0 * random.f64() - 1.5);
        coordinates::unpack(n, direction, residual);
        let slope = vector::norm(gradient);
        if slope.is_normal() {
            vector::add_scaled(residual, ALONG_GRADIENT / slope, gradient);
        }
        solution.fill(0.0);
        let mut system = HessianSystem { cost: self, at, solution, curvature: 0.0 };
        let is_curved = conjugate_gradient::solve(
            &mut system,
            [residual, direction, product],
            (UNSOLVED, CG_LIMIT),
        )?;
        let square = vector::dot(system.solution, system.solution);
        let least = if is_curved { system.curvature / square } else { 0.0 };
        Ok(if least <= FLAT {
            Existence::Refuted
        } else if slope <= SHORT_NEWTON_STEP * least {
            Existence::Assumed
        } else {
            Existence::Doubtful
        })
    }
}

struct HessianSystem<'a, 'b> {
    cost: &'a ScatterCost,
    at: Buffers<'b>,
    solution: &'a mut [f64],
    /// The Hessian's form at the solution.
    curvature: f64,
}

impl System for HessianSystem<'_, '_> {
    type Halt = Error;

    fn multiply(&mut self, v: &[f64], product: &mut [f64]) -> Result<()> {
        self.cost.multiply(&mut self.at, v, product)
    }

    fn advance(&mut self, update: Update) {
        vector::add_scaled(self.solution, update.length, update.direction);
        self.curvature += update.length * update.length * update.curvature;
    }
}
