//! One call in progress: the current and trial points, and the parts that every step works with.

use super::evaluator::Evaluator;
use super::iterate::{Best, Certificate, Iterate};
use super::options::Options;
use super::outcome::{Counts, Ending, Flow, Reason};
use super::progress::{BallFigures, Hooks, Progress};
use super::scaling::Scaling;
use super::stopping::Stopping;
use super::stopping::history::History;
use super::stopping::probes::Probe;
use super::stopping::stall::Symptom;
use crate::error::{Error, Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::abilities::is_feasible;
use crate::objective::function::{Function, Want};
use crate::objective::workspace::Workspace;

/// A move by less than this share of each coordinate changes only their last two digits.
const LAST_DIGITS: f64 = 1e-14;

/// The memory of a [`Run`], which outlives it.
pub(super) struct Store {
    pub work: Workspace,
    pub current: Iterate,
    pub trial: Iterate,
    pub best: Best,
    pub step: Vec<f64>,
    pub view: Vec<f64>,
    pub counts: Counts,
    /// The best that the last run proved.
    pub lower_bound: f64,
    scaling: Scaling,
    history: History,
}

impl Store {
    pub(super) fn new(work: Workspace) -> Result<Self> {
        let space = &work.space;
        Ok(Self {
            current: Iterate::new(space)?,
            trial: Iterate::new(space)?,
            best: Best { point: space.new_point()?, figures: None },
            step: space.new_vector()?,
            view: crate::runtime::memory::zeros(Space::coordinates_buffer_len(&space.facts))?,
            counts: Counts::default(),
            lower_bound: f64::NEG_INFINITY,
            scaling: Scaling::new(space.facts.vector_len)?,
            history: History::default(),
            work,
        })
    }

    /// Forgets all earlier runs.
    pub(super) fn reset(&mut self) {
        (self.counts, self.history) = Default::default();
        self.scaling.reset();
    }
}

pub(super) struct Run<'a, 'h> {
    pub evaluator: Evaluator<'a>,
    pub stopping: Stopping<'a>,
    pub options: &'a Options,
    pub work: &'a mut Workspace,
    pub current: &'a mut Iterate,
    pub trial: &'a mut Iterate,
    /// The vector at the current point that leads to the trial point.
    pub step: &'a mut [f64],
    pub moves: u64,
    /// The value at which the last run ended.
    last_value: f64,

    lower_bound: &'a mut f64,
    best: &'a mut Best,
    view: &'a mut [f64],
    hooks: Hooks<'h>,
}

impl<'a, 'h> Run<'a, 'h> {
    pub(super) fn new(
        function: &'a dyn Function,
        options: &'a Options,
        store: &'a mut Store,
        hooks: Hooks<'h>,
    ) -> Self {
        store.work.tolerance = options.absolute_tolerance();
        store.work.wants_default_tolerance = options.has_relative_tolerance();
        store.best.figures = None;
        let last_value = std::mem::replace(&mut store.current.value, f64::NAN);
        store.current.certificate = Certificate::exact(f64::NAN);
        Self {
            stopping: Stopping::new(
                options,
                function.properties(),
                store.counts,
                &mut store.history,
            ),
            evaluator: Evaluator::new(function, &mut store.counts, &mut store.scaling),
            options,
            work: &mut store.work,
            current: &mut store.current,
            trial: &mut store.trial,
            step: &mut store.step,
            moves: 0,
            last_value,
            lower_bound: &mut store.lower_bound,
            best: &mut store.best,
            view: &mut store.view,
            hooks,
        }
    }

    /// Evaluates the trial point, whatever the limits, and makes it the current one.
    pub(super) fn begin(&mut self) -> Result<()> {
        if !self.evaluator.evaluate(self.work, self.trial, Want::Both)? {
            let (name, value) = (
                if self.evaluator.seeks_interior { "constraint" } else { "objective" },
                self.trial.value,
            );
            return Err(Error::point(match value.is_finite() {
                false => format!("the {name}'s value at the start is {value}, not finite"),
                true => format!(
                    "the {name}'s gradient at the start has no finite length: it holds NaN or \
                     infinity, or the manifold's inner product is not positive on it"
                ),
            }));
        }
        std::mem::swap(self.current, self.trial);
        self.evaluator.is_at_current = true;
        *self.lower_bound = self.current.lower_bound();
        // A resumed run keeps the scale that it has found, unless the objective has changed since.
        if !self.evaluator.seeks_interior {
            if !vector::agree(&[self.current.value], &[self.last_value], LAST_DIGITS) {
                *self.stopping.history = History::default();
                self.evaluator.scaling.reset();
                self.current.certificate.balanced = self.current.gradient_norm;
            }
            self.evaluator.scaling.record(&self.current.gradient, 1.0);
            self.stopping.history.begin(self.current);
        }
        self.stopping.begin(self.current);
        Ok(())
    }

    /// Puts the trial point at the end of the step. False if it cannot be represented.
    pub(super) fn place_trial(&mut self) -> Result<bool> {
        let placed = self.work.space.exp(&self.current.point, self.step, &mut self.trial.point);
        self.note_range(placed).map(|placed| placed.is_some())
    }

    pub(super) fn note_range<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        let outcome = in_range(result)?;
        if outcome.is_none() {
            self.stopping.progress.note(Symptom::OutOfRange);
        }
        Ok(outcome)
    }

    /// The constraint at the trial point. Its subgradient is left in the trial's gradient.
    pub(super) fn constraint_at_trial(&mut self) -> Result<f64> {
        self.evaluator.constraint(self.work, self.trial)
    }

    /// Evaluates the trial point if the constraint allows. False means "outside the domain".
    pub(super) fn evaluate_trial(&mut self, want: Want) -> Flow<bool> {
        if !self.evaluator.seeks_interior && !is_feasible(self.constraint_at_trial()?) {
            self.evaluator.infeasible_trials += 1;
            return Ok(self.note_domain(false));
        }
        self.evaluate_feasible_trial(want)
    }

    pub(super) fn evaluate_feasible_trial(&mut self, want: Want) -> Flow<bool> {
        self.check_budget()?;
        let is_finite = self.evaluator.evaluate(self.work, self.trial, want)?;
        if self.trial.value == f64::NEG_INFINITY && !self.evaluator.seeks_interior {
            self.stopping.progress.note(Symptom::MinusInfinity);
            return Ok(false);
        }
        Ok(self.note_domain(is_finite))
    }

    /// Adds the gradient to a trial point that has only its value.
    pub(super) fn complete_trial(&mut self) -> Result<bool> {
        let is_finite = self.evaluator.add_gradient(self.work, self.trial)?;
        Ok(self.note_domain(is_finite))
    }

    fn note_domain(&mut self, is_inside: bool) -> bool {
        if !is_inside {
            self.stopping.progress.note(Symptom::DomainEdge);
        }
        is_inside
    }

    /// Moves to the trial point, which lies `length` farther along the way. The old point, with its
    /// gradient, becomes the trial.
    pub(super) fn accept_trial(&mut self, length: f64) {
        let (value, certificate) =
            self.best.figures.unwrap_or((self.current.value, self.current.certificate));
        // Between values that only noise separates, the smaller gradient marks the better point.
        let improves = self.trial.value < value - self.stopping.progress.noise()
            || match self.trial.evaluation.bound {
                // A network's residual is small on the way too, with a large error.
                Some(_) => self.trial.value <= value,
                None => self.trial.certificate.balanced <= certificate.balanced,
            };
        if improves
            || self.evaluator.properties.nonsmooth
            || self.evaluator.properties.constrained && self.trial.value < value
        {
            self.best.figures = None;
        } else if self.best.figures.replace((value, certificate)).is_none() {
            self.best.point.copy_from_slice(&self.current.point);
        }
        if vector::agree(&self.current.point, &self.trial.point, LAST_DIGITS) {
            self.stopping.progress.shorten_patience();
        } else {
            self.stopping.progress.note_step(length);
        }
        std::mem::swap(self.current, self.trial);
        self.evaluator.is_at_current = true;
        self.moves += 1;
        *self.lower_bound = self.current.lower_bound().max(*self.lower_bound);
        if !self.evaluator.seeks_interior {
            self.evaluator.scaling.record(&self.current.gradient, 1.0);
            self.stopping.history.record_move(length, self.current);
        }
    }

    /// Forgets the slopes on the way so far, which have proved to be no guide to those ahead.
    pub(super) fn take_scale_from_here(&mut self) {
        self.stopping.history.restart(self.current);
        if !self.evaluator.scaling.is_active() {
            self.evaluator.scaling.reset();
            self.evaluator.scaling.record(&self.current.gradient, 1.0);
        }
    }

    /// Makes the current point the answer of a run that ended for `reason`, or failed.
    pub(super) fn settle(&mut self, reason: Option<Reason>) -> Result<()> {
        if matches!(reason, Some(Reason::Converged | Reason::Target)) {
            // An answer that is a data point is returned to the last bit.
            if let (Some(kinks), Some(index)) =
                (self.evaluator.abilities.kinks, self.current.evaluation.on_kink)
            {
                kinks.kink(self.work, index, &mut self.current.point)?;
            }
        } else if let Some((value, certificate)) = self.best.figures.take() {
            std::mem::swap(&mut self.current.point, &mut self.best.point);
            (self.current.value, self.current.certificate) = (value, certificate);
        }
        Ok(())
    }

    /// Whether a step should hand back to the outer loop, which has a reason to stop.
    pub(super) fn is_finished(&self) -> bool {
        self.stopping.verdict(self.current).is_some()
    }

    /// The stopping rules, with what they need to look around the current point.
    pub(super) fn judge<'r>(
        &'r mut self,
        temp: &'r mut [f64],
    ) -> (&'r mut Stopping<'a>, Probe<'r, 'a>) {
        let Self { stopping, evaluator, work, current, trial, best, step, .. } = self;
        (stopping, Probe { evaluator, work, current, trial, best, step, temp })
    }

    /// Why no ball should follow the `last`, if none should.
    pub(super) fn stop_before(
        &mut self,
        last: BallFigures,
        temp: &mut [f64],
    ) -> Flow<Option<Reason>> {
        let (stopping, mut probe) = self.judge(temp);
        stopping.before_ball(&mut probe, last.radius)
    }

    /// Why the way that a ball ended ends the run, if it does.
    pub(super) fn stop_after(
        &mut self,
        ending: Ending,
        ball: BallFigures,
        temp: &mut [f64],
    ) -> Flow<Option<Reason>> {
        self.stopping.check_distance(ball.distance, self.current)?;
        let (stopping, mut probe) = self.judge(temp);
        stopping.after_ball(&mut probe, ending, ball.radius)
    }

    pub(super) fn check_budget(&self) -> Flow {
        self.stopping.limits.check_budget(&self.evaluator)
    }

    pub(super) fn record_iteration(&mut self) {
        match self.evaluator.seeks_interior {
            true => {
                self.stopping.progress.record(self.current.value, self.current.certificate.size())
            }
            false => self.stopping.record_iteration(self.current),
        }
    }

    pub(super) fn finish_inner_iteration(&mut self, ball: BallFigures) -> Flow {
        self.record_iteration();
        if self.evaluator.seeks_interior {
            return Ok(());
        }
        self.evaluator.counts.inner_iterations += 1;
        if self.hooks.sees_inner {
            self.show_observer(ball, true)?;
        }
        self.stopping.check_distance(ball.distance, self.current)
    }

    fn progress(&mut self, ball: BallFigures, inner: bool) -> (Progress<'_>, &mut Hooks<'h>) {
        let progress = Progress {
            point: self.work.space.coordinates(&self.current.point, self.view),
            inner,
            value: self.current.value,
            residual: self.current.certificate.residual,
            linearisation_error: self.current.certificate.error,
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
    pub(super) fn report(&mut self, ball: BallFigures) -> Flow {
        self.show_observer(ball, false)
    }

    fn show_observer(&mut self, ball: BallFigures, inner: bool) -> Flow {
        if self.hooks.observer.is_none() {
            return Ok(());
        }
        let (progress, hooks) = self.progress(ball, inner);
        let cancelled =
            hooks.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
        if cancelled { Err(Reason::Cancelled.into()) } else { Ok(()) }
    }

    pub(super) fn ask_radius(&mut self, ball: BallFigures) -> Result<Option<f64>> {
        let (progress, hooks) = self.progress(ball, false);
        hooks.radius.as_mut().map(|hook| hook(&progress)).transpose()
    }

    pub(super) fn ask_lower_bound(&mut self, ball: BallFigures) -> Result<Option<f64>> {
        let (progress, hooks) = self.progress(ball, false);
        hooks.lower_bound.as_mut().map(|hook| hook(&progress)).transpose()
    }
}
