//! A scatter estimate in one call, with its location, its shrinkage and its scale.

use crate::error::{Error, ErrorKind, Part, Result, message, require_len};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::manifold::spd::state;
use crate::objective::weights::Weights;
use crate::objective::{
    Centre, Location, Normalisation, Objective, Scatter, ScatterCost, ScatterKind, Shrinkage,
    require_finite_sample,
};
use crate::runtime::memory;
use crate::solver::{Hooks, Outcome, Solver, Stop};

/// A pilot estimate needs few digits.
const PILOT_TOLERANCE: f64 = 1e-4;

/// An automatic shrinkage keeps this share of the way from the least possible to 1.
const SHRINKAGE_MARGIN: f64 = 0.05;

/// With fewer degrees of freedom left, the joint problem is Tyler's.
const LEAST_FREEDOM: f64 = 1e-8;

/// What [`Scatter::estimate`] found besides the matrix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScatterFit {
    /// The centre of the samples, laid out as they are.
    pub location: Vec<f64>,
    /// The shrinkage that was used.
    pub shrinkage: f64,
    /// How the run ended. If it did not converge, the matrix is the best that was found.
    pub outcome: Outcome,
}

impl Scatter<'_> {
    /// Writes the scatter matrix of `samples`, which lie end to end, on a manifold of SPD or HPD
    /// matrices. A run that does not converge is no error here: look at the outcome.
    pub fn estimate(
        &self,
        manifold: &Manifold,
        samples: &[f64],
        out: &mut [f64],
    ) -> Result<ScatterFit> {
        self.estimate_with(manifold, samples, out, Hooks::default())
    }

    /// [`Self::estimate`] with hooks for its final solve. Under a joint location, their points have
    /// one more row and column.
    pub fn estimate_with(
        &self,
        manifold: &Manifold,
        samples: &[f64],
        out: &mut [f64],
        hooks: Hooks,
    ) -> Result<ScatterFit> {
        let (matrices, len) =
            (ScatterCost::matrices(&manifold.facts)?, Objective::sample_len(manifold)?);
        memory::whole_items("samples", samples, len)?;
        require_len("the output", out, manifold.point_len())?;
        self.validate()?;
        let (mut location, mut centred, mut core) = (memory::zeros(len)?, Vec::new(), *self);
        (core.location, core.normalisation) = (Location::Origin, None);
        match self.location {
            Location::Origin => {}
            Location::Median => {
                self.find_median(samples, &mut location)?;
                centred = memory::reserved(samples.len())?;
                centred.extend(
                    samples.iter().zip(location.iter().cycle()).map(|(x, centre)| x - centre),
                );
                // The median is often one of the samples.
                core.skip_zeros |= self.kind == ScatterKind::Tyler;
            }
            Location::Joint => {
                let outcome =
                    core.estimate_jointly(matrices, samples, [&mut location, out], hooks)?;
                return Ok(ScatterFit { location, shrinkage: 0.0, outcome });
            }
        }
        let samples = if centred.is_empty() { samples } else { &centred };
        let shrinkage = core.choose_shrinkage(manifold, samples)?;
        core.shrinkage = Shrinkage::Fixed(shrinkage);
        let mut scatter = memory::zeros(out.len())?;
        let outcome = core.solve(manifold, samples, &mut scatter, hooks)?;
        let n = matrices.order as f64;
        let scale = match self.normalisation {
            Some(Normalisation::Trace) => n / state::trace(&scatter, matrices.order),
            Some(Normalisation::Determinant) => (-invert(manifold, &scatter)?.1 / n).exp(),
            None if self.kind == ScatterKind::Tyler && shrinkage > 0.0 => {
                state::trace(&invert(manifold, &scatter)?.0, matrices.order) / n
            }
            _ => 1.0,
        };
        vector::set_scaled(out, scale, &scatter);
        Ok(ScatterFit { location, shrinkage, outcome })
    }

    /// One workspace serves both to take in the samples and to solve.
    fn solve(
        &self,
        manifold: &Manifold,
        samples: &[f64],
        out: &mut [f64],
        hooks: Hooks,
    ) -> Result<Outcome> {
        let mut solver = self.solver(&Objective::empty_scatter(manifold, samples, self)?)?;
        solver.set_data(samples, self.weights)?;
        solver.estimate_with(out, hooks)
    }

    fn solver(&self, objective: &Objective) -> Result<Solver> {
        Solver::with_settings(objective, self.threads, self.tolerance)
    }

    /// The weights of the samples, with none for those that are skipped as zero.
    fn kept_weights(&self, samples: &[f64], len: usize) -> Result<Vec<f64>> {
        let (given, mut weights) =
            (Weights::new(self.weights, samples.len() / len)?, memory::zeros(samples.len() / len)?);
        for (index, (weight, sample)) in
            weights.iter_mut().zip(samples.chunks_exact(len)).enumerate()
        {
            require_finite_sample(sample, index)?;
            let is_skipped = self.skip_zeros && sample.iter().all(|&x| x == 0.0);
            *weight = if is_skipped { 0.0 } else { given.get(index) };
        }
        Ok(weights)
    }

    fn find_median(&self, samples: &[f64], out: &mut [f64]) -> Result<()> {
        let weights = self.kept_weights(samples, out.len())?;
        let median = Objective::empty_centre(
            &Manifold::euclidean(out.len())?,
            Centre::Median,
            weights.len(),
        )?;
        let mut solver = Solver::with_settings(&median, self.threads, None)?;
        solver.set_data(samples, Some(&weights))?;
        solver.estimate(out)?.require_converged().map_err(|error| error.about("the median"))
    }

    /// With a 1 put before each sample, the scatter of order `n + 1` is `[1 μᴴ; μ P + μμᴴ]`.
    fn estimate_jointly(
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
                     shrinkage. Centre by the median instead"
                ]));
            }
        };
        let weights = self.kept_weights(samples, len)?;
        let mut longer = memory::reserved(memory::count("count", &[weights.len(), len + parts])?)?;
        // Samples far from the origin would lose their scatter beside the square of their location.
        for (k, middle) in location.iter_mut().enumerate() {
            longer.extend(
                samples
                    .iter()
                    .skip(k)
                    .step_by(len)
                    .zip(&weights)
                    .filter(|term| *term.1 > 0.0)
                    .map(|term| term.0),
            );
            let half = longer.len() / 2;
            *middle = if longer.is_empty() {
                0.0
            } else {
                *longer.select_nth_unstable_by(half, f64::total_cmp).1
            };
            longer.clear();
        }
        for sample in samples.chunks_exact(len) {
            longer.extend([1.0, 0.0].iter().take(parts));
            longer.extend(sample.iter().zip(&*location).map(|(x, middle)| x - middle));
        }
        let kind =
            if nu < LEAST_FREEDOM { ScatterKind::Tyler } else { ScatterKind::Student { nu } };
        let core = Scatter { kind, weights: Some(&weights), ..*self };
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

    /// The given shrinkage, or else the one that brings `M⁻¹P` closest to the identity in the mean
    /// square, for the shape `M` of a pilot estimate.
    fn choose_shrinkage(&self, manifold: &Manifold, samples: &[f64]) -> Result<f64> {
        if let Shrinkage::Fixed(shrinkage) = self.shrinkage {
            return Ok(shrinkage);
        }
        let matrices = ScatterCost::matrices(&manifold.facts)?;
        let skip_zeros = self.skip_zeros || self.kind != ScatterKind::Tyler;
        let (kind, tolerance) = (ScatterKind::Tyler, Some(PILOT_TOLERANCE));
        let mut pilot = Scatter { kind, skip_zeros, tolerance, normalisation: None, ..*self };
        let (mut shape, mut limit) = (memory::zeros(manifold.point_len())?, f64::INFINITY);
        // Samples that are crowded into a subspace need more than their count suggests.
        for _ in 0..16 {
            let (objective, (count, shrinkage, capacity)) =
                Objective::scatter_with(manifold, samples, &pilot, |cost| {
                    let (weights, shrinkage, capacity) = cost.loaded();
                    (vector::dot(weights, weights).recip(), shrinkage, capacity)
                })?;
            if pilot.solver(&objective)?.estimate(&mut shape)?.stop == Stop::Converged {
                let least = 1.0 - (1.0 - SHRINKAGE_MARGIN) * capacity.min(limit);
                return Ok(oracle(matrices, &shape, &invert(manifold, &shape)?.0, count)
                    .max(least)
                    .min(1.0));
            }
            limit = 0.5 * (1.0 - shrinkage);
            pilot.shrinkage = Shrinkage::Fixed(1.0 - limit);
        }
        Err(Error::new(
            ErrorKind::NotConverged,
            "shrinkage: no pilot estimate converged, so choose one",
        ))
    }
}

