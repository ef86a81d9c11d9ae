//! The radius of the next ball.

use super::ball::Ball;
use super::outcome::Flow;
use super::run::Run;
use super::settings::Radius;
use crate::error::{Error, require_positive};

/// A radius, and how far the ball step may widen it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    pub radius: f64,
    pub widest: f64,
}

impl Choice {
    pub(super) fn rigid(radius: f64) -> Self {
        Self { radius, widest: radius }
    }
}

/// `previous` is the last ball, whose radius is NaN before the first.
pub(super) fn next(run: &mut Run, previous: &Ball) -> Flow<Choice> {
    let settings = *run.settings;
    let clamp = |radius: f64, least: f64, most: f64| {
        radius.max(settings.min_radius.unwrap_or(least)).min(settings.max_radius.unwrap_or(most))
    };
    let as_in_paper = |radius| {
        Choice::rigid(clamp(radius, settings.tolerance.cbrt().max(f64::MIN_POSITIVE), 1e6))
    };
    if let Some(radius) = run.ask_radius(previous)? {
        let radius = require_positive("the radius from the callback", radius)?;
        return Ok(Choice::rigid(clamp(radius, 0.0, f64::MAX)));
    }
    let slope = run.current.gradient_norm;
    Ok(match settings.radius {
        Radius::Fixed(radius) => Choice::rigid(radius),
        Radius::Adaptive(factor) => as_in_paper(factor * slope),
        Radius::Polyak(factor) => as_in_paper(factor * excess(run, previous)? / slope),
        Radius::Auto => Choice {
            radius: clamp(automatic(run, previous), f64::MIN_POSITIVE, f64::MAX),
            widest: settings.max_radius.unwrap_or(f64::MAX).min(f64::MAX),
        },
    })
}

/// It uses lengths alone, so scaling the objective changes no iterate.
fn automatic(run: &Run, previous: &Ball) -> f64 {
    if previous.radius.is_nan() {
        run.current.natural_length()
    } else if previous.distance >= 0.9 * previous.radius {
        2.0 * previous.radius
    } else {
        (2.0 * previous.distance).clamp(0.25 * previous.radius, previous.radius)
    }
}

fn excess(run: &mut Run, previous: &Ball) -> Flow<f64> {
    let bound = run.ask_lower_bound(previous)?.unwrap_or(run.settings.lower_bound);
    let value = run.current.value;
    // The exact minimum as a bound may exceed a rounded value near it.
    if bound.is_finite() && bound <= value + run.watch.rounding(value) {
        return Ok((value - bound).max(0.0));
    }
    let message = format!(
        "the Polyak rule's lower_bound is {bound:?}, but must be finite and not above the value {value:?}"
    );
    Err(Error::argument(message).into())
}
