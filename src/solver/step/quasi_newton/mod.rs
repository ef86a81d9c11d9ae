//! The ball step for smooth objectives: minimise a quasi-Newton model over the ball, move, and
//! repeat until the gap is small. The model lives on from ball to ball.

mod boundary;
mod frame;
mod kinks;
mod newton;
mod pairs;
mod search;

use super::interface::{BallStep, Capacity, INNER_LIMIT};
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::workspace::Properties;
use crate::solver::ball::Ball;
use crate::solver::outcome::{Ending, Flow};
use crate::solver::run::Run;
use boundary::Boundary;
use frame::Frame;
use kinks::Kinks;
use newton::Newton;
use pairs::{Metric, Pairs};
use search::Found;

/// The usual memory of L-BFGS: more saves few evaluations, and costs time in each.
pub(in crate::solver) const DEFAULT_MEMORY: usize = 10;

/// After this many steps in a row are cut short by the constraint, it is taken to bind.
const BLOCKED_STEPS: u32 = 3;

/// How much longer the next step is after one along which the slope did not change.
const EXTRAPOLATION: f64 = 10.0;

/// How much longer the next try is after a step that rounding swallowed.
const LENGTHENING: f64 = 1e3;

/// Enough of those tries to cross the range of doubles.
const RETRIES: usize = 100;

/// The relative amount by which the model's own boundary step may overshoot through rounding.
const BOUNDARY_ROUNDING: f64 = 1e-9;

/// A change in slope below this share of the gradient's norm is rounding.
const LEAST_CURVATURE: f64 = 1e-15;

/// Values refine a pair's curvature only if that is this many times their noise, which keeps three
/// digits of the correction.
const SIGNAL_TO_NOISE: f64 = 1e3;

/// Values usually carry this share of the worst rounding that the stall detector allows for.
const USUAL_ROUNDING: f64 = 1e-4;

/// A smaller correction is left out, so that the pairs of a quadratic stay exact.
const LEAST_CORRECTION: f64 = 3e-3;

/// A point beyond this share of the radius is on the boundary.
const ON_BOUNDARY: f64 = 0.999;

pub(in crate::solver) struct QuasiNewton {
    pairs: Pairs,
    boundary: Boundary,
    frame: Frame,
    newton: Option<Newton>,
    kinks: Kinks,
    blocked_steps: u32,
    backtracks_mildly: bool,
}

impl QuasiNewton {
    pub(in crate::solver) fn new(space: &Space, properties: &Properties) -> Result<Self> {
        Ok(Self {
            pairs: Pairs::new(DEFAULT_MEMORY, space.facts.vector_len)?,
            boundary: Boundary::new(DEFAULT_MEMORY)?,
            frame: Frame::new(space)?,
            newton: properties
                .has_hessian
                .then(|| Newton::new(space.facts.vector_len))
                .transpose()?,
            kinks: Kinks::default(),
            blocked_steps: 0,
            backtracks_mildly: false,
        })
    }
}

impl BallStep for QuasiNewton {
    fn resize(&mut self, space: &Space, capacity: Capacity) -> Result<()> {
        if let Capacity::Pairs(pairs) = capacity {
            (self.pairs, self.boundary) =
                (Pairs::new(pairs, space.facts.vector_len)?, Boundary::new(pairs)?);
            self.reset();
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.pairs.clear();
        (self.pairs.scale, self.backtracks_mildly) = (f64::NAN, false);
        self.resume();
    }

    /// Keeps the model, but nothing that belongs to the current point.
    fn resume(&mut self) {
        (self.frame.has_gradient, self.kinks, self.blocked_steps) = (false, Kinks::default(), 0);
    }

    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        for _ in 0..INNER_LIMIT {
            let infeasible_trials = run.evaluator.infeasible_trials;
            if !self.move_once(run, ball)? {
                return Ok(Ending::Stalled);
            }
            run.finish_inner_iteration(ball.figures())?;
            self.blocked_steps = if run.evaluator.infeasible_trials > infeasible_trials {
                self.blocked_steps + 1
            } else {
                0
            };
            if run.is_finished() || ball.is_solved(run) {
                return Ok(Ending::Solved);
            }
            if run.stopping.progress.is_stalled() || self.blocked_steps >= BLOCKED_STEPS {
                return Ok(Ending::Stalled);
            }
        }
        Ok(Ending::OutOfIterations)
    }
}

