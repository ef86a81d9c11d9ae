//! The centres of a set of points: mean, median and minimax. One pass finds every distance.

mod cloud;
mod general;
mod spd;
mod weights;

use super::function::{Evaluation, Function, Profile, Want, Workspace};
use crate::error::{Error, Result, in_range, require_len, require_nonzero};
use crate::linalg::lanes::{Isa, WIDE};
use crate::linalg::vector;
use crate::manifold::geometry::{Facts, Kind};
use crate::memory;
use cloud::{Cloud, Pull, Tools};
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
    cloud: Box<dyn Cloud>,
    count: usize,
    /// They sum to 1, and zeros fill the last batch.
    weights: Vec<f64>,
    /// The data point that is the answer whatever the others are.
    winner: Option<usize>,
}

/// The objective's own part of a workspace.
struct Notes<'a> {
    /// From the last point evaluated to each data point.
    distances: &'a mut [f64],
    state: &'a mut [f64],
    damping: &'a mut f64,
}

impl Centre {
    /// A centre with room for `count` points, which [`Function::set_data`] must then supply.
    pub(super) fn new(facts: &Facts, loss: Loss, count: usize, isa: Isa) -> Result<Self> {
        memory::count("count", &[require_nonzero("the count of points", count)?, facts.state_len])?;
        let cloud = match facts.kind {
            Kind::Spd { order } => spd::cloud(order, count, loss != Loss::Minimax, isa)?,
            _ => Box::new(general::States::new(facts, count)?),
        };
        let weights = memory::zeros(count.next_multiple_of(WIDE))?;
        Ok(Self { loss, facts: *facts, cloud, count, weights, winner: None })
    }

    fn open<'a>(&self, work: &'a mut Workspace) -> (Notes<'a>, Tools<'a>) {
        let (distances, rest) = work.buffer.split_at_mut(self.weights.len());
        let (state, rest) = rest.split_at_mut(self.facts.state_len);
        let (damping, buffer) = rest.split_at_mut(1);
        let (space, team, cache) = (&mut work.space, &mut work.team, &mut work.hessian_cache[..]);
        let tools = Tools { space, team, buffer, cache, accuracy: 0.1 * work.tolerance };
        (Notes { distances, state, damping: &mut damping[0] }, tools)
    }

    fn terms<'a>(&'a self, distances: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.weights.iter().copied().zip(distances[..self.count].iter().copied())
    }

    fn mean(&self, distances: &[f64]) -> Evaluation {
        let value = 0.5 * self.terms(distances).map(|(w, d)| w * d * d).sum::<f64>();
        Evaluation { value, curvature: Some(1.0), ..Evaluation::default() }
    }

    /// `gradient` lacks the data points at distance zero, which may pull any way.
    fn median(&self, notes: Notes, gradient: &mut [f64], slope: f64) -> Evaluation {
        let (mut value, mut curvature, mut stiffest) = (0.0, 0.0, (0, 0.0));
        let (mut held, mut on_kink) = (0.0, None);
        for (index, (weight, distance)) in self.terms(notes.distances).enumerate() {
            value += weight * distance;
            let stiffness = Pull::Unit.coefficient(weight, distance);
            curvature += stiffness;
            if stiffness > stiffest.1 {
                stiffest = (index, stiffness);
            } else if stiffness == 0.0 && weight > 0.0 && distance < 1.0 {
                (held, on_kink) = (held + weight, Some(index));
            }
        }
        // Copies of a point are one kink, and lie at one distance.
        let nearest = notes.distances[stiffest.0];
        let copies =
            self.terms(notes.distances).filter(|term| (term.1 - nearest).abs() <= 1e-9 * nearest);
        let is_dominant = copies.map(|term| term.0).sum::<f64>() >= DOMINANT * curvature * nearest;
        if held > 0.0 {
            vector::scale(gradient, if slope <= held { 0.0 } else { 1.0 - held / slope });
        }
        // Along a line of data the Hessian is singular, and a Newton step needs damping.
        *notes.damping = curvature * (slope * slope).max(1e-6);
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
    fn profile(&self) -> Profile {
        let needs = self.cloud.needs();
        Profile {
            nonsmooth: self.loss == Loss::Minimax,
            buffer_len: self.weights.len() + self.facts.state_len + 1 + needs.buffer_len,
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
        let pull = match self.loss {
            Loss::Mean if has_gradient => Pull::Spring,
            Loss::Median if has_gradient => Pull::Unit,
            _ => Pull::None,
        };
        let (notes, tools) = self.open(work);
        let survey = self.cloud.survey(tools, p, (pull, &self.weights), notes.distances, gradient);
        if in_range(survey)?.is_none() {
            return Ok(beyond_range(gradient));
        }
        let evaluation = match self.loss {
            Loss::Mean => self.mean(self.open(work).0.distances),
            Loss::Median => {
                let slope = if has_gradient { work.space.norm(p, gradient)? } else { 1.0 };
                self.median(self.open(work).0, gradient, slope)
            }
            Loss::Minimax => match in_range(self.next_piece(work, p, gradient))?.flatten() {
                Some(value) => Evaluation { value, ..Evaluation::default() },
                None => return Ok(beyond_range(gradient)),
            },
        };
        Ok(Evaluation { has_gradient, ..evaluation })
    }

    fn hessian(&self, work: &mut Workspace, v: &[f64], product: &mut [f64]) -> Result<()> {
        let (notes, tools) = self.open(work);
        self.cloud.hessian(tools, v, product)?;
        vector::add_scaled(product, *notes.damping, v);
        Ok(())
    }

    fn kink(&self, work: &mut Workspace, index: usize, p: &mut [f64]) -> Result<()> {
        self.cloud.point(self.open(work).1, index, p)
    }

    fn next_piece(&self, work: &mut Workspace, p: &[f64], g: &mut [f64]) -> Result<Option<f64>> {
        if self.loss != Loss::Minimax {
            return Ok(None);
        }
        let (notes, mut tools) = self.open(work);
        let mut farthest = (0, -1.0);
        for (index, &distance) in notes.distances[..self.count].iter().enumerate() {
            if distance > farthest.1 {
                farthest = (index, distance);
            }
        }
        let (index, distance) = farthest;
        if distance < 0.0 {
            return Ok(None);
        }
        notes.distances[index] = -1.0;
        self.cloud.point(tools.again(), index, notes.state)?;
        let length = tools.space.distance(p, notes.state, g)?;
        vector::scale(g, -Pull::Unit.coefficient(1.0, length.min(distance)));
        Ok(Some(distance))
    }

    fn initial_point(&self, work: &mut Workspace, p: &mut [f64]) -> Result<()> {
        let (notes, mut tools) = self.open(work);
        if self.winner.is_none()
            && in_range(self.cloud.start(tools.again(), &self.weights, p, notes.state))?.is_some()
        {
            return Ok(());
        }
        let first = || self.weights.iter().position(|&weight| weight > 0.0);
        self.cloud.point(tools, self.winner.or_else(first).unwrap_or(0), p)
    }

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
        let (notes, tools) = self.open(work);
        self.cloud.store(tools, data, &weights, notes.state)?;
        for (index, weight) in self.weights[..self.count].iter_mut().enumerate() {
            *weight = weights.get(index);
        }
        self.winner = weights.winner(data, self.loss == Loss::Median);
        Ok(())
    }

    fn data_shape(&self) -> (usize, usize) {
        (self.count, self.facts.point_len)
    }
}
