//! The dual of a pass's flat model, in the forces on the edges, and the sweeps that maximise it.
//!
//! A node with the data weight `w` takes the step `(net force - load)/w`. Its load is chosen so that
//! the forces of the last evaluation give the true gradient, whatever transport does to them.

use super::kernels::{Edges, Nodes, Number, Row, energy};
use super::tiles::{BLOCK, EMPTY, LANES, PLANE, Tiles, place};
use crate::error::Result;
use crate::linalg::lanes::{view, view_mut};
use crate::linalg::vector::with_best_isa;
use crate::linalg::width::{Width, with_width};
use crate::objective::links::{Dimensions, LinkState, Links, Power};
use crate::runtime::interrupt;
use crate::runtime::memory::{self, Aligned};
use crate::runtime::threads::{Shares, Threads};
use std::ops::Range;

/// The numbers of the edges in a share, or of the nodes in one.
const SHARE: usize = 1 << 14;

/// A force within this many roundings of its weight has reached it.
const SATURATED: f64 = 8.0;

/// Steps are this much longer than the bound on the curvature gives. Momentum is stable up to 4/3.
const RELAXATION: f64 = 1.25;

/// The kinds of tile that a new one is compared with.
const RECENT_KINDS: usize = 16;

/// Each array has room for doubles. Singles use half of it, and leave the rest untouched.
pub(super) struct Dual {
    tiles: Tiles,
    width: usize,
    power: Power,
    /// The units of length and of the data's weight, which keep singles in range.
    units: [f64; 2],
    kinds: Vec<u32>,
    terms: Aligned<f64>,
    logs: Aligned<f64>,
    /// The present and the previous forces.
    forces: [Aligned<f64>; 2],
    compliances: Aligned<f64>,
    /// The loads, the steps and the steps ahead.
    nodes: [Aligned<f64>; 3],
    tile_shares: Shares,
    block_shares: Shares,
    sums: Vec<f64>,
}

/// The numbers in use in an array, in groups of `T`.
fn numbers<N: Number, T: bytemuck::Pod>(array: &[f64]) -> &[T] {
    view(&view::<f64, N>(array)[..array.len()])
}

fn numbers_mut<N: Number, T: bytemuck::Pod>(array: &mut [f64]) -> &mut [T] {
    let len = array.len();
    view_mut(&mut view_mut::<f64, N>(array)[..len])
}

impl Dual {
    /// Its size in doubles, if the tiles are full.
    pub(super) fn len(dimensions: &Dimensions) -> usize {
        (3 * dimensions.width + 3) * (dimensions.edges + dimensions.nodes)
    }

    pub(super) fn new(links: &Links) -> Result<Self> {
        let Dimensions { nodes, edges, width, .. } = links.dimensions;
        let tiles = Tiles::new(nodes, &links.ends[..edges], width)?;
        let (count, blocks) = (tiles.edges.len(), nodes.div_ceil(BLOCK));
        let on_edges = |rows: usize| Aligned::zeros(count * rows * LANES);
        let on_nodes = |planes: usize| Aligned::zeros(blocks * planes * PLANE);
        let shares = |items: usize, len: usize| Shares::of_size(items, SHARE.div_ceil(len * width));
        let (tile_shares, block_shares) = (shares(count, LANES), shares(blocks, PLANE));
        Ok(Self {
            tiles,
            width,
            power: links.edge_power,
            units: [1.0; 2],
            kinds: memory::zeros(count)?,
            terms: on_edges(2)?,
            logs: on_edges(width)?,
            forces: [on_edges(width)?, on_edges(width)?],
            compliances: on_nodes(1)?,
            nodes: [on_nodes(width)?, on_nodes(width)?, on_nodes(width)?],
            sums: memory::zeros(tile_shares.buffer_len(2).max(block_shares.buffer_len(1)))?,
            tile_shares,
            block_shares,
        })
    }

    /// The time of a sweep over that of one on full, regular tiles.
    pub(super) fn irregularity(&self) -> f64 {
        let Tiles { regular, scattered, slots, .. } = &self.tiles;
        ((regular.len() + 4 * scattered.len()) * LANES) as f64 / slots.len() as f64
    }

