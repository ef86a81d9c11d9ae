//! Divergence in Cartesian variables. The evidence is a ray along which the objective falls without bound
//! and no violation grows, together with a feasible point.

use super::Search;
use super::edge::EDGE;
use super::feasibility::Feasibility;
use super::penalties::distance_to;
use super::round::{FAR, RoundEnd};
use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::objective::terms::sum::parts;
use crate::solver::flow::{Flow, Halt};
use crate::solver::stop::Reason;
use crate::solver::stopping::constrained::{Fall, Hypothesis, Shortfalls};

/// A ray is tried once a run has travelled this many lengths in one direction, by the dense step or otherwise.
const LONG_WAY: [f64; 2] = [1e2, 1e4];

/// It starts at the last point that was within this many times the first length, since the run's own start
/// may lie high above it.
const NEAR_START: f64 = 10.0;

/// A direction whose violations grow by less than this share of the way is mended, by up to so many steps that
/// each go this many times the way to a cut. That is done so far out that the constants have vanished.
const NEARLY_A_RAY: f64 = 0.2;
const MENDINGS: usize = 300;
const FAR_OUT: f64 = 1e16;

/// Its direction leaves out the balanced variables that have moved by less than this share of the most.
const STILL: f64 = 1e-9;

/// Its samples begin at this share of that way, or at the first length, and lie this many times farther
/// each. Far beyond the way's end they are sparser.
const FIRST_SAMPLE: f64 = 1e-5;
const SPACING: f64 = 20.0;
const MOST_SAMPLES: usize = 100;

/// Far along a ray any contradiction is small beside its rows. So the feasible point that goes with one
/// may have only this share of the usual violation.
const STRICT_FEASIBILITY: f64 = 1e-3;

/// The probes that find the sizes of the rows and of the cost's parts at its end.
const PROBES: usize = 3;

