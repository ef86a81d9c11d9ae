//! The memory of a run, which outlives it.

use crate::error::Result;
use crate::manifold::space::Space;
use crate::objective::workspace::Workspace;
use crate::solver::iterate::{Best, Iterate};
use crate::solver::outcome::Counts;
use crate::solver::path::Path;
use crate::solver::scaling::Scaling;

pub(in crate::solver) struct Store {
    pub work: Workspace,
    pub current: Iterate,
    pub trial: Iterate,
    pub best: Best,
    pub step: Vec<f64>,
    pub view: Vec<f64>,
    pub counts: Counts,
    /// The best that the last run proved.
    pub lower_bound: f64,
    pub path: Path,
    /// The value at which the last run ended, or NaN if there is none to resume.
    pub last_value: f64,
    pub(super) scaling: Scaling,
}

impl Store {
    pub(in crate::solver) fn new(work: Workspace) -> Result<Self> {
        let space = &work.space;
        Ok(Self {
            current: Iterate::new(space)?,
            trial: Iterate::new(space)?,
            best: Best { point: space.new_point()?, figures: None },
            step: space.new_vector()?,
            view: crate::runtime::memory::zeros(Space::coordinates_buffer_len(&space.facts))?,
            counts: Counts::default(),
            lower_bound: f64::NEG_INFINITY,
            scaling: Scaling::new(space, work.link_state.is_none())?,
            path: Path::default(),
            last_value: f64::NAN,
            work,
        })
    }

    /// Forgets all earlier runs.
    pub(in crate::solver) fn reset(&mut self) {
        (self.counts, self.last_value) = (Counts::default(), f64::NAN);
        self.scaling.reset();
    }
}