    fn force_unit(&self) -> f64 {
        self.units[0] * self.units[1]
    }

    /// Chooses units that suit a network of this `value`.
    pub(super) fn choose_units(&mut self, links: &Links, value: f64) {
        let Dimensions { nodes, edges, .. } = links.dimensions;
        let mean = |weights: &[f64]| weights.iter().sum::<f64>() / weights.len() as f64;
        let (weight, strength) = (mean(&links.node_weights), mean(&links.weights[..edges]));
        let length = match self.power {
            Power::One => strength / weight,
            Power::Two => (value / nodes as f64 / (weight + strength)).sqrt(),
        };
        self.units = [length, weight];
    }

    /// About what rounding the forces adds to the gap.
    pub(super) fn rounding<N: Number>(&self) -> f64 {
        N::EPSILON * self.force_unit() * self.units[0] * self.tiles.slots.len() as f64
    }

    /// Takes in the weights, and the forces of the last evaluation, without momentum.
    pub(super) fn start<N: Number>(
        &mut self,
        links: &Links,
        state: &LinkState,
        threads: &mut Threads,
    ) -> Result<()> {
        let (edges, weight) = (links.dimensions.edges, self.units[1]);
        let edge_unit = if self.power == Power::One { self.force_unit() } else { weight };
        numbers_mut::<N, N>(&mut self.nodes[1]).fill(N::zeroed());
        let compliances = numbers_mut::<N, N>(&mut self.compliances);
        compliances.fill(N::zeroed());
        for (node, own) in links.node_weights.iter().enumerate() {
            compliances[place(node, 1)] = N::rounded(weight / own);
        }
        // The steps are free for now, and hold each node's degree over its weight.
        let demands = numbers_mut::<N, N>(&mut self.nodes[1]);
        for node in links.ends[..edges].as_flattened().iter().map(|&node| place(node as usize, 1)) {
            demands[node] = demands[node] + compliances[node];
        }
        // Most tiles of a grid are alike, and a sweep is as fast as it has little memory to read.
        let (terms, mut count) = (numbers_mut::<N, [Row<N>; 2]>(&mut self.terms), 0usize);
        for (tile, (kind, edges)) in self.kinds.iter_mut().zip(&self.tiles.edges).enumerate() {
            interrupt::poll_at(tile)?;
            let (mut weights, mut sums) = ([0.0; LANES], [N::rounded(1.0); LANES]);
            for (lane, &edge) in edges.iter().enumerate().filter(|slot| *slot.1 != EMPTY) {
                let [a, b] = links.ends[edge as usize].map(|end| demands[place(end as usize, 1)]);
                (weights[lane], sums[lane]) = (links.weights[edge as usize], a + b);
            }
            let own = [
                weights.map(|weight| N::rounded(weight / edge_unit)),
                sums.map(|sum| N::rounded(RELAXATION) / sum),
            ];
            let known =
                (count.saturating_sub(RECENT_KINDS)..count).rfind(|&other| terms[other] == own);
            *kind = known.unwrap_or(count) as u32;
            if known.is_none() {
                (terms[count], count) = (own, count + 1);
            }
        }
        if state.smoothing.is_some() {
            let (layout, factor) =
                ((&self.tiles, self.tile_shares.size, self.width), self.force_unit().recip());
            let mut arrays = self.forces.iter_mut();
            return arrays.try_for_each(|array| {
                Self::import::<N>(layout, (&state.forces, |_| factor), array, threads)
            });
        }
        let size = self.tile_shares.size * LANES * self.width;
        let shares =
            self.forces.iter_mut().flat_map(|array| numbers_mut::<N, N>(array).chunks_mut(size));
        threads.run(shares, |forces, _| {
            forces.fill(N::zeroed());
            Ok(())
        })
    }

