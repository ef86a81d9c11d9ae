//! A manifold that the host supplies.

use super::basis;
use super::geometry::{Derivatives, Facts, Geometry, finite_or_out_of_range, out_of_range};
use super::metric::hosted_norm;
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::runtime::memory::split_into;

/// A host's Hadamard manifold. Methods run on the thread that called the library.
///
/// An entry of a result that is not finite means "out of range", and makes the solver try a
/// shorter step. An error ends the running call.
pub trait CustomManifold: Send + Sync {
    /// The number of doubles in a point.
    fn point_len(&self) -> usize;

    /// The number of doubles in a tangent vector.
    fn tangent_len(&self) -> usize {
        self.point_len()
    }

    /// Writes to `q` the end of the geodesic that leaves `p` with velocity `v`, which is not zero.
    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()>;

    /// Writes to `v` the velocity at `p` of the geodesic to `q`, which differs from `p`.
    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()>;

    /// Whether to call [`Self::inner`]. If not, tangent coordinates are orthonormal.
    fn has_inner(&self) -> bool {
        false
    }

    /// The inner product at `p`.
    fn inner(&self, _p: &[f64], _u: &[f64], _v: &[f64]) -> Result<f64> {
        Err(Error::callback("has_inner is true, but inner is not implemented"))
    }

    /// Whether to call [`Self::transport`]. If not, one is derived from `exp` and `log`.
    fn has_transport(&self) -> bool {
        false
    }

    /// Writes to `out` the parallel transport of `v` from `p` to `q`.
    fn transport(&self, _p: &[f64], _q: &[f64], _v: &[f64], _out: &mut [f64]) -> Result<()> {
        Err(Error::callback("has_transport is true, but transport is not implemented"))
    }

    /// Whether [`Self::riemannian_gradient`] exists, which Euclidean gradients need.
    fn has_riemannian_gradient(&self) -> bool {
        false
    }

    /// Writes to `g` the gradient of a function with the given partial derivatives at `p`.
    fn riemannian_gradient(&self, _p: &[f64], _partials: &[f64], _g: &mut [f64]) -> Result<()> {
        Err(Error::callback("has_riemannian_gradient is true, but it is not implemented"))
    }
}

/// The length at which vectors cross the ladder: long enough to keep their digits through a
/// host's `log`, short enough for curvature to vary little.
const RUNG: f64 = 1.0 / 32.0;

/// Formulas such as `acosh` break down between points this close, relative to their size.
const INDISTINCT: f64 = 1e-7;

pub(super) struct Custom<H> {
    host: H,
    facts: Facts,
}

impl<H: CustomManifold> Custom<H> {
    pub(super) fn new(host: H) -> Self {
        let (point_len, tangent_len) = (host.point_len(), host.tangent_len());
        let facts = Facts {
            tangent_len,
            vector_len: tangent_len,
            scratch_len: tangent_len.saturating_add(point_len.saturating_mul(2)),
            coordinate_len: tangent_len,
            frame_len: if host.has_inner() { tangent_len.saturating_mul(tangent_len) } else { 0 },
            curvature: None,
            orthonormal: !host.has_inner(),
            plain: true,
            hosted: true,
            derives_transport: !host.has_transport(),
            takes_euclidean_gradients: host.has_riemannian_gradient(),
            ..Facts::flat(point_len)
        };
        Self { host, facts }
    }

    /// The pole ladder: reflecting in the midpoint of `p` and `q` reverses parallel transport.
    /// It is exact on symmetric spaces, and of third order elsewhere.
    fn pole_ladder(
        &self,
        [p, middle, q]: [&[f64]; 3],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let [rung, tip] = split_into(scratch, [v.len(), p.len()]);
        let length = hosted_norm(v, rung, |v| self.inner(p, v, v))?;
        if length == 0.0 {
            return Ok(());
        }
        let mut stretch = RUNG / length;
        // Far from the origin of flat coordinates, the usual rung is lost in their rounding.
        for attempt in 0..8 {
            stretch *= if attempt == 0 { 1.0 } else { 1e3 };
            vector::set_scaled(rung, stretch, v);
            self.exp(p, rung, tip, &mut [])?;
            if !vector::agree(p, tip, 1e-9) {
                break;
            }
        }
        self.log(middle, tip, rung, &mut [])?;
        vector::scale(rung, -1.0);
        self.exp(middle, rung, tip, &mut [])?;
        self.log(q, tip, v, &mut [])?;
        vector::scale(v, -1.0 / stretch);
        finite_or_out_of_range(v)
    }
}

