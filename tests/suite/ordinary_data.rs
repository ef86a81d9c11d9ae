//! The ready-made estimators with the default settings, on data as it comes.

use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Manifold, Objective, Stop};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

const CENTRES: [&str; 3] = ["mean", "median", "minimax"];

fn centre(kind: &str, m: &Manifold, points: &[f64]) -> Objective {
    let made = match kind {
        "mean" => Objective::mean(m, points, None),
        "median" => Objective::median(m, points, None),
        _ => Objective::minimax(m, points),
    };
    made.unwrap()
}

/// A few points, some of them repeated exactly, to a rounding error, or to a few digits.
fn with_repeats(space: &Space, random: &mut Rng) -> Vec<f64> {
    let (count, reach) = (random.usize(1..9), [1e-6, 0.1, 1.0, 3.0, 6.0][random.usize(..5)]);
    let mut points = space.points(random, count, reach);
    for _ in 0..random.usize(..4) {
        let original = points[random.usize(..points.len())].clone();
        let offset = [0.0, 1e-16, 1e-15, 1e-13, 1e-10, 1e-7][random.usize(..6)];
        let v = scaled(offset, &space.direction(random, &original));
        points.push(exp(&space.manifold, &original, &v));
    }
    random.shuffle(&mut points);
    points.concat()
}

#[test]
fn every_centre_converges_on_every_manifold() {
    let spaces: Vec<Space> = Space::all()
        .into_iter()
        .chain([Space::spd(2), Space::euclidean(1), Space::euclidean(2)])
        .collect();
    for kind in CENTRES {
        sweep(1000 * spaces.len() as u64, |random| {
            let space = &spaces[random.usize(..spaces.len())];
            let points = with_repeats(space, random);
            let objective = centre(kind, &space.manifold, &points);
            let (p, outcome) = solve_ready_made(&objective);
            require_converged((kind, space.name, points.len() / p.len()), &outcome)?;
            // No point on the way to a data point is better.
            let (mut q, far) = (p.clone(), &points[..p.len()]);
            space.manifold.geodesic(&p, far, 0.01 * magnitude(random, 2.0), &mut q).unwrap();
            let (other, size) = (objective.evaluate(&q, None).unwrap(), outcome.value);
            require(size <= other + 1e-6 * size + 1e-13, || {
                format!("{kind} {} {other:e} {outcome:?}", space.name)
            })
        });
    }
}

/// Every point between them is then a median, but for rounding.
#[test]
fn two_points_with_equally_many_repeats_have_a_median() {
    let spaces = Space::all();
    sweep(3000, |random| {
        let space = &spaces[random.usize(..spaces.len())];
        let (ends, copies) = (space.points(random, 2, 3.0), random.usize(2..4));
        let mut points = Vec::new();
        for end in ends.iter().cycle().take(2 * copies) {
            let v = scaled(1e-12 * magnitude(random, 5.0), &space.direction(random, end));
            points.extend(exp(&space.manifold, end, &v));
        }
        require_converged(
            space.name,
            &solve_ready_made(&centre("median", &space.manifold, &points)).1,
        )
    });
}

#[test]
fn centres_of_small_integer_matrices_converge_in_any_units() {
    let spd = Manifold::spd(2).unwrap();
    sweep(3000, |random| {
        let (kind, unit) = (CENTRES[random.usize(..3)], magnitude(random, 12.0));
        let mut points = Vec::new();
        for _ in 0..random.usize(2..6) {
            let a = DMatrix::from_fn(2, 2, |_, _| f64::from(random.i8(-9..10)));
            points.extend(
                ((&a * a.transpose() + DMatrix::identity(2, 2)) * 10f64.powi(random.i32(0..4)))
                    .iter(),
            );
        }
        let [(_, plain), (_, other)] =
            [1.0, unit].map(|unit| solve_ready_made(&centre(kind, &spd, &scaled(unit, &points))));
        require_converged((kind, &points), &plain)?;
        require_converged((kind, &points, unit), &other)?;
        require((plain.value - other.value).abs() <= 1e-6 * plain.value + 1e-14, || {
            format!("{kind} {plain:?} {other:?}")
        })
    });
}

