//! A thin QR factorisation whose columns come and go.

use super::vector::{add_scaled, dot, norm, set_scaled};
use crate::error::Result;
use crate::runtime::memory;

/// A column this close to the span of the others, relative to its length, is taken to lie in it.
const DEPENDENT: f64 = 1e-13;

pub(crate) struct UpdatedQr {
    /// Orthonormal columns, `max_rows` apart and zero below the rows in use.
    q: Vec<f64>,
    /// Columns of the triangular factor, `max_columns` apart.
    r: Vec<f64>,
    max_rows: usize,
    max_columns: usize,
    columns: usize,
}

impl UpdatedQr {
    pub(crate) fn new(max_rows: usize, max_columns: usize) -> Result<Self> {
        let (q, r) = (memory::zeros(max_rows * max_columns)?, memory::zeros(max_columns.pow(2))?);
        Ok(Self { q, r, max_rows, max_columns, columns: 0 })
    }

    pub(crate) fn clear(&mut self) {
        self.columns = 0;
    }

    pub(crate) fn q_column(&self, j: usize, rows: usize) -> &[f64] {
        &self.q[j * self.max_rows..][..rows]
    }

    /// Removes from `v` its part in the span, and writes that part's coefficients.
    pub(crate) fn split(&self, v: &mut [f64], coefficients: &mut [f64]) {
        coefficients[..self.columns].fill(0.0);
        // The second sweep makes the remainder orthogonal relative to its own length.
        for _ in 0..2 {
            for (j, coefficient) in coefficients[..self.columns].iter_mut().enumerate() {
                let column = self.q_column(j, v.len());
                let part = dot(column, v);
                add_scaled(v, -part, column);
                *coefficient += part;
            }
        }
    }

    /// Appends `column`, destroying it. If it lies in the span, returns false and leaves its
    /// coefficients in the columns of `Q`.
    pub(crate) fn push(&mut self, column: &mut [f64], coefficients: &mut [f64]) -> bool {
        let (k, length) = (self.columns, norm(column));
        self.split(column, coefficients);
        let rest = norm(column);
        let independent = rest > DEPENDENT * length && k < self.max_columns.min(column.len());
        if independent {
            let (used, unused) =
                self.q[k * self.max_rows..][..self.max_rows].split_at_mut(column.len());
            set_scaled(used, rest.recip(), column);
            unused.fill(0.0);
            let r = &mut self.r[k * self.max_columns..][..=k];
            r[..k].copy_from_slice(&coefficients[..k]);
            r[k] = rest;
            self.columns += 1;
        }
        independent
    }

    pub(crate) fn remove(&mut self, position: usize, rows: usize) {
        let stride = self.max_columns;
        self.r.copy_within((position + 1) * stride..self.columns * stride, position * stride);
        self.columns -= 1;
        for j in position..self.columns {
            let (a, b) = (self.r[j * stride + j], self.r[j * stride + j + 1]);
            let (cos, sin) = (a / a.hypot(b), b / a.hypot(b));
            let turn = |x: f64, y: f64| [cos * x + sin * y, cos * y - sin * x];
            for column in self.r[j * stride..self.columns * stride].chunks_exact_mut(stride) {
                [column[j], column[j + 1]] = turn(column[j], column[j + 1]);
            }
            let (left, right) = self.q[j * self.max_rows..].split_at_mut(self.max_rows);
            for (x, y) in left[..rows].iter_mut().zip(right) {
                [*x, *y] = turn(*x, *y);
            }
        }
    }

    /// `x = R⁻¹ x`
    pub(crate) fn solve(&self, x: &mut [f64]) {
        for j in (0..self.columns).rev() {
            let column = &self.r[j * self.max_columns..][..=j];
            x[j] /= column[j];
            let known = x[j];
            add_scaled(&mut x[..j], -known, &column[..j]);
        }
    }

    /// `x = R⁻ᵀ x`
    pub(crate) fn solve_transposed(&self, x: &mut [f64]) {
        for j in 0..self.columns {
            let column = &self.r[j * self.max_columns..][..=j];
            x[j] = (x[j] - dot(&column[..j], &x[..j])) / column[j];
        }
    }
}
