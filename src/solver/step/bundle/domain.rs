//! Getting inside the constraint, by minimising it.

use super::model::Model;
use crate::error::{Error, ErrorKind, Result, message};
use crate::objective::abilities::is_feasible;
use crate::solver::ball::{Ball, RadiusRange};
use crate::solver::flow::{Flow, Halt};
use crate::solver::run::Run;
use crate::solver::step::interface::INNER_LIMIT;
use crate::solver::stopping::Event;

/// The first ball reaches this many times the estimated distance to the boundary, to cross it.
const OVERSHOOT: f64 = 1.5;

/// The least first radius, for a start that lies on the boundary but for rounding.
const LEAST_RADIUS: f64 = 1e-3;

/// The domain counts as empty once the certificate excludes it from this many radii around.
const EXCLUDED_RADII: f64 = 1e9;

/// The most iterations spent on getting deeper once strictly inside.
const DEEPENING: usize = 6;

impl Model {
    /// Minimises the constraint, which is what `run` is on, until it is well inside. Leaves the trial
    /// point where it was if that is feasible, and otherwise inside if it `may_move`.
    pub(super) fn enter_domain(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        may_move: bool,
    ) -> Result<()> {
        self.interior.outside.copy_from_slice(&run.trial.point);
        run.begin("constraint", f64::NAN)?;
        let at_start = run.current.value;
        if !is_feasible(at_start) && !may_move {
            return Err(Error::point(message![
                ["centre"],
                ": it is outside the domain, where the constraint is {at_start:e}"
            ]));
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
        self.reset();
        ball.reset();
        Ok(())
    }

    fn descend_constraint(&mut self, run: &mut Run, ball: &mut Ball) -> Flow {
        let to_boundary = run.current.value.abs() / run.current.gradient_norm;
        let radius =
            if to_boundary.is_normal() { (OVERSHOOT * to_boundary).max(LEAST_RADIUS) } else { 1.0 };
        ball.open(run, RadiusRange { radius, widest: f64::MAX });
        run.note(Event::SlowStart(self.cuts.capacity() as u64));
        let mut inside = 0;
        for _ in 0..INNER_LIMIT {
            let predicted = self.propose(run, ball)?;
            let (value, certificate) = (run.current.value, run.current.certificate);
            let is_deep = predicted < -2.0 * value || inside >= DEEPENING;
            let is_infeasible =
                value > certificate.error + EXCLUDED_RADII * ball.radius * certificate.residual;
            if is_feasible(value) && is_deep
                || is_infeasible
                || run.current.gradient_norm == 0.0
                || run.stopping.is_stalled()
            {
                break;
            }
            inside += usize::from(value < 0.0);
            self.try_step(run, ball, predicted)?;
            run.record_iteration();
        }
        Ok(())
    }
}
