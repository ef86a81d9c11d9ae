//! Lanes in one register of any instruction set that pulp knows.

use super::traits::{Lanes, Mask, Real, Ring};
use bytemuck::{Pod, Zeroable};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E, SQRT_2};
use std::ops::{Add, Div, Mul, Sub};

/// The proof that the processor has an instruction set.
#[inline(always)]
fn simd<S: Instructions>() -> S {
    const { assert!(size_of::<S>() == 0) };
    // SAFETY: it has no bytes, and `Isa` hands out this file's types only for an instruction set
    // that it has found.
    unsafe { std::mem::zeroed() }
}

/// An instruction set of pulp's.
pub(super) trait Instructions: Simd {
    /// pulp's portable multiply-add is fused, which without the instruction is tens of times slower.
    const IS_PORTABLE: bool = false;
}

impl Instructions for pulp::Scalar128b {
    const IS_PORTABLE: bool = true;
}
#[cfg(test)]
impl Instructions for pulp::Scalar512b {}
#[cfg(target_arch = "aarch64")]
impl Instructions for pulp::aarch64::Neon {}
#[cfg(target_arch = "x86_64")]
impl Instructions for pulp::x86::V3 {}
#[cfg(target_arch = "x86_64")]
impl Instructions for pulp::x86::V4 {}

macro_rules! operator {
    ($type:ident, $name:ident $method:ident $instruction:ident) => {
        impl<S: Instructions> $name for $type<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(simd::<S>().$instruction(self.0, other.0))
            }
        }
    };
}

macro_rules! register {
    ($type:ident, $number:ty, $held:ident, $add:ident $sub:ident $mul:ident $plus:ident
     $minus:ident $splat:ident $sum:ident) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub(super) struct $type<S: Instructions>(S::$held);

        // SAFETY: the type is transparent over one that is `Pod`.
        unsafe impl<S: Instructions> Zeroable for $type<S> {}
        // SAFETY: as above.
        unsafe impl<S: Instructions> Pod for $type<S> {}

        operator!($type, Add add $add);
        operator!($type, Sub sub $sub);
        operator!($type, Mul mul $mul);

        impl<S: Instructions> Ring for $type<S> {
            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                if S::IS_PORTABLE { self + a * b } else { Self(simd::<S>().$plus(a.0, b.0, self.0)) }
            }

            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                if S::IS_PORTABLE { self - a * b } else { Self(simd::<S>().$minus(a.0, b.0, self.0)) }
            }
        }

        impl<S: Instructions> Real for $type<S> {
            type Number = $number;

            #[inline(always)]
            fn run<R>(work: impl FnOnce() -> R) -> R {
                if S::IS_PORTABLE { work() } else { simd::<S>().vectorize(work) }
            }

            #[inline(always)]
            fn broadcast(number: $number) -> Self {
                Self(simd::<S>().$splat(number))
            }

            #[inline(always)]
            fn reduce(self) -> $number {
                simd::<S>().$sum(self.0)
            }

            #[inline(always)]
            fn rounded(value: f64) -> $number {
                value as $number
            }

            #[inline(always)]
            fn widened(number: $number) -> f64 {
                number.into()
            }
        }
    };
}
register!(Doubles, f64, f64s, add_f64s sub_f64s mul_f64s mul_add_e_f64s negate_mul_add_e_f64s
    splat_f64s reduce_sum_f64s);
register!(Singles, f32, f32s, add_f32s sub_f32s mul_f32s mul_add_e_f32s negate_mul_add_e_f32s
    splat_f32s reduce_sum_f32s);
operator!(Doubles, Div div div_f64s);

#[derive(Clone, Copy)]
pub(super) struct Flags<S: Instructions>(S::m64s);

impl<S: Instructions> Mask<Doubles<S>> for Flags<S> {
    #[inline(always)]
    fn select(self, if_set: Doubles<S>, otherwise: Doubles<S>) -> Doubles<S> {
        Doubles(simd::<S>().select_f64s(self.0, if_set.0, otherwise.0))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(simd::<S>().and_m64s(self.0, other.0))
    }

    /// A mask is a byte of eight lanes, or a word for each lane.
    #[inline(always)]
    fn all(self) -> bool {
        let bytes = bytemuck::bytes_of(&self.0);
        if let [flags] = bytes {
            return *flags == u8::MAX;
        }
        let mut common = -1;
        for word in bytes.as_chunks::<8>().0 {
            common &= i64::from_ne_bytes(*word);
        }
        common < 0
    }
}