impl QuasiNewton {
    /// Moves to a better point in the ball, if one can be found.
    fn move_once(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<bool> {
        self.update_curvature(run, ball)?;
        if self.kinks.try_nearest(run, ball)? {
            ball.accept_trial(run)?;
            return Ok(true);
        }
        // The retries drop the model, and then lengthen a step that rounding swallows.
        for _ in 0..RETRIES {
            self.frame.follow(run, &mut self.pairs)?;
            let found = match self.propose(run, ball)? {
                Some(slope) => search::search(
                    run,
                    ball,
                    &mut self.frame,
                    slope,
                    self.newton.is_none(),
                    &mut self.backtracks_mildly,
                )?,
                None => Found::Nothing,
            };
            match found {
                Found::Point { whole } => {
                    ball.accept_trial(run)?;
                    self.update_model(run, ball, whole)?;
                    return Ok(true);
                }
                _ if self.pairs.len() > 0 => self.pairs.clear(),
                Found::TooShort
                    if ball.can_widen()
                        || self.pairs.scale * run.current.gradient_norm < ball.radius =>
                {
                    self.pairs.scale *= LENGTHENING;
                    ball.widen_to(self.pairs.scale * run.current.gradient_norm);
                }
                _ => break,
            }
        }
        Ok(false)
    }

    fn update_curvature(&mut self, run: &mut Run, ball: &Ball) -> Result<()> {
        let evaluation = run.current.evaluation;
        if evaluation.on_kink.is_some() || self.newton.is_some() {
            self.pairs.clear();
            self.frame.follow(run, &mut self.pairs)?;
        }
        if self.pairs.len() == 0 {
            let known = evaluation.curvature.map(f64::recip).unwrap_or(self.pairs.scale);
            self.pairs.scale =
                if known.is_normal() { known } else { ball.radius / run.current.gradient_norm };
        }
        match &mut self.newton {
            Some(newton) if run.evaluator.is_at_current && evaluation.on_kink.is_none() => {
                newton.refill(run, &mut self.pairs)
            }
            _ => Ok(()),
        }
    }

    /// Sets `run.step` to the model's minimiser over the ball. Returns its slope if it descends.
    fn propose(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Option<f64>> {
        let (point, gradient, step, _) = self.frame.parts(&run.current.gradient, run.step);
        self.pairs.free_step(Metric { space: &run.work.space, point }, gradient, step)?;
        if !self.frame.carry_step_out(run)? {
            return Ok(None);
        }
        let mut reach = ball.reach(run)?;
        if !ball.widen_to(reach) {
            if self.pairs.len() > 0 {
                if !self.step_to_boundary(run, ball)? {
                    return Ok(None);
                }
                reach = ball.reach(run)?;
            }
            if reach > ball.radius {
                ball.project(run.step, reach);

                if reach > ball.radius * (1.0 + BOUNDARY_ROUNDING) {
                    self.frame.carry_step_back(run)?;
                }
            }
        }
        let slope = run.work.space.inner(&run.current.point, &run.current.gradient, run.step)?;
        Ok((slope < 0.0 && slope.is_finite()).then_some(slope))
    }

    /// Seen from the current point, a curved ball is about `‖s - c‖² + (k - 1)‖s‖² ≤ t²` for its
    /// boundary curvature `k`, which is a smaller ball with a nearer centre.
    fn step_to_boundary(&mut self, run: &mut Run, ball: &Ball) -> Result<bool> {
        let (centre_scale, depth) = (ball.boundary_curvature.recip(), ball.distance / ball.radius);
        let radius = ball.radius
            * ((1.0 - depth * depth).max(0.0) * centre_scale + (depth * centre_scale).powi(2))
                .sqrt();
        self.frame.carry_centre_back(run, &ball.to_centre)?;
        let (point, gradient, step, centre) = self.frame.parts(&run.current.gradient, run.step);
        let metric = Metric { space: &run.work.space, point };
        self.boundary.step(
            metric,
            &mut self.pairs,
            [gradient, centre],
            (centre_scale, radius),
            step,
        )?;
        Ok(vector::all_finite(step) && self.frame.carry_step_out(run)?)
    }

    /// Adds the move just made to the model.
    fn update_model(&mut self, run: &mut Run, ball: &Ball, whole: bool) -> Result<()> {
        let length = run.work.space.norm(&run.trial.point, run.step)?;
        if self.newton.is_some() || !self.store_pair(run, ball, length)? {
            self.pairs.clear();
            let stretch = if whole { EXTRAPOLATION } else { 1.0 };
            // Along a boundary, only a small part of the gradient drives the step.
            let slope = run.work.space.inner(&run.trial.point, &run.trial.gradient, run.step)?;
            self.pairs.scale = stretch * length / (slope / length).abs();
        }
        Ok(())
    }

    fn store_pair(&mut self, run: &mut Run, ball: &Ball, length: f64) -> Result<bool> {
        self.frame.advance(run, length);
        let (point, gradient, step, change) = self.frame.parts(&run.current.gradient, run.step);
        let metric = Metric { space: &run.work.space, point };
        let mut curvature = metric.inner(step, change)?;

        let is_curved = curvature > LEAST_CURVATURE * length * run.current.gradient_norm;
        // On leaving a kink, the change in gradient is the kink's.
        if !is_curved || run.trial.evaluation.on_kink.is_some() {
            return Ok(false);
        }
        if curvature
            > SIGNAL_TO_NOISE
                * run
                    .stopping
                    .progress
                    .noise()
                    .max(USUAL_ROUNDING * run.stopping.progress.rounding(run.current.value))
        {
            let rise = run.current.value - run.trial.value;
            let factor = end_curvature(metric.inner(step, gradient)? - rise, curvature);
            if (factor - 1.0).abs() > LEAST_CORRECTION {
                vector::scale(change, factor);
                curvature *= factor;
            }
        }
        // Steps from boundary to boundary are nearly parallel, and are better left as they are.
        if ball.can_widen() || ball.distance < ON_BOUNDARY * ball.radius {
            curvature = self.pairs.conjugate(metric, step, change, curvature)?;
        }
        let change_norm = run.work.space.norm(point, change)?;
        let scale = curvature / change_norm / change_norm;
        if scale.is_normal() {
            self.pairs.push(step, change, curvature);
            self.pairs.scale = scale;
        }
        Ok(scale.is_normal())
    }
}

/// The curvature at the end of a step relative to its `mean`, from the cubic through both ends'
/// values and slopes. `slack` is the last slope less the rise.
fn end_curvature(slack: f64, mean: f64) -> f64 {
    (6.0 * slack / mean - 2.0).clamp(0.5, 1.5)
}
