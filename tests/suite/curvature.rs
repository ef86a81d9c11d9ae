//! A host's Hessian and preconditioner: right ones save evaluations, and wrong ones do no harm.

use crate::common::curved_host::{CurvedHost, Operator};
use crate::common::spaces::Space;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Hooks, Manifold, Objective, Progress, Radius, Solver, Stop, check};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use std::ops::ControlFlow;

/// The product with the Laplacian of a chain whose ends are held at 0.
fn laplacian(v: &[f64], out: &mut [f64]) {
    for (i, out) in out.iter_mut().enumerate() {
        *out = 2.0 * v[i] - v.get(i.wrapping_sub(1)).unwrap_or(&0.0) - v.get(i + 1).unwrap_or(&0.0);
    }
}

/// Its inverse, by elimination. The pivot of row `i` is `(i + 2)/(i + 1)`.
fn inverse_laplacian(_: &[f64], v: &[f64], out: &mut [f64]) {
    let ratio = |i: usize| (i + 1) as f64 / (i + 2) as f64;
    for i in 0..v.len() {
        out[i] = v[i] + if i > 0 { out[i - 1] * ratio(i - 1) } else { 0.0 };
    }
    for i in (0..v.len()).rev() {
        out[i] = (out[i] + out.get(i + 1).unwrap_or(&0.0)) * ratio(i);
    }
}

/// `xᵀLx/2 + Σ (c√(1 + x²) - bx)`, with the load `b` that makes `answer` the minimiser.
fn chain(answer: &[f64], c: f64, [has_hessian, has_preconditioner]: [bool; 2]) -> Objective {
    let mut load = answer.to_vec();
    laplacian(answer, &mut load);
    load.iter_mut().zip(answer).for_each(|(b, x)| *b += c * x / x.hypot(1.0));
    let function = move |x: &[f64], g: &mut [f64]| {
        laplacian(x, g);
        let value =
            dot(x, g) / 2.0 + c * x.iter().map(|x| x.hypot(1.0)).sum::<f64>() - dot(&load, x);
        g.iter_mut().zip(x).zip(&load).for_each(|((g, x), b)| *g += c * x / x.hypot(1.0) - b);
        value
    };
    let hessian: Operator = Box::new(move |x, v, out| {
        laplacian(v, out);
        out.iter_mut().zip(x).zip(v).for_each(|((out, x), v)| *out += c * v / x.hypot(1.0).powi(3));
    });
    let host = CurvedHost {
        function: Box::new(function),
        hessian: has_hessian.then_some(hessian),
        preconditioner: has_preconditioner.then_some(Box::new(inverse_laplacian)),
    };
    host.on(&Manifold::euclidean(answer.len()).unwrap())
}

#[test]
fn the_laplacian_preconditions_a_long_chain() {
    for height in [1e-3, 1.0, 1e3] {
        let answer: Vec<f64> = (0..3000).map(|i| height * (f64::from(i) / 400.0).sin()).collect();
        for given in [[false, true], [true, true]] {
            let (x, outcome) = solve(&chain(&answer, 1e-5, given), &[0.0; 3000]);
            assert!(
                outcome.stop == Stop::Converged && outcome.counts.value_evaluations <= 40,
                "{outcome:?}"
            );
            assert_close(&x, &answer, 1e-4);
        }
    }
}

#[test]
fn every_ball_ends_by_its_gap_with_either() {
    let answer = scaled(3.0, &normals(&mut Rng::with_seed(1), 40));
    for given in [[true, false], [false, true], [true, true]] {
        for rule in [Radius::Auto, Radius::Fixed(2.0), Radius::Adaptive(0.3)] {
            let (mut solver, mut x) = (solver(&chain(&answer, 0.01, given), 1e-9), [0.0; 40]);
            solver.set_radius(rule).unwrap();
            let mut last = f64::INFINITY;
            let mut observer = |seen: &Progress| {
                let decrease = std::mem::replace(&mut last, seen.value) - seen.value;
                assert!(
                    seen.counts.iterations == 0 || seen.distance <= seen.radius * (1.0 + 1e-12)
                );
                assert!(
                    seen.counts.iterations == 0 || seen.gap <= 0.1 * decrease + 1e-8,
                    "{seen:?}"
                );
                ControlFlow::Continue(())
            };
            let outcome = solver.solve_with(&mut x, Hooks::default().observer(&mut observer));
            assert_eq!(outcome.unwrap().stop, Stop::Converged, "{given:?} {rule:?}");
            assert_close(&x, &answer, 1e-6);
        }
    }
}

