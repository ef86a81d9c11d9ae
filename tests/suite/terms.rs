//! Objectives with terms, on problems that are built around a known minimiser and its multipliers.

use crate::common::curved_host::{CurvedHost, Operator};
use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::TermKind::{self, *};
use broximal::{
    CustomTerm, Error, ErrorKind, Hooks, Manifold, Method, Objective, Progress, Solver, Stop, Term,
    check,
};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use std::ops::ControlFlow;

const KINDS: [TermKind; 6] = [Inequality, Hinge, Max, Equality, Abs, Norm];

/// `rows * x + offsets`
fn affine(kind: TermKind, rows: DMatrix<f64>, offsets: &[f64]) -> Term<'static> {
    let (transposed, offsets) = (rows.transpose(), DVector::from_column_slice(offsets));
    let values = move |x: &[f64], c: &mut [f64]| {
        c.copy_from_slice((&rows * DVector::from_column_slice(x) + &offsets).as_slice())
    };
    let count = transposed.ncols();
    let gradient = move |_: &[f64], w: &[f64], g: &mut [f64]| {
        g.copy_from_slice((&transposed * DVector::from_column_slice(w)).as_slice())
    };
    Term::custom(kind, count, (values, gradient))
}

/// Values at a minimiser, weights that go with them, and what the term adds there. Some values are
/// at their kink but have no weight.
fn optimal_pair(random: &mut Rng, kind: TermKind, count: usize) -> (Vec<f64>, Vec<f64>, f64) {
    let mut pair = |index| {
        let (size, sign) = (0.1 + 0.8 * random.f64(), if random.bool() { 1.0 } else { -1.0 });
        match (kind, if index == 0 { 0 } else { random.u8(..8) }) {
            (Equality | Norm, _) | (Abs, 0..2) => (0.0, sign * size),
            (_, 0..2) => (0.0, size),
            (_, 2) => (0.0, 0.0),
            (Abs, _) => (sign * size, sign),
            (Hinge, 3..5) => (size, 1.0),
            _ => (-size, 0.0),
        }
    };
    let (mut c, mut w): (Vec<f64>, Vec<f64>) = (0..count).map(&mut pair).unzip();
    if kind == Max {
        w = scaled(w.iter().sum::<f64>().recip(), &w);
        c.iter_mut().for_each(|c| *c += 2.0);
    } else if kind == Norm {
        w = scaled(dot(&w, &w).sqrt().recip(), &w);
        (c, w) = if random.bool() { (w.clone(), w) } else { (c, scaled(0.5, &w)) };
    }
    let value = dot(&w, &c);
    (c, w, value)
}

/// Each constraint may have units of its own, but the other terms have the cost's.
fn unit_of(random: &mut Rng, kind: TermKind, cost_unit: f64) -> f64 {
    if matches!(kind, Inequality | Equality) { magnitude(random, 4.0) } else { cost_unit }
}

/// The run must converge to the least value, and its certificate must hold at the minimiser.
fn require_solved(
    objective: &Objective,
    start: &[f64],
    (answer, least): (&[f64], f64),
    unit: f64,
) -> Verdict {
    let (p, outcome) = solve(objective, start);
    require_converged(least, &outcome)?;
    let distance = objective.manifold().distance(&p, answer).unwrap();
    let claimed = outcome.value - outcome.linearisation_error - outcome.residual * distance;
    let size = least.abs().max(unit);
    require(claimed <= least + 1e-10 * size, || format!("false claim for {least}: {outcome:?}"))?;
    require((outcome.value - least).abs() <= 1e-5 * size, || format!("not {least}: {outcome:?}"))?;
    require(outcome.counts.value_evaluations < 3000, || format!("slow: {outcome:?}"))
}

