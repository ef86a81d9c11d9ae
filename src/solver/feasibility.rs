//! The search for a feasible start: a run of its own, on the constraint in place of the objective.

use super::Solver;
use super::limits::Limits;
use super::options::Options;
use super::progress::Hooks;
use super::run::Run;
use crate::error::Result;
use crate::objective::abilities::{Abilities, Constraint};
use crate::objective::function::{Evaluation, Function, Want};
use crate::objective::workspace::{Properties, Workspace};

/// A constraint as an objective without one.
struct ConstraintCost<'a>(&'a dyn Constraint);

impl Function for ConstraintCost<'_> {
    fn properties(&self) -> Properties {
        Properties { nonsmooth: true, ..Properties::default() }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        _: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation> {
        self.0.constraint(work, p, gradient).map(Evaluation::with_gradient)
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities::default()
    }
}

impl Solver {
    /// Finds a point inside the function's constraint, if it has one. An infeasible trial point is
    /// moved there if it `may_move`, and is otherwise an error.
    pub(super) fn enter_domain(
        &mut self,
        function: &dyn Function,
        limits: Limits,
        may_move: bool,
    ) -> Result<()> {
        let Some(constraint) = function.abilities().constraint else { return Ok(()) };
        let (cost, options) =
            (ConstraintCost(constraint), Options { tolerance: Some(0.0), ..Options::default() });
        let (mut counts, path) = (self.store.counts, self.store.path);
        let mut run = Run::new(&cost, (&options, limits), &mut self.store, Hooks::default());
        let found = self.steps.default_step().enter_domain(&mut run, &mut self.ball, may_move);
        counts.constraint_evaluations +=
            self.store.counts.value_evaluations - counts.value_evaluations;
        (self.store.counts, self.store.path) = (counts, path);
        found
    }
}
