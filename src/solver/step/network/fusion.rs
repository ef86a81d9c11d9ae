//! Makes the ends of a link equal to the last bit when a step leaves next to nothing between them.
//!
//! A heavy weight would otherwise multiply their rounding into a cost that no step can remove.

use super::clusters::Clusters;
use super::model::Problem;
use super::spring::Coefficients;
use crate::error::Result;
use crate::linalg::width::Width;
use crate::objective::links::{Dimensions, LinkState, Links, Power};
use crate::runtime::memory;

/// A link shorter than this share of the smoothing is far below what the model resolves.
const NEGLIGIBLE: f64 = 1e-6;

/// A link shorter than this share of the smoothing has a force far below its weight. The rounding of
/// any other costs no more than that of the data does.
const LIGHTLY_LOADED: f64 = 0.05;

pub(super) struct Fusion {
    clusters: Clusters,
    change: Vec<f64>,
}

impl Fusion {
    pub(super) fn new(dimensions: &Dimensions) -> Result<Self> {
        Ok(Self {
            clusters: Clusters::new(dimensions.nodes)?,
            change: memory::zeros(dimensions.width)?,
        })
    }

    /// Finds the links that the step `v` closes, and returns whether there are any.
    pub(super) fn plan<W: Width>(
        &mut self,
        problem: Problem<W>,
        state: &LinkState,
        v: &[f64],
    ) -> bool {
        let (links, width) = (problem.links, problem.width);
        self.clusters.clear();
        let mut closes = false;
        for (link, &[near, far]) in links.ends.iter().enumerate() {
            let change = &mut self.change[..width.len()];
            problem.spring(link, Coefficients::SLACK, [&state.logs, &[]]).stretch(v, change);
            change
                .iter_mut()
                .zip(width.at(&state.logs, link))
                .for_each(|(change, log)| *change += log);
            let ((power, weight), smoothing) =
                (problem.smoothing.term(links, link), problem.smoothing.length);
            let mut limit = state.noise[near as usize];
            if power == Power::One {
                limit = limit.min(LIGHTLY_LOADED * smoothing);
            }
            // These links have length zero at the minimum, which the smoothing would only approach.
            if links.diameter == 0.0 || weight < links.weights[link] {
                limit = limit.max(NEGLIGIBLE * smoothing);
            }
            if width.dot(change, change) <= limit * limit {
                self.clusters.join([near, far]);
                closes |= near != far;
            }
        }
        closes
    }

    /// Closes them in the point `p`.
    pub(super) fn apply(&mut self, links: &Links, p: &mut [f64]) {
        for (node, &root) in self.clusters.roots().iter().enumerate() {
            if root as usize != node {
                links.move_onto(p, node, root);
            }
        }
    }
}
