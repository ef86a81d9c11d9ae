//! The ball step for nonsmooth or constrained objectives: a proximal bundle method inside the
//! ball. The cuts live on from ball to ball.

mod cuts;
mod domain;
mod interior;
mod model;
mod proximity;
mod radius_bound;
mod span;
mod trial;

use super::interface::{BallStep, Capacity, INNER_LIMIT};
use super::kinks::KinkVisits;
use crate::error::Result;
use crate::manifold::geometry::Facts;
use crate::manifold::space::Space;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::run::Run;
use crate::solver::stopping::Event;
use model::Model;

/// Beyond this many cuts, the quadratic program costs more than they save.
const MOST_CUTS: usize = 256;

/// The doubles that the cuts may take by default: 128 MiB.
const DEFAULT_DOUBLES: usize = 1 << 24;

/// The lengthenings tried in one iteration, which together reach 65,536 times as far.
const LENGTHENINGS: usize = 8;

pub(in crate::solver) struct Bundle {
    model: Model,
    kinks: KinkVisits,
    is_under_way: bool,
}

impl Bundle {
    /// Enough to surround a minimiser twice over, and some to spare in few dimensions.
    fn default_size(facts: &Facts) -> usize {
        (2 * facts.vector_len + 30).min(MOST_CUTS).min(DEFAULT_DOUBLES / facts.vector_len).max(8)
    }

    pub(in crate::solver) fn default_vectors(facts: &Facts) -> usize {
        cuts::basis_capacity(Self::default_size(facts))
    }

    pub(in crate::solver) fn new(space: &Space) -> Result<Self> {
        let model = Model::new(space, Self::default_size(&space.facts))?;
        Ok(Self { model, kinks: KinkVisits::default(), is_under_way: false })
    }

    /// Proposes a step, and lengthens it while it promises too little to improve the certificate.
    fn propose_resolvable(&mut self, run: &mut Run, ball: &mut Ball) -> Result<f64> {
        let mut predicted = self.model.propose(run, ball)?;
        for _ in 0..LENGTHENINGS {
            let is_too_short =
                predicted < self.model.resolution(run) && self.model.multiplier == 0.0;
            // Curvature spoils the cuts from farther than its own radius.
            let curvature = self.model.cuts.root_curvature;
            let is_far = is_too_short
                && curvature > 0.0
                && curvature * run.work.space.norm(&run.current.point, run.step)? > 1.0;
            if !is_too_short
                || is_far
                || run.is_finished()
                || !self.model.proximity.lengthen_steps()
            {
                break;
            }
            predicted = self.model.propose(run, ball)?;
        }
        Ok(predicted)
    }
}

impl BallStep for Bundle {
    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        if !std::mem::replace(&mut self.is_under_way, true) {
            run.note(Event::SlowStart(self.model.cuts.capacity() as u64));
        }
        for iteration in 0..INNER_LIMIT {
            if self.kinks.try_nearest(run, ball)? {
                ball.accept_trial(run)?;
                self.model.cuts.clear();
            }
            let predicted = self.propose_resolvable(run, ball)?;
            if iteration > 0 {
                run.finish_inner_iteration(ball.figures())?;
            }
            if run.is_finished() || iteration > 0 && ball.is_solved(run) {
                return Ok(Ending::Solved);
            }
            if run.stopping.is_stalled() {
                return Ok(Ending::Stalled);
            }
            self.model.try_step(run, ball, predicted)?;
        }
        Ok(Ending::OutOfIterations)
    }

    /// In flat space the cuts are exact, and the residual and its error are proved already.
    fn prove_lower_bound(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Option<f64>> {
        let is_needed = run.evaluator.abilities.pieces.is_some() && !run.work.space.facts.is_flat();
        is_needed.then(|| self.model.radius_bound(run, ball)).transpose()
    }

    fn reset(&mut self) {
        self.model.reset();
        self.resume();
    }

    /// Stale cuts could certify a wrong point.
    fn resume(&mut self) {
        self.model.cuts.clear();
        (self.kinks, self.is_under_way) = Default::default();
    }

    fn resize(&mut self, space: &Space, capacity: Capacity) -> Result<()> {
        if let Capacity::Cuts(cuts) = capacity {
            let cuts = cuts.unwrap_or(Self::default_size(&space.facts));
            self.model = Model::new(space, cuts)?;
            self.resume();
        }
        Ok(())
    }

    fn enter_domain(&mut self, run: &mut Run, ball: &mut Ball, may_move: bool) -> Result<()> {
        self.model.enter_domain(run, ball, may_move)
    }
}
