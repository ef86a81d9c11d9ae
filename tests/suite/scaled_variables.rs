//! Certificates and verdicts on problems whose variables have wildly different units and origins.

use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Objective, Outcome, Solver, Stop};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Loss {
    Absolute,
    Largest,
    Square,
    Huber,
}

/// `factor * loss(rows * x - targets)`
#[derive(Clone)]
struct Regression {
    loss: Loss,
    factor: f64,
    rows: DMatrix<f64>,
    targets: DVector<f64>,
}

impl Regression {
    fn line(loss: Loss, times: &[f64], targets: &[f64]) -> Self {
        let rows = DMatrix::from_fn(times.len(), 2, |i, j| times[i].powi(j as i32));
        Self { loss, factor: 1.0, rows, targets: DVector::from_column_slice(targets) }
    }

    /// The value, and its derivatives by the residuals.
    fn of_residuals(&self, r: DVector<f64>) -> (f64, DVector<f64>) {
        let (value, slopes) = match self.loss {
            Loss::Absolute => (r.abs().sum(), r.map(f64::signum)),
            Loss::Largest => (
                r.amax(),
                DVector::from_fn(r.len(), |i, _| f64::from(i == r.iamax()) * r[i].signum()),
            ),
            Loss::Square => (r.norm_squared() / 2.0, r),
            Loss::Huber => (r.map(|r| r.hypot(1.0) - 1.0).sum(), r.map(|r| r / r.hypot(1.0))),
        };
        (self.factor * value, self.factor * slopes)
    }

    fn objective(&self) -> Objective {
        let own = self.clone();
        let host = Host::smooth(move |x, g| {
            let (value, slopes) =
                own.of_residuals(&own.rows * DVector::from_column_slice(x) - &own.targets);
            g.copy_from_slice(own.rows.tr_mul(&slopes).as_slice());
            value
        });
        let nonsmooth = matches!(self.loss, Loss::Absolute | Loss::Largest);
        Host { nonsmooth, ..host }.in_space(self.rows.ncols())
    }

    /// The value with residuals summed in double length, and the most that a plain sum can be off.
    fn exact(&self, x: &[f64]) -> (f64, f64) {
        let residuals = DVector::from_fn(self.targets.len(), |i, _| {
            let (mut sum, mut lost) = (-self.targets[i], 0.0);
            for (a, x) in self.rows.row(i).iter().zip(x) {
                let (product, total) = (a * x, sum + a * x);
                let part = total - sum;
                lost += a.mul_add(*x, -product) + (sum - (total - part)) + (product - part);
                sum = total;
            }
            sum + lost
        });
        let terms = self.rows.abs() * DVector::from_column_slice(x).abs() + self.targets.abs();
        let (value, rounded) = (
            self.of_residuals(residuals.clone()).0,
            residuals.abs() + terms * (2.0 * f64::EPSILON),
        );
        (value, self.of_residuals(rounded).0 - value + 4.0 * f64::EPSILON * value)
    }

    /// Whether the claim holds against the `minimiser`, and the verdict is right.
    fn judge(&self, minimiser: &[f64], p: &[f64], outcome: &Outcome, is_default: bool) -> Verdict {
        let ((least, rounding_there), (value, rounding)) = (self.exact(minimiser), self.exact(p));
        let distance =
            (DVector::from_column_slice(p) - DVector::from_column_slice(minimiser)).norm();
        let claimed = outcome.linearisation_error + outcome.residual * distance;
        let context = || format!("{:?}: {value:e} against {least:e}, {outcome:?}", self.loss);
        require(value - least <= claimed * (1.0 + 1e-9) + rounding + rounding_there, || {
            format!("false claim, {}", context())
        })?;
        match outcome.stop {
            Stop::Converged => require(
                !is_default
                    || value - least <= 1e-5 * self.exact(&vec![0.0; p.len()]).0 + 100.0 * rounding,
                || format!("wrong answer, {}", context()),
            ),
            _ => require(outcome.message().contains("badly scaled"), || {
                format!("no remedy, {}", context())
            }),
        }
    }
}

/// A regression with an intercept whose columns are scaled and shifted, and its minimiser. The
/// standard columns are made orthogonal to the loss's slopes there, which is the optimality condition.
fn random_regression(random: &mut Rng, loss: Loss, shift_orders: f64) -> (Regression, Vec<f64>) {
    let n = random.usize(2..=5);
    let count = 2 * (n + random.usize(1..12));
    let half: Vec<f64> = (0..count / 2)
        .map(|i| match loss {
            Loss::Largest if i < n => 1.0,
            Loss::Largest => random.f64(),
            _ => normal(random),
        })
        .collect();
    let residuals = DVector::from_vec([half.clone(), scaled(-1.0, &half)].concat());
    let rows = DMatrix::from_element(count, n, 1.0);
    let mut problem = Regression { loss, factor: 1.0, rows, targets: -&residuals };
    let duals = match loss {
        Loss::Largest => residuals.map(f64::trunc),
        _ => problem.of_residuals(residuals).1,
    };
    let mut minimiser = vec![3.0 * normal(random)];
    problem.targets.add_scalar_mut(minimiser[0]);
    for j in 1..n {
        let mut column = DVector::from_vec(normals(random, count));
        column -= &duals * (duals.dot(&column) / duals.norm_squared());
        let (unit, coefficient) = (magnitude(random, 8.0), 3.0 * normal(random));
        let shift = if random.bool() { 10f64.powf(shift_orders * random.f64()) - 1.0 } else { 0.0 };
        problem.targets += &column * coefficient;
        problem.rows.set_column(j, &(column.add_scalar(shift) * unit));
        minimiser[0] -= coefficient * shift;
        minimiser.push(coefficient / unit);
    }
    (problem, minimiser)
}

