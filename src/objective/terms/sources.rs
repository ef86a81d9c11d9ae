//! Where a term's values come from: a host's callbacks, a matrix, bounds, or a ball. Bounds on matrices have a file of their own.

use super::linear::Linear;
use super::loewner::Loewner;
use super::source::{Source, Tools};
use super::{CustomTerm, Term, Values};
use crate::error::{Error, Part, Result, message, require_positive};
use crate::linalg::vector;
use crate::manifold::bounds::{Bounds, OUTWARD};
use crate::manifold::factors::Factors;
use crate::manifold::space::Space;
use crate::objective::function::Evaluation;
use crate::objective::translation::Translation;
use std::sync::Arc;

/// Earlier terms have so many `hidden` variables.
pub(super) fn new(
    space: &mut Space,
    factors: &Arc<Factors>,
    term: &Term,
    hidden: usize,
) -> Result<Box<dyn Source>> {
    Ok(match term.values {
        Values::Between(sides) => Box::new(Loewner::between((space, factors), term.factor, sides)?),
        Values::Condition(most) => {
            Box::new(Loewner::condition((space, factors), term.factor, most, hidden)?)
        }
        _ if term.factor.is_some() => {
            return Err(Error::argument(message![
                "only ",
                ["BROX_TERM_BETWEEN"],
                " and ",
                ["BROX_TERM_CONDITION"],
                " take a ",
                ["factor"]
            ]));
        }
        Values::Custom(count, ref host) => {
            let translation = Translation::new(&space.facts, host.has_euclidean_gradient())?;
            Box::new(Hosted { count, host: host.clone(), translation, has_cheap_rows: false })
        }
        Values::Linear(description) => {
            let host = Arc::new(Linear::new(description, space.facts.point_len)?);
            let translation = Translation::new(&space.facts, true)?;
            Box::new(Hosted { count: description.b.len(), host, translation, has_cheap_rows: true })
        }
        Values::Bounds(sides) => Box::new(Bounds::new(space, factors, sides)?),
        Values::Ball(centre, radius) => {
            let mut ball = Ball { centre: space.new_point()?, radius };
            space.load_point(Part::Name("centre"), centre, &mut ball.centre)?;
            require_positive("radius", radius)?;
            Box::new(ball)
        }
    })
}

/// Values that are computed in the caller's coordinates.
struct Hosted {
    count: usize,
    host: Arc<dyn CustomTerm>,
    translation: Translation,
    has_cheap_rows: bool,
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

    fn has_cheap_rows(&self) -> bool {
        self.has_cheap_rows
    }
}

impl Source for Bounds {
    fn count(&self) -> usize {
        2 * self.point_len()
    }

    fn values(&self, (space, _): Tools, p: &[f64], c: &mut [f64]) -> Result<()> {
        Bounds::values(self, space, p, c)
    }

    fn gradient(&self, _: Tools, _: &[f64], w: &[f64], g: &mut [f64]) -> Result<()> {
        g.fill(0.0);
        for (side, w) in w.chunks(self.point_len()).enumerate() {
            let bounded = self.places().filter(|&place| self.has_end(side, place));
            bounded.for_each(|place| g[place.vector] += OUTWARD[side] * w[place.point]);
        }
        Ok(())
    }

    fn bounds(&self) -> Option<&Bounds> {
        Some(self)
    }
}

/// The distance has a kink at the centre. So inside the ball the value is a parabola in it, which has the
/// same value and slope on the rim.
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
        let distance = space.distance(p, &self.centre, v)?;
        c[0] = (distance - self.radius) * (0.5 + 0.5 * distance / self.radius).min(1.0);
        Ok(())
    }

    fn gradient(&self, (space, _): Tools, p: &[f64], w: &[f64], g: &mut [f64]) -> Result<()> {
        let distance = space.distance(p, &self.centre, g)?;
        vector::scale(g, -w[0] / distance.max(self.radius));
        Ok(())
    }
}
