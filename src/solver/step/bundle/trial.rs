//! Evaluates the proposed step, and turns what it shows into cuts or a move.

use super::cuts::Cut;
use super::model::Model;
use super::proximity::Proximity;
use crate::error::{Result, in_range};
use crate::linalg::simplex_qp::Role;
use crate::objective::abilities::is_feasible;

use crate::manifold::geometry::Kind;
use crate::objective::function::Want;
use crate::solver::ball::{Ball, Placement};
use crate::solver::flow::Flow;
use crate::solver::iterate::{Certificate, Iterate};
use crate::solver::run::Run;

/// A new cut must raise the model at the trial point by this share of what it was missing there.
/// Otherwise the same step would be proposed again.
const USEFUL_CUT: f64 = 0.5;

/// A trial point this share of its step outside the domain is not worth moving back in.
const FAR_OUTSIDE: f64 = 0.3;

/// A trial this many times higher than any value met, or farther outside the domain than that is
/// deep, was taken in the wrong units. Cuts from so far away would be mostly rounding.
const ABSURD: f64 = 1e3;

/// A step that promises this share of the resolution is not shortened, or nothing would be left.
const MOSTLY_ROUNDING: f64 = 1e-3;

/// A failed step tells about the proximal weight only if it promised this many resolutions.
const RESOLVED_DECREASE: f64 = 8.0;

/// A piece within this share of the top may be the next to hold a step back, however short.
const NEAR_THE_TOP: f64 = 0.01;

/// While old cuts are kept, more pieces from one evaluation save no passes, and crowd those out.
const MOST_PIECES: usize = 32;

/// A host's curvature is measured at this many first evaluations, and then at that interval.
const CURVATURE_INTERVAL: usize = 8;

