//! The terms of a few Euclidean points at once, without storing their differences from the centre.

use super::point_set::Summand;
use crate::linalg::lanes::{Isa, Lanes, Real, Registers, Task, vectorised};
use crate::linalg::vector;

/// The points that share each sweep over the centre and the sum.
pub(super) const GROUP: usize = 4;

pub(super) struct Terms<'a> {
    pub p: &'a [f64],
    pub term: Summand,
    /// Nearer points may coincide with the centre.
    pub least_distance: f64,
    pub points: &'a [f64],
    pub weights: &'a [f64],
    pub distances: &'a mut [f64],
    pub sum: &'a mut [f64],
}

impl Terms<'_> {
    /// Takes groups until one needs more care or is not whole, and returns the points taken.
    pub(super) fn add(self) -> usize {
        Isa::best().run(self)
    }
}

impl Task for Terms<'_> {
    type Output = usize;

    fn with<R: Registers>(self) -> usize {
        let Self { p, term, least_distance, points, weights, distances, sum } = self;
        vectorised!(
            R::Double,
            #[inline(always)]
            || {
                let (n, mut taken) = (p.len(), 0);
                let whole = n / R::Double::WIDTH * R::Double::WIDTH;
                for group in points.chunks_exact(GROUP * n) {
                    let points =
                        [&group[..n], &group[n..][..n], &group[2 * n..][..n], &group[3 * n..][..n]];
                    let (body, tail) = (
                        squares::<R::Double>(p, points, 0..whole),
                        squares::<f64>(p, points, whole..n),
                    );
                    let mut coefficients = [0.0; GROUP];
                    for k in 0..GROUP {
                        let (square, weight) = (body[k] + tail[k], weights[taken + k]);
                        let distance = square.sqrt();
                        if !(vector::is_safe_square(square) && distance > least_distance) {
                            return taken;
                        }
                        distances[taken + k] = if weight > 0.0 { distance } else { 0.0 };
                        coefficients[k] = term.coefficient(weight, distance);
                    }
                    if term != Summand::None {
                        subtract::<R::Double>(p, points, coefficients, sum, 0..whole);
                        subtract::<f64>(p, points, coefficients, sum, whole..n);
                    }
                    taken += GROUP;
                }
                taken
            },
        )
    }
}

type Entries = std::ops::Range<usize>;

#[inline(always)]
fn squares<L: Lanes>(p: &[f64], points: [&[f64]; GROUP], entries: Entries) -> [f64; GROUP] {
    if entries.is_empty() {
        return [0.0; GROUP];
    }
    let mut sums = [L::zeroed(); GROUP];
    for j in entries.step_by(L::WIDTH) {
        for (sum, point) in sums.iter_mut().zip(points) {
            let difference = L::load(&point[j..]) - L::load(&p[j..]);
            *sum = sum.plus(difference, difference);
        }
    }
    [sums[0].sum(), sums[1].sum(), sums[2].sum(), sums[3].sum()]
}

#[inline(always)]
fn subtract<L: Lanes>(
    p: &[f64],
    points: [&[f64]; GROUP],
    coefficients: [f64; GROUP],
    sum: &mut [f64],
    entries: Entries,
) {
    for j in entries.step_by(L::WIDTH) {
        let mut terms = L::zeroed();
        for (coefficient, point) in coefficients.into_iter().zip(points) {
            terms = terms.plus(L::splat(coefficient), L::load(&point[j..]) - L::load(&p[j..]));
        }
        let total = L::load(&sum[j..]) - terms;
        sum[j..][..L::WIDTH].copy_from_slice(total.values());
    }
}