    /// Writes each edge's vector, times the `factor` for that edge, to one of the arrays in tiles.
    fn import<N: Number>(
        (tiles, size, width): (&Tiles, usize, usize),
        (vectors, factor): (&[f64], impl Fn(usize) -> f64 + Sync),
        array: &mut [f64],
        threads: &mut Threads,
    ) -> Result<()> {
        let shares =
            numbers_mut::<N, Row<N>>(array).chunks_mut(size * width).zip(tiles.edges.chunks(size));
        threads.run(shares, |(rows, edges), _| {
            with_width!(width, [1, 6], |width| {
                for (rows, edges) in rows.chunks_exact_mut(width.len()).zip(edges) {
                    for (lane, &edge) in edges.iter().enumerate() {
                        // An empty lane takes no part of the first edge.
                        let (edge, factor) = if edge == EMPTY {
                            (0, 0.0)
                        } else {
                            (edge as usize, factor(edge as usize))
                        };
                        let numbers = rows.iter_mut().zip(width.at(vectors, edge));
                        numbers.for_each(|(row, x)| row[lane] = N::rounded(factor * x));
                    }
                }
            });
            Ok(())
        })
    }

    /// Makes the model that of the point last evaluated, which has this `gradient`. The forces and
    /// their momentum stay.
    pub(super) fn load<N: Number>(
        &mut self,
        (links, state, gradient): (&Links, &LinkState, &[f64]),
        momentum: f64,
        threads: &mut Threads,
    ) -> Result<()> {
        let (layout, width) = ((&self.tiles, self.tile_shares.size, self.width), self.width);
        let (per_force, per_length) = (self.force_unit().recip(), self.units[0].recip());
        // The logarithms' place first holds the forces that the evaluation used.
        match state.smoothing {
            Some(_) => {
                Self::import::<N>(layout, (&state.forces, |_| per_force), &mut self.logs, threads)?
            }
            None => {
                let aligned = |edge: usize| match state.lengths[edge] {
                    0.0 => 0.0,
                    length => {
                        per_force * links.edge_power.stiffness(links.weights[edge], length, 0.0)
                    }
                };
                Self::import::<N>(layout, (&state.logs, aligned), &mut self.logs, threads)?;
            }
        }
        let (frames, len) = (&links.frames, links.frames.facts.vector_len);
        self.each_block::<N>(
            (None, 0..self.block_count()),
            threads,
            |edges, block, nodes, scratch| {
                edges.add_up(width, block, nodes.loads);
                for (k, v) in
                    gradient[block * BLOCK * len..].chunks_exact(len).take(BLOCK).enumerate()
                {
                    frames.pack(v, &mut scratch[..width]);
                    for (plane, slope) in nodes.loads.chunks_exact_mut(PLANE).zip(&*scratch) {
                        plane[LANES + k] = plane[LANES + k] + N::rounded(per_force * slope);
                    }
                }
            },
        )?;
        // Under total variation only the direction of a very long edge matters.
        let longest =
            if links.edge_power == Power::One { N::EPSILON.sqrt().recip() } else { f64::MAX };
        let shortened = |edge: usize| match state.lengths[edge] {
            length if per_length * length <= longest => per_length,
            length => longest / length,
        };
        let layout = (&self.tiles, self.tile_shares.size, width);
        Self::import::<N>(layout, (&state.logs, shortened), &mut self.logs, threads)?;
        self.respond::<N>((1, 0..self.block_count()), 0.0, threads)?;
        self.respond::<N>((0, 0..self.block_count()), momentum, threads)
    }

