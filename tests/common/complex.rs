//! Complex matrices, of which real ones are a special case.

use super::normal;
use fastrand::Rng;
use nalgebra::{Complex, DMatrix};

pub type ComplexMatrix = DMatrix<Complex<f64>>;

/// Its entries have variance 1.
pub fn gaussian_matrix(
    random: &mut Rng,
    (rows, columns): (usize, usize),
    is_complex: bool,
) -> ComplexMatrix {
    ComplexMatrix::from_fn(rows, columns, |_, _| match is_complex {
        true => Complex::new(normal(random), normal(random)) * 0.5f64.sqrt(),
        false => normal(random).into(),
    })
}

/// A square matrix from the library's doubles, which may be real or complex.
pub fn from_parts(n: usize, doubles: &[f64]) -> ComplexMatrix {
    let entries = doubles.chunks(doubles.len() / (n * n));
    ComplexMatrix::from_iterator(
        n,
        n,
        entries.map(|parts| Complex::new(parts[0], *parts.get(1).unwrap_or(&0.0))),
    )
}

/// The library's doubles for a complex matrix.
pub fn to_parts(a: &ComplexMatrix) -> Vec<f64> {
    a.iter().flat_map(|z| [z.re, z.im]).collect()
}

pub fn hermitian_matrices(random: &mut Rng, n: usize, count: usize) -> Vec<ComplexMatrix> {
    let draw = |_| {
        let a = gaussian_matrix(random, (n, 2 * n + 1), true);
        &a * a.adjoint()
    };
    (0..count).map(draw).collect()
}

/// `[A -B; B A]` for `A + iB`. It has each eigenvalue twice, and products and adjoints carry over.
pub fn real_form(a: &ComplexMatrix) -> Vec<f64> {
    let n = a.nrows();
    let entry = |i: usize, j: usize| {
        [a[(i % n, j % n)].re, a[(i % n, j % n)].im, -a[(i % n, j % n)].im][(3 + i / n - j / n) % 3]
    };
    DMatrix::from_fn(2 * n, 2 * n, entry).as_slice().to_vec()
}
