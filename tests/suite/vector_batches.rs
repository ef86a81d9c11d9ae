//! Flat and hyperbolic points side by side in the lanes, against one point at a time.

use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Centre, Groups, Manifold, Objective};
use fastrand::Rng;

/// A space, and a distance from its origin that it can hold.
fn random_space(random: &mut Rng, reaches: &[f64]) -> (Space, f64) {
    let (n, c) = ([1, 2, 3, 10, 17, 70][random.usize(..6)], magnitude(random, 6.0));
    let reach = reaches[random.usize(..reaches.len())];
    match random.usize(..6) {
        0 => (Space::euclidean(n), magnitude(random, 100.0)),
        1 => (Space::positive(n), reach),
        2 => (Space::poincare(n), reach),
        3 => (Space::hyperboloid(n), reach),
        4 => (Space::curved_poincare(n, c), reach / c.sqrt()),
        _ => (Space::curved_hyperboloid(n, c), reach / c.sqrt()),
    }
}

/// A point whose distance from `p` may be as small as rounding.
fn neighbour(space: &Space, random: &mut Rng, p: &[f64], reach: f64) -> Vec<f64> {
    let towards = log(&space.manifold, p, &space.point(random, reach));
    exp(&space.manifold, p, &scaled(10f64.powf(-17.0 * random.f64()), &towards))
}

#[test]
fn distances_and_features_keep_their_digits_for_near_points_and_at_the_rim() {
    sweep(400, |random| {
        let (space, reach) = random_space(random, &[1e-9, 1.0, 8.0, 25.0]);
        let (m, count) = (&space.manifold, random.usize(1..20));
        let p = space.points(random, count, reach);
        let q: Vec<_> = p.iter().map(|p| neighbour(&space, random, p, reach)).collect();
        let (mut table, mut pairs) = (vec![0.0; count * count], vec![0.0; count]);
        let mut features = vec![0.0; count * m.coordinate_len()];
        m.distances(&p.concat(), Some(&q.concat()), 1, &mut table).unwrap();
        m.paired_distances(&p.concat(), &q.concat(), 1, &mut pairs).unwrap();
        m.to_tangent(&p[0], &q.concat(), 1, &mut features).unwrap();
        let lengths = features.chunks(m.coordinate_len()).map(|v| dot(v, v).sqrt());
        let mut found = (table.into_iter().enumerate().map(|(k, d)| (k / count, k % count, d)))
            .chain(pairs.into_iter().enumerate().map(|(k, d)| (k, k, d)))
            .chain(lengths.enumerate().map(|(k, d)| (0, k, d)));
        found.try_for_each(|(i, j, found)| {
            let single = space.distance(&p[i], &q[j]);
            require((found - single).abs() <= 1e-11 * single, || {
                format!("{} to {reach}: {found:e} is not {single:e}", space.name)
            })
        })
    });
}

#[test]
fn a_table_on_a_diameter_of_the_ball_matches_the_closed_form() {
    // Each `1 - 2⁻ᵏ` is exact, and lies at `ln(2ᵏ⁺¹ - 1)` from the origin.
    let points: Vec<f64> = (0..48).flat_map(|k| [0.0, 1.0 - 0.5f64.powi(k)]).collect();
    let radius = |k: usize| (2f64.powi(k as i32 + 1) - 1.0).ln();
    let mut table = vec![0.0; 48 * 48];
    Manifold::poincare(2).unwrap().distances(&points, None, 1, &mut table).unwrap();
    let exact: Vec<f64> = (0..48 * 48).map(|k| (radius(k / 48) - radius(k % 48)).abs()).collect();
    assert_close(&table, &exact, 1e-14);
}

#[test]
fn features_lead_back_to_their_points() {
    sweep(300, |random| {
        let (space, reach) = random_space(random, &[1e-9, 1.0, 6.0]);
        let (m, base) = (&space.manifold, space.point(random, reach));
        let mut points = space.points(random, 9, reach);
        points.extend((0..9).map(|_| neighbour(&space, random, &base, reach)));
        let (mut features, mut back) = (vec![0.0; 18 * m.coordinate_len()], points.concat());
        m.to_tangent(&base, &back, 1, &mut features).unwrap();
        m.from_tangent(&base, &features, 1, &mut back).unwrap();
        back.chunks(m.point_len()).zip(&points).try_for_each(|(back, point)| {
            // The orthant's points near 1 are rounded whatever their spread.
            let (error, rounding) = (space.distance(back, point), 1e-14);
            let allowed = 1e-11 * reach + if space.name == "positive" { rounding } else { 0.0 };
            require(error <= allowed, || format!("{} to {reach}: {error:e}", space.name))
        })
    });
}

