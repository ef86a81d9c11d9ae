//! How to estimate a scatter matrix.

use crate::error::{Error, Result, message, require_positive};

/// The weight `u(t)` of a sample `x`, where `t = xᴴP⁻¹x` for `n` variables.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ScatterKind {
    /// `n/t`. Only the samples' directions count, so it finds the shape but not the scale.
    Tyler,
    /// `(n + ν)/(ν + t)`, or `(2n + ν)/(ν + 2t)` for complex samples: the maximum-likelihood estimate
    /// for Student's distribution.
    Student {
        /// The degrees of freedom. Fewer mean heavier tails.
        nu: f64,
    },
    /// `min(1, c/t)/b`, where `c` is a quantile of `t` for Gaussian samples, and `b` makes the
    /// estimate their covariance.
    Huber {
        /// The share of Gaussian samples that get the full weight, above 0 and up to 1.
        quantile: f64,
    },
}

/// The share ρ of the target in the estimate's equation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shrinkage {
    /// From 0 to 1.
    Fixed(f64),
    /// Ollila and Tyler's choice, from the samples' directions.
    Automatic,
}

/// The matrix `T` that shrinkage pulls towards. A robust variance comes from the median size of a
/// centred variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The identity, whatever the samples' units.
    Identity,
    /// The identity times the mean of the robust variances.
    Scale,
    /// The diagonal of the robust variances. The estimate then follows each variable's units.
    Diagonal,
}

/// Where the samples are centred.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location {
    /// At zero: they have been centred already.
    Origin,
    /// At their geometric median, which depends on the variables' units.
    Median,
    /// Where Student's likelihood is greatest, which is found together with the scatter.
    Joint,
    /// At their geometric median in the metric of the estimate itself, which follows any units.
    AffineMedian,
}

/// The scale of Tyler's estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Normalisation {
    /// Determinant 1.
    Determinant,
    /// Trace `n`.
    Trace,
    /// The covariance, if the samples are Gaussian: the median of `t` is theirs.
    Gaussian,
}

/// The estimate solves `P = (1 - ρ) Σ w u(t) xxᴴ + ρT`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scatter<'a> {
    /// The function `u`.
    pub kind: ScatterKind,
    /// A weight for each sample. They are scaled to sum to 1, and a sample of weight 0 may hold
    /// anything. Default: equal.
    pub weights: Option<&'a [f64]>,
    /// Default: none.
    pub shrinkage: Shrinkage,
    /// Default: the identity, but the samples' scale for Student's and Huber's kinds under an
    /// automatic shrinkage.
    pub target: Option<Target>,
    /// Default: the origin.
    pub location: Location,
    /// For Tyler's estimate only. Default: determinant 1 without shrinkage, and with it the scale
    /// that solves the equation.
    pub normalisation: Option<Normalisation>,
    /// Whether samples that are zero get no weight. Otherwise Tyler's estimator refuses them.
    pub skip_zeros: bool,
    /// An absolute bound on the defect of the whitened equation. Default 1e-6.
    pub tolerance: Option<f64>,
    /// The most threads to use, the caller's included. The result does not depend on it. Default 1.
    pub threads: usize,
}

impl Scatter<'_> {
    /// An estimator with the default settings.
    pub fn new(kind: ScatterKind) -> Self {
        Self {
            kind,
            weights: None,
            shrinkage: Shrinkage::Fixed(0.0),
            target: None,
            location: Location::Origin,
            normalisation: None,
            skip_zeros: false,
            tolerance: None,
            threads: 1,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let fault = match (self.kind, self.shrinkage) {
            (_, Shrinkage::Fixed(rho)) if !(0.0..=1.0).contains(&rho) => {
                message![["shrinkage"], " must be from 0 to 1, but is {rho:?}"]
            }
            (ScatterKind::Tyler, _) => return Ok(()),
            _ if self.normalisation.is_some() => {
                message![["normalisation"], ": only Tyler's estimate has a free scale"]
            }
            (ScatterKind::Student { nu }, _) => return require_positive("nu", nu).map(drop),
            (ScatterKind::Huber { quantile }, _) if quantile > 0.0 && quantile <= 1.0 => {
                return Ok(());
            }
            (ScatterKind::Huber { quantile }, _) => {
                message![["quantile"], " must be above 0 and at most 1, but is {quantile:?}"]
            }
        };
        Err(Error::argument(fault))
    }
}
