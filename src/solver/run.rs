//! One call in progress: the current and trial points, and the parts that every step works with.

use super::evaluator::Evaluator;
use super::iterate::{Best, Certificate, Iterate};
use super::limits::Limits;
use super::noise::Noise;
use super::options::{Method, Options};
use super::outcome::{Counts, Flow, Reason};
use super::path::Path;
use super::progress::{BallFigures, Hooks, Progress};
use super::scaling::Scaling;
use super::stopping::{Event, Evidence, Rounding, Stopping, Symptom};
use crate::error::{Error, Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::abilities::is_feasible;
use crate::objective::function::{Function, Tolerance, Want};
use crate::objective::term_state::TermState;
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
    pub path: Path,
    /// The value at which the last run ended, or NaN if there is none to resume.
    pub last_value: f64,
    scaling: Scaling,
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
            scaling: Scaling::new(space, work.link_state.is_none())?,
            path: Path::default(),
            last_value: f64::NAN,
            work,
        })
    }

    /// Forgets all earlier runs.
    pub(super) fn reset(&mut self) {
        (self.counts, self.last_value) = (Counts::default(), f64::NAN);
        self.scaling.reset();
    }
}

/// What lies at the end of a step that the run will not move along.
#[derive(PartialEq)]
pub(super) enum Sample {
    Gradient,
    /// The trial's gradient holds the constraint's.
    Infeasible,
    Nothing,
}

pub(super) struct Run<'a, 'h> {
    pub evaluator: Evaluator<'a>,
    pub stopping: Stopping,
    pub options: &'a Options,
    pub limits: Limits,
    pub noise: Noise,
    pub path: &'a mut Path,
    pub work: &'a mut Workspace,
    pub current: &'a mut Iterate,
    pub trial: &'a mut Iterate,
    /// The vector at the current point that leads to the trial point.
    pub step: &'a mut [f64],
    pub moves: u64,
    pub iterations: u64,
    /// The run has been searched for weak variables because it is slow.
    pub was_slow: bool,
    pub lower_bound: &'a mut f64,
    best: &'a mut Best,
    view: &'a mut [f64],
    hooks: Hooks<'h>,
}

/// The slopes at the current point that show the variables' units.
fn cost_gradient<'a>(work: &'a Workspace, current: &'a Iterate) -> &'a [f64] {
    work.terms.as_ref().map_or(&current.gradient, |terms| &terms.current.cost_gradient)
}

/// The evidence at a point, borrowed field by field so that the stopping rules can change meanwhile.
macro_rules! evidence {
    ($run:ident) => {
        Evidence { at: $run.current, path: $run.path, scaling: $run.evaluator.scaling }
    };
}

