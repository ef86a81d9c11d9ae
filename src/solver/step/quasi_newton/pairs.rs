//! The limited-memory BFGS model: steps, the changes in gradient they caused, and a scale.

use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::runtime::memory::{self, Aligned};
use std::mem::take;

/// An overlap between pairs below this share of the curvature is not worth removing, and a smaller
/// remainder would be mostly rounding.
const LEAST_OVERLAP: f64 = 1e-6;

/// The squared asymmetry, beside the curvature, up to which one Hessian explains two pairs.
const MAX_ASYMMETRY: f64 = 2e-3;

/// A pair is forgotten if dropping entries leaves less than this share of its curvature.
const LEAST_REMAINDER: f64 = 0.1;

/// The inner product of the tangent space that holds the model.
#[derive(Clone, Copy)]
pub(super) struct Metric<'a> {
    pub space: &'a Space,
    pub point: &'a [f64],
}

impl Metric<'_> {
    #[inline]
    pub(super) fn inner(&self, u: &[f64], v: &[f64]) -> Result<f64> {
        self.space.inner(self.point, u, v)
    }
}

pub(super) struct Pairs {
    /// Slot `j` holds a step, then its change in gradient.
    vectors: Aligned<f64>,
    curvatures: Vec<f64>,
    coefficients: Vec<f64>,
    vector_len: usize,
    len: usize,
    next: usize,
    /// The newest pair is only borrowed, and the next one takes its slot.
    is_borrowed: bool,
    /// Bit `j` is set once slot `j` changes, until the reader of the flags clears it.
    pub changed: u128,
    /// The inverse Hessian in directions that no pair covers. NaN until it is first set.
    pub scale: f64,
}

