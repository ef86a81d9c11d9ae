//! The face of a function's bounds on which the model lives.
//!
//! A variable that its gradient holds on a bound is dropped from the pairs, so they describe the
//! function of the others. A step that crosses bounds is clipped to them.

use super::pairs::Pairs;
use crate::error::Result;
use crate::manifold::bounds::Bounds;
use crate::runtime::memory;
use crate::solver::run::Run;

pub(super) struct Face {
    is_held: Vec<bool>,
    /// The entries that are about to be dropped.
    dropped: Vec<usize>,
    /// The least and the greatest step in each entry.
    limits: [Vec<f64>; 2],
}

impl Face {
    pub(super) fn new(len: usize) -> Result<Self> {
        let limits = [memory::zeros(len)?, memory::zeros(len)?];
        Ok(Self { is_held: memory::zeros(len)?, dropped: memory::reserved(len)?, limits })
    }

    /// Brings the pairs onto the current point's face.
    pub(super) fn follow(
        &mut self,
        run: &mut Run,
        bounds: &Bounds,
        pairs: &mut Pairs,
    ) -> Result<()> {
        let [least, most] = &mut self.limits;
        bounds.step_limits(&mut run.work.space, &run.current.point, [least, most])?;
        self.dropped.clear();
        for (j, was_held) in self.is_held.iter_mut().enumerate() {
            let is_held = (least[j] == 0.0 || most[j] == 0.0) && run.current.gradient[j] == 0.0;
            if !std::mem::replace(was_held, is_held) && is_held {
                self.dropped.push(j);
            }
        }
        pairs.drop_entries(&self.dropped);
        Ok(())
    }

    /// Clips the step, and notes the entries that were going downhill. False if none was clipped.
    pub(super) fn clip(&mut self, gradient: &[f64], step: &mut [f64]) -> bool {
        let ([least, most], mut has_clipped) = (&self.limits, false);
        self.dropped.clear();
        for (j, step) in
            step.iter_mut().enumerate().filter(|(j, s)| **s < least[*j] || **s > most[*j])
        {
            if *step * gradient[j] < 0.0 {
                self.dropped.push(j);
            }
            (*step, has_clipped) = (step.clamp(least[j], most[j]), true);
        }
        has_clipped
    }

    /// Drops the entries that [`Self::clip`] has noted, since the others' step relied on them.
    pub(super) fn drop_clipped(&self, pairs: &mut Pairs) {
        pairs.drop_entries(&self.dropped);
    }

    /// Sends those entries to their bounds.
    pub(super) fn finish_clipped(&self, gradient: &[f64], step: &mut [f64]) {
        self.dropped.iter().for_each(|&j| step[j] = self.limits[usize::from(gradient[j] < 0.0)][j]);
    }
}
