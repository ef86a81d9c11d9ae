//! The caller's limits on work, which apply to each call afresh.

use crate::runtime::interrupt;
use crate::solver::evaluator::Evaluator;
use crate::solver::options::Options;
use crate::solver::outcome::{Counts, Flow, Reason};
use std::time::Instant;

pub(in crate::solver) struct Limits {
    options: Options,
    counts_before: Counts,
    /// The clock is read only under a time limit.
    started: Option<Instant>,
}

impl Limits {
    pub(super) fn new(options: &Options, counts_before: Counts) -> Self {
        let started = options.max_seconds.is_finite().then(Instant::now);
        Self { options: *options, counts_before, started }
    }

    pub(super) fn allows_iteration(&self, counts: &Counts) -> bool {
        counts.iterations - self.counts_before.iterations < self.options.max_iterations
    }

    /// Ends the run unless another evaluation is allowed.
    pub(in crate::solver) fn check_budget(&self, evaluator: &Evaluator) -> Flow {
        let (now, before) = (&*evaluator.counts, &self.counts_before);
        let spent = match evaluator.seeks_interior {
            true => now.constraint_evaluations - before.constraint_evaluations,
            false => now.value_evaluations - before.value_evaluations,
        };
        if spent >= self.options.max_evaluations {
            return Err(Reason::EvaluationLimit.into());
        }
        self.check_time()
    }

    /// Ends the run if its time is up, or the host interrupts it.
    pub(in crate::solver) fn check_time(&self) -> Flow {
        interrupt::poll()?;
        match self.started {
            Some(started) if started.elapsed().as_secs_f64() >= self.options.max_seconds => {
                Err(Reason::TimeLimit.into())
            }
            _ => Ok(()),
        }
    }
}
