//! The one place that says converged, stalled or diverged, and why.
//!
//! A tolerance that the caller sets is absolute. The default one is relative: it comes from the
//! function if that knows its scale, and otherwise from the run's history. A run that meets it goes
//! on towards the absolute 1e-6 for a while, but its verdict does not depend on getting there.

pub(super) mod history;
mod limits;
pub(super) mod probes;
pub(super) mod stall;

use super::iterate::{Certificate, Iterate};
use super::options::{Method, Options};
use super::outcome::{Counts, Ending, Flow, Reason};
use crate::linalg::vector;
use crate::objective::function::{Existence, Tolerance};
use crate::objective::workspace::Properties;
use history::History;
use limits::Limits;
use probes::Probe;
use stall::{StallDetector, Symptom};

/// A step of this many times the start's size has lost every digit of the start, and then some.
const DIVERGENCE_FACTOR: f64 = 1e20;

/// One long trial may overflow on any function. This many, as the step shrinks, show a trend.
const OVERFLOWED_TRIALS: u32 = 3;

/// A run that met the relative tolerance after `k` iterations seeks the absolute one until `4k + 100`:
/// long enough for linear convergence to reach rounding.
const POLISHING: (u64, u64) = (4, 100);

/// Below this slope the absolute 1e-6 asks little, so a smooth run seeks this share of the relative
/// tolerance in its place. That is what the absolute one typically adds for slopes near 1.
const GENTLE_SLOPE: f64 = 1e-2;
const GENTLE_POLISHING: f64 = 0.02;

/// A run that can get no further may miss a function's own default residual by this factor.
const ACCEPTABLE: f64 = 100.0;

/// The rounding in a sum of terms, as a multiple of that in one.
const ROUNDING_MARGIN: f64 = 64.0;

/// An error below this share of the value is within the value's own rounding.
const VALUE_ROUNDING: f64 = 1e-13;

/// Rounding excuses no wider relative gap than this, unless the data has nothing else to show.
const WIDEST_GAP: f64 = 1e-3;

/// Noise that reaches this many resolutions is more than the rounding of doubles explains.
const COARSE_RESOLUTIONS: f64 = 1e9;

/// A run that lasts this many iterations is searched for weak variables, which may be why.
const SLOW_RUN: u64 = 50;

/// The most times that a run rescales its variables. One may hide a still weaker one.
const RESCALINGS: u32 = 3;

pub(super) struct Stopping<'a> {
    pub limits: Limits,
    pub progress: StallDetector,
    pub history: &'a mut History,
    options: &'a Options,
    properties: Properties,
    divergence_distance: f64,
    gains_before_ball: u64,
    stage: Stage,
    has_searched_slow_run: bool,
}

/// What a run under the relative tolerance is working towards.
#[derive(Clone, Copy)]
enum Stage {
    Relative,
    /// The relative tolerance has been met, and the absolute one is sought until this iteration.
    Polishing(u64),
    /// A bundle has stalled. It may allow this much error to gather cuts that cancel its residual.
    Settling(Tolerance),
}

fn is_within(certificate: &Certificate, tolerance: Tolerance) -> bool {
    certificate.balanced <= tolerance.residual
        && certificate.error - certificate.rounding <= tolerance.error
}

impl<'a> Stopping<'a> {
    pub(super) fn new(
        options: &'a Options,
        properties: Properties,
        counts: Counts,
        history: &'a mut History,
    ) -> Self {
        Self {
            limits: Limits::new(options, counts),
            progress: StallDetector::new(f64::NAN, f64::NAN),
            history,
            options,
            properties,
            divergence_distance: f64::INFINITY,
            gains_before_ball: 0,
            stage: Stage::Relative,
            has_searched_slow_run: false,
        }
    }

    pub(super) fn begin(&mut self, start: &Iterate) {
        self.progress = StallDetector::new(start.value, self.size_of(start));
        self.stage = Stage::Relative;
        let size = vector::largest(&start.point).max(start.natural_length()).max(1.0);
        self.divergence_distance = DIVERGENCE_FACTOR * size;
    }

    fn relative_tolerance(&self, at: &Iterate) -> Tolerance {
        if let Stage::Settling(tolerance) = self.stage {
            return tolerance;
        }
        if at.evaluation.bound.is_some() {
            // The bound weighs the residual against the error, so it passes both or neither.
            let error =
                self.options.relative_gap() * at.value / (1.0 + self.options.relative_gap());
            let residual = if self.proves_gap(at) { f64::INFINITY } else { 0.0 };
            return Tolerance { residual, error };
        }
        at.evaluation.tolerance.unwrap_or_else(|| {
            let tolerance = self.history.tolerance(at, self.properties.nonsmooth);
            Tolerance { error: tolerance.error.max(VALUE_ROUNDING * at.value.abs()), ..tolerance }
        })
    }

