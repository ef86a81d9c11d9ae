//! Minimises the model of the augmented Lagrangian by Newton's method, with no evaluations.
//!
//! The values are linear in the step `s`, but their kinks stay. With `w` the projection of
//! `z + ρJs`, the model's gradient is `g + (B + θM)s + Jᵀ(w - w₀)`. Bounds hold exactly: each search
//! follows the Newton direction as it bends along them.

use crate::error::Result;
use crate::linalg::gram::{Cholesky, Gram};
use crate::linalg::vector;
use crate::objective::terms::sum::TermSum;
use crate::runtime::memory::{self, Aligned, split_into};
use crate::solver::flow::Flow;
use crate::solver::limits::Limits;

/// Newton's method ends once a step promises less than this share of the decrease so far.
/// The second is for matrices, whose every trial costs a decomposition.
const ACCURACY: [f64; 2] = [1e-10, 1e-4];

/// Rounding alone can keep it busy at the bounds.
const FAINT_STEPS: usize = 6;

/// The diagonal is raised by a share of itself that starts at the first, and grows by the second
/// factor while rounding keeps the matrix from being positive definite.
const LEAST_SHIFT: f64 = 1e-15;
const SHIFT_GROWTH: f64 = 30.0;
const SHIFTS: usize = 14;

/// A Hessian that needs more than this first has the diagonal raised where it is weaker, by the second
/// factor, than that of variables that it is coupled to.
const SLIGHT_SHIFT: f64 = 1e-2;
const STRONGER: f64 = 100.0;

/// A search ends once the slope has fallen to this share of the first, likewise.
const FLAT: [f64; 2] = [1e-3, 0.3];
const SEARCH_TRIALS: usize = 50;

/// The model at one point. Its long arrays have an entry for each penalised value.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub terms: &'a TermSum,
    pub gradient: &'a [f64],
    pub hessian: &'a [f64],
    pub jacobian: &'a [f64],
    /// `z` and `w₀`.
    pub shifted: &'a [f64],
    pub weights: &'a [f64],
    /// Zero for a value that does not count.
    pub penalties: &'a [f64],
    /// θ and the diagonal of `M`.
    pub damping: f64,
    pub metric: &'a [f64],
    pub limits: [&'a [f64]; 2],
}

impl Model<'_> {
    fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.jacobian.chunks_exact(self.gradient.len())
    }

    /// Writes `z + ρ(change + t rate)`.
    fn shift(&self, [change, rate]: [&[f64]; 2], t: f64, z: &mut [f64]) {
        let given = self.shifted.iter().zip(self.penalties).zip(change.iter().zip(rate));
        z.iter_mut()
            .zip(given)
            .for_each(|(z, ((z0, rho), (change, rate)))| *z = z0 + rho * (change + t * rate));
    }

    /// Writes `w - w₀` at the same place.
    fn weight_changes(&self, changes: [&[f64]; 2], t: f64, w: &mut [f64], scratch: &mut [f64]) {
        self.shift(changes, t, w);
        for term in self.terms.penalised() {
            term.project(&mut w[term.rows.clone()], (&self.penalties[term.rows.clone()], scratch));
        }
        vector::add_scaled(w, -1.0, self.weights);
    }

    /// Writes `(B + θM)v`.
    fn bend(&self, v: &[f64], out: &mut [f64]) {
        for (j, (out, row)) in out.iter_mut().zip(self.hessian.chunks_exact(v.len())).enumerate() {
            *out = self.damping * self.metric[j] * v[j]
                + if row[j] == 0.0 { 0.0 } else { vector::dot(row, v) };
        }
    }
}

