//! One pass over SPD data: distances, the sum of logarithms, and what Hessian products need.

use super::hessian::{self, Record, Records};
use crate::error::Result;
use crate::linalg::lanes::{Lanes, Mask, Real, Ring};
use crate::linalg::layout::{Doubles, Pack, enter};
use crate::linalg::pencil::Pencil;
use crate::linalg::{packed, square, triangular};
use crate::manifold::geometry::out_of_range;
use crate::manifold::spd::batch::differs;
use crate::objective::centre::point_set::Summand;
use crate::runtime::interrupt;
use bytemuck::Zeroable;

/// The distance, for each unit of order, that rounding alone can put between two matrices.
const ROUNDING_DISTANCE: f64 = 4.0 * f64::EPSILON;

pub(super) struct Pass<'a, M: Doubles> {
    pub records: Records<M>,
    pub slots: usize,
    /// The packed centre if the data are matrices, and nothing if they are factors.
    pub centre: Option<&'a [Pack<M>]>,
    /// The inverse of the centre's factor.
    pub inverse: &'a [Pack<M>],
    pub term: Summand,
    pub accuracy: f64,
    pub coincidence: f64,
}

pub(super) struct Share<'a, M: Doubles> {
    pub triangles: &'a [Pack<M>],
    pub weights: &'a [f64],
    pub distances: &'a mut [f64],
    /// Empty if no Hessian product will follow.
    pub records: &'a mut [Record<M>],
}

impl<M: Doubles> Pass<'_, M> {
    /// Writes each lane's gradient, and returns its sums of the Hessian's bounds.
    pub(super) fn run(
        &self,
        share: Share<M>,
        gradient: &mut [Pack<M>],
        scratch: &mut [Pack<M>],
    ) -> Result<[M::Real; 2]> {
        let (m, Share { triangles, weights, distances, records }) = (self.records.m, share);
        enter!(m, {
            let slots = if M::MATRICES > 1 { 1 } else { self.slots };
            let (len, mut pencil) = (packed::len(m), Pencil::new(m, slots, scratch));
            let mut records = records.chunks_exact_mut(self.records.len());
            let mut columns =
                weights.chunks_exact(M::MATRICES).zip(distances.chunks_exact_mut(M::MATRICES));
            pencil.far.fill(Zeroable::zeroed());
            let mut bounds = [M::Real::zeroed(); 2];
            gradient[..m.len()].fill(Zeroable::zeroed());
            for group in triangles.chunks(slots * len) {
                // A share of large matrices can take seconds.
                if M::MATRICES == 1 {
                    interrupt::poll()?;
                }
                for (slot, batch) in group.chunks_exact(len).enumerate() {
                    packed::unpack_upper(m, batch, pencil.far);
                    if self.centre.is_some() {
                        triangular::cholesky(m, pencil.far);
                    }
                    pencil.whiten(slot, self.inverse);
                }
                pencil.eigen.solve_together(group.len() / len);
                for ((slot, batch), (weights, distances)) in
                    group.chunks_exact(len).enumerate().zip(&mut columns)
                {
                    if !pencil.finish(slot, self.accuracy, self.term != Summand::None) {
                        return Err(out_of_range());
                    }
                    let distance = self.unless_coincident(batch, pencil.distance());
                    distances.copy_from_slice(distance.values());
                    let (weight, zero) = (M::Real::load(weights), M::Real::zeroed());
                    let (coefficient, inverse_distance) = match self.term {
                        Summand::None => continue,
                        Summand::HalfSquare => (weight, zero),
                        Summand::Distance => {
                            let inverse = distance.at_most(zero).select(zero, distance.recip());
                            (weight * inverse, inverse)
                        }
                    };
                    // A point that lies on the centre has a logarithm of mere rounding.
                    pencil.add_logarithm(
                        distance.at_most(zero).select(zero, zero - coefficient),
                        gradient,
                    );
                    if let Some(record) = records.next() {
                        self.records.write(&pencil, coefficient, inverse_distance, record);
                        let [norm, change] = hessian::bounds(m, &pencil);
                        bounds = [bounds[0].plus(weight, norm), bounds[1].plus(weight, change)];
                    }
                }
            }
            square::mirror(m, gradient);
            Ok(bounds)
        })
    }

    /// Zero for a matrix that equals the centre. Its computed distance grows with its condition.
    #[inline(always)]
    fn unless_coincident(&self, batch: &[Pack<M>], distance: M::Real) -> M::Real {
        let (m, zero) = (self.records.m, M::Real::zeroed());
        let close = self.coincidence.max(ROUNDING_DISTANCE * m.order() as f64);
        let distance = distance.at_most(M::Real::splat(close)).select(zero, distance);
        let Some(centre) = self.centre else { return distance };
        distance * differs::<M>(batch, centre)
    }
}
