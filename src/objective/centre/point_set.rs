//! What a centre needs from its data, however that is stored.

use crate::error::{Error, Part, Result};
use crate::manifold::space::Space;
use crate::objective::weights::Weights;
use crate::objective::workspace::Properties;
use crate::runtime::interrupt;
use crate::runtime::threads::Threads;

/// A mean's default tolerance, as a share of the points' spread. The residual bounds the distance
/// to the answer, so this is 1e-3 even of a direction in which they are 1e4 times thinner.
pub(super) const MEAN_TOLERANCE: f64 = 1e-7;

/// A logarithm's error may be this share of the residual that must be resolved.
pub(super) const LOGARITHM_ACCURACY: f64 = 0.1;

/// Which centre of some points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Centre {
    /// The least sum of squared distances.
    Mean,
    /// The least sum of distances.
    Median,
    /// The least largest distance.
    Minimax,
}

/// The function of each point's distance `d` whose gradient a pass sums.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Summand {
    /// Only distances are wanted.
    None,
    /// `d²/2`
    HalfSquare,
    /// `d`
    Distance,
}

impl Summand {
    /// Distances below this count as zero, so that their reciprocals can be summed.
    pub(super) const LEAST_DISTANCE: f64 = 1e-300;

    /// The multiple of the point's logarithm that is minus its weighted term's gradient.
    #[inline]
    pub(super) fn coefficient(self, weight: f64, distance: f64) -> f64 {
        match self {
            Self::HalfSquare => weight,
            Self::Distance if distance > Self::LEAST_DISTANCE => weight / distance,
            _ => 0.0,
        }
    }
}

/// A point set's part of a workspace.
pub(super) struct Resources<'a> {
    pub space: &'a mut Space,
    pub threads: &'a mut Threads,
    pub buffer: &'a mut [f64],
    /// Empty if no Hessian product will follow.
    pub cache: &'a mut [f32],
    /// What the last pass found about the size of the Hessian, and of its rate of change.
    pub hessian_bounds: &'a mut [f64; 2],
    /// The error allowed in a logarithm.
    pub accuracy: f64,
    /// Points this close to the centre count as lying on it.
    pub coincidence: f64,
}

impl Resources<'_> {
    pub(super) fn reborrow(&mut self) -> Resources<'_> {
        let Resources { space, threads, buffer, cache, hessian_bounds, accuracy, coincidence } =
            self;
        Resources {
            space,
            threads,
            buffer,
            cache,
            hessian_bounds,
            accuracy: *accuracy,
            coincidence: *coincidence,
        }
    }

    /// Validates one of the caller's points, and builds its state.
    pub(super) fn load(&mut self, data: &[f64], index: usize, state: &mut [f64]) -> Result<()> {
        interrupt::poll_at(index)?;
        let len = self.space.facts.point_len;
        self.space.load_point(Part::Item("points", index), &data[index * len..][..len], state)
    }
}

/// In each method, `temp` has room for a state.
pub(super) trait PointSet: Send + Sync {
    /// Its memory and threads, and whether it has a Hessian.
    fn needs(&self) -> Properties;

    /// Validates every point, and only then stores them.
    fn store(
        &mut self,
        resources: Resources,
        data: &[f64],
        weights: &Weights,
        temp: &mut [f64],
    ) -> Result<()>;

    /// Writes the distances from `p`, zero for a point that equals it but for rounding, and the
    /// gradient of the weighted sum of the terms.
    fn pass(
        &self,
        resources: Resources,
        p: &[f64],
        term: (Summand, &[f64]),
        distances: &mut [f64],
        gradient: &mut [f64],
    ) -> Result<()>;

    /// Multiplies `v` by the derivative of the last pass's gradient.
    fn hessian(&self, _tools: Resources, _v: &[f64], _product: &mut [f64]) -> Result<()> {
        Err(Error::argument("this objective has no Hessian"))
    }

    /// The most by which a mean's gradient after a step differs from its prediction by the Hessian.
    fn prediction_error(&self, _hessian_bounds: [f64; 2], _length: f64) -> f64 {
        f64::INFINITY
    }

    /// Writes the state of a data point.
    fn point(&self, resources: Resources, index: usize, p: &mut [f64]) -> Result<()>;

    /// Writes the state of a cheap approximation to the mean.
    fn start(
        &self,
        resources: Resources,
        weights: &[f64],
        p: &mut [f64],
        temp: &mut [f64],
    ) -> Result<()>;
}
