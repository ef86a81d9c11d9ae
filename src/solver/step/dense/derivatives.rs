//! The Jacobian of the values and the Hessian of the Lagrangian, in the basis at the current point.

use super::basis::Basis;
use crate::error::Result;
use crate::linalg::vector;
use crate::objective::term_state::Aim;
use crate::objective::terms::placed::PlacedTerm;
use crate::objective::terms::sum::{TermSum, parts};
use crate::runtime::memory;
use crate::solver::flow::Flow;
use crate::solver::run::Run;
use crate::solver::term_probes::{self, Directions, Parts, within};

/// Differences span this share of each variable's length. A function that they find exactly gets the
/// second, which loses fewer digits.
pub(super) const LOCAL_SHARE: f64 = 1e-4;
const WIDE_SHARE: f64 = 0.1;

/// Changes over those two shares show a straight line if they agree to this.
const STRAIGHT: f64 = 1e-7;

/// A change below this share of a value is mostly rounding.
const VISIBLE: f64 = 1e-10;

/// A difference that is lost in rounding, or leaves the domain, is tried again this many times longer
/// or shorter.
const RETRY: f64 = 1e4;
const RETRIES: usize = 4;

/// What probes have shown about the functions. Each claim is dropped once a step contradicts it.
#[derive(Clone, Copy, Default)]
pub(in crate::solver) struct Shape {
    pub has_affine_values: bool,
    pub has_quadratic_cost: bool,
    pub has_linear_cost: bool,
}

/// Whether a `change` in a gradient is only its rounding, in every variable.
pub(super) fn is_rounding(terms: &TermSum, change: &[f64], gradient: &[f64]) -> bool {
    terms.factors.iter().all(|factor| {
        let size = if factor.is_flat() { 1 } else { factor.vector.len() };
        let [change, gradient] =
            [change, gradient].map(|v| v[factor.vector.clone()].chunks(size).map(vector::largest));
        change.zip(gradient).all(|(change, gradient)| change <= VISIBLE * gradient)
    })
}

impl Shape {
    /// Compares the changes over a short and a long step in one direction. `temp` holds a vector.
    pub(in crate::solver) fn find(
        run: &mut Run,
        terms: &TermSum,
        directions: &mut Directions,
        temp: &mut [f64],
    ) -> Flow<Self> {
        const RATIO: f64 = LOCAL_SHARE / WIDE_SHARE;
        let mut shape =
            Self { has_affine_values: true, has_quadratic_cost: true, has_linear_cost: true };
        if terms.row_count() > 0 {
            directions.draw(run, terms, WIDE_SHARE)?;
            shape.has_affine_values = term_probes::values(run, terms)?;
            let state = parts(run.work)?.1;
            vector::set_sum(&mut state.scratch, &state.last.values, -1.0, &state.current.values);
            vector::scale(run.step, RATIO);
            shape.has_affine_values &= term_probes::values(run, terms)?;
            let state = parts(run.work)?.1;
            shape.has_affine_values &=
                terms.penalised().flat_map(|term| term.range.clone()).all(|i| {
                    let (c, predicted) = (state.current.values[i], RATIO * state.scratch[i]);
                    (state.last.values[i] - c - predicted).abs()
                        <= STRAIGHT * (predicted.abs() + STRAIGHT * c.abs())
                });
        }
        if terms.smooth.is_some() {
            let smooth = Parts { smooth: true, terms: false };
            directions.draw(run, terms, WIDE_SHARE)?;
            let is_finite = term_probes::gradient_change(run, terms, smooth)?;
            temp.copy_from_slice(&run.trial.gradient);
            shape.has_linear_cost =
                is_finite && is_rounding(terms, temp, &parts(run.work)?.1.current.smooth_gradient);
            if !shape.has_linear_cost {
                vector::scale(run.step, RATIO);
                let is_finite = is_finite && term_probes::gradient_change(run, terms, smooth)?;
                vector::add_scaled(&mut run.trial.gradient, -RATIO, temp);
                let scaling = &run.evaluator.scaling;
                shape.has_quadratic_cost = is_finite
                    && scaling.norm(&run.trial.gradient) <= STRAIGHT * RATIO * scaling.norm(temp);
            }
        }
        Ok(shape)
    }
}

