//! The means of many small groups of small matrices, one group to a lane.
//!
//! This takes whole Newton steps and nothing else, which is all that nearly every group needs. It
//! claims only what a solver would, and leaves every other group to one.

use super::hessian::{self, Record, Records};
use super::pass::{Pass, Share};
use super::start::Summary;
use crate::linalg::lanes::{Lanes, Mask, Real, Ring, WIDE, view_mut};
use crate::linalg::layout::{Doubles, Layout, Pack, enter};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::pencil::Pencil;
use crate::linalg::{exponential, packed, square};
use crate::manifold::spd::batch::Batch;
use crate::objective::centre::point_set::{LOGARITHM_ACCURACY, MEAN_TOLERANCE, Summand};
use crate::objective::centre::small::{Group, SmallCentres, members_of};
use crate::objective::function::{ABSOLUTE_TOLERANCE, CENTRE_FORCING};
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;

/// Two or three passes are usual, with as many products for each.
const MOST_PASSES: usize = 6;
const MOST_PRODUCTS: usize = 10;

pub(in crate::objective::centre) fn small_means(
    matrices: Matrices,
    point_len: usize,
    largest: usize,
) -> Box<dyn SmallCentres> {
    struct NewMeans(usize, usize);
    impl LayoutTask for NewMeans {
        type Output = Box<dyn SmallCentres>;

        fn with<M: Doubles>(self, m: M) -> Self::Output {
            Box::new(Means {
                records: Records { m, has_radial: false },
                point_len: self.0,
                largest: self.1,
            })
        }
    }
    matrices.across(NewMeans(point_len, largest))
}

struct Means<M> {
    records: Records<M>,
    point_len: usize,
    largest: usize,
}

/// The groups' data, each padded to the longest with points of no weight.
struct Stored<'a, M: Doubles> {
    triangles: &'a mut [Pack<M>],
    weights: &'a mut [M::Real],
    distances: &'a mut [M::Real],
    records: &'a mut [Record<M>],
}

impl<M: Doubles> Means<M> {
    /// A pencil, a batch, six matrices, and the data.
    #[inline(always)]
    fn lens(&self, size: usize) -> [usize; 7] {
        let m = self.records.m;
        [
            Pencil::len(m, 1),
            Batch::len(m),
            6 * m.len(),
            size * packed::len(m),
            size,
            size,
            size * self.records.len(),
        ]
    }

    /// Stores the groups and writes their starts to the batch. A lane without a valid group gets a
    /// copy of one, and stays out of the result.
    #[inline(always)]
    fn load(
        &self,
        groups: &[Group],
        data: &mut Stored<M>,
        batch: &mut Batch<M>,
        [pencil, sums]: [&mut [Pack<M>]; 2],
    ) -> [bool; WIDE] {
        let (m, len) = (self.records.m, self.point_len);
        let Some((is_open, members)) = members_of(groups, len) else { return [false; WIDE] };
        for (k, weight) in data.weights.iter_mut().enumerate() {
            *weight = M::Real::from_fn(|lane| members[lane].1.get(k));
        }
        enter!(m, {
            let mut summary = Summary::new(m, sums);
            for (k, packed) in data.triangles.chunks_exact_mut(packed::len(m)).enumerate() {
                if !batch.load(|lane| members[lane].1.item(members[lane].0, len, k)) {
                    return [false; WIDE];
                }
                packed::pack_upper(m, batch.factor, packed);
                summary.add(batch, data.weights[k]);
            }
            if summary.write_start(&mut Pencil::new(m, 1, pencil), batch.matrix) {
                is_open
            } else {
                [false; WIDE]
            }
        })
    }

    /// Conjugate gradients in every lane, until each has the `target` residual.
    #[inline(always)]
    fn newton_step(
        &self,
        records: &[Record<M>],
        target: M::Real,
        [residual, step, direction, product]: [&mut [Pack<M>]; 4],
        singles: &mut [Pack<M::Single>],
    ) {
        let (m, s, zero) = (self.records.m, self.records.m.single(), M::Real::zeroed());
        let [narrowed, sum, work] = split_into(singles, [s.len(), s.len(), 2 * s.len()]);
        let tiny = M::Real::splat(1e-300);
        let (mut square, mut kept) = (square::inner(m, residual, residual), zero);
        step.fill(Zeroable::zeroed());
        direction.fill(Zeroable::zeroed());
        for _ in 0..MOST_PRODUCTS {
            square::scale(m, direction, kept);
            square::add_scaled(m, direction, M::Real::splat(-1.0), residual);
            sum.fill(Zeroable::zeroed());
            for i in 0..m.order() {
                square::narrow::<M>(m.row(direction, i), s.row_mut(narrowed, i));
            }
            for record in records.chunks_exact(self.records.len()) {
                self.records.add_product(record, narrowed, sum, work);
            }
            square::add_adjoint(s, sum, work);
            square::widen(m, sum, product);
            // The Hessian is at least the identity, so a step that seems longer is all rounding.
            let curvature = square::inner(m, direction, product);
            let is_curved = (M::Real::splat(0.5) * square + tiny).at_most(curvature);
            let length = is_curved.select(square / curvature, zero);
            square::add_scaled(m, step, length, direction);
            square::add_scaled(m, residual, length, product);
            let last = std::mem::replace(&mut square, square::inner(m, residual, residual));
            kept = is_curved.select(square / (last + tiny), zero);
            if square.at_most(target * target).all() {
                break;
            }
        }
    }

