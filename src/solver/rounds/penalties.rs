//! The penalties, and the estimates that they follow from: a length, a force, and the norm of each
//! value's gradient. They decide how fast a run is, but never its verdict.

use super::problem::Problem;
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::term_state::{Aim, TermPoint, TermState};
use crate::objective::terms::placed::PlacedTerm;
use crate::objective::terms::sum::{TermSum, parts};
use crate::runtime::memory;
use crate::solver::flow::Flow;
use crate::solver::run::Run;
use crate::solver::term_probes::{self, Parts};
use std::ops::Range;

/// Differences along this many random directions give the norms to within a factor of about two.
const DIRECTIONS: usize = 8;

/// They span this share of the length, and the one that gives the curvature the second.
const SHARES: [f64; 2] = [1e-5, 1e-3];

/// The scales are measured again after a move of this share of the length.
const STALE_MOVE: f64 = 0.7;

/// Or once the forces have fallen to this share.
const TOO_STIFF: f64 = 1e-2;

/// A length is at least this share of the largest that it has been, since the answer may be zero.
const LEAST_LENGTH: f64 = 1e-4;

/// The first penalties make the constraints this many times as stiff as the problem itself.
const STIFFNESS: f64 = 1.5;

/// A violated constraint's norm is taken to bring it to zero within this many lengths.
const FARTHEST: f64 = 1e3;

/// A value's penalty stops growing once its defect is this share of its row's size, or the second while
/// the rounds are slow.
const LEAST_DEFECT: [f64; 2] = [1e-8, 1e-15];

/// Stiffer penalties would leave nothing of the cost in their rounding.
const MOST_GROWTH: f64 = 1e15;

/// The most growth that softened penalties have, and the most that a longer length brings.
const SOFT_GROWTH: f64 = 10.0;
const KEPT_GROWTH: f64 = 1e10;

pub(super) struct Penalties {
    /// Where the estimates were made.
    place: Vec<f64>,
    /// The norm of the variables' sizes, in the balanced variables.
    pub length: f64,
    longest: f64,
    /// The distance to the farthest violated constraint.
    pub farthest: f64,
    /// The norm of the smooth part's gradient, or of the kinks' forces, or the curvature times the length.
    pub force: f64,
    smooth_force: f64,
    pub has_curvature: bool,
    /// Each penalised value's defect in the last round. Only a solver with a dense step has them.
    defects: Vec<f64>,
}

/// The norm of a gradient in the balanced variables.
pub(super) fn force_norm(run: &mut Run, v: for<'r> fn(&'r Run) -> &'r [f64]) -> Result<f64> {
    match run.evaluator.scaling.is_active() || run.work.space.facts.orthonormal {
        true => Ok(run.evaluator.scaling.norm(v(run))),
        false => Ok(run.work.space.inner(&run.current.point, v(run), v(run))?.abs().sqrt()),
    }
}

/// The distance to a point in the balanced variables. It leaves the logarithm in `run.step`.
pub(super) fn distance_to(run: &mut Run, point: &[f64]) -> Result<f64> {
    let distance = in_range(run.work.space.distance(&run.current.point, point, run.step))?;
    let scaling = &run.evaluator.scaling;
    Ok(distance
        .map_or(f64::INFINITY, |d| if scaling.is_active() { scaling.length(run.step) } else { d }))
}

impl Penalties {
    pub(super) fn new(space: &Space, rows: usize) -> Result<Self> {
        Ok(Self {
            place: space.new_point()?,
            length: f64::NAN,
            longest: 0.0,
            farthest: 0.0,
            force: 0.0,
            smooth_force: 0.0,
            has_curvature: false,
            defects: memory::zeros(rows)?,
        })
    }

    pub(super) fn reset(&mut self) {
        (self.length, self.longest) = (f64::NAN, 0.0);
    }

    /// Takes note that the variables have new units.
    pub(super) fn forget_lengths(&mut self) {
        self.longest = 0.0;
    }

    pub(super) fn are_stale(&self, at: &mut Problem) -> Result<bool> {
        let is_too_stiff = self.smooth_force > 0.0
            && self.smooth_force.max(kink_force(at.terms, parts(at.run.work)?.1))
                < TOO_STIFF * self.force;
        Ok(self.length.is_nan()
            || is_too_stiff
            || distance_to(at.run, &self.place)? > STALE_MOVE * self.length)
    }

