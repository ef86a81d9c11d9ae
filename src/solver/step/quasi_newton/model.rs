//! The quadratic model of a smooth objective, and its minimiser over the ball.
//!
//! Its curvature comes from the moves so far, or from Hessian products at the current point.

use super::boundary::Boundary;
use super::face::Face;
use super::frame::Frame;
use super::newton::Newton;
use super::pairs::{Metric, Pairs};
use super::preconditioner::Preconditioning;
use super::prediction::Prediction;
use super::secant;
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::workspace::Properties;
use crate::solver::ball::Ball;
use crate::solver::flow::Flow;
use crate::solver::run::Run;
use crate::solver::scaling::Scaling;

/// How much longer the next step is after one along which the slope did not change.
const EXTRAPOLATION: f64 = 10.0;

/// How much longer the next try is after a step that rounding swallowed.
const LENGTHENING: f64 = 1e3;

/// The relative amount by which the model's own boundary step may overshoot through rounding.
const BOUNDARY_ROUNDING: f64 = 1e-9;

/// A step is found again if clipping it to the bounds leaves less than this share of its slope.
const KEPT_SLOPE: f64 = 0.5;

pub(super) struct Model {
    pairs: Pairs,
    boundary: Boundary,
    pub frame: Frame,
    face: Option<Face>,
    newton: Option<Newton>,
    preconditioner: Preconditioning,
    trusts_hessian: bool,
    trusts_preconditioner: bool,
    is_ill_conditioned: bool,
    was_on_kink: bool,
    /// The decrease that a preconditioned step should promise while there are no pairs to scale it.
    /// NaN at first.
    planned_decrease: f64,
    /// The ball did not hold the last proposal back.
    pub is_unconstrained: bool,
}

impl Model {
    pub(super) fn new(space: &Space, properties: &Properties, capacity: usize) -> Result<Self> {
        let len = space.facts.vector_len;
        Ok(Self {
            pairs: Pairs::new(capacity, len)?,
            boundary: Boundary::new(capacity)?,
            frame: Frame::new(space)?,
            face: properties.has_bounds.then(|| Face::new(len)).transpose()?,
            newton: properties
                .has_hessian
                .then(|| Newton::new(len, properties.hosted))
                .transpose()?,
            preconditioner: Preconditioning::None,
            trusts_hessian: true,
            trusts_preconditioner: true,
            is_ill_conditioned: false,
            was_on_kink: false,
            planned_decrease: f64::NAN,
            is_unconstrained: true,
        })
    }

    pub(super) fn resize(&mut self, space: &Space, capacity: usize) -> Result<()> {
        (self.pairs, self.boundary) =
            (Pairs::new(capacity, space.facts.vector_len)?, Boundary::new(capacity)?);
        Ok(())
    }

    pub(super) fn reset(&mut self) {
        self.restart();
        (self.trusts_hessian, self.trusts_preconditioner) = (true, true);
        (self.is_ill_conditioned, self.was_on_kink) = (false, false);
    }

    fn restart(&mut self) {
        self.pairs.clear();
        (self.pairs.scale, self.planned_decrease) = (f64::NAN, f64::NAN);
    }

    /// The ratio of the greatest to the least curvature of the pairs, in the balanced variables.
    pub(super) fn condition(&self, scaling: &Scaling) -> f64 {
        let curvatures = self
            .pairs
            .curvatures()
            .map(|(step, curvature)| curvature / scaling.length(step).powi(2));
        curvatures.clone().fold(0.0, f64::max) / curvatures.fold(f64::INFINITY, f64::min)
    }

    fn uses_hessian(&self) -> bool {
        self.newton.is_some() && self.trusts_hessian && !self.is_ill_conditioned
    }

    /// Whether the slope at the end of a step is needed: for a pair, or to judge a host's Hessian.
    pub(super) fn wants_slope(&self, run: &Run) -> bool {
        !self.uses_hessian() || run.evaluator.properties.hosted
    }

    /// Stops using a host's Hessian. False if none was in use.
    pub(super) fn distrust_hessian(&mut self, run: &Run) -> bool {
        let was_used = self.uses_hessian() && run.evaluator.properties.hosted;
        if was_used {
            self.trusts_hessian = false;
            self.restart();
        }
        was_used
    }

    /// Stops using the function's preconditioner. False if none was in use.
    pub(super) fn distrust_preconditioner(&mut self) -> bool {
        self.trusts_preconditioner = false;
        self.preconditioner == Preconditioning::Supplied
    }

    /// False if there were none.
    pub(super) fn forget_pairs(&mut self) -> bool {
        let had_pairs = self.pairs.len() > 0;
        self.pairs.clear();
        had_pairs
    }

    /// Lengthens the step of a model without pairs. False if the ball does not allow it.
    pub(super) fn lengthen(&mut self, run: &Run, ball: &mut Ball) -> bool {
        if !(ball.can_widen() || self.is_unconstrained) {
            return false;
        }
        self.pairs.scale *= LENGTHENING;
        self.planned_decrease *= LENGTHENING;
        ball.widen_to(self.pairs.scale * run.current.gradient_norm);
        true
    }

