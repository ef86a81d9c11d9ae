//! One user's memory for an objective with terms. The long arrays have an entry for every value.

use crate::error::Result;
use crate::manifold::space::Space;
use crate::runtime::memory::{self, Aligned};

/// What a median knows about its kinks at one point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Kink {
    /// One that is worth trying, and the one that the point lies on.
    pub near: Option<usize>,
    pub on: Option<usize>,
    /// The subgradients fill a ball of this radius, with this linearisation error.
    pub radius: f64,
    pub error: f64,
}

/// The sizes of an objective's terms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TermSizes {
    pub values: usize,
    pub scratch: usize,
}

/// What is known about the terms at one point.
pub(crate) struct TermPoint {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    pub smooth_value: f64,
    pub smooth_gradient: Vec<f64>,
    pub kink: Kink,
    /// The Lagrangian's gradient, before the bounds take their part of it.
    pub gradient: Vec<f64>,
    /// The norm of the change from the multipliers to the weights, as a force.
    pub force_change: f64,
}

impl TermPoint {
    fn new(space: &Space, count: usize) -> Result<Self> {
        Ok(Self {
            values: memory::zeros(count)?,
            weights: memory::zeros(count)?,
            smooth_value: 0.0,
            smooth_gradient: space.new_vector()?,
            kink: Kink::default(),
            gradient: space.new_vector()?,
            force_change: 0.0,
        })
    }
}

/// Where an evaluation takes its weights from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Weighting {
    /// From the values, for a subgradient of the objective without its constraints.
    #[default]
    Subgradient,
    /// From the multipliers and the penalties, for the augmented Lagrangian.
    Augmented,
    /// They stay as the last point has them, for the Lagrangian.
    Given,
}

/// What a run is minimising.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Aim {
    #[default]
    Optimum,
    /// The squared violations alone: the cost, the kinks and the multipliers count for nothing.
    Feasibility,
}

/// What a round asks of its subproblem.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demands {
    /// The least and the greatest residual at which the round may end.
    pub residuals: [f64; 2],
    /// Between those, it ends at this share of the change that it makes to the terms' forces.
    pub change_share: f64,
    /// The caller's bound on the violation. Without one, each value is judged by its row's size.
    pub violation: Option<f64>,
    /// The share of the default bounds within which terms count as accurate, or zero if they never do.
    pub accuracy: f64,
}

pub(crate) struct TermState {
    /// At the point last evaluated, and at the solver's current one.
    pub last: TermPoint,
    pub current: TermPoint,
    pub multipliers: Vec<f64>,
    pub penalties: Vec<f64>,
    /// A penalty is this times its growth, over about the squared norm of its value's gradient.
    pub stiffness: f64,
    pub growths: Vec<f32>,
    /// About the size of the parts that add up to each value.
    pub row_sizes: Vec<f64>,
    pub scratch: Vec<f64>,
    /// The memory that a kind of term works in.
    pub kind_scratch: Aligned<f64>,
    pub weighting: Weighting,
    pub aim: Aim,
    pub demands: Demands,
    pub(super) buffer: Vec<f64>,
    pub(super) vector: Vec<f64>,
}

impl TermState {
    pub(crate) fn new(space: &Space, sizes: TermSizes) -> Result<Self> {
        let (facts, count) = (&space.facts, sizes.values);
        let longest = facts.point_len.max(facts.tangent_len).max(facts.vector_len);
        Ok(Self {
            last: TermPoint::new(space, count)?,
            current: TermPoint::new(space, count)?,
            multipliers: memory::zeros(count)?,
            penalties: memory::zeros(count)?,
            stiffness: 0.0,
            growths: memory::zeros(count)?,
            row_sizes: memory::zeros(count)?,
            scratch: memory::zeros(count)?,
            kind_scratch: Aligned::zeros(sizes.scratch)?,
            weighting: Weighting::default(),
            aim: Aim::default(),
            demands: Demands::default(),
            buffer: memory::zeros(facts.point_len + longest)?,
            vector: space.new_vector()?,
        })
    }

    /// Its size in doubles, apart from a few vectors.
    pub(crate) fn len(TermSizes { values, scratch }: TermSizes) -> usize {
        values.saturating_mul(8).saturating_add(values / 2).saturating_add(scratch)
    }

    /// That norm, for a value that has a penalty.
    pub(crate) fn norm(&self, index: usize) -> f64 {
        self.square_norm(index).sqrt()
    }

    pub(crate) fn square_norm(&self, index: usize) -> f64 {
        self.stiffness * f64::from(self.growths[index]) / self.penalties[index]
    }

    /// The factor on the smooth part.
    pub(crate) fn cost_weight(&self) -> f64 {
        f64::from(self.aim == Aim::Optimum)
    }

    /// Makes the last point the current one, apart from what depends on the weights.
    pub(crate) fn recall_current(&mut self) {
        self.last.values.copy_from_slice(&self.current.values);
        self.last.smooth_gradient.copy_from_slice(&self.current.smooth_gradient);
        (self.last.smooth_value, self.last.kink) = (self.current.smooth_value, self.current.kink);
    }
}
