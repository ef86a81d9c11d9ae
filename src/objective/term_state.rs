//! One user's memory for an objective with terms. Each array has an entry for every value.

use crate::error::Result;
use crate::manifold::space::Space;
use crate::runtime::memory;

/// What is known about the terms at one point.
pub(crate) struct TermPoint {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    pub smooth_gradient: Vec<f64>,
    /// The slopes that show the variables' units. They leave out the constraints, whose penalties are
    /// steep in any units, unless the cost is linear and so shows nothing.
    pub cost_gradient: Vec<f64>,
}

impl TermPoint {
    fn new(space: &Space, count: usize) -> Result<Self> {
        let (values, weights) = (memory::zeros(count)?, memory::zeros(count)?);
        Ok(Self {
            values,
            weights,
            smooth_gradient: space.new_vector()?,
            cost_gradient: space.new_vector()?,
        })
    }
}

/// How far a point and its weights are from solving the problem, besides the residual.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TermFigures {
    /// The objective without its constraints, and how far that lies above the Lagrangian.
    pub value: f64,
    pub error: f64,
    /// That error, with no cancellation between the constraints.
    pub slackness: f64,
    /// The largest violation, and the largest over its gradient's norm, which is a distance.
    pub violation: f64,
    pub infeasibility: f64,
    /// The norm of the change from the multipliers to the weights, each times its gradient's norm.
    pub force_change: f64,
    /// The violation is as small as was asked.
    pub is_feasible: bool,
    /// It is also within the absolute tolerance that a run goes on towards, or as near as is of use.
    pub is_polished: bool,
}

impl TermFigures {
    /// Whether only the residual is left to reduce.
    pub(crate) fn meets(&self, accuracy: &Accuracy) -> bool {
        self.is_feasible && self.is_polished && self.slackness <= accuracy.slackness
    }
}

/// The bounds that the figures must meet.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accuracy {
    pub residual: f64,
    pub slackness: f64,
    pub violation: f64,
    pub infeasibility: f64,
}

pub(crate) struct TermState {
    /// At the point last evaluated, and at the solver's current one.
    pub last: TermPoint,
    pub current: TermPoint,
    pub multipliers: Vec<f64>,
    pub penalties: Vec<f64>,
    /// About the norm of each value's gradient.
    pub norms: Vec<f64>,
    pub scratch: Vec<f64>,
    /// Evaluations give the augmented Lagrangian. Otherwise they give the objective, and a subgradient.
    pub is_augmented: bool,
    pub has_linear_cost: bool,
    pub accuracy: Accuracy,
    /// The largest residual at which the multipliers may be updated.
    pub round_residual: f64,
    pub(super) buffer: Vec<f64>,
    pub(super) vector: Vec<f64>,
}

impl TermState {
    pub(crate) fn new(space: &Space, count: usize) -> Result<Self> {
        let facts = &space.facts;
        let longest = facts.point_len.max(facts.tangent_len).max(facts.vector_len);
        Ok(Self {
            last: TermPoint::new(space, count)?,
            current: TermPoint::new(space, count)?,
            multipliers: memory::zeros(count)?,
            penalties: memory::zeros(count)?,
            norms: memory::zeros(count)?,
            scratch: memory::zeros(count)?,
            is_augmented: false,
            has_linear_cost: false,
            accuracy: Accuracy::default(),
            round_residual: 0.0,
            buffer: memory::zeros(facts.point_len + longest)?,
            vector: space.new_vector()?,
        })
    }

    /// Its size in doubles, apart from a few vectors.
    pub(crate) fn len(count: usize) -> usize {
        count.saturating_mul(8)
    }

    /// Takes note that the solver has moved to the point last evaluated.
    pub(crate) fn move_to_last(&mut self) {
        std::mem::swap(&mut self.last, &mut self.current);
    }
}