#[test]
fn mixed_kinds_in_any_units_are_solved_in_flat_space() {
    sweep(300, |random| {
        let (n, unit, length) =
            (random.usize(1..15), magnitude(random, 4.0), magnitude(random, 4.0));
        let (answer, mut least) = (DVector::from_vec(normals(random, n)) * length, 0.0);
        let (mut terms, mut slope) = (vec![], DVector::zeros(n));
        for _ in 0..random.usize(1..4) {
            let kind = KINDS[random.usize(..6)];
            let count = random.usize(1..if kind == Equality { n / 2 + 2 } else { 3 * n + 1 });
            let (c, w, value) = optimal_pair(random, kind, count);
            let mut rows = DMatrix::from_vec(count, n, normals(random, count * n)) / length;
            rows.set_row(count / 2, &rows.row(0).clone_owned());
            slope -= rows.tr_mul(&DVector::from_vec(w)) * unit;
            let units = DVector::from_fn(count, |_, _| unit_of(random, kind, unit));
            let offsets = (DVector::from_vec(c) - &rows * &answer).component_mul(&units);
            terms.push(affine(kind, DMatrix::from_diagonal(&units) * rows, offsets.as_slice()));
            least += unit * value;
        }
        let curvature = [0.0, 1e-2, 1.0, 1e2][random.usize(..4)] * unit / length / length;
        let centre = answer.clone();
        let smooth = Host::smooth(move |x, g| {
            let away = DVector::from_column_slice(x) - &centre;
            g.copy_from_slice((&slope + &away * curvature).as_slice());
            slope.dot(&away) + 0.5 * curvature * away.norm_squared() + unit
        });
        let start = scaled([0.0, 1.0, 100.0][random.usize(..3)] * length, &normals(random, n));
        let objective = smooth.in_space(n).with_terms(&terms).unwrap();
        require_solved(&objective, &start, (answer.as_slice(), least + unit), unit)
    });
}

/// `units * (d(p, point)²/2 + offset)` for each point.
fn squared_distances(
    kind: TermKind,
    m: &Manifold,
    rows: Vec<(Vec<f64>, f64, f64)>,
) -> Term<'static> {
    let (count, own, shared) = (rows.len(), (m.clone(), rows.clone()), m.clone());
    let values = move |p: &[f64], c: &mut [f64]| {
        for (c, (point, offset, unit)) in c.iter_mut().zip(&own.1) {
            *c = unit * (0.5 * own.0.distance(p, point).unwrap_or(f64::NAN).powi(2) + offset);
        }
    };
    let gradient = move |p: &[f64], w: &[f64], g: &mut [f64]| {
        let terms =
            rows.iter().zip(w).map(|((point, _, unit), w)| (0.5 * unit * w, point.clone(), 2.0));
        distance_powers(&shared, terms.collect())(p, g);
    };
    Term::custom(kind, count, (values, gradient))
}

#[test]
fn convex_kinds_are_solved_on_every_manifold_beside_a_ready_made_mean() {
    sweep(5, |random| {
        Space::all().into_iter().try_for_each(|space| {
            let (m, kind, count) = (&space.manifold, KINDS[random.usize(..3)], random.usize(1..8));
            let (answer, (c, w, value)) =
                (space.point(random, 1.5), optimal_pair(random, kind, count));
            let (mut rows, mut pull) = (vec![], vec![0.0; m.tangent_len()]);
            for (c, w) in c.into_iter().zip(w) {
                let v = space.direction(random, &answer);
                pull.iter_mut().zip(&v).for_each(|(pull, v)| *pull -= w * v);
                rows.push((exp(m, &answer, &v), c - 0.5, unit_of(random, kind, 1.0)));
            }
            let mean = Objective::mean(m, &exp(m, &answer, &pull), None).unwrap();
            let objective = mean.with_terms(&[squared_distances(kind, m, rows)]).unwrap();
            let least = value + 0.5 * norm(m, &answer, &pull).powi(2);
            require_solved(&objective, &space.point(random, 4.0), (&answer, least), 1.0)
                .map_err(|why| format!("{} {kind:?} {why}", space.name))
        })
    });
}

#[test]
fn a_ball_holds_a_mean_on_every_manifold_or_is_found_infeasible() {
    let mut random = Rng::with_seed(3);
    for space in Space::all() {
        let (m, centre) = (&space.manifold, space.point(&mut random, 1.0));
        let along = space.direction(&mut random, &centre);
        let [rim, far] = [0.5, 3.0].map(|t| exp(m, &centre, &scaled(t, &along)));
        let mean = Objective::mean(m, &far, None).unwrap();
        let held = mean.with_terms(&[Term::ball(&centre, 0.5)]).unwrap();
        let (mut solver, mut p) = (Solver::new(&held).unwrap(), far.clone());
        assert_eq!(solver.solve(&mut p).unwrap().stop, Stop::Converged);
        space.assert_near(&p, &rim, 1e-4);
        assert_close(solver.multipliers(), &[2.5], 1e-4);
        let apart = mean.with_terms(&[Term::ball(&centre, 0.5), Term::ball(&far, 2.0)]).unwrap();
        let outcome = solve(&apart, &space.origin).1;
        assert_eq!(outcome.stop, Stop::Infeasible, "{} {outcome:?}", space.name);
        assert!(outcome.violation > 0.2 && outcome.counts.value_evaluations < 500, "{outcome:?}");
    }
}

