//! Functions that defeat careless solvers.

use crate::common::*;
use broximal::{CustomObjective, Error, ErrorKind, Manifold, Objective, Radius, Result, Stop};
use fastrand::Rng;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const RULES: [Radius; 3] = [Radius::Auto, Radius::Fixed(0.5), Radius::Adaptive(1.0)];

#[track_caller]
fn assert_reaches(objective: &Objective, start: f64, answer: f64, tolerance: f64) {
    for rule in RULES {
        let (mut solver, mut x) = (solver(objective, tolerance), [start]);
        solver.set_radius(rule).unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        assert_eq!(outcome.stop, Stop::Converged, "{rule:?} {outcome:?}");
        assert_close(&x, &[answer], 10.0 * tolerance);
    }
}

/// `Σ (w x²/2 + x⁴/4 - x)` in 20 variables, times `factor`, plus `offset`.
fn quartic(factor: f64, offset: f64) -> Objective {
    Host::smooth(move |x, g| {
        let terms = x.iter().zip(g).enumerate().map(|(i, (x, g))| {
            let weight = (1 + i * i) as f64;
            *g = factor * (weight * x + x.powi(3) - 1.0);
            weight * x * x / 2.0 + x.powi(4) / 4.0 - x
        });
        factor * terms.sum::<f64>() + offset
    })
    .in_space(20)
}

#[test]
fn flat_values_are_crossed_by_slopes() {
    assert_reaches(&on_line(|x| (1e8 + (x - 3.0).powi(2) / 2.0, x - 3.0)), 3.00001, 3.0, 1e-12);
    let (plain, _) = converge(&quartic(1.0, 0.0), &[2.0; 20], 1e-11);
    for offset in [1e8, -1e14, 1e30] {
        assert_close(&converge(&quartic(1.0, offset), &[2.0; 20], 1e-11).0, &plain, 1e-10);
    }
}

#[test]
fn values_lost_to_cancellation_or_single_precision_are_crossed_too() {
    assert_reaches(&on_line(|x| (x.cosh() - 1.0, x.sinh())), 2.0, 0.0, 1e-13);
    assert_reaches(
        &on_line(|x| (f64::from((x.exp() - 2.0 * x) as f32), x.exp() - 2.0)),
        3.0,
        2f64.ln(),
        1e-12,
    );
}

#[test]
fn equal_gradients_do_not_break_the_model() {
    let huber =
        on_line(|x| if x.abs() > 1.0 { (x.abs() - 0.5, x.signum()) } else { (x * x / 2.0, x) });
    assert_reaches(&huber, 50.0, 0.0, 1e-9);
    for start in [1e4, -1e9, 1e20] {
        assert!(converge(&huber, &[start], 1e-9).1.counts.value_evaluations < 200);
    }
}

#[test]
fn steps_outside_the_domain_are_shortened() {
    for outside in [f64::NAN, f64::INFINITY] {
        let barrier =
            on_line(
                move |x| if x > 0.0 { (x - x.ln(), 1.0 - 1.0 / x) } else { (outside, outside) },
            );
        assert_reaches(&barrier, 5.0, 1.0, 1e-9);
        for start in [1e-12, 1e9] {
            assert_close(&converge(&barrier, &[start], 1e-9).0, &[1.0], 1e-8);
        }
    }
}

#[test]
fn scaling_the_cost_changes_no_iterate() {
    let (point, outcome) = converge(&quartic(1.0, 0.0), &[2.0; 20], 1e-8);
    for factor in [2f64.powi(40), 2f64.powi(-40)] {
        let (same_point, same) = converge(&quartic(factor, 0.0), &[2.0; 20], 1e-8 * factor);
        assert_eq!((same_point, same.counts), (point.clone(), outcome.counts));
    }
    // The squares of these gradients overflow or underflow.
    for factor in [1e200, 1e-200] {
        assert_close(&converge(&quartic(factor, 0.0), &[2.0; 20], 1e-8 * factor).0, &point, 1e-7);
    }
}

