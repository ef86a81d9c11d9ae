//! Hessian products from the eigenvectors of the last pass.
//!
//! In the eigenbasis of a whitened data point, the Hessian of `d²/2` multiplies entry `(i, j)` by
//! `x coth x`, where `x = (ln λᵢ - ln λⱼ)/2`. That of `d` is the same over `d`, less its part along
//! the geodesic. Single precision is enough to steer a step.

use crate::linalg::field::Field;
use crate::linalg::lanes::{Lanes, Mask, Real, Ring};
use crate::linalg::layout::{Doubles, Layout, Pack, each_row, kernel};
use crate::linalg::pencil::Pencil;
use crate::linalg::product::{Product, Sparsity, TILE_ROWS};
use crate::linalg::{packed, square};
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;

/// The packs that records are made of.
pub(super) type Record<M> = <<M as Doubles>::Single as Layout>::RealPack;

/// Below this `x`, `x coth x` is 1 in single precision.
const SMALL_GAP: f64 = 1e-4;

/// The shape of a batch's record: its eigenvectors, the lower triangle of its multipliers, and for
/// a median its radial direction.
#[derive(Clone, Copy)]
pub(super) struct Records<M> {
    pub m: M,
    pub has_radial: bool,
}

impl<M: Doubles> Records<M> {
    #[inline(always)]
    fn lens(self) -> [usize; 3] {
        let s = self.m.single();
        [
            s.len() * M::Field::PARTS,
            packed::lower_len(s),
            if self.has_radial { s.packs() } else { 0 },
        ]
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.lens().iter().sum()
    }

    /// Records the Hessian of a finished pencil, times `coefficient`.
    #[inline(always)]
    pub(super) fn write(
        self,
        pencil: &Pencil<M>,
        coefficient: M::Real,
        inverse_distance: M::Real,
        record: &mut [Record<M>],
    ) {
        let (m, s) = (self.m, self.m.single());
        kernel!(m, {
            let [vectors, multipliers, radial] = split_into(record, self.lens());
            let vectors = bytemuck::cast_slice_mut(vectors);
            let ratios = bytemuck::cast_slice::<_, M::RealPack>(pencil.eigen.values);
            let logarithms = bytemuck::cast_slice::<_, M::RealPack>(pencil.logarithms);
            let (splat, halves) = (M::RealPack::splat, M::Single::LEN / M::LEN);
            let (weight, mut start) = (M::spread_real(coefficient), 0);
            each_row!(m, |i| {
                square::narrow::<M>(m.row(pencil.eigen.vectors, i), s.row_mut(vectors, i));
                let (ratio, logarithm) =
                    (M::spread_real(pencil.eigen.values[i]), M::spread_real(pencil.logarithms[i]));
                let row = &mut multipliers[start..][..=i / M::Single::LEN];
                for (c, multiplier) in row.iter_mut().enumerate() {
                    *multiplier = square::narrow_real::<M>(
                        #[inline(always)]
                        |half| {
                            let c = c * halves + half;
                            if c * M::LEN >= i {
                                return Zeroable::zeroed();
                            }
                            let x = splat(0.5) * (logarithm - logarithms[c]);
                            let coth = (ratio + ratios[c]) / (ratio - ratios[c]);
                            let multiplier = weight
                                * x.abs().at_most(splat(SMALL_GAP)).select(splat(1.0), x * coth);
                            M::only_real(multiplier, 0..(i - c * M::LEN).min(M::LEN))
                        },
                    );
                }
                // A triangle and its adjoint will be added, so the diagonal counts twice.
                bytemuck::cast_slice_mut(row)[i] =
                    square::narrow_entry::<M>(M::Real::splat(0.5) * coefficient);
                start += row.len();
            });
            if self.has_radial {
                let length = coefficient.sqrt() * inverse_distance;
                for (radial, &logarithm) in
                    bytemuck::cast_slice_mut(radial).iter_mut().zip(&*pencil.logarithms)
                {
                    *radial = square::narrow_entry::<M>(length * logarithm);
                }
            }
        })
    }

