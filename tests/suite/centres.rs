//! Means, medians and minimax centres on every manifold, and their data.

use crate::common::spaces::*;
use crate::common::sweeps::{magnitude, require_converged, solve_ready_made, sweep};
use crate::common::*;
use broximal::{ErrorKind, Manifold, Objective, Result};
use fastrand::Rng;
use nalgebra::DMatrix;

/// Data, weights, and the words of the error.
type Fault<'a> = (&'a [f64], Option<&'a [f64]>, &'a [&'a str]);
type Make = fn(&Manifold, &[f64], Option<&[f64]>) -> Result<Objective>;
const CENTRES: [Make; 3] =
    [Objective::mean, Objective::median, |m, points, _| Objective::minimax(m, points)];

fn median(points: &[f64], weights: Option<&[f64]>) -> Objective {
    Objective::median(&Manifold::euclidean(2).unwrap(), points, weights).unwrap()
}

#[test]
fn values_and_gradients_match_their_definitions() {
    let mut random = Rng::with_seed(41);
    for space in Space::all() {
        let (points, p) = (space.points(&mut random, 11, 2.0), space.point(&mut random, 1.0));
        let weights: Vec<f64> = (0..11).map(|k| k as f64).collect();
        for (make, factor, power) in [(CENTRES[0], 0.5, 2.0), (CENTRES[1], 1.0, 1.0)] {
            let terms =
                points.iter().zip(&weights).map(|(q, w)| (factor * w / 55.0, q.clone(), power));
            let [mut expected, mut actual] = [p.clone(), p.clone()];
            let value = distance_powers(&space.manifold, terms.collect())(&p, &mut expected);
            let objective = make(&space.manifold, &points.concat(), Some(&weights)).unwrap();
            let values = [objective.evaluate(&p, Some(&mut actual)), objective.evaluate(&p, None)];
            assert_close(&values.map(Result::unwrap), &[value; 2], 1e-12);
            assert_close(&actual, &expected, 1e-11);

            let outcome = converge(&objective, &p, 1e-10).1;
            assert!(outcome.counts.value_evaluations <= 30, "{} {outcome:?}", space.name);
        }
    }
}

/// The reflection in a point is an isometry of every one of these spaces.
#[test]
fn centres_follow_isometries() {
    let mut random = Rng::with_seed(42);
    for space in Space::all() {
        let (m, mirror) = (&space.manifold, space.point(&mut random, 1.0));
        let reflect = |p: &Vec<f64>| exp(m, &mirror, &scaled(-1.0, &log(m, &mirror, p)));
        let points = space.points(&mut random, 20, 2.0);
        let reflected: Vec<_> = points.iter().map(reflect).collect();
        for (make, distance) in CENTRES.into_iter().zip([1e-7, 1e-6, 1e-3]) {
            let [a, b] = [&points, &reflected]
                .map(|data| estimate(&make(m, &data.concat(), None).unwrap(), 1e-8));
            space.assert_near(&reflect(&a), &b, distance);
        }
    }
}

#[test]
fn spd_centres_follow_any_change_of_variables() {
    let (mut random, space) = (Rng::with_seed(43), Space::spd(4));
    let a = DMatrix::from_vec(4, 4, normals(&mut random, 16)) * 1e10;
    let points = space.points(&mut random, 30, 4.0);
    let moved: Vec<_> = points.iter().map(|p| congruent(&a, p)).collect();
    for make in &CENTRES[..2] {
        let [p, q] = [&points, &moved]
            .map(|data| estimate(&make(&space.manifold, &data.concat(), None).unwrap(), 1e-10));
        space.assert_near(&congruent(&a, &p), &q, 1e-8);
    }
}

#[test]
fn a_median_at_a_data_point_is_that_point_exactly() {
    let objective = median(&[0.0, 0.0, 4.0, 1.0, -4.0, 1.0], None);
    assert_eq!(estimate(&objective, 1e-6), [0.0, 0.0]);
    for start in [[4.0, 1.0], [100.0, -3.0], [1e-30, 0.0]] {
        assert_eq!(converge(&objective, &start, 1e-12).0, [0.0, 0.0]);
    }
    let mut random = Rng::with_seed(44);
    for space in Space::all() {
        for balance in [1.0, 0.9] {
            // The others pull in opposite pairs, and one more pulls less than the answer's weight.
            let (m, answer) = (&space.manifold, space.point(&mut random, 2.0));
            let mut points = vec![answer.clone(), space.point(&mut random, 2.0)];
            for _ in 0..5 {
                let v = space.direction(&mut random, &answer);
                points.extend([1.0, -balance].map(|t| exp(m, &answer, &scaled(t, &v))));
            }
            let weights =
                [vec![1.0, if balance == 1.0 { 0.0 } else { 0.95 }], vec![1.0; 10]].concat();
            let objective = Objective::median(m, &points.concat(), Some(&weights)).unwrap();
            assert_eq!(estimate(&objective, 1e-8), answer, "{}", space.name);
            assert_eq!(converge(&objective, &points[2], 1e-8).0, answer, "{}", space.name);
        }
    }
}

#[test]
fn copies_of_a_point_count_as_one() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let lattice: Vec<f64> = (0..1000).map(|_| f64::from(random.u8(..3))).collect();
        assert_eq!(estimate(&median(&lattice, None), 1e-9), [1.0, 1.0]);
    }
}