/// Adding it to a double from 0 to itself leaves the integer part in the last bits.
const TWO_TO_52: f64 = (1u64 << 52) as f64;
const TWO_TO_32: f64 = (1u64 << 32) as f64;

/// The exponent's place in the upper half of a double. pulp shifts only such halves.
const EXPONENT_SHIFT: u32 = 20;

impl<S: Instructions> Doubles<S> {
    #[inline(always)]
    fn and(self, bits: u64) -> Self {
        Self(simd::<S>().and_f64s(self.0, Self::splat(f64::from_bits(bits)).0))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(simd::<S>().or_f64s(self.0, other.0))
    }

    /// The exponent of a positive normal number.
    #[inline(always)]
    fn exponent(self) -> Self {
        let (simd, bits) = (simd::<S>(), bytemuck::cast(self.and(f64::INFINITY.to_bits())));
        let shifted: Self =
            bytemuck::cast(simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(EXPONENT_SHIFT)));
        Self::splat(-TWO_TO_52 / TWO_TO_32 - 1023.0)
            .plus(shifted.or(Self::splat(TWO_TO_52)), Self::splat(TWO_TO_32.recip()))
    }

    /// Two to the power of a whole number.
    #[inline(always)]
    fn power_of_two(self) -> Self {
        let simd = simd::<S>();
        let biased = Self::splat(TWO_TO_52 + 1023.0 * TWO_TO_32).plus(self, Self::splat(TWO_TO_32));
        bytemuck::cast(
            simd.wrapping_dyn_shl_u32s(bytemuck::cast(biased), simd.splat_u32s(EXPONENT_SHIFT)),
        )
    }
}

impl<S: Instructions> Lanes for Doubles<S> {
    type Mask = Flags<S>;

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(simd::<S>().sqrt_f64s(self.0))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.and(u64::MAX >> 1)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(simd::<S>().max_f64s(self.0, other.0))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(simd::<S>().min_f64s(self.0, other.0))
    }

    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        self.abs().or(sign.and(1 << 63))
    }

    /// With `x = 2ᵏm` and `m` near 1, `ln m = 2 atanh(s)` for `s = (m - 1)/(m + 1)`.
    #[inline(always)]
    fn ln(self) -> Self {
        let (one, k) = (Self::splat(1.0), self.exponent());
        let m = self.and((1 << 52) - 1).or(one);
        let is_low = m.at_most(Self::splat(SQRT_2));
        let (m, k) = (is_low.select(m, m * Self::splat(0.5)), is_low.select(k, k + one));
        let s = (m - one) / (m + one);
        let (square, fourth) = (s * s, (s * s) * (s * s));
        let (mut even, mut odd) = (Self::splat(2.0 / 19.0), Self::splat(2.0 / 21.0));
        for power in [15.0, 11.0, 7.0, 3.0] {
            even = Self::splat(2.0 / power).plus(even, fourth);
            odd = Self::splat(2.0 / (power + 2.0)).plus(odd, fourth);
        }
        (s + s).plus(s * square, even.plus(odd, square)).plus(k, Self::splat(LN_2))
    }

    /// With `x = k ln 2 + r`, the series of `eʳ` needs 14 terms.
    #[inline(always)]
    fn exp(self) -> Self {
        /// A part of `ln 2` whose multiples are exact, and the rest.
        const LN_2_PARTS: [f64; 2] = [0.693_359_375, -2.121_944_400_546_905_8e-4];
        const ROUNDER: f64 = 1.5 * TWO_TO_52;
        let k = Self::splat(ROUNDER).plus(self, Self::splat(LOG2_E)) - Self::splat(ROUNDER);
        let r = self.minus(k, Self::splat(LN_2_PARTS[0])).minus(k, Self::splat(LN_2_PARTS[1]));
        let (square, mut even, mut odd) = (r * r, Self::zeroed(), Self::zeroed());
        for (power, factorial) in [
            (12.0, 479_001_600.0),
            (10.0, 3_628_800.0),
            (8.0, 40_320.0),
            (6.0, 720.0),
            (4.0, 24.0),
            (2.0, 2.0),
        ] {
            even = Self::splat(1.0 / factorial).plus(even, square);
            odd = Self::splat(1.0 / (factorial * (power + 1.0))).plus(odd, square);
        }
        (Self::splat(1.0) + r.plus(square, even.plus(odd, r))) * k.power_of_two()
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Flags<S> {
        Flags(simd::<S>().less_than_or_equal_f64s(self.0, other.0))
    }
}
