//! A network as the caller gives it, and the checks of its sizes, indices and weights.

use crate::error::{Error, Part, Result, message, require_len, require_nonzero};
use crate::objective::links::Power;

/// Unknown points `x` on one manifold, tied to data points `y` and to each other:
///
/// `f(x) = Σ w d(x_node, y)^p / p + Σ λ d(x_a, x_b)^q / q`
///
/// Weights are not rescaled. Every connected part of the graph needs a data point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Network<'a> {
    /// The number of unknown points.
    pub node_count: usize,
    /// The data points, end to end. One of weight 0 is missing, and is not read.
    pub points: &'a [f64],
    /// The node that each data point is tied to. By default, point `k` belongs to node `k`.
    pub point_nodes: Option<&'a [usize]>,
    /// The weights `w`, by default 1.
    pub point_weights: Option<&'a [f64]>,
    /// The power `p`, by default 2.
    pub point_power: Power,
    /// The two nodes of each edge.
    pub edges: &'a [[usize; 2]],
    /// The weights `λ`, by default 1.
    pub edge_weights: Option<&'a [f64]>,
    /// The power `q`, by default 1.
    pub edge_power: Power,
}

/// Indices are held in 32 bits, and the factorisation counts several entries for each edge.
const MOST_ITEMS: usize = 1 << 28;

impl<'a> Network<'a> {
    /// A network with the defaults, which are those of total-variation denoising.
    pub fn new(node_count: usize, points: &'a [f64], edges: &'a [[usize; 2]]) -> Self {
        Self {
            node_count,
            points,
            point_nodes: None,
            point_weights: None,
            point_power: Power::Two,
            edges,
            edge_weights: None,
            edge_power: Power::One,
        }
    }

    /// Checks all but the data's values and weights.
    pub(super) fn validate(&self, point_count: usize) -> Result<()> {
        let nodes = require_nonzero("node_count", self.node_count)?;
        require_nonzero("the count of points", point_count)?;
        for (name, count) in
            [("nodes", nodes), ("points", point_count), ("edges", self.edges.len())]
        {
            require_few_enough(name, count)?;
        }
        let out_of_range = |item: Part, node: usize| {
            Error::argument(message![
                item,
                " is out of range: it names ",
                ["node", node],
                ", of {nodes} nodes"
            ])
        };
        match self.point_nodes {
            None if point_count > nodes => {
                return Err(Error::argument(format!(
                    "there are {point_count} points for {nodes} nodes, so point_nodes must say which node each belongs to"
                )));
            }
            None => {}
            Some(owners) => {
                require_len("point_nodes", owners, point_count)?;
                if let Some(k) = owners.iter().position(|&node| node >= nodes) {
                    return Err(out_of_range(Part::Item("point_nodes", k), owners[k]));
                }
            }
        }
        for (k, &[a, b]) in self.edges.iter().enumerate() {
            if a.max(b) >= nodes {
                return Err(out_of_range(Part::Item("edges", k), a.max(b)));
            }
        }
        require_weights("edge_weights", self.edge_weights, self.edges.len())
    }

    /// The edges that cost something, with their weights.
    pub(super) fn effective_edges(&self) -> impl Iterator<Item = ([u32; 2], f64)> {
        let edges = self.edges.iter().enumerate();
        edges
            .map(|(k, ends)| (ends.map(|node| node as u32), weight_of(self.edge_weights, k)))
            .filter(|&([a, b], weight)| a != b && weight > 0.0)
    }
}

pub(crate) fn require_few_enough(name: &'static str, count: usize) -> Result<()> {
    if count <= MOST_ITEMS {
        return Ok(());
    }
    Err(Error::argument(format!(
        "the network is too large: it may have at most {MOST_ITEMS} {name}"
    )))
}

pub(crate) fn weight_of(weights: Option<&[f64]>, index: usize) -> f64 {
    weights.map_or(1.0, |weights| weights[index])
}

pub(crate) fn require_weights(
    name: &'static str,
    weights: Option<&[f64]>,
    count: usize,
) -> Result<()> {
    let Some(weights) = weights else { return Ok(()) };
    require_len(name, weights, count)?;
    match weights.iter().enumerate().find(|(_, weight)| !(0.0..f64::INFINITY).contains(*weight)) {
        None => Ok(()),
        Some((k, weight)) => Err(Error::argument(message![
            [name, k],
            " is {weight:?}, but must be finite and not negative"
        ])),
    }
}
