//! A host with second derivatives.

use super::Closure;
use broximal::{CustomObjective, Manifold, Objective, Result};

pub type Operator = Box<dyn Fn(&[f64], &[f64], &mut [f64]) + Send + Sync>;

pub struct CurvedHost {
    pub function: Closure,
    pub hessian: Option<Operator>,
    pub preconditioner: Option<Operator>,
}

impl CurvedHost {
    pub fn on(self, manifold: &Manifold) -> Objective {
        Objective::custom(manifold, self).unwrap()
    }
}

impl CustomObjective for CurvedHost {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        Ok((self.function)(p, g))
    }

    fn has_hessian(&self) -> bool {
        self.hessian.is_some()
    }

    fn hessian(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.hessian.as_ref().unwrap()(p, v, out);
        Ok(())
    }

    fn has_preconditioner(&self) -> bool {
        self.preconditioner.is_some()
    }

    fn precondition(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.preconditioner.as_ref().unwrap()(p, v, out);
        Ok(())
    }
}
