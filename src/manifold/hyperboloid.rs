//! Hyperbolic space as the upper sheet of `t² - ‖x‖² = 1`.
//!
//! Far from the origin that difference is lost to rounding, so no formula here uses it: `x` alone
//! fixes a point. A state is the caller's coordinates, then `√(1 + ‖x‖²)`. A vector is held in the
//! frame carried from the origin.

use super::chart::{Chart, Model};
use super::geometry::{Derivatives, Facts, Geometry, out_of_range};
use super::holonomy::{direction, rotate, split};
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::runtime::memory::split_into;

/// The largest `t`, at 38.1 from the origin. There, neighbouring doubles are more than 1 apart.
pub(super) const TIME_LIMIT: f64 = (1u64 << 54) as f64;

/// The relative error allowed in a time coordinate. It admits single precision.
const TOLERANCE: f64 = 1e-5;

pub(super) struct Hyperboloid {
    pub dimension: usize,
}

fn parts(state: &[f64]) -> (f64, &[f64]) {
    (state[state.len() - 1], &state[1..state.len() - 1])
}

fn time_of(length: f64) -> f64 {
    (1.0 + length * length).sqrt()
}

/// `q` as seen from `p`, once the isometry along `p`'s direction has moved `p` to the origin.
struct RelativePosition {
    radius: f64,
    along: f64,
    across: f64,
}

/// Leaves `p`'s direction in `radial`, and the part of `q` at right angles to it in `offset`.
fn relative_position(
    p: &[f64],
    q: &[f64],
    radial: &mut [f64],
    offset: &mut [f64],
) -> RelativePosition {
    let ((p_time, p), (q_time, q)) = (parts(p), parts(q));
    let radius = direction(p, radial);
    vector::set_sum(offset, q, -1.0, p);
    // The shorter of `q - p` and `q` has the smaller rounding error.
    let (height, rise) = if vector::dot(offset, offset) < q_time * q_time - 1.0 {
        let rise = split(radial, offset);
        (radius + rise, rise)
    } else {
        offset.copy_from_slice(q);
        let height = split(radial, offset);
        (height, height - radius)
    };
    let across = vector::norm(offset);
    let along = if height > 0.0 && p_time > 1.0 {
        (rise * (height + radius) - (radius * across).powi(2)) / (p_time * height + radius * q_time)
    } else {
        p_time * height - radius * q_time
    };
    RelativePosition { radius, along, across }
}

