//! Operations on vectors of doubles.

use super::lanes::{Isa, Real, Registers, Ring, Task, vectorised};
use bytemuck::Zeroable;

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 24;

/// Below this length, the entries that fill no group of 512-bit registers cost more than those save.
const LONG: usize = 256;

#[inline(always)]
fn isa_for(len: usize) -> Isa {
    if len < LONG { Isa::best().at_most_256_bits() } else { Isa::best() }
}

/// Runs `work`, which must be inlined, compiled for the best instruction set at hand.
#[inline(always)]
pub(crate) fn with_best_isa<R>(work: impl FnOnce() -> R) -> R {
    with_isa(Isa::best(), work)
}

#[inline(always)]
fn with_isa<R>(isa: Isa, work: impl FnOnce() -> R) -> R {
    struct Vectorised<W>(W);
    impl<R, W: FnOnce() -> R> Task for Vectorised<W> {
        type Output = R;

        #[inline(always)]
        fn with<S: Registers>(self) -> R {
            vectorised!(S::Double, self.0)
        }
    }
    isa.run(Vectorised(work))
}

#[inline(always)]
fn elementwise(len: usize, work: impl FnOnce()) {
    if len < SHORT { work() } else { with_isa(isa_for(len), work) }
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl Task for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with<R: Registers>(self) -> f64 {
        vectorised!(
            R::Double,
            #[inline(always)]
            || {
                let (a, b) = (
                    self.0.chunks_exact(4 * R::Double::WIDTH),
                    self.1.chunks_exact(4 * R::Double::WIDTH),
                );
                let (rest, mut sums) =
                    (short_dot(a.remainder(), b.remainder()), [R::Double::zeroed(); 4]);
                for (a, b) in a.zip(b) {
                    for (k, sum) in sums.iter_mut().enumerate() {
                        let first = k * R::Double::WIDTH;
                        *sum = sum.plus(Real::load(&a[first..]), Real::load(&b[first..]));
                    }
                }
                ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum() + rest
            },
        )
    }
}

#[inline(always)]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_pairs, a_rest), (b_pairs, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let mut sums = [0.0; 2];
    for (a, b) in a_pairs.iter().zip(b_pairs) {
        sums = [sums[0] + a[0] * b[0], sums[1] + a[1] * b[1]];
    }
    if let ([a], [b]) = (a_rest, b_rest) {
        sums[0] += a * b;
    }
    sums[0] + sums[1]
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    if a.len() < SHORT { short_dot(a, b) } else { long_dot(a, b) }
}

#[inline(never)]
fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    isa_for(a.len()).run(Dot(a, b))
}

/// Whether a sum of squares has neither overflowed nor lost digits to underflow.
#[inline]
pub(crate) fn is_safe_square(square: f64) -> bool {
    (1e-280..f64::INFINITY).contains(&square)
}

/// The Euclidean norm, at any scale. NaN if an entry is not finite.
#[inline]
pub(crate) fn norm(v: &[f64]) -> f64 {
    let square = dot(v, v);
    if is_safe_square(square) { square.sqrt() } else { rescaled_norm(v) }
}

#[cold]
fn rescaled_norm(v: &[f64]) -> f64 {
    norm_of(v.iter().copied())
}

/// [`norm`] for entries that are not stored.
pub(crate) fn norm_of(entries: impl Iterator<Item = f64> + Clone) -> f64 {
    let scale = entries.clone().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most));
    scale * entries.map(|x| (x / scale).powi(2)).sum::<f64>().sqrt()
}

/// The largest magnitude, ignoring NaN.
pub(crate) fn largest(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |most, x| x.abs().max(most))
}

#[inline]
pub(crate) fn all_finite(v: &[f64]) -> bool {
    dot(v, v).is_finite() || v.iter().all(|x| x.is_finite())
}

/// Whether every entry of `a` is within `relative` of its partner in `b`.
pub(crate) fn agree(a: &[f64], b: &[f64], relative: f64) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= relative * a.abs())
}

/// `y += factor * x`
#[inline]
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    elementwise(
        y.len(),
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x),
    );
}

/// `y += share * (x - y)`
#[inline]
pub(crate) fn move_towards(y: &mut [f64], share: f64, x: &[f64]) {
    elementwise(
        y.len(),
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += share * (x - *y)),
    );
}

/// `y = max(y, |factor * x|)`, ignoring NaN in `x`.
#[inline]
pub(crate) fn raise_to_magnitude(y: &mut [f64], factor: f64, x: &[f64]) {
    elementwise(
        y.len(),
        #[inline(always)]
        || {
            for (y, x) in y.iter_mut().zip(x) {
                let size = (factor * x).abs();
                *y = if size > *y { size } else { *y };
            }
        },
    );
}

/// `y *= factor`
#[inline]
pub(crate) fn scale(y: &mut [f64], factor: f64) {
    elementwise(
        y.len(),
        #[inline(always)]
        || y.iter_mut().for_each(|y| *y *= factor),
    );
}

/// `y = factor * x`
#[inline]
pub(crate) fn set_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    elementwise(
        y.len(),
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y = factor * x),
    );
}

/// `y = base + factor * x`
#[inline]
pub(crate) fn set_sum(y: &mut [f64], base: &[f64], factor: f64, x: &[f64]) {
    elementwise(
        y.len(),
        #[inline(always)]
        || y.iter_mut().zip(base).zip(x).for_each(|((y, base), x)| *y = base + factor * x),
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_matches_the_sum_of_squares_formula_at_every_length() {
        for n in 0..2 * LONG {
            let v: Vec<f64> = (1..=n).map(|i| i as f64).collect();
            assert_eq!(dot(&v, &v), (n * (n + 1) * (2 * n + 1) / 6) as f64);
        }
    }

    #[test]
    fn norm_survives_overflow_and_underflow() {
        for power in [-1040, -600, 0, 600, 1020] {
            let unit = 2f64.powi(power / 2) * 2f64.powi(power / 2);
            assert_eq!(norm(&[3.0 * unit, -4.0 * unit]), 5.0 * unit);
        }
        assert_eq!(norm(&[0.0, 0.0]), 0.0);
        assert!(norm(&[0.0, f64::NAN]).is_nan() && norm(&[1.0, f64::INFINITY]).is_nan());
    }
}
