//! The paper's ball step: projected gradient with an Armijo search.

use super::{Ball, Placement};
use crate::linalg::vector;
use crate::solver::baseline::armijo;
use crate::solver::outcome::{Flow, Reason};
use crate::solver::run::{Ending, INNER_LIMIT, Run};

#[derive(Clone, Copy)]
pub(in crate::solver) enum Accuracy {
    /// The paper's test: the projected gradient step is at most this long.
    Residual(f64),
    Gap,
}

/// The paper's schedule. `last` is NaN for the first ball.
pub(in crate::solver) fn next_tolerance(run: &Run, radius: f64, last: f64) -> f64 {
    let (epsilon, slope) = (run.settings.tolerance, run.current.gradient_norm);
    let wanted = if last.is_nan() {
        epsilon.sqrt()
    } else if slope <= epsilon.sqrt() {
        0.1 * slope.min(last)
    } else {
        last
    };
    wanted.min(0.1 * radius).max(epsilon)
}

/// Sets `run.step` to `Proj(x - g) - x`, formed in the tangent space because `exp(-g)` may
/// overflow, and returns its length.
fn aim(run: &mut Run, ball: &mut Ball) -> Flow<f64> {
    vector::set_scaled(run.step, -1.0, &run.current.gradient);
    let reach = ball.reach(run)?;
    if reach > ball.radius {
        ball.project(run.step, reach);
    }
    Ok(run.work.space.norm(&run.current.point, run.step)?)
}

pub(in crate::solver) fn minimise(
    run: &mut Run,
    ball: &mut Ball,
    accuracy: Accuracy,
) -> Flow<Ending> {
    for iteration in 0..INNER_LIMIT {
        let length = aim(run, ball)?;
        let solved = match accuracy {
            Accuracy::Residual(tolerance) => length <= tolerance,
            Accuracy::Gap => ball.is_solved(run) || run.verdict().is_some(),
        };
        if solved || run.current.value <= run.settings.target_value {
            if iteration == 0 {
                run.tick();
            }
            return Ok(Ending::Solved);
        }
        if run.watch.is_stalled() {
            return Ok(Ending::Stuck);
        }
        let slope = run.work.space.inner(&run.current.point, &run.current.gradient, run.step)?;
        let place =
            |run: &mut Run| Ok((ball.place_trial(run)? != Placement::Nowhere).then_some(0.0));
        if armijo::search(run, run.current.value, slope.min(0.0), place)?.is_none() {
            return Ok(Ending::Stuck);
        }
        ball.accept_trial(run)?;
        run.finish_inner_iteration(ball)?;
    }
    match accuracy {
        Accuracy::Residual(_) => Ok(Ending::Solved),
        Accuracy::Gap => Err(Reason::InnerLimit.into()),
    }
}
