//! The links between SPD nodes. One decomposition gives both the logarithm and the transport.

use super::Links;
use super::frames::Frames;
use super::geometry::{LinkGeometry, LinkShare, advance_each};
use crate::error::Result;
use crate::linalg::eigen::Eigen;
use crate::linalg::field::Field;
use crate::linalg::lanes::{Lanes, Real, view_mut};
use crate::linalg::layout::{Doubles, Pack, enter};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::pencil::Pencil;
use crate::linalg::product::{Product, Sparsity, congruence, gram};
use crate::linalg::{exponential, rows, square, triangular};
use crate::manifold::geometry::out_of_range;
use crate::manifold::spd::batch::{Batch, items};
use crate::manifold::spd::coordinates;
use crate::manifold::spd::state::{factor_of, matrix_of};
use crate::runtime::memory::split_into;
use crate::runtime::threads::or_empty;

/// The error allowed in a logarithm, far below the default gap. Less costs slower decompositions.
const ACCURACY: f64 = 1e-11;

pub(super) fn geometry(matrices: Matrices, links: usize) -> Box<dyn LinkGeometry> {
    struct NewGeometry;
    impl LayoutTask for NewGeometry {
        type Output = Box<dyn LinkGeometry>;

        fn with<M: Doubles>(self, m: M) -> Self::Output {
            Box::new(Batches(m))
        }
    }
    matrices.for_many(links, NewGeometry)
}

struct Batches<M>(M);

impl<M: Doubles> LinkGeometry for Batches<M> {
    fn scratch_len(&self) -> usize {
        (Pencil::len(self.0, 1) + Batch::len(self.0)) * M::NUMBERS
    }

    fn load(
        &self,
        frames: &Frames,
        points: &[&[f64]],
        states: &mut [f64],
        scratch: &mut [f64],
    ) -> bool {
        let (m, len) = (self.0, frames.facts.state_len);
        let mut states = or_empty(states.chunks_mut(M::MATRICES * len));
        enter!(m, {
            let [batch, full] = split_into(view_mut(scratch), [Batch::len(m), m.len()]);
            let mut batch = Batch::new(m, batch);
            for (points, states) in points.chunks(M::MATRICES).zip(&mut states) {
                if !batch.load(|lane| points[lane.min(points.len() - 1)]) {
                    return false;
                }
                batch.store(full, len, states);
            }
            true
        })
    }

    fn advance(
        &self,
        frames: &Frames,
        [from, steps]: [&[f64]; 2],
        to: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (len, width) = (frames.facts.state_len, frames.width());
        let inputs = from.chunks(M::MATRICES * len).zip(steps.chunks(M::MATRICES * width));
        for ((from, steps), to) in inputs.zip(to.chunks_mut(M::MATRICES * len)) {
            // A single matrix has a faster series for short steps, and the last word on the range.
            if const { M::MATRICES == 1 }
                || !enter!(self.0, advance(self.0, [from, steps], to, view_mut(scratch)))
            {
                advance_each(frames, [from, steps], to, scratch)?;
            }
        }
        Ok(())
    }

    fn measure(
        &self,
        links: &Links,
        p: &[f64],
        share: LinkShare,
        scratch: &mut [f64],
    ) -> Result<()> {
        enter!(self.0, measure(self.0, links, p, share, view_mut(scratch)))
    }
}

