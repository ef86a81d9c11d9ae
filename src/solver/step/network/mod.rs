//! The ball step for networks: first-order sweeps while they pay, and then primal-dual Newton steps
//! on a smoothed network, whose smoothing falls as the certificate allows.

mod clusters;
mod curvature;
mod fusion;
mod model;
mod newton;
mod placement;
mod search;
mod sliding;
mod smoothing;
mod spring;
mod sweeps;

use super::interface::{BallStep, INNER_LIMIT};
use crate::error::Result;
use crate::linalg::vector;
use crate::linalg::width::{Width, with_width};
use crate::objective::function::Want;
use crate::objective::links::{Dimensions, Links, state_of};
use crate::runtime::interrupt;
use crate::runtime::memory;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::options::{Method, Radius};
use crate::solver::run::Run;
use fusion::Fusion;
use model::{Model, Problem};
use newton::{Context, Newton};
use search::Search;
use smoothing::Smoothing;
use sweeps::Sweeps;

/// What a solve leaves over becomes the next certificate's residual. Once the smoothing is fine,
/// that must fall to this share.
const RESIDUAL_REDUCTION: f64 = 0.1;

/// No solve is asked for more digits than conjugate gradients keep.
const FINEST_ACCURACY: f64 = 1e-10;

pub(in crate::solver) struct NetworkStep {
    sweeps: Option<Sweeps>,
    /// The run has not yet turned to Newton's method.
    is_sweeping: bool,
    newton: Newton,
    fusion: Fusion,
    /// Absent before a run's first step.
    smoothing: Option<Smoothing>,
    curvature: f64,
    curvature_memory: Vec<f64>,
    /// The revision of the data that all this is for.
    revision: u64,
}

impl NetworkStep {
    /// Its size in doubles.
    pub(in crate::solver) fn len(dimensions: &Dimensions) -> usize {
        Newton::len(dimensions) + 2 * dimensions.nodes + Sweeps::len(dimensions)
    }

    pub(in crate::solver) fn new(links: &Links) -> Result<Self> {
        Ok(Self {
            sweeps: Sweeps::new(links)?,
            is_sweeping: false,
            newton: Newton::new(Model::new(links)?, &links.dimensions)?,
            fusion: Fusion::new(&links.dimensions)?,
            smoothing: None,
            curvature: 0.0,
            curvature_memory: memory::zeros(curvature::memory_len(&links.frames.facts))?,
            revision: 0,
        })
    }

    /// The gap that the smoothing must allow: the run's own, unless the ball holds the step back.
    fn wanted_gap(&self, run: &Run, ball: &Ball) -> f64 {
        match (self.newton.multiplier > 0.0, ball.has_moved(run)) {
            (false, _) => run.tolerance().error,
            (true, true) => ball.allowed_gap(run),
            (true, false) => f64::INFINITY,
        }
    }

    /// Gives the Newton system the way to the centre. Returns the certificate's residual over the ball.
    fn locate_centre(&mut self, run: &mut Run, ball: &mut Ball, links: &Links) -> Result<f64> {
        let (frames, len) = (&links.frames, links.frames.facts.vector_len);
        let (basis, scratch) =
            (&mut state_of(&mut run.work.link_state)?.basis, run.work.threads.scratch());
        for (node, to_centre) in
            self.newton.to_centre.chunks_exact_mut(links.dimensions.width).enumerate()
        {
            interrupt::poll_at(node)?;
            frames.pack(&ball.to_centre[node * len..][..len], to_centre);
            frames.enter(
                links.state(&run.current.point, node as u32),
                to_centre,
                (basis, f64::INFINITY),
                scratch,
            )?;
        }
        vector::set_sum(
            &mut ball.temp,
            &run.current.gradient,
            -self.newton.multiplier,
            &ball.to_centre,
        );
        run.work.space.norm(&run.current.point, &ball.temp)
    }

    /// Solves the ball by one pass of sweeps, or else prepares for Newton's method.
    fn sweep(&mut self, run: &mut Run, ball: &mut Ball, links: &Links) -> Flow<bool> {
        run.check_budget()?;
        let is_possible = ball.is_unlimited() && run.evaluator.is_at_current;
        if let Some(sweeps) = self.sweeps.as_mut().filter(|_| is_possible)
            && sweeps.pass(run, ball, links)?
        {
            run.finish_inner_iteration(ball.figures())?;
            return Ok(true);
        }
        // Forces that have reached their weights would make Newton's model singular.
        state_of(&mut run.work.link_state)?.reset(false);
        run.evaluator.is_at_current = false;
        Ok(false)
    }

