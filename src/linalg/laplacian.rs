//! An approximate Cholesky factor of a graph's Laplacian plus a diagonal, after Kyng and Sachdeva.
//!
//! Eliminating a node joins all its neighbours. Here a random tree of the same expected weights
//! takes the place of that clique, so memory and time stay proportional to the edges, on any graph.
//! Nothing is subtracted, so weights of any range keep their digits. A path is factored exactly.

use crate::error::Result;
use crate::runtime::interrupt;
use crate::runtime::memory;
use crate::runtime::plain_data::zeroable;
use fastrand::Rng;

const NONE: u32 = u32::MAX;

/// The factor's room, in entries for each edge. A grid in three dimensions needs about 4.
const FILL: usize = 6;

/// The share of the remaining nodes that each round of the order takes. Within a round nodes keep
/// their own order, which suits the cache.
const ROUND_SHARE: f64 = 0.125;

/// A node with more than this many times the mean number of edges goes last.
const HUB: usize = 4;

/// An edge, in the list of whichever end is eliminated first.
#[derive(Clone, Copy)]
struct Edge {
    weight: f64,
    /// The rank of the other end.
    other: u32,
    next: u32,
}

zeroable!(Edge { weight, other, next });

#[derive(Clone, Copy)]
struct Neighbour {
    rank: u32,
    /// An entry of the edge list that it has freed.
    slot: u32,
    weight: f64,
    /// The weight of the heavier neighbours.
    beyond: f64,
}

/// Nodes are known by their rank in the order of elimination.
pub(crate) struct Laplacian {
    /// Empty until the first factorisation, so that an unused factor touches no memory.
    ranks: Vec<u32>,
    /// The diagonal, which elimination turns into the reciprocals of the pivots.
    diagonal: Vec<f64>,
    heads: Vec<u32>,
    edges: Vec<Edge>,
    neighbours: Vec<Neighbour>,
    /// Where each node stands among the neighbours being gathered.
    places: Vec<u32>,
    column_ends: Vec<u32>,
    rows: Vec<u32>,
    multipliers: Vec<f64>,
    /// The right-hand sides, in the order of elimination.
    permuted: Vec<f64>,
}

/// The most columns of a right-hand side that one sweep solves for.
const COLUMNS: usize = 6;

impl Laplacian {
    /// Its size in doubles.
    pub(crate) fn len(nodes: usize, edges: usize) -> usize {
        (6 + COLUMNS) * nodes + (2 + FILL * 3 / 2) * edges
    }

    /// Room for right-hand sides of `width` columns.
    pub(crate) fn new(nodes: usize, ends: &[[u32; 2]], width: usize) -> Result<Self> {
        Ok(Self {
            ranks: memory::reserved(nodes)?,
            diagonal: memory::zeros(nodes)?,
            heads: memory::zeros(nodes)?,
            edges: memory::zeros(ends.len())?,
            neighbours: memory::reserved(nodes.min(ends.len()))?,
            places: memory::zeros(nodes)?,
            column_ends: memory::zeros(nodes)?,
            rows: memory::reserved(FILL * ends.len())?,
            multipliers: memory::reserved(FILL * ends.len())?,
            permuted: memory::zeros(nodes * width.min(COLUMNS))?,
        })
    }

    /// Factors the matrix with the given weights on the edges, plus the `diagonal`.
    pub(crate) fn factor(
        &mut self,
        ends: &[[u32; 2]],
        weights: &[f64],
        diagonal: impl Iterator<Item = f64>,
    ) -> Result<()> {
        if self.ranks.is_empty() {
            self.choose_order(ends);
        }
        self.heads.fill(NONE);
        self.places.fill(NONE);
        self.rows.clear();
        self.multipliers.clear();
        self.ranks
            .iter()
            .zip(diagonal)
            .for_each(|(&rank, entry)| self.diagonal[rank as usize] = entry);
        for (slot, (ends, &weight)) in ends.iter().zip(weights).enumerate() {
            self.insert(slot as u32, ends.map(|node| self.ranks[node as usize]), weight);
        }
        let mut random = Rng::with_seed(0);
        for rank in 0..self.ranks.len() {
            interrupt::poll_at(rank)?;
            self.gather(rank);
            self.eliminate(rank, &mut random);
        }
        Ok(())
    }

