//! Nonsmooth objectives against published optima, and against answers known by construction.

use crate::common::classics::{classics, maximum};
use crate::common::spaces::Space;
use crate::common::*;
use broximal::{Manifold, Objective, Radius, Stop};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

#[test]
fn classic_problems_reach_their_published_optima_under_every_radius_rule() {
    for classic in classics() {
        let objective = Host::nonsmooth(classic.function).in_space(classic.start.len());
        for rule in [Radius::Auto, Radius::Fixed(1.0), Radius::Adaptive(0.1), Radius::Polyak(1.0)] {
            let (mut solver, mut x) = (solver(&objective, 1e-7), classic.start.clone());
            solver.set_radius(rule).unwrap();
            solver.set_lower_bound(classic.minimum - 1e-3).unwrap();
            let outcome = solver.solve(&mut x).unwrap();
            assert_eq!(outcome.stop, Stop::Converged, "{} {rule:?} {outcome:?}", classic.name);
            assert!(outcome.residual <= 1e-7 && outcome.linearisation_error <= 1e-7);
            assert_close(&[outcome.value], &[classic.minimum], 1e-6);
        }
    }
}

#[test]
fn a_nonsmooth_function_passed_as_smooth_converges_only_if_optimal() {
    for classic in classics() {
        let objective = Host::smooth(classic.function).in_space(classic.start.len());
        let outcome = solver(&objective, 1e-6).solve(&mut classic.start.clone()).unwrap();
        assert_ne!(outcome.stop, Stop::Converged, "{} {outcome:?}", classic.name);
        assert_mentions(outcome.message(), &["BROX_OBJECTIVE_NONSMOOTH"]);
    }
}

#[test]
fn a_small_bundle_still_converges() {
    for classic in classics().into_iter().take(4) {
        let mut solver =
            solver(&Host::nonsmooth(classic.function).in_space(classic.start.len()), 1e-6);
        solver.set_bundle_size(8).unwrap();
        let outcome = solver.solve(&mut classic.start.clone()).unwrap();
        assert_eq!(outcome.stop, Stop::Converged, "{} {outcome:?}", classic.name);
        assert_close(&[outcome.value], &[classic.minimum], 2e-6);
    }
}

/// Rows `a` and residuals at `answer` that meet a linear program's optimality condition: the last
/// row is chosen so that the rows, weighted by the dual variables, sum to zero.
fn regression(
    random: &mut Rng,
    duals: &[f64],
    residuals: &[f64],
) -> (DMatrix<f64>, DVector<f64>, DVector<f64>) {
    let mut a = DMatrix::from_vec(400, 10, normals(random, 4000));
    let imbalance = DVector::from_column_slice(duals).transpose() * &a / dot(duals, duals);
    a -= DVector::from_column_slice(duals) * imbalance;
    let answer = DVector::from_vec(normals(random, 10));
    let b = &a * &answer - DVector::from_column_slice(residuals);
    (a, b, answer)
}

#[test]
fn regressions_reach_the_optimum_of_their_linear_program() {
    for seed in 0..4 {
        let mut random = Rng::with_seed(seed);
        let residuals: Vec<f64> =
            (0..400).map(|i| if i < 10 { 0.0 } else { normal(&mut random) }).collect();
        let duals: Vec<f64> = residuals
            .iter()
            .map(|&r| if r == 0.0 { random.f64() - 0.5 } else { r.signum() })
            .collect();
        let (a, b, answer) = regression(&mut random, &duals, &residuals);
        let deviations = Host::nonsmooth(move |x, g| {
            let r = &a * DVector::from_column_slice(x) - &b;
            g.copy_from_slice(a.tr_mul(&r.map(f64::signum)).as_slice());
            r.abs().sum()
        });
        let least: f64 = residuals.iter().map(|r| r.abs()).sum();

        let extremes: Vec<f64> = (0..400)
            .map(|i| if i <= 10 { [2.0, -2.0][i % 2] } else { 3.9 * (random.f64() - 0.5) })
            .collect();
        let duals: Vec<f64> = extremes
            .iter()
            .map(|&r| if r.abs() == 2.0 { r * (0.1 + random.f64()) } else { 0.0 })
            .collect();
        let (a, b, centre) = regression(&mut random, &duals, &extremes);
        let chebyshev = Host::nonsmooth(maximum(800, move |k, x| {
            let (sign, row) = ([1.0, -1.0][k % 2], a.row(k / 2).transpose());
            (sign * (dot(row.as_slice(), x) - b[k / 2]), scaled(sign, row.as_slice()))
        }));
        for (host, minimum, minimiser) in [(deviations, least, answer), (chebyshev, 2.0, centre)] {
            let (x, outcome) = converge(&host.in_space(10), &[0.0; 10], 1e-7);
            assert_close(&[outcome.value], &[minimum], 1e-7);
            assert_close(&x, minimiser.as_slice(), 1e-5);
            assert!(outcome.counts.value_evaluations <= 200, "{outcome:?}");
        }
    }
}

