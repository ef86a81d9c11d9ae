//! Batch operations on SPD matrices. A record is a state, then `R⁻¹`.

use super::general::General;
use super::geometry::{BatchGeometry, ItemResult, MOST_ITEMS};
use crate::linalg::field::Field;
use crate::linalg::lanes::{Real, view_mut};
use crate::linalg::layout::{Doubles, Pack, enter};
use crate::linalg::matrices::LayoutTask;
use crate::linalg::pencil::Pencil;
use crate::linalg::product::Product;
use crate::linalg::{eigen, exponential, square, triangular};
use crate::manifold::Manifold;
use crate::manifold::spd::batch::{Batch, items};
use crate::manifold::spd::coordinates;
use crate::runtime::memory::split_into;

/// The error allowed in a logarithm. Less costs slower decompositions.
const ACCURACY: f64 = 1e-10;

/// Rounding puts no more than this between equal matrices.
const ROUNDING_DISTANCE: f64 = 1e-4;

pub(super) struct NewGeometry<'a>(pub &'a Manifold);

impl LayoutTask for NewGeometry<'_> {
    type Output = Box<dyn BatchGeometry>;

    fn with<M: Doubles>(self, m: M) -> Self::Output {
        Box::new(Batches { m, slots: eigen::most_slots(m), general: General::new(self.0) })
    }
}

/// A pencil, a batch, and two matrices.
type Memory<'a, M> = (Pencil<'a, M>, Batch<'a, M>, [&'a mut [Pack<M>]; 2]);

struct Batches<M> {
    m: M,
    slots: usize,
    /// It has the last word on doubtful items, and finds which one is at fault.
    general: General,
}

impl<M: Doubles> Batches<M> {
    /// The doubles of a matrix.
    #[inline(always)]
    fn len(&self) -> usize {
        self.m.order().pow(2) * M::Field::PARTS
    }

    #[inline(always)]
    fn coordinate_len(&self) -> usize {
        coordinates::len(self.m.order(), M::Field::PARTS)
    }

    #[inline(always)]
    fn split<'a>(&self, scratch: &'a mut [f64]) -> Memory<'a, M> {
        let (m, slots) = (self.m, if M::MATRICES > 1 { 1 } else { self.slots });
        let [pencil, batch, a, b] =
            split_into(view_mut(scratch), [Pencil::len(m, slots), Batch::len(m), m.len(), m.len()]);
        (Pencil::new(m, slots, pencil), Batch::new(m, batch), [a, b])
    }
}

impl<M: Doubles> BatchGeometry for Batches<M> {
    fn width(&self) -> usize {
        self.slots * M::MATRICES
    }

    fn record_len(&self) -> usize {
        3 * self.len()
    }

    fn scratch_len(&self) -> usize {
        let m = self.m;
        ((Pencil::len(m, self.slots) + Batch::len(m) + 2 * m.len()) * M::NUMBERS)
            .max(self.general.scratch_len())
    }

    fn load(&self, points: &[f64], out: &mut [f64], scratch: &mut [f64]) -> ItemResult {
        let (m, len, count) = (self.m, self.len(), points.len() / self.len());
        let (stride, mut is_valid) = (out.len() / count, true);
        enter!(m, {
            let (_, mut batch, [full, _]) = self.split(scratch);
            for first in (0..count).step_by(M::MATRICES) {
                is_valid &= batch.load(items(points, len, first));
                if stride > 0 {
                    batch.store(full, stride, &mut out[first * stride..]);
                }
            }
        });
        if is_valid { Ok(()) } else { self.general.load(points, &mut [], scratch) }
    }

    fn distances(&self, pairs: &[[&[f64]; 2]], out: &mut [f64], scratch: &mut [f64]) -> ItemResult {
        let (m, len) = (self.m, self.len());
        let is_found = enter!(m, {
            let (mut pencil, _, [near, _]) = self.split(scratch);
            for (slot, pairs) in pairs.chunks(M::MATRICES).enumerate() {
                let pair = |lane: usize| pairs[lane.min(pairs.len() - 1)];
                square::gather(m, |lane| &pair(lane)[0][len..], pencil.far);
                square::gather(m, |lane| &pair(lane)[1][2 * len..], near);
                pencil.whiten(slot, near);
            }
            pencil.eigen.solve_together(pairs.len().div_ceil(M::MATRICES));
            for (slot, out) in out.chunks_mut(M::MATRICES).enumerate() {
                if !pencil.finish(slot, ACCURACY, false) {
                    return false;
                }
                out.copy_from_slice(&pencil.distance().values()[..out.len()]);
            }
            true
        });
        for (index, (&[p, q], out)) in pairs.iter().zip(out).enumerate() {
            if !is_found {
                let (states, out) = ([[&p[..2 * len], &q[..2 * len]]], std::slice::from_mut(out));
                self.general
                    .distances(&states, out, scratch)
                    .map_err(|(_, error)| (index, error))?;
            } else if *out < ROUNDING_DISTANCE && p[..len] == q[..len] {
                *out = 0.0;
            }
        }
        Ok(())
    }

