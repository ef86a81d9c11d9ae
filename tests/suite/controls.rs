//! Limits, observers, radius rules, reuse and resumption.

use crate::common::*;
use broximal::{
    Error, ErrorKind, Hooks, Manifold, Method, Objective, Progress, Radius, Solver, Stop, bounds,
};
use fastrand::Rng;
use std::ops::ControlFlow;

const N: usize = 100;

/// A quadratic like the paper's, with eigenvalues from 1 to 1000, and its matrix and start.
fn problem() -> (Solver, nalgebra::DMatrix<f64>, Vec<f64>) {
    let mut random = Rng::with_seed(7);
    let spectrum: Vec<f64> = (0..N).map(|i| 1.0 + 999.0 * i as f64 / (N - 1) as f64).collect();
    let matrix = with_spectrum(&mut random, &spectrum);
    let objective =
        Objective::quadratic(&Manifold::euclidean(N).unwrap(), matrix.as_slice(), None).unwrap();
    (solver(&objective, 1e-6), matrix, (0..N).map(|_| 6.0 * random.f64() - 3.0).collect())
}

struct Figures {
    inner: bool,
    value: f64,
    residual: f64,
    radius: f64,
    gap: f64,
    distance: f64,
    evaluations: u64,
}

/// Every iterate that the observer sees.
fn trace(solver: &mut Solver, start: &[f64], inner: bool) -> Vec<Figures> {
    let mut seen = Vec::new();
    let mut observer = |progress: &Progress| {
        let Progress { inner, value, residual, radius, gap, distance, counts, .. } = *progress;
        seen.push(Figures {
            inner,
            value,
            residual,
            radius,
            gap,
            distance,
            evaluations: counts.value_evaluations,
        });
        ControlFlow::Continue(())
    };
    let hooks = Hooks::default().observer(&mut observer).inner_iterates(inner);
    assert_eq!(solver.solve_with(&mut start.to_vec(), hooks).unwrap().stop, Stop::Converged);
    seen
}

#[test]
fn the_default_method_matches_linear_cg_on_a_quadratic() {
    let (mut solver, matrix, mut start) = problem();
    let mut residual = &matrix * nalgebra::DVector::from_column_slice(&start);
    let (mut direction, mut products) = (residual.clone(), 1);
    while residual.norm() > 1e-6 {
        let (product, square) = (&matrix * &direction, residual.norm_squared());
        residual -= square / direction.dot(&product) * product;
        direction = &residual + residual.norm_squared() / square * direction;
        products += 1;
    }
    assert!(solver.solve(&mut start).unwrap().counts.value_evaluations <= products + 3);
}

#[test]
fn every_ball_ends_by_its_gap() {
    let (mut solver, _, start) = problem();
    for rule in [Radius::Auto, Radius::Fixed(0.5), Radius::Adaptive(1e-3), Radius::Polyak(0.1)] {
        solver.set_radius(rule).unwrap();
        let seen = trace(&mut solver, &start, false);
        // The paper's best row for this size takes 25,098.
        assert!(seen.last().unwrap().evaluations < 25_098 / 50, "{rule:?}");
        for pair in seen[..seen.len() - 1].windows(2) {
            assert!(
                pair[1].gap <= 0.1 * (pair[0].value - pair[1].value) * (1.0 + 1e-9),
                "{rule:?}"
            );
            assert!(pair[1].distance <= pair[1].radius * (1.0 + 1e-12));
        }
    }
}

#[test]
fn radius_rules_follow_their_formulas_and_limits() {
    let (mut solver, _, start) = problem();
    for method in [Method::Broximal, Method::BroximalPaper] {
        solver.set_method(method);
        for (limits, least, most) in
            [((None, None), 1e-2, 1e6), ((Some(0.05), Some(0.7)), 0.05, 0.7)]
        {
            solver.set_radius_limits(limits.0, limits.1).unwrap();
            for rule in [Radius::Fixed(0.9), Radius::Adaptive(1e-3), Radius::Polyak(0.1)] {
                solver.set_radius(rule).unwrap();
                for pair in trace(&mut solver, &start, false).windows(2) {
                    let expected = match rule {
                        Radius::Adaptive(alpha) => (alpha * pair[0].residual).clamp(least, most),
                        Radius::Polyak(beta) => {
                            (beta * pair[0].value / pair[0].residual).clamp(least, most)
                        }
                        _ => 0.9,
                    };
                    assert_close(&[pair[1].radius], &[expected], 1e-12);
                }
            }
        }
        solver.set_radius(Radius::Auto).unwrap();
        assert!(
            trace(&mut solver, &start, true)[1..]
                .iter()
                .all(|seen| (0.05..=0.7).contains(&seen.radius))
        );
    }
}

