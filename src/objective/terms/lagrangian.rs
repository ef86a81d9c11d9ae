//! A sum with terms as an ordinary function: its augmented Lagrangian, within its bounds.
//!
//! With multipliers `y` and penalties `ρ`, the weights are `w = Proj(y + ρc)`. Then
//! `f + ⟨w, c⟩ - Σ (w - y)²/2ρ` is convex and smooth, and has the gradient of the Lagrangian `f + ⟨w, c⟩`.

use super::placed::PlacedTerm;
use super::sum::{TermSum, parts};
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::bounds::OUTWARD;
use crate::objective::Objective;
use crate::objective::abilities::{Abilities, InitialPoint, Kinks};
use crate::objective::function::{Claim, Evaluation, Function, Tolerance, Want};
use crate::objective::term_state::{Aim, TermPoint, TermSizes, TermState, Weighting};
use crate::objective::workspace::{Properties, Workspace};
use std::sync::Arc;

/// A constraint is met if it is missed by at most this share of its row's size.
pub(crate) const FEASIBILITY: f64 = 1e-7;

/// The gap between the objective and the Lagrangian may be this share of the value.
pub(crate) const SLACKNESS: f64 = 1e-6;

impl TermSum {
    /// Sets the last point's weights from its values, and returns what the terms add to the value. They add
    /// `kinks` to the objective itself.
    fn augment(&self, state: &mut TermState, kinks: f64) -> f64 {
        let (mut added, kept) = (0.0, state.cost_weight());
        let (mut changes, mut gap) = ([0.0; 2], kinks);
        let (accuracy, mut are_met) = (state.demands.accuracy, state.demands.accuracy > 0.0);
        let TermPoint { values, weights, .. } = &mut state.last;
        weights.fill(0.0);
        for term in self.penalised().filter(|term| term.counts_for(state.aim)) {
            let (range, is_separable) = (term.range.clone(), term.set.is_separable());
            let (c, w) = (&values[range.clone()], &mut weights[range.clone()]);
            let given = c
                .iter()
                .zip(&state.multipliers[range.clone()])
                .zip(&state.penalties[range.clone()]);
            w.iter_mut().zip(given.clone()).for_each(|(w, ((c, y), rho))| *w = kept * y + rho * c);
            term.project(w, (&state.penalties[range.clone()], &mut state.kind_scratch));
            let mut change = 0.0;
            for ((w, ((c, y), rho)), &growth) in w.iter().zip(given).zip(&state.growths[range]) {
                let square = (w - kept * y) / rho * (w - kept * y);
                (added, change) =
                    (added + (w * c - 0.5 * square), change + f64::from(growth) * square);
            }
            changes[usize::from(term.set.is_constraint())] += change;
            if accuracy > 0.0 && term.set.is_constraint() {
                are_met = are_met
                    && term.range.clone().zip(&*w).filter(|(_, w)| **w != 0.0).all(|(i, w)| {
                        // An active matrix or cone has entries that are far from zero.
                        let defect = if is_separable {
                            values[i]
                        } else {
                            (w - kept * state.multipliers[i]) / state.penalties[i]
                        };
                        defect.abs() <= accuracy * FEASIBILITY * state.row_sizes[i]
                    });
            } else if accuracy > 0.0 {
                gap -= vector::dot(w, c);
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
    fn claim(&self, state: &mut TermState, kinks: f64) -> Claim {
        let TermPoint { values, weights, smooth_value, kink, .. } = &state.last;
        let mut claim = Claim {
            value: smooth_value + kinks,
            error: kink.error + kinks,
            is_feasible: true,
            ..Claim::default()
        };
        for term in self.penalised() {
            let range = term.range.clone();
            claim.error -= vector::dot(&weights[range.clone()], &values[range.clone()]);
            if term.set.is_constraint() {
                let excess = &mut state.scratch[range.clone()];
                excess.copy_from_slice(&values[range.clone()]);
                let sizes = &state.row_sizes[range];
                claim.violation =
                    claim.violation.max(term.take_excess(excess, (sizes, &mut state.kind_scratch)));
                claim.is_feasible &=
                    excess.iter().zip(sizes).all(|(&excess, size)| excess <= FEASIBILITY * size);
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
        let own = |term: &PlacedTerm| {
            term.value(&state.last.values[term.range.clone()], &mut state.kind_scratch)
        };
        let kinks = self.penalised().map(own).sum();
        let added = match weighting {
            Weighting::Augmented => self.augment(state, kinks),
            Weighting::Subgradient => {
                self.subgradient_weights(
                    &state.last.values,
                    &mut state.last.weights,
                    &mut state.kind_scratch,
                );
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
        let (mut claim, kink) = (self.claim(state, kinks), state.last.kink);
        if weighting == Weighting::Subgradient {
            return Ok(Evaluation { claim: Some(claim), ..Evaluation::with_gradient(claim.value) });
        }
        self.absorb_into_bounds(p, &mut state.last.weights, g);
        absorb_into_kink(work, p, cost_weight * kink.radius, g)?;
        // Between here and a feasible point, a hidden variable moves by at most their distance and the violation.
        let hidden = work.hidden_part(g);
        claim.error += hidden.iter().map(|slope| slope.abs() * claim.violation).sum::<f64>();
        let (allowance, state) = (vector::norm(hidden), parts(work)?.1);
        let [least, most] = state.demands.residuals;
        let share = if state.aim == Aim::Optimum {
            state.demands.change_share * state.last.force_change
        } else {
            most
        };
        Ok(Evaluation {
            tolerance: Tolerance { residual: share.min(most).max(least), error: 0.0 },
            claim: Some(claim),
            allowance,
            near_kink: kink.near.filter(|_| cost_weight > 0.0),
            on_kink: kink.on.filter(|_| cost_weight > 0.0),
            ..Evaluation::with_gradient(cost_weight * state.last.smooth_value + added)
        })
    }
}

/// Makes the shortest subgradient, at a kink whose own fill a ball of this `radius`.
fn absorb_into_kink(work: &mut Workspace, p: &[f64], radius: f64, g: &mut [f64]) -> Result<()> {
    if radius > 0.0 {
        let space = &mut work.for_caller().space;
        let (p, g) = (&p[..space.facts.state_len], &mut g[..space.facts.vector_len]);
        let slope = space.norm(p, g)?;
        vector::scale(g, if slope <= radius { 0.0 } else { 1.0 - radius / slope });
    }
    Ok(())
}

/// The objective keeps a second handle, through which the rounds and the checks reach its parts.
impl Function for Arc<TermSum> {
    fn properties(&self) -> Properties {
        let smooth = self.smooth.as_ref().map_or(Properties::default(), |smooth| smooth.properties);
        Properties {
            terms: Some(TermSizes { values: self.count(), scratch: self.scratch_len() }),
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
        let (smooth, kink) = self.evaluate_smooth(work, p, g)?;
        if !smooth.is_finite() {
            return Ok(Evaluation { value: smooth, ..Evaluation::beyond_range(g) });
        }
        if !self.evaluate_values(work, p)? {
            return Ok(Evaluation::beyond_range(g));
        }
        let last = &mut parts(work)?.1.last;
        (last.smooth_value, last.kink) = (smooth, kink);
        last.smooth_gradient.copy_from_slice(g);
        self.weigh(work, p, g)
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities {
            initial_point: Some(&**self),
            bounds: self.bounds.as_ref(),
            kinks: self.has_isolated_kinks().then_some(&**self),
            ..Abilities::default()
        }
    }
}

impl InitialPoint for TermSum {
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64], out: &mut [f64]) -> Result<()> {
        let smooth = self.smooth.as_ref().map(Objective::function).transpose()?;
        let start = smooth.as_ref().and_then(|smooth| smooth.abilities().initial_point);
        let mut work = work.for_caller();
        let p = &mut p[..work.space.facts.state_len];
        start.ok_or_else(Objective::no_initial_point)?.initial_point(&mut work, p, out)
    }
}

impl Kinks for TermSum {
    fn kink(&self, work: &mut Workspace, index: usize, p: &mut [f64]) -> Result<()> {
        let smooth = self.smooth.as_ref().map(Objective::function).transpose()?;
        if let Some(kinks) = smooth.as_ref().and_then(|smooth| smooth.abilities().kinks) {
            let mut work = work.for_caller();
            let len = work.space.facts.state_len;
            kinks.kink(&mut work, index, &mut p[..len])?;
        }
        self.bounds.iter().for_each(|bounds| bounds.confine(p, None));
        Ok(())
    }
}
