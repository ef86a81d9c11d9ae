//! The series of rounds that seeks the optimum.

use super::Search;
use super::feasibility::Feasibility;
use super::penalties::{grow_all, keep_stiffness, soften};
use super::round::RoundEnd;
use crate::error::Result;
use crate::linalg::vector;
use crate::objective::term_state::Weighting;
use crate::objective::terms::lagrangian::SLACKNESS;
use crate::objective::terms::sum::parts;
use crate::solver::flow::Flow;
use crate::solver::stop::Reason;
use crate::solver::stopping::constrained::{LOOSENING, Shortfalls};

/// Far more than the rounds that cross the range of doubles.
const MOST_ROUNDS: usize = 10_000;

/// Enough rounds that are cut short to reach the edge of any manifold.
const MOST_FAR_ROUNDS: u32 = 100;

/// The first survey is made once the residual and the change in the forces are this share of the forces.
const FIRST_GOAL: f64 = 3e-6;

/// Terms that are within this share of their bounds count as accurate, until a survey shows otherwise.
const FIRST_ACCURACY: f64 = 0.8;

/// After a survey, the goal falls by the shortfall, but to between these shares.
const NEXT_GOAL: [f64; 2] = [1e-2, 0.3];

/// The penalties grow by the second after a round that leaves over the first share of the last one's
/// defects. The dense step minds stiff penalties far less than the quasi-Newton one.
const MILD_GROWTH: [f64; 2] = [0.8, 2.0];
const FAST_GROWTH: [f64; 2] = [0.2, 10.0];

/// A round ends once its residual is a share of the change that it makes to the terms' forces. That share
/// starts at the first, and falls to the second.
const CHANGE_SHARES: [f64; 2] = [0.55, 0.15];

/// Whenever all the penalties grow, it and the loosest residual fall by this factor.
const TIGHTENING: f64 = 0.7;

/// A run has stalled after this many rounds that set no record, with the quasi-Newton and with the dense
/// step. A round that itself stalled counts for a quarter of them.
const PATIENCE: [u32; 2] = [40, 20];
const NEW_RECORD: f64 = 0.9;

/// The surveys that seek a balance in every variable before negligible ones are excused, and those that
/// seek the absolute tolerance once the verdict is proved.
const STRICT_SURVEYS: u32 = 3;
const POLISHING_SURVEYS: u32 = 3;

/// The multipliers of a matrix or a cone shrink with the forces, once those have fallen to this share.
const STALE_FORCE: f64 = 0.5;

/// What the rounds so far have shown.
struct Course {
    /// The residual and the change in the forces at which the next survey is due. NaN before the first.
    goal: f64,
    /// The share of the default bounds that the terms must meet for a survey.
    accuracy: f64,
    change_share: f64,
    /// The rounds get no looser than this.
    loosest: f64,
    /// The last round's defects, as a distance.
    defects: f64,
    /// The least such distance or residual, and the least shortfall.
    records: [f64; 2],
    idle: u32,
    surveys: u32,
    proofs: u32,
    has_sought_feasibility: bool,
    /// The last survey found the constraints met, but the model still promised more.
    is_short_of_promise: bool,
}

impl Course {
    fn new() -> Self {
        Self {
            goal: f64::NAN,
            accuracy: FIRST_ACCURACY,
            change_share: CHANGE_SHARES[0],
            loosest: f64::INFINITY,
            defects: f64::INFINITY,
            records: [f64::INFINITY; 2],
            idle: 0,
            surveys: 0,
            proofs: 0,
            has_sought_feasibility: false,
            is_short_of_promise: false,
        }
    }

    fn note(&mut self, record: usize, figure: f64) {
        if figure < NEW_RECORD * self.records[record] {
            (self.records[record], self.idle) = (figure, 0);
        }
    }
}

