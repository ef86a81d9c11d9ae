//! The ball step that sees the constraints, for problems small enough to hold dense matrices.
//!
//! It minimises a model in which the values are linear, the kinks are exact, and a matrix stands for
//! the Lagrangian's curvature. The ball's multiplier θ damps the step, and follows the model's success.

mod basis;
mod derivatives;
mod local;
mod subproblem;

pub(in crate::solver) use derivatives::Shape;

use super::interface::BallStep;
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::geometry::Facts;
use crate::manifold::space::Space;
use crate::objective::function::Want;
use crate::objective::terms::sum::{TermSum, parts};
use crate::runtime::memory;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::run::Run;
use derivatives::{LOCAL_SHARE, is_rounding};
use local::Local;
use std::sync::Arc;
use subproblem::Subproblem;

/// The model is left out if it would hold more doubles than this, or more values.
const MOST_DOUBLES: usize = 1 << 23;
const MOST_VALUES: usize = 1 << 16;

/// Enough changes of the damping to cross the range of doubles.
const ATTEMPTS: usize = 60;

/// A step is taken if it gains the first share of what was predicted. The damping then rises below the
/// second share, and falls above the third.
const TAKEN: f64 = 0.01;
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;

/// A prediction is exact if it is off by less than this share.
const EXACT: f64 = 1e-3;

/// Values cannot confirm a decrease below this share of their parts, so slopes must.
const FAINT: f64 = 1e-11;

/// Slopes cannot confirm one below this share of the forces' work over the step. The damping then becomes
/// the second share of the problem's curvature.
const FORCE_ROUNDING: f64 = 2e-15;
const FIRM_DAMPING: f64 = 1e-6;

/// The step has stalled after this many faint moves that did not shrink.
const IDLE_MOVES: u32 = 2;

/// Or once this many faint trials in a round have left the domain.
const BLOCKED_TRIALS: u32 = 10;

/// A step goes at most this many units of length on the factors that have one.
const LONGEST_STEP: f64 = 20.0;

/// A derivative is found again once its error, as a change in value, is this share of the decrease.
const STALE: f64 = 0.05;

/// Differences span no less than this share of a variable's length.
const LEAST_SHARE: f64 = 1e-8;

/// The Newton steps in a subproblem, besides one for each variable, and those that find a promise.
const NEWTON_STEPS: usize = 50;
const PROMISE_STEPS: usize = 6;

/// The damping of a promise, as a share of the problem's curvature.
const PROMISE_DAMPING: f64 = 1e-15;

/// Rounding can hide a curvature from Newton's method, whose steps then gain a little each without end.
/// Such a promise counts this many times.
const CREEPING: f64 = 1e4;

pub(in crate::solver) struct DenseStep {
    terms: Arc<TermSum>,
    local: Local,
    subproblem: Subproblem,
    /// NaN until the first step in the present units.
    damping: f64,
    /// The least decrease that was predicted for a move in this round, and the moves since.
    least_decrease: f64,
    idle_moves: u32,
    blocked_trials: u32,
    /// The change in gradient over the last step, and the Hessian's prediction of it.
    change: Vec<f64>,
    predicted: Vec<f64>,
}

/// How a trial point turned out.
#[derive(Clone, Copy)]
struct Trial {
    /// The decrease over the predicted one. It is minus infinity outside the domain.
    ratio: f64,
    is_faint: bool,
}

impl DenseStep {
    /// Its size in doubles, if that is within the cap. Its matrix cannot stand for a median's kinks.
    pub(in crate::solver) fn len(facts: &Facts, terms: &TermSum) -> Option<usize> {
        let (n, rows) = (facts.coordinate_len, terms.row_count());
        if terms.has_isolated_kinks()
            || rows > MOST_VALUES
            || n.saturating_mul(n + rows) > MOST_DOUBLES
        {
            return None;
        }
        Some(Local::len(facts, rows) + Subproblem::len(n, terms)).filter(|&len| len <= MOST_DOUBLES)
    }

