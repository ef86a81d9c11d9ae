//! A sum with terms as an ordinary function: its augmented Lagrangian, within its bounds.
//!
//! With multipliers `y` and penalties `ρ`, the weights are `w = Proj(y + ρc)`. Then
//! `f + ⟨w, c⟩ - Σ (w - y)²/2ρ` is convex and smooth, and has the gradient of the Lagrangian `f + ⟨w, c⟩`.

use super::sum::{TermSum, parts};
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::bounds::OUTWARD;
use crate::objective::Objective;
use crate::objective::abilities::{Abilities, InitialPoint};
use crate::objective::function::{Claim, Evaluation, Function, Tolerance, Want};
use crate::objective::term_state::{Aim, TermPoint, TermState, Weighting};
use crate::objective::workspace::{Properties, Workspace};
use std::sync::Arc;

/// A constraint is met if it is missed by at most this share of its row's size.
pub(crate) const FEASIBILITY: f64 = 1e-7;

/// The gap between the objective and the Lagrangian may be this share of the value.
pub(crate) const SLACKNESS: f64 = 1e-6;

impl TermSum {
    /// Sets the last point's weights from its values, and returns what the terms add to the value.
    fn augment(&self, state: &mut TermState) -> f64 {
        let (mut added, kept) = (0.0, state.cost_weight());
        let (mut changes, mut kinks, mut gap) = ([0.0; 2], 0.0, 0.0);
        let (accuracy, mut are_met) = (state.demands.accuracy, state.demands.accuracy > 0.0);
        let TermPoint { values, weights, .. } = &mut state.last;
        weights.fill(0.0);
        for term in self.penalised().filter(|term| term.counts_for(state.aim)) {
            let range = term.range.clone();
            let (c, w) = (&values[range.clone()], &mut weights[range.clone()]);
            let given = c
                .iter()
                .zip(&state.multipliers[range.clone()])
                .zip(&state.penalties[range.clone()]);
            w.iter_mut().zip(given.clone()).for_each(|(w, ((c, y), rho))| *w = kept * y + rho * c);
            term.project(w);
            let mut change = 0.0;
            for ((w, ((c, y), rho)), &growth) in w.iter().zip(given).zip(&state.growths[range]) {
                let square = (w - kept * y) / rho * (w - kept * y);
                (added, change) =
                    (added + (w * c - 0.5 * square), change + f64::from(growth) * square);
            }
            changes[usize::from(term.set.is_constraint())] += change;
            if accuracy > 0.0 && term.set.is_constraint() {
                let rows = w.iter().zip(c).zip(&state.row_sizes[term.range.clone()]);
                let defects =
                    rows.filter(|((w, _), _)| **w != 0.0).map(|((_, c), size)| (c.abs(), size));
                are_met = are_met
                    && defects.into_iter().all(|(c, size)| c <= accuracy * FEASIBILITY * size);
            } else if accuracy > 0.0 {
                let own = term.value(c);
                (kinks, gap) = (kinks + own, gap + own - vector::dot(w, c));
            }
        }
        // Weights need not settle once their terms are accurate enough. Under stiff penalties that comes far sooner.
        let is_tight = gap < accuracy * SLACKNESS * (state.last.smooth_value + kinks).abs();
        let change = f64::from(!is_tight) * changes[0] + f64::from(!are_met) * changes[1];
        state.last.force_change = state.stiffness.sqrt() * change.sqrt();
        added
    }

    /// Gives each bound that `p` lies on the part of the gradient that pushes against it.
    pub(crate) fn absorb_into_bounds(&self, p: &[f64], weights: &mut [f64], g: &mut [f64]) {
        for (term, bounds) in self.terms.iter().filter_map(|term| Some((term, term.held_bounds()?)))
        {
            for (side, w) in weights[term.range.clone()].chunks_mut(bounds.point_len()).enumerate()
            {
                for place in bounds.places().filter(|&place| bounds.is_on(side, p, place)) {
                    w[place.point] = (-OUTWARD[side] * g[place.vector]).max(0.0);
                    g[place.vector] += OUTWARD[side] * w[place.point];
                }
            }
        }
    }

