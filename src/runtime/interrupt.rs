//! The way that a host ends a long call of any kind, as on Ctrl-C.

use crate::error::{Error, ErrorKind, Result};
use std::cell::Cell;

/// A loop over single points polls once for this many.
const ITEMS_PER_POLL: usize = 256;

thread_local! {
    static CHECK: Cell<Option<fn() -> bool>> = const { Cell::new(None) };
}

/// Sets the function that this thread's long calls ask whether to give up, and returns the previous
/// one. If it answers true, the call ends with [`ErrorKind::Cancelled`], and a solve leaves its best
/// point. It is asked often, so it should be quick.
pub fn set_interrupt_check(check: Option<fn() -> bool>) -> Option<fn() -> bool> {
    CHECK.replace(check)
}

/// Fails if the host wants the call to end. On a worker thread it never does.
pub(crate) fn poll() -> Result<()> {
    match CHECK.get().is_some_and(|is_interrupted| is_interrupted()) {
        true => Err(Error::new(ErrorKind::Cancelled, "the call was interrupted")),
        false => Ok(()),
    }
}

/// [`poll`] at some of the indices of a loop.
#[inline]
pub(crate) fn poll_at(index: usize) -> Result<()> {
    if index % ITEMS_PER_POLL == ITEMS_PER_POLL - 1 { poll() } else { Ok(()) }
}

/// While this lives, nothing on the thread is interrupted.
pub(crate) struct Suspended(Option<fn() -> bool>);

impl Suspended {
    pub(crate) fn new() -> Self {
        Self(CHECK.take())
    }
}

impl Drop for Suspended {
    fn drop(&mut self) {
        CHECK.set(self.0);
    }
}
