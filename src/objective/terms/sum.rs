//! A smooth objective plus terms: their values, and the gradients of their weighted sums.

use super::kinds::WeightSet;
use super::sources::{self, Source};
use super::{CustomTerm, Term};
use crate::error::{Error, Part, Result, in_range, message};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::bounds::{self, Bounds};
use crate::manifold::factors::Factors;
use crate::manifold::space::Space;
use crate::objective::Objective;
use crate::objective::function::Want;
use crate::objective::term_state::{Aim, TermState};
use crate::objective::workspace::{Properties, Workspace};
use crate::runtime::memory;
use std::ops::Range;
use std::sync::Arc;

/// Values this large are projected onto weights that give a subgradient.
const FAR_OUTSIDE: f64 = 1e100;

/// A term, with the place of its values among all of them.
pub(crate) struct PlacedTerm {
    pub set: &'static dyn WeightSet,
    pub range: Range<usize>,
    /// Their place among the values that have penalties. It is empty for bounds that hold throughout.
    pub rows: Range<usize>,
    pub group_size: usize,
    source: Box<dyn Source>,
}

impl PlacedTerm {
    /// Its bounds, if they hold throughout.
    pub(crate) fn held_bounds(&self) -> Option<&Bounds> {
        self.source.bounds().filter(|_| self.rows.is_empty())
    }

    pub(crate) fn counts_for(&self, aim: Aim) -> bool {
        aim == Aim::Optimum || self.set.is_constraint()
    }

    /// The places of the values that share their units: each group, or each value that is free of the others.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = if self.set.is_separable() { 1 } else { self.group_size };
        self.range.clone().step_by(size).map(move |first| first..first + size)
    }

    /// Projects each group of its own weights.
    pub(crate) fn project(&self, w: &mut [f64]) {
        w.chunks_mut(self.group_size).for_each(|group| self.set.project(group));
    }

    /// What it adds to the objective at its own values.
    pub(crate) fn value(&self, c: &[f64]) -> f64 {
        c.chunks(self.group_size).map(|group| self.set.value(group)).sum()
    }

    /// The array and the index by which a message names one of its values.
    pub(crate) fn name_of_value(&self, index: usize) -> (&'static str, usize) {
        self.source.bounds().map_or(("values", index), |bounds| {
            (bounds::NAMES[index / bounds.point_len()], index % bounds.point_len())
        })
    }

    pub(crate) fn host(&self) -> Option<Arc<dyn CustomTerm>> {
        self.source.host()
    }

    pub(crate) fn has_cheap_rows(&self) -> bool {
        self.source.has_cheap_rows()
    }
}

pub(crate) struct TermSum {
    pub smooth: Option<Objective>,
    pub terms: Vec<PlacedTerm>,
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

impl TermSum {
    pub(crate) fn new(
        manifold: &Manifold,
        smooth: Option<&Objective>,
        given: &[Term],
    ) -> Result<Self> {
        if let Some(smooth) = smooth {
            let Properties { nonsmooth, constrained, network, term_values, .. } = smooth.properties;
            let remedy = if term_values.is_some() {
                "it has terms already: give them all at once"
            } else if constrained {
                "it has a constraint: give that as an inequality term instead"
            } else if nonsmooth || network.is_some() || smooth.properties.has_isolated_kinks {
                "it has kinks, as a median, a minimax centre and a network do: give those as terms too"
            } else {
                ""
            };
            if !remedy.is_empty() {
                let cause = format!("terms can be added only to a smooth objective, but {remedy}");
                return Err(Error::argument(cause));
            }
        } else if given.is_empty() {
            return Err(Error::argument(message![
                ["terms"],
                " is empty, so there is nothing to minimise"
            ]));
        }
        let mut space = Space::new(&manifold.geometry)?;
        let (terms, factors) = (memory::reserved(given.len())?, Factors::new(&manifold.geometry)?);
        let mut sum =
            Self { smooth: smooth.cloned(), terms, factors: Arc::new(factors), bounds: None };
        for (index, term) in given.iter().enumerate() {
            sum.add(&mut space, term).map_err(about(index))?;
        }
        Ok(sum)
    }