impl<'a, 'h> Run<'a, 'h> {
    pub(super) fn new(
        function: &'a dyn Function,
        (options, limits): (&'a Options, Limits),
        store: &'a mut Store,
        hooks: Hooks<'h>,
    ) -> Self {
        let properties = function.properties();
        store.work.tolerance = options.absolute_tolerance();
        store.work.wants_default_tolerance = options.has_default_tolerance();
        store.scaling.is_wanted =
            properties.may_be_badly_scaled && options.method == Method::Broximal;
        store.best.figures = None;
        (store.current.value, store.current.certificate) = (f64::NAN, Certificate::exact(f64::NAN));
        Self {
            stopping: Stopping::new(options, &properties),
            evaluator: Evaluator::new(function, &mut store.counts, &mut store.scaling),
            options,
            limits,
            noise: Noise::starting_at(f64::NAN),
            path: &mut store.path,
            work: &mut store.work,
            current: &mut store.current,
            trial: &mut store.trial,
            step: &mut store.step,
            moves: 0,
            iterations: 0,
            was_slow: false,
            lower_bound: &mut store.lower_bound,
            best: &mut store.best,
            view: &mut store.view,
            hooks,
        }
    }

    /// Evaluates the trial point, whatever the limits, and makes it the current one. An error calls
    /// the function `name`. The run keeps the scale of an earlier one that ended at `last_value`,
    /// unless the function has changed since.
    pub(super) fn begin(&mut self, name: &str, last_value: f64) -> Result<()> {
        if !self.evaluator.evaluate(self.work, self.trial, Want::Both)? {
            let value = self.trial.value;
            return Err(Error::point(match value.is_finite() {
                false => format!("the {name}'s value at the start is {value}, not finite"),
                true => format!(
                    "the {name}'s gradient at the start has no finite length: it holds NaN or \
                     infinity, or the manifold's inner product is not positive on it"
                ),
            }));
        }
        self.move_to_trial();
        *self.lower_bound = self.current.lower_bound();
        if !vector::agree(&[self.current.value], &[last_value], LAST_DIGITS) {
            if self.evaluator.scaling.is_wanted {
                self.evaluator.scaling.reset();
                self.current.certificate.balanced = self.current.gradient_norm;
            }
            self.take_scale_from_here();
        }
        self.noise = Noise::starting_at(self.current.value);
        self.stopping.begin(evidence!(self));
        Ok(())
    }

    /// Evaluates the current point again, after the function has changed. False if that overflows.
    pub(super) fn begin_again(&mut self) -> Flow<bool> {
        self.trial.point.copy_from_slice(&self.current.point);
        if !self.evaluate_feasible_trial(Want::Both)? {
            return Ok(false);
        }
        self.move_to_trial();
        (*self.path, self.noise) =
            (Path::starting_at(self.current), Noise::starting_at(self.current.value));
        self.stopping.begin_again(evidence!(self));
        Ok(true)
    }

    /// The trial point, which is the one last evaluated, changes places with the current one.
    fn move_to_trial(&mut self) {
        std::mem::swap(self.current, self.trial);
        self.work.terms.iter_mut().for_each(TermState::move_to_last);
        self.evaluator.is_at_current = true;
    }

    /// The length that curvature gives the space, unless that is flat.
    pub(super) fn unit_length(&self) -> Option<f64> {
        (!self.evaluator.scaling.is_all_flat()).then(|| self.work.space.facts.curvature_radius())
    }

    /// Puts the trial point at the end of the step. False if it cannot be represented.
    pub(super) fn place_trial(&mut self) -> Result<bool> {
        let placed = self.work.space.exp(&self.current.point, self.step, &mut self.trial.point);
        let is_placed = self.note_range(placed)?.is_some();
        if is_placed {
            self.evaluator.scaling.record_exponential([
                &self.current.point,
                self.step,
                &self.trial.point,
            ]);
        }
        Ok(is_placed)
    }

    pub(super) fn note_range<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        let outcome = in_range(result)?;
        if outcome.is_none() {
            self.note(Event::Met(Symptom::OutOfRange));
        }
        Ok(outcome)
    }

    /// The constraint at the trial point. Its subgradient is left in the trial's gradient.
    pub(super) fn constraint_at_trial(&mut self) -> Result<f64> {
        self.evaluator.constraint(self.work, self.trial)
    }

    /// Evaluates the trial point if the constraint allows. False means "outside the domain".
    pub(super) fn evaluate_trial(&mut self, want: Want) -> Flow<bool> {
        if !is_feasible(self.constraint_at_trial()?) {
            self.evaluator.infeasible_trials += 1;
            return Ok(self.note_domain(false));
        }
        self.evaluate_feasible_trial(want)
    }

    pub(super) fn evaluate_feasible_trial(&mut self, want: Want) -> Flow<bool> {
        self.check_budget()?;
        let is_finite = self.evaluator.evaluate(self.work, self.trial, want)?;
        if self.trial.value == f64::NEG_INFINITY {
            self.note(Event::Met(Symptom::MinusInfinity));
            return Ok(false);
        }
        Ok(self.note_domain(is_finite))
    }

