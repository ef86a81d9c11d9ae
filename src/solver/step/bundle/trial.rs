//! Evaluates the proposed step, and turns what it shows into cuts or a move.

use super::cuts::Cut;
use super::model::Model;
use super::proximity::Proximity;
use crate::error::{Result, in_range};
use crate::linalg::simplex_qp::Role;
use crate::objective::abilities::is_feasible;
use crate::objective::function::Want;
use crate::solver::ball::{Ball, Placement};
use crate::solver::outcome::Flow;
use crate::solver::run::Run;

/// A new cut must raise the model at the trial point by this share of what it was missing there.
/// Otherwise the same step would be proposed again.
const USEFUL_CUT: f64 = 0.5;

/// A trial point this share of its step outside the domain is not worth moving back in.
const FAR_OUTSIDE: f64 = 0.3;

/// A failed step tells about the proximal weight only if it promised this many resolutions.
const RESOLVED_DECREASE: f64 = 8.0;

/// More pieces from one evaluation save no passes, and crowd out older cuts.
const MOST_PIECES: usize = 32;

/// A host's curvature is measured at this many first evaluations, and then at that interval.
const CURVATURE_INTERVAL: usize = 8;

/// What became of the trial point at the constraint.
enum Feasibility {
    /// It is feasible. `redirected` if it first had to be moved, which left a cut.
    Feasible {
        redirected: bool,
    },
    /// It was far outside, and has left a cut.
    CutOff,
    Unusable,
}

/// A cut just added: its trusted error, and its slope along the step.
struct NewCut {
    error: f64,
    gain: f64,
}

impl Model {
    pub(super) fn try_step(&mut self, run: &mut Run, ball: &mut Ball, predicted: f64) -> Flow {
        run.check_budget()?;
        let feasibility = match ball.place_trial(run)? {
            Placement::Nowhere => Feasibility::Unusable,
            _ if run.trial.point == run.current.point => Feasibility::Unusable,
            placement => self.make_feasible(run, ball, placement)?,
        };
        let redirected = match feasibility {
            Feasibility::CutOff => return Ok(()),
            Feasibility::Feasible { redirected } if run.evaluate_feasible_trial(Want::Both)? => {
                redirected
            }
            _ => {
                self.proximity.shorten_steps();
                return Ok(());
            }
        };
        let rise = run.trial.value - run.current.value;
        let is_answer = run.stopping.meets_tolerance(run.trial)
            && rise <= run.stopping.progress.noise()
            && !run.evaluator.seeks_interior;
        if Proximity::is_serious(rise, predicted) || is_answer {
            self.proximity.after_move(rise / predicted, self.multiplier > self.proximity.weight);
            return Ok(self.move_to_trial(run, ball, rise)?);
        }
        let Some(new_cut) = self.add_trial_cuts(run, ball, rise)? else {
            self.proximity.shorten_steps();
            return Ok(());
        };
        if new_cut.gain < 0.0 {
            run.stopping.progress.note_contradiction(rise);
        }
        if !redirected && new_cut.gain - new_cut.error < -USEFUL_CUT * predicted {
            self.proximity.shorten_steps();
        } else if predicted > RESOLVED_DECREASE * Self::resolution(run) {
            self.proximity.after_failure(rise / predicted, new_cut.error / predicted);
        }
        Ok(())
    }

    /// Makes `run.step` the step to the trial point as it now lies. False if that fails.
    fn recompute_step(run: &mut Run) -> Result<bool> {
        Ok(in_range(run.work.space.log(&run.current.point, &run.trial.point, run.step))?.is_some())
    }

