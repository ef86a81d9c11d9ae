//! A proved lower bound on the radius of a minimax centre, on any Hadamard manifold.
//!
//! At `p`, let a data point have the distance `d` and its gradient `u`. The logarithm is nonexpansive,
//! so the radius `R` at `exp s` has `R² ≥ d² + 2d⟨u, s⟩ + ‖s‖²`. Divide by `d`, and average with any
//! weights. If `D`, `g` and `H` are the means of `d`, `u` and `1/d`, then `R² ≥ D/H - ‖g‖²/H²`.

use super::cuts::Cut;
use super::model::Model;
use crate::linalg::simplex_qp::Role;
use crate::linalg::vector;
use crate::objective::function::Want;
use crate::solver::ball::Ball;
use crate::solver::flow::Flow;
use crate::solver::run::Run;

/// Near the answer, a point that is closer than this share of the radius gets no weight.
const NEAR_THE_RIM: f64 = 0.99;

impl Model {
    /// Replaces the cuts by exact ones at the current point, and finds the best weights for those.
    pub(super) fn radius_bound(&mut self, run: &mut Run, ball: &mut Ball) -> Flow<f64> {
        (run.work.tolerance, run.work.wants_default_tolerance) = (0.0, false);
        run.trial.point.copy_from_slice(&run.current.point);
        if !run.evaluate_feasible_trial(Want::Both)? {
            return Ok(0.0);
        }
        self.cuts.clear();
        let (radius, p) = (run.trial.value, &run.current.point);
        self.slope.copy_from_slice(&run.trial.gradient);
        let mut piece = Some(radius);
        for _ in 0..self.cuts.capacity() {
            let Some(distance) = piece.filter(|&d| d > NEAR_THE_RIM * radius) else { break };
            let cut = Cut { error: radius - distance, ..Cut::default() };
            self.cuts.add(
                &mut run.work.space,
                p,
                Role::Simplex,
                cut,
                [&mut self.slope, &mut ball.temp],
            )?;
            piece = run.evaluator.next_piece(run.work, p, &mut self.slope)?;
        }
        if !self.cuts.has_objective_cut() {
            return Ok(0.0);
        }
        self.cuts.solve(radius.recip(), 0.0, &[]);
        let (slope, mean) = self.cuts.aggregate();
        let slope = vector::norm(slope) + mean.slope_error;
        // In units of the radius. `1/d` is convex, so lies below its chord from the rim inwards.
        let shortfall = mean.error / radius;
        let (depth, reciprocal) = (1.0 - shortfall, 1.0 + shortfall / NEAR_THE_RIM);
        Ok(radius * (depth / reciprocal - slope * slope).max(0.0).sqrt())
    }
}
