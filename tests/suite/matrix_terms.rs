//! Matrix inequalities, eigenvalue costs, cones and medians with terms.

use crate::common::complex::from_parts;
use crate::common::conic_programmes::*;
use crate::common::spaces::{Space, diagonal};
use crate::common::sweeps::*;
use crate::common::*;
use broximal::TermKind::*;
use broximal::{Hooks, Manifold, Objective, Progress, Solver, Stop, Term};
use std::ops::ControlFlow;

/// The eigenvalues of a matrix of order `n`, in ascending order.
fn eigenvalues(n: usize, p: &[f64]) -> Vec<f64> {
    let mut values = from_parts(n, p).symmetric_eigenvalues().as_slice().to_vec();
    values.sort_by(f64::total_cmp);
    values
}

/// The logarithms of the nearest matrix's eigenvalues are clipped to a window, which a bisection centres.
#[test]
fn the_nearest_matrix_of_bounded_condition() {
    sweep(60, |random| {
        let (n, is_complex, width) = (random.usize(2..9), random.bool(), 3.0 * random.f64());
        let logarithms: Vec<_> = normals(random, n).iter().map(|x| 3.0 * x + 20.0).collect();
        let errors = |low: f64| logarithms.iter().map(move |x| x.clamp(low, low + width) - x);
        let halve = |[a, b]: [f64; 2], _| {
            let middle = 0.5 * (a + b);
            if errors(middle).sum::<f64>() > 0.0 { [a, middle] } else { [middle, b] }
        };
        let least = errors((0..60).fold([0.0, 40.0], halve)[0]).map(|e| 0.5 * e * e).sum::<f64>();
        let values: Vec<_> = logarithms.iter().map(|x| x.exp()).collect();
        let target = doubles(&in_frame(&unitary(random, n, is_complex), &values), is_complex);
        let space = if is_complex { Space::hpd(n) } else { Space::spd(n) };
        let mean = Objective::mean(&space.manifold, &target, None).unwrap();
        let (p, outcome) =
            solve(&mean.with_terms(&[Term::condition(width.exp())]).unwrap(), &space.origin);
        let found = eigenvalues(n, &p);
        require_converged(&logarithms, &outcome)?;
        require((found[n - 1] / found[0]).ln() <= width + 1e-6, || format!("{found:?}"))?;
        require((outcome.value - least).abs() <= 1e-5 * least + 1e-9, || {
            format!("{} for {least}", outcome.value)
        })
    });
}

