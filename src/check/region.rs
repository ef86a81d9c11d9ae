//! Draws points from the region that the caller's points span, the same ones every time.

use crate::error::{Error, Part, Result, in_range, message};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::runtime::memory;
use fastrand::Rng;

const LEAST_VERTICES: usize = 3;
const DRAWN_VERTICES: usize = 8;
const REACH: f64 = 2.0;

pub(super) struct Region {
    pub space: Space,
    pub vertices: Vec<Vec<f64>>,
    pub random: Rng,
}

impl Region {
    pub(super) fn new(manifold: &Manifold, points: &[f64]) -> Result<Self> {
        let (facts, mut space) = (manifold.facts, Space::new(&manifold.geometry)?);
        let count = memory::whole_items("points", points, facts.point_len)?;
        if count < if facts.hosted { LEAST_VERTICES } else { 1 } {
            return Err(Error::argument(message![
                ["count"],
                " is {count}, but a check needs 1 point, or 3 different ones on a custom manifold"
            ]));
        }
        memory::ensure_room((count + 4 * DRAWN_VERTICES) * facts.state_len.max(facts.tangent_len))?;
        let mut vertices = memory::reserved(count + DRAWN_VERTICES)?;
        for (index, point) in points.chunks_exact(facts.point_len).enumerate() {
            let mut vertex = space.new_point()?;
            space.load_point(Part::Item("points", index), point, &mut vertex)?;
            vertices.push(vertex);
        }
        let mut region = Self { space, vertices, random: Rng::with_seed(1) };
        for _ in (0..DRAWN_VERTICES).filter(|_| count < LEAST_VERTICES) {
            region.add_vertex()?;
        }
        if region.vertices.iter().all(|vertex| *vertex == region.vertices[0]) {
            return Err(Error::argument(message![
                ["points"],
                ": they are all equal, but must span a region"
            ]));
        }
        Ok(region)
    }

    fn add_vertex(&mut self) -> Result<()> {
        let (first, space) = (&self.vertices[0], &mut self.space);
        let (mut v, mut tangent) = (space.new_vector()?, memory::zeros(space.facts.tangent_len)?);
        v.fill_with(|| self.random.f64() - 0.5);
        // The way through the caller's coordinates makes any numbers a tangent.
        space.store_tangent(first, &v, &mut tangent);
        space.load_tangent(first, &tangent, &mut v);
        let factor = REACH * (0.5 + 0.5 * self.random.f64()) / vector::norm(&v);
        vector::scale(&mut v, factor);
        let mut vertex = space.new_point()?;
        if in_range(space.exp(first, &v, &mut vertex))?.is_some() {
            self.vertices.push(vertex);
        }
        Ok(())
    }

    /// The point a `fraction` of the way from `p` to `q`.
    pub(super) fn between(&mut self, p: &[f64], q: &[f64], fraction: f64) -> Result<Vec<f64>> {
        let (mut v, mut point) = (self.space.new_vector()?, self.space.new_point()?);
        self.space.between([p, q], fraction, &mut v, &mut point).map(|()| point)
    }

    /// `log_p(q)` and its length, which is NaN if a host's metric is not positive on it.
    pub(super) fn log(&mut self, p: &[f64], q: &[f64]) -> Result<(Vec<f64>, f64)> {
        let mut v = self.space.new_vector()?;
        self.space.log(p, q, &mut v)?;
        let length = self.space.norm(p, &v)?;
        Ok((v, length))
    }

    /// The first draws are the vertices themselves.
    pub(super) fn draw(&mut self, number: usize) -> Result<Vec<f64>> {
        let count = self.vertices.len();
        let mut point = self.vertices[number % count].clone();
        for _ in (0..2).filter(|_| number >= count) {
            let (vertex, fraction) =
                (self.vertices[self.random.usize(..count)].clone(), self.random.f64());
            point = self.between(&point, &vertex, 0.7 * fraction)?;
        }
        Ok(point)
    }
}