impl Search<'_, '_, '_> {
    /// The problem's forces, with those of the present weights.
    fn force(&mut self) -> Result<f64> {
        let state = parts(self.at.run.work)?.1;
        let weights = self.at.terms.penalised().flat_map(|term| term.range.clone());
        let own = vector::norm_of(weights.map(|i| state.current.weights[i] * state.norm(i)));
        Ok(self.penalties.force.max(own))
    }

    fn goal(&mut self, course: &Course) -> Result<f64> {
        Ok(if course.goal.is_nan() { FIRST_GOAL * self.force()? } else { course.goal })
    }

    /// The larger of the residual and the change in the forces.
    fn level(&mut self) -> Result<f64> {
        Ok(self
            .at
            .run
            .current
            .certificate
            .balanced
            .max(parts(self.at.run.work)?.1.current.force_change))
    }

    /// Matrices are tested beside the start, since a wrong formula is often symmetric at the identity or at zero.
    fn require_hermitian(&mut self) -> Result<()> {
        let mut hosted = self.at.terms.penalised().filter(|term| term.host().is_some());
        if hosted.any(|term| term.set.matrices().is_some()) {
            self.penalties.spread_length(&mut self.at);
            self.at.directions.draw(self.at.run, self.at.terms, 1.0)?;
            if self.at.run.place_trial()? {
                self.at.run.evaluator.counts.constraint_evaluations += 1;
                self.at.terms.require_hermitian(self.at.run.work, &self.at.run.trial.point)?;
            }
        }
        Ok(())
    }

    pub(super) fn find_optimum(&mut self) -> Flow<Reason> {
        self.at.run.report(self.ball.figures())?;
        self.marks.round_start.copy_from_slice(&self.at.run.current.point);
        self.penalties.measure(&mut self.at, !self.knowledge.is_under_way)?;
        let mut course = Course::new();
        if !std::mem::replace(&mut self.knowledge.is_under_way, true) {
            self.require_hermitian()?;
            self.knowledge.first_value = self.at.run.current.claim().value;
            // A start that is already the answer needs no model.
            let is_near =
                self.at.reweigh(Weighting::Augmented)? && self.level()? <= self.goal(&course)?;
            if is_near && let Some(reason) = self.review(&mut course, RoundEnd::Solved)? {
                return Ok(reason);
            }
            self.choose_step(true)?;
            self.knowledge.first_length = self.penalties.length.max(self.penalties.farthest);
        }
        for _ in 0..MOST_ROUNDS {
            let is_settled =
                course.surveys > 0 && parts(self.at.run.work)?.1.current.force_change == 0.0;
            let least = if is_settled { 1.0 } else { NEXT_GOAL[1] } * self.goal(&course)?;
            let is_relative = self.at.dense.is_none() && self.at.run.options.tolerance.is_none();
            parts(self.at.run.work)?.1.demands.accuracy =
                if is_relative { course.accuracy } else { 0.0 };
            parts(self.at.run.work)?.1.demands.change_share = course.change_share;
            let end = self.round([least, course.loosest])?;
            if let Some(reason) = self.after_round(&mut course, end)? {
                return Ok(reason);
            }
        }
        Ok(Reason::IterationLimit)
    }

    /// Gives a verdict, or else prepares the next round.
    fn after_round(&mut self, course: &mut Course, end: RoundEnd) -> Flow<Option<Reason>> {
        if end == RoundEnd::Slow {
            self.test_for_kink()?;
            if self.choose_step(false)? {
                *course = Course {
                    has_sought_feasibility: course.has_sought_feasibility,
                    ..Course::new()
                };
            }
            return Ok(None);
        }
        let patience = PATIENCE[usize::from(self.at.dense.is_some())];
        course.idle += if let RoundEnd::Stalled(_) = end {
            patience / 4
        } else {
            u32::from(end == RoundEnd::Solved)
        };
        let is_at_edge = end != RoundEnd::Solved && self.is_at_edge()?;
        if let Some(reason) = if is_at_edge { self.test_edge()? } else { self.test_ray(end)? } {
            return Ok(Some(reason));
        }
        if let RoundEnd::Far(_) = end {
            return self.after_far_round(course);
        }
        let was_dense = self.at.dense.is_some();
        if let Some(reason) = self.review(course, end)? {
            return Ok(Some(reason));
        }
        if self.at.dense.is_some() != was_dense {
            return Ok(None);
        } else if let RoundEnd::Stalled(_) = end {
            self.test_for_kink()?;
        }
        let defects = self.defects()?;
        let residual = self.at.run.current.certificate.balanced / self.penalties.force;
        course.note(0, residual.max(defects / self.penalties.length));
        let [slow, factor] = if was_dense { FAST_GROWTH } else { MILD_GROWTH };
        let is_slow = defects > slow * std::mem::replace(&mut course.defects, defects);
        let is_blocked = end == RoundEnd::Stalled(Reason::DomainEdge) && defects == 0.0;
        let has_stalled = course.idle >= patience || is_blocked;
        let is_in_doubt =
            !self.knowledge.has_feasible_point && !self.at.run.current.claim().is_feasible;
        if is_in_doubt
            && !course.has_sought_feasibility
            && (has_stalled || is_slow && self.suspects_conflict()?)
        {
            let is_infeasible = self.seek_feasibility(1.0)? == Feasibility::Refuted;
            *course = Course { has_sought_feasibility: true, ..Course::new() };
            return Ok(is_infeasible.then_some(Reason::Infeasible));
        }
        if has_stalled {
            return self.after_stall(course, end);
        }
        let (is_stale, goal) = (self.penalties.are_stale(&mut self.at)?, self.goal(course)?);
        if was_dense {
            self.survey.begin(&mut self.at)?;
        }
        let state = parts(self.at.run.work)?.1;
        let is_first_growth = state.growths.iter().all(|&growth| growth == 1.0);
        course.loosest = course.loosest.min(self.at.run.current.evaluation.tolerance.residual);
        let is_met = defects <= FIRST_GOAL * self.penalties.length;
        if is_met
            && (end == RoundEnd::Stalled(Reason::StepLimit)
                || end != RoundEnd::Solved && course.is_short_of_promise)
        {
            soften(state);
        } else if was_dense {
            self.penalties.grow_each(self.at.terms, state, FAST_GROWTH, is_slow);
        } else if is_slow && !is_stale && state.current.force_change > goal {
            grow_all(state, factor);
            // Otherwise loose rounds and growing penalties can chase each other for ever.
            course.loosest *= TIGHTENING;
            course.change_share = (course.change_share * TIGHTENING).max(CHANGE_SHARES[1]);
        }
        state.multipliers.copy_from_slice(&state.current.weights);
        if is_stale {
            // The rounds may get looser while the run is still finding the problem's scale.
            course.loosest = if is_first_growth { f64::INFINITY } else { course.loosest };
            self.measure_again(course)?;
        }
        Ok(None)
    }

    /// A force in new units cannot be compared with those before.
    fn measure_again(&mut self, course: &mut Course) -> Flow {
        let (revision, length) = (self.at.run.evaluator.scaling.revision, self.penalties.length);
        let force = self.penalties.force;
        self.penalties.measure(&mut self.at, false)?;
        let (fall, state) = (self.penalties.force / force, parts(self.at.run.work)?.1);
        if fall < STALE_FORCE {
            // Otherwise they would take long to fade under the new penalties, and meanwhile pull against each other.
            for term in self.at.terms.conic() {
                vector::scale(&mut state.multipliers[term.range.clone()], fall);
            }
        }
        // Otherwise weak penalties would let the run go farther, and a longer way would weaken them again.
        if self.at.dense.is_some() && !self.at.run.current.claim().is_feasible {
            keep_stiffness(parts(self.at.run.work)?.1, self.penalties.length / length);
        }
        if self.at.run.evaluator.scaling.revision != revision {
            (course.goal, course.loosest, course.defects) =
                (f64::NAN, f64::INFINITY, f64::INFINITY);
        }
        Ok(())
    }

    /// A round that runs away from the constraints shows only that its penalties were too weak.
    fn after_far_round(&mut self, course: &mut Course) -> Flow<Option<Reason>> {
        let state = parts(self.at.run.work)?.1;
        if state.current.force_change > self.penalties.force.max(self.first_force_change)
            && self.knowledge.far_rounds > 0
        {
            grow_all(state, 4.0);
        }
        (course.goal, course.loosest) = (f64::NAN, f64::INFINITY);
        self.measure_again(course)?;
        self.knowledge.far_rounds += 1;
        Ok((self.knowledge.far_rounds > MOST_FAR_ROUNDS).then_some(Reason::RunsAway))
    }

    /// Surveys the point if that is due, and gives the verdict if it is proved.
    fn review(&mut self, course: &mut Course, end: RoundEnd) -> Flow<Option<Reason>> {
        let (level, is_free) = (self.level()?, self.at.run.options.tolerance.is_some());
        let is_due = level <= self.goal(course)? || end != RoundEnd::Solved;
        if !(is_due || is_free) {
            return Ok(None);
        }
        // The gap is known without probes, and may show that the first survey would fail.
        let claim = self.at.run.current.claim();
        let gap = claim.error / (SLACKNESS * claim.value.abs());
        if gap > 1.0
            && course.goal.is_nan()
            && !is_free
            && self.at.dense.is_none()
            && end == RoundEnd::Solved
            && level > 0.0
        {
            course.goal = level * (0.5 / gap).clamp(NEXT_GOAL[0], NEXT_GOAL[1]);
            return Ok(None);
        }
        let force = self.force()?;
        let found = self.examine(force, course.surveys >= STRICT_SURVEYS, 1.0)?;
        course.note(1, found.worst());
        self.knowledge.has_feasible_point |= found.rows <= 1.0;
        course.is_short_of_promise = found.rows <= 1.0 && found.promise > 1.0;
        if is_due {
            course.surveys += 1;
            let inaccuracy = found.value.max(found.rows);
            course.accuracy *= if inaccuracy > 1.0 { NEXT_GOAL[1] / inaccuracy } else { 1.0 };
            let share = if found.is_proof() { 0.03 } else { 0.5 / found.worst() };
            course.goal = level * share.clamp(NEXT_GOAL[0], NEXT_GOAL[1]);
        }
        if !found.is_proof() {
            return Ok(None);
        }
        if !is_free && self.confirm_by_model()? {
            *course = Course::new();
            return Ok(None);
        }
        (self.proved_after, course.proofs) = (Some(self.at.run.moves), course.proofs + 1);
        course.accuracy *= f64::from(found.is_polished);
        let is_finished =
            found.is_polished || course.proofs > POLISHING_SURVEYS || end != RoundEnd::Solved;
        Ok(is_finished.then_some(Reason::Converged))
    }

    /// The verdict on a run that can get no further, unless the dense step is yet to be tried.
    fn after_stall(&mut self, course: &mut Course, end: RoundEnd) -> Flow<Option<Reason>> {
        if end != RoundEnd::Stalled(Reason::DomainEdge) && self.turn_to_dense()? {
            *course =
                Course { has_sought_feasibility: course.has_sought_feasibility, ..Course::new() };
            return Ok(None);
        }
        let is_strict = self.at.run.options.tolerance.is_some() || self.has_gone_far();
        let (force, allowance) = (self.force()?, if is_strict { 1.0 } else { LOOSENING });
        let found = self.examine(force, true, allowance)?;
        Ok(Some(match end {
            _ if found.is_proof() => Reason::Converged,
            _ if found.is_within(allowance) => Reason::ConvergedLoosely,
            RoundEnd::Stalled(Reason::DomainEdge) => Reason::UndefinedOutside,
            RoundEnd::Stalled(Reason::Unbounded | Reason::OutOfRange) => Reason::RunsAway,
            _ if self.has_gone_far() => Reason::RunsAway,
            _ if found.rows > 1.0 && !self.knowledge.has_feasible_point => Reason::StillViolated,
            _ if Shortfalls { promise: 0.0, ..found }.is_within(allowance) => {
                Reason::IllConditioned
            }
            RoundEnd::Stalled(Reason::Mismatch) => Reason::Mismatch,
            _ => Reason::Unbalanced,
        }))
    }
}
