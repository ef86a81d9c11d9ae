//! Progress reports from a long call, and its cancellation.

use crate::error::{Error, ErrorKind, Result, message};
use std::ops::ControlFlow;

/// Is told now and then, on the calling thread, what share of a call is done. `Break` ends the call
/// with [`ErrorKind::Cancelled`].
pub type Monitor<'a> = Option<&'a mut dyn FnMut(f64) -> ControlFlow<()>>;

pub(super) fn report(monitor: &mut Monitor, done: f64) -> Result<()> {
    match monitor.as_mut().map(|monitor| monitor(done)) {
        Some(ControlFlow::Break(())) => Err(cancelled()),
        _ => Ok(()),
    }
}

pub(super) fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, message!["the ", ["monitor"], " cancelled the call"])
}
