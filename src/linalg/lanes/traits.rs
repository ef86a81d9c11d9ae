//! The arithmetic that every type of lanes has.

use bytemuck::Pod;
use std::ops::{Add, Div, Mul, Sub};

/// The lanes of a wide type.
pub(crate) const WIDE: usize = 8;

/// What a matrix product needs, in either precision.
pub(crate) trait Ring:
    Pod + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    const WIDTH: usize;

    /// Runs `work`, which must be inlined, compiled for this type's instruction set.
    fn run<R>(work: impl FnOnce() -> R) -> R;
    fn splat(value: f64) -> Self;
    /// `self + a * b`
    fn plus(self, a: Self, b: Self) -> Self;
    /// The sum of the lanes.
    fn sum(self) -> f64;

    /// The distance between the rows of a matrix. A power of two would crowd a few cache sets.
    #[inline(always)]
    fn stride(order: usize) -> usize {
        order + usize::from(Self::WIDTH > 1 && order.is_multiple_of(16))
    }
}

/// Doubles. A mask has all bits set in the lanes where it holds.
pub(crate) trait Lanes: Ring + Div<Output = Self> {
    type Single: Ring;

    /// `self - a * b`
    fn minus(self, a: Self, b: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    /// `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    fn copysign(self, sign: Self) -> Self;
    /// For positive normal numbers only.
    fn ln(self) -> Self;
    /// The mask of `self <= other`.
    fn at_most(self, other: Self) -> Self;
    fn select(self, if_set: Self, otherwise: Self) -> Self;
    fn all(self) -> bool;
    fn narrow(self) -> Self::Single;

    #[inline(always)]
    fn values(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = Self::zeroed();
        let slots: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut lanes));
        for (lane, slot) in slots.iter_mut().enumerate() {
            *slot = value(lane);
        }
        lanes
    }
}
