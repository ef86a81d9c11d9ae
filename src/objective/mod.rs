//! Objectives: the public handle, the `Function` trait, and one file per ready-made objective.

pub(crate) mod abilities;
mod centre;
mod custom;
pub(crate) mod function;
pub(crate) mod links;
pub(crate) mod network;
mod quadratic;
mod scatter;
pub(crate) mod term_state;
pub(crate) mod terms;
mod translation;
pub(crate) mod weights;
pub(crate) mod workspace;

pub use centre::{Centre, chunks};
pub(crate) use centre::{Group, SmallCentres, small_centres};
pub(crate) use custom::Calls;
pub use custom::CustomObjective;
pub use links::Power;
pub use network::description::Network;
pub use scatter::{Location, Normalisation, Scatter, ScatterKind, Shrinkage, Target};
pub(crate) use scatter::{ScatterCost, gaussian_quantile, require_finite_sample};
pub use terms::{CustomTerm, Term, TermKind};

use crate::error::{Error, ErrorKind, Result, message, require_len};
use crate::manifold::Manifold;
use crate::runtime::interrupt;
use crate::runtime::memory;
use crate::runtime::scratch_cache::ScratchCache;
use abilities::{Data, is_feasible};
use centre::CentreCost;
use function::{Function, Want};
use std::sync::{Arc, RwLock, RwLockReadGuard, TryLockError, TryLockResult};
use terms::sum::TermSum;
use workspace::{Properties, Workspace};

/// A geodesically convex function on a manifold. Clones share it, data included, and any number
/// of solvers may use it at once.
#[derive(Clone)]
pub struct Objective {
    pub(crate) manifold: Manifold,
    pub(crate) properties: Properties,
    /// The parts of the function, if it is a sum with terms.
    pub(crate) terms: Option<Arc<TermSum>>,
    function: Arc<RwLock<dyn Function>>,
    scratch: Arc<ScratchCache<Scratch>>,
}

/// Work memory for the calls made without a solver.
struct Scratch {
    work: Workspace,
    p: Vec<f64>,
    gradient: Vec<f64>,
}

impl Scratch {
    fn new(manifolds: [&Manifold; 2], properties: &Properties) -> Result<Self> {
        let work = Workspace::new(manifolds, properties, false)?;
        Ok(Self { p: work.space.new_point()?, gradient: work.space.new_vector()?, work })
    }
}

/// Never waits: the holder may be the very call whose callback is asking.
fn acquired<G>(attempt: TryLockResult<G>, refusal: &'static str) -> Result<G> {
    match attempt {
        Ok(guard) => Ok(guard),
        Err(TryLockError::Poisoned(guard)) => Ok(guard.into_inner()),
        Err(TryLockError::WouldBlock) => Err(Error::new(ErrorKind::Busy, refusal)),
    }
}

impl Objective {
    fn new(
        manifold: &Manifold,
        function: impl Function + 'static,
        scratch: Option<Scratch>,
    ) -> Self {
        Self {
            manifold: manifold.clone(),
            properties: function.properties(),
            terms: None,
            function: Arc::new(RwLock::new(function)),
            scratch: Arc::new(ScratchCache::new(scratch)),
        }
    }

    /// A host's own function.
    pub fn custom(manifold: &Manifold, host: impl CustomObjective + 'static) -> Result<Self> {
        let calls = if host.has_separate_calls() { Calls::Either } else { Calls::Joint };
        Self::custom_with(manifold, host, calls)
    }

    pub(crate) fn custom_with(
        manifold: &Manifold,
        host: impl CustomObjective + 'static,
        calls: Calls,
    ) -> Result<Self> {
        Ok(Self::new(manifold, custom::Custom::new(&manifold.facts, host, calls)?, None))
    }

    /// This smooth objective plus constraints and kinks. It may be a host's function, a mean, a median, a
    /// scatter objective or a quadratic. Bounds hold throughout. Other constraints are met only in
    /// the limit, so it must be defined a little beyond them.
    pub fn with_terms(&self, terms: &[Term]) -> Result<Self> {
        Self::term_sum(&self.manifold, Some(self), terms)
    }

    /// [`Self::with_terms`] with no smooth part.
    pub fn of_terms(manifold: &Manifold, terms: &[Term]) -> Result<Self> {
        Self::term_sum(manifold, None, terms)
    }

    fn term_sum(manifold: &Manifold, smooth: Option<&Self>, terms: &[Term]) -> Result<Self> {
        let sum = Arc::new(TermSum::new(manifold, smooth, terms)?);
        Ok(Self { terms: Some(sum.clone()), ..Self::new(manifold, sum, None) })
    }

    /// `x'Ax/2 - b'x` on Euclidean space, for a symmetric positive semidefinite `a`.
    pub fn quadratic(manifold: &Manifold, a: &[f64], b: Option<&[f64]>) -> Result<Self> {
        Ok(Self::new(manifold, quadratic::Quadratic::new(&manifold.facts, a, b)?, None))
    }

