//! What the solver needs from an objective.

use crate::error::{Error, Result};
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::memory::{self, Aligned};
use crate::team::Team;

/// The properties of a function, and the memory that evaluating it takes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Profile {
    pub nonsmooth: bool,
    pub constrained: bool,
    /// Every value comes with a gradient, and is counted as one of each.
    pub joint: bool,
    /// [`Function::hessian`] works in a solver's workspace.
    pub has_hessian: bool,
    /// The most threads that an evaluation can keep busy.
    pub shares: usize,
    pub buffer_len: usize,
    pub thread_scratch_len: usize,
    pub hessian_cache_len: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Want {
    Value,
    Gradient,
    Both,
}

/// What an evaluation with a small gradient can tell about the existence of a minimiser.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Existence {
    #[default]
    Assumed,
    Doubtful,
    Refuted,
}

/// What one evaluation found.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evaluation {
    /// Meaningless if only the gradient was wanted.
    pub value: f64,
    pub has_gradient: bool,
    /// The typical size of the Hessian here, if known.
    pub curvature: Option<f64>,
    /// A kink close enough to be worth trying; see [`Function::kink`].
    pub near_kink: Option<usize>,
    /// The kink that the point is, but for rounding. The gradient is its shortest subgradient.
    pub on_kink: Option<usize>,
    pub existence: Existence,
}

impl Evaluation {
    pub(crate) fn with_gradient(value: f64) -> Self {
        Self { value, has_gradient: true, ..Self::default() }
    }
}

/// One user's memory for evaluating a shared function.
pub(crate) struct Workspace {
    pub space: Space,
    pub team: Team,
    pub buffer: Aligned<f64>,
    /// What the last evaluation left for Hessian products. Empty outside a solver.
    pub hessian_cache: Aligned<f32>,
    /// The gradient norm that the solver must resolve. Zero asks for all the digits.
    pub tolerance: f64,
}

impl Workspace {
    pub(crate) fn new(manifold: &Manifold, profile: &Profile, with_hessian: bool) -> Result<Self> {
        let cache_len = if with_hessian { profile.hessian_cache_len } else { 0 };
        memory::ensure_room(Self::len(manifold, profile))?;
        Ok(Self {
            space: Space::new(&manifold.geometry)?,
            team: Team::new(1, profile.thread_scratch_len)?,
            buffer: Aligned::zeros(profile.buffer_len)?,
            hessian_cache: Aligned::zeros(cache_len)?,
            tolerance: 0.0,
        })
    }

    /// The size of a solver's workspace, in doubles.
    pub(crate) fn len(manifold: &Manifold, profile: &Profile) -> usize {
        let own = profile.buffer_len + profile.thread_scratch_len + profile.hessian_cache_len / 2;
        own + manifold.facts.scratch_len
    }
}

/// A function of states (see [`crate::manifold::geometry`]) with gradients as vectors.
pub(crate) trait Function: Send + Sync {
    fn profile(&self) -> Profile;

    /// May overwrite `gradient` even if only the value is wanted.
    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        want: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation>;

    /// The constraint's value at `p`, with a subgradient.
    fn constraint(&self, _work: &mut Workspace, _p: &[f64], _normal: &mut [f64]) -> Result<f64> {
        Ok(f64::NEG_INFINITY)
    }

    /// The numbers that a host gave for the last `gradient`, before any conversion.
    fn supplied_gradient<'a>(
        &self,
        _work: &'a Workspace,
        _gradient: &'a [f64],
    ) -> Option<&'a [f64]> {
        None
    }

    /// Multiplies `v` by the Hessian at the point last evaluated.
    fn hessian(&self, _work: &mut Workspace, _v: &[f64], _product: &mut [f64]) -> Result<()> {
        Err(Error::argument("this objective has no Hessian"))
    }

    /// Writes the state of a kink that an evaluation has named.
    fn kink(&self, _work: &mut Workspace, _index: usize, _p: &mut [f64]) -> Result<()> {
        Err(Error::argument("this objective has no known kinks"))
    }

    /// For a maximum of functions just evaluated at `p`: the value and gradient of the largest
    /// one not yet handed out.
    fn next_piece(&self, _work: &mut Workspace, _p: &[f64], _g: &mut [f64]) -> Result<Option<f64>> {
        Ok(None)
    }

    fn initial_point(&self, _work: &mut Workspace, _p: &mut [f64]) -> Result<()> {
        Err(Error::argument("a custom objective has no initial point: choose a start yourself"))
    }

    /// Takes new data of the same size, or keeps the old data and says why not.
    fn set_data(
        &mut self,
        _work: &mut Workspace,
        _data: &[f64],
        _weights: Option<&[f64]>,
    ) -> Result<()> {
        Err(Error::argument("only a mean, median, minimax or Tyler objective holds data"))
    }

    /// The number of data items, and of doubles in each.
    fn data_shape(&self) -> (usize, usize) {
        (0, 0)
    }
}
