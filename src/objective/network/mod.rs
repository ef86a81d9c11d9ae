//! Networks: sums of distances between many unknown points, and from them to data.

mod certificate;
mod data;
pub(crate) mod description;
mod graph;
mod spacing;
#[cfg(test)]
mod tests;

pub(crate) use data::Naming;

use super::abilities::{Abilities, Data, FarData, InitialPoint};
use super::function::{Evaluation, Function, Want};
use super::links::frames::Frames;
use super::links::geometry::LinkShare;
use super::links::{Dimensions, LinkSet, LinkState, Links, geometry_for};
use super::workspace::{Properties, Workspace};
use crate::error::{Result, in_range};
use crate::linalg::lanes::{WIDE, view_mut};
use crate::linalg::vector;
use crate::linalg::width::with_width;
use crate::manifold::Manifold;
use crate::manifold::geometry::Kind;
use crate::runtime::interrupt;
use crate::runtime::memory::{self, split_into};
use crate::runtime::threads::{Shares, Threads, or_empty};
use certificate::{Costs, Measured, Sums, Totals};
use data::DataSet;
use description::Network;

/// Links are measured in blocks of this many shares, whose results are still in the cache when they
/// are summed.
const SHARES_IN_BLOCK: usize = 32;

pub(super) struct LinkSum {
    links: Links,
    data: DataSet,
    share_size: usize,
}

impl LinkSum {
    /// A network with room for its data, which [`Data::set_data`] must then supply.
    pub(super) fn new(node: &Manifold, network: &Network, naming: Naming) -> Result<Self> {
        let points = memory::whole_items("points", network.points, node.point_len())?;
        network.validate(points)?;
        let (frames, facts) = (Frames::new(node)?, &node.facts);
        let edges = network.effective_edges().count();
        let dimensions = Dimensions {
            nodes: network.node_count,
            edges,
            points,
            width: frames.width(),
            is_curved: !facts.is_flat(),
            is_hosted: facts.hosted,
            has_basis: !facts.orthonormal,
        };
        memory::count(
            "the network",
            &[dimensions.nodes + dimensions.links(), facts.state_len.max(facts.vector_len)],
        )?;

        let (mut ends, mut weights) =
            (memory::reserved(dimensions.links())?, memory::reserved(dimensions.links())?);
        let owners = (0..points).map(|k| network.point_nodes.map_or(k, |owners| owners[k]) as u32);
        for (pair, weight) in network.effective_edges().chain(owners.map(|node| ([node; 2], 0.0))) {
            ends.push(pair);
            weights.push(weight);
        }
        let links = Links {
            dimensions,
            ends,
            weights,
            node_weights: memory::zeros(dimensions.nodes)?,
            edge_power: network.edge_power,
            point_power: network.point_power,
            data: memory::zeros(points * facts.state_len)?,
            frames,
            geometry: geometry_for(facts, dimensions.links()),
            diameter: 0.0,
            revision: 0,
        };
        let share_size =
            Shares::LEAST_WORK.div_ceil(100 + 30 * facts.state_len).next_multiple_of(WIDE);
        Ok(Self { data: DataSet::new(&links, naming)?, links, share_size })
    }

    fn block_size(&self) -> usize {
        (SHARES_IN_BLOCK * self.share_size).min(self.links.dimensions.links())
    }

    /// Per node, two numbers; per link of a block, a length and three vectors; each share's totals;
    /// and two more vectors.
    fn buffer_lens(&self) -> [usize; 5] {
        let Dimensions { nodes, width, .. } = self.links.dimensions;
        [nodes, nodes, self.block_size() * (1 + 3 * width) + 4 * SHARES_IN_BLOCK, width, width]
    }

