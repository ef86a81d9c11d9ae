//! Lanes in AVX2 registers. Doubles take two, which hides the latency of roots and divisions.

use super::plain::Target;
use super::traits::{Lanes, Ring, WIDE};
use bytemuck::{Pod, Zeroable};
use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

macro_rules! avx2 {
    ($work:expr) => {
        // SAFETY: it needs only AVX2 and FMA, and `Isa` hands out this file's types only after
        // `is_available` has found both.
        unsafe { $work }
    };
}

#[derive(Clone, Copy)]
pub(super) struct Fused;

impl Target for Fused {
    const FUSED: bool = true;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        avx2!(enabled(work))
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Doubles(__m256d, __m256d);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Singles(__m256);

/// Applies an instruction to both halves of its operands.
macro_rules! halves {
    ($instruction:expr, $($operand:expr),+) => {
        avx2!(Doubles($instruction($($operand.0),+), $instruction($($operand.1),+)))
    };
}

macro_rules! operator {
    ($type:ty, $name:ident $method:ident, |$a:ident, $b:ident| $result:expr) => {
        impl $name for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $result
            }
        }
    };
}
operator!(Doubles, Add add, |a, b| halves!(_mm256_add_pd, a, b));
operator!(Doubles, Sub sub, |a, b| halves!(_mm256_sub_pd, a, b));
operator!(Doubles, Mul mul, |a, b| halves!(_mm256_mul_pd, a, b));
operator!(Doubles, Div div, |a, b| halves!(_mm256_div_pd, a, b));
operator!(Singles, Add add, |a, b| avx2!(Singles(_mm256_add_ps(a.0, b.0))));
operator!(Singles, Sub sub, |a, b| avx2!(Singles(_mm256_sub_ps(a.0, b.0))));
operator!(Singles, Mul mul, |a, b| avx2!(Singles(_mm256_mul_ps(a.0, b.0))));

impl Ring for Singles {
    const WIDTH: usize = WIDE;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        Fused::run(work)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        bytemuck::cast([value as f32; WIDE])
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        avx2!(Self(_mm256_fmadd_ps(a.0, b.0, self.0)))
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        let [low, high]: [__m128; 2] = bytemuck::cast(self);
        let four = avx2!(_mm_add_ps(low, high));
        let [a, b, ..]: [f32; 4] =
            bytemuck::cast(avx2!(_mm_add_ps(four, _mm_movehl_ps(four, four))));
        (a + b).into()
    }
}

impl Ring for Doubles {
    const WIDTH: usize = WIDE;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        Fused::run(work)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        avx2!(Self(_mm256_set1_pd(value), _mm256_set1_pd(value)))
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        halves!(_mm256_fmadd_pd, a, b, self)
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        let [low, high]: [__m128d; 2] = bytemuck::cast(avx2!(_mm256_add_pd(self.0, self.1)));
        let [a, b]: [f64; 2] = bytemuck::cast(avx2!(_mm_add_pd(low, high)));
        a + b
    }
}

#[inline(always)]
fn exponent_bits(half: __m256d) -> __m256d {
    avx2!(_mm256_castsi256_pd(_mm256_srli_epi64::<52>(_mm256_castpd_si256(half))))
}

impl Lanes for Doubles {
    type Single = Singles;

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        halves!(_mm256_fnmadd_pd, a, b, self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        halves!(_mm256_sqrt_pd, self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        halves!(_mm256_andnot_pd, Self::splat(-0.0), self)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        halves!(_mm256_max_pd, self, other)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        halves!(_mm256_min_pd, self, other)
    }

    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        let sign = halves!(_mm256_and_pd, Self::splat(-0.0), sign);
        halves!(_mm256_or_pd, self.abs(), sign)
    }

    /// With `x = 2ᵏm` and `m` near 1, `ln m = 2 atanh(s)` for `s = (m - 1)/(m + 1)`.
    #[inline(always)]
    fn ln(self) -> Self {
        const TWO_TO_52: f64 = (1u64 << 52) as f64;
        let one = Self::splat(1.0);
        let biased = Self(exponent_bits(self.0), exponent_bits(self.1));
        let k =
            halves!(_mm256_or_pd, biased, Self::splat(TWO_TO_52)) - Self::splat(TWO_TO_52 + 1023.0);
        let fraction = halves!(_mm256_andnot_pd, Self::splat(f64::INFINITY), self);
        let m = halves!(_mm256_or_pd, fraction, one);
        let is_low = m.at_most(Self::splat(std::f64::consts::SQRT_2));
        let (m, k) = (is_low.select(m, m * Self::splat(0.5)), is_low.select(k, k + one));
        let s = (m - one) / (m + one);
        let (square, fourth) = (s * s, (s * s) * (s * s));
        let (mut even, mut odd) = (Self::zeroed(), Self::zeroed());
        for power in [19.0, 15.0, 11.0, 7.0, 3.0] {
            even = Self::splat(2.0 / power).plus(even, fourth);
            odd = Self::splat(2.0 / (power + 2.0)).plus(odd, fourth);
        }
        (s + s)
            .plus(s * square, even.plus(odd, square))
            .plus(k, Self::splat(std::f64::consts::LN_2))
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        halves!(_mm256_cmp_pd::<_CMP_LE_OQ>, self, other)
    }

    #[inline(always)]
    fn select(self, if_set: Self, otherwise: Self) -> Self {
        halves!(_mm256_blendv_pd, otherwise, if_set, self)
    }

    #[inline(always)]
    fn all(self) -> bool {
        avx2!(_mm256_movemask_pd(_mm256_and_pd(self.0, self.1))) == 0b1111
    }

    #[inline(always)]
    fn narrow(self) -> Singles {
        avx2!(Singles(_mm256_set_m128(_mm256_cvtpd_ps(self.1), _mm256_cvtpd_ps(self.0))))
    }
}
