//! The geometry of a manifold in the caller's coordinates.

use super::Manifold;
use super::geometry::{Derivatives, finite_or_out_of_range};
use super::operands::Operands;
use crate::error::{Error, Part, Result, message, require_len};

impl Manifold {
    fn at<R>(&self, p: &[f64], work: impl FnOnce(&mut Operands) -> Result<R>) -> Result<R> {
        self.operands.with(
            || Operands::new(&self.geometry),
            |operands| {
                operands.space.load_point(Part::Name("p"), p, &mut operands.p)?;
                work(operands)
            },
        )
    }

    /// Succeeds if `p` is a point within the usable range, and otherwise says why it is not.
    pub fn validate(&self, p: &[f64]) -> Result<()> {
        self.at(p, |_| Ok(()))
    }

    /// Writes to `q` the end of the geodesic that leaves `p` with velocity `v`.
    pub fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        self.at(p, |operands| {
            operands.load_v("v", v)?;
            operands.space.exp(&operands.p, &operands.v, &mut operands.end)?;
            operands.store_end(q)
        })
    }

    /// Writes to `v` the velocity at `p` of the geodesic that reaches `q` at time 1.
    pub fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        self.at(p, |operands| {
            operands.load_q(q)?;
            operands.space.log(&operands.p, &operands.q, &mut operands.v)?;
            operands.store_v(v)
        })
    }

    /// The length of the geodesic from `p` to `q`.
    pub fn distance(&self, p: &[f64], q: &[f64]) -> Result<f64> {
        self.at(p, |operands| {
            operands.load_q(q)?;
            operands.space.distance(&operands.p, &operands.q, &mut operands.v)
        })
    }

    /// The inner product of two tangent vectors at `p`.
    pub fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        self.at(p, |operands| {
            operands.load_v("u", u)?;
            std::mem::swap(&mut operands.u, &mut operands.v);
            operands.load_v("v", v)?;
            let product = operands.space.inner(&operands.p, &operands.u, &operands.v)?;
            finite_or_out_of_range(&[product]).map(|()| product)
        })
    }

    /// Writes to `out` the parallel transport of `v` along the geodesic from `p` to `q`.
    pub fn transport(&self, p: &[f64], q: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.at(p, |operands| {
            operands.load_q(q)?;
            operands.load_v("v", v)?;
            operands.space.transport(&operands.p, &operands.q, &mut operands.v)?;
            std::mem::swap(&mut operands.p, &mut operands.q);
            operands.store_v(out)
        })
    }

    /// Writes to `out` the projection of any array `v` onto the tangent space at `p`: the Hermitian
    /// part of a matrix, or on the hyperboloid the part that is Minkowski-orthogonal to `p`. It needs
    /// a built-in manifold.
    pub fn project(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        if self.facts.hosted {
            return Err(Error::argument("a custom manifold has no projection"));
        }
        require_len("v", v, self.tangent_len())?;
        require_len("the output", out, self.tangent_len())?;
        self.at(p, |operands| {
            self.geometry.project(&operands.p, v, out);
            Ok(())
        })
    }

    /// Writes to `g` the Riemannian gradient of a function whose partial derivatives by the
    /// coordinates of `p` are `partials`.
    pub fn riemannian_gradient(&self, p: &[f64], partials: &[f64], g: &mut [f64]) -> Result<()> {
        self.at(p, |operands| {
            operands.load_partials("partials", partials)?;
            operands.store_v(g)
        })
    }

    /// Writes to `out` that function's Riemannian Hessian times the tangent `v`, given the `product`
    /// of its matrix of second partial derivatives with `v`. It needs a built-in manifold.
    pub fn riemannian_hessian(
        &self,
        p: &[f64],
        partials: &[f64],
        product: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.at(p, |operands| {
            operands.load_v("v", v)?;
            std::mem::swap(&mut operands.u, &mut operands.v);
            operands.load_partials("partials", partials)?;
            operands.gradient.copy_from_slice(&operands.v);
            operands.load_partials("product", product)?;
            let derivatives =
                Derivatives { partials, gradient: &operands.gradient, v: &operands.u };
            operands.space.add_connection_term(&operands.p, derivatives, &mut operands.v)?;
            operands.store_v(out)
        })
    }

    /// Writes to `out` the point at time `t` on the geodesic with `p` at 0 and `q` at 1.
    pub fn geodesic(&self, p: &[f64], q: &[f64], t: f64, out: &mut [f64]) -> Result<()> {
        if !t.is_finite() {
            return Err(Error::argument(message![["t"], " must be finite, but is {t}"]));
        }
        self.at(p, |operands| {
            operands.load_q(q)?;
            // Starting from the nearer end makes both ends exact.
            let (ends, t) = if t <= 0.5 {
                ([&operands.p, &operands.q], t)
            } else {
                ([&operands.q, &operands.p], 1.0 - t)
            };
            operands.space.between(
                ends.map(Vec::as_slice),
                t,
                &mut operands.v,
                &mut operands.end,
            )?;
            operands.store_end(out)
        })
    }
}
