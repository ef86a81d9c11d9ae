//! The line search of the quasi-Newton step. It nearly always takes the first trial.

use super::frame::Frame;
use super::prediction::Prediction;
use crate::objective::function::Want;
use crate::solver::armijo::SUFFICIENT_DECREASE;
use crate::solver::ball::{Ball, Placement};
use crate::solver::flow::Flow;
use crate::solver::run::Run;

/// With ever deeper cuts, these shorten a step by 1e-280.
const TRIALS: i32 = 60;

/// The least share of a step that interpolation may keep. Below it, the estimate is rounding.
const DEEPEST_CUT: f64 = 1e-8;

/// The same once interpolation has proved to cut too deep.
const MILD_CUT: f64 = 0.25;

/// A shortened step that still has this share of its first slope was cut too short.
const STILL_STEEP: f64 = 0.9;

/// A rise is noise if it is this many times what a wrong gradient would leave of the last trial's,
/// since noise does not shrink with the step,
const NOISE_OVER_MISMATCH: f64 = 4.0;

/// and this many times what either end's slope could cause.
const NOISE_OVER_SLOPE: f64 = 10.0;

/// A step that ends with less than the first share of its slope, and falls by less than the second
/// share of what that promised, has left a cliff.
const FLAT_END: f64 = 0.01;
const CLIFF_FALL: f64 = 0.15;

pub(super) enum Found {
    /// The trial point is ready to move to. `whole` says that the step was not shortened, and
    /// `slope_ratio` is the slope at its end over the first, or zero if that was not taken.
    Point {
        whole: bool,
        slope_ratio: f64,
        /// See [`Segment::leaves_cliff`].
        left_cliff: bool,
    },
    /// The whole step is lost in the rounding of the coordinates.
    TooShort,
    Nothing,
}

/// A function of one variable on `[0, 1]`, by its ends.
#[derive(Clone, Copy)]
struct Segment {
    rise: f64,
    first_slope: f64,
    last_slope: f64,
}

impl Segment {
    /// The rise that convexity cannot explain.
    fn excess(&self) -> f64 {
        self.rise - self.last_slope.max(self.first_slope)
    }

    /// Whether it falls steeply and then lies nearly flat for most of its length, as an exponential
    /// does. A quadratic that ends flat falls by half its first slope, and a quartic by a quarter.
    fn leaves_cliff(&self, noise: f64) -> bool {
        self.last_slope.abs() < FLAT_END * -self.first_slope
            && (CLIFF_FALL * self.first_slope..-noise).contains(&self.rise)
    }

    /// Where the minimum seems to lie. Exact for a quadratic.
    fn minimiser(&self, noise: f64) -> f64 {
        let (rise, last) = (self.rise / -self.first_slope, self.last_slope / -self.first_slope);
        if self.rise.abs() <= noise || self.excess() > 0.0 && last > 0.0 {
            return 1.0 / (1.0 + last.max(0.0));
        }
        let quadratic = 0.5 / (1.0 + rise);
        let cubic_term = last - 1.0 - 3.0 * rise;
        let root = (cubic_term * cubic_term + last).sqrt();
        let cubic = 1.0 - (last + root - cubic_term) / (last + 1.0 + 2.0 * root);
        if cubic > 0.0 { cubic.min(0.5 * (cubic + quadratic)) } else { quadratic }
    }
}

/// Replaces `run.step` by the chord to a trial point that was pulled back, if that still descends.
fn follow_chord(run: &mut Run, ball: &mut Ball, frame: &mut Frame) -> Flow<Option<f64>> {
    let chord = run.work.space.log(&run.current.point, &run.trial.point, &mut ball.temp);
    if run.note_range(chord)?.is_none() {
        return Ok(None);
    }
    let slope = run.work.space.inner(&run.current.point, &run.current.gradient, &ball.temp)?;
    if slope < 0.0 {
        run.step.copy_from_slice(&ball.temp);
        frame.carry_step_back(run)?;
    }
    Ok((slope < 0.0).then_some(slope))
}

/// Searches along `run.step`, whose slope is `slope < 0`. With `wants_slope`, the frame has taken
/// the accepted point's [`Frame::trial_slope`].
///
/// `backtracks_mildly` passes from search to search. It is set when interpolation has cut a step far too
/// short, as it does before a sharp bend, and then the next cuts are mild.
pub(super) fn search(
    run: &mut Run,
    ball: &mut Ball,
    frame: &mut Frame,
    (mut slope, prediction): (f64, Option<(Prediction, &[f64])>),
    wants_slope: bool,
    backtracks_mildly: &mut bool,
) -> Flow<Found> {
    let mut expected_excess = f64::INFINITY;
    for attempt in 0..TRIALS {
        // Each failure allows a deeper cut, so that even an absurd first step ends soon.
        let mut shrink = 0.5f64.powi(1 + attempt / 2);
        let placement = ball.place_trial(run)?;
        let descends = match placement {
            Placement::Straight => true,
            Placement::PulledBack => {
                follow_chord(run, ball, frame)?.map(|chord| slope = chord).is_some()
            }
            Placement::Nowhere => false,
        };
        if descends && run.trial.point == run.current.point {
            return Ok(if attempt == 0 { Found::TooShort } else { Found::Nothing });
        }
        if let Some((prediction, gradient)) =
            prediction.filter(|_| attempt == 0 && placement == Placement::Straight)
            && prediction.proves_trial(run, gradient)?
        {
            return Ok(Found::Point { whole: true, slope_ratio: 0.0, left_cliff: false });
        }
        if descends && run.evaluate_trial(Want::Both)? {
            run.record_trial()?;
            let (rise, noise) = (run.trial.value - run.current.value, run.noise.level());
            let is_no_worse = run.noise.is_no_worse(run.trial.value);
            let is_good = rise < -noise && rise <= SUFFICIENT_DECREASE * slope
                || is_no_worse && run.accepts(run.trial);

            if is_good && !wants_slope && attempt == 0 {
                return Ok(Found::Point { whole: true, slope_ratio: 0.0, left_cliff: false });
            }
            let segment = Segment { rise, first_slope: slope, last_slope: frame.trial_slope(run)? };
            let steepest = segment.last_slope.abs().max(-slope);
            if segment.excess()
                > (NOISE_OVER_MISMATCH * expected_excess).max(NOISE_OVER_SLOPE * steepest)
            {
                run.noise.record_rise(segment.excess());
            }
            // Where values cannot tell, slopes can: the test is Armijo's for a quadratic.
            let slopes_agree = segment.last_slope <= (2.0 * SUFFICIENT_DECREASE - 1.0) * slope
                && (segment.last_slope > slope || rise <= 0.0);
            if is_good || slopes_agree && run.noise.is_no_worse(run.trial.value) {
                *backtracks_mildly |= attempt > 0 && segment.last_slope < STILL_STEEP * slope;
                return Ok(Found::Point {
                    whole: attempt == 0,
                    slope_ratio: segment.last_slope / slope,
                    left_cliff: segment.leaves_cliff(noise),
                });
            }
            if segment.last_slope < 0.0 {
                run.note_contradiction(rise);
            }
            let guess = segment.minimiser(noise);
            let deepest = if *backtracks_mildly { MILD_CUT } else { DEEPEST_CUT };
            shrink = if guess > 0.0 { guess.max(deepest).min(shrink) } else { shrink };
            expected_excess = segment.excess().max(0.0) * shrink;
        }
        frame.scale_step(run, shrink);
        slope *= shrink;
    }
    Ok(Found::Nothing)
}
