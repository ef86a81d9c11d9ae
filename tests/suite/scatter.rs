//! The scatter estimators, against their defining equations.

use crate::common::complex::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{
    Location, Manifold, Normalisation, Objective, Result, Scatter, ScatterFit, ScatterKind,
    Shrinkage, Stop,
};
use fastrand::Rng;
use nalgebra::{Complex, DVector};

/// Samples in columns.
struct Samples {
    x: ComplexMatrix,
    is_complex: bool,
}

impl Samples {
    /// Correlated, with tails of the given weight.
    fn draw(random: &mut Rng, (n, count): (usize, usize), tails: f64) -> Self {
        let is_complex = random.bool();
        let mixing = gaussian_matrix(random, (n, n), is_complex).unscale((2.0 * n as f64).sqrt())
            + ComplexMatrix::identity(n, n);
        let mut x = mixing * gaussian_matrix(random, (n, count), is_complex);
        x.column_iter_mut().for_each(|mut sample| sample.scale_mut((tails * normal(random)).exp()));
        Self { x, is_complex }
    }

    fn parts(&self) -> usize {
        1 + usize::from(self.is_complex)
    }

    fn estimate(&self, how: &Scatter) -> Result<(ComplexMatrix, ScatterFit)> {
        let n = self.x.nrows();
        let manifold = if self.is_complex { Manifold::hpd(n) } else { Manifold::spd(n) }?;
        let data: Vec<f64> =
            self.x.iter().flat_map(|z| [z.re, z.im].into_iter().take(self.parts())).collect();
        let mut out = vec![0.0; manifold.point_len()];
        how.estimate(&manifold, &data, &mut out).map(|fit| (from_parts(n, &out), fit))
    }

    fn location(&self, fit: &ScatterFit) -> DVector<Complex<f64>> {
        let numbers = fit
            .location
            .chunks(self.parts())
            .map(|z| Complex::new(z[0], *z.get(1).unwrap_or(&0.0)));
        DVector::from_iterator(self.x.nrows(), numbers)
    }

    /// The whitened defects of the equations for the scatter and for a joint location.
    fn defects(&self, how: &Scatter, (p, fit): &(ComplexMatrix, ScatterFit)) -> [f64; 2] {
        let (n, count) = self.x.shape();
        let whitener = p
            .clone()
            .cholesky()
            .unwrap()
            .l()
            .solve_lower_triangular(&ComplexMatrix::identity(n, n))
            .unwrap();
        let weights = how.weights.map_or(vec![1.0; count], <[f64]>::to_vec);
        let (total, location) = (weights.iter().sum::<f64>(), self.location(fit));
        let (mut image, mut pull) =
            ((&whitener * whitener.adjoint()).scale(fit.shrinkage), DVector::zeros(n));
        let u = weighting(how.kind, n, self.parts());
        for (x, weight) in self.x.column_iter().zip(weights) {
            let y = &whitener * (x - &location);
            let coefficient = (1.0 - fit.shrinkage) * weight / total * u(y.norm_squared());
            image += (&y * y.adjoint()).scale(coefficient);
            pull += y.scale(coefficient);
        }
        [(image - ComplexMatrix::identity(n, n)).norm(), pull.norm()]
    }
}

/// Huber's constants come from integrating the density of `t` over its root.
fn weighting(kind: ScatterKind, n: usize, parts: usize) -> Box<dyn Fn(f64) -> f64> {
    let (n, parts) = (n as f64, parts as f64);
    let quantile = match kind {
        ScatterKind::Student { nu } => {
            return Box::new(move |t| (parts * n + nu) / (nu + parts * t));
        }
        ScatterKind::Huber { quantile } => quantile,
        _ => return Box::new(move |t| n / t),
    };
    let step = 1e-4;
    let roots = (0..(1e4 * (n.sqrt() + 8.0)) as usize).map(|k| (k as f64 + 0.5) * step);
    let masses: Vec<(f64, f64)> =
        roots.map(|r| (r, ((parts * n - 1.0) * r.ln() - 0.5 * parts * r * r).exp())).collect();
    let total: f64 = masses.iter().map(|term| term.1).sum();
    let mut left = quantile * total;
    let (root, mass) = masses
        .iter()
        .find(|term| {
            left -= term.1;
            left <= 0.0
        })
        .unwrap();
    let c = (root + step * (0.5 + left / mass)).powi(2);
    let b = masses.iter().map(|(r, mass)| mass * (r * r).min(c)).sum::<f64>() / total / n;
    Box::new(move |t| (c / t).min(1.0) / b)
}

