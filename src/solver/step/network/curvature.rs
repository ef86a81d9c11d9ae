//! The curvature of a host's manifold, from triangles between the data points.
//! It shapes the steps, and has no part in the certificate.

use crate::error::{Result, in_range};
use crate::manifold::curvature;
use crate::manifold::geometry::Facts;
use crate::objective::links::Links;
use fastrand::Rng;

const TRIANGLES: usize = 16;

/// The step expects a bound, and a few random planes fall short of the most curved one.
const MARGIN: f64 = 2.0;

/// Triangles are shrunk to this share, since the formula is for small ones.
const SHRINKAGE: f64 = 0.1;

pub(super) fn memory_len(facts: &Facts) -> usize {
    if facts.curvature.is_some() { 0 } else { 2 * facts.vector_len + curvature::memory_len(facts) }
}

/// Minus the sectional curvature: the manifold's own bound, or else an estimate.
pub(super) fn bound(links: &Links, memory: &mut [f64], scratch: &mut [f64]) -> Result<f64> {
    if let Some(bound) = links.frames.facts.curvature {
        return Ok(bound);
    }
    let (data, mut random) = (&links.ends[links.dimensions.edges..], Rng::with_seed(0));
    let mut draw = || {
        let cycle = data.iter().cycle().skip(random.usize(..data.len())).take(data.len());
        let present =
            cycle.map(|&[_, far]| far).find(|&far| far as usize >= links.dimensions.nodes);
        present.map_or(&links.frames.base[..], |far| links.state(&[], far))
    };
    let (legs, memory) = memory.split_at_mut(2 * links.frames.facts.vector_len);
    let (geometry, (u, v)) = (&*links.frames.geometry, legs.split_at_mut(legs.len() / 2));
    let mut greatest = 0.0f64;
    for _ in 0..TRIANGLES {
        let [apex, a, b] = [draw(), draw(), draw()];
        let legs =
            geometry.log(apex, a, u, scratch).and_then(|()| geometry.log(apex, b, v, scratch));
        if in_range(legs)?.is_some() {
            let found = curvature::estimate(geometry, (apex, [u, v]), SHRINKAGE, memory, scratch)?;
            greatest = greatest.max(found);
        }
    }
    Ok(MARGIN * greatest)
}
