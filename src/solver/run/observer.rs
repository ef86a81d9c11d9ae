//! Shows a run's progress to the caller's hooks.

use super::Run;
use crate::error::Result;
use crate::solver::flow::Flow;
use crate::solver::progress::{BallFigures, Hooks, Progress};
use crate::solver::stop::Reason;

impl<'h> Run<'_, 'h> {
    fn progress(&mut self, ball: BallFigures, inner: bool) -> (Progress<'_>, &mut Hooks<'h>) {
        let claim = self.current.claim();
        let progress = Progress {
            point: self.work.coordinates(&self.current.point, self.view),
            inner,
            value: claim.value,
            violation: claim.violation,
            residual: self.current.certificate.residual,
            linearisation_error: claim.error,
            lower_bound: *self.lower_bound,
            radius: ball.radius,
            multiplier: ball.multiplier,
            gap: ball.gap,
            distance: ball.distance,
            counts: *self.evaluator.counts,
        };
        (progress, &mut self.hooks)
    }

    /// Shows the observer the start or an outer iterate.
    pub(in crate::solver) fn report(&mut self, ball: BallFigures) -> Flow {
        self.show_observer(ball, false)
    }

    pub(super) fn show_observer(&mut self, ball: BallFigures, inner: bool) -> Flow {
        if self.hooks.observer.is_none() {
            return Ok(());
        }
        let (progress, hooks) = self.progress(ball, inner);
        let cancelled =
            hooks.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
        if cancelled { Err(Reason::Cancelled.into()) } else { Ok(()) }
    }

    pub(in crate::solver) fn ask_radius(&mut self, ball: BallFigures) -> Result<Option<f64>> {
        let (progress, hooks) = self.progress(ball, false);
        hooks.radius.as_mut().map(|hook| hook(&progress)).transpose()
    }

    pub(in crate::solver) fn ask_lower_bound(&mut self, ball: BallFigures) -> Result<Option<f64>> {
        let (progress, hooks) = self.progress(ball, false);
        hooks.lower_bound.as_mut().map(|hook| hook(&progress)).transpose()
    }
}
