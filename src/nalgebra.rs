//! The library on nalgebra's matrices and vectors, of fixed or dynamic size.
//!
//! A point or tangent is one matrix, whose entries by columns are its coordinates: a square matrix
//! for [`Manifold::spd`] or a complex one for [`Manifold::hpd`], a vector for the other built-in
//! manifolds, and the factors' points side by side for a power.
//!
//! ```
//! use broximal::matrix::{self, nalgebra::Matrix2};
//!
//! let covariances = [Matrix2::new(16.0, 0.0, 0.0, 1.0), Matrix2::new(1.0, 0.0, 0.0, 81.0)];
//! let mean = matrix::mean(&broximal::Manifold::spd(2)?, &covariances, None)?;
//! assert!((mean - Matrix2::new(4.0, 0.0, 0.0, 9.0)).norm() < 1e-9);
//! # Ok::<(), broximal::Error>(())
//! ```

/// The release of nalgebra whose types these are.
pub use nalgebra;

use crate::error::{Error, Result, message};
use crate::runtime::memory;
use crate::{
    CustomObjective, Denoising, Manifold, Objective, Outcome, Scatter, ScatterFit, ScatterKind,
    Solver,
};
use nalgebra::allocator::Allocator;
use nalgebra::{
    Complex, DMatrixView, DMatrixViewMut, DefaultAllocator, Dim, Matrix, OMatrix, OVector, Storage,
    U1,
};
use std::marker::PhantomData;

/// `f64` or `Complex<f64>`.
pub trait Number: nalgebra::Scalar + private::Parts {}

impl Number for f64 {}
impl Number for Complex<f64> {}

/// An owned matrix or vector, such as `DMatrix<f64>` or `Matrix3<Complex<f64>>`.
pub trait Point: Clone + private::Entries {}

impl<P: Clone + private::Entries> Point for P {}

mod private {
    pub trait Parts: bytemuck::Pod {}

    impl Parts for f64 {}
    impl Parts for nalgebra::Complex<f64> {}

    pub trait Entries {
        fn size(&self) -> (usize, usize);
        fn entries(&self) -> &[f64];
        fn entries_mut(&mut self) -> &mut [f64];
    }
}

impl<T: Number, R: Dim, C: Dim> private::Entries for OMatrix<T, R, C>
where
    DefaultAllocator: Allocator<R, C>,
{
    fn size(&self) -> (usize, usize) {
        self.shape()
    }

    fn entries(&self) -> &[f64] {
        bytemuck::cast_slice(self.as_slice())
    }

    fn entries_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(self.as_mut_slice())
    }
}

