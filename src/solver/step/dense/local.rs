//! The problem as it is seen from the current point: its derivatives, limits and units, in coordinates.

use super::basis::Basis;
use super::derivatives::{Axes, Derivatives, LOCAL_SHARE, Shape, goes_by_rows};
use super::subproblem::{Model, Subproblem};
use crate::error::Result;
use crate::linalg::equilibration::{Sweep, equilibrate};
use crate::linalg::vector;
use crate::manifold::factors::{Factor, Units};
use crate::manifold::geometry::Facts;
use crate::manifold::space::Space;
use crate::objective::terms::sum::{TermSum, parts};
use crate::runtime::memory::{self, split_into};
use crate::solver::flow::Flow;
use crate::solver::run::Run;
use std::sync::Arc;

/// A variable's length is at least this share of a typical one's, since it may be zero.
const LEAST_LENGTH: f64 = 1e-2;

/// Variables keep their units if these differ by less than this many bits.
const EVEN_UNITS: f32 = 3.0;

/// In a row's size, a variable counts as at least this share of the largest that rows link it to. A constant
/// that was meant to be zero often holds the rounding of such numbers.
const LEAST_SIZE: f64 = 1e-5;

/// Beyond its constant, only this share of a row's Cartesian parts counts in its size. They may be large only
/// because the origin is far, and unlike the constant they hold no rounding of the caller's.
const SHIFTED_SHARE: f64 = 1e-4;

/// A Hessian that predicts poorly is found again once it has served for one move for each so many variables.
const VARIABLES_PER_MOVE: usize = 6;

pub(super) struct Local {
    terms: Arc<TermSum>,
    pub basis: Basis,
    pub derivatives: Derivatives,
    pub has_jacobian: bool,
    pub has_hessian: bool,
    has_units: bool,
    has_changed_units: bool,
    /// The moves since each was found.
    ages: [usize; 2],
    /// The share of each variable's length that differences span.
    share: f64,
    /// The problem's length, and about how much its value varies over that.
    pub length: f64,
    pub variation: f64,
    /// For each coordinate.
    pub metric: Vec<f64>,
    gradient: Vec<f64>,
    lengths: Vec<f64>,
    limits: [Vec<f64>; 2],
    labels: Vec<usize>,
    temp: Vec<f64>,
    /// For each penalised value.
    shifted: Vec<f64>,
    weights: Vec<f64>,
    penalties: Vec<f64>,
    pub vector: Vec<f64>,
    second_vector: Vec<f64>,
}

/// Each coordinate, with its factor and the entry of a vector that stands for its variable.
fn coordinates(terms: &TermSum) -> impl Iterator<Item = (usize, &Factor, usize)> + Clone {
    terms.factors.iter().flat_map(|factor| {
        let entry = move |k| factor.vector.start + if factor.is_flat() { k } else { 0 };
        factor.coordinates.clone().enumerate().map(move |(k, j)| (j, factor, entry(k)))
    })
}

/// The place of each penalised value among all the values, and among the rows.
fn rows(terms: &TermSum) -> impl Iterator<Item = (usize, usize)> {
    terms.penalised().flat_map(|term| term.range.clone().zip(term.rows.clone()))
}

impl Local {
    /// Its size in doubles, apart from a few vectors.
    pub(super) fn len(facts: &Facts, rows: usize) -> usize {
        let n = facts.coordinate_len;
        (n + 3) * rows + n * n * (1 + usize::from(facts.hosted))
    }

    pub(super) fn new(space: &Space, terms: &Arc<TermSum>) -> Result<Self> {
        let (n, rows) = (space.facts.coordinate_len, terms.row_count());
        Ok(Self {
            terms: terms.clone(),
            basis: Basis::new(space, &terms.factors)?,
            derivatives: Derivatives::new(n, rows)?,
            has_jacobian: false,
            has_hessian: false,
            has_units: false,
            has_changed_units: false,
            ages: [0; 2],
            share: LOCAL_SHARE,
            length: 1.0,
            variation: 1.0,
            metric: memory::zeros(n)?,
            gradient: memory::zeros(n)?,
            lengths: memory::zeros(n)?,
            limits: [memory::zeros(n)?, memory::zeros(n)?],
            labels: memory::zeros(n)?,
            temp: memory::zeros(4 * n + 2)?,
            shifted: memory::zeros(rows)?,
            weights: memory::zeros(rows)?,
            penalties: memory::zeros(rows)?,
            vector: space.new_vector()?,
            second_vector: space.new_vector()?,
        })
    }