    fn add_group(
        &self,
        set: &LinkSet,
        sums: &mut Sums,
        mut state: Option<&mut LinkState>,
        (threads, block): (&mut Threads, &mut [f64]),
    ) -> Result<()> {
        let (links, p, size, width) =
            (&self.links, sums.p, self.share_size, self.links.dimensions.width);
        let (facts, is_hosted) =
            (&links.frames.facts, links.dimensions.is_hosted && state.is_some());
        let bending = if set.is_data { 0.0 } else { 0.5 * facts.curvature.unwrap_or(0.0).sqrt() };
        let costs = Costs { power: set.power, far_length: self.data.spacing.far_length, bending };
        let uses_forces = certificate::uses_forces(links, set, state.as_deref());
        let is_for_sweeps = state.as_ref().is_some_and(|state| state.is_for_sweeps);
        let carries = !set.is_data && !facts.is_flat();
        let carries_logs = carries && !(uses_forces && is_for_sweeps);
        for first in set.links.clone().step_by(self.block_size()) {
            let count = self.block_size().min(set.links.end - first);
            let (len, range) = (count * width, first..first + count);
            let part =
                |is_wanted: bool| if is_wanted { first * width..first * width + len } else { 0..0 };
            let (forces, kept) = match state.as_deref_mut() {
                None => (&[][..], Default::default()),
                Some(LinkState { forces, lengths, logs, far_logs, .. }) => (
                    &forces[part(uses_forces)],
                    [
                        &mut lengths[range.clone()],
                        &mut logs[part(!(is_for_sweeps && set.is_data))],
                        &mut far_logs[part(carries && !is_for_sweeps)],
                    ],
                ),
            };
            let [lengths, logs, far_logs, far_forces, totals] = split_into(
                block,
                [
                    count,
                    len,
                    part(carries_logs).len(),
                    part(carries && uses_forces).len(),
                    4 * count.div_ceil(size),
                ],
            );
            let (totals, [kept_lengths, kept_logs, kept_far_logs]) =
                (view_mut::<f64, Totals>(totals), kept);
            let inputs = links.ends[range.clone()]
                .chunks(size)
                .zip(links.weights[range.clone()].chunks(size));
            let inputs = inputs.zip(or_empty(forces.chunks(size * width)));
            let mut vectors = [&mut *logs, far_logs, far_forces, kept_logs, kept_far_logs]
                .map(|array| array.chunks_mut(size * width));
            let mut numbers = [&mut *lengths, kept_lengths].map(|array| array.chunks_mut(size));
            let shares = inputs.zip(&mut *totals).map(|share| {
                (
                    share,
                    vectors.each_mut().map(|pieces| pieces.next().unwrap_or_default()),
                    numbers.each_mut().map(|pieces| pieces.next().unwrap_or_default()),
                )
            });
            threads.run(
                shares,
                |((((ends, weights), forces), totals), vectors, [lengths, kept_lengths]),
                 scratch| {
                    let [logs, far_logs, far_forces, kept_logs, kept_far_logs] = vectors;
                    let mut share = LinkShare {
                        ends,
                        logs,
                        lengths,
                        far_logs,
                        forces: &forces[..far_forces.len()],
                        far_forces,
                    };
                    links.geometry.measure(links, p, share.reborrow(), scratch)?;
                    for (kept, found) in [
                        (kept_lengths, &share.lengths),
                        (kept_logs, &share.logs),
                        (kept_far_logs, &share.far_logs),
                    ] {
                        kept.copy_from_slice(&found[..kept.len()]);
                    }
                    if !is_hosted {
                        *totals = with_width!(width, [1, 3, 6], |width| Totals::of_share(
                            width,
                            costs,
                            [weights, forces],
                            share
                        ));
                    }
                    Ok(())
                },
            )?;

            if !is_hosted {
                let (near, far) =
                    if uses_forces { (forces, &*far_forces) } else { (&*logs, &*far_logs) };
                let ends = &links.ends[range];
                with_width!(width, [1, 3, 6], |width| sums.add_forces(
                    width,
                    set,
                    ends,
                    [near, if carries { far } else { near }, lengths]
                ));
                totals.iter().for_each(|share| sums.totals.add(share));
            } else if let Some(state) = state.as_deref_mut() {
                let mut far_logs = far_logs.chunks_exact(width);
                for (link, (&length, log)) in
                    range.zip(lengths.iter().zip(logs.chunks_exact(width)))
                {
                    let measured = Measured { link, length, log, far_log: far_logs.next() };
                    sums.add_hosted((set, costs), &measured, state, threads.scratch())?;
                }
            }
        }
        Ok(())
    }

