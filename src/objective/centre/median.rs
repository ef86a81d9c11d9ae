//! What a median makes of a pass: its kinks, its curvature, and how finely it must be solved.

use super::CentreCost;
use super::collinearity::{ILL_CONDITIONED, Line};
use super::point_set::Summand;
use crate::error::Result;
use crate::linalg::vector;
use crate::objective::function::{Evaluation, Tolerance};
use crate::objective::term_state::Kink;
use crate::objective::workspace::Workspace;

/// A data point that holds this share of the curvature is worth a visit.
const DOMINANT: f64 = 1.0 / 3.0;

/// Distances this close, relatively, belong to copies of one point.
const SAME_DISTANCE: f64 = 1e-9;

/// Points within this many resolutions of the centre lie on it, if that is also a negligible share
/// of the mean distance. Their directions from it would be mostly rounding.
const COINCIDENT_RESOLUTIONS: f64 = 1e4;
const NEGLIGIBLE_DISTANCE: f64 = 1e-9;

/// Along a line of data the Hessian is singular, so at least this share of the curvature is added.
/// It is what single-precision products can resolve.
const LEAST_DAMPING: f64 = 1e-6;

/// The default bound on the Newton step, as a share of the mean distance. For points in general
/// position it is also about the residual.
pub(super) const NEWTON_STEP: f64 = 2e-8;

/// Below this residual the points are tested for lying near a line, along which the function is
/// far flatter than across it. It is the slope across a cloud too thin to solve without that.
const NEARLY_SOLVED: f64 = 1e-4;

/// Points with less flatness lie within a millionth of their spread of a line. Doubles may then be
/// unable to tell its medians apart, and a small residual has to do.
const COLLINEAR: f64 = 1e-12;

/// A sum of unit vectors has no more digits than this.
const LEAST_RESIDUAL: f64 = 1e-14;

impl CentreCost {
    /// Each point's weight and distance, with its index, if it has weight.
    fn terms<'a>(&'a self, distances: &'a [f64]) -> impl Iterator<Item = (usize, (f64, f64))> + 'a {
        let terms = self.weights.iter().copied().zip(distances[..self.count].iter().copied());
        terms.enumerate().filter(|&(_, (weight, _))| weight > 0.0)
    }

