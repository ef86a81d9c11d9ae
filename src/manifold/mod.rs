//! Hadamard manifolds: the public handle, the `Geometry` trait, and one file per geometry.

mod basis;
pub(crate) mod bounds;
pub(crate) mod chart;
pub(crate) mod curvature;
mod custom;
mod euclidean;
pub(crate) mod factors;
pub(crate) mod geometry;
mod holonomy;
mod hyperboloid;
pub(crate) mod metric;
mod operands;
mod operations;
mod poincare;
mod positive;
mod product;
mod scaled;
pub(crate) mod space;
pub(crate) mod spd;
pub(crate) mod symmetry;

pub use custom::CustomManifold;

use crate::error::{Error, Result, message, require_nonzero};
use crate::linalg::lanes::Isa;
use crate::linalg::matrices::Matrices;
use crate::runtime::memory;
use crate::runtime::scratch_cache::ScratchCache;
use geometry::{Facts, Geometry};
use std::sync::Arc;

/// A Hadamard manifold. Clones share it, and any number of threads may use it at once.
#[derive(Clone)]
pub struct Manifold {
    pub(crate) geometry: Arc<dyn Geometry>,
    pub(crate) facts: Facts,
    operands: Arc<ScratchCache<operands::Operands>>,
}

fn size(name: &'static str, n: usize) -> Result<usize> {
    memory::count(name, &[require_nonzero(name, n)?])
}

impl Manifold {
    fn new(geometry: impl Geometry + 'static) -> Result<Self> {
        Self::sharing(Arc::new(geometry))
    }

    fn sharing(geometry: Arc<dyn Geometry>) -> Result<Self> {
        // The choice reads the environment, which a solve must not be the first to do.
        Isa::best();
        let facts = geometry.facts();
        memory::ensure_room(facts.state_len.max(facts.vector_len))?;
        Ok(Self { geometry, facts, operands: Arc::new(ScratchCache::new(None)) })
    }

    /// A host's own manifold.
    pub fn custom(host: impl CustomManifold + 'static) -> Result<Self> {
        size("point_len", host.point_len())?;
        size("tangent_len", host.tangent_len())?;
        Self::new(custom::Custom::new(host))
    }

    /// Euclidean space of dimension `n`.
    pub fn euclidean(n: usize) -> Result<Self> {
        Self::new(euclidean::Euclidean { dimension: size("n", n)? })
    }

    /// Symmetric positive definite matrices of order `n`, with the affine-invariant metric. Points
    /// and tangents are `n * n` doubles.
    pub fn spd(n: usize) -> Result<Self> {
        Self::of_matrices(Matrices { order: n, is_complex: false, isa: Isa::best() })
    }

    /// Hermitian positive definite matrices of order `n`, with the affine-invariant metric. Points
    /// and tangents are `n * n` complex numbers by columns, each its real part and then its imaginary.
    pub fn hpd(n: usize) -> Result<Self> {
        Self::of_matrices(Matrices { order: n, is_complex: true, isa: Isa::best() })
    }

    pub(crate) fn of_matrices(matrices: Matrices) -> Result<Self> {
        memory::count("n", &[size("n", matrices.order)?, matrices.order, matrices.parts()])?;
        Self::sharing(spd::geometry::new(matrices))
    }

    /// Hyperbolic space of dimension `n` as a hyperboloid. Points and tangents are `n + 1` doubles,
    /// time first.
    pub fn hyperboloid(n: usize) -> Result<Self> {
        Self::new(hyperboloid::Hyperboloid { dimension: size("n", n)? })
    }

    /// Hyperbolic space of dimension `n` as the open unit ball.
    pub fn poincare(n: usize) -> Result<Self> {
        Self::new(poincare::Poincare { dimension: size("n", n)? })
    }

    /// Hyperbolic space of curvature `-c`, as the hyperboloid `t² - ‖x‖² = 1/c`.
    pub fn hyperboloid_with_curvature(n: usize, c: f64) -> Result<Self> {
        Self::with_curvature(hyperboloid::Hyperboloid { dimension: size("n", n)? }, c)
    }

    /// Hyperbolic space of curvature `-c`, as the open ball of radius `1/√c`.
    pub fn poincare_with_curvature(n: usize, c: f64) -> Result<Self> {
        Self::with_curvature(poincare::Poincare { dimension: size("n", n)? }, c)
    }

    fn with_curvature(unit: impl Geometry + 'static, c: f64) -> Result<Self> {
        match c {
            1.0 => Self::new(unit),
            1e-100..=1e100 => Self::new(scaled::Scaled::new(unit, c)),
            _ => Err(Error::argument(message![
                ["c"],
                " must be from 1e-100 to 1e100, for the curvature -c, but is {c:?}"
            ])),
        }
    }

    /// Vectors of `n` positive numbers, with the metric `Σ (v/x)²`.
    pub fn positive(n: usize) -> Result<Self> {
        Self::new(positive::Positive { dimension: size("n", n)? })
    }

    /// The product of manifolds. Its points and tangents are theirs, end to end.
    pub fn product(factors: &[Manifold]) -> Result<Self> {
        size("the count of factors", factors.len())?;
        let mut geometries = memory::reserved(factors.len())?;
        geometries.extend(factors.iter().map(|factor| factor.geometry.clone()));
        Self::new(product::ProductSpace::new(&geometries, 1)?)
    }

    /// The product of `count` copies of a manifold.
    pub fn power(factor: &Manifold, count: usize) -> Result<Self> {
        Self::new(product::ProductSpace::new(
            std::slice::from_ref(&factor.geometry),
            size("count", count)?,
        )?)
    }

    /// The number of doubles in a point.
    pub fn point_len(&self) -> usize {
        self.facts.point_len
    }

    /// The number of doubles in a tangent vector.
    pub fn tangent_len(&self) -> usize {
        self.facts.tangent_len
    }

    /// The number of a point's tangent coordinates. It is the dimension, except that a custom
    /// manifold counts with its `tangent_len`, and leaves the extra coordinates at zero.
    pub fn coordinate_len(&self) -> usize {
        self.facts.coordinate_len
    }
}

impl std::fmt::Debug for Manifold {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Manifold").field("point_len", &self.point_len()).finish_non_exhaustive()
    }
}
