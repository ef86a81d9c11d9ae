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

/// A matrix and its eigenvalues. Its methods are not generic, so that they are compiled only once.
struct Case {
    matrix: Matrix,
    values: Vec<f64>,
    parts: usize,
}

impl Case {
    #[inline(never)]
    fn new(random: &mut Rng, n: usize, parts: usize, kind: usize) -> Self {
        let values = spectrum(random, n, kind);
        Self { matrix: with_spectrum(random, &values, parts), values, parts }
    }

    #[inline(never)]
    fn rows(&self) -> Vec<f64> {
        let transpose = self.matrix.transpose();
        transpose.iter().flat_map(|z| [z.re, z.im].into_iter().take(self.parts)).collect()
    }

    /// The eigenvectors are the `rows`.
    #[inline(never)]
    fn assert_decomposed(&self, rows: &[f64], mut values: Vec<f64>, seed: u64) {
        let (n, parts) = (values.len(), self.parts);
        let entry = |k: usize| Complex::new(rows[k], if parts > 1 { rows[k + 1] } else { 0.0 });
        let u = Matrix::from_fn(n, n, |i, j| entry((i * n + j) * parts));
        let diagonal = Matrix::from_diagonal(&DVector::from_fn(n, |k, _| values[k].into()));
        values.sort_by(f64::total_cmp);
        let errors = [
            (&u * u.adjoint() - Matrix::identity(n, n)).camax(),
            (&u * &self.matrix - diagonal * &u).camax(),
            values.iter().zip(&self.values).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max),
        ];
        assert!(errors.iter().all(|&error| error < 1e-13), "order {n}, seed {seed}: {errors:?}");
    }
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
        let (mut cases, mut rows) = (Vec::new(), Vec::new());
        for _ in 0..slots * M::MATRICES {
            let case = Case::new(&mut random, n, parts, self.0 as usize % 6);
            rows.push(case.rows());
            cases.push(case);
        }
        for (slot, rows) in rows.chunks(M::MATRICES).enumerate() {
            square::gather(m, |lane| &rows[lane], eigen.matrix(slot));
            eigen.reduce(slot);
        }
        eigen.solve_together(slots);
        for (slot, cases) in cases.chunks(M::MATRICES).enumerate() {
            assert!(eigen.find_vectors(slot, 0.0));
            for (lane, case) in cases.iter().enumerate() {
                let mut rows = vec![0.0; n * n * parts];
                square::store_lane(m, eigen.vectors, lane, &mut rows);
                let values = eigen.values[..n].iter().map(|value| value.values()[lane]).collect();
                case.assert_decomposed(&rows, values, self.0);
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
