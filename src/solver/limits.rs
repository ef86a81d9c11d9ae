//! The caller's limits on work, which apply to each call afresh.

use super::flow::Flow;
use super::options::Options;
use super::outcome::Counts;
use super::stop::Reason;
use crate::runtime::interrupt;
use std::time::Instant;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    max_iterations: u64,
    max_inner_iterations: u64,
    max_evaluations: u64,
    max_seconds: f64,
    counts_before: Counts,
    /// The clock is read only under a time limit.
    started: Option<Instant>,
}

impl Limits {
    pub(super) fn new(options: &Options, counts_before: Counts) -> Self {
        let started = options.max_seconds.is_finite().then(Instant::now);
        let Options { max_iterations, max_inner_iterations, max_evaluations, max_seconds, .. } =
            *options;
        Self {
            max_iterations,
            max_inner_iterations,
            max_evaluations,
            max_seconds,
            counts_before,
            started,
        }
    }

    /// These limits, but with no evaluations once `total` have been counted.
    pub(super) fn up_to(self, total: u64) -> Self {
        let left = total.saturating_sub(self.counts_before.value_evaluations);
        Self { max_evaluations: self.max_evaluations.min(left), ..self }
    }

    pub(super) fn less_one_evaluation(self) -> Self {
        Self { max_evaluations: self.max_evaluations.saturating_sub(1), ..self }
    }

    pub(super) fn allows_iteration(&self, counts: &Counts) -> bool {
        counts.iterations - self.counts_before.iterations < self.max_iterations
    }

    /// Ends the run unless another evaluation is allowed.
    pub(super) fn check_budget(&self, counts: &Counts) -> Flow {
        let spent = counts.value_evaluations - self.counts_before.value_evaluations;
        if spent >= self.max_evaluations {
            return Err(Reason::EvaluationLimit.into());
        }
        let steps = counts.inner_iterations - self.counts_before.inner_iterations;
        if steps >= self.max_inner_iterations {
            return Err(Reason::StepLimit.into());
        }
        self.check_time()
    }

    /// Ends the run if its time is up, or the host interrupts it.
    pub(super) fn check_time(&self) -> Flow {
        interrupt::poll()?;
        match self.started {
            Some(started) if started.elapsed().as_secs_f64() >= self.max_seconds => {
                Err(Reason::TimeLimit.into())
            }
            _ => Ok(()),
        }
    }
}
