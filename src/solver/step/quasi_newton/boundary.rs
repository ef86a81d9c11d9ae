//! The model's minimiser on the boundary of a ball: a secular equation in `2m + 2` dimensions.
//!
//! With `W = [Y S]`, the compact form of BFGS is `B = δI - W M⁻¹ Wᵀ`. The step with multiplier θ
//! is `-(B + θI)⁻¹(g - θc)`, and Woodbury's identity gives that inverse from inner products alone.

use super::pairs::{Metric, Pairs};
use crate::error::Result;
use crate::linalg::{ldl, vector};
use crate::runtime::memory::{self, split_into};

/// Newton's method on the secular equation takes about five.
const SECULAR_ITERATIONS: usize = 50;

/// The relative accuracy of the radius and the multiplier, near what the Gram matrix allows.
const SECULAR_TOLERANCE: f64 = 1e-12;

pub(super) struct Boundary {
    /// Inner products of the stored vectors by their index, kept from one call to the next.
    kept: Vec<f64>,
    stored: usize,
    work: Vec<f64>,
}

/// The problem in coefficients over the changes in gradient, the steps, `g` and `c`.
struct Reduced<'a> {
    gram: &'a [f64],
    factors: &'a mut [f64],
    temp: &'a mut [f64],
    pairs: usize,
    delta: f64,
    shift: f64,
}

impl Reduced<'_> {
    fn size(&self) -> usize {
        2 * self.pairs + 2
    }

    /// Prepares to invert `B + θI`. The steps count as multiplied by δ, like `W` in the papers.
    fn factor(&mut self, theta: f64) {
        let (m, size) = (self.pairs, self.size());
        self.shift = self.delta + theta;
        let ratio = theta / self.delta;
        for i in 0..2 * m {
            let (row, gram) = (&mut self.factors[i * 2 * m..][..=i], &self.gram[i * size..]);
            for (j, entry) in row.iter_mut().enumerate() {
                // The Y-S block keeps its entries from later steps and earlier changes.
                let later_step = i >= m && (j >= m || i - m > j);
                *entry = gram[j] * if later_step { ratio } else { -1.0 };
            }
            if i < m {
                row[i] -= (1.0 + ratio) * gram[m + i];
            }
        }
        ldl::factor(self.factors, 2 * m, self.temp);
    }

    /// `x = (B + θI)⁻¹ x`
    fn invert(&mut self, x: &mut [f64]) {
        let (k, size) = (2 * self.pairs, self.size());
        for (entry, row) in self.temp[..k].iter_mut().zip(self.gram.chunks_exact(size)) {
            *entry = vector::dot(row, x);
        }
        ldl::solve(self.factors, k, &mut self.temp[..k]);
        vector::add_scaled(&mut x[..k], 1.0, &self.temp[..k]);
        vector::scale(x, self.shift.recip());
    }

    fn inner(&self, u: &[f64], v: &[f64]) -> f64 {
        u.iter()
            .zip(self.gram.chunks_exact(self.size()))
            .map(|(u, row)| u * vector::dot(row, v))
            .sum()
    }

    /// Newton's method on `1/‖s - c‖`, which rises to the root from θ = 0. Leaves `s - c` in
    /// `offset`, for the centre `centre_scale * c`.
    fn solve(&mut self, centre_scale: f64, radius: f64, offset: &mut [f64], rate: &mut [f64]) {
        let k = 2 * self.pairs;
        let mut theta = 0.0;
        for _ in 0..SECULAR_ITERATIONS {
            self.factor(theta);
            offset.fill(0.0);
            (offset[k], offset[k + 1]) = (-1.0, theta * centre_scale);
            self.invert(offset);
            offset[k + 1] -= centre_scale;
            let square = self.inner(offset, offset);
            let excess = square.sqrt() / radius - 1.0;
            if excess.is_nan() || excess < SECULAR_TOLERANCE {
                return;
            }
            rate.copy_from_slice(offset);
            self.invert(rate);
            let increase = excess * square / self.inner(offset, rate);
            if increase.is_nan() || increase <= SECULAR_TOLERANCE * theta {
                return;
            }
            theta += increase;
        }
    }
}

impl Boundary {
    pub(super) fn new(capacity: usize) -> Result<Self> {
        let size = 2 * capacity + 2;
        Ok(Self {
            kept: memory::zeros(size * size)?,
            stored: 2 * capacity,
            work: memory::zeros(size * (2 * size + 3))?,
        })
    }

    fn refresh(&mut self, metric: Metric, pairs: &mut Pairs) -> Result<()> {
        let is_changed = |index: usize| pairs.changed >> (index / 2) & 1 == 1;
        for i in 0..2 * pairs.len() {
            for j in (0..=i).filter(|&j| is_changed(i) || is_changed(j)) {
                let product = metric.inner(pairs.vector(i), pairs.vector(j))?;
                (self.kept[i * self.stored + j], self.kept[j * self.stored + i]) =
                    (product, product);
            }
        }
        pairs.changed = 0;
        Ok(())
    }

    /// Writes the step that minimises the model within `radius` of `centre_scale * centre`.
    pub(super) fn step(
        &mut self,
        metric: Metric,
        pairs: &mut Pairs,
        [gradient, centre]: [&[f64]; 2],
        (centre_scale, radius): (f64, f64),
        step: &mut [f64],
    ) -> Result<()> {
        self.refresh(metric, pairs)?;
        let (k, delta) = (2 * pairs.len(), pairs.scale.recip());
        let size = k + 2;
        let [gram, factors, temp, offset, rate] =
            split_into(&mut self.work, [size * size, k * k, size, size, size]);
        let basis = || {
            pairs
                .slots()
                .map(|slot| (2 * slot + 1, 1.0))
                .chain(pairs.slots().map(|slot| (2 * slot, delta)))
        };
        let mut set = |i: usize, j: usize, product: f64| {
            (gram[i * size + j], gram[j * size + i]) = (product, product)
        };
        for (i, (a, factor)) in basis().enumerate() {
            for (j, (b, other_factor)) in basis().take(i + 1).enumerate() {
                set(i, j, factor * self.kept[a * self.stored + b] * other_factor);
            }
            set(i, k, factor * metric.inner(pairs.vector(a), gradient)?);
            set(i, k + 1, factor * metric.inner(pairs.vector(a), centre)?);
        }
        set(k, k, metric.inner(gradient, gradient)?);
        set(k, k + 1, metric.inner(gradient, centre)?);
        set(k + 1, k + 1, metric.inner(centre, centre)?);

        Reduced { gram, factors, temp, pairs: pairs.len(), delta, shift: delta }.solve(
            centre_scale,
            radius,
            offset,
            rate,
        );
        vector::set_scaled(step, offset[k], gradient);
        vector::add_scaled(step, offset[k + 1] + centre_scale, centre);
        for (coefficient, (index, factor)) in offset.iter().zip(basis()) {
            vector::add_scaled(step, coefficient * factor, pairs.vector(index));
        }
        Ok(())
    }
}
