//! One call in progress: evaluations, limits, moves and reports, shared by every method.

use super::ball::Ball;
use super::iterate::{Best, Certificate, Iterate};
use super::outcome::{Counts, Flow, Reason};
use super::progress::{Hooks, Progress};
use super::settings::Settings;
use super::watch::Watch;
use crate::error::{Error, Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::function::{Existence, Function, Profile, Want, Workspace};
use crate::objective::is_feasible;
use std::time::Instant;

/// The most iterations of any inner loop.
pub(super) const INNER_LIMIT: usize = 100_000;

/// A subproblem that goes this many times the start's size has no minimiser to find.
const ENDLESS: f64 = 1e20;

/// How a subproblem ended, if it did not end the run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Solved,
    Stuck,
}

/// The memory of a [`Run`], which outlives it.
pub(super) struct Store {
    pub work: Workspace,
    pub current: Iterate,
    pub trial: Iterate,
    pub best: Best,
    pub step: Vec<f64>,
    pub view: Vec<f64>,
    pub counts: Counts,
}

impl Store {
    pub(super) fn new(work: Workspace) -> Result<Self> {
        let space = &work.space;
        Ok(Self {
            current: Iterate::new(space)?,
            trial: Iterate::new(space)?,
            best: Best { point: space.new_point()?, figures: None },
            step: space.new_vector()?,
            view: crate::memory::zeros(Space::coordinates_buffer_len(&space.facts))?,
            counts: Counts::default(),
            work,
        })
    }
}

pub(super) struct Run<'a, 'h> {
    pub function: &'a dyn Function,
    pub profile: Profile,
    pub settings: &'a Settings,
    pub work: &'a mut Workspace,
    pub current: &'a mut Iterate,
    pub trial: &'a mut Iterate,
    /// The vector at the current point that leads to the trial point.
    pub step: &'a mut [f64],
    pub counts: &'a mut Counts,
    pub watch: Watch,
    /// The constraint is being minimised in place of the objective.
    pub seeks_interior: bool,
    /// The function's Hessian products and pieces refer to the current point.
    pub last_evaluated_current: bool,
    /// Trial points refused by the constraint.
    pub refusals: u64,
    pub moves: u64,
    horizon: f64,
    best: &'a mut Best,
    view: &'a mut [f64],
    hooks: Hooks<'h>,
    counts_before: Counts,
    started: Option<Instant>,
}

impl<'a, 'h> Run<'a, 'h> {
    pub(super) fn new(
        function: &'a dyn Function,
        settings: &'a Settings,
        store: &'a mut Store,
        hooks: Hooks<'h>,
    ) -> Self {
        store.work.tolerance = settings.tolerance;
        store.best.figures = None;
        store.current.value = f64::NAN;
        store.current.certificate = Certificate::exact(f64::NAN);
        Self {
            function,
            profile: function.profile(),
            settings,
            counts_before: store.counts,
            work: &mut store.work,
            current: &mut store.current,
            trial: &mut store.trial,
            step: &mut store.step,
            counts: &mut store.counts,
            watch: Watch::new(f64::NAN, f64::NAN),
            seeks_interior: false,
            last_evaluated_current: false,
            refusals: 0,
            moves: 0,
            horizon: f64::INFINITY,
            best: &mut store.best,
            view: &mut store.view,
            hooks,
            started: settings.max_seconds.is_finite().then(Instant::now),
        }
    }

