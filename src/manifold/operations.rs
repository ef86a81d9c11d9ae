//! The geometry of a manifold in the caller's coordinates.

use super::Manifold;
use super::geometry::finite_or_out_of_range;
use super::space::Space;
use crate::error::{Error, ErrorKind, Result, require_finite, require_len};
use crate::memory;

/// Work memory for one operation.
pub(super) struct Desk {
    space: Space,
    p: Vec<f64>,
    q: Vec<f64>,
    end: Vec<f64>,
    u: Vec<f64>,
    v: Vec<f64>,
    tangent: Vec<f64>,
}

impl Desk {
    fn new(manifold: &Manifold) -> Result<Self> {
        let facts = manifold.facts;
        memory::ensure_room(3 * (facts.state_len + facts.tangent_len) + facts.scratch_len)?;
        let space = Space::new(&manifold.geometry)?;
        Ok(Self {
            p: space.new_point()?,
            q: space.new_point()?,
            end: space.new_point()?,
            u: space.new_vector()?,
            v: space.new_vector()?,
            tangent: memory::zeros(facts.tangent_len)?,
            space,
        })
    }

    fn load_q(&mut self, q: &[f64]) -> Result<()> {
        self.space.load_point("q", q, &mut self.q)
    }

    fn load_v(&mut self, name: &str, v: &[f64]) -> Result<()> {
        require_len(name, v, self.tangent.len())?;
        require_finite(ErrorKind::Argument, name, v)?;
        self.space.geometry.require_tangent(&self.p, v).map_err(|error| error.about(name))?;
        self.space.load_tangent(&self.p, v, &mut self.v);
        Ok(())
    }

    fn store_end(&self, out: &mut [f64]) -> Result<()> {
        require_len("the output", out, self.space.facts.point_len)?;
        self.space.geometry.store_point(&self.end, out);
        Ok(())
    }

    /// Writes `v`, a vector at `p`, and leaves `out` alone on failure.
    fn store_v(&mut self, out: &mut [f64]) -> Result<()> {
        require_len("the output", out, self.tangent.len())?;
        self.space.store_tangent(&self.p, &self.v, &mut self.tangent);
        finite_or_out_of_range(&self.tangent)?;
        out.copy_from_slice(&self.tangent);
        Ok(())
    }
}

impl Manifold {
    fn at<R>(&self, p: &[f64], work: impl FnOnce(&mut Desk) -> Result<R>) -> Result<R> {
        self.desk.with(
            || Desk::new(self),
            |desk| {
                desk.space.load_point("p", p, &mut desk.p)?;
                work(desk)
            },
        )
    }

    /// Succeeds if `p` is a point within the usable range, and otherwise says why it is not.
    pub fn validate(&self, p: &[f64]) -> Result<()> {
        self.at(p, |_| Ok(()))
    }

    /// Writes to `q` the end of the geodesic that leaves `p` with velocity `v`.
    pub fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        self.at(p, |desk| {
            desk.load_v("v", v)?;
            desk.space.exp(&desk.p, &desk.v, &mut desk.end)?;
            desk.store_end(q)
        })
    }

    /// Writes to `v` the velocity at `p` of the geodesic that reaches `q` at time 1.
    pub fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        self.at(p, |desk| {
            desk.load_q(q)?;
            desk.space.log(&desk.p, &desk.q, &mut desk.v)?;
            desk.store_v(v)
        })
    }

    /// The length of the geodesic from `p` to `q`.
    pub fn distance(&self, p: &[f64], q: &[f64]) -> Result<f64> {
        self.at(p, |desk| {
            desk.load_q(q)?;
            desk.space.distance(&desk.p, &desk.q, &mut desk.v)
        })
    }

    /// The inner product of two tangent vectors at `p`.
    pub fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        self.at(p, |desk| {
            desk.load_v("u", u)?;
            std::mem::swap(&mut desk.u, &mut desk.v);
            desk.load_v("v", v)?;
            let product = desk.space.inner(&desk.p, &desk.u, &desk.v)?;
            finite_or_out_of_range(&[product]).map(|()| product)
        })
    }

    /// Writes to `out` the parallel transport of `v` along the geodesic from `p` to `q`.
    pub fn transport(&self, p: &[f64], q: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.at(p, |desk| {
            desk.load_q(q)?;
            desk.load_v("v", v)?;
            desk.space.transport(&desk.p, &desk.q, &mut desk.v)?;
            std::mem::swap(&mut desk.p, &mut desk.q);
            desk.store_v(out)
        })
    }

    /// Writes to `out` the point at time `t` on the geodesic with `p` at 0 and `q` at 1.
    pub fn geodesic(&self, p: &[f64], q: &[f64], t: f64, out: &mut [f64]) -> Result<()> {
        if !t.is_finite() {
            return Err(Error::argument(format!("t must be finite, but is {t}")));
        }
        self.at(p, |desk| {
            desk.load_q(q)?;
            // Starting from the nearer end makes both ends exact.
            let (ends, t) =
                if t <= 0.5 { ([&desk.p, &desk.q], t) } else { ([&desk.q, &desk.p], 1.0 - t) };
            desk.space.between(ends.map(Vec::as_slice), t, &mut desk.v, &mut desk.end)?;
            desk.store_end(out)
        })
    }
}
