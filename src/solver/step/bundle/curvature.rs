//! An estimate of a host's curvature, from the triangles that the bundle moves in.

use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;

/// The relative excess of the squared hypotenuse: below this range it is rounding, and above it the
/// expansion is poor.
const USABLE_EXCESS: [f64; 2] = [1e-9, 0.5];

/// The legs shrink by this factor, up to `SHORTENINGS` times, which reaches a curvature of 1e20.
const SHORTENING: f64 = 8.0;
const SHORTENINGS: usize = 12;

pub(super) struct CurvatureEstimator {
    ends: [Vec<f64>; 2],
    side: Vec<f64>,
}

impl CurvatureEstimator {
    pub(super) fn new(space: &Space) -> Result<Self> {
        Ok(Self { ends: [space.new_point()?, space.new_point()?], side: space.new_vector()? })
    }

    /// The square root of minus the curvature in the plane of two orthonormal vectors at `p`.
    ///
    /// A right triangle with legs `l` has a squared hypotenuse of `2l² + Kl⁴/3`. Starts at legs of
    /// `length`, and shortens them while that expansion is poor.
    pub(super) fn root_curvature(
        &mut self,
        space: &mut Space,
        p: &[f64],
        legs: [&[f64]; 2],
        mut length: f64,
    ) -> Result<f64> {
        for _ in 0..SHORTENINGS {
            let hypotenuse = in_range(self.hypotenuse(space, p, legs, length))?;
            let excess = hypotenuse.map_or(f64::INFINITY, |side| (side / length).powi(2) - 2.0);
            if excess < USABLE_EXCESS[1] {
                return Ok(if excess > USABLE_EXCESS[0] {
                    (3.0 * excess).sqrt() / length
                } else {
                    0.0
                });
            }
            length /= SHORTENING;
        }
        Ok(0.0)
    }

    fn hypotenuse(
        &mut self,
        space: &mut Space,
        p: &[f64],
        legs: [&[f64]; 2],
        length: f64,
    ) -> Result<f64> {
        for (leg, end) in legs.into_iter().zip(&mut self.ends) {
            vector::set_scaled(&mut self.side, length, leg);
            space.exp(p, &self.side, end)?;
        }
        space.distance(&self.ends[0], &self.ends[1], &mut self.side)
    }
}
