//! Gradient descent.

use crate::linalg::vector;
use crate::solver::armijo;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::radius::RadiusUse;
use crate::solver::run::Run;
use crate::solver::step::interface::BallStep;

pub(in crate::solver) struct GradientDescent;

impl BallStep for GradientDescent {
    fn radius_use(&self) -> RadiusUse {
        RadiusUse::None
    }

    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        vector::set_scaled(run.step, -1.0, &run.current.gradient);
        let (value, slope) = (run.current.value, -run.current.gradient_norm.powi(2));
        if armijo::search(run, value, slope, |run| Ok(run.place_trial()?.then_some(0.0)))?.is_none()
        {
            return Ok(Ending::Stalled);
        }
        ball.distance = run.work.space.norm(&run.current.point, run.step)?;
        run.accept_trial(ball.distance);
        run.record_iteration();
        Ok(Ending::Solved)
    }
}