#[test]
fn a_host_can_supply_radii_and_lower_bounds() {
    let (mut solver, _, start) = problem();
    let mut observer = |seen: &Progress| {
        let k = seen.counts.iterations as f64;
        assert!(k == 0.0 || seen.radius == 9.0 / k);
        ControlFlow::Continue(())
    };
    let mut radius = |seen: &Progress| Ok(9.0 / (seen.counts.iterations + 1) as f64);
    let hooks = Hooks::default().radius(&mut radius).observer(&mut observer);
    assert_eq!(solver.solve_with(&mut start.clone(), hooks).unwrap().stop, Stop::Converged);

    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let error = solver
            .solve_with(&mut start.clone(), Hooks::default().radius(&mut |_| Ok(bad)))
            .unwrap_err();
        assert_mentions(error, &["radius from the callback"]);
    }

    // This bound makes the Polyak radius exactly its factor.
    solver.set_radius(Radius::Polyak(2.0)).unwrap();
    let mut observer = |seen: &Progress| {
        assert!(seen.counts.iterations == 0 || (seen.radius - 2.0).abs() < 1e-9);
        ControlFlow::Continue(())
    };
    let mut bound = |seen: &Progress| Ok(seen.value - seen.residual);
    let hooks = Hooks::default().lower_bound(&mut bound).observer(&mut observer);
    assert_eq!(solver.solve_with(&mut start.clone(), hooks).unwrap().stop, Stop::Converged);
    let mut failing = |_: &Progress| Err(Error::callback("no bound"));
    let error = solver
        .solve_with(&mut start.clone(), Hooks::default().lower_bound(&mut failing))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Callback);
}

