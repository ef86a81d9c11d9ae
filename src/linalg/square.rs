//! Operations on every entry of a matrix, and copies between layouts, precisions and triangles.

use super::field::Field;
use super::lanes::{Lanes, Real};
use super::layout::{Doubles, Layout, Pack, kernel};
use super::rows;
use bytemuck::Zeroable;
use std::ops::Range;

/// Gives every lane the matrix whose rows lie end to end in `source`.
#[inline(always)]
pub(crate) fn load<M: Layout>(m: M, source: &[f64], a: &mut [Pack<M>]) {
    kernel!(m, {
        for i in 0..m.order() {
            let len = m.order() * M::Field::PARTS;
            load_row(m, &source[i * len..][..len], m.row_mut(a, i));
        }
    })
}

#[inline(always)]
fn load_row<M: Layout>(m: M, source: &[f64], row: &mut [Pack<M>]) {
    row[m.packs() - 1] = Zeroable::zeroed();
    let reals = bytemuck::cast_slice_mut::<_, M::Real>(row);
    let reals =
        if M::Field::PARTS == 1 || M::LEN == 1 { &mut reals[..source.len()] } else { reals };
    for (k, &number) in source.iter().enumerate() {
        reals[place_of_number::<M>(k)] = M::Real::splat(number);
    }
}

/// Where number `k` of a caller's row lies among the real entries of a row of packs.
#[inline(always)]
fn place_of_number<M: Layout>(k: usize) -> usize {
    if M::Field::PARTS == 1 || M::LEN == 1 { k } else { M::place(k / 2) + k % 2 * M::LEN }
}

/// Writes a caller's row to one lane.
#[inline(always)]
pub(crate) fn load_lane<M: Doubles>(source: &[f64], lane: usize, row: &mut [Pack<M>]) {
    let reals = bytemuck::cast_slice_mut::<_, M::Real>(row);
    let reals =
        if M::Field::PARTS == 1 || M::LEN == 1 { &mut reals[..source.len()] } else { reals };
    for (k, &number) in source.iter().enumerate() {
        reals[place_of_number::<M>(k)].values_mut()[lane] = number;
    }
}

/// Gives each lane its own matrix.
#[inline(always)]
pub(crate) fn gather<'d, M: Doubles>(m: M, source: impl Fn(usize) -> &'d [f64], a: &mut [Pack<M>]) {
    if const { M::MATRICES == 1 } {
        return load(m, source(0), a);
    }
    kernel!(m, {
        let len = m.order() * M::Field::PARTS;
        for lane in 0..M::MATRICES {
            let source = &source(lane)[..m.order() * len];
            for i in 0..m.order() {
                load_lane::<M>(&source[i * len..][..len], lane, m.row_mut(a, i));
            }
        }
    })
}

/// Hands `write` each number of a caller's matrix, whose rows lie end to end, with its lanes.
#[inline(always)]
fn visit<M: Layout>(m: M, a: &[Pack<M>], out: &mut [f64], write: impl Fn(&mut f64, &M::Real)) {
    kernel!(m, {
        let len = m.order() * M::Field::PARTS;
        for i in 0..m.order() {
            let reals = bytemuck::cast_slice::<_, M::Real>(m.row(a, i));
            for (k, out) in out[i * len..][..len].iter_mut().enumerate() {
                write(out, &reals[place_of_number::<M>(k)]);
            }
        }
    })
}

/// Writes the sum of the lanes' matrices, with its rows end to end.
#[inline(always)]
pub(crate) fn store<M: Layout>(m: M, a: &[Pack<M>], out: &mut [f64]) {
    visit(
        m,
        a,
        out,
        #[inline(always)]
        |out, lanes| *out = lanes.sum(),
    );
}

/// [`store`], but adds to `out`.
#[inline(always)]
pub(crate) fn add_to<M: Layout>(m: M, a: &[Pack<M>], out: &mut [f64]) {
    visit(
        m,
        a,
        out,
        #[inline(always)]
        |out, lanes| *out += lanes.sum(),
    );
}

/// [`store`] for one lane.
#[inline(always)]
pub(crate) fn store_lane<M: Doubles>(m: M, a: &[Pack<M>], lane: usize, out: &mut [f64]) {
    visit(
        m,
        a,
        out,
        #[inline(always)]
        |out, lanes| *out = lanes.values()[lane],
    );
}

#[inline(always)]
pub(crate) fn scale<M: Layout>(m: M, a: &mut [Pack<M>], factor: M::Real) {
    for i in 0..m.order() {
        rows::scale::<M>(m.row_mut(a, i), factor);
    }
}

/// `a += factor * b`
#[inline(always)]
pub(crate) fn add_scaled<M: Layout>(m: M, a: &mut [Pack<M>], factor: M::Real, b: &[Pack<M>]) {
    for i in 0..m.order() {
        rows::add_scaled::<M>(m.row_mut(a, i), factor, m.row(b, i));
    }
}

/// The Frobenius inner product.
#[inline(always)]
pub(crate) fn inner<M: Layout>(m: M, a: &[Pack<M>], b: &[Pack<M>]) -> M::Real {
    let mut sum = M::Real::zeroed();
    for i in 0..m.order() {
        sum = sum + rows::inner::<M>(m.row(a, i), m.row(b, i));
    }
    sum
}

