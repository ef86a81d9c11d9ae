//! The one panic boundary.

use super::codes::{brox_error_code, brox_status, status_of};
use super::floating_point;
use super::last_error::set_last_error;
use crate::Result;
use crate::error::Part;
use crate::runtime::threads;
use libc::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs the body of an export.
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> brox_status {
    let mut body = Some(body);
    run_guarded(&mut || body.take().map_or(Ok(()), |body| body()))
}

/// It is compiled once, and not again for each export.
fn run_guarded(body: &mut dyn FnMut() -> Result<()>) -> brox_status {
    // There every thread-local variable takes a key, with or without workers.
    if cfg!(all(windows, target_env = "gnu")) {
        threads::keep_library_loaded();
    }
    match floating_point::as_library(|| catch_unwind(AssertUnwindSafe(body))) {
        Ok(Ok(())) => brox_error_code::BROX_OK as brox_status,
        Ok(Err(error)) => {
            set_last_error(error.parts());
            status_of(error.kind())
        }
        Err(panic) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let cause = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
            let words = format!("a bug in broximal ended the call: {cause}");
            set_last_error(&[Part::Words(words.into())]);
            brox_error_code::BROX_ERROR_INTERNAL as brox_status
        }
    }
}

/// The release, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn brox_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