    pub(crate) fn quadratic_matrix_len(manifold: &Manifold) -> Result<usize> {
        quadratic::Quadratic::matrix_len(&manifold.facts)
    }

    fn with_data(
        manifold: &Manifold,
        mut function: impl Function + Data + 'static,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<Self> {
        let mut scratch = Scratch::new([manifold; 2], &function.properties())?;
        function.set_data(&mut scratch.work, data, weights)?;
        Ok(Self::new(manifold, function, Some(scratch)))
    }

    fn centre(
        manifold: &Manifold,
        centre: Centre,
        points: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<Self> {
        let count = memory::whole_items("points", points, manifold.point_len())?;
        Self::with_data(manifold, CentreCost::new(&manifold.facts, centre, count)?, points, weights)
    }

    /// A centre that must be given its `count` points before it is used.
    pub(crate) fn empty_centre(manifold: &Manifold, centre: Centre, count: usize) -> Result<Self> {
        Ok(Self::new(manifold, CentreCost::new(&manifold.facts, centre, count)?, None))
    }

    /// `Σ w d²/2`, whose minimiser is the Fréchet (Karcher) mean of `points`, which lie end to end.
    /// The weights are scaled to sum to 1, and are equal if absent.
    pub fn mean(manifold: &Manifold, points: &[f64], weights: Option<&[f64]>) -> Result<Self> {
        Self::centre(manifold, Centre::Mean, points, weights)
    }

    /// `Σ w d`, whose minimiser is the geometric median. The data is as for [`Self::mean`].
    pub fn median(manifold: &Manifold, points: &[f64], weights: Option<&[f64]>) -> Result<Self> {
        Self::centre(manifold, Centre::Median, points, weights)
    }

    /// `max d`, whose minimiser is the centre of the smallest ball around `points`.
    pub fn minimax(manifold: &Manifold, points: &[f64]) -> Result<Self> {
        Self::centre(manifold, Centre::Minimax, points, None)
    }

    /// The function on SPD or HPD matrices of order `n` whose minimiser is Tyler's shape matrix, with
    /// determinant 1. Each sample is `n` consecutive numbers, already centred.
    pub fn tyler(manifold: &Manifold, samples: &[f64]) -> Result<Self> {
        Self::scatter(manifold, samples, &Scatter::new(ScatterKind::Tyler))
    }

    /// The function that [`Scatter::estimate`] minimises, for a solver of your own and for
    /// [`Self::set_data`]. The samples must be centred, and the shrinkage fixed. Tyler's minimiser
    /// has determinant 1. The tolerance and the threads are the solver's to set.
    pub fn scatter(manifold: &Manifold, samples: &[f64], scatter: &Scatter) -> Result<Self> {
        let is_plain = scatter.location == Location::Origin
            && scatter.shrinkage != Shrinkage::Automatic
            && matches!(scatter.target, None | Some(Target::Identity))
            && matches!(scatter.normalisation, None | Some(Normalisation::Determinant));
        if !is_plain {
            return Err(Error::argument(
                "a location, an automatic shrinkage, a target and a trace or Gaussian scale need \
                 the estimate in one call, not an objective, and so cannot go with terms",
            ));
        }
        Ok(Self::scatter_with(manifold, samples, scatter, |_| ())?.0)
    }

    /// A scatter estimator with room for the samples, which it must be given before it is used.
    pub(crate) fn empty_scatter(
        manifold: &Manifold,
        samples: &[f64],
        scatter: &Scatter,
    ) -> Result<Self> {
        let cost = ScatterCost::new(
            &manifold.facts,
            scatter,
            samples.len() / Self::sample_len(manifold)?,
        )?;
        Ok(Self::new(manifold, cost, None))
    }

    /// The objective, and what `inspect` finds in it.
    pub(crate) fn scatter_with<R>(
        manifold: &Manifold,
        samples: &[f64],
        scatter: &Scatter,
        inspect: impl FnOnce(&ScatterCost) -> R,
    ) -> Result<(Self, R)> {
        let count = memory::whole_items("samples", samples, Self::sample_len(manifold)?)?;
        let mut cost = ScatterCost::new(&manifold.facts, scatter, count)?;
        let mut scratch = Scratch::new([manifold; 2], &cost.properties())?;
        cost.set_data(&mut scratch.work, samples, scatter.weights)?;
        let found = inspect(&cost);
        Ok((Self::new(manifold, cost, Some(scratch)), found))
    }

    /// A sum of distances between unknown points on the manifold `node`, and from them to data. The
    /// objective's own manifold is a power of `node`: its point is the nodes' points, end to end.
    pub fn network(node: &Manifold, network: &Network) -> Result<Self> {
        Self::network_with(node, network, network::Naming::Network)
    }

    pub(crate) fn network_with(
        node: &Manifold,
        network: &Network,
        naming: network::Naming,
    ) -> Result<Self> {
        let function = network::LinkSum::new(node, network, naming)?;
        let manifold = Manifold::power(node, network.node_count)?;
        Self::with_data(&manifold, function, network.points, network.point_weights)
    }

    pub(crate) fn sample_len(manifold: &Manifold) -> Result<usize> {
        ScatterCost::matrices(&manifold.facts).map(|matrices| matrices.order * matrices.parts())
    }

    /// The manifold that the function is defined on.
    pub fn manifold(&self) -> &Manifold {
        &self.manifold
    }

    /// That manifold with the terms' hidden variables.
    pub(crate) fn domain(&self) -> &Manifold {
        self.terms.as_ref().map_or(&self.manifold, |terms| &terms.domain)
    }

    /// The number of values, and so of multipliers, that a term has. `None` if there is no such term.
    pub fn term_len(&self, index: usize) -> Option<usize> {
        Some(self.terms.as_ref()?.terms.get(index)?.range.len())
    }

    pub(crate) fn function(&self) -> Result<RwLockReadGuard<'_, dyn Function + 'static>> {
        acquired(self.function.try_read(), "the objective is taking new data in another call")
    }

    fn with_scratch<R>(&self, work: impl FnOnce(&mut Scratch) -> Result<R>) -> Result<R> {
        self.scratch.with(|| Scratch::new([&self.manifold, self.domain()], &self.properties), work)
    }

    /// The value at `p`: +infinity where the constraint is violated. If the value is finite,
    /// `gradient` receives a Riemannian subgradient. Terms that are constraints add nothing to either.
    pub fn evaluate(&self, p: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        if let Some(gradient) = &gradient {
            require_len("gradient", gradient, self.manifold.tangent_len())?;
        }
        let function = self.function()?;
        self.with_scratch(|Scratch { work, p: state, gradient: vector }| {
            work.load_point("p", p, state)?;
            if let Some(domain) = function.abilities().constraint
                && !is_feasible(domain.constraint(work, state, vector)?)
            {
                return Ok(f64::INFINITY);
            }
            let want = if gradient.is_some() { Want::Both } else { Want::Value };
            let value = function.evaluate(work, state, want, vector)?.value;
            if let Some(gradient) = gradient.filter(|_| value.is_finite()) {
                let space = &mut work.for_caller().space;
                space.store_tangent(
                    &state[..space.facts.state_len],
                    &vector[..space.facts.vector_len],
                    gradient,
                );
            }
            Ok(value)
        })
    }

    /// Writes a good start for a ready-made objective.
    pub fn initial_point(&self, p: &mut [f64]) -> Result<()> {
        self.with_scratch(|scratch| self.write_initial_point(&mut scratch.work, &mut scratch.p, p))
    }

    /// [`Self::initial_point`] in the given workspace, with room for a state in `temp`.
    pub(crate) fn write_initial_point(
        &self,
        work: &mut Workspace,
        temp: &mut [f64],
        p: &mut [f64],
    ) -> Result<()> {
        require_len("p", p, self.manifold.point_len())?;
        let function = self.function()?;
        let start = function.abilities().initial_point.ok_or_else(Self::no_initial_point)?;
        start.initial_point(work, temp, p)?;
        interrupt::poll()
    }

    fn no_initial_point() -> Error {
        Error::argument("a custom objective has no initial point: choose a start yourself")
    }

    /// Replaces the points or samples by as many new ones, without allocating. On an error the old
    /// data stays. It is refused while a solve is using the objective.
    pub fn set_data(&self, data: &[f64], weights: Option<&[f64]>) -> Result<()> {
        // An interruption could leave half of the old data.
        let _uninterrupted = interrupt::Suspended::new();
        self.with_scratch(|scratch| self.write_data(&mut scratch.work, data, weights))
    }

    /// [`Self::set_data`] in the given workspace.
    pub(crate) fn write_data(
        &self,
        work: &mut Workspace,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<()> {
        let refusal = "the objective cannot take new data while another call is using it";
        let mut function = acquired(self.function.try_write(), refusal)?;
        let holder = function.data().ok_or_else(|| {
            Error::argument("only a mean, median, minimax, scatter or network objective holds data")
        })?;
        holder.set_data(work, data, weights)
    }

    /// The number of doubles in `count` items of data, if that is the count the objective holds.
    pub(crate) fn data_len(&self, count: usize) -> Result<usize> {
        match self.properties.data_shape {
            (held, _) if held > 0 && held != count => Err(Error::argument(message![
                ["count"],
                " is {count}, but the objective was made for {held}: make a new one"
            ])),
            (held, item_len) => memory::count("count", &[held, item_len]),
        }
    }
}

impl std::fmt::Debug for Objective {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Objective").field("manifold", &self.manifold).finish_non_exhaustive()
    }
}
