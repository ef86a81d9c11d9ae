//! Draws points from the region that the caller's points span, the same ones every time.

use crate::error::{Error, Result, in_range};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::memory;
use fastrand::Rng;

const LEAST_CORNERS: usize = 3;
const DRAWN_CORNERS: usize = 8;
const REACH: f64 = 2.0;

pub(super) struct Region {
    pub space: Space,
    pub corners: Vec<Vec<f64>>,
    pub random: Rng,
}

impl Region {
    pub(super) fn new(manifold: &Manifold, points: &[f64]) -> Result<Self> {
        let (facts, mut space) = (manifold.facts, Space::new(&manifold.geometry)?);
        let count = memory::whole_items("points", points, facts.point_len)?;
        if count < if facts.hosted { LEAST_CORNERS } else { 1 } {
            return Err(Error::argument(format!(
                "count is {count}, but a check needs 1 point, or 3 different ones on a custom manifold"
            )));
        }
        memory::ensure_room((count + 4 * DRAWN_CORNERS) * facts.state_len.max(facts.tangent_len))?;
        let mut corners = memory::reserved(count + DRAWN_CORNERS)?;
        for (index, point) in points.chunks_exact(facts.point_len).enumerate() {
            let mut corner = space.new_point()?;
            space.load_point(format_args!("points[{index}]"), point, &mut corner)?;
            corners.push(corner);
        }
        let mut region = Self { space, corners, random: Rng::with_seed(1) };
        for _ in (0..DRAWN_CORNERS).filter(|_| count < LEAST_CORNERS) {
            region.add_corner()?;
        }
        if region.corners.iter().all(|corner| *corner == region.corners[0]) {
            return Err(Error::argument("points: they are all equal, but must span a region"));
        }
        Ok(region)
    }

    fn add_corner(&mut self) -> Result<()> {
        let (first, space) = (&self.corners[0], &mut self.space);
        let (mut v, mut tangent) = (space.new_vector()?, memory::zeros(space.facts.tangent_len)?);
        v.fill_with(|| self.random.f64() - 0.5);
        // The way through the caller's coordinates makes any numbers a tangent.
        space.store_tangent(first, &v, &mut tangent);
        space.load_tangent(first, &tangent, &mut v);
        let factor = REACH * (0.5 + 0.5 * self.random.f64()) / vector::norm(&v);
        vector::scale(&mut v, factor);
        let mut corner = space.new_point()?;
        if in_range(space.exp(first, &v, &mut corner))?.is_some() {
            self.corners.push(corner);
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

    /// The first draws are the corners themselves.
    pub(super) fn draw(&mut self, number: usize) -> Result<Vec<f64>> {
        let count = self.corners.len();
        let mut point = self.corners[number % count].clone();
        for _ in (0..2).filter(|_| number >= count) {
            let (corner, fraction) =
                (self.corners[self.random.usize(..count)].clone(), self.random.f64());
            point = self.between(&point, &corner, 0.7 * fraction)?;
        }
        Ok(point)
    }
}