pub(super) struct Subproblem {
    pub step: Vec<f64>,
    /// `Js`
    pub changes: Vec<f64>,
    /// Its steps ran out while the last still gained about as much as the others.
    pub is_creeping: bool,
    /// `(B + θM)s`
    bent_step: Vec<f64>,
    gradient: Vec<f64>,
    /// The Newton direction, and the same two products of it.
    direction: Vec<f64>,
    rates: Vec<f64>,
    bent_direction: Vec<f64>,
    free: Vec<usize>,
    /// `JᵀρDJ`, and the weight that each row has in it.
    gram: Gram,
    row_weights: Vec<f64>,
    /// The rows that have been taken out of it since it was last formed afresh.
    removals: usize,
    cholesky: Cholesky,
    shift: f64,
    has_matrices: bool,
    row_temp: Vec<f64>,
    temp: Vec<f64>,
    kind_scratch: Aligned<f64>,
}

impl Subproblem {
    /// Its size in doubles, apart from a few vectors.
    pub(super) fn len(n: usize, terms: &TermSum) -> usize {
        Gram::len(n)
            + Cholesky::len(n)
            + 4 * terms.row_count()
            + Self::temp_len(n, terms)
            + terms.scratch_len()
    }

    fn temp_len(n: usize, terms: &TermSum) -> usize {
        n * terms.penalised().map(|term| term.set.temp_rows()).max().unwrap_or(1)
    }

    pub(super) fn new(n: usize, terms: &TermSum) -> Result<Self> {
        let rows = terms.row_count();
        Ok(Self {
            step: memory::zeros(n)?,
            changes: memory::zeros(rows)?,
            is_creeping: false,
            bent_step: memory::zeros(n)?,
            gradient: memory::zeros(n)?,
            direction: memory::zeros(n)?,
            rates: memory::zeros(rows)?,
            bent_direction: memory::zeros(n)?,
            free: memory::reserved(n)?,
            gram: Gram::new(n)?,
            row_weights: memory::zeros(rows)?,
            removals: 0,
            cholesky: Cholesky::new(n)?,
            shift: LEAST_SHIFT,
            has_matrices: terms.penalised().any(|term| term.set.matrices().is_some()),
            row_temp: memory::zeros(rows)?,
            temp: memory::zeros(Self::temp_len(n, terms))?,
            kind_scratch: Aligned::zeros(terms.scratch_len())?,
        })
    }

    /// Takes up to `most` Newton steps from zero, but only a few while the decrease is `faint`.
    pub(super) fn solve(
        &mut self,
        model: Model,
        (most, faint): (usize, f64),
        limits: &Limits,
    ) -> Flow {
        for v in [&mut self.step, &mut self.changes, &mut self.bent_step, &mut self.rates] {
            v.fill(0.0);
        }
        (self.removals, self.shift) = (usize::MAX, LEAST_SHIFT);
        self.is_creeping = false;
        let (mut decrease, mut may_release) = (0.0, true);
        for count in 0..most {
            if count >= FAINT_STEPS && decrease <= faint {
                break;
            }
            limits.check_time()?;
            self.find_gradient(model);
            let has_kept = self.choose_free(model, may_release);
            if !self.find_direction(model) {
                break;
            }
            let promise = -vector::dot(&self.gradient, &self.direction);
            if promise.is_nan() || promise <= ACCURACY[usize::from(self.has_matrices)] * decrease {
                if !has_kept {
                    break;
                }
                may_release = true;
                continue;
            }
            let (length, has_bent) = self.search(model, -promise);
            decrease += 0.5 * length * promise;
            self.is_creeping = count + 1 == most && length * promise * most as f64 > decrease;
            may_release = !has_bent;
        }
        Ok(())
    }

    fn find_gradient(&mut self, model: Model) {
        model.weight_changes(
            [&self.changes, &self.rates],
            0.0,
            &mut self.row_temp,
            &mut self.kind_scratch,
        );
        vector::set_sum(&mut self.gradient, model.gradient, 1.0, &self.bent_step);
        for (&change, row) in
            self.row_temp.iter().zip(model.rows()).filter(|(change, _)| **change != 0.0)
        {
            vector::add_scaled(&mut self.gradient, change, row);
        }
    }

