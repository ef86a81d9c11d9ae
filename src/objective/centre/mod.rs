//! The centres of a set of points: mean, median and minimax. One pass finds every distance.

mod general;
mod point_set;
mod spd;
mod weights;

use super::abilities::{Abilities, Data, Hessian, InitialPoint, Kinks, Pieces};
use super::function::{Evaluation, Function, Want};
use super::workspace::{Properties, Workspace};
use crate::error::{Error, Result, in_range, require_len, require_nonzero};
use crate::linalg::lanes::{Isa, WIDE};
use crate::linalg::vector;
use crate::manifold::geometry::{Facts, Kind};
use crate::memory;
use point_set::{PointSet, Resources, Term};
use weights::Weights;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Loss {
    Mean,
    Median,
    Minimax,
}

/// A data point that holds this share of the median's curvature is worth a visit.
const DOMINANT: f64 = 1.0 / 3.0;

pub(super) struct Centre {
    loss: Loss,
    facts: Facts,
    points: Box<dyn PointSet>,
    count: usize,
    /// They sum to 1, and zeros fill the last batch.
    weights: Vec<f64>,
    /// The data point that is the answer whatever the others are.
    decisive_point: Option<usize>,
}

/// The objective's own part of a workspace.
struct Buffers<'a> {
    /// From the last point evaluated to each data point.
    distances: &'a mut [f64],
    state: &'a mut [f64],
    damping: &'a mut f64,
}

impl Centre {
    /// A centre with room for `count` points, which [`Data::set_data`] must then supply.
    pub(super) fn new(facts: &Facts, loss: Loss, count: usize, isa: Isa) -> Result<Self> {
        memory::count("count", &[require_nonzero("the count of points", count)?, facts.state_len])?;
        let points = match facts.kind {
            Kind::Spd { order } => spd::point_set(order, count, loss != Loss::Minimax, isa)?,
            _ => Box::new(general::States::new(facts, count)?),
        };
        let weights = memory::zeros(count.next_multiple_of(WIDE))?;
        Ok(Self { loss, facts: *facts, points, count, weights, decisive_point: None })
    }

    fn split<'a>(&self, work: &'a mut Workspace) -> (Buffers<'a>, Resources<'a>) {
        let (distances, rest) = work.buffer.split_at_mut(self.weights.len());
        let (state, rest) = rest.split_at_mut(self.facts.state_len);
        let (damping, buffer) = rest.split_at_mut(1);
        let (space, threads, cache) =
            (&mut work.space, &mut work.threads, &mut work.hessian_cache[..]);
        let resources = Resources { space, threads, buffer, cache, accuracy: 0.1 * work.tolerance };
        (Buffers { distances, state, damping: &mut damping[0] }, resources)
    }

    fn terms<'a>(&'a self, distances: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.weights.iter().copied().zip(distances[..self.count].iter().copied())
    }

    fn mean(&self, distances: &[f64]) -> Evaluation {
        let value = 0.5 * self.terms(distances).map(|(w, d)| w * d * d).sum::<f64>();
        Evaluation { value, curvature: Some(1.0), ..Evaluation::default() }
    }

    /// `gradient` lacks the data points at distance zero, whose subgradients fill a ball.
    fn median(&self, buffers: Buffers, gradient: &mut [f64], slope: f64) -> Evaluation {
        let (mut value, mut curvature, mut stiffest) = (0.0, 0.0, (0, 0.0));
        let (mut held, mut on_kink) = (0.0, None);
        for (index, (weight, distance)) in self.terms(buffers.distances).enumerate() {
            value += weight * distance;
            let stiffness = Term::Distance.coefficient(weight, distance);
            curvature += stiffness;
            if stiffness > stiffest.1 {
                stiffest = (index, stiffness);
            } else if weight > 0.0 && distance <= Term::LEAST_DISTANCE {
                (held, on_kink) = (held + weight, Some(index));
            }
        }
        // Copies of a point are one kink, and lie at one distance.
        let nearest = buffers.distances[stiffest.0];
        let copies =
            self.terms(buffers.distances).filter(|term| (term.1 - nearest).abs() <= 1e-9 * nearest);
        let is_dominant = copies.map(|term| term.0).sum::<f64>() >= DOMINANT * curvature * nearest;
        if held > 0.0 {
            vector::scale(gradient, if slope <= held { 0.0 } else { 1.0 - held / slope });
        }
        // Along a line of data the Hessian is singular, and a Newton step needs damping.
        *buffers.damping = curvature * (slope * slope).max(1e-6);
        Evaluation {
            value,
            curvature: Some(curvature),
            near_kink: (on_kink.is_none() && is_dominant).then_some(stiffest.0),
            on_kink,
            ..Evaluation::default()
        }
    }
}

