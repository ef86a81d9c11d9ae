//! What each estimator makes of a sample, as a function of `τ = ln t`, where `t = xᴴP⁻¹x`.
//!
//! A sample costs `ψ`. Its *pull* `φ = dψ/dτ = t u(t)` is the weight of its direction in the
//! estimate's equation, and `dφ/dτ` is its *stiffness*. Logarithms keep every `t` in range.

use super::description::ScatterKind;
use crate::linalg::lanes::{Isa, Lanes, Mask, Real, Registers, Ring, Task, vectorised};
use bytemuck::Zeroable;
use special::Gamma;

/// Beyond this a threshold is never reached, since a sample's `t` is at most one over its weight.
const ENDLESS: f64 = 1e100;

#[derive(Clone, Copy)]
pub(super) struct Weighting {
    kind: ScatterKind,
    /// The greatest pull.
    most: f64,
    /// The logarithm of the `t` around which the pull levels off.
    log_threshold: f64,
}

/// Weighted sums over the samples.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub cost: f64,
    pub pull: f64,
    pub stiffness: f64,
}

impl Weighting {
    /// For `order` variables of `parts` numbers each.
    pub(super) fn new(kind: ScatterKind, order: usize, parts: usize) -> Self {
        let (n, half_parts) = (order as f64, 0.5 * parts as f64);
        let (most, threshold) = match kind {
            ScatterKind::Tyler => (n, 1.0),
            ScatterKind::Student { nu } => {
                let threshold = (nu / parts as f64).clamp(f64::MIN_POSITIVE, ENDLESS);
                (n + threshold, threshold)
            }
            ScatterKind::Huber { quantile: 1.0 } => (ENDLESS, ENDLESS),
            ScatterKind::Huber { quantile } => {
                let threshold = gaussian_quantile(order, parts, quantile);
                let (shape, x) = (n * half_parts, threshold * half_parts);
                (
                    threshold / (x.inc_gamma(shape + 1.0) + threshold * (1.0 - quantile) / n),
                    threshold,
                )
            }
        };
        Self { kind, most, log_threshold: threshold.ln() }
    }

    pub(super) fn is_tyler(&self) -> bool {
        self.kind == ScatterKind::Tyler
    }

    pub(super) fn most(&self) -> f64 {
        self.most
    }

    /// The cost, pull and stiffness, each over the greatest pull.
    #[inline(always)]
    fn at<L: Lanes>(&self, logarithm: L) -> [L; 3] {
        let (zero, one) = (L::zeroed(), L::splat(1.0));
        if self.is_tyler() {
            return [logarithm, one, zero];
        }
        let excess = logarithm - L::splat(self.log_threshold);
        let (is_low, small) =
            (excess.at_most(zero), (zero - excess.abs().min(L::splat(700.0))).exp());
        if matches!(self.kind, ScatterKind::Huber { .. }) {
            return [
                is_low.select(small, one + excess),
                is_low.select(small, one),
                is_low.select(small, zero),
            ];
        }
        let (sum, inverse) = (one + small, (one + small).recip());
        // The second term restores what the sum rounded away.
        let cost = excess.max(zero) + sum.ln().plus(small - (sum - one), inverse);
        [cost, is_low.select(small, one) * inverse, small * inverse * inverse]
    }

    /// Sums over samples whose logarithms are `shift` more than given.
    pub(super) fn weigh(
        &self,
        isa: Isa,
        [weights, logarithms]: [&[f64]; 2],
        shift: f64,
        out: Out,
    ) -> Sums {
        isa.run(Weigh { weighting: self, weights, logarithms, shift, out })
    }
}

/// What to write for each sample.
pub(super) enum Out<'a> {
    Nothing,
    /// Its weighted pull, and that less its weighted stiffness.
    PullsAndSlacks(&'a mut [f64], &'a mut [f64]),
    /// Its weighted pull, over the number that is there.
    PullsOver(&'a mut [f64]),
}

struct Weigh<'a> {
    weighting: &'a Weighting,
    weights: &'a [f64],
    logarithms: &'a [f64],
    shift: f64,
    out: Out<'a>,
}

impl Task for Weigh<'_> {
    type Output = Sums;

    fn with<R: Registers>(self) -> Sums {
        let Self { weighting, weights, logarithms, shift, mut out } = self;
        vectorised!(
            R::Double,
            #[inline(always)]
            || {
                let (width, mut sums) = (R::Double::WIDTH, [R::Double::zeroed(); 3]);
                for first in (0..weights.len()).step_by(width) {
                    let weight = R::Double::load(&weights[first..]) * Real::splat(weighting.most);
                    let terms =
                        weighting.at(R::Double::load(&logarithms[first..]) + Real::splat(shift));
                    for (sum, term) in sums.iter_mut().zip(terms) {
                        *sum = sum.plus(weight, term);
                    }
                    let write = |out: &mut [f64], lanes: R::Double| {
                        out[first..][..width].copy_from_slice(lanes.values())
                    };
                    match &mut out {
                        Out::Nothing => {}
                        Out::PullsAndSlacks(pulls, slacks) => {
                            write(pulls, weight * terms[1]);
                            write(slacks, weight * (terms[1] - terms[2]));
                        }
                        Out::PullsOver(numbers) => {
                            let divisor = R::Double::load(&numbers[first..]);
                            write(numbers, weight * terms[1] / divisor);
                        }
                    }
                }
                Sums { cost: sums[0].sum(), pull: sums[1].sum(), stiffness: sums[2].sum() }
            },
        )
    }
}

/// The `t` that this `share` of Gaussian samples stay below. Times half the parts, `t` has a gamma
/// distribution, whose quantile is found by bisection of its logarithm.
pub(crate) fn gaussian_quantile(order: usize, parts: usize, share: f64) -> f64 {
    let shape = 0.5 * (order * parts) as f64;
    let is_above = |x: f64| x.inc_gamma(shape) > share;
    let (mut low, mut high) = (1e-12, 2.0 * shape + 100.0);
    for _ in 0..60 {
        let middle = f64::sqrt(low * high);
        (low, high) = if is_above(middle) { (low, middle) } else { (middle, high) };
    }
    2.0 * high / parts as f64
}
