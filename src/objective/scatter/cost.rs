//! The function that a scatter estimate minimises: `(1 - ρ) Σ w ψ(t) + ln det P + ρ tr P⁻¹`.
//!
//! Tyler's has `ρ n ln(tr P⁻¹/n)` as its last term, which gives the same shape and makes the whole
//! ignore the scale of `P`. The further term `(ln det P)²/2n` then picks the determinant 1.

use super::description::{Scatter, Shrinkage};
use super::samples::{Precision, Samples, Tools, samples};
use super::weighting::{Out, Weighting};
use crate::error::{Error, Result, require_nonzero};
use crate::linalg::lanes::WIDE;
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::geometry::{Facts, Kind};
use crate::manifold::space::Space;
use crate::manifold::spd::state;
use crate::objective::workspace::{Properties, Workspace};
use crate::runtime::memory::{self, split_into};

/// Along a direction with less curvature, a Hessian product needs double precision.
const SINGLE_CURVATURE: f64 = 1e-3;

/// Below this gradient, the Hessian's term in the gradient is negligible beside that curvature.
const NEARLY_SOLVED: f64 = 1e-4;

pub(crate) struct ScatterCost {
    pub(super) matrices: Matrices,
    pub(super) weighting: Weighting,
    /// If it is automatic, as for a pilot estimate, new data sets the shrinkage.
    pub(super) asked: Shrinkage,
    pub(super) skips_zeros: bool,
    pub(super) count: usize,
    pub(super) samples: Box<dyn Samples>,
    pub(super) shrinkage: f64,
    /// They sum to 1, and zeros pad them.
    pub(super) weights: Vec<f64>,
    /// The logarithms of the samples' squared lengths, over those of the directions that are kept.
    pub(super) log_lengths: Vec<f64>,
    /// A robust first estimate.
    pub(super) first: Vec<f64>,
    /// Tyler's estimate exists if `1 - ρ` is less than this, and the samples are otherwise generic.
    pub(super) capacity: f64,
}

/// The objective's own part of a workspace, which describes the last point evaluated.
pub(super) struct Buffers<'a> {
    pub tools: Tools<'a>,
    pub space: &'a mut Space,
    /// The right-hand side of the whitened equation, and the part of it that is due to shrinkage.
    pub image: &'a mut [f64],
    pub target: &'a mut [f64],
    /// For each sample: `ln t`, its weighted pull less its stiffness, and a temporary number.
    pub logarithms: &'a mut [f64],
    pub slacks: &'a mut [f64],
    pub numbers: &'a mut [f64],
}

impl ScatterCost {
    pub(crate) fn matrices(facts: &Facts) -> Result<Matrices> {
        match facts.kind {
            Kind::Spd(matrices) => Ok(matrices),
            _ => Err(Error::argument("a scatter estimator needs the built-in SPD or HPD manifold")),
        }
    }

    /// An estimator with room for `count` samples, which must then be supplied.
    pub(crate) fn new(facts: &Facts, scatter: &Scatter, count: usize) -> Result<Self> {
        let matrices = Self::matrices(facts)?;
        scatter.validate()?;
        let samples = samples(matrices, require_nonzero("the count of samples", count)?)?;
        Ok(Self {
            matrices,
            weighting: Weighting::new(scatter.kind, matrices.order, matrices.parts()),
            asked: scatter.shrinkage,
            skips_zeros: scatter.skip_zeros,
            count,
            samples,
            shrinkage: 0.0,
            weights: memory::zeros(count.next_multiple_of(WIDE))?,
            log_lengths: memory::zeros(count.next_multiple_of(WIDE))?,
            first: memory::zeros(facts.point_len)?,
            capacity: 0.0,
        })
    }

    fn buffer_lens(&self) -> [usize; 7] {
        let (len, count) = (self.first.len(), self.weights.len());
        [self.samples.needs().buffer_len, len, len, count, count, count, 4 * len]
    }

