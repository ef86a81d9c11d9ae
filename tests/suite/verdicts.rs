//! Verdicts on a host's own functions on curved spaces, with the default settings.

use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Manifold, Objective, Outcome, Solver, Stop};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

fn log_determinant(p: &DMatrix<f64>) -> f64 {
    p.clone().cholesky().map_or(f64::NAN, |factor| factor.ln_determinant())
}

/// A function of a matrix that returns its value and its Riemannian gradient.
fn of_matrix(
    f: impl Fn(DMatrix<f64>) -> (f64, DMatrix<f64>) + Send + Sync + 'static,
) -> impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync {
    move |p, g| {
        let (value, gradient) = f(matrix(p));
        g.copy_from_slice(((&gradient + gradient.transpose()) / 2.0).as_slice());
        value
    }
}

/// `tr(P⁻¹C) + log det P`, which is least at `C`.
fn gaussian(c: DMatrix<f64>) -> impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync {
    of_matrix(move |p| {
        let trace = p.clone().cholesky().map_or(f64::NAN, |factor| factor.solve(&c).trace());
        (trace + log_determinant(&p), p - &c)
    })
}

fn covariance(random: &mut Rng, n: usize) -> DMatrix<f64> {
    let x = DMatrix::from_vec(n, 3 * n, normals(random, 3 * n * n));
    &x * x.transpose() / (3 * n) as f64
}

fn units(random: &mut Rng, n: usize, decades: f64) -> DMatrix<f64> {
    DMatrix::from_diagonal(&DVector::from_fn(n, |_, _| magnitude(random, decades / 2.0)))
}

fn require_minimum(context: impl std::fmt::Debug, outcome: &Outcome, least: f64) -> Verdict {
    let is_least = (outcome.value - least).abs() <= 1e-6 * least.abs().max(1.0);
    require(outcome.stop == Stop::Converged && is_least, || {
        format!("{context:?}, for {least}: {outcome:?}")
    })
}

/// The default must converge, in about the evaluations that the absolute 1e-6 takes.
fn require_quick(name: &str, objective: &Objective, start: &[f64], least: f64) -> Verdict {
    let outcome = solve(objective, start).1;
    require_minimum(name, &outcome, least)?;
    let absolute = solver(objective, 1e-6).solve(&mut start.to_vec()).unwrap();
    let counts = [outcome, absolute].map(|outcome| outcome.counts.value_evaluations);
    require(4 * counts[0] <= 5 * counts[1] + 20, || format!("{name}: {counts:?}"))
}

#[test]
fn a_change_of_units_changes_neither_the_verdict_nor_the_count() {
    sweep(40, |random| {
        let n = random.usize(2..9);
        let space = if random.bool() { Space::spd(n) } else { Space::spd(n).hosted() };
        let (c, start) = (covariance(random, n), space.point(random, 8.0));
        let mut counts = vec![];
        for d in [DMatrix::identity(n, n), units(random, n, 12.0)] {
            let c = &d * &c * &d;
            let objective = Host::smooth(gaussian(c.clone())).on(&space.manifold);
            let outcome = solve(&objective, &congruent(&d, &start)).1;
            require_minimum(space.name, &outcome, n as f64 + log_determinant(&c))?;
            counts.push(outcome.counts.value_evaluations);
        }
        require(counts[0].abs_diff(counts[1]) <= 1, || format!("{}: {counts:?}", space.name))
    });
}

#[test]
fn an_unscaled_likelihood_is_quick_on_a_hosts_manifold_and_beside_flat_factors() {
    sweep(40, |random| {
        let n = random.usize(2..7);
        let (d, space) = (units(random, n, 12.0), Space::spd(n));
        let c = &d * covariance(random, n) * &d;
        let (least, cost) = (n as f64 + log_determinant(&c), gaussian(c.clone()));
        let hosted = Host::smooth(gaussian(c)).on(&space.clone().hosted().manifold);
        require_quick("hosted", &hosted, &space.origin, least)?;
        let (centre, factors) = (normal(random), [space.manifold, Space::euclidean(1).manifold]);
        let both = Host::smooth(move |p, g| {
            g[n * n] = p[n * n] - centre;
            cost(&p[..n * n], &mut g[..n * n]) + 0.5 * g[n * n].powi(2)
        });
        let start = [space.origin, vec![0.0]].concat();
        let outcome = solve(&both.on(&Manifold::product(&factors).unwrap()), &start).1;
        require_minimum("product", &outcome, least)
    });
}

/// The points lie in pairs on either side of the answer.
#[test]
fn a_hosts_mean_is_quick_on_every_curved_space() {
    sweep(6, |random| {
        Space::all().into_iter().skip(2).try_for_each(|space| {
            let (m, answer) = (&space.manifold, space.point(random, 3.0));
            let mut terms = vec![];
            for length in [0.5, 1.0, 2.0] {
                let v = space.direction(random, &answer);
                terms
                    .extend([length, -length].map(|t| (0.5, exp(m, &answer, &scaled(t, &v)), 2.0)));
            }
            let objective = Host::smooth(distance_powers(m, terms)).on(m);
            require_quick(space.name, &objective, &space.origin, 0.25 + 1.0 + 4.0)
        })
    });
}