#[test]
fn an_impossible_tolerance_ends_soon_at_the_best_point() {
    let (answer, needed) = converge(&quartic(1.0, 0.0), &[2.0; 20], 1e-13);
    for rule in RULES {
        let (mut solver, mut x) = (solver(&quartic(1.0, 0.0), 1e-30), [2.0; 20]);
        solver.set_radius(rule).unwrap();
        let outcome = solver.solve(&mut x).unwrap();
        assert_eq!(outcome.stop, Stop::PrecisionLimit, "{rule:?}");
        assert!(
            outcome.counts.value_evaluations < 4 * needed.counts.value_evaluations,
            "{outcome:?}"
        );
        assert!(outcome.residual < 1e-13, "{rule:?} {outcome:?}");
        assert_close(&x, &answer, 1e-12);
    }
    for method in METHODS {
        let (mut solver, mut x) =
            (solver(&on_line(|x| (x.exp() - 3.3 * x, x.exp() - 3.3 + 1e-20)), 1e-30), [2.0]);
        solver.set_method(method);
        let outcome = solver.solve(&mut x).unwrap();
        assert_eq!(outcome.stop, Stop::PrecisionLimit, "{method:?}");
        assert!(outcome.counts.value_evaluations < 5000, "{outcome:?}");
        assert_close(&x, &[3.3f64.ln()], 1e-7);
    }
}

#[test]
fn an_unbounded_function_diverges() {
    let valley = Host::smooth(|x, g| {
        g.copy_from_slice(&[1.0, x[1]]);
        x[0] + x[1] * x[1] / 2.0
    });
    let downhill = Host::smooth(|p, g| {
        g.copy_from_slice(&[0.0, -p[1]]);
        -p[1].ln()
    });
    let kinked = Host::nonsmooth(|x, g| {
        g[0] = if x[0] > 0.0 { 2.0 } else { 1.0 };
        g[0] * x[0]
    });
    let objectives = [
        on_line(|x| (x, 1.0)),
        valley.in_space(2),
        downhill.on(&half_plane::half_plane()),
        kinked.in_space(1),
    ];
    for (index, objective) in objectives.iter().enumerate() {
        let mut x = vec![1.0; objective.manifold().point_len()];
        let outcome = solver(objective, 1e-6).solve(&mut x).unwrap();
        assert_eq!(outcome.stop, Stop::Diverged, "{index} {outcome:?}");
        assert!(
            outcome.counts.value_evaluations < 500 && x.iter().all(|x| x.is_finite()),
            "{index} {outcome:?}"
        );
    }
}

#[test]
fn a_function_without_a_minimiser_ends_by_the_tolerance() {
    let (_, outcome) = converge(&on_line(|x| ((-x).exp(), -(-x).exp())), &[0.0], 1e-6);
    assert!(outcome.value <= 1e-6);
}

#[test]
fn a_start_at_the_minimiser_takes_no_iteration() {
    for method in METHODS {
        let mut solver = solver(&on_line(|x| (x * x, 2.0 * x)), 1e-6);
        solver.set_method(method);
        let outcome = solver.solve(&mut [0.0]).unwrap();
        assert_eq!(
            (outcome.stop, outcome.counts.iterations, outcome.counts.value_evaluations),
            (Stop::Converged, 0, 1)
        );
    }
}

#[test]
fn nan_at_the_start_is_an_error_that_says_so() {
    for (pair, word) in
        [((f64::NAN, 0.0), "value"), ((f64::INFINITY, 0.0), "value"), ((0.0, f64::NAN), "gradient")]
    {
        let mut x = [7.0];
        let error = solver(&on_line(move |_| pair), 1e-6).solve(&mut x).unwrap_err();
        assert_eq!((error.kind(), x), (ErrorKind::Point, [7.0]));
        assert_mentions(error, &[word, "start"]);
    }
}

