//! The one panic boundary, and each thread's last message.

use super::codes::{brox_error_code, brox_status, status_of};
use super::floating_point;
use crate::Result;
use crate::runtime::threads;
use libc::c_char;
use std::cell::Cell;
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

const MESSAGE_LEN: usize = 512;

thread_local! {
    // Plain bytes need no allocation, and no destructor that would outlive an unloaded library.
    static LAST_ERROR: Cell<[u8; MESSAGE_LEN]> = const { Cell::new([0; MESSAGE_LEN]) };
}

/// A zero-terminated copy of `text`, cut to fit.
pub(super) fn c_text<const N: usize>(text: impl Display) -> [u8; N] {
    let mut bytes = [0; N];
    // The only possible error is that the text was cut.
    let _ = write!(&mut bytes[..N - 1], "{text}");
    bytes
}

pub(super) fn set_last_error(message: impl Display) {
    LAST_ERROR.set(c_text(message));
}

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
            set_last_error(&error);
            status_of(error.kind())
        }
        Err(panic) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let cause = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
            set_last_error(format_args!("a bug in broximal ended the call: {cause}"));
            brox_error_code::BROX_ERROR_INTERNAL as brox_status
        }
    }
}

/// A sentence on this thread's last failed call, or last run that did not converge; empty if there
/// was none. The next such call on the thread overwrites it. Indices in it count from 0.
#[unsafe(no_mangle)]
pub extern "C" fn brox_last_error() -> *const c_char {
    LAST_ERROR.with(|message| message.as_ptr().cast_const().cast())
}

/// The release, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn brox_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_error() -> String {
        let bytes = LAST_ERROR.get();
        std::ffi::CStr::from_bytes_until_nul(&bytes).unwrap().to_str().unwrap().to_owned()
    }

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("boom")), -7);
        assert!(last_error().ends_with("boom"));
    }

    #[test]
    fn a_long_message_is_cut_and_terminated() {
        set_last_error("x".repeat(2000));
        assert_eq!(last_error().len(), MESSAGE_LEN - 1);
    }
}
