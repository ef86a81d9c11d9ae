//! The method of multipliers, for an objective with terms. In each round Algorithm 1 minimises the
//! augmented Lagrangian, and the multipliers then become the weights at the point reached.

mod scales;

use super::algorithm;
use super::ball::Ball;
use super::outcome::{Flow, Reason, Stop, reason_of};
use super::run::Run;
use super::step::interface::BallStep;
use super::weak_variables::rebalance_over;
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::abilities::Existence;
use crate::objective::term_state::TermFigures;
use crate::objective::terms::sum::{TermSum, parts};
use scales::Scales;

/// Far more than the rounds that cross the range of doubles.
const MOST_ROUNDS: usize = 10_000;

/// The penalties grow by this factor after a round that leaves more than `SLOW` of the last one's
/// change in the multipliers.
const GROWTH: f64 = 2.0;
const SLOW: f64 = 0.8;

/// A round that travels this many lengths is cut short, since its penalties no longer fit.
const LONGEST_ROUND: f64 = 10.0;

/// A run has stalled after this many rounds that came no nearer to the accuracy. A round that itself
/// stalled counts `STALLED_ROUND` times.
const PATIENCE: u32 = 40;
const STALLED_ROUND: u32 = 10;
const NEW_RECORD: f64 = 0.9;

/// The looser test for a run that has stalled allows this many times the accuracy.
const LOOSENING: f64 = 100.0;

/// Constraints are infeasible once it is proved that no point within this many lengths meets them.
const EXCLUDED_LENGTHS: f64 = 1e5;

pub(super) struct Rounds {
    scales: Scales,
    /// The penalties over those that match the problem's own scale.
    growth: f64,
    /// The last round's change in the multipliers, as a distance.
    last_change: f64,
    /// The multipliers belong to an earlier run, which is being resumed.
    is_under_way: bool,
    /// The caller has given the multipliers for the next solve.
    pub has_multipliers: bool,
}

impl Rounds {
    pub(super) fn new(space: &Space) -> Result<Self> {
        Ok(Self {
            scales: Scales::new(space)?,
            growth: 1.0,
            last_change: 0.0,
            is_under_way: false,
            has_multipliers: false,
        })
    }

    pub(super) fn reset(&mut self) {
        self.is_under_way = false;
    }

    /// Prepares for the first evaluation of a run, at its trial point.
    pub(super) fn prepare(&mut self, run: &mut Run, terms: &TermSum) -> Result<()> {
        let state = parts(run.work)?.1;
        if !std::mem::take(&mut self.has_multipliers) && !self.is_under_way {
            state.multipliers.fill(0.0);
        }
        terms.project(&mut state.multipliers, |_| true);
        if !self.is_under_way {
            self.growth = 1.0;
            self.scales.start_at(&run.trial.point);
            state.norms.fill(1.0);
            (state.is_augmented, state.has_linear_cost, state.accuracy) = Default::default();
        }
        terms.require_finite(run.work, &run.trial.point, run.step)
    }

    pub(super) fn minimise(
        &mut self,
        run: &mut Run,
        terms: &TermSum,
        ball: &mut Ball,
        step: &mut dyn BallStep,
    ) -> Flow<Reason> {
        run.report(ball.figures())?;
        self.is_under_way = true;
        self.scales.measure(run, terms)?;
        let reason = reason_of(self.run_rounds(run, terms, ball, step))?;
        // A run that has met its criterion is converged, whatever limit then ends it.
        let is_met =
            reason.is_limit() && !self.scales.are_stale(run)? && self.judge(run, terms)?.1 <= 1.0;
        let reason = if is_met { Reason::Converged } else { reason };
        if reason.stop() == Stop::Converged {
            return Ok(confirm_existence(run, terms)?.unwrap_or(reason));
        }
        Ok(reason)
    }

    fn run_rounds(
        &mut self,
        run: &mut Run,
        terms: &TermSum,
        ball: &mut Ball,
        step: &mut dyn BallStep,
    ) -> Flow<Reason> {
        parts(run.work)?.1.round_residual = f64::INFINITY;
        let first = self.judge(run, terms)?.0;
        let (mut record, mut idle) = (f64::INFINITY, 0);
        self.last_change = f64::INFINITY;
        for _ in 0..MOST_ROUNDS {
            let ending = self.round(run, ball, step)?;
            if let Some(reason) = ending.filter(|&reason| reason != Reason::Converged)
                && reason.stop() != Stop::PrecisionLimit
            {
                return Ok(reason);
            }
            let variation = self.scales.variation(first.value, run.current.claim().value);
            rebalance_over(run, self.scales.length, variation)?;
            let are_stale = self.scales.are_stale(run)?;
            if are_stale {
                self.scales.measure(run, terms)?;
            }
            let (figures, shortfall) = self.judge(run, terms)?;
            if shortfall <= 1.0 && figures.is_polished {
                return Ok(Reason::Converged);
            }
            let Some(ending) = ending else { continue };
            let reach = EXCLUDED_LENGTHS * self.scales.length.max(first.infeasibility);
            if !figures.is_feasible && self.growth > 1.0 && excluded_distance(run, terms)? > reach {
                return Ok(Reason::Infeasible);
            }
            // Once the criterion is met, only the violation is left to fall.
            let merit = if shortfall <= 1.0 {
                figures.infeasibility / parts(run.work)?.1.accuracy.infeasibility
            } else {
                shortfall
            };
            idle += if ending == Reason::Converged { 1 } else { STALLED_ROUND };
            if merit < NEW_RECORD * record {
                (record, idle) = (merit, 0);
            }
            // No multiplier will push a feasible point back from the edge of the domain.
            if idle >= PATIENCE || ending == Reason::DomainEdge && figures.force_change == 0.0 {
                return Ok(match ending {
                    _ if shortfall <= 1.0 => Reason::Converged,
                    _ if shortfall <= LOOSENING && run.options.tolerance.is_none() => {
                        Reason::ConvergedLoosely
                    }
                    Reason::DomainEdge => Reason::UndefinedOutside,
                    _ if !figures.is_feasible => Reason::StillViolated,
                    Reason::Converged => Reason::Rounding,
                    cause => cause,
                });
            }
            self.update(run, &figures, are_stale)?;
        }
        Ok(Reason::IterationLimit)
    }