    fn add(&mut self, space: &mut Space, term: &Term) -> Result<()> {
        let (set, source) =
            (term.kind.weight_set(), sources::new(space, &self.factors, &term.values)?);
        let count = memory::count("count", &[source.count()])?;
        let group_size = term.group_size.filter(|_| !set.is_separable()).unwrap_or(count.max(1));
        if group_size == 0 || count % group_size != 0 {
            let cause = format!("its {count} values cannot form groups of {group_size}");
            return Err(Error::argument(cause));
        }
        let range = self.count()..memory::count("count", &[self.count() + count])?;
        let mut rows = self.row_count()..self.row_count() + count;
        // Bounds that contradict earlier ones get penalties, so that a run can name the conflict.
        if let Some(own) = source.bounds()
            && let Some(both) = self.bounds.as_ref().unwrap_or(own).intersect(space, own)?
        {
            (self.bounds, rows.end) = (Some(both), rows.start);
        }
        self.terms.push(PlacedTerm { set, range, rows, group_size, source });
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

    pub(crate) fn clear_bound_weights(&self, w: &mut [f64]) {
        let held = self.terms.iter().filter(|term| term.rows.is_empty());
        held.for_each(|term| w[term.range.clone()].fill(0.0));
    }

    /// Projects the weights of the penalised terms that are `chosen`, and sets the others to zero.
    pub(crate) fn project(&self, w: &mut [f64], chosen: impl Fn(&dyn WeightSet) -> bool) {
        for term in &self.terms {
            match chosen(term.set) && !term.rows.is_empty() {
                true => term.project(&mut w[term.range.clone()]),
                false => w[term.range.clone()].fill(0.0),
            }
        }
    }

    /// Writes the weights of a subgradient of the terms that are not constraints.
    pub(crate) fn subgradient_weights(&self, c: &[f64], w: &mut [f64]) {
        let largest = vector::largest(c).max(f64::MIN_POSITIVE);
        w.iter_mut().zip(c).for_each(|(w, c)| *w = c / largest * FAR_OUTSIDE);
        self.project(w, |set| !set.is_constraint());
    }

    /// The smooth part alone.
    pub(crate) fn evaluate_smooth(
        &self,
        work: &mut Workspace,
        p: &[f64],
        g: &mut [f64],
    ) -> Result<f64> {
        let Some(smooth) = &self.smooth else {
            g.fill(0.0);
            return Ok(0.0);
        };
        // A ready-made objective would otherwise compute only the digits that its own tolerance needs.
        (work.tolerance, work.wants_default_tolerance) = (0.0, false);
        Ok(smooth.function()?.evaluate(work, p, Want::Both, g)?.value)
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
        hessian.map_or(Ok(()), |hessian| hessian.hessian(work, p, v, out))
    }

    /// Sets the last point's values, and says whether they are all finite.
    pub(crate) fn evaluate_values(&self, work: &mut Workspace, p: &[f64]) -> Result<bool> {
        let (space, state) = parts(work)?;
        for (index, term) in self.terms.iter().enumerate() {
            let c = &mut state.last.values[term.range.clone()];
            let found = in_range(term.source.values((space, &mut state.buffer), p, c));
            if found.map_err(about(index))?.is_none() {
                c.fill(f64::INFINITY);
            }
        }
        Ok(vector::all_finite(&state.last.values))
    }

    /// Writes the gradient of `⟨w, c⟩` for one term, with the last point's weights.
    pub(crate) fn term_gradient<'w>(
        &self,
        work: &'w mut Workspace,
        index: usize,
        p: &[f64],
    ) -> Result<&'w [f64]> {
        let ((space, state), term) = (parts(work)?, &self.terms[index]);
        let (tools, w) = ((space, &mut state.buffer[..]), &state.last.weights[term.range.clone()]);
        term.source.gradient(tools, p, w, &mut state.vector).map_err(about(index))?;
        Ok(&state.vector)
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