#[test]
fn a_median_leaves_a_data_point_that_is_not_the_answer() {
    let triangle = [1.0, 0.0, -0.5, 0.75f64.sqrt(), -0.5, -(0.75f64.sqrt())];
    assert_close(&converge(&median(&triangle, None), &triangle[..2], 1e-11).0, &[0.0; 2], 1e-10);
    let mut random = Rng::with_seed(45);
    for space in Space::all() {
        let points = space.points(&mut random, 9, 2.0);
        let objective = Objective::median(&space.manifold, &points.concat(), None).unwrap();
        let answer = estimate(&objective, 1e-10);
        points.iter().for_each(|start| {
            space.assert_near(&converge(&objective, start, 1e-10).0, &answer, 1e-8)
        });
    }
}

#[test]
fn a_median_of_points_on_a_geodesic_lies_between_the_middle_ones() {
    let mut random = Rng::with_seed(46);
    for space in Space::all() {
        let base = space.point(&mut random, 1.0);
        let v = space.direction(&mut random, &base);
        for times in [&[0.0, 1.0][..], &[-2.0, 0.0, 1.0, 1.5], &[-1.0, -0.9, 0.3, 0.5, 3.0]] {
            let points: Vec<_> =
                times.iter().map(|&t| exp(&space.manifold, &base, &scaled(t, &v))).collect();
            let (low, high) = (&points[(times.len() - 1) / 2], &points[times.len() / 2]);
            let objective = Objective::median(&space.manifold, &points.concat(), None).unwrap();
            for p in [
                estimate(&objective, 1e-8),
                converge(&objective, &space.point(&mut random, 3.0), 1e-8).0,
            ] {
                let detour =
                    space.distance(low, &p) + space.distance(&p, high) - space.distance(low, high);
                assert!(detour <= 1e-9, "{} {times:?}", space.name);
            }
        }
    }
}

#[test]
fn nearly_collinear_points_take_few_evaluations() {
    let mut random = Rng::with_seed(49);
    for trial in 0..3000 {
        let thickness = 0.1f64.powi(random.i32(1..7));
        let points: Vec<f64> = (0..8 + 4 * (trial % 3))
            .map(|k| normal(&mut random) * [1.0, thickness][k % 2])
            .collect();
        let outcome = converge(&median(&points, None), &[0.0; 2], 1e-8).1;
        assert!(outcome.counts.value_evaluations <= 200, "{points:?} {outcome:?}");
    }
}

#[test]
fn a_median_ignores_the_units_and_the_size_of_outliers() {
    let square = [1.0, 1.0, 1.0, -1.0, -1.0, 1.0, -1.0, -1.0];
    for unit in [1e-200, 1e-26, 1.0, 1e26, 1e200] {
        for outlier in [1e3, 1e12] {
            let data = scaled(unit, &[&square[..], &[outlier, 0.0]].concat());
            let x = estimate(&median(&data, None), 1e-10)[0] / unit;
            let pull =
                2.0 * (x + 1.0) / (x + 1.0).hypot(1.0) + 2.0 * (x - 1.0) / (x - 1.0).hypot(1.0);
            assert_close(&[pull], &[1.0], 1e-9);
        }
    }
}

#[test]
fn a_point_that_outweighs_the_rest_is_returned_as_it_is() {
    let mut random = Rng::with_seed(47);
    for space in Space::all() {
        let (m, points) = (&space.manifold, space.points(&mut random, 3, 2.0));
        for make in CENTRES {
            for copies in [1, 9] {
                assert_eq!(
                    estimate(&make(m, &points[0].repeat(copies), None).unwrap(), 1e-9),
                    points[0]
                );
            }
        }
        let objective =
            Objective::median(m, &points.concat(), Some(&[1e307, 1.01e308, 9e307])).unwrap();
        assert_eq!(estimate(&objective, 1e-9), points[1]);
        assert_eq!(converge(&objective, &points[0], 1e-9).0, points[1]);
    }
}

