//! The choice between the quasi-Newton step and the dense one.
//!
//! The first is quicker where it works. So a run turns to the second once the first has cost about as
//! much as the second would. Costs are counted in evaluations, and never timed, so runs repeat exactly.

use super::Search;
use super::penalties::soften;
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::objective::terms::sum::parts;
use crate::solver::flow::Flow;
use crate::solver::step::dense::Shape;

/// With constraints or kinks, the quasi-Newton step takes at least about this many evaluations. It takes the
/// second if nothing has curvature.
const LEAST_EVALUATIONS: [f64; 2] = [100.0, 1e4];

/// And it takes this many if the variables' units are uneven.
const UNEVEN_EVALUATIONS: f64 = 2e3;

/// Far from the answer a smooth function can look like a kink, along which the dense step crawls. So if it was
/// chosen at once, and has taken this many times its expected cost and at least so many evaluations, the
/// quasi-Newton step gets a turn.
const FIRST_TURN: [f64; 2] = [3.0, 300.0];
const SECOND_TURN: u64 = 1000;

/// Up to this many variables its arithmetic is brief, and counts for at most one evaluation each.
const QUICK_ORDER: f64 = 500.0;

/// A host's manifold makes the dense step this many times dearer.
const HOST_GEOMETRY: f64 = 4.0;

/// A verdict is confirmed by the dense model if that adds at most this share to the cost so far, or the
/// second if the curvatures that the run has met span more than `ILL_CONDITIONED`.
const CONFIRMATION: [f64; 2] = [0.25, 4.0];
const ILL_CONDITIONED: f64 = 1e5;

/// Without a dense step, the units of the variables are reconsidered after this many evaluations, and again
/// whenever the count has doubled.
const SLOW_RUN: u64 = 150;

/// A variable is weak below this share of the typical strength. The units are then changed until none is below the second.
const WEAK: [f64; 2] = [3e-3, 3e-2];
const RESCALINGS: usize = 8;

/// The most favourable shape, which is assumed until probes have shown the true one.
const SIMPLEST: Shape =
    Shape { has_affine_values: true, has_quadratic_cost: true, has_linear_cost: false };