    /// Takes one Newton step, and returns whether it found a point to move to.
    fn iterate<W: Width>(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        links: &Links,
        width: W,
    ) -> Flow<bool> {
        let (wanted_gap, residual) =
            (self.wanted_gap(run, ball), self.locate_centre(run, ball, links)?);
        let state = state_of(&mut run.work.link_state)?;
        let smoothing = self.smoothing.get_or_insert_with(|| Smoothing::new(links, &state.lengths));
        let start = smoothing.advance(links, state, ball.gap, wanted_gap);
        let problem = Problem { links, smoothing, width };
        interrupt::poll()?;
        self.newton.model.build(problem, state, self.curvature, &mut self.newton.gradient);

        if self.newton.multiplier > 0.0 {
            self.newton.model.bend_with_ball(
                &self.newton.to_centre,
                self.newton.multiplier,
                self.curvature,
            );
        }

        let (mut accuracy, is_fine) = (newton::ACCURACY, start.is_fine(wanted_gap));
        if is_fine {
            let needed = RESIDUAL_REDUCTION * residual / vector::norm(&self.newton.gradient);
            accuracy = accuracy.min(needed).max(FINEST_ACCURACY);
        }
        let mut charge = || {
            run.evaluator.counts.hessian_products += 1;
            run.limits.check_time()
        };
        self.newton.minimise(
            Context { problem, state, charge: &mut charge, accuracy },
            |reach| {
                ball.widen_fully_to(reach * (1.0 + newton::BOUNDARY));
                ball.radius
            },
        )?;
        let step = &self.newton.step;
        self.newton.model.update_forces(problem, state, step);
        let must_settle = !self.fusion.plan(problem, state, step) && is_fine;

        let promise = -vector::dot(&self.newton.gradient, step);
        let found = Search {
            links,
            smoothing,
            fusion: &mut self.fusion,
            start,
            step,
            promise,
            must_settle,
        }
        .run(run, ball)?;
        smoothing.record_step(promise, found.is_some_and(|(share, _)| share == 1.0));
        smoothing.latest = found.map(|(_, there)| there);
        if found.is_some() {
            ball.accept_trial(run)?;
        }
        Ok(found.is_some())
    }
}

/// Evaluates the current point again if a failed search has overwritten its links. False if it cannot.
fn return_to_current(run: &mut Run, ball: &mut Ball) -> Flow<bool> {
    if !run.evaluator.is_at_current {
        run.trial.point.copy_from_slice(&run.current.point);
        if run.evaluate_trial(Want::Both)? && ball.locate_trial(run)? {
            ball.accept_trial(run)?;
        }
    }
    Ok(run.evaluator.is_at_current)
}

impl BallStep for NetworkStep {
    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        let Some(links) = run.evaluator.abilities.links else { return Ok(Ending::Stalled) };
        if self.is_sweeping && self.sweep(run, ball, links)? {
            return Ok(Ending::Solved);
        }
        if !ball.has_moved(run) {
            ball.mark_centre(run);
        }
        let scratch = run.work.threads.scratch();
        match &mut self.smoothing {
            None => self.curvature = curvature::bound(links, &mut self.curvature_memory, scratch)?,
            // A resumed run starts from the best point, which need not be the last.
            Some(smoothing) => smoothing.latest = None,
        }
        state_of(&mut run.work.link_state)?.measure_noise(
            &links.frames,
            &run.current.point,
            scratch,
        )?;
        if !return_to_current(run, ball)? {
            return Ok(Ending::Stalled);
        }
        if std::mem::take(&mut self.is_sweeping) {
            run.restart_stopping();
        }
        for _ in 0..INNER_LIMIT {
            run.check_budget()?;
            let has_moved = with_width!(links.dimensions.width, [1, 2, 3, 6], |width| self
                .iterate(run, ball, links, width))?;
            run.finish_inner_iteration(ball.figures())?;
            if ball.is_solved(run) || run.is_finished() {
                return Ok(Ending::Solved);
            }
            if !has_moved || run.stopping.is_stalled() {
                return Ok(Ending::Stalled);
            }
        }
        Ok(Ending::OutOfIterations)
    }

    fn marks_centre(&self) -> bool {
        true
    }

    fn reset(&mut self) {
        (self.smoothing, self.is_sweeping) = (None, false);
    }

    fn prepare(&mut self, run: &mut Run) -> Result<()> {
        let Some(links) = run.evaluator.abilities.links else { return Ok(()) };
        let has_new_data = std::mem::replace(&mut self.revision, links.revision) != links.revision;
        // Sweeps aim at a relative gap, and know of no ball.
        let options = run.options;
        let may_sweep = options.has_default_tolerance()
            && options.radius() == Radius::Auto
            && options.max_radius.is_none();
        // The other methods need true subgradients.
        if has_new_data || options.method != Method::Broximal || self.is_sweeping && !may_sweep {
            self.reset();
        }
        if self.smoothing.is_none() && !self.is_sweeping {
            self.is_sweeping =
                may_sweep && self.sweeps.as_mut().is_some_and(|own| own.start(links));
            state_of(&mut run.work.link_state)?.reset(self.is_sweeping);
            self.newton.multiplier = 0.0;
        }
        Ok(())
    }
}
