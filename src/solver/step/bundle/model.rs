//! The step that minimises the cuts' maximum, plus a proximal term, over the ball.

use super::cuts::{Cut, Cuts};
use super::interior::Interior;
use super::proximity::Proximity;
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::curvature;
use crate::manifold::space::Space;
use crate::runtime::memory;
use crate::solver::ball::Ball;
use crate::solver::iterate::Certificate;
use crate::solver::run::Run;

/// Secants take about five; bisection needs the rest.
const SECANT_ITERATIONS: usize = 40;

/// The relative accuracy of a step to the boundary, and of its multiplier: near rounding.
const SECANT_TOLERANCE: f64 = 1e-14;

/// How much the multiplier grows while no upper bound is known and the secant is of no use.
const MULTIPLIER_GROWTH: f64 = 4.0;

/// A secant that multiplies it by more has crossed a flat piece, and is not trusted.
const MAX_SECANT_GROWTH: f64 = 100.0;

/// From this many active pieces on, cuts from earlier points are too few to show the curvature.
const MANY_PIECES: usize = 8;

/// From this many operations for a logarithm, which is a matrix of order 32, the cuts cost far more
/// than the passes.
const COSTLY_LOGARITHM: usize = 300_000;

/// The cutting-plane model of the objective and its domain.
pub(super) struct Model {
    pub cuts: Cuts,
    pub proximity: Proximity,
    pub interior: Interior,
    /// The memory for estimating the curvature, if the manifold does not know it.
    pub estimator: Option<Vec<f64>>,
    /// The ball's multiplier in the last proposal.
    pub multiplier: f64,
    /// Coordinates in the cuts' basis.
    centre: Vec<f64>,
    /// The slope of the cut being added.
    pub slope: Vec<f64>,
    /// The cuts are held in the balanced variables of this revision of the scaling, or in the
    /// caller's if it is zero.
    revision: u32,
}

impl Model {
    pub(super) fn new(space: &Space, capacity: usize) -> Result<Self> {
        let mut cuts = Cuts::new(space.facts.vector_len, capacity)?;
        cuts.root_curvature = space.facts.curvature.unwrap_or(0.0).sqrt();
        let estimator = space
            .facts
            .curvature
            .is_none()
            .then(|| memory::zeros(curvature::memory_len(&space.facts)));
        Ok(Self {
            centre: memory::zeros(cuts.span.max_rank)?,
            cuts,
            proximity: Proximity::new(),
            interior: Interior::new(space)?,
            estimator: estimator.transpose()?,
            multiplier: 0.0,
            slope: space.new_vector()?,
            revision: 0,
        })
    }

    pub(super) fn reset(&mut self) {
        self.cuts.clear();
        self.proximity = Proximity::new();
        if self.estimator.is_some() {
            self.cuts.root_curvature = 0.0;
        }
    }

    pub(super) fn is_balanced(&self) -> bool {
        self.revision > 0
    }

    /// Starts again in the balanced variables, if there are new ones. Cuts in them could be neither
    /// transported, nor minimised over a ball that binds.
    fn follow_scaling(&mut self, run: &Run, ball: &Ball) {
        let can_balance = run.work.space.facts.is_flat() && ball.is_unlimited();
        let revision = if can_balance { run.evaluator.scaling.revision } else { 0 };
        if std::mem::replace(&mut self.revision, revision) != revision {
            self.reset();
        }
    }

    /// Whether it is a maximum of pieces on a curved space, whose logarithms and transports are costly.
    pub(super) fn is_large_maximum(run: &Run) -> bool {
        let facts = &run.work.space.facts;
        run.evaluator.abilities.pieces.is_some()
            && !facts.is_flat()
            && facts.work() > COSTLY_LOGARITHM
    }

    /// Whether the steps rest on many pieces of such a maximum. Exact cuts at each new point then cost
    /// less than carrying the old ones there, provided that one evaluation can give them all.
    pub(super) fn has_many_pieces(&self, run: &Run) -> bool {
        Self::is_large_maximum(run)
            && (MANY_PIECES..self.cuts.capacity() * 7 / 16).contains(&self.cuts.active_count())
    }

    /// The decrease below which a step can add nothing to the certificate.
    pub(super) fn resolution(&self, run: &Run) -> f64 {
        // Exact cuts converge by themselves, for as long as the values can show a decrease.
        let share = if self.has_many_pieces(run) { 0.0 } else { 0.5 };
        (share * run.tolerance().error).max(8.0 * f64::EPSILON * run.current.value.abs())
    }

