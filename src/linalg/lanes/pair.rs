//! Two values of lanes as one of twice the width, which hides the latency of roots and divisions.

use super::register::{Doubles, Instructions, Singles};
use super::traits::{Halvable, Lanes, Mask, Real, Ring};
use crate::runtime::plain_data::plain_pair;
use std::ops::{Add, Div, Mul, Sub};

plain_pair!(pub(super) Pair);

/// Methods that work on each half alone.
macro_rules! by_halves {
    ($($method:ident($($other:ident),*)),+) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)*) -> Self {
            Self([self.0[0].$method($($other.0[0]),*), self.0[1].$method($($other.0[1]),*)])
        }
    )+};
}

macro_rules! operators {
    ($($name:ident $method:ident),+) => {$(
        impl<T: Copy + $name<Output = T>> $name for Pair<T> {
            type Output = Self;

            by_halves!($method(other));
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<T: Real> Ring for Pair<T> {
    by_halves!(plus(a, b), minus(a, b));
}

impl<T: Real> Real for Pair<T> {
    type Number = T::Number;

    const REGISTERS: usize = 2 * T::REGISTERS;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        T::run(work)
    }

    #[inline(always)]
    fn broadcast(number: T::Number) -> Self {
        Self([T::broadcast(number); 2])
    }

    #[inline(always)]
    fn reduce(self) -> T::Number {
        (self.0[0] + self.0[1]).reduce()
    }

    #[inline(always)]
    fn rounded(value: f64) -> T::Number {
        T::rounded(value)
    }

    #[inline(always)]
    fn widened(number: T::Number) -> f64 {
        T::widened(number)
    }
}

impl<T: Lanes> Mask<Pair<T>> for Pair<T::Mask> {
    by_halves!(and(other));

    #[inline(always)]
    fn select(self, if_set: Pair<T>, otherwise: Pair<T>) -> Pair<T> {
        let [low, high] = self.0;
        Pair([low.select(if_set.0[0], otherwise.0[0]), high.select(if_set.0[1], otherwise.0[1])])
    }

    #[inline(always)]
    fn all(self) -> bool {
        self.0[0].and(self.0[1]).all()
    }
}

impl<T: Lanes> Lanes for Pair<T> {
    type Mask = Pair<T::Mask>;

    by_halves!(sqrt(), abs(), max(other), min(other), copysign(sign), ln(), exp());

    #[inline(always)]
    fn at_most(self, other: Self) -> Self::Mask {
        Pair([self.0[0].at_most(other.0[0]), self.0[1].at_most(other.0[1])])
    }
}

impl<S: Instructions> Halvable for Pair<Doubles<S>> {
    type Single = Singles<S>;
}

impl<S: Instructions> Halvable for Pair<Pair<Doubles<S>>> {
    type Single = Pair<Singles<S>>;
}
