//! Evaluations around a stalled point, which tell whether its gradient is only noise.

use super::flow::Flow;
use super::run::Run;
use super::run::trials::Sample;
use crate::linalg::vector;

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

/// The balanced norm of the gradient at `length` downhill, in residuals.
fn growth_at(run: &mut Run, length: f64) -> Flow<Option<f64>> {
    let residual = run.evaluator.scaling.norm(&run.current.gradient);
    run.step_downhill();
    vector::scale(run.step, length / vector::norm(run.step));
    let is_finite = run.sample()? == Sample::Gradient;
    Ok(is_finite.then(|| run.evaluator.scaling.norm(&run.trial.gradient) / residual))
}

/// If a smooth function's gradient is no larger than its own noise, which comes from the rounding
/// of the point and of the function's terms: the distance at which it far exceeds that. The
/// search reaches from the `resolution` of the point to the distance `farthest`.
pub(super) fn find(
    run: &mut Run,
    [resolution, farthest]: [f64; 2],
    temp: &mut [f64],
) -> Flow<Option<f64>> {
    let mut length = if resolution > 0.0 { resolution } else { f64::EPSILON * farthest };
    let (mut short, mut long, mut is_jump) = (0.0, f64::INFINITY, false);
    for attempt in 0..BRACKETING_TRIES {
        if length > farthest {
            break;
        }
        let growth = growth_at(run, length)?;
        match growth {
            Some(growth) if growth < GROWTH[0] => short = length,
            Some(growth) if growth <= GROWTH[1] => {
                return Ok(is_rough(run, length, growth, temp)?.then_some(length));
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
fn is_rough(run: &mut Run, length: f64, growth: f64, temp: &mut [f64]) -> Flow<bool> {
    let residual = run.evaluator.scaling.norm(&run.current.gradient);
    for baseline in BASELINES {
        temp.fill(0.0);
        let mut last = growth;
        for (along, weight) in [(0.0, 1.0 - GOLDEN), (GOLDEN, -1.0), (1.0, GOLDEN)] {
            let Some(found) = growth_at(run, length * (1.0 + along * baseline / growth))? else {
                return Ok(false);
            };
            vector::add_scaled(temp, weight, &run.trial.gradient);
            last = found;
        }
        let deviation = run.evaluator.scaling.norm(temp) / residual;
        // Even an exponential bends by only an eighth of the second term.
        let change = (last - growth).abs();
        if deviation >= LEAST_NOISE.max(change * change / growth) || change <= UNCHANGED * baseline
        {
            return Ok(true);
        }
    }
    Ok(false)
}
