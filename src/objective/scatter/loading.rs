//! Takes in samples: validates them, and refuses those for which no estimate can exist.

use super::cost::{Buffers, ScatterCost};
use super::description::{ScatterKind, Shrinkage};
use super::samples::Precision;
use super::units::{find_units, is_zero};
use super::weighting::Weighting;
use crate::error::{Error, Result, message, require_len};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::spd::state;
use crate::objective::abilities::Data;
use crate::objective::weights::Weights;
use crate::objective::workspace::Workspace;
use crate::runtime::interrupt;
use crate::runtime::memory::split_into;

/// An eigenvalue of the directions' correlation matrix below this share of the largest is rounding.
const NEGLIGIBLE_EIGENVALUE: f64 = 1e-13;

/// The logarithm that stands for that of a zero sample's length.
const LOG_ZERO: f64 = -1e4;

impl Data for ScatterCost {
    fn set_data(
        &mut self,
        work: &mut Workspace,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<()> {
        let (n, len) = (self.matrices.order, self.first.len());
        require_len("samples", data, self.count * len / n)?;
        let given = Weights::new(weights, self.count)?;
        let (mut at, rest) = self.split(work);
        let [first, rest] = split_into(rest, [len, 3 * len]);
        let [units, temp] = split_into(rest, [len / n; 2]);
        find_units((data, &given), self.matrices.parts(), units, temp)?;
        at.logarithms.fill(0.0);
        interrupt::poll()?;
        self.samples.stage(&mut at.tools, (data, &given), units, at.logarithms);
        interrupt::poll()?;
        self.stage_weights(&mut at, data, &given)?;
        self.samples.moment(&mut at.tools, Precision::Double, at.slacks, first)?;
        let rank = self.rank(&mut at, first, rest);
        let capacity = capacity(at.slacks, n, rank);
        let shrinkage = match self.asked {
            Shrinkage::Fixed(shrinkage) => shrinkage,
            Shrinkage::Automatic => (1.0 - 0.5 * capacity).max(0.0),
        };
        self.require_estimate(shrinkage, capacity, rank)?;
        self.complete_first(&at, [shrinkage, capacity], first);
        if !at.space.load_if_valid(first, &mut rest[..2 * len]) {
            return Err(Error::argument(message![
                ["samples"],
                ": their scatter is singular to working precision, or its diagonal is outside \
                 1e-290 to 1e290: leave out variables that follow from the others, bring their sizes nearer \
                 to 1, or raise the shrinkage towards a ",
                ["target"],
                " of their own scale"
            ]));
        }
        self.samples.keep(&mut at.tools);
        self.weights.copy_from_slice(at.slacks);
        self.log_lengths.copy_from_slice(at.logarithms);
        self.first.copy_from_slice(first);
        (self.shrinkage, self.capacity) = (shrinkage, capacity);
        Ok(())
    }
}

impl ScatterCost {
    /// The weights that are in use, the shrinkage, and the largest `1 - ρ` that Tyler's could have.
    pub(crate) fn loaded(&self) -> (&[f64], f64, f64) {
        (&self.weights, self.shrinkage, self.capacity)
    }

    /// The shares of the weight that leave no estimate if they lie at the location, or on one line.
    pub(crate) fn crowding_limits(kind: ScatterKind, matrices: Matrices, rho: f64) -> [f64; 2] {
        let (n, weighting) =
            (matrices.order as f64, Weighting::new(kind, matrices.order, matrices.parts()));
        match weighting.is_tyler() {
            true => [f64::INFINITY, (n * (1.0 - rho)).recip()],
            false if rho > 0.0 => [f64::INFINITY; 2],
            false => [n, n - 1.0].map(|others| 1.0 - others / weighting.most()),
        }
    }

    /// Writes the weights in place of the slacks.
    fn stage_weights(&self, at: &mut Buffers, data: &[f64], given: &Weights) -> Result<()> {
        let mut skips_any = false;
        at.slacks.fill(0.0);
        for (index, sample) in data.chunks_exact(data.len() / self.count).enumerate() {
            at.slacks[index] = given.get(index);
            if !is_zero(sample) {
                continue;
            }
            at.logarithms[index] = LOG_ZERO;
            if self.skips_zeros {
                (at.slacks[index], skips_any) = (0.0, true);
            } else if self.weighting.is_tyler() && at.slacks[index] > 0.0 {
                return Err(Error::argument(message![
                    ["samples", index],
                    " is zero, which has no direction: leave it out, or use ",
                    ["skip_zeros"]
                ]));
            }
        }
        let total = if skips_any { at.slacks.iter().sum() } else { 1.0 };
        if total == 0.0 {
            return Err(Error::argument(message![["samples"], ": all that have weight are zero"]));
        }
        at.slacks.iter_mut().for_each(|weight| *weight /= total);
        Ok(())
    }