/// Points around a known median or mean, the origin: in pairs in opposite directions.
#[test]
fn thin_clouds_in_any_units_are_resolved_in_each_coordinate() {
    sweep(4000, |random| {
        let (n, kind, unit) =
            (random.usize(2..5), CENTRES[random.usize(..2)], magnitude(random, 12.0));
        let widths: Vec<f64> = (0..n)
            .map(|i| {
                if i == 0 { 1.0 } else { [1e-4, 0.01 * magnitude(random, 2.0)][random.usize(..2)] }
            })
            .collect();
        let answer: Vec<f64> = widths
            .iter()
            .map(|width| [*width, 1.0, 1e4][random.usize(..3)] * normal(random) * unit)
            .collect();
        let mut offsets = Vec::new();
        for _ in 0..random.usize(2..12) {
            let v: Vec<f64> = widths.iter().map(|width| unit * width * normal(random)).collect();
            offsets.push(scaled(if kind == "mean" { -1.0 } else { -magnitude(random, 0.5) }, &v));
            offsets.push(v);
        }
        let points: Vec<f64> =
            offsets.iter().flat_map(|v| v.iter().zip(&answer).map(|(v, x)| v + x)).collect();
        let (p, outcome) =
            solve_ready_made(&centre(kind, &Manifold::euclidean(n).unwrap(), &points));
        require_converged((kind, &widths), &outcome)?;
        (0..n).try_for_each(|i| {
            let spread =
                offsets.iter().map(|v| v[i] * v[i] / offsets.len() as f64).sum::<f64>().sqrt();
            let error = (p[i] - answer[i]).abs() / spread;
            require(error <= 1e-3, || {
                format!("{kind} {widths:?}: coordinate {i} is {error:e} off, {outcome:?}")
            })
        })
    });
}

#[test]
fn thin_clouds_are_resolved_on_curved_spaces_too() {
    let spaces = Space::all();
    sweep(1500, |random| {
        let (space, kind) = (&spaces[random.usize(..spaces.len())], CENTRES[random.usize(..2)]);
        let (m, answer, length) =
            (&space.manifold, space.point(random, 1.0), 0.03 * magnitude(random, 1.5));
        let (axis, width) = (
            DVector::from_vec(space.direction(random, &answer)),
            [1e-4, 1e-3, 1e-2][random.usize(..3)],
        );
        let mut points = Vec::new();
        for _ in 0..random.usize(3..8) {
            let v = &axis * normal(random)
                + DVector::from_vec(space.direction(random, &answer)) * width;
            let back = if kind == "mean" { -1.0 } else { -magnitude(random, 0.3) };
            points.extend(
                [1.0, back].iter().flat_map(|t| exp(m, &answer, &scaled(t * length, v.as_slice()))),
            );
        }
        let (p, outcome) = solve_ready_made(&centre(kind, m, &points));
        require_converged((kind, space.name, width, length), &outcome)?;
        let allowed = 1e-3 * length * if kind == "mean" { width } else { 1.0 };
        require(space.distance(&p, &answer) <= allowed, || {
            format!("{kind} {} {width} {length} {outcome:?}", space.name)
        })
    });
}

#[test]
fn a_minimax_radius_is_right_in_any_units() {
    sweep(2000, |random| {
        let (n, unit) = (random.usize(1..6), magnitude(random, 12.0));
        let (space, shift) = (Space::euclidean(n), magnitude(random, 4.0));
        let v = space.direction(random, &space.origin);
        let inside = random.usize(..12);
        let offsets = [space.points(random, inside, 1.0).concat(), scaled(-1.0, &v), v].concat();
        let points: Vec<f64> = offsets.iter().map(|x| (x + shift) * unit).collect();
        let outcome = solve_ready_made(&centre("minimax", &space.manifold, &points)).1;
        require_converged(unit, &outcome)?;
        require((outcome.value / unit - 1.0).abs() <= 1e-6, || format!("{unit:e} {outcome:?}"))
    });
}

#[test]
fn awkward_small_sets_reach_their_known_answers() {
    let converged = |kind, m: &Space, points: &[f64]| {
        let (p, outcome) = solve_ready_made(&centre(kind, &m.manifold, points));
        assert_eq!(outcome.stop, Stop::Converged, "{kind} {outcome:?}");
        (p, outcome.value)
    };
    let (line, plane, spd) = (Space::euclidean(1), Space::euclidean(2), Space::spd(2));
    let (p, radius) = converged("minimax", &line, &[0.0, 0.0, 0.0, 1e-6]);
    assert_close(&[p[0], radius], &[5e-7; 2], 1e-6);
    // The median of a convex quadrilateral is where its diagonals cross.
    let p =
        converged("median", &plane, &[41031.0, 40.0, 57154.0, 30.0, 8511.0, 25.0, 70638.0, 46.0]).0;
    assert_close(&[p[0] / 45213.29, p[1] / 37.406], &[1.0; 2], 1e-5);
    for (kind, answer) in CENTRES.into_iter().zip([4.0 / 3.0, 1.0, 1.5]) {
        let p = converged(kind, &line, &[0.0, 1.0, 3.0].map(|x| 1.7e12 + x)).0;
        assert_close(&[p[0] - 1.7e12], &[answer], 2e-4);
    }
    let three = [129.0, 80.0, 80.0, 53.0, 2e3, 3e3, 3e3, 19e3, 30e3, -14e3, -14e3, 26e3];
    assert_close(&[converged("minimax", &spd, &three).1], &[5.3273870755], 1e-6);
    let first = [19.0, -15.0, -15.0, 14.0];
    for ulps in [1.0, 2.0, 10.0, 100.0] {
        let above = |x: f64| x + ulps * (x.next_up() - x);
        let points = [
            first,
            [above(19.0), -15.0, -15.0, above(14.0)],
            [10.0, -3.0, -3.0, 3.0],
            [11.0, -5.0, -5.0, 6.0],
        ];
        assert_eq!(converged("median", &spd, &points.concat()).0, first);
    }
}

