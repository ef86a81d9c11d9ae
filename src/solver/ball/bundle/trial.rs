//! Evaluates the proposed step, and turns what it shows into cuts or a move.

use super::Bundle;
use super::cuts::Cut;
use super::proximity::Proximity;
use crate::error::{Result, in_range};
use crate::linalg::simplex_qp::Role;
use crate::objective::function::Want;
use crate::objective::is_feasible;
use crate::solver::ball::{Ball, Placement};
use crate::solver::outcome::Flow;
use crate::solver::run::Run;

/// What became of the trial point at the constraint.
enum Admission {
    /// It is feasible. `redirected` if it first had to be moved, which left a cut.
    Admitted {
        redirected: bool,
    },
    /// It was far outside, and has left a cut.
    CutOff,
    Lost,
}

/// A cut just added: its trusted error, and its slope along the step.
struct Lesson {
    error: f64,
    gain: f64,
}

impl Bundle {
    pub(super) fn try_step(&mut self, run: &mut Run, ball: &mut Ball, predicted: f64) -> Flow {
        run.check_budget()?;
        let admission = match ball.place_trial(run)? {
            Placement::Nowhere => Admission::Lost,
            _ if run.trial.point == run.current.point => Admission::Lost,
            placement => self.admit(run, ball, placement)?,
        };
        let redirected = match admission {
            Admission::CutOff => return Ok(()),
            Admission::Admitted { redirected } if run.evaluate_feasible_trial(Want::Both)? => {
                redirected
            }
            _ => {
                self.proximity.restrain();
                return Ok(());
            }
        };
        let rise = run.trial.value - run.current.value;
        let is_answer =
            run.meets_tolerance(run.trial) && rise <= run.watch.noise() && !run.seeks_interior;
        if Proximity::is_serious(rise, predicted) || is_answer {
            self.proximity.after_move(rise / predicted, self.multiplier > self.proximity.weight);
            return Ok(self.move_to_trial(run, ball, rise)?);
        }
        let Some(lesson) = self.add_trial_cuts(run, ball, rise)? else {
            self.proximity.restrain();
            return Ok(());
        };
        if lesson.gain < 0.0 {
            run.watch.note_contradiction(rise);
        }
        if !redirected && lesson.gain - lesson.error < -0.5 * predicted {
            self.proximity.restrain();
        } else if predicted > 8.0 * Self::resolution(run) {
            self.proximity.after_failure(rise / predicted, lesson.error / predicted);
        }
        Ok(())
    }

    /// Makes `run.step` the step to the trial point as it now lies. False if that fails.
    fn retrace(run: &mut Run) -> Result<bool> {
        Ok(in_range(run.work.space.log(&run.current.point, &run.trial.point, run.step))?.is_some())
    }

    fn admit(&mut self, run: &mut Run, ball: &mut Ball, placement: Placement) -> Flow<Admission> {
        // In flat space the difference of the points is exact, and includes their rounding.
        if (placement == Placement::PulledBack || run.work.space.facts.is_flat())
            && !Self::retrace(run)?
        {
            return Ok(Admission::Lost);
        }
        if !run.profile.constrained || run.seeks_interior {
            return Ok(Admission::Admitted { redirected: false });
        }
        let violation = run.constraint_at_trial()?;
        if is_feasible(violation) {
            return Ok(Admission::Admitted { redirected: false });
        }
        self.slope.copy_from_slice(&run.trial.gradient);
        let Some(lesson) = self.add_far_cut(run, ball, Role::Cone, violation)? else {
            return Ok(Admission::Lost);
        };
        let redirected = lesson.gain - lesson.error > 0.5 * violation;
        let length = run.work.space.norm(&run.current.point, run.step)?;
        let overshoot = violation / run.work.space.norm(&run.trial.point, &run.trial.gradient)?;
        if redirected && overshoot > 0.3 * length {
            return Ok(Admission::CutOff);
        }
        let restored = self.interior.restore(run, ball, violation)? && Self::retrace(run)?;
        Ok(if restored { Admission::Admitted { redirected } } else { Admission::Lost })
    }

