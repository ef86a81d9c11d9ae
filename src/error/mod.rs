//! Why a call failed. Why a run stopped is a separate type, [`crate::Stop`].

mod message;

pub use message::Part;
pub(crate) use message::{Message, Sentence, message, sentence};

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
    /// An option that was given by name does not exist, or takes no value of that kind.
    Option,
}

/// A failed call: its class, and a sentence that names the item and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: Message,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<Message>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn argument(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Argument, message)
    }

    pub(crate) fn point(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Point, message)
    }

    /// The error for a host's callback to return. It ends the running call.
    pub fn callback(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Callback, Part::Words(message.into()))
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The message in parts, which say which argument and which item are at fault.
    pub fn parts(&self) -> &[Part] {
        self.message.parts()
    }

    /// Says first what the error is about.
    pub(crate) fn about(self, subject: impl Into<Message>) -> Self {
        let (subject, colon) = (subject.into(), [Part::Words(": ".into())]);
        Self::new(self.kind, Message::Many([subject.parts(), &colon, self.parts()].concat()))
    }

    /// Adds to the end of the message.
    pub(crate) fn followed_by(self, more: Message) -> Self {
        Self::new(self.kind, Message::Many([self.parts(), more.parts()].concat()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.parts().iter().try_for_each(|part| part.fmt(f))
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

pub(crate) fn require_len<T>(name: &'static str, values: &[T], len: usize) -> Result<()> {
    let given = values.len();
    if given == len {
        return Ok(());
    }
    Err(Error::argument(message![[name], " has {given} entries, but needs {len}"]))
}

pub(crate) fn require_finite(kind: ErrorKind, name: &'static str, values: &[f64]) -> Result<()> {
    match values.iter().enumerate().find(|(_, value)| !value.is_finite()) {
        None => Ok(()),
        Some((i, value)) => Err(Error::new(kind, message![[name, i], " is {value}, not finite"])),
    }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::argument(message![[name], " must be positive and finite, but is {value:?}"]))
}

pub(crate) fn require_nonnegative(name: &'static str, value: f64) -> Result<f64> {
    if value >= 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::argument(message![[name], " must be finite and not negative, but is {value:?}"]))
}

pub(crate) fn require_nonzero(name: &'static str, size: usize) -> Result<usize> {
    if size > 0 { Ok(size) } else { Err(Error::argument(message![[name], " must be at least 1"])) }
}