/// The hidden variable of a bound on the condition is part of no point and no distance that the caller sees.
#[test]
fn the_certificate_holds_at_every_limit() {
    sweep(20, |random| {
        let space = Space::spd(3);
        let mean =
            Objective::mean(&space.manifold, &space.points(random, 3, 5.0).concat(), None).unwrap();
        let identity = (
            |p: &[f64], c: &mut [f64]| c.copy_from_slice(p),
            |p: &[f64], w: &[f64], g: &mut [f64]| {
                g.copy_from_slice(&spaces::congruent(&spaces::matrix(p), w))
            },
        );
        let terms = [
            Term::condition(2.0),
            Term::between(Some(&[0.7]), None),
            Term::custom(LambdaMax, 9, identity),
        ];
        let (objective, start) = (mean.with_terms(&terms).unwrap(), space.point(random, 4.0));
        let mut feasible = vec![solve(&objective, &start).0];
        for _ in 0..10 {
            let low = 0.7 + random.f64();
            let spectrum = [low, low * (1.0 + random.f64()), 2.0 * low];
            feasible.push(with_spectrum(random, &spectrum).as_slice().to_vec());
        }
        for most in [1, 3, 10, 20, 40] {
            let (mut solver, mut p) = (Solver::new(&objective).unwrap(), start.clone());
            solver.set_max_evaluations(most).unwrap();
            let mut observer = |at: &Progress| {
                if at.point.len() == 9 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            let outcome =
                solver.solve_with(&mut p, Hooks::default().observer(&mut observer)).unwrap();
            require(outcome.stop != Stop::Cancelled, || {
                "the observer saw more than the point".into()
            })?;
            for q in &feasible {
                let bound = outcome.value
                    - outcome.linearisation_error
                    - outcome.residual * space.distance(&p, q);
                let value = objective.evaluate(q, None).unwrap();
                require(value >= bound - 1e-5, || {
                    format!("{value} is below {bound} after {most}")
                })?;
            }
        }
        Ok(())
    });
}

#[test]
fn a_bound_applies_to_the_chosen_factor() {
    let [flat, spd] = [Space::euclidean(1), Space::spd(2)].map(|space| space.manifold);
    let m = Manifold::product(&[spd.clone(), flat, Manifold::power(&spd, 2).unwrap()]).unwrap();
    let point = |first: f64, others: [f64; 2]| {
        [
            diagonal(&[1.0, first]),
            vec![5.0],
            diagonal(&[others[0], 1.0]),
            diagonal(&[1.0, others[1]]),
        ]
        .concat()
    };
    let mean = Objective::mean(&m, &point(9.0, [9.0, 0.1]), None).unwrap();
    let between = Term::between(Some(&[0.5]), Some(&[2.0, 0.0, 0.0, 3.0]));
    for (term, count, answer) in [
        (between.clone(), 24, point(3.0, [2.0, 0.5])),
        (between.on_factor(2), 16, point(9.0, [2.0, 0.5])),
    ] {
        let objective = mean.with_terms(&[term]).unwrap();
        assert_eq!([0, 1].map(|index| objective.term_len(index)), [Some(count), None]);
        assert_close(&solve(&objective, &point(1.0, [1.0; 2])).0, &answer, 1e-4);
    }
}

/// Too many variables for the dense step. Each pair is projected onto `|y| ≤ x`, and each triple onto the
/// positive semidefinite matrices of order 2.
#[test]
fn cones_and_matrices_need_no_dense_model() {
    let groups = 1000;
    let target = [[1.0, 3.0].repeat(groups), [1.0, 2.0 * 2f64.sqrt(), 1.0].repeat(groups)].concat();
    let mean = Objective::mean(&Manifold::euclidean(5 * groups).unwrap(), &target, None).unwrap();
    let (starts, zeros): (Vec<_>, _) = ((0..=4 * groups).collect(), vec![0.0; 5 * groups]);
    let columns: Vec<_> =
        (0..groups).flat_map(|k| [0, 1, 1, 2].map(|j| 2 * groups + 3 * k + j)).collect();
    let (entries, signs) =
        ([-1.0, -0.5f64.sqrt(), -0.5f64.sqrt(), -1.0].repeat(groups), vec![-1.0; 2 * groups]);
    let terms = [
        Term::sparse_linear(
            Cone,
            &starts[..=2 * groups],
            &starts[..2 * groups],
            &signs,
            &zeros[..2 * groups],
        )
        .in_groups(2),
        Term::sparse_linear(Semidefinite, &starts, &columns, &entries, &zeros[..4 * groups])
            .in_groups(4),
    ];
    let (p, outcome) = solve(&mean.with_terms(&terms).unwrap(), &zeros);
    assert_eq!(outcome.stop, Stop::Converged);
    assert_close(
        &p,
        &[vec![2.0; 2 * groups], [1.5, 1.5 * 2f64.sqrt(), 1.5].repeat(groups)].concat(),
        1e-5,
    );
}

#[test]
fn a_median_on_a_data_point_moves_its_hidden_variable() {
    let points = [diagonal(&[1.0, 3.0]), diagonal(&[9.0, 1.0]), diagonal(&[0.1, 50.0])].concat();
    let median =
        Objective::median(&Manifold::spd(2).unwrap(), &points, Some(&[3.0, 1.0, 1.0])).unwrap();
    let (p, outcome) =
        solve(&median.with_terms(&[Term::condition(4.0)]).unwrap(), &diagonal(&[1e3, 1e3]));
    assert_eq!((outcome.stop, &p[..]), (Stop::Converged, &points[..4]));
}

#[test]
fn bad_matrix_terms_are_named() {
    let spd = Manifold::spd(2).unwrap();
    let zero =
        (|_: &[f64], c: &mut [f64]| c.fill(0.0), |_: &[f64], _: &[f64], g: &mut [f64]| g.fill(0.0));
    for (term, words) in [
        (Term::custom(Semidefinite, 6, zero), "square matrices"),
        (Term::custom(LambdaMax, 8, zero).in_groups(3), "groups of 3"),
        (Term::between(Some(&[1.0; 3]), None), "lower"),
        (Term::between(None, Some(&[-1.0])), "upper is -1"),
        (Term::between(Some(&[2.0]), Some(&[1.0])), "lower is not below upper"),
        (Term::condition(f64::NAN), "most is NaN"),
        (Term::condition(2.0).on_factor(usize::MAX), "no factor"),
        (Term::ball(&diagonal(&[1.0; 2]), 1.0).on_factor(0), "take a factor"),
    ] {
        let error = Objective::of_terms(&spd, &[Term::condition(3.0), term]).unwrap_err();
        assert_mentions(error, &["terms[1]", words]);
    }
}
