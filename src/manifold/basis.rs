//! An orthonormal basis of a tangent space of a host's manifold, whose coordinates may be more than
//! its dimensions. Its vectors lie end to end, and zeros stand for those that do not exist.

use super::geometry::Geometry;
use crate::error::{Error, Result, in_range};
use crate::linalg::vector;
use crate::runtime::memory::split_into;

/// A tangent adds to the basis if this share of it lies outside. Less could be rounding.
const NEW_DIRECTION: f64 = 1e-6;

/// The length of the step that finds the tangent nearest to an axis.
const PROBE: f64 = 1.0 / 16.0;

/// A point that is moved by this share of its size is still on the manifold for most hosts.
const NUDGE: f64 = 1e-7;

/// A basis that misses more of a vector's squared length does not span the tangent space.
const MISSED: f64 = 1e-8;

/// `scratch` holds a tangent and a point.
pub(super) fn find(
    host: &dyn Geometry,
    p: &[f64],
    basis: &mut [f64],
    scratch: &mut [f64],
) -> Result<()> {
    let facts = host.facts();
    let (len, mut count) = (facts.vector_len, 0);
    let [v, temp] = split_into(scratch, [len, p.len()]);
    basis.fill(0.0);
    let sources: [(Source, usize); 2] = match facts.takes_euclidean_gradients {
        true => [(gradient_of_axis, p.len()), (nudge_along_axis, 0)],
        false => [(step_along_axis, len), (nudge_along_axis, 2 * p.len())],
    };
    for (source, axis) in
        sources.into_iter().flat_map(|(source, axes)| (0..axes).map(move |axis| (source, axis)))
    {
        if count == len || in_range(source(host, p, axis, v, temp))? != Some(true) {
            continue;
        }
        let whole = host.inner(p, v, v)?;
        // The second round removes what rounding left of the first.
        for direction in basis[..count * len].chunks_exact(len).cycle().take(2 * count) {
            vector::add_scaled(v, -host.inner(p, direction, v)?, direction);
        }
        let outside = host.inner(p, v, v)?;
        if whole > 0.0 && outside > NEW_DIRECTION * NEW_DIRECTION * whole {
            vector::set_scaled(&mut basis[count * len..][..len], outside.sqrt().recip(), v);
            count += 1;
        }
    }
    Ok(())
}

/// Writes a tangent that has a part along a coordinate axis, if it finds one. It has room for a point.
type Source = fn(&dyn Geometry, &[f64], usize, &mut [f64], &mut [f64]) -> Result<bool>;

fn gradient_of_axis(
    host: &dyn Geometry,
    p: &[f64],
    axis: usize,
    v: &mut [f64],
    temp: &mut [f64],
) -> Result<bool> {
    temp.fill(0.0);
    temp[axis] = 1.0;
    host.load_partials(p, temp, v, &mut [])?;
    Ok(vector::all_finite(v))
}

fn step_along_axis(
    host: &dyn Geometry,
    p: &[f64],
    axis: usize,
    v: &mut [f64],
    temp: &mut [f64],
) -> Result<bool> {
    v.fill(0.0);
    v[axis] = 1.0;
    make_tangent(host, p, v, temp)
}

/// For a host whose exponential refuses what is not tangent. Odd axes are the even ones reversed.
fn nudge_along_axis(
    host: &dyn Geometry,
    p: &[f64],
    axis: usize,
    v: &mut [f64],
    temp: &mut [f64],
) -> Result<bool> {
    temp.copy_from_slice(p);
    temp[axis / 2] += [NUDGE, -NUDGE][axis % 2] * vector::largest(p);
    host.log(p, temp, v, &mut [])?;
    make_tangent(host, p, v, temp)
}

/// `v` need not be tangent, but the logarithm of where it leads is.
fn make_tangent(host: &dyn Geometry, p: &[f64], v: &mut [f64], temp: &mut [f64]) -> Result<bool> {
    vector::scale(v, PROBE / host.inner(p, v, v)?.abs().sqrt());
    host.exp(p, v, temp, &mut [])?;
    host.log(p, temp, v, &mut [])?;
    Ok(host.inner(p, v, v)? > (NEW_DIRECTION * PROBE).powi(2))
}

pub(super) fn store(
    host: &dyn Geometry,
    [p, basis]: [&[f64]; 2],
    v: &[f64],
    coordinates: &mut [f64],
) -> Result<()> {
    for (coordinate, direction) in coordinates.iter_mut().zip(basis.chunks_exact(v.len())) {
        *coordinate =
            if vector::largest(direction) > 0.0 { host.inner(p, direction, v)? } else { 0.0 };
    }
    let whole = host.inner(p, v, v)?;
    if (vector::dot(coordinates, coordinates) - whole).abs() > MISSED * whole.abs() + f64::EPSILON {
        return Err(Error::argument(
            "no orthonormal basis of the tangent space was found: give the manifold its \
             riemannian_gradient callback, and check its inner product",
        ));
    }
    Ok(())
}

pub(super) fn load(basis: &[f64], coordinates: &[f64], v: &mut [f64]) {
    v.fill(0.0);
    for (&coordinate, direction) in coordinates.iter().zip(basis.chunks_exact(v.len())) {
        vector::add_scaled(v, coordinate, direction);
    }
}
