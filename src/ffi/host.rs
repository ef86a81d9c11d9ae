//! What a host keeps in the library for each of its threads.

use super::floating_point::as_host;
use libc::{c_int, c_void};
use std::cell::Cell;
use std::ptr::null_mut;

/// Says whether the running call should give up: anything but 0 ends it with
/// `BROX_ERROR_CANCELLED`. It is asked often, so it should be quick, and it must not touch the
/// call's arrays.
pub type brox_interrupt_check = Option<unsafe extern "C" fn(user: *mut c_void) -> c_int>;

thread_local! {
    static CHECK: Cell<(brox_interrupt_check, *mut c_void)> = const { Cell::new((None, null_mut())) };
    static SLOT: Cell<*mut c_void> = const { Cell::new(null_mut()) };
}

fn is_interrupted() -> bool {
    let (check, user) = CHECK.get();
    // SAFETY: the host gave this function for this `user`, and has not removed it.
    check.is_some_and(|check| as_host(|| unsafe { check(user) }) != 0)
}

/// Lets `check` end every long call that this thread makes from now on, as on Ctrl-C. NULL removes
/// it. An interrupted solve leaves its best point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_set_interrupt_check(check: brox_interrupt_check, user: *mut c_void) {
    CHECK.set((check, user));
    crate::set_interrupt_check(check.map(|_| is_interrupted as fn() -> bool));
}

/// Reserved for broximal.hpp: a pointer for each thread that every module of a program shares.
#[unsafe(no_mangle)]
pub extern "C" fn brox_thread_slot() -> *mut *mut c_void {
    SLOT.with(Cell::as_ptr)
}
