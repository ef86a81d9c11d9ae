//! One pass over SPD data: distances, the sum of logarithms, and what Hessian products need.

use super::hessian;
use crate::error::Result;
use crate::linalg::lanes::Lanes;
use crate::linalg::packed::triangle;
use crate::linalg::pencil::Pencil;
use crate::linalg::{rows, triangular};
use crate::manifold::geometry::out_of_range;
use crate::manifold::spd::factor_of;
use crate::objective::centre::point_set::Term;

/// The distance, for each unit of order, that rounding alone can put between two matrices.
const ROUNDING_DISTANCE: f64 = 4.0 * f64::EPSILON;

pub(super) struct Pass<'a> {
    pub n: usize,
    pub p: &'a [f64],
    pub term: Term,
    pub accuracy: f64,
    pub coincidence: f64,
}

pub(super) struct Share<'a, L: Lanes> {
    pub triangles: &'a [L],
    pub weights: &'a [f64],
    pub distances: &'a mut [f64],
    pub sum: &'a mut [f64],
    /// Empty if no Hessian product will follow.
    pub records: &'a mut [L::Single],
}

impl Pass<'_> {
    pub(super) fn run<L: Lanes>(&self, share: Share<L>, scratch: &mut [L]) -> Result<()> {
        // Loops of a known length unroll, which matters where they are this short.
        match self.n {
            2 => L::run(
                #[inline(always)]
                || self.run_order(2, share, scratch),
            ),
            3 => L::run(
                #[inline(always)]
                || self.run_order(3, share, scratch),
            ),
            n => L::run(
                #[inline(always)]
                || self.run_order(n, share, scratch),
            ),
        }
    }

    #[inline(always)]
    fn run_order<L: Lanes>(&self, n: usize, share: Share<L>, scratch: &mut [L]) -> Result<()> {
        let Share { triangles, weights, distances, sum, records } = share;
        let mut records = records.chunks_exact_mut(hessian::record_len::<L>(n));
        let mut pencil = Pencil::new(n, scratch);
        let columns = weights.chunks_exact(L::WIDTH).zip(distances.chunks_exact_mut(L::WIDTH));
        sum.fill(0.0);
        for (batch, (weights, distances)) in triangles.chunks_exact(triangle(n)).zip(columns) {
            factor(batch, n, pencil.factor);
            if !pencil.decompose(factor_of(self.p), self.accuracy, self.term != Term::None) {
                return Err(out_of_range());
            }
            let distance = rows::dot(pencil.logarithms, pencil.logarithms).sqrt();
            let distance = self.coincides(n, batch, distance).select(L::zeroed(), distance);
            distances.copy_from_slice(distance.values());
            let weight = L::from_fn(|lane| weights[lane]);
            let (coefficient, inverse_distance) = match self.term {
                Term::None => continue,
                Term::HalfSquare => (weight, L::zeroed()),
                Term::Distance => {
                    let inverse =
                        distance.at_most(L::zeroed()).select(L::zeroed(), L::splat(1.0) / distance);
                    (weight * inverse, inverse)
                }
            };
            pencil.logarithm(
                coefficient,
                #[inline(always)]
                |i, j, entry| sum[triangle(i) + j] -= entry.sum(),
            );
            if let Some(record) = records.next() {
                hessian::record(&pencil, coefficient, inverse_distance, record);
            }
        }
        Ok(())
    }

    /// The mask of the matrices that equal `p`. Their computed distance grows with its condition.
    #[inline(always)]
    fn coincides<L: Lanes>(&self, n: usize, batch: &[L], distance: L) -> L {
        let is_close =
            distance.at_most(L::splat(self.coincidence.max(ROUNDING_DISTANCE * n as f64)));
        if L::splat(f64::MIN_POSITIVE).at_most((batch[0] - L::splat(self.p[0])).abs()).all() {
            return is_close;
        }
        let mut difference = L::zeroed();
        for i in 0..n {
            for j in 0..=i {
                difference =
                    difference.max((batch[triangle(i) + j] - L::splat(self.p[i * n + j])).abs());
            }
        }
        is_close.select(is_close, difference.at_most(L::zeroed()))
    }
}

/// Writes the Cholesky factors of a batch.
#[inline(always)]
fn factor<L: Lanes>(batch: &[L], n: usize, r: &mut [L]) {
    for i in 0..n {
        for (j, &entry) in batch[triangle(i)..][..=i].iter().enumerate() {
            r[j * L::stride(n) + i] = entry;
        }
    }
    triangular::cholesky(r, n);
}
