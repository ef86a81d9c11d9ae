//! A geometry together with the scratch memory that its operations need.

use super::curvature;
use super::geometry::{Derivatives, Facts, Geometry, out_of_range};
use super::metric;
use crate::error::{Error, ErrorKind, Part, Result, require_finite, require_len};
use crate::linalg::vector;
use crate::runtime::memory::{self, Aligned};
use std::sync::Arc;

pub(crate) struct Space {
    pub geometry: Arc<dyn Geometry>,
    pub facts: Facts,
    scratch: Aligned<f64>,
}

impl Space {
    pub(crate) fn new(geometry: &Arc<dyn Geometry>) -> Result<Self> {
        let facts = geometry.facts();
        Ok(Self { geometry: geometry.clone(), facts, scratch: Aligned::zeros(facts.scratch_len)? })
    }

    /// Enough for any operation of the geometry, or of one of its factors.
    pub(crate) fn scratch(&mut self) -> &mut [f64] {
        &mut self.scratch
    }

    pub(crate) fn new_point(&self) -> Result<Vec<f64>> {
        memory::zeros(self.facts.state_len)
    }

    pub(crate) fn new_vector(&self) -> Result<Vec<f64>> {
        memory::zeros(self.facts.vector_len)
    }

    /// Validates a caller's point; an error calls it `name`.
    pub(crate) fn load_point(
        &mut self,
        name: Part,
        coordinates: &[f64],
        p: &mut [f64],
    ) -> Result<()> {
        require_len("it", coordinates, self.facts.point_len)
            .and_then(|()| load_point(&*self.geometry, coordinates, p, &mut self.scratch))
            .map_err(|error: Error| error.about(name))
    }

    /// [`Self::load_point`] for a point that the library made, with no message to allocate.
    pub(crate) fn load_if_valid(&mut self, coordinates: &[f64], p: &mut [f64]) -> bool {
        vector::all_finite(coordinates)
            && self.geometry.load_point(coordinates, p, &mut self.scratch).is_ok()
    }

    /// The caller's view of `p`, built in `buffer` unless the state starts with that view.
    pub(crate) fn coordinates<'a>(&self, p: &'a [f64], buffer: &'a mut [f64]) -> &'a [f64] {
        if buffer.is_empty() {
            return &p[..self.facts.point_len];
        }
        self.geometry.store_point(p, buffer);
        buffer
    }

    /// The length of the buffer that [`Self::coordinates`] needs.
    pub(crate) fn coordinates_buffer_len(facts: &Facts) -> usize {
        if facts.plain || facts.depth == 0 { 0 } else { facts.point_len }
    }

    pub(crate) fn load_tangent(&mut self, p: &[f64], coordinates: &[f64], v: &mut [f64]) {
        self.geometry.load_tangent(p, coordinates, v, &mut self.scratch);
    }

    pub(crate) fn store_tangent(&mut self, p: &[f64], v: &[f64], coordinates: &mut [f64]) {
        self.geometry.store_tangent(p, v, coordinates, &mut self.scratch);
    }

    pub(crate) fn load_partials(
        &mut self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
    ) -> Result<()> {
        self.geometry.load_partials(p, partials, v, &mut self.scratch)
    }

    pub(crate) fn add_connection_term(
        &mut self,
        p: &[f64],
        derivatives: Derivatives,
        out: &mut [f64],
    ) -> Result<()> {
        self.geometry.add_connection_term(p, derivatives, out, &mut self.scratch)
    }

    pub(crate) fn exp(&mut self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        self.geometry.exp(p, v, q, &mut self.scratch)
    }

    pub(crate) fn log(&mut self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        self.geometry.log(p, q, v, &mut self.scratch)
    }

    pub(crate) fn resolution(&mut self, p: &[f64]) -> Result<f64> {
        self.geometry.resolution(p, &mut self.scratch)
    }

    /// See [`curvature::estimate`].
    pub(crate) fn estimate_curvature(
        &mut self,
        plane: (&[f64], [&[f64]; 2]),
        scale: f64,
        memory: &mut [f64],
    ) -> Result<f64> {
        curvature::estimate(&*self.geometry, plane, scale, memory, &mut self.scratch)
    }

    /// Leaves `log_p(q)` in `v` and returns its length.
    pub(crate) fn distance(&mut self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<f64> {
        self.log(p, q, v)?;
        Some(self.norm(p, v)?).filter(|length| length.is_finite()).ok_or_else(out_of_range)
    }

    /// The point a `fraction` of the way from `p` to `q`; `v` is work memory.
    pub(crate) fn between(
        &mut self,
        [p, q]: [&[f64]; 2],
        fraction: f64,
        v: &mut [f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.log(p, q, v)?;
        vector::scale(v, fraction);
        self.exp(p, v, out)
    }

    pub(crate) fn transport(&mut self, p: &[f64], q: &[f64], vectors: &mut [f64]) -> Result<()> {
        if self.facts.is_flat() || vectors.is_empty() || p == q {
            return Ok(());
        }
        self.geometry.transport(p, q, vectors, self.facts.vector_len, &mut self.scratch)
    }

    #[inline]
    pub(crate) fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        if self.facts.orthonormal { Ok(vector::dot(u, v)) } else { self.geometry.inner(p, u, v) }
    }

    /// See [`metric::norm`].
    #[inline]
    pub(crate) fn norm(&mut self, p: &[f64], v: &[f64]) -> Result<f64> {
        metric::norm(&*self.geometry, &self.facts, p, v, &mut self.scratch)
    }
}

/// [`Space::load_point`] with any scratch memory, for coordinates of the right length.
pub(crate) fn load_point(
    geometry: &dyn Geometry,
    coordinates: &[f64],
    p: &mut [f64],
    scratch: &mut [f64],
) -> Result<()> {
    require_finite(ErrorKind::Point, "entry", coordinates)?;
    geometry.load_point(coordinates, p, scratch)
}

/// Validates those of a caller's points that have these indices, in memory for a state and its scratch.
pub(crate) fn validate(
    geometry: &dyn Geometry,
    (name, points): (&'static str, &[f64]),
    indices: impl Iterator<Item = usize>,
    memory: &mut [f64],
) -> Result<()> {
    let facts = geometry.facts();
    let (scratch, state) =
        memory[..facts.scratch_len + facts.state_len].split_at_mut(facts.scratch_len);
    for index in indices {
        load_point(geometry, &points[index * facts.point_len..][..facts.point_len], state, scratch)
            .map_err(|error| error.about(Part::Item(name, index)))?;
    }
    Ok(())
}
