//! The curvature of a host's manifold, from how fast geodesics towards the data spread.
//! It shapes the steps, and has no part in the certificate.

use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::geometry::Facts;
use crate::objective::links::Links;
use crate::runtime::memory::split_into;
use fastrand::Rng;

const TRIANGLES: usize = 16;

/// The step expects a bound, and a few random planes fall short of the most curved one.
const MARGIN: f64 = 2.0;

/// Triangles are shrunk to this share, since the formula is for small ones.
const SHRINKAGE: f64 = 0.1;

/// Triangles whose squared sine is well below this are lines, and show only rounding.
const THIN: f64 = 1e-4;

pub(super) fn memory_len(facts: &Facts) -> usize {
    if facts.curvature.is_some() { 0 } else { 2 * facts.state_len + 3 * facts.vector_len }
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
    let mut greatest = 0.0f64;
    for _ in 0..TRIANGLES {
        let found = in_range(of_triangle(links, [draw(), draw(), draw()], memory, scratch))?;
        greatest = greatest.max(found.filter(|curvature| curvature.is_finite()).unwrap_or(0.0));
    }
    Ok(MARGIN * greatest)
}

/// From how far the side opposite `apex` exceeds a flat triangle's.
fn of_triangle(
    links: &Links,
    [apex, a, b]: [&[f64]; 3],
    memory: &mut [f64],
    scratch: &mut [f64],
) -> Result<f64> {
    let (frames, geometry) = (&links.frames, &*links.frames.geometry);
    let (state, vector) = (frames.facts.state_len, frames.facts.vector_len);
    let [p, q, u, v, side] = split_into(memory, [state, state, vector, vector, vector]);
    for (corner, leg, end) in [(a, &mut *u, &mut *p), (b, &mut *v, &mut *q)] {
        geometry.log(apex, corner, leg, scratch)?;
        vector::scale(leg, SHRINKAGE);
        geometry.exp(apex, leg, end, scratch)?;
    }
    geometry.log(p, q, side, scratch)?;
    let (uu, uv, vv) =
        (frames.inner(apex, u, u)?, frames.inner(apex, u, v)?, frames.inner(apex, v, v)?);
    Ok(3.0 * (frames.inner(p, side, side)? - (uu - 2.0 * uv + vv))
        / ((1.0 + THIN) * uu * vv - uv * uv))
}
