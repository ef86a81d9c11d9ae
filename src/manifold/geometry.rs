//! What the solver needs from a manifold.
//!
//! Callers see *coordinates*. Inside, a point is a *state* (its coordinates and whatever is worth
//! caching) and a tangent is a *vector* (in an orthonormal frame on every built-in manifold).

use super::chart::Chart;
use crate::error::{Error, Result};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Euclidean,
    Spd(Matrices),
    Other,
}

/// The sizes and properties of a geometry.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub kind: Kind,
    /// How its points go side by side in the lanes, if it is flat or hyperbolic space.
    pub chart: Option<Chart>,
    pub point_len: usize,
    pub tangent_len: usize,
    pub state_len: usize,
    pub vector_len: usize,
    pub scratch_len: usize,
    /// The orthonormal coordinates of a vector, and the frame at a point that they refer to.
    pub coordinate_len: usize,
    pub frame_len: usize,
    /// A bound on minus the sectional curvature. Zero also means that transport changes no vector.
    pub curvature: Option<f64>,
    /// The inner product of vectors is the dot product.
    pub orthonormal: bool,
    /// States and vectors are the caller's coordinates.
    pub plain: bool,
    /// A host's callbacks are involved, so only the calling thread may work.
    pub hosted: bool,
    pub takes_euclidean_gradients: bool,
    /// Transport comes from a ladder, which is exact only on symmetric spaces.
    pub derives_transport: bool,
    /// How deeply products are nested.
    pub depth: usize,
}

impl Facts {
    /// The facts of flat coordinates, for a geometry to amend.
    pub(crate) fn flat(len: usize) -> Self {
        Self {
            kind: Kind::Other,
            chart: None,
            point_len: len,
            tangent_len: len,
            state_len: len,
            vector_len: len,
            scratch_len: 0,
            coordinate_len: len,
            frame_len: 0,
            curvature: Some(0.0),
            orthonormal: true,
            plain: false,
            hosted: false,
            takes_euclidean_gradients: true,
            derives_transport: false,
            depth: 0,
        }
    }

    /// About how many arithmetic operations a logarithm takes.
    pub(crate) fn work(&self) -> usize {
        match self.kind {
            Kind::Spd(Matrices { order: n, .. }) => (10 * n).saturating_mul(self.point_len + 30),
            _ => 100 + 10 * self.state_len,
        }
    }

    /// About the distance over which curvature begins to matter. It is taken as 1 where unknown.
    pub(crate) fn curvature_radius(&self) -> f64 {
        match self.curvature {
            Some(0.0 | 0.5..=1.0) | None => 1.0,
            Some(curvature) => curvature.sqrt().recip(),
        }
    }

    pub(crate) fn is_flat(&self) -> bool {
        self.curvature == Some(0.0)
    }
}

/// The error of an operation whose result cannot be represented. The solver answers it with a
/// shorter step.
pub(crate) fn out_of_range() -> Error {
    Error::point("the result lies beyond the range of the manifold that doubles can represent")
}

pub(crate) fn finite_or_out_of_range(values: &[f64]) -> Result<()> {
    if vector::all_finite(values) { Ok(()) } else { Err(out_of_range()) }
}

/// A function's first derivatives at a point, and a vector there.
#[derive(Clone, Copy)]
pub(crate) struct Derivatives<'a> {
    pub partials: &'a [f64],
    pub gradient: &'a [f64],
    pub v: &'a [f64],
}

/// A factor of a product.
pub(crate) type Member = (Arc<dyn Geometry>, Facts);

pub(crate) trait Geometry: Send + Sync {
    fn facts(&self) -> Facts;

    /// A product's factors, and how often their list repeats.
    fn factors(&self) -> Option<(&[Member], usize)> {
        None
    }

    /// The coordinates of `v` in an orthonormal basis that serves at every point. Only a built-in
    /// manifold that is no product has one.
    fn pack(&self, v: &[f64], coordinates: &mut [f64]) {
        coordinates.copy_from_slice(v);
    }

    /// Undoes [`Self::pack`].
    fn unpack(&self, coordinates: &[f64], v: &mut [f64]) {
        v.copy_from_slice(coordinates);
    }

    /// Says of each entry of a vector whether it belongs to a factor that is known to be flat.
    fn mark_flat(&self, is_flat: &mut [bool]) {
        is_flat.fill(self.facts().is_flat());
    }

    /// Validates finite coordinates and builds their state.
    fn load_point(&self, coordinates: &[f64], p: &mut [f64], _scratch: &mut [f64]) -> Result<()> {
        p.copy_from_slice(coordinates);
        Ok(())
    }

    fn store_point(&self, p: &[f64], coordinates: &mut [f64]) {
        coordinates.copy_from_slice(&p[..coordinates.len()]);
    }

    /// Validates the finite coordinates of a tangent.
    fn require_tangent(&self, _p: &[f64], _coordinates: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Writes the tangent nearest to any `coordinates`, in the metric of the space around the manifold.
    fn project(&self, _p: &[f64], coordinates: &[f64], tangent: &mut [f64]) {
        tangent.copy_from_slice(coordinates);
    }

    fn load_tangent(&self, _p: &[f64], coordinates: &[f64], v: &mut [f64], _scratch: &mut [f64]) {
        v.copy_from_slice(coordinates);
    }

    fn store_tangent(&self, _p: &[f64], v: &[f64], coordinates: &mut [f64], _scratch: &mut [f64]) {
        coordinates.copy_from_slice(v);
    }

    /// Writes what orthonormal coordinates at `p` refer to.
    fn find_frame(&self, _p: &[f64], _frame: &mut [f64], _scratch: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// Writes the orthonormal coordinates of `v`, which it may overwrite, at a point with its frame.
    fn store_coordinates(
        &self,
        _base: [&[f64]; 2],
        v: &mut [f64],
        coordinates: &mut [f64],
        _scratch: &mut [f64],
    ) -> Result<()> {
        coordinates.copy_from_slice(v);
        Ok(())
    }

    fn load_coordinates(
        &self,
        _frame: &[f64],
        coordinates: &[f64],
        v: &mut [f64],
        _scratch: &mut [f64],
    ) {
        v.copy_from_slice(coordinates);
    }

    /// The Riemannian gradient, from the partial derivatives with respect to the coordinates.
    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()>;

    /// Adds to `out` what the Riemannian Hessian times `v` has beyond the converted Euclidean one,
    /// because geodesics bend in the coordinates.
    fn add_connection_term(
        &self,
        p: &[f64],
        derivatives: Derivatives,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()>;

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()>;

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], scratch: &mut [f64]) -> Result<()>;

    /// About how far rounding its coordinates can move `p`.
    fn resolution(&self, p: &[f64], scratch: &mut [f64]) -> Result<f64>;

    fn inner(&self, _p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        Ok(vector::dot(u, v))
    }

    /// Carries vectors from `p` to `q` in parallel. They start `stride` entries apart.
    fn transport(
        &self,
        _p: &[f64],
        _q: &[f64],
        _vectors: &mut [f64],
        _stride: usize,
        _scratch: &mut [f64],
    ) -> Result<()> {
        Ok(())
    }
}