#[test]
fn a_cost_that_falls_to_the_edge_of_a_curved_space_diverges() {
    let space = Space::spd(2);
    let cost = Host::smooth(|p, g| {
        g.copy_from_slice(&scaled(-1.0, p));
        -p[0].ln() - (p[3] - p[1] / p[0] * p[1]).ln()
    });
    let values = |p: &[f64], c: &mut [f64]| c[0] = p[0].ln();
    let gradient = |p: &[f64], w: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&scaled(w[0], &[p[0], p[1], p[1], p[1] / p[0] * p[1]]))
    };
    let terms = [Term::custom(Inequality, 1, (values, gradient))];
    let objective = cost.on(&space.manifold).with_terms(&terms).unwrap();
    assert_eq!(solve(&objective, &space.origin).1.stop, Stop::Diverged);
}

#[test]
fn contradictory_rows_are_infeasible_and_an_open_direction_diverges() {
    sweep(60, |random| {
        let (n, length) = (random.usize(2..10), magnitude(random, 3.0));
        let mut rows = DMatrix::from_vec(2 * n, n, normals(random, 2 * n * n));
        let slope = scaled(magnitude(random, 4.0), &normals(random, n));
        let is_infeasible = random.bool();
        if is_infeasible {
            rows.set_row(0, &-(rows.row(1) + rows.row(2)));
        }
        for mut row in rows.row_iter_mut().filter(|_| !is_infeasible) {
            row *= dot(row.transpose().as_slice(), &slope).signum();
        }
        let units = DVector::from_fn(2 * n, |_, _| magnitude(random, 4.0));
        let term =
            affine(Inequality, DMatrix::from_diagonal(&units) * rows, (units * length).as_slice());
        let curvature = if is_infeasible { dot(&slope, &slope).sqrt() / length } else { 0.0 };
        let cost = Host::smooth(move |x, g| {
            (0..n).for_each(|j| g[j] = slope[j] + curvature * x[j]);
            dot(&slope, x) + 0.5 * curvature * dot(x, x)
        });
        let outcome = solve(&cost.in_space(n).with_terms(&[term]).unwrap(), &vec![0.0; n]).1;
        let expected = if is_infeasible { Stop::Infeasible } else { Stop::Diverged };
        require(outcome.stop == expected && outcome.counts.value_evaluations < 2000, || {
            format!("{expected:?} {outcome:?}")
        })
    });
}

/// The cost is separable, so each coordinate is its target, clamped.
#[test]
fn bounds_hold_in_flat_space_and_the_orthant_whatever_the_variables_units() {
    sweep(100, |random| {
        let (n, is_orthant) = (random.usize(1..9), random.bool());
        let decades = if random.bool() { 0.0 } else { 4.0 };
        let units: Vec<f64> = (0..n).map(|_| magnitude(random, decades)).collect();
        let place = |t: f64, j: usize| units[j] * if is_orthant { t.exp() } else { t };
        let ends: Vec<[f64; 2]> = (0..n)
            .map(|_| {
                [[-1.0, 0.5], [0.0, f64::INFINITY], [f64::NEG_INFINITY, 0.3], [0.2, 0.2]]
                    [random.usize(..4)]
            })
            .collect();
        let [lower, upper] =
            [0, 1].map(|side| (0..n).map(|j| place(ends[j][side], j)).collect::<Vec<_>>());
        let target = normals(random, n);
        let nearest: Vec<f64> = (0..n).map(|j| target[j].clamp(ends[j][0], ends[j][1])).collect();
        let least = 1.0 + (0..n).map(|j| 0.5 * (nearest[j] - target[j]).powi(2)).sum::<f64>();
        let [answer, start] =
            [nearest, vec![0.0; n]].map(|t| (0..n).map(|j| place(t[j], j)).collect::<Vec<_>>());
        let cost = Host::smooth(move |x, g| {
            let away = |j: usize| if is_orthant { (x[j] / units[j]).ln() } else { x[j] / units[j] } - target[j];
            (0..n).for_each(|j| g[j] = away(j) / if is_orthant { x[j] } else { units[j] });
            1.0 + (0..n).map(|j| 0.5 * away(j).powi(2)).sum::<f64>()
        });
        let m = if is_orthant { Manifold::positive(n) } else { Manifold::euclidean(n) }.unwrap();
        let smooth = Host { euclidean: true, ..cost }.on(&m);
        let objective = smooth.with_terms(&[Term::bounds(Some(&lower), Some(&upper))]).unwrap();
        require_solved(&objective, &start, (&answer, least), 1.0)
            .map_err(|why| format!("{decades} {why}"))
    });
}

