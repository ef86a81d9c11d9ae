//! The ball step for smooth objectives: minimise a quasi-Newton model over the ball, move, and
//! repeat until the gap is small. The model lives on from ball to ball.

mod boundary;
mod frame;
mod kinks;
mod newton;
mod pairs;
mod search;

use super::Ball;
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::function::Profile;
use crate::solver::outcome::{Flow, Reason};
use crate::solver::run::{Ending, INNER_LIMIT, Run};
use boundary::Boundary;
use frame::Frame;
use kinks::Kinks;
use newton::Newton;
use pairs::{Metric, Pairs};
use search::Found;

/// After this many steps in a row are cut short by the constraint, it is taken to bind.
const BLOCKED_STEPS: u32 = 3;

/// How much longer the next step is after one along which the slope did not change.
const EXTRAPOLATION: f64 = 10.0;

pub(in crate::solver) struct QuasiNewton {
    pairs: Pairs,
    boundary: Boundary,
    frame: Frame,
    newton: Option<Newton>,
    kinks: Kinks,
    blocked_steps: u32,
    is_wary: bool,
}

impl QuasiNewton {
    pub(in crate::solver) fn new(
        space: &Space,
        profile: &Profile,
        capacity: usize,
    ) -> Result<Self> {
        Ok(Self {
            pairs: Pairs::new(capacity, space.facts.vector_len)?,
            boundary: Boundary::new(capacity)?,
            frame: Frame::new(space)?,
            newton: profile.has_hessian.then(|| Newton::new(space.facts.vector_len)).transpose()?,
            kinks: Kinks::default(),
            blocked_steps: 0,
            is_wary: false,
        })
    }

    pub(in crate::solver) fn reset(&mut self) {
        self.pairs.clear();
        (self.pairs.scale, self.is_wary) = (f64::NAN, false);
        self.resume();
    }

    /// Keeps the model, but nothing that belongs to the current point.
    pub(in crate::solver) fn resume(&mut self) {
        (self.frame.has_gradient, self.kinks, self.blocked_steps) = (false, Kinks::default(), 0);
    }

    pub(in crate::solver) fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        for _ in 0..INNER_LIMIT {
            let refusals = run.refusals;
            if !self.move_once(run, ball)? {
                return Ok(Ending::Stuck);
            }
            run.finish_inner_iteration(ball)?;
            self.blocked_steps = if run.refusals > refusals { self.blocked_steps + 1 } else { 0 };
            if run.verdict().is_some() || ball.is_solved(run) {
                return Ok(Ending::Solved);
            }
            if run.watch.is_stalled() || self.blocked_steps >= BLOCKED_STEPS {
                return Ok(Ending::Stuck);
            }
        }
        Err(Reason::InnerLimit.into())
    }

    /// Moves to a better point in the ball, if one can be found.
    fn move_once(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<bool> {
        self.update_curvature(run, ball)?;
        if self.kinks.try_nearest(run, ball)? {
            ball.accept_trial(run)?;
            return Ok(true);
        }
        // The retries drop the model, and then lengthen a step that rounding swallows.
        for _ in 0..100 {
            self.frame.follow(run, &mut self.pairs)?;
            let found = match self.propose(run, ball)? {
                Some(slope) => search::search(
                    run,
                    ball,
                    &mut self.frame,
                    slope,
                    self.newton.is_none(),
                    &mut self.is_wary,
                )?,
                None => Found::Nothing,
            };
            match found {
                Found::Point { whole } => {
                    ball.accept_trial(run)?;
                    self.learn(run, ball, whole)?;
                    return Ok(true);
                }
                _ if self.pairs.len() > 0 => self.pairs.clear(),
                Found::TooShort
                    if ball.is_elastic()
                        || self.pairs.scale * run.current.gradient_norm < ball.radius =>
                {
                    self.pairs.scale *= 1e3;
                    ball.make_room(self.pairs.scale * run.current.gradient_norm);
                }
                _ => break,
            }
        }
        Ok(false)
    }

    fn update_curvature(&mut self, run: &mut Run, ball: &Ball) -> Result<()> {
        let notes = run.current.notes;
        if notes.on_kink.is_some() || self.newton.is_some() {
            self.pairs.clear();
            self.frame.follow(run, &mut self.pairs)?;
        }
        if self.pairs.len() == 0 {
            let known = notes.curvature.map(f64::recip).unwrap_or(self.pairs.scale);
            self.pairs.scale =
                if known.is_normal() { known } else { ball.radius / run.current.gradient_norm };
        }
        match &mut self.newton {
            Some(newton) if run.last_evaluated_current && notes.on_kink.is_none() => {
                newton.refill(run, &mut self.pairs)
            }
            _ => Ok(()),
        }
    }

    /// Sets `run.step` to the model's minimiser over the ball. Returns its slope if it descends.
    fn propose(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Option<f64>> {
        let (point, gradient, step, _) = self.frame.parts(&run.current.gradient, run.step);
        self.pairs.free_step(Metric { space: &run.work.space, point }, gradient, step)?;
        if !self.frame.issue_step(run)? {
            return Ok(None);
        }
        let mut reach = ball.reach(run)?;
        if !ball.make_room(reach) {
            if self.pairs.len() > 0 {
                if !self.step_to_boundary(run, ball)? {
                    return Ok(None);
                }
                reach = ball.reach(run)?;
            }
            if reach > ball.radius {
                ball.project(run.step, reach);
                // The model's own boundary step overshoots by rounding alone.
                if reach > ball.radius * (1.0 + 1e-9) {
                    self.frame.adopt_step(run)?;
                }
            }
        }
        let slope = run.work.space.inner(&run.current.point, &run.current.gradient, run.step)?;
        Ok((slope < 0.0 && slope.is_finite()).then_some(slope))
    }

    /// Seen from the current point, a curved ball is about `‖s - c‖² + (stiffness - 1)‖s‖² ≤ t²`,
    /// which is a smaller ball with a nearer centre.
    fn step_to_boundary(&mut self, run: &mut Run, ball: &Ball) -> Result<bool> {
        let (pull, depth) = (ball.stiffness.recip(), ball.distance / ball.radius);
        let radius =
            ball.radius * ((1.0 - depth * depth).max(0.0) * pull + (depth * pull).powi(2)).sqrt();
        self.frame.fetch_centre(run, &ball.to_centre)?;
        let (point, gradient, step, centre) = self.frame.parts(&run.current.gradient, run.step);
        let metric = Metric { space: &run.work.space, point };
        self.boundary.step(metric, &mut self.pairs, [gradient, centre], (pull, radius), step)?;
        Ok(vector::all_finite(step) && self.frame.issue_step(run)?)
    }

    /// Adds the move just made to the model.
    fn learn(&mut self, run: &mut Run, ball: &Ball, whole: bool) -> Result<()> {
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
        // Less curvature than this is rounding; more, on leaving a kink, is the kink's.
        let is_curved = curvature > 1e-15 * length * run.current.gradient_norm;
        if !is_curved || run.trial.notes.on_kink.is_some() {
            return Ok(false);
        }
        if curvature > 1e3 * run.watch.noise().max(1e-4 * run.watch.rounding(run.current.value)) {
            let rise = run.current.value - run.trial.value;
            let factor = end_curvature(metric.inner(step, gradient)? - rise, curvature);
            if (factor - 1.0).abs() > 3e-3 {
                vector::scale(change, factor);
                curvature *= factor;
            }
        }
        // Steps from boundary to boundary are nearly parallel, and are better left as they are.
        if ball.is_elastic() || ball.distance < 0.999 * ball.radius {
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
