//! The one place that says converged, stalled or diverged, and why. It only reads what a run has found.
//!
//! One criterion is chosen at set-up. A run that meets a default one goes on towards the absolute
//! 1e-6 for a while, but its verdict does not depend on getting there.

pub(super) mod constrained;
mod criterion;
mod stall;
#[cfg(test)]
mod tests;

pub(super) use criterion::{Evidence, Rounding};
pub(super) use stall::{Event, Symptom};

use super::flow::Ending;
use super::iterate::{Certificate, Iterate};
use super::options::Options;
use super::path::LAST_STRETCH;
use super::stop::Reason;
use crate::linalg::vector;
use crate::objective::abilities::Existence;
use crate::objective::function::Tolerance;
use crate::objective::workspace::Properties;
use criterion::{Criterion, ERROR};
use stall::StallDetector;

/// A step of this many times the start's size has lost every digit of the start, and then some.
const DIVERGENCE_FACTOR: f64 = 1e20;

/// One long trial may overflow on any function. This many, as the step shrinks, show a trend.
const OVERFLOWED_TRIALS: u32 = 3;

/// A run that met its criterion after `k` iterations seeks the absolute aim until `4k + 100`: long
/// enough for linear convergence to reach rounding.
const POLISHING: (u64, u64) = (4, 100);

/// A slope has eased once it is below this share of what it was.
const EASED: f64 = 0.1;

pub(super) struct Stopping {
    criterion: Criterion,
    target_value: f64,
    is_coercive: bool,
    divergence_distance: f64,
    stall: StallDetector,
    stage: Stage,
    /// How far the run had travelled when it last met the criterion.
    met_after: Option<f64>,
}

#[derive(Clone, Copy)]
enum Stage {
    Seeking,
    /// The criterion has been met, and the aim is sought until this iteration.
    Polishing(u64),
    /// The run has stalled, and this looser tolerance applies.
    Loosened(Tolerance),
}

impl Stopping {
    pub(super) fn new(options: &Options, properties: &Properties) -> Self {
        Self {
            criterion: Criterion::choose(options, properties),
            target_value: options.target_value,
            is_coercive: properties.coercive,
            divergence_distance: f64::INFINITY,
            stall: StallDetector::default(),
            stage: Stage::Seeking,
            met_after: None,
        }
    }

    pub(super) fn begin(&mut self, start: Evidence) {
        self.stall = StallDetector::new(start.at.value, self.criterion.size(start));
        (self.stage, self.met_after) = (Stage::Seeking, None);
        let size = vector::largest(&start.at.point).max(start.at.natural_length()).max(1.0);
        self.divergence_distance = DIVERGENCE_FACTOR * size;
    }

    /// Starts again, after the variables have been given new units.
    pub(super) fn restart(&mut self, now: Evidence) {
        self.stall.restart(self.criterion.size(now));
        (self.stage, self.met_after) = (Stage::Seeking, None);
    }

    pub(super) fn note(&mut self, event: Event) {
        self.stall.note(event);
    }

    /// Ends an iteration. The value has made progress if it has fallen by more than `least_gain`.
    pub(super) fn record_iteration(&mut self, now: Evidence, least_gain: f64) {
        self.stall.record(now.at.value, least_gain, self.criterion.size(now));
        if self.meets_criterion(now) {
            self.met_after = Some(now.path.travelled());
            if let Stage::Seeking = self.stage {
                self.stage = Stage::Polishing(POLISHING.0 * self.stall.iterations + POLISHING.1);
            }
        }
    }

    fn test(&self, now: Evidence) -> Tolerance {
        if let Stage::Loosened(tolerance) = self.stage {
            tolerance
        } else {
            self.criterion.tolerance(now)
        }
    }

    /// The residual that a slope could hide beneath, in badly scaled variables, or else infinity.
    fn trusted_residual(&self, now: Evidence, certificate: &Certificate) -> f64 {
        match self.criterion.is_relative() {
            true => now.scaling.trusted_residual(certificate.balanced, now.path.steepest),
            false => f64::INFINITY,
        }
    }

    fn passes(&self, now: Evidence, tolerance: Tolerance) -> bool {
        let [residual, error] = self.criterion.figures(now.at, &now.at.certificate);
        residual <= tolerance.residual.min(self.trusted_residual(now, &now.at.certificate))
            && error <= tolerance.error
            && now.at.evaluation.existence == Existence::Assumed
    }

    fn meets_criterion(&self, now: Evidence) -> bool {
        self.passes(now, self.criterion.tolerance(now))
    }

    fn aim(&self, now: Evidence) -> Option<Tolerance> {
        match self.stage {
            Stage::Polishing(end) if self.stall.iterations >= end || self.stall.is_stalled() => {
                None
            }
            Stage::Loosened(_) => None,
            _ => self.criterion.aim(now),
        }
    }

    /// The residual and error that the steps must resolve.
    pub(super) fn tolerance(&self, now: Evidence) -> Tolerance {
        // The criterion comes first, so that the iterates up to it ignore the cost's units.
        let (test, is_met) = (self.test(now), matches!(self.stage, Stage::Polishing(_)));
        is_met.then(|| self.aim(now)).flatten().map_or(test, |aim| Tolerance {
            residual: test.residual.min(aim.residual),
            error: test.error.min(aim.error),
        })
    }

    /// Whether the run could end at this point as converged.
    pub(super) fn accepts(&self, now: Evidence) -> bool {
        let Certificate { residual, error, .. } = now.at.certificate;
        self.aim(now).is_none_or(|aim| residual <= aim.residual && error <= aim.error)
            && self.passes(now, self.test(now))
    }

