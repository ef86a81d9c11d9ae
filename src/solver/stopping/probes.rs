//! Evaluations around the current point that gather evidence for a verdict.

use super::limits::Limits;
use crate::error::in_range;
use crate::linalg::vector;
use crate::objective::abilities::is_feasible;
use crate::objective::function::Want;
use crate::objective::workspace::Workspace;
use crate::solver::evaluator::Evaluator;
use crate::solver::iterate::{Best, Iterate};
use crate::solver::outcome::Flow;

/// Weak variables are moved this many times farther in each of up to `LENGTHENINGS` tries, so that
/// the function meets a distant point only if it has shown itself flat on the way there.
const LENGTHENING: f64 = 1e4;
const LENGTHENINGS: usize = 8;

/// Noise is measured where the gradient has grown to this many residuals. That is far enough from
/// the current point for a kink there not to pass for noise.
const GROWTH: [f64; 2] = [1e4, 1e5];

/// The tries to find that place, which cross any range of doubles and then bisect it.
const BRACKETING_TRIES: usize = 40;

/// A bracket this narrow around a tenfold growth holds a jump.
const NARROW: f64 = 1.01;

/// The changes in gradient, in residuals, over which its straightness is tested.
const BASELINES: [f64; 5] = [3.0, 12.0, 48.0, 192.0, 768.0];

/// Noise of this share of the residual explains it: one sample falls short of the worst,
/// and steps stall some way above it.
const LEAST_NOISE: f64 = 0.03;

/// A gradient that changes by less than this share of a baseline is on one step of a staircase.
const UNCHANGED: f64 = 0.01;

/// The inner point of a baseline. It is irrational, so that it cannot keep step with a staircase.
const GOLDEN: f64 = 0.381_966_011_250_105;

/// The parts of a run that a probe uses. It overwrites the trial point and the two vectors.
pub(in crate::solver) struct Probe<'r, 'a> {
    pub evaluator: &'r mut Evaluator<'a>,
    pub work: &'r mut Workspace,
    pub current: &'r mut Iterate,
    pub trial: &'r mut Iterate,
    pub best: &'r mut Best,
    pub step: &'r mut [f64],
    pub temp: &'r mut [f64],
}

/// What lies at the end of a step.
#[derive(PartialEq)]
enum Sample {
    Gradient,
    /// The trial's gradient holds the constraint's.
    Infeasible,
    Nothing,
}

impl Probe<'_, '_> {
    /// Makes the best point the current one again, with its gradient.
    pub(super) fn return_to_best(&mut self, limits: &Limits) -> Flow {
        if self.best.figures.is_some() {
            limits.check_budget(self.evaluator)?;
            self.trial.point.copy_from_slice(&self.best.point);
            if self.evaluator.evaluate(self.work, self.trial, Want::Both)? {
                std::mem::swap(self.current, self.trial);
                (self.best.figures, self.evaluator.is_at_current) = (None, true);
            }
        }
        Ok(())
    }

    fn sample(&mut self, limits: &Limits) -> Flow<Sample> {
        let placed = self.work.space.exp(&self.current.point, self.step, &mut self.trial.point);
        if in_range(placed)?.is_none() {
            return Ok(Sample::Nothing);
        }
        if !is_feasible(self.evaluator.constraint(self.work, self.trial)?) {
            return Ok(Sample::Infeasible);
        }
        limits.check_budget(self.evaluator)?;
        let is_finite = self.evaluator.evaluate(self.work, self.trial, Want::Both)?;
        Ok(if is_finite { Sample::Gradient } else { Sample::Nothing })
    }