    /// Lists the variables that may move. True if one stays on a bound only because none `may_release`.
    fn choose_free(&mut self, model: Model, may_release: bool) -> bool {
        let ([least, most], mut has_kept) = (model.limits, false);
        self.free.clear();
        for (j, (&s, &g)) in self.step.iter().zip(&self.gradient).enumerate() {
            let leaves = g < 0.0 && s < most[j] || g > 0.0 && s > least[j];
            if least[j] < s && s < most[j] || leaves && may_release {
                self.free.push(j);
            } else {
                has_kept |= leaves;
            }
        }
        has_kept
    }

    /// Brings `JᵀρDJ` up to date. Where each row has a weight of its own, only the changes are added.
    fn update_gram(&mut self, model: Model) {
        let n = self.step.len();
        if self.removals > n || model.terms.penalised().any(|term| !term.set.is_separable()) {
            self.gram.clear();
            self.row_weights.fill(0.0);
            self.removals = 0;
        }
        model.shift([&self.changes, &self.rates], 0.0, &mut self.row_temp);
        for term in model.terms.penalised() {
            for first in term.rows.clone().step_by(term.group_size) {
                let group = first..first + term.group_size;
                if model.penalties[first] == 0.0 && !term.set.is_separable() {
                    continue;
                }
                let (z, jacobian) =
                    (&mut self.row_temp[group.clone()], &model.jacobian[first * n..group.end * n]);
                let (temp, penalties) =
                    (&mut self.temp[..n * term.set.temp_rows()], &model.penalties[group]);
                let tools = (penalties, &mut self.kind_scratch[..]);
                term.set.differentiate(z, jacobian, temp, tools, &mut |own, share, row| {
                    let weight = share * penalties[own.unwrap_or(0)];
                    let change = weight
                        - own.map_or(0.0, |i| {
                            std::mem::replace(&mut self.row_weights[first + i], weight)
                        });
                    if change != 0.0 {
                        self.gram.add(change, row);
                        self.removals += usize::from(change < 0.0);
                    }
                });
            }
        }
        self.gram.finish();
    }

    fn factor(&mut self, model: Model) -> bool {
        let n = self.step.len();
        for _ in 0..SHIFTS {
            let entry = |a: usize, b: usize| {
                let (i, j) = (self.free[a], self.free[b]);
                let sum = model.hessian[i * n + j] + self.gram.entry(j, i);
                if i == j {
                    sum * (1.0 + self.shift) + model.damping * model.metric[j]
                } else {
                    sum
                }
            };
            if self.cholesky.factor(self.free.len(), entry) {
                return true;
            }
            // Taking a row out leaves its rounding behind.
            if self.removals > 0 {
                self.removals = usize::MAX;
                self.update_gram(model);
            } else {
                self.shift *= SHIFT_GROWTH;
            }
        }
        false
    }

    /// The Newton direction in the free variables, less any that it would take out through their bound.
    fn find_direction(&mut self, model: Model) -> bool {
        self.update_gram(model);
        let [least, most] = model.limits;
        // Each repetition has fewer free variables.
        loop {
            if !self.factor(model) {
                return false;
            }
            let [compact] = split_into(&mut self.temp, [self.free.len()]);
            compact.iter_mut().zip(&self.free).for_each(|(out, &j)| *out = -self.gradient[j]);
            self.cholesky.solve(compact);
            self.direction.fill(0.0);
            compact.iter().zip(&self.free).for_each(|(&p, &j)| self.direction[j] = p);
            let (count, s, p) = (self.free.len(), &self.step, &self.direction);
            self.free
                .retain(|&j| !(p[j] < 0.0 && s[j] <= least[j] || p[j] > 0.0 && s[j] >= most[j]));
            if self.free.len() == count {
                return vector::all_finite(&self.direction);
            }
        }
    }