fn any_kind(random: &mut Rng) -> ScatterKind {
    let nu = 5.0 * magnitude(random, 2.0);
    [
        ScatterKind::Tyler,
        ScatterKind::Student { nu },
        ScatterKind::Huber { quantile: 0.3 + 0.69 * random.f64() },
    ][random.usize(..3)]
}

#[test]
fn every_kind_solves_its_equation_with_weights_and_shrinkage() {
    sweep(150, |random| {
        let (n, mut how) =
            ([1, 2, 3, 6, 8, 13, 30][random.usize(..7)], Scatter::new(any_kind(random)));
        let is_shrunk = random.bool();
        let count =
            if is_shrunk { random.usize(1..3 * n + 1) } else { 2 * n + random.usize(..10 * n) };
        let tails = 2.0 * random.f64();
        let mut samples = Samples::draw(random, (n, count), tails);
        samples.x.scale_mut(magnitude(random, if is_shrunk { 2.0 } else { 100.0 }));
        let weights: Vec<f64> = (0..count).map(|_| 1.0 + 0.5 * random.f64()).collect();
        how.weights = random.bool().then_some(&weights);
        if is_shrunk {
            how.shrinkage = Shrinkage::Fixed(
                1.0 - (count as f64 / n as f64 / 1.5).min(1.0)
                    * (1.0 - 1e-3 * magnitude(random, 2.9)),
            );
        }
        how.threads = random.usize(1..3);
        let found = samples.estimate(&how).map_err(|error| format!("{how:?} {error}"))?;
        require_converged((n, count, how), &found.1.outcome)?;
        let defect = samples.defects(&how, &found)[0];
        require(defect < 3e-6, || format!("{n} {count} {how:?}: {defect:e}"))
    });
}

#[test]
fn heavy_shrinkage_keeps_huge_samples_near_the_identity() {
    sweep(40, |random| {
        let n = random.usize(4..20);
        let count = random.usize(1..2 * n);
        let mut samples = Samples::draw(random, (n, count), 1.0);
        samples.x.scale_mut(10f64.powi(random.i32(6..60)));
        let kinds = [ScatterKind::Student { nu: 3.0 }, ScatterKind::Huber { quantile: 0.5 }];
        let mut how = Scatter::new(kinds[random.usize(..2)]);
        how.shrinkage = Shrinkage::Fixed(1.0 - 0.4 * count.min(n) as f64 / n as f64);
        let found = samples.estimate(&how).map_err(|error| format!("{how:?} {error}"))?;
        require_converged((n, count, how), &found.1.outcome)?;
        let defect = samples.defects(&how, &found)[0];
        require(defect < 3e-6, || format!("{n} {count} {how:?}: {defect:e}"))
    });
}

#[test]
fn the_joint_estimate_solves_both_equations_far_from_the_origin() {
    sweep(40, |random| {
        let n = random.usize(1..12);
        let mut samples = Samples::draw(random, (n, 6 * n + 5), 1.0);
        let shift =
            gaussian_matrix(random, (n, 1), samples.is_complex).scale(magnitude(random, 6.0));
        samples.x.column_iter_mut().for_each(|mut sample| sample += &shift);
        samples.x.row_iter_mut().for_each(|mut row| row.scale_mut(magnitude(random, 20.0)));
        let nu = samples.parts() as f64 + [0.0, 1e-4, 3.0, 1e3][random.usize(..4)];
        let mut how = Scatter::new(ScatterKind::Student { nu });
        (how.location, how.tolerance) = (Location::Joint, Some(1e-9));
        let found = samples.estimate(&how).unwrap();
        require_converged((n, nu), &found.1.outcome)?;
        let defects = samples.defects(&how, &found);
        require(defects.iter().all(|&defect| defect < 1e-6), || format!("{n} {nu}: {defects:?}"))
    });
}

