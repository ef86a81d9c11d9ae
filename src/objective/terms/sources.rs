//! Where a term's values come from: a host's callbacks, bounds, or a ball.

use super::{CustomTerm, Values};
use crate::error::{Error, Part, Result, message, require_len, require_positive};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::function::Evaluation;
use crate::objective::translation::Translation;
use crate::runtime::memory;
use std::sync::Arc;

/// The space, and room for a point and a vector in either the caller's form or the library's.
pub(super) type Tools<'a> = (&'a mut Space, &'a mut [f64]);

pub(super) trait Source: Send + Sync {
    fn count(&self) -> usize;

    fn values(&self, tools: Tools, p: &[f64], c: &mut [f64]) -> Result<()>;

    /// Writes the gradient of `⟨w, c⟩`.
    fn gradient(&self, tools: Tools, p: &[f64], w: &[f64], g: &mut [f64]) -> Result<()>;

    /// The callbacks, if they are a host's.
    fn host(&self) -> Option<Arc<dyn CustomTerm>> {
        None
    }
}

pub(super) fn new(space: &mut Space, values: &Values) -> Result<Box<dyn Source>> {
    Ok(match *values {
        Values::Custom(count, ref host) => {
            let translation = Translation::new(&space.facts, host.has_euclidean_gradient())?;
            Box::new(Hosted { count, host: host.clone(), translation })
        }
        Values::Bounds(sides) => Box::new(Bounds::new(space, sides)?),
        Values::Ball(centre, radius) => {
            let mut ball = Ball { centre: space.new_point()?, radius };
            space.load_point(Part::Name("centre"), centre, &mut ball.centre)?;
            require_positive("radius", radius)?;
            Box::new(ball)
        }
    })
}

struct Hosted {
    count: usize,
    host: Arc<dyn CustomTerm>,
    translation: Translation,
}

impl Source for Hosted {
    fn count(&self) -> usize {
        self.count
    }

    fn values(&self, (space, buffer): Tools, p: &[f64], c: &mut [f64]) -> Result<()> {
        self.host.values(space.coordinates(p, &mut buffer[..self.translation.point_len]), c)
    }

    fn gradient(&self, tools: Tools, p: &[f64], w: &[f64], g: &mut [f64]) -> Result<()> {
        let call = |p: &[f64], g: &mut [f64]| {
            self.host.gradient(p, w, g).map(|()| Evaluation::with_gradient(0.0))
        };
        self.translation.call(tools, p, g, call).map(drop)
    }

    fn host(&self) -> Option<Arc<dyn CustomTerm>> {
        Some(self.host.clone())
    }
}

/// In flat space, each entry of the logarithm of a corner is the signed distance to one bound.
struct Bounds {
    corners: [Vec<f64>; 2],
    /// For each value, the derivative by its coordinate: ∓1, or 0 where there is no bound.
    signs: Vec<f64>,
}

impl Bounds {
    fn new(space: &mut Space, sides: [Option<&[f64]>; 2]) -> Result<Self> {
        let (facts, n) = (space.facts, space.facts.point_len);
        if !facts.is_flat() || facts.hosted || facts.vector_len != n {
            return Err(Error::argument(
                "bounds need Euclidean space or the positive orthant: elsewhere, write them as an inequality",
            ));
        }
        let (mut corners, mut signs) =
            ([space.new_point()?, space.new_point()?], memory::zeros(2 * n)?);
        let (mut corner, mut below) = (memory::zeros(n)?, memory::zeros(n)?);
        // A step of -2 from 1 crosses zero in a Euclidean coordinate, and not in the orthant's.
        corner.fill(1.0);
        below.fill(-2.0);
        let [ones, stepped] = &mut corners;
        space.load_point(Part::Name("lower"), &corner, ones)?;
        space.exp(ones, &below, stepped)?;
        space.geometry.store_point(stepped, &mut below);
        for (name, side) in ["lower", "upper"].into_iter().zip(sides) {
            side.map_or(Ok(()), |side| require_len(name, side, n))?;
        }
        let ends = |j: usize| {
            let floor = if below[j] > 0.0 { 0.0 } else { f64::NEG_INFINITY };
            let [lower, upper] = sides.map(|side| side.map(|side| side[j]));
            let (lower, upper) = (lower.unwrap_or(floor), upper.unwrap_or(f64::INFINITY));
            if lower <= upper && lower < f64::INFINITY && upper > floor {
                return Ok([(lower > floor).then_some(lower), upper.is_finite().then_some(upper)]);
            }
            Err(Error::argument(message![
                ["lower", j],
                " is {lower} and ",
                ["upper", j],
                " is {upper}, so no point lies between them"
            ]))
        };
        for (side, (name, sign)) in [("lower", -1.0), ("upper", 1.0)].into_iter().enumerate() {
            for j in 0..n {
                (corner[j], signs[side * n + j]) =
                    ends(j)?[side].map_or((1.0, 0.0), |end| (end, sign));
            }
            space.load_point(Part::Name(name), &corner, &mut corners[side])?;
        }
        Ok(Self { corners, signs })
    }
}

impl Source for Bounds {
    fn count(&self) -> usize {
        self.signs.len()
    }

    fn values(&self, (space, _): Tools, p: &[f64], c: &mut [f64]) -> Result<()> {
        for (corner, c) in self.corners.iter().zip(c.chunks_mut(self.count() / 2)) {
            space.log(corner, p, c)?;
        }
        c.iter_mut()
            .zip(&self.signs)
            .for_each(|(c, &sign)| *c = if sign == 0.0 { -1.0 } else { sign * *c });
        Ok(())
    }

    fn gradient(&self, _: Tools, _: &[f64], w: &[f64], g: &mut [f64]) -> Result<()> {
        let n = g.len();
        (0..n).for_each(|j| g[j] = w[j] * self.signs[j] + w[n + j] * self.signs[n + j]);
        Ok(())
    }
}

/// The distance has a kink at the centre, but the constraint has no weight there.
struct Ball {
    centre: Vec<f64>,
    radius: f64,
}

impl Source for Ball {
    fn count(&self) -> usize {
        1
    }

    fn values(&self, (space, buffer): Tools, p: &[f64], c: &mut [f64]) -> Result<()> {
        let v = &mut buffer[..space.facts.vector_len];
        c[0] = space.distance(p, &self.centre, v)? - self.radius;
        Ok(())
    }

    fn gradient(&self, (space, _): Tools, p: &[f64], w: &[f64], g: &mut [f64]) -> Result<()> {
        let distance = space.distance(p, &self.centre, g)?;
        vector::scale(g, if distance > 0.0 { -w[0] / distance } else { 0.0 });
        Ok(())
    }
}