impl Pairs {
    pub(super) fn new(capacity: usize, vector_len: usize) -> Result<Self> {
        Ok(Self {
            vectors: Aligned::zeros(2 * capacity * vector_len)?,
            curvatures: memory::zeros(capacity)?,
            coefficients: memory::zeros(capacity)?,
            vector_len,
            len: 0,
            next: 0,
            is_borrowed: false,
            changed: 0,
            scale: f64::NAN,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn capacity(&self) -> usize {
        self.curvatures.len()
    }

    pub(super) fn clear(&mut self) {
        (self.len, self.next, self.is_borrowed) = (0, 0, false);
    }

    /// The slots in use, oldest first.
    pub(super) fn slots(&self) -> impl DoubleEndedIterator<Item = usize> + Clone + use<> {
        (self.next..self.len).chain(0..self.next)
    }

    /// Vector `2j` is slot `j`'s step, and vector `2j + 1` its change in gradient.
    #[inline]
    pub(super) fn vector(&self, index: usize) -> &[f64] {
        &self.vectors[index * self.vector_len..][..self.vector_len]
    }

    #[inline]
    fn pair(&self, slot: usize) -> (&[f64], &[f64]) {
        self.vectors[2 * slot * self.vector_len..][..2 * self.vector_len].split_at(self.vector_len)
    }

    pub(super) fn all_vectors(&mut self) -> &mut [f64] {
        self.changed = u128::MAX;
        &mut self.vectors[..2 * self.len * self.vector_len]
    }

    /// Stores a pair with the positive `curvature = ⟨step, change⟩`, in place of the oldest.
    pub(super) fn push(&mut self, step: &[f64], change: &[f64], curvature: f64) {
        let slot = if take(&mut self.is_borrowed) { self.newest_slot() } else { self.next };
        let (s, y) = self.vectors[2 * slot * self.vector_len..].split_at_mut(self.vector_len);
        s.copy_from_slice(step);
        y[..self.vector_len].copy_from_slice(change);
        self.curvatures[slot] = curvature;
        self.changed |= 1 << slot;
        self.len = self.len.max(slot + 1);
        self.next = (slot + 1) % self.capacity();
    }

    /// Stores a pair that was inferred and not measured, until the next is stored.
    pub(super) fn borrow(&mut self, step: &[f64], change: &[f64], curvature: f64) {
        self.push(step, change, curvature);
        self.is_borrowed = true;
    }

    fn newest_slot(&self) -> usize {
        (self.next + self.capacity() - 1) % self.capacity()
    }

    /// Sets these entries of every pair to zero, and forgets the pairs that little is left of.
    pub(super) fn drop_entries(&mut self, entries: &[usize]) {
        if entries.is_empty() || self.len == 0 {
            return;
        }
        let (len, pair_len) = (self.len, 2 * self.vector_len);
        self.vectors[..len * pair_len].rotate_left(self.next % len * pair_len);
        self.curvatures[..len].rotate_left(self.next % len);
        let mut kept = 0;
        for slot in 0..len {
            let (s, y) = self.vectors[slot * pair_len..].split_at_mut(self.vector_len);
            let lost: f64 = entries.iter().map(|&j| take(&mut s[j]) * take(&mut y[j])).sum();
            let whole = self.curvatures[slot];
            if whole - lost >= LEAST_REMAINDER * whole {
                self.vectors.copy_within(slot * pair_len..(slot + 1) * pair_len, kept * pair_len);
                (self.curvatures[kept], kept) = (whole - lost, kept + 1);
            }
        }
        (self.len, self.next) = (kept, kept % self.capacity());
        (self.is_borrowed, self.changed) = (false, u128::MAX);
    }

    /// Each step, with its curvature.
    pub(super) fn curvatures(&self) -> impl Iterator<Item = (&[f64], f64)> + Clone {
        self.slots().map(|slot| (self.pair(slot).0, self.curvatures[slot]))
    }

    /// The newest pair's curvature and change in gradient.
    pub(super) fn newest(&self) -> Option<(f64, &[f64])> {
        let slot = self.newest_slot();
        (self.len > 0).then(|| (self.curvatures[slot], self.pair(slot).1))
    }

    /// Makes a new pair conjugate to the latest ones, as long as a single Hessian explains both.
    /// Returns its curvature.
    ///
    /// A model of conjugate pairs satisfies all their secant equations at once. On a quadratic the
    /// iterates then span the same spaces as linear CG's, at one evaluation each.
    pub(super) fn conjugate(
        &self,
        metric: Metric,
        step: &mut [f64],
        change: &mut [f64],
        whole: f64,
    ) -> Result<f64> {
        let mut curvature = whole;
        for slot in self.slots().rev().skip(self.is_borrowed.into()) {
            let ((s, y), old) = (self.pair(slot), self.curvatures[slot]);
            let (forward, backward) =
                (metric.inner(step, y)? / old, metric.inner(s, change)? / old);
            let overlap = forward * backward * old;
            let asymmetry = (forward - backward).powi(2) * old;
            let remaining = curvature - overlap;
            let helps = overlap > LEAST_OVERLAP * curvature && remaining > LEAST_OVERLAP * whole;
            if !(helps && asymmetry < MAX_ASYMMETRY * remaining) {
                break;
            }
            vector::add_scaled(step, -forward, s);
            vector::add_scaled(change, -backward, y);
            curvature = remaining;
        }
        Ok(curvature)
    }

    /// The first loop of the two-loop recursion for the model's unconstrained minimiser. The initial
    /// inverse Hessian must then be applied to `step`.
    pub(super) fn begin_free_step(
        &mut self,
        metric: Metric,
        gradient: &[f64],
        step: &mut [f64],
    ) -> Result<()> {
        vector::set_scaled(step, -1.0, gradient);
        for slot in self.slots().rev() {
            let (s, y) = self.pair(slot);
            let coefficient = metric.inner(s, step)? / self.curvatures[slot];
            vector::add_scaled(step, -coefficient, y);
            self.coefficients[slot] = coefficient;
        }
        Ok(())
    }

    /// The second loop.
    pub(super) fn finish_free_step(&self, metric: Metric, step: &mut [f64]) -> Result<()> {
        for slot in self.slots() {
            let (s, y) = self.pair(slot);
            let correction =
                self.coefficients[slot] - metric.inner(y, step)? / self.curvatures[slot];
            vector::add_scaled(step, correction, s);
        }
        Ok(())
    }
}
