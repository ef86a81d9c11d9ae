//! The ball step for nonsmooth or constrained objectives: a proximal bundle method inside the
//! ball. The cuts live on from ball to ball.

mod basis;
mod curvature;
mod cuts;
mod domain;
mod model;
mod proximity;
mod trial;

use super::Ball;
use crate::error::Result;
use crate::manifold::geometry::Facts;
use crate::manifold::space::Space;
use crate::memory;
use crate::solver::outcome::{Flow, Reason};
use crate::solver::run::{Ending, INNER_LIMIT, Run};
use curvature::Probe;
use cuts::Cuts;
use domain::Interior;
use proximity::Proximity;

pub(in crate::solver) struct Bundle {
    cuts: Cuts,
    proximity: Proximity,
    interior: Interior,
    /// Present if the manifold does not know its curvature.
    probe: Option<Probe>,
    /// The ball's multiplier in the last model.
    multiplier: f64,
    /// Coordinates in the cuts' basis.
    centre: Vec<f64>,
    slope: Vec<f64>,
    is_under_way: bool,
}

impl Bundle {
    /// Enough to surround a minimiser twice over, within 128 MiB where that is possible.
    pub(in crate::solver) fn default_size(facts: &Facts) -> usize {
        (2 * facts.vector_len + 30).min(256).min((1 << 24) / facts.vector_len).max(8)
    }

    pub(in crate::solver) fn new(space: &Space, capacity: usize) -> Result<Self> {
        let cuts = Cuts::new(space.facts.vector_len, capacity)?;
        let mut bundle = Self {
            centre: memory::zeros(cuts.basis.max_rank)?,
            cuts,
            proximity: Proximity::new(),
            interior: Interior::new(space)?,
            probe: space.facts.curvature.is_none().then(|| Probe::new(space)).transpose()?,
            multiplier: 0.0,
            slope: space.new_vector()?,
            is_under_way: false,
        };
        bundle.cuts.bend = space.facts.curvature.unwrap_or(0.0).sqrt();
        Ok(bundle)
    }

    pub(in crate::solver) fn reset(&mut self) {
        self.forget_cuts();
        self.proximity = Proximity::new();
        if self.probe.is_some() {
            self.cuts.bend = 0.0;
        }
    }

    pub(in crate::solver) fn forget_cuts(&mut self) {
        self.cuts.clear();
        self.is_under_way = false;
    }

    pub(in crate::solver) fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        if !std::mem::replace(&mut self.is_under_way, true) {
            run.watch.allow(self.cuts.capacity() as u64);
        }
        for iteration in 0..INNER_LIMIT {
            let predicted = self.propose_worthwhile(run, ball)?;
            if iteration > 0 {
                run.finish_inner_iteration(ball)?;
            }
            if run.verdict().is_some() || iteration > 0 && ball.is_solved(run) {
                return Ok(Ending::Solved);
            }
            if run.watch.is_stalled() {
                return Ok(Ending::Stuck);
            }
            self.try_step(run, ball, predicted)?;
        }
        Err(Reason::InnerLimit.into())
    }

    /// The decrease below which a step can add nothing to the certificate.
    fn resolution(run: &Run) -> f64 {
        (0.5 * run.settings.tolerance).max(8.0 * f64::EPSILON * run.current.value.abs())
    }

    fn propose_worthwhile(&mut self, run: &mut Run, ball: &mut Ball) -> Result<f64> {
        let mut predicted = self.propose(run, ball)?;
        for _ in 0..8 {
            let is_timid = predicted < Self::resolution(run) && self.multiplier == 0.0;
            if !is_timid || run.verdict().is_some() || !self.proximity.relax() {
                break;
            }
            predicted = self.propose(run, ball)?;
        }
        Ok(predicted)
    }
}