/// `log det(P + A) + log det(P + I) - log det P` is least at the root of `A`, and its values are
/// noisy when `A` is ill-conditioned.
#[test]
fn a_run_in_noise_ends_soon_after_its_progress() {
    sweep(6, |random| {
        let n = random.usize(4..9);
        let spectrum: Vec<f64> = (0..n).map(|i| 1e12f64.powf(i as f64 / (n - 1) as f64)).collect();
        let least: f64 = spectrum.iter().map(|value| 2.0 * value.sqrt().ln_1p()).sum();
        let ends = [with_spectrum(random, &spectrum), DMatrix::identity(n, n)];
        let start = (&ends[0] + &ends[1]) / 2.0;
        let cost = of_matrix(move |p| {
            ends.iter().fold((-log_determinant(&p), -&p), |(value, gradient), end| {
                let pull = (&p + end).lu().solve(&p).unwrap();
                (value + log_determinant(&(&p + end)), gradient + &p * pull)
            })
        });
        let outcome = solve(&Host::smooth(cost).on(&Space::spd(n).manifold), start.as_slice()).1;
        // The values themselves are only good to 1e-16 times the condition number.
        let is_true = match outcome.stop {
            Stop::Converged => (outcome.value - least).abs() < 1e-3,
            stop => stop == Stop::PrecisionLimit,
        };
        require(is_true && outcome.counts.value_evaluations < 2000, || {
            format!("{least} {outcome:?}")
        })
    });
}

#[test]
fn a_limit_never_takes_convergence_away() {
    let run = |size: f64, evaluations| {
        let cost = Host::smooth(move |x, g| {
            let weight = |i| size * (1.0 + 5.0 * i as f64);
            (0..20).for_each(|i| g[i] = weight(i) * (x[i] - 1.0).sinh());
            (0..20).map(|i| weight(i) * (x[i] - 1.0).cosh()).sum()
        });
        let mut solver = Solver::new(&cost.in_space(20)).unwrap();
        solver.set_max_evaluations(evaluations).unwrap();
        solver.solve(&mut [0.0; 20]).unwrap().stop
    };
    for size in [2f64.powi(-10), 1.0, 2f64.powi(20)] {
        assert_eq!(run(size, 10), Stop::EvaluationLimit);
        assert!((31..60).all(|evaluations| run(size, evaluations) == Stop::Converged), "{size}");
    }
}

#[test]
fn a_result_says_when_only_rounding_excuses_its_residual() {
    let in_single_precision = on_line(|x| {
        let rounded = f64::from((x as f32).exp());
        (rounded - 3.0001 * x, rounded - 3.0001)
    });
    let exact = on_line(|x| (x.exp() - 3.0001 * x, x.exp() - 3.0001));
    let start = [3.0001f64.ln() + 1e-4];
    for (objective, is_loose) in [(in_single_precision, true), (exact, false)] {
        let outcome = solve(&objective, &start).1;
        assert_eq!((outcome.stop, outcome.loosely_converged), (Stop::Converged, is_loose));
    }
}

fn minus_log_determinant() -> Host {
    Host::smooth(of_matrix(|p| (-log_determinant(&p), -p)))
}

/// The smallest ellipsoid around the images of the axes and of some shorter vectors is the image of
/// the unit ball.
#[test]
fn a_constraint_holds_a_cost_that_is_linear_along_geodesics() {
    sweep(12, |random| {
        let n = random.usize(2..5);
        let map = units(random, n, 4.0) * covariance(random, n);
        let mut points = DMatrix::identity(n, 4 * n);
        for mut point in points.column_iter_mut().skip(n) {
            point.copy_from(&(DVector::from_vec(normals(random, n)).normalize() * random.f64()));
        }
        let points = &map * points;
        let farthest = of_matrix(move |p| {
            let images = points.column_iter().map(|x| (x.dot(&(&p * x)), &p * x));
            let (square, image) = images.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            (square.ln(), &image * image.transpose() / square)
        });
        let space = Space::spd(n);
        let objective = minus_log_determinant().subject_to(farthest).on(&space.manifold);
        require_minimum(n, &solve(&objective, &space.origin).1, 2.0 * map.determinant().ln())
    });
}

/// Both costs have a gradient of constant length along the geodesic from the ball's centre.
#[test]
fn log_determinants_and_busemann_functions_are_least_on_the_rim_of_a_ball() {
    sweep(30, |random| {
        let (n, radius) = (random.usize(2..6), 1.5 * magnitude(random, 0.8));
        let busemann = |x: &[f64], g: &mut [f64]| {
            let (square, room) = (dot(x, x) - 2.0 * x[0] + 1.0, 1.0 - dot(x, x));
            g.iter_mut().zip(x).for_each(|(g, x)| *g = 2.0 * x * (square.recip() + room.recip()));
            g[0] -= 2.0 / square;
            g.iter_mut().for_each(|g| *g *= room * room / 4.0);
            (square / room).ln()
        };
        let (space, host, slope) = match random.bool() {
            true => (Space::spd(n), minus_log_determinant(), (n as f64).sqrt()),
            false => (Space::poincare(n), Host::smooth(busemann), 1.0),
        };
        let space = if random.u8(..3) == 0 { space.hosted() } else { space };
        let centre = space.point(random, 3.0);
        let least = (host.function)(&centre, &mut centre.clone()) - slope * radius;
        let distance = distance_powers(&space.manifold, vec![(1.0, centre, 1.0)]);
        let objective = host.subject_to(move |p, g| distance(p, g) - radius).on(&space.manifold);
        require_minimum((space.name, n, radius), &solve(&objective, &space.origin).1, least)
    });
}
