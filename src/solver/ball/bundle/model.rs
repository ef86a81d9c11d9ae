//! The step that minimises the cuts' maximum, plus a proximal term, over the ball.

use super::Bundle;
use crate::error::Result;
use crate::linalg::vector;
use crate::solver::ball::Ball;
use crate::solver::iterate::Certificate;
use crate::solver::run::Run;

impl Bundle {
    /// Sets `run.step`, updates the certificate and the gap, and returns the predicted decrease.
    pub(super) fn propose(&mut self, run: &mut Run, ball: &mut Ball) -> Result<f64> {
        if self.proximity.weight.is_nan() {
            self.proximity.weight = run.current.gradient_norm / ball.radius;
        }
        if !self.cuts.has_objective_cut() && !self.add_current_cuts(run, ball)? {
            run.step.fill(0.0);
            return Ok(0.0);
        }
        let weight = self.proximity.weight;
        self.cuts.solve(weight, 0.0, &[]);
        self.cuts.basis.expand(self.cuts.solved_slope(), run.step);
        vector::scale(run.step, -weight.recip());
        let reach = ball.reach(run)?;
        self.multiplier = 0.0;
        if !ball.make_room(reach) {
            self.step_to_boundary(run, ball, reach)?;
        }
        self.certify(run, ball)
    }

    /// With multiplier θ the step is `(θc - ĝ)/(μ + θ)`. Finds the θ that puts it on the boundary;
    /// `1/‖s - c‖` is nearly linear in θ, so secants converge fast.
    fn step_to_boundary(&mut self, run: &mut Run, ball: &mut Ball, free_reach: f64) -> Result<()> {
        let (weight, rank) = (self.proximity.weight, self.cuts.basis.rank);
        self.cuts.basis.project(
            &run.work.space,
            &run.current.point,
            &ball.to_centre,
            &mut self.centre,
        )?;
        let (mut low, mut high) = (0.0, f64::INFINITY);
        let (mut last, mut theta) =
            ((0.0, ball.radius / free_reach), weight * (free_reach / ball.radius - 1.0));
        let mut reach = free_reach;
        for _ in 0..40 {
            self.cuts.solve(weight + theta, theta, &self.centre[..rank]);
            self.cuts.basis.expand(self.cuts.solved_slope(), run.step);
            vector::add_scaled(run.step, -theta, &ball.to_centre);
            vector::scale(run.step, -(weight + theta).recip());
            (self.multiplier, reach) = (theta, ball.reach(run)?);
            let fit = ball.radius / reach;
            if fit.is_nan() || (fit - 1.0).abs() < 1e-14 || high - low < 1e-14 * theta {
                break;
            }
            *(if fit < 1.0 { &mut low } else { &mut high }) = theta;
            let secant = theta + (1.0 - fit) * (theta - last.0) / (fit - last.1);
            last = (theta, fit);
            let fallback =
                if high.is_finite() { 0.5 * (low + high) } else { 4.0 * (theta + weight) };
            theta = if secant > low && secant < high.min(100.0 * (theta + weight)) {
                secant
            } else {
                fallback
            };
        }
        if reach > ball.radius {
            ball.project(run.step, reach);
        }
        Ok(())
    }

    fn certify(&mut self, run: &mut Run, ball: &mut Ball) -> Result<f64> {
        let (slope, error) = self.cuts.aggregate();
        let certificate = Certificate { residual: vector::norm(slope), error };
        let rank = slope.len();
        self.centre[..rank].copy_from_slice(slope);
        self.cuts.basis.expand(&self.centre[..rank], &mut ball.spare);
        let (space, p) = (&run.work.space, &run.current.point);
        let inward = space.inner(p, &ball.spare, &ball.to_centre)?;
        let predicted = error - space.inner(p, &ball.spare, run.step)?;
        if !certificate.size().is_finite() {
            self.cuts.clear();
            return Ok(0.0);
        }
        if !run.meets_tolerance(run.current) || run.seeks_interior {
            run.current.certificate = certificate;
            ball.certify(run, certificate.residual, inward, error);
        }
        Ok(predicted)
    }
}