    /// Evaluates the trial point, whatever the limits, and makes it the current one.
    pub(super) fn begin(&mut self) -> Result<()> {
        if !self.compute(Want::Both)? {
            let (name, value) =
                (if self.seeks_interior { "constraint" } else { "objective" }, self.trial.value);
            return Err(Error::point(match value.is_finite() {
                false => format!("the {name}'s value at the start is {value}, not finite"),
                true => format!(
                    "the {name}'s gradient at the start has no finite length: it holds NaN or \
                     infinity, or the manifold's inner product is not positive on it"
                ),
            }));
        }
        std::mem::swap(self.current, self.trial);
        self.last_evaluated_current = true;
        self.watch = Watch::new(self.current.value, self.current.gradient_norm);
        self.horizon = ENDLESS
            * vector::largest(&self.current.point).max(self.current.natural_length()).max(1.0);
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
            self.watch.note(Reason::OutOfRange);
        }
        Ok(outcome)
    }

    /// The constraint at the trial point. Its subgradient is left in the trial's gradient.
    pub(super) fn constraint_at_trial(&mut self) -> Result<f64> {
        self.counts.constraint_evaluations += 1;
        self.function.constraint(self.work, &self.trial.point, &mut self.trial.gradient)
    }

    /// Evaluates the trial point if the constraint allows. False means "outside the domain".
    pub(super) fn evaluate_trial(&mut self, want: Want) -> Flow<bool> {
        if self.profile.constrained
            && !self.seeks_interior
            && !is_feasible(self.constraint_at_trial()?)
        {
            self.refusals += 1;
            self.watch.note(Reason::Wall);
            return Ok(false);
        }
        self.evaluate_feasible_trial(want)
    }

    pub(super) fn evaluate_feasible_trial(&mut self, want: Want) -> Flow<bool> {
        self.check_budget()?;
        let usable = self.compute(want)?;
        if self.trial.value == f64::NEG_INFINITY && !self.seeks_interior {
            return Err(Reason::Unbounded.into());
        }
        Ok(usable)
    }

    /// Adds the gradient to a trial point that has only its value.
    pub(super) fn complete_trial(&mut self) -> Result<bool> {
        if !self.trial.notes.has_gradient {
            return self.compute(Want::Gradient);
        }
        self.counts.gradient_evaluations += u64::from(!self.profile.joint);
        self.measure_trial_gradient()
    }

    fn compute(&mut self, want: Want) -> Result<bool> {
        self.last_evaluated_current = false;
        if self.seeks_interior {
            self.trial.value = self.constraint_at_trial()?;
            self.trial.notes = Default::default();
        } else {
            self.counts.value_evaluations += u64::from(want != Want::Gradient);
            let trial = &mut *self.trial;
            let notes = self.function.evaluate(self.work, &trial.point, want, &mut trial.gradient);
            let took_gradient =
                want != Want::Value && !notes.as_ref().is_ok_and(|notes| !notes.has_gradient);
            self.counts.gradient_evaluations += u64::from(self.profile.joint || took_gradient);
            trial.notes = notes?;
            if want != Want::Gradient {
                trial.value = trial.notes.value;
            }
        }
        if !self.trial.value.is_finite() {
            self.watch.note(Reason::Wall);
            return Ok(false);
        }
        if want == Want::Value { Ok(true) } else { self.measure_trial_gradient() }
    }

    fn measure_trial_gradient(&mut self) -> Result<bool> {
        let norm = self.work.space.norm(&self.trial.point, &self.trial.gradient)?;
        (self.trial.gradient_norm, self.trial.certificate) = (norm, Certificate::exact(norm));
        if !norm.is_finite() {
            self.watch.note(Reason::Wall);
        }
        Ok(norm.is_finite())
    }

    /// Moves to the trial point. The old point, with its gradient, becomes the trial.
    pub(super) fn accept_trial(&mut self) {
        let (value, certificate) =
            self.best.figures.unwrap_or((self.current.value, self.current.certificate));
        // Between values that only noise separates, the smaller gradient marks the better point.
        let improves = self.trial.value < value - self.watch.noise()
            || self.trial.gradient_norm <= certificate.residual;
        if improves
            || self.profile.nonsmooth
            || self.profile.constrained && self.trial.value < value
        {
            self.best.figures = None;
        } else if self.best.figures.replace((value, certificate)).is_none() {
            self.best.point.copy_from_slice(&self.current.point);
        }
        if vector::agree(&self.current.point, &self.trial.point, 1e-14) {
            self.watch.hurry();
        }
        std::mem::swap(self.current, self.trial);
        self.last_evaluated_current = true;
        self.moves += 1;
    }

    /// Goes back to the best point, without its gradient, to end a run that has not converged.
    pub(super) fn return_to_best(&mut self) {
        if let Some((value, certificate)) = self.best.figures.take() {
            std::mem::swap(&mut self.current.point, &mut self.best.point);
            (self.current.value, self.current.certificate) = (value, certificate);
        }
    }

    pub(super) fn meets_tolerance(&self, iterate: &Iterate) -> bool {
        iterate.certificate.size() <= self.settings.tolerance
            && iterate.notes.existence == Existence::Assumed
    }

    /// Why the run should end at the current point, if it should.
    pub(super) fn verdict(&self) -> Option<Reason> {
        if self.current.notes.existence == Existence::Refuted {
            Some(Reason::NoMinimiser)
        } else if self.meets_tolerance(self.current) {
            Some(Reason::Converged)
        } else {
            (self.current.value <= self.settings.target_value).then_some(Reason::Target)
        }
    }

    pub(super) fn check_budget(&self) -> Flow {
        let (now, before) = (&*self.counts, &self.counts_before);
        let spent = match self.seeks_interior {
            true => now.constraint_evaluations - before.constraint_evaluations,
            false => now.value_evaluations - before.value_evaluations,
        };
        if spent >= self.settings.max_evaluations {
            return Err(Reason::EvaluationLimit.into());
        }
        match self.started {
            Some(started) if started.elapsed().as_secs_f64() >= self.settings.max_seconds => {
                Err(Reason::TimeLimit.into())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn check_iteration_limit(&self) -> Flow {
        let spent = self.counts.iterations - self.counts_before.iterations;
        if spent < self.settings.max_iterations {
            Ok(())
        } else {
            Err(Reason::IterationLimit.into())
        }
    }

    pub(super) fn tick(&mut self) {
        self.watch.tick(self.current.value, self.current.certificate.size());
    }

    pub(super) fn finish_inner_iteration(&mut self, ball: &Ball) -> Flow {
        self.tick();
        if self.seeks_interior {
            return Ok(());
        }
        self.counts.inner_iterations += 1;
        if self.hooks.sees_inner {
            self.report(ball, true)?;
        }
        self.check_horizon(ball)
    }

    pub(super) fn check_horizon(&self, ball: &Ball) -> Flow {
        let is_lost = ball.distance > self.horizon && self.verdict().is_none();
        if is_lost { Err(Reason::Unbounded.into()) } else { Ok(()) }
    }

    fn progress(&mut self, ball: &Ball, inner: bool) -> (Progress<'_>, &mut Hooks<'h>) {
        let progress = Progress {
            point: self.work.space.coordinates(&self.current.point, self.view),
            inner,
            value: self.current.value,
            residual: self.current.certificate.residual,
            linearisation_error: self.current.certificate.error,
            radius: ball.radius,
            multiplier: ball.multiplier,
            gap: ball.gap,
            distance: ball.distance,
            counts: *self.counts,
        };
        (progress, &mut self.hooks)
    }

    pub(super) fn report(&mut self, ball: &Ball, inner: bool) -> Flow {
        if self.hooks.observer.is_none() {
            return Ok(());
        }
        let (progress, hooks) = self.progress(ball, inner);
        let cancelled =
            hooks.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
        if cancelled { Err(Reason::Cancelled.into()) } else { Ok(()) }
    }

    pub(super) fn ask_radius(&mut self, ball: &Ball) -> Result<Option<f64>> {
        let (progress, hooks) = self.progress(ball, false);
        hooks.radius.as_mut().map(|hook| hook(&progress)).transpose()
    }

    pub(super) fn ask_lower_bound(&mut self, ball: &Ball) -> Result<Option<f64>> {
        let (progress, hooks) = self.progress(ball, false);
        hooks.lower_bound.as_mut().map(|hook| hook(&progress)).transpose()
    }
}
