//! The units of the variables, judged by the largest slope that each has shown.
//!
//! A variable in tiny units has a tiny slope even far from its best value, and the gradient's norm
//! hides it. Once such a variable is found, each gets a factor that balances the slopes. The
//! factors then weigh the residual, and precondition the steps where the manifold allows.

use crate::error::Result;
use crate::linalg::vector;
use crate::runtime::memory;

/// A variable is weak if its slopes have stayed below this share of the largest. The default
/// tolerance still sees a stronger one, and the quasi-Newton model copes with it.
const WEAK: f64 = 1e-3;

/// The largest factor, as a power of two, whose square still leaves room for any slope.
const MAX_EXPONENT: f64 = 120.0;

pub(super) struct Scaling {
    slopes: Vec<f64>,
    /// Powers of two, so that applying them rounds nothing.
    factors: Vec<f32>,
    /// How often the factors have been set in this run.
    pub revision: u32,
}

impl Scaling {
    pub(super) fn new(vector_len: usize) -> Result<Self> {
        let mut factors = memory::zeros(vector_len)?;
        factors.fill(1.0);
        Ok(Self { slopes: memory::zeros(vector_len)?, factors, revision: 0 })
    }

    pub(super) fn reset(&mut self) {
        self.slopes.fill(0.0);
        if std::mem::take(&mut self.revision) > 0 {
            self.factors.fill(1.0);
        }
    }

    pub(super) fn is_active(&self) -> bool {
        self.revision > 0
    }

    /// Takes note of `multiple * gradient`.
    pub(super) fn record(&mut self, gradient: &[f64], multiple: f64) {
        vector::raise_to_magnitude(&mut self.slopes, multiple, gradient);
    }

    fn factors(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.factors.iter().map(|&factor| f64::from(factor))
    }

    /// The largest balanced slope of any variable.
    pub(super) fn steepest(&self) -> f64 {
        self.slopes
            .iter()
            .zip(self.factors())
            .fold(0.0, |most, (slope, factor)| most.max(slope * factor))
    }

    /// The largest slope of each variable that is weak, and zero for the others.
    pub(super) fn weak_slopes(&self) -> impl Iterator<Item = f64> + '_ {
        let limit = WEAK * self.steepest();
        let slopes = self.slopes.iter().zip(self.factors());
        slopes.map(move |(&slope, factor)| if slope * factor < limit { slope } else { 0.0 })
    }

    /// Takes note of the weak variables' part of a gradient from far away. It may make them as
    /// steep as the others, but no steeper.
    pub(super) fn record_weak(&mut self, gradient: &[f64], multiple: f64) {
        let steepest = self.steepest();
        for ((slope, &factor), g) in self.slopes.iter_mut().zip(&self.factors).zip(gradient) {
            let level = steepest / f64::from(factor);
            if *slope > 0.0 && *slope < WEAK * level {
                *slope = slope.max((multiple * g).abs()).min(level);
            }
        }
    }

    /// Sets the factors from the slopes.
    pub(super) fn balance(&mut self) {
        let steepest = vector::largest(&self.slopes);
        for (factor, &slope) in self.factors.iter_mut().zip(&self.slopes) {
            let exponent = if slope > 0.0 { (steepest / slope).log2().round() } else { 0.0 };
            *factor = exponent.min(MAX_EXPONENT).exp2() as f32;
        }
        self.revision += 1;
    }

    /// Takes a gradient into the balanced variables, or a step out of them.
    pub(super) fn multiply(&self, v: &mut [f64]) {
        v.iter_mut().zip(self.factors()).for_each(|(v, factor)| *v *= factor);
    }

    /// The inverse of [`Self::multiply`].
    pub(super) fn divide(&self, v: &mut [f64]) {
        v.iter_mut().zip(self.factors()).for_each(|(v, factor)| *v /= factor);
    }

    /// The Euclidean norm of a gradient in the balanced variables.
    pub(super) fn norm(&self, gradient: &[f64]) -> f64 {
        vector::norm_of(gradient.iter().zip(self.factors()).map(|(g, factor)| g * factor))
    }

    /// The Euclidean norm of a step, or of a point of flat space, in the balanced variables.
    pub(super) fn length(&self, step: &[f64]) -> f64 {
        vector::norm_of(step.iter().zip(self.factors()).map(|(s, factor)| s / factor))
    }

    /// The largest factor.
    pub(super) fn range(&self) -> f64 {
        self.factors().fold(1.0, f64::max)
    }
}
