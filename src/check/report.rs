//! What a check found.

use crate::error::{Part, Sentence};

/// What a check found. Figures that belong to another check are NaN.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Whether no mistake was found.
    pub passed: bool,
    /// Gradient: the slope of the Taylor error on log-log axes. It is 2 or more for a right
    /// gradient, infinite if the error is all rounding, and 1 for a wrong one.
    pub slope: f64,
    /// Gradient: the claimed derivatives over the measured ones.
    pub ratio: f64,
    /// Manifold: the largest relative error of `log` after `exp`, and of `exp` after `log`.
    pub inverse_error: f64,
    /// Manifold: the largest relative difference between two measures of one distance.
    pub symmetry_error: f64,
    /// Manifold: the largest change in a length or angle under transport.
    pub transport_error: f64,
    /// The largest relative violation of the comparison inequality (manifold), or of the
    /// subgradient inequality (convexity).
    pub violation: f64,
    /// Gradient: the largest relative error of the host's Hessian, if it has one.
    pub hessian_error: f64,
    /// The index of the term that failed, if one did. The message and the figures are then about it.
    pub term: Option<usize>,
    pub(crate) sentence: &'static Sentence,
}

impl Report {
    pub(super) fn new(mistake: Option<&'static Sentence>, otherwise: &'static Sentence) -> Self {
        Self {
            passed: mistake.is_none(),
            slope: f64::NAN,
            ratio: f64::NAN,
            inverse_error: f64::NAN,
            symmetry_error: f64::NAN,
            transport_error: f64::NAN,
            violation: f64::NAN,
            hessian_error: f64::NAN,
            term: None,
            sentence: mistake.unwrap_or(otherwise),
        }
    }

    /// A sentence that names the likely mistake.
    pub fn message(&self) -> &'static str {
        self.sentence.as_str()
    }

    /// That sentence in parts.
    pub fn message_parts(&self) -> &'static [Part] {
        self.sentence.parts
    }
}
