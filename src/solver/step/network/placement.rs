//! Moves all the nodes of a network along their steps.

use crate::objective::links::{Links, state_of};
use crate::runtime::threads::Shares;
use crate::solver::flow::Flow;
use crate::solver::run::Run;

/// Writes a node's step, in the frames.
pub(super) type Step<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

/// Puts the trial point at the end of the steps. False if it cannot be represented.
pub(super) fn place_trial(run: &mut Run, links: &Links, step: Step) -> Flow<bool> {
    let (frames, width) = (&links.frames, links.dimensions.width);
    let (len, batch) = (frames.facts.state_len, links.steps_at_once());
    let size = Shares::new(links.dimensions.nodes, 100 * len).in_multiples_of(batch).size;
    let shares = run.current.point.chunks(size * len).zip(run.trial.point.chunks_mut(size * len));
    let basis = &state_of(&mut run.work.link_state)?.basis;
    let placed = run.work.threads.run(shares.enumerate(), |(share, (from, to)), scratch| {
        let (scratch, steps) = scratch.split_at_mut(scratch.len() - batch * width);
        let batches = from.chunks(batch * len).zip(to.chunks_mut(batch * len));
        for (first, (from, to)) in (share * size..).step_by(batch).zip(batches) {
            let steps = &mut steps[..from.len() / len * width];
            for (node, (v, p)) in
                (first..).zip(steps.chunks_exact_mut(width).zip(from.chunks_exact(len)))
            {
                step(node, v);
                frames.leave(p, v, basis, scratch)?;
            }
            links.geometry.advance(frames, [from, steps], to, scratch)?;
        }
        Ok(())
    });
    Ok(run.note_range(placed)?.is_some())
}