    /// Adds the cut with the slope in `self.slope` at the trial point, where the function is
    /// `height` above its level: the current value, or zero for the constraint.
    fn add_far_cut(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        role: Role,
        height: f64,
    ) -> Result<Option<Lesson>> {
        let (space, p) = (&mut run.work.space, &run.current.point);
        if in_range(space.transport(&run.trial.point, p, &mut self.slope))?.is_none() {
            return Ok(None);
        }
        let (gain, travel, norm) = (
            space.inner(p, &self.slope, run.step)?,
            space.norm(p, run.step)?,
            space.norm(p, &self.slope)?,
        );
        let level = if role == Role::Simplex { run.current.value.abs() } else { 0.0 };
        let rounding = f64::EPSILON * (level + height.abs() + norm * travel);
        let cut = Cut { error: gain - height, rounding, travel };
        let added = rounding.is_finite()
            && self.cuts.add(space, p, role, cut, [&mut self.slope, &mut ball.spare])?;
        self.gauge_curvature(run, travel)?;
        Ok(added.then(|| Lesson { error: self.cuts.safe_error(&cut, norm), gain }))
    }

    /// The most pieces of a maximum to take from one evaluation.
    fn piece_limit(&self, run: &Run) -> usize {
        if run.seeks_interior { 0 } else { (self.cuts.capacity() / 3).min(32) }
    }

    /// Adds the trial point's cuts, and returns the lesson of its own subgradient.
    fn add_trial_cuts(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        rise: f64,
    ) -> Result<Option<Lesson>> {
        self.slope.copy_from_slice(&run.trial.gradient);
        let lesson = self.add_far_cut(run, ball, Role::Simplex, rise)?;
        for _ in 0..self.piece_limit(run) {
            match run.function.next_piece(run.work, &run.trial.point, &mut self.slope)? {
                // Only a piece above the current value has been missing from the model.
                Some(value) if value > run.current.value => {
                    self.add_far_cut(run, ball, Role::Simplex, value - run.current.value)?
                }
                _ => break,
            };
        }
        Ok(lesson)
    }

    fn move_to_trial(&mut self, run: &mut Run, ball: &mut Ball, rise: f64) -> Result<()> {
        // The better point is kept first, in case a callback fails below.
        ball.accept_trial(run)?;
        self.cuts.shift(
            &mut run.work.space,
            [&run.trial.point, &run.current.point],
            run.step,
            rise,
        )?;
        self.add_current_cuts(run, ball)?;
        let travel = run.work.space.norm(&run.trial.point, run.step)?;
        self.gauge_curvature(run, travel)
    }

    /// Adds the exact cuts at the current point. False if its own subgradient is unusable.
    pub(super) fn add_current_cuts(&mut self, run: &mut Run, ball: &mut Ball) -> Result<bool> {
        self.slope.copy_from_slice(&run.current.gradient);
        let mut value = Some(run.current.value);
        let pieces = if run.last_evaluated_current { self.piece_limit(run) } else { 0 };
        for piece in 0..=pieces {
            if piece > 0 {
                value = run.function.next_piece(run.work, &run.current.point, &mut self.slope)?;
            }
            let Some(value) = value else { break };
            let cut = Cut { error: run.current.value - value, ..Cut::default() };
            self.cuts.add(
                &mut run.work.space,
                &run.current.point,
                Role::Simplex,
                cut,
                [&mut self.slope, &mut ball.spare],
            )?;
        }
        Ok(self.cuts.has_objective_cut())
    }

    /// Probes a host's curvature in a few planes of the basis while it is young, and then rarely.
    fn gauge_curvature(&mut self, run: &mut Run, travel: f64) -> Result<()> {
        let (rank, turn) = (self.cuts.basis.rank, run.counts.value_evaluations as usize);
        let Some(probe) = self
            .probe
            .as_mut()
            .filter(|_| rank >= 2 && (turn < 8 || turn % 8 == 0 || self.cuts.bend == 0.0))
        else {
            return Ok(());
        };
        let legs = [self.cuts.basis.member(turn % (rank - 1)), self.cuts.basis.member(rank - 1)];
        let bend = probe.bend(&mut run.work.space, &run.current.point, legs, travel.max(1.0))?;
        self.cuts.bend = self.cuts.bend.max(bend);
        Ok(())
    }
}