impl<H: CustomManifold> Geometry for Custom<H> {
    fn facts(&self) -> Facts {
        self.facts
    }

    fn find_frame(&self, p: &[f64], frame: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        if self.facts.orthonormal { Ok(()) } else { basis::find(self, p, frame, scratch) }
    }

    fn store_coordinates(
        &self,
        base: [&[f64]; 2],
        v: &mut [f64],
        coordinates: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        coordinates.copy_from_slice(v);
        if self.facts.orthonormal { Ok(()) } else { basis::store(self, base, v, coordinates) }
    }

    fn load_coordinates(&self, frame: &[f64], coordinates: &[f64], v: &mut [f64], _: &mut [f64]) {
        if self.facts.orthonormal {
            v.copy_from_slice(coordinates)
        } else {
            basis::load(frame, coordinates, v)
        }
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        self.host.riemannian_gradient(p, partials, v)
    }

    fn add_connection_term(
        &self,
        _: &[f64],
        _: Derivatives,
        _: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        Err(Error::argument(
            "a custom manifold cannot convert a Euclidean Hessian: give the Riemannian one",
        ))
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], _: &mut [f64]) -> Result<()> {
        finite_or_out_of_range(v)?;
        if v.iter().all(|&entry| entry == 0.0) {
            q.copy_from_slice(p);
            return Ok(());
        }
        self.host.exp(p, v, q)?;
        finite_or_out_of_range(q)
    }

    /// Measured by moving the coordinates to neighbouring doubles, in two patterns since one could
    /// leave the manifold at right angles.
    fn resolution(&self, p: &[f64], scratch: &mut [f64]) -> Result<f64> {
        let [neighbour, v] = split_into(scratch, [p.len(), self.facts.vector_len]);
        let mut farthest = 0.0f64;
        for alternates in [false, true] {
            for (k, (moved, x)) in neighbour.iter_mut().zip(p).enumerate() {
                *moved =
                    x * (1.0 + if alternates && k % 2 == 1 { f64::EPSILON } else { -f64::EPSILON });
            }
            self.log(p, neighbour, v, &mut [])?;
            farthest = farthest.max(self.inner(p, v, v)?.sqrt());
        }
        Ok(if farthest.is_finite() { farthest } else { 0.0 })
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], _: &mut [f64]) -> Result<()> {
        if p != q {
            self.host.log(p, q, v)?;
            if vector::all_finite(v) {
                return Ok(());
            }
            let resolution = INDISTINCT * vector::largest(p);
            if p.iter().zip(q).any(|(p, q)| (p - q).abs() > resolution) {
                return Err(out_of_range());
            }
        }
        v.fill(0.0);
        Ok(())
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        // The host is never handed a vector that is not finite.
        let asks_host = !self.facts.orthonormal && vector::all_finite(u) && vector::all_finite(v);
        if asks_host { self.host.inner(p, u, v) } else { Ok(vector::dot(u, v)) }
    }

    fn transport(
        &self,
        p: &[f64],
        q: &[f64],
        vectors: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    ) -> Result<()> {
        if p == q {
            return Ok(());
        }
        let len = self.facts.vector_len;
        let mut vectors = vectors.chunks_mut(stride).map(|v| &mut v[..len]);
        let (middle, scratch) = scratch.split_at_mut(p.len());
        let temp = &mut scratch[..len];
        if self.host.has_transport() {
            return vectors.try_for_each(|v| {
                self.host.transport(p, q, v, temp)?;
                v.copy_from_slice(temp);
                finite_or_out_of_range(v)
            });
        }
        self.log(p, q, temp, &mut [])?;
        vector::scale(temp, 0.5);
        self.exp(p, temp, middle, &mut [])?;
        vectors.try_for_each(|v| self.pole_ladder([p, middle, q], v, scratch))
    }
}
