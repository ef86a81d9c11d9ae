//! A smooth objective plus terms: their values, and the gradients of their weighted sums.

use super::kinds::weight_set;
use super::placed::PlacedTerm;
use super::weight_set::{Tools, WeightSet};
use super::{Term, sources};
use crate::error::{Error, Part, Result, in_range, message};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::bounds::Bounds;
use crate::manifold::factors::Factors;
use crate::manifold::space::Space;
use crate::objective::Objective;
use crate::objective::function::Want;
use crate::objective::term_state::{Kink, TermState};
use crate::objective::workspace::{Properties, Workspace};
use crate::runtime::memory;
use std::sync::Arc;

/// Values this large are projected onto weights that give a subgradient.
const FAR_OUTSIDE: f64 = 1e100;

pub(crate) struct TermSum {
    pub smooth: Option<Objective>,
    pub terms: Vec<PlacedTerm>,
    /// The caller's manifold with the terms' hidden variables, and its factors.
    pub domain: Manifold,
    pub factors: Arc<Factors>,
    /// Those of all the terms together.
    pub bounds: Option<Bounds>,
}

fn about(index: usize) -> impl Fn(Error) -> Error {
    move |error| error.about(Part::Item("terms", index))
}

/// The state, which every workspace of such a function has.
pub(crate) fn parts(work: &mut Workspace) -> Result<(&mut Space, &mut TermState)> {
    let state = work.terms.as_mut().ok_or_else(|| Error::argument("the objective has no terms"))?;
    Ok((&mut work.space, state))
}

/// A state and a vector without the hidden variables, whose entries in the vector become zero.
fn callers_parts<'p, 'v>(
    space: &Space,
    p: &'p [f64],
    v: &'v mut [f64],
) -> (&'p [f64], &'v mut [f64]) {
    let (own, hidden) = v.split_at_mut(space.facts.vector_len);
    hidden.fill(0.0);
    (&p[..space.facts.state_len], own)
}

impl TermSum {
    pub(crate) fn new(
        manifold: &Manifold,
        smooth: Option<&Objective>,
        given: &[Term],
    ) -> Result<Self> {
        if let Some(smooth) = smooth {
            let Properties { nonsmooth, constrained, network, terms, .. } = smooth.properties;
            let remedy = if terms.is_some() {
                Some(message!["it has terms already: give them all at once"])
            } else if constrained {
                Some(message![
                    "it has a ",
                    ["constraint"],
                    ": give that as an inequality term instead"
                ])
            } else if network.is_some() {
                Some(message!["it is a network, which takes none"])
            } else {
                nonsmooth.then(|| message![
                    "it has kinks. Give those as terms too: a maximum, as of a minimax centre's squared distances, as ",
                    ["BROX_TERM_MAX"], ", and a largest eigenvalue as ", ["BROX_TERM_LAMBDA_MAX"]
                ])
            };
            if let Some(remedy) = remedy {
                let refusal = Error::argument(
                    "terms can be added only to a smooth objective or a median, but ",
                );
                return Err(refusal.followed_by(remedy));
            }
        } else if given.is_empty() {
            return Err(Error::argument(message![
                ["terms"],
                " is empty, so there is nothing to minimise"
            ]));
        }
        let mut space = Space::new(&manifold.geometry)?;
        let (terms, factors) = (memory::reserved(given.len())?, Factors::new(&manifold.geometry)?);
        let (smooth, domain) = (smooth.cloned(), manifold.clone());
        let mut sum = Self { smooth, terms, domain, factors: Arc::new(factors), bounds: None };
        let mut hidden = 0;
        for (index, term) in given.iter().enumerate() {
            hidden += sum.add(&mut space, term, hidden).map_err(about(index))?;
        }
        if hidden > 0 {
            sum.domain = Manifold::product(&[manifold.clone(), Manifold::positive(hidden)?])?;
            sum.factors = Arc::new(Factors::new(&sum.domain.geometry)?);
        }
        Ok(sum)
    }

    /// Returns the number of variables that the term adds to the `hidden` ones.
    fn add(&mut self, space: &mut Space, term: &Term, hidden: usize) -> Result<usize> {
        let source = sources::new(space, &self.factors, term, hidden)?;
        let (count, own_hidden) = (memory::count("count", &[source.count()])?, source.hidden_len());
        let group_size = source
            .group_size()
            .or(term.group_size)
            .filter(|_| !term.kind.is_separable() && count > 0);
        let group_size = group_size.unwrap_or(count.max(1));
        if group_size == 0 || count % group_size != 0 {
            let cause = format!("its {count} values cannot form groups of {group_size}");
            return Err(Error::argument(cause));
        }
        let set = weight_set(term.kind, group_size)?;
        let range = self.count()..memory::count("count", &[self.count() + count])?;
        let mut rows = self.row_count()..self.row_count() + count;
        // Bounds that contradict earlier ones get penalties, so that a run can name the conflict.
        if let Some(own) = source.bounds()
            && let Some(both) = self.bounds.as_ref().unwrap_or(own).intersect(space, own)?
        {
            (self.bounds, rows.end) = (Some(both), rows.start);
        }
        self.terms.push(PlacedTerm { set, range, rows, group_size, source });
        Ok(own_hidden)
    }