    /// Adds to `sum` a matrix that makes, with its adjoint, the product of `v` with a record.
    /// `work` holds two matrices.
    #[inline(always)]
    pub(super) fn add_product(
        self,
        record: &[Record<M>],
        v: &[Pack<M::Single>],
        sum: &mut [Pack<M::Single>],
        work: &mut [Pack<M::Single>],
    ) {
        let s = self.m.single();
        kernel!(s, {
            let (vectors, rest) = record.split_at(self.lens()[0]);
            let (vectors, (multipliers, radial)) =
                (bytemuck::cast_slice(vectors), rest.split_at(self.lens()[1]));
            let [half, turned] = split_into(work, [s.len(); 2]);
            Product::of(s, vectors, v).write_adjoint(half, turned);
            Product::of(s, vectors, half).lower().write(turned);
            weigh(s, turned, multipliers, bytemuck::cast_slice(radial));
            Product::of(s, turned, vectors)
                .with_sparsity(Sparsity::Lower, Sparsity::Full)
                .write(half);
            Product::of_adjoint(s, vectors, half).add_to(sum);
        })
    }
}

/// Applies the Hessian, in its eigenbasis, to a lower triangle. `radial` may be empty.
#[inline(always)]
fn weigh<S: Layout>(s: S, turned: &mut [Pack<S>], multipliers: &[S::RealPack], radial: &[S::Real]) {
    let (mut along, mut start) = (S::Real::zeroed(), 0);
    let radial = &radial[..radial.len().min(s.order())];
    for (i, &radial) in radial.iter().enumerate() {
        along = along.plus(s.diagonal(turned, i), radial);
    }
    for i in 0..s.order() {
        let (row, beyond) = s.row_mut(turned, i).split_at_mut(i / S::LEN + 1);
        for (pack, &multiplier) in row.iter_mut().zip(&multipliers[start..]) {
            *pack = S::Field::scaled(*pack, multiplier);
        }
        start += row.len();
        if const { S::REGISTERS <= 2 && !S::UNROLLED } {
            for pack in beyond.iter_mut().take(TILE_ROWS.div_ceil(S::LEN)) {
                *pack = Zeroable::zeroed();
            }
        }
    }
    for (i, &radial) in radial.iter().enumerate() {
        let entry = s.diagonal(turned, i).minus(S::Real::splat(0.5) * along, radial);
        s.set(turned, (i, i), S::Field::real(entry));
    }
}

/// Bounds on the Hessian of `d²/2` and on half its rate of change, anywhere within
/// [`LONGEST_PREDICTION`] of a finished pencil's near matrix. `docs/method.md` derives them.
#[inline(always)]
pub(super) fn bounds<M: Doubles>(m: M, pencil: &Pencil<M>) -> [M::Real; 2] {
    let splat = M::Real::splat;
    let (least, most) = crate::linalg::rows::range(&pencil.logarithms[..m.order()]);
    let spread = most - least + splat(2.0 * LONGEST_PREDICTION);
    let norm = splat(1.0).plus(splat(0.25) * spread, spread).sqrt();
    [norm, norm * (spread * splat(1.0 / 6.0)).min(splat(0.5))]
}

/// The longest step over which a gradient may be predicted.
const LONGEST_PREDICTION: f64 = 1e-3;

/// The most by which the gradient after a step differs from its prediction by a Hessian product,
/// given the weighted sums of the [`bounds`].
#[inline(always)]
pub(super) fn prediction_error<L: Lanes>(order: usize, [norm, change]: [L; 2], length: L) -> L {
    let rounding = L::splat((order as f64 + 8.0) * f64::from(f32::EPSILON)) * norm;
    length
        .at_most(L::splat(LONGEST_PREDICTION))
        .select(rounding.plus(change, length) * length, L::splat(f64::INFINITY))
}