/// `(x - 3)²/2 + (y + 2)²/2 + |y|` with `x <= 1`: least at (1, -1), with the multipliers 2 and -1.
fn example() -> Objective {
    let smooth = Objective::mean(&Manifold::euclidean(2).unwrap(), &[3.0, -2.0], None).unwrap();
    let row = |entries: [f64; 2]| DMatrix::from_row_slice(1, 2, &entries);
    smooth
        .with_terms(&[
            affine(Inequality, row([1.0, 0.0]), &[-1.0]),
            affine(Abs, row([0.0, 1.0]), &[0.0]),
        ])
        .unwrap()
}

#[test]
fn observers_and_limits_report_the_true_objective_and_a_run_can_be_resumed() {
    let objective = example();
    let mut observer = |at: &Progress| {
        assert_close(&[at.value], &[objective.evaluate(at.point, None).unwrap()], 1e-14);
        assert_eq!(at.violation, (at.point[0] - 1.0).max(0.0));
        ControlFlow::Continue(())
    };
    for limit in 1..12 {
        let (mut solver, mut p) = (solver(&objective, 1e-10), [5.0, 5.0]);
        solver.set_max_evaluations(limit).unwrap();
        let hooks = Hooks::default().observer(&mut observer).inner_iterates(true);
        let outcome = solver.solve_with(&mut p, hooks).unwrap();
        assert_eq!(
            (outcome.stop, outcome.counts.value_evaluations),
            (Stop::EvaluationLimit, limit)
        );
        assert_close(&[outcome.value], &[objective.evaluate(&p, None).unwrap()], 1e-14);
        let w = solver.multipliers();
        assert!(((p[0] - 3.0 + w[0]).hypot(p[1] + 2.0 + w[1]) - outcome.residual).abs() < 1e-12);
        solver.set_max_evaluations(1000).unwrap();
        let outcome = solver.resume(&mut p, Hooks::default()).unwrap();
        assert!(
            outcome.stop == Stop::Converged && outcome.violation.max(outcome.residual) <= 1e-10
        );
        assert_close(&[&p, solver.multipliers()].concat(), &[1.0, -1.0, 2.0, -1.0], 1e-9);
    }
}

#[test]
fn a_far_start_or_a_far_origin_does_not_excuse_a_violation() {
    for (origin, start) in [(0.0, 1e8), (1e6, 0.0), (1e6, 1e6 + 3.0), (1e8, 1e8 + 3.0)] {
        let values = move |x: &[f64], c: &mut [f64]| c[0] = (x[0] - origin).powi(2) - 1.0;
        let gradient =
            move |x: &[f64], w: &[f64], g: &mut [f64]| g[0] = 2.0 * w[0] * (x[0] - origin);
        let cost = on_line(move |x| (0.5 * (x - origin - 3.0).powi(2), x - origin - 3.0));
        let objective =
            cost.with_terms(&[Term::custom(Inequality, 1, (values, gradient))]).unwrap();
        require_solved(&objective, &[start], (&[origin + 1.0], 2.0), 1.0).unwrap();
    }
}

#[test]
fn multipliers_warm_start_only_the_next_solve() {
    let mut solver = Solver::new(&example()).unwrap();
    let count =
        |solver: &mut Solver| solver.solve(&mut [1.0, -1.0]).unwrap().counts.value_evaluations;
    let cold = count(&mut solver);
    solver.set_multipliers(&[2.0, -1.0]).unwrap();
    assert!(count(&mut solver) <= 4 && cold > 10);
    assert_eq!(count(&mut solver), cold);
    assert_mentions(solver.set_multipliers(&[1.0]).unwrap_err(), &["multipliers"]);
    assert_mentions(solver.set_multipliers(&[1.0, f64::NAN]).unwrap_err(), &["multipliers[1]"]);
}

