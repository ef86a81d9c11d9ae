//! An estimate of a host's curvature, from how far the third side of a triangle exceeds a flat one's.
//!
//! For short legs `u` and `v`, its square is `‖u - v‖² + K (‖u‖²‖v‖² - ⟨u, v⟩²)/3`, where `-K` is the
//! sectional curvature of their plane.

use super::geometry::{Facts, Geometry};
use super::metric;
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::runtime::memory::split_into;

/// `K ‖u‖ ‖v‖/3`: below this range the excess is rounding, and above it the expansion is poor.
const USABLE_EXCESS: [f64; 2] = [1e-9, 0.5];

/// The legs shrink by this factor, up to `SHORTENINGS` times, which reaches a curvature of 1e20.
const SHORTENING: f64 = 8.0;
const SHORTENINGS: usize = 12;

/// Triangles whose squared sine is well below this are lines, and show only rounding.
const THIN: f64 = 1e-4;

/// The doubles that [`estimate`] works in.
pub(crate) fn memory_len(facts: &Facts) -> usize {
    2 * facts.state_len + facts.vector_len
}

/// Minus the curvature in the plane of two vectors at `apex`, or zero if none shows. It starts with
/// legs of `scale` times them, and shortens those while the expansion is poor.
pub(crate) fn estimate(
    geometry: &dyn Geometry,
    (apex, [u, v]): (&[f64], [&[f64]; 2]),
    mut scale: f64,
    memory: &mut [f64],
    scratch: &mut [f64],
) -> Result<f64> {
    let facts = geometry.facts();
    let [p, q, side] = split_into(memory, [facts.state_len, facts.state_len, facts.vector_len]);
    let (uu, vv) = (geometry.inner(apex, u, u)?, geometry.inner(apex, v, v)?);
    let (uv, lengths) = (geometry.inner(apex, u, v)?, uu.sqrt() * vv.sqrt());
    let mut third_side = |scale: f64| {
        for (leg, end) in [(u, &mut *p), (v, &mut *q)] {
            vector::set_scaled(side, scale, leg);
            geometry.exp(apex, side, end, scratch)?;
        }
        metric::distance(geometry, &facts, [p, q], side, scratch)
    };
    for _ in 0..if lengths.is_normal() { SHORTENINGS } else { 0 } {
        let side = in_range(third_side(scale))?.unwrap_or(f64::INFINITY) / scale;
        let squared_sine = 1.0 + THIN - (uv / lengths).powi(2);
        let excess = (side * side - (uu - 2.0 * uv + vv)) / lengths / squared_sine;
        if excess < USABLE_EXCESS[1] {
            let shows = excess > USABLE_EXCESS[0];
            return Ok(if shows { 3.0 * excess / lengths / scale / scale } else { 0.0 });
        }
        scale /= SHORTENING;
    }
    Ok(0.0)
}
