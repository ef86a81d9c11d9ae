//! The paper's theorems, with accurate steps, on flat and curved manifolds, smooth or not.

use crate::common::spaces::Space;
use crate::common::*;
use broximal::{Hooks, Method, Objective, Progress, Radius, Step, Stop, bounds};
use fastrand::Rng;
use std::ops::ControlFlow;

/// A function whose minimiser and minimum are known: the distances to points in opposite pairs
/// around it, to some power.
struct Problem {
    space: Space,
    objective: Objective,
    minimiser: Vec<f64>,
    minimum: f64,
    start: Vec<f64>,
    is_smooth: bool,
}

fn problems(seed: u64) -> Vec<Problem> {
    let mut random = Rng::with_seed(seed);
    let mut problems = Vec::new();
    for space in Space::all() {
        for is_smooth in [true, false] {
            let (m, minimiser) = (&space.manifold, space.point(&mut random, 1.0));
            let mut terms = vec![(0.5, minimiser.clone(), if is_smooth { 2.0 } else { 1.0 })];
            for power in if is_smooth { [2.0, 3.0] } else { [1.0, 2.0] } {
                let (v, weight) = (space.direction(&mut random, &minimiser), random.f64());
                terms.extend(
                    [0.8, -0.8].map(|t| (weight, exp(m, &minimiser, &scaled(t, &v)), power)),
                );
            }
            let objective =
                Host { nonsmooth: !is_smooth, ..Host::smooth(distance_powers(m, terms)) }.on(m);
            let start = exp(
                m,
                &minimiser,
                &scaled(2.0 + random.f64(), &space.direction(&mut random, &minimiser)),
            );
            let minimum = objective.evaluate(&minimiser, None).unwrap();
            problems.push(Problem {
                space: space.clone(),
                objective,
                minimiser,
                minimum,
                start,
                is_smooth,
            });
        }
    }
    problems
}

impl Problem {
    fn step(&self, centre: &[f64], radius: f64, sigma: f64, method: Method) -> (Vec<f64>, Step) {
        let (mut solver, mut p) = (solver(&self.objective, 1e-8), centre.to_vec());
        solver.set_step_accuracy(sigma).unwrap();
        solver.set_method(method);
        let step = solver.step(centre, radius, &mut p).unwrap();
        assert_eq!(step.stop, Stop::Converged, "{} {} {step:?}", self.space.name, self.is_smooth);
        (p, step)
    }

    fn accurate_step(&self, centre: &[f64], radius: f64) -> (Vec<f64>, Step) {
        self.step(centre, radius, if self.is_smooth { 1e-12 } else { 1e-8 }, Method::Broximal)
    }

    fn excess(&self, p: &[f64]) -> f64 {
        self.objective.evaluate(p, None).unwrap() - self.minimum
    }

    fn remaining(&self, p: &[f64]) -> f64 {
        self.space.distance(p, &self.minimiser)
    }
}

#[test]
fn a_step_has_length_t_meets_the_kkt_condition_and_gains_t_squared() {
    let mut random = Rng::with_seed(60);
    for problem in problems(61) {
        let (space, m, t) = (&problem.space, &problem.space.manifold, 0.3 + random.f64());
        let (p, step) = problem.accurate_step(&problem.start, t);
        assert_close(&[space.distance(&problem.start, &p), step.distance], &[t; 2], 1e-7);
        assert!(
            problem.remaining(&p).powi(2)
                <= problem.remaining(&problem.start).powi(2) - t * t + 1e-4
        );

        let subgradient = scaled(step.multiplier, &log(m, &p, &problem.start));
        for x in space.points(&mut random, 20, 3.0) {
            let linear = m.inner(&p, &subgradient, &log(m, &p, &x)).unwrap();
            assert!(problem.excess(&x) >= problem.excess(&p) + linear - 1e-3);
        }
        if problem.is_smooth {
            let mut gradient = p.clone();
            problem.objective.evaluate(&p, Some(&mut gradient)).unwrap();
            assert_close(&gradient, &subgradient, 1e-5);
        }
    }
}

#[test]
fn a_ball_that_holds_the_minimiser_returns_it() {
    for problem in problems(62) {
        let (p, step) = problem.accurate_step(&problem.start, 3.5);
        problem.space.assert_near(&p, &problem.minimiser, 1e-5);
        assert!(step.multiplier <= 1e-6);
    }
}