    /// Writes the open lanes whose `residual` is within the tolerance, and closes them.
    #[inline(always)]
    fn settle(
        &self,
        [residual, tolerance]: [M::Real; 2],
        point: &[Pack<M>],
        out: &mut [f64],
        [is_open, is_solved]: [&mut [bool; WIDE]; 2],
    ) {
        for (lane, out) in out.chunks_exact_mut(self.point_len).enumerate() {
            if is_open[lane] && residual.values()[lane] <= tolerance.values()[lane] {
                square::store_lane(self.records.m, point, lane, out);
                (is_open[lane], is_solved[lane]) = (false, true);
            }
        }
    }
}

/// Replaces the batch's matrices by the ends of the steps from them. False if that fails.
fn take_step<M: Doubles>(
    m: M,
    step: &[Pack<M>],
    batch: &mut Batch<M>,
    pencil: &mut [Pack<M>],
) -> bool {
    enter!(m, {
        let mut eigen = Pencil::new(m, 1, pencil).eigen;
        eigen.matrix(0).copy_from_slice(step);
        let is_found = exponential::decompose(m, &mut eigen, 0.0);
        exponential::end_point(m, &mut eigen, batch.factor, batch.matrix);
        is_found
    })
}

impl<M: Doubles> SmallCentres for Means<M> {
    fn width(&self) -> usize {
        M::MATRICES
    }

    fn scratch_len(&self) -> usize {
        self.lens(self.largest).iter().sum::<usize>() * M::NUMBERS
    }

    fn solve(
        &self,
        groups: &[Group],
        tolerance: Option<f64>,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> [bool; WIDE] {
        let (m, splat) = (self.records.m, M::Real::splat);
        let size =
            groups.iter().map(|group| group.points.len() / self.point_len).max().unwrap_or(0);
        enter!(m, {
            let [pencil, batch, matrices, triangles, weights, distances, records] =
                split_into(view_mut::<f64, Pack<M>>(scratch), self.lens(size));
            let (weights, distances) =
                (&mut view_mut(weights)[..size], &mut view_mut(distances)[..size]);
            let mut data = Stored {
                triangles,
                weights,
                distances,
                records: &mut view_mut(records)[..size * self.records.len()],
            };
            let mut batch = Batch::new(m, batch);
            let (mut is_open, mut is_solved) =
                (self.load(groups, &mut data, &mut batch, [pencil, matrices]), [false; WIDE]);
            let [gradient, step, direction, product, singles] =
                split_into(matrices, [m.len(), m.len(), m.len(), m.len(), 2 * m.len()]);
            let (mut predicted, mut allowed) = (splat(f64::INFINITY), Zeroable::zeroed());
            for _ in 0..MOST_PASSES {
                if !is_open.contains(&true) || !batch.check() {
                    break;
                }
                self.settle(
                    [predicted, allowed],
                    batch.matrix,
                    out,
                    [&mut is_open, &mut is_solved],
                );
                if !is_open.contains(&true) {
                    break;
                }

                let accuracy = LOGARITHM_ACCURACY * tolerance.unwrap_or(MEAN_TOLERANCE);
                let pass = Pass {
                    records: self.records,
                    slots: 1,
                    centre: None,
                    inverse: batch.inverse,
                    term: Summand::HalfSquare,
                    accuracy,
                    coincidence: 0.0,
                };
                let share = Share {
                    triangles: data.triangles,
                    weights: view_mut(data.weights),
                    distances: view_mut(data.distances),
                    records: data.records,
                };
                let Ok(bounds) = pass.run(share, gradient, pencil) else { break };
                let mut spread = M::Real::zeroed();
                for (&weight, &distance) in data.weights.iter().zip(&*data.distances) {
                    spread = spread.plus(weight * distance, distance);
                }
                allowed = tolerance.map_or(
                    (splat(MEAN_TOLERANCE) * spread.sqrt()).min(splat(ABSOLUTE_TOLERANCE)),
                    splat,
                );
                let slope = square::inner(m, gradient, gradient).sqrt();
                self.settle([slope, allowed], batch.matrix, out, [&mut is_open, &mut is_solved]);

                if !is_open.contains(&true) {
                    break;
                }

                let forcing = (splat(CENTRE_FORCING[0]) * slope).min(splat(CENTRE_FORCING[1]));
                let target = (forcing * slope).max(splat(0.5) * allowed);
                enter!(m, {
                    let vectors = [&mut *gradient, &mut *step, &mut *direction, &mut *product];
                    self.newton_step(data.records, target, vectors, view_mut(singles))
                });
                let length = square::inner(m, step, step).sqrt();
                predicted = square::inner(m, gradient, gradient).sqrt()
                    + hessian::prediction_error(m.order(), bounds, length);
                if !take_step(m, step, &mut batch, pencil) {
                    break;
                }
            }
            is_solved
        })
    }
}