/// `Σ |x - tᵢ|` over evenly spaced `t` is least at their middle, and a sum of norms in groups of one is the same.
#[test]
fn a_million_values_and_groups() {
    for (kind, count) in [(Abs, 1_000_001), (Norm, 101)] {
        let values = move |x: &[f64], c: &mut [f64]| {
            c.iter_mut().enumerate().for_each(|(i, c)| *c = x[0] - i as f64 / (count - 1) as f64)
        };
        let gradient = |_: &[f64], w: &[f64], g: &mut [f64]| g[0] = w.iter().sum();
        let term = Term::custom(kind, count, (values, gradient)).in_groups(1);
        let objective = Objective::of_terms(&Manifold::euclidean(1).unwrap(), &[term]).unwrap();
        let least = ((count * count - 1) / 4) as f64 / (count - 1) as f64;
        require_solved(&objective, &[0.0], (&[0.5], least), 1.0).unwrap();
    }
}

struct Faulty(&'static str);

impl CustomTerm for Faulty {
    fn values(&self, _: &[f64], c: &mut [f64]) -> broximal::Result<()> {
        c.copy_from_slice(&[1.0, if self.0 == "values[1]" { f64::NAN } else { 1.0 }]);
        if self.0 == "no data" { Err(Error::callback(self.0)) } else { Ok(()) }
    }

    fn gradient(&self, _: &[f64], _: &[f64], g: &mut [f64]) -> broximal::Result<()> {
        g.fill(f64::NAN);
        Ok(())
    }
}

#[test]
fn faults_name_their_term() {
    let (line, ball) = (Manifold::euclidean(1).unwrap(), Term::ball(&[0.0], 1.0));
    let second = |term| Objective::of_terms(&line, &[ball.clone(), term]);
    for cause in ["values[1]", "no data", "gradient"] {
        let (objective, mut p) = (second(Term::custom(Hinge, 2, Faulty(cause))).unwrap(), [4.0]);
        let error = Solver::new(&objective).unwrap().solve(&mut p).unwrap_err();
        assert_eq!((error.kind() == ErrorKind::Callback, p), (cause == "no data", [4.0]));
        assert_mentions(error, &["terms[1]", cause]);
    }
    for (term, cause) in [
        (Term::custom(Max, 2, Faulty("")).in_groups(3), "groups of 3"),
        (Term::bounds(Some(&[2.0]), Some(&[1.0])), "lower[0] is 2"),
        (Term::bounds(None, Some(&[f64::NAN])), "upper[0] is NaN"),
        (Term::bounds(Some(&[0.0, 0.0]), None), "lower"),
        (Term::ball(&[0.0], -1.0), "radius"),
        (Term::linear(Abs, &[1.0, f64::NAN], &[0.0; 2]), "a[1]"),
        (Term::linear(Abs, &[1.0], &[f64::INFINITY]), "b[0]"),
        (Term::sparse_linear(Abs, &[0, 2, 1], &[0], &[1.0], &[0.0; 2]), "row_starts[2] is 1"),
        (Term::sparse_linear(Abs, &[0, 1], &[1], &[1.0], &[0.0]), "columns[0] is 1"),
    ] {
        assert_mentions(second(term).unwrap_err(), &["terms[1]", cause]);
    }
}

#[test]
fn unsupported_combinations_are_refused() {
    let (disc, ball) = (Manifold::poincare(2).unwrap(), [Term::ball(&[0.0; 2], 1.0)]);
    let minimax = Objective::minimax(&disc, &[0.0, 0.5]).unwrap();
    assert_mentions(minimax.with_terms(&ball).unwrap_err(), &["smooth", "kinks"]);
    assert_mentions(example().with_terms(&ball).unwrap_err(), &["already"]);
    assert_mentions(
        Objective::of_terms(&disc, &[Term::bounds(None, None)]).unwrap_err(),
        &["orthant"],
    );
    let (mut solver, mut p) = (Solver::new(&example()).unwrap(), [0.0; 2]);
    assert_mentions(solver.step(&[0.0; 2], 1.0, &mut p).unwrap_err(), &["whole solve"]);
    solver.set_method(Method::Gradient);
    assert_mentions(solver.solve(&mut p).unwrap_err(), &["default method"]);
}

#[test]
fn a_cost_that_is_undefined_beyond_an_active_constraint_says_so() {
    let cost = on_line(|x| (x + x.powf(1.5), 1.0 + 1.5 * x.sqrt()));
    let outcome =
        solve(&cost.with_terms(&[Term::linear(Inequality, &[-1.0], &[0.0])]).unwrap(), &[1.0]).1;
    assert_eq!(outcome.stop, Stop::PrecisionLimit);
    assert_mentions(outcome.message(), &["undefined just outside"]);
    assert!(outcome.counts.value_evaluations < 2000, "{outcome:?}");
}

#[test]
fn linear_terms_have_their_values_and_gradients_on_flat_and_curved_spaces() {
    let mut random = Rng::with_seed(5);
    for (space, kind) in [Space::euclidean(4), Space::spd(2)]
        .iter()
        .flat_map(|space| KINDS.map(|kind| (space, kind)))
    {
        let (a, b) =
            ([1.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 3.0, 0.5, 0.5, 1.0], [0.5, 0.0, -1.0]);
        // The first row's last entry comes in two parts.
        let (columns, entries) = ([3, 0, 3, 0, 1, 2, 3], [1.5, 1.0, 0.5, 3.0, 0.5, 0.5, 1.0]);
        let p = space.point(&mut random, 1.0);
        let c: Vec<_> = a.chunks(4).zip(b).map(|(row, b)| dot(row, &p) - b).collect();
        let expected = match kind {
            Hinge => c.iter().map(|c| c.max(0.0)).sum(),
            Abs => c.iter().map(|c| c.abs()).sum(),
            Max => c.iter().copied().fold(f64::MIN, f64::max),
            Norm => dot(&c, &c).sqrt(),
            _ => 0.0,
        };
        for term in [
            Term::linear(kind, &a, &b),
            Term::sparse_linear(kind, &[0, 3, 3, 7], &columns, &entries, &b),
        ] {
            let objective = Objective::of_terms(&space.manifold, &[term]).unwrap();
            assert_close(&[objective.evaluate(&p, None).unwrap()], &[expected], 1e-14);
            assert!(check::gradient(&objective, &p).unwrap().passed, "{} {kind:?}", space.name);
        }
    }
}

/// `Σ (x[j] - 1)² 10^(j/5) / 2` with `Σ x = 0`.
#[test]
fn a_hosts_hessian_saves_the_differences_of_its_gradient() {
    let (n, curvature) = (40, |j: usize| 10f64.powf(j as f64 / 5.0));
    let count = |has_hessian: bool| {
        let hessian: Operator =
            Box::new(move |_, v, out| (0..n).for_each(|j| out[j] = curvature(j) * v[j]));
        let function: Closure = Box::new(move |x, g| {
            (0..n).for_each(|j| g[j] = curvature(j) * (x[j] - 1.0));
            (0..n).map(|j| 0.5 * g[j] * (x[j] - 1.0)).sum()
        });
        let host =
            CurvedHost { function, hessian: has_hessian.then_some(hessian), preconditioner: None };
        let (smooth, ones) = (host.on(&Manifold::euclidean(n).unwrap()), vec![1.0; n]);
        let outcome =
            solve(&smooth.with_terms(&[Term::linear(Equality, &ones, &[0.0])]).unwrap(), &ones).1;
        let least = 0.5 * (n * n) as f64 / (0..n).map(|j| curvature(j).recip()).sum::<f64>();
        assert_eq!(outcome.stop, Stop::Converged);
        assert_close(&[outcome.value / least], &[1.0], 1e-6);
        outcome.counts
    };
    let (with, without) = (count(true), count(false));
    assert!(
        with.hessian_products > 0 && with.value_evaluations + 30 < without.value_evaluations,
        "{with:?} {without:?}"
    );
}

#[test]
fn the_checks_find_a_wrong_gradient_and_values_that_are_not_affine() {
    let reports = |kind, factor: f64| {
        let values =
            |x: &[f64], c: &mut [f64]| c.copy_from_slice(&[1e6 * x[0], 1e-6 * x[0] * x[0]]);
        let gradient =
            move |x: &[f64], w: &[f64], g: &mut [f64]| g[0] = 1e6 * w[0] + factor * w[1] * x[0];
        let terms = [
            affine(Abs, DMatrix::identity(1, 1), &[1.0]),
            Term::custom(kind, 2, (values, gradient)),
        ];
        let objective = on_line(|x| (x * x, 2.0 * x)).with_terms(&terms).unwrap();
        [
            check::gradient(&objective, &[0.3]).unwrap(),
            check::convexity(&objective, &[0.3], None).unwrap(),
        ]
    };
    assert!(reports(Inequality, 2e-6).iter().all(|report| report.passed));
    assert_eq!(reports(Inequality, 1e-6)[0].term, Some(1));
    for kind in [Equality, Abs, Norm] {
        let [gradient, convexity] = reports(kind, 2e-6);
        assert_eq!((gradient.passed, convexity.passed, convexity.term), (true, false, Some(1)));
        assert_mentions(convexity.message(), &["affine"]);
    }
}