    /// Sets the length from the point's size. False if that is zero.
    fn take_length(&mut self, at: &mut Problem) -> Result<bool> {
        at.find_sizes()?;
        let size = at.run.evaluator.scaling.length(&at.directions.lengths);
        self.longest = self.longest.max(size);
        let size = size.max(LEAST_LENGTH * self.longest);
        self.length =
            [size, self.length].into_iter().find(|length| length.is_normal()).unwrap_or(1.0);
        Ok(size.is_normal())
    }

    /// Makes the probes as long as the problem, and as long in each balanced variable.
    pub(super) fn spread_length(&self, at: &mut Problem) {
        let typical = self.length / (at.directions.lengths.len() as f64).sqrt();
        for (j, length) in at.directions.lengths.iter_mut().enumerate() {
            *length = typical * at.run.evaluator.scaling.factor(j);
        }
        at.keep_unit_lengths();
    }

    /// Estimates everything at the current point, and sets the penalties.
    pub(super) fn measure(&mut self, at: &mut Problem, is_first: bool) -> Flow {
        let measured = self.measure_from(at, is_first);
        if measured.is_err() {
            self.length = f64::NAN;
        }
        measured
    }

    fn measure_from(&mut self, at: &mut Problem, is_first: bool) -> Flow {
        self.place.copy_from_slice(&at.run.current.point);
        let has_size = self.take_length(at)?;
        self.find_norms(at)?;
        let [farthest, typical] = distances(at.terms, parts(at.run.work)?.1);
        self.farthest = farthest;
        let is_flat = at.run.unit_length().is_none();
        if !has_size && typical.is_normal() {
            self.length = typical;
        }
        at.run.step.copy_from_slice(&parts(at.run.work)?.1.current.smooth_gradient);
        let slope = force_norm(at.run, |run| run.step)?.max(at.terms.least_force());
        let curvature = self.find_curvature(at)?;
        if !has_size && (slope / curvature).is_normal() {
            self.length = if typical.is_normal() {
                typical.min(slope / curvature)
            } else {
                slope / curvature
            };
        }
        if is_flat && is_first && farthest.is_normal() {
            self.length = if has_size {
                farthest.clamp(self.length, FARTHEST * self.length)
            } else {
                farthest.max(self.length)
            };
        }
        let state = parts(at.run.work)?.1;
        self.smooth_force = state.cost_weight() * slope.max(curvature * self.length);
        // A steep kink may need only a little of its weight, as a constraint does.
        state.last.weights.copy_from_slice(&state.current.weights);
        at.terms.project(
            &mut state.last.weights,
            (&state.penalties, &mut state.kind_scratch),
            |set| !set.is_constraint(),
        );
        if is_first || self.smooth_force == 0.0 {
            at.terms.subgradient_weights(
                &state.current.values,
                &mut state.last.weights,
                &mut state.kind_scratch,
            );
        }
        let kinks = vector::norm_of(
            state.last.weights.iter().zip(&state.scratch).map(|(w, norm)| w * norm),
        );
        self.force = self.smooth_force.max(kinks);
        // Only the constraints matter then, and their multipliers may have any scale.
        if !(self.force / self.length).is_normal() || state.aim == Aim::Feasibility {
            self.force = self.length;
        }
        self.has_curvature = curvature > 0.0;
        self.set_penalties(at.terms, state, at.directions.lengths.len());
        if let Some(dense) = at.dense.as_deref_mut() {
            dense.set_scales(self.length, self.force * self.length);
        }
        Ok(())
    }

    /// The smooth part's, in a typical direction. Bounds alone need none.
    fn find_curvature(&mut self, at: &mut Problem) -> Flow<f64> {
        if at.terms.smooth.is_none() || at.terms.row_count() == 0 && at.dense.is_none() {
            return Ok(0.0);
        } else if at.terms.has_isolated_kinks() {
            // A probe could cross one of a median's kinks. Elsewhere each distance bends by its reciprocal.
            let curvature = parts(at.run.work)?.1.current.smooth_value.recip();
            return Ok(if curvature.is_finite() { curvature } else { 0.0 });
        }
        self.spread_length(at);
        at.directions.draw(at.run, at.terms, SHARES[1])?;
        let length = at.step_length()?;
        if !term_probes::gradient_change(at.run, at.terms, Parts { smooth: true, terms: false })? {
            return Ok(0.0);
        }
        let curvature = force_norm(at.run, |run| &run.trial.gradient)? / length;
        Ok(if curvature.is_finite() { curvature } else { 0.0 })
    }

