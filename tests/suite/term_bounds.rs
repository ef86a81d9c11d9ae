//! Bounds hold at every evaluation, and an active one holds to the last bit.

use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Manifold, Objective, Stop, Term, TermKind};

fn is_within(x: &[f64], [lower, upper]: &[Vec<f64>; 2]) -> bool {
    (0..x.len()).all(|j| lower[j] <= x[j] && x[j] <= upper[j])
}

/// A chain of coordinates, or of their logarithms, with a planted minimiser. Half of the runs also have a
/// row, which brings in the probes and the dense step.
#[test]
fn nothing_is_evaluated_outside_and_active_variables_end_on_their_bounds() {
    sweep(300, |random| {
        let n = if random.u8(..20) == 0 { 3000 } else { random.usize(1..30) };
        let (is_orthant, unit) = (random.bool(), magnitude(random, 6.0));
        let place = move |t: f64| unit * if is_orthant { t.exp() } else { t };
        let answer = normals(random, n);
        let pushes: Vec<_> =
            (0..n).map(|_| f64::from(random.i8(-1..=1)) * (0.1 + random.f64())).collect();
        let side = |sign: f64, random: &mut fastrand::Rng| -> Vec<f64> {
            let mut room = |j: usize| {
                if sign * pushes[j] < 0.0 { 0.0 } else { [0.3, f64::INFINITY][random.usize(..2)] }
            };
            (0..n).map(|j| place(answer[j] + sign * room(j))).collect()
        };
        let sides = [side(-1.0, random), side(1.0, random)];
        let (own, centre, slopes) = (sides.clone(), answer.clone(), pushes.clone());
        let cost = Host::smooth(move |x, g| {
            assert!(is_within(x, &own), "the cost was evaluated outside the bounds");
            let away =
                |j: usize| if is_orthant { (x[j] / unit).ln() } else { x[j] / unit } - centre[j];
            let stretch = |j: usize| if j == 0 || j == n { 0.0 } else { away(j) - away(j - 1) };
            for j in 0..n {
                g[j] = (slopes[j] + away(j) + stretch(j) - stretch(j + 1))
                    / if is_orthant { x[j] } else { unit };
            }
            1.0 + (0..n)
                .map(|j| slopes[j] * away(j) + 0.5 * (away(j).powi(2) + stretch(j).powi(2)))
                .sum::<f64>()
        });
        let own = sides.clone();
        let values = move |x: &[f64], c: &mut [f64]| {
            assert!(is_within(x, &own), "a term was evaluated outside the bounds");
            c[0] = x[0] - place(10.0);
        };
        let gradient = move |x: &[f64], w: &[f64], g: &mut [f64]| {
            g.fill(0.0);
            g[0] = w[0] * if is_orthant { x[0] * x[0] } else { 1.0 };
        };
        let terms = [
            Term::bounds(Some(&sides[0]), Some(&sides[1])),
            Term::custom(TermKind::Inequality, 1, (values, gradient)),
        ];
        let m = if is_orthant { Manifold::positive(n) } else { Manifold::euclidean(n) }.unwrap();
        let objective = Host { euclidean: true, ..cost }
            .on(&m)
            .with_terms(&terms[..random.usize(1..=2)])
            .unwrap();
        let start: Vec<_> = normals(random, n).into_iter().map(place).collect();
        let (x, outcome) = solve(&objective, &start);
        require_converged(n, &outcome)?;
        require((outcome.value - 1.0).abs() < 1e-5 && outcome.violation == 0.0, || {
            format!("{outcome:?}")
        })?;
        let off = (0..n).find(|&j| pushes[j] != 0.0 && x[j] != place(answer[j]));
        require(off.is_none(), || format!("{off:?} of {n} is off its bound"))
    });
}

#[test]
fn a_cost_may_be_undefined_beyond_its_bounds() {
    let cost = on_line(|x| (x + x.powf(1.5), 1.0 + 1.5 * x.sqrt()));
    for start in [1.0, -1.0] {
        let (x, outcome) =
            solve(&cost.with_terms(&[Term::bounds(Some(&[0.0]), None)]).unwrap(), &[start]);
        assert_eq!((outcome.stop, x[0]), (Stop::Converged, 0.0));
    }
}

#[test]
fn bounds_hold_on_the_flat_and_positive_factors_of_a_product() {
    let factors =
        [Manifold::positive(2), Manifold::poincare(2), Manifold::euclidean(2)].map(Result::unwrap);
    let space = Manifold::product(&factors).unwrap();
    let mean = Objective::mean(&space, &[0.1, 5.0, 0.5, 0.0, 1e9, -3.0], None).unwrap();
    let (none, lower) =
        (f64::INFINITY, [0.3, 0.0, f64::NEG_INFINITY, f64::NEG_INFINITY, 0.0, -4.0]);
    let bounded =
        mean.with_terms(&[Term::bounds(Some(&lower), Some(&[1.0, none, none, none, 0.7, none]))]);
    let (x, outcome) = solve(&bounded.unwrap(), &[1.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!((outcome.stop, x[0], x[4]), (Stop::Converged, 0.3, 0.7));
    assert_close(&x, &[0.3, 5.0, 0.5, 0.0, 0.7, -3.0], 1e-4);
    assert_mentions(
        mean.with_terms(&[Term::bounds(None, Some(&[1.0; 6]))]).unwrap_err(),
        &["upper[2]"],
    );
}
