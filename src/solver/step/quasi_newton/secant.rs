//! Turns a move into a pair for the model.

use super::frame::Frame;
use super::pairs::{Metric, Pairs};
use crate::error::Result;
use crate::linalg::vector;
use crate::solver::ball::Ball;
use crate::solver::run::Run;

/// A change in slope below this share of the gradient's norm is rounding.
const LEAST_CURVATURE: f64 = 1e-15;

/// Values refine a pair's curvature only if that is this many times their noise, which keeps three
/// digits of the correction.
const SIGNAL_TO_NOISE: f64 = 1e3;

/// Values usually carry this share of the worst rounding that the stall detector allows for.
const USUAL_ROUNDING: f64 = 1e-4;

/// A smaller correction is left out, so that the pairs of a quadratic stay exact.
const LEAST_CORRECTION: f64 = 3e-3;

/// A point beyond this share of the radius is on the boundary.
const ON_BOUNDARY: f64 = 0.999;

/// Stores the pair of the move just made, which had this `length`. False if it shows no curvature.
pub(super) fn store_pair(
    run: &mut Run,
    ball: &Ball,
    frame: &mut Frame,
    pairs: &mut Pairs,
    length: f64,
) -> Result<bool> {
    frame.advance(run, length);
    let (point, gradient, step, change) = frame.parts(&run.current.gradient, run.step);
    let metric = Metric { space: &run.work.space, point };
    let mut curvature = metric.inner(step, change)?;

    let scaling = &run.evaluator.scaling;
    let steepest_slope = if scaling.is_active() {
        scaling.length(step) * scaling.norm(gradient)
    } else {
        length * run.current.gradient_norm
    };
    let is_curved = curvature > LEAST_CURVATURE * steepest_slope;
    // On leaving a kink, the change in gradient is the kink's.
    if !is_curved || run.trial.evaluation.on_kink.is_some() {
        return Ok(false);
    }
    if curvature
        > SIGNAL_TO_NOISE
            * run.noise.level().max(USUAL_ROUNDING * run.noise.rounding(run.current.value))
    {
        let rise = run.current.value - run.trial.value;
        let factor = end_curvature(metric.inner(step, gradient)? - rise, curvature);
        if (factor - 1.0).abs() > LEAST_CORRECTION {
            vector::scale(change, factor);
            curvature *= factor;
        }
    }
    // Steps from boundary to boundary are nearly parallel, and are better left as they are.
    if ball.can_widen() || ball.distance < ON_BOUNDARY * ball.radius {
        curvature = pairs.conjugate(metric, step, change, curvature)?;
    }
    let change_norm = run.work.space.norm(point, change)?;
    let scale = curvature / change_norm / change_norm;
    if scale.is_normal() {
        pairs.push(step, change, curvature);
        pairs.scale = scale;
        run.record_curvature(length, run.current.gradient_norm, scale.recip());
    }
    Ok(scale.is_normal())
}

/// The curvature at the end of a step relative to its `mean`, from the cubic through both ends'
/// values and slopes. `slack` is the last slope less the rise.
fn end_curvature(slack: f64, mean: f64) -> f64 {
    (6.0 * slack / mean - 2.0).clamp(0.5, 1.5)
}
