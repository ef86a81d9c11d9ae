//! Decompositions of matrices with a known spectrum, in every layout and width.

use super::Eigen;
use crate::linalg::field::Field;
use crate::linalg::lanes::{Isa, Real, view_mut};
use crate::linalg::layout::{Doubles, Pack};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::square;
use crate::runtime::memory::Aligned;
use fastrand::Rng;
use nalgebra::{Complex, DMatrix, DVector};

type Matrix = DMatrix<Complex<f64>>;

/// Spectra that are spread, graded, clustered to every depth, and repeated.
fn spectrum(random: &mut Rng, n: usize, kind: usize) -> Vec<f64> {
    let width = 10f64.powi(-random.i32(1..17));
    let mut values: Vec<f64> = (0..n)
        .map(|k| match kind {
            0 => 2.0 * random.f64() - 1.0,
            1 => 1e-9f64.powf(random.f64()),
            2 => 1.0 + width * random.f64(),
            3 => (k / 2) as f64 / n as f64 + width * random.f64(),
            4 => f64::from(random.u8(..3)),
            _ => 1.0,
        })
        .collect();
    values.sort_by(f64::total_cmp);
    values
}

/// Some are diagonal or in blocks, so that couplings are exactly zero.
fn with_spectrum(random: &mut Rng, values: &[f64], parts: usize) -> Matrix {
    let (n, blocks) = (values.len(), [1, 1, 1, 2, 1000][random.usize(..5)]);
    let mut part = |is_kept: bool| if is_kept { random.f64() - 0.5 } else { 0.0 };
    let mut entry = |is_kept: bool| Complex::new(part(is_kept), part(is_kept && parts > 1));
    let basis = Matrix::from_fn(n, n, |i, j| entry(i % blocks == j % blocks)).qr().q();
    let values = DVector::from_iterator(n, values.iter().map(Complex::from));
    &basis * Matrix::from_diagonal(&values) * basis.adjoint()
}

struct Decompositions(u64);

impl LayoutTask for Decompositions {
    type Output = ();

    fn with<M: Doubles>(self, m: M) {
        let (n, parts, mut random) = (m.order(), M::Field::PARTS, Rng::with_seed(self.0));
        let slots = super::slots_for(m, 6);
        let mut memory = Aligned::<f64>::zeros(Eigen::len(m, slots) * M::NUMBERS).unwrap();
        memory.fill(f64::NAN);
        let mut eigen = Eigen::new(m, slots, view_mut::<f64, Pack<M>>(&mut memory));
        let mut cases = Vec::new();
        for slot in 0..slots {
            let spectra: Vec<_> =
                (0..M::MATRICES).map(|_| spectrum(&mut random, n, self.0 as usize % 6)).collect();
            let matrices: Vec<_> =
                spectra.iter().map(|values| with_spectrum(&mut random, values, parts)).collect();
            let numbers = |a: &Matrix| {
                a.transpose().iter().flat_map(|z| [z.re, z.im].into_iter().take(parts)).collect()
            };
            let rows: Vec<Vec<f64>> = matrices.iter().map(numbers).collect();
            square::gather(m, |lane| &rows[lane], eigen.matrix(slot));
            eigen.reduce(slot);
            cases.push((spectra, matrices));
        }
        eigen.solve_together(slots);
        for (slot, (spectra, matrices)) in cases.iter().enumerate() {
            assert!(eigen.find_vectors(slot, 0.0));
            for (lane, (expected, a)) in spectra.iter().zip(matrices).enumerate() {
                let mut rows = vec![0.0; n * n * parts];
                square::store_lane(m, eigen.vectors, lane, &mut rows);
                let entry =
                    |k: usize| Complex::new(rows[k], if parts > 1 { rows[k + 1] } else { 0.0 });
                let u = Matrix::from_fn(n, n, |i, j| entry((i * n + j) * parts));
                let mut values: Vec<f64> =
                    eigen.values[..n].iter().map(|value| value.values()[lane]).collect();
                let diagonal = Matrix::from_diagonal(&DVector::from_fn(n, |k, _| values[k].into()));
                values.sort_by(f64::total_cmp);
                let errors = [
                    (&u * u.adjoint() - Matrix::identity(n, n)).camax(),
                    (&u * a - diagonal * &u).camax(),
                    values.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max),
                ];
                assert!(
                    errors.iter().all(|&error| error < 1e-13),
                    "order {n}, seed {}: {errors:?}",
                    self.0
                );
            }
        }
    }
}

#[test]
fn eigenvectors_are_orthonormal_and_accurate_for_any_spectrum() {
    for (isa, is_complex) in Isa::all().into_iter().flat_map(|isa| [(isa, false), (isa, true)]) {
        for order in [1, 2, 3, 4, 5, 6, 9, 16, 19, 37] {
            for seed in 0..if order < 10 { 36 } else { 6 } {
                let matrices = Matrices { order, is_complex, isa };
                matrices.along(Decompositions(seed));
                matrices.for_one(Decompositions(seed));
                if order < 20 {
                    matrices.across(Decompositions(seed));
                }
            }
        }
    }
}