    /// Brings the curvature up to the current point.
    pub(super) fn prepare(&mut self, run: &mut Run, ball: &Ball) -> Flow {
        self.newton.iter_mut().for_each(Newton::forget_prediction);
        // A ready-made function asks for its preconditioner where its Hessian is too flat to use.
        self.is_ill_conditioned |= run.current.evaluation.flatness.is_some();
        let is_wanted = run.evaluator.properties.hosted
            || self.is_ill_conditioned && run.current.evaluation.on_kink.is_none();
        let chosen = Preconditioning::choose(
            &run.evaluator,
            run.work,
            is_wanted && self.trusts_preconditioner,
        );
        if std::mem::replace(&mut self.preconditioner, chosen) != chosen {
            self.restart();
        }
        let (evaluation, uses_hessian) = (run.current.evaluation, self.uses_hessian());
        if evaluation.on_kink.is_some() || uses_hessian {
            self.pairs.clear();
            self.frame.follow(run, &mut self.pairs)?;
        }
        if self.pairs.len() == 0 {
            // The only way out of a kink is along its subgradient, which lies where it is flattest.
            let share = evaluation.flatness.filter(|_| evaluation.on_kink.is_some()).unwrap_or(1.0);
            let known = evaluation
                .curvature
                .map(|curvature| (share * curvature).recip())
                .unwrap_or(self.pairs.scale);
            // A step that did not get clear of a kink must grow, as it would elsewhere.
            let known = if self.was_on_kink && evaluation.on_kink.is_some() {
                known.max(self.pairs.scale)
            } else {
                known
            };
            self.pairs.scale =
                if known.is_normal() { known } else { ball.radius / run.current.gradient_norm };
        }
        self.was_on_kink = evaluation.on_kink.is_some();
        let is_available = run.evaluator.is_at_current || run.evaluator.properties.hosted;
        match &mut self.newton {
            Some(newton) if uses_hessian && is_available && evaluation.on_kink.is_none() => {
                newton.refill(run, &mut self.pairs, chosen)
            }
            _ => Ok(()),
        }
    }

    /// Sets `run.step` to the model's minimiser over the ball. Returns its slope if it descends.
    pub(super) fn propose(&mut self, run: &mut Run, ball: &mut Ball) -> Result<Option<f64>> {
        self.frame.follow(run, &mut self.pairs)?;
        if let Some((face, bounds)) = self.face.as_mut().zip(run.evaluator.abilities.bounds) {
            face.follow(run, bounds, &mut self.pairs)?;
        }
        let newton_step = self
            .newton
            .as_ref()
            .and_then(Newton::step)
            .filter(|_| self.trusts_hessian && self.pairs.len() > 0);
        let is_beyond_pairs = newton_step.is_some() || self.preconditioner != Preconditioning::None;
        match newton_step {
            Some(step) => self.frame.parts(&run.current.gradient, run.step).2.copy_from_slice(step),
            None => self.bounded_step(run, ball)?,
        }
        if !self.frame.carry_step_out(run)? {
            return Ok(None);
        }
        let reach = ball.reach(run)?;
        if matches!(self.preconditioner, Preconditioning::Diagonal(_)) && reach.is_finite() {
            ball.widen_fully_to(reach);
        }
        self.is_unconstrained = ball.widen_to(reach);
        if !self.is_unconstrained && !self.confine_step(run, ball, reach, is_beyond_pairs)? {
            return Ok(None);
        }
        if !self.is_unconstrained
            && self.face.as_mut().is_some_and(|face| face.clip(&run.current.gradient, run.step))
        {
            self.frame.carry_step_back(run)?;
        }
        let slope = run.work.space.inner(&run.current.point, &run.current.gradient, run.step)?;
        Ok((slope < 0.0 && slope.is_finite()).then_some(slope))
    }

    /// The frame, and what is proved about the end of the last proposal.
    pub(super) fn parts(&mut self) -> (&mut Frame, Option<(Prediction, &[f64])>) {
        let newton = self.newton.as_ref().filter(|_| self.is_unconstrained && self.pairs.len() > 0);
        (&mut self.frame, newton.and_then(Newton::prediction))
    }

    /// Writes the L-BFGS step at the anchor, within any bounds.
    fn bounded_step(&mut self, run: &mut Run, ball: &Ball) -> Result<()> {
        self.free_step(run, ball)?;
        let Some(face) = &mut self.face else { return Ok(()) };
        let (point, gradient, step, _) = self.frame.parts(&run.current.gradient, run.step);
        let slope = run.work.space.inner(point, gradient, step)?;
        if !face.clip(gradient, step)
            || self.pairs.len() == 0
            || run.work.space.inner(point, gradient, step)? <= KEPT_SLOPE * slope
        {
            return Ok(());
        }
        face.drop_clipped(&mut self.pairs);
        self.free_step(run, ball)?;
        let (_, gradient, step, _) = self.frame.parts(&run.current.gradient, run.step);
        if let Some(face) = &mut self.face {
            face.finish_clipped(gradient, step);
            face.clip(gradient, step);
        }
        Ok(())
    }

