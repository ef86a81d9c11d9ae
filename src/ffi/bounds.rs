//! The paper's guarantees.

use super::codes::brox_status;
use super::guard::guard;
use super::pointers::from_caller;
use crate::bounds;

/// The exact steps of a constant `radius` that reach a minimiser at most `distance` away:
/// ceil(distance^2 / radius^2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_bound_steps(
    distance: f64,
    radius: f64,
    out: *mut u64,
) -> brox_status {
    from_caller!(out);
    guard(|| out.put(|| bounds::steps(distance, radius)))
}

/// A bound on f - min f after `steps` such steps, from a start where it is at most `excess`: the
/// least of the paper's linear and 1/K bounds, and 0 from `brox_bound_steps` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_bound_value(
    excess: f64,
    distance: f64,
    radius: f64,
    steps: u64,
    out: *mut f64,
) -> brox_status {
    from_caller!(out);
    guard(|| out.put(|| bounds::value(excess, distance, radius, steps)))
}

/// A bound on the norm of the subgradient that step number `steps` yields: excess / (radius steps).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_bound_subgradient(
    excess: f64,
    radius: f64,
    steps: u64,
    out: *mut f64,
) -> brox_status {
    from_caller!(out);
    guard(|| out.put(|| bounds::subgradient(excess, radius, steps)))
}
