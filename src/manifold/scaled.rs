//! Hyperbolic space of curvature `-c`: that of curvature -1, shrunk by `√c`.
//!
//! A state is the caller's coordinates, then the unit space's state for `√c` times them. Tangents and
//! their lengths shrink alike, so vectors convert as they do there.

use super::chart::Chart;
use super::geometry::{Derivatives, Facts, Geometry, out_of_range};
use crate::error::Result;
use crate::linalg::vector;

pub(super) struct Scaled<G> {
    unit: G,
    facts: Facts,
    root: f64,
}

impl<G: Geometry> Scaled<G> {
    pub(super) fn new(unit: G, c: f64) -> Self {
        let own = unit.facts();
        let facts = Facts {
            chart: own.chart.map(|chart| Chart { root: c.sqrt(), ..chart }),
            state_len: own.point_len + own.state_len,
            scratch_len: own.scratch_len + own.point_len,
            curvature: own.curvature.map(|curvature| c * curvature),
            ..own
        };
        Self { unit, facts, root: c.sqrt() }
    }

    fn unit_state<'a>(&self, p: &'a [f64]) -> &'a [f64] {
        &p[self.facts.point_len..]
    }

    /// Builds the rest of a state from its coordinates.
    fn complete(&self, p: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let ((coordinates, state), (scaled, scratch)) =
            (p.split_at_mut(self.facts.point_len), scratch.split_at_mut(self.facts.point_len));
        vector::set_scaled(scaled, self.root, coordinates);
        self.unit.load_point(scaled, state, scratch)
    }
}

impl<G: Geometry> Geometry for Scaled<G> {
    fn facts(&self) -> Facts {
        self.facts
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        p[..coordinates.len()].copy_from_slice(coordinates);
        self.complete(p, scratch).map_err(|error| error.about("times the root of c"))
    }

    fn require_tangent(&self, p: &[f64], coordinates: &[f64]) -> Result<()> {
        self.unit.require_tangent(self.unit_state(p), coordinates)
    }

    fn project(&self, p: &[f64], coordinates: &[f64], tangent: &mut [f64]) {
        self.unit.project(self.unit_state(p), coordinates, tangent);
    }

    fn load_tangent(&self, p: &[f64], coordinates: &[f64], v: &mut [f64], scratch: &mut [f64]) {
        self.unit.load_tangent(self.unit_state(p), coordinates, v, scratch);
    }

    fn store_tangent(&self, p: &[f64], v: &[f64], coordinates: &mut [f64], scratch: &mut [f64]) {
        self.unit.store_tangent(self.unit_state(p), v, coordinates, scratch);
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        self.unit.load_partials(self.unit_state(p), partials, v, scratch)
    }

    fn add_connection_term(
        &self,
        p: &[f64],
        at: Derivatives,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (v, scratch) = scratch.split_at_mut(at.v.len());
        vector::set_scaled(v, self.root, at.v);
        self.unit.add_connection_term(self.unit_state(p), Derivatives { v, ..at }, out, scratch)
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (step, rest) = scratch.split_at_mut(v.len());
        vector::set_scaled(step, self.root, v);
        let (coordinates, state) = q.split_at_mut(self.facts.point_len);
        self.unit.exp(self.unit_state(p), step, state, rest)?;
        if state == self.unit_state(p) {
            coordinates.copy_from_slice(&p[..coordinates.len()]);
            return Ok(());
        }
        coordinates.iter_mut().zip(&*state).for_each(|(own, unit)| *own = unit / self.root);
        // A state must be the one that its coordinates give, however those were rounded.
        self.complete(q, scratch).map_err(|_| out_of_range())
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        self.unit.log(self.unit_state(p), self.unit_state(q), v, scratch)?;
        vector::scale(v, self.root.recip());
        Ok(())
    }

    fn resolution(&self, p: &[f64], scratch: &mut [f64]) -> Result<f64> {
        // Both sets of coordinates are rounded.
        Ok(2.0 * self.unit.resolution(self.unit_state(p), scratch)? / self.root)
    }

    fn transport(
        &self,
        p: &[f64],
        q: &[f64],
        vectors: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    ) -> Result<()> {
        self.unit.transport(self.unit_state(p), self.unit_state(q), vectors, stride, scratch)
    }
}
