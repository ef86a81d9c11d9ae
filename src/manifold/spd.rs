//! Symmetric positive definite matrices with the affine-invariant metric.
//!
//! A state is `P`, then the upper triangular `R` with `P = RᵀR`. The tangent `W` is held whitened,
//! as `R⁻ᵀWR⁻¹`, so the metric is a dot product and no result depends on units.

use super::geometry::{Derivatives, Facts, Geometry, Kind, finite_or_out_of_range, out_of_range};
use super::symmetry;
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::lanes::{Isa, Lanes, Task, view, view_mut};
use crate::linalg::pencil::Pencil;
use crate::linalg::product::{Left, full_product, symmetric_product};
use crate::linalg::{eigen, polar, rows, triangular, vector};
use crate::memory::split_into;
use std::marker::PhantomData;
use std::sync::Arc;

/// The most that the trace of the inverse correlation matrix may be. Beyond it, rounding the
/// entries changes the least eigenvalue by more than a few per cent.
pub(crate) const CONDITION_LIMIT: f64 = 1e14;

/// The range of the diagonal, with room for sums and for the smallest pivot.
pub(crate) const DIAGONAL_RANGE: [f64; 2] = [1e-290, 1e290];

pub(super) fn geometry(order: usize, isa: Isa) -> Arc<dyn Geometry> {
    struct NewSpd(usize);
    impl Task for NewSpd {
        type Output = Arc<dyn Geometry>;

        fn with<L: Lanes>(self) -> Self::Output {
            Arc::new(Spd::<L> { n: self.0, lanes: PhantomData })
        }
    }
    isa.narrow(NewSpd(order))
}

/// The factor `R` in a state.
pub(crate) fn factor_of(state: &[f64]) -> &[f64] {
    &state[state.len() / 2..]
}

pub(crate) fn log_determinant(state: &[f64], order: usize) -> f64 {
    2.0 * factor_of(state).iter().step_by(order + 1).map(|pivot| pivot.ln()).sum::<f64>()
}

/// Scales the matrix in a state to determinant 1.
pub(crate) fn normalise_determinant(state: &mut [f64], order: usize) {
    let root = (-0.5 * log_determinant(state, order) / order as f64).exp();
    vector::scale(state, root);
    vector::scale(&mut state[..order * order], root);
}

pub(crate) fn trace(matrix: &[f64], order: usize) -> f64 {
    matrix.iter().step_by(order + 1).sum()
}

pub(crate) fn add_identity(matrix: &mut [f64], order: usize, factor: f64) {
    matrix.iter_mut().step_by(order + 1).for_each(|entry| *entry += factor);
}

/// `L` has one lane.
struct Spd<L> {
    n: usize,
    lanes: PhantomData<L>,
}

impl<L: Lanes> Spd<L> {
    fn has_diagonal_in_range(&self, p: &[f64]) -> bool {
        let [least, most] = DIAGONAL_RANGE;
        (0..self.n).all(|i| (least..=most).contains(&p[i * self.n + i]))
    }

    /// NaN or infinite if the factorisation broke down.
    fn condition(&self, p: &[f64], scratch: &mut [f64]) -> f64 {
        let n = self.n;
        L::run(
            #[inline(always)]
            || {
                let diagonal = |i: usize| L::splat(p[i * n + i]);
                triangular::invert(view(factor_of(p)), n, diagonal, view_mut(scratch)).sum()
            },
        )
    }

    /// Two matrices, a row and a double row.
    fn split_scratch<'a>(&self, scratch: &'a mut [f64]) -> [&'a mut [L]; 4] {
        split_into(view_mut(scratch), [self.n * self.n, self.n * self.n, self.n, 2 * self.n])
    }

    /// `V = MᵀVM`
    fn congruence(&self, m: &[L], v: &mut [L], temp: &mut [L]) {
        full_product(self.n, Left::Plain(v), m, temp);
        symmetric_product(self.n, Left::Transposed(m), temp, v);
    }
}

impl<L: Lanes> Geometry for Spd<L> {
    fn facts(&self) -> Facts {
        let square = self.n * self.n;
        Facts {
            kind: Kind::Spd { order: self.n },
            state_len: 2 * square,
            scratch_len: Pencil::<L>::len(self.n) + square,
            curvature: Some(if self.n == 1 { 0.0 } else { 0.5 }),
            ..Facts::flat(square)
        }
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let n = self.n;
        symmetry::require(ErrorKind::Point, coordinates, n)?;
        let (matrix, factor) = p.split_at_mut(n * n);
        symmetry::symmetrise(coordinates, n, matrix);
        if matrix.iter().step_by(n + 1).all(|&entry| entry > 0.0)
            && !self.has_diagonal_in_range(matrix)
        {
            return Err(Error::point(
                "a diagonal entry is outside the usable range, 1e-290 to 1e290: change the units",
            ));
        }
        factor.copy_from_slice(matrix);
        L::run(
            #[inline(always)]
            || triangular::cholesky::<L>(view_mut(factor), n),
        );
        if self.condition(p, scratch) <= CONDITION_LIMIT {
            return Ok(());
        }
        Err(Error::point(
            "the matrix is not positive definite, or is singular to working precision (its \
             correlation matrix has a condition number beyond about 1e14). A covariance of too few \
             or dependent samples needs shrinkage: add a small multiple of its diagonal or of I",
        ))
    }

