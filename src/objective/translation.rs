//! Calls a host's function in the caller's coordinates, and converts the gradient that it writes.

use super::function::Evaluation;
use crate::error::{Error, Result, message};
use crate::linalg::vector;
use crate::manifold::geometry::Facts;
use crate::manifold::space::Space;
use crate::runtime::memory::split_into;

#[derive(Clone, Copy)]
pub(super) struct Translation {
    euclidean: bool,
    pub point_len: usize,
    /// Zero where the host can write straight into the solver's vector.
    pub gradient_len: usize,
}

impl Translation {
    pub(super) fn new(facts: &Facts, euclidean: bool) -> Result<Self> {
        if euclidean && !facts.takes_euclidean_gradients {
            return Err(Error::argument(message![
                "a Euclidean gradient on a custom manifold needs that manifold's ",
                ["riemannian_gradient"],
                " callback"
            ]));
        }
        let gradient_len = match (euclidean, facts.plain) {
            (true, _) => facts.point_len,
            (false, true) => 0,
            (false, false) => facts.tangent_len,
        };
        Ok(Self { euclidean, point_len: Space::coordinates_buffer_len(facts), gradient_len })
    }

    /// `buffer` holds the point and then the gradient.
    pub(super) fn call(
        &self,
        (space, buffer): (&mut Space, &mut [f64]),
        p: &[f64],
        v: &mut [f64],
        call: impl FnOnce(&[f64], &mut [f64]) -> Result<Evaluation>,
    ) -> Result<Evaluation> {
        let [point, gradient] = split_into(buffer, [self.point_len, self.gradient_len]);
        let point = space.coordinates(p, point);
        if gradient.is_empty() {
            return call(point, v);
        }
        let evaluation = call(point, gradient)?;
        if evaluation.has_gradient {
            if !evaluation.value.is_finite() || !vector::all_finite(gradient) {
                v.fill(f64::NAN);
            } else if self.euclidean {
                space.load_partials(p, gradient, v)?;
            } else {
                space.load_tangent(p, gradient, v);
            }
        }
        Ok(evaluation)
    }
}
