//! The proximal point method: gradient descent on `f + λd²/2` around each iterate.

use super::armijo;
use crate::linalg::vector;
use crate::solver::ball::Ball;
use crate::solver::outcome::Flow;
use crate::solver::radius::Choice;
use crate::solver::run::{Ending, INNER_LIMIT, Run};

/// `tolerance` carries the bound that each subproblem leaves for the next, and is NaN at first.
pub(in crate::solver) fn step(run: &mut Run, ball: &mut Ball, tolerance: &mut f64) -> Flow<Ending> {
    let (lambda, epsilon) = (run.settings.proximal_parameter, run.settings.tolerance);
    let wanted = match tolerance.is_nan() {
        true => epsilon.sqrt(),
        false => tolerance.min(0.1 * run.current.gradient_norm),
    };
    *tolerance = wanted.max(0.01 * epsilon);
    // A ball without a radius tracks the distance from the centre.
    ball.open(run, Choice::rigid(f64::NAN));
    let mut merit = run.current.value;
    for iteration in 0..INNER_LIMIT {
        vector::set_scaled(run.step, lambda, &ball.to_centre);
        vector::add_scaled(run.step, -1.0, &run.current.gradient);
        let residual = run.work.space.norm(&run.current.point, run.step)?;
        if residual <= *tolerance || run.current.value <= run.settings.target_value {
            *tolerance = tolerance.min(0.5 * residual);
            if iteration == 0 {
                run.tick();
            }
            break;
        }
        if run.watch.is_stalled() {
            return Ok(Ending::Stuck);
        }
        let place = |run: &mut Run| {
            let placed = run.place_trial()? && ball.locate_trial(run)?;
            Ok(placed.then(|| 0.5 * lambda * ball.trial_distance.powi(2)))
        };
        let Some(reached) = armijo::search(run, merit, -residual * residual, place)? else {
            return Ok(Ending::Stuck);
        };
        merit = reached;
        ball.accept_trial(run)?;
        run.finish_inner_iteration(ball)?;
    }
    Ok(Ending::Solved)
}
