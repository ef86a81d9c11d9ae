//! The ready-made estimators in one call, with the default settings.

use super::codes::brox_status;
use super::guard::guard;
use super::manifold::brox_manifold;
use super::pointers::{Aliases, Foreign, from_caller};
use super::solver::brox_result;
use crate::{Manifold, Objective, Result, Solver};

/// The objective copies its data first, so the output may overlap that.
fn estimate(
    m: Foreign<brox_manifold>,
    out: Foreign<f64>,
    result: Foreign<brox_result>,
    make: impl FnOnce(&Manifold) -> Result<Objective>,
) -> brox_status {
    guard(|| {
        out.checked()?;
        if !result.is_null() {
            result.struct_size()?;
        }
        let objective = make(&m.share()?)?;
        let mut solver = Solver::new(&objective)?;
        let outcome =
            out.fill(objective.manifold().point_len(), Aliases::of(&objective, &[]), |p| {
                solver.estimate(p)
            });
        if !result.is_null() {
            result.write_struct(&brox_result::new(&outcome, &solver))?;
        }
        outcome?.require_converged()
    })
}

/// The Frechet (Karcher) mean of `count` points that lie end to end. NULL `weights` are equal, and
/// `result` may be NULL. A run that does not converge gives `BROX_ERROR_NOT_CONVERGED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_mean(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    weights: *const f64,
    out: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(m, points, weights, out, result);
    estimate(m, out, result, |m| {
        Objective::mean(m, points.items(count, m.point_len())?, weights.optional_slice(count)?)
    })
}

/// The geometric median. The arguments are as for `brox_mean`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_median(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    weights: *const f64,
    out: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(m, points, weights, out, result);
    estimate(m, out, result, |m| {
        Objective::median(m, points.items(count, m.point_len())?, weights.optional_slice(count)?)
    })
}

/// The centre of the smallest ball around the points, as for `brox_mean`. The result's `value` is
/// its radius.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_minimax(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    out: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(m, points, out, result);
    estimate(m, out, result, |m| Objective::minimax(m, points.items(count, m.point_len())?))
}

/// Tyler's shape matrix, with determinant 1, on the SPD or HPD matrices `m` of order n. Each of the
/// `count` samples is n consecutive numbers, already centred. The rest is as for `brox_mean`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_tyler(
    m: *const brox_manifold,
    samples: *const f64,
    count: usize,
    out: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(m, samples, out, result);
    estimate(m, out, result, |m| {
        Objective::tyler(m, samples.items(count, Objective::sample_len(m)?)?)
    })
}