impl Search<'_, '_, '_> {
    /// The evaluations so far, but for those that only looked for a kink.
    pub(super) fn spent(&self) -> u64 {
        self.at.run.evaluator.counts.value_evaluations - self.knowledge.kink_evaluations
    }

    /// That of a whole solve by the dense step.
    fn dense_cost(&self) -> f64 {
        let Some(dense) = &self.spare else { return f64::INFINITY };
        let has_linear_cost = self.at.terms.row_count() > 0 && !self.penalties.has_curvature;
        let (calls, nanoseconds) =
            dense.cost(self.knowledge.shape.unwrap_or(Shape { has_linear_cost, ..SIMPLEST }));
        let facts = &self.at.run.work.space.facts;
        let (n, rows) = (facts.coordinate_len as f64, self.at.terms.row_count() as f64);
        let evaluation = 15_000.0 + 0.2 * rows * n + 60.0 * n + 10.0 * rows;
        (calls + (nanoseconds / evaluation).min(n * (n / QUICK_ORDER).powi(3).max(1.0)))
            * if facts.hosted { HOST_GEOMETRY } else { 1.0 }
    }

    fn find_shape(&mut self) -> Flow<Shape> {
        self.penalties.spread_length(&mut self.at);
        let shape =
            Shape::find(self.at.run, self.at.terms, self.at.directions, &mut self.marks.direction)?;
        Ok(*self.knowledge.shape.insert(shape))
    }

    /// Whether the dense step costs at most what is `allowed` for the problem's shape.
    fn can_afford(&mut self, allowed: impl Fn(Shape) -> f64) -> Flow<bool> {
        let hope = Shape { has_linear_cost: !self.penalties.has_curvature, ..SIMPLEST };
        if self.knowledge.shape.is_none() && self.dense_cost() <= allowed(hope) {
            self.find_shape()?;
        }
        Ok(self.knowledge.shape.is_some_and(|shape| self.dense_cost() <= allowed(shape)))
    }

    /// Chooses the step at the start, or after a slow round. True if it or its units have changed.
    pub(super) fn choose_step(&mut self, is_first: bool) -> Flow<bool> {
        if let Some(dense) = &self.at.dense {
            if dense.is_exact() {
                self.knowledge.patience = 2 * self.spent();
                return Ok(false);
            }
            (self.spare, self.knowledge.uses_dense) = (self.at.dense.take(), false);
            self.knowledge.patience = self.spent() + (2 * self.spent()).max(SECOND_TURN);
            self.quasi_newton.reset();
            soften(parts(self.at.run.work)?.1);
            return Ok(true);
        }
        let (spent, has_rows) = (self.spent() as f64, self.at.terms.row_count() > 0);
        let has_hessian = self.at.terms.has_hosted_hessian();
        let allowed = |shape: Shape| match shape.has_affine_values && shape.has_linear_cost {
            _ if !has_rows && !has_hessian => spent,
            is_linear => spent.max(LEAST_EVALUATIONS[usize::from(is_linear && has_rows)]),
        };
        if self.can_afford(allowed)? {
            return self.begin_dense(is_first);
        }
        let is_slow = self.spent() >= SLOW_RUN && self.spare.is_none();
        let is_uneven = (is_slow || is_first && has_rows) && self.has_weak_variable(is_first)?;
        if is_uneven && self.can_afford(|_| UNEVEN_EVALUATIONS)? {
            return self.begin_dense(is_first);
        }
        let doubled = SLOW_RUN.max(2 * self.spent());
        self.knowledge.patience =
            doubled.min((self.dense_cost().ceil() as u64).max(self.spent() + 1));
        if is_uneven {
            self.rescale(is_first)?;
        }
        Ok(is_uneven)
    }

    /// Turns to the dense step, if there is one that is not yet in use.
    pub(super) fn turn_to_dense(&mut self) -> Flow<bool> {
        self.begin_dense(false)
    }

    /// The same for a run that seems finished. A small residual is not enough on an ill-conditioned cost.
    pub(super) fn confirm_by_model(&mut self) -> Flow<bool> {
        let is_suspect = self.quasi_newton.condition(self.at.run) > ILL_CONDITIONED;
        let allowed = CONFIRMATION[usize::from(is_suspect)] * self.spent() as f64;
        Ok(self.can_afford(|_| allowed)? && self.turn_to_dense()?)
    }

    fn begin_dense(&mut self, is_first: bool) -> Flow<bool> {
        if self.spare.is_none() {
            return Ok(false);
        }
        let shape = self.knowledge.shape.map_or_else(|| self.find_shape(), Ok)?;
        let turn = (FIRST_TURN[0] * self.dense_cost()).max(FIRST_TURN[1]);
        self.knowledge.patience = if is_first { turn as u64 } else { u64::MAX };
        (self.at.dense, self.knowledge.uses_dense) = (self.spare.take(), true);
        self.at.dense.iter_mut().for_each(|dense| dense.start(shape));
        if !shape.has_affine_values {
            soften(parts(self.at.run.work)?.1);
        }
        // In the old units, probes may have missed the variables that bend.
        let shape = if self.balance(is_first)? { self.find_shape()? } else { shape };
        if self.at.dense.as_deref_mut().is_some_and(|dense| dense.take_shape(shape)) {
            self.balance(is_first)?;
        }
        Ok(true)
    }

    /// Takes the units that the dense step finds, and penalties to match. True if they are new.
    fn balance(&mut self, is_first: bool) -> Flow<bool> {
        let revision = self.at.run.evaluator.scaling.revision;
        if let Some(dense) = self.at.dense.as_deref_mut() {
            dense.balance(self.at.run, self.penalties.length)?;
        }
        let are_new = self.at.run.evaluator.scaling.revision != revision;
        match are_new {
            true => self.take_new_units(is_first)?,
            false => self.penalties.measure(&mut self.at, is_first)?,
        }
        Ok(are_new)
    }

    fn take_new_units(&mut self, is_first: bool) -> Flow {
        let length = self.penalties.length;
        self.penalties.forget_lengths();
        self.penalties.measure(&mut self.at, is_first)?;
        self.knowledge.first_length *= self.penalties.length / length;
        self.knowledge.ray_length = 0.0;
        Ok(())
    }

    fn typical_strength(&self) -> f64 {
        vector::norm(&self.marks.direction) / (self.marks.direction.len() as f64).sqrt()
    }

    /// Whether a Cartesian variable's strength is below this share of the typical one.
    fn any_below(&self, share: f64) -> bool {
        let (strengths, factors) =
            (&self.marks.direction, self.at.terms.factors.with(Units::Cartesian));
        let least = share * self.typical_strength();
        factors
            .flat_map(|factor| &strengths[factor.vector.clone()])
            .any(|&strength| strength > 0.0 && strength < least)
    }

    /// Whether one is weak in the cost's slope, in its curvature and in every row.
    fn has_weak_variable(&mut self, is_first: bool) -> Flow<bool> {
        if self.at.run.work.space.facts.hosted || !self.at.terms.factors.has(Units::Cartesian) {
            return Ok(false);
        }
        self.penalties.find_strengths(&mut self.at, &mut self.marks.direction)?;
        // At the start, the cost is evaluated only if the slopes give cause.
        if is_first && !self.any_below(WEAK[0]) {
            return Ok(false);
        }
        self.penalties.add_curvature_strengths(&mut self.at, &mut self.marks.direction)?;
        Ok(self.any_below(WEAK[0]))
    }

    /// Ruiz's method by probes, for the quasi-Newton step: it lengthens the units of each weak variable by
    /// the root of its weakness.
    fn rescale(&mut self, is_first: bool) -> Flow {
        for _ in 0..RESCALINGS {
            self.penalties.find_strengths(&mut self.at, &mut self.marks.direction)?;
            self.penalties.add_curvature_strengths(&mut self.at, &mut self.marks.direction)?;
            if !self.any_below(WEAK[1]) {
                break;
            }
            let typical = self.typical_strength();
            let (strengths, scaling) =
                (&mut self.marks.direction, &mut *self.at.run.evaluator.scaling);
            for factor in self.at.terms.factors.iter() {
                for j in factor.vector.clone() {
                    let is_weak = factor.units == Units::Cartesian
                        && strengths[j] > 0.0
                        && strengths[j] < WEAK[1] * typical;
                    strengths[j] = scaling.factor(j)
                        * if is_weak { (typical / strengths[j]).sqrt() } else { 1.0 };
                }
            }
            scaling.impose(|j| strengths[j]);
            self.take_new_units(is_first)?;
        }
        Ok(())
    }
}
