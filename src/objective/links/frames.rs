//! Coordinates in which the vectors at different nodes of a network can be compared.
//!
//! The frames depend on the point alone, so transport along a short link changes them little. A
//! built-in manifold has such frames already. A host's vectors are carried to one base point, and
//! written in an orthonormal basis there, so the Newton system is solved without calling the host.

use crate::error::{Result, in_range};

use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::geometry::{Facts, Geometry, Kind};
use crate::manifold::spd::coordinates;
use crate::runtime::memory;

use std::sync::Arc;

pub(crate) struct Frames {
    /// One node's manifold.
    pub geometry: Arc<dyn Geometry>,
    pub facts: Facts,
    /// The state of the base point.
    pub base: Vec<f64>,
}

/// Orthonormal vectors at the base point, end to end. A host's coordinates may be more than its
/// dimensions, so the basis is gathered from the tangents that a run meets.
pub(crate) struct Basis(Vec<f64>);

/// A vector adds to the basis if the part outside is this share of what it was computed from. A much
/// smaller part could be rounding that is not tangent.
const NEW_DIRECTION: f64 = 1e-9;

impl Basis {
    pub(crate) fn new(width: usize) -> Result<Self> {
        memory::reserved(memory::count("tangent_len", &[width, width])?).map(Self)
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

impl Frames {
    pub(crate) fn new(node: &Manifold) -> Result<Self> {
        let base = memory::zeros(node.facts.state_len)?;
        Ok(Self { geometry: node.geometry.clone(), facts: node.facts, base })
    }

    /// The length of a vector. A Hermitian matrix is packed into a triangle.
    pub(crate) fn width(&self) -> usize {
        if matches!(self.facts.kind, Kind::Spd(_)) {
            self.facts.coordinate_len
        } else {
            self.facts.vector_len
        }
    }

    pub(crate) fn pack(&self, v: &[f64], packed: &mut [f64]) {
        match self.facts.kind {
            Kind::Spd(matrices) => coordinates::pack(matrices.order, v, packed),
            _ => packed.copy_from_slice(v),
        }
    }

    pub(crate) fn unpack(&self, packed: &[f64], v: &mut [f64]) {
        match self.facts.kind {
            Kind::Spd(matrices) => coordinates::unpack(matrices.order, packed, v),
            _ => v.copy_from_slice(packed),
        }
    }

    /// Brings a packed vector at `p` into the frames. It was computed from terms of about this
    /// `size`; an infinite one keeps it from extending the basis.
    #[inline]
    pub(crate) fn enter(
        &self,
        p: &[f64],
        v: &mut [f64],
        (basis, size): (&mut Basis, f64),
        scratch: &mut [f64],
    ) -> Result<()> {
        if !self.facts.hosted {
            return Ok(());
        }

        // A host may refuse what is only rounding.
        if in_range(self.carry(p, &self.base, v, scratch))?.is_none() {
            v.fill(0.0);
        }
        if self.facts.orthonormal {
            return Ok(());
        }
        let (width, rest) = (v.len(), &mut scratch[..v.len()]);
        rest.copy_from_slice(v);
        v.fill(0.0);
        for (coordinate, direction) in v.iter_mut().zip(basis.0.chunks_exact(width)) {
            *coordinate = self.inner(&self.base, direction, rest)?;
            vector::add_scaled(rest, -*coordinate, direction);
        }
        let count = basis.0.len() / width;
        if count < width && self.inner(&self.base, rest, rest)?.sqrt() > NEW_DIRECTION * size {
            // What is left after much has cancelled is not yet orthogonal.
            for direction in basis.0.chunks_exact(width) {
                vector::add_scaled(rest, -self.inner(&self.base, direction, rest)?, direction);
            }
            let outside = self.inner(&self.base, rest, rest)?.sqrt();
            if outside > NEW_DIRECTION * size {
                basis.0.extend(rest.iter().map(|entry| entry / outside));
                v[count] = outside;
            }
        }
        Ok(())
    }

    /// Turns a vector in the frames into a packed one at `p`.
    #[inline]
    pub(crate) fn leave(
        &self,
        p: &[f64],
        v: &mut [f64],
        basis: &Basis,
        scratch: &mut [f64],
    ) -> Result<()> {
        if !self.facts.orthonormal {
            let coordinates = &mut scratch[..v.len()];
            coordinates.copy_from_slice(v);
            v.fill(0.0);
            for (&coordinate, direction) in coordinates.iter().zip(basis.0.chunks_exact(v.len())) {
                vector::add_scaled(v, coordinate, direction);
            }
        }
        if self.facts.hosted { self.carry(&self.base, p, v, scratch) } else { Ok(()) }
    }

    fn carry(&self, p: &[f64], q: &[f64], v: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        if self.inner(p, v, v)? <= 0.0 {
            v.fill(0.0);
            return Ok(());
        }
        self.geometry.transport(p, q, v, v.len(), scratch)
    }

    /// The length of a packed vector at `p`. What is left of terms that cancel need not be tangent,
    /// so a host may give it a negative square.
    pub(crate) fn norm(&self, p: &[f64], v: &[f64]) -> Result<f64> {
        if self.facts.orthonormal {
            Ok(vector::norm(v))
        } else {
            Ok(self.inner(p, v, v)?.abs().sqrt())
        }
    }

    /// The inner product of packed vectors at `p`.
    #[inline]
    pub(crate) fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        if self.facts.orthonormal { Ok(vector::dot(u, v)) } else { self.geometry.inner(p, u, v) }
    }
}