/// The gradient is spoilt too, for a caller that wants it alone.
fn beyond_range(gradient: &mut [f64]) -> Evaluation {
    gradient.fill(f64::NAN);
    Evaluation { value: f64::INFINITY, ..Evaluation::default() }
}

impl Function for Centre {
    fn properties(&self) -> Properties {
        let needs = self.points.needs();
        Properties {
            nonsmooth: self.loss == Loss::Minimax,
            buffer_len: self.weights.len() + self.facts.state_len + 1 + needs.buffer_len,
            data_shape: (self.count, self.facts.point_len),
            ..needs
        }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        want: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation> {
        let has_gradient = want != Want::Value;
        let term = match self.loss {
            Loss::Mean if has_gradient => Term::HalfSquare,
            Loss::Median if has_gradient => Term::Distance,
            _ => Term::None,
        };
        let (buffers, resources) = self.split(work);
        let pass =
            self.points.pass(resources, p, (term, &self.weights), buffers.distances, gradient);
        if in_range(pass)?.is_none() {
            return Ok(beyond_range(gradient));
        }
        let evaluation = match self.loss {
            Loss::Mean => self.mean(self.split(work).0.distances),
            Loss::Median => {
                let slope = if has_gradient { work.space.norm(p, gradient)? } else { 1.0 };
                self.median(self.split(work).0, gradient, slope)
            }
            Loss::Minimax if !has_gradient => {
                let value = vector::largest(&self.split(work).0.distances[..self.count]);
                Evaluation { value, ..Evaluation::default() }
            }
            Loss::Minimax => match in_range(self.next_piece(work, p, gradient))?.flatten() {
                Some(value) => Evaluation { value, ..Evaluation::default() },
                None => return Ok(beyond_range(gradient)),
            },
        };
        Ok(Evaluation { has_gradient, ..evaluation })
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities {
            hessian: self.points.needs().has_hessian.then_some(self),
            kinks: (self.loss == Loss::Median).then_some(self),
            pieces: (self.loss == Loss::Minimax).then_some(self),
            initial_point: Some(self),
            ..Abilities::default()
        }
    }

    fn data(&mut self) -> Option<&mut dyn Data> {
        Some(self)
    }
}

impl Hessian for Centre {
    fn hessian(&self, work: &mut Workspace, v: &[f64], product: &mut [f64]) -> Result<()> {
        let (buffers, resources) = self.split(work);
        self.points.hessian(resources, v, product)?;
        vector::add_scaled(product, *buffers.damping, v);
        Ok(())
    }
}

impl Kinks for Centre {
    fn kink(&self, work: &mut Workspace, index: usize, p: &mut [f64]) -> Result<()> {
        self.points.point(self.split(work).1, index, p)
    }
}

impl Pieces for Centre {
    fn next_piece(&self, work: &mut Workspace, p: &[f64], g: &mut [f64]) -> Result<Option<f64>> {
        let (buffers, mut resources) = self.split(work);
        let mut farthest = (0, -1.0);
        for (index, &distance) in buffers.distances[..self.count].iter().enumerate() {
            if distance > farthest.1 {
                farthest = (index, distance);
            }
        }
        let (index, distance) = farthest;
        if distance < 0.0 {
            return Ok(None);
        }
        buffers.distances[index] = -1.0;
        self.points.point(resources.reborrow(), index, buffers.state)?;
        let length = resources.space.distance(p, buffers.state, g)?;
        vector::scale(g, -Term::Distance.coefficient(1.0, length.min(distance)));
        Ok(Some(distance))
    }
}

impl InitialPoint for Centre {
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64]) -> Result<()> {
        let (buffers, mut resources) = self.split(work);
        if self.decisive_point.is_none()
            && in_range(self.points.start(resources.reborrow(), &self.weights, p, buffers.state))?
                .is_some()
        {
            return Ok(());
        }
        let first = || self.weights.iter().position(|&weight| weight > 0.0);
        self.points.point(resources, self.decisive_point.or_else(first).unwrap_or(0), p)
    }
}

impl Data for Centre {
    fn set_data(
        &mut self,
        work: &mut Workspace,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<()> {
        require_len("points", data, self.count * self.facts.point_len)?;
        if self.loss == Loss::Minimax && weights.is_some() {
            return Err(Error::argument("weights: the minimax centre takes none"));
        }
        let weights = Weights::new(weights, self.count)?;
        let (buffers, resources) = self.split(work);
        self.points.store(resources, data, &weights, buffers.state)?;
        for (index, weight) in self.weights[..self.count].iter_mut().enumerate() {
            *weight = weights.get(index);
        }
        self.decisive_point = weights.decisive_point(data, self.loss == Loss::Median);
        Ok(())
    }
}
