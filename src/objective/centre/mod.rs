//! The centres of a set of points: mean, median and minimax. One pass finds every distance.

pub mod chunks;
mod collinearity;
mod euclidean;
mod general;
mod median;
mod point_set;
mod small;
mod small_vectors;
mod spd;
mod vectors;

use super::abilities::{
    Abilities, Data, Hessian, InitialPoint, Kinks, Pieces, Predictable, RoundKinks,
};
use super::function::{Evaluation, Function, Tolerance, Want};
use super::term_state::Kink;
use super::weights::Weights;
use super::workspace::{HessianFigures, Properties, Workspace};
use crate::error::{Error, Result, in_range, message, require_len, require_nonzero};
use crate::linalg::lanes::WIDE;
use crate::linalg::vector;
use crate::manifold::geometry::{Facts, Kind};
use crate::runtime::memory;
use point_set::{LOGARITHM_ACCURACY, MEAN_TOLERANCE, PointSet, Resources, Summand};

pub use point_set::Centre;
pub(crate) use small::{Group, SmallCentres};

/// A minimax centre's default residual, and its default error as a share of the radius. They leave
/// the radius well within 1e-6 of itself.
const MINIMAX_TOLERANCE: Tolerance = Tolerance { residual: 1e-6, error: 2e-7 };

pub(super) struct CentreCost {
    centre: Centre,
    facts: Facts,
    points: Box<dyn PointSet>,
    /// Their part of the buffer, which comes first so that it starts on a cache line.
    points_buffer_len: usize,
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
    /// Room for the vectors that measure how nearly a median's points lie on a line.
    directions: &'a mut [f64],
}

impl CentreCost {
    /// A centre with room for `count` points, which [`Data::set_data`] must then supply.
    pub(super) fn new(facts: &Facts, centre: Centre, count: usize) -> Result<Self> {
        memory::count("count", &[require_nonzero("the count of points", count)?, facts.state_len])?;
        let points = match (facts.kind, facts.chart) {
            (_, Some(chart)) if count >= WIDE && !chart.is_long_and_plain() => {
                vectors::point_set(facts, chart, count)?
            }
            (Kind::Spd(matrices), _) => spd::point_set(facts, matrices, count, centre)?,
            _ => Box::new(general::States::new(facts, count)?),
        };
        let weights = memory::zeros(count.next_multiple_of(WIDE))?;
        let points_buffer_len = points.needs().buffer_len;
        Ok(Self {
            centre,
            facts: *facts,
            points,
            points_buffer_len,
            count,
            weights,
            decisive_point: None,
        })
    }

    fn split<'a>(&self, work: &'a mut Workspace) -> (Buffers<'a>, Resources<'a>) {
        let (buffer, rest) = work.buffer.split_at_mut(self.points_buffer_len);
        let lens = [self.weights.len(), self.facts.state_len, self.directions_len()];
        let [distances, state, directions] = memory::split_into(rest, lens);
        let HessianFigures { damping, bounds: hessian_bounds } = &mut work.hessian_figures;
        let (space, threads, cache) =
            (&mut work.space, &mut work.threads, &mut work.hessian_cache[..]);
        let resolved = if work.wants_default_tolerance { MEAN_TOLERANCE } else { work.tolerance };
        let accuracy = LOGARITHM_ACCURACY * resolved;
        let resources =
            Resources { space, threads, buffer, cache, hessian_bounds, accuracy, coincidence: 0.0 };
        (Buffers { distances, state, damping, directions }, resources)
    }

    /// Finds every distance, and the gradient of the terms. False if a point is out of range.
    fn pass(
        &self,
        work: &mut Workspace,
        p: &[f64],
        (term, coincidence): (Summand, f64),
        gradient: &mut [f64],
    ) -> Result<bool> {
        let (buffers, resources) = self.split(work);
        let resources = Resources { coincidence, ..resources };
        let pass =
            self.points.pass(resources, p, (term, &self.weights), buffers.distances, gradient);
        Ok(in_range(pass)?.is_some())
    }

    fn mean(&self, work: &mut Workspace) -> Evaluation {
        let distances = &self.split(work).0.distances[..self.count];
        let square: f64 = self.weights.iter().zip(distances).map(|(w, d)| w * d * d).sum();
        // Equal points have no spread to judge by, so only they themselves will do.
        Evaluation { near_kink: self.decisive_point, ..mean_evaluation(0.5 * square) }
    }

    fn minimax(
        &self,
        work: &mut Workspace,
        p: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<Option<Evaluation>> {
        let radius = match gradient {
            Some(gradient) => in_range(self.next_piece(work, p, gradient))?.flatten(),
            None => Some(vector::largest(&self.split(work).0.distances[..self.count])),
        };
        Ok(radius.map(|value| Evaluation {
            value,
            // The first ball is as wide as the points, but cuts do not carry far on a curved space.
            curvature: Some(value.recip().max(if self.facts.is_flat() {
                0.0
            } else {
                self.facts.curvature_radius().recip()
            })),
            tolerance: Tolerance { error: MINIMAX_TOLERANCE.error * value, ..MINIMAX_TOLERANCE },
            // Equal points have no size to judge by, so only they themselves will do.
            near_kink: self.decisive_point,
            ..Evaluation::default()
        }))
    }
}

