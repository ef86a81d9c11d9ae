//! Calls the function and its constraint, and counts the calls.

use super::iterate::{Certificate, Iterate};
use super::outcome::Counts;
use super::scaling::Scaling;
use crate::error::Result;
use crate::objective::abilities::Abilities;
use crate::objective::function::{Function, Want};
use crate::objective::workspace::{Properties, Workspace};

pub(super) struct Evaluator<'a> {
    function: &'a dyn Function,
    pub abilities: Abilities<'a>,
    pub properties: Properties,
    pub counts: &'a mut Counts,
    pub scaling: &'a mut Scaling,
    /// The last evaluation, to which Hessian products and pieces refer, was at the current point.
    pub is_at_current: bool,
    /// Trial points refused by the constraint.
    pub infeasible_trials: u64,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(
        function: &'a dyn Function,
        counts: &'a mut Counts,
        scaling: &'a mut Scaling,
    ) -> Self {
        Self {
            function,
            abilities: function.abilities(),
            properties: function.properties(),
            counts,
            scaling,
            is_at_current: false,
            infeasible_trials: 0,
        }
    }

    /// The constraint, or minus infinity if there is none. Its subgradient replaces the gradient.
    pub(super) fn constraint(&mut self, work: &mut Workspace, at: &mut Iterate) -> Result<f64> {
        let Some(domain) = self.abilities.constraint else { return Ok(f64::NEG_INFINITY) };
        self.counts.constraint_evaluations += 1;
        domain.constraint(work, &at.point, &mut at.gradient)
    }

    /// Fills in what is wanted at a feasible point. False if it is not finite.
    pub(super) fn evaluate(
        &mut self,
        work: &mut Workspace,
        at: &mut Iterate,
        want: Want,
    ) -> Result<bool> {
        self.is_at_current = false;
        self.counts.value_evaluations += u64::from(want != Want::Gradient);
        let evaluation = self.function.evaluate(work, &at.point, want, &mut at.gradient);
        let took_gradient =
            want != Want::Value && !evaluation.as_ref().is_ok_and(|found| !found.has_gradient);
        self.counts.gradient_evaluations += u64::from(self.properties.joint || took_gradient);
        at.evaluation = evaluation?;
        if want != Want::Gradient {
            at.value = at.evaluation.value;
        }
        Ok(at.value.is_finite() && (want == Want::Value || self.measure_gradient(work, at)?))
    }

    /// Adds the gradient to a point that has only its value.
    pub(super) fn add_gradient(&mut self, work: &mut Workspace, at: &mut Iterate) -> Result<bool> {
        if !at.evaluation.has_gradient {
            return self.evaluate(work, at, Want::Gradient);
        }
        self.counts.gradient_evaluations += u64::from(!self.properties.joint);
        self.measure_gradient(work, at)
    }

    /// The next piece of a maximum that was last evaluated at `p`, if there is one.
    pub(super) fn next_piece(
        &self,
        work: &mut Workspace,
        p: &[f64],
        gradient: &mut [f64],
    ) -> Result<Option<f64>> {
        self.abilities.pieces.map_or(Ok(None), |pieces| pieces.next_piece(work, p, gradient))
    }

    /// Gives a point the certificate of its own gradient. False if that is not finite.
    pub(super) fn measure_gradient(&self, work: &mut Workspace, at: &mut Iterate) -> Result<bool> {
        let norm = work.space.norm(&at.point, &at.gradient)?;
        let balanced =
            if self.scaling.is_active() { self.scaling.norm(&at.gradient) } else { norm };
        at.gradient_norm = norm;
        let residual = norm + at.evaluation.allowance;
        at.certificate =
            Certificate { residual, error: at.evaluation.error, balanced, rounding: 0.0 };
        Ok(norm.is_finite())
    }
}
