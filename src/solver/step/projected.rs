//! The paper's ball step: projected gradient with an Armijo search.

use super::interface::{BallStep, INNER_LIMIT};
use crate::linalg::vector;
use crate::solver::armijo;
use crate::solver::ball::{Ball, Placement};
use crate::solver::flow::{Ending, Flow};
use crate::solver::radius::RadiusUse;
use crate::solver::run::Run;

/// The step, by the test that ends it.
#[derive(Clone, Copy)]
pub(in crate::solver) enum Projected {
    /// The paper's test: the projected gradient step is at most this long. NaN before the first.
    ToResidual(f64),
    ToGap,
}

impl Projected {
    pub(in crate::solver) fn as_in_paper() -> Self {
        Self::ToResidual(f64::NAN)
    }
}

/// The paper's schedule, factors included. `last` is NaN for the first ball.
fn next_tolerance(run: &Run, radius: f64, last: f64) -> f64 {
    let (epsilon, slope) = (run.options.absolute_tolerance(), run.current.gradient_norm);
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
fn projected_direction(run: &mut Run, ball: &mut Ball) -> Flow<f64> {
    vector::set_scaled(run.step, -1.0, &run.current.gradient);
    let reach = ball.reach(run)?;
    if reach > ball.radius {
        ball.project(run.step, reach);
    }
    Ok(run.work.space.norm(&run.current.point, run.step)?)
}

impl BallStep for Projected {
    fn radius_use(&self) -> RadiusUse {
        RadiusUse::Exact
    }

    fn reset(&mut self) {
        if let Self::ToResidual(_) = self {
            *self = Self::as_in_paper();
        }
    }

    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        if let Self::ToResidual(tolerance) = self {
            *tolerance = next_tolerance(run, ball.radius, *tolerance);
        }
        for iteration in 0..INNER_LIMIT {
            let length = projected_direction(run, ball)?;
            let solved = match *self {
                Self::ToResidual(tolerance) => length <= tolerance,
                Self::ToGap => ball.is_solved(run) || run.is_finished(),
            };
            if solved || run.stopping.reaches_target(run.current) {
                if iteration == 0 {
                    run.record_iteration();
                }
                return Ok(Ending::Solved);
            }
            if run.stopping.is_stalled() {
                return Ok(Ending::Stalled);
            }
            let slope =
                run.work.space.inner(&run.current.point, &run.current.gradient, run.step)?;
            let place =
                |run: &mut Run| Ok((ball.place_trial(run)? != Placement::Nowhere).then_some(0.0));
            if armijo::search(run, run.current.value, slope.min(0.0), place)?.is_none() {
                return Ok(Ending::Stalled);
            }
            ball.accept_trial(run)?;
            run.finish_inner_iteration(ball.figures())?;
        }
        match *self {
            Self::ToResidual(_) => Ok(Ending::Solved),
            Self::ToGap => Ok(Ending::OutOfIterations),
        }
    }
}
