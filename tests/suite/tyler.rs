//! Tyler's estimator.

use crate::common::spaces::*;
use crate::common::*;
use broximal::{Manifold, Objective, Result, Stop};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

fn tyler(n: usize, samples: &[f64]) -> Result<Objective> {
    Objective::tyler(&Manifold::spd(n)?, samples)
}

#[test]
fn a_shape_with_a_closed_form_whatever_the_lengths_of_the_samples() {
    let samples = [[3.0, 0.0], [0.0, 1.0], [3.0, 1.0], [3.0, -1.0]];
    for lengths in [[1.0; 4], [1e-200, -7.0, 1e200, 0.1]] {
        let data: Vec<f64> =
            samples.iter().zip(lengths).flat_map(|(x, length)| scaled(length, x)).collect();
        assert_close(
            &estimate(&tyler(2, &data).unwrap(), 1e-12),
            &diagonal(&[3.0, 1.0 / 3.0]),
            1e-11,
        );
    }
    let value = tyler(2, &samples.concat()).unwrap().evaluate(&diagonal(&[1.0; 2]), None).unwrap();
    assert_close(&[value], &[0.5 * 900f64.ln()], 1e-14);
}

#[test]
fn the_shape_solves_tylers_equation_and_follows_changes_of_variables() {
    let mut random = Rng::with_seed(51);
    for (n, count) in [(1, 3), (2, 3), (3, 200), (6, 8), (12, 300)] {
        let samples = DMatrix::from_fn(n, count, |_, _| {
            normal(&mut random) / normal(&mut random).abs().sqrt()
        });
        let objective = tyler(n, samples.as_slice()).unwrap();
        let shape = estimate(&objective, 1e-10);
        let inverse = matrix(&shape).try_inverse().unwrap();
        let image: DMatrix<f64> =
            samples.column_iter().map(|x| x * x.transpose() / x.dot(&(&inverse * x))).sum();
        assert_close((image * n as f64 / count as f64).as_slice(), &shape, 1e-9);
        assert_close(&[matrix(&shape).determinant()], &[1.0], 1e-9);
        assert_close(&converge(&objective, &diagonal(&vec![50.0; n]), 1e-10).0, &shape, 1e-7);

        let units = DVector::from_fn(n, |i, _| 1e8f64.powi(i as i32 % 3 - 1));
        let a =
            DMatrix::from_diagonal(&units) * DMatrix::from_vec(n, n, normals(&mut random, n * n));
        let moved = estimate(&tyler(n, (&a * &samples).as_slice()).unwrap(), 1e-10);
        let expected = scaled(a.determinant().abs().powf(-2.0 / n as f64), &congruent(&a, &shape));
        Space::spd(n).assert_near(&moved, &expected, 1e-6);
    }
}

#[test]
fn samples_crowded_into_a_subspace_have_no_minimiser() {
    let mut random = Rng::with_seed(52);
    // The share in the subspace is above its share of the dimensions, or exactly that share.
    for (n, dimension, inside, count) in
        [(2, 1, 3, 4), (2, 1, 2, 4), (3, 2, 15, 20), (3, 1, 3, 9), (5, 1, 21, 100)]
    {
        for is_oblique in [false, true] {
            let mut samples = DMatrix::from_vec(n, count, normals(&mut random, n * count));
            samples.view_mut((dimension, 0), (n - dimension, inside)).fill(0.0);
            if is_oblique {
                samples = with_spectrum(&mut random, &normals(&mut Rng::with_seed(1), n)) * samples;
            }
            let (objective, mut p) = (tyler(n, samples.as_slice()).unwrap(), vec![0.0; n * n]);
            objective.initial_point(&mut p).unwrap();
            let outcome = solver(&objective, 1e-6).solve(&mut p).unwrap();
            assert_eq!(
                outcome.stop,
                Stop::Diverged,
                "{n} {inside} {count} {is_oblique} {outcome:?}"
            );
            assert_mentions(outcome.message(), &["no minimiser exists"]);
        }
    }
}

#[test]
fn three_of_five_samples_on_a_diagonal_have_no_minimiser() {
    let objective = tyler(2, &[1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 1.0, 0.0, 0.0, 1.0]).unwrap();
    assert_eq!(sweeps::solve_ready_made(&objective).1.stop, Stop::Diverged);
}

#[test]
fn unusable_samples_are_refused() {
    assert_mentions(
        tyler(2, &[1.0, 0.0, 0.0, 0.0, 1.0, 1.0]).unwrap_err(),
        &["samples[1]", "zero"],
    );
    assert_mentions(
        tyler(2, &[1.0, 0.0, 0.0, 1.0, f64::NAN, 1.0]).unwrap_err(),
        &["samples[2]", "NaN"],
    );
    assert_mentions(
        tyler(2, &[1.0, 2.0, 2.0, 4.0, -3.0, -6.0]).unwrap_err(),
        &["subspace", "no minimiser"],
    );
    assert_mentions(tyler(2, &[1.0, 2.0]).unwrap_err(), &["fewer samples"]);
    assert_mentions(
        Objective::tyler(&Manifold::euclidean(1).unwrap(), &[1.0]).unwrap_err(),
        &["SPD"],
    );
}