#[test]
fn bad_data_is_named_and_the_old_data_stays() {
    for space in [Space::euclidean(4), Space::spd(2)] {
        let (old, new) = ([1.0, 0.0, 0.0, 1.0].repeat(2), [4.0, 0.0, 0.0, 4.0].repeat(2));
        let with_nan = [&new[..7], &[f64::NAN]].concat();
        let faults: [Fault; 6] = [
            (&[], None, &["points"]),
            (&new[..7], None, &["points", "7 entries"]),
            (&with_nan, None, &["points[1]", "NaN"]),
            (&new, Some(&[1.0, -1.0]), &["weights[1]", "negative"]),
            (&new, Some(&[f64::NAN, 1.0]), &["weights[0]", "NaN"]),
            (&new, Some(&[0.0, 0.0]), &["weights", "zero"]),
        ];
        let objective = Objective::mean(&space.manifold, &old, None).unwrap();
        let mut solver = solver(&objective, 1e-12);
        for (data, weights, words) in faults {
            assert_mentions(Objective::mean(&space.manifold, data, weights).unwrap_err(), words);
            assert_mentions(objective.set_data(data, weights).unwrap_err(), words);
            assert_eq!(objective.evaluate(&old[..4], None).unwrap(), 0.0);
        }
        objective.set_data(&new, None).unwrap();
        let mut p = old[..4].to_vec();
        let mut meddle = |_: &broximal::Progress| {
            assert_eq!(objective.set_data(&old, None).unwrap_err().kind(), ErrorKind::Busy);
            std::ops::ControlFlow::Continue(())
        };
        solver.solve_with(&mut p, broximal::Hooks::default().observer(&mut meddle)).unwrap();
        assert_close(&p, &new[..4], 1e-11);
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let mut random = Rng::with_seed(48);
    for (space, count) in [
        (Space::spd(3), 999),
        (Space::spd(20), 50),
        (Space::spd(20), 7),
        (Space::poincare(3), 3000),
    ] {
        let points = space.points(&mut random, count, 3.0).concat();
        let mut objectives =
            CENTRES.map(|make| make(&space.manifold, &points, None).unwrap()).to_vec();
        objectives.extend(Objective::tyler(&space.manifold, &normals(&mut random, 60_000)));
        for objective in objectives {
            let answers = [1, 2, 5].map(|threads| {
                let (mut solver, mut p) = (solver(&objective, 1e-6), space.origin.clone());
                solver.set_threads(threads).unwrap();
                solver.solve(&mut p).unwrap();
                p
            });
            assert!(
                answers[0] != space.origin && answers.iter().all(|answer| *answer == answers[0])
            );
        }
    }
}

/// The points at the radius lie in opposite pairs around the answer, and the others lie nearer.
#[test]
fn a_minimax_centre_on_a_curved_space_proves_a_tight_lower_bound() {
    sweeps::sweep(8, |random| {
        Space::all().into_iter().skip(2).try_for_each(|space| {
            let (m, answer) = (&space.manifold, space.point(random, 1.0));
            let (radius, mut points) = (0.1 * sweeps::magnitude(random, 1.5), vec![]);
            for pair in 0..12 {
                let v = space.direction(random, &answer);
                let share = if pair < 3 { 1.0 } else { random.f64() };
                points.extend(
                    [1.0, -share].map(|t| exp(m, &answer, &scaled(t * share * radius, &v))),
                );
            }
            let objective = Objective::minimax(m, &points.concat()).unwrap();
            let outcome = sweeps::solve_ready_made(&objective).1;
            let excess = outcome.lower_bound / radius - 1.0;
            sweeps::require((-1e-5..1e-11).contains(&excess), || {
                format!("{} {radius} {excess:e}", space.name)
            })
        })
    });
}

#[test]
fn a_minimax_centre_of_large_matrices_is_the_centre_of_their_sphere() {
    // Points at the ends of diameters pin the centre, and enough of them call for exact cuts.
    let space = Space::spd(32);
    sweep(2, |random| {
        let (m, centre) = (&space.manifold, space.point(random, 3.0));
        let (radius, mut points) = (magnitude(random, 0.5), Vec::new());
        for k in 0..14 {
            let v = space.direction(random, &centre);
            let ends = if k < 7 { [1.0, -1.0] } else { [0.9, 0.5] };
            points.extend(ends.iter().flat_map(|end| exp(m, &centre, &scaled(end * radius, &v))));
        }
        let (found, outcome) = solve_ready_made(&Objective::minimax(m, &points).unwrap());
        require_converged(radius, &outcome)?;
        assert!(outcome.lower_bound <= radius * (1.0 + 1e-12));
        assert_close(&[outcome.value / radius], &[1.0], 1e-6);
        space.assert_near(&found, &centre, 2e-3 * radius);
        Ok(())
    });
}