    #[inline]
    fn insert(&mut self, slot: u32, [a, b]: [u32; 2], weight: f64) {
        let next = std::mem::replace(&mut self.heads[a.min(b) as usize], slot);
        self.edges[slot as usize] = Edge { weight, other: a.max(b), next };
    }

    /// Collects a node's neighbours, lightest first.
    #[inline]
    fn gather(&mut self, rank: usize) {
        self.neighbours.clear();
        let mut slot = self.heads[rank];
        // A list holds each edge at most once.
        while let Some(&Edge { weight, other, next }) = self.edges.get(slot as usize) {
            let place = &mut self.places[other as usize];
            match self.neighbours.get_mut(*place as usize).filter(|known| known.rank == other) {
                Some(known) => known.weight += weight,
                None => {
                    *place = self.neighbours.len() as u32;
                    self.neighbours.push(Neighbour { rank: other, slot, weight, beyond: 0.0 });
                }
            }
            slot = next;
        }
        self.neighbours.sort_unstable_by_key(|neighbour| neighbour.weight.to_bits());
        // Edges that the factor has no room for act on the diagonal alone.
        let excess =
            self.neighbours.len().saturating_sub(FILL * self.edges.len() - self.rows.len());
        for dropped in self.neighbours.drain(..excess) {
            self.diagonal[rank] += dropped.weight;
            self.diagonal[dropped.rank as usize] += dropped.weight;
        }
    }

    #[inline]
    fn eliminate(&mut self, rank: usize, random: &mut Rng) {
        let mut total = 0.0;
        for neighbour in self.neighbours.iter_mut().rev() {
            neighbour.beyond = total;
            total += neighbour.weight;
        }
        let own = self.diagonal[rank];
        let inverse = (total + own).max(f64::MIN_POSITIVE).recip();
        self.diagonal[rank] = inverse;
        for k in 0..self.neighbours.len() {
            let Neighbour { rank: other, slot, weight, beyond } = self.neighbours[k];
            let share = weight * inverse;
            self.rows.push(other);
            self.multipliers.push(share);
            self.diagonal[other as usize] += share * own;
            let (heavier, drawn) = (&self.neighbours[k + 1..], random.f64() * beyond);
            if let Some(partner) = heavier.get(heavier.partition_point(|next| next.beyond > drawn))
            {
                self.insert(slot, [other, partner.rank], share * beyond);
            }
        }
        self.column_ends[rank] = self.rows.len() as u32;
    }

    /// Writes the approximate inverse times `v`, which has `width` numbers for each node.
    pub(crate) fn solve(&mut self, v: &[f64], width: usize, out: &mut [f64]) {
        for first in (0..width).step_by(COLUMNS) {
            let (v, out) = (&v[first..], &mut out[first..]);
            match width - first {
                1 => self.solve_columns::<1>(v, width, out),
                2 => self.solve_columns::<2>(v, width, out),
                3 => self.solve_columns::<3>(v, width, out),
                4 => self.solve_columns::<4>(v, width, out),
                5 => self.solve_columns::<5>(v, width, out),
                _ => self.solve_columns::<COLUMNS>(v, width, out),
            }
        }
    }

    fn solve_columns<const N: usize>(&mut self, v: &[f64], width: usize, out: &mut [f64]) {
        let x = &mut self.permuted.as_chunks_mut::<N>().0[..self.ranks.len()];
        for (&rank, v) in self.ranks.iter().zip(v.chunks(width)) {
            x[rank as usize].copy_from_slice(&v[..N]);
        }
        let column = |rank: usize| {
            let entries = rank.checked_sub(1).map_or(0, |last| self.column_ends[last]) as usize
                ..self.column_ends[rank] as usize;
            self.rows[entries.clone()].iter().zip(&self.multipliers[entries])
        };
        for rank in 0..x.len() {
            let own = x[rank];
            for (&row, &share) in column(rank) {
                let other = &mut x[row as usize];
                *other = std::array::from_fn(|k| other[k] + share * own[k]);
            }
        }
        for rank in (0..x.len()).rev() {
            let mut own = x[rank].map(|entry| entry * self.diagonal[rank]);
            for (&row, &share) in column(rank) {
                let other = x[row as usize];
                own = std::array::from_fn(|k| own[k] + share * other[k]);
            }
            x[rank] = own;
        }
        for (&rank, out) in self.ranks.iter().zip(out.chunks_mut(width)) {
            out[..N].copy_from_slice(&x[rank as usize]);
        }
    }

