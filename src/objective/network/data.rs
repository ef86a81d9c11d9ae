//! A network's data points. All are checked before any is stored, so a refusal changes nothing.

use super::description::{require_weights, weight_of};
use super::graph::Graph;
use super::spacing::Spacing;
use crate::error::{Error, Message, Part, Result, in_range, message, require_len};
use crate::manifold::space;
use crate::objective::frames::Frames;
use crate::objective::links::Links;
use crate::runtime::interrupt;
use crate::runtime::memory::{self, split_into};

/// What errors call the items.
pub(crate) enum Naming {
    Network,
    /// Each node is this cell of an image.
    Image(Vec<usize>),
}

impl Naming {
    /// The caller's array and index for an item of the network's array `name`.
    pub(super) fn place(&self, name: &'static str, index: usize) -> (&'static str, usize) {
        match self {
            Self::Network => (name, index),
            Self::Image(cells) => ("image", cells[index]),
        }
    }

    fn item(&self, name: &'static str, index: usize) -> Part {
        let (name, index) = self.place(name, index);
        Part::Item(name, index)
    }

    fn remedy(&self) -> Message {
        match self {
            Self::Network => "give them the weight 0".into(),
            Self::Image(_) => message!["use ", ["invalid_is_missing"]],
        }
    }
}

pub(super) struct DataSet {
    pub graph: Graph,
    pub naming: Naming,
    pub spacing: Spacing,
    /// A bound on the distance between two data points in each part of the graph.
    pub diameters: Vec<f64>,
    /// The mean distance that rounding can move a data point.
    pub resolution: f64,
}

/// New data, not yet checked.
#[derive(Clone, Copy)]
struct Offer<'a> {
    points: &'a [f64],
    weights: Option<&'a [f64]>,
}

impl Offer<'_> {
    fn load(
        &self,
        frames: &Frames,
        k: usize,
        state: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let len = frames.facts.point_len;
        space::load_point(&*frames.geometry, &self.points[k * len..][..len], state, scratch)
    }

    /// The index and node of each point that is not missing.
    fn present<'a>(&'a self, links: &'a Links) -> impl Iterator<Item = (usize, usize)> + 'a {
        let ends = links.ends[links.dimensions.edges..].iter().enumerate();
        ends.filter(|&(k, _)| weight_of(self.weights, k) > 0.0)
            .map(|(k, ends)| (k, ends[0] as usize))
    }
}

impl DataSet {
    pub(super) fn new(links: &Links, naming: Naming) -> Result<Self> {
        let graph = Graph::new(links.dimensions.nodes, &links.ends[..links.dimensions.edges])?;
        Ok(Self {
            diameters: memory::zeros(graph.part_count)?,
            resolution: 0.0,
            spacing: Spacing::default(),
            graph,
            naming,
        })
    }

    /// The work memory of [`Self::replace`].
    pub(super) fn buffer_len(&self, links: &Links) -> usize {
        let facts = &links.frames.facts;
        2 * self.graph.part_count + 2 * facts.state_len + facts.vector_len
    }

    pub(super) fn replace(
        &mut self,
        links: &mut Links,
        (points, weights): (&[f64], Option<&[f64]>),
        buffer: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (dimensions, facts, offer) =
            (links.dimensions, links.frames.facts, Offer { points, weights });
        require_len("points", points, dimensions.points * facts.point_len)?;
        require_weights("point_weights", weights, dimensions.points)?;
        let (diameters, buffer) = buffer.split_at_mut(self.graph.part_count);
        self.require_valid(links, offer, &mut buffer[..facts.state_len], scratch)?;
        self.resolution = self.measure_parts(links, offer, diameters, buffer, scratch)?;

        self.diameters.copy_from_slice(diameters);
        links.node_weights.fill(0.0);
        for (k, state) in links.data.chunks_exact_mut(facts.state_len).enumerate() {
            interrupt::poll_at(k)?;
            let (weight, ends) = (weight_of(weights, k), &mut links.ends[dimensions.edges + k]);
            links.weights[dimensions.edges + k] = weight;
            links.node_weights[ends[0] as usize] += weight;
            ends[1] = if weight > 0.0 { (dimensions.nodes + k) as u32 } else { ends[0] };
            if weight > 0.0 {
                offer.load(&links.frames, k, state, scratch)?;
            }
        }
        let first = offer.present(links).next().map_or(0, |(k, _)| k);
        links
            .frames
            .base
            .copy_from_slice(&links.data[first * facts.state_len..][..facts.state_len]);
        links.diameter = self.diameters.iter().copied().fold(0.0, f64::max);
        links.revision += 1;
        self.graph.anchor(links);
        self.spacing = Spacing::of(links, buffer, scratch)?;
        Ok(())
    }

    /// Names the first point that is not on the manifold, and counts them all.
    fn require_valid(
        &self,
        links: &Links,
        offer: Offer,
        state: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (mut first, mut count, all) = (None, 0, links.dimensions.points);
        for (k, _) in offer.present(links) {
            interrupt::poll_at(k)?;
            if let Err(error) = offer.load(&links.frames, k, state, scratch) {
                first.get_or_insert((k, error));
                count += 1;
            }
        }
        let Some((first, error)) = first else { return Ok(()) };
        let error = error.about(self.naming.item("points", first));
        if count == offer.present(links).count() {
            let hint = ". No point is valid, so the manifold may be the wrong one for this data";
            return Err(error.followed_by(hint.into()));
        }
        let tally = message![". Invalid points: {count} of {all}. To treat them as missing, "];
        Err(error.followed_by(tally).followed_by(self.naming.remedy()))
    }

    /// Bounds each part's diameter by twice the farthest distance from its first point. Returns the
    /// data's resolution.
    fn measure_parts(
        &self,
        links: &Links,
        offer: Offer,
        diameters: &mut [f64],
        buffer: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<f64> {
        let (frames, facts) = (&links.frames, &links.frames.facts);
        let [firsts, centre, state, v] = split_into(
            buffer,
            [diameters.len(), facts.state_len, facts.state_len, facts.vector_len],
        );
        firsts.fill(f64::NAN);
        diameters.fill(0.0);
        let (mut loaded, mut resolution, count) = (None, 0.0, offer.present(links).count() as f64);
        for (k, node) in offer.present(links) {
            interrupt::poll_at(k)?;
            let part = self.graph.parts[node] as usize;
            firsts[part] = firsts[part].min(k as f64);
            if loaded.replace(part) != Some(part) {
                offer.load(frames, firsts[part] as usize, centre, scratch)?;
            }
            offer.load(frames, k, state, scratch)?;
            resolution +=
                in_range(frames.geometry.resolution(state, scratch))?.unwrap_or(0.0) / count;
            let distance = match in_range(frames.geometry.log(centre, state, v, scratch))? {
                Some(()) => space::norm(&*frames.geometry, facts, centre, v, scratch)?,
                None => f64::INFINITY,
            };
            diameters[part] = diameters[part].max(2.0 * distance);
        }
        let is_bare = |&part: &u32| firsts[part as usize].is_nan();
        let Some(node) = self.graph.parts.iter().position(is_bare) else { return Ok(resolution) };
        let (item, all) = (self.naming.item("node", node), links.dimensions.nodes);
        let count = self.graph.parts.iter().filter(|part| is_bare(part)).count();
        Err(Error::argument(message![
            item,
            " lies in a part of the graph with no data, so has no single answer. Such nodes: \
             {count} of {all}. Join them to data by an edge of positive weight, or leave them out"
        ]))
    }
}
