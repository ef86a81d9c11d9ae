//! The search for variables in units so small that their slopes are hidden.

use super::flow::Flow;
use super::run::Run;
use super::run::trials::Sample;
use crate::linalg::vector;

/// Weak variables are moved this many times farther in each of up to `LENGTHENINGS` tries, so that
/// the function meets a distant point only if it has shown itself flat on the way there.
const LENGTHENING: f64 = 1e4;
const LENGTHENINGS: usize = 8;

/// The most times that a run rescales its variables. One may hide a still weaker one.
const RESCALINGS: u32 = 3;

/// Balances the variables if some are weak, and returns whether it did. `radius` is the last ball's.
pub(super) fn rebalance(run: &mut Run, radius: f64) -> Flow<bool> {
    let or = |first: f64, second: f64| if first > 0.0 { first } else { second };
    let reach = or(run.path.travelled(), radius);
    let decrease = or(run.path.decrease(run.current), run.current.value.abs());
    let scaling = &*run.evaluator.scaling;
    if scaling.revision >= RESCALINGS || !scaling.has_suspects() {
        return Ok(false);
    }
    if !(reach > 0.0 && decrease > 0.0 && has_weak_variables(run, reach, decrease)?) {
        return Ok(false);
    }
    run.evaluator.scaling.balance();
    run.evaluator.measure_gradient(run.work, run.current)?;
    run.path.rescale(run.evaluator.scaling.steepest());
    run.restart_stopping();
    Ok(true)
}

/// A variable may also have shown little slope because it started near its best value. So the weak
/// ones are moved downhill, at first by `reach`, until their slopes would account for `decrease`.
/// Only those that are still weak there count.
fn has_weak_variables(run: &mut Run, mut reach: f64, decrease: f64) -> Flow<bool> {
    let count = run.evaluator.scaling.weak_slopes().filter(|&slope| slope > 0.0).count();
    reach /= (count as f64).sqrt();
    for _ in 0..LENGTHENINGS {
        let (scaling, mut is_far_enough) = (&*run.evaluator.scaling, true);
        let slopes = scaling.weak_slopes().zip(&run.current.gradient).enumerate();
        for (step, (index, (slope, g))) in run.step.iter_mut().zip(slopes) {
            let length = if slope > 0.0 { (decrease / slope).min(reach) } else { 0.0 };
            // The curved coordinates move together, so that the step stays a tangent.
            let is_alone = slope == 0.0 || scaling.is_flat(index);
            *step = if is_alone { length.copysign(-g) } else { -length * (g / slope) };
            is_far_enough &= length < reach;
        }
        // Under any other metric of a host's, the sizes of coordinates say nothing about units.
        let ratio = run.work.space.norm(&run.current.point, run.step)? / vector::norm(run.step);
        if (ratio - 1.0).abs() > f64::EPSILON.sqrt() || ratio.is_nan() {
            return Ok(false);
        }
        let multiple = match run.sample()? {
            Sample::Gradient => 1.0,
            Sample::Infeasible => run.current.gradient_norm / vector::norm(&run.trial.gradient),
            Sample::Nothing => return Ok(true),
        };
        run.evaluator.scaling.record_weak(&run.trial.gradient, multiple);
        if !run.evaluator.scaling.has_suspects() {
            return Ok(false);
        }
        if is_far_enough {
            break;
        }
        reach *= LENGTHENING;
    }
    Ok(true)
}