    pub(super) fn start(&mut self, shape: Shape) {
        self.basis.clear();
        self.derivatives.start(shape, self.terms.row_count());
        (self.has_jacobian, self.has_hessian, self.share) = (false, false, LOCAL_SHARE);
        self.has_units = false;
    }

    pub(super) fn take_shape(&mut self, shape: Shape) -> bool {
        let was_affine = std::mem::replace(&mut self.derivatives.shape, shape).has_affine_values;
        let n = self.metric.len();
        // Differences are taken again in the new units.
        self.has_jacobian &= self.terms.penalised().all(|term| goes_by_rows(term, n))
            || !self.has_changed_units && was_affine == shape.has_affine_values;
        self.has_units && !(shape.has_linear_cost && self.has_jacobian)
    }

    /// The curvature that matches the problem's scales.
    pub(super) fn curvature(&self) -> f64 {
        self.variation / self.length / self.length
    }

    pub(super) fn model(&self, damping: f64) -> Model<'_> {
        Model {
            terms: &self.terms,
            gradient: &self.gradient,
            hessian: &self.derivatives.hessian,
            jacobian: &self.derivatives.jacobian,
            shifted: &self.shifted,
            weights: &self.weights,
            penalties: &self.penalties,
            damping,
            metric: &self.metric,
            limits: [&self.limits[0], &self.limits[1]],
        }
    }

    /// Brings the basis, the units and the limits up to the current point.
    fn follow(&mut self, run: &mut Run) -> Result<()> {
        let ((space, state), p) = (parts(run.work)?, &run.current.point);
        let is_whole = self.basis.follow(space, p)?;
        let has_grown = self.basis.extend(&state.current.smooth_gradient)?
            | self.basis.extend(&state.current.gradient)?;
        if has_grown || !is_whole {
            (self.has_jacobian, self.has_hessian) = (false, false);
        }
        self.basis.to_coordinates(&state.current.gradient, &mut self.gradient)?;
        let (scaling, typical) =
            (&run.evaluator.scaling, self.length / (self.metric.len() as f64).sqrt());
        let Shape { has_affine_values, has_quadratic_cost, .. } = self.derivatives.shape;
        let least =
            typical * if has_affine_values && has_quadratic_cost { 1.0 } else { LEAST_LENGTH };
        self.terms.factors.sizes(p, &mut self.vector);
        for (j, factor, entry) in coordinates(&self.terms) {
            self.metric[j] = scaling.factor(entry).powi(-2);
            self.lengths[j] = match factor.units {
                Units::Cartesian => self.vector[entry].max(least * scaling.factor(entry)),
                Units::Hosted if scaling.host_adds() => typical,
                _ => self.vector[entry],
            };
        }
        self.vector.fill(f64::NEG_INFINITY);
        self.second_vector.fill(f64::INFINITY);
        if let Some(bounds) = &self.terms.bounds {
            bounds.step_limits(space, p, [&mut self.vector, &mut self.second_vector])?;
        }
        for (j, _, entry) in coordinates(&self.terms) {
            (self.limits[0][j], self.limits[1][j]) =
                (self.vector[entry], self.second_vector[entry]);
        }
        Ok(())
    }

    /// Finds the Jacobian if it is stale, and the Hessian too if it is given the means to make that convex.
    fn find_derivatives(&mut self, run: &mut Run, subproblem: Option<&mut Subproblem>) -> Flow {
        self.follow(run)?;
        if self.has_jacobian && (self.has_hessian || subproblem.is_none()) {
            return Ok(());
        }
        let resolution = self.terms.factors.resolution(&mut run.work.space, &run.current.point)?;
        let share =
            self.share.max(if run.evaluator.scaling.host_adds() { 0.0 } else { resolution.sqrt() });
        let limits = [&self.limits[0][..], &self.limits[1][..]];
        let axes = Axes { basis: &self.basis, lengths: &self.lengths, limits, share };
        if !self.has_jacobian {
            self.derivatives.find_jacobian(run, &self.terms, axes)?;
        }
        if let Some(subproblem) = subproblem.filter(|_| !self.has_hessian) {
            self.derivatives.find_hessian(run, &self.terms, axes)?;
            subproblem.convexify(
                &mut self.derivatives.hessian,
                &self.metric,
                !self.terms.factors.has(Units::Cartesian),
            );
            (self.has_hessian, self.ages[1]) = (true, 0);
        }
        if !std::mem::replace(&mut self.has_jacobian, true) {
            self.ages[0] = 0;
            self.link_coordinates();
        }
        Ok(())
    }

    /// Makes [`Self::model`] the current point's.
    pub(super) fn refresh(&mut self, run: &mut Run, subproblem: &mut Subproblem) -> Flow {
        self.find_derivatives(run, Some(subproblem))?;
        let state = parts(run.work)?.1;
        for term in self.terms.penalised() {
            let counts = f64::from(term.counts_for(state.aim));
            for (value, row) in term.range.clone().zip(term.rows.clone()) {
                self.penalties[row] = counts * state.penalties[value];
                self.shifted[row] = state.cost_weight() * state.multipliers[value]
                    + self.penalties[row] * state.current.values[value];
            }
            self.weights[term.rows.clone()].copy_from_slice(&self.shifted[term.rows.clone()]);
            let tools = (&state.penalties[term.range.clone()], &mut state.kind_scratch[..]);
            term.project(&mut self.weights[term.rows.clone()], tools);
        }
        Ok(())
    }

    /// Adds to the model's values what the last point has beyond their predicted `changes`.
    pub(super) fn correct_values(&mut self, run: &mut Run, changes: &[f64]) -> Result<()> {
        let state = parts(run.work)?.1;
        for (value, row) in rows(&self.terms) {
            let error = state.last.values[value] - state.current.values[value] - changes[row];
            self.shifted[row] += self.penalties[row] * error;
        }
        Ok(())
    }

    /// What the errors in the predicted `changes` of the values cost, at the last point.
    pub(super) fn value_error(&mut self, run: &mut Run, changes: &[f64]) -> Result<f64> {
        let (state, mut cost) = (parts(run.work)?.1, 0.0);
        for (value, row) in rows(&self.terms) {
            let (before, after) = (state.current.values[value], state.last.values[value]);
            let error = (after - before - changes[row]).abs()
                - 1e-12 * (before.abs() + state.row_sizes[value]);
            let matters = state.last.weights[value] != 0.0 || error > 0.25 * after.abs();
            cost += if matters { self.penalties[row] * error.max(0.0).powi(2) } else { 0.0 };
        }
        Ok(cost)
    }

    /// `|w|ᵀ|J||s|`
    pub(super) fn gross_work(&self, step: &[f64]) -> f64 {
        let weighted = self.weights.iter().zip(self.derivatives.rows()).filter(|(w, _)| **w != 0.0);
        weighted
            .map(|(w, row)| row.iter().zip(step).map(|(a, s)| (w * a * s).abs()).sum::<f64>())
            .sum()
    }

    pub(super) fn note_move(&mut self) {
        self.ages = self.ages.map(|age| age + 1);
    }

    /// Takes note that the Hessian has predicted poorly over a step of this `share` of the lengths.
    pub(super) fn doubt_hessian(&mut self, share: f64) {
        // If it was new, its differences spanned too much.
        if self.ages[1] == 0 && share < self.share {
            (self.share, self.has_hessian) = (share, false);
        }
        let is_cheap =
            self.derivatives.uses_host(&self.terms) && self.derivatives.shape.has_affine_values;
        self.has_hessian &=
            !is_cheap && VARIABLES_PER_MOVE * (self.ages[1] + 1) < self.metric.len();
    }

    /// Discards whatever may be why a step of this `share` of the lengths failed. False if nothing is left.
    pub(super) fn renew_after_failure(&mut self, share: f64) -> bool {
        let Shape { has_affine_values, has_quadratic_cost, .. } = self.derivatives.shape;
        // Nothing but a wrong derivative spoils so short a step.
        let is_short = share < 0.1 * self.share;
        if is_short && self.ages[1] == 0 && !(has_affine_values && has_quadratic_cost) {
            (self.share, self.has_jacobian, self.has_hessian) = (share, has_affine_values, false);
            self.derivatives.trusts_host = false;
        }
        self.has_jacobian &= has_affine_values || self.ages[0] == 0;
        self.has_hessian &= has_affine_values && has_quadratic_cost || self.ages[1] == 0;
        !(self.has_jacobian && self.has_hessian)
    }

    /// A step's length as a share of the variables' own.
    pub(super) fn relative_length(&self, step: &[f64]) -> f64 {
        step.iter().zip(&self.lengths).fold(0.0, |most, (s, length)| (s / length).abs().max(most))
    }

    /// Its longest part on a factor that has a unit of length, in that unit.
    pub(super) fn curved_length(&self, run: &Run, step: &[f64]) -> f64 {
        let factors = self.terms.factors.iter().filter(|_| !run.evaluator.scaling.host_adds());
        let length = |factor: &Factor| match (factor.units, &step[factor.coordinates.clone()]) {
            (Units::Cartesian, _) => 0.0,
            (Units::Logarithmic, step) => vector::largest(step),
            (_, step) => vector::norm(step) / factor.unit_length,
        };
        factors.map(length).fold(0.0, f64::max)
    }

    pub(super) fn balance(
        &mut self,
        run: &mut Run,
        subproblem: &mut Subproblem,
        length: f64,
    ) -> Flow {
        self.length = length;
        if run.work.space.facts.hosted || !self.terms.factors.has(Units::Cartesian) {
            return Ok(());
        }
        // The Hessian's differences need units, and then it improves them.
        self.find_derivatives(run, Some(subproblem).filter(|_| self.has_units))?;
        self.has_units = true;
        self.equilibrate(run)
    }

    /// Balances the rows of the Jacobian, the cost's gradient, and the roots of the Hessian's diagonal.
    fn equilibrate(&mut self, run: &mut Run) -> Flow {
        let (n, state) = (self.metric.len(), parts(run.work)?.1);
        let (roots, rest) = self.temp.split_at_mut(n);
        let (exponents, work) = bytemuck::cast_slice_mut::<_, f32>(rest).split_at_mut(n + 1);
        self.basis.to_coordinates(&state.current.smooth_gradient, &mut self.gradient)?;
        for j in 0..n {
            exponents[j] = -0.5 * self.metric[j].log2() as f32;
            roots[j] =
                if self.has_hessian { self.derivatives.hessian[j * n + j].sqrt() } else { 0.0 };
        }
        // The lengths are found again before they are next used.
        coordinates(&self.terms).for_each(|(j, factor, _)| {
            self.lengths[j] = f64::from(factor.units != Units::Cartesian)
        });
        exponents[n] = -self.length.log2() as f32;
        // So are the model's own arrays.
        let (levels, counts) = (&mut self.shifted, &mut self.weights);
        let add_rows = |sweep: &mut Sweep| {
            for term in self.terms.penalised() {
                let jacobian = self.derivatives.jacobian[term.rows.start * n..term.rows.end * n]
                    .chunks_exact(n);
                // The rows of a max or a norm may differ widely in size, and would then mislead a shared fit.
                if term.set.is_separable()
                    || !term.set.is_constraint() && term.set.matrices().is_none()
                {
                    jacobian.for_each(|row| sweep.add(row, 0.0, None));
                    continue;
                }
                // The units of a matrix's rows may rest on its constants, as in a Schur complement.
                let share = f64::from(term.set.matrices().is_some() && term.set.is_constraint());
                let rows = jacobian.zip(&state.current.values[term.range.clone()]).enumerate();
                rows.clone()
                    .for_each(|(i, (row, c))| [levels[i], counts[i]] = sweep.level(row, share * c));
                let groups = levels[..term.rows.len()]
                    .chunks_mut(term.group_size)
                    .zip(counts.chunks(term.group_size));
                groups.for_each(|(levels, counts)| {
                    term.set.share_levels(levels, counts, &mut state.kind_scratch)
                });
                rows.for_each(|(i, (row, c))| sweep.add(row, share * c, Some(levels[i])));
            }
            [&self.gradient[..], &*roots].iter().for_each(|row| sweep.add(row, 0.0, None));
        };
        equilibrate(add_rows, |j| j < n && self.lengths[j] != 0.0, exponents, work);
        let (least, most) =
            exponents[..n].iter().fold((f32::MAX, f32::MIN), |(a, b), &e| (a.min(e), b.max(e)));
        let strength = f64::from(most - least >= EVEN_UNITS);
        for (j, factor, entry) in coordinates(&self.terms) {
            let entries = if factor.is_flat() { entry..entry + 1 } else { factor.vector.clone() };
            self.vector[entries].fill((strength * f64::from(exponents[j])).exp2());
        }
        let revision = run.evaluator.scaling.revision;
        run.evaluator.scaling.impose(|entry| self.vector[entry]);
        self.has_changed_units = run.evaluator.scaling.revision != revision;
        Ok(())
    }

    pub(super) fn row_norms(&mut self, run: &mut Run) -> Flow {
        self.find_derivatives(run, None)?;
        let (n, norms) = (self.metric.len(), &mut parts(run.work)?.1.scratch);
        let [factors, scaled] = split_into(&mut self.temp, [n; 2]);
        factors.iter_mut().zip(&self.metric).for_each(|(factor, m)| *factor = m.sqrt().recip());
        for ((value, _), row) in rows(&self.terms).zip(self.derivatives.rows()) {
            scaled
                .iter_mut()
                .zip(row)
                .zip(&*factors)
                .for_each(|((out, a), factor)| *out = a * factor);
            norms[value] = vector::norm(scaled);
        }
        Ok(())
    }

    /// Labels each coordinate by the least one that a chain of rows links it to.
    fn link_coordinates(&mut self) {
        let (labels, mut sets) = (&mut self.labels, self.metric.len());
        labels.iter_mut().enumerate().for_each(|(j, label)| *label = j);
        for row in self.derivatives.rows() {
            if sets == 1 {
                break;
            }
            let mut linked = (0..row.len()).filter(|&j| row[j] != 0.0);
            let Some(first) = linked.next() else { continue };
            for j in linked {
                let (kept, lost) = (labels[first].min(labels[j]), labels[first].max(labels[j]));
                if kept != lost {
                    labels
                        .iter_mut()
                        .filter(|label| **label == lost)
                        .for_each(|label| *label = kept);
                    sets -= 1;
                }
            }
        }
    }

    pub(super) fn raise_magnitudes(
        &mut self,
        run: &mut Run,
        sizes: &[f64],
        forces: &mut [f64],
    ) -> Flow {
        self.find_derivatives(run, None)?;
        let (n, state) = (self.metric.len(), parts(run.work)?.1);
        let [largest, own_sizes, sums, cartesian] = split_into(&mut self.temp, [n; 4]);
        largest.fill(0.0);
        for (j, _, entry) in coordinates(&self.terms) {
            largest[self.labels[j]] =
                largest[self.labels[j]].max(sizes[entry] * self.metric[j].sqrt());
        }
        for (j, _, entry) in coordinates(&self.terms) {
            own_sizes[j] =
                sizes[entry].max(LEAST_SIZE * largest[self.labels[j]] / self.metric[j].sqrt());
        }
        cartesian.fill(0.0);
        for factor in self.terms.factors.with(Units::Cartesian) {
            cartesian[factor.coordinates.clone()]
                .copy_from_slice(&run.current.point[factor.state.clone()]);
        }
        sums.fill(0.0);
        let magnitudes = largest;
        let values = self
            .terms
            .penalised()
            .flat_map(|term| term.range.clone().map(move |value| (term, value)));
        for ((term, value), row) in values.zip(self.derivatives.rows()) {
            magnitudes.iter_mut().zip(row).for_each(|(out, a)| *out = a.abs());
            let constant = state.current.values[value] - vector::dot(row, cartesian);
            let shifted: f64 = row.iter().zip(&*cartesian).map(|(a, x)| (a * x).abs()).sum();
            // An entry of a matrix need not vanish where the matrix is active.
            let own = term.set.matrices().map_or(0.0, |_| state.current.values[value].abs());
            let excess = (shifted - constant.abs() - own - SHIFTED_SHARE * shifted).max(0.0);
            state.row_sizes[value] = vector::dot(magnitudes, own_sizes) - excess;
            vector::add_scaled(
                sums,
                term.weight_size(&state.current.weights, value).abs(),
                magnitudes,
            );
        }
        for (j, _, entry) in coordinates(&self.terms).filter(|(_, factor, _)| factor.is_flat()) {
            forces[entry] = forces[entry].max(sums[j]);
        }
        Ok(())
    }
}
