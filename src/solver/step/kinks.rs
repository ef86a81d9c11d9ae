//! Visits to the isolated kinks of an objective that is otherwise smooth, such as a median.
//!
//! Smooth steps only creep towards a kink, whether or not it is the answer. One evaluation there
//! settles it: its shortest subgradient is zero, or is the way out.

use crate::objective::function::Want;
use crate::solver::ball::Ball;
use crate::solver::flow::Flow;
use crate::solver::run::Run;

/// The kinks remembered as tried. At most three can each hold a third of the curvature.
const REMEMBERED: usize = 4;

#[derive(Default)]
pub(super) struct KinkVisits {
    tried: [Option<usize>; REMEMBERED],
}

impl KinkVisits {
    /// Tries the kink that the objective suggests. Returns whether the trial point is ready to
    /// move to.
    pub(super) fn try_nearest(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<bool> {
        let near = run.current.evaluation.near_kink;
        let untried = near.filter(|_| !self.tried.contains(&near));
        let (Some(kinks), Some(index)) = (run.evaluator.abilities.kinks, untried) else {
            return Ok(false);
        };
        // A kink says nothing of the terms' hidden variables.
        run.trial.point.copy_from_slice(&run.current.point);
        kinks.kink(run.work, index, &mut run.trial.point)?;
        if !(ball.locate_trial(run)? && ball.holds_trial()) {
            return Ok(false);
        }
        self.tried.rotate_right(1);
        self.tried[0] = near;
        if !run.evaluate_trial(Want::Both)? {
            return Ok(false);
        }
        Ok(run.accepts(run.trial) || run.noise.is_no_worse(run.trial.value))
    }
}
