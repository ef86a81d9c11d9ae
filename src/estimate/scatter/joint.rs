//! Student's location and scatter at once.

use super::spread;
use crate::error::{Error, ErrorKind, Result, message};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::objective::{Location, Objective, Scatter, ScatterKind, Shrinkage};
use crate::runtime::memory;
use crate::solver::{Hooks, Outcome};

/// With fewer degrees of freedom left, the joint problem is Tyler's.
const LEAST_FREEDOM: f64 = 1e-8;

impl Scatter<'_> {
    /// With a 1 put before each sample, the scatter of order `n + 1` is `[1 μᴴ; μ P + μμᴴ]`.
    pub(super) fn estimate_jointly(
        &self,
        matrices: Matrices,
        samples: &[f64],
        [location, out]: [&mut [f64]; 2],
        hooks: Hooks,
    ) -> Result<Outcome> {
        let (len, parts) = (location.len(), matrices.parts());
        let nu = match (self.kind, self.shrinkage) {
            (ScatterKind::Student { nu }, Shrinkage::Fixed(0.0)) if nu >= parts as f64 => {
                nu - parts as f64
            }
            _ => {
                return Err(Error::argument(message![
                    ["location"],
                    ": the joint estimate needs Student's kind with nu at least {parts}, and no \
                     shrinkage. Centre by the affine median instead"
                ]));
            }
        };
        let weights = self.kept_weights(samples, len)?;
        let mut longer = memory::reserved(memory::count("count", &[weights.len(), len + parts])?)?;
        // Samples far from the origin would lose their scatter beside the square of their location.
        spread::middles(samples, &weights, location)?;
        for sample in samples.chunks_exact(len) {
            longer.extend([1.0, 0.0].iter().take(parts));
            longer.extend(sample.iter().zip(&*location).map(|(x, middle)| x - middle));
        }
        let kind =
            if nu < LEAST_FREEDOM { ScatterKind::Tyler } else { ScatterKind::Student { nu } };
        let core = Scatter {
            kind,
            weights: Some(&weights),
            location: Location::Origin,
            target: None,
            ..*self
        };
        let larger = Manifold::of_matrices(Matrices { order: matrices.order + 1, ..matrices })?;
        let objective =
            Objective::scatter(&larger, &longer, &core).map_err(|error| match error.kind() {
                ErrorKind::Argument => Error::argument(message![
                    ["samples"],
                    ": no location and scatter exist, since they all lie in one hyperplane, or one \
                 holds too much of the weight"
                ]),
                _ => error,
            })?;
        let mut whole = memory::zeros(larger.point_len())?;
        let outcome = core.solver(&objective)?.estimate_with(&mut whole, hooks)?;
        let unit = whole[0].recip();
        vector::scale(&mut whole, unit);
        let (first, columns) = whole.split_at(len + parts);
        let shift = &first[parts..];
        vector::add_scaled(location, 1.0, shift);
        for ((out, column), own) in out
            .chunks_exact_mut(len)
            .zip(columns.chunks_exact(len + parts))
            .zip(shift.chunks_exact(parts))
        {
            for ((out, entry), other) in out
                .chunks_exact_mut(parts)
                .zip(column[parts..].chunks_exact(parts))
                .zip(shift.chunks_exact(parts))
            {
                out[0] = entry[0] - vector::dot(other, own);
                if let ([_, imaginary], [a, b], [c, d]) = (out, other, own) {
                    *imaginary = entry[1] - (b * c - a * d);
                }
            }
        }
        Ok(outcome)
    }
}
