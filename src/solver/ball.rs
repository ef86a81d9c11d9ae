//! The ball being minimised over: keeping trial points inside it, and its duality gap.

use super::progress::BallFigures;
use super::run::Run;
use super::stopping::Event;
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::space::Space;

/// The most that one inner step may multiply an automatic radius by.
const WIDENING: f64 = 10.0;

/// The relative excess over the radius that rounding explains in one measured distance.
const DISTANCE_ROUNDING: f64 = 1e-14;
/// The same after a pull-back, which takes an exponential and two logarithms.
const PULL_BACK_ROUNDING: f64 = 1e-13;
/// A pull-back by less than this share of the distance lands on the boundary at once.
const SHORT_PULL_BACK: f64 = 1e-3;
/// A smaller relative overshoot is too noisy to measure the boundary's curvature by.
const MEASURABLE_OVERSHOOT: f64 = 1e-10;
/// A larger estimate would shorten the steps along the boundary to nothing.
const MAX_BOUNDARY_CURVATURE: f64 = 1e3;

/// A radius, and how far the ball step may widen it.
#[derive(Clone, Copy, Debug)]
pub(super) struct RadiusRange {
    pub radius: f64,
    pub widest: f64,
}

impl RadiusRange {
    pub(super) fn exactly(radius: f64) -> Self {
        Self { radius, widest: radius }
    }
}

/// Where the end of a step came to lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Placement {
    Straight,
    /// Curvature carried it outside, and it was pulled back to the boundary.
    PulledBack,
    /// It cannot be represented.
    Nowhere,
}

pub(super) struct Ball {
    pub centre: Vec<f64>,
    /// The logarithm of the centre at the current point.
    pub to_centre: Vec<f64>,
    pub temp: Vec<f64>,
    trial_to_centre: Vec<f64>,
    temp_point: Vec<f64>,
    pub radius: f64,
    pub distance: f64,
    pub trial_distance: f64,
    pub gap: f64,
    pub multiplier: f64,
    /// How much more sharply than a flat ball's the boundary bends, as the last pull-back showed.
    pub boundary_curvature: f64,
    widest: f64,
    centre_value: f64,
    /// A lower bound on the decrease from the centre.
    decrease: f64,
    gap_rounding: f64,
    least_gap: f64,
    /// The moves that the run had made at the centre.
    moves_before: u64,
}

impl Ball {
    pub(super) fn new(space: &Space) -> Result<Self> {
        Ok(Self {
            centre: space.new_point()?,
            to_centre: space.new_vector()?,
            temp: space.new_vector()?,
            trial_to_centre: space.new_vector()?,
            temp_point: space.new_point()?,
            radius: f64::NAN,
            distance: f64::NAN,
            trial_distance: f64::NAN,
            gap: f64::NAN,
            multiplier: f64::NAN,
            boundary_curvature: 1.0,
            widest: f64::NAN,
            centre_value: f64::NAN,
            decrease: 0.0,
            gap_rounding: 0.0,
            least_gap: f64::NAN,
            moves_before: 0,
        })
    }

    pub(super) fn reset(&mut self) {
        [self.radius, self.distance, self.gap, self.multiplier] = [f64::NAN; 4];
    }

    /// Centres the ball on the current point.
    pub(super) fn open(&mut self, run: &Run, range: RadiusRange) {
        self.mark_centre(run);
        self.open_unmarked(run, range);
    }

    /// Keeps the current point, so that trial points can be measured from it.
    pub(super) fn mark_centre(&mut self, run: &Run) {
        self.centre.copy_from_slice(&run.current.point);
        self.to_centre.fill(0.0);
    }

    /// [`Self::open`] without [`Self::mark_centre`], whose memory a large network may never need.
    pub(super) fn open_unmarked(&mut self, run: &Run, range: RadiusRange) {
        (self.radius, self.widest) = (range.radius, range.widest);
        (self.distance, self.boundary_curvature) = (0.0, 1.0);
        (self.centre_value, self.moves_before) = (run.current.value, run.moves);
        self.least_gap = f64::INFINITY;
        self.certify(run, run.current.gradient_norm, 0.0, run.current.evaluation.error);
    }