#[test]
fn a_centre_never_diverges() {
    let space = Space::spd(2);
    let solve_finely = |kind, points: &[f64]| {
        let (objective, mut p) = (centre(kind, &space.manifold, points), [0.0; 4]);
        objective.initial_point(&mut p).unwrap();
        solver(&objective, 1e-16).solve(&mut p).unwrap()
    };
    let outcome = solve_finely("minimax", &[11.0, -5.0, -5.0, 6.0, 9.0, 10.0, 10.0, 14.0]);
    assert_close(&[outcome.value], &[1.58704322815], 1e-11);
    assert!(outcome.stop != Stop::Diverged && outcome.residual < 1e-9, "{outcome:?}");
    sweep(300, |random| {
        let outcome = solve_finely(CENTRES[random.usize(..3)], &with_repeats(&space, random));
        require(outcome.stop != Stop::Diverged, || format!("{outcome:?}"))
    });
}

#[test]
fn tylers_estimator_converges_in_any_units_if_it_is_unique() {
    sweep(2000, |random| {
        let n = random.usize(1..7);
        let count = n + 1 + random.usize(..30);
        let units: Vec<f64> = (0..n).map(|_| magnitude(random, 12.0)).collect();
        let mut samples = DMatrix::from_fn(n, count, |i, _| units[i] * normal(random));
        if count > 4 * n {
            let repeat = samples.column(0) * [1.0, 1.0 + f64::EPSILON, 0.1][random.usize(..3)];
            samples.set_column(1, &repeat);
        }
        let objective = Objective::tyler(&Manifold::spd(n).unwrap(), samples.as_slice()).unwrap();
        require_converged((n, count), &solve_ready_made(&objective).1)
    });
}

/// Samples that split between complementary subspaces, each with its exact share, fit any
/// scaling of one subspace against the other.
#[test]
fn tylers_estimator_is_refused_if_it_is_not_unique() {
    let objective = Objective::tyler(&Manifold::spd(2).unwrap(), &[1.0, 2.0, 3.0, 1.0]).unwrap();
    assert_mentions(solve_ready_made(&objective).1.message(), &["no single one"]);
    sweep(400, |random| {
        let n = random.usize(2..13);
        let (first, each) = (random.usize(1..n), random.usize(1..5));
        let split = DMatrix::from_fn(n, n * each, |i, k| {
            f64::from((i < first) == (k % n < first)) * normal(random)
        });
        let spectrum: Vec<f64> = (0..n).map(|_| magnitude(random, 0.5)).collect();
        let samples = if random.bool() { with_spectrum(random, &spectrum) * split } else { split };
        let objective = Objective::tyler(&Manifold::spd(n).unwrap(), samples.as_slice()).unwrap();
        let outcome = solve_ready_made(&objective).1;
        require(outcome.stop == Stop::Diverged, || format!("{n} {first} {each} {outcome:?}"))
    });
}

#[test]
fn equal_or_nearly_equal_points_are_found_from_any_start() {
    let spaces = Space::all();
    for kind in CENTRES {
        sweep(600, |random| {
            let space = &spaces[random.usize(..spaces.len())];
            let reach = f64::from(random.bool());
            let centre_point = space.point(random, reach);
            let offsets: &[f64] = if kind == "minimax" { &[0.0] } else { &[0.0, 1e-30, 1e-16] };
            let offset = offsets[random.usize(..offsets.len())];
            let mut points = Vec::new();
            for _ in 0..random.usize(1..50) {
                let v = scaled(offset, &space.direction(random, &centre_point));
                points.extend(exp(&space.manifold, &centre_point, &v));
            }
            let (p, outcome) =
                solve(&centre(kind, &space.manifold, &points), &space.point(random, 2.0));
            require_converged((kind, space.name, offset), &outcome)?;
            let error = space.distance(&p, &centre_point);
            require(error <= 1e-8, || format!("{kind} on {}: {error:e} off", space.name))
        });
    }
}

#[test]
fn a_start_absurdly_far_from_one_point_is_not_called_converged_on_the_way() {
    for kind in CENTRES {
        for far in [1e6, 1e40, 1e120] {
            let (p, outcome) =
                solve(&centre(kind, &Manifold::euclidean(2).unwrap(), &[0.0; 2]), &[far, 0.0]);
            assert!(outcome.stop != Stop::Converged || p[0].abs() <= 1e-9, "{kind}: {p:?}");
        }
    }
}
