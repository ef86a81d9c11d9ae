//! The solver: set-up allocates here, and nothing below does.

mod algorithm;
mod armijo;
mod ball;
mod baseline;
pub mod bounds;
mod evaluator;
mod feasibility;
mod flow;
mod gradient_jump;
mod gradient_noise;
mod iterate;
mod limits;
mod methods;
mod noise;
mod option_values;
mod options;
pub(crate) mod outcome;
mod path;
mod progress;
mod radius;
pub(crate) mod remark;
mod review;
mod rounds;
mod run;
mod scaling;
mod setters;
mod step;
pub(crate) mod stop;
mod stopping;
mod term_probes;
mod weak_variables;

pub use option_values::OptionValue;
pub use options::{Method, Radius};
pub use outcome::{Counts, Outcome, Step};
pub use progress::{Hooks, Progress};
pub use stop::Stop;

use crate::error::{Error, ErrorKind, Result, require_finite, require_len, require_positive};
use crate::objective::Objective;
use crate::objective::function::Function;
use crate::objective::workspace::Workspace;
use crate::runtime::interrupt;
use crate::runtime::memory;
use ball::Ball;
use flow::reason_of;
use limits::Limits;
use methods::Steps;
pub(crate) use options::Options;
use rounds::Rounds;
use run::Run;
use run::store::Store;
use stop::Reason;

/// The points and vectors that a solver holds besides its ball step's model.
const WORK_POINTS: usize = 6;
const WORK_VECTORS: usize = 10;

/// Minimises one objective. It holds all the memory that a solve needs, and can be reused.
pub struct Solver {
    objective: Objective,
    options: Options,
    store: Store,
    ball: Ball,
    steps: Steps,
    /// Present if the objective has terms.
    rounds: Option<Rounds>,
    /// The current point has been evaluated, so the last run can be resumed.
    has_point: bool,
}

impl Solver {
    /// A solver with the default options.
    pub fn new(objective: &Objective) -> Result<Self> {
        let (manifold, properties) = (objective.domain(), &objective.properties);

        let longest = manifold.facts.state_len.max(manifold.facts.vector_len);
        let model = Steps::model_len(&manifold.facts, properties, longest);
        let work =
            WORK_POINTS * manifold.facts.state_len + WORK_VECTORS * manifold.facts.vector_len;
        let dense = objective.terms.as_ref().map_or(0, |terms| Rounds::len(&manifold.facts, terms));
        memory::ensure_room(
            Workspace::len(manifold, properties).saturating_add(work + model + dense),
        )?;

        let store = Store::new(Workspace::new([&objective.manifold, manifold], properties, true)?)?;
        Ok(Self {
            objective: objective.clone(),
            options: Options::new(properties),
            rounds: objective
                .terms
                .as_ref()
                .map(|terms| Rounds::new(&store.work.space, terms))
                .transpose()?,
            ball: Ball::new(&store.work.space)?,
            steps: Steps::new(&store.work.space, &*objective.function()?)?,
            store,
            has_point: false,
        })
    }

    /// A solver with the two options that the one-call estimates offer.
    pub(crate) fn with_settings(
        objective: &Objective,
        threads: usize,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        let mut solver = Self::new(objective)?;
        solver.set_threads(threads)?;
        if let Some(tolerance) = tolerance {
            solver.set_tolerance(tolerance)?;
        }
        Ok(solver)
    }

    /// The objective being minimised.
    pub fn objective(&self) -> &Objective {
        &self.objective
    }

    /// Minimises from `p`, and leaves the best point found there, even if a callback fails.
    pub fn solve(&mut self, p: &mut [f64]) -> Result<Outcome> {
        self.solve_with(p, Hooks::default())
    }

    /// [`Self::solve`] from a ready-made objective's own start.
    pub(crate) fn estimate(&mut self, p: &mut [f64]) -> Result<Outcome> {
        self.estimate_with(p, Hooks::default())
    }

    /// The start is found on the solver's own threads.
    pub(crate) fn estimate_with(&mut self, p: &mut [f64], hooks: Hooks) -> Result<Outcome> {
        self.objective.write_initial_point(&mut self.store.work, &mut self.store.trial.point, p)?;
        self.solve_with(p, hooks)
    }

    /// [`Objective::set_data`] on the solver's own threads.
    pub(crate) fn set_data(&mut self, data: &[f64], weights: Option<&[f64]>) -> Result<()> {
        self.objective.write_data(&mut self.store.work, data, weights)
    }

    /// [`Self::solve`] with an observer, or radii or lower bounds from the caller.
    pub fn solve_with(&mut self, p: &mut [f64], hooks: Hooks) -> Result<Outcome> {
        self.restart("the start", p)?;
        self.run_from_trial(p, hooks)
    }

    /// Continues the last solve with what it has learnt, and writes the best point to `p`. The
    /// limits apply afresh, and the counts run on.
    pub fn resume(&mut self, p: &mut [f64], hooks: Hooks) -> Result<Outcome> {
        require_len("p", p, self.objective.manifold.point_len())?;
        if !self.has_point {
            return Err(Error::argument("there is nothing to resume: call solve first"));
        }
        self.store.trial.point.copy_from_slice(&self.store.current.point);
        self.store.last_value = self.store.current.value;
        self.steps.default_step().resume();
        self.run_from_trial(p, hooks)
    }