    /// Moves to the first minimum along the direction. Returns its length, and whether it met a bound.
    fn search(&mut self, model: Model, mut slope: f64) -> (f64, bool) {
        let (n, [least, most]) = (self.step.len(), model.limits);
        self.rates
            .iter_mut()
            .zip(model.rows())
            .for_each(|(rate, row)| *rate = vector::dot(row, &self.direction));
        model.bend(&self.direction, &mut self.bent_direction);
        let (mut length, mut has_bent) = (0.0, false);
        for _ in 0..=self.free.len() {
            let limit = |j: usize| if self.direction[j] < 0.0 { least[j] } else { most[j] };
            let moving = self.free.iter().filter(|&&j| self.direction[j] != 0.0);
            let nearest =
                moving.map(|&j| ((limit(j) - self.step[j]) / self.direction[j], j, limit(j)));
            let nearest =
                nearest.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|bound| bound.0 <= 1.0 - length);
            let end = nearest.map_or(1.0 - length, |bound| bound.0.max(0.0));
            let t = self.minimise_along(model, slope, end);
            vector::add_scaled(&mut self.step, t, &self.direction);
            vector::add_scaled(&mut self.changes, t, &self.rates);
            vector::add_scaled(&mut self.bent_step, t, &self.bent_direction);
            length += t;
            let Some((_, j, limit)) = nearest.filter(|_| t == end) else { break };
            let stopped = std::mem::take(&mut self.direction[j]);
            (self.step[j], has_bent) = (limit, true);
            self.rates
                .iter_mut()
                .zip(model.rows())
                .for_each(|(rate, row)| *rate -= stopped * row[j]);
            vector::add_scaled(&mut self.bent_direction, -stopped, &model.hessian[j * n..][..n]);
            self.bent_direction[j] -= stopped * model.damping * model.metric[j];
            let slopes = self.smooth_slopes(model);
            slope = self.slope_at(model, slopes, 0.0);
            if slope >= 0.0 {
                break;
            }
        }
        (length, has_bent)
    }

    /// The slope along the direction without the kinks, and its rate of change.
    fn smooth_slopes(&self, model: Model) -> [f64; 2] {
        let along = |v: &[f64]| vector::dot(v, &self.direction);
        [along(model.gradient) + along(&self.bent_step), along(&self.bent_direction)]
    }

    fn slope_at(&mut self, model: Model, [slope, curvature]: [f64; 2], t: f64) -> f64 {
        model.weight_changes(
            [&self.changes, &self.rates],
            t,
            &mut self.row_temp,
            &mut self.kind_scratch,
        );
        slope + t * curvature + vector::dot(&self.row_temp, &self.rates)
    }

    /// The minimiser up to `end`, by false position. It bisects the exponent after each step that did
    /// not halve the bracket, since a stiff kink may lie very near.
    fn minimise_along(&mut self, model: Model, first_slope: f64, end: f64) -> f64 {
        let (slopes, flat) =
            (self.smooth_slopes(model), -FLAT[usize::from(self.has_matrices)] * first_slope);
        let (mut low, mut high) = ((0.0, first_slope), (end, self.slope_at(model, slopes, end)));
        if high.1 <= flat {
            return end;
        }
        let mut bisects = false;
        for _ in 0..SEARCH_TRIALS {
            let width = high.0 - low.0;
            let t = match bisects && low.0 > 0.0 {
                true => f64::sqrt(low.0 * high.0),
                false if bisects => 0.1 * high.0,
                false => low.0 + width * (low.1 / (low.1 - high.1)),
            };
            let slope = self.slope_at(model, slopes, t);
            if slope.abs() <= flat || !(low.0 < t && t < high.0) {
                return t.clamp(low.0, high.0);
            }
            *(if slope < 0.0 { &mut low } else { &mut high }) = (t, slope);
            bisects = !bisects && high.0 - low.0 > 0.5 * width;
        }
        high.0
    }

    /// The decrease that the model without its damping predicts for the step.
    pub(super) fn decrease(&mut self, model: Model) -> f64 {
        model.weight_changes(
            [&self.changes, &self.rates],
            0.0,
            &mut self.row_temp,
            &mut self.kind_scratch,
        );
        // The kinks' part, in a form without cancellation.
        let kinks = (0..self.changes.len()).filter(|&i| self.row_temp[i] != 0.0).map(|i| {
            let (change, outside) = (self.row_temp[i], model.shifted[i] - model.weights[i]);
            change * (self.changes[i] + (outside - 0.5 * change) / model.penalties[i])
        });
        let bending = vector::dot(&self.bent_step, &self.step)
            - model.damping * self.square_length(model.metric);
        -(vector::dot(model.gradient, &self.step) + 0.5 * bending + kinks.sum::<f64>())
    }

    /// Writes the model's weights at the end of the step, at the places that the values have among all.
    pub(super) fn write_weights(&mut self, model: Model, weights: &mut [f64]) {
        for term in model.terms.penalised() {
            let own = &mut weights[term.range.clone()];
            own.iter_mut()
                .zip(term.rows.clone())
                .for_each(|(w, i)| *w = model.shifted[i] + model.penalties[i] * self.changes[i]);
            term.project(own, (&model.penalties[term.rows.clone()], &mut self.kind_scratch));
        }
    }

    /// The slope of that model along the step, at its end.
    pub(super) fn last_slope(&mut self, model: Model) -> f64 {
        self.find_gradient(model);
        vector::dot(&self.gradient, &self.step) - model.damping * self.square_length(model.metric)
    }

    pub(super) fn square_length(&self, metric: &[f64]) -> f64 {
        self.step.iter().zip(metric).map(|(s, m)| s * m * s).sum()
    }

    /// Raises the diagonal of a Hessian just enough to make it positive semidefinite. Variables can be compared
    /// only if each `has_true_units`, which Cartesian ones do not.
    pub(super) fn convexify(&mut self, hessian: &mut [f64], metric: &[f64], has_true_units: bool) {
        let n = metric.len();
        self.free.clear();
        self.free
            .extend((0..n).filter(|j| hessian[j * n..][..n].iter().any(|&entry| entry != 0.0)));
        // A diagonal entry can be too small to measure its row by.
        let scale = &mut self.temp[..n];
        for &i in &self.free {
            let entries = hessian[i * n..][..n].iter().zip(metric);
            let largest = entries.fold(0.0, |most, (entry, m)| (entry.abs() / m.sqrt()).max(most));
            let diagonal = hessian[i * n + i];
            scale[i] = if diagonal > 0.0 { diagonal } else { largest * metric[i].sqrt() };
        }
        let (mut shift, mut has_raised) = (LEAST_SHIFT, !has_true_units);
        for _ in 0..SHIFTS {
            // Then a strong variable's errors outweigh a weak one's curvature, and only the weak should pay.
            if shift > SLIGHT_SHIFT && !std::mem::replace(&mut has_raised, true) {
                for &i in &self.free {
                    let stronger = self
                        .free
                        .iter()
                        .filter(|&&j| scale[j] / metric[j] > STRONGER * scale[i] / metric[i]);
                    let needed: f64 =
                        stronger.map(|&j| 2.0 * hessian[i * n + j].powi(2) / scale[j]).sum();
                    hessian[i * n + i] = hessian[i * n + i].max(needed);
                }
                self.free.iter().for_each(|&i| scale[i] = scale[i].max(hessian[i * n + i]));
            }
            let entry = |a: usize, b: usize| {
                let (i, j) = (self.free[a], self.free[b]);
                hessian[i * n + j] + if i == j { shift * scale[i] } else { 0.0 }
            };
            if self.cholesky.factor(self.free.len(), entry) {
                return self.free.iter().for_each(|&i| hessian[i * n + i] += shift * scale[i]);
            }
            shift *= SHIFT_GROWTH;
        }
        // Only the diagonal can be believed.
        for (k, entry) in hessian.iter_mut().enumerate() {
            *entry = if k % (n + 1) == 0 { entry.abs() } else { 0.0 };
        }
    }
}
