//! The links between SPD nodes. One decomposition gives both the logarithm and the transport.

use super::geometry::{LinkGeometry, LinkShare};
use crate::error::Result;
use crate::linalg::eigen::Eigen;
use crate::linalg::lanes::{Lanes, Real, view_mut};
use crate::linalg::layout::{Doubles, Pack, enter};
use crate::linalg::matrices::{LayoutTask, Matrices};
use crate::linalg::pencil::Pencil;
use crate::linalg::product::{Product, congruence};
use crate::linalg::{rows, square, triangular};
use crate::manifold::geometry::out_of_range;
use crate::manifold::spd::coordinates;
use crate::manifold::spd::state::{factor_of, matrix_of};
use crate::objective::links::Links;
use crate::runtime::memory::split_into;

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
        (Pencil::len(self.0, 1) + 2 * self.0.len()) * M::NUMBERS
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
        let Some(far_logs) = share.far_logs.get_mut(vectors.clone()) else { continue };
        let (quotient, eigen) = pencil.quotient(0);
        polar_factor(m, eigen, quotient);
        transport(m, quotient, [tangent, near], far_logs);
        let Some(forces) = share.forces.get(vectors.clone()) else { continue };
        coordinates::gather(m, forces, tangent);
        transport(m, quotient, [tangent, near], &mut share.far_forces[vectors]);
    }
    Ok(())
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
