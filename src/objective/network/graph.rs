//! The connected parts of a network, and each node's way to its nearest data.

use crate::error::Result;
use crate::linalg::adjacency::Adjacency;
use crate::objective::links::Links;
use crate::runtime::memory;

const UNSEEN: u32 = u32::MAX;

pub(super) struct Graph {
    adjacency: Adjacency,
    /// The part that each node lies in.
    pub parts: Vec<u32>,
    pub part_count: usize,
    /// The nodes by their distance in edges from data.
    order: Vec<u32>,
    /// The link by which each node is nearest to data.
    anchors: Vec<u32>,
}

impl Graph {
    pub(super) fn new(nodes: usize, edges: &[[u32; 2]]) -> Result<Self> {
        // Each node first points to an earlier one of its part, or to itself if it is the first.
        let mut parts = memory::reserved(nodes)?;
        parts.extend(0..nodes as u32);
        for ends in edges {
            let [a, b] = ends.map(|mut node| {
                while parts[node as usize] != node {
                    parts[node as usize] = parts[parts[node as usize] as usize];
                    node = parts[node as usize];
                }
                node
            });
            parts[a.max(b) as usize] = a.min(b);
        }
        let mut part_count = 0;
        for node in 0..nodes {
            let earlier = parts[node] as usize;
            parts[node] = if earlier == node { part_count as u32 } else { parts[earlier] };
            part_count += usize::from(earlier == node);
        }
        Ok(Self {
            adjacency: Adjacency::new(nodes, edges)?,
            parts,
            part_count,
            order: memory::reserved(nodes)?,
            anchors: memory::zeros(nodes)?,
        })
    }

    fn visit(&mut self, node: u32, link: u32) {
        if self.anchors[node as usize] == UNSEEN {
            self.anchors[node as usize] = link;
            self.order.push(node);
        }
    }

    /// Searches breadth first from the nodes visited so far, until it has seen all.
    fn search(&mut self, ends: &[[u32; 2]]) {
        for next in 0..self.anchors.len() {
            let Some(&node) =
                self.order.get(next).filter(|_| self.order.len() < self.anchors.len())
            else {
                break;
            };
            for slot in 0..self.adjacency.edges_at(node as usize).len() {
                let edge = self.adjacency.edges_at(node as usize)[slot];
                let [a, b] = ends[edge as usize];
                self.visit(a ^ b ^ node, edge);
            }
        }
    }

    /// Finds the ways to data. Every part must have some.
    pub(super) fn anchor(&mut self, links: &Links) {
        self.anchors.fill(UNSEEN);
        self.order.clear();
        for link in (links.dimensions.edges..links.dimensions.links())
            .filter(|&link| links.weights[link] > 0.0)
        {
            self.visit(links.ends[link][0], link as u32);
        }
        self.search(&links.ends);
    }

    /// Each node with its first link towards data and that link's other end, which is a data point
    /// or a node that came earlier.
    pub(super) fn ways<'a>(
        &'a self,
        links: &'a Links,
    ) -> impl Iterator<Item = (usize, usize, u32)> + 'a {
        self.order.iter().map(|&node| {
            let link = self.anchors[node as usize] as usize;
            let [a, b] = links.ends[link];
            (node as usize, link, a ^ b ^ node)
        })
    }
}
