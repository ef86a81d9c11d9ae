//! Gathers the figures that a verdict needs.
//!
//! Without a Jacobian, `|J||x|` is at least `|Js|` for any step no longer than `x` in each variable, and
//! likewise for the forces. So random probes give lower bounds, and are made only while those fall short.

use super::problem::Problem;
use super::zeros::{self, SMALL, Trend};
use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::factors::Units;
use crate::manifold::space::Space;
use crate::objective::term_state::{Aim, TermPoint, TermState};
use crate::objective::terms::lagrangian::FEASIBILITY;
use crate::objective::terms::sum::{TermSum, parts};
use crate::objective::terms::weight_set::Tools;
use crate::solver::flow::Flow;
use crate::solver::stopping::constrained::{
    self, Findings, Hypothesis, Rows, Shortfalls, Variables,
};
use crate::solver::term_probes::{self, Parts};

/// The most probes of each kind. After two, no more are made for a figure that is this far out.
const PROBES: usize = 6;
const HOPELESS: f64 = 30.0;

/// A probe spans this share of each variable's size, or more where the point is coarsely rounded.
const SHARE: f64 = 1e-4;

/// A row is known to this many roundings of the point.
const ROUNDINGS: f64 = 30.0;

/// Only variables whose forces would change the value by less than this share have their own curvature measured.
const NEGLIGIBLE: f64 = 1e-8;

/// The constants of a cone or a matrix count in their sizes by at least this share, which covers their rounding.
const CONSTANT_SHARE: f64 = 1e-6;

/// Likewise for their products with the weights, which cancel.
const CANCELLING_SHARE: f64 = 1e-2;

/// What a survey is asked to do.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    /// Where the run began, with its value.
    pub start: (&'a [f64], f64),
    pub has_gone_far: bool,
    pub trend: Trend<'a>,
    /// Variables that could gain next to nothing need not balance.
    pub excuses_negligible: bool,
    /// The shortfall that will do.
    pub allowance: f64,
}

impl Request<'_> {
    /// In a search for a conflict, the rows pass if the point is feasible, and all else if there is one.
    fn is_met_by(&self, found: Shortfalls, seeks_conflict: bool) -> bool {
        match seeks_conflict {
            true => found.rows <= self.allowance || Shortfalls { rows: 0.0, ..found }.is_proof(),
            false => found.is_within(self.allowance),
        }
    }
}

/// Whether the run seeks a conflict, and whether it seeks an optimum to a tolerance of the caller's.
fn kind_of_test(at: &mut Problem) -> Result<(bool, bool)> {
    let state = parts(at.run.work)?.1;
    Ok((
        state.aim == Aim::Feasibility,
        state.aim == Aim::Optimum && state.demands.violation.is_some(),
    ))
}

pub(super) struct Survey {
    sizes: Vec<f64>,
    travels: Vec<f64>,
    first_value: f64,
    has_gone_far: bool,
    residuals: Vec<f64>,
    forces: Vec<f64>,
    curvature_forces: Vec<f64>,
    curvatures: Vec<f64>,
    rounding: f64,
    promise: f64,
}

/// Writes each constraint's defect, and returns the slackness, `Σ |wc|` and the sizes of the kinks' rows.
fn find_defects(
    terms: &TermSum,
    at: &TermPoint,
    (sizes, scratch): Tools,
    defects: &mut [f64],
) -> [f64; 3] {
    let (mut slackness, mut weighted, mut kink_sizes) = (at.kink.error, 0.0, 0.0);
    defects.copy_from_slice(&at.values);
    terms.take_excess(defects, (sizes, scratch));
    for term in terms.penalised() {
        for group in term.parts() {
            let (c, w, sizes) =
                (&at.values[group.clone()], &at.weights[group.clone()], &sizes[group.clone()]);
            let gap = (term.set.value(c, scratch) - vector::dot(w, c)).abs();
            slackness += gap;
            let parts: f64 = c.iter().zip(w).map(|(c, w)| (c * w).abs()).sum();
            weighted += vector::dot(w, c).abs().max(CANCELLING_SHARE * parts);
            if !term.set.is_constraint() {
                kink_sizes += if gap > 0.0 { vector::largest(sizes) } else { 0.0 };
            } else if gap > 0.0 {
                // Each value takes the slack in proportion to its size.
                let share = |size: f64| if sizes[0] > 0.0 { size / sizes[0] } else { 1.0 };
                let slack =
                    gap / w.iter().zip(sizes).map(|(w, &size)| w.abs() * share(size)).sum::<f64>();
                for (defect, &size) in defects[group].iter_mut().zip(sizes) {
                    *defect = defect.max(slack * share(size));
                }
            }
        }
    }
    [slackness, weighted, kink_sizes]
}

