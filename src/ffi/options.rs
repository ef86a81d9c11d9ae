//! The solver's setters.

use super::callbacks::Host;
use super::codes::{brox_status, method_of, radius_of};
use super::pointers::from_caller;
use super::progress::{brox_observer, brox_supplier};
use super::solver::brox_solver;
use crate::runtime::memory;
use crate::solver::{OptionValue, Options};
use libc::{c_char, c_int, c_void};
use std::ffi::CStr;

/// An option by name. The names are those of the setters, except that the radius has "radius_rule",
/// "radius", "min_radius" and "max_radius".
#[repr(C)]
pub struct brox_option {
    /// Such as "tolerance".
    pub name: *const c_char,
    /// The value, unless there is a word. A count must be whole, and infinity means no limit.
    pub number: f64,
    /// NULL, or one of the option's choices, such as "proximal".
    pub word: *const c_char,
}

/// Sets `count` options at once, so their order does not matter. "tolerance" and "relative_gap" each
/// replace what an earlier call set. If one call has both, the tolerance applies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_options(
    s: *mut brox_solver,
    options: *const brox_option,
    count: usize,
) -> brox_status {
    from_caller!(s, options);
    s.exclusively(|solver, _| {
        let mut pointers = memory::reserved(options.items(count, 1)?.len())?;
        for &brox_option { name, number, word } in options.items(count, 1)? {
            from_caller!(name, word);
            pointers.push((name, number, word));
        }
        let mut given = memory::reserved(count)?;
        for (name, number, word) in &pointers {
            let value = match word.is_null() {
                true => OptionValue::Number(*number),
                false => OptionValue::Word(word.text()?),
            };
            given.push((name.text()?, value));
        }
        solver.set_options(&given)
    })
}

/// Writes option `k`, counted from 0, with its default, and returns 1. It returns 0 if there is no such
/// option, or nowhere to write it. The strings are static. The number is NaN for a word, and for an
/// option that is unset by default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_default_option(k: usize, option: *mut brox_option) -> c_int {
    from_caller!(option);
    let Some((name, number, word)) = Options::default().list().nth(k) else { return 0 };
    let word = word.map_or(std::ptr::null(), CStr::as_ptr);
    option.put(|| Ok(brox_option { name: name.as_ptr(), number, word })).is_ok().into()
}

/// Chooses a `brox_method`. Default `BROX_METHOD_BROXIMAL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_method(s: *mut brox_solver, method: i32) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| method_of(method).map(|method| solver.set_method(method)))
}

/// Chooses a `brox_radius_rule` and its positive parameter. Default `BROX_RADIUS_AUTO`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_radius(
    s: *mut brox_solver,
    rule: i32,
    parameter: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_radius(radius_of(rule, parameter)?))
}

/// Clamps every radius but a fixed one. 0 restores a default: tolerance^(1/3) and 1e6 for the
/// adaptive and Polyak rules, and no limit for the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_radius_limits(
    s: *mut brox_solver,
    t_min: f64,
    t_max: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| {
        let given = |limit: f64| (limit != 0.0).then_some(limit);
        solver.set_radius_limits(given(t_min), given(t_max))
    })
}

/// Takes each radius from a callback in place of the rule. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_radius_callback(
    s: *mut brox_solver,
    radius: brox_supplier,
    user: *mut c_void,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|_, callbacks| {
        callbacks.radius = Some(Host { callbacks: radius, user });
        Ok(())
    })
}

/// Sets the lower bound on the minimum that the Polyak rule uses. Default 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_lower_bound(
    s: *mut brox_solver,
    bound: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_lower_bound(bound))
}

/// Takes the Polyak rule's lower bound from a callback at each iteration. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_lower_bound_callback(
    s: *mut brox_solver,
    bound: brox_supplier,
    user: *mut c_void,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|_, callbacks| {
        callbacks.lower_bound = Some(Host { callbacks: bound, user });
        Ok(())
    })
}

/// Sets lambda in the proximal method's f + lambda d^2/2. Default 1e-3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_proximal_parameter(
    s: *mut brox_solver,
    lambda: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_proximal_parameter(lambda))
}

/// Sets an absolute bound on the residual and the linearisation error. Without one, the default
/// method judges them against the problem's own scale, and the paper's methods use 1e-6.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_tolerance(
    s: *mut brox_solver,
    tolerance: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_tolerance(tolerance))
}

/// Ends a network's run once its value is proved to be within this share of the minimum. It replaces
/// any absolute tolerance. Default 1e-6.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_relative_gap(
    s: *mut brox_solver,
    gap: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_relative_gap(gap))
}

/// A ball step ends when its gap is at most `sigma` times its decrease. Default 0.1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_step_accuracy(
    s: *mut brox_solver,
    sigma: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_step_accuracy(sigma))
}

/// Limits the outer iterations of each call. Default 100,000.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_max_iterations(
    s: *mut brox_solver,
    limit: u64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| {
        solver.set_max_iterations(limit);
        Ok(())
    })
}

/// Limits the values computed in each call; at least 1. Default `UINT64_MAX`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_max_evaluations(
    s: *mut brox_solver,
    limit: u64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_max_evaluations(limit))
}

/// Limits the time of each call, which is checked between evaluations. Default infinity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_max_seconds(
    s: *mut brox_solver,
    limit: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_max_seconds(limit))
}

/// Stops the run once the value is at most `target`. Default minus infinity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_target_value(
    s: *mut brox_solver,
    target: f64,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_target_value(target))
}

/// Sets the number of steps that the quasi-Newton model remembers, from 1 to 100. Default 10.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_memory(s: *mut brox_solver, pairs: usize) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_memory(pairs))
}

/// Sets the number of cuts in the bundle, from 8 to 4096. The default grows with the dimension, up
/// to 256.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_bundle_size(
    s: *mut brox_solver,
    cuts: usize,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_bundle_size(cuts))
}

/// Sets the most threads that a ready-made objective may use, the caller's included. The result
/// does not depend on it. Default 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_threads(
    s: *mut brox_solver,
    threads: usize,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|solver, _| solver.set_threads(threads))
}

/// Shows `observer` the start and each outer iterate, and inner ones too unless `inner` is 0. NULL
/// removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_solver_set_observer(
    s: *mut brox_solver,
    observer: brox_observer,
    user: *mut c_void,
    inner: i32,
) -> brox_status {
    from_caller!(s);
    s.exclusively(|_, callbacks| {
        callbacks.observer = Some(Host { callbacks: observer, user });
        callbacks.sees_inner = inner != 0;
        Ok(())
    })
}
