//! The Hermitian eigenproblem, `A = UᴴΛU`. Eigenvalues are accurate relative to the largest, which
//! must be within about 1e50 of 1.
//!
//! Finding eigenvalues is a chain of roots and divisions that only lanes of different matrices can
//! speed up. So large matrices are reduced one by one into *slots*, which take that step together.

mod householder;
mod order_three;
#[cfg(test)]
mod tests;
mod tridiagonal;
mod twisted;

use super::field::Field;
use super::lanes::{Lanes, Mask, Real, view_mut};
use super::layout::{Doubles, Pack, kernel};
use super::product::Product;
use super::{rows, square};
use crate::runtime::memory::split_into;
use bytemuck::Zeroable;
use tridiagonal::Tridiagonal;

/// Below this order, rotations give eigenvectors as fast as twisted factorisations.
const LEAST_TWISTED_ORDER: usize = 5;

/// Eigenvectors are not asked to be more orthogonal than this by a bound that is far from sharp.
const LEAST_OVERLAP: f64 = 2e-14;

/// The doubles that the matrices in all slots may take.
const SLOT_MEMORY: usize = 1 << 20;

pub(crate) fn most_slots<M: Doubles>(m: M) -> usize {
    (M::Wide::WIDTH / M::MATRICES).min(SLOT_MEMORY / (m.len() * M::NUMBERS)).max(1)
}

/// The slots worth having for `count` matrices, or batches of them.
pub(crate) fn slots_for<M: Doubles>(m: M, count: usize) -> usize {
    // An even number of equal groups divides between two threads.
    count.div_ceil(count.div_ceil(most_slots(m)).max(1).next_multiple_of(2)).max(1)
}

pub(crate) struct Eigen<'a, M: Doubles> {
    m: M,
    /// A matrix, its phases, its tridiagonal form and its eigenvalues, for each slot.
    slots: &'a mut [Pack<M>],
    work: &'a mut [Pack<M>],
    /// The slots whose eigenvalues were found together.
    solved: usize,
    /// The last matrix's `U`.
    pub vectors: &'a mut [Pack<M>],
    /// Its eigenvalues, and zeros to the end of their last pack.
    pub values: &'a mut [M::Real],
    /// A matrix that holds nothing between calls.
    pub temp: &'a mut [Pack<M>],
}

impl<'a, M: Doubles> Eigen<'a, M> {
    const HAS_CLOSED_FORM: bool = M::ORDER == 3 && M::Field::PARTS == 1;

    #[inline(always)]
    fn lens(m: M, slots: usize) -> [usize; 5] {
        let joint = 2 * M::Wide::WIDTH.div_ceil(M::NUMBERS);
        let work = joint.max(twisted::work::<M>()).max(householder::WORK_ROWS);
        [work * m.order(), slots * Self::slot_len(m), m.len(), m.len(), m.stride()]
    }

    #[inline(always)]
    fn slot_len(m: M) -> usize {
        m.len() + 5 * m.stride()
    }

    /// The packs that it takes.
    #[inline(always)]
    pub(crate) fn len(m: M, slots: usize) -> usize {
        Self::lens(m, slots).iter().sum()
    }

    #[inline(always)]
    pub(crate) fn new(m: M, slots: usize, memory: &'a mut [Pack<M>]) -> Self {
        let [work, slots, vectors, temp, values] = split_into(memory, Self::lens(m, slots));
        let values = &mut view_mut(values)[..m.packs() * M::LEN];
        Self { m, slots, work, solved: 0, vectors, values, temp }
    }

    /// The place for a matrix, of which the packs that hold the lower triangle are read.
    #[inline(always)]
    pub(crate) fn matrix(&mut self, slot: usize) -> &mut [Pack<M>] {
        Slot::new(self.m, self.slots, slot).matrix
    }

    #[inline(always)]
    pub(crate) fn reduce(&mut self, slot: usize) {
        if const { Self::HAS_CLOSED_FORM } {
            return;
        }

        let mut slot = Slot::new(self.m, self.slots, slot);
        householder::reduce(self.m, slot.matrix, &mut slot.t, slot.phases, self.work);
        *slot.shift = kernel!(self.m, slot.t.centre());
        self.solved = 0;
    }

