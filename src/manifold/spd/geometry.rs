//! The operations on one SPD matrix at a time.

use super::coordinates;
use super::state::{CONDITION_LIMIT, DIAGONAL_RANGE, diagonal, factor_of, matrix_of};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::eigen::Eigen;
use crate::linalg::field::Field;
use crate::linalg::lanes::{Real, view_mut};
use crate::linalg::layout::{Doubles, Pack, enter};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::pencil::Pencil;
use crate::linalg::product::{Product, Sparsity, congruence, gram};
use crate::linalg::{exponential, polar, series, square, triangular, vector};
use crate::manifold::geometry::{
    Derivatives, Facts, Geometry, Kind, finite_or_out_of_range, out_of_range,
};
use crate::manifold::symmetry;
use crate::runtime::memory::split_into;
use std::sync::Arc;

/// Matrices whose pivots differ by more, in their squared relative errors, are beyond a series.
const NEARBY: f64 = 4e-3;

/// The frame of tangent coordinates may be turned by this much. It is unitary to all the digits.
const FRAME_ACCURACY: f64 = 1e-8;

pub(in crate::manifold) fn new(matrices: Matrices) -> Arc<dyn Geometry> {
    struct NewSpd(Matrices);
    impl LayoutTask for NewSpd {
        type Output = Arc<dyn Geometry>;

        fn with<M: Doubles>(self, m: M) -> Self::Output {
            Arc::new(Spd { m, matrices: self.0 })
        }
    }
    matrices.for_one(NewSpd(matrices))
}

/// `M` holds one matrix.
struct Spd<M> {
    m: M,
    matrices: Matrices,
}

impl<M: Doubles> Spd<M> {
    fn has_diagonal_in_range(&self, matrix: &[f64]) -> bool {
        let [least, most] = DIAGONAL_RANGE;
        diagonal(matrix, self.m.order()).all(|entry| (least..=most).contains(&entry))
    }

    fn temporaries<'a>(&self, scratch: &'a mut [f64]) -> [&'a mut [Pack<M>]; 3] {
        split_into(view_mut(scratch), [self.m.len(); 3])
    }

    /// One temporary matrix, and a pencil.
    #[inline(always)]
    fn pencil<'a>(&self, scratch: &'a mut [f64]) -> (&'a mut [Pack<M>], Pencil<'a, M>) {
        let (matrix, rest) = view_mut(scratch).split_at_mut(self.m.len());
        (matrix, Pencil::new(self.m, 1, rest))
    }

    /// NaN or infinite if the factorisation broke down. `r` is the factor of `matrix`.
    fn condition(&self, matrix: &[f64], r: &[Pack<M>], inverse: &mut [Pack<M>]) -> f64 {
        let m = self.m;
        enter!(m, {
            triangular::invert(m, r, inverse);
            let step = (m.order() + 1) * M::Field::PARTS;
            triangular::condition(
                m,
                inverse,
                #[inline(always)]
                |i| M::Real::splat(matrix[i * step].sqrt()),
            )
            .sum()
        })
    }

    /// Writes `R⁻¹` for a state.
    fn invert(&self, p: &[f64], temp: &mut [Pack<M>], inverse: &mut [Pack<M>]) {
        square::load(self.m, factor_of(p), temp);
        triangular::invert(self.m, temp, inverse);
    }

    /// Replaces the near matrix's `R⁻¹` by the far one's logarithm, if the two are close.
    fn log_nearby(&self, pencil: &mut Pencil<M>, matrix: &mut [Pack<M>]) -> bool {
        let (m, Eigen { vectors, temp, .. }) = (self.m, &mut pencil.eigen);
        let pivot = |i: usize| (m.diagonal(pencil.far, i) * m.diagonal(matrix, i)).sum();
        if const { M::LEN == 1 }
            || (0..m.order()).map(|i| (pivot(i) - 1.0).powi(2)).sum::<f64>() > NEARBY
        {
            return false;
        }
        Product::of(m, pencil.far, matrix)
            .with_sparsity(Sparsity::Upper, Sparsity::Upper)
            .write(temp);
        gram(m, temp).write_hermitian(vectors);
        square::add_identity(m, vectors, M::Real::splat(-1.0));
        series::log(m, vectors, matrix, temp)
    }

    /// Replaces the Hermitian `V` by `AᴴVA`.
    fn conjugate(&self, a: &[Pack<M>], v: &mut [f64], [held, temp]: [&mut [Pack<M>]; 2]) {
        square::load(self.m, v, held);
        congruence(self.m, a, held, temp);
        square::store(self.m, held, v);
    }

    /// Replaces the Hermitian `V` by `AVAᴴ`.
    fn conjugate_by_adjoint(&self, a: &[f64], v: &mut [f64], scratch: &mut [f64]) {
        let [adjoint, held, temp] = self.temporaries(scratch);
        square::load(self.m, a, temp);
        square::adjoint(self.m, temp, adjoint);
        self.conjugate(adjoint, v, [held, temp]);
    }
}