/// Where differences are taken.
#[derive(Clone, Copy)]
pub(super) struct Axes<'a> {
    pub basis: &'a Basis,
    pub lengths: &'a [f64],
    pub limits: [&'a [f64]; 2],
    /// The share of the lengths, for a function that bends.
    pub share: f64,
}

impl Axes<'_> {
    /// Sets `run.step` along one axis, and returns its length. That is zero if it cannot move.
    fn step_along(&self, run: &mut Run, j: usize, share: f64, temp: &mut [f64]) -> f64 {
        temp.fill(0.0);
        temp[j] = within(share * self.lengths[j], [self.limits[0][j], self.limits[1][j]]);
        self.basis.to_vector(temp, run.step);
        if vector::largest(run.step) > 0.0 { temp[j] } else { 0.0 }
    }
}

/// Whether a term's Jacobian is cheaper by one gradient for each row than by differences.
pub(super) fn goes_by_rows(term: &PlacedTerm, n: usize) -> bool {
    // Rows are exact, and so are worth a few more calls.
    term.rows.len() <= 20 + if term.has_cheap_rows() { 10 * n } else { 2 * n }
}

pub(super) struct Derivatives {
    /// A row for each penalised value.
    pub jacobian: Vec<f64>,
    pub hessian: Vec<f64>,
    pub shape: Shape,
    pub trusts_host: bool,
    steps: Vec<f64>,
    temp: Vec<f64>,
}

impl Derivatives {
    pub(super) fn new(n: usize, rows: usize) -> Result<Self> {
        Ok(Self {
            jacobian: memory::reserved(rows * n)?,
            hessian: memory::reserved(n * n)?,
            shape: Shape::default(),
            trusts_host: true,
            steps: memory::zeros(n)?,
            temp: memory::zeros(n)?,
        })
    }

    /// It first touches the matrices' memory.
    pub(super) fn start(&mut self, shape: Shape, rows: usize) {
        let n = self.temp.len();
        self.jacobian.resize(rows * n, 0.0);
        self.hessian.resize(n * n, 0.0);
        (self.shape, self.trusts_host) = (shape, true);
    }

