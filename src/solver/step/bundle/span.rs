//! An orthonormal basis for the span of the bundle's slopes.
//!
//! Cuts are held as coordinates in it. A move then transports the basis alone, and the quadratic
//! program never calls a host's inner product.

use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::runtime::memory;

/// What is left of a slope outside the span, relative to its length, when it is only rounding.
const NEGLIGIBLE: f64 = 1e-12;

/// The relative change in a length beyond which a host's inner product or transport is at fault.
const LENGTH_TOLERANCE: f64 = 1e-3;

/// Gram-Schmidt is repeated while it halves a slope's remainder. Twice is nearly always enough.
const ORTHOGONALISATIONS: usize = 4;

pub(super) struct Span {
    vectors: Vec<f64>,
    vector_len: usize,
    pub rank: usize,
    pub max_rank: usize,
}

impl Span {
    pub(super) fn new(vector_len: usize, max_rank: usize) -> Result<Self> {
        Ok(Self { vectors: memory::zeros(max_rank * vector_len)?, vector_len, rank: 0, max_rank })
    }

    fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.vectors.chunks_exact(self.vector_len).take(self.rank)
    }

    pub(super) fn member(&self, index: usize) -> &[f64] {
        &self.vectors[index * self.vector_len..][..self.vector_len]
    }

    /// The relative rounding in a sum over the basis.
    pub(super) fn rounding(&self) -> f64 {
        f64::EPSILON * (1.0 + (self.rank as f64).sqrt())
    }

    /// Whether a new slope might not fit.
    pub(super) fn is_full(&self) -> bool {
        self.rank == self.max_rank && self.max_rank < self.vector_len
    }

    /// Writes the coordinates of the part of `v` that lies in the span.
    pub(super) fn project(
        &self,
        space: &Space,
        p: &[f64],
        v: &[f64],
        coordinates: &mut [f64],
    ) -> Result<()> {
        for (coordinate, member) in coordinates.iter_mut().zip(self.iter()) {
            *coordinate = space.inner(p, member, v)?;
        }
        Ok(())
    }

    pub(super) fn expand(&self, coordinates: &[f64], v: &mut [f64]) {
        v.fill(0.0);
        coordinates
            .iter()
            .zip(self.iter())
            .for_each(|(&coordinate, member)| vector::add_scaled(v, coordinate, member));
    }

    /// Extends the span to hold `v`, which is destroyed, and writes its coordinates. Returns how far
    /// they may be from `v`, or nothing if they do not reproduce it: a callback has returned nonsense.
    pub(super) fn absorb(
        &mut self,
        space: &mut Space,
        p: &[f64],
        v: &mut [f64],
        coordinates: &mut [f64],
    ) -> Result<Option<f64>> {
        coordinates.fill(0.0);
        let length = space.norm(p, v)?;
        let mut rest = length;
        for _ in 0..ORTHOGONALISATIONS {
            for (coordinate, member) in coordinates.iter_mut().zip(self.iter()) {
                let part = space.inner(p, member, v)?;
                vector::add_scaled(v, -part, member);
                *coordinate += part;
            }
            // Rounding can leave the tangent space of an embedded manifold, and have no length.
            let previous = std::mem::replace(&mut rest, space.norm(p, v)?.max(0.0));
            if rest > 0.5 * previous || rest <= NEGLIGIBLE * length {
                break;
            }
        }
        if rest > NEGLIGIBLE * length && self.rank < self.max_rank {
            vector::set_scaled(
                &mut self.vectors[self.rank * self.vector_len..][..self.vector_len],
                rest.recip(),
                v,
            );
            coordinates[self.rank] = std::mem::take(&mut rest);
            self.rank += 1;
        }
        let is_sound = (vector::norm(coordinates) - length).abs() <= LENGTH_TOLERANCE * length;
        Ok(is_sound.then(|| rest + self.rounding() * length))
    }

    /// Carries the basis from `p` to `q`. False if it did not arrive intact.
    pub(super) fn transport(&mut self, space: &mut Space, p: &[f64], q: &[f64]) -> Result<bool> {
        if in_range(space.transport(p, q, &mut self.vectors[..self.rank * self.vector_len]))?
            .is_none()
        {
            return Ok(false);
        }
        if space.facts.hosted {
            for member in self.iter() {
                if !(..LENGTH_TOLERANCE).contains(&(space.inner(q, member, member)? - 1.0).abs()) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Reflects the members from `first` on in the unit `reflector`, given by its coordinates there.
    pub(super) fn reflect(&mut self, first: usize, reflector: &[f64], temp: &mut [f64]) {
        let members = &mut self.vectors[first * self.vector_len..self.rank * self.vector_len];
        temp.fill(0.0);
        for (&weight, member) in reflector.iter().zip(members.chunks_exact(self.vector_len)) {
            vector::add_scaled(temp, weight, member);
        }
        for (&weight, member) in reflector.iter().zip(members.chunks_exact_mut(self.vector_len)) {
            vector::add_scaled(member, -2.0 * weight, temp);
        }
    }
}
