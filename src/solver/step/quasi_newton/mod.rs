//! The ball step for smooth objectives: minimise a quasi-Newton model over the ball, move, and
//! repeat until the gap is small. The model lives on from ball to ball.

mod boundary;
mod face;
mod frame;
mod model;
mod newton;
mod pairs;
mod preconditioner;
mod prediction;
mod search;
mod secant;

use super::interface::{BallStep, Capacity, INNER_LIMIT};
use crate::error::Result;

use crate::manifold::space::Space;
use crate::objective::workspace::Properties;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::run::Run;
use crate::solver::stopping::Event;

use super::kinks::KinkVisits;
use model::Model;
use search::Found;

/// After this many steps in a row are cut short by the constraint, it is taken to bind.
const BLOCKED_STEPS: u32 = 3;

/// Enough lengthenings of a step to cross the range of doubles.
const RETRIES: usize = 100;

/// A Newton step is poor if it had to be shortened, or left this share of its slope. Right Hessians
/// of powers, exponentials and barriers leave at most half.
const POOR_SLOPE_RATIO: f64 = 0.7;

/// A host's Hessian is given up once this many more of its recent steps were poor than good.
const POOR_STEPS: u32 = 20;

/// Useful curvature finishes within this many steps for each dimension, counted from 10 to 1,000.
const STEPS_PER_DIMENSION: usize = 20;

pub(in crate::solver) struct QuasiNewton {
    model: Model,
    kinks: KinkVisits,
    blocked_steps: u32,
    poor_steps: u32,
    steps: usize,
    backtracks_mildly: bool,
}

impl QuasiNewton {
    pub(in crate::solver) fn new(
        space: &Space,
        properties: &Properties,
        memory: usize,
    ) -> Result<Self> {
        Ok(Self {
            model: Model::new(space, properties, memory)?,
            kinks: KinkVisits::default(),
            blocked_steps: 0,
            poor_steps: 0,
            steps: 0,
            backtracks_mildly: false,
        })
    }

    /// Moves to a better point in the ball, if one can be found.
    fn move_once(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<bool> {
        self.model.prepare(run, ball)?;
        if self.kinks.try_nearest(run, ball)? {
            ball.accept_trial(run)?;
            return Ok(true);
        }
        // The retries drop the model, and then lengthen a step that rounding swallows.
        for _ in 0..RETRIES {
            let (wants_slope, mild) = (self.model.wants_slope(run), &mut self.backtracks_mildly);
            let found = match self.model.propose(run, ball)? {
                Some(slope) => {
                    let (frame, prediction) = self.model.parts();
                    search::search(run, ball, frame, (slope, prediction), wants_slope, mild)?
                }
                None => Found::Nothing,
            };
            match found {
                Found::Point { whole, slope_ratio, left_cliff } => {
                    ball.accept_trial(run)?;
                    if left_cliff {
                        run.take_scale_from_here();
                    }
                    self.model.update(run, ball, whole)?;
                    self.judge_curvature(run, whole, slope_ratio);
                    return Ok(true);
                }
                _ if self.model.forget_pairs() => {}
                Found::TooShort if self.model.lengthen(run, ball) => {}
                _ => break,
            }
        }
        Ok(false)
    }

    /// Gives up curvature that is not helping.
    fn judge_curvature(&mut self, run: &Run, whole: bool, slope_ratio: f64) {
        if !whole || self.model.is_unconstrained && slope_ratio.abs() > POOR_SLOPE_RATIO {
            self.poor_steps += 1;
        } else if self.model.is_unconstrained {
            self.poor_steps = self.poor_steps.saturating_sub(1);
        }
        self.steps += 1;
        let is_overdue = self.steps == STEPS_PER_DIMENSION * run.step.len().clamp(10, 1000);
        if is_overdue || self.poor_steps >= POOR_STEPS {
            self.model.distrust_hessian(run);
        }
        if is_overdue {
            self.model.distrust_preconditioner();
        }
    }
}

impl BallStep for QuasiNewton {
    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        for _ in 0..INNER_LIMIT {
            let infeasible_trials = run.evaluator.infeasible_trials;
            let has_moved = self.move_once(run, ball)?;
            if has_moved {
                run.finish_inner_iteration(ball.figures())?;
                let is_blocked = run.evaluator.infeasible_trials > infeasible_trials;
                self.blocked_steps = if is_blocked { self.blocked_steps + 1 } else { 0 };
                if run.is_finished() || ball.is_solved(run) {
                    return Ok(Ending::Solved);
                }
            }
            if self.blocked_steps >= BLOCKED_STEPS {
                return Ok(Ending::Stalled);
            }
            if !has_moved || run.stopping.is_stalled() {
                // What the host said about curvature may be the cause.
                if !(self.model.distrust_hessian(run) || self.model.distrust_preconditioner()) {
                    return Ok(Ending::Stalled);
                }
                run.note(Event::NewInformation);
            }
        }
        Ok(Ending::OutOfIterations)
    }

    fn condition(&self, run: &Run) -> f64 {
        self.model.condition(run.evaluator.scaling)
    }

    fn reset(&mut self) {
        self.model.reset();
        (self.poor_steps, self.steps, self.backtracks_mildly) = (0, 0, false);
        self.resume();
    }

    /// Keeps the model, but nothing that belongs to the current point.
    fn resume(&mut self) {
        (self.model.frame.has_gradient, self.kinks, self.blocked_steps) =
            (false, KinkVisits::default(), 0);
    }

    fn resize(&mut self, space: &Space, capacity: Capacity) -> Result<()> {
        if let Capacity::Pairs(pairs) = capacity {
            self.model.resize(space, pairs)?;
            self.reset();
        }
        Ok(())
    }
}
