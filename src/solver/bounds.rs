//! The paper's guarantees for exact ball steps of a constant `radius`.
//!
//! `distance` bounds the distance from the start to a minimiser, and `excess` bounds
//! `f(start) - min f`.

use crate::error::{Error, Result, require_nonnegative, require_positive};

/// The steps after which the method has reached a minimiser: `⌈distance² / radius²⌉`.
pub fn steps(distance: f64, radius: f64) -> Result<u64> {
    let ratio = require_nonnegative("distance", distance)? / require_positive("radius", radius)?;
    let steps = (ratio * ratio).ceil();
    if steps >= u64::MAX as f64 {
        return Err(Error::argument("radius is too small for distance: the count overflows"));
    }
    Ok((steps as u64).max(u64::from(distance > 0.0)))
}

/// A bound on `f - min f` after `steps` steps: the least of the paper's linear and `1/K` bounds,
/// and zero once [`steps`] is reached.
pub fn value(excess: f64, distance: f64, radius: f64, steps: u64) -> Result<f64> {
    require_nonnegative("excess", excess)?;
    let ratio = require_nonnegative("distance", distance)? / require_positive("radius", radius)?;
    let k = steps as f64;
    if steps == 0 {
        return Ok(excess);
    }
    if k >= ratio * ratio {
        return Ok(0.0);
    }
    let linear = (-k * ratio.recip().ln_1p()).exp();
    let sublinear = ratio.min(ratio * ratio / (2.0 + ratio.recip())) / k;
    Ok(excess * linear.min(sublinear))
}

/// A bound on the norm of the subgradient that step number `steps` yields: `excess / (radius K)`.
pub fn subgradient(excess: f64, radius: f64, steps: u64) -> Result<f64> {
    if steps == 0 {
        return Err(Error::argument("steps must be at least 1"));
    }
    Ok(require_nonnegative("excess", excess)? / require_positive("radius", radius)? / steps as f64)
}
