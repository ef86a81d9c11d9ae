//! Evaluations ahead of a stalled point, which tell whether it lies on a kink.
//!
//! A smooth gradient changes more over a long stretch than over a short one, and noise changes as much
//! over both. Only a jump changes far more over the short one.

use super::flow::Flow;
use super::run::Run;
use crate::linalg::vector;

/// The short stretches, as shares of the problem's length. The long one follows, and ends this many times farther.
const SHORT: [f64; 2] = [1e-5, 1e-7];
const LONG: f64 = 10.0;

/// Cartesian variables may lie far from the origin beside the width of a smooth bend. So only this share of their
/// size counts as their length.
pub(super) const CARTESIAN_SHARE: f64 = 1e-4;

/// A jump is this many times the change that follows it, and at least the second share of the gradient.
const JUMP: [f64; 2] = [4.0, 1e-4];

/// Looks downhill from the current point. `gradient` writes the one in question to the trial's, at the end of
/// `run.step`, and says whether it is finite.
pub(super) fn lies_ahead(
    run: &mut Run,
    length: f64,
    temp: &mut [f64],
    mut gradient: impl FnMut(&mut Run) -> Flow<bool>,
) -> Flow<bool> {
    'stretches: for share in SHORT {
        let mut changes = [0.0; 3];
        for (k, along) in [1.0, 0.0, LONG].into_iter().enumerate() {
            run.step_downhill();
            vector::scale(
                run.step,
                along * share * length / run.evaluator.scaling.length(run.step),
            );
            if !(vector::all_finite(run.step) && gradient(run)?) {
                continue 'stretches;
            }
            match k {
                0 => temp.copy_from_slice(&run.trial.gradient),
                _ => vector::add_scaled(&mut run.trial.gradient, -1.0, temp),
            }
            changes[k] = run.evaluator.scaling.norm(&run.trial.gradient);
        }
        let [size, first, next] = changes;
        if first > JUMP[0] * next && first > JUMP[1] * size {
            return Ok(true);
        }
    }
    Ok(false)
}