/// Scales `a` so that its largest entry is about 1, unless it is zero, and returns the divisor.
#[inline(always)]
pub(crate) fn normalise<M: Doubles>(m: M, a: &mut [Pack<M>]) -> M::Real {
    let mut largest = M::RealPack::splat(f64::MIN_POSITIVE);
    for i in 0..m.order() {
        for &pack in m.row(a, i) {
            largest = largest.max(M::Field::size(pack));
        }
    }
    let largest = rows::range::<M::Real>(bytemuck::cast_slice(largest.values())).1;
    scale(m, a, largest.recip());
    largest
}

/// `a += aᴴ`
#[inline(always)]
pub(crate) fn add_adjoint<M: Layout>(m: M, a: &mut [Pack<M>], temp: &mut [Pack<M>]) {
    adjoint(m, a, temp);
    add_scaled(m, a, M::Real::splat(1.0), temp);
}

#[inline(always)]
pub(crate) fn set_identity<M: Layout>(m: M, a: &mut [Pack<M>]) {
    a[..m.len()].fill(Zeroable::zeroed());
    for i in 0..m.order() {
        m.set(a, (i, i), M::Field::real(M::Real::splat(1.0)));
    }
}

#[inline(always)]
pub(crate) fn add_identity<M: Layout>(m: M, a: &mut [Pack<M>], factor: M::Real) {
    for i in 0..m.order() {
        m.set(a, (i, i), M::Field::real(m.diagonal(a, i) + factor));
    }
}

/// Writes the conjugate of column `j` of `a` to some entries of `row`.
#[inline(always)]
fn copy_column<M: Layout>(
    m: M,
    a: &[Pack<M>],
    j: usize,
    row: &mut [Pack<M>],
    entries: Range<usize>,
) {
    let step = m.stride() * M::LEN * M::Field::PARTS;
    let (a, row) =
        (bytemuck::cast_slice::<_, M::Real>(a), bytemuck::cast_slice_mut::<_, M::Real>(row));
    if M::Field::PARTS == 1 {
        assert!(j < step);
        for (out, source) in row[entries].iter_mut().zip(a.chunks_exact(step)) {
            *out = source[j];
        }
    } else {
        for (k, source) in entries.zip(a.chunks_exact(step)) {
            row[M::place(k)] = source[M::place(j)];
            row[M::place(k) + M::LEN] = M::Real::zeroed() - source[M::place(j) + M::LEN];
        }
    }
}

/// Makes a Hermitian matrix of the lower triangle.
#[inline(always)]
pub(crate) fn mirror<M: Layout>(m: M, a: &mut [Pack<M>]) {
    kernel!(m, {
        for i in 0..m.order() {
            let (row, below) = a[i * m.stride()..m.len()].split_at_mut(m.stride());
            copy_column(m, below, i, row, i + 1..m.order());
            if M::Field::PARTS > 1 {
                m.set(a, (i, i), M::Field::real(m.diagonal(a, i)));
            }
        }
    })
}

/// Writes the conjugate transpose.
#[inline(always)]
pub(crate) fn adjoint<M: Layout>(m: M, a: &[Pack<M>], out: &mut [Pack<M>]) {
    kernel!(m, {
        for i in 0..m.order() {
            let row = m.row_mut(out, i);
            if M::LEN > 1 {
                row[m.packs() - 1] = Zeroable::zeroed();
            }
            copy_column(m, &a[..m.len()], i, row, 0..m.order());
        }
    })
}

/// A pack of singles, from the one or two packs of doubles that `double` gives.
#[inline(always)]
pub(crate) fn narrow_real<M: Doubles>(
    double: impl Fn(usize) -> M::RealPack,
) -> <M::Single as Layout>::RealPack {
    let mut single = <M::Single as Layout>::RealPack::zeroed();
    for (k, half) in single.values_mut().chunks_exact_mut(M::RealPack::WIDTH).enumerate() {
        for (single, &double) in half.iter_mut().zip(double(k).values()) {
            *single = double as f32;
        }
    }
    single
}

#[inline(always)]
pub(crate) fn narrow_entry<M: Doubles>(entry: M::Real) -> <M::Single as Layout>::Real {
    Real::from_fn(
        #[inline(always)]
        |lane| entry.values()[lane] as f32,
    )
}

/// Rounds a row to single precision.
#[inline(always)]
pub(crate) fn narrow<M: Doubles>(row: &[Pack<M>], out: &mut [Pack<M::Single>]) {
    for (c, out) in out.iter_mut().enumerate() {
        *out = M::Field::from_parts(
            #[inline(always)]
            |part| {
                narrow_real::<M>(
                    #[inline(always)]
                    |k| match row.get(c * (M::Single::LEN / M::LEN) + k) {
                        Some(&pack) => M::Field::part(pack, part),
                        None => Zeroable::zeroed(),
                    },
                )
            },
        );
    }
}

/// Makes doubles of a matrix of singles.
#[inline(always)]
pub(crate) fn widen<M: Doubles>(m: M, a: &[Pack<M::Single>], out: &mut [Pack<M>]) {
    for i in 0..m.order() {
        for j in 0..m.order() {
            let widened = M::Field::map(
                m.single().get(a, i, j),
                #[inline(always)]
                |part: <M::Single as Layout>::Real| {
                    M::Real::from_fn(
                        #[inline(always)]
                        |lane| part.values()[lane].into(),
                    )
                },
            );
            m.set(out, (i, j), widened);
        }
    }
}
