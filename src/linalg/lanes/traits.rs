//! The arithmetic that every type of lanes has.

use bytemuck::Pod;
use std::ops::{Add, Div, Mul, Sub};

/// Real or complex numbers of either precision, one in each lane.
pub(crate) trait Ring:
    Pod + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// `self + a * b`
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a * b`
    fn minus(self, a: Self, b: Self) -> Self;

    #[inline(always)]
    fn conj(self) -> Self {
        self
    }

    /// `self + conj(a) * b`
    #[inline(always)]
    fn plus_conj(self, a: Self, b: Self) -> Self {
        self.plus(a, b)
    }
}

/// Real numbers of either precision.
pub(crate) trait Real: Ring {
    /// `f64` or `f32`.
    type Number: Real<Number = Self::Number>;

    const WIDTH: usize = size_of::<Self>() / size_of::<Self::Number>();
    /// The registers that one value takes, which limits the tiles of a kernel.
    const REGISTERS: usize = 1;

    /// Only for [`super::vectorised`].
    fn run<R>(work: impl FnOnce() -> R) -> R;
    fn broadcast(number: Self::Number) -> Self;
    /// The sum of the lanes.
    fn reduce(self) -> Self::Number;
    fn rounded(value: f64) -> Self::Number;
    fn widened(number: Self::Number) -> f64;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::broadcast(Self::rounded(value))
    }

    /// The sum of the lanes, as a double.
    #[inline(always)]
    fn sum(self) -> f64 {
        Self::widened(self.reduce())
    }

    #[inline(always)]
    fn values(&self) -> &[Self::Number] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn values_mut(&mut self) -> &mut [Self::Number] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    #[inline(always)]
    fn load(numbers: &[Self::Number]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&numbers[..Self::WIDTH]))
    }

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> Self::Number) -> Self {
        let mut lanes = Self::zeroed();
        for (lane, slot) in lanes.values_mut().iter_mut().enumerate() {
            *slot = value(lane);
        }
        lanes
    }
}

/// The lanes in which a comparison holds.
pub(crate) trait Mask<L>: Copy {
    fn select(self, if_set: L, otherwise: L) -> L;
    fn and(self, other: Self) -> Self;
    fn all(self) -> bool;
}

/// Doubles.
pub(crate) trait Lanes: Real<Number = f64> + Div<Output = Self> {
    type Mask: Mask<Self>;

    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// Either operand if one is NaN.
    fn max(self, other: Self) -> Self;
    /// Either operand if one is NaN.
    fn min(self, other: Self) -> Self;
    fn copysign(self, sign: Self) -> Self;
    /// For positive normal numbers only.
    fn ln(self) -> Self;
    /// For numbers within 700 of zero only.
    fn exp(self) -> Self;
    /// The mask of `self <= other`.
    fn at_most(self, other: Self) -> Self::Mask;

    #[inline(always)]
    fn recip(self) -> Self {
        Self::splat(1.0) / self
    }
}

/// Doubles that have a type of singles with as many lanes.
pub(crate) trait Halvable: Lanes {
    type Single: Real<Number = f32>;
}