    fn restart(&mut self, name: &'static str, p: &[f64]) -> Result<()> {
        self.store.work.load_point(name, p, &mut self.store.trial.point)?;
        self.ball.reset();
        self.steps.reset();
        self.store.reset();
        self.rounds.iter_mut().for_each(Rounds::reset);
        Ok(())
    }

    /// Starts a run at the trial point, which it `may_move` into the domain.
    fn begin<'a, 'h>(
        &'a mut self,
        function: &'a dyn Function,
        hooks: Hooks<'h>,
        may_move: bool,
    ) -> Result<(Run<'a, 'h>, &'a mut Ball, &'a mut Steps, Option<&'a mut Rounds>)> {
        let (limits, last_value) =
            (Limits::new(&self.options, self.store.counts), self.store.last_value);
        let is_usual = may_move && self.options.method == Method::Broximal;
        if self.rounds.is_some()
            && (!is_usual || matches!(self.options.radius(), Radius::Polyak(_)))
        {
            return Err(Error::argument(
                "an objective with terms needs a whole solve by the default method, and not Polyak's radius",
            ));
        }
        self.has_point = false;
        interrupt::poll()?;
        self.enter_domain(function, limits, may_move)?;
        let mut run = Run::new(function, (&self.options, limits), &mut self.store, hooks);
        self.steps.default_step().prepare(&mut run)?;
        if let Some(rounds) = &mut self.rounds {
            rounds.prepare(&mut run)?;
        }
        interrupt::poll()?;
        run.begin("objective", last_value)?;
        self.has_point = may_move;
        Ok((run, &mut self.ball, &mut self.steps, self.rounds.as_mut()))
    }

    fn run_from_trial(&mut self, p: &mut [f64], hooks: Hooks) -> Result<Outcome> {
        let objective = self.objective.clone();
        let function = objective.function()?;
        let (mut run, ball, steps, rounds) = self.begin(&*function, hooks, true)?;
        let step = steps.for_method(run.options.method);
        let ending = match rounds {
            Some(rounds) => rounds.minimise(&mut run, ball, step),
            None => {
                let ending = reason_of(algorithm::minimise(&mut run, ball, step));
                let reason = run
                    .settle(ending)
                    .and_then(|reason| algorithm::finish(&mut run, ball, step, reason));
                reason.and_then(|reason| Ok((reason, run.remark(reason)?)))
            }
        };
        run.work.store_point(&run.current.point, p);
        let (reason, remark) = ending?;
        Ok(Outcome { remark, ..self.outcome(reason) })
    }

    /// The multipliers at the point that the last run returned: one for each value of the objective's
    /// terms, term after term.
    pub fn multipliers(&self) -> &[f64] {
        self.store.work.terms.as_ref().map_or(&[], |state| &state.current.weights)
    }

    /// Gives the multipliers that the next solve starts from. Otherwise it starts from zero.
    pub fn set_multipliers(&mut self, multipliers: &[f64]) -> Result<()> {
        require_len("multipliers", multipliers, self.multipliers().len())?;
        require_finite(ErrorKind::Argument, "multipliers", multipliers)?;
        if let Some((rounds, state)) = self.rounds.as_mut().zip(self.store.work.terms.as_mut()) {
            state.multipliers.copy_from_slice(multipliers);
            rounds.has_multipliers = true;
        }
        Ok(())
    }

    /// The figures of the last solve's best point, under the given reason.
    pub(crate) fn outcome(&self, reason: Reason) -> Outcome {
        let current = &self.store.current;
        let known = |figure| if self.has_point { figure } else { f64::NAN };
        Outcome {
            stop: reason.stop(),
            value: known(current.claim().value),
            violation: known(current.claim().violation),
            residual: known(current.certificate.residual),
            linearisation_error: known(current.claim().error),
            lower_bound: if self.has_point {
                self.store.lower_bound.min(current.value)
            } else {
                f64::NEG_INFINITY
            },
            counts: self.store.counts,
            loosely_converged: reason == Reason::ConvergedLoosely,
            reason,
            remark: None,
        }
    }

    /// The broximal map: minimises over the ball of `radius` around `centre`, to the step
    /// accuracy, and writes the point to `p`.
    pub fn step(&mut self, centre: &[f64], radius: f64, p: &mut [f64]) -> Result<Step> {
        require_len("p", p, self.objective.manifold.point_len())?;
        self.prepare_step(centre, radius)?;
        self.finish_step(radius, p)
    }

    /// The half of a step that reads the centre, which a C caller may pass as the output too.
    pub(crate) fn prepare_step(&mut self, centre: &[f64], radius: f64) -> Result<()> {
        require_positive("radius", radius)?;
        self.restart("centre", centre)
    }

    pub(crate) fn finish_step(&mut self, radius: f64, p: &mut [f64]) -> Result<Step> {
        let objective = self.objective.clone();
        let function = objective.function()?;
        let (mut run, ball, steps, _) = self.begin(&*function, Hooks::default(), false)?;
        let step = steps.for_one_ball(run.options.method);
        let reason = reason_of(algorithm::minimise_over_ball(&mut run, ball, step, radius));
        run.work.store_point(&run.current.point, p);
        let reason = run.stopping.conclude(run.evidence(run.current), reason?);
        Ok(Step {
            stop: reason.stop(),
            value: run.current.value,
            gap: ball.gap,
            multiplier: ball.multiplier,
            distance: ball.distance,
            counts: *run.evaluator.counts,
            reason,
        })
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("options", &self.options).finish_non_exhaustive()
    }
}