    /// The rank of the directions' scatter. `temp` has room for a state.
    fn rank(&self, at: &mut Buffers, scatter: &[f64], temp: &mut [f64]) -> usize {
        let (n, len) = (self.matrices.order, scatter.len());
        if at.space.load_if_valid(scatter, &mut temp[..2 * len]) {
            return n;
        }
        let [correlation, scales] = split_into(temp, [len, n]);
        for (scale, variance) in scales.iter_mut().zip(state::diagonal(scatter, n)) {
            *scale = if variance > 0.0 { variance.sqrt().recip() } else { 0.0 };
        }
        for (k, (entry, covariance)) in correlation.iter_mut().zip(scatter).enumerate() {
            *entry = covariance * scales[k * n / len] * scales[k / self.matrices.parts() % n];
        }
        self.samples.rank(&mut at.tools, correlation, NEGLIGIBLE_EIGENVALUE).min(n - 1)
    }

    fn require_estimate(&self, shrinkage: f64, capacity: f64, rank: usize) -> Result<()> {
        let (n, count, is_tyler) = (self.matrices.order, self.count, self.weighting.is_tyler());
        let least = if is_tyler { 1.0 - capacity } else { f64::from(rank < n) - 1.0 };
        // With exactly as many samples as variables, a run finds one of the many estimates.
        if shrinkage > least + 1e-12
            || shrinkage > 0.0 && !is_tyler
            || rank == n && least <= 1e-12
            || shrinkage == 1.0
        {
            return Ok(());
        }
        let cause = if count < n && rank == count {
            message![
                ["count"],
                " is {count}, but no minimiser exists with fewer samples than the {n} variables"
            ]
        } else if rank < n {
            message![
                ["samples"],
                ": they all lie in one subspace, of dimension {rank}, so no minimiser exists"
            ]
        } else {
            message![["weights"], ": one sample holds so much of them that no minimiser exists"]
        };
        let least = (1e6 * least - 1e-6).ceil().abs() / 1e6;
        let remedy = message![", unless the ", ["shrinkage"], " is more than {least}"];
        Err(Error::argument(cause).followed_by(remedy))
    }

    /// Scales the directions' scatter to the samples' typical length, and shrinks it.
    fn complete_first(&self, at: &Buffers, [shrinkage, capacity]: [f64; 2], first: &mut [f64]) {
        let n = self.matrices.order;
        let terms =
            at.slacks.iter().zip(&*at.logarithms).filter(|&(_, &logarithm)| logarithm > LOG_ZERO);
        let (total, sum) = terms.fold((0.0, 0.0), |(total, sum), (weight, logarithm)| {
            (total + weight, sum + weight * logarithm)
        });
        let unit_scale = n as f64 / state::trace(first, n);
        // If the samples' greatest pull cannot balance the shrinkage, their size does not matter.
        let spare =
            1.0 - (1.0 - shrinkage) * self.weighting.most() / (n as f64 * capacity.min(1.0));
        let scale = match self.weighting.is_tyler() {
            true if shrinkage > 0.0 => unit_scale,
            false if total > 0.0 && spare > 0.0 => (sum / total).exp().min(unit_scale / spare),
            false if total > 0.0 => (sum / total).exp(),
            _ => 1.0,
        };
        vector::scale(first, (1.0 - shrinkage) * scale);
        state::add_identity(first, n, shrinkage);
    }
}

/// Tyler's estimate needs `(1 - ρ) W < k/n` for the weight `W` in each subspace of dimension `k < n`.
/// This is the bound that the heaviest sample, and the span of all, put on `1 - ρ`.
fn capacity(weights: &[f64], n: usize, rank: usize) -> f64 {
    let heaviest = vector::largest(weights);
    // The mean of the heaviest few is never more than the heaviest alone.
    let by_weight = if n > 1 { (n as f64 * heaviest).recip() } else { f64::INFINITY };
    if rank < n { by_weight.min(rank as f64 / n as f64) } else { by_weight }
}
