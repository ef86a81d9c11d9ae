//! The start for a scatter estimate: a few steps of its fixed-point iteration in single precision.
//!
//! With many samples each gains as much as a Hessian product, and needs no exponential. The steps
//! are taken in the frame of the first estimate, where the samples are well scaled.

use super::cost::{Buffers, ScatterCost};
use super::samples::Precision;
use super::weighting::Out;
use crate::error::{Part, Result};
use crate::linalg::vector;
use crate::manifold::spd::state;
use crate::objective::abilities::InitialPoint;
use crate::objective::workspace::Workspace;
use crate::runtime::memory::split_into;

/// Steps go on while each is at most this share of the last, or is too long for Newton's method.
const FAST_CONTRACTION: f64 = 0.5;
const LONG_STEP: f64 = 0.3;

/// After a step this short, single precision has little more to give.
const LAST_STEP: f64 = 5e-4;

const MOST_STEPS: usize = 20;

impl InitialPoint for ScatterCost {
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64], out: &mut [f64]) -> Result<()> {
        let ((mut at, rest), len) = (self.split(work), self.first.len());
        at.space.load_point(Part::Name("the start"), &self.first, p)?;
        let [shape, inverse, improved] = split_into(rest, [len, len, 2 * len]);
        self.whiten(&mut at, p)?;
        self.iterate(&mut at, shape, inverse)?;
        at.space.store_tangent(p, shape, inverse);
        // Relaxed steps may leave the cone, and the first estimate then stands.
        if at.space.load_if_valid(inverse, improved) {
            p.copy_from_slice(improved);
        }
        if self.weighting.is_tyler() {
            state::normalise_determinant(p, self.matrices.order);
        }
        out.copy_from_slice(state::matrix_of(p));
        Ok(())
    }
}

impl ScatterCost {
    fn iterate(&self, at: &mut Buffers, shape: &mut [f64], inverse: &mut [f64]) -> Result<()> {
        let (order, rho) = (self.matrices.order, self.shrinkage);
        let n = order as f64;
        // The middle of the contraction's spectrum, for Tyler's estimate from generic samples.
        let middle =
            (1.0 - rho) * (0.8 / self.capacity + 2.0 / (n * self.matrices.parts() as f64 + 2.0));
        let mut last = f64::MAX;
        shape.fill(0.0);
        state::add_identity(shape, order, 1.0);
        inverse.copy_from_slice(shape);
        at.numbers.fill(1.0);
        for _ in 0..MOST_STEPS {
            let (scale, slack) = self.fixed_point_step(at, inverse)?;
            vector::scale(shape, scale);
            vector::add_scaled(at.image, -1.0, shape);
            let step = vector::norm(at.image) * n / state::trace(shape, order);
            let relaxation =
                if step < 1.0 { (1.0 - (slack * middle).min(0.3)).recip() } else { 1.0 };
            if step.is_finite() {
                vector::add_scaled(shape, relaxation, at.image);
            }
            if !(LAST_STEP..=FAST_CONTRACTION * last).contains(&step)
                && !(LONG_STEP..f64::MAX).contains(&step)
            {
                break;
            }
            last = step;
            self.samples.invert(&mut at.tools, shape, inverse);
            self.samples.forms(&mut at.tools, Precision::Single, inverse, at.numbers)?;
        }
        Ok(())
    }

    /// Finds the best scale for the shape with this `inverse`, whose quadratic forms are the
    /// temporary numbers. Writes the image of the scaled shape, and returns the scale, with the
    /// share of the pull that does not grow with `t`.
    fn fixed_point_step(&self, at: &mut Buffers, inverse: &[f64]) -> Result<(f64, f64)> {
        let (n, rho) = (self.matrices.order as f64, self.shrinkage);
        let trace = if rho > 0.0 { vector::dot(inverse, at.target) } else { 0.0 };
        at.numbers.iter_mut().for_each(|form| *form = form.max(1e-30));
        let (mut scale, mut factor, mut slack) = (1.0, n / trace, 1.0);
        if self.weighting.is_tyler() {
            at.numbers
                .iter_mut()
                .zip(&self.weights)
                .for_each(|(form, weight)| *form = n * weight / *form);
        } else {
            let terms = at.numbers.iter().zip(&*at.logarithms);
            at.slacks
                .iter_mut()
                .zip(terms)
                .for_each(|(own, (form, logarithm))| *own = logarithm + form.ln());
            let shift = self.balancing_shift(at.slacks, rho * trace);
            (scale, factor) = ((-shift).exp(), 1.0);
            let sums = self.weighting.weigh(
                self.matrices.isa,
                [&self.weights, at.slacks],
                shift,
                Out::PullsOver(at.numbers),
            );
            slack = (1.0 - sums.stiffness / sums.pull).max(0.0);
        }
        self.samples.moment(&mut at.tools, Precision::Single, at.numbers, at.image)?;
        vector::scale(at.image, (1.0 - rho) * scale);
        if rho > 0.0 {
            vector::add_scaled(at.image, rho * factor, at.target);
        }
        Ok((scale, slack))
    }

    /// The shift of every `ln t` that balances the trace of the equation, in which shrinkage has
    /// the given term before it. Newton's method, kept within the bracket found so far.
    fn balancing_shift(&self, logarithms: &[f64], term: f64) -> f64 {
        let (n, kept) = (self.matrices.order as f64, 1.0 - self.shrinkage);
        let (mut shift, mut low, mut high) = (0.0, -600.0, 600.0);
        for _ in 0..30 {
            let sums = self.weighting.weigh(
                self.matrices.isa,
                [&self.weights, logarithms],
                shift,
                Out::Nothing,
            );
            let term = term * f64::exp(shift);
            let (trace, slope) = (kept * sums.pull + term, kept * sums.stiffness + term);
            (low, high) = if trace < n { (shift, high) } else { (low, shift) };
            let change = (n / trace).ln() * trace / slope;
            shift = if (low..=high).contains(&(shift + change)) {
                shift + change
            } else {
                0.5 * (low + high)
            };
            if change.abs() < 1e-4 {
                break;
            }
        }
        shift
    }
}