    /// Sets `run.step`, updates the certificate and the gap, and returns the predicted decrease.
    pub(super) fn propose(&mut self, run: &mut Run, ball: &mut Ball) -> Result<f64> {
        self.follow_scaling(run, ball);
        if self.proximity.weight.is_nan() {
            self.proximity.weight = run.current.gradient_norm / ball.radius;
            if self.is_balanced() {
                // The radius is in the wrong units, so the first step promises what has been gained.
                let gain = run.path.value_scale(run.current);
                let weight = run.evaluator.scaling.steepest().powi(2) / gain;
                self.proximity.weight =
                    if weight.is_normal() { weight } else { self.proximity.weight };
            }
        }
        if !self.cuts.has_objective_cut()
            && !self.add_current_cuts(run, ball, (self.piece_limit(run), f64::INFINITY))?
        {
            run.step.fill(0.0);
            return Ok(0.0);
        }
        if self.has_many_pieces(run) {
            // A distance `d` has at least the curvature `1/d`, which no old cuts are there to show.
            self.proximity.weight = self.proximity.weight.max(run.current.value.recip());
        }
        let weight = self.proximity.weight;
        self.cuts.solve(weight, 0.0, &[]);
        self.cuts.span.expand(self.cuts.solved_slope(), run.step);
        vector::scale(run.step, -weight.recip());
        if self.is_balanced() {
            run.evaluator.scaling.multiply(run.step);
        }
        let reach = ball.reach(run)?;
        self.multiplier = 0.0;
        if self.is_balanced() {
            ball.widen_fully_to(reach);
        } else if !ball.widen_to(reach) {
            self.step_to_boundary(run, ball, reach)?;
        }
        self.certify(run, ball)
    }

    /// With multiplier θ the step is `(θc - ĝ)/(μ + θ)`. Finds the θ that puts it on the boundary;
    /// `1/‖s - c‖` is nearly linear in θ, so secants converge fast.
    fn step_to_boundary(&mut self, run: &mut Run, ball: &mut Ball, free_reach: f64) -> Result<()> {
        let (weight, rank) = (self.proximity.weight, self.cuts.span.rank);
        self.cuts.span.project(
            &run.work.space,
            &run.current.point,
            &ball.to_centre,
            &mut self.centre,
        )?;
        let (mut low, mut high) = (0.0, f64::INFINITY);
        let (mut last, mut theta) =
            ((0.0, ball.radius / free_reach), weight * (free_reach / ball.radius - 1.0));
        let mut reach = free_reach;
        for _ in 0..SECANT_ITERATIONS {
            self.cuts.solve(weight + theta, theta, &self.centre[..rank]);
            self.cuts.span.expand(self.cuts.solved_slope(), run.step);
            vector::add_scaled(run.step, -theta, &ball.to_centre);
            vector::scale(run.step, -(weight + theta).recip());
            (self.multiplier, reach) = (theta, ball.reach(run)?);
            let fit = ball.radius / reach;
            if fit.is_nan()
                || (fit - 1.0).abs() < SECANT_TOLERANCE
                || high - low < SECANT_TOLERANCE * theta
            {
                break;
            }
            *(if fit < 1.0 { &mut low } else { &mut high }) = theta;
            let secant = theta + (1.0 - fit) * (theta - last.0) / (fit - last.1);
            last = (theta, fit);
            let fallback = if high.is_finite() {
                0.5 * (low + high)
            } else {
                MULTIPLIER_GROWTH * (theta + weight)
            };
            theta = if secant > low && secant < high.min(MAX_SECANT_GROWTH * (theta + weight)) {
                secant
            } else {
                fallback
            };
        }
        if reach > ball.radius {
            ball.project(run.step, reach);
        }
        Ok(())
    }

    fn certify(&mut self, run: &mut Run, ball: &mut Ball) -> Result<f64> {
        let (slope, Cut { error, slope_error, value_rounding: rounding, .. }) =
            self.cuts.aggregate();
        let (rank, norm) = (slope.len(), vector::norm(slope) + slope_error);
        self.centre[..rank].copy_from_slice(slope);
        self.cuts.span.expand(&self.centre[..rank], &mut ball.temp);
        let (mut certificate, scaling) = (
            Certificate { error: error + rounding, rounding, ..Certificate::exact(norm) },
            &run.evaluator.scaling,
        );
        if self.is_balanced() {
            scaling.divide(&mut ball.temp);
            certificate.residual = vector::norm(&ball.temp) + slope_error;
        } else if scaling.is_active() {
            certificate.balanced = scaling.norm(&ball.temp) + slope_error * scaling.range();
        }
        let (space, p) = (&run.work.space, &run.current.point);
        let inward = space.inner(p, &ball.temp, &ball.to_centre)?;
        let predicted = error - space.inner(p, &ball.temp, run.step)?;
        if !certificate.size().is_finite() {
            self.cuts.clear();
            return Ok(0.0);
        }
        if !run.accepts(run.current) {
            ball.certify(
                run,
                certificate.residual - slope_error,
                inward,
                error + slope_error * ball.radius,
            );
            if run.prefers(&certificate) {
                run.current.certificate = certificate;
            }
        }
        Ok(predicted)
    }
}