/// The values of a matrix inequality or a cone are met together, so they share their sizes. Their constants show
/// how the rows' units differ. But as for any row, the sizes are only as large as the variables' parts in them.
fn share_sizes(terms: &TermSum, state: &mut TermState) {
    for (term, group) in terms.conic().flat_map(|term| term.parts().map(move |group| (term, group)))
    {
        let (sizes, shared) =
            (&mut state.row_sizes[group.clone()], &mut state.last.values[group.clone()]);
        shared.copy_from_slice(sizes);
        vector::raise_to_magnitude(shared, 1.0, &state.current.values[group]);
        term.set.share_units(shared, &mut state.kind_scratch);
        let share = sizes
            .iter()
            .zip(&*shared)
            .map(|(own, shared)| own / shared)
            .fold(CONSTANT_SHARE, f64::max);
        vector::set_scaled(sizes, share.min(1.0), shared);
    }
}

impl Survey {
    pub(super) fn new(space: &Space) -> Result<Self> {
        Ok(Self {
            sizes: space.new_vector()?,
            travels: space.new_vector()?,
            first_value: 0.0,
            has_gone_far: false,
            residuals: space.new_vector()?,
            forces: space.new_vector()?,
            curvature_forces: space.new_vector()?,
            curvatures: space.new_vector()?,
            rounding: 0.0,
            promise: 0.0,
        })
    }

    /// Judges a hypothesis by the defects in the scratch memory.
    pub(super) fn judge(&self, state: &TermState, hypothesis: Hypothesis) -> Shortfalls {
        let Self {
            sizes, travels, residuals, forces, curvature_forces, curvatures, rounding, ..
        } = self;
        constrained::judge(Findings {
            hypothesis,
            rows: Rows { defects: &state.scratch, sizes: &state.row_sizes, rounding: *rounding },
            variables: Variables {
                sizes,
                travels,
                residuals,
                forces,
                curvature_forces,
                curvatures,
            },
        })
    }

    /// The shortfalls of an optimum or of a conflict, whichever the run aims at, at the current point or the trial.
    /// A conflict's have the rows' too, which show whether the point is feasible.
    fn assess(&mut self, at: &mut Problem, is_trial: bool) -> Result<Shortfalls> {
        let iterate = if is_trial { &*at.run.trial } else { &*at.run.current };
        let (claim, residual) = (iterate.claim(), iterate.certificate.residual);
        self.residuals.copy_from_slice(&iterate.gradient);
        at.take_magnitudes(&mut self.residuals)?;
        let (state, promise) = (parts(at.run.work)?.1, self.promise);
        let point = if is_trial { &state.last } else { &state.current };
        let [slackness, weighted_values, kink_sizes] = find_defects(
            at.terms,
            point,
            (&state.row_sizes, &mut state.kind_scratch),
            &mut state.scratch,
        );
        let optimum = Hypothesis::Optimum {
            value: claim.value,
            first_value: self.first_value,
            has_gone_far: self.has_gone_far,
            slackness,
            weighted_values,
            kink_sizes,
            promise,
        };
        let shortfalls = match state.demands.violation {
            Some(tolerance) => {
                Shortfalls::absolute([claim.violation, residual, slackness], tolerance)
            }
            None => self.judge(state, optimum),
        };
        if state.aim == Aim::Optimum {
            return Ok(shortfalls);
        }
        let weighted_sizes =
            point.weights.iter().zip(&state.row_sizes).map(|(w, size)| w.abs() * size).sum();
        let height = vector::dot(&point.weights, &point.values);
        Ok(Shortfalls {
            rows: shortfalls.rows,
            ..self.judge(state, Hypothesis::Conflict { height, weighted_sizes, promise })
        })
    }

    /// Forgets the last point's figures, and takes those that cost nothing.
    pub(super) fn begin(&mut self, at: &mut Problem) -> Flow {
        at.find_sizes()?;
        self.sizes.copy_from_slice(&at.directions.lengths);
        self.rounding = ROUNDINGS * at.resolution()?;
        self.promise = 0.0;
        self.travels.fill(0.0);
        let state = parts(at.run.work)?.1;
        state.row_sizes.fill(0.0);
        vector::set_scaled(
            &mut self.curvatures,
            state.cost_weight(),
            &state.current.smooth_gradient,
        );
        vector::set_sum(&mut self.forces, &state.current.gradient, -1.0, &self.curvatures);
        at.take_magnitudes(&mut self.curvatures)?;
        at.take_magnitudes(&mut self.forces)?;
        if let Some(dense) = at.dense.as_deref_mut() {
            dense.raise_magnitudes(at.run, &self.sizes, &mut self.forces)?;
        }
        vector::raise_to_magnitude(&mut self.forces, 1.0, &self.curvatures);
        let state = parts(at.run.work)?.1;
        share_sizes(at.terms, state);
        let least =
            state.cost_weight() * at.terms.least_force() / (self.forces.len() as f64).sqrt();
        self.forces.iter_mut().for_each(|force| *force = force.max(least));
        self.curvatures.fill(0.0);
        self.curvature_forces.fill(0.0);
        Ok(())
    }