#[test]
fn estimates_follow_any_change_of_variables() {
    sweep(40, |random| {
        let (n, mut how) = (random.usize(2..14), Scatter::new(any_kind(random)));
        let mut samples = Samples::draw(random, (n, 5 * n), 1.0);
        let mut mixing = gaussian_matrix(random, (n, n), samples.is_complex)
            + ComplexMatrix::identity(n, n).scale(n as f64);
        mixing.row_iter_mut().for_each(|mut row| row.scale_mut(magnitude(random, 8.0)));
        how.tolerance = Some(1e-10);
        let mut expected = &mixing * samples.estimate(&how).unwrap().0 * mixing.adjoint();
        if how.kind == ScatterKind::Tyler {
            expected.scale_mut(mixing.determinant().norm().powf(-2.0 / n as f64));
        }
        samples.x = &mixing * samples.x;
        let found = samples.estimate(&how).unwrap().0;
        let error =
            Manifold::hpd(n).unwrap().distance(&to_parts(&found), &to_parts(&expected)).unwrap();
        require(error < 1e-6, || format!("{how:?}: {error:e}"))
    });
}

#[test]
fn huber_is_consistent_for_gaussian_samples() {
    for is_complex in [false, true] {
        let samples = Samples {
            x: gaussian_matrix(&mut Rng::with_seed(1), (3, 40_000), is_complex),
            is_complex,
        };
        let found =
            samples.estimate(&Scatter::new(ScatterKind::Huber { quantile: 0.5 })).unwrap().0;
        assert!((found - ComplexMatrix::identity(3, 3)).norm() < 0.04);
    }
}

#[test]
fn too_little_shrinkage_is_refused_with_the_least_that_works() {
    let mut random = Rng::with_seed(2);
    for (n, count, rank) in [(8, 2, 2), (20, 15, 15), (5, 40, 4), (10, 6, 3)] {
        let mut samples = Samples::draw(&mut random, (rank, count), 1.0);
        samples.x = gaussian_matrix(&mut random, (n, rank), samples.is_complex) * samples.x;
        let (least, mut how) =
            (((n - rank) * 100 / n) as f64 / 100.0, Scatter::new(ScatterKind::Tyler));
        for shrinkage in [0.0, least] {
            how.shrinkage = Shrinkage::Fixed(shrinkage);
            assert_mentions(samples.estimate(&how).unwrap_err(), &[&format!("more than {least}")]);
        }
        how.shrinkage = Shrinkage::Fixed(least + 1e-3);
        let found = samples.estimate(&how).unwrap();
        assert!(found.1.outcome.stop == Stop::Converged && samples.defects(&how, &found)[0] < 1e-5);
        let student = Scatter::new(ScatterKind::Student { nu: 3.0 });
        assert_mentions(samples.estimate(&student).unwrap_err(), &["shrinkage is more than 0"]);
    }
    let (samples, mut how) =
        (Samples::draw(&mut random, (2, 3), 0.0), Scatter::new(ScatterKind::Tyler));
    how.weights = Some(&[8.0, 1.0, 1.0]);
    assert_mentions(samples.estimate(&how).unwrap_err(), &["weights", "more than 0.375"]);
}

#[test]
fn crowded_samples_never_converge_without_enough_shrinkage() {
    sweep(30, |random| {
        let mut samples = Samples::draw(random, (4, 40), 0.5);
        samples.x.view_mut((1, 0), (3, 36)).fill(0.0.into());
        let mut how = Scatter::new(
            [
                ScatterKind::Tyler,
                ScatterKind::Student { nu: 1.0 },
                ScatterKind::Huber { quantile: 0.5 },
            ][random.usize(..3)],
        );
        if how.kind == ScatterKind::Tyler {
            how.shrinkage = Shrinkage::Fixed(0.7 * random.f64());
        }
        let outcome = samples.estimate(&how).unwrap().1.outcome;
        require(outcome.stop != Stop::Converged, || format!("{how:?} {outcome:?}"))?;
        how.shrinkage = Shrinkage::Automatic;
        require_converged(how, &samples.estimate(&how).unwrap().1.outcome)
    });
}

