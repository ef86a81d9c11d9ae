//! The search for a feasible point, or for the weights that show that there is none. Both come from
//! minimising the squared violations, with the cost left out.

use super::Search;
use super::penalties::force_norm;
use super::round::RoundEnd;
use crate::error::Result;
use crate::linalg::vector;
use crate::objective::term_state::{Aim, Weighting};
use crate::objective::terms::sum::parts;
use crate::solver::flow::Flow;
use crate::solver::remark::{Conflict, Remark, Value};
use crate::solver::stopping::constrained::Shortfalls;

/// A conflict is suspected once the weights exclude every point within this many lengths.
const EXCLUDED_LENGTHS: f64 = 3.0;

/// Each round reduces the residual to this share.
const REDUCTION: f64 = 1e-3;

/// The most rounds, and the most of those that may stall.
const MOST_ROUNDS: usize = 60;
const MOST_STALLS: usize = 3;

/// A value is named in a conflict if its force is at least this share of the largest.
const NAMED: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Feasibility {
    Found,
    Refuted,
    Unknown,
}

impl Search<'_, '_, '_> {
    /// At a feasible point, the values times the growth of their weights have no positive sum. That sum is
    /// convex, so its height over its slope is a distance within which no point is feasible.
    pub(super) fn suspects_conflict(&mut self) -> Result<bool> {
        let (run, terms) = (&mut *self.at.run, self.at.terms);
        let state = parts(run.work)?.1;
        vector::set_sum(&mut state.last.weights, &state.current.weights, -1.0, &state.multipliers);
        terms.project(
            &mut state.last.weights,
            (&state.penalties, &mut state.kind_scratch),
            |set| set.is_constraint(),
        );
        let height = vector::dot(&state.last.weights, &state.current.values);
        run.step.fill(0.0);
        terms.add_gradient(run.work, &run.current.point, run.step)?;
        terms.absorb_into_bounds(
            &run.current.point,
            &mut parts(run.work)?.1.last.weights,
            run.step,
        );
        Ok(height > EXCLUDED_LENGTHS * self.penalties.length * force_norm(run, |run| run.step)?)
    }

    fn aim_at(&mut self, aim: Aim) -> Flow {
        let state = parts(self.at.run.work)?.1;
        (state.aim, state.demands.accuracy) = (aim, 0.0);
        state.multipliers.fill(0.0);
        state.current.weights.fill(0.0);
        state.growths.fill(1.0);
        self.at.reweigh(Weighting::Given)?;
        self.quasi_newton.reset();
        self.at.dense.iter_mut().for_each(|dense| dense.forget_hessian());
        self.penalties.forget_lengths();
        self.penalties.measure(&mut self.at, true)
    }

    /// Seeks a point from the current one that has at most this `share` of the violation that the default
    /// tolerance allows. Unless there is none, the multipliers then start afresh.
    pub(super) fn seek_feasibility(&mut self, share: f64) -> Flow<Feasibility> {
        self.aim_at(Aim::Feasibility)?;
        let feasibility = self.minimise_violations(if self.at.run.options.tolerance.is_some() {
            1.0
        } else {
            share
        })?;
        self.knowledge.has_feasible_point |= feasibility == Feasibility::Found;
        if feasibility != Feasibility::Refuted {
            self.aim_at(Aim::Optimum)?;
        }
        Ok(feasibility)
    }

    fn minimise_violations(&mut self, allowance: f64) -> Flow<Feasibility> {
        let mut stalls = 0;
        for count in 0..MOST_ROUNDS {
            if !self.at.reweigh(Weighting::Augmented)? {
                break;
            }
            let end = self.round([0.0, REDUCTION * self.at.run.current.certificate.balanced])?;
            if end == RoundEnd::Slow {
                self.choose_step(false)?;
                continue;
            }
            let force = parts(self.at.run.work)?.1.current.force_change;
            let found = self.examine(force, count >= 2, allowance)?;
            if found.rows <= allowance {
                return Ok(Feasibility::Found);
            } else if (Shortfalls { rows: 0.0, ..found }).is_proof() {
                return Ok(Feasibility::Refuted);
            }
            if let RoundEnd::Stalled(_) = end {
                stalls += 1;
                self.test_for_kink()?;
            }
            if stalls > 0 && self.is_at_edge()? {
                break;
            } else if stalls >= MOST_STALLS {
                if !self.turn_to_dense()? {
                    break;
                }
                stalls = 0;
            }
            let state = parts(self.at.run.work)?.1;
            state.multipliers.copy_from_slice(&state.current.weights);
            if self.penalties.are_stale(&mut self.at)? {
                self.penalties.measure(&mut self.at, false)?;
            }
        }
        Ok(Feasibility::Unknown)
    }

    /// The values that have the largest forces among the weights that refute feasibility.
    pub(super) fn name_conflict(&mut self) -> Result<Remark> {
        let (scaling, state) = (&self.at.run.evaluator.scaling, parts(self.at.run.work)?.1);
        state.scratch.fill(0.0);
        for term in &self.at.terms.terms {
            let Some(bounds) = term.held_bounds() else {
                for part in term.parts() {
                    state.scratch[part.start] = vector::norm_of(
                        part.clone().map(|i| state.current.weights[i] * state.norm(i)),
                    );
                }
                continue;
            };
            for (place, side) in bounds.places().flat_map(|place| [(place, 0), (place, 1)]) {
                let i = term.range.start + side * bounds.point_len() + place.point;
                state.scratch[i] = state.current.weights[i] * scaling.factor(place.vector);
            }
        }
        let forces = &state.scratch;
        let (mut conflict, largest) = (Conflict::default(), vector::largest(forces));
        for (number, term) in (0..).zip(&self.at.terms.terms) {
            let mut last = None;
            for i in term.range.clone().filter(|&i| forces[i] > NAMED * largest) {
                let part = term.name_of_part(i - term.range.start);
                if last.replace(part) != Some(part) {
                    conflict.offer(Value {
                        force: (forces[i] / largest) as f32,
                        term: number,
                        part,
                    });
                }
            }
        }
        Ok(Remark::Conflict(conflict))
    }
}