    /// What holds for the objective itself at the last point.
    fn claim(&self, state: &mut TermState) -> Claim {
        let TermPoint { values, weights, smooth_value, .. } = &state.last;
        let mut claim = Claim { value: *smooth_value, is_feasible: true, ..Claim::default() };
        for term in self.penalised() {
            let range = term.range.clone();
            let own = term.value(&values[range.clone()]);
            claim.value += own;
            claim.error += own - vector::dot(&weights[range.clone()], &values[range.clone()]);
            if term.set.is_constraint() {
                let excess = &mut state.scratch[range.clone()];
                excess.copy_from_slice(&values[range.clone()]);
                term.project(excess);
                claim.violation = claim.violation.max(vector::largest(excess));
                let mut rows = excess.iter().zip(&state.row_sizes[range]);
                claim.is_feasible &= rows.all(|(excess, size)| excess.abs() <= FEASIBILITY * size);
            }
        }
        let is_feasible =
            state.demands.violation.map_or(claim.is_feasible, |most| claim.violation <= most);
        Claim { error: claim.error.max(0.0), is_feasible, ..claim }
    }

    /// The half of an evaluation that follows the last point's values and smooth part.
    pub(crate) fn weigh(
        &self,
        work: &mut Workspace,
        p: &[f64],
        g: &mut [f64],
    ) -> Result<Evaluation> {
        let state = parts(work)?.1;
        let (weighting, cost_weight) = (state.weighting, state.cost_weight());
        let added = match weighting {
            Weighting::Augmented => self.augment(state),
            Weighting::Subgradient => {
                self.subgradient_weights(&state.last.values, &mut state.last.weights);
                0.0
            }
            Weighting::Given => {
                self.clear_bound_weights(&mut state.last.weights);
                vector::dot(&state.last.weights, &state.last.values)
            }
        };
        if !vector::all_finite(&state.last.weights) {
            return Ok(Evaluation::beyond_range(g));
        }
        vector::set_scaled(g, cost_weight, &state.last.smooth_gradient);
        self.add_gradient(work, p, g)?;
        let state = parts(work)?.1;
        state.last.gradient.copy_from_slice(g);
        let claim = self.claim(state);
        if weighting == Weighting::Subgradient {
            return Ok(Evaluation { claim: Some(claim), ..Evaluation::with_gradient(claim.value) });
        }
        self.absorb_into_bounds(p, &mut state.last.weights, g);
        let [least, most] = state.demands.residuals;
        let share = if state.aim == Aim::Optimum {
            state.demands.change_share * state.last.force_change
        } else {
            most
        };
        Ok(Evaluation {
            tolerance: Tolerance { residual: share.min(most).max(least), error: 0.0 },
            claim: Some(claim),
            ..Evaluation::with_gradient(cost_weight * state.last.smooth_value + added)
        })
    }
}

/// The objective keeps a second handle, through which the rounds and the checks reach its parts.
impl Function for Arc<TermSum> {
    fn properties(&self) -> Properties {
        let smooth = self.smooth.as_ref().map_or(Properties::default(), |smooth| smooth.properties);
        Properties {
            term_values: Some(self.count()),
            is_subproblem: true,
            has_bounds: self.bounds.is_some(),
            has_own_tolerance: true,
            may_be_badly_scaled: false,
            joint: true,
            hosted: true,
            has_hessian: false,
            // A term may fall without end.
            coercive: false,
            ..smooth
        }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        _: Want,
        g: &mut [f64],
    ) -> Result<Evaluation> {
        let smooth = self.evaluate_smooth(work, p, g)?;
        if !smooth.is_finite() {
            return Ok(Evaluation { value: smooth, ..Evaluation::beyond_range(g) });
        }
        if !self.evaluate_values(work, p)? {
            return Ok(Evaluation::beyond_range(g));
        }
        let last = &mut parts(work)?.1.last;
        last.smooth_value = smooth;
        last.smooth_gradient.copy_from_slice(g);
        self.weigh(work, p, g)
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities {
            initial_point: Some(&**self),
            bounds: self.bounds.as_ref(),
            ..Abilities::default()
        }
    }
}

impl InitialPoint for TermSum {
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64], out: &mut [f64]) -> Result<()> {
        let smooth = self.smooth.as_ref().map(Objective::function).transpose()?;
        let start = smooth.as_ref().and_then(|smooth| smooth.abilities().initial_point);
        start.ok_or_else(Objective::no_initial_point)?.initial_point(work, p, out)
    }
}