impl Geometry for Hyperboloid {
    fn facts(&self) -> Facts {
        let n = self.dimension;
        Facts {
            chart: Chart::new(Model::Hyperboloid, n),
            state_len: n + 2,
            vector_len: n,
            coordinate_len: n,
            scratch_len: 2 * n,
            curvature: Some(if n == 1 { 0.0 } else { 1.0 }),
            ..Facts::flat(n + 1)
        }
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], _: &mut [f64]) -> Result<()> {
        let (given, time) = (coordinates[0], time_of(vector::norm(&coordinates[1..])));
        if given < 0.0 {
            return Err(Error::point(
                "the point is on the lower sheet: its first coordinate, time, must be positive",
            ));
        }
        if time > TIME_LIMIT {
            return Err(Error::point("the point is beyond the usable range, 38 from the origin"));
        }
        if (given - time).abs() > TOLERANCE * time {
            return Err(Error::point(format!(
                "the point is not on the hyperboloid: its first coordinate, time, is {given:e}, \
                 but the others make it {time:e}"
            )));
        }
        p[..=self.dimension].copy_from_slice(coordinates);
        p[self.dimension + 1] = time;
        Ok(())
    }

    fn require_tangent(&self, p: &[f64], coordinates: &[f64]) -> Result<()> {
        let (time, x) = parts(p);
        let expected = vector::dot(x, &coordinates[1..]) / time;
        if (coordinates[0] - expected).abs() <= TOLERANCE * vector::norm(coordinates) {
            return Ok(());
        }
        Err(Error::argument("it is not tangent: its Minkowski product with the point is not 0"))
    }

    fn project(&self, p: &[f64], coordinates: &[f64], tangent: &mut [f64]) {
        let (time, x) = parts(p);
        let product = vector::dot(x, &coordinates[1..]) - time * coordinates[0];
        tangent[0] = coordinates[0] + product * time;
        vector::set_sum(&mut tangent[1..], &coordinates[1..], product, x);
    }

    fn load_tangent(&self, p: &[f64], coordinates: &[f64], v: &mut [f64], scratch: &mut [f64]) {
        let ((time, x), radial) = (parts(p), &mut scratch[..v.len()]);
        direction(x, radial);
        v.copy_from_slice(&coordinates[1..]);
        // The first removal leaves rounding along the radius, which the frame must not magnify.
        let along = split(radial, v) + split(radial, v);
        vector::add_scaled(v, along / time, radial);
    }

    fn store_tangent(&self, p: &[f64], v: &[f64], coordinates: &mut [f64], _: &mut [f64]) {
        let (time, x) = parts(p);
        coordinates[0] = vector::dot(x, v);
        let stretch = coordinates[0] / (1.0 + time);
        vector::set_sum(&mut coordinates[1..], v, stretch, x);
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        let ((time, x), by_space) = (parts(p), &partials[1..]);
        vector::set_sum(v, by_space, partials[0] + vector::dot(x, by_space) / (1.0 + time), x);
        Ok(())
    }

    fn add_connection_term(
        &self,
        p: &[f64],
        at: Derivatives,
        out: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        vector::add_scaled(out, vector::dot(at.partials, &p[..at.partials.len()]), at.v);
        Ok(())
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (n, length) = (self.dimension, vector::norm(v));
        if length == 0.0 {
            q.copy_from_slice(p);
            return Ok(());
        }
        let ((time, x), radial, end) = (parts(p), &mut scratch[..n], &mut q[1..=n]);
        let radius = direction(x, radial);
        vector::set_scaled(end, length.sinh() / length, v);
        let along = split(radial, end);
        if length < 1.0 {
            let cosh_minus_one = 2.0 * (0.5 * length).sinh().powi(2);
            vector::add_scaled(end, time * along + radius * cosh_minus_one, radial);
            vector::add_scaled(end, 1.0, x);
        } else {
            let along = along + split(radial, end);
            let (sum, difference) =
                (time * along + radius * length.cosh(), time * along - radius * length.cosh());
            let widened = radius * time_of(vector::norm(end));
            let height =
                if along < 0.0 { (along - widened) * (along + widened) / difference } else { sum };
            vector::add_scaled(end, height, radial);
        }
        let time = time_of(vector::norm(end));
        (q[0], q[n + 1]) = (time, time);
        if time <= TIME_LIMIT { Ok(()) } else { Err(out_of_range()) }
    }

    fn resolution(&self, p: &[f64], _: &mut [f64]) -> Result<f64> {
        Ok(f64::EPSILON * vector::norm(parts(p).1))
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let radial = &mut scratch[..v.len()];
        let position = relative_position(p, q, radial, v);
        vector::add_scaled(v, position.along, radial);
        let sinh = vector::norm(v);
        if sinh > 0.0 {
            vector::scale(v, asinh(sinh) / sinh);
        }
        Ok(())
    }

    fn transport(
        &self,
        p: &[f64],
        q: &[f64],
        vectors: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    ) -> Result<()> {
        let [radial, offset] = split_into(scratch, [self.dimension; 2]);
        let position = relative_position(p, q, radial, offset);
        split(radial, offset);
        let cosh = time_of(position.along.hypot(position.across));
        rotate(
            radial,
            offset,
            position.radius / (1.0 + parts(p).0 + parts(q).0 + cosh),
            vectors,
            stride,
        );
        Ok(())
    }
}

/// For `0 <= x < 1e150`, and faster than the standard library's.
pub(super) fn asinh(x: f64) -> f64 {
    if x > 0.5 { (x + time_of(x)).ln() } else { (x + x * x / (1.0 + time_of(x))).ln_1p() }
}
