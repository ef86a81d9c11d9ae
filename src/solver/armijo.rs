//! The paper's line search: start at step 1, halve, and give up below 1e-12.

use crate::error::Result;
use crate::linalg::vector;
use crate::objective::function::Want;
use crate::solver::flow::Flow;
use crate::solver::run::Run;

/// Armijo's usual share of the decrease that the slope predicts.
pub(super) const SUFFICIENT_DECREASE: f64 = 1e-4;
/// 2⁻³⁹ is the last power of two above 1e-12.
const TRIALS: i32 = 40;
/// Past an overshoot the rise shrinks faster than the step; on a real ascent it only halves.
const HALVING_TOLERANCE: f64 = 0.01;

/// Searches along `run.step`, on which the merit starts at `merit` with the given `slope`.
///
/// `place` sets the trial point and returns what the merit adds to the value there, or `None` if
/// there is no such point. Returns the accepted merit, with the trial point ready to move to.
pub(super) fn search(
    run: &mut Run,
    merit: f64,
    slope: f64,
    mut place: impl FnMut(&mut Run) -> Result<Option<f64>>,
) -> Flow<Option<f64>> {
    let mut last_rise = f64::INFINITY;
    for halvings in 0..TRIALS {
        let fall = -slope * 0.5f64.powi(halvings);
        if let Some(penalty) = place(run)? {
            if run.trial.point == run.current.point {
                break;
            }
            if run.evaluate_trial(Want::Value)? {
                let reached = run.trial.value + penalty;
                if reached <= merit - SUFFICIENT_DECREASE * fall && run.complete_trial()? {
                    return Ok(Some(reached));
                }
                let rise = reached - merit;
                if (rise / last_rise - 0.5).abs() < HALVING_TOLERANCE {
                    run.note_contradiction(rise);
                }
                last_rise = rise;
            }
        }
        vector::scale(run.step, 0.5);
    }
    Ok(None)
}
