//! What Algorithm 1 needs from a ball step.

use crate::error::Result;
use crate::manifold::space::Space;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::radius::RadiusUse;
use crate::solver::run::Run;

/// The most iterations inside one ball: the paper's own limit.
pub(in crate::solver) const INNER_LIMIT: usize = 100_000;

/// The size of a step's model.
#[derive(Clone, Copy)]
pub(in crate::solver) enum Capacity {
    Pairs(usize),
    /// Absent for the default.
    Cuts(Option<usize>),
}

pub(in crate::solver) trait BallStep: Send + Sync {
    /// Moves the current point towards the minimiser over `ball`, until the gap is small enough or
    /// the run is finished.
    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending>;

    fn radius_use(&self) -> RadiusUse {
        RadiusUse::MayWiden
    }

    /// Whether it calls [`Ball::mark_centre`] itself, and only where it needs that.
    fn marks_centre(&self) -> bool {
        false
    }

    /// A lower bound on the minimum, if it can prove one once the run has converged.
    fn prove_lower_bound(&mut self, _run: &mut Run, _ball: &mut Ball) -> Flow<Option<f64>> {
        Ok(None)
    }

    /// The ratio of the greatest to the least curvature that it remembers.
    fn condition(&self, _run: &Run) -> f64 {
        1.0
    }

    /// Forgets all earlier runs.
    fn reset(&mut self) {}

    /// Forgets what would be false had the objective changed since the last run.
    fn resume(&mut self) {}

    /// Replaces the model by one of another size, if it is of that kind.
    fn resize(&mut self, _space: &Space, _capacity: Capacity) -> Result<()> {
        Ok(())
    }

    /// Prepares for the first evaluation of a run.
    fn prepare(&mut self, _run: &mut Run) -> Result<()> {
        Ok(())
    }

    /// Finds a point inside a constraint, with a run on that constraint from its trial point. An
    /// infeasible trial point is moved inside if it `may_move`.
    fn enter_domain(&mut self, _run: &mut Run, _ball: &mut Ball, _may_move: bool) -> Result<()> {
        Ok(())
    }
}
