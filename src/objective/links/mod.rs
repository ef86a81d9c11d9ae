//! A network as a sum over links, each from a node to another node or to a data point.
//!
//! A link of length `d` costs `weight * d^power / power`. Its *force* is a vector at its near end,
//! minus the gradient there once the network is solved, and is the dual variable of the method.

pub(crate) mod frames;
pub(crate) mod geometry;
mod spd;

use crate::error::{Error, Result, in_range};
use crate::linalg::lanes::WIDE;
use crate::manifold::geometry::{Facts, Kind};
use crate::runtime::interrupt;
use crate::runtime::memory;
use frames::{Basis, Frames};
use geometry::LinkGeometry;
use std::ops::Range;

/// The power to which a network raises distances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Power {
    /// The distance, which keeps jumps and resists outliers.
    One,
    /// Half the squared distance, which is smooth.
    Two,
}

impl Power {
    #[inline]
    pub(crate) fn cost(self, weight: f64, length: f64) -> f64 {
        match self {
            Self::One => weight * length,
            Self::Two => 0.5 * (weight * length) * length,
        }
    }

    /// The force over the length, when a first power is smoothed by a logarithmic barrier.
    #[inline]
    pub(crate) fn stiffness(self, weight: f64, length: f64, smoothing: f64) -> f64 {
        match self {
            Self::One => weight / (smoothing + smoothed(length, smoothing)),
            Self::Two => weight,
        }
    }
}

/// `√(length² + smoothing²)`
#[inline]
pub(crate) fn smoothed(length: f64, smoothing: f64) -> f64 {
    let square = length * length + smoothing * smoothing;
    if square.is_normal() { square.sqrt() } else { length.hypot(smoothing) }
}

/// The edges, or the links to data.
#[derive(Clone)]
pub(crate) struct LinkSet {
    pub links: Range<usize>,
    pub power: Power,
    pub is_data: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dimensions {
    pub nodes: usize,
    pub edges: usize,
    pub points: usize,
    /// The length of one node's vector in [`Frames`].
    pub width: usize,
    /// Transport may change a vector.
    pub is_curved: bool,
    pub is_hosted: bool,
    /// The frames need a [`Basis`].
    pub has_basis: bool,
}

impl Dimensions {
    pub(crate) fn links(&self) -> usize {
        self.edges + self.points
    }
}

pub(crate) struct Links {
    pub dimensions: Dimensions,
    /// The near and far ends, edges first. Data point `k` is the end `nodes + k`, and the link to a
    /// missing one has its node at both ends.
    pub ends: Vec<[u32; 2]>,
    pub weights: Vec<f64>,
    /// The sum of the weights of each node's data.
    pub node_weights: Vec<f64>,
    pub edge_power: Power,
    pub point_power: Power,
    /// The states of the data points.
    pub data: Vec<f64>,
    pub frames: Frames,
    pub geometry: Box<dyn LinkGeometry>,
    /// A bound on the distance between two data points that edges connect.
    pub diameter: f64,
    /// Counts the changes of data.
    pub revision: u64,
}

/// The best geometry for this many links between nodes.
pub(crate) fn geometry_for(node: &Facts, links: usize) -> Box<dyn LinkGeometry> {
    match node.kind {
        Kind::Spd(matrices) => spd::geometry(matrices, links),
        Kind::Euclidean => Box::new(geometry::Euclidean),
        _ => Box::new(geometry::General),
    }
}

impl Links {
    /// The nodes that are moved together. Their steps lie at the end of a thread's scratch memory.
    pub(crate) fn steps_at_once(&self) -> usize {
        if self.dimensions.width < 1024 { WIDE } else { 1 }
    }

    pub(crate) fn scratch_len(&self) -> usize {
        let (facts, steps) = (&self.frames.facts, self.steps_at_once() * self.dimensions.width);
        self.geometry.scratch_len().max(facts.scratch_len) + facts.state_len + steps
    }

    pub(crate) fn sets(&self) -> [LinkSet; 2] {
        let (edges, links) = (self.dimensions.edges, self.dimensions.links());
        [
            LinkSet { links: 0..edges, power: self.edge_power, is_data: false },
            LinkSet { links: edges..links, power: self.point_power, is_data: true },
        ]
    }

