//! The reduction of a Hermitian matrix to a real tridiagonal one, `A = QTQᴴ`, and products with `Q`.
//!
//! Row `i` of the reduced matrix keeps the vector `u` of the reflection `I - uᴴu` that cleared it.
//! `Q` is the product of the reflections and of a diagonal of phases.

use super::tridiagonal::{TINY, Tridiagonal};
use crate::linalg::field::Field;
use crate::linalg::lanes::{Lanes, Mask, Real, Ring};
use crate::linalg::layout::{Doubles, Entry, Pack, kernel};
use crate::linalg::rows;
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;

/// The rows of work memory that [`reduce`] takes.
pub(super) const WORK_ROWS: usize = 4;

/// Reads the packs that hold the lower triangle of `a`.
#[inline(always)]
pub(super) fn reduce<M: Doubles>(
    m: M,
    a: &mut [Pack<M>],
    t: &mut Tridiagonal<M::Real>,
    phases: &mut [Pack<M>],
    work: &mut [Pack<M>],
) {
    kernel!(m, {
        let n = m.order();
        let [mut u, mut w, mut next, mut image] = split_into(work, [m.packs(); WORK_ROWS]);
        for pack in u.iter_mut().chain(&mut *w) {
            *pack = Zeroable::zeroed();
        }
        let mut phase = M::Field::real(M::Real::splat(1.0));
        for i in (0..n).rev() {
            // The last reflection's update, `uᴴw + wᴴu`, shares a sweep with the next one's product.
            let (is_pending, last) = (i + 1 < n && i > 0 || i == 0 && n > 2, i / M::LEN);
            let (block, rest) = a.split_at_mut(i * m.stride());
            let row = &mut rest[..=last];
            if is_pending {
                rows::subtract::<M>(row, M::entry(u, i).conj(), w);
                rows::subtract::<M>(row, M::entry(w, i).conj(), u);
            }
            t.diagonal[i] = M::Field::part(M::entry(row, i), 0);
            M::set_entry(phases, i, phase);
            if i == 0 {
                break;
            }
            let (coupling, turn) = M::Field::polar::<M::Real>(M::entry(row, i - 1));
            if M::Field::PARTS > 1 {
                phase = phase * turn.conj();
            }
            if i == 1 {
                t.couplings[0] = coupling;
                continue;
            }
            row[last] = M::only(row[last], 0..i % M::LEN);
            let packs = i.div_ceil(M::LEN);
            let row = &mut row[..packs];
            let length = rows::inner::<M>(row, row).sqrt().copysign(coupling);
            t.couplings[i - 1] = M::Real::zeroed() - length;
            M::set_entry(row, i - 1, M::Field::scaled(turn, coupling + length));
            let is_reduced = length.abs().at_most(M::Real::splat(TINY));
            let unit = (length * (coupling + length)).sqrt().recip();
            rows::scale::<M>(row, is_reduced.select(M::Real::zeroed(), unit));
            for ((next, image), &entry) in next.iter_mut().zip(&mut *image).zip(&*row) {
                (*next, *image) = (entry, Zeroable::zeroed());
            }
            let mut sweep = Sweep { m, block, u, w, next, image, is_pending };
            let mut j = 0;
            if const { M::LEN >= 2 } {
                while j + Sweep::<M>::ROWS <= i {
                    if const { Sweep::<M>::ROWS == 4 } {
                        sweep.rows::<4>(j)
                    } else {
                        sweep.rows::<2>(j)
                    }
                    j += Sweep::<M>::ROWS;
                }
            }
            for j in j..i {
                sweep.rows::<1>(j);
            }
            let half = M::Real::splat(-0.5) * rows::inner::<M>(&next[..packs], image);
            rows::add_scaled::<M>(&mut image[..packs], half, next);
            (u, w, next, image) = (next, image, u, w);
        }
        t.couplings[n - 1] = M::Real::zeroed();
    })
}

/// One pass over the unreduced `block`: subtracts `uᴴw + wᴴu`, and forms `image = next * block`.
struct Sweep<'a, M: Doubles> {
    m: M,
    block: &'a mut [Pack<M>],
    u: &'a [Pack<M>],
    w: &'a [Pack<M>],
    next: &'a [Pack<M>],
    image: &'a mut [Pack<M>],
    is_pending: bool,
}

