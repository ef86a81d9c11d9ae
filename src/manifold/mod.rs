//! Hadamard manifolds: the public handle, the `Geometry` trait, and one file per geometry.

mod custom;
mod euclidean;
pub(crate) mod geometry;
mod operations;
pub(crate) mod space;
pub(crate) mod symmetry;

pub use custom::CustomManifold;

use crate::error::{Result, require_nonzero};
use crate::memory;
use crate::spare::Spare;
use geometry::{Facts, Geometry};
use std::sync::Arc;

/// A Hadamard manifold. Clones share it, and any number of threads may use it at once.
#[derive(Clone)]
pub struct Manifold {
    pub(crate) geometry: Arc<dyn Geometry>,
    pub(crate) facts: Facts,
    desk: Arc<Spare<operations::Desk>>,
}

fn size(name: &str, n: usize) -> Result<usize> {
    memory::count(name, &[require_nonzero(name, n)?])
}

impl Manifold {
    fn new(geometry: impl Geometry + 'static) -> Result<Self> {
        let facts = geometry.facts();
        memory::ensure_room(facts.state_len.max(facts.vector_len))?;
        Ok(Self { geometry: Arc::new(geometry), facts, desk: Arc::new(Spare::new(None)) })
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

    /// The number of doubles in a point.
    pub fn point_len(&self) -> usize {
        self.facts.point_len
    }

    /// The number of doubles in a tangent vector.
    pub fn tangent_len(&self) -> usize {
        self.facts.tangent_len
    }
}

impl std::fmt::Debug for Manifold {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Manifold").field("point_len", &self.point_len()).finish_non_exhaustive()
    }
}
