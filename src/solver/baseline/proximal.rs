//! The proximal point method: gradient descent on `f + λd²/2` around each iterate.

use crate::linalg::vector;
use crate::solver::armijo;
use crate::solver::ball::Ball;
use crate::solver::flow::{Ending, Flow};
use crate::solver::radius::RadiusUse;
use crate::solver::run::Run;
use crate::solver::step::interface::{BallStep, INNER_LIMIT};

#[derive(Default)]
pub(in crate::solver) struct ProximalPoint {
    /// The bound that each subproblem leaves for the next one's tolerance.
    tolerance: Option<f64>,
}

impl BallStep for ProximalPoint {
    fn radius_use(&self) -> RadiusUse {
        RadiusUse::None
    }

    fn reset(&mut self) {
        self.tolerance = None;
    }

    /// The tolerances follow the paper's schedule, factors included.
    fn minimise(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<Ending> {
        let (lambda, epsilon) = (run.options.proximal_parameter, run.options.absolute_tolerance());
        let wanted =
            self.tolerance.map_or(epsilon.sqrt(), |last| last.min(0.1 * run.current.gradient_norm));
        let tolerance = self.tolerance.insert(wanted.max(0.01 * epsilon));
        let mut merit = run.current.value;
        for iteration in 0..INNER_LIMIT {
            vector::set_scaled(run.step, lambda, &ball.to_centre);
            vector::add_scaled(run.step, -1.0, &run.current.gradient);
            let residual = run.work.space.norm(&run.current.point, run.step)?;
            if residual <= *tolerance || run.stopping.reaches_target(run.current) {
                *tolerance = tolerance.min(0.5 * residual);
                if iteration == 0 {
                    run.record_iteration();
                }
                break;
            }
            if run.stopping.is_stalled() {
                return Ok(Ending::Stalled);
            }
            let place = |run: &mut Run| {
                let placed = run.place_trial()? && ball.locate_trial(run)?;
                Ok(placed.then(|| 0.5 * lambda * ball.trial_distance.powi(2)))
            };
            let Some(reached) = armijo::search(run, merit, -residual * residual, place)? else {
                return Ok(Ending::Stalled);
            };
            merit = reached;
            ball.accept_trial(run)?;
            run.finish_inner_iteration(ball.figures())?;
        }
        Ok(Ending::Solved)
    }
}
