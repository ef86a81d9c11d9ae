//! A smooth objective plus terms, and its augmented Lagrangian.
//!
//! With multipliers `y` and penalties `ρ`, the weights are `w = Proj(y + ρc)`. Then
//! `f + ⟨w, c⟩ - Σ (w - y)²/2ρ` is convex and smooth, and has the gradient of the Lagrangian `f + ⟨w, c⟩`.

use super::kinds::WeightSet;
use super::sources::{self, Source};
use super::{CustomTerm, Term};
use crate::error::{Error, Part, Result, in_range, message};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::objective::Objective;
use crate::objective::abilities::{Abilities, InitialPoint};
use crate::objective::function::{ABSOLUTE_TOLERANCE, Evaluation, Function, Tolerance, Want};
use crate::objective::term_state::{TermFigures, TermPoint, TermState};
use crate::objective::workspace::{Properties, Workspace};
use crate::runtime::memory;
use std::ops::Range;
use std::sync::Arc;

/// Values this large are projected onto weights that give a subgradient.
const FAR_OUTSIDE: f64 = 1e100;

/// A round ends once its residual is this share of the change that it makes to the terms' forces.
const ROUND_SHARE: f64 = 0.3;

/// No round is asked for less than this share of the final residual.
const LEAST_ROUND: f64 = 1e-3;

/// The absolute tolerance is sought only down to this share of the default distance to a constraint.
const POLISHING: f64 = 1e-5;

/// A term, with the place of its values among all of them.
pub(crate) struct PlacedTerm {
    pub set: &'static dyn WeightSet,
    pub range: Range<usize>,
    group_size: usize,
    source: Box<dyn Source>,
}

impl PlacedTerm {
    fn new(space: &mut Space, term: &Term, start: usize) -> Result<Self> {
        let (set, source) = (term.kind.weight_set(), sources::new(space, &term.values)?);
        let count = memory::count("count", &[source.count()])?;
        let group_size = term.group_size.filter(|_| !set.is_separable()).unwrap_or(count.max(1));
        if group_size == 0 || count % group_size != 0 {
            let cause = format!("its {count} values cannot form groups of {group_size}");
            return Err(Error::argument(cause));
        }
        let end = memory::count("count", &[start + count])?;
        Ok(Self { set, range: start..end, group_size, source })
    }

    /// The places of the values that its set takes together.
    pub(crate) fn groups(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.range.clone().step_by(self.group_size).map(|start| start..start + self.group_size)
    }

    pub(crate) fn host(&self) -> Option<Arc<dyn CustomTerm>> {
        self.source.host()
    }
}