/// `Σ cosh(A(x - answer))`, with its Hessian and that Hessian's inverse replaced by `spoil`'s.
fn spoilt(
    random: &mut Rng,
    orders: f64,
    spoil: impl Fn(DMatrix<f64>) -> DMatrix<f64> + Clone + Send + Sync + 'static,
) -> (CurvedHost, Vec<f64>) {
    let n = random.usize(1..15);
    let spectrum: Vec<f64> =
        (0..n).map(|_| magnitude(random, orders) / 10f64.powf(orders)).collect();
    let (a, answer, cost) =
        (with_spectrum(random, &spectrum), normals(random, n), magnitude(random, 12.0));
    let residuals = {
        let (a, answer) = (a.clone(), DVector::from_column_slice(&answer));
        move |x: &[f64]| &a * (DVector::from_column_slice(x) - &answer)
    };
    let operator = |is_inverse: bool| -> Operator {
        let (a, residuals, spoil) = (a.clone(), residuals.clone(), spoil.clone());
        Box::new(move |x, v, out| {
            let exact = &a * DMatrix::from_diagonal(&residuals(x).map(f64::cosh)) * &a * cost;
            let matrix = if is_inverse { exact.try_inverse().unwrap() } else { exact };
            out.copy_from_slice((spoil(matrix) * DVector::from_column_slice(v)).as_slice());
        })
    };
    let given = random.usize(1..4);
    let (hessian, preconditioner) =
        ((given & 1 > 0).then(|| operator(false)), (given & 2 > 0).then(|| operator(true)));
    let function = move |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice((&a * residuals(x).map(f64::sinh) * cost).as_slice());
        cost * residuals(x).map(f64::cosh).sum()
    };
    (CurvedHost { function: Box::new(function), hessian, preconditioner }, answer)
}

fn require_solved(host: CurvedHost, answer: &[f64], most_evaluations: u64) -> Verdict {
    let given = (host.hessian.is_some(), host.preconditioner.is_some());
    let (x, outcome) =
        solve(&host.on(&Manifold::euclidean(answer.len()).unwrap()), &vec![0.0; answer.len()]);
    require_converged(given, &outcome)?;
    let error = x.iter().zip(answer).map(|(x, answer)| (x - answer).abs()).fold(0.0, f64::max);
    require(error <= 1e-3 && outcome.counts.value_evaluations <= most_evaluations, || {
        format!("{given:?} {error:e} {outcome:?}")
    })
}

#[test]
fn right_curvature_solves_ill_conditioned_problems_quickly() {
    sweep(500, |random| {
        let (host, answer) = spoilt(random, 1.5, |matrix| matrix);
        require_solved(host, &answer, 100)
    });
}

#[test]
fn wrong_curvature_costs_only_speed() {
    let mistakes: [fn(DMatrix<f64>) -> DMatrix<f64>; 9] = [
        |matrix| -matrix,
        |matrix| matrix * 0.0,
        |matrix| matrix * f64::NAN,
        |matrix| matrix * 1e12,
        |matrix| matrix * 1e-12,
        |matrix| matrix.upper_triangle() * 2.0,
        |matrix| matrix.map_with_location(|i, j, entry| if i + j == 0 { -entry } else { entry }),
        |matrix| matrix.map_with_location(|i, j, entry| if i * j == 0 { 0.0 } else { entry }),
        |matrix| {
            matrix.map_with_location(|i, j, entry| {
                f64::from(i == j) * entry * 1e3f64.powi(i as i32 % 5)
            })
        },
    ];
    sweep(600, |random| {
        let mistake = random.usize(..mistakes.len());
        let (host, answer) = spoilt(random, 0.5, mistakes[mistake]);
        require_solved(host, &answer, 3000).map_err(|why| format!("mistake {mistake}: {why}"))
    });
}

