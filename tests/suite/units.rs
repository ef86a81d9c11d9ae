//! With the default settings, the units of the data and of the cost change no answer or verdict.

use crate::common::classics::classics;
use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Hooks, Manifold, Objective, Solver, Stop};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

/// `cost * f(x / unit)`
fn rescaled(f: Closure, unit: f64, cost: f64) -> impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync {
    move |x, g| {
        let value = f(&scaled(unit.recip(), x), g);
        g.iter_mut().for_each(|g| *g *= cost / unit);
        cost * value
    }
}

/// `Σ loss(A(x - answer))` for a loss that is least at 0, and that answer.
fn smooth_problem(random: &mut Rng) -> (Closure, Vec<f64>) {
    let losses: [fn(f64) -> (f64, f64); 5] = [
        |r| (r * r / 2.0, r),
        |r| (r.cosh(), r.sinh()),
        |r| (r.exp() - r, r.exp() - 1.0),
        |r| (r.hypot(0.3), r / r.hypot(0.3)),
        |r| (r.powi(4) + r * r, 4.0 * r.powi(3) + 2.0 * r),
    ];
    let (n, loss) = (random.usize(1..12), losses[random.usize(..5)]);
    let spectrum: Vec<f64> = (0..n).map(|_| magnitude(random, 0.5)).collect();
    let (a, answer) = (with_spectrum(random, &spectrum), normals(random, n));
    let centre = DVector::from_column_slice(&answer);
    let function = move |x: &[f64], g: &mut [f64]| {
        let r = &a * (DVector::from_column_slice(x) - &centre);
        g.copy_from_slice((&a * r.map(|r| loss(r).1)).as_slice());
        r.map(|r| loss(r).0).sum()
    };
    (Box::new(function), answer)
}

fn require_near(context: impl std::fmt::Debug, p: &[f64], answer: &[f64], allowed: f64) -> Verdict {
    let error = (DVector::from_column_slice(p) - DVector::from_column_slice(answer)).amax();
    require(error <= allowed, || format!("{context:?}: {error:e} off, above {allowed:e}"))
}

#[test]
fn smooth_functions_in_any_units_converge_to_their_minimiser_and_stay_there() {
    sweep(3000, |random| {
        let ((f, answer), unit, cost) =
            (smooth_problem(random), magnitude(random, 12.0), magnitude(random, 12.0));
        let objective = Host::smooth(rescaled(f, unit, cost)).in_space(answer.len());
        let mut start = scaled(unit, &normals(random, answer.len()));
        for round in 0..3 {
            let (p, outcome) = solve(&objective, &start);
            require_converged((round, unit, cost), &outcome)?;
            require_near((unit, cost, outcome), &scaled(unit.recip(), &p), &answer, 1e-3)?;
            start = p;
        }
        Ok(())
    });
}

#[test]
fn nonsmooth_functions_in_any_units_reach_their_published_optima() {
    sweep(120, |random| {
        let classic = classics().swap_remove(random.usize(..6));
        let (unit, cost) = (magnitude(random, 12.0), magnitude(random, 12.0));
        let objective =
            Host::nonsmooth(rescaled(classic.function, unit, cost)).in_space(classic.start.len());
        let mut start = scaled(unit, &classic.start);
        // From its answer, MXHILB is a new problem with a condition number beyond 1e16.
        for round in 0..if classic.name == "MXHILB" { 1 } else { 2 } {
            let (p, outcome) = solve(&objective, &start);
            let context = (classic.name, round, unit, cost, outcome);
            require_converged(context, &outcome)?;
            require_near(
                context,
                &[outcome.value / cost],
                &[classic.minimum],
                2e-6 * classic.minimum.abs().max(1.0),
            )?;
            start = p;
        }
        Ok(())
    });
}

