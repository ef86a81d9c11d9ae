//! Hyperbolic space as the open unit ball.
//!
//! A state is the point, then its margin `1 - ‖x‖²`, which is summed in double length because all
//! that matters near the rim is in its last digits. A vector is the tangent times `2 / margin`.

use super::chart::{Chart, Model, margin_of};
use super::geometry::{Derivatives, Facts, Geometry, out_of_range};
use super::holonomy::{direction, rotate, split};
use super::hyperboloid::{TIME_LIMIT, asinh};
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::runtime::memory::split_into;

/// The margin at the hyperboloid's limit.
const LEAST_MARGIN: f64 = 2.0 / TIME_LIMIT;

pub(super) struct Poincare {
    pub dimension: usize,
}

fn parts(state: &[f64]) -> (f64, &[f64]) {
    (state[state.len() - 1], &state[..state.len() - 1])
}

impl Geometry for Poincare {
    fn facts(&self) -> Facts {
        let n = self.dimension;
        Facts {
            chart: Chart::new(Model::Poincare, n),
            state_len: n + 1,
            scratch_len: 2 * n,
            curvature: Some(if n == 1 { 0.0 } else { 1.0 }),
            ..Facts::flat(n)
        }
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], _: &mut [f64]) -> Result<()> {
        let margin = margin_of(coordinates);
        if margin >= LEAST_MARGIN {
            p[..self.dimension].copy_from_slice(coordinates);
            p[self.dimension] = margin;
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

    fn add_connection_term(
        &self,
        p: &[f64],
        at: Derivatives,
        out: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        let x = parts(p).1;
        vector::add_scaled(out, vector::dot(x, at.gradient), at.v);
        vector::add_scaled(out, -vector::dot(x, at.v), at.gradient);
        vector::add_scaled(out, -vector::dot(at.v, at.gradient), x);
        Ok(())
    }

    /// The end is `x + margin * t * w / ‖w‖²`, with `t = tanh(‖v‖/2)` and `w = tx + v/‖v‖`.
    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (n, length) = (self.dimension, vector::norm(v));
        if length < f64::MIN_POSITIVE {
            q.copy_from_slice(p);
            return Ok(());
        }
        let ((margin, x), [radial, w]) = (parts(p), split_into(scratch, [n; 2]));
        let (radius, t) = (direction(x, radial), (0.5 * length).tanh());
        direction(v, w);
        let outward = split(radial, w) + split(radial, w);
        // Heading far inwards from near the rim, `outward + t * radius` cancels. Its three
        // distances from -1 and 1 do not.
        let along = if outward < -0.5 && t * radius > 0.5 {
            let slant = vector::dot(w, w) / (1.0 - outward);
            slant - (2.0 / (1.0 + length.exp()) + t * margin / (1.0 + radius))
        } else {
            outward + t * radius
        };
        vector::add_scaled(w, along, radial);
        vector::set_sum(&mut q[..n], x, margin * t / vector::dot(w, w), w);
        q[n] = margin_of(&q[..n]);
        // Rounding may land inside the ball where the true end is too close to the rim.
        let true_margin = margin / (0.5 * length).cosh().powi(2) / vector::dot(w, w);
        if q[n] >= LEAST_MARGIN && true_margin >= LEAST_MARGIN {
            Ok(())
        } else {
            Err(out_of_range())
        }
    }

    fn resolution(&self, p: &[f64], _: &mut [f64]) -> Result<f64> {
        let (margin, x) = parts(p);
        Ok(2.0 * f64::EPSILON * vector::norm(x) / margin)
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], _: &mut [f64]) -> Result<()> {
        let ((p_margin, p), (q_margin, q)) = (parts(p), parts(q));
        vector::set_sum(v, q, -1.0, p);
        let chord = vector::norm(v);
        if chord > 0.0 {
            vector::add_scaled(v, -chord * chord / p_margin, p);
            let distance = 2.0 * asinh(chord / (p_margin * q_margin).sqrt());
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
        let ((p_margin, p), (q_margin, q)) = (parts(p), parts(q));
        let [radial, offset] = split_into(scratch, [self.dimension; 2]);
        let radius = direction(p, radial);
        vector::set_sum(offset, q, -1.0, p);
        let gain = 2.0 * radius / (p_margin + q_margin + vector::dot(offset, offset));
        split(radial, offset);
        rotate(radial, offset, gain, vectors, stride);
        Ok(())
    }
}
