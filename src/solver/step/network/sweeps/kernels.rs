//! The arithmetic of a sweep, in either precision. The compiler puts each tile's lanes in registers.

use super::tiles::{LANES, PLANE, Tiles};
use crate::linalg::lanes::Real;
use crate::linalg::vector::with_best_isa;
use crate::linalg::width::Width;
use crate::objective::links::Power;
use std::ops::Div;

pub(super) trait Number: Real<Number = Self> + Div<Output = Self> + PartialOrd {
    const EPSILON: f64;

    fn root(self) -> Self;

    #[inline(always)]
    fn at_least(self, least: Self) -> Self {
        if self > least { self } else { least }
    }

    #[inline(always)]
    fn at_most(self, most: Self) -> Self {
        if self < most { self } else { most }
    }
}

impl Number for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
}

impl Number for f64 {
    const EPSILON: f64 = f64::EPSILON;

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
}

/// One number for each edge of a tile.
pub(super) type Row<N> = [N; LANES];

macro_rules! row {
    (|$lane:ident| $value:expr) => {{
        let mut row = [N::zeroed(); LANES];
        for $lane in 0..LANES {
            row[$lane] = $value;
        }
        row
    }};
}

/// The edges' part of the flat model.
#[derive(Clone, Copy)]
pub(super) struct Edges<'a, N> {
    pub tiles: &'a Tiles,
    pub width: usize,
    pub power: Power,
    /// The kind of each tile, and the weights and step lengths of each kind. An empty lane has the
    /// weight 0.
    pub kinds: &'a [u32],
    pub terms: &'a [[Row<N>; 2]],
    pub logs: &'a [Row<N>],
    pub forces: &'a [Row<N>],
}

impl<N: Number> Edges<'_, N> {
    /// Shows `see` each coordinate of a tile's logarithms, before and after the nodes' `steps`.
    #[inline(always)]
    fn stretch<W: Width>(
        &self,
        width: W,
        tile: usize,
        steps: &[N],
        mut see: impl FnMut(usize, [Row<N>; 2]),
    ) {
        let logs = self.logs[tile * width.len()..][..width.len()].iter().enumerate();
        if let Some(&[near, far]) = self.tiles.regular.get(tile) {
            let reach = (width.len() - 1) * PLANE + LANES;
            let (near, far) = (&steps[near..][..reach], &steps[far..][..reach]);
            for (k, &log) in logs {
                let (near, far) = (&near[k * PLANE..][..LANES], &far[k * PLANE..][..LANES]);
                see(k, [log, row!(|lane| log[lane] + (far[lane] - near[lane]))]);
            }
        } else {
            let [near, far] = &self.tiles.scattered[tile - self.tiles.regular.len()];
            for (k, &log) in logs {
                let steps = &steps[k * PLANE..];
                see(k, [log, row!(|lane| log[lane] + (steps[far[lane]] - steps[near[lane]]))]);
            }
        }
    }

    #[inline(always)]
    fn terms_of(&self, tile: usize) -> [Row<N>; 2] {
        self.terms[self.kinds[tile] as usize]
    }

    /// Replaces the `previous` forces of the tiles from `first` on by the next: a proximal gradient
    /// step from the extrapolated forces, which lead to the nodes' `steps`.
    #[inline(always)]
    pub(super) fn advance<W: Width>(
        self,
        width: W,
        (first, previous): (usize, &mut [Row<N>]),
        steps: &[N],
        momentum: N,
    ) {
        let (zero, tiny) = (N::zeroed(), N::rounded(1e-30));
        let forces = self.forces[first * width.len()..].chunks_exact(width.len());
        for (tile, (next, forces)) in
            (first..).zip(previous.chunks_exact_mut(width.len()).zip(forces))
        {
            let ([weights, lengths], mut squares) = (self.terms_of(tile), [zero; LANES]);
            self.stretch(
                width,
                tile,
                steps,
                #[inline(always)]
                |k, [_, stretched]| {
                    let (now, last) = (forces[k], next[k]);
                    let ahead = row!(|lane| now[lane] + momentum * (now[lane] - last[lane]));
                    let free = row!(|lane| ahead[lane] + lengths[lane] * stretched[lane]);
                    (next[k], squares) =
                        (free, row!(|lane| squares[lane] + free[lane] * free[lane]));
                },
            );
            if width.len() == 1 && self.power == Power::One {
                next[0] = row!(|lane| next[0][lane]
                    .at_least(zero - weights[lane])
                    .at_most(weights[lane]));
                continue;
            }
            let divisors = match self.power {
                Power::One => row!(|lane| squares[lane].root().at_least(weights[lane] + tiny)),
                Power::Two => row!(|lane| weights[lane] + lengths[lane]),
            };
            let kept = row!(|lane| weights[lane] / divisors[lane]);
            for next in next {
                *next = row!(|lane| next[lane] * kept[lane]);
            }
        }
    }

    /// What these tiles add to the model's duality gap: without the nodes' `steps`, and after them.
    #[inline(always)]
    pub(super) fn gaps(&self, tiles: std::ops::Range<usize>, steps: &[N]) -> [f64; 2] {
        let (zeros, half, tiny) = ([N::zeroed(); LANES], N::rounded(0.5), N::rounded(1e-30));
        let mut sums = [zeros; 2];
        for tile in tiles {
            let (mut squares, mut works, mut sizes) = ([zeros; 2], [zeros; 2], zeros);
            self.stretch(
                self.width,
                tile,
                steps,
                #[inline(always)]
                |k, logs| {
                    let force = self.forces[tile * self.width + k];
                    for (side, log) in logs.into_iter().enumerate() {
                        squares[side] = row!(|lane| squares[side][lane] + log[lane] * log[lane]);
                        works[side] = row!(|lane| works[side][lane] + force[lane] * log[lane]);
                    }
                    sizes = row!(|lane| sizes[lane] + force[lane] * force[lane]);
                },
            );
            let weights = self.terms_of(tile)[0];
            for (sum, (square, work)) in sums.iter_mut().zip(squares.into_iter().zip(works)) {
                let bound = match self.power {
                    Power::One => row!(|lane| weights[lane] * square[lane].root()),
                    Power::Two => row!(|lane| half
                        * (weights[lane] * square[lane] + sizes[lane] / (weights[lane] + tiny))),
                };
                *sum = row!(|lane| sum[lane] + (bound[lane] - work[lane]));
            }
        }
        sums.map(|sum| sum.into_iter().map(N::widened).sum())
    }

    /// Writes the net force on each node of a block.
    #[inline(always)]
    pub(super) fn add_up<W: Width>(self, width: W, block: usize, net: &mut [N]) {
        let net = &mut net[..width.len() * PLANE];
        net.fill(N::zeroed());
        for (side, sign) in [1.0, -1.0].map(N::rounded).into_iter().enumerate() {
            for end in self.tiles.regular_ends[side].of(block) {
                let forces = &self.forces[end.source as usize * width.len()..][..width.len()];
                for (force, plane) in forces.iter().zip(net.chunks_exact_mut(PLANE)) {
                    let sums = &mut plane[end.offset as usize..][..LANES];
                    let added: Row<N> = row!(|lane| sums[lane] + sign * force[lane]);
                    sums.copy_from_slice(&added);
                }
            }
            for end in self.tiles.scattered_ends[side].of(block) {
                let (tile, lane) = (end.source as usize / LANES, end.source as usize % LANES);
                let forces = &self.forces[tile * width.len()..][..width.len()];
                for (force, plane) in forces.iter().zip(net.chunks_exact_mut(PLANE)) {
                    plane[end.offset as usize] = plane[end.offset as usize] + sign * force[lane];
                }
            }
        }
    }
}

