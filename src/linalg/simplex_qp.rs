//! An active-set method for `min ½‖Σ wᵢ gᵢ‖² + Σ wᵢ bᵢ` over `w ≥ 0`, where the weights of some
//! columns sum to 1.
//!
//! It factors the columns `(ρ or 0, gᵢ)` themselves. Their Gram matrix would lose half the
//! digits, and near a solution the columns differ only in those.

use super::qr::UpdatedQr;
use super::vector::{add_scaled, dot, norm, scale};
use crate::error::Result;
use crate::runtime::memory;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Unused,
    /// Its weight is one of those that sum to 1.
    Simplex,
    /// Its weight is only nonnegative.
    Cone,
}

pub(crate) struct Columns<'a> {
    /// Column `i` is `entries[i * stride..][..rows]`.
    pub entries: &'a [f64],
    pub stride: usize,
    pub rows: usize,
    pub roles: &'a [Role],
    pub norms: &'a [f64],
    pub linear: &'a [f64],
}

impl Columns<'_> {
    fn get(&self, i: usize) -> &[f64] {
        &self.entries[i * self.stride..][..self.rows]
    }
}

pub(crate) struct SimplexQp {
    /// The last solution, and the start of the next solve.
    pub weights: Vec<f64>,
    active: Vec<usize>,
    qr: UpdatedQr,
    /// The first entry of simplex columns. Zero when the factorisation is out of date.
    rho: f64,
    /// A multiplier, then `Σ wᵢ gᵢ`.
    dual: Vec<f64>,
    column: Vec<f64>,
    target: Vec<f64>,
    temp: Vec<f64>,
}

impl SimplexQp {
    pub(crate) fn new(max_rows: usize, columns: usize) -> Result<Self> {
        let most_active = columns.min(max_rows + 1);
        Ok(Self {
            weights: memory::zeros(columns)?,
            active: memory::reserved(most_active)?,
            qr: UpdatedQr::new(max_rows + 1, most_active)?,
            rho: 0.0,
            dual: memory::zeros(max_rows + 1)?,
            column: memory::zeros(max_rows + 1)?,
            target: memory::zeros(most_active)?,
            temp: memory::zeros(most_active)?,
        })
    }

    /// To be called after a change to a column that has weight.
    pub(crate) fn invalidate(&mut self) {
        self.rho = 0.0;
    }

    pub(crate) fn is_active(&self, i: usize) -> bool {
        self.active.contains(&i)
    }

    /// `Σ wᵢ gᵢ`, accurate relative to its own length rather than the columns'.
    pub(crate) fn combination(&self, rows: usize) -> &[f64] {
        &self.dual[1..=rows]
    }

    fn head(&self, role: Role) -> f64 {
        if role == Role::Simplex { self.rho } else { 0.0 }
    }

    fn activate(&mut self, columns: &Columns, i: usize) -> bool {
        self.column[0] = self.head(columns.roles[i]);
        let column = &mut self.column[..=columns.rows];
        column[1..].copy_from_slice(columns.get(i));
        let independent = self.qr.push(column, &mut self.target);
        if independent {
            self.active.push(i);
        }
        independent
    }

    fn refactor(&mut self, columns: &Columns, rho: f64) {
        self.rho = rho;
        self.qr.clear();
        self.active.clear();
        for i in 0..columns.roles.len() {
            let used = self.weights[i] > 0.0 && columns.roles[i] != Role::Unused;
            if !(used && self.activate(columns, i)) {
                self.weights[i] = 0.0;
            }
        }
    }

    /// Makes the weights feasible and the factorisation current.
    fn prepare(&mut self, columns: &Columns) {
        let simplex = || (0..columns.roles.len()).filter(|&i| columns.roles[i] == Role::Simplex);
        for _ in 0..2 {
            let total: f64 = simplex().map(|i| self.weights[i]).sum();
            if total > 0.0 && total.is_finite() {
                scale(&mut self.weights, total.recip());
            } else {
                self.weights.fill(0.0);
                self.invalidate();
                let by_linear =
                    |&i: &usize, &j: &usize| columns.linear[i].total_cmp(&columns.linear[j]);
                self.weights[simplex().min_by(by_linear).unwrap_or(0)] = 1.0;
            }
            // The first entry must not drown beside any column in use, nor drown the others.
            let mean: f64 = simplex().map(|i| self.weights[i] * columns.norms[i]).sum();
            let in_use = simplex().filter(|&i| self.weights[i] > 0.0);
            let typical = in_use.map(|i| 1e-3 * columns.norms[i]).fold(mean, f64::max);
            let typical = if typical > 0.0 { typical } else { 1.0 };
            if !(self.rho > typical / 8.0 && self.rho < typical * 8.0) {
                self.refactor(columns, typical);
            }
        }
    }

    /// Minimises over the active columns regardless of sign, into `target` and `dual`.
    fn minimise_on_face(&mut self, columns: &Columns) {
        let (k, rows) = (self.active.len(), columns.rows + 1);
        for (target, &i) in self.target.iter_mut().zip(&self.active) {
            *target = -columns.linear[i];
        }
        self.qr.solve_transposed(&mut self.target);
        let (dual, outside) = (&mut self.dual[..rows], &mut self.column[..rows]);
        dual.fill(0.0);
        for j in 0..k {
            add_scaled(dual, self.target[j], self.qr.q_column(j, rows));
        }
        outside.fill(0.0);
        outside[0] = 1.0;
        self.qr.split(outside, &mut self.temp);
        let inside = &self.temp[..k];
        let shift = (dual[0] - self.rho) / dot(inside, inside);
        add_scaled(dual, shift, outside);
        add_scaled(&mut self.target[..k], -shift, inside);
        self.qr.solve(&mut self.target);
    }

