//! The solver's options: their names, their defaults and their validation, for every language.

use super::option_values::{FromValue, OptionValue, words};
use crate::error::{Error, ErrorKind, Result, message, require_nonnegative, require_positive};
use crate::objective::function::ABSOLUTE_TOLERANCE;
use crate::objective::workspace::Properties;
use crate::runtime::threads;
use std::ffi::CStr;
use std::ops::RangeInclusive;

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// RB-PPM with a quasi-Newton, Newton or bundle ball step, ended by the duality gap.
    #[default]
    Broximal,
    /// RB-PPM with the paper's projected gradient ball step.
    BroximalPaper,
    /// The paper's proximal point baseline.
    Proximal,
    /// The paper's gradient descent baseline.
    Gradient,
}

/// The rule for the radius of each ball.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Radius {
    /// Grows when the ball binds and shrinks when it does not.
    #[default]
    Auto,
    /// This radius.
    Fixed(f64),
    /// This factor times the gradient's norm.
    Adaptive(f64),
    /// This factor times `(f - lower bound)` over the gradient's norm.
    Polyak(f64),
}

/// A [`Radius`] without its parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum RadiusRule {
    Auto,
    Fixed,
    Adaptive,
    Polyak,
}

words!(Method: Broximal c"broximal", BroximalPaper c"broximal_paper", Proximal c"proximal", Gradient c"gradient");
words!(RadiusRule: Auto c"auto", Fixed c"fixed", Adaptive c"adaptive", Polyak c"polyak");