    /// Whether the value is proved to be within the relative gap of the minimum.
    fn proves_gap(&self, at: &Iterate) -> bool {
        at.evaluation
            .bound
            .is_some_and(|bound| bound.excess <= self.options.relative_gap() * at.lower_bound())
    }

    fn may_hide_slope(&self, at: &Iterate, certificate: &Certificate) -> bool {
        // A bundle that has stalled has tried long steps along any slope that a collapse has left.
        let is_explored =
            matches!(self.stage, Stage::Settling(_)) && !self.history.has_weak_variables;
        !at.evaluation.knows_scale() && !is_explored && self.history.may_hide_slope(certificate)
    }

    fn meets_relative_tolerance(&self, at: &Iterate) -> bool {
        is_within(&at.certificate, self.relative_tolerance(at))
            && !self.may_hide_slope(at, &at.certificate)
    }

    /// The residual and error that the steps must resolve.
    pub(super) fn tolerance(&self, at: &Iterate) -> Tolerance {
        let absolute = self.options.absolute_tolerance();
        if !self.options.has_relative_tolerance() {
            return Tolerance { residual: absolute, error: absolute };
        }
        // The relative tolerance comes first, so that the iterates up to it ignore the cost's units.
        let Tolerance { residual, error } = self.relative_tolerance(at);
        match self.stage {
            Stage::Polishing(end) if self.progress.iterations < end => {
                Tolerance { residual: residual.min(absolute), error: error.min(absolute) }
            }
            _ => Tolerance { residual, error },
        }
    }

    fn has_polished(&self) -> bool {
        match self.stage {
            Stage::Relative => false,
            Stage::Polishing(end) => self.progress.iterations >= end,
            Stage::Settling(_) => true,
        }
    }

    pub(super) fn meets_tolerance(&self, at: &Iterate) -> bool {
        let is_small = at.certificate.size() <= self.options.absolute_tolerance();
        if at.evaluation.existence != Existence::Assumed || !self.options.has_relative_tolerance() {
            return is_small && at.evaluation.existence == Existence::Assumed;
        }
        if at.evaluation.bound.is_some() {
            return self.proves_gap(at);
        }
        let is_gentle = self.history.steepest < GENTLE_SLOPE
            && at.evaluation.tolerance.is_none()
            && at.certificate.error == 0.0;
        let is_polished = is_small
            && !(is_gentle
                && at.certificate.balanced
                    > GENTLE_POLISHING * self.relative_tolerance(at).residual);
        (is_polished || self.has_polished()) && self.meets_relative_tolerance(at)
    }

    /// Whether one certificate for a point comes closer to the tolerance than its own.
    pub(super) fn prefers(&self, certificate: &Certificate, at: &Iterate) -> bool {
        if !self.options.has_relative_tolerance() {
            return certificate.size() <= at.certificate.size();
        }
        let over = |figure: f64, bound: f64| figure / bound.max(f64::MIN_POSITIVE);
        let tolerance = self.relative_tolerance(at);
        let rank = |certificate: &Certificate| {
            let hidden =
                if self.may_hide_slope(at, certificate) { certificate.balanced } else { 0.0 };
            let excess = over(certificate.balanced, tolerance.residual)
                .max(over(certificate.error - certificate.rounding, tolerance.error))
                .max(over(hidden, self.history.strict_residual()));
            (excess.max(1.0), certificate.size())
        };
        rank(certificate) <= rank(&at.certificate)
    }

    /// A point's certificate as one figure, whose fall counts as progress.
    fn size_of(&self, at: &Iterate) -> f64 {
        let (error, balanced) =
            (at.certificate.error - at.certificate.rounding, at.certificate.balanced);
        if !self.options.has_relative_tolerance() {
            return balanced.max(error);
        }
        if let Some(bound) = at.evaluation.bound {
            return bound.excess;
        }
        let length = self.history.value_scale(at) / self.history.steepest;
        if length > 0.0 { balanced.max(error / length) } else { balanced }
    }

    pub(super) fn record_iteration(&mut self, at: &Iterate) {
        self.history.record_certificate(
            &at.certificate,
            self.properties.nonsmooth || self.properties.constrained,
        );
        self.progress.record(at.value, self.size_of(at));
        if matches!(self.stage, Stage::Relative)
            && at.evaluation.bound.is_none()
            && self.options.has_relative_tolerance()
            && self.meets_relative_tolerance(at)
        {
            self.stage = Stage::Polishing(POLISHING.0 * self.progress.iterations + POLISHING.1);
        }
    }