#[test]
fn constrained_functions_in_any_units_reach_the_nearest_feasible_point() {
    sweep(600, |random| {
        let (n, nonsmooth) = (random.usize(1..6), random.bool());
        let [unit, cost, constraint_unit] = [0; 3].map(|_| magnitude(random, 12.0));
        let (space, outside) = (Space::euclidean(n), Space::euclidean(n).point(random, 6.0));
        let f = distance_powers(
            &space.manifold,
            vec![(1.0, outside.clone(), 2.0 - f64::from(nonsmooth))],
        );
        let ball = |x: &[f64], g: &mut [f64]| {
            g.copy_from_slice(&scaled(2.0, x));
            dot(x, x) - 1.0
        };
        let host = Host { nonsmooth, ..Host::smooth(rescaled(Box::new(f), unit, cost)) };
        let objective =
            host.subject_to(rescaled(Box::new(ball), unit, constraint_unit)).in_space(n);
        let (p, outcome) = solve(&objective, &scaled(unit, &normals(random, n)));
        let context = (n, nonsmooth, unit, cost, constraint_unit);
        require_converged(context, &outcome)?;
        let answer = scaled(dot(&outside, &outside).sqrt().recip(), &outside);
        require_near(context, &scaled(unit.recip(), &p), &answer, 2e-3)
    });
}

#[test]
fn costs_in_any_units_converge_on_every_manifold() {
    let spaces = Space::all();
    sweep(400, |random| {
        let (space, cost, nonsmooth) =
            (&spaces[random.usize(..spaces.len())], magnitude(random, 12.0), random.bool());
        let (m, answer) = (&space.manifold, space.point(random, 1.0));
        // Pairs of opposite points have their mean and their median in the middle.
        let mut terms = Vec::new();
        for _ in 0..4 {
            let v = space.direction(random, &answer);
            terms.extend(
                [1.0, -1.0]
                    .map(|t| (cost, exp(m, &answer, &scaled(t, &v)), 2.0 - f64::from(nonsmooth))),
            );
        }
        let objective = Host { nonsmooth, ..Host::smooth(distance_powers(m, terms)) }.on(m);
        let (p, outcome) = solve(&objective, &space.point(random, 3.0));
        require_converged((space.name, nonsmooth, cost), &outcome)?;
        require_near(
            (space.name, nonsmooth, cost),
            &[space.distance(&p, &answer)],
            &[0.0],
            if nonsmooth { 5e-3 } else { 1e-4 },
        )
    });
}

#[test]
fn a_gentle_or_steep_function_is_solved_from_near_and_far() {
    for cost in (-12..=12).map(|power| 10f64.powi(power)) {
        let bowl = on_line(move |x| (cost * (x - 30.0).powi(2), 2.0 * cost * (x - 30.0)));
        let steep = on_line(move |x| (cost * (x - 30.0).cosh(), cost * (x - 30.0).sinh()));
        for (objective, start) in [(&bowl, 0.0), (&bowl, -1e9), (&bowl, 30.0 + 1e-9), (&steep, 0.0)]
        {
            let (x, outcome) = solve(objective, &[start]);
            assert_eq!(outcome.stop, Stop::Converged, "{cost} {start} {outcome:?}");
            assert_close(&x, &[30.0], 1e-4);
        }
    }
}

#[test]
fn quadratics_in_any_units_solve_their_linear_system() {
    sweep(1000, |random| {
        let (n, unit, cost) =
            (random.usize(1..20), magnitude(random, 12.0), magnitude(random, 12.0));
        let spectrum: Vec<f64> = (0..n).map(|_| cost * magnitude(random, 1.0)).collect();
        let (a, answer) = (with_spectrum(random, &spectrum), scaled(unit, &normals(random, n)));
        let b = &a * DVector::from_column_slice(&answer);
        let objective = Objective::quadratic(
            &Manifold::euclidean(n).unwrap(),
            a.as_slice(),
            Some(b.as_slice()),
        );
        let (p, outcome) = solve_ready_made(&objective.unwrap());
        require_converged((unit, cost), &outcome)?;
        require_near((unit, cost), &p, &answer, 1e-3 * unit)
    });
}

#[test]
fn a_noisy_gradient_converges_as_far_as_it_can() {
    let single = |x: f64| f64::from(x as f32);
    sweep(300, |random| {
        let ((f, answer), cost) = (smooth_problem(random), magnitude(random, 12.0));
        let objective = Host::smooth(move |x, g| {
            let value = f(&x.iter().copied().map(single).collect::<Vec<_>>(), g);
            g.iter_mut().for_each(|g| *g = cost * single(*g));
            cost * single(value)
        })
        .in_space(answer.len());
        // From farther away an exponential is badly scaled, and noise then gets that stop.
        let mut start: Vec<f64> = answer.iter().map(|x| x + 0.5 * normal(random)).collect();
        for round in 0..2 {
            let (p, outcome) = solve(&objective, &start);
            require_converged((round, cost), &outcome)?;
            require_near(cost, &p, &answer, 1e-3)?;
            start = p;
        }
        Ok(())
    });
}

