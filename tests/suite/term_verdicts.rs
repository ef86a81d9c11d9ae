//! Planted optima, contradictions and rays, in units that span twelve decades.

use crate::common::conic_programmes::*;
use crate::common::programmes::*;
use crate::common::spaces::Space;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::TermKind::*;
use broximal::{Manifold, Objective, Solver, Stop, Term};
use fastrand::Rng;

/// No verdict may be false, and only this `share` of the runs may end without one.
fn require_true_verdicts(count: u64, share: f64, make: impl Fn(&mut Rng, Truth) -> Planted) {
    let (mut runs, mut unconverged) = (0, vec![]);
    sweep(count, |random| {
        let truth = Truth::draw(random);
        runs += 1;
        match make(random, truth).judge() {
            Judgement::False(report) => return Err(report),
            Judgement::Unconverged(report) => unconverged.push(report),
            Judgement::True(_) => {}
        }
        Ok(())
    });
    println!("{} of {runs} had no verdict", unconverged.len());
    assert!(unconverged.len() as f64 <= share * f64::from(runs), "{unconverged:#?}");
}

#[test]
fn linear_and_quadratic_programmes() {
    for family in [Family::Packing, Family::Equality, Family::Quadratic] {
        require_true_verdicts(2500, 0.002, |random, truth| programme(random, family, truth, 10));
        require_true_verdicts(100, 0.01, |random, truth| programme(random, family, truth, 50));
    }
}

#[test]
fn geometric_programmes() {
    require_true_verdicts(1700, 0.01, |random, truth| geometric_programme(random, truth, 10));
    require_true_verdicts(20, 0.01, |random, truth| geometric_programme(random, truth, 50));
}

/// Some rays of ellipsoids start so near the edge of the usable range that they cannot be followed.
#[test]
fn curved_problems() {
    let spaces = Space::all();
    require_true_verdicts(500, 0.03, |random, truth| curved_problem(random, &spaces, truth));
}

#[test]
fn conic_programmes() {
    require_true_verdicts(1000, 0.01, |random, truth| conic_programme(random, truth, 10));
    require_true_verdicts(20, 0.05, |random, truth| conic_programme(random, truth, 30));
}

#[test]
fn bounded_matrices() {
    require_true_verdicts(300, 0.02, |random, truth| bounded_matrix(random, truth, 8));
}

#[test]
fn bounded_medians() {
    for space in Space::all() {
        require_true_verdicts(100, 0.01, |random, truth| {
            bounded_median(random, &space, truth != Truth::Contradiction)
        });
    }
}

#[test]
fn a_conflict_names_its_values_and_its_multipliers_prove_it() {
    // x + y ≥ 5 cannot hold with x ≤ 1 and y ≤ 2. The other rows have no part in that.
    let a = [0.0, 0.0, 1.0, -1e3, -1e3, 0.0, 0.0, 1.0, 0.0];
    let terms = [
        Term::linear(Inequality, &a, &[7.0, -5e3, 2.0]),
        Term::bounds(None, Some(&[1.0, 9.0, 9.0])),
    ];
    let mean = Objective::mean(&Manifold::euclidean(3).unwrap(), &[4.0; 3], None).unwrap();
    let mut solver = Solver::new(&mean.with_terms(&terms).unwrap()).unwrap();
    let outcome = solver.solve(&mut [0.0; 3]).unwrap();
    assert_eq!(outcome.stop, Stop::Infeasible);
    let message: String = outcome.full_message().iter().map(|part| part.to_string()).collect();
    assert_mentions(
        message,
        &["are values[1] of terms[0], values[2] of terms[0] and upper[0] of terms[1]."],
    );
    let w = scaled(solver.multipliers()[2].recip(), solver.multipliers());
    assert_close(&w, &[0.0, 1e-3, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0], 1e-6);
}

/// Too large for the dense step. Each `x[2k] + x[2k + 1] = k` costs `k²/4` in `‖x‖²/2`.
#[test]
fn verdicts_need_no_dense_model() {
    let pairs = 5000;
    let starts: Vec<_> = (0..=pairs).map(|k| 2 * k).collect();
    let (columns, ones): (Vec<_>, _) = ((0..2 * pairs).collect(), vec![1.0; 2 * pairs]);
    let sums: Vec<_> = (0..pairs).map(|k| k as f64).collect();
    let rows = Term::sparse_linear(Equality, &starts, &columns, &ones, &sums);
    let (space, zeros) = (Manifold::euclidean(2 * pairs).unwrap(), vec![0.0; 2 * pairs]);
    let nearest = Objective::mean(&space, &zeros, None).unwrap();
    let outcome = solve(&nearest.with_terms(std::slice::from_ref(&rows)).unwrap(), &zeros).1;
    assert_eq!(outcome.stop, Stop::Converged);
    assert_close(&[outcome.value / dot(&sums, &sums)], &[0.25], 1e-6);
    let capped = nearest.with_terms(&[rows.clone(), Term::bounds(None, Some(&scaled(2e3, &ones)))]);
    assert_eq!(solve(&capped.unwrap(), &zeros).1.stop, Stop::Infeasible);
    let first = Host::smooth(|x, g| {
        g.fill(0.0);
        g[0] = 1.0;
        x[0]
    });
    assert_eq!(
        solve(&first.on(&space).with_terms(&[rows]).unwrap(), &zeros).1.stop,
        Stop::Diverged
    );
}
