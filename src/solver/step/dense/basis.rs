//! Orthonormal coordinates for the vectors at the current point.
//!
//! A built-in factor has its own. A host's tangents may obey equations that only the host knows, so
//! its basis is made of gradients, grows with them, and is carried from point to point.

use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::factors::{Factor, Factors, Units};
use crate::manifold::space::Space;
use crate::runtime::memory;
use std::sync::Arc;

/// A gradient adds a direction if its part outside the basis is this share of the largest gradient so
/// far. Less could be rounding, which need not be tangent.
const NEW_DIRECTION: f64 = 1e-8;

/// The basis of one host's factor. Its vectors lie end to end.
struct Span {
    vectors: Vec<f64>,
    count: usize,
    largest: f64,
}

impl Span {
    /// Makes the vector in the first free place orthogonal to the others. It joins them if its norm
    /// then exceeds `least`.
    fn take_next(&mut self, factor: &Factor, p: &[f64], least: f64) -> Result<bool> {
        let (len, p) = (factor.vector.len(), &p[factor.state.clone()]);
        let (basis, rest) = self.vectors.split_at_mut(self.count * len);
        let v = &mut rest[..len];
        // The second round removes what rounding left of the first.
        for direction in basis.chunks_exact(len).cycle().take(2 * self.count) {
            vector::add_scaled(v, -factor.geometry.inner(p, direction, v)?, direction);
        }
        let norm = factor.geometry.inner(p, v, v)?.sqrt();
        let is_new = norm > least && norm.is_normal();
        if is_new {
            vector::scale(v, norm.recip());
            self.count += 1;
        }
        Ok(is_new)
    }
}

pub(super) struct Basis {
    factors: Arc<Factors>,
    spans: Vec<Span>,
    /// The point that the spans belong to.
    point: Vec<f64>,
}

impl Basis {
    pub(super) fn new(space: &Space, factors: &Arc<Factors>) -> Result<Self> {
        let mut spans = memory::reserved(factors.with(Units::Hosted).count())?;
        for factor in factors.with(Units::Hosted) {
            let vectors = memory::reserved(factor.vector.len().pow(2))?;
            spans.push(Span { vectors, count: 0, largest: 0.0 });
        }
        Ok(Self { factors: factors.clone(), spans, point: space.new_point()? })
    }

    pub(super) fn clear(&mut self) {
        for (factor, span) in self.factors.with(Units::Hosted).zip(&mut self.spans) {
            span.vectors.resize(factor.vector.len().pow(2), 0.0);
            (span.count, span.largest) = (0, 0.0);
        }
    }

    /// Carries the basis to `p`. False if it has lost a direction on the way.
    pub(super) fn follow(&mut self, space: &mut Space, p: &[f64]) -> Result<bool> {
        let mut is_whole = true;
        for (factor, span) in self.factors.with(Units::Hosted).zip(&mut self.spans) {
            let (len, [from, to]) =
                (factor.vector.len(), [&self.point, p].map(|p| &p[factor.state.clone()]));
            if from == to || span.count == 0 {
                continue;
            }
            let count = std::mem::take(&mut span.count);
            let vectors = &mut span.vectors[..count * len];
            if in_range(factor.geometry.transport(from, to, vectors, len, space.scratch()))?
                .is_some()
            {
                while span.count < count && span.take_next(factor, p, 0.5)? {}
            }
            is_whole &= span.count == count;
        }
        self.point.copy_from_slice(p);
        Ok(is_whole)
    }

    /// Widens the basis to hold a gradient. False if it already did.
    pub(super) fn extend(&mut self, gradient: &[f64]) -> Result<bool> {
        let mut has_grown = false;
        for (factor, span) in self.factors.with(Units::Hosted).zip(&mut self.spans) {
            let len = factor.vector.len();
            if span.count < len && vector::all_finite(gradient) {
                span.largest = span.largest.max(factor.norm(&self.point, gradient)?);
                span.vectors[span.count * len..][..len]
                    .copy_from_slice(&gradient[factor.vector.clone()]);
                has_grown |= span.take_next(factor, &self.point, NEW_DIRECTION * span.largest)?;
            }
        }
        Ok(has_grown)
    }

    pub(super) fn to_coordinates(&self, v: &[f64], coordinates: &mut [f64]) -> Result<()> {
        let mut spans = self.spans.iter();
        for factor in self.factors.iter() {
            let (v, out) =
                (&v[factor.vector.clone()], &mut coordinates[factor.coordinates.clone()]);
            let Some(span) = (factor.units == Units::Hosted).then(|| spans.next()).flatten() else {
                factor.geometry.pack(v, out);
                continue;
            };
            out.fill(0.0);
            for (out, direction) in
                out.iter_mut().zip(span.vectors.chunks_exact(v.len())).take(span.count)
            {
                *out = factor.geometry.inner(&self.point[factor.state.clone()], direction, v)?;
            }
        }
        Ok(())
    }

    pub(super) fn to_vector(&self, coordinates: &[f64], v: &mut [f64]) {
        let mut spans = self.spans.iter();
        for factor in self.factors.iter() {
            let (given, v) =
                (&coordinates[factor.coordinates.clone()], &mut v[factor.vector.clone()]);
            let Some(span) = (factor.units == Units::Hosted).then(|| spans.next()).flatten() else {
                factor.geometry.unpack(given, v);
                continue;
            };
            v.fill(0.0);
            for (&share, direction) in
                given.iter().zip(span.vectors.chunks_exact(v.len())).take(span.count)
            {
                vector::add_scaled(v, share, direction);
            }
        }
    }
}