impl<M: Doubles> Geometry for Spd<M> {
    fn facts(&self) -> Facts {
        let (m, len) = (self.m, self.m.order().pow(2) * M::Field::PARTS);
        Facts {
            kind: Kind::Spd(self.matrices),
            state_len: 2 * len,
            scratch_len: (Pencil::len(m, 1) + m.len()) * M::NUMBERS,
            coordinate_len: coordinates::len(m.order(), M::Field::PARTS),
            frame_len: len,
            curvature: Some(if m.order() == 1 { 0.0 } else { 0.5 }),
            ..Facts::flat(len)
        }
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (m, n) = (self.m, self.m.order());
        symmetry::require(ErrorKind::Point, coordinates, n)?;
        let (matrix, factor) = p.split_at_mut(coordinates.len());
        symmetry::symmetrise(coordinates, n, matrix);
        if diagonal(matrix, n).all(|entry| entry > 0.0) && !self.has_diagonal_in_range(matrix) {
            return Err(Error::point(
                "a diagonal entry is outside the usable range, 1e-290 to 1e290: change the units",
            ));
        }
        let [r, inverse, _] = self.temporaries(scratch);
        square::load(m, matrix, r);
        triangular::cholesky(m, r);
        square::store(m, r, factor);
        if self.condition(matrix, r, inverse) <= CONDITION_LIMIT {
            return Ok(());
        }
        Err(Error::point(
            "the matrix is not positive definite, or is singular to working precision (its \
             correlation matrix has a condition number beyond about 1e14). A covariance of too few \
             or dependent samples needs shrinkage: add a small multiple of its diagonal or of I",
        ))
    }

    fn require_tangent(&self, _: &[f64], coordinates: &[f64]) -> Result<()> {
        symmetry::require_within_norm(coordinates, self.m.order())
    }

    fn project(&self, _: &[f64], coordinates: &[f64], tangent: &mut [f64]) {
        symmetry::symmetrise(coordinates, self.m.order(), tangent);
    }

    fn load_tangent(&self, p: &[f64], coordinates: &[f64], v: &mut [f64], scratch: &mut [f64]) {
        let [inverse, held, temp] = self.temporaries(scratch);
        self.invert(p, temp, inverse);
        symmetry::symmetrise(coordinates, self.m.order(), v);
        self.conjugate(inverse, v, [held, temp]);
    }

    fn store_tangent(&self, p: &[f64], v: &[f64], coordinates: &mut [f64], scratch: &mut [f64]) {
        let [r, held, temp] = self.temporaries(scratch);
        square::load(self.m, factor_of(p), r);
        coordinates.copy_from_slice(v);
        self.conjugate(r, coordinates, [held, temp]);
    }

    /// The frame is the unitary `O` with `R = O P^(1/2)`, which turns whitening by `R` into whitening
    /// by the Hermitian root.
    fn pack(&self, v: &[f64], packed: &mut [f64]) {
        coordinates::pack(self.m.order(), v, packed);
    }

    fn unpack(&self, packed: &[f64], v: &mut [f64]) {
        coordinates::unpack(self.m.order(), packed, v);
    }

    fn find_frame(&self, p: &[f64], frame: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let (unitary, mut pencil) = self.pencil(scratch);
        square::load(self.m, factor_of(p), unitary);
        if !polar::orthogonalise(self.m, unitary, &mut pencil.eigen, FRAME_ACCURACY) {
            return Err(Error::point(
                "its eigenvalues are too far apart for a square root: change the units",
            ));
        }
        square::store(self.m, unitary, frame);
        Ok(())
    }