/// Each row is an option's name, type and default, and the check of a value that is set.
macro_rules! options {
    ($($(#[$doc:meta])* $name:ident: $type:ty = $default:expr, $check:expr;)+) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct Options {
            $($(#[$doc])* pub(super) $name: $type),+
        }

        impl Default for Options {
            fn default() -> Self {
                Self { $($name: $default),+ }
            }
        }

        impl Options {
            /// Each name and value in the form that C takes: a number, or NaN and any word.
            pub(crate) fn list(self) -> impl Iterator<Item = (&'static CStr, f64, Option<&'static CStr>)> {
                let number = |value| if let OptionValue::Number(x) = value { x } else { f64::NAN };
                let c_name = |name: &'static str| CStr::from_bytes_with_nul(name.as_bytes()).unwrap_or_default();
                [$((c_name(concat!(stringify!($name), "\0")), number(self.$name.to_value()), self.$name.word())),+].into_iter()
            }

            pub(super) fn set(&mut self, name: &str, value: OptionValue) -> Result<()> {
                match name {
                    $(stringify!($name) if value == OptionValue::Default => self.$name = $default,
                    stringify!($name) => {
                        let value = FromValue::from_value(stringify!($name), value)?;
                        self.$name = $check(stringify!($name), value)?.into();
                    })+
                    _ => return Err(Error::new(ErrorKind::Option, format!("there is no option {name:?}"))),
                }
                Ok(())
            }
        }
    };
}

options! {
    /// If it is set, it overrides every default criterion, and `relative_gap`.
    tolerance: Option<f64> = None, require_nonnegative;
    relative_gap: Option<f64> = None, require_nonnegative;
    method: Method = Method::Broximal, any::<Method>;
    radius_rule: Option<RadiusRule> = None, any::<RadiusRule>;
    /// The rule's parameter. Without a rule, it is a fixed radius.
    radius: Option<f64> = None, any::<f64>;
    min_radius: Option<f64> = None, any::<f64>;
    max_radius: Option<f64> = None, any::<f64>;
    lower_bound: f64 = 0.0, finite;
    proximal_parameter: f64 = 1e-3, require_positive;
    step_accuracy: f64 = 0.1, require_positive;
    max_iterations: u64 = 100_000, any::<u64>;
    max_inner_iterations: u64 = u64::MAX, any::<u64>;
    max_evaluations: u64 = u64::MAX, within(1..=u64::MAX);
    max_seconds: f64 = f64::INFINITY, nonnegative_or_infinite;
    target_value: f64 = f64::NEG_INFINITY, not_nan;
    /// The model flags changed pairs in one 128-bit word, and gains little beyond 30.
    memory: u64 = 10, within(1..=100);
    /// Fewer cuts cannot hold an aggregate, a new cut and a constraint's. More make the quadratic
    /// program's factors outgrow 128 MiB.
    bundle_size: Option<u64> = None, within(8..=4096);
    threads: u64 = 1, within(1..=threads::MAX_THREADS as u64);
}

/// The relative gap of a function that proves a bound, unless the caller sets one.
const RELATIVE_GAP: f64 = 1e-6;

fn any<T>(_: &'static str, value: T) -> Result<T> {
    Ok(value)
}

fn finite(name: &'static str, value: f64) -> Result<f64> {
    match value.is_finite() {
        true => Ok(value),
        false => Err(Error::argument(message![[name], " must be finite, but is {value}"])),
    }
}

fn not_nan(name: &'static str, value: f64) -> Result<f64> {
    if value.is_nan() {
        Err(Error::argument(message![[name], " must not be NaN"]))
    } else {
        Ok(value)
    }
}

fn nonnegative_or_infinite(name: &'static str, value: f64) -> Result<f64> {
    if value == f64::INFINITY { Ok(value) } else { require_nonnegative(name, value) }
}

fn within(range: RangeInclusive<u64>) -> impl Fn(&'static str, u64) -> Result<u64> {
    let (least, most) = range.into_inner();
    move |name, value| match value {
        _ if (least..=most).contains(&value) => Ok(value),
        _ if most == u64::MAX => {
            Err(Error::argument(message![[name], " must be at least {least}"]))
        }
        _ => Err(Error::argument(message![
            [name],
            " must be from {least} to {most}, but is {value}"
        ])),
    }
}

/// The memory for an objective with terms, whose penalties make it ill-conditioned.
const MEMORY_WITH_TERMS: u64 = 30;

impl Options {
    /// The defaults for an objective.
    pub(super) fn new(properties: &Properties) -> Self {
        let usual = Self::default();
        Self { memory: properties.terms.map_or(usual.memory, |_| MEMORY_WITH_TERMS), ..usual }
    }

    /// Checks the options that depend on each other.
    pub(super) fn validate(&self) -> Result<()> {
        if let Radius::Fixed(parameter) | Radius::Adaptive(parameter) | Radius::Polyak(parameter) =
            self.radius()
        {
            require_positive("the radius parameter", parameter)?;
        }
        let least =
            self.min_radius.map_or(Ok(0.0), |min| require_positive("the least radius", min))?;
        match self.max_radius {
            Some(max) if !(max > 0.0 && max >= least) => Err(Error::argument(format!(
                "the greatest radius must be positive and no less than the least, but is {max:?}"
            ))),
            _ => Ok(()),
        }
    }

    pub(super) fn radius(&self) -> Radius {
        let parameter = self.radius.unwrap_or(0.0);
        match self.radius_rule {
            None => self.radius.map_or(Radius::Auto, Radius::Fixed),
            Some(RadiusRule::Auto) => Radius::Auto,
            Some(RadiusRule::Fixed) => Radius::Fixed(parameter),
            Some(RadiusRule::Adaptive) => Radius::Adaptive(parameter),
            Some(RadiusRule::Polyak) => Radius::Polyak(parameter),
        }
    }

    pub(super) fn relative_gap(&self) -> f64 {
        self.relative_gap.unwrap_or(RELATIVE_GAP)
    }

    /// Whether convergence is judged against the problem's own scale.
    pub(super) fn has_default_tolerance(&self) -> bool {
        self.tolerance.is_none() && self.method == Method::Broximal
    }

    /// The bound on the residual and its error. Under a relative tolerance it is only an aim.
    pub(super) fn absolute_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(ABSOLUTE_TOLERANCE)
    }
}
