//! Staying inside the constraint.

use crate::error::{Result, in_range};
use crate::manifold::space::Space;
use crate::objective::abilities::is_feasible;
use crate::solver::ball::Ball;
use crate::solver::flow::Flow;
use crate::solver::run::Run;

/// Added to the share of the way that convexity proves enough, to cover rounding.
const MARGIN: f64 = 1e-9;

/// The least share tried, from which `ATTEMPTS` tries reach the interior point itself.
const LEAST_SHARE: f64 = 1e-30;
const ATTEMPTS: usize = 60;

/// The first tries only double the share, since rounding is the likely cause of a miss.
const CAREFUL_ATTEMPTS: usize = 4;

/// A point well inside the domain. Trial points just outside are drawn towards it: drawing them
/// towards the current point would get nowhere along a curved boundary.
pub(super) struct Interior {
    pub point: Vec<f64>,
    pub constraint: f64,
    pub outside: Vec<f64>,
}

impl Interior {
    pub(super) fn new(space: &Space) -> Result<Self> {
        Ok(Self { point: space.new_point()?, constraint: f64::NAN, outside: space.new_point()? })
    }

    /// Moves the trial point, where the constraint is `violation > 0`, to a feasible point of the
    /// ball. False if none was found.
    pub(super) fn restore(&mut self, run: &mut Run, ball: &mut Ball, violation: f64) -> Flow<bool> {
        self.outside.copy_from_slice(&run.trial.point);
        // By convexity this share is enough, but for rounding. If the constraint is flat inside,
        // only a search can tell.
        let mut share = if self.constraint < 0.0 {
            violation / (violation - self.constraint) * (1.0 + MARGIN)
        } else {
            0.0
        };
        if share == 0.0 {
            let depth =
                in_range(run.work.space.distance(&self.outside, &self.point, &mut ball.temp))?;
            share = violation
                / run.work.space.norm(&self.outside, &run.trial.gradient)?
                / depth.unwrap_or(1.0);
        }
        for attempt in 0..ATTEMPTS {
            share = if share > LEAST_SHARE { share.min(1.0) } else { LEAST_SHARE };
            let moved = run.work.space.between(
                [&self.outside, &self.point],
                share,
                &mut ball.temp,
                &mut run.trial.point,
            );
            if in_range(moved)?.is_none() || !ball.confine_trial(run)? {
                break;
            }
            if is_feasible(run.constraint_at_trial()?) {
                return Ok(true);
            }
            if share == 1.0 {
                break;
            }
            share *= if attempt < CAREFUL_ATTEMPTS { 2.0 } else { 8.0 };
        }
        Ok(false)
    }
}