    pub(super) fn reaches_target(&self, at: &Iterate) -> bool {
        at.value <= self.options.target_value
    }

    /// Why the run should end at this point, as far as that is known without more evaluations.
    pub(super) fn verdict(&self, at: &Iterate) -> Option<Reason> {
        if at.evaluation.existence == Existence::Refuted {
            Some(Reason::NoMinimiser)
        } else if self.meets_tolerance(at) {
            Some(Reason::Converged)
        } else {
            self.reaches_target(at).then_some(Reason::Target)
        }
    }

    /// The verdict, once a search for weak variables has not overturned it.
    fn confirmed_verdict(&mut self, probe: &mut Probe, radius: f64) -> Flow<Option<Reason>> {
        if self.options.has_relative_tolerance() {
            let is_claimed = self.verdict(probe.current) == Some(Reason::Converged)
                && probe.current.certificate.size() > 0.0;
            let is_slow = self.progress.iterations >= SLOW_RUN
                && !std::mem::replace(&mut self.has_searched_slow_run, true);
            if is_claimed || is_slow || matches!(self.stage, Stage::Polishing(_)) {
                self.rescale(probe, radius)?;
            }
        }
        Ok(self.verdict(probe.current))
    }

    /// Why no further ball should be opened, if none should. `radius` is the last one's.
    pub(super) fn before_ball(&mut self, probe: &mut Probe, radius: f64) -> Flow<Option<Reason>> {
        let verdict = self.confirmed_verdict(probe, radius)?;
        self.gains_before_ball = self.progress.gains;
        let is_allowed = self.limits.allows_iteration(probe.evaluator.counts);
        Ok(verdict.or((!is_allowed).then_some(Reason::IterationLimit)))
    }

    /// Why a ball that ended so is the last, if it is.
    pub(super) fn after_ball(
        &mut self,
        probe: &mut Probe,
        ending: Ending,
        radius: f64,
    ) -> Flow<Option<Reason>> {
        if ending == Ending::OutOfIterations {
            return Ok(Some(Reason::InnerLimit));
        }
        if ending == Ending::Solved && !self.progress.is_stalled() {
            return Ok(None);
        }
        if self.progress.gains == self.gains_before_ball && self.verdict(probe.current).is_none() {
            return self.after_stall(probe, radius);
        }
        self.progress.allow_retry();
        Ok(None)
    }

    /// Why a single ball step ended, unless it should go on in new units.
    pub(super) fn after_only_ball(
        &mut self,
        probe: &mut Probe,
        ending: Ending,
        radius: f64,
    ) -> Flow<Option<Reason>> {
        match ending {
            Ending::Solved if self.verdict(probe.current).is_none() => Ok(Some(Reason::BallSolved)),
            Ending::Solved => self.confirmed_verdict(probe, radius),
            Ending::Stalled => self.after_stall(probe, radius),
            Ending::OutOfIterations => Ok(Some(Reason::InnerLimit)),
        }
    }

    /// The verdict on a run that can get no further, unless new units give it another chance.
    fn after_stall(&mut self, probe: &mut Probe, radius: f64) -> Flow<Option<Reason>> {
        if self.rescale(probe, radius)? {
            return Ok(None);
        }
        if !self.options.has_relative_tolerance()
            || probe.current.evaluation.existence != Existence::Assumed
        {
            return Ok(Some(self.diagnosis(probe)));
        }
        if let Some(bound) = probe.current.evaluation.bound {
            let is_narrow = bound.has_no_spread || bound.excess <= WIDEST_GAP * probe.current.value;
            let is_converged = is_narrow && bound.excess <= ROUNDING_MARGIN * bound.rounding;
            return Ok(Some(if is_converged { Reason::Converged } else { Reason::Unproved }));
        }
        let has_bundle = self.properties.nonsmooth || probe.evaluator.infeasible_trials > 0;
        if !has_bundle {
            probe.return_to_best(&self.limits)?;
        }
        let resolution = probe.work.space.resolution(&probe.current.point)?;
        let (at, acceptable) = (&*probe.current, self.acceptable(probe, resolution));

        if has_bundle && !matches!(self.stage, Stage::Settling(_)) {
            self.stage = Stage::Settling(acceptable);
            self.progress.restart(self.size_of(at));
            return Ok(None);
        }
        let is_converged = is_within(&at.certificate, acceptable)
            && !self.may_hide_slope(at, &at.certificate)
            || !has_bundle
                && at.evaluation.tolerance.is_none()
                && self.is_at_noise(probe, resolution, radius)?;
        Ok(Some(if is_converged { Reason::Converged } else { self.diagnosis(probe) }))
    }

