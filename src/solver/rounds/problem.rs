//! A run on an objective with terms, with the means to look around its current point.

use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::objective::function::Want;
use crate::objective::term_state::Weighting;
use crate::objective::terms::sum::{TermSum, parts};
use crate::solver::flow::Flow;
use crate::solver::run::Run;
use crate::solver::step::dense::DenseStep;
use crate::solver::term_probes::Directions;

/// A host's flat point counts as at least this share of the largest that it has been, since it may go to zero.
const LEAST_HOST_SIZE: f64 = 1e-4;

pub(super) struct Problem<'p, 'a, 'h> {
    pub run: &'p mut Run<'a, 'h>,
    pub terms: &'p TermSum,
    pub directions: &'p mut Directions,
    /// Present while that step is in use.
    pub dense: Option<&'p mut DenseStep>,
    pub largest_host_size: &'p mut f64,
}

impl Problem<'_, '_, '_> {
    /// Whether the manifold is a host's that behaves as flat space, and so has no unit of length.
    pub(super) fn host_adds(&self) -> bool {
        self.run.evaluator.scaling.host_adds()
    }

    /// Makes the probes as long as the variables' sizes.
    pub(super) fn find_sizes(&mut self) -> Result<()> {
        self.terms.factors.sizes(&self.run.current.point, &mut self.directions.lengths);
        if self.host_adds() {
            let size = self.run.work.space.resolution(&self.run.current.point)? / f64::EPSILON;
            *self.largest_host_size = size.max(*self.largest_host_size);
            vector::scale(
                &mut self.directions.lengths,
                size.max(LEAST_HOST_SIZE * *self.largest_host_size),
            );
        }
        Ok(())
    }

    /// Shortens the probes to the unit of length of each factor that has one.
    pub(super) fn keep_unit_lengths(&mut self) {
        if !self.host_adds() {
            self.terms.factors.sizes(&self.run.current.point, self.run.step);
            let factors =
                self.terms.factors.iter().filter(|factor| factor.units != Units::Cartesian);
            for j in factors.flat_map(|factor| factor.vector.clone()) {
                self.directions.lengths[j] = self.directions.lengths[j].min(self.run.step[j]);
            }
        }
    }

    /// Replaces a vector by its magnitude in each variable. A host's coordinates are variables of their
    /// own if they behave as Cartesian ones.
    pub(super) fn take_magnitudes(&mut self, v: &mut [f64]) -> Result<()> {
        let p = &self.run.current.point;
        if self.host_adds()
            && vector::agree(&[vector::norm(v)], &[self.run.work.space.norm(p, v)?], 1e-12)
        {
            v.iter_mut().for_each(|entry| *entry = entry.abs());
            return Ok(());
        }
        self.terms.factors.take_magnitudes(p, v)
    }

    /// How far rounding moves the current point, as a share of its size.
    pub(super) fn resolution(&mut self) -> Result<f64> {
        match self.host_adds() {
            true => Ok(f64::EPSILON),
            false => {
                self.terms.factors.resolution(&mut self.run.work.space, &self.run.current.point)
            }
        }
    }

    /// The length of `run.step` in the balanced variables.
    pub(super) fn step_length(&mut self) -> Result<f64> {
        match self.run.evaluator.scaling.is_active() {
            true => Ok(self.run.evaluator.scaling.length(self.run.step)),
            false => self.run.work.space.norm(&self.run.current.point, self.run.step),
        }
    }

    /// Makes the trial the current point under new weights, with no call of the cost. False if they overflow.
    pub(super) fn weigh_current(&mut self) -> Result<bool> {
        let run = &mut *self.run;
        parts(run.work)?.1.recall_current();
        run.trial.point.copy_from_slice(&run.current.point);
        run.trial.evaluation =
            self.terms.weigh(run.work, &run.trial.point, &mut run.trial.gradient)?;
        run.trial.value = run.trial.evaluation.value;
        Ok(run.trial.value.is_finite() && run.evaluator.measure_gradient(run.work, run.trial)?)
    }

    /// Starts afresh at the current point, with its own weights if they are given.
    pub(super) fn reweigh(&mut self, weighting: Weighting) -> Result<bool> {
        let state = parts(self.run.work)?.1;
        state.weighting = weighting;
        state.last.weights.copy_from_slice(&state.current.weights);
        let is_finite = self.weigh_current()?;
        if is_finite {
            self.run.begin_at_trial();
        }
        Ok(is_finite)
    }

    /// Evaluates the trial point with no weights.
    pub(super) fn evaluate_unweighted(&mut self) -> Flow<bool> {
        let state = parts(self.run.work)?.1;
        state.weighting = Weighting::Given;
        state.last.weights.fill(0.0);
        self.run.evaluate_feasible_trial(Want::Both)
    }

    /// Moves to the trial point, which need not be near. False if it is outside the domain.
    pub(super) fn jump_to_trial(&mut self) -> Flow<bool> {
        let is_inside = self.evaluate_unweighted()?;
        if is_inside {
            self.run.begin_at_trial();
            self.dense.iter_mut().for_each(|dense| dense.forget_derivatives());
        }
        Ok(is_inside)
    }

    /// Goes back to a point that the run has had, whatever the limits.
    pub(super) fn return_to(&mut self, point: &[f64]) -> Result<()> {
        self.run.trial.point.copy_from_slice(point);
        parts(self.run.work)?.1.weighting = Weighting::Augmented;
        if self.run.evaluator.evaluate(self.run.work, self.run.trial, Want::Both)? {
            self.run.begin_at_trial();
        }
        Ok(())
    }

    pub(super) fn jump_to(&mut self, point: &[f64]) -> Flow<bool> {
        self.run.trial.point.copy_from_slice(point);
        self.jump_to_trial()
    }
}
