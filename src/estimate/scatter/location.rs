//! The medians that samples are centred at.

use super::whitening::Whitening;
use super::{ScatterFit, spread};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::objective::{Centre, Objective, Scatter, ScatterCost, ScatterKind, Shrinkage};
use crate::runtime::memory;
use crate::solver::remark::Remark;
use crate::solver::{Hooks, Solver, Stop};

/// The default bound on the mean of the whitened samples' directions.
const TOLERANCE: f64 = 1e-6;

/// Fewer than ten rounds are usual.
const MOST_ROUNDS: usize = 300;

/// Tyler's estimate jumps when the median lands on a sample, which may push the median off it, time
/// after time. From this round on, such a sample stays out of the estimate.
const PATIENT_ROUNDS: usize = 30;

/// Samples less their location.
pub(super) struct Centred<'a> {
    given: &'a [f64],
    samples: Vec<f64>,
    pub location: Vec<f64>,
    weights: Vec<f64>,
    median: Solver,
}

impl<'a> Centred<'a> {
    /// At the origin.
    pub(super) fn new(how: &Scatter, given: &'a [f64], len: usize) -> Result<Self> {
        let weights = how.kept_weights(given, len)?;
        let objective =
            Objective::empty_centre(&Manifold::euclidean(len)?, Centre::Median, weights.len())?;
        let median = Solver::with_settings(&objective, how.threads, None)?;
        let (samples, location) = (memory::copy_of(given)?, memory::zeros(len)?);
        Ok(Self { given, samples, location, weights, median })
    }

    fn shift(&mut self, step: &[f64]) {
        vector::add_scaled(&mut self.location, 1.0, step);
        for sample in self.samples.chunks_exact_mut(step.len()) {
            vector::add_scaled(sample, -1.0, step);
        }
    }

    /// Moves to the geometric median of the samples' `coordinates`, unless they are centred there to
    /// the `tolerance`. Returns whether it moved.
    fn move_to_median(
        &mut self,
        coordinates: &[f64],
        undo: impl Fn(&[f64], &mut [f64]),
        tolerance: Option<f64>,
    ) -> Result<bool> {
        let len = self.location.len();
        let (mut median, mut step) = (memory::zeros(len)?, memory::zeros(len)?);
        self.median.set_data(coordinates, Some(&self.weights))?;
        let outcome = match tolerance {
            None => self.median.estimate(&mut median)?,
            Some(tolerance) => {
                if self.median.objective().evaluate(&median, Some(&mut step)).is_ok()
                    && vector::norm(&step) <= tolerance
                {
                    return Ok(false);
                }
                self.median.solve(&mut median)?
            }
        };
        outcome.require_converged().map_err(|error| error.about("the median"))?;
        let landing = coordinates.chunks_exact(len).position(|sample| sample == median);
        match landing {
            Some(k) => step.copy_from_slice(&self.samples[k * len..][..len]),
            None => undo(&median, &mut step),
        }
        self.shift(&step);
        if let Some(k) = landing {
            self.location.copy_from_slice(&self.given[k * len..][..len]);
        }
        Ok(step.iter().any(|&x| x != 0.0))
    }

    /// Moves to the geometric median of the variables in units of their own spread. Unlike the
    /// median of each variable, that lies in any subspace that holds the samples.
    fn move_to_standardised_median(&mut self, parts: usize) -> Result<()> {
        let mut middles = memory::zeros(self.location.len())?;
        spread::middles(self.given, &self.weights, &mut middles)?;
        self.shift(&middles);
        let mut units = spread::deviations(&self.samples, &self.weights, parts)?;
        units.iter_mut().filter(|unit| !unit.is_normal()).for_each(|unit| *unit = 1.0);
        let mut coordinates = memory::copy_of(&self.samples)?;
        coordinates.iter_mut().zip(units.iter().cycle()).for_each(|(x, unit)| *x /= unit);
        let undo = |median: &[f64], out: &mut [f64]| {
            out.iter_mut().zip(median).zip(&units).for_each(|((out, x), unit)| *out = x * unit);
        };
        self.move_to_median(&coordinates, undo, None).map(drop)
    }
}

