//! The callbacks that a solver makes between iterations.

use super::callbacks::Host;
use super::floating_point::as_host;
use super::guard::guard;
use super::pointers::{Growable, from_caller};
use crate::{Counts, Error, Hooks, Progress, Result};
use libc::{c_int, c_void};
use std::io::Write;
use std::ops::ControlFlow;

/// An iterate, valid during the callback that receives it. `radius`, `multiplier`, `gap` and
/// `distance` describe the ball that it was found in, and are NaN where there is none.
#[repr(C)]
pub struct brox_progress {
    /// The size of the library's version of this struct.
    pub struct_size: usize,
    /// The point.
    pub point: *const f64,
    /// The number of doubles in the point.
    pub point_len: usize,
    /// 1 for an inner iterate; 0 for the start or an outer iterate.
    pub inner: i32,
    /// The objective's value.
    pub value: f64,
    /// The norm of the gradient, or of the aggregate subgradient.
    pub residual: f64,
    /// The linearisation error of the aggregate subgradient.
    pub linearisation_error: f64,
    /// The radius t.
    pub radius: f64,
    /// The multiplier theta.
    pub multiplier: f64,
    /// A bound on how far `value` lies above the minimum over the ball.
    pub gap: f64,
    /// The distance from the previous outer iterate.
    pub distance: f64,
    /// Outer iterations completed.
    pub iterations: u64,
    /// Inner iterations so far.
    pub inner_iterations: u64,
    /// Values computed so far.
    pub value_evaluations: u64,
    /// Gradients computed so far.
    pub gradient_evaluations: u64,
    /// A proved lower bound on the minimum of a network, and otherwise minus infinity.
    pub lower_bound: f64,
    /// The largest violation of a term's constraint, or 0.
    pub violation: f64,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and a nullable pointer.
unsafe impl Growable for brox_progress {
    const LEAST: usize = size_of::<usize>();
}

/// Sees an iterate. Anything but 0 ends the run with `BROX_STOP_CANCELLED`.
pub type brox_observer =
    Option<unsafe extern "C" fn(user: *mut c_void, progress: *const brox_progress) -> c_int>;

/// Writes a number for the ball around an outer iterate. Anything but 0 is `BROX_ERROR_CALLBACK`.
pub type brox_supplier = Option<
    unsafe extern "C" fn(user: *mut c_void, progress: *const brox_progress, out: *mut f64) -> c_int,
>;

impl From<&Progress<'_>> for brox_progress {
    fn from(progress: &Progress) -> Self {
        Self {
            struct_size: size_of::<Self>(),
            point: progress.point.as_ptr(),
            point_len: progress.point.len(),
            inner: progress.inner.into(),
            value: progress.value,
            residual: progress.residual,
            linearisation_error: progress.linearisation_error,
            radius: progress.radius,
            multiplier: progress.multiplier,
            gap: progress.gap,
            distance: progress.distance,
            iterations: progress.counts.iterations,
            inner_iterations: progress.counts.inner_iterations,
            value_evaluations: progress.counts.value_evaluations,
            gradient_evaluations: progress.counts.gradient_evaluations,
            lower_bound: progress.lower_bound,
            violation: progress.violation,
        }
    }
}

/// The callbacks set on one solver.
#[derive(Clone, Copy, Default)]
pub(super) struct SolverCallbacks {
    pub observer: Option<Host<brox_observer>>,
    pub sees_inner: bool,
    pub radius: Option<Host<brox_supplier>>,
    pub lower_bound: Option<Host<brox_supplier>>,
}

fn supplier(
    host: Option<Host<brox_supplier>>,
    failure: &'static str,
) -> Option<impl FnMut(&Progress) -> Result<f64>> {
    let (function, user) = (host?.callbacks?, host?.user);
    Some(move |progress: &Progress| {
        let mut out = f64::NAN;
        // SAFETY: the host gave this function for this `user`; both pointers outlive the call.
        let status = as_host(|| unsafe { function(user, &progress.into(), &mut out) });
        if status == 0 { Ok(out) } else { Err(Error::callback(failure)) }
    })
}

fn observer(host: Option<Host<brox_observer>>) -> Option<impl FnMut(&Progress) -> ControlFlow<()>> {
    let (function, user) = (host?.callbacks?, host?.user);
    Some(move |progress: &Progress| {
        // SAFETY: the host gave this function for this `user`; the struct outlives the call.
        let status = as_host(|| unsafe { function(user, &progress.into()) });
        if status == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })
}

impl SolverCallbacks {
    pub(super) fn with_hooks<R>(self, work: impl FnOnce(Hooks) -> R) -> R {
        let mut observer = observer(self.observer);
        let mut radius = supplier(self.radius, "the radius callback reported a failure");
        let mut lower_bound =
            supplier(self.lower_bound, "the lower_bound callback reported a failure");
        let mut hooks = Hooks::default().inner_iterates(self.sees_inner);
        if let Some(observer) = &mut observer {
            hooks = hooks.observer(observer);
        }
        if let Some(radius) = &mut radius {
            hooks = hooks.radius(radius);
        }
        if let Some(lower_bound) = &mut lower_bound {
            hooks = hooks.lower_bound(lower_bound);
        }
        work(hooks)
    }
}

/// A row of the table, with a zero at its end.
fn c_text(row: Progress) -> [u8; 256] {
    let mut bytes = [0; 256];
    // The only possible error is that the text was cut.
    let _ = write!(&mut bytes[..255], "{row}");
    bytes
}

/// A ready-made `brox_observer` that prints a table. `user` is a `FILE *`, or NULL for standard
/// output.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_print_progress(
    user: *mut c_void,
    progress: *const brox_progress,
) -> c_int {
    from_caller!(progress);
    guard(|| {
        let seen = progress.read_struct()?;
        let row = c_text(Progress {
            violation: seen.violation,
            lower_bound: f64::NEG_INFINITY,
            point: &[],
            inner: seen.inner != 0,
            value: seen.value,
            residual: seen.residual,
            linearisation_error: seen.linearisation_error,
            radius: seen.radius,
            multiplier: seen.multiplier,
            gap: seen.gap,
            distance: seen.distance,
            counts: Counts {
                iterations: seen.iterations,
                value_evaluations: seen.value_evaluations,
                ..Counts::default()
            },
        });
        // SAFETY: `row` ends in a zero, and the header requires `user` to be NULL or an open file.
        // C's own stream keeps the rows in order with what the host prints.
        unsafe {
            match user.is_null() {
                true => libc::puts(row.as_ptr().cast()),
                false => libc::fprintf(user.cast(), c"%s\n".as_ptr(), row.as_ptr()),
            };
        }
        Ok(())
    })
}
