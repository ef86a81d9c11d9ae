//! Networks: sums of distances between many unknown points, and from them to data.

mod certificate;
mod data;
pub(crate) mod description;
mod geometry;
mod graph;
mod spacing;
mod spd;
#[cfg(test)]
mod tests;

pub(crate) use data::Naming;

use super::abilities::{Abilities, Data, FarData, InitialPoint};
use super::frames::Frames;
use super::function::{Evaluation, Function, Want};
use super::links::{Dimensions, LinkSet, LinkState, Links};
use super::workspace::{Properties, Workspace};
use crate::error::{Result, in_range};
use crate::linalg::lanes::WIDE;
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::geometry::Kind;
use crate::runtime::interrupt;
use crate::runtime::memory::{self, split_into};
use crate::runtime::threads::{Shares, Threads, or_empty};
use certificate::{Measured, Sums};
use data::DataSet;
use description::Network;
use geometry::{LinkGeometry, LinkShare};

/// Links are measured in blocks of this many shares, whose results are still in the cache when they
/// are summed.
const SHARES_IN_BLOCK: usize = 32;

pub(super) struct LinkSum {
    links: Links,
    data: DataSet,
    geometry: Box<dyn LinkGeometry>,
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
            diameter: 0.0,
            revision: 0,
        };
        let geometry = match facts.kind {
            Kind::Spd(matrices) => spd::geometry(matrices, links.ends.len()),
            _ => Box::new(geometry::General),
        };
        let share_size =
            Shares::LEAST_WORK.div_ceil(100 + 30 * facts.state_len).next_multiple_of(WIDE);
        Ok(Self { data: DataSet::new(&links, naming)?, links, geometry, share_size })
    }

    fn block_size(&self) -> usize {
        (SHARES_IN_BLOCK * self.share_size).min(self.links.dimensions.links())
    }

    /// Per node, two numbers; per link of a block, a length and three vectors; and two more vectors.
    fn buffer_lens(&self) -> [usize; 5] {
        let Dimensions { nodes, width, .. } = self.links.dimensions;
        [nodes, nodes, self.block_size() * (1 + 3 * width), width, width]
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
        let carries = !set.is_data && !links.frames.facts.is_flat();
        let carries_forces = carries && certificate::uses_forces(links, set, state.as_deref());
        for first in set.links.clone().step_by(self.block_size()) {
            let count = self.block_size().min(set.links.end - first);
            let forces = match &state {
                Some(state) if carries_forces => &state.forces[first * width..][..count * width],
                _ => &[],
            };
            let far_len = usize::from(carries) * count * width;
            let [lengths, logs, far_logs, far_forces] =
                split_into(block, [count, count * width, far_len, forces.len()]);
            let outputs = lengths.chunks_mut(size).zip(logs.chunks_mut(size * width));
            let carried = or_empty(forces.chunks(size * width))
                .zip(or_empty(far_forces.chunks_mut(size * width)));
            let far = or_empty(far_logs.chunks_mut(size * width)).zip(carried);
            let shares = links.ends[first..][..count].chunks(size).zip(outputs).zip(far).map(
                |((ends, (lengths, logs)), (far_logs, (forces, far_forces)))| LinkShare {
                    ends,
                    logs,
                    lengths,
                    far_logs,
                    forces,
                    far_forces,
                },
            );
            threads
                .run(shares, |share, scratch| self.geometry.measure(links, p, share, scratch))?;

            let (mut far_logs, mut far_forces) =
                (far_logs.chunks_exact(width), far_forces.chunks_exact(width));
            for (link, (&length, log)) in
                (first..).zip(lengths.iter().zip(logs.chunks_exact(width)))
            {
                let measured = Measured {
                    link,
                    length,
                    log,
                    far_log: far_logs.next(),
                    far_force: far_forces.next(),
                };
                sums.add(set, measured, state.as_deref_mut(), threads.scratch())?;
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
            value: 0.0,
            ordinary_value: 0.0,
            far_length: self.data.spacing.far_length,
            error: 0.0,
            total_force: 0.0,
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
        let Sums { value, error, allowances, .. } = sums;
        let allowance = if bound.is_some() { vector::norm(allowances) } else { 0.0 };
        let len = links.frames.facts.vector_len;
        // From the back, no vector is overwritten before it is read.
        for node in (0..nodes).rev() {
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
            thread_scratch_len: self.geometry.scratch_len().max(facts.scratch_len),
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
    fn initial_point(&self, _: &mut Workspace, p: &mut [f64]) -> Result<()> {
        for (index, (node, _, other)) in self.data.graph.ways(&self.links).enumerate() {
            interrupt::poll_at(index)?;
            self.links.move_onto(p, node, other);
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