    /// Leaves the norms in the scratch memory. The values of one group share their units.
    fn find_norms(&mut self, at: &mut Problem) -> Flow {
        parts(at.run.work)?.1.scratch.fill(0.0);
        if let Some(dense) = at.dense.as_deref_mut() {
            dense.set_scales(self.length, 1.0);
            dense.row_norms(at.run)?;
        } else if at.terms.row_count() > 0 {
            self.spread_length(at);
            let spread = (at.run.work.space.facts.coordinate_len as f64 / DIRECTIONS as f64).sqrt();
            for _ in 0..DIRECTIONS {
                at.directions.draw(at.run, at.terms, SHARES[0])?;
                let factor = spread / at.step_length()?;
                if factor.is_finite() && term_probes::values(at.run, at.terms)? {
                    let state = parts(at.run.work)?.1;
                    let changes = state.last.values.iter().zip(&state.current.values);
                    for (norm, (after, before)) in state.scratch.iter_mut().zip(changes) {
                        *norm += (factor * (after - before)).powi(2);
                    }
                }
            }
            parts(at.run.work)?.1.scratch.iter_mut().for_each(|norm| *norm = norm.sqrt());
        }
        let state = parts(at.run.work)?.1;
        // A matrix inequality's must wait for what its constants show.
        for term in at
            .terms
            .penalised()
            .filter(|term| !term.set.is_constraint() || term.set.matrices().is_none())
        {
            term.share_units(&mut state.scratch[term.range.clone()], &mut state.kind_scratch);
        }
        Ok(())
    }

    /// Writes how strongly each balanced variable acts on the cost's slope or on the rows.
    pub(super) fn find_strengths(&self, at: &mut Problem, strengths: &mut [f64]) -> Flow {
        strengths.fill(0.0);
        vector::raise_to_magnitude(strengths, 1.0, &parts(at.run.work)?.1.current.smooth_gradient);
        let rows = (at.terms.row_count() as f64).sqrt();
        for _ in 0..DIRECTIONS / 2 {
            if at
                .directions
                .draw_gradient(at.run, at.terms, |_, state, i| self.force / rows / state.norm(i))?
            {
                vector::raise_to_magnitude(strengths, 1.0, at.run.step);
            }
        }
        at.run.evaluator.scaling.multiply(strengths);
        Ok(())
    }

    /// Raises those strengths to how strongly each acts on the cost's curvature.
    pub(super) fn add_curvature_strengths(&self, at: &mut Problem, strengths: &mut [f64]) -> Flow {
        for _ in 0..if at.terms.smooth.is_some() { DIRECTIONS / 2 } else { 0 } {
            self.spread_length(at);
            at.directions.draw(at.run, at.terms, SHARES[1])?;
            if term_probes::gradient_change(at.run, at.terms, Parts { smooth: true, terms: false })?
            {
                let change = &mut at.run.trial.gradient;
                at.run.evaluator.scaling.multiply(change);
                // A curvature goes with the square of the units, and the strengths with the units.
                let root = vector::largest(change).sqrt();
                change.iter_mut().for_each(|change| *change = change.abs().sqrt());
                vector::raise_to_magnitude(strengths, root / SHARES[1], change);
            }
        }
        Ok(())
    }

    fn set_penalties(&mut self, terms: &TermSum, state: &mut TermState, variables: usize) {
        state.stiffness = STIFFNESS * self.force / self.length;
        self.defects.fill(f64::INFINITY);
        for term in terms.penalised() {
            let is_constraint = term.set.is_constraint();
            for group in term.parts() {
                // Where a gradient is near zero, the value shows how steep it must become to matter.
                let (values, norms) =
                    (&state.current.values[group.clone()], &mut state.scratch[group.clone()]);
                if is_constraint {
                    for (k, (norm, &c)) in norms.iter_mut().zip(values).enumerate() {
                        let is_slack = c < 0.0 && !term.set.is_signed(k);
                        *norm = norm.max(
                            c.abs()
                                / self.length
                                / if is_slack || *norm == 0.0 { 1.0 } else { FARTHEST },
                        );
                    }
                    term.set.share_units(norms, &mut state.kind_scratch);
                } else if norms[0] == 0.0 {
                    norms.fill(vector::largest(values) / self.length);
                }
                if !norms.iter().all(|norm| (norm * norm).is_normal()) {
                    norms.fill(1.0);
                }
                for (i, &norm) in group.zip(&*norms) {
                    state.penalties[i] =
                        state.stiffness * f64::from(state.growths[i]) / norm / norm;
                    state.row_sizes[i] = norm * self.length / (variables as f64).sqrt();
                }
            }
        }
    }