    pub(super) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.jacobian.chunks_exact(self.temp.len())
    }

    /// A row or a column that cannot be found is left zero.
    pub(super) fn find_jacobian(&mut self, run: &mut Run, terms: &TermSum, axes: Axes) -> Flow {
        let n = self.temp.len();
        self.jacobian.fill(0.0);
        parts(run.work)?.1.last.weights.fill(0.0);
        for (index, term) in
            terms.terms.iter().enumerate().filter(|(_, term)| goes_by_rows(term, n))
        {
            for (value, row) in term.range.clone().zip(term.rows.clone()) {
                run.limits.check_time()?;
                parts(run.work)?.1.last.weights[value] = 1.0;
                let gradient = terms.term_gradient(run.work, index, &run.current.point)?;
                if vector::all_finite(gradient) {
                    axes.basis.to_coordinates(gradient, &mut self.jacobian[row * n..][..n])?;
                }
                // A matrix's weight is shared with its mirror image.
                let written = if term.set.matrices().is_some() {
                    term.range.clone()
                } else {
                    value..value + 1
                };
                parts(run.work)?.1.last.weights[written].fill(0.0);
            }
        }
        let by_columns = terms.penalised().filter(|term| !goes_by_rows(term, n));
        let places = by_columns.flat_map(|term| term.range.clone().zip(term.rows.clone()));
        for j in (0..n).filter(|_| places.clone().next().is_some()) {
            let mut share = if self.shape.has_affine_values { WIDE_SHARE } else { axes.share };
            let mut may_lengthen = terms.factors.iter().all(|factor| factor.is_flat());
            for _ in 0..RETRIES {
                let length = axes.step_along(run, j, share, &mut self.temp);
                if length == 0.0 {
                    break;
                }
                if !term_probes::values(run, terms)? {
                    (share, may_lengthen) = (share / RETRY, false);
                    continue;
                }
                let (state, mut is_visible) = (parts(run.work)?.1, false);
                for (value, row) in places.clone() {
                    let (before, after) = (state.current.values[value], state.last.values[value]);
                    self.jacobian[row * n + j] = (after - before) / length;
                    is_visible |= (after - before).abs() > VISIBLE * before.abs();
                }
                if is_visible || !may_lengthen {
                    break;
                }
                share *= RETRY;
            }
        }
        Ok(())
    }

    /// Whether the smooth part's Hessian comes from its host.
    pub(super) fn uses_host(&self, terms: &TermSum) -> bool {
        self.trusts_host && terms.has_hosted_hessian()
    }

    pub(super) fn find_hessian(&mut self, run: &mut Run, terms: &TermSum, axes: Axes) -> Flow {
        let (n, state) = (self.temp.len(), parts(run.work)?.1);
        let bends = state.aim == Aim::Optimum && !self.shape.has_linear_cost;
        let has_weight =
            |term: &PlacedTerm| vector::largest(&state.current.weights[term.range.clone()]) > 0.0;
        let wanted = Parts {
            smooth: bends && !self.uses_host(terms),
            terms: !self.shape.has_affine_values && terms.penalised().any(has_weight),
        };
        let is_exact = self.shape.has_quadratic_cost && !wanted.terms;
        self.hessian.fill(0.0);
        self.steps.fill(0.0);
        for j in (0..n).filter(|_| wanted.smooth || wanted.terms) {
            let mut share = if is_exact { WIDE_SHARE } else { axes.share };
            for _ in 0..RETRIES {
                let length = axes.step_along(run, j, share, &mut self.temp);
                if length != 0.0 && term_probes::gradient_change(run, terms, wanted)? {
                    let row = &mut self.hessian[j * n..][..n];
                    axes.basis.to_coordinates(&run.trial.gradient, row)?;
                    vector::scale(row, length.recip());
                    self.steps[j] = length.abs();
                    break;
                }
                share /= RETRY;
            }
        }
        self.symmetrise();
        if bends && self.uses_host(terms) {
            self.add_host_hessian(run, terms, axes.basis)?;
        }
        Ok(())
    }

    /// Of an entry's two differences, it believes the one whose own variable's slope changed more, in
    /// terms of the value. A step that a bound kept short shows mostly rounding.
    fn symmetrise(&mut self) {
        let n = self.temp.len();
        for j in 0..n {
            self.temp[j] = self.steps[j] * self.hessian[j * n + j].abs().sqrt();
        }
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let share = self.temp[i] / (self.temp[i] + self.temp[j]);
            let entry = share * self.hessian[i * n + j] + (1.0 - share) * self.hessian[j * n + i];
            // A convex function that is straight in a variable couples it to no other.
            let entry = if self.temp[i] > 0.0 && self.temp[j] > 0.0 { entry } else { 0.0 };
            (self.hessian[i * n + j], self.hessian[j * n + i]) = (entry, entry);
        }
    }

    fn add_host_hessian(&mut self, run: &mut Run, terms: &TermSum, basis: &Basis) -> Flow {
        let n = self.temp.len();
        for j in 0..n {
            run.limits.check_time()?;
            self.temp.fill(0.0);
            self.temp[j] = 1.0;
            basis.to_vector(&self.temp, run.step);
            run.evaluator.counts.hessian_products += 1;
            terms.multiply_by_hessian(
                run.work,
                &run.current.point,
                run.step,
                &mut run.trial.gradient,
            )?;
            if vector::all_finite(&run.trial.gradient) {
                basis.to_coordinates(&run.trial.gradient, &mut self.temp)?;
                for (i, entry) in self.temp.iter().enumerate() {
                    self.hessian[i * n + j] += 0.5 * entry;
                    self.hessian[j * n + i] += 0.5 * entry;
                }
            }
        }
        Ok(())
    }

    /// Writes the Hessian times `step`.
    pub(super) fn multiply(&self, step: &[f64], out: &mut [f64]) {
        out.iter_mut()
            .zip(self.hessian.chunks_exact(step.len()))
            .for_each(|(out, row)| *out = vector::dot(row, step));
    }

    /// The BFGS update, after a `step` for which the Hessian `predicted` another `change` in gradient.
    pub(super) fn update_hessian(&mut self, step: &[f64], predicted: &[f64], change: &[f64]) {
        for (v, sign) in [(predicted, -1.0), (change, 1.0)] {
            let curvature = vector::dot(step, v);
            let terms: f64 = step.iter().zip(v).map(|(s, v)| (s * v).abs()).sum();
            if curvature > STRAIGHT * terms {
                let rows = self.hessian.chunks_exact_mut(step.len());
                rows.zip(v)
                    .for_each(|(row, entry)| vector::add_scaled(row, sign * entry / curvature, v));
            }
        }
    }
}
