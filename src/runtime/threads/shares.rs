//! The pieces that threaded work is cut into.

use std::ops::Range;

/// A cut of the work that ignores the thread count. The shares' sums are added in order, so
/// results do not depend on that count.
#[derive(Clone, Copy)]
pub(crate) struct Shares {
    pub count: usize,
    /// The items in each share but the last.
    pub size: usize,
    items: usize,
}

impl Shares {
    /// The arithmetic operations that make a share worth handing to another thread.
    pub(crate) const LEAST_WORK: usize = 100_000;

    pub(crate) fn new(items: usize, work_per_item: usize) -> Self {
        Self::of_size(items, Self::LEAST_WORK.div_ceil(work_per_item)).at_most(64)
    }

    pub(crate) fn single(items: usize) -> Self {
        Self::of_size(items, items)
    }

    pub(crate) fn at_most(self, count: usize) -> Self {
        Self::of_size(self.items, self.size.max(self.items.div_ceil(count)))
    }

    pub(crate) fn in_multiples_of(self, items: usize) -> Self {
        Self::of_size(self.items, self.size.next_multiple_of(items))
    }

    /// The items of one share.
    pub(crate) fn items(&self, share: usize) -> Range<usize> {
        share * self.size..self.items.min((share + 1) * self.size)
    }

    pub(crate) fn of_size(items: usize, size: usize) -> Self {
        Self { count: items.div_ceil(size), size, items }
    }

    /// The memory for one sum of `len` doubles a share.
    pub(crate) fn buffer_len(&self, len: usize) -> usize {
        self.count * (len + PADDING)
    }

    pub(crate) fn sums<'a>(
        &self,
        buffer: &'a mut [f64],
        len: usize,
    ) -> impl Iterator<Item = &'a mut [f64]> + use<'a> {
        buffer[..self.buffer_len(len)]
            .chunks_exact_mut(len + PADDING)
            .map(move |sum| &mut sum[..len])
    }

    pub(crate) fn add_up<'a>(&self, buffer: &'a mut [f64], len: usize) -> &'a [f64] {
        let (total, others) = buffer[..self.buffer_len(len)].split_at_mut(len + PADDING);
        for sum in others.chunks_exact(len + PADDING) {
            total[..len].iter_mut().zip(sum).for_each(|(total, part)| *total += part);
        }
        &total[..len]
    }
}

/// The shares' pieces of an array that may be empty, and then gives each share an empty piece.
pub(crate) fn or_empty<T: Default>(pieces: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    pieces.chain(std::iter::repeat_with(T::default))
}

/// The doubles between two shares' sums. Threads that wrote to one cache line would take turns.
const PADDING: usize = 16;