#[test]
fn paired_distances_agree_with_single_ones_and_name_a_bad_point() {
    let mut random = Rng::with_seed(1);
    for space in Space::all() {
        let (m, [p, q]) = (&space.manifold, [37; 2].map(|n| space.points(&mut random, n, 3.0)));
        let singles: Vec<f64> = p.iter().zip(&q).map(|(p, q)| space.distance(p, q)).collect();
        let (p, mut q, mut out) = (p.concat(), q.concat(), vec![0.0; 37]);
        m.paired_distances(&p, &q, 2, &mut out).unwrap();
        assert_close(&out, &singles, 1e-12);
        q[21 * m.point_len()] = f64::NAN;
        assert_mentions(m.paired_distances(&p, &q, 2, &mut out).unwrap_err(), &["q", "21"]);
        assert_mentions(m.paired_distances(&p, &p, 1, &mut out[1..]).unwrap_err(), &["out"]);
    }
}

/// Long points leave the lanes in several blocks.
#[test]
fn long_points_keep_every_coordinate() {
    let mut random = Rng::with_seed(2);
    for n in [127, 128, 129, 300, 1024] {
        let (m, points) = (Manifold::positive(n).unwrap(), normals(&mut random, 19 * n));
        let exponentials: Vec<f64> = points.iter().map(|x| x.exp()).collect();
        let (ones, mut out) = (vec![1.0; n], vec![0.0; 19 * n]);
        m.to_tangent(&ones, &exponentials, 1, &mut out).unwrap();
        assert_close(&out, &points, 1e-14);
        m.from_tangent(&ones, &points, 1, &mut out).unwrap();
        assert_close(&out, &exponentials, 1e-14);
    }
}

#[test]
fn long_flat_pairs_are_measured_in_any_units_and_bad_ones_are_named() {
    for n in [17, 100, 2000] {
        let (m, mut out) = (Manifold::euclidean(n).unwrap(), [0.0; 3]);
        let mut measure = |p: f64, q: f64| {
            let [p, q] = [p, q].map(|x| [vec![0.0; 2 * n], vec![x; n]].concat());
            m.paired_distances(&p, &q, 1, &mut out).map(|()| out)
        };
        for unit in [1e-300, 1.0, 1e300] {
            let expected = [0.0, 0.0, 3.0 * unit * (n as f64).sqrt()];
            assert_close(&measure(unit, -2.0 * unit).unwrap(), &expected, 1e-13);
        }
        for bad in [f64::NAN, f64::INFINITY] {
            assert_mentions(measure(1.0, bad).unwrap_err(), &["pairs[2]", "q", "entry"]);
            assert_mentions(measure(bad, bad).unwrap_err(), &["pairs[2]", "p:", "entry"]);
        }
        assert_mentions(measure(1e308, -1e308).unwrap_err(), &["pairs[2]", "range"]);
    }
}

/// A cloud, or one that is hard for a median: near a geodesic, or with a point repeated.
fn group(space: &Space, random: &mut Rng, reach: f64) -> Vec<f64> {
    let (m, count) = (&space.manifold, random.usize(1..30));
    let mut points = space.points(random, count, reach);
    match random.usize(..4) {
        0 => {
            let (first, thinness) = (points[0].clone(), 10f64.powf(-6.0 * random.f64()));
            let along = log(m, &first, &points[count - 1]);
            for point in &mut points {
                let on_line = exp(m, &first, &scaled(random.f64(), &along));
                *point = exp(m, &on_line, &scaled(thinness, &log(m, &on_line, point)));
            }
        }
        1 => points.extend(vec![points[0].clone(); random.usize(..count)]),
        _ => {}
    }
    points.concat()
}

#[test]
fn small_centres_are_as_good_as_a_solvers_in_any_units() {
    sweep(120, |random| {
        let (space, reach) = random_space(random, &[1e-4, 1.0, 6.0]);
        let (m, len) = (&space.manifold, space.origin.len());
        let groups: Vec<_> = (0..11).map(|_| group(&space, random, reach)).collect();
        let sizes: Vec<usize> = groups.iter().map(|points| points.len() / len).collect();
        for (centre, power) in [(Centre::Mean, 2), (Centre::Median, 1)] {
            let (points, mut out) = (groups.concat(), vec![0.0; groups.len() * len]);
            let verdicts = m.centres(&Groups::new(centre, &points, &sizes), &mut out, None);
            for ((found, own), verdict) in out.chunks(len).zip(&groups).zip(verdicts.unwrap()) {
                let objective = [Objective::median, Objective::mean][power - 1](m, own, None);
                let (solved, outcome) = solve_ready_made(&objective.unwrap());
                if verdict.is_err() && outcome.stop != broximal::Stop::Converged {
                    continue;
                }
                let [found, solved] = [found, &solved].map(|p| -> f64 {
                    own.chunks(len).map(|q| (space.distance(p, q) / reach).powi(power as i32)).sum()
                });
                require(verdict.is_ok() && found <= solved + 1e-9 * (1.0 + solved), || {
                    format!("{} {centre:?}, {verdict:?}: {found} is above {solved}", space.name)
                })?;
            }
        }
        Ok(())
    });
}
