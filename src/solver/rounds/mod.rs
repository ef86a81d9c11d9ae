//! The method of multipliers, for an objective with terms. In each round Algorithm 1 minimises the
//! augmented Lagrangian within the bounds, and the multipliers then become the weights at the point reached.

mod choice;
mod edge;
mod feasibility;
mod kinks;
mod optimum;
mod penalties;
mod problem;
mod ray;
mod round;
mod survey;
mod zeros;

use super::ball::Ball;
use super::flow::reason_of;
use super::remark::Remark;
use super::run::Run;
use super::step::dense::{DenseStep, Shape};
use super::step::interface::BallStep;
use super::stop::{Reason, Stop};
use super::term_probes::Directions;
use crate::error::{Result, in_range};
use crate::manifold::geometry::Facts;
use crate::manifold::space::Space;
use crate::objective::abilities::Existence;
use crate::objective::term_state::{Aim, Demands, Weighting};
use crate::objective::terms::sum::{TermSum, parts};
use penalties::Penalties;
use problem::Problem;
use std::sync::Arc;
use survey::Survey;

/// What a solve has learnt, which a resumed run keeps.
#[derive(Default)]
struct Knowledge {
    is_under_way: bool,
    uses_dense: bool,
    shape: Option<Shape>,
    has_feasible_point: bool,
    /// The rounds that were cut short for their length, and the tests at the edge that proved nothing.
    far_rounds: u32,
    edge_tests: u32,
    /// The problem's length and value at the start.
    first_length: f64,
    first_value: f64,
    /// Its length when a ray was last tried.
    ray_length: f64,
    /// The evaluations after which the step is reconsidered.
    patience: u64,
    kink: kinks::KinkFound,
    kink_evaluations: u64,
}

/// Points that a run returns to, or measures from.
struct Marks {
    start: Vec<f64>,
    round_start: Vec<f64>,
    ray_start: Vec<f64>,
    saved: Vec<f64>,
    direction: Vec<f64>,
}

pub(super) struct Rounds {
    terms: Arc<TermSum>,
    penalties: Penalties,
    survey: Survey,
    directions: Directions,
    dense: Option<DenseStep>,
    marks: Marks,
    knowledge: Knowledge,
    largest_host_size: f64,
    /// The caller has given the multipliers for the next solve.
    pub has_multipliers: bool,
}

/// One call in progress. Its methods lie in the files of this folder, by job.
struct Search<'p, 'a, 'h> {
    at: Problem<'p, 'a, 'h>,
    penalties: &'p mut Penalties,
    survey: &'p mut Survey,
    marks: &'p mut Marks,
    knowledge: &'p mut Knowledge,
    ball: &'p mut Ball,
    quasi_newton: &'p mut dyn BallStep,
    /// The dense step, while it is not in use.
    spare: Option<&'p mut DenseStep>,
    /// How many lengths the next round may travel.
    reach: f64,
    /// The change in the forces at the start of the last round.
    first_force_change: f64,
    /// The moves that the run had made when its point was last proved optimal.
    proved_after: Option<u64>,
}

impl Rounds {
    /// Its size in doubles, apart from a few vectors.
    pub(super) fn len(facts: &Facts, terms: &TermSum) -> usize {
        DenseStep::len(facts, terms).unwrap_or(0)
    }

    pub(super) fn new(space: &Space, terms: &Arc<TermSum>) -> Result<Self> {
        let dense = DenseStep::len(&space.facts, terms)
            .map(|_| DenseStep::new(space, terms))
            .transpose()?;
        Ok(Self {
            terms: terms.clone(),
            penalties: Penalties::new(space, if dense.is_some() { terms.row_count() } else { 0 })?,
            survey: Survey::new(space)?,
            directions: Directions::new(space.facts.vector_len)?,
            dense,
            marks: Marks {
                start: space.new_point()?,
                round_start: space.new_point()?,
                ray_start: space.new_point()?,
                saved: space.new_point()?,
                direction: space.new_vector()?,
            },
            knowledge: Knowledge::default(),
            largest_host_size: 0.0,
            has_multipliers: false,
        })
    }

    pub(super) fn reset(&mut self) {
        (self.knowledge, self.largest_host_size) = (Knowledge::default(), 0.0);
    }

