//! What a run found.

use super::remark::Remark;
use super::stop::{Reason, Stop};
use crate::error::{Error, ErrorKind, Message, Part};

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Outer iterations: balls, proximal subproblems or gradient steps.
    pub iterations: u64,
    /// Iterations inside all the balls or subproblems.
    pub inner_iterations: u64,
    /// Values computed.
    pub value_evaluations: u64,
    /// Gradients computed.
    pub gradient_evaluations: u64,
    /// Calls of the constraint, or of the terms' values without the rest of an evaluation.
    pub constraint_evaluations: u64,
    /// Products with the Hessian.
    pub hessian_products: u64,
}

/// The result of a solve. Its figures describe the returned point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Why the run stopped.
    pub stop: Stop,
    /// The objective's value.
    pub value: f64,
    /// The norm of the gradient, or of the bundle's aggregate subgradient.
    pub residual: f64,
    /// The linearisation error of the aggregate subgradient; zero for a gradient.
    pub linearisation_error: f64,
    /// A proved lower bound on the minimum of a network, or of a converged minimax centre on a curved
    /// space. Otherwise it is minus infinity.
    pub lower_bound: f64,
    /// The largest violation of a term's constraint, or 0.
    pub violation: f64,
    /// The work done.
    pub counts: Counts,
    /// Whether it converged only by the looser test for a run that can get no further.
    pub loosely_converged: bool,
    pub(crate) reason: Reason,
    pub(crate) remark: Option<Remark>,
}

impl Outcome {
    /// For a call that returns only the point, and so must fail if that is not the answer.
    pub(crate) fn require_converged(&self) -> Result<(), Error> {
        match self.stop {
            Stop::Converged => Ok(()),
            _ => Err(Error::new(ErrorKind::NotConverged, Message::Many(self.full_message()))),
        }
    }

    /// A sentence on why the run stopped, which names the setting or the likely mistake.
    pub fn message(&self) -> &'static str {
        self.reason.message().as_str()
    }

    /// That sentence in parts.
    pub fn message_parts(&self) -> &'static [Part] {
        self.reason.message().parts
    }

    /// Whether the data deserves a warning, which [`Self::full_message`] gives. A run that converged
    /// can have one: its answer is right, but is probably not the one that was meant.
    pub fn has_warning(&self) -> bool {
        self.remark.is_some()
    }

    /// The message, followed by any warning about the data.
    pub fn full_message(&self) -> Vec<Part> {
        let mut parts = Vec::new();
        self.visit_message(&mut |part| parts.push(part.clone()));
        parts
    }

    pub(crate) fn visit_message(&self, visit: &mut dyn FnMut(&Part)) {
        self.message_parts().iter().for_each(&mut *visit);
        self.remark.iter().for_each(|remark| remark.visit(visit));
    }
}

/// The result of one ball step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step {
    /// `Converged` if the gap meets the step accuracy, or the point meets the tolerance.
    pub stop: Stop,
    /// The objective's value at the new point.
    pub value: f64,
    /// A bound on how far `value` lies above the minimum over the ball.
    pub gap: f64,
    /// The paper's θ: the subgradient at the new point is θ times its logarithm of the centre.
    pub multiplier: f64,
    /// The distance from the centre.
    pub distance: f64,
    /// The work done.
    pub counts: Counts,
    pub(crate) reason: Reason,
}

impl Step {
    /// A sentence on why the step ended.
    pub fn message(&self) -> &'static str {
        self.reason.message().as_str()
    }

    /// That sentence in parts.
    pub fn message_parts(&self) -> &'static [Part] {
        self.reason.message().parts
    }
}