    #[inline(always)]
    fn solve_in_closed_form(&mut self, slot: usize) -> bool {
        let m = self.m;
        kernel!(m, {
            let a = bytemuck::cast_slice::<_, M::Real>(Slot::new(m, self.slots, slot).matrix);
            let (values, vectors) = order_three::decompose([a[0], a[4], a[8]], [a[7], a[6], a[3]]);
            self.values.copy_from_slice(&values);
            bytemuck::cast_slice_mut(self.vectors).copy_from_slice(vectors.as_flattened());
            values[1].abs().at_most(M::Real::splat(f64::MAX)).all()
        })
    }

    /// Finds the eigenvalues in the first `count` slots, if that is faster than one by one.
    #[inline(always)]
    pub(crate) fn solve_together(&mut self, count: usize) {
        if const { M::MATRICES == M::Wide::WIDTH } || count == 1 {
            return;
        }
        let (m, n) = (self.m, self.m.order());
        kernel!(m, {
            let [diagonal, couplings] = split_into(view_mut::<_, M::Wide>(self.work), [n; 2]);
            for place in 0..M::Wide::WIDTH / M::MATRICES {
                let t = Slot::new(m, self.slots, place.min(count - 1)).t;
                for k in 0..n {
                    bytemuck::cast_slice_mut(diagonal[k].values_mut())[place] = t.diagonal[k];
                    bytemuck::cast_slice_mut(couplings[k].values_mut())[place] = t.couplings[k];
                }
            }
            if (Tridiagonal { diagonal, couplings }).find_values(n) {
                sort(diagonal);
                self.solved = count;
                for place in 0..count {
                    for (value, found) in
                        Slot::new(m, self.slots, place).values.iter_mut().zip(&*diagonal)
                    {
                        *value = bytemuck::cast_slice(found.values())[place];
                    }
                }
            }
        })
    }

    /// Writes the eigenvalues of a reduced matrix. False if they did not converge, which takes a NaN.
    #[inline(always)]
    pub(crate) fn find_values(&mut self, slot: usize) -> bool {
        if const { Self::HAS_CLOSED_FORM } {
            return self.solve_in_closed_form(slot);
        }
        self.find_shifted_values(slot) & self.shift_back(slot)
    }

    #[inline(always)]
    fn shift_back(&mut self, slot: usize) -> bool {
        let m = self.m;
        kernel!(m, {
            let shift = *Slot::new(m, self.slots, slot).shift;
            for value in &mut self.values[..m.order()] {
                *value = *value + shift;
            }
            self.values[m.order()..].fill(Zeroable::zeroed());
            shift.abs().at_most(M::Real::splat(f64::MAX)).all()
        })
    }

    #[inline(always)]
    fn find_shifted_values(&mut self, slot: usize) -> bool {
        let (m, n) = (self.m, self.m.order());
        kernel!(m, {
            let (is_solved, slot) = (slot < self.solved, Slot::new(m, self.slots, slot));
            self.values[n..].fill(Zeroable::zeroed());
            if is_solved {
                self.values[..n].copy_from_slice(slot.values);
                return true;
            }
            self.values[..n].copy_from_slice(slot.t.diagonal);
            slot.values.copy_from_slice(slot.t.couplings);
            let converged = Tridiagonal { diagonal: &mut self.values[..n], couplings: slot.values }
                .find_values(n);
            sort(&mut self.values[..n]);
            converged
        })
    }

    /// [`Self::find_values`], and eigenvectors that are orthogonal to within about `accuracy`.
    #[inline(always)]
    pub(crate) fn find_vectors(&mut self, slot: usize, accuracy: f64) -> bool {
        if const { Self::HAS_CLOSED_FORM } {
            return self.solve_in_closed_form(slot);
        }
        if const { M::UNROLLED } {
            return self.find_rotated(slot) & self.shift_back(slot);
        }
        let is_twisted = self.m.order() >= LEAST_TWISTED_ORDER
            && self.find_shifted_values(slot)
            && self.find_twisted(slot, accuracy);
        (is_twisted || self.find_rotated(slot)) & self.shift_back(slot)
    }

    #[inline(always)]
    fn find_rotated(&mut self, slot: usize) -> bool {
        let (m, n) = (self.m, self.m.order());
        kernel!(m, {
            let slot = Slot::new(m, self.slots, slot);
            let vectors = &mut *self.vectors;
            householder::accumulate(m, slot.matrix, slot.phases, vectors);
            for (value, &entry) in self.values.iter_mut().zip(&*slot.t.diagonal) {
                *value = entry;
            }
            Tridiagonal { diagonal: &mut self.values[..n], couplings: slot.t.couplings }
                .diagonalise(
                    n,
                    #[inline(always)]
                    |i, c, s| {
                        let (upper, lower) = m.two_rows(vectors, i, i + 1);
                        rows::rotate::<M>(upper, lower, c, s);
                    },
                )
        })
    }