    /// Sets the multipliers, the penalties' growth and the tolerance for the next round.
    fn update(&mut self, run: &mut Run, figures: &TermFigures, are_stale: bool) -> Result<()> {
        let state = parts(run.work)?.1;
        let change = figures.force_change / (self.growth * self.scales.stiffness());
        if !are_stale && !figures.meets(&state.accuracy) && change > SLOW * self.last_change {
            self.growth *= GROWTH;
        }
        self.last_change = change;
        state.multipliers.copy_from_slice(&state.current.weights);
        // The rounds get no looser, except while the run is still finding the problem's scale.
        state.round_residual = match are_stale && self.growth == 1.0 {
            true => f64::INFINITY,
            false => state.round_residual.min(run.current.evaluation.tolerance.residual),
        };
        Ok(())
    }

    /// Minimises under the present multipliers. It gives no reason if it was cut short.
    fn round(
        &self,
        run: &mut Run,
        ball: &mut Ball,
        step: &mut dyn BallStep,
    ) -> Flow<Option<Reason>> {
        let (state, stiffness) = (parts(run.work)?.1, self.growth * self.scales.stiffness());
        state
            .penalties
            .iter_mut()
            .zip(&state.norms)
            .for_each(|(rho, norm)| *rho = stiffness / norm / norm);
        state.is_augmented = true;
        if !run.begin_again()? {
            return Ok(Some(Reason::Rounding));
        }
        step.resume();
        // The iteration limit bounds the loop.
        while run.path.travelled()
            <= LONGEST_ROUND * self.scales.length * run.evaluator.scaling.range()
            && run.evaluator.scaling.revision == self.scales.revision
        {
            if let Some(reason) = algorithm::advance(run, ball, step)? {
                return Ok(Some(reason));
            }
        }
        Ok(None)
    }

    /// Sets the accuracy at the current point. Returns the figures there, and the largest factor by
    /// which one misses it.
    fn judge(&self, run: &mut Run, terms: &TermSum) -> Result<(TermFigures, f64)> {
        let value = run.current.claim().value;
        let wanted = self.scales.accuracy(run, value)?;
        let (state, certificate) = (parts(run.work)?.1, run.current.certificate);
        state.accuracy = wanted;
        let figures = TermFigures { value, ..terms.figures(state, true, 0.0) };
        let residual = if run.options.tolerance.is_some() {
            certificate.residual
        } else {
            certificate.balanced
        };
        let pairs = [
            (residual, wanted.residual),
            (figures.slackness, wanted.slackness),
            (figures.violation, wanted.violation),
            (figures.infeasibility, wanted.infeasibility),
        ];
        let over = |(figure, bound): (f64, f64)| figure / bound.max(f64::MIN_POSITIVE);
        let worst = |most: f64, x: f64| if x.is_nan() { f64::INFINITY } else { most.max(x) };
        Ok((figures, pairs.map(over).into_iter().fold(0.0, worst)))
    }
}

/// The distance within which no point is feasible, by the constraints' weights less their multipliers.
/// At a feasible point the sum of the values times those is not positive, and that sum is convex.
fn excluded_distance(run: &mut Run, terms: &TermSum) -> Result<f64> {
    let state = parts(run.work)?.1;
    vector::set_sum(&mut state.last.weights, &state.current.weights, -1.0, &state.multipliers);
    terms.project(&mut state.last.weights, |set| set.is_constraint());
    let height = vector::dot(&state.last.weights, &state.current.values);
    run.step.fill(0.0);
    terms.add_gradient(run.work, &run.current.point, run.step, |_| true)?;
    Ok(height / scales::norm_of_step(run)?)
}

/// Where no term is active, a scatter estimate's gradient may be small only because it does not exist.
fn confirm_existence(run: &mut Run, terms: &TermSum) -> Result<Option<Reason>> {
    let is_free = parts(run.work)?.1.current.weights.iter().all(|&w| w == 0.0);
    let Some(smooth) = terms.smooth.as_ref().filter(|_| is_free) else { return Ok(None) };
    let function = smooth.function()?;
    let Some(test) = function.abilities().existence else { return Ok(None) };
    let existence = test.existence(run.work, &run.current.point, run.step)?;
    Ok((existence != Existence::Assumed).then_some(Reason::NoMinimiser))
}
