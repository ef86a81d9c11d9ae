//! The interface on nalgebra's types.

use crate::common::complex::*;
use crate::common::*;
use broximal::{ErrorKind, Manifold, Solver, Stop, matrix};
use fastrand::Rng;
use nalgebra::{DMatrix, Matrix2, Vector2, dmatrix, dvector};

#[test]
fn estimators_return_the_type_that_they_are_given() {
    let (spd, plane) = (Manifold::spd(2).unwrap(), Manifold::euclidean(2).unwrap());
    let pair = [dmatrix![16.0, 0.0; 0.0, 1.0], dmatrix![1.0, 0.0; 0.0, 81.0]];
    let mean: DMatrix<f64> = matrix::mean(&spd, &pair, Some(&[1.0, 3.0])).unwrap();
    assert!((mean - dmatrix![2.0, 0.0; 0.0, 27.0]).norm() < 1e-6);
    let corners = [Vector2::new(0.0, 0.0), Vector2::new(4.0, 1.0), Vector2::new(-4.0, 1.0)];
    assert_eq!(matrix::median(&plane, &corners, None).unwrap(), corners[0]);
    assert!((matrix::minimax(&plane, &corners).unwrap() - Vector2::y()).norm() < 1e-2);

    let rows = dmatrix![3.0, 0.0; 0.0, 1.0; 3.0, 1.0; 3.0, -1.0; 9.0, 9.0];
    let shape: Matrix2<f64> = matrix::tyler(&rows.transpose().fixed_view::<2, 4>(0, 0)).unwrap();
    assert_close(shape.as_slice(), &[3.0, 0.0, 0.0, 1.0 / 3.0], 1e-5);
}

#[test]
fn mistakes_are_named() {
    let plane = Manifold::euclidean(2).unwrap();
    let error = matrix::mean(&plane, &[dvector![1.0, 2.0], dvector![1.0, 2.0, 3.0]], None);
    assert_mentions(error.unwrap_err(), &["points[1]", "3 by 1"]);
    assert_mentions(matrix::median::<Vector2<f64>>(&plane, &[], None).unwrap_err(), &["count"]);
    assert_mentions(matrix::objective(&plane, 0, |_, _| 0.0).unwrap_err(), &["rows"]);
    let error = matrix::tyler(&Matrix2::new(1.0, 3.0, 2.0, 1.0)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotConverged);
}

#[test]
fn a_function_of_a_matrix_is_minimised() {
    let (spd, c) = (Manifold::spd(2).unwrap(), Matrix2::new(2.0, 1.0, 1.0, 3.0));
    let objective = matrix::objective(&spd, 2, move |x, mut partials| {
        partials.copy_from(&(c - x.try_inverse().unwrap()));
        c.dot(&x) - x.determinant().ln()
    });
    let mut solver = Solver::new(&objective.unwrap()).unwrap();
    let (x, outcome) = matrix::minimise(&mut solver, &Matrix2::identity()).unwrap();
    assert!(outcome.stop == Stop::Converged && (c * x - Matrix2::identity()).norm() < 1e-5);
}

#[test]
fn geometry_matches_its_closed_forms() {
    let (m, p, q) =
        (Manifold::positive(2).unwrap(), Vector2::new(1.0, 2.0), Vector2::new(4.0, 2.0));
    let v = matrix::log(&m, &p, &q).unwrap();
    assert_close(v.as_slice(), &[4f64.ln(), 0.0], 1e-14);
    assert_close(matrix::exp(&m, &p, &v).unwrap().as_slice(), q.as_slice(), 1e-14);
    assert_close(matrix::geodesic(&m, &p, &q, 0.5).unwrap().as_slice(), &[2.0; 2], 1e-14);
    assert_close(
        matrix::transport(&m, &p, &q, &v).unwrap().as_slice(),
        (4.0 * v).as_slice(),
        1e-14,
    );
    let lengths =
        [matrix::distance(&m, &p, &q).unwrap(), matrix::inner(&m, &p, &v, &v).unwrap().sqrt()];
    assert_close(&lengths, &[4f64.ln(); 2], 1e-14);
}

#[test]
fn a_signal_of_matrices_is_denoised() {
    let at = |t: f64| nalgebra::Matrix2::new(t.exp(), 0.0, 0.0, 1.0);
    let denoising = broximal::Denoising::new(broximal::Grid::new(&[2]), 0.5);
    let signal =
        matrix::denoise(&Manifold::spd(2).unwrap(), &[at(0.0), at(2.0)], &denoising).unwrap();
    assert!((signal[0] - at(0.5)).norm() < 1e-2 && (signal[1] - at(1.5)).norm() < 1e-2);
}

#[test]
fn a_function_of_a_complex_matrix_is_minimised() {
    let (hpd, c) =
        (Manifold::hpd(5).unwrap(), hermitian_matrices(&mut Rng::with_seed(4), 5, 1).remove(0));
    let held = c.clone();
    let likelihood = matrix::complex_objective(&hpd, 5, move |x, mut partials| {
        partials.copy_from(&(&held - x.try_inverse().unwrap()));
        held.dotc(&x).re - x.determinant().re.ln()
    });
    let identity = ComplexMatrix::identity(5, 5);
    let (x, outcome) =
        matrix::minimise(&mut Solver::new(&likelihood.unwrap()).unwrap(), &identity).unwrap();
    assert_eq!(outcome.stop, Stop::Converged);
    assert!((x * c - identity).norm() < 1e-5);
}

/// `hermitian.rs` checks the values on slices.
#[test]
fn complex_matrices_give_what_their_parts_give() {
    let (hpd, points) =
        (Manifold::hpd(3).unwrap(), hermitian_matrices(&mut Rng::with_seed(1), 3, 2));
    let (p, q) = (&points[0], &points[1]);
    let (start, end) = (to_parts(p), to_parts(q));
    assert_eq!(matrix::flatten(&hpd, &points).unwrap(), [&start[..], &end].concat());
    assert_eq!(matrix::distance(&hpd, p, q).unwrap(), hpd.distance(&start, &end).unwrap());
    let v = matrix::log(&hpd, p, q).unwrap();
    assert_eq!(to_parts(&v), log(&hpd, &start, &end));
    assert_close(&to_parts(&matrix::exp(&hpd, p, &v).unwrap()), &end, 1e-12);
    let carried = matrix::transport(&hpd, p, q, &v).unwrap();
    assert_close(&to_parts(&-carried), &log(&hpd, &end, &start), 1e-12);
    let middle = matrix::geodesic(&hpd, p, q, 0.5).unwrap();
    assert_close(&to_parts(&matrix::mean(&hpd, &points, None).unwrap()), &to_parts(&middle), 1e-6);
    let error = matrix::mean(&hpd, &[p.clone(), p * q], None).unwrap_err();
    assert_mentions(error, &["points[1]", "not"]);
}
