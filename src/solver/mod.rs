//! The solver: set-up allocates here, and nothing below does.

mod ball;
mod baseline;
mod engine;
mod iterate;
pub(crate) mod outcome;
mod progress;
mod radius;
mod run;
mod settings;
mod watch;

pub use outcome::{Counts, Outcome, Step, Stop};
pub use progress::{Hooks, Progress};
pub use settings::{Method, Radius};

use crate::error::{Error, Result, require_len, require_positive};
use crate::memory;
use crate::objective::Objective;
use crate::objective::function::Workspace;
use crate::team::Team;
use ball::Ball;
use ball::bundle::Bundle;
use ball::quasi_newton::QuasiNewton;
use engine::Engine;
use outcome::{Flow, Halt, Reason};
use run::{Run, Store};
use settings::Settings;

const DEFAULT_MEMORY: usize = 10;

/// Minimises one objective. It holds all the memory that a solve needs, and can be reused.
pub struct Solver {
    objective: Objective,
    settings: Settings,
    store: Store,
    engine: Engine,
    /// The current point has been evaluated, so the last run can be resumed.
    has_point: bool,
}

fn reason_of(flow: Flow<Reason>) -> Result<Reason> {
    match flow {
        Ok(reason) | Err(Halt::Stop(reason)) => Ok(reason),
        Err(Halt::Fail(error)) => Err(error),
    }
}

impl Solver {
    /// A solver with the default settings.
    pub fn new(objective: &Objective) -> Result<Self> {
        let (manifold, profile) = (&objective.manifold, &objective.profile);
        let cuts = (profile.nonsmooth || profile.constrained)
            .then(|| Bundle::default_size(&manifold.facts));
        let vectors = 16
            + if profile.nonsmooth { 0 } else { 2 * DEFAULT_MEMORY }
            + cuts.map_or(0, |cuts| cuts + cuts / 4);
        let longest = manifold.facts.state_len.max(manifold.facts.vector_len);
        memory::ensure_room(vectors * longest + Workspace::len(manifold, profile))?;

        let store = Store::new(Workspace::new(manifold, profile, true)?)?;
        let space = &store.work.space;
        let engine = Engine {
            ball: Ball::new(space)?,
            quasi_newton: (!profile.nonsmooth)
                .then(|| QuasiNewton::new(space, profile, DEFAULT_MEMORY))
                .transpose()?,
            bundle: cuts.map(|cuts| Bundle::new(space, cuts)).transpose()?,
            constraint_binds: false,
            inner_tolerance: f64::NAN,
        };
        Ok(Self {
            objective: objective.clone(),
            settings: Settings::default(),
            store,
            engine,
            has_point: false,
        })
    }

    fn resize_model(&mut self, pairs: usize) -> Result<()> {
        if let Some(model) = &mut self.engine.quasi_newton {
            *model = QuasiNewton::new(&self.store.work.space, &self.objective.profile, pairs)?;
        }
        Ok(())
    }

    fn resize_bundle(&mut self, cuts: usize) -> Result<()> {
        if let Some(bundle) = &mut self.engine.bundle {
            *bundle = Bundle::new(&self.store.work.space, cuts)?;
        }
        Ok(())
    }

    fn resize_team(&mut self, threads: usize) -> Result<()> {
        let profile = &self.objective.profile;
        self.store.work.team =
            Team::new(threads.min(profile.shares).max(1), profile.thread_scratch_len)?;
        Ok(())
    }

    /// The objective being minimised.
    pub fn objective(&self) -> &Objective {
        &self.objective
    }

    /// Minimises from `p`, and leaves the best point found there, even if a callback fails.
    pub fn solve(&mut self, p: &mut [f64]) -> Result<Outcome> {
        self.solve_with(p, Hooks::default())
    }

    /// [`Self::solve`] with an observer, or radii or lower bounds from the caller.
    pub fn solve_with(&mut self, p: &mut [f64], hooks: Hooks) -> Result<Outcome> {
        self.restart("the start", p)?;
        self.carry_on(p, hooks)
    }

    /// Continues the last solve with what it has learnt, and writes the best point to `p`. The
    /// limits apply afresh, and the counts run on.
    pub fn resume(&mut self, p: &mut [f64], hooks: Hooks) -> Result<Outcome> {
        require_len("p", p, self.objective.manifold.point_len())?;
        if !self.has_point {
            return Err(Error::argument("there is nothing to resume: call solve first"));
        }
        self.store.trial.point.copy_from_slice(&self.store.current.point);
        self.engine.quasi_newton.iter_mut().for_each(QuasiNewton::resume);
        // The objective may have changed since, and stale cuts could certify a wrong point.
        self.engine.bundle.iter_mut().for_each(Bundle::forget_cuts);
        self.carry_on(p, hooks)
    }

    fn restart(&mut self, name: &str, p: &[f64]) -> Result<()> {
        self.store.work.space.load_point(name, p, &mut self.store.trial.point)?;
        self.engine.reset();
        self.store.counts = Counts::default();
        Ok(())
    }

    fn carry_on(&mut self, p: &mut [f64], hooks: Hooks) -> Result<Outcome> {
        let function = self.objective.function()?;
        let mut run = Run::new(&*function, &self.settings, &mut self.store, hooks);
        self.has_point = false;
        self.engine.begin(&mut run, true)?;
        self.has_point = true;
        let reason = reason_of(self.engine.solve(&mut run));
        if !matches!(reason, Ok(Reason::Converged | Reason::Target)) {
            run.return_to_best();
        } else if let Some(kink) = run.current.notes.on_kink {
            // The answer is a data point, so it is returned to the last bit.
            function.kink(run.work, kink, &mut run.current.point)?;
        }
        run.work.space.geometry.store_point(&run.current.point, p);
        Ok(self.outcome(reason?))
    }

    /// The figures of the last solve's best point, under the given reason.
    pub(crate) fn outcome(&self, reason: Reason) -> Outcome {
        let current = &self.store.current;
        let known = |figure| if self.has_point { figure } else { f64::NAN };
        Outcome {
            stop: reason.stop(),
            value: known(current.value),
            residual: known(current.certificate.residual),
            linearisation_error: known(current.certificate.error),
            counts: self.store.counts,
            reason,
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
        let function = self.objective.function()?;
        let mut run = Run::new(&*function, &self.settings, &mut self.store, Hooks::default());
        self.has_point = false;
        self.engine.begin(&mut run, false)?;
        let reason = reason_of(self.engine.step(&mut run, radius));
        run.work.space.geometry.store_point(&run.current.point, p);
        let (reason, ball) = (reason?, &self.engine.ball);
        Ok(Step {
            stop: reason.stop(),
            value: run.current.value,
            gap: ball.gap,
            multiplier: ball.multiplier,
            distance: ball.distance,
            counts: *run.counts,
            reason,
        })
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("settings", &self.settings).finish_non_exhaustive()
    }
}
