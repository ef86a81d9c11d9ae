//! The edges at each node of a graph.

use crate::error::Result;
use crate::runtime::memory;

pub(crate) struct Adjacency {
    starts: Vec<u32>,
    edges: Vec<u32>,
}

impl Adjacency {
    pub(crate) fn new(nodes: usize, ends: &[[u32; 2]]) -> Result<Self> {
        let (mut starts, mut edges) =
            (memory::zeros::<u32>(nodes + 1)?, memory::zeros(2 * ends.len())?);
        ends.as_flattened().iter().for_each(|&node| starts[node as usize] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        for (slot, &node) in ends.as_flattened().iter().enumerate().rev() {
            starts[node as usize] -= 1;
            edges[starts[node as usize] as usize] = (slot / 2) as u32;
        }
        Ok(Self { starts, edges })
    }

    pub(crate) fn edges_at(&self, node: usize) -> &[u32] {
        &self.edges[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}
