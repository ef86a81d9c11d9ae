//! Exact curvature for the model, from objectives that can multiply by their Hessian.

use super::pairs::Pairs;
use crate::error::Result;
use crate::linalg::{conjugate_gradient, vector};
use crate::memory::{self, split_into};
use crate::solver::run::Run;

pub(super) struct Newton {
    vectors: Vec<f64>,
}

impl Newton {
    pub(super) fn new(vector_len: usize) -> Result<Self> {
        Ok(Self { vectors: memory::zeros(3 * vector_len)? })
    }

    /// Refills the model with conjugate directions and their Hessian products. Its minimiser is
    /// then the Newton-CG step, and its minimiser over a ball the trust-region step in their span.
    pub(super) fn refill(&mut self, run: &mut Run, pairs: &mut Pairs) -> Result<()> {
        let Some(function) = run.evaluator.abilities.hessian else { return Ok(()) };
        let vectors = split_into(&mut self.vectors, [run.step.len(); 3]);
        vectors[0].copy_from_slice(&run.current.gradient);
        let slope = run.current.gradient_norm;
        // Solving more finely than the quadratic model holds, or than is asked, gains nothing.
        let target = (slope * (0.02 * slope).min(0.05)).max(0.5 * run.settings.tolerance);
        pairs.clear();
        conjugate_gradient::run(
            vectors,
            (target, pairs.capacity()),
            |v, product| function.hessian(run.work, v, product),
            |_, direction, product| {
                let curvature = vector::dot(direction, product);
                pairs.push(direction, product, curvature);
                pairs.scale = curvature / vector::dot(product, product);
            },
        )?;
        Ok(())
    }
}
