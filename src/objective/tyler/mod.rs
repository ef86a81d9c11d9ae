//! Tyler's M-estimator of shape: `(n/N) Σ ln(xᵀP⁻¹x) + ln det P + (ln det P)²/2n`.
//!
//! The first two terms ignore the scale of `P`, and the third picks the determinant 1.

mod samples;

use super::function::{Evaluation, Existence, Function, Profile, Want, Workspace};
use crate::error::{Error, Result};
use crate::linalg::lanes::Isa;
use crate::linalg::{conjugate_gradient, vector};
use crate::manifold::geometry::{Facts, Kind};
use crate::manifold::spd;
use crate::memory::carve;
use samples::{Samples, Sweep, samples};

/// Where the infimum is not attained, the gradient fades while the Newton step stays about 1 long.
const SHORT_NEWTON_STEP: f64 = 0.05;

/// A gradient this small with a long Newton step leaves no room for a minimiser.
const FADED: f64 = 1e-11;

pub(super) struct Tyler {
    n: usize,
    count: usize,
    samples: Box<dyn Samples>,
}

impl Tyler {
    /// The length of a sample.
    pub(super) fn order(facts: &Facts) -> Result<usize> {
        match facts.kind {
            Kind::Spd { order } => Ok(order),
            _ => Err(Error::argument("Tyler's estimator needs the built-in SPD manifold")),
        }
    }

    /// An estimator with room for `count` samples, which [`Function::set_data`] must then supply.
    pub(super) fn new(facts: &Facts, count: usize, isa: Isa) -> Result<Self> {
        let n = Self::order(facts)?;
        if count < n {
            return Err(Error::argument(format!(
                "count is {count}, but no minimiser exists with fewer samples than the {n} variables"
            )));
        }
        Ok(Self { n, count, samples: samples(n, count, isa)? })
    }

    fn add_identity(&self, matrix: &mut [f64], factor: f64) {
        matrix.iter_mut().step_by(self.n + 1).for_each(|entry| *entry += factor);
    }

    fn trace(&self, matrix: &[f64]) -> f64 {
        matrix.iter().step_by(self.n + 1).sum()
    }

    fn existence(&self, work: &mut Workspace, p: &[f64], gradient: &[f64]) -> Result<Existence> {
        let (slope, n) = (vector::norm(gradient), self.n as f64);
        let [residual, direction, product, step, sums] = carve(
            &mut work.buffer,
            [
                gradient.len(),
                gradient.len(),
                gradient.len(),
                gradient.len(),
                self.samples.needs().buffer_len,
            ],
        );
        let floor = 1e-14 * n;
        if slope <= floor {
            return Ok(Existence::Assumed);
        }
        residual.copy_from_slice(gradient);
        step.fill(0.0);
        let is_curved = conjugate_gradient::run(
            [residual, direction, product],
            ((1e-3 * slope).max(floor), 50),
            |v, product| {
                self.samples.sweep(&mut work.team, sums, p, Sweep::Hessian(v), product)?;
                vector::scale(product, n / self.count as f64);
                self.add_identity(product, self.trace(v) / n);
                Ok(())
            },
            |length, direction, _| vector::add_scaled(step, length, direction),
        )?;
        Ok(match is_curved && vector::norm(step) <= SHORT_NEWTON_STEP {
            true => Existence::Assumed,
            false if slope <= FADED => Existence::Refuted,
            false => Existence::Doubtful,
        })
    }
}

impl Function for Tyler {
    fn profile(&self) -> Profile {
        let needs = self.samples.needs();
        Profile { buffer_len: needs.buffer_len + 4 * self.n * self.n, ..needs }
    }

    fn evaluate(
        &self,
        work: &mut Workspace,
        p: &[f64],
        _: Want,
        gradient: &mut [f64],
    ) -> Result<Evaluation> {
        let (n, log_determinant) = (self.n as f64, spd::log_determinant(p, self.n));
        let share = n / self.count as f64;
        let total =
            self.samples.sweep(&mut work.team, &mut work.buffer, p, Sweep::Gradient, gradient)?;
        vector::scale(gradient, -share);
        self.add_identity(gradient, 1.0 + log_determinant / n);
        let value = share * total + log_determinant * (1.0 + 0.5 * log_determinant / n);
        let is_flat = vector::norm(gradient) <= work.tolerance.max(FADED) && work.tolerance > 0.0;
        Ok(Evaluation {
            curvature: Some(n / (n + 2.0)),
            existence: if is_flat {
                self.existence(work, p, gradient)?
            } else {
                Existence::Assumed
            },
            ..Evaluation::with_gradient(value)
        })
    }

    fn initial_point(&self, work: &mut Workspace, p: &mut [f64]) -> Result<()> {
        work.space.load_point("the start", self.samples.scatter(), p)?;
        spd::set_log_determinant(p, self.n, 0.0);
        Ok(())
    }

    fn set_data(
        &mut self,
        work: &mut Workspace,
        data: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<()> {
        if weights.is_some() {
            return Err(Error::argument("weights: Tyler's estimator takes none"));
        }
        self.samples.store(work, data)
    }

    fn data_shape(&self) -> (usize, usize) {
        (self.count, self.n)
    }
}
