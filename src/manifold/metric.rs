//! Distances and norms on any geometry, in the caller's scratch memory.

use super::geometry::{Facts, Geometry, Kind};
use crate::error::Result;
use crate::linalg::vector;

/// Leaves `log_p(q)` in `v` and returns its length, or NaN if it has none.
#[inline]
pub(crate) fn distance(
    geometry: &dyn Geometry,
    facts: &Facts,
    [p, q]: [&[f64]; 2],
    v: &mut [f64],
    scratch: &mut [f64],
) -> Result<f64> {
    if facts.kind == Kind::Euclidean {
        // Calling the geometry would take longer than the subtraction.
        vector::set_sum(v, q, -1.0, p);
    } else {
        geometry.log(p, q, v, scratch)?;
    }
    norm(geometry, facts, p, v, scratch)
}

/// NaN if `v` has no length: an entry is not finite, or a host's metric is not positive.
#[inline]
pub(crate) fn norm(
    geometry: &dyn Geometry,
    facts: &Facts,
    p: &[f64],
    v: &[f64],
    scratch: &mut [f64],
) -> Result<f64> {
    if facts.orthonormal {
        return Ok(vector::norm(v));
    }
    hosted_norm(v, &mut scratch[..v.len()], |v| geometry.inner(p, v, v))
}

/// A norm from a host's `square`, which may overflow or underflow where the norm does not.
pub(super) fn hosted_norm(
    v: &[f64],
    rescaled: &mut [f64],
    square: impl Fn(&[f64]) -> Result<f64>,
) -> Result<f64> {
    let size = vector::norm(v);
    if size == 0.0 || size.is_nan() {
        return Ok(size);
    }
    let direct = square(v)?;
    if vector::is_safe_square(direct) {
        return Ok(direct.sqrt());
    }
    rescaled.iter_mut().zip(v).for_each(|(rescaled, v)| *rescaled = v / size);
    // A zero length for a nonzero gradient would pass for convergence.
    Ok(Some(square(rescaled)?).filter(|&square| square > 0.0).map_or(f64::NAN, |s| size * s.sqrt()))
}
