//! Complex numbers whose real and imaginary parts lie in lanes of their own.

use super::field::Field;
use super::lanes::{Lanes, Mask, Real, Ring};
use crate::runtime::plain_data::plain_pair;
use std::ops::{Add, Mul, Sub};

plain_pair!(pub(crate) Complex);

impl<R: Real> Add for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1]])
    }
}

impl<R: Real> Sub for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1]])
    }
}

impl<R: Real> Mul for Complex<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Self([c, d]): Self) -> Self {
        let [a, b] = self.0;
        Self([(a * c).minus(b, d), (a * d).plus(b, c)])
    }
}

impl<R: Real> Ring for Complex<R> {
    #[inline(always)]
    fn plus(self, Self([a, b]): Self, Self([c, d]): Self) -> Self {
        Self([self.0[0].plus(a, c).minus(b, d), self.0[1].plus(a, d).plus(b, c)])
    }

    #[inline(always)]
    fn minus(self, Self([a, b]): Self, Self([c, d]): Self) -> Self {
        Self([self.0[0].minus(a, c).plus(b, d), self.0[1].minus(a, d).minus(b, c)])
    }

    #[inline(always)]
    fn conj(self) -> Self {
        Self([self.0[0], R::zeroed() - self.0[1]])
    }

    #[inline(always)]
    fn plus_conj(self, Self([a, b]): Self, Self([c, d]): Self) -> Self {
        Self([self.0[0].plus(a, c).plus(b, d), self.0[1].plus(a, d).minus(b, c)])
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Complexes;

impl Field for Complexes {
    type Of<R: Real> = Complex<R>;

    const PARTS: usize = 2;

    #[inline(always)]
    fn from_parts<R: Real>(mut part: impl FnMut(usize) -> R) -> Complex<R> {
        Complex([part(0), part(1)])
    }

    #[inline(always)]
    fn part<R: Real>(x: Complex<R>, index: usize) -> R {
        x.0[index]
    }

    /// The parts are scaled first, since their squares may underflow.
    #[inline(always)]
    fn polar<L: Lanes>(x: Complex<L>) -> (L, Complex<L>) {
        let (size, least) = (Self::size(x), L::splat(f64::MIN_POSITIVE));
        let Complex([a, b]) = Self::scaled(x, size.max(least).recip());
        let a = size.at_most(least).select(L::splat(1.0), a);
        let length = (a * a).plus(b, b).sqrt();
        (size * length, Self::scaled(Complex([a, b]), length.recip()))
    }
}