#[test]
fn constant_radii_obey_every_complexity_bound() {
    for (problem, t) in problems(63).into_iter().zip([0.4, 0.9, 0.6].into_iter().cycle()) {
        let (excess, distance) =
            (problem.excess(&problem.start), problem.remaining(&problem.start));
        let (mut p, mut last_slope, mut sum) = (problem.start.clone(), f64::INFINITY, 0.0);
        for k in 1..=bounds::steps(distance, t).unwrap() {
            let step;
            (p, step) = problem.accurate_step(&p, t);
            let slope = t * step.multiplier;
            sum += t * slope;
            assert!(slope <= last_slope + 1e-3 && sum <= excess + 1e-3);
            assert!(slope <= bounds::subgradient(excess, t, k).unwrap() + 1e-3);
            assert!(problem.excess(&p) <= bounds::value(excess, distance, t, k).unwrap() + 1e-6);
            last_slope = slope;
            if problem.remaining(&p) <= 1e-5 {
                break;
            }
        }
        problem.space.assert_near(&p, &problem.minimiser, 1e-5);
    }
}

#[test]
fn any_radii_obey_the_product_bound() {
    let mut random = Rng::with_seed(64);
    for problem in problems(65) {
        let (mut bound, distance) =
            (problem.excess(&problem.start), problem.remaining(&problem.start));
        let mut p = problem.start.clone();
        for _ in 0..4 {
            let t = 0.05 + random.f64();
            p = problem.accurate_step(&p, t).0;
            bound *= distance / (distance + t);
            assert!(problem.excess(&p) <= bound);
        }
    }
}

#[test]
fn the_gap_never_understates_the_error_of_a_rough_step() {
    for problem in problems(66).into_iter().chain(problems(67)) {
        for t in [0.2, 1.5, 4.0] {
            let least = problem.accurate_step(&problem.start, t).1.value;
            let methods =
                &[Method::Broximal, Method::BroximalPaper][..1 + usize::from(problem.is_smooth)];
            for (&method, sigma) in
                methods.iter().flat_map(|method| [10.0, 0.5, 0.01].map(|sigma| (method, sigma)))
            {
                let (p, step) = problem.step(&problem.start, t, sigma, method);
                assert!(problem.space.distance(&problem.start, &p) <= t * (1.0 + 1e-12));
                assert!(
                    step.value - least <= step.gap + 1e-12,
                    "{} {step:?} {least}",
                    problem.space.name
                );
            }
        }
    }
}

#[test]
fn every_radius_rule_reaches_the_minimiser() {
    for problem in problems(68) {
        for rule in [Radius::Auto, Radius::Fixed(0.5), Radius::Adaptive(0.1), Radius::Polyak(0.5)] {
            let (mut solver, mut p) = (solver(&problem.objective, 1e-8), problem.start.clone());
            solver.set_radius(rule).unwrap();
            solver.set_lower_bound(problem.minimum - 1e-9).unwrap();
            let outcome = solver.solve(&mut p).unwrap();
            assert_eq!(
                outcome.stop,
                Stop::Converged,
                "{} {rule:?} {outcome:?}",
                problem.space.name
            );
            problem.space.assert_near(&p, &problem.minimiser, 1e-6);
        }
    }
}

/// On the half-plane, `1/y` is the exponential of a Busemann function: convex, with infimum 0.
#[test]
fn values_reach_the_infimum_when_no_minimiser_exists() {
    let curved = Host::smooth(|p, g| {
        g.copy_from_slice(&[0.0, -1.0]);
        p[1].recip()
    });
    let objectives = [
        (on_line(|x| ((-x).exp(), -(-x).exp())), vec![0.0]),
        (curved.on(&Space::half_plane().manifold), vec![2.0, 1.0]),
    ];
    for (objective, mut p) in objectives {
        let mut solver = solver(&objective, 1e-9);
        solver.set_radius(Radius::Fixed(0.5)).unwrap();
        solver.set_step_accuracy(1e-10).unwrap();
        let mut observer = |seen: &Progress| {
            assert_close(&[seen.value], &[(-0.5 * seen.counts.iterations as f64).exp()], 1e-8);
            ControlFlow::Continue(())
        };
        solver.set_target_value(1e-8).unwrap();
        let outcome = solver.solve_with(&mut p, Hooks::default().observer(&mut observer)).unwrap();
        assert_eq!(outcome.stop, Stop::TargetReached);
    }
}