impl<M: Doubles> Sweep<'_, M> {
    /// The rows taken at once, which must end in the same pack.
    const ROWS: usize = if M::LEN >= 4 && M::REGISTERS == 1 { 4 } else { 2 };

    #[inline(always)]
    fn rows<const ROWS: usize>(&mut self, first: usize) {
        let (stride, last) = (self.m.stride(), first / M::LEN);
        let (u, w, next) = (&self.u[..=last], &self.w[..=last], &self.next[..=last]);
        let mut factors = [[Pack::<M>::zeroed(); 3]; ROWS];
        let mut rows: [&mut [Pack<M>]; ROWS] = std::array::from_fn(
            #[inline(always)]
            |_| Default::default(),
        );
        let mut rest = &mut self.block[first * stride..];
        for r in 0..ROWS {
            let j = first + r;
            factors[r] = [
                M::spread(M::entry(u, j).conj()),
                M::spread(M::entry(w, j).conj()),
                M::spread(M::entry(next, j)),
            ];
            let row;
            (row, rest) = rest.split_at_mut(stride);
            rows[r] = &mut row[..=last];
        }
        let (image, mut dots) = (&mut self.image[..=last], [Pack::<M>::zeroed(); ROWS]);
        let updates = self.is_pending || !M::UNROLLED;
        for c in 0..last {
            let (u, w, next, mut sum) = (u[c], w[c], next[c], image[c]);
            for r in 0..ROWS {
                let mut entry = rows[r][c];
                if updates {
                    entry = entry.minus(factors[r][0], w).minus(factors[r][1], u);
                    rows[r][c] = entry;
                }
                dots[r] = dots[r].plus_conj(entry, next);
                sum = sum.plus(factors[r][2], entry);
            }
            image[c] = sum;
        }
        // The packs on the diagonal hold both triangles, so they count once.
        let mut sum = image[last];
        for r in 0..ROWS {
            if updates {
                rows[r][last] =
                    rows[r][last].minus(factors[r][0], w[last]).minus(factors[r][1], u[last]);
            }
            sum = sum.plus(factors[r][2], rows[r][last]);
        }
        image[last] = sum + Self::gather(dots, first % M::LEN);
    }

    /// The pack that has the sums of `dots` from place `first` on.
    #[inline(always)]
    fn gather<const ROWS: usize>(dots: [Pack<M>; ROWS], first: usize) -> Pack<M> {
        let mut pack = Pack::<M>::zeroed();
        for (r, &dot) in dots.iter().enumerate() {
            let place = if ROWS == M::LEN { r } else { first + r };
            pack = pack + M::only(M::spread(M::reduce(dot)), place..place + 1);
        }
        pack
    }
}

/// Writes `Qᴴ`.
#[inline(always)]
pub(super) fn accumulate<M: Doubles>(m: M, a: &[Pack<M>], phases: &[Pack<M>], out: &mut [Pack<M>]) {
    kernel!(m, {
        for j in 0..m.order() {
            for pack in m.row_mut(out, j) {
                *pack = Zeroable::zeroed();
            }
            m.set(out, (j, j), phase::<M>(phases, j).conj());
        }
        for i in 2..m.order() {
            let u = &m.row(a, i)[..i.div_ceil(M::LEN)];
            for j in 0..i {
                let row = m.row_mut(out, j);
                rows::subtract::<M>(row, rows::dot::<M>(u, row), u);
            }
        }
    })
}

#[inline(always)]
pub(super) fn phase<M: Doubles>(phases: &[Pack<M>], j: usize) -> Entry<M> {
    if M::Field::PARTS == 1 { M::Field::real(M::Real::splat(1.0)) } else { M::entry(phases, j) }
}

/// Multiplies `PACKS` packs of columns by the reflections in `a`, from the left.
#[inline(always)]
pub(super) fn reflect<M: Doubles, const PACKS: usize>(
    m: M,
    a: &[Pack<M>],
    columns: &mut [[Pack<M>; PACKS]],
) {
    let n = m.order();
    let mut along = [Pack::<M>::zeroed(); PACKS];
    // Each sweep applies one reflection, and forms the product that the next one needs.
    for i in 1..n - 1 {
        let (u, next) = (m.row(a, i), m.row(a, i + 1));
        let mut sums = [Pack::<M>::zeroed(); PACKS];
        for (k, row) in columns[..i].iter_mut().enumerate() {
            let (u, next) = (M::spread(M::entry(u, k).conj()), M::spread(M::entry(next, k)));
            for c in 0..PACKS {
                row[c] = row[c].minus(u, along[c]);
                sums[c] = sums[c].plus(next, row[c]);
            }
        }
        let next = M::spread(M::entry(next, i));
        for c in 0..PACKS {
            along[c] = sums[c].plus(next, columns[i][c]);
        }
    }
    for (k, row) in columns[..n - 1].iter_mut().enumerate() {
        let u = M::spread(m.get(a, n - 1, k).conj());
        for c in 0..PACKS {
            row[c] = row[c].minus(u, along[c]);
        }
    }
}