/// By Kent and Tyler's condition, a subspace of `d` dimensions must hold less than the share
/// `1 - (n - d)/K` of the samples, where `K` is the limit of `t u(t)`.
#[test]
fn no_estimate_converges_with_the_critical_share_of_the_samples_in_a_subspace() {
    sweep(250, |random| {
        let (n, nu) = (random.usize(2..9), random.usize(2..6) as f64);
        let kinds =
            [ScatterKind::Tyler, ScatterKind::Student { nu }, ScatterKind::Huber { quantile: 0.7 }];
        let (mut how, d) = (Scatter::new(kinds[random.usize(..3)]), random.usize(1..n));
        let mut samples = Samples::draw(random, (n, 1), 0.0);
        let limit = 1e30 * weighting(how.kind, n, samples.parts())(1e30);
        // For the first two kinds this count makes the critical share a whole number of samples.
        let count = (2.0 * limit).round() as usize * random.usize(2..12);
        let critical = (1.0 - (n - d) as f64 / limit) * count as f64;
        let inside = (critical - 1e-9).ceil() as usize + random.usize(..2);
        let mut draw = |shape| gaussian_matrix(random, shape, samples.is_complex);
        let (mut x, mixing, shift) = (draw((n, count)), draw((n, n)), draw((n, 1)));
        x.view_mut((d, 0), (n - d, inside)).fill(0.0.into());
        samples.x = if random.u8(..4) > 0 { mixing * x } else { x };
        if matches!(how.kind, ScatterKind::Student { .. }) && random.bool() {
            how.location = Location::Joint;
            samples.x.column_iter_mut().for_each(|mut sample| sample += &shift);
        }
        let decades = 6.0 * random.f64();
        samples.x.row_iter_mut().for_each(|mut row| row.scale_mut(magnitude(random, decades)));
        let context =
            format!("{inside} of {count} in {d} of {n}, {:?} {:?}", how.kind, how.location);
        match samples.estimate(&how).map(|(_, fit)| fit.outcome) {
            Ok(outcome) => {
                require(outcome.stop == Stop::Diverged, || format!("{context} {outcome:?}"))
            }
            Err(error) => {
                require(error.to_string().contains("subspace"), || format!("{context} {error}"))
            }
        }
    });
}

#[test]
fn the_automatic_shrinkage_is_near_the_best_for_the_clairvoyant_estimate() {
    let (mut random, n, count) = (Rng::with_seed(3), 4, 300);
    let roots = [0.8, 0.9, 1.1, 1.2];
    let inverse =
        ComplexMatrix::from_fn(n, n, |i, j| (f64::from(i == j) / roots[i] / roots[i]).into());
    let (inverse, identity) =
        (inverse.scale(n as f64 / inverse.trace().re), ComplexMatrix::identity(n, n));
    for is_complex in [false, true] {
        let (mut chosen, mut variance, mut how) = (0.0, 0.0, Scatter::new(ScatterKind::Tyler));
        how.shrinkage = Shrinkage::Automatic;
        for _ in 0..200 {
            let mut x = gaussian_matrix(&mut random, (n, count), is_complex);
            x.row_iter_mut().zip(roots).for_each(|(mut row, root)| row.scale_mut(root));
            let image: ComplexMatrix =
                x.column_iter().map(|x| x * x.adjoint() / x.dotc(&(&inverse * x))).sum();
            variance += (&inverse * image.scale(n as f64 / count as f64) - &identity)
                .norm_squared()
                / 200.0;
            chosen += Samples { x, is_complex }.estimate(&how).unwrap().1.shrinkage / 200.0;
        }
        let best = variance / (variance + (&inverse - &identity).norm_squared());
        assert!((chosen / best - 1.0).abs() < 0.15, "{chosen} is far from {best}");
    }
}