    /// The scratch memory that the kinds need.
    pub(crate) fn scratch_len(&self) -> usize {
        self.terms.iter().map(|term| term.set.scratch_len()).max().unwrap_or(0)
    }

    /// Whether the smooth part is a median.
    pub(crate) fn has_isolated_kinks(&self) -> bool {
        self.smooth.as_ref().is_some_and(|smooth| smooth.properties.has_isolated_kinks)
    }

    /// What the parts of the smooth part's gradient are known to add up to. A median's unit pulls do to 1.
    pub(crate) fn least_force(&self) -> f64 {
        f64::from(self.has_isolated_kinks())
    }

    /// Moves a start's matrices within their bounds, and gives the hidden variables values that suit them.
    pub(crate) fn place_start(
        &self,
        work: &mut Workspace,
        p: &mut [f64],
        temp: &mut [f64],
    ) -> Result<()> {
        let mut work = work.for_caller();
        let (space, state) = parts(&mut work)?;
        self.terms
            .iter()
            .for_each(|term| term.source.place_start((space, &mut state.buffer), p, temp));
        Ok(())
    }

    pub(crate) fn count(&self) -> usize {
        self.terms.last().map_or(0, |term| term.range.end)
    }

    /// The number of values that have penalties.
    pub(crate) fn row_count(&self) -> usize {
        self.terms.last().map_or(0, |term| term.rows.end)
    }

    /// The terms whose values have penalties.
    pub(crate) fn penalised(&self) -> impl Iterator<Item = &PlacedTerm> + Clone {
        self.terms.iter().filter(|term| !term.rows.is_empty())
    }

    /// The cones and the matrix inequalities, whose values are met together.
    pub(crate) fn conic(&self) -> impl Iterator<Item = &PlacedTerm> {
        self.penalised().filter(|term| term.set.is_constraint() && !term.set.is_separable())
    }

    pub(crate) fn clear_bound_weights(&self, w: &mut [f64]) {
        let held = self.terms.iter().filter(|term| term.rows.is_empty());
        held.for_each(|term| w[term.range.clone()].fill(0.0));
    }

    /// Projects the weights of the penalised terms that are `chosen`, and sets the others to zero.
    pub(crate) fn project(
        &self,
        w: &mut [f64],
        (penalties, scratch): Tools,
        chosen: impl Fn(&dyn WeightSet) -> bool,
    ) {
        for term in &self.terms {
            let range = term.range.clone();
            match chosen(&*term.set) && !term.rows.is_empty() {
                true => term.project(&mut w[range.clone()], (&penalties[range], scratch)),
                false => w[range].fill(0.0),
            }
        }
    }

    /// Replaces all the values by how much each must change to meet its constraint.
    pub(crate) fn take_excess(&self, c: &mut [f64], (sizes, scratch): Tools) {
        for term in &self.terms {
            term.take_excess(&mut c[term.range.clone()], (&sizes[term.range.clone()], scratch));
        }
    }

    /// Writes the weights of a subgradient of the terms that are not constraints.
    pub(crate) fn subgradient_weights(&self, c: &[f64], w: &mut [f64], scratch: &mut [f64]) {
        let largest = vector::largest(c).max(f64::MIN_POSITIVE);
        w.iter_mut().zip(c).for_each(|(w, c)| *w = c / largest * FAR_OUTSIDE);
        // No such term reads its penalties.
        self.project(w, (c, scratch), |set| !set.is_constraint());
    }

    /// The smooth part alone. Its gradient leaves out a kink that `p` lies on.
    pub(crate) fn evaluate_smooth(
        &self,
        work: &mut Workspace,
        p: &[f64],
        g: &mut [f64],
    ) -> Result<(f64, Kink)> {
        let Some(smooth) = &self.smooth else {
            g.fill(0.0);
            return Ok((0.0, Kink::default()));
        };
        // A ready-made objective would otherwise compute only the digits that its own tolerance needs.
        (work.tolerance, work.wants_default_tolerance) = (0.0, false);
        let (function, mut work) = (smooth.function()?, work.for_caller());
        let (p, g) = callers_parts(&work.space, p, g);
        match function.abilities().round_kinks {
            Some(kinks) => kinks.evaluate_apart(&mut work, p, g),
            None => Ok((function.evaluate(&mut work, p, Want::Both, g)?.value, Kink::default())),
        }
    }

    /// Whether the smooth part is a host's function that can multiply by its Hessian.
    pub(crate) fn has_hosted_hessian(&self) -> bool {
        self.smooth
            .as_ref()
            .is_some_and(|smooth| smooth.properties.hosted && smooth.properties.has_hessian)
    }

