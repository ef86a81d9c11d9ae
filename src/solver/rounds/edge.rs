//! Divergence on a factor that is not Cartesian. Such a factor has an edge, which a run can reach: the
//! evidence is a feasible point there, at which the objective still falls.

use super::Search;
use super::feasibility::Feasibility;
use super::penalties::{distance_to, grow_all};
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::objective::term_state::Weighting;
use crate::objective::terms::sum::parts;
use crate::solver::flow::Flow;
use crate::solver::stop::Reason;
use crate::solver::stopping::constrained::{Fall, Hypothesis};

/// A point is at the edge once a coordinate, or the reciprocal of a positive one, reaches the first, or
/// rounding moves it by the second.
pub(super) const EDGE: [f64; 2] = [1e100, 1e-3];

/// A run steps back from the edge until rounding moves it by at most this, so that constraints can be checked.
const CLEAR: f64 = 1e-4;
const MOST_STEPS_BACK: usize = 20;

/// A retreat keeps this share of the way from the start at each step.
const RETREAT: f64 = 0.85;

/// A feasible point is near the edge if it is within this factor of it.
const NEAR: f64 = 1e-3;
const MOST_EDGE_TESTS: u32 = 9;

impl Search<'_, '_, '_> {
    pub(super) fn is_at_edge(&mut self) -> Result<bool> {
        Ok(self.nearness_to_edge(false)? >= 1.0 && self.nearness_to_edge(true)? < NEAR)
    }

    /// It reaches 1 at the edge of a factor that is not Cartesian, for the current point or the start.
    fn nearness_to_edge(&mut self, of_start: bool) -> Result<f64> {
        let (factors, run) = (&self.at.terms.factors, &mut *self.at.run);
        let p = if of_start { &self.marks.start } else { &run.current.point };
        if run.evaluator.scaling.host_adds() {
            return Ok(0.0);
        }
        Ok((factors.resolution(&mut run.work.space, p)? / EDGE[1])
            .max(factors.magnitude(p) / EDGE[0]))
    }

    /// Puts the trial point one unit of length nearer to the saved one. False if it cannot be done.
    fn step_back(&mut self) -> Result<bool> {
        let run = &mut *self.at.run;
        let Some(distance) =
            in_range(run.work.space.distance(&run.current.point, &self.marks.saved, run.step))?
        else {
            return Ok(false);
        };
        vector::scale(run.step, run.work.space.facts.curvature_radius() / distance);
        run.place_trial()
    }

    /// Whether the cost pulls back the variable that has come farthest, and the constraints hardly resist.
    fn has_overshot(&mut self) -> Result<bool> {
        let run = &mut *self.at.run;
        let (p, (space, state)) = (&run.current.point, parts(run.work)?);
        if in_range(space.distance(p, &self.marks.start, run.step))?.is_none() {
            return Ok(false);
        }
        let mut farthest = (0.0, false);
        for factor in self.at.terms.factors.iter().filter(|factor| factor.units != Units::Cartesian)
        {
            let size = if factor.is_flat() { 1 } else { factor.vector.len() };
            for place in factor.vector.clone().step_by(size).map(|first| first..first + size) {
                let back = &run.step[place.clone()];
                let along = |v: &[f64]| match factor.is_flat() {
                    true => Ok(v[place.start] * back[0]),
                    false => {
                        factor.geometry.inner(&p[factor.state.clone()], &v[place.clone()], back)
                    }
                };
                let (length, cost) = (along(run.step)?, along(&state.current.smooth_gradient)?);
                if length > farthest.0 {
                    farthest =
                        (length, cost < 0.0 && along(&state.current.gradient)? <= 0.5 * cost);
                }
            }
        }
        Ok(farthest.1)
    }

    /// A step can overshoot to the edge in one variable while the others' gain hides its loss. So the run goes
    /// back until it is clear of the edge, and must come again.
    fn retreat(&mut self) -> Flow {
        self.marks.saved.copy_from_slice(&self.at.run.current.point);
        let mut share = 1.0;
        for _ in 0..MOST_STEPS_BACK {
            let (run, start) = (&mut *self.at.run, &self.marks.start);
            share *= RETREAT;
            if in_range(run.work.space.distance(start, &self.marks.saved, run.step))?.is_none() {
                break;
            }
            vector::scale(run.step, share);
            let is_placed =
                in_range(run.work.space.exp(start, run.step, &mut run.trial.point))?.is_some();
            self.at
                .terms
                .bounds
                .iter()
                .for_each(|bounds| bounds.confine(&mut run.trial.point, None));
            if is_placed && self.at.jump_to_trial()? && self.nearness_to_edge(false)? < NEAR {
                break;
            }
        }
        self.quasi_newton.reset();
        self.at.reweigh(Weighting::Augmented)?;
        Ok(())
    }

    /// The verdict on a run that has reached the edge. Without one, the point may have changed.
    pub(super) fn test_edge(&mut self) -> Flow<Option<Reason>> {
        self.knowledge.edge_tests += 1;
        if self.knowledge.edge_tests > MOST_EDGE_TESTS {
            return Ok(Some(Reason::RunsAway));
        } else if self.knowledge.edge_tests == 1 || self.has_overshot()? {
            return self.retreat().map(|()| None);
        }
        // Over a long way, the logarithm of an ill-conditioned point has no digits left.
        let has_come_far =
            distance_to(self.at.run, &self.marks.round_start)? >= 1.0 / CLEAR.powf(0.25);
        let is_graded = self.at.resolution()? <= CLEAR;
        self.marks.saved.copy_from_slice(if has_come_far || is_graded {
            &self.marks.round_start
        } else {
            &self.marks.start
        });
        for _ in 0..MOST_STEPS_BACK {
            if self.at.resolution()? <= CLEAR || !(self.step_back()? && self.at.jump_to_trial()?) {
                break;
            }
        }
        let feasibility = self.seek_feasibility(1.0)?;
        if feasibility == Feasibility::Refuted {
            return Ok(Some(Reason::Infeasible));
        }
        let (last, is_at_edge) =
            (self.at.run.current.claim().value, self.nearness_to_edge(false)? >= NEAR);
        let has_neighbour = self.step_back()? && self.at.evaluate_unweighted()?;
        let before = if has_neighbour { self.at.run.trial.claim().value } else { f64::NAN };
        self.survey.begin(&mut self.at)?;
        let state = parts(self.at.run.work)?.1;
        state.scratch.fill(0.0);
        let fall = Fall { values: [before, before, last], share: 0.0 };
        let found = self.survey.judge(state, Hypothesis::Ray { fall, is_at_edge, kink_sizes: 0.0 });
        if feasibility == Feasibility::Found && found.is_proof() {
            return Ok(Some(Reason::OutOfRange));
        }
        if feasibility == Feasibility::Unknown && !self.knowledge.has_feasible_point {
            // There may be more room to meet the constraints before the run nears the edge.
            self.at.jump_to(&self.marks.start)?;
            if self.seek_feasibility(1.0)? == Feasibility::Refuted {
                return Ok(Some(Reason::Infeasible));
            }
        }
        grow_all(parts(self.at.run.work)?.1, 10.0);
        self.at.reweigh(Weighting::Augmented)?;
        Ok(None)
    }
}
