//! A figure that is on its way to zero is never small beside itself. So a survey also tries a point and
//! weights in which such figures are exactly zero. They face the same verdict, so a poor guess costs only
//! an evaluation.

use super::problem::Problem;
use crate::error::Result;
use crate::manifold::factors::Units;
use crate::objective::function::Want;
use crate::objective::term_state::Weighting;
use crate::objective::terms::sum::parts;
use crate::solver::flow::Flow;

/// A coordinate or a weight is taken to be on its way to zero if it is below one of these shares of a
/// typical one, which are tried in turn, and has just changed by `UNSETTLED` of itself.
pub(super) const SMALL: [f64; 4] = [1e-4, 1e-8, 0.0, f64::INFINITY];
const UNSETTLED: f64 = 0.03;

/// Below this share it need not have changed.
const NOISE: f64 = 1e-12;

/// What shows which figures are on their way to zero.
#[derive(Clone, Copy)]
pub(super) struct Trend<'a> {
    /// Where the last round began.
    pub previous: &'a [f64],
    /// A typical coordinate and a typical force, in the balanced variables.
    pub typical: [f64; 2],
    /// About the error that is left in the coordinates, and in the forces.
    pub errors: [f64; 2],
}

/// Makes such a trial point and weights, and counts the zeros in each. A model's weights are free of the
/// rounding that stiff penalties magnify.
pub(super) fn clean(
    at: &mut Problem,
    trend: Trend,
    may_move: bool,
    small: f64,
) -> Result<[usize; 2]> {
    let (run, [length, force], mut zeros) = (&mut *at.run, trend.typical, [0; 2]);
    let errors = [0, 1].map(|k| (trend.errors[k] / trend.typical[k]).max(NOISE).min(small));
    let vanishes = |now: f64, before: f64, typical: f64, error: f64| {
        let is_unsettled = (now - before).abs() >= UNSETTLED * now.abs();
        now != 0.0 && now.abs() <= typical * if is_unsettled { small.max(NOISE) } else { error }
    };
    run.trial.point.copy_from_slice(&run.current.point);
    for factor in at.terms.factors.with(Units::Cartesian).filter(|_| may_move) {
        for (k, j) in factor.state.clone().zip(factor.vector.clone()) {
            if vanishes(
                run.current.point[k],
                trend.previous[k],
                length * run.evaluator.scaling.factor(j),
                errors[0],
            ) {
                (run.trial.point[k], zeros[0]) = (0.0, zeros[0] + 1);
            }
        }
    }
    at.terms.bounds.iter().for_each(|bounds| bounds.confine(&mut run.trial.point, None));
    let state = parts(run.work)?.1;
    state.last.weights.copy_from_slice(&state.current.weights);
    at.dense.iter_mut().for_each(|dense| dense.write_promised_weights(&mut state.last.weights));
    for term in at.terms.penalised() {
        if !term.counts_for(state.aim) {
            state.last.weights[term.range.clone()].fill(0.0);
            continue;
        }
        for i in term.range.clone() {
            let (w, typical) = (state.last.weights[i], force / state.norm(i));
            let vanishes = [state.multipliers[i], state.current.weights[i]]
                .iter()
                .any(|&y| vanishes(w, y, typical, errors[1]));
            zeros[1] += usize::from(vanishes);
            if vanishes || w == 0.0 {
                // Below zero, a weight takes no share of what the projection adds to its group.
                state.last.weights[i] = match term.set.is_constraint() {
                    _ if term.is_signed(i) => 0.0,
                    true => -typical,
                    false => -1.0,
                };
            }
        }
        let tools = (&state.penalties[term.range.clone()], &mut state.kind_scratch[..]);
        term.project(&mut state.last.weights[term.range.clone()], tools);
    }
    Ok(zeros)
}

/// False if the trial point is outside the domain.
pub(super) fn evaluate_cleaned(at: &mut Problem, has_moved: bool) -> Flow<bool> {
    parts(at.run.work)?.1.weighting = Weighting::Given;
    let is_finite = match has_moved {
        true => at.run.evaluate_feasible_trial(Want::Both),
        false => at.weigh_current().map_err(Into::into),
    };
    parts(at.run.work)?.1.weighting = Weighting::Augmented;
    is_finite
}