/// A matrix of the same shape as `model`, with what `write` puts in it.
fn like<P: Point>(model: &P, write: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<P> {
    let mut out = model.clone();
    write(out.entries_mut()).map(|()| out)
}

/// The points end to end, as [`Objective::mean`] and [`Objective::set_data`] take them.
pub fn flatten<P: Point>(manifold: &Manifold, points: &[P]) -> Result<Vec<f64>> {
    let mut data =
        memory::reserved(memory::count("count", &[points.len(), manifold.point_len()])?)?;
    for (index, point) in points.iter().enumerate() {
        let ((rows, columns), len) = (point.size(), manifold.point_len());
        if point.entries().len() != len || point.size() != points[0].size() {
            return Err(Error::argument(message![
                ["points", index],
                " is {rows} by {columns}, but each point must have the same shape and {len} real entries"
            ]));
        }
        data.extend_from_slice(point.entries());
    }
    Ok(data)
}

fn estimate(objective: &Objective, p: &mut [f64]) -> Result<()> {
    Solver::new(objective)?.estimate(p)?.require_converged()
}

/// The Fréchet (Karcher) mean, with equal weights if none are given.
///
/// A run that does not converge is an error, here and for the other estimators. For other settings,
/// or the best point of such a run, use [`flatten`] and [`minimise`].
pub fn mean<P: Point>(manifold: &Manifold, points: &[P], weights: Option<&[f64]>) -> Result<P> {
    let objective = Objective::mean(manifold, &flatten(manifold, points)?, weights)?;
    like(&points[0], |p| estimate(&objective, p))
}

/// The geometric median, with equal weights if none are given.
pub fn median<P: Point>(manifold: &Manifold, points: &[P], weights: Option<&[f64]>) -> Result<P> {
    let objective = Objective::median(manifold, &flatten(manifold, points)?, weights)?;
    like(&points[0], |p| estimate(&objective, p))
}

/// The centre of the smallest ball around the points.
pub fn minimax<P: Point>(manifold: &Manifold, points: &[P]) -> Result<P> {
    let objective = Objective::minimax(manifold, &flatten(manifold, points)?)?;
    like(&points[0], |p| estimate(&objective, p))
}

/// Tyler's shape matrix, with determinant 1. The samples are columns, already centred.
pub fn tyler<T: Number, R: Dim, C: Dim, S: Storage<T, R, C>>(
    samples: &Matrix<T, R, C, S>,
) -> Result<OMatrix<T, R, R>>
where
    DefaultAllocator: Allocator<R, R> + Allocator<R>,
{
    Ok(scatter(samples, &Scatter::new(ScatterKind::Tyler))?.0)
}

/// A scatter matrix, the location, and how they were found.
pub type ScatterEstimate<T, R> = (OMatrix<T, R, R>, OVector<T, R>, ScatterFit);

/// A robust estimate of scatter. The samples are columns.
pub fn scatter<T: Number, R: Dim, C: Dim, S: Storage<T, R, C>>(
    samples: &Matrix<T, R, C, S>,
    how: &Scatter,
) -> Result<ScatterEstimate<T, R>>
where
    DefaultAllocator: Allocator<R, R> + Allocator<R>,
{
    let mut data: Vec<T> = memory::reserved(samples.len())?;
    data.extend(samples.iter());
    let (order, is_real) = (samples.shape_generic().0, size_of::<T>() == size_of::<f64>());
    let manifold =
        if is_real { Manifold::spd(order.value()) } else { Manifold::hpd(order.value()) }?;
    let mut matrix = OMatrix::from_element_generic(order, order, T::zeroed());
    let fit = how.estimate(
        &manifold,
        bytemuck::cast_slice(&data),
        bytemuck::cast_slice_mut(matrix.as_mut_slice()),
    )?;
    fit.outcome.require_converged()?;
    let location =
        OVector::from_column_slice_generic(order, U1, bytemuck::cast_slice(&fit.location));
    Ok((matrix, location, fit))
}

/// Denoises an image that holds a point for each cell of the grid.
pub fn denoise<P: Point>(
    manifold: &Manifold,
    image: &[P],
    denoising: &Denoising,
) -> Result<Vec<P>> {
    let mut entries = flatten(manifold, image)?;
    denoising.apply(manifold, &mut entries)?;
    let mut denoised = memory::reserved(image.len())?;
    for (cell, entries) in image.iter().zip(entries.chunks_exact(manifold.point_len())) {
        let mut cell = cell.clone();
        cell.entries_mut().copy_from_slice(entries);
        denoised.push(cell);
    }
    Ok(denoised)
}

/// Minimises from `start`, and returns the best point with the outcome, which says if it converged.
pub fn minimise<P: Point>(solver: &mut Solver, start: &P) -> Result<(P, Outcome)> {
    let mut p = start.clone();
    let outcome = solver.solve(p.entries_mut())?;
    Ok((p, outcome))
}

/// The end of the geodesic that leaves `p` with velocity `v`.
pub fn exp<P: Point>(manifold: &Manifold, p: &P, v: &P) -> Result<P> {
    like(p, |q| manifold.exp(p.entries(), v.entries(), q))
}

/// The velocity at `p` of the geodesic that reaches `q` at time 1.
pub fn log<P: Point>(manifold: &Manifold, p: &P, q: &P) -> Result<P> {
    like(p, |v| manifold.log(p.entries(), q.entries(), v))
}

/// The length of the geodesic from `p` to `q`.
pub fn distance<P: Point>(manifold: &Manifold, p: &P, q: &P) -> Result<f64> {
    manifold.distance(p.entries(), q.entries())
}

/// The inner product of two tangents at `p`.
pub fn inner<P: Point>(manifold: &Manifold, p: &P, u: &P, v: &P) -> Result<f64> {
    manifold.inner(p.entries(), u.entries(), v.entries())
}

/// The parallel transport of `v` along the geodesic from `p` to `q`.
pub fn transport<P: Point>(manifold: &Manifold, p: &P, q: &P, v: &P) -> Result<P> {
    like(v, |out| manifold.transport(p.entries(), q.entries(), v.entries(), out))
}

/// The point at time `t` on the geodesic with `p` at 0 and `q` at 1.
pub fn geodesic<P: Point>(manifold: &Manifold, p: &P, q: &P, t: f64) -> Result<P> {
    like(p, |out| manifold.geodesic(p.entries(), q.entries(), t, out))
}

/// A smooth function of a matrix with this many `rows`. It returns its value, and writes its partial
/// derivatives by the entries. Implement [`CustomObjective`] for anything more.
pub fn objective<F>(manifold: &Manifold, rows: usize, function: F) -> Result<Objective>
where
    F: Fn(DMatrixView<f64>, DMatrixViewMut<f64>) -> f64 + Send + Sync + 'static,
{
    MatrixFunction::objective(manifold, rows, function)
}

/// [`objective`] for a complex matrix. The real and imaginary parts of each partial derivative are
/// those by the two parts of the entry.
pub fn complex_objective<F>(manifold: &Manifold, rows: usize, function: F) -> Result<Objective>
where
    F: Fn(DMatrixView<Complex<f64>>, DMatrixViewMut<Complex<f64>>) -> f64 + Send + Sync + 'static,
{
    MatrixFunction::objective(manifold, rows, function)
}

struct MatrixFunction<T, F> {
    function: F,
    shape: (usize, usize),
    number: PhantomData<fn(T)>,
}

impl<T: Number, F> MatrixFunction<T, F>
where
    F: Fn(DMatrixView<T>, DMatrixViewMut<T>) -> f64 + Send + Sync + 'static,
{
    fn objective(manifold: &Manifold, rows: usize, function: F) -> Result<Objective> {
        let (len, column_len) =
            (manifold.point_len(), rows.saturating_mul(size_of::<T>() / size_of::<f64>()));
        if !len.is_multiple_of(column_len) {
            return Err(Error::argument(message![
                ["rows"],
                " is {rows}, but a point has {len} real entries"
            ]));
        }
        Objective::custom(
            manifold,
            Self { function, shape: (rows, len / column_len), number: PhantomData },
        )
    }
}

impl<T: Number, F> CustomObjective for MatrixFunction<T, F>
where
    F: Fn(DMatrixView<T>, DMatrixViewMut<T>) -> f64 + Send + Sync,
{
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        let (rows, columns) = self.shape;
        Ok((self.function)(
            DMatrixView::from_slice(bytemuck::cast_slice(p), rows, columns),
            DMatrixViewMut::from_slice(bytemuck::cast_slice_mut(g), rows, columns),
        ))
    }

    fn has_euclidean_gradient(&self) -> bool {
        true
    }
}
