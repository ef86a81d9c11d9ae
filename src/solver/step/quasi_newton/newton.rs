//! Exact curvature for the model, from objectives that can multiply by their Hessian.

use super::pairs::Pairs;
use super::preconditioner::Preconditioning;
use super::prediction::Prediction;
use crate::error::Result;
use crate::linalg::conjugate_gradient::{self, System, Update};
use crate::linalg::vector;
use crate::objective::abilities::{Existence, Hessian};
use crate::objective::function::CENTRE_FORCING;
use crate::runtime::memory::{self, split_into};
use crate::solver::flow::{Flow, Halt};
use crate::solver::run::Run;

/// A host's Newton system is solved to at least this share of the gradient, and to the square root of the share
/// by which the gradient has fallen. That converges superlinearly in any units.
const HOST_FORCING: f64 = 0.1;

/// The products for each dimension, and in all. Rounding delays conjugate gradients well beyond one
/// for each, and a Hessian that is not symmetric may keep them from ever ending.
const PRODUCTS_PER_DIMENSION: usize = 10;
const MOST_PRODUCTS: usize = 10_000;

pub(super) struct Newton {
    /// The residual, a direction, its product, and the solution.
    vectors: Vec<f64>,
    vector_len: usize,
    is_hosted: bool,
    /// The last solution is proved to end within the tolerance.
    prediction: Option<Prediction>,
}

struct NewtonSystem<'s, 'a, 'h> {
    run: &'s mut Run<'a, 'h>,
    hessian: &'a dyn Hessian,
    preconditioner: Preconditioning,
    pairs: &'s mut Pairs,
    solution: &'s mut [f64],
}

impl System for NewtonSystem<'_, '_, '_> {
    type Halt = Halt;

    fn multiply(&mut self, v: &[f64], product: &mut [f64]) -> Flow {
        self.run.limits.check_time()?;
        self.run.evaluator.counts.hessian_products += 1;
        Ok(self.hessian.hessian(self.run.work, &self.run.current.point, v, product)?)
    }

    fn advance(&mut self, update: Update) {
        vector::add_scaled(self.solution, -update.length, update.direction);
        self.pairs.push(update.direction, update.product, update.curvature);
    }

    fn precondition(&mut self, v: &[f64], out: &mut [f64]) -> Flow {
        let run = &mut *self.run;
        Ok(self.preconditioner.apply(&run.evaluator, run.work, [&run.current.point, v], out)?)
    }

    fn inner(&mut self, u: &[f64], v: &[f64]) -> Flow<f64> {
        Ok(self.run.work.space.inner(&self.run.current.point, u, v)?)
    }

    fn norm(&mut self, v: &[f64]) -> Flow<f64> {
        match self.run.evaluator.scaling.is_active() {
            true => Ok(self.run.evaluator.scaling.norm(v)),
            false => Ok(self.run.work.space.norm(&self.run.current.point, v)?),
        }
    }
}

impl Newton {
    pub(super) fn new(vector_len: usize, is_hosted: bool) -> Result<Self> {
        Ok(Self {
            vectors: memory::zeros(4 * vector_len)?,
            vector_len,
            is_hosted,
            prediction: None,
        })
    }

    /// The Newton step, if it is to be taken as it is. A host's may take more directions than the
    /// model holds.
    pub(super) fn step(&self) -> Option<&[f64]> {
        (self.is_hosted || self.prediction.is_some()).then(|| &self.vectors[3 * self.vector_len..])
    }

    /// What is proved about the end of that step, with the model's gradient there.
    pub(super) fn prediction(&self) -> Option<(Prediction, &[f64])> {
        self.prediction.map(|prediction| (prediction, &self.vectors[..self.vector_len]))
    }

    pub(super) fn forget_prediction(&mut self) {
        self.prediction = None;
    }

    /// Refills the model with conjugate directions and their Hessian products. Its minimiser is
    /// then the Newton-CG step, and its minimiser over a ball the trust-region step in their span.
    pub(super) fn refill(
        &mut self,
        run: &mut Run,
        pairs: &mut Pairs,
        preconditioner: Preconditioning,
    ) -> Flow {
        let Some(hessian) = run.evaluator.abilities.hessian else { return Ok(()) };
        let (len, slope) = (self.vector_len, run.current.certificate.balanced);
        let (work, solution) = self.vectors.split_at_mut(3 * len);
        let vectors = split_into(work, [len; 3]);
        vectors[0].copy_from_slice(&run.current.gradient);
        solution.fill(0.0);
        // Solving more finely than the quadratic model holds, or than is asked, gains nothing.
        let ends = if run.evaluator.properties.hosted {
            let forcing = (slope / run.path.steepest).sqrt().min(HOST_FORCING);
            (forcing * slope, (PRODUCTS_PER_DIMENSION * len).min(MOST_PRODUCTS))
        } else {
            let forcing = (CENTRE_FORCING[0] * slope).min(CENTRE_FORCING[1]);
            // While it is in doubt that a minimiser exists, the run goes on past the tolerance.
            let is_sure = run.current.evaluation.existence == Existence::Assumed;
            let asked = if is_sure { run.tolerance().residual } else { 0.0 };
            ((forcing * slope).max(0.5 * asked), pairs.capacity())
        };
        pairs.clear();
        conjugate_gradient::solve(
            &mut NewtonSystem { run, hessian, preconditioner, pairs, solution },
            vectors,
            ends,
        )?;
        let [residual, .., solution] = split_into(&mut self.vectors, [len; 4]);
        self.prediction = Prediction::new(run, solution, residual)?;
        if let Some((curvature, change)) = pairs.newest() {
            let norm = run.work.space.norm(&run.current.point, change)?;
            pairs.scale = curvature / norm / norm;
        }
        Ok(())
    }
}
