//! The solver's setters, which validate each setting.

use super::Solver;
use super::settings::{Method, Radius};
use super::step::interface::Capacity;
use crate::error::{Error, Result, require_nonnegative, require_nonzero, require_positive};
use crate::runtime::threads::{self, Threads};

/// The model flags changed pairs in one 128-bit word, and gains little beyond 30.
const MAX_MEMORY: usize = 100;
/// Fewer cuts cannot hold an aggregate, a new cut and a constraint's. More make the quadratic
/// program's factors outgrow 128 MiB.
const BUNDLE_SIZES: (usize, usize) = (8, 4096);

fn require_within(name: &str, value: usize, (least, most): (usize, usize)) -> Result<usize> {
    if (least..=most).contains(&value) {
        return Ok(value);
    }
    Err(Error::argument(format!("{name} must be from {least} to {most}, but is {value}")))
}

/// A setter that fails leaves the solver as it was.
impl Solver {
    /// Chooses the algorithm.
    pub fn set_method(&mut self, method: Method) {
        self.settings.method = method;
    }

    /// Chooses the radius rule.
    pub fn set_radius(&mut self, rule: Radius) -> Result<()> {
        if let Radius::Fixed(parameter) | Radius::Adaptive(parameter) | Radius::Polyak(parameter) =
            rule
        {
            require_positive("the radius parameter", parameter)?;
        }
        self.settings.radius = rule;
        Ok(())
    }

    /// Clamps every radius but a fixed one. `None` restores a default: `tolerance^(1/3)` and `1e6`
    /// for the adaptive and Polyak rules, and no limit for the others.
    pub fn set_radius_limits(&mut self, min: Option<f64>, max: Option<f64>) -> Result<()> {
        let least = min.map_or(Ok(0.0), |min| require_positive("the least radius", min))?;
        if let Some(max) = max.filter(|&max| !(max > 0.0 && max >= least)) {
            let message = format!(
                "the greatest radius must be positive and no less than the least, but is {max:?}"
            );
            return Err(Error::argument(message));
        }
        (self.settings.min_radius, self.settings.max_radius) = (min, max);
        Ok(())
    }

    /// Sets the lower bound on the minimum that the Polyak rule uses. Default 0.
    pub fn set_lower_bound(&mut self, bound: f64) -> Result<()> {
        if !bound.is_finite() {
            return Err(Error::argument(format!("lower_bound must be finite, but is {bound}")));
        }
        self.settings.lower_bound = bound;
        Ok(())
    }

    /// Sets λ in the proximal method's `f + λd²/2`. Default 1e-3.
    pub fn set_proximal_parameter(&mut self, lambda: f64) -> Result<()> {
        self.settings.proximal_parameter = require_positive("the proximal parameter", lambda)?;
        Ok(())
    }

    /// Sets an absolute bound on the residual and the linearisation error. Without one, the default
    /// method judges them against the problem's own scale, and the paper's methods use 1e-6.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<()> {
        self.settings.tolerance = Some(require_nonnegative("tolerance", tolerance)?);
        Ok(())
    }

    /// Ends a network's run once its value is proved to be within this share of the minimum. It
    /// replaces any absolute tolerance. Default 1e-6.
    pub fn set_relative_gap(&mut self, gap: f64) -> Result<()> {
        if self.objective.properties.network.is_none() {
            return Err(Error::argument(
                "relative_gap: only a network proves a bound on its minimum",
            ));
        }
        self.settings.relative_gap = require_nonnegative("relative_gap", gap)?;
        self.settings.tolerance = None;
        Ok(())
    }

    /// Sets σ: a ball step ends when its gap is at most σ times its decrease. Default 0.1.
    pub fn set_step_accuracy(&mut self, sigma: f64) -> Result<()> {
        self.settings.step_accuracy = require_positive("step_accuracy", sigma)?;
        Ok(())
    }

    /// Limits the outer iterations of each call. Default 100,000.
    pub fn set_max_iterations(&mut self, limit: u64) {
        self.settings.max_iterations = limit;
    }

    /// Limits the values computed in each call. Default: no limit.
    pub fn set_max_evaluations(&mut self, limit: u64) -> Result<()> {
        require_nonzero("max_evaluations", usize::from(limit > 0))?;
        self.settings.max_evaluations = limit;
        Ok(())
    }

    /// Limits the time of each call, which is checked between evaluations. Default: no limit.
    pub fn set_max_seconds(&mut self, limit: f64) -> Result<()> {
        if limit != f64::INFINITY {
            require_nonnegative("max_seconds", limit)?;
        }
        self.settings.max_seconds = limit;
        Ok(())
    }

    /// Stops the run once the value is at most `target`. Default: minus infinity.
    pub fn set_target_value(&mut self, target: f64) -> Result<()> {
        if target.is_nan() {
            return Err(Error::argument("target_value must not be NaN"));
        }
        self.settings.target_value = target;
        Ok(())
    }

    /// Sets the number of steps that the quasi-Newton model remembers, up to 100. Default 10.
    pub fn set_memory(&mut self, pairs: usize) -> Result<()> {
        let pairs = require_within("memory", pairs, (1, MAX_MEMORY))?;
        self.steps.default_step().resize(&self.store.work.space, Capacity::Pairs(pairs))
    }

    /// Sets the number of cuts in the bundle, from 8 to 4096. The default grows with the
    /// dimension, up to 256.
    pub fn set_bundle_size(&mut self, cuts: usize) -> Result<()> {
        let cuts = require_within("bundle_size", cuts, BUNDLE_SIZES)?;
        self.steps.default_step().resize(&self.store.work.space, Capacity::Cuts(cuts))
    }

    /// Sets the most threads that a ready-made objective may use, the caller's included. The
    /// result does not depend on it. Default 1.
    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        let properties = &self.objective.properties;
        let useful = threads::useful(threads, properties.shares)?;
        self.store.work.threads = Threads::new(useful, properties.scratch_len(true))?;
        Ok(())
    }
}