    /// Puts a node of `p` on another node or on a data point.
    pub(crate) fn move_onto(&self, p: &mut [f64], node: usize, end: u32) {
        let len = self.frames.facts.state_len;
        match (end as usize) < self.dimensions.nodes {
            true => p.copy_within(end as usize * len..(end as usize + 1) * len, node * len),
            false => p[node * len..][..len].copy_from_slice(self.state(&[], end)),
        }
    }

    /// The state at an end of a link, when the nodes are at `p`.
    #[inline(always)]
    pub(crate) fn state<'a>(&'a self, p: &'a [f64], end: u32) -> &'a [f64] {
        let len = self.frames.facts.state_len;
        match (end as usize).checked_sub(self.dimensions.nodes) {
            None => &p[end as usize * len..][..len],
            Some(point) => &self.data[point * len..][..len],
        }
    }
}

/// An exponential and a logarithm leave a length this many resolutions in doubt.
const RESOLUTIONS: f64 = 16.0;

/// What a network's evaluations and its ball step tell each other. Vectors are in [`Frames`].
pub(crate) struct LinkState {
    /// The logarithm of each link's far end at its near end, at the point last evaluated.
    pub logs: Vec<f64>,
    /// The same carried to each edge's far end. Empty on a flat space.
    pub far_logs: Vec<f64>,
    pub lengths: Vec<f64>,
    pub forces: Vec<f64>,

    /// What a sum of these logarithms misses of the gradient, because a host's transport is inexact.
    /// Empty on a built-in manifold.
    pub defect: Vec<f64>,
    /// The smoothing that the step chose the forces for. Until it has, an evaluation gives a true
    /// subgradient.
    pub smoothing: Option<f64>,
    /// Sweeps read only the edges' logarithms, so the others are then neither found nor stored.
    pub is_for_sweeps: bool,
    /// The most weight that the step gives an edge.
    pub edge_weight_limit: f64,
    /// The length, at each node, that rounding explains.
    pub noise: Vec<f64>,
    pub basis: Basis,
}

impl LinkState {
    pub(crate) fn len(dimensions: &Dimensions) -> usize {
        (3 * dimensions.width + 1) * dimensions.links()
            + dimensions.width
                * (dimensions.nodes + usize::from(dimensions.has_basis) * dimensions.width)
    }

    pub(crate) fn new(dimensions: &Dimensions) -> Result<Self> {
        Ok(Self {
            logs: memory::zeros(dimensions.links() * dimensions.width)?,
            far_logs: memory::zeros(
                usize::from(dimensions.is_curved) * dimensions.edges * dimensions.width,
            )?,
            lengths: memory::zeros(dimensions.links())?,
            forces: memory::zeros(dimensions.links() * dimensions.width)?,

            defect: memory::zeros(
                usize::from(dimensions.is_hosted) * dimensions.nodes * dimensions.width,
            )?,
            smoothing: None,
            is_for_sweeps: false,
            edge_weight_limit: f64::INFINITY,
            noise: memory::zeros(dimensions.nodes)?,
            basis: Basis::new(if dimensions.has_basis { dimensions.width } else { 0 })?,
        })
    }

    pub(crate) fn measure_noise(
        &mut self,
        frames: &Frames,
        p: &[f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let states = p.chunks_exact(frames.facts.state_len);
        for (node, (noise, state)) in self.noise.iter_mut().zip(states).enumerate() {
            interrupt::poll_at(node)?;
            *noise =
                RESOLUTIONS * in_range(frames.geometry.resolution(state, scratch))?.unwrap_or(0.0);
        }
        Ok(())
    }

    /// Forgets all earlier runs. Without forces, Newton's model lies above the function, which suits
    /// a first step.
    pub(crate) fn reset(&mut self, is_for_sweeps: bool) {
        // Memory that no step has written is still zero, and need not be touched.
        if self.smoothing.is_some() {
            self.forces.fill(0.0);
        }
        self.is_for_sweeps = is_for_sweeps;
        (self.smoothing, self.edge_weight_limit) = (None, f64::INFINITY);
        self.basis.clear();
    }
}

/// The state that a network's solver keeps in its workspace.
pub(crate) fn state_of(state: &mut Option<LinkState>) -> Result<&mut LinkState> {
    state.as_mut().ok_or_else(|| Error::argument("the objective is not a network"))
}