pub(crate) struct TermSum {
    pub smooth: Option<Objective>,
    pub terms: Vec<PlacedTerm>,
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
        let mut sum = Self { smooth: smooth.cloned(), terms: memory::reserved(given.len())? };
        for (index, term) in given.iter().enumerate() {
            sum.terms.push(PlacedTerm::new(&mut space, term, sum.count()).map_err(about(index))?);
        }
        Ok(sum)
    }

    fn count(&self) -> usize {
        self.terms.last().map_or(0, |term| term.range.end)
    }

    /// Projects each group of the terms that are `chosen`, and sets the other weights to zero.
    pub(crate) fn project(&self, w: &mut [f64], chosen: impl Fn(&dyn WeightSet) -> bool) {
        for term in &self.terms {
            match chosen(term.set) {
                true => term.groups().for_each(|group| term.set.project(&mut w[group])),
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

    /// Adds the gradient of `⟨w, c⟩` for the last point's weights and the `chosen` terms. It stops at the
    /// first term whose gradient is not finite, and returns that one's index.
    pub(crate) fn add_gradient(
        &self,
        work: &mut Workspace,
        p: &[f64],
        g: &mut [f64],
        chosen: impl Fn(&dyn WeightSet) -> bool,
    ) -> Result<Option<usize>> {
        let (space, state) = parts(work)?;
        for (index, term) in self.terms.iter().enumerate() {
            let w = &state.last.weights[term.range.clone()];
            if chosen(term.set) && w.iter().any(|&w| w != 0.0) {
                let tools = (&mut *space, &mut state.buffer[..]);
                term.source.gradient(tools, p, w, &mut state.vector).map_err(about(index))?;
                vector::add_scaled(g, 1.0, &state.vector);
                if !vector::all_finite(&state.vector) {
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
        self.add_gradient(work, p, temp, |_| true)?.map_or(Ok(()), |index| {
            Err(about(index)(Error::point("its gradient at the start holds NaN or infinity")))
        })
    }

    /// The figures at the solver's current point or at the last, where the smooth part has this value.
    pub(crate) fn figures(
        &self,
        state: &mut TermState,
        is_current: bool,
        value: f64,
    ) -> TermFigures {
        let TermPoint { values, weights, .. } =
            if is_current { &state.current } else { &state.last };
        let mut figures = TermFigures { value, ..TermFigures::default() };
        for term in &self.terms {
            let (c, w) = (&values[term.range.clone()], &weights[term.range.clone()]);
            let own: f64 = term.groups().map(|group| term.set.value(&values[group])).sum();
            let (error, size) =
                (own - vector::dot(w, c), w.iter().zip(c).map(|(w, c)| (w * c).abs()));
            figures.value += own;
            figures.error += error;
            figures.slackness += if term.set.is_constraint() { size.sum() } else { error };
        }
        state.scratch.copy_from_slice(values);
        self.project(&mut state.scratch, |set| set.is_constraint());
        figures.violation = vector::largest(&state.scratch);
        let distances =
            state.scratch.iter().zip(&state.norms).map(|(excess, norm)| excess.abs() / norm);
        figures.infeasibility = distances.fold(0.0, f64::max);
        vector::set_sum(&mut state.scratch, weights, -1.0, &state.multipliers);
        state.scratch.iter_mut().zip(&state.norms).for_each(|(change, norm)| *change *= norm);
        figures.force_change = vector::norm(&state.scratch);
        figures.error = figures.error.max(0.0);
        figures.is_feasible = figures.violation <= state.accuracy.violation
            && figures.infeasibility <= state.accuracy.infeasibility;
        figures.is_polished = figures.violation <= ABSOLUTE_TOLERANCE
            || figures.infeasibility <= POLISHING * state.accuracy.infeasibility;
        figures
    }

    /// Sets the last point's weights from its values, and returns what the terms add to the value.
    fn augment(&self, state: &mut TermState) -> f64 {
        let (TermPoint { values, weights, .. }, y) = (&mut state.last, &state.multipliers);
        let given = values.iter().zip(y).zip(&state.penalties);
        weights.iter_mut().zip(given.clone()).for_each(|(w, ((c, y), rho))| *w = y + rho * c);
        self.project(weights, |_| true);
        weights
            .iter()
            .zip(given)
            .map(|(w, ((c, y), rho))| w * c - 0.5 * (w - y) / rho * (w - y))
            .sum()
    }
}

/// The objective keeps a second handle, through which the rounds and the checks reach its parts.
impl Function for Arc<TermSum> {
    fn properties(&self) -> Properties {
        let smooth = self.smooth.as_ref().map_or(Properties::default(), |smooth| smooth.properties);
        Properties {
            term_values: Some(self.count()),
            has_own_tolerance: true,
            may_be_badly_scaled: true,
            joint: true,
            hosted: true,
            has_hessian: false,
            // A term may fall without end.
            coercive: false,
            ..smooth
        }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        _: Want,
        g: &mut [f64],
    ) -> Result<Evaluation> {
        let smooth = self.evaluate_smooth(work, p, g)?;
        if !smooth.is_finite() {
            return Ok(Evaluation { value: smooth, ..Evaluation::beyond_range(g) });
        }
        if !self.evaluate_values(work, p)? {
            return Ok(Evaluation::beyond_range(g));
        }
        let state = parts(work)?.1;
        state.last.smooth_gradient.copy_from_slice(g);
        let augmented = state.is_augmented.then(|| smooth + self.augment(state));
        if augmented.is_none() {
            self.subgradient_weights(&state.last.values, &mut state.last.weights);
        }
        let (figures, wanted) = (self.figures(state, false, smooth), state.accuracy);
        let is_last_round = figures.meets(&wanted);
        let share = (ROUND_SHARE * figures.force_change).min(state.round_residual);
        let residual =
            if is_last_round { wanted.residual } else { share.max(LEAST_ROUND * wanted.residual) };
        if !vector::all_finite(&state.last.weights) {
            return Ok(Evaluation::beyond_range(g));
        }
        let is_linear = state.has_linear_cost;
        let shows_units = |set: &dyn WeightSet| is_linear || !set.is_constraint();
        self.add_gradient(work, p, g, shows_units)?;
        parts(work)?.1.last.cost_gradient.copy_from_slice(g);
        self.add_gradient(work, p, g, |set| !shows_units(set))?;
        Ok(Evaluation {
            tolerance: Tolerance { residual, error: 0.0 },
            terms: Some(figures),
            ..Evaluation::with_gradient(augmented.unwrap_or(figures.value))
        })
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities { initial_point: Some(&**self), ..Abilities::default() }
    }
}

impl InitialPoint for TermSum {
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64], out: &mut [f64]) -> Result<()> {
        let smooth = self.smooth.as_ref().map(Objective::function).transpose()?;
        let start = smooth.as_ref().and_then(|smooth| smooth.abilities().initial_point);
        start.ok_or_else(Objective::no_initial_point)?.initial_point(work, p, out)
    }
}