const LOSSES: [Loss; 4] = [Loss::Absolute, Loss::Largest, Loss::Square, Loss::Huber];

#[test]
fn claims_are_true_and_verdicts_right_however_columns_are_scaled_and_shifted() {
    let mut unsolved = Vec::new();
    sweep(2000, |random| {
        let loss = LOSSES[random.usize(..4)];
        let (mut problem, minimiser) = random_regression(random, loss, 8.0);
        problem.factor = magnitude(random, 12.0);
        let (p, outcome) = solve(&problem.objective(), &vec![0.0; minimiser.len()]);
        unsolved.push(outcome.stop != Stop::Converged);
        problem.judge(&minimiser, &p, &outcome, true)
    });
    let count = unsolved.iter().filter(|&&is_unsolved| is_unsolved).count();
    assert!(count <= unsolved.len() / 6, "{count} of {} were too badly scaled", unsolved.len());
}

#[test]
fn claims_are_true_under_any_tolerance_and_limit() {
    sweep(1500, |random| {
        let loss = LOSSES[random.usize(..4)];
        let (problem, minimiser) = random_regression(random, loss, 12.0);
        let (mut solver, mut p) =
            (Solver::new(&problem.objective()).unwrap(), vec![0.0; minimiser.len()]);
        let tolerance = 1e-6 * magnitude(random, 5.0);
        solver.set_tolerance(tolerance).unwrap();
        solver.set_max_evaluations(random.u64(1..300)).unwrap();
        let mut outcome = solver.solve(&mut p).unwrap();
        let is_met = outcome.residual.max(outcome.linearisation_error) <= tolerance;
        require(is_met || outcome.stop != Stop::Converged, || {
            format!("{tolerance:e} {outcome:?}")
        })?;
        outcome.stop = Stop::Converged;
        problem.judge(&minimiser, &p, &outcome, false)
    });
}

#[test]
fn columns_that_are_only_scaled_are_solved() {
    sweep(1000, |random| {
        let loss = LOSSES[random.usize(..4)];
        let (mut problem, minimiser) = random_regression(random, loss, 0.0);
        problem.factor = magnitude(random, 12.0);
        let (p, outcome) = solve(&problem.objective(), &vec![0.0; minimiser.len()]);
        require_converged(loss, &outcome)?;
        problem.judge(&minimiser, &p, &outcome, true)
    });
}

#[test]
fn lines_are_fitted_to_timestamps() {
    let deviations =
        Regression::line(Loss::Absolute, &[5e6, 5e6 + 10.0, 5e6 + 20.0], &[2.0, 12.0, 22.0]);
    let squares = Regression::line(
        Loss::Square,
        &[1.7e9, 1.7e9 + 3600.0, 1.7e9 + 7200.0],
        &[10.0, 20.0, 30.0],
    );
    for (problem, answer) in
        [(deviations, [-4999998.0, 1.0]), (squares, [10.0 - 1.7e9 / 360.0, 1.0 / 360.0])]
    {
        for factor in [1e-12, 1.0, 1e12] {
            let (p, outcome) =
                solve(&Regression { factor, ..problem.clone() }.objective(), &[0.0; 2]);
            assert_eq!(outcome.stop, Stop::Converged, "{outcome:?}");
            assert_close(&[p[0] / answer[0], p[1] / answer[1]], &[1.0; 2], 1e-6);
        }
    }
    sweep(600, |random| {
        let (origin, spacing) = (1e7 * magnitude(random, 3.0), 100.0 * magnitude(random, 2.0));
        let times: Vec<f64> =
            (0..random.usize(3..9)).map(|i| (origin + i as f64 * spacing).round()).collect();
        let (first, slope) = (10.0 * normal(random), 10.0 * normal(random) / spacing);
        let targets: Vec<f64> = times.iter().map(|t| first + slope * (t - times[0])).collect();
        let problem = Regression::line(LOSSES[random.usize(..4)], &times, &targets);
        let (p, outcome) = solve(&problem.objective(), &[0.0; 2]);
        problem.judge(&[first - slope * times[0], slope], &p, &outcome, true)
    });
}

#[test]
fn a_steep_kink_does_not_hide_a_gentle_one() {
    for steepness in [1e4, 1e13, 1e20] {
        let objective = Host::nonsmooth(move |x, g| {
            g.copy_from_slice(&[steepness * (x[0] - 1.0).signum(), (x[1] - 50.0).signum()]);
            steepness * (x[0] - 1.0).abs() + (x[1] - 50.0).abs()
        });
        let (p, outcome) = solve(&objective.in_space(2), &[0.0; 2]);
        assert_eq!(outcome.stop, Stop::Converged, "{outcome:?}");
        assert_close(&p, &[1.0, 50.0], 1e-6);
    }
}
