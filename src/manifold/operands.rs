//! The points and tangents of one operation, converted from and to the caller's coordinates.

use super::geometry::{Geometry, finite_or_out_of_range};
use super::space::Space;
use crate::error::{Error, ErrorKind, Part, Result, require_finite, require_len};
use crate::runtime::memory;
use std::sync::Arc;

/// Work memory for one operation.
pub(super) struct Operands {
    pub space: Space,
    pub p: Vec<f64>,
    pub q: Vec<f64>,
    pub end: Vec<f64>,
    pub u: Vec<f64>,
    pub v: Vec<f64>,
    pub gradient: Vec<f64>,
    pub tangent: Vec<f64>,
}

impl Operands {
    pub(super) fn new(geometry: &Arc<dyn Geometry>) -> Result<Self> {
        let facts = geometry.facts();
        memory::ensure_room(3 * facts.state_len + 4 * facts.tangent_len + facts.scratch_len)?;
        let space = Space::new(geometry)?;
        Ok(Self {
            p: space.new_point()?,
            q: space.new_point()?,
            end: space.new_point()?,
            u: space.new_vector()?,
            v: space.new_vector()?,
            gradient: space.new_vector()?,
            tangent: memory::zeros(facts.tangent_len)?,
            space,
        })
    }

    pub(super) fn load_q(&mut self, q: &[f64]) -> Result<()> {
        self.space.load_point(Part::Name("q"), q, &mut self.q)
    }

    pub(super) fn load_v(&mut self, name: &'static str, v: &[f64]) -> Result<()> {
        require_len(name, v, self.tangent.len())?;
        require_finite(ErrorKind::Argument, name, v)?;
        self.space
            .geometry
            .require_tangent(&self.p, v)
            .map_err(|error| error.about(Part::Name(name)))?;
        self.space.load_tangent(&self.p, v, &mut self.v);
        Ok(())
    }

    /// Makes `v` the gradient that has these partial derivatives at `p`.
    pub(super) fn load_partials(&mut self, name: &'static str, partials: &[f64]) -> Result<()> {
        if !self.space.facts.takes_euclidean_gradients {
            return Err(Error::argument(
                "a custom manifold needs its riemannian_gradient callback for this",
            ));
        }
        require_len(name, partials, self.space.facts.point_len)?;
        require_finite(ErrorKind::Argument, name, partials)?;
        self.space.load_partials(&self.p, partials, &mut self.v)
    }

    pub(super) fn store_end(&self, out: &mut [f64]) -> Result<()> {
        require_len("the output", out, self.space.facts.point_len)?;
        self.space.geometry.store_point(&self.end, out);
        Ok(())
    }

    /// Writes `v`, a vector at `p`, and leaves `out` alone on failure.
    pub(super) fn store_v(&mut self, out: &mut [f64]) -> Result<()> {
        require_len("the output", out, self.tangent.len())?;
        self.space.store_tangent(&self.p, &self.v, &mut self.tangent);
        finite_or_out_of_range(&self.tangent)?;
        out.copy_from_slice(&self.tangent);
        Ok(())
    }
}