    pub(crate) fn multiply_by_hessian(
        &self,
        work: &mut Workspace,
        p: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        out.fill(0.0);
        let smooth = self.smooth.as_ref().map(Objective::function).transpose()?;
        let hessian = smooth.as_ref().and_then(|smooth| smooth.abilities().hessian);
        let mut work = work.for_caller();
        let (p, out) = callers_parts(&work.space, p, out);
        hessian.map_or(Ok(()), |hessian| hessian.hessian(&mut work, p, &v[..out.len()], out))
    }

    /// Sets the last point's values as their sources give them.
    fn evaluate_sources(&self, work: &mut Workspace, p: &[f64]) -> Result<()> {
        let mut work = work.for_caller();
        let (space, state) = parts(&mut work)?;
        for (index, term) in self.terms.iter().enumerate() {
            let c = &mut state.last.values[term.range.clone()];
            let p = if term.source.hidden_len() > 0 { p } else { &p[..space.facts.state_len] };
            let found = in_range(term.source.values((space, &mut state.buffer), p, c));
            if found.map_err(about(index))?.is_none() {
                c.fill(f64::INFINITY);
            }
        }
        Ok(())
    }

    /// Sets the last point's values, and says whether they are all finite.
    pub(crate) fn evaluate_values(&self, work: &mut Workspace, p: &[f64]) -> Result<bool> {
        self.evaluate_sources(work, p)?;
        let values = &mut parts(work)?.1.last.values;
        let are_finite = vector::all_finite(values);
        if are_finite {
            self.terms.iter().for_each(|term| term.symmetrise(&mut values[term.range.clone()]));
        }
        Ok(are_finite)
    }

    /// Refuses matrices that are not Hermitian at `p`, which is near the current point.
    pub(crate) fn require_hermitian(&self, work: &mut Workspace, p: &[f64]) -> Result<()> {
        self.evaluate_sources(work, p)?;
        let TermState { last, current, .. } = parts(work)?.1;
        self.terms.iter().enumerate().try_for_each(|(index, term)| {
            let [own, neighbour] = [&*last, current].map(|at| &at.values[term.range.clone()]);
            let checked = term.require_hermitian(own, neighbour);
            checked.map_err(|error| {
                about(index)(error.followed_by(message![" (at a point near the start)"]))
            })
        })
    }

    /// Writes the gradient of `⟨w, c⟩` for one term, with the last point's weights. It makes those Hermitian, as
    /// a host may expect.
    pub(crate) fn term_gradient<'w>(
        &self,
        work: &'w mut Workspace,
        index: usize,
        p: &[f64],
    ) -> Result<&'w [f64]> {
        {
            let (mut work, term) = (work.for_caller(), &self.terms[index]);
            let (space, state) = parts(&mut work)?;
            let (w, g) = (&mut state.last.weights[term.range.clone()], &mut state.vector[..]);
            term.symmetrise(w);
            let (p, g) =
                if term.source.hidden_len() > 0 { (p, g) } else { callers_parts(space, p, g) };
            term.source.gradient((space, &mut state.buffer), p, w, g).map_err(about(index))?;
        }
        Ok(&parts(work)?.1.vector)
    }

    /// Adds that of all the penalised terms. It stops at the first whose gradient is not finite, and
    /// returns that one's index.
    pub(crate) fn add_gradient(
        &self,
        work: &mut Workspace,
        p: &[f64],
        g: &mut [f64],
    ) -> Result<Option<usize>> {
        for (index, term) in self.terms.iter().enumerate().filter(|(_, term)| !term.rows.is_empty())
        {
            if parts(work)?.1.last.weights[term.range.clone()].iter().any(|&w| w != 0.0) {
                let own = self.term_gradient(work, index, p)?;
                vector::add_scaled(g, 1.0, own);
                if !vector::all_finite(own) {
                    return Ok(Some(index));
                }
            }
        }
        Ok(None)
    }

    /// Names the term whose values or gradient are not finite at the start `p`, if there is one.
    pub(crate) fn require_finite(
        &self,
        work: &mut Workspace,
        p: &[f64],
        temp: &mut [f64],
    ) -> Result<()> {
        self.evaluate_values(work, p)?;
        let last = &mut parts(work)?.1.last;
        for (index, term) in self.terms.iter().enumerate() {
            let mut values = last.values[term.range.clone()].iter().enumerate();
            if let Some((place, value)) = values.find(|(_, value)| !value.is_finite()) {
                let cause = message![["values", place], " at the start is {value}, not finite"];
                return Err(about(index)(Error::point(cause)));
            }
        }
        last.weights.fill(1.0);
        self.add_gradient(work, p, temp)?.map_or(Ok(()), |index| {
            Err(about(index)(Error::point("its gradient at the start holds NaN or infinity")))
        })
    }
}
