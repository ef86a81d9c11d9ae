//! Runs with the default settings, and sweeps of them over seeded random inputs.

use broximal::{Objective, Outcome, Solver, Stop};
use fastrand::Rng;

/// Solves from `start` with the default settings.
pub fn solve(objective: &Objective, start: &[f64]) -> (Vec<f64>, Outcome) {
    let mut point = start.to_vec();
    let outcome = Solver::new(objective).unwrap().solve(&mut point).unwrap();
    (point, outcome)
}

/// Solves a ready-made objective from its own start with the default settings.
pub fn solve_ready_made(objective: &Objective) -> (Vec<f64>, Outcome) {
    let mut start = vec![0.0; objective.manifold().point_len()];
    objective.initial_point(&mut start).unwrap();
    solve(objective, &start)
}

pub type Verdict = Result<(), String>;

pub fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise()) }
}

pub fn require_converged(context: impl std::fmt::Debug, outcome: &Outcome) -> Verdict {
    require(outcome.stop == Stop::Converged, || format!("{context:?}: {outcome:?}"))
}

/// Runs `case` on `count` seeds, times the variable `BROXIMAL_SWEEP`, and lists those that fail. The
/// variable `BROXIMAL_SEED` picks one.
#[track_caller]
pub fn sweep(count: u64, mut case: impl FnMut(&mut Rng) -> Verdict) {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let count = count * setting("BROXIMAL_SWEEP").unwrap_or(1);
    let seeds = setting("BROXIMAL_SEED").map_or(0..count, |seed| seed..seed + 1);
    let mut failure =
        |seed| case(&mut Rng::with_seed(seed)).err().map(|why| format!("seed {seed}: {why}"));
    let failures: Vec<String> = seeds.filter_map(&mut failure).collect();
    let first = failures[..failures.len().min(8)].join("\n");
    assert!(failures.is_empty(), "{} of {count} failed:\n{first}", failures.len());
}

/// A number between `10^-orders` and `10^orders`, uniform in its logarithm.
pub fn magnitude(random: &mut Rng, orders: f64) -> f64 {
    10f64.powf(orders * (2.0 * random.f64() - 1.0))
}