    #[inline(always)]
    fn find_twisted(&mut self, slot: usize, accuracy: f64) -> bool {
        let (m, slot) = (self.m, Slot::new(self.m, self.slots, slot));

        let values = bytemuck::cast_slice(self.values);
        let reduced = twisted::Reduced {
            m,
            reflections: slot.matrix,
            phases: slot.phases,
            t: &slot.t,
            values,
        };
        reduced.vectors(
            (accuracy / m.order() as f64).max(LEAST_OVERLAP),
            self.vectors,
            self.temp,
            self.work,
        )
    }

    /// The least and the greatest eigenvalue.
    #[inline(always)]
    pub(crate) fn range(&self) -> (M::Real, M::Real) {
        rows::range(&self.values[..self.m.order()])
    }

    /// Whether even the least eigenvalue is positive, with about this relative accuracy.
    #[inline(always)]
    pub(crate) fn resolves_least(&self, accuracy: f64) -> bool {
        let (least, most) = self.range();
        most.at_most(M::Real::splat((accuracy / f64::EPSILON).clamp(1e3, 1e8)) * least).all()
    }

    /// Decomposes the matrix in the first slot, to all the digits.
    #[inline(always)]
    pub(crate) fn decompose(&mut self) -> bool {
        self.reduce(0);
        self.find_vectors(0, 0.0)
    }

    /// Adds `Uᴴ diag(f) U` to the lower triangle of `sum`, where `function(i)` is `f` for value `i`.
    #[inline(always)]
    pub(crate) fn add_function(
        &mut self,
        function: impl Fn(&[M::Real], usize) -> M::Real,
        sum: &mut [Pack<M>],
    ) {
        let m = self.m;
        for i in 0..m.order() {
            rows::set_scaled::<M>(
                m.row_mut(self.temp, i),
                function(self.values, i),
                m.row(self.vectors, i),
            );
        }
        Product::of_adjoint(m, self.temp, self.vectors).lower().add_to(sum);
    }

    /// Writes `Uᴴ diag(f) U`.
    #[inline(always)]
    pub(crate) fn write_function(
        &mut self,
        function: impl Fn(&[M::Real], usize) -> M::Real,
        out: &mut [Pack<M>],
    ) {
        out[..self.m.len()].fill(Zeroable::zeroed());
        self.add_function(function, out);
        square::mirror(self.m, out);
    }

    /// Writes `UᴴΛU` to the first slot, with the eigenvalues as they now are.
    #[inline(always)]
    pub(crate) fn recompose(&mut self) {
        let slots = std::mem::take(&mut self.slots);
        self.write_function(
            #[inline(always)]
            |values, i| values[i],
            Slot::new(self.m, slots, 0).matrix,
        );
        self.slots = slots;
    }
}

/// Sorts each lane, by insertion without branches.
#[inline(always)]
fn sort<L: Lanes>(values: &mut [L]) {
    if const { L::WIDTH == 1 } {
        return bytemuck::cast_slice_mut::<L, f64>(values).sort_unstable_by(f64::total_cmp);
    }
    for i in 1..values.len() {
        let mut carried = values[i];
        for value in &mut values[..i] {
            (*value, carried) = (value.min(carried), value.max(carried));
        }
        values[i] = carried;
    }
}

struct Slot<'a, M: Doubles> {
    matrix: &'a mut [Pack<M>],
    phases: &'a mut [Pack<M>],
    t: Tridiagonal<'a, M::Real>,
    values: &'a mut [M::Real],
    /// What was taken from the diagonal, so that close eigenvalues keep the digits of their gaps.
    shift: &'a mut M::Real,
}

impl<'a, M: Doubles> Slot<'a, M> {
    #[inline(always)]
    fn new(m: M, slots: &'a mut [Pack<M>], index: usize) -> Self {
        let (row, memory) = (m.stride(), &mut slots[index * Eigen::slot_len(m)..]);
        let [matrix, phases, diagonal, couplings, values, shift] =
            split_into(memory, [m.len(), row, row, row, row, row]);
        let reals = |row: &'a mut [Pack<M>]| &mut bytemuck::cast_slice_mut(row)[..m.order()];
        Self {
            matrix,
            phases,
            t: Tridiagonal { diagonal: reals(diagonal), couplings: reals(couplings) },
            values: reals(values),
            shift: &mut reals(shift)[0],
        }
    }
}
