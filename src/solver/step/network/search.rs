//! Moves the nodes along a Newton step, shortening it until the smoothed value falls.

use super::fusion::Fusion;
use super::placement::place_trial;
use super::smoothing::{Smoothed, Smoothing};
use crate::linalg::vector;
use crate::objective::function::Want;
use crate::objective::links::{Links, state_of};
use crate::solver::ball::Ball;
use crate::solver::flow::Flow;
use crate::solver::run::Run;

/// The most trial points along one step.
const TRIALS: usize = 30;

/// Armijo's share of the promised decrease. The usual one lets a node swing to and fro in a valley.
const SUFFICIENT: f64 = 1e-4;
const SETTLING: f64 = 0.1;

/// A rise of this share of the smoothing's error does no harm while that is still to fall.
const HARMLESS_RISE: f64 = 0.1;

/// The relative rounding of a sum over millions of links.
const SUM_ROUNDING: f64 = 1e-13;

/// The least and greatest factor by which one trial shortens the step.
const SHORTENING: (f64, f64) = (0.1, 0.5);

pub(super) struct Search<'a> {
    pub links: &'a Links,
    pub smoothing: &'a Smoothing,
    pub fusion: &'a mut Fusion,
    pub start: Smoothed,
    /// In the frames.
    pub step: &'a [f64],
    /// Minus the slope along the step.
    pub promise: f64,
    /// The smoothing will fall little more, and the step is not altered by fusion.
    pub must_settle: bool,
}

impl Search<'_> {
    /// Returns the share of the step that leads to the trial point, and the figures there, if any will do.
    pub(super) fn run(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Option<(f64, Smoothed)>> {
        let (harmless, sufficient) = match self.must_settle {
            true => (0.0, SETTLING),
            false => (HARMLESS_RISE * self.start.error, SUFFICIENT),
        };
        let rounding = SUM_ROUNDING * self.start.value + self.start.rounding;
        let mut share = 1.0;
        for _ in 0..TRIALS {
            let (found, promise) =
                (self.try_share(run, ball, share)?, share * self.promise.max(0.0));
            let rise = found.map_or(f64::INFINITY, |found| found.value - self.start.value);
            if rise <= share * harmless + rounding - sufficient * promise {
                return Ok(found.map(|found| (share, found)));
            }
            share *= (0.5 * promise / (rise + promise)).max(SHORTENING.0).min(SHORTENING.1);
        }
        Ok(None)
    }

    fn try_share(&mut self, run: &mut Run, ball: &mut Ball, share: f64) -> Flow<Option<Smoothed>> {
        let step = self.step;
        let scaled = |node: usize, v: &mut [f64]| {
            vector::set_scaled(v, share, &step[node * v.len()..][..v.len()])
        };
        if !place_trial(run, self.links, &scaled)? {
            return Ok(None);
        }
        if share == 1.0 {
            self.fusion.apply(self.links, &mut run.trial.point);
        }
        if !(ball.confine_trial(run)? && run.evaluate_trial(Want::Both)?) {
            return Ok(None);
        }
        let state = state_of(&mut run.work.link_state)?;
        Ok(Some(self.smoothing.measure(self.links, state)))
    }
}
