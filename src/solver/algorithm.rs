//! The paper's Algorithm 1: choose a radius, minimise over the ball, ask whether to stop.

use super::ball::{Ball, RadiusRange};
use super::flow::{Ending, Flow, Halt};
use super::radius;
use super::run::Run;
use super::step::interface::BallStep;
use super::stop::{Reason, Stop};
use crate::error::Result;
use crate::runtime::interrupt;

/// Minimises from the current point, and returns why it stopped.
pub(super) fn minimise(run: &mut Run, ball: &mut Ball, step: &mut dyn BallStep) -> Flow<Reason> {
    run.report(ball.figures())?;
    // The iteration limit bounds the loop.
    loop {
        if let Some(reason) = advance(run, ball, step)? {
            return Ok(reason);
        }
    }
}

/// One iteration, unless there is a reason to stop.
pub(super) fn advance(
    run: &mut Run,
    ball: &mut Ball,
    step: &mut dyn BallStep,
) -> Flow<Option<Reason>> {
    if let Some(reason) = run.stop_before(ball)? {
        return Ok(Some(reason));
    }
    interrupt::poll()?;
    let radius = radius::next(run, ball, step.radius_use())?;
    if step.marks_centre() {
        ball.open_unmarked(run, radius);
    } else {
        ball.open(run, radius);
    }
    let ending = step.minimise(run, ball);
    record_iterate(run, ball, &ending)?;
    run.stop_after(ending?, ball)
}

/// Adds any lower bound to a run that ended so. If a limit forbids that, the verdict stands.
pub(super) fn finish(
    run: &mut Run,
    ball: &mut Ball,
    step: &mut dyn BallStep,
    reason: Reason,
) -> Result<Reason> {
    if reason.stop() == Stop::Converged {
        match step.prove_lower_bound(run, ball) {
            Ok(Some(bound)) => *run.lower_bound = bound,
            Err(Halt::Fail(error)) => return Err(error),
            _ => {}
        }
    }
    Ok(reason)
}

/// Counts and reports an outer iterate. A limit may end the run inside a ball, and the point
/// reached is then an iterate too.
fn record_iterate(run: &mut Run, ball: &Ball, ending: &Flow<Ending>) -> Flow {
    if !ball.has_moved(run) && !matches!(ending, Ok(Ending::Solved)) {
        return Ok(());
    }
    run.evaluator.counts.iterations += 1;
    match ending {
        Err(Halt::Fail(_) | Halt::Stop(Reason::Cancelled)) => Ok(()),
        _ => run.report(ball.figures()),
    }
}

/// The broximal map: one ball around the current point.
pub(super) fn minimise_over_ball(
    run: &mut Run,
    ball: &mut Ball,
    step: &mut dyn BallStep,
    radius: f64,
) -> Flow<Reason> {
    ball.open(run, RadiusRange::exactly(radius));
    // It repeats only after the variables are rescaled or the tolerance is loosened: a few times at most.
    loop {
        let ending = if run.is_finished() { Ending::Solved } else { step.minimise(run, ball)? };
        if let Some(reason) = run.stop_after_only(ending, ball)? {
            return Ok(reason);
        }
    }
}
