//! Messages in parts, so that a binding can put the names and indices in its own language's terms.

use std::borrow::Cow;
use std::ffi::CStr;
use std::fmt;

/// One piece of a message. The pieces, displayed one after another, are the message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    /// Plain words, which give the cause or the remedy.
    Words(Cow<'static, str>),
    /// An argument, option, callback, flag or function, under the name that it has in C.
    Name(&'static str),
    /// The item of a named array that has this index, counted from 0.
    Item(&'static str, usize),
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Words(words) => f.write_str(words),
            Self::Name(name) => f.write_str(name),
            Self::Item(name, index) => write!(f, "{name}[{index}]"),
        }
    }
}

/// Fixed words need no allocation, which matters wherever a solve can recover from an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Message {
    One(Part),
    Many(Vec<Part>),
}

impl Message {
    pub(crate) fn parts(&self) -> &[Part] {
        match self {
            Self::One(part) => std::slice::from_ref(part),
            Self::Many(parts) => parts,
        }
    }
}

impl<T: Into<Cow<'static, str>>> From<T> for Message {
    fn from(words: T) -> Self {
        Self::One(Part::Words(words.into()))
    }
}

impl From<Part> for Message {
    fn from(part: Part) -> Self {
        Self::One(part)
    }
}

/// A [`Message`] of format strings, names in the form `[name]`, items in the form `[name, index]`,
/// and variables that hold a [`Part`].
macro_rules! message {
    (@ [$name:expr]) => { $crate::error::Part::Name($name) };
    (@ [$name:expr, $index:expr]) => { $crate::error::Part::Item($name, $index) };
    (@ $words:literal) => { $crate::error::Part::Words(format!($words).into()) };
    (@ $part:ident) => { $part };
    ($($part:tt),+ $(,)?) => {
        $crate::error::Message::Many(vec![$($crate::error::message!(@ $part)),+])
    };
}
pub(crate) use message;

/// A fixed message, which C can keep.
#[derive(Debug)]
pub(crate) struct Sentence {
    pub text: &'static CStr,
    pub parts: &'static [Part],
}

impl Sentence {
    pub(crate) fn as_str(&self) -> &'static str {
        self.text.to_str().unwrap_or_default()
    }
}

/// A `&'static` [`Sentence`] of strings, and names in the form `[name]`.
macro_rules! sentence {
    (@text [$name:literal]) => { $name };
    (@text $words:literal) => { $words };
    (@part [$name:literal]) => { $crate::error::Part::Name($name) };
    (@part $words:literal) => { $crate::error::Part::Words(std::borrow::Cow::Borrowed($words)) };
    ($($part:tt),+ $(,)?) => {{
        const TEXT: &str = concat!($($crate::error::sentence!(@text $part)),+, "\0");
        const SENTENCE: &$crate::error::Sentence = &$crate::error::Sentence {
            text: match std::ffi::CStr::from_bytes_with_nul(TEXT.as_bytes()) {
                Ok(text) => text,
                Err(_) => panic!("a sentence holds a zero byte"),
            },
            parts: &[$($crate::error::sentence!(@part $part)),+],
        };
        SENTENCE
    }};
}
pub(crate) use sentence;