    /// Writes the unconstrained L-BFGS step at the anchor.
    fn free_step(&mut self, run: &mut Run, ball: &Ball) -> Result<()> {
        let mut scale = self.pairs.scale;
        let is_preconditioned = self.preconditioner != Preconditioning::None;
        if let Some((curvature, change)) = self.pairs.newest().filter(|_| is_preconditioned) {
            self.frame.parts(&run.current.gradient, run.step).2.copy_from_slice(change);
            scale = curvature / self.frame.precondition_step(run, self.preconditioner)?;
        }
        let (point, gradient, step, _) = self.frame.parts(&run.current.gradient, run.step);
        self.pairs.begin_free_step(Metric { space: &run.work.space, point }, gradient, step)?;
        if is_preconditioned {
            let decrease = self.frame.precondition_step(run, self.preconditioner)?;
            if self.pairs.len() == 0 {
                if let Some(curvature) = run.current.evaluation.curvature {
                    self.planned_decrease = (decrease / curvature).max(self.planned_decrease);
                } else if self.planned_decrease.is_nan() {
                    self.planned_decrease = ball.radius * run.current.gradient_norm;
                }
                scale = self.planned_decrease / decrease;
            }
        }
        let (point, _, step, _) = self.frame.parts(&run.current.gradient, run.step);
        vector::scale(step, scale);
        self.pairs.finish_free_step(Metric { space: &run.work.space, point }, step)
    }

    /// Replaces a free step that ends at `reach` from the centre by one that ends in the ball.
    /// `is_beyond_pairs` says that it used more curvature than the pairs hold.
    fn confine_step(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        mut reach: f64,
        is_beyond_pairs: bool,
    ) -> Result<bool> {
        if is_beyond_pairs && ball.can_widen() {
            // The ball will soon admit the whole step, so its direction is worth keeping.
            let length = run.work.space.norm(&run.current.point, run.step)?;
            self.frame.scale_step(run, (ball.radius - ball.distance) / length);
            return Ok(true);
        }
        if is_beyond_pairs {
            // The free step undoes the gradient, which is one more secant equation.
            let (point, gradient, step, change) = self.frame.parts(&run.current.gradient, run.step);
            vector::set_scaled(change, -1.0, gradient);
            let curvature = run.work.space.inner(point, step, change)?;
            if curvature > 0.0 && curvature.is_normal() {
                self.pairs.borrow(step, change, curvature);
            }
        }
        if self.pairs.len() > 0 {
            if !self.step_to_boundary(run, ball)? {
                return Ok(false);
            }
            reach = ball.reach(run)?;
        }
        if reach > ball.radius {
            ball.project(run.step, reach);
            if reach > ball.radius * (1.0 + BOUNDARY_ROUNDING) {
                self.frame.carry_step_back(run)?;
            }
        }
        Ok(true)
    }

    /// Seen from the current point, a ball whose boundary has curvature `k` is about
    /// `‖s - c‖² + (k - 1)‖s‖² ≤ t²`, which is a smaller ball with a nearer centre.
    fn step_to_boundary(&mut self, run: &mut Run, ball: &Ball) -> Result<bool> {
        let (centre_scale, depth) = (ball.boundary_curvature.recip(), ball.distance / ball.radius);
        let radius = ball.radius
            * ((1.0 - depth * depth).max(0.0) * centre_scale + (depth * centre_scale).powi(2))
                .sqrt();
        self.frame.carry_centre_back(run, &ball.to_centre)?;
        let (point, gradient, step, centre) = self.frame.parts(&run.current.gradient, run.step);
        let metric = Metric { space: &run.work.space, point };
        self.boundary.step(
            metric,
            &mut self.pairs,
            [gradient, centre],
            (centre_scale, radius),
            step,
        )?;
        Ok(vector::all_finite(step) && self.frame.carry_step_out(run)?)
    }

    /// Takes in the move just made, which is `whole` if it was not shortened.
    pub(super) fn update(&mut self, run: &mut Run, ball: &Ball, whole: bool) -> Result<()> {
        let length = run.work.space.norm(&run.trial.point, run.step)?;
        if self.uses_hessian()
            || !secant::store_pair(run, ball, &mut self.frame, &mut self.pairs, length)?
        {
            self.pairs.clear();
            let stretch = if whole { EXTRAPOLATION } else { 1.0 };
            // Along a boundary, only a small part of the gradient drives the step.
            let slope = run.work.space.inner(&run.trial.point, &run.trial.gradient, run.step)?;
            self.pairs.scale = stretch * length / (slope / length).abs();
            self.planned_decrease = stretch * slope.abs();
        } else if let Some((curvature, _)) = self.pairs.newest() {
            self.planned_decrease = curvature;
        }
        Ok(())
    }
}