/// The way to put `count` groups of up to `largest` points side by side, if one suits them.
pub(crate) fn small_centres(
    facts: &Facts,
    centre: Centre,
    [count, largest]: [usize; 2],
) -> Option<Box<dyn SmallCentres>> {
    if count < WIDE / 2 || largest * facts.point_len > small::LARGEST_GROUP {
        return None;
    }
    match (facts.kind, facts.chart, centre) {
        (Kind::Spd(matrices), _, Centre::Mean) if matrices.suits_lanes(count) => {
            Some(spd::small_means(matrices, facts.point_len, largest))
        }
        (_, Some(chart), Centre::Mean) => {
            Some(small_vectors::small_centres(chart, Summand::HalfSquare, largest))
        }
        (_, Some(chart), Centre::Median) => {
            Some(small_vectors::small_centres(chart, Summand::Distance, largest))
        }
        _ => None,
    }
}

fn mean_evaluation(value: f64) -> Evaluation {
    let tolerance = Tolerance { residual: MEAN_TOLERANCE * (2.0 * value).sqrt(), error: 0.0 };
    Evaluation { curvature: Some(1.0), tolerance, ..Evaluation::with_gradient(value) }
}

impl Function for CentreCost {
    fn properties(&self) -> Properties {
        let needs = self.points.needs();
        Properties {
            nonsmooth: self.centre == Centre::Minimax,
            has_isolated_kinks: self.centre == Centre::Median,
            coercive: true,
            has_own_tolerance: true,
            buffer_len: self.weights.len()
                + self.facts.state_len
                + self.directions_len()
                + needs.buffer_len,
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
        let term = match self.centre {
            Centre::Mean if has_gradient => Summand::HalfSquare,
            Centre::Median if has_gradient => Summand::Distance,
            _ => Summand::None,
        };
        let evaluation = match self.centre {
            _ if !self.pass(work, p, (term, 0.0), gradient)? => None,
            Centre::Mean => Some(self.mean(work)),
            Centre::Median => self.median(work, p, has_gradient.then_some(gradient))?,
            Centre::Minimax => self.minimax(work, p, has_gradient.then_some(gradient))?,
        };
        Ok(evaluation.map_or_else(
            || Evaluation::beyond_range(gradient),
            |found| Evaluation { has_gradient, ..found },
        ))
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities {
            hessian: self.points.needs().has_hessian.then_some(self),
            predictable: (self.centre == Centre::Mean).then_some(self),
            preconditioner: (self.centre == Centre::Median).then_some(self),
            kinks: Some(self),
            round_kinks: (self.centre == Centre::Median).then_some(self),
            pieces: (self.centre == Centre::Minimax).then_some(self),
            initial_point: Some(self),
            ..Abilities::default()
        }
    }

    fn data(&mut self) -> Option<&mut dyn Data> {
        Some(self)
    }
}

impl Hessian for CentreCost {
    fn hessian(
        &self,
        work: &mut Workspace,
        _: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        let (buffers, resources) = self.split(work);
        self.points.hessian(resources, v, product)?;
        vector::add_scaled(product, *buffers.damping, v);
        Ok(())
    }
}

impl Predictable for CentreCost {
    fn prediction_error(&self, work: &Workspace, length: f64) -> f64 {
        self.points.prediction_error(work.hessian_figures.bounds, length)
    }
}

impl Kinks for CentreCost {
    fn kink(&self, work: &mut Workspace, index: usize, p: &mut [f64]) -> Result<()> {
        self.points.point(self.split(work).1, index, p)
    }
}

impl RoundKinks for CentreCost {
    fn evaluate_apart(
        &self,
        work: &mut Workspace,
        p: &[f64],
        g: &mut [f64],
    ) -> Result<(f64, Kink)> {
        let is_in_range = self.pass(work, p, (Summand::Distance, 0.0), g)?;
        let sums = if is_in_range { self.median_sums(work, p, Some(g))? } else { None };
        Ok(sums.map_or((f64::INFINITY, Kink::default()), |sums| (sums.value, sums.kink())))
    }
}

impl Pieces for CentreCost {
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
        vector::scale(g, -Summand::Distance.coefficient(1.0, length.min(distance)));
        Ok(Some(distance))
    }
}

impl InitialPoint for CentreCost {
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64], out: &mut [f64]) -> Result<()> {
        let (buffers, mut resources) = self.split(work);
        let is_found = self.decisive_point.is_none()
            && in_range(self.points.start(resources.reborrow(), &self.weights, p, buffers.state))?
                .is_some();
        if !is_found {
            let first = || self.weights.iter().position(|&weight| weight > 0.0);
            self.points.point(resources, self.decisive_point.or_else(first).unwrap_or(0), p)?;
        }
        work.space.geometry.store_point(p, out);
        Ok(())
    }
}

impl Data for CentreCost {
    fn set_data(
        &mut self,
        work: &mut Workspace,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<()> {
        require_len("points", data, self.count * self.facts.point_len)?;
        if self.centre == Centre::Minimax && weights.is_some() {
            return Err(Error::argument(message![["weights"], ": the minimax centre takes none"]));
        }
        let weights = Weights::new(weights, self.count)?;
        let (buffers, resources) = self.split(work);
        self.points.store(resources, data, &weights, buffers.state)?;
        for (index, weight) in self.weights[..self.count].iter_mut().enumerate() {
            *weight = weights.get(index);
        }
        self.decisive_point = weights.decisive_point(data, self.centre == Centre::Median);
        Ok(())
    }
}