    pub(in crate::solver) fn new(space: &Space, terms: &Arc<TermSum>) -> Result<Self> {
        let n = space.facts.coordinate_len;
        Ok(Self {
            terms: terms.clone(),
            local: Local::new(space, terms)?,
            subproblem: Subproblem::new(n, terms)?,
            damping: f64::NAN,
            least_decrease: f64::INFINITY,
            idle_moves: 0,
            blocked_trials: 0,
            change: memory::zeros(n)?,
            predicted: memory::zeros(n)?,
        })
    }

    /// About the calls of the host that a whole solve with it makes, and its own arithmetic.
    pub(in crate::solver) fn cost(&self, shape: Shape) -> (f64, f64) {
        let (n, rows) = (self.change.len() as f64, self.terms.row_count() as f64);
        let differences = !(shape.has_affine_values
            && (shape.has_linear_cost || self.terms.has_hosted_hessian()));
        let hessians = if shape.has_affine_values && shape.has_quadratic_cost { 1.0 } else { 4.0 };
        let jacobians = if shape.has_affine_values { 1.0 } else { 10.0 };
        let calls = 10.0 + 0.4 * rows.min(n) * jacobians + f64::from(differences) * n * hessians;
        (calls, (30.0 + 0.3 * n) * (0.01 * n * n * n + rows * (0.3 * n + 50.0)))
    }

    /// Whether the values have proved affine and the cost quadratic, so far.
    pub(in crate::solver) fn is_exact(&self) -> bool {
        let shape = self.local.derivatives.shape;
        shape.has_affine_values && shape.has_quadratic_cost
    }

    /// Starts on a problem of this shape.
    pub(in crate::solver) fn start(&mut self, shape: Shape) {
        self.local.start(shape);
        self.damping = f64::NAN;
    }

    /// Gives the variables the units that the derivatives at the current point show. `length` is the
    /// problem's, in the present units.
    pub(in crate::solver) fn balance(&mut self, run: &mut Run, length: f64) -> Flow {
        let revision = run.evaluator.scaling.revision;
        self.local.balance(run, &mut self.subproblem, length)?;
        if run.evaluator.scaling.revision != revision {
            self.damping = f64::NAN;
        }
        Ok(())
    }

    /// Takes the problem's length in the new units, and about how much its value varies over that.
    pub(in crate::solver) fn set_scales(&mut self, length: f64, variation: f64) {
        (self.local.length, self.local.variation) = (length, variation);
    }

    /// Takes a better idea of the shape. True if the Hessian could now improve the units.
    pub(in crate::solver) fn take_shape(&mut self, shape: Shape) -> bool {
        self.local.take_shape(shape)
    }

    /// Takes note that the Lagrangian has other parts from now on.
    pub(in crate::solver) fn forget_hessian(&mut self) {
        (self.local.has_hessian, self.damping) = (false, f64::NAN);
    }

    /// Takes note that the run has moved to another point by other means.
    pub(in crate::solver) fn forget_derivatives(&mut self) {
        let shape = self.local.derivatives.shape;
        self.local.has_jacobian &= shape.has_affine_values;
        self.local.has_hessian &= shape.has_affine_values && shape.has_quadratic_cost;
    }

    /// For each penalised value, `|J|` times the sizes of the variables, and for each flat variable, `|J|ᵀ|w|`.
    pub(in crate::solver) fn raise_magnitudes(
        &mut self,
        run: &mut Run,
        sizes: &[f64],
        forces: &mut [f64],
    ) -> Flow {
        self.local.raise_magnitudes(run, sizes, forces)
    }

    /// Writes the norm of each penalised value's gradient, in the balanced variables.
    pub(in crate::solver) fn row_norms(&mut self, run: &mut Run) -> Flow {
        self.local.row_norms(run)
    }

