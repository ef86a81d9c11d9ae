//! The scales of a problem with terms, measured near the current point: a length, a force, and the
//! norm of each value's gradient. The penalties and the default accuracy follow from them, so neither
//! depends on units. All are in the balanced variables of [`crate::solver::scaling`].

use crate::error::{Result, in_range};
use crate::linalg::vector;
use crate::manifold::space::Space;
use crate::objective::function::ABSOLUTE_TOLERANCE;
use crate::objective::term_state::Accuracy;
use crate::objective::terms::sum::{TermSum, parts};
use crate::runtime::memory;
use crate::solver::outcome::Flow;
use crate::solver::run::Run;

/// Differences along this many random directions give the norms to within a factor of about two.
const DIRECTIONS: usize = 8;

/// The first differences span the whole length, so that they see a value whose gradient is zero at
/// the start. Later ones span this share of it.
const LOCAL_SHARE: f64 = 1e-5;

/// The curvature is measured over this share, since gradients may be noisier than values.
const CURVATURE_SHARE: f64 = 1e-3;

/// A step whose end is outside the domain is cut by this factor, up to `CUTS` times.
const CUT: f64 = -1e-2;
const CUTS: usize = 8;

/// The scales are measured again after a move of this share of the length.
const STALE_MOVE: f64 = 0.7;

/// A length is at least this share of the largest that it has been, since the answer may be zero.
const LEAST_LENGTH: f64 = 1e-4;

/// The default accuracy: the residual as a share of the forces, the slackness as a share of the value,
/// and the distance to each constraint as a share of the length of one coordinate.
const RESIDUAL: f64 = 1e-6;
const SLACKNESS: f64 = 1e-6;
const INFEASIBILITY: f64 = 1e-7;

/// A residual is also small enough if over the whole length it could change the value by only this share.
const VALUE_SLOPE: f64 = 1e-5;

/// The first penalties make the constraints this many times as stiff as the problem itself.
const STIFFNESS: f64 = 3.0;

/// Gradients that agree to this share differ only by rounding.
const ROUNDING: f64 = 1e-12;

/// The forces vanish at a minimiser where no term is active. The absolute tolerance is then enough, if
/// it lies between these shares of the curvature times the distance come.
const FREE_RESIDUAL: [f64; 2] = [1e-10, 1e-8];

/// The value may be zero too. It counts as at least this share of the forces times that distance.
const LEAST_VALUE: f64 = 1e-6;

pub(super) struct Scales {
    start: Vec<f64>,
    /// Where they were measured, and under which revision of the scaling.
    place: Vec<f64>,
    pub revision: u32,
    frame: Vec<f64>,
    coordinates: Vec<f64>,
    random: fastrand::Rng,
    measurements: u32,
    /// A limit has ended the last measurement part of the way through.
    is_incomplete: bool,
    /// A curved space's unit, or the size of a point of flat space.
    pub length: f64,
    longest: f64,
    /// The norm of the smooth part's gradient, or of the kinks' forces if that is more.
    force: f64,
    /// The smooth part's, in a typical direction.
    curvature: f64,
}

impl Scales {
    pub(super) fn new(space: &Space) -> Result<Self> {
        let facts = &space.facts;
        Ok(Self {
            start: space.new_point()?,
            place: space.new_point()?,
            revision: 0,
            frame: memory::zeros(if facts.orthonormal { facts.frame_len } else { 0 })?,
            coordinates: memory::zeros(facts.coordinate_len)?,
            random: fastrand::Rng::with_seed(0),
            measurements: 0,
            is_incomplete: false,
            length: 0.0,
            longest: 0.0,
            force: 0.0,
            curvature: 0.0,
        })
    }

    pub(super) fn start_at(&mut self, p: &[f64]) {
        self.start.copy_from_slice(p);
        self.random.seed(0);
        (self.measurements, self.longest, self.revision) = (0, 0.0, 0);
    }

    /// The penalty's curvature across a constraint, before any growth.
    pub(super) fn stiffness(&self) -> f64 {
        STIFFNESS * self.curvature.max(self.force / self.length)
    }

    pub(super) fn are_stale(&self, run: &mut Run) -> Result<bool> {
        Ok(self.measurements < 2
            || self.is_incomplete
            || self.revision != run.evaluator.scaling.revision
            || distance_to(run, &self.place)? > STALE_MOVE * self.length)
    }

