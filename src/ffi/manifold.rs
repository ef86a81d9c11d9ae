//! Manifold handles.

use super::callbacks::{Host, brox_manifold_callbacks};
use super::codes::brox_status;
use super::guard::guard;
use super::pointers::{Aliases, Foreign, from_caller};
use crate::error::Part;
use crate::runtime::memory;
use crate::{Manifold, Result};
use libc::c_void;

/// A Hadamard manifold. Any number of threads may use it at once.
pub struct brox_manifold(Manifold);

impl Foreign<brox_manifold> {
    /// A share of the manifold, which a callback cannot free.
    pub(super) fn share(&self) -> Result<Manifold> {
        Ok(self.get()?.0.clone())
    }
}

fn create(
    out: Foreign<*mut brox_manifold>,
    make: impl FnOnce() -> Result<Manifold>,
) -> brox_status {
    guard(|| out.create(|| make().map(brox_manifold)))
}

/// Runs an operation at the point `p`.
fn at(
    m: Foreign<brox_manifold>,
    p: Foreign<f64>,
    operation: impl FnOnce(&Manifold, &[f64]) -> Result<()>,
) -> brox_status {
    guard(|| {
        let m = m.share()?;
        operation(&m, p.slice(m.point_len())?)
    })
}

/// A host's own manifold. The struct is copied; `user` must outlive every handle that uses it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_custom(
    callbacks: *const brox_manifold_callbacks,
    user: *mut c_void,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(callbacks, out);
    create(out, || {
        let host = Host { callbacks: callbacks.read_struct()?, user };
        host.validate()?;
        Manifold::custom(host)
    })
}

/// Euclidean space of dimension `n`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_euclidean(
    n: usize,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::euclidean(n))
}

/// Symmetric positive definite matrices of order `n`, with the affine-invariant metric. Points and
/// tangents are n*n doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_spd(n: usize, out: *mut *mut brox_manifold) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::spd(n))
}

/// Hyperbolic space of dimension `n` as a hyperboloid. Points and tangents are n+1 doubles, time
/// first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_hyperboloid(
    n: usize,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::hyperboloid(n))
}

/// Hyperbolic space of dimension `n` as the open unit ball.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_poincare(
    n: usize,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::poincare(n))
}

/// Vectors of `n` positive numbers, with the metric sum (v/x)^2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_positive(
    n: usize,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::positive(n))
}

/// The product of `count` manifolds. Its points and tangents are theirs, end to end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_product(
    factors: *const *const brox_manifold,
    count: usize,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(factors, out);
    create(out, || {
        let handles = factors.slice(count)?;
        let mut shares = memory::reserved(count)?;
        for (i, &factor) in handles.iter().enumerate() {
            from_caller!(factor);
            shares.push(factor.share().map_err(|error| error.about(Part::Item("factors", i)))?);
        }
        Manifold::product(&shares)
    })
}

/// The product of `count` copies of `factor`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_power(
    factor: *const brox_manifold,
    count: usize,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(factor, out);
    create(out, || Manifold::power(&factor.share()?, count))
}

/// Hermitian positive definite matrices of order n, with the affine-invariant metric. Points and
/// tangents are n*n complex numbers by columns, each its real part and then its imaginary. Partial
/// derivatives are by those parts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_hpd(n: usize, out: *mut *mut brox_manifold) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::hpd(n))
}

/// Hyperbolic space of curvature -c, for c > 0, as the hyperboloid t^2 - |x|^2 = 1/c.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_hyperboloid_with_curvature(
    n: usize,
    c: f64,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::hyperboloid_with_curvature(n, c))
}

/// Hyperbolic space of curvature -c, for c > 0, as the open ball of radius 1/sqrt(c).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_poincare_with_curvature(
    n: usize,
    c: f64,
    out: *mut *mut brox_manifold,
) -> brox_status {
    from_caller!(out);
    create(out, || Manifold::poincare_with_curvature(n, c))
}

/// The number of doubles in a point; 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_point_len(m: *const brox_manifold) -> usize {
    from_caller!(m);
    m.get().map_or(0, |m| m.0.point_len())
}

/// The number of doubles in a tangent vector; 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_tangent_len(m: *const brox_manifold) -> usize {
    from_caller!(m);
    m.get().map_or(0, |m| m.0.tangent_len())
}

/// The number of a point's tangent coordinates; 0 for NULL. It is the dimension, except that a custom
/// manifold counts with its `tangent_len`, and leaves the extra coordinates at zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_coordinate_len(m: *const brox_manifold) -> usize {
    from_caller!(m);
    m.get().map_or(0, |m| m.0.coordinate_len())
}