    /// Whether another certificate for the point comes closer to the tolerance than its own.
    pub(super) fn prefers(&self, now: Evidence, other: &Certificate) -> bool {
        let (test, over) =
            (self.test(now), |figure: f64, bound: f64| figure / bound.max(f64::MIN_POSITIVE));
        let rank = |certificate: &Certificate| {
            let [residual, error] = self.criterion.figures(now.at, certificate);
            let allowed = test.residual.min(self.trusted_residual(now, certificate));
            (over(residual, allowed).max(over(error, test.error)).max(1.0), certificate.size())
        };
        rank(other) <= rank(&now.at.certificate)
    }

    pub(super) fn reaches_target(&self, at: &Iterate) -> bool {
        at.claim().value <= self.target_value && at.claim().is_feasible
    }

    /// Why the run should end at this point, if it should.
    pub(super) fn verdict(&self, now: Evidence) -> Option<Reason> {
        if now.at.evaluation.existence == Existence::Refuted {
            Some(Reason::NoMinimiser)
        } else if self.accepts(now) {
            Some(if self.has_met_criterion(now) {
                Reason::Converged
            } else {
                Reason::ConvergedLoosely
            })
        } else {
            self.reaches_target(now.at).then_some(Reason::Target)
        }
    }

    /// Whether the run has met its criterion, and found nothing since that overturns it: a further
    /// stretch to travel, or a sign of badly scaled variables.
    pub(super) fn has_met_criterion(&self, now: Evidence) -> bool {
        let is_near = |met: f64| (1.0 - LAST_STRETCH) * now.path.travelled() <= met;
        let anything = Tolerance { residual: f64::INFINITY, error: f64::INFINITY };
        self.meets_criterion(now)
            || self.met_after.is_some_and(is_near) && self.passes(now, anything)
    }

    /// The verdict on a run that ended for this reason. No limit takes convergence away.
    pub(super) fn conclude(&self, now: Evidence, reason: Reason) -> Reason {
        let is_confirmed = !(self.criterion.is_relative() && now.scaling.has_suspects());
        if reason.is_limit() && is_confirmed && self.has_met_criterion(now) {
            Reason::Converged
        } else {
            reason
        }
    }

    /// Whether the verdict could rest on variables whose units hide their slopes.
    pub(super) fn depends_on_units(&self) -> bool {
        self.criterion.is_relative()
    }

    pub(super) fn is_polishing(&self) -> bool {
        matches!(self.stage, Stage::Polishing(_))
    }

    pub(super) fn has_diverged(&self, now: Evidence, distance: f64) -> bool {
        distance > self.divergence_distance && !self.is_coercive && self.verdict(now).is_none()
    }

    /// Whether a step should give up its ball.
    pub(super) fn is_stalled(&self) -> bool {
        self.stall.is_stalled()
    }

    /// Whether the run can get no further, after a ball that ended so.
    pub(super) fn has_stalled_after(&mut self, ending: Ending) -> bool {
        let has_gained = std::mem::take(&mut self.stall.has_gained);
        let is_stalled = ending == Ending::Stalled || self.stall.is_stalled();
        if is_stalled && has_gained {
            self.stall.allow_retry();
        }
        is_stalled && !has_gained
    }

    /// Moves to the criterion's looser test, and says whether it has one that did not yet apply.
    pub(super) fn loosen(&mut self, now: Evidence, rounding: Rounding) -> bool {
        let Some(tolerance) = self.criterion.looser_tolerance(now, rounding) else { return false };
        let was = std::mem::replace(&mut self.stage, Stage::Loosened(tolerance));
        !matches!(was, Stage::Loosened(_))
    }

    /// Gives a stalled step the time to meet the looser test.
    pub(super) fn allow_settling(&mut self, now: Evidence) {
        self.stall.restart(self.criterion.size(now));
    }

    /// Whether a gradient that is only noise, up to the distance `reach`, marks a minimiser. It does
    /// not if the run has come farther than that along a valley without its slope easing.
    pub(super) fn accepts_noise(&self, Evidence { at, path, .. }: Evidence, reach: f64) -> bool {
        let (mark, stretch) = path.last_stretch();
        stretch <= reach
            || at.certificate.balanced <= EASED * mark.slope
            || mark.value - at.value <= ERROR * path.value_scale(at)
    }

    /// The likely cause of a stall.
    pub(super) fn diagnosis(&self, now: Evidence) -> Reason {
        let residual = now.at.certificate.balanced;
        let is_flat = residual <= criterion::SMOOTH_RESIDUAL * now.path.scale(now.at).0;
        let may_hide_slope = is_flat && residual > self.trusted_residual(now, &now.at.certificate);
        let (symptom, trials) =
            self.stall.symptom.map(|(symptom, trials, _)| (symptom, trials)).unzip();
        let still_falls = !self.is_coercive && !is_flat && trials >= Some(OVERFLOWED_TRIALS);
        match symptom {
            Some(Symptom::MinusInfinity) if still_falls => Reason::Unbounded,
            Some(Symptom::OutOfRange) if still_falls => Reason::OutOfRange,
            Some(Symptom::DomainEdge | Symptom::MinusInfinity) if !is_flat => Reason::DomainEdge,
            _ if now.scaling.is_active() || may_hide_slope => Reason::BadScaling,
            Some(Symptom::Mismatch) => Reason::Mismatch,
            _ if now.scaling.has_units() => Reason::RoundingOrUnits,
            _ => Reason::Rounding,
        }
    }
}