    pub(super) fn has_moved(&self, run: &Run) -> bool {
        run.moves > self.moves_before
    }

    pub(super) fn figures(&self) -> BallFigures {
        let Self { radius, multiplier, gap, distance, .. } = *self;
        BallFigures { radius, multiplier, gap, distance }
    }

    pub(super) fn can_widen(&self) -> bool {
        self.widest > self.radius
    }

    /// Widens an automatic radius towards `reach`. Returns whether the ball then extends that far.
    pub(super) fn widen_to(&mut self, reach: f64) -> bool {
        if reach > self.radius {
            self.radius = reach.min(WIDENING * self.radius).min(self.widest);
        }
        reach <= self.radius
    }

    /// The greatest radius that it may have.
    pub(super) fn widest(&self) -> f64 {
        self.widest
    }

    /// Whether nothing limits the radius.
    pub(super) fn is_unlimited(&self) -> bool {
        self.widest == f64::MAX
    }

    /// Widens an automatic radius as far towards `reach` as its limit allows. That suits a step in
    /// rescaled variables, whose length says nothing about how far the model can be trusted.
    pub(super) fn widen_fully_to(&mut self, reach: f64) {
        self.radius = self.radius.max(reach.min(self.widest));
    }

    /// The distance from the centre to the end of `run.step`, were the manifold flat.
    pub(super) fn reach(&mut self, run: &mut Run) -> Result<f64> {
        vector::set_sum(&mut self.temp, run.step, -1.0, &self.to_centre);
        run.work.space.norm(&run.current.point, &self.temp)
    }

    /// Moves the end of `run.step` radially onto the boundary. `reach` is [`Self::reach`].
    pub(super) fn project(&self, step: &mut [f64], reach: f64) {
        let kept = self.radius / reach;
        vector::scale(step, kept);
        vector::add_scaled(step, 1.0 - kept, &self.to_centre);
    }

    /// Measures the trial point's distance from the centre. False if it cannot be done.
    pub(super) fn locate_trial(&mut self, run: &mut Run) -> Result<bool> {
        let distance =
            run.work.space.distance(&run.trial.point, &self.centre, &mut self.trial_to_centre);
        self.trial_distance = run.note_range(distance)?.unwrap_or(f64::NAN);
        Ok(!self.trial_distance.is_nan())
    }

    /// Puts the trial point at the end of `run.step`, or where that direction leaves the ball.
    pub(super) fn place_trial(&mut self, run: &mut Run) -> Result<Placement> {
        if !(run.place_trial()? && self.locate_trial(run)?) {
            return Ok(Placement::Nowhere);
        }
        // In flat space every step is chosen inside the ball, so any excess is rounding.
        if run.work.space.facts.is_flat() || self.holds_trial() {
            return Ok(Placement::Straight);
        }
        let (outside, reach) = (self.trial_distance, self.reach(run)?);
        let length = run.work.space.norm(&run.current.point, run.step)?;
        if outside - self.radius > MEASURABLE_OVERSHOOT * self.radius {
            self.boundary_curvature = (1.0
                + (outside - reach) * (outside + reach) / (length * length))
                .clamp(1.0, MAX_BOUNDARY_CURVATURE);
        }
        self.pull_back(run)
    }

    /// Whether the located trial point is in the ball, after any widening that is allowed.
    pub(super) fn holds_trial(&mut self) -> bool {
        self.widen_to(self.trial_distance)
            || self.trial_distance <= self.radius * (1.0 + DISTANCE_ROUNDING)
    }