    fn paired_distances(
        &self,
        [p, q]: [&[f64]; 2],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let (m, len) = (self.m, self.len());
        let is_found = enter!(m, {
            let ((mut pencil, mut batch, _), mut is_found) = (self.split(scratch), true);
            for (slot, first) in (0..out.len()).step_by(M::MATRICES).enumerate() {
                for (side, points) in [p, q].into_iter().enumerate() {
                    is_found &= batch.load(items(points, len, first));
                    if side == 0 {
                        pencil.far.copy_from_slice(batch.factor);
                    }
                }
                pencil.whiten(slot, batch.inverse);
            }
            pencil.eigen.solve_together(out.len().div_ceil(M::MATRICES));
            for (slot, out) in out.chunks_mut(M::MATRICES).enumerate() {
                is_found = is_found && pencil.finish(slot, ACCURACY, false);
                out.copy_from_slice(&pencil.distance().values()[..out.len()]);
            }
            is_found
        });
        // One at a time, near pairs keep more digits, and equal ones none apart.
        for (k, out) in
            out.iter_mut().enumerate().filter(|(_, out)| !is_found || **out < ROUNDING_DISTANCE)
        {
            let (pair, out) = ([p, q].map(|all| &all[k * len..][..len]), std::slice::from_mut(out));
            self.general.paired_distances(pair, out, scratch).map_err(|(_, error)| (k, error))?;
        }
        Ok(())
    }

    fn to_tangent(
        &self,
        base: [&[f64]; 2],
        points: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let (m, len, [record, frame]) = (self.m, self.len(), base);
        let batches = points.len().div_ceil(len * M::MATRICES);
        let is_found = enter!(m, {
            let (mut pencil, mut batch, [near, logarithm]) = self.split(scratch);
            square::load(m, &record[2 * len..], near);
            for slot in 0..batches {
                batch.read(items(points, len, slot * M::MATRICES));
                pencil.far.copy_from_slice(batch.matrix);
                triangular::cholesky(m, pencil.far);
                pencil.whiten(slot, near);
            }
            pencil.eigen.solve_together(batches);
            square::load(m, frame, near);
            for (slot, out) in out.chunks_mut(self.coordinate_len() * M::MATRICES).enumerate() {
                if !pencil.finish(slot, ACCURACY, true) {
                    return false;
                }
                Product::of(m, pencil.eigen.vectors, near).write(pencil.eigen.temp);
                std::mem::swap(&mut pencil.eigen.vectors, &mut pencil.eigen.temp);
                pencil.write_logarithm(M::Real::splat(1.0), logarithm);
                coordinates::scatter(m, logarithm, out);
            }
            true
        });
        if !is_found {
            return self.general.to_tangent(base, points, out, scratch);
        }
        for (point, out) in
            points.chunks_exact(len).zip(out.chunks_exact_mut(self.coordinate_len()))
        {
            if point[0] == record[0] && *point == record[..len] {
                out.fill(0.0);
            }
        }
        Ok(())
    }

    fn to_points(
        &self,
        base: [&[f64]; 2],
        coordinates: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> ItemResult {
        let (m, len, [record, frame]) = (self.m, self.len(), base);
        let width = self.coordinate_len() * M::MATRICES;
        let is_valid = enter!(m, {
            let (Pencil { mut eigen, far: root, .. }, mut batch, [unitary, factor]) =
                self.split(scratch);
            square::load(m, frame, unitary);
            square::load(m, &record[len..], factor);
            Product::of_adjoint(m, unitary, factor).write(root);
            let (mut is_valid, mut sizes) = (true, [M::Real::splat(0.0); MOST_ITEMS]);
            for (slot, coordinates) in coordinates.chunks(width).enumerate() {
                coordinates::gather(m, coordinates, eigen.matrix(slot));
                sizes[slot] = exponential::reduce(m, &mut eigen, slot);
            }
            eigen.solve_together(coordinates.len().div_ceil(width));
            for (slot, out) in out.chunks_mut(len * M::MATRICES).enumerate() {
                is_valid &= exponential::finish(m, &mut eigen, (slot, sizes[slot]), ACCURACY);
                exponential::end_point(m, &mut eigen, root, batch.matrix);
                is_valid &= batch.check();
                for (lane, out) in out.chunks_exact_mut(len).enumerate() {
                    square::store_lane(m, batch.matrix, lane, out);
                }
            }
            is_valid
        });
        if is_valid { Ok(()) } else { self.general.to_points(base, coordinates, out, scratch) }
    }
}