    /// Multiplies the penalty of each value whose own defect has not fallen to the share `slow`, or that
    /// has none while the round `is_slow`.
    pub(super) fn grow_each(
        &mut self,
        terms: &TermSum,
        state: &mut TermState,
        [slow, factor]: [f64; 2],
        is_slow: bool,
    ) {
        for term in terms.penalised() {
            for group in term.parts() {
                let [defect, size] = defect_of(term, state, group.clone());
                let last = std::mem::replace(
                    &mut self.defects[group.start - term.range.start + term.rows.start],
                    defect,
                );
                let is_met = defect <= LEAST_DEFECT[usize::from(is_slow)] * size;
                if if defect == 0.0 { is_slow } else { !is_met && defect > slow * last } {
                    grow(state, group, factor);
                }
            }
        }
    }
}

/// That of a group of values, and their size, in the units of the first.
fn defect_of(term: &PlacedTerm, state: &TermState, group: Range<usize>) -> [f64; 2] {
    let (TermPoint { values, weights, .. }, first) = (&state.current, group.start);
    let ratio = |i: usize| (state.penalties[first] / state.penalties[i]).sqrt();
    let change =
        vector::norm_of(group.clone().map(|i| (weights[i] - state.multipliers[i]) * ratio(i)))
            / state.penalties[first];
    let weight = vector::norm_of(group.clone().map(|i| weights[i] * ratio(i)));
    if !term.set.is_constraint() || weight == 0.0 {
        return [change, group.map(|i| state.row_sizes[i] / ratio(i)).fold(0.0, f64::max)];
    } else if group.len() == 1 {
        // Under a weak penalty the change may be lost in the weight's rounding.
        return [values[first].abs(), state.row_sizes[first]];
    }
    let gap = vector::dot(&weights[group.clone()], &values[group.clone()]).abs();
    [change.max(gap / weight), group.map(|i| weights[i].abs() / weight * state.row_sizes[i]).sum()]
}

/// The norm of the kinks' forces, were they orthogonal.
fn kink_force(terms: &TermSum, state: &TermState) -> f64 {
    let kinks = terms
        .penalised()
        .filter(|term| !term.set.is_constraint())
        .flat_map(|term| term.range.clone());
    kinks.map(|i| state.current.weights[i].powi(2) * state.square_norm(i)).sum::<f64>().sqrt()
}

/// Multiplies the penalties of these values.
fn grow(state: &mut TermState, values: Range<usize>, factor: f64) {
    for i in values {
        let factor = factor.min(MOST_GROWTH / f64::from(state.growths[i]));
        (state.penalties[i], state.growths[i]) =
            (factor * state.penalties[i], factor as f32 * state.growths[i]);
    }
}

/// Takes back most of the growth. Stiff penalties allow only short steps along curved constraints, and
/// their rounding hides the weak curvatures of the cost.
pub(super) fn soften(state: &mut TermState) {
    for i in 0..state.penalties.len() {
        grow(state, i..i + 1, (SOFT_GROWTH / f64::from(state.growths[i])).min(1.0));
    }
}

/// Makes up for a length that has changed by this factor.
pub(super) fn keep_stiffness(state: &mut TermState, factor: f64) {
    for i in 0..state.penalties.len() {
        let growth = f64::from(state.growths[i]);
        let kept = (growth * factor).min(KEPT_GROWTH.max(growth)).max(1.0);
        grow(state, i..i + 1, kept / growth);
    }
}

pub(super) fn grow_all(state: &mut TermState, factor: f64) {
    grow(state, 0..state.penalties.len(), factor);
}

/// By the norms in the scratch memory: the distance to the farthest violated constraint, and the
/// geometric mean of the distances at which the values are zero.
fn distances(terms: &TermSum, state: &mut TermState) -> [f64; 2] {
    let (mut farthest, mut sum, mut count) = (0f64, 0.0, 0.0);
    let excess = &mut state.last.values;
    excess.copy_from_slice(&state.current.values);
    terms.take_excess(excess, (&state.scratch, &mut state.kind_scratch));
    for (term, i) in terms.penalised().flat_map(|term| term.range.clone().map(move |i| (term, i))) {
        let distance = state.current.values[i] / state.scratch[i];
        if distance.is_normal() {
            (sum, count) = (sum + distance.abs().ln(), count + 1.0);
            // A matrix's excess is spread by its diagonal, so an entry beside that may have next to no slope.
            if term.set.matrices().is_none() || !term.is_signed(i) {
                farthest = farthest.max(excess[i] / state.scratch[i]);
            }
        }
    }
    [farthest, f64::exp(sum / count)]
}
