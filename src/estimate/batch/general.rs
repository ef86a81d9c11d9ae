//! Batch operations on any manifold, one point at a time.

use super::geometry::{BatchGeometry, ItemResult, MOST_ITEMS, each};
use crate::error::Part;
use crate::manifold::geometry::{Facts, Geometry, Kind, finite_or_out_of_range};
use crate::manifold::{Manifold, metric, space};
use crate::runtime::memory::split_into;
use crate::runtime::threads::or_empty;
use std::sync::Arc;

pub(super) struct General {
    geometry: Arc<dyn Geometry>,
    facts: Facts,
}

impl General {
    pub(super) fn new(manifold: &Manifold) -> Self {
        Self { geometry: manifold.geometry.clone(), facts: manifold.facts }
    }

    /// The geometry's own scratch memory, a state and a vector.
    fn split<'a>(&self, scratch: &'a mut [f64]) -> [&'a mut [f64]; 3] {
        split_into(scratch, [self.facts.scratch_len, self.facts.state_len, self.facts.vector_len])
    }
}

impl BatchGeometry for General {
    fn width(&self) -> usize {
        // Long states would crowd each other out of the cache.
        ((1 << 15) / self.facts.state_len).clamp(1, MOST_ITEMS)
    }

    fn record_len(&self) -> usize {
        self.facts.state_len
    }

    fn scratch_len(&self) -> usize {
        self.facts.scratch_len + 2 * self.facts.state_len + self.facts.vector_len
    }

    fn load(&self, points: &[f64], out: &mut [f64], scratch: &mut [f64]) -> ItemResult {
        let [scratch, temp, _] = self.split(scratch);
        let states = or_empty(out.chunks_exact_mut(temp.len()));
        each(points.chunks_exact(self.facts.point_len).zip(states), |(point, state)| {
            space::load_point(
                &*self.geometry,
                point,
                if state.is_empty() { temp } else { state },
                scratch,
            )
        })
    }

    fn distances(&self, pairs: &[[&[f64]; 2]], out: &mut [f64], scratch: &mut [f64]) -> ItemResult {
        let [scratch, _, v] = self.split(scratch);
        each(pairs.iter().zip(out), |(&pair, out)| {
            *out = metric::distance(&*self.geometry, &self.facts, pair, v, scratch)?;
            finite_or_out_of_range(&[*out])
        })
    }

    fn paired_distances(
        &self,
        [p, q]: [&[f64]; 2],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let Facts { scratch_len, state_len, vector_len, point_len, .. } = self.facts;
        let [scratch, near, far, v] =
            split_into(scratch, [scratch_len, state_len, state_len, vector_len]);
        each(p.chunks_exact(point_len).zip(q.chunks_exact(point_len)).zip(out), |((p, q), out)| {
            // Cartesian points are their own states, and are valid if their distance is finite.
            if self.facts.kind == Kind::Euclidean {
                *out = metric::distance(&*self.geometry, &self.facts, [p, q], v, scratch)?;
                if out.is_finite() {
                    return Ok(());
                }
            }
            for (name, point, state) in [("p", p, &mut *near), ("q", q, &mut *far)] {
                let loaded = space::load_point(&*self.geometry, point, state, scratch);
                loaded.map_err(|error| error.about(Part::Name(name)))?;
            }
            *out = metric::distance(&*self.geometry, &self.facts, [near, far], v, scratch)?;
            finite_or_out_of_range(&[*out])
        })
    }

    fn to_tangent(
        &self,
        [p, frame]: [&[f64]; 2],
        points: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let ([scratch, q, v], p) = (self.split(scratch), &p[..self.facts.state_len]);
        let outputs = out.chunks_exact_mut(self.facts.coordinate_len);
        each(points.chunks_exact(self.facts.point_len).zip(outputs), |(point, out)| {
            self.geometry.load_point(point, q, scratch)?;
            self.geometry.log(p, q, v, scratch)?;
            self.geometry.store_coordinates([p, frame], v, out, scratch)?;
            finite_or_out_of_range(out)
        })
    }

    fn to_points(
        &self,
        [p, frame]: [&[f64]; 2],
        coordinates: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let ([scratch, q, v], p) = (self.split(scratch), &p[..self.facts.state_len]);
        let outputs = out.chunks_exact_mut(self.facts.point_len);
        each(
            coordinates.chunks_exact(self.facts.coordinate_len).zip(outputs),
            |(coordinates, out)| {
                self.geometry.load_coordinates(frame, coordinates, v, scratch);
                self.geometry.exp(p, v, q, scratch)?;
                self.geometry.store_point(q, out);
                Ok(())
            },
        )
    }
}