    /// Whether some variables are in units so small that their slopes are hidden.
    ///
    /// A variable may also have shown little slope because it started near its best value. So the
    /// weak ones are moved downhill, at first by `reach`, until their slopes would account for
    /// `decrease`. Only those that are still weak there count.
    pub(super) fn has_weak_variables(
        &mut self,
        limits: &Limits,
        mut reach: f64,
        decrease: f64,
    ) -> Flow<bool> {
        let count = self.evaluator.scaling.weak_slopes().filter(|&slope| slope > 0.0).count();
        if count == 0 || !(reach > 0.0 && decrease > 0.0) {
            return Ok(false);
        }
        reach /= (count as f64).sqrt();
        for _ in 0..LENGTHENINGS {
            let mut is_far_enough = true;
            let slopes = self.evaluator.scaling.weak_slopes().zip(&self.current.gradient);
            for (step, (slope, g)) in self.step.iter_mut().zip(slopes) {
                *step = if slope > 0.0 { (decrease / slope).min(reach).copysign(-g) } else { 0.0 };
                is_far_enough &= step.abs() < reach;
            }
            if !self.step_is_in_orthonormal_coordinates()? {
                return Ok(false);
            }
            let multiple = match self.sample(limits)? {
                Sample::Gradient => 1.0,
                Sample::Infeasible => {
                    self.current.gradient_norm / vector::norm(&self.trial.gradient)
                }
                Sample::Nothing => return Ok(true),
            };
            self.evaluator.scaling.record_weak(&self.trial.gradient, multiple);
            if self.evaluator.scaling.weak_slopes().all(|slope| slope == 0.0) {
                return Ok(false);
            }
            if is_far_enough {
                break;
            }
            reach *= LENGTHENING;
        }
        Ok(true)
    }

    /// Under any other metric of a host's, the sizes of coordinates say nothing about units.
    fn step_is_in_orthonormal_coordinates(&mut self) -> Flow<bool> {
        let ratio = self.work.space.norm(&self.current.point, self.step)? / vector::norm(self.step);
        Ok((ratio - 1.0).abs() <= f64::EPSILON.sqrt())
    }

    /// The balanced norm of the gradient at `length` downhill, in residuals.
    fn growth(&mut self, limits: &Limits, length: f64) -> Flow<Option<f64>> {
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
        vector::scale(self.step, length / vector::norm(self.step));
        let is_finite = self.sample(limits)? == Sample::Gradient;
        Ok(is_finite.then(|| self.evaluator.scaling.norm(&self.trial.gradient) / residual))
    }

    /// If a smooth function's gradient is no larger than its own noise, which comes from the rounding
    /// of the point and of the function's terms: the distance at which it far exceeds that. The
    /// search reaches from the `resolution` of the point to the `size` of the problem, or to 1.
    pub(super) fn find_noise(
        &mut self,
        limits: &Limits,
        resolution: f64,
        size: f64,
    ) -> Flow<Option<f64>> {
        let mut length = if resolution > 0.0 { resolution } else { f64::EPSILON * size };
        let (mut short, mut long, mut is_jump) = (0.0, f64::INFINITY, false);
        for attempt in 0..BRACKETING_TRIES {
            if length > size.max(1.0) {
                break;
            }
            let growth = self.growth(limits, length)?;
            match growth {
                Some(growth) if growth < GROWTH[0] => short = length,
                Some(growth) if growth <= GROWTH[1] => {
                    return Ok(self.is_rough(limits, length, growth)?.then_some(length));
                }
                _ => (long, is_jump) = (length, growth.is_some()),
            }
            if long <= NARROW * short {
                return Ok(is_jump.then_some(long));
            }
            let stride = 4.0 * (1 + attempt) as f64;
            length = if short == 0.0 {
                long / stride
            } else {
                (short * stride).min(short.sqrt() * long.sqrt())
            };
        }
        Ok(None)
    }

    /// Whether the gradient just beyond `length`, where it has this `growth`, strays from a straight
    /// line by about a residual.
    fn is_rough(&mut self, limits: &Limits, length: f64, growth: f64) -> Flow<bool> {
        let residual = self.evaluator.scaling.norm(&self.current.gradient);
        for baseline in BASELINES {
            self.temp.fill(0.0);
            let mut last = growth;
            for (along, weight) in [(0.0, 1.0 - GOLDEN), (GOLDEN, -1.0), (1.0, GOLDEN)] {
                let Some(found) =
                    self.growth(limits, length * (1.0 + along * baseline / growth))?
                else {
                    return Ok(false);
                };
                vector::add_scaled(self.temp, weight, &self.trial.gradient);
                last = found;
            }
            let deviation = self.evaluator.scaling.norm(self.temp) / residual;
            // Even an exponential bends by only an eighth of the second term.
            let change = (last - growth).abs();
            if deviation >= LEAST_NOISE.max(change * change / growth)
                || change <= UNCHANGED * baseline
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
