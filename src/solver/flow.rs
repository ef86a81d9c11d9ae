//! How a subproblem or a whole run ends.

use super::stop::Reason;
use crate::error::Error;

/// How a subproblem ended, if it did not end the run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Solved,
    /// It can find no better point.
    Stalled,
    OutOfIterations,
}

/// What unwinds a run: a reason to stop, or a failure.
#[derive(Debug)]
pub(crate) enum Halt {
    Stop(Reason),
    Fail(Error),
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;

/// Why a run ended, whether it returned or was unwound.
pub(super) fn reason_of(flow: Flow<Reason>) -> Result<Reason, Error> {
    match flow {
        Ok(reason) | Err(Halt::Stop(reason)) => Ok(reason),
        Err(Halt::Fail(error)) => Err(error),
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Fail(error)
    }
}

impl From<Reason> for Halt {
    fn from(reason: Reason) -> Self {
        Self::Stop(reason)
    }
}
