//! What the solver needs from a kind of term.

use crate::linalg::matrices::Matrices;
use crate::linalg::vector;

/// A penalty or a size for each value, whose units are shared, and aligned scratch memory. Only matrices need them.
pub(crate) type Tools<'a> = (&'a [f64], &'a mut [f64]);

/// Takes a row with its weight, and its index if it is one value's own gradient.
pub(crate) type AddRow<'a> = &'a mut dyn FnMut(Option<usize>, f64, &[f64]);

/// The weights that a group of values may have.
pub(crate) trait WeightSet: Send + Sync {
    /// Replaces `w` by the nearest weights in the set, in the metric of the penalties.
    fn project(&self, w: &mut [f64], tools: Tools);

    /// The derivative `D` of the projection at `z`, for a group whose gradients are the rows of `J`: it
    /// gives `add` weights and rows whose weighted squares sum to `JᵀρDJ`, over the first row's penalty or
    /// over their own. It may overwrite `z` and `temp`.
    fn differentiate(
        &self,
        z: &mut [f64],
        jacobian: &[f64],
        temp: &mut [f64],
        tools: Tools,
        add: AddRow,
    );

    /// The term's value, which for a constraint is taken as zero.
    fn value(&self, c: &[f64], scratch: &mut [f64]) -> f64;

    /// Replaces the values of a constraint by how much each must change to meet it. Returns the violation.
    fn take_excess(&self, c: &mut [f64], sizes: Tools) -> f64 {
        self.project(c, sizes);
        c.iter_mut().for_each(|c| *c = c.abs());
        vector::largest(c)
    }

    /// Makes magnitudes of the values into units that they can have together.
    fn share_units(&self, magnitudes: &mut [f64], _scratch: &mut [f64]) {
        share_evenly(magnitudes);
    }

    /// The same for their logarithms, by least squares with these `counts` as weights.
    fn share_levels(&self, levels: &mut [f64], counts: &[f64], _scratch: &mut [f64]) {
        share_mean(levels, counts);
    }

    /// The size of the parts that add up to one weight, with either sign.
    fn weight_size(&self, w: &[f64], index: usize) -> f64 {
        w[index]
    }

    /// Whether this weight may be negative.
    fn is_signed(&self, index: usize) -> bool;

    /// Whether the set is a cone, so that the term is zero or infinite.
    fn is_constraint(&self) -> bool {
        false
    }

    /// Whether each weight is free of the others, so that each value may have units of its own.
    fn is_separable(&self) -> bool {
        false
    }

    /// What its groups are, if they are matrices.
    fn matrices(&self) -> Option<Matrices> {
        None
    }

    fn scratch_len(&self) -> usize {
        0
    }

    /// The rows of a Jacobian that `temp` must have room for.
    fn temp_rows(&self) -> usize {
        2
    }
}

pub(super) fn share_mean(levels: &mut [f64], counts: &[f64]) {
    levels.fill(vector::dot(levels, counts) / counts.iter().sum::<f64>().max(1.0));
}

/// Replaces each magnitude by their root mean square.
pub(super) fn share_evenly(magnitudes: &mut [f64]) {
    magnitudes.fill(vector::norm(magnitudes) / (magnitudes.len() as f64).sqrt());
}