impl Scatter<'_> {
    /// The same estimator for centred samples, in which zero has lost the meaning that it had.
    fn after_centring<'a>(&self, weights: &'a [f64]) -> Scatter<'a> {
        // The median is often one of the samples.
        Scatter { weights: Some(weights), skip_zeros: self.kind == ScatterKind::Tyler, ..*self }
    }

    /// Estimates the scatter around the affine median. Tyler's may have none with few samples, and
    /// the standardised median, which ignores units too, then takes its place.
    pub(super) fn estimate_at_affine_median(
        &self,
        manifold: &Manifold,
        centred: &mut Centred,
        out: &mut [f64],
        hooks: Hooks,
    ) -> Result<ScatterFit> {
        let parts = ScatterCost::matrices(&manifold.facts)?.parts();
        centred.move_to_standardised_median(parts)?;
        let given = memory::copy_of(&centred.weights)?;
        let mut how = self.after_centring(&given);
        let first = how.estimate_centred(manifold, &centred.samples, out, Hooks::default())?;
        if first.outcome.stop != Stop::Converged {
            return Ok(first);
        }
        // The first choice of shrinkage stands, and with it the target that it implies.
        (how.target, how.shrinkage) = (how.implied_target(), Shrinkage::Fixed(first.shrinkage));
        let mut weights = memory::copy_of(&given)?;
        match how.alternate(manifold, centred, (&mut weights, out), first) {
            Ok(fit) if !hooks.is_observed() => Ok(fit),
            Ok(_) => how.after_centring(&weights).estimate_centred(
                manifold,
                &centred.samples,
                out,
                hooks,
            ),
            Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Memory) => {
                Err(error)
            }
            Err(_) => {
                centred.samples.copy_from_slice(centred.given);
                centred.location.fill(0.0);
                centred.move_to_standardised_median(parts)?;
                let mut fit = how.estimate_centred(manifold, &centred.samples, out, hooks)?;
                fit.outcome.remark = Some(Remark::NoAffineMedian);
                Ok(fit)
            }
        }
    }

    /// Finds the median in the scatter's metric, and the scatter around that, until both stay.
    fn alternate(
        &self,
        manifold: &Manifold,
        centred: &mut Centred,
        (weights, scatter): (&mut [f64], &mut [f64]),
        mut fit: ScatterFit,
    ) -> Result<ScatterFit> {
        let (matrices, len) = (ScatterCost::matrices(&manifold.facts)?, centred.location.len());
        let mut coordinates = memory::zeros(centred.samples.len())?;
        for round in 0..MOST_ROUNDS {
            let whitening = Whitening::new(matrices, scatter)?;
            coordinates.copy_from_slice(&centred.samples);
            whitening.apply(&mut coordinates)?;
            let undo = |median: &[f64], out: &mut [f64]| whitening.undo(median, out);
            if !centred.move_to_median(&coordinates, undo, self.tolerance.or(Some(TOLERANCE)))? {
                return Ok(fit);
            }
            if round >= PATIENT_ROUNDS && self.kind == ScatterKind::Tyler {
                let rows = centred.samples.chunks_exact(len).zip(&mut *weights);
                rows.filter(|row| vector::largest(row.0) == 0.0).for_each(|row| *row.1 = 0.0);
            }
            let how = self.after_centring(weights);
            fit = how.estimate_centred(manifold, &centred.samples, scatter, Hooks::default())?;
            // The cause is then in the data, and another location would only hide it.
            if let Some(Remark::RepeatedSamples { .. }) = fit.outcome.remark {
                return Ok(fit);
            }
            fit.outcome.require_converged()?;
        }
        Err(Error::new(ErrorKind::NotConverged, "the affine median did not settle"))
    }

    pub(super) fn estimate_at_median(
        &self,
        manifold: &Manifold,
        centred: &mut Centred,
        out: &mut [f64],
        hooks: Hooks,
    ) -> Result<ScatterFit> {
        centred.move_to_median(centred.given, |median, out| out.copy_from_slice(median), None)?;
        let core = self.after_centring(&centred.weights);
        core.estimate_centred(manifold, &centred.samples, out, hooks)
    }
}
