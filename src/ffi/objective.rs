//! Objective handles.

use super::callbacks::{Host, brox_objective_callbacks};
use super::codes::brox_status;
use super::guard::guard;
use super::manifold::brox_manifold;
use super::pointers::{Aliases, Foreign, from_caller};
use crate::{Manifold, Objective, Result};
use libc::c_void;

/// A geodesically convex function on a manifold. Any number of solvers may use it at once.
pub struct brox_objective(pub(super) Objective);

impl Foreign<brox_objective> {
    /// A share of the objective, which a callback cannot free.
    pub(super) fn share(&self) -> Result<Objective> {
        Ok(self.get()?.0.clone())
    }
}

pub(super) fn create(
    m: Foreign<brox_manifold>,
    out: Foreign<*mut brox_objective>,
    make: impl FnOnce(&Manifold) -> Result<Objective>,
) -> brox_status {
    guard(|| out.create(|| make(&m.share()?).map(brox_objective)))
}

/// A host's own function. The struct is copied; `user` must outlive every handle that uses it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_custom(
    m: *const brox_manifold,
    callbacks: *const brox_objective_callbacks,
    user: *mut c_void,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, callbacks, out);
    create(m, out, |m| {
        let host = Host { callbacks: callbacks.read_struct()?, user };
        let calls = host.validate()?;
        Objective::custom_with(m, host, calls)
    })
}

/// `x'Ax/2 - b'x` on Euclidean space. `a` holds a symmetric positive semidefinite matrix, and `b`
/// may be NULL. Both are copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_quadratic(
    m: *const brox_manifold,
    a: *const f64,
    b: *const f64,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, a, b, out);
    create(m, out, |m| {
        Objective::quadratic(
            m,
            a.slice(Objective::quadratic_matrix_len(m)?)?,
            b.optional_slice(m.point_len())?,
        )
    })
}

/// sum w d^2/2, whose minimiser is the Frechet (Karcher) mean of `count` points that lie end to
/// end. The `count` weights are scaled to sum to 1; NULL makes them equal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_mean(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    weights: *const f64,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, points, weights, out);
    create(m, out, |m| {
        Objective::mean(m, points.items(count, m.point_len())?, weights.optional_slice(count)?)
    })
}

/// sum w d, whose minimiser is the geometric median. The data is as for `brox_objective_mean`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_median(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    weights: *const f64,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, points, weights, out);
    create(m, out, |m| {
        Objective::median(m, points.items(count, m.point_len())?, weights.optional_slice(count)?)
    })
}

/// max d, whose minimiser is the centre of the smallest ball around `count` points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_minimax(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, points, out);
    create(m, out, |m| Objective::minimax(m, points.items(count, m.point_len())?))
}

/// The function on SPD or HPD matrices of order n whose minimiser is Tyler's shape matrix, with
/// determinant 1. Each of the `count` samples is n consecutive numbers, already centred.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_tyler(
    m: *const brox_manifold,
    samples: *const f64,
    count: usize,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, samples, out);
    create(m, out, |m| Objective::tyler(m, samples.items(count, Objective::sample_len(m)?)?))
}

/// Replaces the points or samples by as many new ones, without allocating. `weights` is as for
/// `brox_objective_mean`, or a network's `point_weights`.
/// The objective's solvers see the new data. On an error the old data stays;
/// while another call is using the objective, the error is `BROX_ERROR_BUSY`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_set_data(
    f: *mut brox_objective,
    data: *const f64,
    count: usize,
    weights: *const f64,
) -> brox_status {
    from_caller!(f, data, weights);
    guard(|| {
        let f = f.share()?;
        f.set_data(data.slice(f.data_len(count)?)?, weights.optional_slice(count)?)
    })
}

/// Writes a good start for a ready-made objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_initial_point(
    f: *const brox_objective,
    p: *mut f64,
) -> brox_status {
    from_caller!(f, p);
    guard(|| {
        let f = f.share()?;
        p.fill(f.manifold().point_len(), Aliases::of(&f, &[]), |p| f.initial_point(p))
    })
}

/// The value at `p`: +infinity where the constraint is violated. If the value is finite and
/// `gradient` is not NULL, it receives a Riemannian subgradient. Terms that are constraints add nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_evaluate(
    f: *const brox_objective,
    p: *const f64,
    value: *mut f64,
    gradient: *mut f64,
) -> brox_status {
    from_caller!(f, p, value, gradient);
    guard(|| {
        let f = f.share()?;
        let p = p.slice(f.manifold().point_len())?;
        value.put(|| match gradient.is_null() {
            true => f.evaluate(p, None),
            false => gradient.fill(f.manifold().tangent_len(), Aliases::of(&f, &[p]), |g| {
                f.evaluate(p, Some(g))
            }),
        })
    })
}

/// Frees the handle. Solvers made from it keep working.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_free(f: *mut brox_objective) {
    from_caller!(f);
    guard(|| f.destroy());
}
