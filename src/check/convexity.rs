//! Tests the subgradient inequality along sampled geodesics.

use super::evaluator::{Evaluator, nothing_to_check};
use super::region::Region;
use super::report::Report;
use super::terms::check_parts;
use crate::error::{Result, require_len, sentence};
use crate::objective::Objective;
use crate::objective::function::Want;

const PAIRS: usize = 300;
/// The violation allowed, relative to the rise that is predicted or found.
const TOLERANCE: f64 = 1e-6;
/// The rounding allowed in a value, relative to the largest met.
const NOISE: f64 = 1e-12;

struct Chord {
    ends: [Vec<f64>; 2],
    values: [f64; 2],
    violation: f64,
}

/// Whether values alone show that the function rises above a chord of the pair's geodesic.
fn rises_above_chord(region: &mut Region, evaluator: &mut Evaluator, pair: &Chord) -> Result<bool> {
    let ([x, y], [first, last]) = (&pair.ends, pair.values);
    for t in [0.5, 0.1, 0.01, 0.001] {
        let value =
            evaluator.evaluate(&region.between(x, y, t)?, Want::Value)?.unwrap_or(f64::INFINITY);
        if value - (first + t * (last - first)) > NOISE * (first.abs() + last.abs()) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Checks `f(y) >= f(x) + ⟨g, log_x y⟩` on sampled pairs. If it fails, `witness` receives the worst
/// `x` and `y`, end to end.
pub fn convexity(
    objective: &Objective,
    points: &[f64],
    mut witness: Option<&mut [f64]>,
) -> Result<Report> {
    let len = objective.manifold.point_len();
    witness.as_ref().map_or(Ok(()), |witness| require_len("witness", witness, 2 * len))?;
    let (mut region, function) = (Region::new(&objective.manifold, points)?, objective.function()?);
    if let Some(sum) = &objective.terms {
        let check = |part: &Objective| convexity(part, points, witness.as_deref_mut());
        return check_parts((objective, sum), points, true, check);
    }
    let (mut evaluator, mut worst, mut size) =
        (Evaluator::new(objective, &*function)?, None::<Chord>, 0.0f64);
    for number in 0..PAIRS {
        let (x, far) = (region.draw(number)?, region.draw(number + 1)?);
        // Short pairs find a concave patch that long ones step over.
        let y = region.between(&x, &far, [1.0, 0.2, 0.02][number % 3])?;
        let (Some(last), Some(first)) =
            (evaluator.evaluate(&y, Want::Value)?, evaluator.evaluate(&x, Want::Both)?)
        else {
            continue;
        };
        let v = region.log(&x, &y)?.0;
        let (predicted, rise) = (region.space.inner(&x, &evaluator.gradient, &v)?, last - first);
        size = size.max(first.abs()).max(last.abs());
        let shortfall = predicted - rise - NOISE * size;
        let violation = if shortfall <= 0.0 {
            0.0
        } else {
            (shortfall / (predicted.abs() + rise.abs())).min(1.0)
        };
        if worst.as_ref().is_none_or(|worst| violation > worst.violation) {
            worst = Some(Chord { ends: [x, y], values: [first, last], violation });
        }
    }
    let worst = worst.ok_or_else(nothing_to_check)?;
    let mistake = if worst.violation <= TOLERANCE {
        None
    } else if rises_above_chord(&mut region, &mut evaluator, &worst)? {
        Some(sentence![
            "The function is not geodesically convex: between the witness points it rises \
             above the chord. A point reported converged may then be only stationary."
        ])
    } else {
        Some(sentence![
            "The subgradient inequality fails at the witness points, but the values between \
             them look convex, so the gradient is the likely mistake. Run the gradient \
             check."
        ])
    };
    for (out, end) in witness
        .filter(|_| mistake.is_some())
        .into_iter()
        .flat_map(|w| w.chunks_mut(len))
        .zip(&worst.ends)
    {
        region.space.geometry.store_point(end, out);
    }
    let passed = sentence!["The subgradient inequality holds on every sampled pair."];
    Ok(Report { violation: worst.violation, ..Report::new(mistake, passed) })
}
