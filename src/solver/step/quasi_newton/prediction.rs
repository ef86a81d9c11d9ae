//! Ends a run without its last evaluation, where the one before proves what that would find.

use crate::error::{Result, in_range};

use crate::objective::function::Evaluation;
use crate::solver::run::Run;

/// The most that a predicted value may be off, as a share of itself.
const VALUE_ERROR: f64 = 1e-12;

/// The function at the end of a Newton step, from its derivatives at the current point.
#[derive(Clone, Copy)]
pub(super) struct Prediction {
    value: f64,
    /// The most by which the gradient differs from the model's.
    allowance: f64,
}

impl Prediction {
    /// `None` unless the end of the `step`, where the model has this `gradient`, meets the tolerance.
    pub(super) fn new(run: &mut Run, step: &[f64], gradient: &[f64]) -> Result<Option<Self>> {
        let Some(function) = run.evaluator.abilities.predictable else { return Ok(None) };
        let tolerance = run.tolerance().residual;
        let (current, space) = (&*run.current, &mut run.work.space);
        let (length, slope) =
            (space.norm(&current.point, step)?, space.norm(&current.point, gradient)?);
        let slopes = space.inner(&current.point, &current.gradient, step)?
            + space.inner(&current.point, gradient, step)?;
        let allowance = function.prediction_error(run.work, length);
        let is_enough = slope + allowance <= tolerance
            && allowance * length <= VALUE_ERROR * current.value.abs();
        Ok(is_enough.then_some(Self { value: current.value + 0.5 * slopes, allowance }))
    }

    /// Fills in the trial point, which lies at the end of the step. False if it must be evaluated
    /// after all.
    pub(super) fn proves_trial(self, run: &mut Run, gradient: &[f64]) -> Result<bool> {
        let (Self { value, allowance }, current, trial) = (self, &*run.current, &mut *run.trial);
        trial.gradient.copy_from_slice(gradient);
        if in_range(run.work.space.transport(&current.point, &trial.point, &mut trial.gradient))?
            .is_none()
        {
            return Ok(false);
        }
        (trial.value, trial.evaluation) =
            (value, Evaluation { value, allowance, ..current.evaluation });
        run.evaluator.measure_gradient(run.work, trial)?;
        trial.certificate.balanced = trial.certificate.residual;
        Ok(run.accepts(run.trial))
    }
}
