//! The eigenvalues of one Hermitian matrix that is held as plain doubles, and functions of them.

use super::eigen::Eigen;
use super::lanes::view_mut;
use super::layout::{Doubles, enter};
use super::matrices::{LayoutTask, Matrices};
use super::{exponential, square};
use bytemuck::cast_slice_mut;

/// A matrix has its rows end to end. The `scratch` must be aligned, and keeps the last decomposition.
pub(crate) trait Spectrum: Send + Sync {
    fn scratch_len(&self) -> usize;

    /// Infinity if the matrix is not finite.
    fn largest(&self, a: &[f64], scratch: &mut [f64]) -> f64;

    /// Finds `A = UᴴΛU`, and returns the eigenvalues, in any order.
    fn decompose<'s>(&self, a: &[f64], scratch: &'s mut [f64]) -> &'s mut [f64];

    /// Writes `U`.
    fn write_vectors(&self, scratch: &mut [f64], out: &mut [f64]);

    /// Writes `UᴴΛU`, with whatever the eigenvalues have been changed to.
    fn compose(&self, scratch: &mut [f64], out: &mut [f64]);
}

pub(crate) fn new(matrices: Matrices) -> Box<dyn Spectrum> {
    struct New;
    impl LayoutTask for New {
        type Output = Box<dyn Spectrum>;

        fn with<M: Doubles>(self, m: M) -> Self::Output {
            Box::new(InLayout(m))
        }
    }
    matrices.for_one(New)
}

/// `M` holds one matrix.
struct InLayout<M>(M);

impl<M: Doubles> InLayout<M> {
    fn eigen<'s>(&self, scratch: &'s mut [f64]) -> Eigen<'s, M> {
        Eigen::new(self.0, 1, view_mut(&mut scratch[..self.scratch_len()]))
    }

    fn solve<'s>(&self, a: &[f64], scratch: &'s mut [f64], wants_vectors: bool) -> &'s mut [f64] {
        let (m, mut eigen) = (self.0, self.eigen(scratch));
        square::load(m, a, eigen.matrix(0));
        let mut size = exponential::reduce(m, &mut eigen, 0);
        let size = cast_slice_mut::<_, f64>(std::slice::from_mut(&mut size))[0];
        let converged =
            if wants_vectors { eigen.find_vectors(0, 0.0) } else { eigen.find_values(0) };
        let values: &mut [f64] = &mut cast_slice_mut(eigen.values)[..m.order()];
        values.iter_mut().for_each(|value| *value *= if converged { size } else { f64::NAN });
        values
    }
}

impl<M: Doubles> Spectrum for InLayout<M> {
    fn scratch_len(&self) -> usize {
        Eigen::len(self.0, 1) * M::NUMBERS
    }

    fn largest(&self, a: &[f64], scratch: &mut [f64]) -> f64 {
        // The least of NaN and infinity is infinity.
        self.solve(a, scratch, false)
            .iter()
            .map(|value| value.min(f64::INFINITY))
            .fold(f64::MIN, f64::max)
    }

    fn decompose<'s>(&self, a: &[f64], scratch: &'s mut [f64]) -> &'s mut [f64] {
        self.solve(a, scratch, true)
    }

    fn write_vectors(&self, scratch: &mut [f64], out: &mut [f64]) {
        square::store(self.0, self.eigen(scratch).vectors, out);
    }

    fn compose(&self, scratch: &mut [f64], out: &mut [f64]) {
        let (m, mut eigen) = (self.0, self.eigen(scratch));
        enter!(m, eigen.recompose());
        square::store(m, eigen.matrix(0), out);
    }
}