    pub(super) fn needs(&self) -> Properties {
        Properties {
            has_hessian: true,
            has_own_tolerance: true,
            buffer_len: self.buffer_lens().iter().sum(),
            data_shape: (self.count, self.matrices.order * self.matrices.parts()),
            ..self.samples.needs()
        }
    }

    /// The second result has room for four matrices.
    pub(super) fn split<'a>(&self, work: &'a mut Workspace) -> (Buffers<'a>, &'a mut [f64]) {
        let [buffer, image, target, logarithms, slacks, numbers, rest] =
            split_into(&mut work.buffer, self.buffer_lens());
        let (tools, space) = (Tools { threads: &mut work.threads, buffer }, &mut work.space);
        (Buffers { tools, space, image, target, logarithms, slacks, numbers }, rest)
    }

    /// Whitens the samples by `p`, and finds each `ln t` and the whitened identity.
    pub(super) fn whiten(&self, at: &mut Buffers, p: &[f64]) -> Result<()> {
        at.logarithms.fill(0.0);
        self.samples.whiten(&mut at.tools, state::factor_of(p), at.logarithms)?;
        vector::add_scaled(at.logarithms, 1.0, &self.log_lengths);
        if self.shrinkage > 0.0 {
            self.samples.whitened_identity(&mut at.tools, state::factor_of(p), at.target);
        }
        Ok(())
    }

    /// The value, and the gradient.
    pub(super) fn pass(&self, at: &mut Buffers, p: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let (order, rho) = (self.matrices.order, self.shrinkage);
        let (n, log_determinant) = (order as f64, state::log_determinant(p, order));
        self.whiten(at, p)?;
        let sums = self.weighting.weigh(
            self.matrices.isa,
            [&self.weights, at.logarithms],
            0.0,
            Out::PullsAndSlacks(at.numbers, at.slacks),
        );
        self.samples.moment(&mut at.tools, Precision::Double, at.numbers, at.image)?;
        let mut value = (1.0 - rho) * sums.cost + log_determinant;
        if rho > 0.0 {
            let trace = state::trace(at.target, order);
            let (cost, factor) = if self.weighting.is_tyler() {
                (n * (trace / n).ln(), n / trace)
            } else {
                (trace, 1.0)
            };
            value += rho * cost;
            vector::scale(at.target, rho * factor);
            vector::scale(at.image, 1.0 - rho);
            vector::add_scaled(at.image, 1.0, at.target);
        }
        let gauge = if self.weighting.is_tyler() { log_determinant / n } else { 0.0 };
        vector::set_scaled(gradient, -1.0, at.image);
        state::add_identity(gradient, order, 1.0 + gauge);
        Ok(value + 0.5 * gauge * log_determinant)
    }

    /// Multiplies `v` by the Hessian at the point of the last pass.
    pub(super) fn multiply(&self, at: &mut Buffers, v: &[f64], product: &mut [f64]) -> Result<()> {
        let (order, rho) = (self.matrices.order, self.shrinkage);
        let n = order as f64;
        let defect = (vector::dot(at.image, at.image) - 2.0 * state::trace(at.image, order) + n)
            .abs()
            .sqrt();
        for precision in [Precision::Single, Precision::Double] {
            self.samples.forms(&mut at.tools, precision, v, at.numbers)?;
            at.numbers
                .iter_mut()
                .zip(&*at.slacks)
                .for_each(|(form, slack)| *form *= (rho - 1.0) * slack);
            self.samples.moment(&mut at.tools, precision, at.numbers, product)?;
            if precision == Precision::Double || defect > NEARLY_SOLVED {
                self.samples.add_product(&mut at.tools, [v, at.image], product);
            } else {
                vector::add_scaled(product, 1.0, v);
            }
            if self.weighting.is_tyler() {
                state::add_identity(product, order, state::trace(v, order) / n);
                if rho > 0.0 {
                    vector::add_scaled(product, -vector::dot(v, at.target) / (rho * n), at.target);
                }
            }
            if vector::dot(v, product) >= SINGLE_CURVATURE * vector::dot(v, v) {
                break;
            }
        }
        Ok(())
    }
}