    /// Prepares for the first evaluation of a run, at its trial point, which it moves within the bounds.
    pub(super) fn prepare(&mut self, run: &mut Run) -> Result<()> {
        if let Some(bounds) = &self.terms.bounds {
            bounds.confine(&mut run.trial.point, None);
        }
        if !self.knowledge.is_under_way {
            self.terms.place_start(run.work, &mut run.trial.point, &mut self.marks.saved)?;
        }
        let state = parts(run.work)?.1;
        if !std::mem::take(&mut self.has_multipliers) && !self.knowledge.is_under_way {
            state.multipliers.fill(0.0);
        }
        if !self.knowledge.is_under_way {
            self.penalties.reset();
            self.directions.reset();
            self.marks.start.copy_from_slice(&run.trial.point);
            self.marks.ray_start.copy_from_slice(&run.trial.point);
            state.penalties.fill(0.0);
            state.growths.fill(1.0);
            state.row_sizes.fill(0.0);
        }
        self.terms.project(
            &mut state.multipliers,
            (&state.penalties, &mut state.kind_scratch),
            |_| true,
        );
        (state.weighting, state.aim) = (Weighting::Subgradient, Aim::Optimum);
        state.demands = Demands { violation: run.options.tolerance, ..Demands::default() };
        self.terms.require_finite(run.work, &run.trial.point, run.step)
    }

    /// Minimises from the current point. Returns why it stopped, and any conflict.
    pub(super) fn minimise(
        &mut self,
        run: &mut Run,
        ball: &mut Ball,
        quasi_newton: &mut dyn BallStep,
    ) -> Result<(Reason, Option<Remark>)> {
        let Self {
            terms, penalties, survey, directions, marks, knowledge, largest_host_size, ..
        } = self;
        let (dense, spare) = match knowledge.uses_dense {
            true => (self.dense.as_mut(), None),
            false => (None, self.dense.as_mut()),
        };
        let at = Problem { run, terms, directions, dense, largest_host_size };
        let mut search = Search {
            at,
            penalties,
            survey,
            marks,
            knowledge,
            ball,
            quasi_newton,
            spare,
            reach: 0.0,
            first_force_change: 0.0,
            proved_after: None,
        };
        // A point that the manifold cannot represent must not cost the caller the result.
        let reason = in_range(reason_of(search.find_optimum()))?.unwrap_or(Reason::RunsAway);
        search.conclude(reason)
    }
}

impl Search<'_, '_, '_> {
    fn conclude(&mut self, reason: Reason) -> Result<(Reason, Option<Remark>)> {
        // A kink that the run has met explains a stall better than any guess.
        let kink = std::mem::take(&mut self.knowledge.kink);
        let is_unexplained =
            matches!(reason, Reason::Unbalanced | Reason::StillViolated | Reason::Mismatch);
        let reason = if is_unexplained && kink.rounds > 0 { kink.reason() } else { reason };
        let remark = match reason {
            Reason::Infeasible => Some(self.name_conflict()?),
            Reason::KinkInValues => kink.term.map(Remark::KinkedTerm),
            _ => None,
        };
        let state = parts(self.at.run.work)?.1;
        if std::mem::replace(&mut state.aim, Aim::Optimum) != Aim::Optimum {
            state.multipliers.fill(0.0);
            self.penalties.reset();
            // The weights and the residual must be the objective's own, unless they prove a conflict.
            if reason != Reason::Infeasible {
                self.at.reweigh(Weighting::Given)?;
            }
        }
        // No limit takes convergence away.
        let is_proved = (reason.is_limit() || reason == kink.reason())
            && self.proved_after == Some(self.at.run.moves);
        let reason = if is_proved { Reason::Converged } else { reason };
        if reason.stop() != Stop::Converged {
            return Ok((reason, remark));
        }
        self.at.run.end_exactly_on_kink()?;
        Ok((if self.has_no_minimiser()? { Reason::NoMinimiser } else { reason }, remark))
    }

    /// Where no term is active, a scatter estimate's gradient may be small only because it does not exist.
    fn has_no_minimiser(&mut self) -> Result<bool> {
        let run = &mut *self.at.run;
        let is_free = parts(run.work)?.1.current.weights.iter().all(|&w| w == 0.0);
        let Some(smooth) = self.at.terms.smooth.as_ref().filter(|_| is_free) else {
            return Ok(false);
        };
        let function = smooth.function()?;
        let Some(test) = function.abilities().existence else { return Ok(false) };
        let mut work = run.work.for_caller();
        let Facts { state_len, vector_len, .. } = work.space.facts;
        Ok(test.existence(
            &mut work,
            &run.current.point[..state_len],
            &mut run.step[..vector_len],
        )? != Existence::Assumed)
    }
}
