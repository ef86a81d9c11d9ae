//! What a run tells its stopping rules, and what it asks them.

use super::Run;
use crate::objective::function::Tolerance;
use crate::solver::flow::Flow;
use crate::solver::iterate::{Certificate, Iterate};
use crate::solver::options::Method;
use crate::solver::progress::BallFigures;
use crate::solver::stop::Reason;
use crate::solver::stopping::{Event, Evidence, Rounding, Symptom};

impl Run<'_, '_> {
    pub(in crate::solver) fn evidence<'e>(&'e self, at: &'e Iterate) -> Evidence<'e> {
        Evidence { at, ..evidence!(self) }
    }

    /// The residual and error that the steps must resolve at the current point.
    pub(in crate::solver) fn tolerance(&self) -> Tolerance {
        self.stopping.tolerance(evidence!(self))
    }

    /// Whether the run could end at this point as converged.
    pub(in crate::solver) fn accepts(&self, at: &Iterate) -> bool {
        self.stopping.accepts(self.evidence(at))
    }

    /// Whether a certificate for the current point is nearer to the tolerance than its own.
    pub(in crate::solver) fn prefers(&self, certificate: &Certificate) -> bool {
        self.stopping.prefers(evidence!(self), certificate)
    }

    pub(in crate::solver) fn verdict(&self) -> Option<Reason> {
        self.stopping.verdict(evidence!(self))
    }

    /// Whether a step should hand back to the outer loop, which has a reason to stop.
    pub(in crate::solver) fn is_finished(&self) -> bool {
        self.verdict().is_some()
    }

    pub(in crate::solver) fn proves_gap(&self) -> bool {
        self.current.evaluation.bound.is_some() && self.options.method == Method::Broximal
    }

    pub(in crate::solver) fn note(&mut self, event: Event) {
        self.stopping.note(event);
    }

    /// Takes note of a rise in value where the gradient promised a fall.
    pub(in crate::solver) fn note_contradiction(&mut self, rise: f64) {
        if self.noise.contradicts_gradient(rise) {
            self.note(Event::Met(Symptom::Mismatch));
        }
    }

    pub(in crate::solver) fn restart_stopping(&mut self) {
        self.stopping.restart(evidence!(self));
    }

    pub(in crate::solver) fn loosen(&mut self, rounding: Rounding) -> bool {
        self.stopping.loosen(evidence!(self), rounding)
    }

    pub(in crate::solver) fn allow_settling(&mut self) {
        self.stopping.allow_settling(evidence!(self));
    }

    pub(in crate::solver) fn check_budget(&self) -> Flow {
        self.limits.check_budget(self.evaluator.counts)
    }

    pub(in crate::solver) fn check_distance(&self, distance: f64) -> Flow {
        let has_diverged = self.stopping.has_diverged(evidence!(self), distance);
        if has_diverged { Err(Reason::Unbounded.into()) } else { Ok(()) }
    }

    pub(in crate::solver) fn record_iteration(&mut self) {
        let (properties, value) = (&self.evaluator.properties, self.current.value);
        let has_bundle = properties.nonsmooth || properties.constrained;
        self.evaluator.scaling.record_residual(self.current.certificate.balanced, has_bundle);
        self.noise.record_value(value);
        self.iterations += 1;
        self.stopping.record_iteration(evidence!(self), self.noise.least_gain(value));
    }

    pub(in crate::solver) fn finish_inner_iteration(&mut self, ball: BallFigures) -> Flow {
        self.record_iteration();
        self.evaluator.counts.inner_iterations += 1;
        if self.hooks.sees_inner {
            self.show_observer(ball, true)?;
        }
        self.check_distance(ball.distance)
    }
}
