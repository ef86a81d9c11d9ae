//! What a function says about itself before it is evaluated, and the memory that follows from it.

use super::links::{Dimensions, LinkState};
use super::term_state::{TermSizes, TermState};
use crate::error::{Part, Result};
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::runtime::memory::{self, Aligned};
use crate::runtime::threads::Threads;
use std::ops::{Deref, DerefMut};

/// The properties of a function, and the memory that evaluating it takes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Properties {
    pub nonsmooth: bool,
    /// It is smooth but for single points, which the smooth step can visit.
    pub has_isolated_kinks: bool,
    pub constrained: bool,
    pub has_bounds: bool,
    /// A minimiser is known to exist.
    pub coercive: bool,
    /// Each evaluation gives the default tolerance at its point.
    pub has_own_tolerance: bool,
    /// It is one of a series of subproblems, each of which must meet exactly that tolerance.
    pub is_subproblem: bool,
    /// It knows nothing of its variables' units.
    pub may_be_badly_scaled: bool,
    /// Every value comes with a gradient, and is counted as one of each.
    pub joint: bool,
    /// Hessian products work in a solver's workspace.
    pub has_hessian: bool,
    /// It is a network of this size.
    pub network: Option<Dimensions>,
    /// It has terms of these sizes.
    pub terms: Option<TermSizes>,
    /// It is a host's, so its Hessian may be wrong.
    pub hosted: bool,
    /// The most threads that an evaluation can keep busy.
    pub shares: usize,
    pub buffer_len: usize,
    pub thread_scratch_len: usize,
    /// A larger scratch memory, which makes a solver's evaluations faster.
    pub solver_scratch_len: usize,
    pub hessian_cache_len: usize,
    /// The number of data items that it holds, and of doubles in each.
    pub data_shape: (usize, usize),
}

impl Properties {
    /// Each thread's scratch memory.
    pub(crate) fn scratch_len(&self, for_solver: bool) -> usize {
        self.thread_scratch_len.max(if for_solver { self.solver_scratch_len } else { 0 })
    }
}

/// What a centre's last evaluation found about its Hessian.
#[derive(Default)]
pub(crate) struct HessianFigures {
    /// The multiple of the identity that keeps it regular.
    pub damping: f64,
    /// Bounds on its norm, and on half its rate of change.
    pub bounds: [f64; 2],
}

/// One user's memory for evaluating a shared function.
pub(crate) struct Workspace {
    pub space: Space,
    /// The caller's space, if terms have added hidden variables to it. Its states and vectors begin those of `space`.
    callers_space: Option<Space>,
    pub threads: Threads,
    pub buffer: Aligned<f64>,
    /// What the last evaluation left for Hessian products. Empty outside a solver.
    pub hessian_cache: Aligned<f32>,
    pub hessian_figures: HessianFigures,
    /// Absent outside a network's solver.
    pub link_state: Option<LinkState>,
    pub terms: Option<TermState>,
    /// The gradient norm that the solver must resolve. Zero asks for all the digits.
    pub tolerance: f64,
    /// The solver will ask each evaluation for its default tolerance.
    pub wants_default_tolerance: bool,
}

impl Workspace {
    /// The `domain` is the caller's manifold with any hidden variables.
    pub(crate) fn new(
        [manifold, domain]: [&Manifold; 2],
        properties: &Properties,
        for_solver: bool,
    ) -> Result<Self> {
        let cache_len = if for_solver { properties.hessian_cache_len } else { 0 };
        memory::ensure_room(Self::len(manifold, properties))?;
        let (space, has_hidden) =
            (Space::new(&domain.geometry)?, domain.point_len() > manifold.point_len());
        Ok(Self {
            terms: properties.terms.map(|sizes| TermState::new(&space, sizes)).transpose()?,
            space,
            callers_space: has_hidden.then(|| Space::new(&manifold.geometry)).transpose()?,
            threads: Threads::new(1, properties.scratch_len(for_solver))?,
            buffer: Aligned::zeros(properties.buffer_len)?,
            hessian_cache: Aligned::zeros(cache_len)?,
            hessian_figures: HessianFigures::default(),
            link_state: properties
                .network
                .as_ref()
                .filter(|_| for_solver)
                .map(LinkState::new)
                .transpose()?,
            tolerance: 0.0,
            wants_default_tolerance: false,
        })
    }

    /// Itself with the caller's space, for as long as the result lives.
    pub(crate) fn for_caller(&mut self) -> CallersView<'_> {
        self.swap_spaces();
        CallersView(self)
    }

    fn swap_spaces(&mut self) {
        if let Some(other) = &mut self.callers_space {
            std::mem::swap(&mut self.space, other);
        }
    }

    /// Validates a caller's point; an error calls it `name`. Any hidden variables become 1.
    pub(crate) fn load_point(
        &mut self,
        name: &'static str,
        coordinates: &[f64],
        p: &mut [f64],
    ) -> Result<()> {
        let space = self.callers_space.as_mut().unwrap_or(&mut self.space);
        let (own, hidden) = p.split_at_mut(space.facts.state_len);
        hidden.fill(1.0);
        space.load_point(Part::Name(name), coordinates, own)
    }

    pub(crate) fn store_point(&self, p: &[f64], coordinates: &mut [f64]) {
        let space = self.callers_space.as_ref().unwrap_or(&self.space);
        space.geometry.store_point(&p[..space.facts.state_len], coordinates);
    }

    /// See [`Space::coordinates`].
    pub(crate) fn coordinates<'a>(&self, p: &'a [f64], buffer: &'a mut [f64]) -> &'a [f64] {
        let len = self.callers_space.as_ref().unwrap_or(&self.space).facts.point_len;
        &self.space.coordinates(p, buffer)[..len]
    }

    /// The entries of a vector that belong to hidden variables.
    pub(crate) fn hidden_part<'v>(&self, v: &'v [f64]) -> &'v [f64] {
        &v[self.callers_space.as_ref().unwrap_or(&self.space).facts.vector_len..]
    }

    /// Takes note that the solver has moved to the point last evaluated.
    pub(crate) fn move_to_last(&mut self) {
        if let Some(state) = &mut self.terms {
            std::mem::swap(&mut state.last, &mut state.current);
        }
    }

    /// The size of a solver's workspace, in doubles.
    pub(crate) fn len(manifold: &Manifold, properties: &Properties) -> usize {
        let own =
            properties.buffer_len + properties.scratch_len(true) + properties.hessian_cache_len / 2;
        (own + properties.network.as_ref().map_or(0, LinkState::len) + manifold.facts.scratch_len)
            .saturating_add(properties.terms.map_or(0, TermState::len))
    }
}

/// It gives the solver's space back even if a host's function panics.
pub(crate) struct CallersView<'w>(&'w mut Workspace);

impl Deref for CallersView<'_> {
    type Target = Workspace;

    fn deref(&self) -> &Workspace {
        self.0
    }
}

impl DerefMut for CallersView<'_> {
    fn deref_mut(&mut self) -> &mut Workspace {
        self.0
    }
}

impl Drop for CallersView<'_> {
    fn drop(&mut self) {
        self.0.swap_spaces();
    }
}
