//! Evaluates an objective for a check, and never outside its domain.

use crate::error::{Error, Result, in_range, message};
use crate::objective::Objective;
use crate::objective::abilities::is_feasible;
use crate::objective::function::{Function, Want};
use crate::objective::workspace::Workspace;

pub(super) struct Evaluator<'a> {
    pub function: &'a dyn Function,
    pub work: Workspace,
    /// Of the last evaluation that wanted one.
    pub gradient: Vec<f64>,
    temp: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(objective: &Objective, function: &'a dyn Function) -> Result<Self> {
        let work = Workspace::new([&objective.manifold; 2], &objective.properties, false)?;
        Ok(Self {
            function,
            gradient: work.space.new_vector()?,
            temp: work.space.new_vector()?,
            work,
        })
    }

    /// `None` outside the domain.
    pub(super) fn evaluate(&mut self, p: &[f64], want: Want) -> Result<Option<f64>> {
        if let Some(domain) = self.function.abilities().constraint
            && !is_feasible(domain.constraint(&mut self.work, p, &mut self.temp)?)
        {
            return Ok(None);
        }
        let gradient = if want == Want::Value { &mut self.temp } else { &mut self.gradient };
        let value = self.function.evaluate(&mut self.work, p, want, gradient)?.value;
        Ok(value.is_finite().then_some(value))
    }

    /// The value at `exp_p(tv)`.
    pub(super) fn along(&mut self, p: &[f64], v: &[f64], t: f64) -> Result<Option<f64>> {
        let mut q = self.work.space.new_point()?;
        crate::linalg::vector::set_scaled(&mut self.temp, t, v);
        match in_range(self.work.space.exp(p, &self.temp, &mut q))? {
            Some(()) => self.evaluate(&q, Want::Value),
            None => Ok(None),
        }
    }
}

pub(super) fn nothing_to_check() -> Error {
    Error::point(message![
        ["points"],
        ": the objective is not finite around any of them, so nothing was checked"
    ])
}
