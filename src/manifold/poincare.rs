//! Hyperbolic space as the open unit ball.
//!
//! A state is the point, then its room `1 - ‖x‖²`, which is summed in double length because all
//! that matters near the rim is in its last digits. A vector is the tangent times `2 / room`.

use super::geometry::{Facts, Geometry, out_of_range};
use super::holonomy::{direction, split, turn};
use super::hyperboloid::{TIME_LIMIT, asinh};
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::memory::carve;

/// The room at the hyperboloid's limit.
const LEAST_ROOM: f64 = 2.0 / TIME_LIMIT;

pub(super) struct Poincare {
    pub dimension: usize,
}

fn parts(state: &[f64]) -> (f64, &[f64]) {
    (state[state.len() - 1], &state[..state.len() - 1])
}

fn room_of(x: &[f64]) -> f64 {
    let (mut room, mut lost) = (1.0, 0.0);
    for &x in x {
        let square = x * x;
        let rest = room - square;
        // Inside the ball `room >= square`, so this recovers the subtraction's error exactly.
        lost += ((room - rest) - square) - x.mul_add(x, -square);
        room = rest;
    }
    room + lost
}

impl Geometry for Poincare {
    fn facts(&self) -> Facts {
        let n = self.dimension;
        Facts {
            state_len: n + 1,
            scratch_len: 2 * n,
            curvature: Some(if n == 1 { 0.0 } else { 1.0 }),
            ..Facts::flat(n)
        }
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], _: &mut [f64]) -> Result<()> {
        let room = room_of(coordinates);
        if room >= LEAST_ROOM {
            p[..self.dimension].copy_from_slice(coordinates);
            p[self.dimension] = room;
            return Ok(());
        }
        Err(Error::point(format!(
            "the point is on or outside the rim of the unit ball: its norm is {:?}",
            vector::norm(coordinates)
        )))
    }

    fn load_tangent(&self, p: &[f64], coordinates: &[f64], v: &mut [f64], _: &mut [f64]) {
        vector::set_scaled(v, 2.0 / parts(p).0, coordinates);
    }

    fn store_tangent(&self, p: &[f64], v: &[f64], coordinates: &mut [f64], _: &mut [f64]) {
        vector::set_scaled(coordinates, 0.5 * parts(p).0, v);
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        self.store_tangent(p, partials, v, scratch);
        Ok(())
    }

    /// The end is `x + room * t * w / ‖w‖²`, with `t = tanh(‖v‖/2)` and `w = tx + v/‖v‖`.
    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (n, length) = (self.dimension, vector::norm(v));
        if length < f64::MIN_POSITIVE {
            q.copy_from_slice(p);
            return Ok(());
        }
        let ((room, x), [radial, w]) = (parts(p), carve(scratch, [n; 2]));
        let (radius, t) = (direction(x, radial), (0.5 * length).tanh());
        direction(v, w);
        let outward = split(radial, w) + split(radial, w);
        // Heading far inwards from near the rim, `outward + t * radius` cancels. Its three
        // distances from -1 and 1 do not.
        let along = if outward < -0.5 && t * radius > 0.5 {
            let slant = vector::dot(w, w) / (1.0 - outward);
            slant - (2.0 / (1.0 + length.exp()) + t * room / (1.0 + radius))
        } else {
            outward + t * radius
        };
        vector::add_scaled(w, along, radial);
        vector::set_sum(&mut q[..n], x, room * t / vector::dot(w, w), w);
        q[n] = room_of(&q[..n]);
        // Rounding may land inside the ball where the true end is too close to the rim.
        let true_room = room / (0.5 * length).cosh().powi(2) / vector::dot(w, w);
        if q[n] >= LEAST_ROOM && true_room >= LEAST_ROOM { Ok(()) } else { Err(out_of_range()) }
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], _: &mut [f64]) -> Result<()> {
        let ((p_room, p), (q_room, q)) = (parts(p), parts(q));
        vector::set_sum(v, q, -1.0, p);
        let chord = vector::norm(v);
        if chord > 0.0 {
            vector::add_scaled(v, -chord * chord / p_room, p);
            let distance = 2.0 * asinh(chord / (p_room * q_room).sqrt());
            vector::scale(v, distance / vector::norm(v));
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
        let ((p_room, p), (q_room, q)) = (parts(p), parts(q));
        let [radial, offset] = carve(scratch, [self.dimension; 2]);
        let radius = direction(p, radial);
        vector::set_sum(offset, q, -1.0, p);
        let lever = 2.0 * radius / (p_room + q_room + vector::dot(offset, offset));
        split(radial, offset);
        turn(radial, offset, lever, vectors, stride);
        Ok(())
    }
}