    /// Adds up to `limit` times `target` to the weights. Drops the first that reaches zero, and
    /// returns how far it went in that case.
    fn advance(&mut self, limit: f64, rows: usize) -> Option<f64> {
        let moves = || self.active.iter().zip(&self.target);
        let blocker = moves()
            .enumerate()
            .filter(|(_, (_, change))| **change < 0.0)
            .map(|(position, (&i, change))| (position, self.weights[i] / -change))
            .filter(|&(_, length)| length <= limit)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let length = blocker.map_or(limit, |(_, length)| length);
        if length.is_finite() {
            for (&i, change) in self.active.iter().zip(&self.target) {
                self.weights[i] = (self.weights[i] + length * change).max(0.0);
            }
        }
        let (position, length) = blocker?;
        self.weights[self.active.remove(position)] = 0.0;
        self.qr.remove(position, rows + 1);
        Some(length)
    }

    fn most_violated(&self, columns: &Columns) -> Option<usize> {
        let dual_norm = norm(&self.dual[..=columns.rows]);
        let mut worst = (None, 0.0);
        for (i, &role) in columns.roles.iter().enumerate() {
            if role == Role::Unused || self.weights[i] > 0.0 {
                continue;
            }
            let (head, linear) = (self.head(role), columns.linear[i]);
            let slope =
                head * self.dual[0] + dot(columns.get(i), self.combination(columns.rows)) + linear;
            let length = head + columns.norms[i];
            let is_real = -slope > 1e-14 * (length * (dual_norm + 1e-15 * self.rho) + linear.abs());
            if is_real && -slope / length > worst.1 && !self.is_active(i) {
                worst = (Some(i), -slope / length);
            }
        }
        worst.0
    }

    /// Brings in column `i`, in exchange for another if it depends on the active ones.
    fn admit(&mut self, columns: &Columns, i: usize) -> bool {
        for _ in 0..self.target.len() {
            if self.activate(columns, i) {
                return true;
            }
            self.qr.solve(&mut self.target);
            for (change, &j) in self.target.iter_mut().zip(&self.active) {
                // A pivot on rounding would blow the weights up.
                let is_real =
                    change.abs() * (self.rho + columns.norms[j]) > 1e-12 * columns.norms[i];
                *change = if is_real { -*change } else { 0.0 };
            }
            match self.advance(f64::INFINITY, columns.rows) {
                Some(length) => self.weights[i] += length,
                None => break,
            }
        }
        self.invalidate();
        false
    }

    /// Needs at least one simplex column. The weights are feasible even if rounding ends the
    /// search early.
    pub(crate) fn solve(&mut self, columns: &Columns) {
        self.prepare(columns);
        let mut newest = None;
        for _ in 0..50 + 10 * self.target.len() {
            self.minimise_on_face(columns);
            for (target, &i) in self.target.iter_mut().zip(&self.active) {
                *target -= self.weights[i];
            }
            if let Some(length) = self.advance(1.0, columns.rows) {
                if length < 1e-200 && newest.is_some_and(|i| !self.is_active(i)) {
                    break;
                }
                continue;
            }
            newest = self.most_violated(columns);
            match newest {
                None => return,
                Some(i) if self.admit(columns, i) => {
                    self.weights[i] = self.weights[i].max(f64::MIN_POSITIVE);
                    self.prepare(columns);
                }
                Some(_) => break,
            }
        }
        self.prepare(columns);
        self.minimise_on_face(columns);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Optimality conditions, checked directly, on problems with repeated and dependent columns.
    #[test]
    fn random_problems_end_at_a_kkt_point() {
        let mut random = fastrand::Rng::with_seed(1);
        for case in 0..3000 {
            let (rows, count) = (random.usize(1..7), random.usize(1..25));
            let entries: Vec<f64> =
                (0..rows * count).map(|_| f64::from(random.i8(-2..=3))).collect();
            let role = |i: usize| if i % 4 == 3 { Role::Cone } else { Role::Simplex };
            let roles: Vec<Role> = (0..count).map(role).collect();
            let norms: Vec<f64> = entries.chunks(rows).map(norm).collect();
            let mut qp = SimplexQp::new(rows, count).unwrap();
            for size in [1.0, 0.0, 1e-3] {
                let linear: Vec<f64> = (0..count).map(|_| size * random.f64()).collect();
                let columns = Columns {
                    entries: &entries,
                    stride: rows,
                    rows,
                    roles: &roles,
                    norms: &norms,
                    linear: &linear,
                };
                qp.solve(&columns);
                let mut sum = vec![0.0; rows];
                (0..count).for_each(|i| add_scaled(&mut sum, qp.weights[i], columns.get(i)));
                let slope = |i: usize| dot(columns.get(i), &sum) + linear[i];
                let simplex = || (0..count).filter(|&i| roles[i] == Role::Simplex);
                let level = simplex().map(slope).fold(f64::INFINITY, f64::min);
                assert!((simplex().map(|i| qp.weights[i]).sum::<f64>() - 1.0).abs() < 1e-10);
                for (i, &weight) in qp.weights.iter().enumerate() {
                    let excess = slope(i) - if roles[i] == Role::Simplex { level } else { 0.0 };
                    assert!(
                        weight >= 0.0 && excess > -1e-10 && weight * excess < 1e-10,
                        "case {case}"
                    );
                }
            }
        }
    }
}
