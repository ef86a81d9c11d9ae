//! Checks for hosts.

use super::codes::brox_status;
use super::guard::guard;
use super::last_error::set_last_error;
use super::manifold::brox_manifold;
use super::objective::brox_objective;
use super::pointers::{Aliases, Foreign, Growable, from_caller};
use crate::check::{self, Report};
use crate::{Part, Result};
use libc::c_char;
use std::mem::offset_of;

/// What a check found. Figures that belong to another check are NaN.
///
/// A check samples the region between `count` points that lie end to end. A custom manifold needs
/// three. On a built-in manifold one will do, and the region then reaches 2 around it. `BROX_OK`
/// only means that the check ran: `passed` is its verdict.
#[repr(C)]
pub struct brox_report {
    /// Set it to `sizeof(brox_report)` before the call.
    pub struct_size: usize,
    /// 1 if no mistake was found, and otherwise 0.
    pub passed: i32,
    /// A static sentence that names the likely mistake.
    pub message: *const c_char,
    /// Gradient: the slope of the Taylor error on log-log axes. It is 2 or more for a right
    /// gradient, infinite if the error is all rounding, and 1 for a wrong one.
    pub slope: f64,
    /// Gradient: the claimed derivatives over the measured ones.
    pub ratio: f64,
    /// Manifold: the largest relative error of log after exp, and of exp after log.
    pub inverse_error: f64,
    /// Manifold: the largest relative difference between two measures of one distance.
    pub symmetry_error: f64,
    /// Manifold: the largest change in a length or angle under transport.
    pub transport_error: f64,
    /// The largest relative violation of the comparison inequality (manifold), or of the
    /// subgradient inequality (convexity).
    pub violation: f64,
    /// Gradient: the largest relative error of the `hessian` callback, if there is one.
    pub hessian_error: f64,
    /// The index of the term that failed, or -1. The message and the figures are then about it.
    pub term: i64,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and a nullable pointer.
unsafe impl Growable for brox_report {
    const LEAST: usize = offset_of!(Self, message);
}

fn deliver(out: Foreign<brox_report>, check: impl FnOnce() -> Result<Report>) -> brox_status {
    guard(|| {
        out.struct_size()?;
        let report = check()?;
        if let Some(index) = report.term {
            let subject = [Part::Item("terms", index), Part::Words(": ".into())];
            set_last_error(&[&subject, report.message_parts()].concat());
        } else if !report.passed {
            set_last_error(report.message_parts());
        }
        out.write_struct(&brox_report {
            struct_size: 0,
            passed: report.passed.into(),
            message: report.sentence.text.as_ptr(),
            slope: report.slope,
            ratio: report.ratio,
            inverse_error: report.inverse_error,
            symmetry_error: report.symmetry_error,
            transport_error: report.transport_error,
            violation: report.violation,
            hessian_error: report.hessian_error,
            term: report.term.map_or(-1, |index| index as i64),
        })
    })
}

/// Compares the gradient with differences of values, at the first three points. It recognises a
/// wrong sign, a wrong factor, and a Euclidean gradient passed as a Riemannian one. If the gradient is
/// right, it compares the `hessian` callback with differences of the gradient.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_check_gradient(
    f: *const brox_objective,
    points: *const f64,
    count: usize,
    report: *mut brox_report,
) -> brox_status {
    from_caller!(f, points, report);
    deliver(report, || {
        let f = f.share()?;
        check::gradient(&f, points.items(count, f.manifold().point_len())?)
    })
}

/// Checks that exp and log are inverse, distance is symmetric, transport is isometric, and
/// triangles are no fatter than flat ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_check_manifold(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    report: *mut brox_report,
) -> brox_status {
    from_caller!(m, points, report);
    deliver(report, || {
        let m = m.share()?;
        check::manifold(&m, points.items(count, m.point_len())?)
    })
}

/// Checks f(y) >= f(x) + <g, log_x y> on sampled pairs. If it fails and `witness` is not NULL, that
/// receives two points: the worst x and y.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_check_convexity(
    f: *const brox_objective,
    points: *const f64,
    count: usize,
    witness: *mut f64,
    report: *mut brox_report,
) -> brox_status {
    from_caller!(f, points, witness, report);
    deliver(report, || {
        let f = f.share()?;
        let len = f.manifold().point_len();
        let points = points.items(count, len)?;
        match witness.is_null() {
            true => check::convexity(&f, points, None),
            false => witness.fill(2 * len, Aliases::of(&f, &[points]), |pair| {
                check::convexity(&f, points, Some(pair))
            }),
        }
    })
}
