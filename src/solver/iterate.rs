//! A point with what is known at it.

use crate::error::Result;
use crate::manifold::space::Space;
use crate::objective::function::{Claim, Evaluation};

/// An approximate subgradient: `f(q) >= f(p) - error - residual * d(p, q)` for every `q`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Certificate {
    pub residual: f64,
    pub error: f64,
    /// The residual in variables of even scale; see [`super::scaling`].
    pub balanced: f64,
    /// The part of the error that allows for rounding in a host's values, which no step can reduce.
    pub rounding: f64,
}

impl Certificate {
    pub(super) fn exact(residual: f64) -> Self {
        Self { residual, error: 0.0, balanced: residual, rounding: 0.0 }
    }

    pub(super) fn size(&self) -> f64 {
        if self.error > self.residual || self.error.is_nan() { self.error } else { self.residual }
    }
}

pub(super) struct Iterate {
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    pub value: f64,
    pub gradient_norm: f64,
    pub certificate: Certificate,
    pub evaluation: Evaluation,
}

impl Iterate {
    pub(super) fn new(space: &Space) -> Result<Self> {
        Ok(Self {
            point: space.new_point()?,
            gradient: space.new_vector()?,
            value: f64::NAN,
            gradient_norm: f64::NAN,
            certificate: Certificate::exact(f64::NAN),
            evaluation: Evaluation::default(),
        })
    }

    /// What the caller is told: the objective's own figures, even while another function stands in for it.
    pub(super) fn claim(&self) -> Claim {
        let (value, error) = (self.value, self.certificate.error);
        self.evaluation.claim.unwrap_or(Claim { value, error, violation: 0.0, is_feasible: true })
    }

    /// The most that the evaluation has proved the value to lie above the minimum.
    pub(super) fn excess(&self) -> f64 {
        self.evaluation.bound.map_or(f64::INFINITY, |bound| bound.excess)
    }

    pub(super) fn lower_bound(&self) -> f64 {
        self.value - self.excess()
    }

    /// A guess at the distance to a minimiser.
    pub(super) fn natural_length(&self) -> f64 {
        let length = self.evaluation.curvature.map(|curvature| self.gradient_norm / curvature);
        length.filter(|length| length.is_normal()).unwrap_or(1.0)
    }
}

/// The best point so far, kept while a step taken on slopes alone has left it.
pub(super) struct Best {
    pub point: Vec<f64>,
    pub figures: Option<(f64, Certificate)>,
}