    fn sum(&self, work: &mut Workspace, p: &[f64], gradient: &mut [f64]) -> Result<Evaluation> {
        let (links, Dimensions { nodes, width, .. }) = (&self.links, self.links.dimensions);
        let [allowances, reaches, block, temp, far_temp] =
            split_into(&mut work.buffer, self.buffer_lens());
        let (threads, mut state) = (&mut work.threads, work.link_state.as_mut());
        let packed = &mut gradient[..nodes * width];
        packed.fill(0.0);
        allowances.fill(0.0);
        if let Some(state) = &mut state {
            state.defect.fill(0.0);
        }
        let mut sums = Sums {
            links,
            p,
            totals: Totals::default(),
            gradient: packed,
            allowances,
            temps: [temp, far_temp],
        };
        for set in links.sets() {
            self.add_group(&set, &mut sums, state.as_deref_mut(), (threads, block))?;
        }
        let bound = state
            .map(|state| sums.bound(&self.data, state, reaches, threads.scratch()))
            .transpose()?;
        let Sums { totals: Totals { value, error, .. }, allowances, .. } = sums;
        let allowance = if bound.is_some() { vector::norm(allowances) } else { 0.0 };
        let len = links.frames.facts.vector_len;
        // From the back, no vector is overwritten before it is read.
        let is_in_place =
            links.frames.facts.orthonormal && !matches!(links.frames.facts.kind, Kind::Spd(_));
        for node in (0..nodes).rev().filter(|_| !is_in_place) {
            temp.copy_from_slice(&gradient[node * width..][..width]);
            let v = &mut gradient[node * len..][..len];
            links.frames.unpack(temp, v);
            if !links.frames.facts.orthonormal
                && links.frames.inner(links.state(p, node as u32), v, v)? <= 0.0
            {
                vector::scale(v, 0.0);
            }
        }
        Ok(Evaluation { error, allowance, bound, ..Evaluation::with_gradient(value) })
    }
}

impl Function for LinkSum {
    fn properties(&self) -> Properties {
        let (dimensions, facts) = (self.links.dimensions, &self.links.frames.facts);
        Properties {
            coercive: true,
            joint: true,
            network: Some(dimensions),
            shares: if facts.hosted { 1 } else { self.block_size().div_ceil(self.share_size) },
            buffer_len: self
                .buffer_lens()
                .iter()
                .sum::<usize>()
                .max(self.data.buffer_len(&self.links)),
            thread_scratch_len: self.links.scratch_len(),
            data_shape: (dimensions.points, facts.point_len),
            ..Properties::default()
        }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        _: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation> {
        Ok(in_range(self.sum(work, p, gradient))?
            .unwrap_or_else(|| Evaluation::beyond_range(gradient)))
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities {
            links: Some(&self.links),
            far_data: Some(self),
            initial_point: Some(self),
            ..Abilities::default()
        }
    }

    fn data(&mut self) -> Option<&mut dyn Data> {
        Some(self)
    }
}

impl InitialPoint for LinkSum {
    /// Each node starts on its first data point, or on the nearest in edges.
    fn initial_point(&self, _: &mut Workspace, _: &mut [f64], out: &mut [f64]) -> Result<()> {
        let (links, len) = (&self.links, self.links.frames.facts.point_len);
        for (index, (node, _, other)) in self.data.graph.ways(&self.links).enumerate() {
            interrupt::poll_at(index)?;
            match other as usize {
                other if other < links.dimensions.nodes => {
                    out.copy_within(other * len..(other + 1) * len, node * len)
                }
                _ => links
                    .frames
                    .geometry
                    .store_point(links.state(&[], other), &mut out[node * len..][..len]),
            }
        }
        Ok(())
    }
}

impl FarData for LinkSum {
    fn farthest(&self, work: &mut Workspace) -> Result<(&'static str, usize)> {
        let index =
            self.data.spacing.farthest(&self.links, &mut work.buffer, work.threads.scratch())?;
        Ok(self.data.naming.place("points", index))
    }
}

impl Data for LinkSum {
    fn set_data(
        &mut self,
        work: &mut Workspace,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<()> {
        self.data.replace(
            &mut self.links,
            (data, weights),
            &mut work.buffer,
            work.threads.scratch(),
        )
    }
}