/// One block of the nodes' part of the flat model.
pub(super) struct Nodes<'a, N> {
    /// One plane of the reciprocals of the data's weights.
    pub compliances: &'a [N],
    /// The net force that leaves a node where it is.
    pub loads: &'a mut [N],
    pub steps: &'a mut [N],
    /// The steps under the extrapolated forces.
    pub ahead: &'a mut [N],
}

impl<N: Number> Nodes<'_, N> {
    /// Turns the net forces, which stand in place of the steps ahead, into both kinds of step.
    #[inline(always)]
    pub(super) fn respond(&mut self, momentum: N) {
        let inputs = self.loads.chunks_exact(PLANE).zip(self.steps.chunks_exact_mut(PLANE));
        for ((loads, steps), ahead) in inputs.zip(self.ahead.chunks_exact_mut(PLANE)) {
            let terms = loads.iter().zip(self.compliances).zip(steps.iter_mut().zip(ahead));
            for ((&load, &compliance), (last, ahead)) in terms {
                let step = (*ahead - load) * compliance;
                (*ahead, *last) = (step + momentum * (step - *last), step);
            }
        }
    }
}

/// `Σ w ‖v‖²/2` over a block, which is the rest of the gap if its nodes take no steps.
pub(super) fn energy<N: Number>(steps: &[N], compliances: &[N]) -> f64 {
    with_best_isa(
        #[inline(always)]
        || {
            let (mut sums, tiny) = ([N::zeroed(); LANES], N::rounded(1e-30));
            for steps in steps.chunks_exact(PLANE) {
                for (step, compliance) in
                    steps.as_chunks::<LANES>().0.iter().zip(compliances.as_chunks::<LANES>().0)
                {
                    sums = row!(
                        |lane| sums[lane] + step[lane] * step[lane] / (compliance[lane] + tiny)
                    );
                }
            }
            0.5 * sums.into_iter().map(N::widened).sum::<f64>()
        },
    )
}
