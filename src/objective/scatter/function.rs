//! A scatter estimator, as the solver sees it.

use super::cost::ScatterCost;
use crate::error::Result;
use crate::linalg::vector;
use crate::objective::abilities::{Abilities, Data, Existence, ExistenceTest, Hessian};
use crate::objective::function::{Evaluation, Function, Tolerance, Want};
use crate::objective::workspace::{Properties, Workspace};

/// The default tolerance. The gradient is the relative defect of the equation, so has no units.
const RESIDUAL: f64 = 1e-6;

impl Function for ScatterCost {
    fn properties(&self) -> Properties {
        self.needs()
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        _: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation> {
        let (n, tolerance) = (self.matrices.order as f64, work.tolerance);
        let (mut at, vectors) = self.split(work);
        let value = self.pass(&mut at, p, gradient)?;
        Ok(Evaluation {
            curvature: Some(n / (n + 2.0)),
            tolerance: Tolerance { residual: RESIDUAL, error: 0.0 },
            existence: if vector::norm(gradient) <= tolerance {
                self.existence_at(at, vectors, gradient)?
            } else {
                Existence::Assumed
            },
            ..Evaluation::with_gradient(value)
        })
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities {
            hessian: Some(self),
            existence: Some(self),
            initial_point: Some(self),
            ..Abilities::default()
        }
    }

    fn data(&mut self) -> Option<&mut dyn Data> {
        Some(self)
    }
}

impl ExistenceTest for ScatterCost {
    fn existence(&self, work: &mut Workspace, p: &[f64], temp: &mut [f64]) -> Result<Existence> {
        let (mut at, vectors) = self.split(work);
        self.pass(&mut at, p, temp)?;
        self.existence_at(at, vectors, temp)
    }
}

impl Hessian for ScatterCost {
    fn hessian(
        &self,
        work: &mut Workspace,
        _: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        self.multiply(&mut self.split(work).0, v, product)
    }
}
