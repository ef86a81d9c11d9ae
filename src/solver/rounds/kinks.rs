//! Finds the function whose kink has stalled a round. The cost and the values must have none.

use super::Search;
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::objective::term_state::Aim;
use crate::objective::terms::sum::{TermSum, parts};
use crate::solver::flow::Flow;
use crate::solver::gradient_jump;
use crate::solver::run::Run;
use crate::solver::stop::Reason;
use crate::solver::term_probes::{self, Parts};

/// Other multipliers may lead away from a kink, so a run goes on until this many rounds have stalled on one.
const KINKED_ROUNDS: u32 = 4;

/// The kink that last stalled a round.
#[derive(Clone, Copy, Default)]
pub(super) struct KinkFound {
    /// The term whose values have it, unless it is the cost's.
    pub term: Option<usize>,
    pub rounds: u32,
}

impl KinkFound {
    pub(super) fn reason(self) -> Reason {
        if self.term.is_some() { Reason::KinkInValues } else { Reason::KinkInCost }
    }
}

impl Search<'_, '_, '_> {
    /// Looks for one after a stalled or a slow round, and ends a run that keeps meeting one.
    pub(super) fn test_for_kink(&mut self) -> Flow {
        // Seen from afar, a smooth function may look like a kink.
        if self.has_gone_far() {
            return Ok(());
        }
        let before = self.at.run.evaluator.counts.value_evaluations;
        let found = self.find_kink();
        self.knowledge.kink_evaluations += self.at.run.evaluator.counts.value_evaluations - before;
        self.knowledge.kink = found?.unwrap_or(self.knowledge.kink);
        if self.knowledge.kink.rounds >= KINKED_ROUNDS {
            Err(self.knowledge.kink.reason().into())
        } else {
            Ok(())
        }
    }

    fn find_kink(&mut self) -> Flow<Option<KinkFound>> {
        let (terms, aim) = (self.at.terms, parts(self.at.run.work)?.1.aim);
        let is_cartesian = self.at.host_adds() || terms.factors.has(Units::Cartesian);
        let length =
            self.penalties.length * if is_cartesian { gradient_jump::CARTESIAN_SHARE } else { 1.0 };
        let has_cost = aim == Aim::Optimum
            && terms.smooth.as_ref().is_some_and(|smooth| smooth.properties.hosted);
        let has_callbacks = |&index: &usize| {
            terms.terms[index].host().is_some() && !terms.terms[index].has_cheap_rows()
        };
        for term in
            (0..terms.terms.len()).filter(has_callbacks).map(Some).chain(has_cost.then_some(None))
        {
            let gradient = |run: &mut Run| match term {
                Some(index) => term_gradient(run, terms, index),
                None => cost_gradient(run, terms),
            };
            if gradient_jump::lies_ahead(self.at.run, length, &mut self.ball.temp, gradient)? {
                return Ok(Some(KinkFound { term, rounds: self.knowledge.kink.rounds + 1 }));
            }
        }
        Ok(None)
    }
}

/// Writes it to the trial's, at the end of `run.step`. False if it is not finite.
fn cost_gradient(run: &mut Run, terms: &TermSum) -> Flow<bool> {
    let is_finite = term_probes::gradient_change(run, terms, Parts { smooth: true, terms: false })?;
    vector::add_scaled(&mut run.trial.gradient, 1.0, &parts(run.work)?.1.current.smooth_gradient);
    Ok(is_finite)
}

/// The same for one term, with the current weights.
fn term_gradient(run: &mut Run, terms: &TermSum, index: usize) -> Flow<bool> {
    if !term_probes::values(run, terms)? {
        return Ok(false);
    }
    let state = parts(run.work)?.1;
    state.last.weights.copy_from_slice(&state.current.weights);
    run.trial.gradient.copy_from_slice(terms.term_gradient(run.work, index, &run.trial.point)?);
    Ok(vector::all_finite(&run.trial.gradient))
}
