//! What happens between two balls: the evaluations that the stopping rules need before they answer.

use super::ball::Ball;
use super::flow::{Ending, Flow};
use super::remark::Remark;
use super::run::Run;
use super::run::trials::Sample;
use super::stop::{Reason, Stop};
use super::stopping::Rounding;
use super::weak_variables::rebalance;
use super::{gradient_jump, gradient_noise};
use crate::error::Result;
use crate::objective::abilities::Existence;

/// A run that lasts this many iterations is searched for weak variables, which may be why.
const SLOW_RUN: u64 = 50;

/// Noise that reaches this many resolutions is more than the rounding of doubles explains.
const COARSE_RESOLUTIONS: f64 = 1e9;

impl Run<'_, '_> {
    /// Names a far data point, if one may be why a run ended short of its criterion.
    pub(super) fn remark(&mut self, reason: Reason) -> Result<Option<Remark>> {
        let is_short = reason == Reason::ConvergedLoosely || reason.stop() == Stop::PrecisionLimit;
        let is_dominated = self.current.evaluation.bound.is_some_and(|bound| bound.share < 1.0);
        let Some(data) = self.evaluator.abilities.far_data.filter(|_| is_short && is_dominated)
        else {
            return Ok(None);
        };
        let (name, index) = data.farthest(self.work)?;
        Ok(Some(Remark::FarPoint(name, index)))
    }

    /// The verdict, once a search for weak variables has not overturned it.
    fn confirmed_verdict(&mut self, ball: &Ball) -> Flow<Option<Reason>> {
        if self.stopping.depends_on_units() {
            let is_claimed = self.accepts(self.current) && self.current.certificate.size() > 0.0;
            let is_slow =
                self.iterations >= SLOW_RUN && !std::mem::replace(&mut self.was_slow, true);
            if is_claimed || is_slow || self.stopping.is_polishing() {
                rebalance(self, ball.radius)?;
            }
        }
        Ok(self.verdict())
    }

    /// Why no ball should follow the `last`, if none should.
    pub(super) fn stop_before(&mut self, last: &Ball) -> Flow<Option<Reason>> {
        let is_allowed = self.limits.allows_iteration(self.evaluator.counts);
        Ok(self.confirmed_verdict(last)?.or((!is_allowed).then_some(Reason::IterationLimit)))
    }

    /// Why the way that a ball ended ends the run, if it does.
    pub(super) fn stop_after(&mut self, ending: Ending, ball: &mut Ball) -> Flow<Option<Reason>> {
        self.check_distance(ball.distance)?;
        if ending == Ending::OutOfIterations {
            return Ok(Some(Reason::InnerLimit));
        }
        let has_stalled = self.stopping.has_stalled_after(ending) && !self.is_finished();
        if has_stalled { self.after_stall(ball) } else { Ok(None) }
    }

    /// Why a single ball step ended, unless it should go on.
    pub(super) fn stop_after_only(
        &mut self,
        ending: Ending,
        ball: &mut Ball,
    ) -> Flow<Option<Reason>> {
        match ending {
            Ending::Solved if !self.is_finished() => Ok(Some(Reason::BallSolved)),
            Ending::Solved => self.confirmed_verdict(ball),
            Ending::Stalled => self.after_stall(ball),
            Ending::OutOfIterations => Ok(Some(Reason::InnerLimit)),
        }
    }

    /// The verdict on a run that can get no further, unless it gets another chance.
    fn after_stall(&mut self, ball: &mut Ball) -> Flow<Option<Reason>> {
        if rebalance(self, ball.radius)? {
            return Ok(None);
        }
        let properties = self.evaluator.properties;
        let has_bundle = properties.nonsmooth || self.evaluator.infeasible_trials > 0;
        let is_network = self.proves_gap();
        if !has_bundle && !is_network && self.options.has_default_tolerance() {
            self.return_to_best()?;
        }
        if self.stopping.has_met_criterion(self.evidence(self.current)) {
            return Ok(Some(Reason::Converged));
        }
        if let Some(test) = self.evaluator.abilities.existence
            && self.current.evaluation.existence == Existence::Assumed
        {
            self.current.evaluation.existence =
                test.existence(self.work, &self.current.point, &mut ball.temp)?;
        }
        let rounding = self.rounding()?;
        // A bundle may use the looser error to gather cuts that cancel its residual.
        if self.loosen(rounding) && has_bundle {
            self.evaluator.scaling.forget_collapse();
            self.allow_settling();
            return Ok(None);
        }
        if let Some(verdict) = self.verdict() {
            return Ok(Some(verdict));
        }
        if self.stopping.depends_on_units() && !has_bundle && self.is_at_noise(rounding, ball)? {
            return Ok(Some(Reason::ConvergedLoosely));
        }
        if is_network {
            return Ok(Some(Reason::Unproved));
        }
        let diagnosis = self.stopping.diagnosis(self.evidence(self.current));
        // Far from the origin, a smooth bend looks like a kink.
        let may_be_shifted = diagnosis == Reason::BadScaling && self.work.space.facts.plain;
        let should_be_smooth =
            properties.hosted && !(has_bundle || properties.is_subproblem || may_be_shifted);
        Ok(Some(if should_be_smooth && self.is_at_kink(rounding, ball)? {
            Reason::Kink
        } else {
            diagnosis
        }))
    }

    fn rounding(&mut self) -> Flow<Rounding> {
        let (at, scaling, facts) =
            (&*self.current, &*self.evaluator.scaling, self.work.space.facts);
        let distance = self.work.space.resolution(&at.point)?;
        let value = match scaling.is_active() && facts.plain {
            true => scaling.norm(&at.gradient) * f64::EPSILON * scaling.length(&at.point),
            false => at.gradient_norm * distance,
        };
        Ok(Rounding { distance, value, unit: self.unit_length().unwrap_or(f64::INFINITY) })
    }

    fn is_at_kink(&mut self, rounding: Rounding, ball: &mut Ball) -> Flow<bool> {
        let length = match self.unit_length() {
            Some(unit) => unit,
            None => {
                gradient_jump::CARTESIAN_SHARE
                    * (rounding.distance / f64::EPSILON).max(self.path.travelled())
            }
        };
        gradient_jump::lies_ahead(self, length, &mut ball.temp, |run| {
            Ok(run.sample()? == Sample::Gradient)
        })
    }

    /// Whether a smooth function's gradient is only noise, with no slope hidden in it.
    fn is_at_noise(&mut self, rounding: Rounding, ball: &mut Ball) -> Flow<bool> {
        let size = rounding.distance / f64::EPSILON;
        let farthest = size.max(ball.radius).max(self.path.travelled()).max(1.0).min(rounding.unit);
        let Some(reach) =
            gradient_noise::find(self, [rounding.distance, farthest], &mut ball.temp)?
        else {
            return Ok(false);
        };
        // A host's own coarse arithmetic is as noisy everywhere, so is no sign of a valley.
        let (scaling, now) = (&*self.evaluator.scaling, self.evidence(self.current));
        let is_coarse = reach > COARSE_RESOLUTIONS * rounding.distance && !scaling.is_active();
        let has_lost_digits = !is_coarse && scaling.has_lost_digits(self.current, self.path, size);
        Ok(!has_lost_digits && self.stopping.accepts_noise(now, reach))
    }
}