    fn make_feasible(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        placement: Placement,
    ) -> Flow<Feasibility> {
        // In flat space the difference of the points is exact, and includes their rounding.
        if (placement == Placement::PulledBack || run.work.space.facts.is_flat())
            && !Self::recompute_step(run)?
        {
            return Ok(Feasibility::Unusable);
        }
        if !run.evaluator.properties.constrained || run.evaluator.seeks_interior {
            return Ok(Feasibility::Feasible { redirected: false });
        }
        let violation = run.constraint_at_trial()?;
        if is_feasible(violation) {
            return Ok(Feasibility::Feasible { redirected: false });
        }
        self.slope.copy_from_slice(&run.trial.gradient);
        let Some(new_cut) = self.add_far_cut(run, ball, Role::Cone, violation)? else {
            return Ok(Feasibility::Unusable);
        };
        let redirected = new_cut.gain - new_cut.error > USEFUL_CUT * violation;
        let length = run.work.space.norm(&run.current.point, run.step)?;
        let overshoot = violation / run.work.space.norm(&run.trial.point, &run.trial.gradient)?;
        if redirected && overshoot > FAR_OUTSIDE * length {
            return Ok(Feasibility::CutOff);
        }
        let restored = self.interior.restore(run, ball, violation)? && Self::recompute_step(run)?;
        Ok(if restored { Feasibility::Feasible { redirected } } else { Feasibility::Unusable })
    }

    /// Adds the cut with the slope in `self.slope` at the trial point, where the function is
    /// `height` above its level: the current value, or zero for the constraint.
    fn add_far_cut(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        role: Role,
        height: f64,
    ) -> Result<Option<NewCut>> {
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
            && self.cuts.add(space, p, role, cut, [&mut self.slope, &mut ball.temp])?;
        self.estimate_curvature(run, travel)?;
        Ok(added.then(|| NewCut { error: self.cuts.safe_error(&cut, norm), gain }))
    }

    /// The most pieces of a maximum to take from one evaluation.
    fn piece_limit(&self, run: &Run) -> usize {
        if run.evaluator.seeks_interior { 0 } else { (self.cuts.capacity() / 3).min(MOST_PIECES) }
    }

    /// Adds the trial point's cuts, and returns that of its own subgradient.
    fn add_trial_cuts(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        rise: f64,
    ) -> Result<Option<NewCut>> {
        self.slope.copy_from_slice(&run.trial.gradient);
        let new_cut = self.add_far_cut(run, ball, Role::Simplex, rise)?;
        for _ in 0..self.piece_limit(run) {
            match run.evaluator.next_piece(run.work, &run.trial.point, &mut self.slope)? {
                // Only a piece above the current value has been missing from the model.
                Some(value) if value > run.current.value => {
                    self.add_far_cut(run, ball, Role::Simplex, value - run.current.value)?
                }
                _ => break,
            };
        }
        Ok(new_cut)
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
        self.estimate_curvature(run, travel)
    }

    /// Adds the exact cuts at the current point. False if its own subgradient is unusable.
    pub(super) fn add_current_cuts(&mut self, run: &mut Run, ball: &mut Ball) -> Result<bool> {
        self.slope.copy_from_slice(&run.current.gradient);
        let mut value = Some(run.current.value);
        let pieces = if run.evaluator.is_at_current { self.piece_limit(run) } else { 0 };
        for piece in 0..=pieces {
            if piece > 0 {
                value = run.evaluator.next_piece(run.work, &run.current.point, &mut self.slope)?;
            }
            let Some(value) = value else { break };
            let cut = Cut { error: run.current.value - value, ..Cut::default() };
            self.cuts.add(
                &mut run.work.space,
                &run.current.point,
                Role::Simplex,
                cut,
                [&mut self.slope, &mut ball.temp],
            )?;
        }
        Ok(self.cuts.has_objective_cut())
    }

    /// Measures a host's curvature in a few planes of the basis while it is young, and then rarely.
    fn estimate_curvature(&mut self, run: &mut Run, travel: f64) -> Result<()> {
        let (rank, count) = (self.cuts.basis.rank, run.evaluator.counts.value_evaluations as usize);
        let Some(estimator) = self.estimator.as_mut().filter(|_| {
            rank >= 2
                && (count < CURVATURE_INTERVAL
                    || count % CURVATURE_INTERVAL == 0
                    || self.cuts.root_curvature == 0.0)
        }) else {
            return Ok(());
        };
        let legs = [self.cuts.basis.member(count % (rank - 1)), self.cuts.basis.member(rank - 1)];
        let root_curvature = estimator.root_curvature(
            &mut run.work.space,
            &run.current.point,
            legs,
            travel.max(1.0),
        )?;
        self.cuts.root_curvature = self.cuts.root_curvature.max(root_curvature);
        Ok(())
    }
}