    /// The decrease that the model promises with next to no damping.
    pub(in crate::solver) fn promise(&mut self, run: &mut Run) -> Flow<f64> {
        self.local.refresh(run, &mut self.subproblem)?;
        let model = self.local.model(PROMISE_DAMPING * self.local.curvature());
        self.subproblem.solve(model, (PROMISE_STEPS, 0.0), &run.limits)?;
        Ok(self.subproblem.decrease(model)
            * if self.subproblem.is_creeping { CREEPING } else { 1.0 })
    }

    /// Writes the weights that go with the last promise, for the penalised values.
    pub(in crate::solver) fn write_promised_weights(&mut self, weights: &mut [f64]) {
        self.subproblem.write_weights(self.local.model(0.0), weights);
    }

    /// Sets `run.step` to the model's minimiser.
    fn solve(&mut self, run: &mut Run) -> Flow {
        let most = NEWTON_STEPS + self.change.len();
        self.subproblem.solve(
            self.local.model(self.damping),
            (most, FAINT * FAINT * self.local.variation),
            &run.limits,
        )?;
        self.local.basis.to_vector(&self.subproblem.step, run.step);
        Ok(())
    }

    /// The damping at which a step like the last would cost its `decrease`.
    fn damping_for(&self, decrease: f64) -> f64 {
        decrease / self.subproblem.square_length(&self.local.metric)
    }

    /// How many times longer `run.step` is than it may be.
    fn excess(&self, run: &mut Run, ball: &mut Ball) -> Result<f64> {
        let length = run.work.space.norm(&run.current.point, run.step)?;
        let excess = self.local.curved_length(run, &self.subproblem.step) / LONGEST_STEP;
        Ok(excess.max(length / ball.widest()))
    }

    /// Whether the rounding of the forces explains the `decrease`, as it does along a face of minimisers.
    fn rounding_explains(&self, run: &Run, decrease: f64) -> bool {
        let is_faint = decrease <= self.noise(run);
        is_faint && decrease <= FORCE_ROUNDING * self.local.gross_work(&self.subproblem.step)
    }

    /// The least decrease that values can confirm.
    fn noise(&self, run: &Run) -> f64 {
        FAINT * (run.current.value.abs() + self.local.variation)
    }

    /// Evaluates the placed trial point.
    fn try_trial(&mut self, run: &mut Run, decrease: f64) -> Flow<Trial> {
        let noise = self.noise(run);
        let mut trial = Trial { ratio: f64::NEG_INFINITY, is_faint: decrease <= noise };
        if !run.evaluate_trial(Want::Both)? {
            return Ok(trial);
        }
        let fall = run.current.value - run.trial.value;
        trial.ratio = fall / decrease;
        if trial.is_faint && fall >= -noise && self.gradient_at_trial(run, false)? {
            let slope = vector::dot(&self.change, &self.subproblem.step);
            let error = slope - self.subproblem.last_slope(self.local.model(self.damping));
            trial.ratio = 1.0 - 0.5 * error / decrease;
        }
        Ok(trial)
    }

    /// Puts the trial's gradient in `change`, carried to the current point. With `as_change` it subtracts the
    /// gradient that its weights give there.
    fn gradient_at_trial(&mut self, run: &mut Run, as_change: bool) -> Result<bool> {
        let (is_affine, (space, state)) =
            (self.local.derivatives.shape.has_affine_values, parts(run.work)?);
        let (v, cost_weight) = (&mut self.local.vector, state.cost_weight());
        match as_change && is_affine {
            true => vector::set_scaled(v, cost_weight, &state.last.smooth_gradient),
            false => v.copy_from_slice(&state.last.gradient),
        }
        if in_range(space.transport(&run.trial.point, &run.current.point, v))?.is_none() {
            return Ok(false);
        }
        if as_change {
            vector::add_scaled(v, -cost_weight, &state.current.smooth_gradient);
        }
        if as_change && !is_affine {
            vector::scale(v, -1.0);
            self.terms.add_gradient(run.work, &run.current.point, v)?;
            vector::scale(v, -1.0);
        }
        self.local.basis.to_coordinates(v, &mut self.change)?;
        Ok(vector::all_finite(&self.change))
    }

