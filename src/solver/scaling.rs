//! The units of the variables, judged by the largest slope that each has shown.
//!
//! A variable in tiny units has a tiny slope even far from its best value, and the gradient's norm
//! hides it. Once such a variable is found, each gets a factor that balances the slopes. The
//! factors then weigh the residual, and precondition the steps where the manifold allows.
//!
//! Only the coordinates of flat factors have units. On a curved factor a change of units is an
//! isometry, so all the curved coordinates together count as one variable.

use super::iterate::Iterate;
use super::path::{LAST_STRETCH, Path};
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::runtime::memory;

/// A variable is weak if its slopes have stayed below this share of the largest. The default
/// tolerance still sees a stronger one, and the quasi-Newton model copes with it.
const WEAK: f64 = 1e-3;

/// The largest factor, as a power of two, whose square still leaves room for any slope.
const MAX_EXPONENT: f64 = 120.0;

/// Where bad scaling is suspected, only a residual below this share of the steepest slope is trusted:
/// close enough to rounding that no slope can hide beneath it, and far enough to be within reach.
const TRUSTED_RESIDUAL: f64 = 1e-12;

/// A residual that falls by this factor in one iteration has lost its part along a steep direction.
/// What is left may belong to a far flatter one.
const COLLAPSE: f64 = 1e-4;

/// In this few variables a milder fall counts, since reaching the trusted residual takes few steps.
const FEW_VARIABLES: usize = 10;
const MILD_COLLAPSE: f64 = 0.02;

/// Columns `s` spreads from their origin give a valley of slope `1/s` and noise of `1e-16 s`. Up to
/// this noise, the slope stands well clear.
const TOLERABLE_NOISE: f64 = 2e-11;

/// A host's manifold is flat if its exponential adds, to within this share of the two terms.
const ADDITION_ROUNDING: f64 = 4.0 * f64::EPSILON;

pub(super) struct Scaling {
    slopes: Vec<f64>,
    /// Powers of two, so that applying them rounds nothing.
    factors: Vec<f32>,
    /// Which coordinates belong to built-in flat factors, and how many do.
    flat: Vec<bool>,
    flat_count: usize,
    /// A host's exponential has so far only added, so all coordinates count as flat.
    host_adds: bool,
    /// The objective does not know its own scale, and the method can use new units.
    pub is_wanted: bool,
    /// The residual that a collapse falls from: the least so far, or for a smooth function of few
    /// variables the last. It is zero once collapses no longer count.
    last_residual: f64,
    has_collapsed: bool,
    /// How often the factors have been set in this run.
    pub revision: u32,
}

impl Scaling {
    /// Unless it `may_be_wanted`, it has no memory for slopes or factors.
    pub(super) fn new(space: &Space, may_be_wanted: bool) -> Result<Self> {
        let (facts, len) = (&space.facts, space.facts.vector_len);
        let variables = if may_be_wanted { len } else { 0 };
        let (mut factors, mut flat) = (memory::zeros(variables)?, memory::zeros(len)?);
        factors.fill(1.0);
        space.geometry.mark_flat(&mut flat);
        Ok(Self {
            slopes: memory::zeros(variables)?,
            factors,
            flat_count: flat.iter().filter(|&&is_flat| is_flat).count(),
            flat,
            host_adds: facts.hosted && facts.plain && facts.state_len == len,
            is_wanted: false,
            last_residual: 0.0,
            has_collapsed: false,
            revision: 0,
        })
    }

    pub(super) fn reset(&mut self) {
        self.slopes.fill(0.0);
        if std::mem::take(&mut self.revision) > 0 {
            self.factors.fill(1.0);
        }
    }

    /// Forgets the residuals before this point, and the slopes too unless they have set the factors.
    pub(super) fn start_at(&mut self, at: &Iterate) {
        (self.last_residual, self.has_collapsed) = (at.certificate.balanced, false);
        if !self.is_active() {
            self.slopes.fill(0.0);
        }
        self.record(&at.gradient, 1.0);
    }

    pub(super) fn is_active(&self) -> bool {
        self.revision > 0
    }

    /// Whether any coordinate has units.
    pub(super) fn has_units(&self) -> bool {
        self.host_adds || self.flat_count > 0
    }

    /// Whether all have.
    pub(super) fn is_all_flat(&self) -> bool {
        self.host_adds || self.flat_count == self.flat.len()
    }

    /// Whether the manifold is a host's whose exponential has so far only added.
    pub(super) fn host_adds(&self) -> bool {
        self.host_adds
    }