#[test]
fn each_limit_stops_each_method_at_a_point_that_matches_its_figures() {
    type Case = (fn(&mut Solver), Stop, &'static str);
    let cases: [Case; 4] = [
        (|solver| solver.set_max_iterations(2), Stop::IterationLimit, "max_iterations"),
        (
            |solver| solver.set_max_evaluations(25).unwrap(),
            Stop::EvaluationLimit,
            "max_evaluations",
        ),
        (|solver| solver.set_max_seconds(0.0).unwrap(), Stop::TimeLimit, "max_seconds"),
        (|solver| solver.set_target_value(10.0).unwrap(), Stop::TargetReached, "target_value"),
    ];
    for (method, (limit, stop, name)) in
        METHODS.into_iter().flat_map(|method| cases.map(|case| (method, case)))
    {
        let (mut solver, _, mut x) = problem();
        solver.set_method(method);
        limit(&mut solver);
        let outcome = solver.solve(&mut x).unwrap();
        assert_eq!(outcome.stop, stop, "{method:?}");
        assert_mentions(outcome.message(), &[name]);
        assert_eq!(outcome.value, solver.objective().evaluate(&x, None).unwrap());
        match stop {
            Stop::IterationLimit => assert_eq!(outcome.counts.iterations, 2),
            Stop::EvaluationLimit => assert_eq!(outcome.counts.value_evaluations, 25),
            Stop::TimeLimit => assert_eq!(outcome.counts.value_evaluations, 1),
            _ => assert!((1.0..=10.0).contains(&outcome.value), "{method:?} {outcome:?}"),
        }
    }
}

#[test]
fn the_observer_sees_every_iterate_and_can_cancel() {
    let (mut solver, _, start) = problem();
    for method in METHODS {
        solver.set_method(method);
        let counts = solver.solve(&mut start.clone()).unwrap().counts;
        let seen = trace(&mut solver, &start, true);
        assert_eq!(seen.iter().filter(|seen| seen.inner).count() as u64, counts.inner_iterations);
        assert_eq!(seen.iter().filter(|seen| !seen.inner).count() as u64, counts.iterations + 1);

        let (mut x, mut last) = (start.clone(), Vec::new());
        let mut observer = |seen: &Progress| {
            last = seen.point.to_vec();
            if seen.counts.iterations == 2 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let outcome = solver.solve_with(&mut x, Hooks::default().observer(&mut observer)).unwrap();
        assert_eq!((outcome.stop, outcome.counts.iterations, x), (Stop::Cancelled, 2, last));
    }
}

#[test]
fn a_reused_solver_repeats_itself_and_a_resumed_one_keeps_its_model() {
    let (mut solver, _, start) = problem();
    let (mut first, mut again) = (start.clone(), start.clone());
    assert_mentions(
        solver.resume(&mut first, Hooks::default()).unwrap_err(),
        &["nothing to resume"],
    );
    let whole = solver.solve(&mut first).unwrap().counts;
    assert_eq!((solver.solve(&mut again).unwrap().counts, &again), (whole, &first));

    solver.set_max_evaluations(10).unwrap();
    let mut x = start;
    let (mut outcome, mut resumptions) = (solver.solve(&mut x).unwrap(), 0);
    while outcome.stop == Stop::EvaluationLimit && resumptions < 20 {
        (outcome, resumptions) =
            (solver.resume(&mut x, Hooks::default()).unwrap(), resumptions + 1);
    }
    assert_eq!(outcome.stop, Stop::Converged);
    assert!(
        outcome.counts.value_evaluations <= whole.value_evaluations + resumptions + 5,
        "{outcome:?}"
    );
}

#[test]
fn every_memory_size_solves_a_linear_system() {
    let (_, matrix, answer) = problem();
    let b = &matrix * nalgebra::DVector::from_column_slice(&answer);
    let objective = Objective::quadratic(
        &Manifold::euclidean(N).unwrap(),
        matrix.as_slice(),
        Some(b.as_slice()),
    )
    .unwrap();
    for (pairs, rule) in
        [(1, Radius::Auto), (1, Radius::Fixed(1.0)), (3, Radius::Auto), (100, Radius::Fixed(0.2))]
    {
        let (mut solver, mut x) = (solver(&objective, 1e-8), vec![0.0; N]);
        solver.set_memory(pairs).unwrap();
        solver.set_radius(rule).unwrap();
        assert_eq!(solver.solve(&mut x).unwrap().stop, Stop::Converged, "{pairs}");
        assert_close(&x, &answer, 1e-8);
    }
}

#[test]
fn a_quadratic_must_be_symmetric_and_convex() {
    let plane = Manifold::euclidean(2).unwrap();
    let refusal = |a: [f64; 4]| Objective::quadratic(&plane, &a, None).unwrap_err();
    assert_mentions(refusal([2.0, 1.0, 0.0, 2.0]), &["not symmetric"]);
    assert_mentions(refusal([1.0, 2.0, 2.0, 1.0]), &["not convex"]);
    assert_mentions(refusal([1.0, 0.0, 0.0, f64::NAN]), &["a[3]"]);
    for singular in [[2.0; 4], [0.0; 4], [1.0, 0.0, 0.0, 0.0]] {
        assert!(Objective::quadratic(&plane, &singular, None).is_ok());
    }
}

#[test]
fn the_bounds_match_the_formulas_of_the_paper() {
    assert_eq!(
        [(3.0, 0.5), (1.0, 0.3), (0.0, 1.0), (1e-200, 1.0)]
            .map(|(d, t)| bounds::steps(d, t).unwrap()),
        [36, 12, 0, 1]
    );
    assert_close(&[bounds::value(8.0, 3.0, 1.0, 2).unwrap()], &[8.0 * 9.0 / 16.0], 1e-14);
    // Here d³/((2d + t)t²K) is the least.
    assert_close(&[bounds::value(1.0, 1.1, 1.0, 1).unwrap()], &[1.331 / 3.2], 1e-14);
    assert_eq!([0, 9].map(|steps| bounds::value(8.0, 3.0, 1.0, steps).unwrap()), [8.0, 0.0]);
    assert_eq!(bounds::subgradient(8.0, 0.5, 4).unwrap(), 4.0);
    assert!(
        bounds::steps(1.0, 1e-30).is_err()
            && bounds::steps(f64::NAN, 1.0).is_err()
            && bounds::subgradient(1.0, 1.0, 0).is_err()
    );
}

#[test]
fn an_interrupted_solve_leaves_its_best_point_and_can_be_resumed() {
    thread_local!(static POLLS: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    let plane = Manifold::euclidean(2).unwrap();
    let bowl = Objective::quadratic(&plane, &[1.0, 0.0, 0.0, 50.0], None).unwrap();
    let (mut solver, mut p) = (Solver::new(&bowl).unwrap(), [100.0, 1.0]);
    solver.set_radius(Radius::Fixed(1.0)).unwrap();
    broximal::set_interrupt_check(Some(|| POLLS.replace(POLLS.get() + 1) == 30));
    assert_eq!(solver.solve(&mut p).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(broximal::set_interrupt_check(None).is_some());
    assert!((1.0..99.0).contains(&p[0]), "{p:?}");
    let outcome = solver.resume(&mut p, Hooks::default()).unwrap();
    assert!(outcome.stop == Stop::Converged && p[0].abs() < 1e-2, "{p:?}");
}
