//! The one place that says converged, stalled or diverged, and why.

mod limits;
pub(super) mod stall;

use super::iterate::Iterate;
use super::outcome::{Counts, Ending, Flow, Reason};
use super::settings::Settings;
use crate::linalg::vector;
use crate::objective::function::Existence;
use limits::Limits;
use stall::{StallDetector, Symptom};

/// A step of this many times the start's size has lost every digit of the start, and then some.
const DIVERGENCE_FACTOR: f64 = 1e20;

pub(super) struct Stopping {
    pub limits: Limits,
    pub progress: StallDetector,
    tolerance: f64,
    target_value: f64,
    divergence_distance: f64,
    gains_before_ball: u64,
}

impl Stopping {
    pub(super) fn new(settings: &Settings, counts: Counts) -> Self {
        Self {
            limits: Limits::new(settings, counts),
            progress: StallDetector::new(f64::NAN, f64::NAN),
            tolerance: settings.tolerance,
            target_value: settings.target_value,
            divergence_distance: f64::INFINITY,
            gains_before_ball: 0,
        }
    }

    pub(super) fn begin(&mut self, start: &Iterate) {
        self.progress = StallDetector::new(start.value, start.gradient_norm);
        let size = vector::largest(&start.point).max(start.natural_length()).max(1.0);
        self.divergence_distance = DIVERGENCE_FACTOR * size;
    }

    pub(super) fn meets_tolerance(&self, at: &Iterate) -> bool {
        at.certificate.size() <= self.tolerance && at.evaluation.existence == Existence::Assumed
    }

    pub(super) fn reaches_target(&self, at: &Iterate) -> bool {
        at.value <= self.target_value
    }

    /// Why the run should end at this point, if it should.
    pub(super) fn verdict(&self, at: &Iterate) -> Option<Reason> {
        if at.evaluation.existence == Existence::Refuted {
            Some(Reason::NoMinimiser)
        } else if self.meets_tolerance(at) {
            Some(Reason::Converged)
        } else {
            self.reaches_target(at).then_some(Reason::Target)
        }
    }

    /// Why no further ball should be opened, if none should.
    pub(super) fn before_ball(&mut self, at: &Iterate, counts: &Counts) -> Option<Reason> {
        self.gains_before_ball = self.progress.gains;
        self.verdict(at)
            .or((!self.limits.allows_iteration(counts)).then_some(Reason::IterationLimit))
    }

    /// Ends the run if a ball, whose step went `distance`, shows that it cannot succeed.
    pub(super) fn after_ball(&mut self, ending: Ending, distance: f64, at: &Iterate) -> Flow {
        if ending == Ending::OutOfIterations {
            return Err(Reason::InnerLimit.into());
        }
        if ending == Ending::Stalled || self.progress.is_stalled() {
            if self.progress.gains == self.gains_before_ball && self.verdict(at).is_none() {
                return Err(self.diagnosis().into());
            }
            self.progress.allow_retry();
        }
        self.check_distance(distance, at)
    }

    /// Why a single ball step ended.
    pub(super) fn after_one_ball(&self, ending: Ending, at: &Iterate) -> Reason {
        match ending {
            Ending::Solved => self.verdict(at).unwrap_or(Reason::BallSolved),
            Ending::Stalled => self.diagnosis(),
            Ending::OutOfIterations => Reason::InnerLimit,
        }
    }

    pub(super) fn check_distance(&self, distance: f64, at: &Iterate) -> Flow {
        let has_diverged = distance > self.divergence_distance && self.verdict(at).is_none();
        if has_diverged { Err(Reason::Unbounded.into()) } else { Ok(()) }
    }

    /// The likely cause of a stall.
    fn diagnosis(&self) -> Reason {
        match self.progress.symptom() {
            Some(Symptom::Mismatch) => Reason::Mismatch,
            Some(Symptom::DomainEdge) => Reason::DomainEdge,
            Some(Symptom::OutOfRange) => Reason::OutOfRange,
            None => Reason::Rounding,
        }
    }
}