#[test]
fn a_gradient_of_the_wrong_sign_never_converges() {
    let mut random = Rng::with_seed(3);
    for (method, offset) in METHODS.into_iter().flat_map(|method| [(method, 0.0), (method, 1e3)]) {
        let wrong = Host::smooth(move |x, g| {
            g.copy_from_slice(&scaled(-2.0, x));
            dot(x, x) + offset
        });
        let (mut solver, start) = (solver(&wrong.in_space(3), 1e-6), normals(&mut random, 3));
        solver.set_method(method);
        let outcome = solver.solve(&mut start.clone()).unwrap();
        assert_eq!(outcome.stop, Stop::PrecisionLimit, "{method:?}");
        assert!(
            outcome.value <= dot(&start, &start) + offset
                && outcome.counts.value_evaluations < 3000
        );
        assert_mentions(outcome.message(), &["the value rises", "brox_check_gradient"]);
    }
}

struct FailsOnThirdCall(Arc<AtomicUsize>);

impl CustomObjective for FailsOnThirdCall {
    fn value_gradient(&self, x: &[f64], g: &mut [f64]) -> Result<f64> {
        if self.0.fetch_add(1, Ordering::Relaxed) == 2 {
            return Err(Error::callback("third"));
        }
        g[0] = 2.0 * x[0];
        Ok(x[0] * x[0])
    }
}

#[test]
fn a_failing_callback_ends_the_call_and_loses_nothing() {
    let calls = Arc::new(AtomicUsize::new(0));
    let objective =
        Objective::custom(&Manifold::euclidean(1).unwrap(), FailsOnThirdCall(calls.clone()))
            .unwrap();
    let (mut solver, mut x) = (solver(&objective, 1e-6), [5.0]);
    assert_eq!(solver.solve(&mut x).unwrap_err(), Error::callback("third"));
    assert_eq!((calls.load(Ordering::Relaxed), x), (3, [4.0]));
    assert_eq!(solver.solve(&mut x).unwrap().stop, Stop::Converged);
}

#[test]
fn a_polyak_bound_above_the_value_is_refused() {
    let (mut solver, mut x) = (solver(&on_line(|x| (x * x - 9.0, 2.0 * x)), 1e-6), [1.0]);
    solver.set_radius(Radius::Polyak(0.1)).unwrap();
    assert_mentions(solver.solve(&mut x).unwrap_err(), &["lower_bound", "-8"]);
    solver.set_lower_bound(-9.0).unwrap();
    assert_eq!(solver.solve(&mut x).unwrap().stop, Stop::Converged);
}

#[test]
fn a_kink_or_a_wall_is_not_convergence() {
    let kink = || {
        Host::smooth(|x, g| {
            g.copy_from_slice(&[1f64.copysign(x[0] - 0.3), 0.2 * x[1]]);
            (x[0] - 0.3).abs() + 0.1 * x[1] * x[1]
        })
    };
    let wall = |nonsmooth| Host {
        nonsmooth,
        ..Host::smooth(|x, g| {
            g.copy_from_slice(&[1.0, x[1]]);
            if x[0] < 0.0 { f64::INFINITY } else { x[0] + x[1] * x[1] / 2.0 }
        })
    };
    for method in METHODS {
        for (host, remedy) in [
            (kink(), "BROX_OBJECTIVE_NONSMOOTH"),
            (wall(false), "constraint callback"),
            (wall(true), "constraint callback"),
        ] {
            let mut solver = solver(&host.in_space(2), 1e-6);
            solver.set_method(method);
            let outcome = solver.solve(&mut [1.0, 5.0]).unwrap();
            assert_eq!(outcome.stop, Stop::PrecisionLimit, "{method:?} {remedy}");
            assert_mentions(outcome.message(), &[remedy]);
        }
    }
}
