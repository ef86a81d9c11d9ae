//! The part of the preconditioner for clusters of nodes that can slide.
//!
//! A link of first power is stiff across itself and soft along itself. A cluster whose links all
//! point one way moves that way far more easily than the scalar Laplacian supposes, so each such
//! cluster gets a correction of rank one.

use super::clusters::Clusters;
use crate::error::Result;
use crate::linalg::vector;
use crate::linalg::width::Width;
use crate::objective::links::Dimensions;
use crate::runtime::memory;
use crate::runtime::plain_data::zeroable;

/// A cluster is corrected if it is softer than this share of what the Laplacian supposes.
const SOFT: f64 = 0.2;

/// One end of a link that leaves a cluster.
pub(super) struct Attachment<'a> {
    pub node: usize,
    pub log: &'a [f64],
    pub length: f64,
    /// Its stiffness across and along itself, and in the Laplacian.
    pub across: f64,
    pub along: f64,
    pub supposed: f64,
}

#[derive(Clone, Copy, Default)]
struct Stiffness {
    /// That of the stiffest link, whose direction the cluster takes.
    greatest: f64,
    actual: f64,
    supposed: f64,
}

zeroable!(Stiffness { greatest, actual, supposed });

/// A cluster's figures are kept at its root.
pub(super) struct Sliding {
    pub clusters: Clusters,
    stiffness: Vec<Stiffness>,
    directions: Vec<f64>,
    /// The nodes of the clusters that are corrected, each with its root.
    members: Vec<[u32; 2]>,
    sums: Vec<f64>,
}

impl Sliding {
    pub(super) fn len(dimensions: &Dimensions) -> usize {
        (6 + dimensions.width) * dimensions.nodes
    }

    pub(super) fn new(dimensions: &Dimensions) -> Result<Self> {
        Ok(Self {
            clusters: Clusters::new(dimensions.nodes)?,
            stiffness: memory::zeros(dimensions.nodes)?,
            directions: memory::zeros(dimensions.nodes * dimensions.width)?,
            members: memory::reserved(dimensions.nodes)?,
            sums: memory::zeros(dimensions.nodes)?,
        })
    }

    /// Finds the corrections for the clusters that have been joined. `attach` shows the ends of the
    /// links whose nodes have different roots.
    #[inline(always)]
    pub(super) fn build<W: Width>(
        &mut self,
        width: W,
        diagonal: impl Iterator<Item = f64>,
        attach: impl Fn(&[u32], &mut dyn FnMut(Attachment)),
    ) {
        let (roots, stiffness, directions) =
            (self.clusters.roots(), &mut self.stiffness, &mut self.directions);
        stiffness.fill(Stiffness::default());
        attach(roots, &mut |end| {
            let root = roots[end.node] as usize;
            if end.across > stiffness[root].greatest && end.length > 0.0 {
                stiffness[root].greatest = end.across;
                vector::set_scaled(width.at_mut(directions, root), end.length.recip(), end.log);
            }
        });
        attach(roots, &mut |end| {
            let root = roots[end.node] as usize;
            let cosine =
                width.dot(width.at(directions, root), end.log) / end.length.max(f64::MIN_POSITIVE);
            let share = (cosine * cosine).min(1.0);
            stiffness[root].actual += share * end.along + (1.0 - share) * end.across;
            stiffness[root].supposed += end.supposed;
        });
        for (&root, entry) in roots.iter().zip(diagonal) {
            stiffness[root as usize].actual += entry;
            stiffness[root as usize].supposed += entry;
        }
        self.members.clear();
        for (node, &root) in (0..).zip(roots) {
            let Stiffness { greatest, actual, supposed } = stiffness[root as usize];
            if greatest > 0.0 && actual.is_normal() && actual > 0.0 && actual < SOFT * supposed {
                self.members.push([node, root]);
            }
        }
    }

    /// Adds the corrections for `v` to `out`.
    pub(super) fn correct<W: Width>(&mut self, width: W, v: &[f64], out: &mut [f64]) {
        let members = || self.members.iter().map(|member| member.map(|end| end as usize));
        members().for_each(|[_, root]| self.sums[root] = 0.0);
        members().for_each(|[node, root]| {
            self.sums[root] += width.dot(width.at(&self.directions, root), width.at(v, node))
        });
        for [node, root] in members() {
            let along = self.sums[root] / self.stiffness[root].actual;
            width.add_scaled(width.at_mut(out, node), along, width.at(&self.directions, root));
        }
    }
}
