//! Lanes as arrays, which work on any processor.

use super::traits::{Lanes, Ring};
use bytemuck::{Pod, Zeroable};
use std::array::from_fn;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

/// The instruction set that arrays are compiled for.
pub(super) trait Target: Copy + Send + Sync + 'static {
    const FUSED: bool;

    fn run<R>(work: impl FnOnce() -> R) -> R;
}

#[derive(Clone, Copy)]
pub(super) struct Baseline;

impl Target for Baseline {
    const FUSED: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

    #[inline(never)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Plain<T, const W: usize, I>([T; W], PhantomData<I>);

// SAFETY: the type is a transparent array of numbers.
#[allow(unsafe_code)]
unsafe impl<T: Pod, const W: usize, I: Target> Zeroable for Plain<T, W, I> {}
// SAFETY: as above.
#[allow(unsafe_code)]
unsafe impl<T: Pod, const W: usize, I: Target> Pod for Plain<T, W, I> {}

/// Lanes whose entry `$k` is the expression.
macro_rules! each {
    ($k:ident => $entry:expr) => {
        Plain(
            from_fn(
                #[inline(always)]
                |$k| $entry,
            ),
            PhantomData,
        )
    };
}

macro_rules! operators {
    ($($name:ident $method:ident),+) => {$(
        impl<T: Copy + $name<Output = T>, const W: usize, I> $name for Plain<T, W, I> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(k => self.0[k].$method(other.0[k]))
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul, Div div);

macro_rules! rings {
    ($($number:ty),+) => {$(
        impl<const W: usize, I: Target> Ring for Plain<$number, W, I> {
            const WIDTH: usize = W;

            #[inline(always)]
            fn run<R>(work: impl FnOnce() -> R) -> R {
                I::run(work)
            }

            #[inline(always)]
            fn splat(value: f64) -> Self {
                Plain([value as $number; W], PhantomData)
            }

            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                if I::FUSED { each!(k => a.0[k].mul_add(b.0[k], self.0[k])) } else { self + a * b }
            }

            #[inline(always)]
            fn sum(self) -> f64 {
                self.0.iter().sum::<$number>().into()
            }
        }
    )+};
}
rings!(f64, f32);

impl<const W: usize, I: Target> Lanes for Plain<f64, W, I> {
    type Single = Plain<f32, W, I>;

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        self.plus(each!(k => -a.0[k]), b)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        each!(k => self.0[k].sqrt())
    }

    #[inline(always)]
    fn abs(self) -> Self {
        each!(k => self.0[k].abs())
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        each!(k => if self.0[k] > other.0[k] { self.0[k] } else { other.0[k] })
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        each!(k => if self.0[k] < other.0[k] { self.0[k] } else { other.0[k] })
    }

    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        each!(k => self.0[k].copysign(sign.0[k]))
    }

    #[inline(always)]
    fn ln(self) -> Self {
        each!(k => self.0[k].ln())
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        each!(k => f64::from_bits(if self.0[k] <= other.0[k] { u64::MAX } else { 0 }))
    }

    #[inline(always)]
    fn select(self, if_set: Self, otherwise: Self) -> Self {
        each!(k => if self.0[k].is_sign_negative() { if_set.0[k] } else { otherwise.0[k] })
    }

    #[inline(always)]
    fn all(self) -> bool {
        self.0.iter().all(|mask| mask.is_sign_negative())
    }

    #[inline(always)]
    fn narrow(self) -> Self::Single {
        each!(k => self.0[k] as f32)
    }
}
