//! Tyler's M-estimator of shape: `(n/N) Σ ln(xᵀP⁻¹x) + ln det P + (ln det P)²/2n`.
//!
//! The first two terms ignore the scale of `P`, and the third picks the determinant 1.

mod samples;

use super::abilities::{Abilities, Data, InitialPoint};
use super::function::{Evaluation, Existence, Function, Tolerance, Want};
use super::workspace::{Properties, Workspace};
use crate::error::{Error, Result};
use crate::linalg::conjugate_gradient::{self, Step, System};
use crate::linalg::lanes::Isa;
use crate::linalg::vector;
use crate::manifold::geometry::{Facts, Kind};
use crate::manifold::spd;
use crate::memory::split_into;
use crate::threads::Threads;
use samples::{Samples, Sweep, samples};

/// A minimiser exists if the gradient is this small beside the Hessian's least eigenvalue. Where
/// the infimum is not attained, the two fade together.
const SHORT_NEWTON_STEP: f64 = 0.05;

/// The least eigenvalue below which the samples count as crowded into a subspace.
const FLAT: f64 = 1e-9;

/// The default tolerance. The gradient is the relative defect of Tyler's equation, so has no units.
const RESIDUAL: f64 = 1e-6;

/// The solve that estimates the least eigenvalue goes on until the right-hand side, whose entries
/// are about 1, has this much left. A flat direction would have to hold less of it to be missed.
const UNSOLVED: f64 = 1e-3;

/// Enough for a condition number of 1e4, far more than samples that are not crowded give.
const CG_LIMIT: usize = 500;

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

    /// An estimator with room for `count` samples, which [`Data::set_data`] must then supply.
    pub(super) fn new(facts: &Facts, count: usize, isa: Isa) -> Result<Self> {
        let n = Self::order(facts)?;
        if count < n {
            return Err(Error::argument(format!(
                "count is {count}, but no minimiser exists with fewer samples than the {n} variables"
            )));
        }
        Ok(Self { n, count, samples: samples(n, count, isa)? })
    }

    /// Estimates the least eigenvalue by solving with the Hessian for an arbitrary right-hand side.
    fn existence(&self, work: &mut Workspace, p: &[f64], slope: f64) -> Result<Existence> {
        let len = self.n * self.n;
        // As many samples as variables fit any scaling of each.
        if self.count == self.n && self.n > 1 {
            return Ok(Existence::Refuted);
        }
        let [residual, direction, product, solution, sums] =
            split_into(&mut work.buffer, [len, len, len, len, self.samples.needs().buffer_len]);
        for (k, entry) in residual.iter_mut().enumerate() {
            *entry = (((k / self.n + 2) * (k % self.n + 2)) as f64).sqrt().mul_add(97.0, 1.0).sin();
        }
        solution.fill(0.0);
        let mut system =
            HessianSystem { tyler: self, threads: &mut work.threads, sums, p, solution };
        let is_curved = conjugate_gradient::solve(
            &mut system,
            [residual, direction, product],
            (UNSOLVED, CG_LIMIT),
        )?;
        let least = if is_curved { vector::norm(solution).recip() } else { 0.0 };
        Ok(if least <= FLAT {
            Existence::Refuted
        } else if slope <= SHORT_NEWTON_STEP * least {
            Existence::Assumed
        } else {
            Existence::Doubtful
        })
    }
}

struct HessianSystem<'a> {
    tyler: &'a Tyler,
    threads: &'a mut Threads,
    sums: &'a mut [f64],
    p: &'a [f64],
    solution: &'a mut [f64],
}

impl System for HessianSystem<'_> {
    type Halt = Error;

    fn multiply(&mut self, v: &[f64], product: &mut [f64]) -> Result<()> {
        let Tyler { n, count, samples } = self.tyler;
        samples.sweep(self.threads, self.sums, self.p, Sweep::Hessian(v), product)?;
        vector::scale(product, *n as f64 / *count as f64);
        spd::add_identity(product, *n, spd::trace(v, *n) / *n as f64);
        Ok(())
    }

    fn advance(&mut self, step: Step) {
        vector::add_scaled(self.solution, step.length, step.direction);
    }
}

impl Function for Tyler {
    fn properties(&self) -> Properties {
        let needs = self.samples.needs();
        Properties {
            buffer_len: needs.buffer_len + 4 * self.n * self.n,
            data_shape: (self.count, self.n),
            ..needs
        }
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
        let total = self.samples.sweep(
            &mut work.threads,
            &mut work.buffer,
            p,
            Sweep::Gradient,
            gradient,
        )?;
        vector::scale(gradient, -share);
        spd::add_identity(gradient, self.n, 1.0 + log_determinant / n);
        let value = share * total + log_determinant * (1.0 + 0.5 * log_determinant / n);
        let slope = vector::norm(gradient);
        Ok(Evaluation {
            curvature: Some(n / (n + 2.0)),
            tolerance: Some(Tolerance { residual: RESIDUAL, error: 0.0 }),
            existence: if slope <= work.tolerance {
                self.existence(work, p, slope)?
            } else {
                Existence::Assumed
            },
            ..Evaluation::with_gradient(value)
        })
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities { initial_point: Some(self), ..Abilities::default() }
    }

    fn data(&mut self) -> Option<&mut dyn Data> {
        Some(self)
    }
}

impl InitialPoint for Tyler {
    fn initial_point(&self, work: &mut Workspace, p: &mut [f64]) -> Result<()> {
        work.space.load_point("the start", self.samples.scatter(), p)?;
        spd::normalise_determinant(p, self.n);
        Ok(())
    }
}

impl Data for Tyler {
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
}
