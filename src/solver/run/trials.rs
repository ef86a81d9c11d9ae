//! Places and evaluates the trial point.

use super::Run;
use crate::error::{Result, in_range};
use crate::objective::abilities::is_feasible;
use crate::objective::function::Want;
use crate::solver::flow::Flow;
use crate::solver::stopping::{Event, Symptom};

/// What lies at the end of a step that the run will not move along.
#[derive(PartialEq)]
pub(in crate::solver) enum Sample {
    Gradient,
    /// The trial's gradient holds the constraint's.
    Infeasible,
    Nothing,
}

impl Run<'_, '_> {
    /// Points the step down the gradient in the balanced variables, with about unit length.
    pub(in crate::solver) fn step_downhill(&mut self) {
        let scaling = &self.evaluator.scaling;
        let residual = scaling.norm(&self.current.gradient);
        self.step
            .iter_mut()
            .zip(&self.current.gradient)
            .for_each(|(step, g)| *step = -g / residual);
        if !self.work.space.facts.hosted {
            scaling.multiply(self.step);
            scaling.multiply(self.step);
        }
    }

    /// Puts the trial point at the end of the step. False if it cannot be represented.
    pub(in crate::solver) fn place_trial(&mut self) -> Result<bool> {
        let placed = self.work.space.exp(&self.current.point, self.step, &mut self.trial.point);
        let is_placed = self.note_range(placed)?.is_some();
        if is_placed {
            if let Some(bounds) = self.evaluator.abilities.bounds {
                bounds.confine(&mut self.trial.point, Some(self.step));
            }
            self.evaluator.scaling.record_exponential([
                &self.current.point,
                self.step,
                &self.trial.point,
            ]);
        }
        Ok(is_placed)
    }

    pub(in crate::solver) fn note_range<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        let outcome = in_range(result)?;
        if outcome.is_none() {
            self.note(Event::Met(Symptom::OutOfRange));
        }
        Ok(outcome)
    }

    /// The constraint at the trial point. Its subgradient is left in the trial's gradient.
    pub(in crate::solver) fn constraint_at_trial(&mut self) -> Result<f64> {
        self.evaluator.constraint(self.work, self.trial)
    }

    /// Evaluates the trial point if the constraint allows. False means "outside the domain".
    pub(in crate::solver) fn evaluate_trial(&mut self, want: Want) -> Flow<bool> {
        if !is_feasible(self.constraint_at_trial()?) {
            self.evaluator.infeasible_trials += 1;
            return Ok(self.note_domain(false));
        }
        self.evaluate_feasible_trial(want)
    }

    pub(in crate::solver) fn evaluate_feasible_trial(&mut self, want: Want) -> Flow<bool> {
        self.check_budget()?;
        let is_finite = self.evaluator.evaluate(self.work, self.trial, want)?;
        if self.trial.value == f64::NEG_INFINITY {
            self.note(Event::Met(Symptom::MinusInfinity));
            return Ok(false);
        }
        Ok(self.note_domain(is_finite))
    }

    /// Evaluates the end of the step, for what it shows about the current point.
    pub(in crate::solver) fn sample(&mut self) -> Flow<Sample> {
        let placed = self.work.space.exp(&self.current.point, self.step, &mut self.trial.point);
        if in_range(placed)?.is_none() {
            return Ok(Sample::Nothing);
        }
        if !is_feasible(self.constraint_at_trial()?) {
            return Ok(Sample::Infeasible);
        }
        self.check_budget()?;
        let is_finite = self.evaluator.evaluate(self.work, self.trial, Want::Both)?;
        Ok(if is_finite { Sample::Gradient } else { Sample::Nothing })
    }

    /// Takes note of the curvature along a step of this length, at whose end the gradient has the
    /// norm `slope`. It gives a scale to the cost where the space gives one to lengths.
    pub(in crate::solver) fn record_curvature(&mut self, length: f64, slope: f64, curvature: f64) {
        if let Some(unit) = self.unit_length().filter(|_| !self.evaluator.scaling.has_units()) {
            self.path.record_curvature(slope, if length <= unit { curvature * unit } else { 0.0 });
        }
    }

    /// [`Self::record_curvature`] from the growth of the gradient along the step to the trial point.
    pub(in crate::solver) fn record_trial(&mut self) -> Result<()> {
        if self.stopping.depends_on_units() && !self.evaluator.scaling.has_units() {
            let length = self.work.space.norm(&self.current.point, self.step)?;
            let slope = self.trial.gradient_norm;
            self.record_curvature(
                length,
                slope,
                (slope - self.current.gradient_norm).abs() / length,
            );
        }
        Ok(())
    }

    /// Adds the gradient to a trial point that has only its value.
    pub(in crate::solver) fn complete_trial(&mut self) -> Result<bool> {
        let is_finite = self.evaluator.add_gradient(self.work, self.trial)?;
        Ok(self.note_domain(is_finite))
    }

    fn note_domain(&mut self, is_inside: bool) -> bool {
        if !is_inside {
            self.note(Event::Met(Symptom::DomainEdge));
        }
        is_inside
    }
}