    fn take_way(
        &mut self,
        at: &Problem,
        Request { start: (start, first_value), has_gone_far, .. }: Request,
    ) {
        let units = if at.host_adds() { Units::Hosted } else { Units::Cartesian };
        for factor in at.terms.factors.with(units) {
            for (j, k) in factor.vector.clone().zip(factor.state.clone()) {
                self.travels[j] = (at.run.current.point[k] - start[k]).abs();
            }
        }
        (self.first_value, self.has_gone_far) = (first_value, has_gone_far);
    }

    fn share(&self) -> f64 {
        SHARE.max(self.rounding.sqrt().min(1.0))
    }

    pub(super) fn probe_rows(&mut self, at: &mut Problem) -> Flow {
        at.directions.draw(at.run, at.terms, self.share())?;
        self.measure_rows(at)
    }

    /// A step along the gradients of the rows that fail shows far more of their sizes than a random one.
    fn probe_failing_rows(&mut self, at: &mut Problem) -> Flow {
        let fails =
            |state: &TermState, i: usize| state.scratch[i] > FEASIBILITY * state.row_sizes[i];
        if at.directions.draw_gradient(at.run, at.terms, |_, state, i| {
            f64::from(fails(state, i)) / state.norm(i)
        })? {
            at.directions.follow_signs(at.run, at.terms, self.share())?;
            self.measure_rows(at)?;
        }
        Ok(())
    }

    fn measure_rows(&mut self, at: &mut Problem) -> Flow {
        if at.terms.row_count() > 0 && term_probes::values(at.run, at.terms)? {
            let state = parts(at.run.work)?.1;
            vector::add_scaled(&mut state.last.values, -1.0, &state.current.values);
            vector::raise_to_magnitude(
                &mut state.row_sizes,
                self.share().recip(),
                &state.last.values,
            );
            share_sizes(at.terms, state);
        }
        Ok(())
    }

    fn probe_forces(&mut self, at: &mut Problem) -> Flow {
        if at.directions.draw_gradient(at.run, at.terms, |term, state, i| {
            term.weight_size(&state.current.weights, i)
        })? {
            self.residuals.copy_from_slice(at.run.step);
            at.take_magnitudes(&mut self.residuals)?;
            vector::raise_to_magnitude(&mut self.forces, 1.0, &self.residuals);
        }
        Ok(())
    }

    /// Leaves the change in the Lagrangian's gradient over `run.step` in the trial's. False if there is none.
    fn gradient_change(at: &mut Problem) -> Flow<bool> {
        // Across a median's kink, the change is no curvature.
        let is_smooth = at.terms.smooth.is_some() && !at.terms.has_isolated_kinks();
        let smooth = is_smooth && parts(at.run.work)?.1.aim == Aim::Optimum;
        term_probes::gradient_change(at.run, at.terms, Parts { smooth, terms: true })
    }

    pub(super) fn probe_curvature(&mut self, at: &mut Problem) -> Flow {
        at.directions.draw(at.run, at.terms, self.share())?;
        if Self::gradient_change(at)? {
            self.residuals.copy_from_slice(&at.run.trial.gradient);
            at.take_magnitudes(&mut self.residuals)?;
            let stretch = self.share().recip();
            vector::raise_to_magnitude(&mut self.curvature_forces, stretch, &self.residuals);
        }
        Ok(())
    }