    /// Solves again with the values' own curvature along the step, which would otherwise make a short
    /// step look poor under stiff penalties.
    fn try_corrected(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        decrease: f64,
    ) -> Flow<Option<Trial>> {
        self.local.correct_values(run, &self.subproblem.changes)?;
        self.solve(run)?;
        if self.excess(run, ball)? > 1.0 || !run.place_trial()? {
            return Ok(None);
        }
        self.try_trial(run, decrease).map(Some)
    }

    /// Compares the derivatives with what the step to the trial point has shown.
    fn check_derivatives(&mut self, run: &mut Run, decrease: f64, trial: Trial) -> Result<()> {
        let (state, shape) = (parts(run.work)?.1, &mut self.local.derivatives.shape);
        vector::set_sum(
            &mut self.local.vector,
            &state.last.smooth_gradient,
            -1.0,
            &state.current.smooth_gradient,
        );
        if shape.has_linear_cost
            && !is_rounding(&self.terms, &self.local.vector, &state.current.smooth_gradient)
        {
            (shape.has_linear_cost, shape.has_quadratic_cost, self.local.has_hessian) =
                (false, false, false);
        }
        if trial.is_faint && (trial.ratio - 1.0).abs() < POOR {
            return Ok(());
        }
        if self.local.value_error(run, &self.subproblem.changes)? > STALE * STALE * decrease {
            self.local.has_jacobian = false;
            self.local.derivatives.shape.has_affine_values &= trial.is_faint;
        }
        if !self.gradient_at_trial(run, true)? {
            return Ok(());
        }
        let (step, metric) = (&self.subproblem.step, &self.local.metric);
        self.local.derivatives.multiply(step, &mut self.predicted);
        let errors = self.change.iter().zip(&self.predicted).zip(metric);
        let error =
            vector::norm_of(errors.map(|((found, predicted), m)| (found - predicted) / m.sqrt()));
        let size =
            vector::norm_of(self.change.iter().zip(metric).map(|(found, m)| found / m.sqrt()));
        let (derivatives, length) =
            (&mut self.local.derivatives, self.subproblem.square_length(metric).sqrt());
        let is_known = derivatives.shape.has_affine_values && derivatives.shape.has_quadratic_cost;
        if is_known && (trial.is_faint || (trial.ratio - 1.0).abs() < POOR)
            || error <= EXACT * EXACT * size
        {
            return Ok(());
        }
        derivatives.shape.has_quadratic_cost &= !is_known;
        derivatives.shape.has_affine_values &= !(is_known && derivatives.shape.has_linear_cost);
        derivatives.update_hessian(step, &self.predicted, &self.change);
        if error * length > STALE * decrease && error > STALE * size {
            self.local.doubt_hessian(self.step_share());
        }
        Ok(())
    }

    fn accept(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        decrease: f64,
        trial: Trial,
    ) -> Flow<Ending> {
        let is_damped = self.damping > EXACT * self.damping_for(decrease);
        self.check_derivatives(run, decrease, trial)?;
        ball.widen_fully_to(run.work.space.norm(&run.current.point, run.step)?);
        if !ball.locate_trial(run)? {
            return Ok(Ending::Stalled);
        }
        ball.accept_trial(run)?;
        self.local.note_move();
        self.damping = match trial.ratio {
            ..POOR => (2.0 * self.damping).max(self.damping_for(POOR * decrease)),
            // Damping that no longer shortens the step would only make its equations singular.
            _ if !is_damped && !trial.is_faint => self.damping,
            ratio if (ratio - 1.0).abs() < EXACT => 0.01 * self.damping,
            // Otherwise rounding would drive ever longer steps along a face of minimisers.
            _ if trial.is_faint && (trial.ratio - 1.0).abs() > STALE => 4.0 * self.damping,
            ..GOOD => self.damping,
            _ => 0.2 * self.damping,
        }
        .max(f64::EPSILON.powi(4) * self.local.curvature());
        let is_idle = trial.is_faint && !is_damped && decrease > POOR * self.least_decrease;
        self.idle_moves = if is_idle { self.idle_moves + 1 } else { 0 };
        self.least_decrease = self.least_decrease.min(decrease);
        run.finish_inner_iteration(ball.figures())?;
        Ok(if self.idle_moves >= IDLE_MOVES { Ending::Stalled } else { Ending::Solved })
    }

