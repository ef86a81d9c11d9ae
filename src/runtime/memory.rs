//! Allocation that reports failure instead of aborting the host's process.

use crate::error::{Error, ErrorKind, Result, message};
use bytemuck::Zeroable;
use std::ops::{Deref, DerefMut};

const CACHE_LINE: usize = 64;

fn exhausted() -> Error {
    Error::new(ErrorKind::Memory, "the problem is too large for the memory available")
}

/// The product of `factors` as a count of doubles, if any address space could hold that many.
///
/// The bound leaves room to add and multiply by small constants without overflow.
pub(crate) fn count(name: &'static str, factors: &[usize]) -> Result<usize> {
    factors
        .iter()
        .try_fold(1usize, |product, &factor| product.checked_mul(factor))
        .filter(|&product| product <= usize::MAX >> if usize::BITS > 32 { 16 } else { 7 })
        .ok_or_else(|| Error::argument(message![[name], " is too large: the size overflows"]))
}

/// The count of items in a caller's array.
pub(crate) fn whole_items(name: &'static str, data: &[f64], item_len: usize) -> Result<usize> {
    let len = data.len();
    if len.is_multiple_of(item_len) {
        return Ok(len / item_len);
    }
    Err(Error::argument(message![[name], " has {len} entries, which is no multiple of {item_len}"]))
}

/// Asks for `doubles` in one piece and gives them back untouched.
///
/// A system that overcommits grants many large pieces one by one and kills the process when they
/// are used, but refuses their sum.
pub(crate) fn ensure_room(doubles: usize) -> Result<()> {
    let mut probe = Vec::<f64>::new();
    probe.try_reserve_exact(doubles).map_err(|_| exhausted())?;
    std::hint::black_box(&probe);
    Ok(())
}

pub(crate) fn zeros<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    let items = bytemuck::try_zeroed_vec(len).map_err(|()| exhausted())?;
    #[cfg(target_os = "linux")]
    prefer_huge_pages(&items);
    Ok(items)
}

/// Faults on small pages can take a third of the time of a solve with few passes. But a fault on a
/// huge one can stall for milliseconds, which over a larger array would delay an interruption.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge_pages<T>(items: &[T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let bytes = items.as_ptr().cast::<u8>().cast_mut();
    let skipped = bytes.align_offset(HUGE_PAGE);
    let pages = size_of_val(items).saturating_sub(skipped) / HUGE_PAGE;
    if (2..=32).contains(&pages) {
        let start = bytes.wrapping_add(skipped).cast();
        // SAFETY: the range lies within `items`, and this advice changes no contents, even if refused.
        unsafe { libc::madvise(start, pages * HUGE_PAGE, libc::MADV_HUGEPAGE) };
    }
}

/// An empty vector that takes `capacity` items without allocating again.
pub(crate) fn reserved<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| exhausted())?;
    Ok(items)
}

pub(crate) fn copy_of<T: Copy>(items: &[T]) -> Result<Vec<T>> {
    let mut copy = reserved(items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

/// Zeroed numbers that start on a cache line, so that no SIMD load straddles two.
#[derive(Default)]
pub(crate) struct Aligned<T> {
    items: Vec<T>,
    start: usize,
}

impl<T: Zeroable> Aligned<T> {
    pub(crate) fn zeros(len: usize) -> Result<Self> {
        let slack = CACHE_LINE / size_of::<T>();
        let mut items = zeros::<T>(len.checked_add(slack).ok_or_else(exhausted)?)?;
        let start = items.as_ptr().align_offset(CACHE_LINE).min(slack);
        items.truncate(start + len);
        Ok(Self { items, start })
    }

    /// Room for `capacity` numbers, which holds none yet. Unlike zeros, it is certain to stay untouched.
    pub(crate) fn reserved(capacity: usize) -> Result<Self> {
        let slack = CACHE_LINE / size_of::<T>();
        let mut items = reserved::<T>(capacity.checked_add(slack).ok_or_else(exhausted)?)?;
        let start = items.as_ptr().align_offset(CACHE_LINE).min(slack);
        items.resize_with(start, T::zeroed);
        Ok(Self { items, start })
    }

    /// Adds zeros until it holds at least `len` numbers. Within its capacity that allocates nothing.
    pub(crate) fn extend_to(&mut self, len: usize) {
        self.items.resize_with(self.items.len().max(self.start + len), T::zeroed);
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[self.start..]
    }
}

/// Cuts consecutive pieces of the given lengths off the front of `memory`.
#[inline(always)]
pub(crate) fn split_into<T, const N: usize>(
    mut memory: &mut [T],
    lens: [usize; N],
) -> [&mut [T]; N] {
    // A plain loop is inlined into kernels, where `map` may not be.
    let mut pieces = std::array::from_fn(
        #[inline(always)]
        |_| <&mut [T]>::default(),
    );
    for (piece, len) in pieces.iter_mut().zip(lens) {
        (*piece, memory) = memory.split_at_mut(len);
    }
    pieces
}