impl Search<'_, '_, '_> {
    /// The verdict on a round that may have run away. Without one, the point stays.
    pub(super) fn test_ray(&mut self, end: RoundEnd) -> Flow<Option<Reason>> {
        let (length, is_dense) = (self.penalties.length, self.at.dense.is_some());
        if length <= NEAR_START * self.knowledge.first_length {
            self.marks.ray_start.copy_from_slice(&self.marks.round_start);
        }
        let long_way = LONG_WAY[usize::from(!is_dense)];
        let has_grown =
            length >= long_way * self.knowledge.first_length.max(self.knowledge.ray_length);
        // A step of the dense model has no part across the ray, and so gives it more exactly than a whole round.
        let last = if is_dense { &self.ball.centre } else { &self.marks.round_start };
        let (from, is_long) = match end {
            RoundEnd::Far(reach) => (last, has_grown || reach >= long_way),
            RoundEnd::Solved => (last, has_grown),
            _ => (&self.marks.ray_start, length >= LONG_WAY[0] * self.knowledge.first_length),
        };
        if !is_long || !distance_to(self.at.run, from)?.is_finite() || !self.take_direction() {
            return Ok(None);
        }
        self.knowledge.ray_length = length;
        self.marks.saved.copy_from_slice(&self.at.run.current.point);
        // A run must not end on a distant sample of the ray, so one evaluation is kept for the way back.
        self.at.run.check_budget()?;
        let limits = self.at.run.limits;
        self.at.run.limits = limits.less_one_evaluation();
        let verdict = self.decide_ray();
        self.at.run.limits = limits;
        if matches!(verdict, Ok(None) | Err(Halt::Stop(_))) {
            self.at.return_to(&self.marks.saved)?;
        }
        verdict
    }

    /// With a verdict, the run is left where the search for a feasible point has ended.
    fn decide_ray(&mut self) -> Flow<Option<Reason>> {
        let dense = self.at.dense.take();
        let ray = self.find_ray();
        self.at.dense = dense;
        let Some(reason) = ray? else { return Ok(None) };
        self.at.jump_to(&self.marks.start)?;
        let feasibility = self.seek_feasibility(STRICT_FEASIBILITY)?;
        let is_far =
            distance_to(self.at.run, &self.marks.start)? > FAR * self.knowledge.first_length;
        Ok(Some(match feasibility {
            Feasibility::Found if is_far => Reason::RunsAway,
            Feasibility::Found => reason,
            Feasibility::Refuted => Reason::Infeasible,
            Feasibility::Unknown => Reason::StillViolated,
        }))
    }

    /// Takes the direction from the way back in `run.step`. False if no Cartesian variable has moved.
    fn take_direction(&mut self) -> bool {
        let (run, direction) = (&*self.at.run, &mut self.marks.direction);
        vector::set_scaled(direction, if self.at.host_adds() { -1.0 } else { 0.0 }, run.step);
        let balanced = |j: usize| run.step[j].abs() / run.evaluator.scaling.factor(j);
        let most = (0..direction.len()).map(balanced).fold(0.0, f64::max);
        for j in
            self.at.terms.factors.with(Units::Cartesian).flat_map(|factor| factor.vector.clone())
        {
            direction[j] = if balanced(j) > STILL * most { -run.step[j] } else { 0.0 };
        }
        vector::largest(direction) > 0.0
    }

    /// Puts the trial point so far along the ray. False if it is out of range.
    fn place_on_ray(&mut self, t: f64) -> Result<bool> {
        let run = &mut *self.at.run;
        vector::set_scaled(run.step, t, &self.marks.direction);
        let placed =
            in_range(run.work.space.exp(&self.marks.ray_start, run.step, &mut run.trial.point))?;
        self.at.terms.bounds.iter().for_each(|bounds| bounds.confine(&mut run.trial.point, None));
        Ok(placed.is_some())
    }

    /// The objective there, or infinity outside the domain.
    fn value_on_ray(&mut self, t: f64) -> Flow<f64> {
        if !self.place_on_ray(t)? {
            return Ok(f64::INFINITY);
        }
        let is_finite = self.at.evaluate_unweighted()?;
        let (trial, outside) =
            (&self.at.run.trial, f64::INFINITY.copysign(self.at.run.trial.value));
        Ok(if is_finite {
            trial.claim().value
        } else if trial.value.is_nan() {
            f64::INFINITY
        } else {
            outside
        })
    }

    fn find_ray(&mut self) -> Flow<Option<Reason>> {
        match self.follow_ray()? {
            None if self.mend_direction()? => self.follow_ray(),
            verdict => Ok(verdict),
        }
    }

    /// The relaxation method: each gradient of a violated value is a cut that every ray obeys. It needs no
    /// smoothness, which values lose when they are seen from afar. False if the direction is no ray's.
    fn mend_direction(&mut self) -> Flow<bool> {
        let (terms, mut t) = (self.at.terms, 1.0);
        let length = self.at.run.evaluator.scaling.length(&self.marks.direction);
        self.ball.temp.fill(0.0);
        for _ in 0..MENDINGS {
            self.at.run.limits.check_time()?;
            self.at.run.evaluator.counts.constraint_evaluations += 1;
            if !(self.place_on_ray(t)?
                && terms.evaluate_values(self.at.run.work, &self.at.run.trial.point)?)
            {
                return Ok(false);
            }
            let (run, direction) = (&mut *self.at.run, &mut self.marks.direction);
            let state = parts(run.work)?.1;
            state.last.weights.copy_from_slice(&state.last.values);
            for i in terms.penalised().flat_map(|term| term.range.clone()) {
                state.last.weights[i] /= t * length * state.norm(i).powi(2);
            }
            terms.project(
                &mut state.last.weights,
                (&state.penalties, &mut state.kind_scratch),
                |set| set.is_constraint(),
            );
            let height = vector::dot(&state.last.weights, &state.last.values) / (t * length);
            if height > NEARLY_A_RAY * NEARLY_A_RAY || t >= FAR_OUT && height <= 1e-28 {
                return Ok(height <= 1e-28);
            } else if t < FAR_OUT {
                t *= FAR_OUT.powf(0.25);
                continue;
            }
            run.step.fill(0.0);
            terms.add_gradient(run.work, &run.trial.point, run.step)?;
            // A variable that the ray leaves alone may be on a bound.
            run.step
                .iter_mut()
                .zip(&*direction)
                .for_each(|(cut, &along)| *cut *= f64::from(along != 0.0));
            run.evaluator.scaling.multiply(run.step);
            // The step also keeps to the last cut, which the direction now lies on.
            let last = &mut self.ball.temp;
            let kept = (-vector::dot(run.step, last) / vector::dot(last, last)).max(0.0);
            vector::scale(last, kept);
            vector::add_scaled(last, 1.0, run.step);
            vector::set_scaled(run.step, -length * height / vector::dot(last, last), last);
            run.evaluator.scaling.multiply(run.step);
            vector::add_scaled(direction, 1.0, run.step);
        }
        Ok(true)
    }

    /// The verdict that the ray gives, provided that some point is feasible. It moves the run.
    fn follow_ray(&mut self) -> Flow<Option<Reason>> {
        let first = self.value_on_ray(0.0)?;
        let way = self.at.run.evaluator.scaling.length(&self.marks.direction);
        let mut t = FIRST_SAMPLE.min(self.knowledge.first_length / way);
        let (mut fall, mut reached) = (Fall { values: [first; 3], share: 0.0 }, 0.0);
        let (mut steady, mut is_at_edge) = (None, false);
        for _ in 0..MOST_SAMPLES {
            let value = self.value_on_ray(t)?;
            if value == first && t < 1.0 {
                t *= SPACING;
                continue;
            } else if value == f64::NEG_INFINITY || value >= fall.values[2] {
                is_at_edge = value == f64::NEG_INFINITY;
                break;
            }
            let leaves_way = reached < 0.5 && t >= 0.5;
            (fall, reached) =
                (Fall { values: [first, fall.values[2], value], share: reached / t }, t);
            steady = if fall.is_steady() { Some((t, fall)) } else { steady };
            is_at_edge = vector::largest(self.at.run.step) >= EDGE[0];
            if is_at_edge {
                break;
            }
            // A host is spared the distant points unless the constraints allow the way so far.
            if leaves_way && self.judge_ray(t, fall, true)?.rows > 1.0 {
                return Ok(None);
            }
            t *= if t > 1e20 { SPACING.powi(8) } else { SPACING };
        }
        let samples = [(is_at_edge && fall.share > 0.0).then_some((reached, fall)), steady];
        for (sample, is_at_edge) in samples.into_iter().zip([true, false]) {
            let Some((t, fall)) = sample else { continue };
            let mut found = self.judge_ray(t, fall, is_at_edge)?;
            // So far out, the slopes may be the rounding of the curvature, which grows with the distance.
            if !is_at_edge && found.value <= 1.0 && found.slope > 1.0 && found.slope.is_finite() {
                let t = t / found.slope / SPACING;
                let values = [first, self.value_on_ray(t / SPACING)?, self.value_on_ray(t)?];
                found = self.judge_ray(t, Fall { values, share: SPACING.recip() }, false)?;
            }
            // A fall that never ends leaves no point optimal, even if it is not shown to be unbounded.
            if (Shortfalls { promise: 0.0, ..found }).is_proof() {
                return Ok(Some(if found.is_proof() {
                    Reason::UnboundedRay
                } else {
                    Reason::RunsAway
                }));
            }
        }
        Ok(None)
    }

    /// Moves to a sample of the ray, and judges it by how the violations have grown along it.
    fn judge_ray(&mut self, t: f64, fall: Fall, is_at_edge: bool) -> Flow<Shortfalls> {
        if !(self.place_on_ray(t)? && self.at.jump_to_trial()?) {
            return Ok(Shortfalls { rows: f64::INFINITY, ..Shortfalls::default() });
        }
        self.survey.begin(&mut self.at)?;
        for _ in 0..PROBES {
            self.survey.probe_rows(&mut self.at)?;
            self.survey.probe_curvature(&mut self.at)?;
        }
        let (run, terms) = (&mut *self.at.run, self.at.terms);
        run.evaluator.counts.constraint_evaluations += 1;
        terms.evaluate_values(run.work, &self.marks.ray_start)?;
        let state = parts(run.work)?.1;
        state.scratch.copy_from_slice(&state.current.values);
        for excess in [&mut state.scratch, &mut state.last.values] {
            terms.take_excess(excess, (&state.row_sizes, &mut state.kind_scratch));
        }
        vector::add_scaled(&mut state.scratch, -1.0, &state.last.values);
        terms.subgradient_weights(
            &state.current.values,
            &mut state.last.weights,
            &mut state.kind_scratch,
        );
        let kink_sizes =
            state.last.weights.iter().zip(&state.row_sizes).map(|(w, size)| w.abs() * size).sum();
        let ray = Hypothesis::Ray { fall, is_at_edge, kink_sizes };
        Ok(self.survey.judge(state, ray))
    }
}
