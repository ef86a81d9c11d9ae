//! Plain numbers as lanes of width one.

use super::traits::{Halvable, Lanes, Mask, Real, Ring};

macro_rules! reals {
    ($($number:ty),+) => {$(
        impl Ring for $number {
            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                self + a * b
            }

            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                self - a * b
            }
        }

        impl Real for $number {
            type Number = Self;

            #[inline(always)]
            fn run<R>(work: impl FnOnce() -> R) -> R {
                work()
            }

            #[inline(always)]
            fn broadcast(number: Self) -> Self {
                number
            }

            #[inline(always)]
            fn reduce(self) -> Self {
                self
            }

            #[inline(always)]
            fn rounded(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widened(number: Self) -> f64 {
                number.into()
            }
        }
    )+};
}
reals!(f64, f32);

impl Mask<f64> for bool {
    #[inline(always)]
    fn select(self, if_set: f64, otherwise: f64) -> f64 {
        if self { if_set } else { otherwise }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn all(self) -> bool {
        self
    }
}

macro_rules! inherent {
    ($($method:ident($($other:ident)?)),+) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)?) -> Self {
            f64::$method(self $(, $other)?)
        }
    )+};
}

impl Lanes for f64 {
    type Mask = bool;

    inherent!(sqrt(), abs(), max(other), min(other), copysign(sign), ln(), exp());

    #[inline(always)]
    fn at_most(self, other: Self) -> bool {
        self <= other
    }
}

impl Halvable for f64 {
    type Single = f32;
}
