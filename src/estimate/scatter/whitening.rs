//! Coordinates in which a scatter matrix is the identity, for real and complex samples alike.

use crate::error::{Part, Result};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::manifold::spd::state;
use crate::runtime::{interrupt, memory};

pub(super) struct Whitening {
    /// The state of the real matrix that acts on a sample's numbers as the scatter does on it.
    state: Vec<f64>,
    len: usize,
}

impl Whitening {
    pub(super) fn new(matrices: Matrices, scatter: &[f64]) -> Result<Self> {
        let (parts, len) = (matrices.parts(), matrices.order * matrices.parts());
        let mut real = memory::zeros(len * len)?;
        for (column, out) in scatter.chunks_exact(len).zip(real.chunks_exact_mut(parts * len)) {
            let (first, second) = out.split_at_mut(len);
            first.copy_from_slice(column);
            for (entry, out) in column.chunks_exact(2).zip(second.chunks_exact_mut(2)) {
                out.copy_from_slice(&[-entry[1], entry[0]]);
            }
        }
        let mut space = Space::new(&Manifold::spd(len)?.geometry)?;
        let mut state = space.new_point()?;
        space.load_point(Part::Name("the estimate"), &real, &mut state)?;
        Ok(Self { state, len })
    }

    /// The rows of the upper triangular `R`, where the matrix is `RᵀR`.
    fn rows(&self) -> impl Iterator<Item = (usize, &[f64])> {
        state::factor_of(&self.state).chunks_exact(self.len).enumerate()
    }

    /// Replaces each sample by its coordinates.
    pub(super) fn apply(&self, samples: &mut [f64]) -> Result<()> {
        for (index, sample) in samples.chunks_exact_mut(self.len).enumerate() {
            interrupt::poll_at(index)?;
            for (i, row) in self.rows() {
                sample[i] /= row[i];
                let coordinate = sample[i];
                vector::add_scaled(&mut sample[i + 1..], -coordinate, &row[i + 1..]);
            }
        }
        Ok(())
    }

    /// Writes the sample that has these coordinates.
    pub(super) fn undo(&self, coordinates: &[f64], sample: &mut [f64]) {
        sample.fill(0.0);
        for (i, row) in self.rows() {
            vector::add_scaled(&mut sample[i..], coordinates[i], &row[i..]);
        }
    }
}