#[test]
fn zeros_weights_medians_and_normalisations() {
    let (mut random, mut how) = (Rng::with_seed(4), Scatter::new(ScatterKind::Tyler));
    let samples = Samples::draw(&mut random, (3, 20), 1.0);
    let plain = samples.estimate(&how).unwrap().0;
    let padded = Samples { x: samples.x.clone().insert_columns(4, 2, 0.0.into()), ..samples };
    assert_mentions(padded.estimate(&how).unwrap_err(), &["samples[4]", "skip_zeros"]);
    (how.skip_zeros, how.normalisation) = (true, Some(Normalisation::Trace));
    assert!((padded.estimate(&how).unwrap().0 - plain.scale(3.0 / plain.trace().re)).norm() < 1e-5);
    (how.shrinkage, how.normalisation) = (Shrinkage::Fixed(0.3), Some(Normalisation::Determinant));
    assert_close(&[padded.estimate(&how).unwrap().0.determinant().re], &[1.0], 1e-12);
    let huber = Scatter::new(ScatterKind::Huber { quantile: 0.8 });
    assert!(padded.defects(&huber, &padded.estimate(&huber).unwrap())[0] < 3e-6);

    // Samples in opposite pairs have their centre, which is a sample too, as the median.
    let x = ComplexMatrix::from_fn(3, 41, |i, k| {
        samples.x[(i, k % 20)] * [1.0, -1.0, 0.0][k / 20] + 7.0
    });
    let mut how = Scatter::new(ScatterKind::Tyler);
    how.location = Location::Median;
    let shifted = Samples { x, ..samples };
    let (found, fit) = shifted.estimate(&how).unwrap();
    assert!(
        (found - plain).norm() < 1e-5 && shifted.location(&fit).iter().all(|&z| z == 7.0.into())
    );
}

#[test]
fn bad_settings_are_named_and_bad_data_leaves_the_old() {
    let samples = Samples::draw(&mut Rng::with_seed(5), (2, 9), 0.0);
    let with = |kind, change: fn(&mut Scatter)| {
        let mut how = Scatter::new(kind);
        change(&mut how);
        samples.estimate(&how).unwrap_err()
    };
    let student = ScatterKind::Student { nu: 0.5 };
    assert_mentions(with(ScatterKind::Student { nu: 0.0 }, |_| ()), &["nu"]);
    assert_mentions(with(ScatterKind::Huber { quantile: 1.5 }, |_| ()), &["quantile"]);
    assert_mentions(
        with(student, |how| how.shrinkage = Shrinkage::Fixed(f64::NAN)),
        &["shrinkage"],
    );
    assert_mentions(with(student, |how| how.location = Location::Joint), &["nu at least"]);
    assert_mentions(
        with(student, |how| how.normalisation = Some(Normalisation::Trace)),
        &["Tyler"],
    );
    assert_mentions(with(student, |how| how.weights = Some(&[1.0])), &["weights"]);

    let objective = Objective::scatter(
        &Manifold::spd(2).unwrap(),
        &[1.0, 0.0, 0.0, 1.0, 1.0, 2.0],
        &Scatter::new(student),
    )
    .unwrap();
    let before = estimate(&objective, 1e-9);
    assert_mentions(
        objective.set_data(&[1.0, 1.0, 2.0, 2.0, 3.0, 3.0], None).unwrap_err(),
        &["subspace"],
    );
    assert_eq!(estimate(&objective, 1e-9), before);
}

#[test]
fn the_affine_median_and_its_scatter_solve_their_equations_in_any_units() {
    sweep(150, |random| {
        let n = random.usize(1..=9);
        let count = 2 * n + 8 + random.usize(..12 * n);
        let mut samples = Samples::draw(random, (n, count), 0.5);
        for mut variable in samples.x.row_iter_mut() {
            variable.add_scalar_mut(Complex::from(30.0 * normal(random)));
            variable.scale_mut(magnitude(random, 12.0));
        }
        let mut how = Scatter::new(any_kind(random));
        how.location = Location::AffineMedian;
        let context = format!("{count} in {n}, {:?}", how.kind);
        let found = samples.estimate(&how).map_err(|error| format!("{context}: {error}"))?;
        require_converged(&context, &found.1.outcome)?;
        require(!found.1.outcome.has_warning(), || format!("{context}: it fell back"))?;
        let (factor, location) =
            (found.0.clone().cholesky().unwrap().l(), samples.location(&found.1));
        let (mut pull, mut held) = (DVector::zeros(n), 0.0);
        for x in samples.x.column_iter() {
            match factor.solve_lower_triangular(&(x - &location)).unwrap().try_normalize(0.0) {
                Some(direction) => pull += direction,
                None => held += 1.0,
            }
        }
        let residual = (pull.norm() - held) / count as f64;
        require(residual <= 2e-6, || format!("{context}: the median's residual is {residual:e}"))?;
        // Tyler's estimate leaves out a sample that the median has landed on.
        let defect =
            if how.kind == ScatterKind::Tyler { 0.0 } else { samples.defects(&how, &found)[0] };
        require(defect <= 2e-6, || format!("{context}: the defect is {defect:e}"))
    });
}