#[test]
fn a_kink_or_a_wrong_gradient_never_passes_for_noise() {
    sweep(600, |random| {
        let ((f, answer), cost, is_kinked) =
            (smooth_problem(random), magnitude(random, 12.0), random.bool());
        let (n, shift) = (answer.len(), 1e3 * magnitude(random, 3.0));
        let (kink, optimum) = (answer[0], answer.clone());
        let host = Host::smooth(move |x, g| {
            let x: Vec<f64> = x.iter().map(|x| x - shift).collect();
            let mut value = f(&x, g);
            g[0] += (x[0] - kink).signum() * if is_kinked { 1.0 } else { 0.0 };
            value += if is_kinked { (x[0] - kink).abs() } else { 0.0 };
            g.iter_mut().for_each(|g| *g *= if is_kinked { cost } else { -cost });
            cost * value
        });
        let start: Vec<f64> = normals(random, n).iter().map(|x| x + shift).collect();
        let (p, outcome) = solve(&host.in_space(n), &start);
        let p: Vec<f64> = p.iter().map(|x| x - shift).collect();
        match outcome.stop {
            Stop::Converged => require_near((is_kinked, outcome), &p, &optimum, 1e-3),
            _ => Ok(()),
        }
    });
}

#[test]
fn a_tolerance_that_is_set_is_absolute_and_the_papers_methods_keep_theirs() {
    let gentle = on_line(|x| (1e-8 * (x - 30.0).powi(2), 2e-8 * (x - 30.0)));
    assert_eq!(converge(&gentle, &[0.0], 1e-6).0, [0.0]);
    for method in &METHODS[1..] {
        let mut solver = Solver::new(&gentle).unwrap();
        solver.set_method(*method);
        assert_eq!(solver.solve(&mut [0.0]).unwrap().counts.value_evaluations, 1);
    }
}

#[test]
fn a_step_and_a_resumed_run_use_the_default_tolerance_too() {
    for cost in [1e-12, 1.0, 1e12] {
        let objective = on_line(move |x| (cost * (x - 3.0).cosh(), cost * (x - 3.0).sinh()));
        let (mut solver, mut x) = (Solver::new(&objective).unwrap(), [0.0]);
        for (radius, answer) in [(1.0, 1.0), (10.0, 3.0)] {
            solver.set_step_accuracy(1e-12).unwrap();
            assert_eq!(solver.step(&[0.0], radius, &mut x).unwrap().stop, Stop::Converged);
            assert_close(&x, &[answer], 1e-4);
        }
        x = [0.0];
        let before = solver.solve(&mut x).unwrap().counts.value_evaluations;
        let again = solver.resume(&mut x, Hooks::default()).unwrap();
        assert_eq!(again.stop, Stop::Converged);
        assert!(cost > 1.0 || again.counts.value_evaluations == before + 1);
    }
}

#[test]
fn one_overflow_is_not_divergence() {
    for (n, c) in [(20, 1e-4), (30, 1e-6), (20, 1e4)] {
        let likelihood = Host::smooth(move |p, g| {
            let x = matrix(p);
            g.copy_from_slice((&x * &x * c - &x).as_slice());
            c * x.trace() - x.determinant().ln()
        });
        let identity = DMatrix::<f64>::identity(n, n);
        let (p, outcome) = solve(&likelihood.on(&Manifold::spd(n).unwrap()), identity.as_slice());
        assert_eq!(outcome.stop, Stop::Converged, "{outcome:?}");
        assert_close(&p, (identity / c).as_slice(), 1e-4);
        assert_close(&[outcome.value], &[n as f64 * (1.0 + c.ln())], 1e-9);
    }
    let cliff = on_line(|x| (if x > 1e3 { f64::NEG_INFINITY } else { -x }, -1.0));
    for objective in [cliff, on_line(|x| (-1e-12 * x, -1e-12))] {
        assert_eq!(solve(&objective, &[0.0]).1.stop, Stop::Diverged);
    }
}