/// What became of the trial point at the constraint.
#[derive(PartialEq)]
enum Feasibility {
    Inside,
    /// It had to be moved inside. That left a cut, which `redirects` the next step or is too weak to.
    Restored {
        redirects: bool,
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

/// What rounding may have done to a host's value, if its terms are as large as the slopes times the
/// coordinates. They are in a line fit far from the origin, however small the value.
fn value_rounding(run: &Run, at: &Iterate, slope: &[f64]) -> f64 {
    if run.work.space.facts.kind != Kind::Euclidean || run.evaluator.properties.has_own_tolerance {
        return 0.0;
    }
    f64::EPSILON * slope.iter().zip(&at.point).map(|(g, x)| (g * x).abs()).sum::<f64>()
}

impl Model {
    pub(super) fn try_step(&mut self, run: &mut Run, ball: &mut Ball, predicted: f64) -> Flow {
        run.check_budget()?;
        let feasibility = match ball.place_trial(run)? {
            Placement::Nowhere => Feasibility::Unusable,
            _ if run.trial.point == run.current.point => {
                self.proximity.lengthen_lost_step();
                return Ok(());
            }
            placement => self.make_feasible(run, ball, placement)?,
        };
        if feasibility == Feasibility::CutOff {
            return Ok(());
        }
        if feasibility == Feasibility::Unusable || !run.evaluate_feasible_trial(Want::Both)? {
            self.proximity.shorten_steps();
            return Ok(());
        }
        let rise = run.trial.value - run.current.value;
        let is_answer = run.accepts(run.trial) && rise <= run.noise.level();
        if Proximity::is_serious(rise, predicted) || is_answer {
            self.proximity.after_move(rise / predicted, self.multiplier > self.proximity.weight);
            return Ok(self.move_to_trial(run, ball, rise)?);
        }
        let Some(new_cut) = self.add_trial_cuts(run, ball, rise)? else {
            self.proximity.shorten_steps();
            return Ok(());
        };
        let overshoot = rise / run.path.value_scale(run.current);
        if overshoot > ABSURD && overshoot.is_finite() {
            self.proximity.shorten_steps_by(overshoot.sqrt().min(ABSURD));
        }
        if new_cut.gain < 0.0 {
            run.note_contradiction(rise);
        }
        let would_repeat = match feasibility {
            Feasibility::Restored { redirects } => !redirects,
            _ => new_cut.gain - new_cut.error < -USEFUL_CUT * predicted,
        };
        if predicted < MOSTLY_ROUNDING * self.resolution(run) {
            self.proximity.allow_lengthening();
        } else if would_repeat {
            self.proximity.shorten_steps();
        } else if predicted > RESOLVED_DECREASE * self.resolution(run) {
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
        if !run.evaluator.properties.constrained {
            return Ok(Feasibility::Inside);
        }
        let violation = run.constraint_at_trial()?;
        if is_feasible(violation) {
            return Ok(Feasibility::Inside);
        }
        self.slope.copy_from_slice(&run.trial.gradient);
        // The constraint has units of its own, so only the direction of its slope is of note.
        let normal_length = run.work.space.norm(&run.trial.point, &self.slope)?;
        if normal_length.is_normal() {
            run.evaluator.scaling.record(&self.slope, run.current.gradient_norm / normal_length);
        }
        let Some(new_cut) = self.add_far_cut(run, ball, Role::Cone, violation)? else {
            return Ok(Feasibility::Unusable);
        };
        let redirects = new_cut.gain - new_cut.error > USEFUL_CUT * violation;
        let length = run.work.space.norm(&run.current.point, run.step)?;
        let overshoot = violation / normal_length;
        if overshoot > FAR_OUTSIDE * length {
            // Cuts alone would only halve the distance to a domain far smaller than the step. And one
            // that curvature has spoilt on the way back would not change the next step at all.
            let is_absurd =
                violation > -ABSURD * self.interior.constraint && self.interior.constraint < 0.0;
            if is_absurd || !redirects {
                self.proximity.shorten_steps();
            }
            return Ok(Feasibility::CutOff);
        }
        let restored = self.interior.restore(run, ball, violation)? && Self::recompute_step(run)?;
        Ok(if restored { Feasibility::Restored { redirects } } else { Feasibility::Unusable })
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
        let value_rounding = value_rounding(run, run.trial, &self.slope);
        let (space, p) = (&mut run.work.space, &run.current.point);
        let is_derived = space.facts.derives_transport && !self.is_balanced();
        let far_norm = is_derived.then(|| space.norm(&run.trial.point, &self.slope)).transpose()?;
        if in_range(space.transport(&run.trial.point, p, &mut self.slope))?.is_none() {
            return Ok(None);
        }
        let gain = space.inner(p, &self.slope, run.step)?;
        let travel = if self.is_balanced() {
            run.evaluator.scaling.multiply(&mut self.slope);
            run.evaluator.scaling.length(run.step)
        } else {
            space.norm(p, run.step)?
        };
        let norm = space.norm(p, &self.slope)?;
        let level = if role == Role::Simplex { run.current.value.abs() } else { 0.0 };
        // Transport keeps lengths, so a change shows how far off a derived one is.
        let distortion = far_norm.map_or(0.0, |far_norm| (far_norm - norm).abs());
        let rounding = f64::EPSILON * (level + height.abs() + norm * travel) + distortion * travel;
        let cut = Cut { error: gain - height, rounding, travel, value_rounding, ..Cut::default() };
        let added = rounding.is_finite()
            && self.cuts.add(space, p, role, cut, [&mut self.slope, &mut ball.temp])?;
        self.estimate_curvature(run, travel)?;
        Ok(added.then(|| NewCut { error: self.cuts.safe_error(&cut, norm), gain }))
    }

    /// The most pieces of a maximum to take from one evaluation.
    pub(super) fn piece_limit(&self, run: &Run) -> usize {
        let capacity = self.cuts.capacity();
        if self.has_many_pieces(run) { capacity / 2 } else { (capacity / 3).min(MOST_PIECES) }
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
        let before = run.current.certificate;
        ball.accept_trial(run)?;
        let travel = run.work.space.norm(&run.trial.point, run.step)?;
        // The old certificate still holds, with the move added to its error.
        let error = (before.error - before.rounding + before.residual * travel + rise).max(0.0)
            + f64::EPSILON * run.trial.value.abs();
        let rounding = before.rounding.max(value_rounding(run, run.current, &run.current.gradient));
        let moved = Certificate { error: error + rounding, rounding, ..before };
        if travel.is_finite() && run.prefers(&moved) {
            run.current.certificate = moved;
            if run.is_finished() {
                ball.certify(run, moved.residual, -moved.residual * ball.distance, moved.error);
            }
        }
        if self.is_balanced() {
            run.evaluator.scaling.divide(run.step);
        }
        let pieces = self.piece_limit(run);
        if self.has_many_pieces(run) {
            self.cuts.clear();
        }
        self.cuts.shift(
            &mut run.work.space,
            [&run.trial.point, &run.current.point],
            run.step,
            rise,
        )?;
        // A piece that lies lower than this move was long is unlikely to stop the next.
        let depth = travel.max(NEAR_THE_TOP * run.current.value);
        self.add_current_cuts(
            run,
            ball,
            (pieces, if Self::is_large_maximum(run) { depth } else { f64::INFINITY }),
        )?;
        self.estimate_curvature(run, travel)
    }

    /// Adds the exact cuts at the current point, of so many more `pieces` down to `depth` below the
    /// top. False if its own subgradient is unusable.
    pub(super) fn add_current_cuts(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        (pieces, depth): (usize, f64),
    ) -> Result<bool> {
        self.slope.copy_from_slice(&run.current.gradient);
        let mut value = Some(run.current.value);
        let pieces = if run.evaluator.is_at_current { pieces } else { 0 };
        for piece in 0..=pieces {
            if piece > 0 {
                value = run.evaluator.next_piece(run.work, &run.current.point, &mut self.slope)?;
            }
            let Some(value) = value.filter(|value| run.current.value - value <= depth) else {
                break;
            };
            let value_rounding = value_rounding(run, run.current, &self.slope);
            let cut = Cut { error: run.current.value - value, value_rounding, ..Cut::default() };
            if self.is_balanced() {
                run.evaluator.scaling.multiply(&mut self.slope);
            }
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
        let (rank, count) = (self.cuts.span.rank, run.evaluator.counts.value_evaluations as usize);
        let Some(estimator) = self.estimator.as_mut().filter(|_| {
            rank >= 2
                && (count < CURVATURE_INTERVAL
                    || count % CURVATURE_INTERVAL == 0
                    || self.cuts.root_curvature == 0.0)
        }) else {
            return Ok(());
        };
        let legs = [self.cuts.span.member(count % (rank - 1)), self.cuts.span.member(rank - 1)];
        let plane = (&run.current.point[..], legs);
        let curvature = run.work.space.estimate_curvature(plane, travel.max(1.0), estimator)?;
        self.cuts.root_curvature = self.cuts.root_curvature.max(curvature.sqrt());
        Ok(())
    }
}
