//! Groups of nodes, as a forest in which each node points to itself or to a later end.

use crate::error::Result;
use crate::runtime::memory;

pub(super) struct Clusters(Vec<u32>);

impl Clusters {
    pub(super) fn new(nodes: usize) -> Result<Self> {
        memory::zeros(nodes).map(Self)
    }

    pub(super) fn clear(&mut self) {
        self.0.iter_mut().zip(0..).for_each(|(parent, node)| *parent = node);
    }

    fn root(&mut self, mut end: u32) -> u32 {
        // Parents only increase.
        while let Some(&parent) = self.0.get(end as usize).filter(|&&parent| parent != end) {
            self.0[end as usize] = self.0.get(parent as usize).copied().unwrap_or(parent);
            end = parent;
        }
        end
    }

    /// Two clusters that each hold a data point stay apart.
    pub(super) fn join(&mut self, ends: [u32; 2]) {
        let [a, b] = ends.map(|end| self.root(end));
        if let Some(parent) = self.0.get_mut(a.min(b) as usize) {
            *parent = a.max(b);
        }
    }

    /// The last end in each node's cluster.
    pub(super) fn roots(&mut self) -> &[u32] {
        for node in (0..self.0.len()).rev() {
            self.0[node] = self.0.get(self.0[node] as usize).copied().unwrap_or(self.0[node]);
        }
        &self.0
    }
}
