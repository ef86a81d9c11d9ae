//! Evaluations of an objective with terms near the current point, at the end of `run.step`.

use super::flow::Flow;
use super::run::Run;
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::objective::term_state::TermState;
use crate::objective::terms::placed::PlacedTerm;
use crate::objective::terms::sum::{TermSum, parts};
use crate::runtime::memory;

/// The parts of the Lagrangian that a probe evaluates.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub smooth: bool,
    pub terms: bool,
}

/// Sets the last point's values. False if they are not all finite.
pub(super) fn values(run: &mut Run, terms: &TermSum) -> Flow<bool> {
    run.limits.check_time()?;
    if !run.place_trial()? {
        return Ok(false);
    }
    run.evaluator.counts.constraint_evaluations += 1;
    Ok(terms.evaluate_values(run.work, &run.trial.point)?)
}

/// Leaves in the trial's gradient the change in that of the Lagrangian with the current weights. False
/// if it is not finite.
pub(super) fn gradient_change(run: &mut Run, terms: &TermSum, wanted: Parts) -> Flow<bool> {
    run.limits.check_time()?;
    if !run.place_trial()? {
        return Ok(false);
    }
    let (p, change) = (&run.trial.point, &mut run.trial.gradient);
    change.fill(0.0);
    if wanted.smooth {
        run.limits.check_budget(run.evaluator.counts)?;
        run.evaluator.counts.value_evaluations += 1;
        run.evaluator.counts.gradient_evaluations += 1;
        if !terms.evaluate_smooth(run.work, p, change)?.0.is_finite() {
            return Ok(false);
        }
    }
    if wanted.terms {
        let state = parts(run.work)?.1;
        state.last.weights.copy_from_slice(&state.current.weights);
        terms.add_gradient(run.work, p, change)?;
    }
    let (space, state) = parts(run.work)?;
    if !vector::all_finite(change)
        || in_range(space.transport(p, &run.current.point, change))?.is_none()
    {
        return Ok(false);
    }
    let (smooth, whole) = (f64::from(wanted.smooth), f64::from(wanted.terms));
    vector::add_scaled(change, -whole, &state.current.gradient);
    vector::add_scaled(
        change,
        whole * state.cost_weight() - smooth,
        &state.current.smooth_gradient,
    );
    Ok(true)
}

/// Random steps from the current point that stay within the bounds.
pub(super) struct Directions {
    random: fastrand::Rng,
    /// How far a step goes in each variable.
    pub lengths: Vec<f64>,
    limits: [Vec<f64>; 2],
}

impl Directions {
    pub(super) fn new(len: usize) -> Result<Self> {
        let limits = [memory::zeros(len)?, memory::zeros(len)?];
        Ok(Self { random: fastrand::Rng::with_seed(0), lengths: memory::zeros(len)?, limits })
    }

    pub(super) fn reset(&mut self) {
        self.random.seed(0);
    }

    /// Sets `run.step` to the gradient of the values with weights of this `size` and random signs.
    pub(super) fn draw_gradient(
        &mut self,
        run: &mut Run,
        terms: &TermSum,
        size: impl Fn(&PlacedTerm, &TermState, usize) -> f64,
    ) -> Result<bool> {
        let state = parts(run.work)?.1;
        for (term, i) in
            terms.penalised().flat_map(|term| term.range.clone().map(move |i| (term, i)))
        {
            state.last.weights[i] =
                size(term, state, i) * if self.random.bool() { 1.0 } else { -1.0 };
        }
        run.step.fill(0.0);
        Ok(terms.add_gradient(run.work, &run.current.point, run.step)?.is_none())
    }

    /// Sets `run.step` to a random one of about this `share` of the lengths.
    pub(super) fn draw(&mut self, run: &mut Run, terms: &TermSum, share: f64) -> Result<()> {
        if terms.factors.has(Units::Hosted) {
            // Not every array is a host's tangent, but a sum of gradients is one.
            self.draw_gradient(run, terms, |_, state, i| {
                if state.penalties[i] > 0.0 { state.norm(i).recip() } else { 1.0 }
            })?;
            let (p, own) = (&run.current.point, &run.current.gradient);
            let ratio = run.work.space.norm(p, run.step)? / run.current.gradient_norm;
            match ratio.is_normal() {
                true => vector::add_scaled(run.step, ratio * (self.random.f64() - 0.5), own),
                false if vector::largest(own) > 0.0 => run.step.copy_from_slice(own),
                false => {}
            }
        }
        terms.factors.draw(&mut self.random, run.step, &mut self.limits[0]);
        self.fit(run, terms, share)
    }

    /// Gives `run.step` that length in every variable in which it moves.
    pub(super) fn follow_signs(
        &mut self,
        run: &mut Run,
        terms: &TermSum,
        share: f64,
    ) -> Result<()> {
        for j in terms
            .factors
            .iter()
            .filter(|factor| factor.is_flat())
            .flat_map(|factor| factor.vector.clone())
        {
            run.step[j] = if run.step[j] == 0.0 { 0.0 } else { run.step[j].signum() };
        }
        self.fit(run, terms, share)
    }

    fn fit(&mut self, run: &mut Run, terms: &TermSum, share: f64) -> Result<()> {
        let ([least, most], p) = (&mut self.limits, &run.current.point);
        terms.factors.stretch(p, &self.lengths, run.step)?;
        vector::scale(run.step, share);
        if let Some(bounds) = &terms.bounds {
            bounds.step_limits(&mut run.work.space, p, [least, most])?;
            for (step, (&least, &most)) in run.step.iter_mut().zip(least.iter().zip(&*most)) {
                *step = within(*step, [least, most]);
            }
        }
        Ok(())
    }
}

/// The `step` if it lies within the limits, or else as much of it as does in the roomier direction.
pub(super) fn within(step: f64, [least, most]: [f64; 2]) -> f64 {
    match step {
        _ if least <= step && step <= most => step,
        _ if most >= -least => step.abs().min(most),
        _ => (-step.abs()).max(least),
    }
}
