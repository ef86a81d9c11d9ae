//! The ball step for a smooth objective with a constraint: a fast step until the constraint binds,
//! and from then on one that can follow the boundary.

use super::interface::{BallStep, Capacity};
use crate::error::Result;
use crate::manifold::space::Space;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::run::Run;

pub(in crate::solver) struct Constrained<I, B> {
    interior: I,
    boundary: B,
    binds: bool,
}

impl<I, B> Constrained<I, B> {
    pub(in crate::solver) fn new(interior: I, boundary: B) -> Self {
        Self { interior, boundary, binds: false }
    }
}

impl<I: BallStep, B: BallStep> BallStep for Constrained<I, B> {
    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        if !self.binds {
            let ending = self.interior.minimise(run, ball)?;
            self.binds = ending == Ending::Stalled && run.evaluator.infeasible_trials > 0;
            if !self.binds {
                return Ok(ending);
            }
        }
        self.boundary.minimise(run, ball)
    }

    fn reset(&mut self) {
        self.interior.reset();
        self.boundary.reset();
        self.binds = false;
    }

    fn resume(&mut self) {
        self.interior.resume();
        self.boundary.resume();
    }

    fn resize(&mut self, space: &Space, capacity: Capacity) -> Result<()> {
        self.interior.resize(space, capacity)?;
        self.boundary.resize(space, capacity)
    }

    fn enter_domain(&mut self, run: &mut Run, ball: &mut Ball, may_move: bool) -> Result<()> {
        self.boundary.enter_domain(run, ball, may_move)
    }
}