    fn require_tangent(&self, _: &[f64], coordinates: &[f64]) -> Result<()> {
        symmetry::require_within_norm(coordinates, self.n)
    }

    fn load_tangent(&self, p: &[f64], coordinates: &[f64], v: &mut [f64], scratch: &mut [f64]) {
        let (n, whitened) = (self.n, &mut scratch[..v.len()]);
        symmetry::symmetrise(coordinates, n, whitened);
        L::run(
            #[inline(always)]
            || {
                let whitened: &mut [L] = view_mut(whitened);
                for _ in 0..2 {
                    for row in whitened.chunks_exact_mut(n) {
                        triangular::divide(row, 0, (factor_of(p), n), L::splat);
                    }
                    rows::transpose(whitened, n);
                }
            },
        );
        symmetry::symmetrise(whitened, n, v);
    }

    fn store_tangent(&self, p: &[f64], v: &[f64], coordinates: &mut [f64], scratch: &mut [f64]) {
        coordinates.copy_from_slice(v);
        self.congruence(view(factor_of(p)), view_mut(coordinates), view_mut(scratch));
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let [transposed, temp, ..] = self.split_scratch(scratch);
        transposed.copy_from_slice(view(factor_of(p)));
        rows::transpose(transposed, self.n);
        symmetry::symmetrise(partials, self.n, v);
        self.congruence(transposed, view_mut(v), temp);
        Ok(())
    }

    fn add_connection_term(
        &self,
        _: &[f64],
        at: Derivatives,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let [product, symmetric, ..] = self.split_scratch(scratch);
        full_product(self.n, Left::Plain(view(at.v)), view(at.gradient), product);
        symmetry::symmetrise(view(product), self.n, view_mut(symmetric));
        vector::add_scaled(out, 1.0, view(symmetric));
        Ok(())
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (n, size) = (self.n, vector::largest(v));
        finite_or_out_of_range(v)?;
        if size < f64::MIN_POSITIVE {
            q.copy_from_slice(p);
            return Ok(());
        }
        let [root, step, values, work] = self.split_scratch(scratch);
        vector::set_scaled(view_mut(root), size.recip(), v);
        let converged = L::run(
            #[inline(always)]
            || eigen::symmetric(root, n, true, values, work),
        );
        let exponents: &[f64] = view(values);
        let middle = exponents.iter().sum::<f64>() / n as f64;
        for (row, exponent) in root.chunks_exact_mut(n).zip(exponents) {
            vector::scale(view_mut(row), (0.5 * size * (exponent - middle)).exp());
        }
        rows::transpose(root, n);
        L::run(
            #[inline(always)]
            || triangular::factor_of_rows(root, n, step),
        );
        vector::scale(view_mut(step), (0.5 * size * middle).exp());

        let (matrix, factor) = view_mut::<f64, L>(q).split_at_mut(n * n);
        full_product(n, Left::Plain(step), view(factor_of(p)), factor);
        symmetric_product(n, Left::Transposed(factor), factor, matrix);
        let is_usable = converged
            && self.has_diagonal_in_range(q)
            && self.condition(q, scratch) <= CONDITION_LIMIT;
        if is_usable { Ok(()) } else { Err(out_of_range()) }
    }

    fn resolution(&self, p: &[f64], scratch: &mut [f64]) -> Result<f64> {
        // Both the matrix and its factor are rounded.
        Ok(2.0 * f64::EPSILON * self.condition(p, scratch))
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let n = self.n;
        if p[..n * n] == q[..n * n] {
            v.fill(0.0);
            return Ok(());
        }
        L::run(
            #[inline(always)]
            || {
                let mut pencil = Pencil::<L>::new(n, view_mut(scratch));
                pencil.factor.copy_from_slice(view(factor_of(q)));
                if !pencil.decompose(factor_of(p), 0.0, true) {
                    return Err(out_of_range());
                }
                pencil.logarithm(
                    L::splat(1.0),
                    #[inline(always)]
                    |i, j, entry| (v[i * n + j], v[j * n + i]) = (entry.sum(), entry.sum()),
                );
                Ok(())
            },
        )
    }

    /// Between whitened tangents, transport is conjugation by the polar factor of `R_q R_p⁻¹`.
    fn transport(
        &self,
        p: &[f64],
        q: &[f64],
        vectors: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    ) -> Result<()> {
        let n = self.n;
        let (temp, rest) = view_mut::<f64, L>(scratch).split_at_mut(n * n);
        let mut pencil = Pencil::new(n, rest);
        pencil.factor.copy_from_slice(view(factor_of(q)));
        L::run(
            #[inline(always)]
            || pencil.whiten(factor_of(p)),
        );
        if !polar::orthogonalise(pencil.factor, n, [pencil.vectors, temp, pencil.ratios]) {
            return Err(out_of_range());
        }
        rows::transpose(pencil.factor, n);
        for v in vectors.chunks_mut(stride) {
            self.congruence(pencil.factor, view_mut(&mut v[..n * n]), temp);
        }
        Ok(())
    }
}
