//! Parallel transport in hyperbolic space, between frames that were carried from the origin.
//!
//! It is a rotation in the plane of the origin and the two points, by the area of their triangle.

use crate::linalg::vector;

/// Rotates vectors in the plane of the unit vector `radial` and the `offset` at right angles to it.
/// The tangent of half the angle is `gain * ‖offset‖`.
pub(super) fn rotate(
    radial: &[f64],
    offset: &[f64],
    gain: f64,
    vectors: &mut [f64],
    stride: usize,
) {
    let tangent = gain * vector::norm(offset);
    let factor = 2.0 / (1.0 + tangent * tangent);
    for v in vectors.chunks_mut(stride).map(|v| &mut v[..radial.len()]) {
        let (along, across) = (vector::dot(radial, v), gain * vector::dot(offset, v));
        vector::add_scaled(v, factor * (across - tangent * tangent * along), radial);
        vector::add_scaled(v, -factor * gain * (along + across), offset);
    }
}

/// Writes the direction of `p`, or zero at the origin, and returns its length.
pub(super) fn direction(p: &[f64], radial: &mut [f64]) -> f64 {
    let length = vector::norm(p);
    // Division keeps a point on an axis exactly there.
    radial.iter_mut().zip(p).for_each(|(radial, p)| *radial = p / length.max(f64::MIN_POSITIVE));
    length
}

/// Removes from `v` its part along the unit vector `radial`, and returns that part.
pub(super) fn split(radial: &[f64], v: &mut [f64]) -> f64 {
    let along = vector::dot(radial, v);
    vector::add_scaled(v, -along, radial);
    along
}
