//! Hermitian positive definite matrices, against their real forms of twice the order.

use crate::common::complex::*;
use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Centre, Denoising, Grid, Groups, Manifold, Objective};
use fastrand::Rng;
use nalgebra::Complex;

fn flatten(matrices: &[ComplexMatrix]) -> Vec<f64> {
    matrices.iter().flat_map(to_parts).collect()
}

fn real_forms(matrices: &[ComplexMatrix]) -> Vec<f64> {
    matrices.iter().flat_map(real_form).collect()
}

#[test]
fn centres_match_those_of_the_real_forms_and_follow_complex_congruence() {
    sweep(24, |random| {
        let (n, count) = ([1, 2, 3, 4, 7, 12, 18][random.usize(..7)], random.usize(3..40));
        // An even count of numbers has many medians.
        let count = count | usize::from(n == 1);
        let (hpd, spd) = (Manifold::hpd(n).unwrap(), Manifold::spd(2 * n).unwrap());
        let points = hermitian_matrices(random, n, count);
        let mut mixing =
            gaussian_matrix(random, (n, n), true) + ComplexMatrix::identity(n, n).scale(n as f64);
        mixing.row_iter_mut().for_each(|mut row| row.scale_mut(magnitude(random, 20.0)));
        let moved: Vec<_> = points.iter().map(|p| &mixing * p * mixing.adjoint()).collect();
        for make in [Objective::mean, Objective::median] {
            let centre = |points: &[ComplexMatrix]| {
                from_parts(n, &estimate(&make(&hpd, &flatten(points), None).unwrap(), 1e-10))
            };
            let (found, expected) = (
                centre(&points),
                estimate(&make(&spd, &real_forms(&points), None).unwrap(), 1e-10),
            );
            Space::spd(2 * n).assert_near(&real_form(&found), &expected, 1e-7);
            let image = &mixing * found * mixing.adjoint();
            let error = hpd.distance(&to_parts(&centre(&moved)), &to_parts(&image)).unwrap();
            require(error < 1e-7, || format!("order {n}: {error:e}"))?;
        }
        Ok(())
    });
}

#[test]
fn the_geometry_matches_that_of_the_real_forms_even_far_apart() {
    sweep(40, |random| {
        let n = [1, 2, 3, 6, 11, 20][random.usize(..6)];
        let (hpd, spd) = (Manifold::hpd(n).unwrap(), Manifold::spd(2 * n).unwrap());
        let [p, q, r]: [ComplexMatrix; 3] = hermitian_matrices(random, n, 3).try_into().unwrap();
        let orders = 3.0 * random.f64();
        let units = ComplexMatrix::from_fn(n, n, |i, j| {
            (f64::from(i == j) * magnitude(random, orders)).into()
        });
        let q = &units * q * &units;
        let (real_p, real_q, mut carried) = (real_form(&p), real_form(&q), vec![0.0; 4 * n * n]);
        let (p, q) = (to_parts(&p), to_parts(&q));
        let (v, mut moved) = (log(&hpd, &p, &to_parts(&r)), vec![0.0; 2 * n * n]);
        let relative = |a: &[f64], b: &[f64]| {
            (matrix(&real_form(&from_parts(n, a))) - matrix(b)).norm() / matrix(b).norm()
        };
        hpd.transport(&p, &q, &v, &mut moved).unwrap();
        spd.transport(&real_p, &real_q, &real_form(&from_parts(n, &v)), &mut carried).unwrap();
        let errors = [
            hpd.distance(&p, &q).unwrap() * 2f64.sqrt() / spd.distance(&real_p, &real_q).unwrap()
                - 1.0,
            relative(&log(&hpd, &p, &q), &log(&spd, &real_p, &real_q)),
            relative(&exp(&hpd, &p, &v), &real_form(&r)),
            relative(&moved, &carried),
        ];
        require(errors.iter().all(|error| error.abs() < 1e-10), || format!("order {n}: {errors:?}"))
    });
}

#[test]
fn features_are_the_upper_triangle_in_parts() {
    let mut random = Rng::with_seed(2);
    for (n, count) in [(2, 1), (3, 30), (17, 3)] {
        let (hpd, points) =
            (Manifold::hpd(n).unwrap(), hermitian_matrices(&mut random, n, count + 1));
        let (data, mut features) = (flatten(&points), vec![0.0; count * n * n]);
        let (base, rest) = data.split_at(2 * n * n);
        hpd.to_tangent(base, rest, 1, &mut features).unwrap();
        let (log, mut expected) =
            (whitened_log(&real_form(&points[0]), &real_form(&points[count])), Vec::new());
        for i in 0..n {
            expected.push(log[(i, i)]);
            expected.extend(
                (i + 1..n).flat_map(|j| scaled(2f64.sqrt(), &[log[(i, j)], log[(n + i, j)]])),
            );
        }
        assert_close(&features[(count - 1) * n * n..], &expected, 1e-9);
    }
}

#[test]
fn groups_images_and_minimax_centres_match_the_real_forms() {
    let (hpd, spd) = (Manifold::hpd(2).unwrap(), Manifold::spd(4).unwrap());
    let points = hermitian_matrices(&mut Rng::with_seed(3), 2, 60);
    let (data, real) = (flatten(&points), real_forms(&points));
    let assert_match = |found: &[f64], expected: &[f64], tolerance| {
        for (found, expected) in found.chunks(8).zip(expected.chunks(16)) {
            Space::spd(4).assert_near(&real_form(&from_parts(2, found)), expected, tolerance);
        }
    };
    for (centre, tolerance) in [(Centre::Mean, 1e-6), (Centre::Minimax, 1e-2)] {
        let (mut found, mut expected) = ([0.0; 12 * 8], [0.0; 12 * 16]);
        let verdicts =
            hpd.centres(&Groups::new(centre, &data, &[5; 12]), &mut found, None).unwrap();
        spd.centres(&Groups::new(centre, &real, &[5; 12]), &mut expected, None).unwrap();
        assert!(verdicts.iter().all(Result::is_ok));
        assert_match(&found, &expected, tolerance);
    }
    // Real forms are √2 farther apart, and the weight is a length.
    let (mut found, mut expected) = (data, real);
    Denoising::new(Grid::new(&[10, 6]), 0.3).apply(&hpd, &mut found).unwrap();
    Denoising::new(Grid::new(&[10, 6]), 0.3 * 2f64.sqrt()).apply(&spd, &mut expected).unwrap();
    assert_match(&found, &expected, 2e-2);
}

#[test]
fn matrices_that_are_not_hermitian_are_refused_by_name() {
    for (n, count) in [(2, 30), (20, 3)] {
        let (hpd, i) = (Manifold::hpd(n).unwrap(), Complex::<f64>::i());
        let faults = [
            ([i, i], 0, "symmetric but not Hermitian"),
            ([i, -i * 0.5], 0, "is not Hermitian"),
            ([i, i], 1, "not real"),
        ];
        for ([above, below], diagonal, words) in faults {
            let mut points = vec![ComplexMatrix::identity(n, n).scale(3.0); count];
            (points[2][(diagonal, 1)], points[2][(1, diagonal)]) =
                (above + 3.0 * diagonal as f64, below + 3.0 * diagonal as f64);
            let error = Objective::mean(&hpd, &flatten(&points), None).unwrap_err();
            assert_mentions(error, &["points[2]", words]);
        }
    }
}
