//! One round: Algorithm 1 on an ordinary function, with a tolerance and units that it is given.

use super::Search;
use super::penalties::distance_to;
use super::survey::Request;
use super::zeros::Trend;
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::objective::term_state::Weighting;
use crate::objective::terms::sum::parts;
use crate::solver::algorithm;
use crate::solver::flow::{Flow, Halt};
use crate::solver::step::interface::BallStep;
use crate::solver::stop::{Reason, Stop};
use crate::solver::stopping::constrained::Shortfalls;

/// A round is cut short once it has travelled this many lengths, since its penalties no longer fit. Each
/// such round in a row may go the square of that, up to the second.
const REACH: [f64; 2] = [10.0, 1e12];

/// A run has gone far once its length is this many times the first.
pub(super) const FAR: f64 = 1e4;

/// A round of the dense step leaves between these shares of its first residual.
const DENSE_ROUND: [f64; 2] = [1e-3, 0.1];

/// But it needs no less than this share of the change that it makes to the forces.
const DENSE_FLOOR: f64 = 1e-8;

/// One that takes more steps than this is held up by a kink, or by stiff penalties on curved values.
const DENSE_STEPS: u64 = 100;

/// The evaluations that a ball may take beyond the patience for its step.
const GRACE: u64 = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum RoundEnd {
    Solved,
    /// It could get no further, for this likely reason.
    Stalled(Reason),
    /// It was cut short after travelling this many lengths.
    Far(f64),
    /// It has used up the patience for its step.
    Slow,
}

impl Search<'_, '_, '_> {
    /// Minimises under the present multipliers, to a residual between the two.
    pub(super) fn round(&mut self, residuals: [f64; 2]) -> Flow<RoundEnd> {
        self.at.run.limits.check_time()?;
        parts(self.at.run.work)?.1.demands.residuals = residuals;
        if !self.at.reweigh(Weighting::Augmented)? {
            return Ok(RoundEnd::Stalled(Reason::Rounding));
        }
        // The dense step always has something to gain, since it also sees what a norm hides.
        if self.at.dense.is_some() {
            let (residual, state) =
                (self.at.run.current.certificate.balanced, parts(self.at.run.work)?.1);
            let floor = DENSE_FLOOR * state.current.force_change;
            state.demands.residuals = DENSE_ROUND.map(|share| floor.max(share * residual));
            self.at.run.current.evaluation.tolerance.residual = state.demands.residuals[0];
        }
        let reach = std::mem::replace(&mut self.reach, REACH[0]).max(REACH[0]);
        self.marks.round_start.copy_from_slice(&self.at.run.current.point);
        // Only Cartesian variables have room for ever longer ways.
        let is_cartesian = self.at.host_adds() || self.at.terms.factors.has(Units::Cartesian);
        self.at.run.widest_ball = match is_cartesian {
            false => reach * self.penalties.length,
            // A single ball could otherwise carry a run that is falling to where values have no digits.
            true if self.knowledge.far_rounds > 0 => {
                let (scaling, count) = (&self.at.run.evaluator.scaling, self.marks.direction.len());
                REACH[0]
                    * reach
                    * self.penalties.length
                    * (0..count).map(|j| scaling.factor(j)).fold(1.0, f64::max)
            }
            true => f64::MAX,
        };
        self.first_force_change = parts(self.at.run.work)?.1.current.force_change;
        self.quasi_newton.resume();
        self.at.dense.iter_mut().for_each(|dense| dense.resume());
        for count in 0.. {
            let is_dense = self.at.dense.is_some();
            let reason = self.advance()?;
            let stop = reason.map(|reason| (reason, reason.stop()));
            if let Some((reason, stop)) = stop
                && !matches!(stop, Stop::Converged | Stop::PrecisionLimit | Stop::Diverged)
            {
                return Err(reason.into());
            }
            if self.has_gone_beyond(reach)? {
                self.reach = if is_cartesian { (reach * reach).min(REACH[1]) } else { reach };
                return Ok(RoundEnd::Far(reach));
            }
            match stop {
                Some((_, Stop::Converged)) => break,
                Some((cause, _)) => return Ok(RoundEnd::Stalled(cause)),
                None if is_dense && count >= DENSE_STEPS => {
                    return Ok(RoundEnd::Stalled(Reason::StepLimit));
                }
                None if self.spent() >= self.knowledge.patience => {
                    return Ok(RoundEnd::Slow);
                }
                // The iteration limit bounds the loop.
                None => {}
            }
        }
        Ok(RoundEnd::Solved)
    }

    /// One iteration. The quasi-Newton step is interrupted if a single ball outlasts the patience for it.
    fn advance(&mut self) -> Flow<Option<Reason>> {
        let end = self
            .knowledge
            .patience
            .max(self.spent())
            .saturating_add(GRACE + self.knowledge.kink_evaluations);
        let (limits, run) = (self.at.run.limits, &mut *self.at.run);
        let ending = match self.at.dense.as_deref_mut() {
            Some(dense) => algorithm::advance(run, self.ball, dense),
            None => {
                run.limits = limits.up_to(end);
                algorithm::advance(run, self.ball, self.quasi_newton)
            }
        };
        run.limits = limits;
        match ending {
            Err(Halt::Stop(Reason::EvaluationLimit)) | Ok(Some(Reason::EvaluationLimit)) => {
                run.check_budget().map(|()| None)
            }
            Err(Halt::Stop(reason)) => Ok(Some(reason)),
            ending => ending,
        }
    }

    /// Whether the round has travelled so many lengths, or far enough to meet the manifold's edge.
    fn has_gone_beyond(&mut self, reach: f64) -> Result<bool> {
        let (run, farthest) = (&mut *self.at.run, reach * self.penalties.length);
        let may_be_far = run.evaluator.scaling.is_active() || run.path.travelled() > farthest;
        if may_be_far && distance_to(run, &self.marks.round_start)? > farthest {
            return Ok(true);
        }
        Ok(self.knowledge.far_rounds > 0 && self.at.run.path.moves > 0 && self.is_at_edge()?)
    }

    pub(super) fn has_gone_far(&self) -> bool {
        self.knowledge.first_length > 0.0
            && self.penalties.length > FAR * self.knowledge.first_length
    }

    /// How far the values are from where the weights would be multipliers, as a distance.
    pub(super) fn defects(&mut self) -> Result<f64> {
        let state = parts(self.at.run.work)?.1;
        let change =
            |i: usize| state.current.weights[i] - state.cost_weight() * state.multipliers[i];
        let defect = |i: usize| change(i) / state.penalties[i] / state.norm(i);
        Ok(vector::norm_of(
            self.at
                .terms
                .penalised()
                .flat_map(|term| term.range.clone())
                .filter(|&i| change(i) != 0.0)
                .map(defect),
        ))
    }

    /// Surveys the point at which a round ended, whose terms have about this `force`.
    pub(super) fn examine(
        &mut self,
        force: f64,
        excuses_negligible: bool,
        allowance: f64,
    ) -> Flow<Shortfalls> {
        let root = (self.marks.direction.len() as f64).sqrt();
        let typical = [self.penalties.length / root, force / root];
        let errors = [self.defects()?, parts(self.at.run.work)?.1.current.force_change];
        let request = Request {
            start: (&self.marks.start, self.knowledge.first_value),
            has_gone_far: self.has_gone_far(),
            trend: Trend { previous: &self.marks.round_start, typical, errors },
            excuses_negligible,
            allowance,
        };
        let found = self.survey.examine(&mut self.at, request)?;
        Ok(found)
    }
}
