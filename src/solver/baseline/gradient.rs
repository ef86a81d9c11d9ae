//! Gradient descent.

use super::armijo;
use crate::linalg::vector;
use crate::solver::ball::Ball;
use crate::solver::outcome::Flow;
use crate::solver::run::{Ending, Run};

pub(in crate::solver) fn step(run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
    vector::set_scaled(run.step, -1.0, &run.current.gradient);
    let (value, slope) = (run.current.value, -run.current.gradient_norm.powi(2));
    if armijo::search(run, value, slope, |run| Ok(run.place_trial()?.then_some(0.0)))?.is_none() {
        return Ok(Ending::Stuck);
    }
    run.accept_trial();
    run.tick();
    ball.distance = run.work.space.norm(&run.trial.point, run.step)?;
    Ok(Ending::Solved)
}
