//! A scatter estimate in one call, with its location, its shrinkage and its scale.

mod joint;
mod location;
mod repeats;
mod shrinkage;
mod spread;
mod whitening;

use crate::error::{Error, Part, Result, message, require_len, require_nonzero};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::manifold::spd::state;
use crate::objective::weights::Weights;
use crate::objective::{
    Location, Normalisation, Objective, Scatter, ScatterCost, ScatterKind, Shrinkage,
    gaussian_quantile, require_finite_sample,
};
use crate::runtime::memory;
use crate::solver::remark::Remark;
use crate::solver::{Hooks, Outcome, Solver, Stop};
use location::Centred;
use whitening::Whitening;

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
    /// one more row and column. Under a target other than the identity, they are in its units.
    pub fn estimate_with(
        &self,
        manifold: &Manifold,
        samples: &[f64],
        out: &mut [f64],
        hooks: Hooks,
    ) -> Result<ScatterFit> {
        let (matrices, len) =
            (ScatterCost::matrices(&manifold.facts)?, Objective::sample_len(manifold)?);
        require_nonzero("the count of samples", memory::whole_items("samples", samples, len)?)?;
        require_len("the output", out, manifold.point_len())?;
        self.validate()?;
        let mut scatter = memory::zeros(out.len())?;
        let fit = match self.location {
            Location::Origin => ScatterFit {
                location: memory::zeros(len)?,
                ..self.estimate_centred(manifold, samples, &mut scatter, hooks)?
            },
            Location::Median | Location::AffineMedian => {
                let mut centred = Centred::new(self, samples, len)?;
                let fit = if self.location == Location::Median {
                    self.estimate_at_median(manifold, &mut centred, &mut scatter, hooks)?
                } else {
                    self.estimate_at_affine_median(manifold, &mut centred, &mut scatter, hooks)?
                };
                ScatterFit { location: centred.location, ..fit }
            }
            Location::Joint => {
                let mut location = memory::zeros(len)?;
                let outputs = [&mut location[..], &mut scatter];
                let outcome = self.estimate_jointly(matrices, samples, outputs, hooks)?;
                ScatterFit { location, shrinkage: 0.0, outcome }
            }
        };
        out.copy_from_slice(&scatter);
        Ok(fit)
    }

    /// The estimate for samples that have been centred. The fit has no location.
    fn estimate_centred(
        &self,
        manifold: &Manifold,
        samples: &[f64],
        out: &mut [f64],
        hooks: Hooks,
    ) -> Result<ScatterFit> {
        let matrices = ScatterCost::matrices(&manifold.facts)?;
        let (order, n) = (matrices.order, matrices.order as f64);
        // In these units the target is the identity.
        let roots = self.target_roots(matrices, samples)?;
        let mut scaled = memory::reserved(if roots.is_empty() { 0 } else { samples.len() })?;
        scaled.extend(samples.iter().zip(roots.iter().cycle()).map(|(x, root)| x / root));
        let in_units = if roots.is_empty() { samples } else { &scaled };
        let shrinkage = self.choose_shrinkage(manifold, in_units)?;
        let core = Scatter { shrinkage: Shrinkage::Fixed(shrinkage), ..*self };
        let mut outcome = core.solve(manifold, in_units, out, hooks)?;
        outcome.remark = match outcome.stop {
            Stop::Converged => self.is_swamped(order, out).then_some(Remark::Swamped),
            Stop::Cancelled => None,
            _ => {
                let weights = self.kept_weights(samples, order * matrices.parts())?;
                let limits = ScatterCost::crowding_limits(self.kind, matrices, shrinkage);
                repeats::too_many_copies(samples, &weights, limits)?
            }
        };
        if self.kind == ScatterKind::Tyler && shrinkage > 0.0 {
            vector::scale(out, state::trace(&invert(manifold, out)?.0, order) / n);
        }
        if !roots.is_empty() {
            let columns = out.chunks_exact_mut(roots.len());
            for (column, own) in columns.zip(roots.iter().step_by(matrices.parts())) {
                column.iter_mut().zip(&roots).for_each(|(entry, root)| *entry *= own * root);
            }
            require_in_range(out, order, &outcome)?;
        }
        let scale = match self.normalisation {
            None => 1.0,
            Some(Normalisation::Trace) => n / state::trace(out, order),
            Some(Normalisation::Determinant) => (-invert(manifold, out)?.1 / n).exp(),
            Some(Normalisation::Gaussian) => self.gaussian_scale(matrices, samples, out)?,
        };
        vector::scale(out, scale);
        require_in_range(out, order, &outcome)?;
        Ok(ScatterFit { location: Vec::new(), shrinkage, outcome })
    }

    /// The factor on a `shape` that gives the samples the median `t` of Gaussian ones.
    fn gaussian_scale(&self, matrices: Matrices, samples: &[f64], shape: &[f64]) -> Result<f64> {
        let weights = self.kept_weights(samples, matrices.order * matrices.parts())?;
        let mut whitened = memory::copy_of(samples)?;
        Whitening::new(matrices, shape)?.apply(&mut whitened)?;
        let length = spread::median_of(&whitened, &weights, |sample| Some(vector::norm(sample)))?;
        Ok(length * length / gaussian_quantile(matrices.order, matrices.parts(), 0.5))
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
            if !given.has(index) {
                continue;
            }
            require_finite_sample(sample, index)?;
            let is_skipped = self.skip_zeros && sample.iter().all(|&x| x == 0.0);
            *weight = if is_skipped { 0.0 } else { given.get(index) };
        }
        Ok(weights)
    }
}

/// A change of units or scale may overflow or underflow. A run that failed has its own explanation.
fn require_in_range(estimate: &[f64], order: usize, outcome: &Outcome) -> Result<()> {
    let is_in_range = |variance: f64| variance > 0.0 && variance.is_finite();
    if outcome.stop != Stop::Converged || state::diagonal(estimate, order).all(is_in_range) {
        return Ok(());
    }
    Err(Error::argument(message![["samples"], ": their scatter is beyond the range of doubles"]))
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
