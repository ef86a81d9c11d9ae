//! The weights of data points.

use crate::error::{Error, ErrorKind, Result, message, require_finite, require_len};
use crate::linalg::lanes::Lanes;
use crate::linalg::vector;

/// Valid weights, read as if they summed to 1. An item without weight must not be read.
#[derive(Clone, Copy)]
pub(crate) struct Weights<'a> {
    given: Option<&'a [f64]>,
    count: usize,
    /// Dividing by it first keeps the sum from overflowing.
    largest: f64,
    share: f64,
    /// The first item that has weight.
    first: usize,
}

impl<'a> Weights<'a> {
    pub(crate) fn new(given: Option<&'a [f64]>, count: usize) -> Result<Self> {
        let Some(weights) = given else {
            return Ok(Self {
                given,
                count,
                largest: 1.0,
                share: (count as f64).recip(),
                first: 0,
            });
        };
        require_len("weights", weights, count)?;
        require_finite(ErrorKind::Argument, "weights", weights)?;
        if let Some(i) = weights.iter().position(|&weight| weight < 0.0) {
            let weight = weights[i];
            return Err(Error::argument(message![
                ["weights", i],
                " is {weight:?}, but must not be negative"
            ]));
        }
        let largest = vector::largest(weights);
        if largest == 0.0 {
            return Err(Error::argument(message![
                ["weights"],
                ": all are zero, but one must be positive"
            ]));
        }
        let total: f64 = weights.iter().map(|weight| weight / largest).sum();
        let first = weights.iter().position(|&weight| weight > 0.0).unwrap_or(0);
        Ok(Self { given, count, largest, share: total.recip(), first })
    }

    #[inline]
    pub(crate) fn has(&self, index: usize) -> bool {
        self.given.is_none_or(|weights| weights[index] > 0.0)
    }

    /// The item to read in place of this one: itself if it has weight, and the last past the end.
    #[inline(always)]
    pub(crate) fn stand_in(&self, index: usize) -> usize {
        let index = index.min(self.count - 1);
        if self.has(index) { index } else { self.first }
    }

    /// The numbers of [`Self::stand_in`], among items of `len` each.
    #[inline(always)]
    pub(crate) fn item<'d>(&self, data: &'d [f64], len: usize, index: usize) -> &'d [f64] {
        &data[self.stand_in(index) * len..][..len]
    }

    /// Zero past the end.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> f64 {
        match self.given {
            _ if index >= self.count => 0.0,
            Some(weights) => weights[index] / self.largest * self.share,
            None => self.share,
        }
    }

    /// The weights from `first` on, one to a lane.
    #[inline(always)]
    pub(crate) fn lanes<L: Lanes>(&self, first: usize) -> L {
        if self.given.is_none() && first + L::WIDTH <= self.count {
            return L::splat(self.share);
        }
        L::from_fn(|lane| self.get(first + lane))
    }

    /// The point that has all the weight with its copies, or more than half if a `majority` will do.
    pub(crate) fn decisive_point(&self, data: &[f64], majority: bool) -> Option<usize> {
        let len = data.len() / self.count;
        let same = |i: usize, j: usize| data[i * len..][..len].iter().eq(&data[j * len..][..len]);
        let weighted = || (0..self.count).filter(|&i| self.get(i) > 0.0);
        let mut candidate = weighted().next()?;
        if !majority {
            return weighted().all(|i| same(i, candidate)).then_some(candidate);
        }
        // Boyer and Moore's vote finds the only possible one.
        let mut lead = 0.0;
        for i in weighted() {
            lead += if same(i, candidate) { self.get(i) } else { -self.get(i) };
            if lead < 0.0 {
                (candidate, lead) = (i, -lead);
            }
        }
        let support: f64 = weighted().filter(|&i| same(i, candidate)).map(|i| self.get(i)).sum();
        (support > 0.5 + 1e-12).then_some(candidate)
    }
}