    pub(super) fn measure(&mut self, run: &mut Run, terms: &TermSum) -> Flow {
        if std::mem::replace(&mut self.revision, run.evaluator.scaling.revision) != self.revision {
            self.longest = 0.0;
        }
        self.place.copy_from_slice(&run.current.point);
        self.is_incomplete = true;
        if run.work.space.facts.orthonormal {
            run.work.space.find_frame(&self.place, &mut self.frame)?;
        }
        let size = size_of_point(run)?.max(LEAST_LENGTH * self.longest);
        self.length = if size.is_normal() { size } else { 1.0 };
        run.step.copy_from_slice(&parts(run.work)?.1.current.smooth_gradient);
        let slope = norm_of_step(run)?;
        self.curvature =
            if terms.smooth.is_some() { self.smooth_curvature(run, terms)? } else { 0.0 };
        if !size.is_normal() && (slope / self.curvature).is_normal() {
            self.length = slope / self.curvature;
        }
        self.measure_norms(run, terms)?;
        let state = parts(run.work)?.1;
        state.has_linear_cost =
            self.curvature == 0.0 && terms.terms.iter().all(|term| term.set.is_constraint());
        terms.subgradient_weights(&state.current.values, &mut state.scratch);
        self.force = slope.max(force_of(&state.scratch, &state.norms));
        if !self.stiffness().is_normal() {
            // Only the constraints matter here, and their multipliers may have any scale.
            self.curvature = 1.0;
        }
        (self.longest, self.measurements) = (self.longest.max(size), self.measurements + 1);
        self.is_incomplete = false;
        Ok(())
    }

    fn root_dimension(&self) -> f64 {
        (self.coordinates.len() as f64).sqrt()
    }

    /// Sets `run.step` to a random vector of length 1, or to zero if none is found.
    fn draw_direction(&mut self, run: &mut Run, terms: &TermSum) -> Result<()> {
        let mut sign = || if self.random.bool() { 1.0 } else { -1.0 };
        if run.work.space.facts.orthonormal {
            // Sizes vary a little, or a difference of two coordinates would often be missed.
            self.coordinates.fill_with(&mut sign);
            self.coordinates.iter_mut().for_each(|entry| *entry *= 0.5 + self.random.f64());
            run.work.space.load_coordinates(&self.frame, &self.coordinates, run.step);
        } else {
            // Not every array is a host's tangent, but a sum of gradients is one.
            let state = parts(run.work)?.1;
            let unit = |norm: &f64| if self.measurements > 0 { norm.recip() } else { 1.0 };
            state
                .last
                .weights
                .iter_mut()
                .zip(&state.norms)
                .for_each(|(w, norm)| *w = sign() * unit(norm));
            run.step.fill(0.0);
            terms.add_gradient(run.work, &self.place, run.step, |_| true)?;
        }
        let length = run.work.space.norm(&self.place, run.step)?;
        if length.is_normal() {
            vector::scale(run.step, length.recip())
        } else {
            run.step.fill(0.0)
        }
        run.evaluator.scaling.multiply(run.step);
        Ok(())
    }

    /// Puts the trial point a random step away, where `evaluate` succeeds, and returns the step's length.
    fn probe(
        &mut self,
        run: &mut Run,
        terms: &TermSum,
        mut length: f64,
        evaluate: impl Fn(&mut Run) -> Flow<bool>,
    ) -> Flow<Option<f64>> {
        self.draw_direction(run, terms)?;
        vector::scale(run.step, length);
        for _ in 0..CUTS {
            if run.place_trial()? && evaluate(run)? {
                return Ok(Some(length.abs()));
            }
            vector::scale(run.step, CUT);
            length *= CUT;
        }
        Ok(None)
    }

    fn smooth_curvature(&mut self, run: &mut Run, terms: &TermSum) -> Flow<f64> {
        let evaluate = |run: &mut Run| {
            run.check_budget()?;
            run.evaluator.counts.value_evaluations += 1;
            run.evaluator.counts.gradient_evaluations += 1;
            let value =
                terms.evaluate_smooth(run.work, &run.trial.point, &mut run.trial.gradient)?;
            Ok(value.is_finite() && vector::all_finite(&run.trial.gradient))
        };
        let Some(length) = self.probe(run, terms, CURVATURE_SHARE * self.length, evaluate)? else {
            return Ok(0.0);
        };
        let (space, state) = parts(run.work)?;
        in_range(space.transport(&run.trial.point, &self.place, &mut run.trial.gradient))?;
        let before = &state.current.smooth_gradient;
        if vector::agree(&run.trial.gradient, before, ROUNDING) {
            return Ok(0.0);
        }
        vector::set_sum(run.step, &run.trial.gradient, -1.0, before);
        let change = norm_of_step(run)?;
        Ok(if change.is_finite() { change / length } else { 0.0 })
    }

