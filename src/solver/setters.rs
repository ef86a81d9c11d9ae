//! The solver's setters. Each passes its option by name to the one that takes them all.

use super::Solver;
use super::option_values::{FromValue, OptionValue};
use super::options::{Method, Radius, RadiusRule};
use super::step::interface::Capacity;
use crate::error::{Error, Result, message};
use crate::runtime::threads::{self, Threads};

/// A setter that fails leaves the solver as it was.
impl Solver {
    /// Sets options by name, all at once, so their order does not matter. The names are those of the
    /// setters, except that the radius has `radius_rule`, `radius`, `min_radius` and `max_radius`.
    ///
    /// `tolerance` and `relative_gap` each replace what an earlier call set. If one call has both,
    /// the tolerance applies.
    pub fn set_options(&mut self, given: &[(&str, OptionValue)]) -> Result<()> {
        let (mut options, properties) = (self.options, &self.objective.properties);
        let is_given = |name| given.iter().any(|option| option.0 == name);
        if is_given("relative_gap") {
            options.tolerance = None;
        }
        given.iter().try_for_each(|&(name, value)| options.set(name, value))?;
        options.validate()?;
        if options.relative_gap.is_some() && properties.network.is_none() {
            let cause =
                message![["relative_gap"], ": only a network proves a bound on its minimum"];
            return Err(Error::argument(cause));
        }
        let (work, step) = (&mut self.store.work, self.steps.default_step());
        let useful = threads::useful(options.threads as usize, properties.shares)?;
        let threads =
            is_given("threads").then(|| Threads::new(useful, properties.scratch_len(true)));
        let threads = threads.transpose()?;
        if is_given("memory") {
            step.resize(&work.space, Capacity::Pairs(options.memory as usize))?;
        }
        if is_given("bundle_size") {
            step.resize(
                &work.space,
                Capacity::Cuts(options.bundle_size.map(|cuts| cuts as usize)),
            )?;
        }
        if let Some(threads) = threads {
            work.threads = threads;
        }
        self.options = options;
        Ok(())
    }

    fn set(&mut self, name: &str, value: impl FromValue) -> Result<()> {
        self.set_options(&[(name, value.to_value())])
    }

    /// Chooses the algorithm.
    pub fn set_method(&mut self, method: Method) {
        self.options.method = method;
    }

    /// Chooses the radius rule.
    pub fn set_radius(&mut self, rule: Radius) -> Result<()> {
        let (rule, parameter) = match rule {
            Radius::Auto => (RadiusRule::Auto, None),
            Radius::Fixed(radius) => (RadiusRule::Fixed, Some(radius)),
            Radius::Adaptive(factor) => (RadiusRule::Adaptive, Some(factor)),
            Radius::Polyak(factor) => (RadiusRule::Polyak, Some(factor)),
        };
        self.set_options(&[("radius_rule", rule.to_value()), ("radius", parameter.to_value())])
    }

    /// Clamps every radius but a fixed one. `None` restores a default: `tolerance^(1/3)` and `1e6`
    /// for the adaptive and Polyak rules, and no limit for the others.
    pub fn set_radius_limits(&mut self, min: Option<f64>, max: Option<f64>) -> Result<()> {
        self.set_options(&[("min_radius", min.to_value()), ("max_radius", max.to_value())])
    }

    /// Sets the lower bound on the minimum that the Polyak rule uses. Default 0.
    pub fn set_lower_bound(&mut self, bound: f64) -> Result<()> {
        self.set("lower_bound", bound)
    }

    /// Sets λ in the proximal method's `f + λd²/2`. Default 1e-3.
    pub fn set_proximal_parameter(&mut self, lambda: f64) -> Result<()> {
        self.set("proximal_parameter", lambda)
    }

    /// Sets an absolute bound on the residual and the linearisation error. Without one, the default
    /// method judges them against the problem's own scale, and the paper's methods use 1e-6.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<()> {
        self.set("tolerance", tolerance)
    }

    /// Ends a network's run once its value is proved to be within this share of the minimum. It
    /// replaces any absolute tolerance. Default 1e-6.
    pub fn set_relative_gap(&mut self, gap: f64) -> Result<()> {
        self.set("relative_gap", gap)
    }

    /// Sets σ: a ball step ends when its gap is at most σ times its decrease. Default 0.1.
    pub fn set_step_accuracy(&mut self, sigma: f64) -> Result<()> {
        self.set("step_accuracy", sigma)
    }

    /// Limits the outer iterations of each call. Default 100,000.
    pub fn set_max_iterations(&mut self, limit: u64) {
        self.options.max_iterations = limit;
    }

    /// Limits the values computed in each call. Default: no limit.
    pub fn set_max_evaluations(&mut self, limit: u64) -> Result<()> {
        self.set("max_evaluations", limit)
    }

    /// Limits the time of each call, which is checked between evaluations. Default: no limit.
    pub fn set_max_seconds(&mut self, limit: f64) -> Result<()> {
        self.set("max_seconds", limit)
    }

    /// Stops the run once the value is at most `target`. Default: minus infinity.
    pub fn set_target_value(&mut self, target: f64) -> Result<()> {
        self.set("target_value", target)
    }

    /// Sets the number of steps that the quasi-Newton model remembers, up to 100. Default 10.
    pub fn set_memory(&mut self, pairs: usize) -> Result<()> {
        self.set("memory", pairs as u64)
    }

    /// Sets the number of cuts in the bundle, from 8 to 4096. The default grows with the
    /// dimension, up to 256.
    pub fn set_bundle_size(&mut self, cuts: usize) -> Result<()> {
        self.set("bundle_size", cuts as u64)
    }

    /// Sets the most threads that a ready-made objective may use, the caller's included. The
    /// result does not depend on it. Default 1.
    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.set("threads", threads as u64)
    }
}