    pub(super) fn check_distance(&self, distance: f64, at: &Iterate) -> Flow {
        let has_diverged = distance > self.divergence_distance
            && !self.properties.coercive
            && self.verdict(at).is_none();
        if has_diverged { Err(Reason::Unbounded.into()) } else { Ok(()) }
    }

    /// Balances the variables if some are weak, and returns whether it did.
    fn rescale(&mut self, probe: &mut Probe, radius: f64) -> Flow<bool> {
        let at = &*probe.current;
        if at.evaluation.knows_scale()
            || self.options.method != Method::Broximal
            || probe.evaluator.scaling.revision >= RESCALINGS
        {
            return Ok(false);
        }
        let or = |first: f64, second: f64| if first > 0.0 { first } else { second };
        let (reach, decrease) =
            (or(self.history.travelled(), radius), or(self.history.decrease(at), at.value.abs()));
        if !probe.has_weak_variables(&self.limits, reach, decrease)? {
            return Ok(false);
        }
        probe.evaluator.scaling.balance();
        probe.evaluator.measure_gradient(probe.work, probe.current)?;
        self.history.rescale(probe.evaluator.scaling.steepest());
        self.progress.restart(self.size_of(probe.current));
        self.stage = Stage::Relative;
        Ok(true)
    }

    /// Whether a smooth function's gradient is only noise, with no slope hidden in it.
    fn is_at_noise(&self, probe: &mut Probe, resolution: f64, radius: f64) -> Flow<bool> {
        let size = resolution / f64::EPSILON;
        let farthest = size.max(radius).max(self.history.travelled());
        let Some(reach) = probe.find_noise(&self.limits, resolution, farthest)? else {
            return Ok(false);
        };
        // A host's own coarse arithmetic is as noisy everywhere, so is no sign of a valley.
        let is_coarse = reach > COARSE_RESOLUTIONS * resolution && !self.history.has_weak_variables;
        let has_lost_digits = !is_coarse && self.history.has_lost_digits(probe.current, size);
        Ok(!has_lost_digits && !self.history.is_in_valley(probe.current, reach))
    }

    /// The tolerance for a point that cannot be improved, where doubles are `resolution` apart.
    fn acceptable(&self, probe: &Probe, resolution: f64) -> Tolerance {
        let (at, scaling) = (&*probe.current, &*probe.evaluator.scaling);
        // What rounding the point does to the value.
        let point_rounding = match scaling.is_active() && probe.work.space.facts.plain {
            true => scaling.norm(&at.gradient) * f64::EPSILON * scaling.length(&at.point),
            false => at.gradient_norm * resolution,
        };
        let rounding =
            (ROUNDING_MARGIN * point_rounding).max(ACCEPTABLE * VALUE_ROUNDING * at.value.abs());
        let tolerance = at.evaluation.tolerance.map_or(self.history.acceptable(at), |own| {
            let noise = ROUNDING_MARGIN * resolution * at.evaluation.curvature.unwrap_or(0.0);
            Tolerance {
                residual: noise
                    .max(ACCEPTABLE * own.residual)
                    .max(at.evaluation.acceptable_residual),
                ..own
            }
        });
        Tolerance { error: tolerance.error.max(rounding), ..tolerance }
    }

    /// The likely cause of a stall.
    fn diagnosis(&self, probe: &Probe) -> Reason {
        let at = &*probe.current;
        if at.evaluation.bound.is_some() && self.options.method == Method::Broximal {
            return Reason::Unproved;
        }
        let is_flat = at.certificate.balanced <= self.history.acceptable(at).residual;
        let still_falls = !self.properties.coercive
            && !is_flat
            && self.progress.symptom_count >= OVERFLOWED_TRIALS;
        let is_badly_scaled = probe.evaluator.scaling.is_active()
            || is_flat
                && self.options.has_relative_tolerance()
                && self.may_hide_slope(at, &at.certificate);
        match self.progress.symptom() {
            Some(Symptom::MinusInfinity) if still_falls => Reason::Unbounded,
            Some(Symptom::OutOfRange) if still_falls => Reason::OutOfRange,
            Some(Symptom::DomainEdge | Symptom::MinusInfinity) if !is_flat => Reason::DomainEdge,
            _ if is_badly_scaled => Reason::BadScaling,
            Some(Symptom::Mismatch) => Reason::Mismatch,
            _ => Reason::Rounding,
        }
    }
}