    /// The values of one maximum or norm share their units, and so their root mean square norm.
    fn measure_norms(&mut self, run: &mut Run, terms: &TermSum) -> Flow {
        let share = if self.measurements == 0 { 1.0 } else { LOCAL_SHARE };
        let evaluate = |run: &mut Run| {
            run.limits.check_time()?;
            run.evaluator.counts.constraint_evaluations += 1;
            Ok(terms.evaluate_values(run.work, &run.trial.point)?)
        };
        parts(run.work)?.1.scratch.fill(0.0);
        let (directions, root) = (DIRECTIONS as f64, self.root_dimension());
        for _ in 0..DIRECTIONS {
            if let Some(length) = self.probe(run, terms, share * self.length / root, evaluate)? {
                let (state, factor) = (parts(run.work)?.1, root / directions.sqrt() / length);
                let changes = state.last.values.iter().zip(&state.current.values);
                for (norm, (after, before)) in state.scratch.iter_mut().zip(changes) {
                    *norm = norm.hypot(factor * (after - before));
                }
            }
        }
        let state = parts(run.work)?.1;
        for term in terms.terms.iter().filter(|term| !term.set.is_separable()) {
            for group in term.groups() {
                let norms = &mut state.scratch[group];
                norms.fill(vector::norm(norms) / (norms.len() as f64).sqrt());
            }
        }
        // A value that did not change keeps its last norm, or else gets one from its size.
        for ((norm, found), c) in
            state.norms.iter_mut().zip(&state.scratch).zip(&state.current.values)
        {
            let last = if self.measurements > 0 { *norm } else { 0.0 };
            let guesses = [*found, last, c.abs() / self.length];
            *norm = guesses.into_iter().find(|guess| (guess * guess).is_normal()).unwrap_or(1.0);
        }
        Ok(())
    }

    /// How much the objective varies, given its value at the start and here.
    pub(super) fn variation(&self, first: f64, value: f64) -> f64 {
        (first - value).abs().max(value.abs().min(self.stiffness() * self.length * self.length))
    }

    /// What the current point must meet, under the caller's tolerance or the default one.
    pub(super) fn accuracy(&self, run: &mut Run, value: f64) -> Result<Accuracy> {
        if let Some(bound) = run.options.tolerance {
            let infeasibility = f64::INFINITY;
            return Ok(Accuracy {
                residual: bound,
                slackness: bound,
                violation: bound,
                infeasibility,
            });
        }
        let come = distance_to(run, &self.start)?.min(self.length).max(LEAST_LENGTH * self.length);
        let is_flat = run.unit_length().is_none();
        let state = parts(run.work)?.1;
        let force = self.force.max(force_of(&state.current.weights, &state.norms));
        let size = value.abs().min(force * self.length).max(LEAST_VALUE * force * come);
        let [least, most] = FREE_RESIDUAL.map(|share| share * self.curvature * come);
        let free = ABSOLUTE_TOLERANCE.max(least).min(most);
        Ok(Accuracy {
            residual: (VALUE_SLOPE * size / self.length).max(RESIDUAL * force).max(free),
            slackness: SLACKNESS * size,
            violation: f64::INFINITY,
            infeasibility: INFEASIBILITY * self.length
                / if is_flat { self.root_dimension() } else { 1.0 },
        })
    }
}

/// The norm that the terms' gradient would have with these weights, were its parts orthogonal.
fn force_of(weights: &[f64], norms: &[f64]) -> f64 {
    vector::norm_of(weights.iter().zip(norms).map(|(w, norm)| w * norm))
}

fn size_of_point(run: &mut Run) -> Result<f64> {
    let (scaling, p) = (&*run.evaluator.scaling, &run.current.point);
    Ok(match run.unit_length() {
        Some(unit) => unit,
        None if scaling.is_active() && run.work.space.facts.plain => scaling.length(p),
        None => run.work.space.resolution(p)? / f64::EPSILON,
    })
}

fn distance_to(run: &mut Run, point: &[f64]) -> Result<f64> {
    let distance = in_range(run.work.space.distance(&run.current.point, point, run.step))?;
    let scaling = &run.evaluator.scaling;
    Ok(distance
        .map_or(f64::INFINITY, |d| if scaling.is_active() { scaling.length(run.step) } else { d }))
}

/// The norm of a gradient that has been put in `run.step`.
pub(super) fn norm_of_step(run: &mut Run) -> Result<f64> {
    let scaling = &run.evaluator.scaling;
    if scaling.is_active() {
        Ok(scaling.norm(run.step))
    } else {
        run.work.space.norm(&run.current.point, run.step)
    }
}