    fn store_coordinates(
        &self,
        [_, frame]: [&[f64]; 2],
        v: &mut [f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let [unitary, held, temp] = self.temporaries(scratch);
        square::load(self.m, frame, unitary);
        self.conjugate(unitary, v, [held, temp]);
        coordinates::pack(self.m.order(), v, out);
        Ok(())
    }

    fn load_coordinates(&self, frame: &[f64], given: &[f64], v: &mut [f64], scratch: &mut [f64]) {
        coordinates::unpack(self.m.order(), given, v);
        self.conjugate_by_adjoint(frame, v, scratch);
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        symmetry::symmetrise(partials, self.m.order(), v);
        self.conjugate_by_adjoint(factor_of(p), v, scratch);
        Ok(())
    }

    fn add_connection_term(
        &self,
        _: &[f64],
        at: Derivatives,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (m, [v, gradient, sum]) = (self.m, self.temporaries(scratch));
        for (source, matrix) in [(at.v, &mut *v), (at.gradient, &mut *gradient), (&*out, &mut *sum)]
        {
            square::load(m, source, matrix);
        }
        for (left, right) in [(&*v, &*gradient), (gradient, v)] {
            Product::of(m, left, right).scaled(M::Real::splat(0.5)).lower().add_to(sum);
        }
        square::mirror(m, sum);
        square::store(m, sum, out);
        Ok(())
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        finite_or_out_of_range(v)?;
        if vector::largest(v) < f64::MIN_POSITIVE {
            q.copy_from_slice(p);
            return Ok(());
        }
        let (m, (step, Pencil { far: r, mut eigen, .. })) = (self.m, self.pencil(scratch));
        let mut converged = true;
        square::load(m, v, r);
        if series::exp(m, r, step, eigen.temp) {
            triangular::cholesky(m, step);
        } else {
            eigen.matrix(0).copy_from_slice(r);
            converged = exponential::decompose(m, &mut eigen, 0.0);
            exponential::factor(m, &mut eigen, step);
        }
        square::load(m, factor_of(p), eigen.temp);
        Product::of(m, step, eigen.temp).with_sparsity(Sparsity::Upper, Sparsity::Upper).write(r);
        gram(m, r).write_hermitian(step);

        let (matrix, factor) = q.split_at_mut(v.len());
        square::store(m, step, matrix);
        square::store(m, r, factor);
        let is_usable = converged
            && self.has_diagonal_in_range(matrix)
            && self.condition(matrix, r, step) <= CONDITION_LIMIT;
        if is_usable { Ok(()) } else { Err(out_of_range()) }
    }

    fn resolution(&self, p: &[f64], scratch: &mut [f64]) -> Result<f64> {
        let [r, inverse, _] = self.temporaries(scratch);
        square::load(self.m, factor_of(p), r);
        // Both the matrix and its factor are rounded.
        Ok(2.0 * f64::EPSILON * self.condition(matrix_of(p), r, inverse))
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        if matrix_of(p) == matrix_of(q) {
            v.fill(0.0);
            return Ok(());
        }
        let (m, (matrix, mut pencil)) = (self.m, self.pencil(scratch));
        self.invert(p, pencil.far, matrix);
        square::load(m, factor_of(q), pencil.far);
        if !self.log_nearby(&mut pencil, matrix) {
            pencil.whiten(0, matrix);
            if !pencil.finish(0, 0.0, true) {
                return Err(out_of_range());
            }
            pencil.write_logarithm(M::Real::splat(1.0), matrix);
        }
        square::store(m, matrix, v);
        Ok(())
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
        let (m, (unitary, Pencil { far, mut eigen, .. })) = (self.m, self.pencil(scratch));
        self.invert(p, far, eigen.temp);
        square::load(m, factor_of(q), far);
        Product::of(m, far, eigen.temp)
            .with_sparsity(Sparsity::Upper, Sparsity::Upper)
            .write(unitary);
        if !polar::orthogonalise(m, unitary, &mut eigen, 0.0) {
            return Err(out_of_range());
        }
        square::adjoint(m, unitary, far);
        for v in vectors.chunks_mut(stride) {
            self.conjugate(far, &mut v[..p.len() / 2], [unitary, eigen.temp]);
        }
        Ok(())
    }
}
