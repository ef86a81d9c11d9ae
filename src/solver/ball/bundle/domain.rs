//! Getting inside the constraint, and staying there.

use super::Bundle;
use crate::error::{Error, ErrorKind, Result, in_range};
use crate::manifold::space::Space;
use crate::objective::is_feasible;
use crate::solver::ball::Ball;
use crate::solver::outcome::{Flow, Halt};
use crate::solver::radius::Choice;
use crate::solver::run::{INNER_LIMIT, Run};

/// The most iterations spent on getting deeper once strictly inside.
const DEEPENING: usize = 6;

/// A point well inside the domain. Trial points just outside are drawn towards it: drawing them
/// towards the current point would get nowhere along a curved boundary.
pub(super) struct Interior {
    point: Vec<f64>,
    constraint: f64,
    outside: Vec<f64>,
}

impl Interior {
    pub(super) fn new(space: &Space) -> Result<Self> {
        Ok(Self { point: space.new_point()?, constraint: f64::NAN, outside: space.new_point()? })
    }

    /// Moves the trial point, where the constraint is `violation > 0`, to a feasible point of the
    /// ball. False if none was found.
    pub(super) fn restore(&mut self, run: &mut Run, ball: &mut Ball, violation: f64) -> Flow<bool> {
        self.outside.copy_from_slice(&run.trial.point);
        // By convexity this share is enough, but for rounding. If the constraint is flat inside,
        // only a search can tell.
        let mut share = if self.constraint < 0.0 {
            violation / (violation - self.constraint) * (1.0 + 1e-9)
        } else {
            0.0
        };
        if share == 0.0 {
            let depth =
                in_range(run.work.space.distance(&self.outside, &self.point, &mut ball.spare))?;
            share = violation
                / run.work.space.norm(&self.outside, &run.trial.gradient)?
                / depth.unwrap_or(1.0);
        }
        for attempt in 0..60 {
            share = if share > 1e-30 { share.min(1.0) } else { 1e-30 };
            let moved = run.work.space.between(
                [&self.outside, &self.point],
                share,
                &mut ball.spare,
                &mut run.trial.point,
            );
            if in_range(moved)?.is_none() || !ball.confine_trial(run)? {
                break;
            }
            if is_feasible(run.constraint_at_trial()?) {
                return Ok(true);
            }
            if share == 1.0 {
                break;
            }
            share *= if attempt < 4 { 2.0 } else { 8.0 };
        }
        Ok(false)
    }
}

impl Bundle {
    /// Minimises the constraint from the trial point until it is well inside. Leaves the trial
    /// point where it was if that is feasible, and otherwise inside if it `may_move`.
    pub(in crate::solver) fn enter_domain(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        may_move: bool,
    ) -> Result<()> {
        self.interior.outside.copy_from_slice(&run.trial.point);
        run.seeks_interior = true;
        run.begin()?;
        let at_start = run.current.value;
        if !is_feasible(at_start) && !may_move {
            return Err(Error::point(format!(
                "centre: it is outside the domain, where the constraint is {at_start:e}"
            )));
        }
        self.reset();
        if let Err(Halt::Fail(error)) = self.descend_constraint(run, ball) {
            return Err(error);
        }
        if !is_feasible(run.current.value) {
            let least = run.current.value;
            let message = format!(
                "no feasible point was found: the least value of the constraint was {least:e}, above 0"
            );
            return Err(Error::new(ErrorKind::Infeasible, message));
        }
        self.interior.point.copy_from_slice(&run.current.point);
        self.interior.constraint = run.current.value;
        run.trial.point.copy_from_slice(if is_feasible(at_start) {
            &self.interior.outside
        } else {
            &self.interior.point
        });
        run.seeks_interior = false;
        self.reset();
        ball.reset();
        Ok(())
    }

    fn descend_constraint(&mut self, run: &mut Run, ball: &mut Ball) -> Flow {
        let to_boundary = run.current.value.abs() / run.current.gradient_norm;
        let radius = if to_boundary.is_normal() {
            (1.5 * to_boundary).max(1e-3).min(to_boundary.max(1.0) * 1.5)
        } else {
            1.0
        };
        ball.open(run, Choice { radius, widest: f64::MAX });
        run.watch.allow(self.cuts.capacity() as u64);
        let mut inside = 0;
        for _ in 0..INNER_LIMIT {
            let predicted = self.propose(run, ball)?;
            let (value, certificate) = (run.current.value, run.current.certificate);
            let is_deep = predicted < -2.0 * value || inside >= DEEPENING;
            let is_hopeless = value > certificate.error + 1e9 * ball.radius * certificate.residual;
            if is_feasible(value) && is_deep
                || is_hopeless
                || run.current.gradient_norm == 0.0
                || run.watch.is_stalled()
            {
                break;
            }
            inside += usize::from(value < 0.0);
            self.try_step(run, ball, predicted)?;
            run.tick();
        }
        Ok(())
    }
}