    /// Evaluates the end of the step, for what it shows about the current point.
    pub(super) fn sample(&mut self) -> Flow<Sample> {
        let placed = self.work.space.exp(&self.current.point, self.step, &mut self.trial.point);
        if in_range(placed)?.is_none() {
            return Ok(Sample::Nothing);
        }
        if !is_feasible(self.constraint_at_trial()?) {
            return Ok(Sample::Infeasible);
        }
        self.check_budget()?;
        let is_finite = self.evaluator.evaluate(self.work, self.trial, Want::Both)?;
        Ok(if is_finite { Sample::Gradient } else { Sample::Nothing })
    }

    /// Takes note of the curvature along a step of this length, at whose end the gradient has the
    /// norm `slope`. It gives a scale to the cost where the space gives one to lengths.
    pub(super) fn record_curvature(&mut self, length: f64, slope: f64, curvature: f64) {
        if let Some(unit) = self.unit_length().filter(|_| !self.evaluator.scaling.has_units()) {
            self.path.record_curvature(slope, if length <= unit { curvature * unit } else { 0.0 });
        }
    }

    /// [`Self::record_curvature`] from the growth of the gradient along the step to the trial point.
    pub(super) fn record_trial(&mut self) -> Result<()> {
        if self.stopping.depends_on_units() && !self.evaluator.scaling.has_units() {
            let length = self.work.space.norm(&self.current.point, self.step)?;
            let slope = self.trial.gradient_norm;
            self.record_curvature(
                length,
                slope,
                (slope - self.current.gradient_norm).abs() / length,
            );
        }
        Ok(())
    }

    /// Adds the gradient to a trial point that has only its value.
    pub(super) fn complete_trial(&mut self) -> Result<bool> {
        let is_finite = self.evaluator.add_gradient(self.work, self.trial)?;
        Ok(self.note_domain(is_finite))
    }

    fn note_domain(&mut self, is_inside: bool) -> bool {
        if !is_inside {
            self.note(Event::Met(Symptom::DomainEdge));
        }
        is_inside
    }

    /// Moves to the trial point, which lies `length` farther along the way. The old point, with its
    /// gradient, becomes the trial.
    pub(super) fn accept_trial(&mut self, length: f64) {
        let (value, certificate) =
            self.best.figures.unwrap_or((self.current.value, self.current.certificate));
        // Between values that only noise separates, the smaller gradient marks the better point.
        let improves = self.trial.value < value - self.noise.level()
            || match self.trial.evaluation.bound {
                // A network's residual is small on the way too, with a large error.
                Some(_) => self.trial.value <= value,
                None => self.trial.certificate.balanced <= certificate.balanced,
            };
        // The multipliers are known only at the current point.
        if improves
            || self.work.terms.is_some()
            || self.evaluator.properties.nonsmooth
            || self.evaluator.properties.constrained && self.trial.value < value
        {
            self.best.figures = None;
        } else if self.best.figures.replace((value, certificate)).is_none() {
            self.best.point.copy_from_slice(&self.current.point);
        }
        if vector::agree(&self.current.point, &self.trial.point, LAST_DIGITS) {
            self.note(Event::TinyMove);
        } else {
            self.note(Event::Move(length));
        }
        self.move_to_trial();
        self.moves += 1;
        *self.lower_bound = self.current.lower_bound().max(*self.lower_bound);
        self.evaluator.scaling.record(cost_gradient(self.work, self.current), 1.0);
        self.path.record_move(length, self.current);
    }

    /// Forgets the slopes on the way so far, which have proved to be no guide to those ahead.
    pub(super) fn take_scale_from_here(&mut self) {
        *self.path = Path::starting_at(self.current);
        self.evaluator.scaling.start_at(self.current, cost_gradient(self.work, self.current));
    }