    /// Sums up the last pass. `gradient` lacks the data points at distance zero, whose subgradients
    /// fill a ball.
    pub(super) fn median_sums(
        &self,
        work: &mut Workspace,
        p: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<Option<MedianSums>> {
        let (mut value, mut nearest) = (0.0, f64::INFINITY);
        for (_, (weight, distance)) in self.terms(self.split(work).0.distances) {
            value += weight * distance;
            nearest = if distance > 0.0 { nearest.min(distance) } else { nearest };
        }
        let Some(gradient) = gradient else {
            return Ok(Some(MedianSums { value, ..MedianSums::default() }));
        };
        let mut error = 0.0;
        if nearest <= NEGLIGIBLE_DISTANCE * value {
            let radius = (COINCIDENT_RESOLUTIONS * work.space.resolution(p)?)
                .min(NEGLIGIBLE_DISTANCE * value);
            let within = self
                .terms(self.split(work).0.distances)
                .map(|(_, (_, distance))| distance)
                .filter(|&distance| distance <= radius);
            // Moving a point by d lowers the function's cone there by at most 2d, and the answer
            // may be reported as any one of them.
            error = 4.0 * within.fold(0.0, f64::max);
            if error > 0.0 && !self.pass(work, p, (Summand::Distance, radius), gradient)? {
                return Ok(None);
            }
        }
        Ok(Some(MedianSums { value, error, ..self.find_kinks(self.split(work).0.distances) }))
    }

    pub(super) fn median(
        &self,
        work: &mut Workspace,
        p: &[f64],
        mut gradient: Option<&mut [f64]>,
    ) -> Result<Option<Evaluation>> {
        let sums = self.median_sums(work, p, gradient.as_deref_mut())?;
        let (Some(sums), Some(gradient)) = (sums, gradient) else {
            return Ok(sums.map(|sums| Evaluation { value: sums.value, ..Evaluation::default() }));
        };
        let slope = work.space.norm(p, gradient)?;
        let (mut found, residual) = sums.evaluation(gradient, slope);
        *self.split(work).0.damping = sums.curvature * (slope * slope).max(LEAST_DAMPING);
        let mut allowed = NEWTON_STEP;
        if work.wants_default_tolerance && (LEAST_RESIDUAL..=NEARLY_SOLVED).contains(&residual) {
            let Line { flatness, component } = self.nearest_line(work, p, gradient)?;
            allowed /= 1.0 + component.abs() / residual / flatness;
            found.flatness = (flatness < ILL_CONDITIONED).then_some(flatness);
            found.acceptable_residual = if flatness < COLLINEAR { NEWTON_STEP } else { 0.0 };
        }
        let tolerance = Tolerance { residual: allowed.max(LEAST_RESIDUAL), error: sums.error };
        Ok(Some(Evaluation { tolerance, ..found }))
    }

    /// The curvature and the kinks.
    fn find_kinks(&self, distances: &[f64]) -> MedianSums {
        let (mut sums, mut stiffest, mut heaviest) = (MedianSums::default(), 0.0, 0.0);
        for (index, (weight, distance)) in self.terms(distances) {
            let stiffness = Summand::Distance.coefficient(weight, distance);
            sums.curvature += stiffness;
            if stiffness > stiffest {
                (sums.near.index, stiffest) = (index, stiffness);
            } else if distance <= Summand::LEAST_DISTANCE {
                sums.held += weight;
                if weight > heaviest {
                    (sums.on_kink, heaviest) = (Some(index), weight);
                }
            }
        }
        sums.near.distance = distances[sums.near.index];
        sums.near.weight = sums.near.weight_among(self.terms(distances).map(|(_, term)| term));
        sums
    }
}

/// The data point that adds most to a median's curvature.
#[derive(Clone, Copy, Default)]
pub(super) struct NearPoint {
    pub index: usize,
    pub distance: f64,
    /// That of its copies too.
    pub weight: f64,
}

impl NearPoint {
    /// The weight of those of some weights and distances that belong to its copies.
    pub(super) fn weight_among(&self, terms: impl Iterator<Item = (f64, f64)>) -> f64 {
        let is_copy =
            |distance: f64| (distance - self.distance).abs() <= SAME_DISTANCE * self.distance;
        terms.filter(|term| is_copy(term.1)).map(|term| term.0).sum()
    }
}

/// What a median needs to know about its points besides their pull on the centre.
#[derive(Clone, Copy, Default)]
pub(super) struct MedianSums {
    pub value: f64,
    pub error: f64,
    pub curvature: f64,
    /// The weight of the points that lie on the centre, and the heaviest of them.
    pub held: f64,
    pub on_kink: Option<usize>,
    pub near: NearPoint,
}

impl MedianSums {
    pub(super) fn kink(&self) -> Kink {
        let is_dominant = self.near.weight >= DOMINANT * self.curvature * self.near.distance;
        let near = (self.on_kink.is_none() && is_dominant).then_some(self.near.index);
        Kink { near, on: self.on_kink, radius: self.held, error: self.error }
    }

    /// Makes the shortest subgradient of a pull whose norm is `slope`, and returns its norm too.
    pub(super) fn evaluation(&self, gradient: &mut [f64], slope: f64) -> (Evaluation, f64) {
        let Self { value, error, curvature, held, on_kink, .. } = *self;
        let shortening = if slope <= held { 0.0 } else { 1.0 - held / slope };
        if held > 0.0 {
            vector::scale(gradient, shortening);
        }
        let evaluation = Evaluation {
            error,
            curvature: Some(curvature),
            near_kink: self.kink().near,
            on_kink,
            tolerance: Tolerance { residual: NEWTON_STEP, error },
            ..Evaluation::with_gradient(value)
        };
        (evaluation, shortening * slope)
    }
}