/// Ollila and Tyler's formula for a `shape` and its `inverse`, and an effective `count` of samples.
fn oracle(matrices: Matrices, shape: &[f64], inverse: &[f64], count: f64) -> f64 {
    let (order, n) = (matrices.order, matrices.order as f64);
    let (inverse_trace, pairs) = (state::trace(inverse, order), 2.0 / matrices.parts() as f64);
    let variance = state::trace(shape, order) * inverse_trace + (pairs - 1.0) * n - pairs;
    let bias = n * (vector::norm(inverse) / inverse_trace).powi(2) - 1.0;
    if order == 1 { 0.0 } else { variance / (variance + count * (n + pairs) * bias.max(0.0)) }
}

/// A Hermitian matrix with the eigenvalues of the inverse, and the logarithm of the determinant.
fn invert(manifold: &Manifold, matrix: &[f64]) -> Result<(Vec<f64>, f64)> {
    let (mut space, order) =
        (Space::new(&manifold.geometry)?, ScatterCost::matrices(&manifold.facts)?.order);
    let (mut p, mut identity, mut whitened) =
        (space.new_point()?, space.new_vector()?, space.new_vector()?);
    space.load_point(Part::Name("the estimate"), matrix, &mut p)?;
    state::add_identity(&mut identity, order, 1.0);
    space.load_tangent(&p, &identity, &mut whitened);
    Ok((whitened, state::log_determinant(&p, order)))
}