    fn edges<'a, N: Number>(
        (tiles, kinds, width, power): (&'a Tiles, &'a [u32], usize, Power),
        [terms, logs, forces]: [&'a [f64]; 3],
    ) -> Edges<'a, N> {
        let (logs, forces) = (numbers::<N, _>(logs), numbers::<N, _>(forces));
        Edges { tiles, kinds, width, power, terms: numbers::<N, _>(terms), logs, forces }
    }

    /// Runs `work` on each of these `blocks`. It sees the given `forces`, or else the logarithms in
    /// their place.
    fn each_block<N: Number>(
        &mut self,
        (forces, blocks): (Option<usize>, Range<usize>),
        threads: &mut Threads,
        work: impl Fn(&Edges<N>, usize, &mut Nodes<N>, &mut [f64]) + Sync,
    ) -> Result<()> {
        let forces = forces.map_or(&self.logs, |which| &self.forces[which]);
        let edges = Self::edges(
            (&self.tiles, &self.kinds, self.width, self.power),
            [&self.terms, &self.logs, forces],
        );
        let (size, len) = (self.block_shares.size, self.width * PLANE);
        let [loads, steps, ahead] = (self.nodes.each_mut()).map(|array| {
            numbers_mut::<N, N>(array)[blocks.start * len..blocks.end * len].chunks_mut(size * len)
        });
        let compliances = numbers::<N, N>(&self.compliances);
        let shares = loads.zip(steps).zip(ahead).zip((blocks.start..).step_by(size));
        threads.run(shares, |(((loads, steps), ahead), first), scratch| {
            let blocks =
                loads.chunks_mut(len).zip(steps.chunks_mut(len)).zip(ahead.chunks_mut(len));
            for (block, ((loads, steps), ahead)) in (first..).zip(blocks) {
                let compliances = &compliances[block * PLANE..][..PLANE];
                work(&edges, block, &mut Nodes { compliances, loads, steps, ahead }, scratch);
            }
            Ok(())
        })
    }

    fn block_count(&self) -> usize {
        self.tiles.fronts.len() - 1
    }

    /// Finds the steps of some blocks under one of the two arrays of forces.
    fn respond<N: Number>(
        &mut self,
        (forces, blocks): (usize, Range<usize>),
        momentum: f64,
        threads: &mut Threads,
    ) -> Result<()> {
        self.each_block::<N>((Some(forces), blocks), threads, |edges, block, nodes, _| {
            with_best_isa(
                #[inline(always)]
                || {
                    with_width!(edges.width, [1], |width| edges.add_up(width, block, nodes.ahead));
                    nodes.respond(N::rounded(momentum));
                },
            )
        })
    }

    /// Writes the next forces of some tiles to the array `into`, from those in the other.
    fn advance<N: Number>(
        &mut self,
        (into, tiles): (usize, [Range<usize>; 2]),
        momentum: f64,
        threads: &mut Threads,
    ) -> Result<()> {
        let ([first, second], size, width) = (&mut self.forces, self.tile_shares.size, self.width);
        let (now, last) = if into == 1 { (first, second) } else { (second, first) };
        let edges = Self::edges::<N>(
            (&self.tiles, &self.kinds, width, self.power),
            [&self.terms, &self.logs, now],
        );
        let (ahead, [regular, scattered]) = (numbers::<N, N>(&self.nodes[2]), tiles);
        let (front, back) = numbers_mut::<N, Row<N>>(last)[..scattered.end * width]
            .split_at_mut(scattered.start * width);
        let front = &mut front[regular.start * width..regular.end * width];
        let [front, back] = [(front, regular.start), (back, scattered.start)]
            .map(|(rows, first)| (first..).step_by(size).zip(rows.chunks_mut(size * width)));
        threads.run(front.chain(back), |share, _| {
            with_best_isa(
                #[inline(always)]
                || {
                    with_width!(width, [1], |width| edges.advance(
                        width,
                        share,
                        ahead,
                        N::rounded(momentum)
                    ))
                },
            );
            Ok(())
        })
    }

    /// Makes a sweep for each of the `momenta` but the last, which is that of the sweep after them.
    /// They cross the graph together, each just behind the one before, and so find its numbers still
    /// in the cache. The result is that of one whole sweep after another.
    pub(super) fn sweep<N: Number>(
        &mut self,
        momenta: &[f64],
        threads: &mut Threads,
    ) -> Result<()> {
        let (count, blocks) = (momenta.len() - 1, self.block_count());
        // Threads wait for each other after each stride, so they need a longer one.
        let stride = match threads.count() {
            1 => self.block_shares.size.div_ceil(2),
            threads => 4 * threads * self.block_shares.size,
        };
        let mut moved = [0; super::TOGETHER];
        for target in (0..blocks).step_by(stride).map(|first| blocks.min(first + stride)) {
            let mut wanted = [target; super::TOGETHER];
            (1..count).rev().for_each(|k| wanted[k - 1] = self.tiles.fronts[wanted[k]].blocks);
            for k in (0..count).filter(|&k| wanted[k] > moved[k]) {
                let ([from, to], into) =
                    ([moved[k], wanted[k]].map(|end| self.tiles.fronts[end].tiles), (k + 1) % 2);
                self.advance::<N>((into, [from[0]..to[0], from[1]..to[1]]), momenta[k], threads)?;
                self.respond::<N>((into, moved[k]..wanted[k]), momenta[k + 1], threads)?;
            }
            moved = wanted;
        }
        self.forces.swap(0, count % 2);
        Ok(())
    }

    /// The model's duality gap if the nodes take their steps, and if they stay.
    pub(super) fn gaps<N: Number>(&mut self, threads: &mut Threads) -> Result<[f64; 2]> {
        let (shares, len) = (self.block_shares, self.width * PLANE);
        let (steps, compliances) =
            (numbers::<N, N>(&self.nodes[1]), numbers::<N, N>(&self.compliances));
        threads.run(shares.sums(&mut self.sums, 1).enumerate(), |(share, sum), _| {
            let own = |block: usize| {
                energy(&steps[block * len..][..len], &compliances[block * PLANE..][..PLANE])
            };
            sum[0] = shares.items(share).map(own).sum();
            Ok(())
        })?;
        let energy = shares.add_up(&mut self.sums, 1)[0];
        let edges = Self::edges::<N>(
            (&self.tiles, &self.kinds, self.width, self.power),
            [&self.terms, &self.logs, &self.forces[0]],
        );
        let shares = self.tile_shares;
        threads.run(shares.sums(&mut self.sums, 2).enumerate(), |(share, sums), _| {
            sums.copy_from_slice(&with_best_isa(
                #[inline(always)]
                || edges.gaps(shares.items(share), steps),
            ));
            Ok(())
        })?;
        let unit = self.force_unit() * self.units[0];
        let sums = shares.add_up(&mut self.sums, 2);
        Ok([unit * sums[1], unit * (sums[0] + energy)])
    }

    /// Writes a node's step.
    pub(super) fn step<N: Number>(&self, node: usize, step: &mut [f64]) {
        let steps =
            numbers::<N, N>(&self.nodes[1])[place(node, self.width)..].iter().step_by(PLANE);
        step.iter_mut().zip(steps).for_each(|(out, &x)| *out = self.units[0] * N::widened(x));
    }

    /// The length of all the steps together.
    pub(super) fn step_length<N: Number>(&self) -> f64 {
        let rows = numbers::<N, Row<N>>(&self.nodes[1]).iter();
        let mut squares = [0.0; LANES];
        rows.for_each(|row| {
            squares.iter_mut().zip(row).for_each(|(sum, &x)| *sum += N::widened(x).powi(2))
        });
        self.units[0] * squares.iter().sum::<f64>().sqrt()
    }

    /// Gives the certificate the forces. Those that have reached their weights do so to the last bit.
    pub(super) fn export<N: Number>(
        &self,
        links: &Links,
        state: &mut LinkState,
        threads: &mut Threads,
    ) -> Result<()> {
        let (width, size, unit) = (self.width, self.tile_shares.size * LANES, self.force_unit());
        let rows = numbers::<N, Row<N>>(&self.forces[0]);
        let inputs = self.tiles.slots.chunks(size).zip(links.weights.chunks(size));
        threads.run(
            inputs.zip(state.forces.chunks_mut(size * width)),
            |((slots, weights), forces), _| {
                for ((&slot, &weight), force) in
                    slots.iter().zip(weights).zip(forces.chunks_exact_mut(width))
                {
                    let (tile, lane) = (slot as usize / LANES, slot as usize % LANES);
                    let numbers =
                        rows[tile * width..][..width].iter().map(|row| N::widened(row[lane]));
                    let size = unit * numbers.clone().map(|x| x * x).sum::<f64>().sqrt();
                    let is_saturated =
                        self.power == Power::One && size > weight * (1.0 - SATURATED * N::EPSILON);
                    let factor = if is_saturated { unit * (weight / size) } else { unit };
                    force.iter_mut().zip(numbers).for_each(|(out, x)| *out = factor * x);
                }
                Ok(())
            },
        )?;
        state.smoothing = Some(0.0);
        Ok(())
    }
}