    /// Makes the best point the current one again, with its gradient.
    pub(super) fn return_to_best(&mut self) -> Flow {
        if self.best.figures.is_some() {
            self.check_budget()?;
            self.trial.point.copy_from_slice(&self.best.point);
            if self.evaluator.evaluate(self.work, self.trial, Want::Both)? {
                self.move_to_trial();
                self.best.figures = None;
            }
        }
        Ok(())
    }

    /// Makes the current point the answer of a run that ended so, and gives the verdict.
    pub(super) fn settle(&mut self, ending: Result<Reason>) -> Result<Reason> {
        let verdict = ending.map(|reason| self.stopping.conclude(evidence!(self), reason));
        if verdict.as_ref().is_ok_and(|&reason| Some(reason) == self.verdict()) {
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
        verdict
    }

    pub(super) fn evidence<'e>(&'e self, at: &'e Iterate) -> Evidence<'e> {
        Evidence { at, ..evidence!(self) }
    }

    /// The residual and error that the steps must resolve at the current point.
    pub(super) fn tolerance(&self) -> Tolerance {
        self.stopping.tolerance(evidence!(self))
    }

    /// Whether the run could end at this point as converged.
    pub(super) fn accepts(&self, at: &Iterate) -> bool {
        self.stopping.accepts(self.evidence(at))
    }

    /// Whether a certificate for the current point is nearer to the tolerance than its own.
    pub(super) fn prefers(&self, certificate: &Certificate) -> bool {
        self.stopping.prefers(evidence!(self), certificate)
    }

    pub(super) fn verdict(&self) -> Option<Reason> {
        self.stopping.verdict(evidence!(self))
    }

    /// Whether a step should hand back to the outer loop, which has a reason to stop.
    pub(super) fn is_finished(&self) -> bool {
        self.verdict().is_some()
    }

    pub(super) fn proves_gap(&self) -> bool {
        self.current.evaluation.bound.is_some() && self.options.method == Method::Broximal
    }

    pub(super) fn note(&mut self, event: Event) {
        self.stopping.note(event);
    }

    /// Takes note of a rise in value where the gradient promised a fall.
    pub(super) fn note_contradiction(&mut self, rise: f64) {
        if self.noise.contradicts_gradient(rise) {
            self.note(Event::Met(Symptom::Mismatch));
        }
    }

    pub(super) fn restart_stopping(&mut self) {
        self.stopping.restart(evidence!(self));
    }

    pub(super) fn loosen(&mut self, rounding: Rounding) -> bool {
        self.stopping.loosen(evidence!(self), rounding)
    }

    pub(super) fn allow_settling(&mut self) {
        self.stopping.allow_settling(evidence!(self));
    }

    pub(super) fn check_budget(&self) -> Flow {
        self.limits.check_budget(self.evaluator.counts)
    }

    pub(super) fn check_distance(&self, distance: f64) -> Flow {
        let has_diverged = self.stopping.has_diverged(evidence!(self), distance);
        if has_diverged { Err(Reason::Unbounded.into()) } else { Ok(()) }
    }

    pub(super) fn record_iteration(&mut self) {
        let (properties, value) = (&self.evaluator.properties, self.current.value);
        let has_bundle = properties.nonsmooth || properties.constrained;
        self.evaluator.scaling.record_residual(self.current.certificate.balanced, has_bundle);
        self.noise.record_value(value);
        self.iterations += 1;
        self.stopping.record_iteration(evidence!(self), self.noise.least_gain(value));
    }

    pub(super) fn finish_inner_iteration(&mut self, ball: BallFigures) -> Flow {
        self.record_iteration();
        self.evaluator.counts.inner_iterations += 1;
        if self.hooks.sees_inner {
            self.show_observer(ball, true)?;
        }
        self.check_distance(ball.distance)
    }

    fn progress(&mut self, ball: BallFigures, inner: bool) -> (Progress<'_>, &mut Hooks<'h>) {
        let claim = self.current.claim();
        let progress = Progress {
            point: self.work.space.coordinates(&self.current.point, self.view),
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
