//! How square matrices lie in registers, so that one kernel serves many small ones or one large one.
//!
//! A matrix is rows of *packs*. [`Across`] has one matrix in each lane, and a pack is one entry.
//! [`Along`] has one matrix, and a pack is several neighbours in a row; zeros fill the last.

use super::field::Field;
use super::lanes::{Halvable, Lanes, Real, Registers};
use std::marker::PhantomData;
use std::ops::Range;

pub(crate) type Entry<M> = <<M as Layout>::Field as Field>::Of<<M as Layout>::Real>;
pub(crate) type Pack<M> = <<M as Layout>::Field as Field>::Of<<M as Layout>::RealPack>;

/// Runs a block compiled for a layout's instruction set. All that it calls must be inlined, or be a
/// kernel too. For matrices of a known order, the block is inlined into the calling kernel.
macro_rules! kernel {
    ($layout:expr, $body:expr) => {{
        #[inline(always)]
        fn run<M: $crate::linalg::layout::Layout, R>(_: M, work: impl FnOnce() -> R) -> R {
            if const { M::UNROLLED && !cfg!(unoptimised) } {
                work()
            } else {
                $crate::linalg::lanes::vectorised!(M::RealPack, work)
            }
        }
        run(
            $layout,
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use kernel;

/// `for $i in 0..order`, written out if the order is known: the compiler would keep a loop this long.
macro_rules! each_row {
    ($layout:expr, |$i:ident| $body:expr) => {
        $layout.each_row(
            #[inline(always)]
            |$i| $body,
        )
    };
}
pub(crate) use each_row;

/// [`kernel`] that is never inlined: for a caller that is not one, or to cut up a long kernel, which
/// takes far longer to compile than its parts.
macro_rules! enter {
    ($layout:expr, $body:expr) => {{
        #[inline(always)]
        fn run<M: $crate::linalg::layout::Layout, R>(_: M, work: impl FnOnce() -> R) -> R {
            $crate::linalg::lanes::vectorised!(M::RealPack, work)
        }
        run(
            $layout,
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use enter;

pub(crate) trait Layout: Copy + Send + Sync + 'static {
    type Field: Field;
    /// A real entry of each matrix.
    type Real: Real;
    type RealPack: Real<Number = <Self::Real as Real>::Number>;

    /// The matrices that lie side by side.
    const MATRICES: usize = <Self::Real as Real>::WIDTH;
    /// The entries in a pack.
    const LEN: usize = <Self::RealPack as Real>::WIDTH / Self::MATRICES;
    /// The real numbers in a pack.
    const NUMBERS: usize = <Self::RealPack as Real>::WIDTH * <Self::Field as Field>::PARTS;
    const REGISTERS: usize = <Self::RealPack as Real>::REGISTERS * <Self::Field as Field>::PARTS;
    /// The order, if it is known when compiling, and otherwise 0.
    const ORDER: usize;
    /// Kernels are inlined, and their loops unrolled.
    const UNROLLED: bool = Self::ORDER > 0;

    fn order(self) -> usize;
    /// The packs from one row to the next.
    fn stride(self) -> usize;
    fn spread_real(entry: Self::Real) -> Self::RealPack;
    fn reduce_real(pack: Self::RealPack) -> Self::Real;

    #[inline(always)]
    fn each_row(self, mut work: impl FnMut(usize)) {
        const { assert!(Self::ORDER <= 3) };
        if const { Self::UNROLLED } {
            work(0);
            if const { Self::ORDER >= 2 } {
                work(1);
            }
            if const { Self::ORDER == 3 } {
                work(2);
            }
        } else {
            for i in 0..self.order() {
                work(i);
            }
        }
    }

    /// The packs that hold a row.
    #[inline(always)]
    fn packs(self) -> usize {
        self.order().div_ceil(Self::LEN)
    }

    /// The packs of a matrix.
    #[inline(always)]
    fn len(self) -> usize {
        self.order() * self.stride()
    }

    #[inline(always)]
    fn row<T>(self, a: &[T], i: usize) -> &[T] {
        &a[i * self.stride()..][..self.packs()]
    }

    #[inline(always)]
    fn row_mut<T>(self, a: &mut [T], i: usize) -> &mut [T] {
        &mut a[i * self.stride()..][..self.packs()]
    }

    /// Rows `i < j`.
    #[inline(always)]
    fn two_rows<T>(self, a: &mut [T], i: usize, j: usize) -> (&mut [T], &mut [T]) {
        let (above, below) = a.split_at_mut(j * self.stride());
        (self.row_mut(above, i), &mut below[..self.packs()])
    }

    /// A pack of copies of an entry.
    #[inline(always)]
    fn spread(entry: Entry<Self>) -> Pack<Self> {
        Self::Field::map(entry, Self::spread_real)
    }

    /// The sum of a pack's entries.
    #[inline(always)]
    fn reduce(pack: Pack<Self>) -> Entry<Self> {
        Self::Field::map(pack, Self::reduce_real)
    }

    /// Where entry `j` of a row has its real part, counted in real entries. Further parts follow a
    /// real pack apart.
    #[inline(always)]
    fn place(j: usize) -> usize {
        j / Self::LEN * Self::LEN * Self::Field::PARTS + j % Self::LEN
    }

    #[inline(always)]
    fn entry(row: &[Pack<Self>], j: usize) -> Entry<Self> {
        let reals: &[Self::Real] = bytemuck::cast_slice(row);
        Self::Field::from_parts(
            #[inline(always)]
            |part| reals[Self::place(j) + part * Self::LEN],
        )
    }

    #[inline(always)]
    fn set_entry(row: &mut [Pack<Self>], j: usize, entry: Entry<Self>) {
        let reals: &mut [Self::Real] = bytemuck::cast_slice_mut(row);
        for part in 0..Self::Field::PARTS {
            reals[Self::place(j) + part * Self::LEN] = Self::Field::part(entry, part);
        }
    }

    #[inline(always)]
    fn get(self, a: &[Pack<Self>], i: usize, j: usize) -> Entry<Self> {
        Self::entry(a, i * self.stride() * Self::LEN + j)
    }

    #[inline(always)]
    fn set(self, a: &mut [Pack<Self>], (i, j): (usize, usize), entry: Entry<Self>) {
        Self::set_entry(a, i * self.stride() * Self::LEN + j, entry);
    }

    /// The real part of a diagonal entry.
    #[inline(always)]
    fn diagonal(self, a: &[Pack<Self>], i: usize) -> Self::Real {
        Self::Field::part(self.get(a, i, i), 0)
    }

    /// The pack with zeros outside the given places.
    #[inline(always)]
    fn only(pack: Pack<Self>, places: Range<usize>) -> Pack<Self> {
        Self::Field::map(
            pack,
            #[inline(always)]
            |part| Self::only_real(part, places.clone()),
        )
    }

    #[inline(always)]
    fn only_real(pack: Self::RealPack, places: Range<usize>) -> Self::RealPack {
        if Self::LEN == 1 {
            return if places.contains(&0) { pack } else { bytemuck::Zeroable::zeroed() };
        }
        let window = Self::RealPack::from_fn(
            #[inline(always)]
            |lane| {
                Self::RealPack::rounded(f64::from(
                    (lane as u32).wrapping_sub(places.start as u32) < places.len() as u32,
                ))
            },
        );
        pack * window
    }
}

/// A layout of doubles.
pub(crate) trait Doubles: Layout<Real: Lanes, RealPack: Lanes> {
    /// The same matrices in single precision.
    type Single: Layout<Field = Self::Field, Real: Real<Number = f32>>;
    /// Lanes for the eigenvalues of as many matrices at once as is fastest.
    type Wide: Lanes;

    fn single(self) -> Self::Single;
}

/// One matrix in each lane of `L`. `N` is their order, or 0 if that is not known when compiling.
#[derive(Clone, Copy)]
pub(crate) struct Across<L, F, const N: usize>(usize, PhantomData<(L, F)>);

impl<L, F, const N: usize> Across<L, F, N> {
    pub(super) fn new(order: usize) -> Self {
        Self(order, PhantomData)
    }
}

impl<L: Real, F: Field, const N: usize> Layout for Across<L, F, N> {
    type Field = F;
    type Real = L;
    type RealPack = L;

    const ORDER: usize = N;

    #[inline(always)]
    fn order(self) -> usize {
        if N > 0 { N } else { self.0 }
    }

    /// A power of two would crowd a few cache sets.
    #[inline(always)]
    fn stride(self) -> usize {
        self.order() + usize::from(self.order().is_multiple_of(16))
    }

    #[inline(always)]
    fn spread_real(entry: L) -> L {
        entry
    }

    #[inline(always)]
    fn reduce_real(pack: L) -> L {
        pack
    }
}

impl<L: Halvable, F: Field, const N: usize> Doubles for Across<L, F, N> {
    type Single = Across<L::Single, F, N>;
    type Wide = L;

    #[inline(always)]
    fn single(self) -> Self::Single {
        Across(self.0, PhantomData)
    }
}

/// One matrix, with its rows in registers `P` of the instruction set `R`.
#[derive(Clone, Copy)]
pub(crate) struct Along<R, P, F>(usize, PhantomData<(R, P, F)>);

impl<R, P, F> Along<R, P, F> {
    pub(super) fn new(order: usize) -> Self {
        Self(order, PhantomData)
    }
}

impl<R: Registers, P: Real, F: Field> Layout for Along<R, P, F> {
    type Field = F;
    type Real = P::Number;
    type RealPack = P;

    const ORDER: usize = 0;

    #[inline(always)]
    fn order(self) -> usize {
        self.0
    }

    /// A long row takes an odd number of cache lines, so that a column spreads over the cache's sets.
    #[inline(always)]
    fn stride(self) -> usize {
        let in_line = (64 / size_of::<Pack<Self>>()).max(1);
        let lines = self.packs().div_ceil(in_line);
        (lines | usize::from(lines >= 8)) * in_line
    }

    #[inline(always)]
    fn spread_real(entry: P::Number) -> P {
        P::broadcast(entry)
    }

    #[inline(always)]
    fn reduce_real(pack: P) -> P::Number {
        pack.reduce()
    }
}

impl<R: Registers, F: Field> Doubles for Along<R, R::Double, F> {
    type Single = Along<R, R::Single, F>;
    type Wide = R::Wide;

    #[inline(always)]
    fn single(self) -> Self::Single {
        Along(self.0, PhantomData)
    }
}
