//! The values of options as a host gives them, and as the solver holds them.

use crate::error::{Error, ErrorKind, Result, message};
use std::ffi::CStr;

/// The value of an option that is given by name.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum OptionValue<'a> {
    /// A number. A count must be whole, and infinity means no limit.
    Number(f64),
    /// One of the option's choices, such as `"proximal"`.
    Word(&'a str),
    /// The default, also where that depends on the problem.
    Default,
}

pub(super) trait FromValue: Sized {
    fn from_value(name: &'static str, value: OptionValue) -> Result<Self>;

    fn to_value(self) -> OptionValue<'static>;

    fn word(self) -> Option<&'static CStr> {
        None
    }
}

pub(super) fn wrong_kind(name: &'static str, wanted: &str, value: OptionValue) -> Error {
    let given = match value {
        OptionValue::Number(number) => format!("{number:?}"),
        OptionValue::Word(word) => format!("'{word}'"),
        OptionValue::Default => "missing".into(),
    };
    Error::new(ErrorKind::Option, message![[name], ": it is {given}, but must be {wanted}"])
}

impl FromValue for f64 {
    fn from_value(name: &'static str, value: OptionValue) -> Result<Self> {
        match value {
            OptionValue::Number(number) => Ok(number),
            _ => Err(wrong_kind(name, "a number", value)),
        }
    }

    fn to_value(self) -> OptionValue<'static> {
        OptionValue::Number(self)
    }
}

impl FromValue for u64 {
    fn from_value(name: &'static str, value: OptionValue) -> Result<Self> {
        match value {
            OptionValue::Number(number) if number >= 0.0 && number == number.floor() => {
                Ok(number as u64)
            }
            _ => Err(wrong_kind(name, "a whole number that is not negative", value)),
        }
    }

    fn to_value(self) -> OptionValue<'static> {
        OptionValue::Number(if self == u64::MAX { f64::INFINITY } else { self as f64 })
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(name: &'static str, value: OptionValue) -> Result<Self> {
        T::from_value(name, value).map(Some)
    }

    fn to_value(self) -> OptionValue<'static> {
        self.map_or(OptionValue::Default, T::to_value)
    }
}

/// Gives each variant of an enumeration its word.
macro_rules! words {
    ($type:ident: $($variant:ident $word:literal),+) => {
        impl FromValue for $type {
            fn from_value(name: &'static str, value: OptionValue) -> Result<Self> {
                let found = [$(Self::$variant),+].into_iter().find(|own| own.to_value() == value);
                found.ok_or_else(|| {
                    let words = [$($word.to_str().unwrap_or_default()),+].join("', '");
                    super::option_values::wrong_kind(name, &format!("one of '{words}'"), value)
                })
            }

            fn to_value(self) -> OptionValue<'static> {
                OptionValue::Word(self.word().and_then(|word| word.to_str().ok()).unwrap_or_default())
            }

            fn word(self) -> Option<&'static CStr> {
                Some(match self {
                    $(Self::$variant => $word),+
                })
            }
        }
    };
}
pub(super) use words;