#[inline(always)]
fn measure<M: Doubles>(
    m: M,
    links: &Links,
    p: &[f64],
    share: LinkShare,
    scratch: &mut [Pack<M>],
) -> Result<()> {
    let width = links.dimensions.width;
    let [memory, near, tangent] = split_into(scratch, [Pencil::len(m, 1), m.len(), m.len()]);
    let mut pencil = Pencil::new(m, 1, memory);
    for (batch, ends) in share.ends.chunks(M::MATRICES).enumerate() {
        // Copies of the last link fill the last batch.
        let link = |lane: usize| lane.min(ends.len() - 1);
        let state = |lane: usize, end: usize| links.state(p, ends[link(lane)][end]);
        let is_apart = M::Real::from_fn(|lane| {
            f64::from(matrix_of(state(lane, 0)) != matrix_of(state(lane, 1)))
        });
        square::gather(m, |lane| factor_of(state(lane, 0)), tangent);
        triangular::invert(m, tangent, near);
        square::gather(m, |lane| factor_of(state(lane, 1)), pencil.far);
        pencil.whiten(0, near);
        if !pencil.finish(0, ACCURACY, true) {
            return Err(out_of_range());
        }
        let lengths = is_apart * pencil.distance();
        share.lengths[batch * M::MATRICES..][..ends.len()]
            .copy_from_slice(&lengths.values()[..ends.len()]);
        pencil.write_logarithm(is_apart, tangent);
        let vectors = batch * M::MATRICES * width..(batch * M::MATRICES + ends.len()) * width;
        coordinates::scatter(m, tangent, &mut share.logs[vectors.clone()]);
        if share.far_logs.is_empty() && share.forces.is_empty() {
            continue;
        }
        let (quotient, eigen) = pencil.quotient(0);
        polar_factor(m, eigen, quotient);
        if let Some(far_logs) = share.far_logs.get_mut(vectors.clone()) {
            transport(m, quotient, [tangent, near], far_logs);
        }
        let Some(forces) = share.forces.get(vectors.clone()) else { continue };
        coordinates::gather(m, forces, tangent);
        transport(m, quotient, [tangent, near], &mut share.far_forces[vectors]);
    }
    Ok(())
}

/// The ends of the steps from one batch of states. False if one may be out of range.
#[inline(always)]
fn advance<M: Doubles>(
    m: M,
    [from, steps]: [&[f64]; 2],
    to: &mut [f64],
    scratch: &mut [Pack<M>],
) -> bool {
    let [pencil, batch] = split_into(scratch, [Pencil::len(m, 1), Batch::len(m)]);
    let (Pencil { mut eigen, far: step, .. }, mut batch) =
        (Pencil::new(m, 1, pencil), Batch::new(m, batch));
    let (len, width) =
        (2 * m.order().pow(2) * M::Field::PARTS, coordinates::len(m.order(), M::Field::PARTS));
    coordinates::gather(m, steps, eigen.matrix(0));
    let is_found = exponential::decompose(m, &mut eigen, 0.0);
    exponential::factor(m, &mut eigen, step);
    square::gather(m, |lane| factor_of(items(from, len, 0)(lane)), eigen.temp);
    Product::of(m, step, eigen.temp)
        .with_sparsity(Sparsity::Upper, Sparsity::Upper)
        .write(batch.factor);
    gram(m, batch.factor).write_hermitian(batch.matrix);
    let is_valid = is_found && batch.check_factored();
    batch.store(step, len, to);
    let points = from.chunks_exact(len).zip(to.chunks_exact_mut(len));
    for ((p, q), _) in
        points.zip(steps.chunks_exact(width)).filter(|node| node.1.iter().all(|&x| x == 0.0))
    {
        q.copy_from_slice(p);
    }
    is_valid
}

/// Writes the coordinates of the tangent, conjugated by a [`polar_factor`].
fn transport<M: Doubles>(
    m: M,
    unitary: &[Pack<M>],
    [tangent, temp]: [&mut [Pack<M>]; 2],
    out: &mut [f64],
) {
    enter!(m, {
        congruence(m, unitary, tangent, temp);
        coordinates::scatter(m, tangent, out);
    })
}

/// Replaces the `quotient`, whose Gram matrix has been decomposed, by the adjoint of its polar
/// factor. Conjugation by that is transport.
#[inline(always)]
fn polar_factor<M: Doubles>(m: M, eigen: &mut Eigen<M>, quotient: &mut [Pack<M>]) {
    square::adjoint(m, quotient, eigen.temp);
    Product::of(m, eigen.vectors, eigen.temp).write(quotient);
    for i in 0..m.order() {
        rows::set_scaled::<M>(
            m.row_mut(eigen.temp, i),
            eigen.values[i].sqrt().recip(),
            m.row(quotient, i),
        );
    }
    Product::of_adjoint(m, eigen.vectors, eigen.temp).write(quotient);
}
