//! An approximate inverse of the Hessian at the current point, up to a factor.

use crate::error::Result;
use crate::objective::workspace::Workspace;
use crate::solver::evaluator::Evaluator;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Preconditioning {
    None,
    /// The function's own.
    Supplied,
    /// The squared factors of this revision of the scaling.
    Diagonal(u32),
}

impl Preconditioning {
    /// A host's tangents may have to satisfy equations that a diagonal matrix would break.
    pub(super) fn choose(evaluator: &Evaluator, work: &Workspace, uses_supplied: bool) -> Self {
        if uses_supplied && evaluator.abilities.preconditioner.is_some() {
            Self::Supplied
        } else if evaluator.scaling.is_active() && !work.space.facts.hosted {
            Self::Diagonal(evaluator.scaling.revision)
        } else {
            Self::None
        }
    }

    pub(super) fn apply(
        self,
        evaluator: &Evaluator,
        work: &mut Workspace,
        [p, v]: [&[f64]; 2],
        out: &mut [f64],
    ) -> Result<()> {
        if let (Self::Supplied, Some(own)) = (self, evaluator.abilities.preconditioner) {
            return own.precondition(work, p, v, out);
        }
        out.copy_from_slice(v);
        if self != Self::None {
            evaluator.scaling.multiply(out);
            evaluator.scaling.multiply(out);
        }
        Ok(())
    }
}