    pub(super) fn is_flat(&self, index: usize) -> bool {
        self.host_adds || self.flat[index]
    }

    fn variables(&self) -> usize {
        if self.is_all_flat() { self.flat.len() } else { self.flat_count + 1 }
    }

    /// Takes note that the exponential of `v` at `p` is `q`.
    pub(super) fn record_exponential(&mut self, [p, v, q]: [&[f64]; 3]) {
        let adds = |((p, v), q): ((&f64, &f64), &f64)| {
            (q - (p + v)).abs() <= ADDITION_ROUNDING * (p.abs() + v.abs())
        };
        self.host_adds = self.host_adds && p.iter().zip(v).zip(q).all(adds);
    }

    /// Takes note of `multiple * gradient`.
    pub(super) fn record(&mut self, gradient: &[f64], multiple: f64) {
        if self.is_wanted && self.has_units() {
            vector::raise_to_magnitude(&mut self.slopes, multiple, gradient);
            self.level_curved_slopes();
        }
    }

    fn level_curved_slopes(&mut self) {
        if !self.is_all_flat() {
            let curved = self.slopes.iter().zip(&self.flat).filter(|(_, is_flat)| !**is_flat);
            let steepest = curved.fold(0.0, |most, (slope, _)| slope.max(most));
            let slopes = self.slopes.iter_mut().zip(&self.flat);
            slopes.filter(|(_, is_flat)| !**is_flat).for_each(|(slope, _)| *slope = steepest);
        }
    }

    /// The fall that counts as a collapse: zero in one variable, where no slope can hide.
    fn collapse(&self) -> f64 {
        match self.variables() {
            1 => 0.0,
            ..=FEW_VARIABLES => MILD_COLLAPSE,
            _ => COLLAPSE,
        }
    }

    /// Takes note of an iteration's balanced residual.
    pub(super) fn record_residual(&mut self, residual: f64, has_bundle: bool) {
        if self.is_wanted && self.last_residual > 0.0 {
            self.has_collapsed |= residual < self.collapse() * self.last_residual;
            let is_cheap = self.variables() <= FEW_VARIABLES && !has_bundle;
            self.last_residual = if is_cheap { residual } else { self.last_residual.min(residual) };
        }
    }

    /// For a bundle that has stalled, and so has tried long steps along any slope that was left.
    pub(super) fn forget_collapse(&mut self) {
        (self.last_residual, self.has_collapsed) = (0.0, false);
    }

    /// The largest residual beneath which no slope that matters can hide, if the run were to end
    /// with this one. It is infinite unless there is a sign of bad scaling.
    pub(super) fn trusted_residual(&self, residual: f64, steepest: f64) -> f64 {
        let collapses = self.has_collapsed || residual < self.collapse() * self.last_residual;
        let is_suspect = self.is_active() || collapses && self.has_units();
        if is_suspect { TRUSTED_RESIDUAL * steepest } else { f64::INFINITY }
    }

    /// Whether a run has come to a point of this `size` where terms cancel so far that a valley's
    /// slope could hide in their noise.
    pub(super) fn has_lost_digits(&self, at: &Iterate, path: &Path, size: f64) -> bool {
        self.variables() > 1
            && path.travelled() > LAST_STRETCH * size
            && at.certificate.balanced > TOLERABLE_NOISE * path.steepest
    }

    /// Whether some variables have shown so little slope that they may be weak.
    pub(super) fn has_suspects(&self) -> bool {
        self.is_wanted && self.has_units() && self.weak_slopes().any(|slope| slope > 0.0)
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
        self.level_curved_slopes();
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

    /// Takes the factors from the caller, who gives about the `length` over which each entry matters.
    pub(super) fn impose(&mut self, length: impl Fn(usize) -> f64) {
        let exponent = |j: usize| length(j).log2().round();
        let exponents = (0..self.factors.len()).map(exponent);
        let (least, most) = exponents.fold((f64::MAX, f64::MIN), |(a, b), e| (a.min(e), b.max(e)));
        let (middle, mut has_changed) = ((0.5 * (least + most)).round(), false);
        for (j, factor) in self.factors.iter_mut().enumerate() {
            let new = (exponent(j) - middle).clamp(-MAX_EXPONENT, MAX_EXPONENT).exp2() as f32;
            has_changed |= std::mem::replace(factor, new) != new;
        }
        self.revision += u32::from(has_changed);
    }

    pub(super) fn factor(&self, index: usize) -> f64 {
        f64::from(self.factors[index])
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
