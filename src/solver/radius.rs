//! The radius of the next ball.

use super::ball::{Ball, RadiusRange};
use super::flow::Flow;
use super::options::Radius;
use super::run::Run;
use crate::error::{Error, require_positive};

/// The paper's greatest radius for the adaptive and Polyak rules.
const PAPER_MAX_RADIUS: f64 = 1e6;
/// A step of this share of the radius counts as held back by the ball.
const BINDING: f64 = 0.9;
/// The next ball is this multiple of the last step, as is usual for trust regions.
const GROWTH: f64 = 2.0;
/// One short step may shrink the radius only to this share, since the next is often long again.
const SHRINKAGE: f64 = 0.25;

/// What a step does with a radius.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RadiusUse {
    /// It may widen an automatic one, to admit its model's minimiser.
    MayWiden,
    Exact,
    /// The ball only tracks the distance from its centre.
    None,
}

/// `previous` is the last ball, whose radius is NaN before the first.
pub(super) fn next(run: &mut Run, previous: &Ball, usage: RadiusUse) -> Flow<RadiusRange> {
    Ok(match usage {
        RadiusUse::MayWiden => by_rule(run, previous)?,
        RadiusUse::Exact => RadiusRange::exactly(by_rule(run, previous)?.radius),
        RadiusUse::None => RadiusRange::exactly(f64::NAN),
    })
}

fn by_rule(run: &mut Run, previous: &Ball) -> Flow<RadiusRange> {
    let options = *run.options;
    let clamp = |radius: f64, least: f64, most: f64| {
        radius.max(options.min_radius.unwrap_or(least)).min(options.max_radius.unwrap_or(most))
    };
    let as_in_paper = |radius| {
        RadiusRange::exactly(clamp(
            radius,
            options.absolute_tolerance().cbrt().max(f64::MIN_POSITIVE),
            PAPER_MAX_RADIUS,
        ))
    };
    if let Some(radius) = run.ask_radius(previous.figures())? {
        let radius = require_positive("the radius from the callback", radius)?;
        return Ok(RadiusRange::exactly(clamp(radius, 0.0, f64::MAX)));
    }
    let slope = run.current.gradient_norm;
    Ok(match options.radius() {
        Radius::Fixed(radius) => RadiusRange::exactly(radius),
        Radius::Adaptive(factor) => as_in_paper(factor * slope),
        Radius::Polyak(factor) => as_in_paper(factor * excess(run, previous)? / slope),
        Radius::Auto => RadiusRange {
            radius: clamp(automatic(run, previous), f64::MIN_POSITIVE, run.widest_ball),
            widest: options.max_radius.unwrap_or(run.widest_ball).min(f64::MAX),
        },
    })
}

/// It uses lengths alone, so scaling the objective changes no iterate.
fn automatic(run: &Run, previous: &Ball) -> f64 {
    if previous.radius.is_nan() {
        run.current.natural_length()
    } else if previous.distance >= BINDING * previous.radius {
        GROWTH * previous.radius
    } else {
        (GROWTH * previous.distance).clamp(SHRINKAGE * previous.radius, previous.radius)
    }
}

fn excess(run: &mut Run, previous: &Ball) -> Flow<f64> {
    let bound = run.ask_lower_bound(previous.figures())?.unwrap_or(run.options.lower_bound);
    let value = run.current.value;
    // The exact minimum as a bound may exceed a rounded value near it.
    if bound.is_finite() && bound <= value + run.noise.rounding(value) {
        return Ok((value - bound).max(0.0));
    }
    let message = format!(
        "the Polyak rule's lower_bound is {bound:?}, but must be finite and not above the value {value:?}"
    );
    Err(Error::argument(message).into())
}