/// `BROX_OK` if `p` is a point within the usable range, and otherwise `BROX_ERROR_POINT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_validate(
    m: *const brox_manifold,
    p: *const f64,
) -> brox_status {
    from_caller!(m, p);
    at(m, p, Manifold::validate)
}

/// The end `q` of the geodesic that leaves `p` with velocity `v`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_exp(
    m: *const brox_manifold,
    p: *const f64,
    v: *const f64,
    q: *mut f64,
) -> brox_status {
    from_caller!(m, p, v, q);
    at(m, p, |m, p| {
        let v = v.slice(m.tangent_len())?;
        q.fill(m.point_len(), Aliases::on(m, &[p, v]), |q| m.exp(p, v, q))
    })
}

/// The velocity `v` at `p` of the geodesic that reaches `q` at time 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_log(
    m: *const brox_manifold,
    p: *const f64,
    q: *const f64,
    v: *mut f64,
) -> brox_status {
    from_caller!(m, p, q, v);
    at(m, p, |m, p| {
        let q = q.slice(m.point_len())?;
        v.fill(m.tangent_len(), Aliases::on(m, &[p, q]), |v| m.log(p, q, v))
    })
}

/// The length of the geodesic from `p` to `q`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_distance(
    m: *const brox_manifold,
    p: *const f64,
    q: *const f64,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, p, q, out);
    at(m, p, |m, p| out.put(|| m.distance(p, q.slice(m.point_len())?)))
}

/// The inner product of the tangent vectors `u` and `v` at `p`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_inner(
    m: *const brox_manifold,
    p: *const f64,
    u: *const f64,
    v: *const f64,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, p, u, v, out);
    at(m, p, |m, p| out.put(|| m.inner(p, u.slice(m.tangent_len())?, v.slice(m.tangent_len())?)))
}

/// The parallel transport of `v` along the geodesic from `p` to `q`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_transport(
    m: *const brox_manifold,
    p: *const f64,
    q: *const f64,
    v: *const f64,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, p, q, v, out);
    at(m, p, |m, p| {
        let (q, v) = (q.slice(m.point_len())?, v.slice(m.tangent_len())?);
        out.fill(m.tangent_len(), Aliases::on(m, &[p, q, v]), |out| m.transport(p, q, v, out))
    })
}

/// The point at time `t` on the geodesic with `p` at time 0 and `q` at time 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_geodesic(
    m: *const brox_manifold,
    p: *const f64,
    q: *const f64,
    t: f64,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, p, q, out);
    at(m, p, |m, p| {
        let q = q.slice(m.point_len())?;
        out.fill(m.point_len(), Aliases::on(m, &[p, q]), |out| m.geodesic(p, q, t, out))
    })
}

/// The projection of any array `v` onto the tangent space at `p`: the Hermitian part of a matrix, or
/// on the hyperboloid the part that is Minkowski-orthogonal to `p`. It needs a built-in manifold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_project(
    m: *const brox_manifold,
    p: *const f64,
    v: *const f64,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, p, v, out);
    at(m, p, |m, p| {
        let v = v.slice(m.tangent_len())?;
        out.fill(m.tangent_len(), Aliases::on(m, &[p, v]), |out| m.project(p, v, out))
    })
}

/// The Riemannian gradient `g` of a function whose partial derivatives by the coordinates of `p`
/// are `partials`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_riemannian_gradient(
    m: *const brox_manifold,
    p: *const f64,
    partials: *const f64,
    g: *mut f64,
) -> brox_status {
    from_caller!(m, p, partials, g);
    at(m, p, |m, p| {
        let partials = partials.slice(m.point_len())?;
        g.fill(m.tangent_len(), Aliases::on(m, &[p, partials]), |g| {
            m.riemannian_gradient(p, partials, g)
        })
    })
}

/// That function's Riemannian Hessian times the tangent `v`, given the `product` of its matrix of
/// second partial derivatives with `v`. It needs a built-in manifold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_riemannian_hessian(
    m: *const brox_manifold,
    p: *const f64,
    partials: *const f64,
    product: *const f64,
    v: *const f64,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, p, partials, product, v, out);
    at(m, p, |m, p| {
        let (partials, product) = (partials.slice(m.point_len())?, product.slice(m.point_len())?);
        let v = v.slice(m.tangent_len())?;
        out.fill(m.tangent_len(), Aliases::on(m, &[p, partials, product, v]), |out| {
            m.riemannian_hessian(p, partials, product, v, out)
        })
    })
}

/// Frees the handle. Objectives and products made from it keep working.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_free(m: *mut brox_manifold) {
    from_caller!(m);
    guard(|| m.destroy());
}