/// Points within `radius` of `centre`, and a few at that distance whose directions surround it.
fn enclosed(space: &Space, random: &mut Rng, centre: &[f64], radius: f64) -> Vec<Vec<f64>> {
    let m = &space.manifold;
    let mut directions: Vec<_> = (0..4).map(|_| space.direction(random, centre)).collect();
    directions
        .push((0..centre.len()).map(|i| -directions.iter().map(|v| v[i]).sum::<f64>()).collect());
    let mut lengths = vec![radius; 5];
    for _ in 0..60 {
        directions.push(space.direction(random, centre));
        lengths.push(radius * random.f64().powf(0.2));
    }
    directions
        .iter()
        .zip(lengths)
        .map(|(v, length)| exp(m, centre, &scaled(length / norm(m, centre, v), v)))
        .collect()
}

fn black_box(objective: Objective) -> Objective {
    let manifold = objective.manifold().clone();
    Host::nonsmooth(move |p, g| objective.evaluate(p, Some(g)).unwrap()).on(&manifold)
}

fn curved_spaces() -> impl Iterator<Item = Space> {
    Space::all().into_iter().chain([Space::spd(8), Space::hyperboloid(10), Space::spd(3).hosted()])
}

#[test]
fn the_minimax_centre_is_found_natively_and_as_a_black_box() {
    let mut random = Rng::with_seed(71);
    for space in curved_spaces() {
        for radius in [0.01, 1.0, 4.0] {
            let centre = space.point(&mut random, 1.5);
            let points = enclosed(&space, &mut random, &centre, radius);
            let native = Objective::minimax(&space.manifold, &points.concat()).unwrap();
            for (objective, limit) in [(native.clone(), 100), (black_box(native), 500)] {
                let (p, outcome) = converge(&objective, &points[7], 1e-7 * radius.min(1.0));
                println!("{} {radius} {}", space.name, outcome.counts.value_evaluations);
                assert_close(&[outcome.value], &[radius], 1e-6);
                space.assert_near(&p, &centre, 2e-3 * radius);
                assert!(outcome.counts.value_evaluations <= limit, "{} {outcome:?}", space.name);
            }
        }
    }
}

#[test]
fn a_black_box_median_agrees_with_the_newton_one() {
    let mut random = Rng::with_seed(72);
    for space in curved_spaces() {
        for first_weight in [1.0, 25.0] {
            let (m, points) = (&space.manifold, space.points(&mut random, 30, 3.0));
            let weights = [vec![first_weight], vec![1.0; 29]].concat();
            let native = Objective::median(m, &points.concat(), Some(&weights)).unwrap();
            let least = native.evaluate(&estimate(&native, 1e-10), None).unwrap();
            let terms = points
                .iter()
                .zip(&weights)
                .map(|(q, w)| (w / (first_weight + 29.0), q.clone(), 1.0));
            let outcome = converge(
                &Host::nonsmooth(distance_powers(m, terms.collect())).on(m),
                &points[1],
                1e-7,
            )
            .1;
            println!("{} {first_weight} {}", space.name, outcome.counts.value_evaluations);
            assert_close(&[outcome.value], &[least], 1e-6);
            assert!(outcome.counts.value_evaluations <= 500, "{} {outcome:?}", space.name);
        }
    }
}

/// A signal that steps along one geodesic stays on it, and each level moves towards the other by
/// the penalty over its length.
#[test]
fn total_variation_denoising_shrinks_a_jump() {
    const PENALTY: f64 = 0.6;
    let (mut random, plane) = (Rng::with_seed(73), Space::hyperboloid(2));
    let base = plane.point(&mut random, 1.0);
    let v = plane.direction(&mut random, &base);
    let along = |times: &[f64]| {
        times.iter().flat_map(|&t| exp(&plane.manifold, &base, &scaled(t, &v))).collect::<Vec<_>>()
    };
    let signal = along(&[0.05, -0.1, 0.05, 0.0, 2.1, 1.9, 2.05, 2.0, 1.95, 2.0]);
    let expected = along(&[vec![PENALTY / 4.0; 4], vec![2.0 - PENALTY / 6.0; 6]].concat());

    let (m, data) = (plane.manifold.clone(), signal.clone());
    let energy = move |p: &[f64], g: &mut [f64]| {
        let mut value = 0.0;
        for (i, g) in g.chunks_mut(3).enumerate() {
            let neighbours =
                [i.wrapping_sub(1), i + 1].into_iter().filter_map(|j| p.chunks(3).nth(j));
            let mut terms: Vec<_> = neighbours.map(|q| (PENALTY, q.to_vec(), 1.0)).collect();
            let (here, edges) = (&p[3 * i..][..3], terms.clone());
            terms.push((0.5, data[3 * i..][..3].to_vec(), 2.0));
            // Each edge is met from both ends.
            value +=
                -0.5 * distance_powers(&m, edges)(here, g) + distance_powers(&m, terms)(here, g);
        }
        value
    };
    let power = Manifold::power(&plane.manifold, 10).unwrap();
    let objective = Host::nonsmooth(energy).on(&power);
    let start = plane.points(&mut random, 10, 2.0).concat();
    for start in [start, signal] {
        let (p, outcome) = converge(&objective, &start, 1e-7);
        println!("{outcome:?}");
        assert_close(&[outcome.value], &[objective.evaluate(&expected, None).unwrap()], 1e-6);
        assert!(power.distance(&p, &expected).unwrap() <= 1e-3);
    }
}
