//! The length of one node's vector, as a type. Short loops of a known length unroll.

use super::vector;

pub(crate) trait Width: Copy + Sync {
    fn len(self) -> usize;

    fn dot(self, u: &[f64], v: &[f64]) -> f64;

    /// The norm, at any scale.
    #[inline(always)]
    fn norm(self, v: &[f64]) -> f64 {
        if self.len() == 1 {
            return v[0].abs();
        }
        let square = self.dot(v, v);
        if vector::is_safe_square(square) { square.sqrt() } else { vector::norm(&v[..self.len()]) }
    }

    /// Runs `work` on room for one vector: the `spare`, or registers.
    fn with_temp<R>(self, spare: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R;

    /// `y += factor * x`
    #[inline(always)]
    fn add_scaled(self, y: &mut [f64], factor: f64, x: &[f64]) {
        y[..self.len()].iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }

    /// The vector of one node or link.
    #[inline(always)]
    fn at(self, vectors: &[f64], index: usize) -> &[f64] {
        &vectors[index * self.len()..][..self.len()]
    }

    #[inline(always)]
    fn at_mut(self, vectors: &mut [f64], index: usize) -> &mut [f64] {
        &mut vectors[index * self.len()..][..self.len()]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Fixed<const N: usize>;

impl<const N: usize> Width for Fixed<N> {
    #[inline(always)]
    fn len(self) -> usize {
        N
    }

    #[inline(always)]
    fn dot(self, u: &[f64], v: &[f64]) -> f64 {
        (1..N).fold(u[0] * v[0], |sum, k| sum + u[k] * v[k])
    }

    #[inline(always)]
    fn with_temp<R>(self, _: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R {
        work(&mut [0.0; N])
    }
}

/// Evaluates `$body` with a width that is a type of its own if it is among the `$fixed` ones.
macro_rules! with_width {
    ($len:expr, [$($fixed:literal),+], |$width:ident| $body:expr) => {
        match $len {
            $($fixed => {
                let $width = $crate::linalg::width::Fixed::<$fixed>;
                $body
            })+
            $width => $body,
        }
    };
}
pub(crate) use with_width;

impl Width for usize {
    fn len(self) -> usize {
        self
    }

    fn dot(self, u: &[f64], v: &[f64]) -> f64 {
        vector::dot(u, v)
    }

    #[inline(always)]
    fn with_temp<R>(self, spare: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R {
        work(&mut spare[..self])
    }
}
