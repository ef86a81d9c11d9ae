//! One call in progress: the current and trial points, and the parts that every step works with.

/// The evidence at a point, borrowed field by field so that the stopping rules can change meanwhile.
macro_rules! evidence {
    ($run:ident) => {
        Evidence { at: $run.current, path: $run.path, scaling: $run.evaluator.scaling }
    };
}

mod observer;
pub(super) mod store;
pub(super) mod trials;
mod verdicts;

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::objective::function::{Function, Want};
use crate::objective::workspace::Workspace;
use crate::solver::evaluator::Evaluator;
use crate::solver::flow::Flow;
use crate::solver::iterate::{Best, Certificate, Iterate};
use crate::solver::limits::Limits;
use crate::solver::noise::Noise;
use crate::solver::options::{Method, Options};
use crate::solver::path::Path;
use crate::solver::progress::Hooks;
use crate::solver::stop::Reason;
use crate::solver::stopping::{Event, Evidence, Stopping};
use store::Store;

/// A move by less than this share of each coordinate changes only their last two digits.
const LAST_DIGITS: f64 = 1e-14;

pub(in crate::solver) struct Run<'a, 'h> {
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
    /// A bound on automatic radii, for a subproblem that holds only near its start.
    pub widest_ball: f64,
    pub lower_bound: &'a mut f64,
    best: &'a mut Best,
    view: &'a mut [f64],
    hooks: Hooks<'h>,
}

impl<'a, 'h> Run<'a, 'h> {
    pub(in crate::solver) fn new(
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
            widest_ball: f64::MAX,
            lower_bound: &mut store.lower_bound,
            best: &mut store.best,
            view: &mut store.view,
            hooks,
        }
    }

    /// Evaluates the trial point, whatever the limits, and makes it the current one. An error calls
    /// the function `name`. The run keeps the scale of an earlier one that ended at `last_value`,
    /// unless the function has changed since.
    pub(in crate::solver) fn begin(&mut self, name: &str, last_value: f64) -> Result<()> {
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

    /// Moves to the evaluated trial point, and forgets the way there. The function may have changed.
    pub(in crate::solver) fn begin_at_trial(&mut self) {
        self.move_to_trial();
        (*self.path, self.noise) =
            (Path::starting_at(self.current), Noise::starting_at(self.current.value));
        self.stopping.begin(evidence!(self));
    }

    /// The trial point, which is the one last evaluated, changes places with the current one.
    fn move_to_trial(&mut self) {
        std::mem::swap(self.current, self.trial);
        self.work.move_to_last();
        self.evaluator.is_at_current = true;
    }

    /// The length that curvature gives the space, unless that is flat.
    pub(in crate::solver) fn unit_length(&self) -> Option<f64> {
        (!self.evaluator.scaling.is_all_flat()).then(|| self.work.space.facts.curvature_radius())
    }

    /// Moves to the trial point, which lies `length` farther along the way. The old point, with its
    /// gradient, becomes the trial.
    pub(in crate::solver) fn accept_trial(&mut self, length: f64) {
        let (value, certificate) =
            self.best.figures.unwrap_or((self.current.value, self.current.certificate));
        // Between values that only noise separates, the smaller gradient marks the better point.
        let improves = self.trial.value < value - self.noise.level()
            || match self.trial.evaluation.bound {
                // A network's residual is small on the way too, with a large error.
                Some(_) => self.trial.value <= value,
                None => self.trial.certificate.balanced <= certificate.balanced,
            };
        // A subproblem's values do not rank the points of the caller's problem.
        if improves
            || self.evaluator.properties.is_subproblem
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
        self.evaluator.scaling.record(&self.current.gradient, 1.0);
        self.path.record_move(length, self.current);
    }

    /// Forgets the slopes on the way so far, which have proved to be no guide to those ahead.
    pub(in crate::solver) fn take_scale_from_here(&mut self) {
        *self.path = Path::starting_at(self.current);
        self.evaluator.scaling.start_at(self.current);
    }

    /// Makes the best point the current one again, with its gradient.
    pub(in crate::solver) fn return_to_best(&mut self) -> Flow {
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

    /// An answer that is a data point is returned to the last bit.
    pub(in crate::solver) fn end_exactly_on_kink(&mut self) -> Result<()> {
        match self.evaluator.abilities.kinks.zip(self.current.evaluation.on_kink) {
            Some((kinks, index)) => kinks.kink(self.work, index, &mut self.current.point),
            None => Ok(()),
        }
    }

    /// Makes the current point the answer of a run that ended so, and gives the verdict.
    pub(in crate::solver) fn settle(&mut self, ending: Result<Reason>) -> Result<Reason> {
        let verdict = ending.map(|reason| self.stopping.conclude(evidence!(self), reason));
        if verdict.as_ref().is_ok_and(|&reason| Some(reason) == self.verdict()) {
            self.end_exactly_on_kink()?;
        } else if let Some((value, certificate)) = self.best.figures.take() {
            std::mem::swap(&mut self.current.point, &mut self.best.point);
            (self.current.value, self.current.certificate) = (value, certificate);
        }
        verdict
    }
}
