//! Why a call failed. Why a run stopped is a separate type, [`crate::Stop`].

use std::borrow::Cow;
use std::fmt;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A size, selector, setting, weight or sample is not valid.
    Argument,
    /// A point is off the manifold, beyond its usable range, or outside the objective's domain.
    Point,
    /// A host's callback failed.
    Callback,
    /// The problem does not fit in memory.
    Memory,
    /// The handle is in use by a call that has not returned.
    Busy,
    /// No point that satisfies the constraint was found.
    Infeasible,
    /// A one-call estimate ended without converging.
    NotConverged,
    /// A monitor or an interrupt check ended the call.
    Cancelled,
}

/// A failed call: its class, and a sentence that names the item and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    // Borrowed wherever a solve can recover from the error, since solving must not allocate.
    message: Cow<'static, str>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<Cow<'static, str>>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn argument(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Argument, message)
    }

    pub(crate) fn point(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Point, message)
    }

    /// The error for a host's callback to return. It ends the running call.
    pub fn callback(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Callback, message)
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Names the item at fault. Indices are written `name[i]`, which bindings renumber.
    pub(crate) fn about(self, item: impl fmt::Display) -> Self {
        Self::new(self.kind, format!("{item}: {}", self.message))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Turns "that point cannot be represented" into `None`, and keeps every other error.
pub(crate) fn in_range<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind == ErrorKind::Point => Ok(None),
        Err(error) => Err(error),
    }
}

pub(crate) fn require_len<T>(name: &str, values: &[T], len: usize) -> Result<()> {
    if values.len() == len {
        return Ok(());
    }
    Err(Error::argument(format!("{name} has {} entries, but needs {len}", values.len())))
}

pub(crate) fn require_finite(kind: ErrorKind, name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        None => Ok(()),
        Some(i) => Err(Error::new(kind, format!("{name}[{i}] is {}, not finite", values[i]))),
    }
}

pub(crate) fn require_positive(name: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::argument(format!("{name} must be positive and finite, but is {value:?}")))
}

pub(crate) fn require_nonnegative(name: &str, value: f64) -> Result<f64> {
    if value >= 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::argument(format!("{name} must be finite and not negative, but is {value:?}")))
}

pub(crate) fn require_nonzero(name: &str, size: usize) -> Result<usize> {
    if size > 0 { Ok(size) } else { Err(Error::argument(format!("{name} must be at least 1"))) }
}