    /// Moves only the variables that matter little. For any step `s` and a convex function,
    /// `H[j, j] ≥ (Hs)[j]² / sᵀHs`.
    fn probe_own_curvatures(&mut self, at: &mut Problem, typical: f64) -> Flow {
        let negligible = NEGLIGIBLE * at.run.current.value.abs();
        for (j, length) in at.directions.lengths.iter_mut().enumerate() {
            let matters = (self.forces[j] + self.curvature_forces[j]) * self.sizes[j] > negligible;
            let least = SMALL[0] * typical * at.run.evaluator.scaling.factor(j);
            *length =
                if matters || self.residuals[j] == 0.0 { 0.0 } else { self.sizes[j].max(least) };
        }
        at.directions.draw(at.run, at.terms, self.share())?;
        at.directions.lengths.copy_from_slice(&self.sizes);
        if vector::largest(at.run.step) > 0.0 && Self::gradient_change(at)? {
            let energy = at.run.work.space.inner(
                &at.run.current.point,
                at.run.step,
                &at.run.trial.gradient,
            )?;
            // A curved factor is no single direction.
            for j in at
                .terms
                .factors
                .iter()
                .filter(|factor| factor.is_flat())
                .flat_map(|factor| factor.vector.clone())
            {
                let (change, step) = (at.run.trial.gradient[j], at.run.step[j]);
                if energy > 0.0 && change * step > 0.0 {
                    self.curvatures[j] = change / energy * change;
                }
            }
        }
        Ok(())
    }

    /// Judges the current point with its own weights, and with no model.
    fn measure(&mut self, at: &mut Problem, request: Request) -> Flow<Shortfalls> {
        let (seeks_conflict, is_absolute) = kind_of_test(at)?;
        self.begin(at)?;
        self.take_way(at, request);
        let mut found = self.assess(at, false)?;
        if is_absolute {
            return Ok(found);
        }
        for probe in 0..PROBES {
            let wants = |shortfall: f64| shortfall > 1.0 && (probe < 2 || shortfall < HOPELESS);
            if at.dense.is_none() && probe > 0 && wants(found.rows) {
                self.probe_failing_rows(at)?;
            } else if at.dense.is_none() && wants(found.rows.max(found.value)) {
                self.probe_rows(at)?;
            }
            if wants(found.balance.max(found.slope).max(found.value)) || seeks_conflict && probe < 2
            {
                self.probe_forces(at)?;
                found = self.assess(at, false)?;
            }
            if wants(found.balance.max(found.slope))
                || probe == 0 && (found.value > 1.0 || !found.is_polished)
            {
                self.probe_curvature(at)?;
            }
            found = self.assess(at, false)?;
            if request.is_met_by(found, seeks_conflict) || probe > 1 && found.worst() >= HOPELESS {
                break;
            }
        }
        if request.excuses_negligible && found.balance.max(found.slope) > 1.0 {
            self.probe_own_curvatures(at, request.trend.typical[0])?;
            found = self.assess(at, false)?;
        }
        Ok(found)
    }

    /// Judges the current point. If one near it, or other weights, pass in its place, the run takes those.
    pub(super) fn examine(&mut self, at: &mut Problem, request: Request) -> Flow<Shortfalls> {
        let (seeks_conflict, is_absolute) = kind_of_test(at)?;
        if is_absolute && at.dense.is_none() {
            return self.assess(at, false).map_err(Into::into);
        }
        let mut found = self.measure(at, request)?;
        if seeks_conflict && found.rows <= request.allowance {
            return Ok(found);
        }
        if let Some(dense) = at.dense.as_deref_mut() {
            self.promise = dense.promise(at.run)?;
            self.probe_curvature_once(at)?;
            found = self.assess(at, false)?;
        }
        // The point itself is worth keeping if only its weights are at fault.
        let moves =
            [false, true].into_iter().skip(usize::from(found.rows > 1.0 && !seeks_conflict));
        let (mut last, rows) = (None, found.rows);
        for (may_move, small) in moves.flat_map(|may_move| SMALL.map(|small| (may_move, small))) {
            if request.is_met_by(found, seeks_conflict) {
                break;
            }
            let zeros = zeros::clean(at, request.trend, may_move, small)?;
            let is_new = last.replace(zeros) != Some(zeros)
                && (zeros[0] > 0 || small.is_finite() && (!may_move || rows > 1.0));
            if is_new
                && (zeros != [0; 2] || at.dense.is_some())
                && zeros::evaluate_cleaned(at, zeros[0] > 0)?
            {
                let cleaned = self.assess(at, true)?;
                if request.is_met_by(cleaned, seeks_conflict) {
                    // That was beside the old sizes and forces. It must also pass beside its own.
                    at.run.begin_at_trial();
                    return Ok(Shortfalls {
                        promise: cleaned.promise,
                        ..self.measure(at, request)?
                    });
                } else if cleaned.worst() < found.worst() && !seeks_conflict {
                    found = cleaned;
                }
            }
        }
        Ok(found)
    }

    fn probe_curvature_once(&mut self, at: &mut Problem) -> Flow {
        if vector::largest(&self.curvature_forces) == 0.0 && self.assess(at, false)?.promise > 1.0 {
            self.probe_curvature(at)?;
        }
        Ok(())
    }
}
