//! The hyperbolic upper half-plane as a host: exp, log and inner, and no transport.

use broximal::{CustomManifold, Manifold, Result};

pub struct HalfPlane;

pub fn half_plane() -> Manifold {
    Manifold::custom(HalfPlane).unwrap()
}

impl CustomManifold for HalfPlane {
    fn point_len(&self) -> usize {
        2
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        let speed = v[0].hypot(v[1]);
        let (length, across, up) = (speed / p[1], v[0] / speed, v[1] / speed);
        let below_top = if up > 0.0 { across * across / (1.0 + up) } else { 1.0 - up };
        let divisor = (-length).exp() + below_top * length.sinh();
        q.copy_from_slice(&[p[0] + p[1] * across * length.sinh() / divisor, p[1] / divisor]);
        Ok(())
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        assert_ne!(p, q, "log must never see equal points");
        let (dx, dy) = (q[0] - p[0], q[1] - p[1]);
        let distance = 2.0 * (dx.hypot(dy) / (2.0 * (p[1] * q[1]).sqrt())).asinh();
        let (across, up) = (2.0 * p[1] * dx, dx * dx + dy * (q[1] + p[1]));
        let factor = p[1] * distance / across.hypot(up);
        v.copy_from_slice(&[factor * across, factor * up]);
        Ok(())
    }

    fn has_inner(&self) -> bool {
        true
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        Ok((u[0] * v[0] + u[1] * v[1]) / (p[1] * p[1]))
    }
}
