//! The outer loop (the paper's Algorithm 1), and the choice of what solves each subproblem.

use super::ball::Ball;
use super::ball::bundle::Bundle;
use super::ball::projected::{self, Accuracy};
use super::ball::quasi_newton::QuasiNewton;
use super::baseline::{gradient, proximal};
use super::outcome::{Flow, Halt, Reason};
use super::radius::{self, Choice};
use super::run::{Ending, Run};
use super::settings::Method;
use crate::error::{Error, Result};

/// The memory that the methods carry from one outer iteration to the next.
pub(super) struct Engine {
    pub ball: Ball,
    /// Absent for a nonsmooth objective.
    pub quasi_newton: Option<QuasiNewton>,
    /// Present for a nonsmooth or constrained objective.
    pub bundle: Option<Bundle>,
    /// The constraint binds, which only the bundle can handle.
    pub constraint_binds: bool,
    /// The tolerance of the paper's subproblems, NaN before the first.
    pub inner_tolerance: f64,
}

impl Engine {
    /// Forgets all earlier runs.
    pub(super) fn reset(&mut self) {
        self.ball.reset();
        self.quasi_newton.iter_mut().for_each(QuasiNewton::reset);
        self.bundle.iter_mut().for_each(Bundle::reset);
        (self.constraint_binds, self.inner_tolerance) = (false, f64::NAN);
    }

    /// Starts at the trial point, or inside the domain if that is allowed and it lies outside.
    pub(super) fn begin(&mut self, run: &mut Run, may_move: bool) -> Result<()> {
        if let Some(bundle) = self.bundle.as_mut().filter(|_| run.profile.constrained) {
            bundle.enter_domain(run, &mut self.ball, may_move)?;
        }
        run.begin()
    }

    pub(super) fn solve(&mut self, run: &mut Run) -> Flow<Reason> {
        run.report(&self.ball, false)?;
        loop {
            if let Some(reason) = run.verdict() {
                return Ok(reason);
            }
            run.check_iteration_limit()?;
            let (moves, gains) = (run.moves, run.watch.gains);
            let ending = self.advance(run);
            // A limit may end the run inside a subproblem; the point reached is then an iterate too.
            let is_iterate =
                run.moves > moves || ending.as_ref().is_ok_and(|&ending| ending == Ending::Solved);
            if is_iterate {
                run.counts.iterations += 1;
                if !matches!(ending, Err(Halt::Fail(_) | Halt::Stop(Reason::Cancelled))) {
                    run.report(&self.ball, false)?;
                }
            }
            let is_stuck = ending? == Ending::Stuck || run.watch.is_stalled();
            if is_stuck && run.watch.gains == gains && run.verdict().is_none() {
                return Ok(run.watch.diagnosis());
            }
            run.check_horizon(&self.ball)?;
            if is_stuck {
                run.watch.forgive();
            }
        }
    }

    fn advance(&mut self, run: &mut Run) -> Flow<Ending> {
        match run.settings.method {
            Method::Gradient => gradient::step(run, &mut self.ball),
            Method::Proximal => proximal::step(run, &mut self.ball, &mut self.inner_tolerance),
            Method::BroximalPaper => {
                let choice = radius::next(run, &self.ball)?;
                self.ball.open(run, Choice::rigid(choice.radius));
                self.inner_tolerance =
                    projected::next_tolerance(run, choice.radius, self.inner_tolerance);
                projected::minimise(run, &mut self.ball, Accuracy::Residual(self.inner_tolerance))
            }
            Method::Broximal => {
                let choice = radius::next(run, &self.ball)?;
                self.ball.open(run, choice);
                self.minimise_over_ball(run)
            }
        }
    }

    fn minimise_over_ball(&mut self, run: &mut Run) -> Flow<Ending> {
        if let Some(quasi_newton) = self.quasi_newton.as_mut().filter(|_| !self.constraint_binds) {
            let ending = quasi_newton.minimise(run, &mut self.ball)?;
            self.constraint_binds = ending == Ending::Stuck && run.refusals > 0;
            if !self.constraint_binds {
                return Ok(ending);
            }
        }
        let bundle =
            self.bundle.as_mut().ok_or_else(|| Error::argument("the solver has no bundle"))?;
        bundle.minimise(run, &mut self.ball)
    }

    /// The broximal map at the current point.
    pub(super) fn step(&mut self, run: &mut Run, radius: f64) -> Flow<Reason> {
        self.ball.open(run, Choice::rigid(radius));
        if run.verdict().is_none() {
            let ending = match run.settings.method {
                Method::BroximalPaper => projected::minimise(run, &mut self.ball, Accuracy::Gap)?,
                _ => self.minimise_over_ball(run)?,
            };
            if ending == Ending::Stuck {
                return Ok(run.watch.diagnosis());
            }
        }
        Ok(run.verdict().unwrap_or(Reason::BallSolved))
    }
}