    /// First a set of nodes with no edge between them, then random rounds, and last the hubs.
    fn choose_order(&mut self, ends: &[[u32; 2]]) {
        let (nodes, mut random) = (self.heads.len(), Rng::with_seed(0));
        let (degrees, rounds) = (&mut self.places, &mut self.column_ends);
        // Each edge goes in the list of its later end.
        self.heads.fill(NONE);
        for (slot, &[a, b]) in ends.iter().enumerate() {
            let next = std::mem::replace(&mut self.heads[a.max(b) as usize], slot as u32);
            self.edges[slot] = Edge { weight: 0.0, other: a.min(b), next };
            [a, b].iter().for_each(|&node| degrees[node as usize] += 1);
        }
        let mut next = [0u32; 257];
        for node in 0..nodes {
            let edge = |slot: u32| self.edges.get(slot as usize);
            let mut earlier = std::iter::successors(edge(self.heads[node]), |last| edge(last.next));
            let round = if degrees[node] as usize > HUB * (2 * ends.len()).div_ceil(nodes) {
                u8::MAX
            } else if earlier.any(|edge| rounds[edge.other as usize] == 0) {
                (1.0 + (1.0 - random.f64()).log(1.0 - ROUND_SHARE)) as u8
            } else {
                0
            };
            rounds[node] = round.into();
            next[usize::from(round) + 1] += 1;
        }
        (1..next.len()).for_each(|round| next[round] += next[round - 1]);
        for &round in rounds.iter() {
            self.ranks.push(next[round as usize]);
            next[round as usize] += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The energy of the error after one solve, as a share of the solution's.
    fn relative_error(nodes: usize, ends: &[[u32; 2]], width: usize) -> f64 {
        let mut random = Rng::with_seed(1);
        let weights: Vec<f64> = ends.iter().map(|_| 1e6f64.powf(random.f64())).collect();
        let multiply = |x: &[f64]| {
            let mut product = x.to_vec();
            for (&[a, b], weight) in ends.iter().zip(&weights) {
                for [a, b] in (0..width).map(|k| [a, b].map(|node| node as usize * width + k)) {
                    product[a] += weight * (x[a] - x[b]);
                    product[b] += weight * (x[b] - x[a]);
                }
            }
            product
        };
        let energy = |x: &[f64]| super::super::vector::dot(x, &multiply(x));
        let x: Vec<f64> = (0..nodes * width).map(|_| random.f64()).collect();
        let (mut laplacian, mut error) = (Laplacian::new(nodes, ends, width).unwrap(), x.clone());
        laplacian.factor(ends, &weights, std::iter::repeat(1.0)).unwrap();
        laplacian.solve(&multiply(&x), width, &mut error);
        super::super::vector::add_scaled(&mut error, -1.0, &x);
        energy(&error) / energy(&x)
    }

    #[test]
    fn a_path_is_solved_exactly_and_denser_graphs_nearly() {
        let path: Vec<_> = (1..400).map(|node| [node - 1, node]).collect();
        (1..15).for_each(|width| assert!(relative_error(400, &path, width) < 1e-20));
        let band = (20..400).map(|node| [node, node - 20]).chain(path);
        assert!(relative_error(400, &band.collect::<Vec<_>>(), 3) < 0.2);
        let clique = (0..60).flat_map(|a| (0..a).map(move |b| [a, b]));
        assert!(relative_error(60, &clique.collect::<Vec<_>>(), 1) < 0.2);
    }
}
