//! A network's data points. All are checked before any is stored, so a refusal changes nothing.

use super::description::{require_weights, weight_of};
use super::graph::Graph;
use super::spacing::Spacing;
use crate::error::{Error, Message, Part, Result, in_range, message, require_len};
use crate::linalg::lanes::WIDE;
use crate::manifold::space;
use crate::objective::links::geometry::LinkShare;
use crate::objective::links::{Dimensions, Links};
use crate::runtime::interrupt;
use crate::runtime::memory;
use crate::runtime::threads::or_empty;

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
    fn point<'a>(&'a self, links: &Links, k: usize) -> &'a [f64] {
        &self.points[k * links.frames.facts.point_len..][..links.frames.facts.point_len]
    }

    fn is_present(&self, k: usize) -> bool {
        weight_of(self.weights, k) > 0.0
    }

    /// The index and node of each point that is not missing.
    fn present<'a>(&'a self, links: &'a Links) -> impl Iterator<Item = (usize, usize)> + 'a {
        let ends = links.ends[links.dimensions.edges..].iter().enumerate();
        ends.filter(|&(k, _)| self.is_present(k)).map(|(k, ends)| (k, ends[0] as usize))
    }

    /// Checks every point, and writes their `states` unless that is empty. A missing one gets a copy of
    /// another. Returns the first that is not on the manifold, and the count of those.
    fn load(
        &self,
        links: &Links,
        states: &mut [f64],
        temp: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<Option<(usize, Error, usize)>> {
        let (count, len, mut invalid) = (links.dimensions.points, temp.len(), None);
        let Some((model, _)) = self.present(links).next() else { return Ok(None) };
        for (first, states) in (0..count).step_by(WIDE).zip(or_empty(states.chunks_mut(WIDE * len)))
        {
            interrupt::poll_at(first / WIDE)?;
            let (batch, mut points) =
                (first..count.min(first + WIDE), [self.point(links, model); WIDE]);
            let present = batch.clone().filter(|&k| self.is_present(k));
            present.clone().for_each(|k| points[k - first] = self.point(links, k));
            if links.geometry.load(&links.frames, &points[..batch.len()], states, scratch) {
                continue;
            }
            // The manifold has the last word.
            for k in present {
                let state = states.chunks_exact_mut(len).nth(k - first).unwrap_or(temp);
                if let Err(error) =
                    space::load_point(&*links.frames.geometry, points[k - first], state, scratch)
                {
                    invalid.get_or_insert((k, error, 0)).2 += 1;
                }
            }
        }
        Ok(invalid)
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
        self.graph.part_count + facts.state_len + facts.vector_len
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
        let (firsts, temp) = buffer.split_at_mut(self.graph.part_count);
        let temp = &mut temp[..facts.state_len];
        // Old data must outlast a refusal, so it is replaced in a second pass.
        let (mut states, has_data) = (std::mem::take(&mut links.data), links.revision > 0);
        let mut store = || {
            let invalid =
                offer.load(links, if has_data { &mut [] } else { &mut states }, temp, scratch)?;
            self.require_valid(links, offer, invalid)?;
            self.find_firsts(links, offer, firsts)?;
            if has_data { offer.load(links, &mut states, temp, scratch).map(drop) } else { Ok(()) }
        };
        let stored = store();
        links.data = states;
        stored?;

        links.node_weights.fill(0.0);
        for (k, ends) in links.ends[dimensions.edges..].iter_mut().enumerate() {
            let weight = weight_of(weights, k);
            links.weights[dimensions.edges + k] = weight;
            links.node_weights[ends[0] as usize] += weight;
            ends[1] = if weight > 0.0 { (dimensions.nodes + k) as u32 } else { ends[0] };
        }
        let first = offer.present(links).next().map_or(0, |(k, _)| k);
        links
            .frames
            .base
            .copy_from_slice(&links.data[first * facts.state_len..][..facts.state_len]);
        links.revision += 1;
        self.graph.anchor(links);
        // If a host's callback fails here, the bound must claim nothing from the diameters.
        let measured = self.measure_parts(links, offer, firsts, scratch);
        measured.inspect_err(|_| self.diameters.fill(f64::INFINITY))?;
        links.diameter = self.diameters.iter().copied().fold(0.0, f64::max);
        self.spacing = Spacing::of(links, buffer, scratch)?;
        Ok(())
    }

    /// Names the first point that is not on the manifold, and counts them all.
    fn require_valid(
        &self,
        links: &Links,
        offer: Offer,
        invalid: Option<(usize, Error, usize)>,
    ) -> Result<()> {
        let (Some((first, error, count)), all) = (invalid, links.dimensions.points) else {
            return Ok(());
        };
        let error = error.about(self.naming.item("points", first));
        if count == offer.present(links).count() {
            let hint = ". No point is valid, so the manifold may be the wrong one for this data";
            return Err(error.followed_by(hint.into()));
        }
        let tally = message![". Invalid points: {count} of {all}. To treat them as missing, "];
        Err(error.followed_by(tally).followed_by(self.naming.remedy()))
    }

    /// Writes the index of each part's first point, and refuses a part that has none.
    fn find_firsts(&self, links: &Links, offer: Offer, firsts: &mut [f64]) -> Result<()> {
        firsts.fill(f64::INFINITY);
        for (k, node) in offer.present(links) {
            let first = &mut firsts[self.graph.parts[node] as usize];
            if first.is_infinite() {
                *first = k as f64;
            }
        }
        let is_bare = |&part: &u32| firsts[part as usize].is_infinite();
        let Some(node) = self.graph.parts.iter().position(is_bare) else { return Ok(()) };
        let (item, all) = (self.naming.item("node", node), links.dimensions.nodes);
        let count = self.graph.parts.iter().filter(|part| is_bare(part)).count();
        Err(Error::argument(message![
            item,
            " lies in a part of the graph with no data, so has no single answer. Such nodes: \
             {count} of {all}. Join them to data by an edge of positive weight, or leave them out"
        ]))
    }

    /// Bounds each part's diameter by twice the farthest distance from its first point, and finds the
    /// data's resolution.
    fn measure_parts(
        &mut self,
        links: &Links,
        offer: Offer,
        firsts: &[f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (size, Dimensions { nodes, width, .. }) = (links.steps_at_once(), links.dimensions);
        let (scratch, logs) = scratch.split_at_mut(scratch.len() - size * width);
        let (mut present, count) = (offer.present(links), offer.present(links).count());
        self.resolution = 0.0;
        self.diameters.fill(0.0);
        for batch in 0..count.div_ceil(size) {
            interrupt::poll_at(batch)?;
            let (mut parts, mut ends, mut lengths, mut held) =
                ([0; WIDE], [[0; 2]; WIDE], [0.0; WIDE], 0);
            for (k, node) in present.by_ref().take(size) {
                parts[held] = self.graph.parts[node] as usize;
                ends[held] = [firsts[parts[held]] as usize, k].map(|k| (nodes + k) as u32);
                let resolution =
                    links.frames.geometry.resolution(links.state(&[], ends[held][1]), scratch);
                self.resolution += in_range(resolution)?.unwrap_or(0.0) / count as f64;
                held += 1;
            }
            let share = LinkShare {
                ends: &ends[..held],
                logs: &mut logs[..held * width],
                lengths: &mut lengths[..held],
                ..LinkShare::default()
            };
            if in_range(links.geometry.measure(links, &[], share, scratch))?.is_none() {
                lengths.fill(f64::INFINITY);
            }
            for (&part, length) in parts[..held].iter().zip(lengths) {
                self.diameters[part] = self.diameters[part].max(2.0 * length);
            }
        }
        Ok(())
    }
}
