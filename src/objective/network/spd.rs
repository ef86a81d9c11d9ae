//! The kernel for SPD nodes, one link to a SIMD lane. One decomposition gives both the logarithm
//! and the transport.

use super::kernel::{Kernel, Share};
use crate::error::Result;
use crate::linalg::lanes::{Isa, Lanes, Task, WIDE, view_mut};
use crate::linalg::packed::triangle;
use crate::linalg::pencil::Pencil;
use crate::linalg::product::{Left, Part, multiply};
use crate::linalg::rows;
use crate::manifold::geometry::out_of_range;
use crate::manifold::spd::factor_of;
use crate::memory::split_into;
use crate::objective::frames::packing_factor;
use crate::objective::links::Links;
use std::marker::PhantomData;

/// Above this order the six matrices of a batch outgrow the cache.
const WIDEST_ORDER: usize = 64;

/// The error allowed in a logarithm, far below the default gap. Less costs slower decompositions.
const ACCURACY: f64 = 1e-11;

pub(super) fn kernel(order: usize, isa: Isa) -> Box<dyn Kernel> {
    struct NewKernel(usize);
    impl Task for NewKernel {
        type Output = Box<dyn Kernel>;

        fn with<L: Lanes>(self) -> Self::Output {
            Box::new(Batches::<L> { n: self.0, lanes: PhantomData })
        }
    }
    if order <= WIDEST_ORDER { isa.wide(NewKernel(order)) } else { isa.narrow(NewKernel(order)) }
}

struct Batches<L> {
    n: usize,
    lanes: PhantomData<L>,
}

impl<L: Lanes> Kernel for Batches<L> {
    fn scratch_len(&self) -> usize {
        (Pencil::<L>::len(self.n) + 3 * self.n * L::stride(self.n)) * L::WIDTH
    }

    fn measure(&self, links: &Links, p: &[f64], share: Share, scratch: &mut [f64]) -> Result<()> {
        // Loops of a known length unroll, which matters for diffusion tensors.
        match self.n {
            3 => L::run(
                #[inline(always)]
                || measure::<L>(3, links, p, share, view_mut(scratch)),
            ),
            n => L::run(
                #[inline(always)]
                || measure::<L>(n, links, p, share, view_mut(scratch)),
            ),
        }
    }
}

#[inline(always)]
fn measure<L: Lanes>(
    n: usize,
    links: &Links,
    p: &[f64],
    share: Share,
    scratch: &mut [L],
) -> Result<()> {
    let (stride, width) = (L::stride(n), triangle(n));
    let [memory, near, quotient, tangent] =
        split_into(scratch, [Pencil::<L>::len(n), n * stride, n * stride, n * stride]);
    let mut pencil = Pencil::new(n, memory);
    for (batch, ends) in share.ends.chunks(L::WIDTH).enumerate() {
        // Copies of the last link fill the last batch.
        let link = |lane: usize| lane.min(ends.len() - 1);
        let states: [_; WIDE] =
            std::array::from_fn(|lane| ends[link(lane)].map(|end| links.state(p, end)));
        let is_apart =
            L::from_fn(|lane| f64::from(states[lane][0][..n * n] != states[lane][1][..n * n]));
        gather_factors(n, &states, 0, near);
        gather_factors(n, &states, 1, pencil.factor);
        let largest = pencil.whiten_by(
            (&*near, stride),
            #[inline(always)]
            |entry| entry,
        );
        quotient.copy_from_slice(pencil.factor);
        if !pencil.decompose_whitened(largest, ACCURACY, true) {
            return Err(out_of_range());
        }
        let lengths = is_apart * rows::dot(pencil.logarithms, pencil.logarithms).sqrt();
        share.lengths[batch * L::WIDTH..][..ends.len()]
            .copy_from_slice(&lengths.values()[..ends.len()]);
        pencil.logarithm(
            is_apart,
            #[inline(always)]
            |i, j, entry| (tangent[i * stride + j], tangent[j * stride + i]) = (entry, entry),
        );
        let vectors = batch * L::WIDTH * width..(batch * L::WIDTH + ends.len()) * width;
        scatter(n, tangent, &mut share.logs[vectors.clone()]);
        let Some(far_logs) = share.far_logs.get_mut(vectors.clone()) else { continue };
        polar_factor(&pencil, quotient, near);
        conjugate(n, quotient, tangent, near);
        scatter(n, tangent, far_logs);
        let Some(forces) = share.forces.get(vectors.clone()) else { continue };
        for i in 0..n {
            for j in 0..=i {
                let entry = L::from_fn(
                    #[inline(always)]
                    |lane| forces[link(lane) * width + triangle(i) + j],
                );
                let entry = entry * L::splat(packing_factor(i, j).recip());
                (tangent[i * stride + j], tangent[j * stride + i]) = (entry, entry);
            }
        }
        conjugate(n, quotient, tangent, near);
        scatter(n, tangent, &mut share.far_forces[vectors]);
    }
    Ok(())
}

#[inline(always)]
fn gather_factors<L: Lanes>(n: usize, states: &[[&[f64]; 2]; WIDE], end: usize, out: &mut [L]) {
    let factors: [_; WIDE] = std::array::from_fn(|lane| &factor_of(states[lane][end])[..n * n]);
    for i in 0..n {
        for j in 0..n {
            out[i * L::stride(n) + j] = match j < i {
                true => L::zeroed(),
                false => L::from_fn(
                    #[inline(always)]
                    |lane| factors[lane][i * n + j],
                ),
            };
        }
    }
}

/// Packs the lower triangle in each lane, for as many lanes as `out` has room for.
#[inline(always)]
fn scatter<L: Lanes>(n: usize, matrix: &[L], out: &mut [f64]) {
    for (lane, packed) in out.chunks_exact_mut(triangle(n)).enumerate() {
        for i in 0..n {
            for j in 0..=i {
                packed[triangle(i) + j] =
                    packing_factor(i, j) * matrix[i * L::stride(n) + j].values()[lane];
            }
        }
    }
}

/// Replaces the `quotient`, whose Gram matrix the pencil has decomposed, by the transpose of its
/// polar factor. Conjugation by that is transport.
#[inline(always)]
fn polar_factor<L: Lanes>(pencil: &Pencil<L>, quotient: &mut [L], temp: &mut [L]) {
    let (n, stride) = (pencil.n, L::stride(pencil.n));
    rows::transpose(quotient, n);
    product(n, Left::Plain(pencil.vectors), quotient, Part::All, temp);
    for i in 0..n {
        rows::scale(&mut temp[i * stride..][..n], L::splat(1.0) / pencil.ratios[i].sqrt());
    }
    product(n, Left::Transposed(pencil.vectors), temp, Part::All, quotient);
}

/// Replaces the lower triangle of `V` by that of `MᵀVM`.
#[inline(always)]
fn conjugate<L: Lanes>(n: usize, m: &[L], v: &mut [L], temp: &mut [L]) {
    product(n, Left::Plain(v), m, Part::All, temp);
    product(n, Left::Transposed(m), temp, Part::Lower, v);
}

#[inline(always)]
fn product<L: Lanes>(n: usize, left: Left<L>, right: &[L], part: Part, out: &mut [L]) {
    multiply(
        n,
        left,
        right,
        part,
        #[inline(always)]
        |i, j, entry| out[i * L::stride(n) + j] = entry,
    );
}