    /// Locates a trial point that was placed by other means, and pulls it back if it is outside.
    pub(super) fn confine_trial(&mut self, run: &mut Run) -> Result<bool> {
        Ok(self.locate_trial(run)?
            && (self.holds_trial() || self.pull_back(run)? != Placement::Nowhere))
    }

    /// Moves the located trial point along its geodesic to the centre, onto the boundary.
    fn pull_back(&mut self, run: &mut Run) -> Result<Placement> {
        // From far outside, the first move lands inexactly.
        for _ in 0..3 {
            let excess = 1.0 - self.radius / self.trial_distance;
            vector::scale(&mut self.trial_to_centre, excess);
            let moved =
                run.work.space.exp(&run.trial.point, &self.trial_to_centre, &mut self.temp_point);
            if run.note_range(moved)?.is_none() {
                break;
            }
            std::mem::swap(&mut run.trial.point, &mut self.temp_point);
            if !self.locate_trial(run)? {
                break;
            }
            if excess < SHORT_PULL_BACK
                || self.trial_distance <= self.radius * (1.0 + PULL_BACK_ROUNDING)
            {
                return Ok(Placement::PulledBack);
            }
        }
        Ok(Placement::Nowhere)
    }

    /// Moves to the located trial point, and takes the gap from its own gradient.
    pub(super) fn accept_trial(&mut self, run: &mut Run) -> Result<()> {
        run.accept_trial((self.trial_distance - self.distance).max(0.0));
        std::mem::swap(&mut self.to_centre, &mut self.trial_to_centre);
        self.distance = self.trial_distance;
        let inward =
            run.work.space.inner(&run.current.point, &run.current.gradient, &self.to_centre)?;
        self.certify(run, run.current.gradient_norm, inward, run.current.evaluation.error);
        Ok(())
    }

    /// Moves from the centre to a trial point at this distance, and widens the ball to reach it. The
    /// gap is the one that its evaluation has proved for any ball.
    pub(super) fn accept_step(&mut self, run: &mut Run, distance: f64) {
        run.accept_trial(distance);
        self.widen_fully_to(distance);
        (self.distance, self.gap, self.multiplier) = (distance, run.current.excess(), 0.0);
    }

    /// Sets the gap from a subgradient with the given `norm` and linearisation `error`, whose
    /// inner product with `to_centre` is `inward`.
    pub(super) fn certify(&mut self, run: &Run, norm: f64, inward: f64, error: f64) {
        let extent = self.radius * norm;
        self.gap_rounding = 4.0 * f64::EPSILON * extent;
        let evaluation = &run.current.evaluation;
        let error = error + evaluation.allowance * (self.radius + self.distance);
        self.gap = error + (extent - inward.min(extent)) + self.gap_rounding;
        if let Some(bound) = evaluation.bound {
            self.gap = self.gap.min(bound.excess);
        }
        if inward.is_nan() {
            self.gap = f64::NAN;
        }
        self.decrease = (self.centre_value - run.current.value).max(inward - error);
        let tolerance = run.tolerance();
        let is_free = norm <= tolerance.residual && error <= tolerance.error;
        self.multiplier = (if is_free { 0.0 } else { inward.max(0.0) }) / self.radius / self.radius;
    }

    pub(super) fn allowed_gap(&self, run: &Run) -> f64 {
        (run.options.step_accuracy * self.decrease).max(4.0 * self.gap_rounding)
    }

    /// Whether the gap is small enough. It also credits the run with a shrinking gap.
    pub(super) fn is_solved(&mut self, run: &mut Run) -> bool {
        let solved = self.gap <= self.allowed_gap(run) && self.gap.is_finite();
        // A ball that can widen fits itself to any step, noise included, so it proves no progress.
        if !self.can_widen() {
            if solved && self.distance >= 0.5 * self.radius {
                run.note(Event::Gain);
            } else if self.gap < 0.5 * self.least_gap {
                self.least_gap = self.gap;
                run.note(Event::NewInformation);
            }
        }
        solved
    }
}