/// `cosh` of a linear function of the coordinates, whose derivatives `manifold` converts.
fn converted(manifold: &Manifold, row: Vec<f64>, factor: f64) -> CurvedHost {
    let (m, other, same_row) = (manifold.clone(), manifold.clone(), row.clone());
    let function = move |p: &[f64], g: &mut [f64]| {
        m.riemannian_gradient(p, &scaled(dot(&row, p).sinh(), &row), g).unwrap();
        dot(&row, p).cosh()
    };
    let hessian = move |p: &[f64], v: &[f64], out: &mut [f64]| {
        let (row, at) = (&same_row, dot(&same_row, p));
        let product = scaled(factor * at.cosh() * dot(row, v), row);
        other.riemannian_hessian(p, &scaled(at.sinh(), row), &product, v, out).unwrap();
    };
    CurvedHost {
        function: Box::new(function),
        hessian: Some(Box::new(hessian)),
        preconditioner: None,
    }
}

#[test]
fn converted_hessians_pass_the_check_and_wrong_ones_fail_it() {
    let mut random = Rng::with_seed(2);
    for space in Space::all()
        .into_iter()
        .filter(|space| !matches!(space.name, "half-plane" | "hosted" | "product"))
    {
        let (m, points) = (&space.manifold, space.points(&mut random, 3, 1.0).concat());
        let row = scaled(0.5, &normals(&mut random, m.point_len()));
        let report = check::gradient(&converted(m, row.clone(), 1.0).on(m), &points).unwrap();
        assert!(report.passed && report.hessian_error < 1e-6, "{} {report:?}", space.name);
        let report = check::gradient(&converted(m, row, 1.05).on(m), &points).unwrap();
        assert_mentions(report.message(), &["Hessian does not match"]);
    }
    let twisted = CurvedHost {
        function: Box::new(distance_powers(
            &Manifold::euclidean(2).unwrap(),
            vec![(0.5, vec![0.0; 2], 2.0)],
        )),
        hessian: Some(Box::new(|_, v, out| out.copy_from_slice(&[v[0] + v[1], v[1] - v[0]]))),
        preconditioner: None,
    };
    let report = check::gradient(&twisted.on(&Manifold::euclidean(2).unwrap()), &[1.0, 2.0]);
    assert_mentions(report.unwrap().message(), &["not symmetric"]);
    let refusal =
        Space::half_plane().manifold.riemannian_gradient(&[0.0, 1.0], &[0.0; 2], &mut [0.0; 2]);
    assert_mentions(refusal.unwrap_err(), &["riemannian_gradient"]);
}

/// In hyperbolic space the Hessian of `cosh d` is `cosh d` times the identity.
#[test]
fn curvature_works_on_curved_and_hosted_manifolds() {
    let mut random = Rng::with_seed(3);
    for space in [
        Space::poincare(3),
        Space::hyperboloid(3),
        Space::half_plane(),
        Space::hyperboloid(3).hosted(),
    ] {
        for given in [[true, false], [false, true], [true, true]] {
            let answer = space.point(&mut random, 1.0);
            let operator = |power: i32| -> Operator {
                let (space, answer) = (space.clone(), answer.clone());
                Box::new(move |p, v, out| {
                    out.copy_from_slice(&scaled(space.distance(p, &answer).cosh().powi(power), v))
                })
            };
            let half_square = distance_powers(&space.manifold, vec![(0.5, answer.clone(), 2.0)]);
            let function = move |p: &[f64], g: &mut [f64]| {
                let d = (2.0 * half_square(p, g)).sqrt().max(1e-300);
                g.iter_mut().for_each(|g| *g *= d.sinh() / d);
                d.cosh()
            };
            let host = CurvedHost {
                function: Box::new(function),
                hessian: given[0].then(|| operator(1)),
                preconditioner: given[1].then(|| operator(-1)),
            };
            let objective = host.on(&space.manifold);
            assert!(
                check::gradient(&objective, &space.points(&mut random, 3, 2.0).concat())
                    .unwrap()
                    .passed
            );
            let mut p = space.point(&mut random, 4.0);
            let outcome = Solver::new(&objective).unwrap().solve(&mut p).unwrap();
            assert!(
                outcome.stop == Stop::Converged && outcome.counts.value_evaluations <= 15,
                "{outcome:?}"
            );
            space.assert_near(&p, &answer, 1e-6);
        }
    }
}
