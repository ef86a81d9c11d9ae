//! How far apart a network's data typically lie, which tells fill values from the rest.

use crate::error::{Result, in_range};
use crate::manifold::metric;
use crate::objective::links::{Links, Power};
use crate::runtime::interrupt;

/// The pairs of successive data points that are measured.
const SAMPLED: usize = 64;

/// A link is far if it has this many typical lengths.
const FAR: f64 = 100.0;

#[derive(Default)]
pub(super) struct Spacing {
    pub far_length: f64,
    typical_point: usize,
}

/// The index and the state of each data point that is not missing.
fn present(links: &Links) -> impl Iterator<Item = (usize, &[f64])> + Clone {
    let states = links.data.chunks_exact(links.frames.facts.state_len).enumerate();
    states.filter(|&(k, _)| links.weights[links.dimensions.edges + k] > 0.0)
}

fn distance(links: &Links, pair: [&[f64]; 2], v: &mut [f64], scratch: &mut [f64]) -> Result<f64> {
    let (geometry, facts) = (&*links.frames.geometry, &links.frames.facts);
    let found = metric::distance(geometry, facts, pair, &mut v[..facts.vector_len], scratch);
    Ok(in_range(found)?.unwrap_or(f64::INFINITY))
}

impl Spacing {
    /// A typical length is the lower quartile of those between unequal successive points, which
    /// holds even where half the data are fill values. `v` has room for a vector.
    pub(super) fn of(links: &Links, v: &mut [f64], scratch: &mut [f64]) -> Result<Self> {
        let (stride, mut sampled) =
            (links.dimensions.points.div_ceil(SAMPLED), [(0.0, 0); SAMPLED]);
        let (mut count, mut next) = (0, 0);
        for ((k, a), (_, b)) in present(links).zip(present(links).skip(1)) {
            if k >= next && a != b {
                sampled[count] = (distance(links, [a, b], v, scratch)?, k);
                (count, next) = (count + 1, (k / stride + 1) * stride);
            }
        }
        sampled[..count].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut length, typical_point) = sampled[count / 4];
        // Edges move the nodes this far, however little noise there is.
        if (links.point_power, links.edge_power) == (Power::Two, Power::One) {
            let (edges, points) = links.weights.split_at(links.dimensions.edges);
            length = length.max(edges.iter().sum::<f64>() / points.iter().sum::<f64>());
        }
        Ok(Self {
            far_length: if length > 0.0 { FAR * length } else { f64::INFINITY },
            typical_point,
        })
    }

    pub(super) fn farthest(
        &self,
        links: &Links,
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<usize> {
        let typical = links.state(&[], (links.dimensions.nodes + self.typical_point) as u32);
        let mut farthest = (0.0, self.typical_point);
        for (k, state) in present(links) {
            interrupt::poll_at(k)?;
            let length = distance(links, [typical, state], v, scratch)?;
            if length > farthest.0 {
                farthest = (length, k);
            }
        }
        Ok(farthest.1)
    }
}