    /// The step's length as a share of the variables' own, within the range that differences may span.
    fn step_share(&self) -> f64 {
        self.local.relative_length(&self.subproblem.step).clamp(LEAST_SHARE, LOCAL_SHARE)
    }

    /// Mends the model after a step that failed, or else damps it. False if only rounding is to blame.
    fn reject(&mut self, decrease: f64, trial: Trial) -> bool {
        if trial.ratio.is_finite() && self.local.renew_after_failure(self.step_share()) {
            return true;
        }
        let error = (1.0 - trial.ratio).min(10.0);
        self.damping = (4.0 * self.damping).max(self.damping_for(error * decrease));
        self.idle_moves += u32::from(trial.is_faint && trial.ratio.is_finite());
        self.blocked_trials += u32::from(trial.is_faint && !trial.ratio.is_finite());
        self.idle_moves <= IDLE_MOVES && self.blocked_trials <= BLOCKED_TRIALS
    }
}

impl BallStep for DenseStep {
    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        let mut has_failed = false;
        for _ in 0..ATTEMPTS {
            self.local.refresh(run, &mut self.subproblem)?;
            if self.damping.is_nan() {
                let slope = run.current.certificate.balanced / self.local.length;
                self.damping = POOR * slope.min(self.local.curvature());
            }
            self.solve(run)?;
            let decrease = self.subproblem.decrease(self.local.model(self.damping));
            let excess = self.excess(run, ball)?;
            if excess > 1.0 {
                self.damping =
                    (2.0 * self.damping).max(self.damping_for(POOR * excess.min(1e6) * decrease));
                continue;
            }
            if decrease.is_nan() || decrease <= 0.0 || self.rounding_explains(run, decrease) {
                // More damping may leave a shorter step that is real.
                let firm = FIRM_DAMPING * self.local.curvature();
                if std::mem::replace(&mut self.damping, firm) >= firm || has_failed {
                    break;
                }
                has_failed = true;
                continue;
            }
            let is_placed = run.place_trial()?;
            if is_placed && run.trial.point == run.current.point {
                if has_failed || self.damping <= EXACT * self.damping_for(decrease) {
                    break;
                }
                self.damping *= EXACT;
                continue;
            }
            let mut trial = match is_placed {
                true => self.try_trial(run, decrease)?,
                false => Trial { ratio: f64::NEG_INFINITY, is_faint: false },
            };
            let is_curved = !self.local.derivatives.shape.has_affine_values;
            if is_curved && trial.ratio.is_finite() && trial.ratio < POOR && !trial.is_faint {
                trial = self
                    .try_corrected(run, ball, decrease)?
                    .unwrap_or(Trial { ratio: -1.0, ..trial });
            }
            if trial.ratio >= TAKEN {
                return self.accept(run, ball, decrease, trial);
            }
            has_failed = true;
            if !self.reject(decrease, trial) {
                break;
            }
        }
        Ok(Ending::Stalled)
    }

    fn resume(&mut self) {
        (self.least_decrease, self.idle_moves, self.blocked_trials) = (f64::INFINITY, 0, 0);
    }
}
