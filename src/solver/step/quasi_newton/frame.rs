//! The tangent space that holds the model.
//!
//! Carrying every stored vector to each new point would cost `2m` transports a step. The model
//! stays at an anchor instead, and only the step and the gradient travel. The twist that this
//! leaves is of second order, and the anchor follows once the iterate has gone some way.

use super::pairs::Pairs;
use super::preconditioner::Preconditioning;
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::solver::run::Run;

pub(super) struct Frame {
    /// Empty on a flat manifold, where vectors need no carrying.
    anchor: Vec<f64>,
    /// The current gradient at the anchor, likewise empty.
    gradient: Vec<f64>,
    /// `run.step` at the anchor, likewise empty.
    step: Vec<f64>,
    temp: Vec<f64>,
    travelled: f64,
    /// `gradient` belongs to the current point.
    pub has_gradient: bool,
}

impl Frame {
    pub(super) fn new(space: &Space) -> Result<Self> {
        let if_curved = |vector: fn(&Space) -> Result<Vec<f64>>| {
            if space.facts.is_flat() { Ok(Vec::new()) } else { vector(space) }
        };
        Ok(Self {
            anchor: if_curved(Space::new_point)?,
            gradient: if_curved(Space::new_vector)?,
            step: if_curved(Space::new_vector)?,
            temp: space.new_vector()?,
            travelled: 0.0,
            has_gradient: false,
        })
    }

    fn is_flat(&self) -> bool {
        self.anchor.is_empty()
    }

    /// Brings the frame up to the current point. A model that cannot be carried is dropped.
    pub(super) fn follow(&mut self, run: &mut Run, pairs: &mut Pairs) -> Result<()> {
        if self.is_flat() {
            return Ok(());
        }
        if pairs.len() == 0
            || self.travelled > run.work.space.facts.curvature_radius()
            || !self.has_gradient
        {
            let carried =
                run.work.space.transport(&self.anchor, &run.current.point, pairs.all_vectors());
            if in_range(carried)?.is_none() {
                pairs.clear();
            }
            self.anchor.copy_from_slice(&run.current.point);
            self.gradient.copy_from_slice(&run.current.gradient);
            (self.travelled, self.has_gradient) = (0.0, true);
        }
        Ok(())
    }

    /// The anchor, the gradient there, the place for a step, and a temporary vector.
    pub(super) fn parts<'a>(
        &'a mut self,
        gradient: &'a [f64],
        step: &'a mut [f64],
    ) -> (&'a [f64], &'a [f64], &'a mut [f64], &'a mut [f64]) {
        if self.is_flat() {
            (&self.anchor, gradient, step, &mut self.temp)
        } else {
            (&self.anchor, &self.gradient, &mut self.step, &mut self.temp)
        }
    }

    /// Multiplies the step at the anchor by the preconditioner, which acts at the current point.
    /// Returns the inner product of the step before and after.
    pub(super) fn precondition_step(
        &mut self,
        run: &mut Run,
        preconditioner: Preconditioning,
    ) -> Result<f64> {
        if !self.carry_step_out(run)? {
            return Ok(f64::NAN);
        }
        preconditioner.apply(
            &run.evaluator,
            run.work,
            [&run.current.point, run.step],
            &mut self.temp,
        )?;
        let product = run.work.space.inner(&run.current.point, run.step, &self.temp)?;
        run.step.copy_from_slice(&self.temp);
        self.carry_step_back(run).map(|()| product)
    }

    /// Sets `run.step` from the step at the anchor. False if it cannot be carried.
    pub(super) fn carry_step_out(&mut self, run: &mut Run) -> Result<bool> {
        if self.is_flat() {
            return Ok(true);
        }
        run.step.copy_from_slice(&self.step);
        Ok(in_range(run.work.space.transport(&self.anchor, &run.current.point, run.step))?
            .is_some())
    }

    /// Sets the step at the anchor from `run.step`, which has been redirected.
    pub(super) fn carry_step_back(&mut self, run: &mut Run) -> Result<()> {
        if !self.is_flat() {
            carry(
                &mut run.work.space,
                [&run.current.point, &self.anchor],
                run.step,
                &mut self.step,
            )?;
        }
        Ok(())
    }

    pub(super) fn scale_step(&mut self, run: &mut Run, factor: f64) {
        vector::scale(run.step, factor);
        vector::scale(&mut self.step, factor);
    }

    /// Leaves the centre's logarithm, carried to the anchor, in the temporary vector.
    pub(super) fn carry_centre_back(&mut self, run: &mut Run, to_centre: &[f64]) -> Result<()> {
        carry(&mut run.work.space, [&run.current.point, &self.anchor], to_centre, &mut self.temp)
    }

    /// Carries the trial gradient to the anchor, and returns its slope along the step.
    pub(super) fn trial_slope(&mut self, run: &mut Run) -> Result<f64> {
        if self.is_flat() {
            return Ok(vector::dot(run.step, &run.trial.gradient));
        }
        carry(
            &mut run.work.space,
            [&run.trial.point, &self.anchor],
            &run.trial.gradient,
            &mut self.temp,
        )?;
        run.work.space.inner(&self.anchor, &self.step, &self.temp)
    }

    /// Takes in the move just made, to a point whose [`Self::trial_slope`] was taken. Leaves the
    /// change in gradient in the temporary vector.
    pub(super) fn advance(&mut self, run: &Run, length: f64) {
        self.travelled += length;
        if self.is_flat() {
            vector::set_sum(&mut self.temp, &run.current.gradient, -1.0, &run.trial.gradient);
        } else {
            std::mem::swap(&mut self.gradient, &mut self.temp);
            vector::scale(&mut self.temp, -1.0);
            vector::add_scaled(&mut self.temp, 1.0, &self.gradient);
        }
    }
}

/// A vector that cannot be carried arrives as NaN.
fn carry(space: &mut Space, [from, to]: [&[f64]; 2], v: &[f64], out: &mut [f64]) -> Result<()> {
    out.copy_from_slice(v);
    if in_range(space.transport(from, to, out))?.is_none() {
        out.fill(f64::NAN);
    }
    Ok(())
}
