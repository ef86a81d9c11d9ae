//! The verdict on a problem with terms. It reads figures, and knows nothing of penalties.
//!
//! Each figure is compared with another in the same units: a value with the parts that add up to it, a
//! variable's residual with the forces on that variable, and a gap with the objective. So no verdict
//! depends on the units of a variable, a row, the cost or a factor. The parts may be underestimates,
//! which can only withhold a verdict.

#[cfg(test)]
mod tests;

use crate::objective::function::ABSOLUTE_TOLERANCE;
use crate::objective::terms::lagrangian::{FEASIBILITY, SLACKNESS};

/// The forces on each variable cancel to the first share at an optimum, and to the second in a conflict.
const BALANCE: [f64; 2] = [1e-5, 1e-7];

/// What is left of them would change the value by at most this share, over the variables' whole sizes.
const SLOPE: [f64; 2] = [1e-5, 1e-4];

/// That leaves out a residual below this share of its forces, since the value may be zero.
const LEAST_BALANCE: f64 = 1e-9;

/// Far along a valley, that hides the whole slope. So over the way that the run has come, the residuals
/// must also account for no more than this share of the value and its fall.
const EASED: f64 = 1e-2;

/// What a model of the problem, or one variable's own curvature, may still promise.
const PROMISE: [f64; 2] = [1e-9, 1e-3];

/// A value below this share of its parts counts as zero.
const ZERO: f64 = 1e-10;

/// The rounding of one number, and of a long sum.
const ROUNDING: f64 = 1e-15;
const SUM_ROUNDING: f64 = 1e-13;

/// The share of its row's size by which a violation may grow along a ray.
const RECESSION: f64 = 1e-11;

/// A fall along a ray must be this share of the value's parts, or else so slight a violation could explain it.
const CLEAR_FALL: f64 = 1e-7;

/// A fall to the edge has not levelled off if its last stretch is this share of it.
const LASTING: f64 = 1e-2;

/// A fall that rounding ends must have kept its slope to within this share, and have reached this many
/// times the value at its start.
const STEADY: f64 = 0.1;
const LONG_FALL: f64 = 3.0;

/// A run that can get no further may miss the bounds by this factor.
pub(in crate::solver) const LOOSENING: f64 = 20.0;

/// For each value of a constraint.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Rows<'a> {
    /// Its violation, or its magnitude if it has weight.
    pub defects: &'a [f64],
    /// `|J||x|`
    pub sizes: &'a [f64],
    /// The share of its size that the rounding of the point explains.
    pub rounding: f64,
}

/// For each variable, as magnitudes.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Variables<'a> {
    pub sizes: &'a [f64],
    /// How far it has come, if it has no unit of length.
    pub travels: &'a [f64],
    /// `∇f + Jᵀw`
    pub residuals: &'a [f64],
    /// `|∇f| + |J|ᵀ|w|`, and `|H||x|` for the Lagrangian's Hessian `H`.
    pub forces: &'a [f64],
    pub curvature_forces: &'a [f64],
    /// A lower bound on its diagonal entry of `H`.
    pub curvatures: &'a [f64],
}

/// What a run suspects.
#[derive(Clone, Copy)]
pub(in crate::solver) enum Hypothesis {
    /// The point is optimal, with these weights.
    Optimum {
        value: f64,
        first_value: f64,
        /// The point has grown by many decades on the way.
        has_gone_far: bool,
        /// `Σ |h(c) - ⟨w, c⟩|` over the groups.
        slackness: f64,
        /// `Σ |wc|`, and the sizes of the kinks' rows that add to the slackness.
        weighted_values: f64,
        kink_sizes: f64,
        /// The decrease that a model promises, or zero if there is none.
        promise: f64,
    },
    /// The weights show that no point is feasible. They leave out the cost, and `height` is `⟨w, c⟩`.
    /// It must exceed what the rows' sizes, times the weights, would excuse.
    Conflict { height: f64, weighted_sizes: f64, promise: f64 },
    /// The objective falls without bound along a ray that ends at the point, and does so from any feasible
    /// point too. The defects are how much the violations have grown on the way.
    Ray {
        fall: Fall,
        /// It ends at the edge of the manifold's usable range.
        is_at_edge: bool,
        /// The sizes of the kinks' rows, times their weights.
        kink_sizes: f64,
    },
}

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Fall {
    /// The objective at the start of a ray, and at two samples of it.
    pub values: [f64; 3],
    /// The distance to the first sample, as a share of that to the second.
    pub share: f64,
}

impl Fall {
    pub(in crate::solver) fn is_steady(&self) -> bool {
        let [first, before, last] = self.values;
        (self.share * (first - last) - (first - before)).abs() < STEADY * (first - before)
    }
}

#[derive(Clone, Copy)]
pub(in crate::solver) struct Findings<'a> {
    pub hypothesis: Hypothesis,
    pub rows: Rows<'a>,
    pub variables: Variables<'a>,
}

/// The factors by which the figures exceed their bounds. The hypothesis is proved if none exceeds 1.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver) struct Shortfalls {
    pub rows: f64,
    /// The forces on the single variables, and their effect on the value together.
    pub balance: f64,
    pub slope: f64,
    /// The slackness, the height or the fall.
    pub value: f64,
    pub promise: f64,
    /// The absolute tolerance is met as well, or else rounding forbids it. No verdict depends on that.
    pub is_polished: bool,
}

impl Shortfalls {
    pub(in crate::solver) fn worst(&self) -> f64 {
        worst([self.rows, self.balance, self.slope, self.value, self.promise].into_iter())
    }

    pub(in crate::solver) fn is_proof(&self) -> bool {
        self.worst() <= 1.0
    }

    /// Whether it is a proof once all bounds but those on the rows are wider by this factor.
    pub(in crate::solver) fn is_within(&self, allowance: f64) -> bool {
        self.rows <= 1.0 && self.worst() <= allowance
    }

    /// For figures that must meet a tolerance of the caller's.
    pub(in crate::solver) fn absolute(
        [violation, residual, slackness]: [f64; 3],
        tolerance: f64,
    ) -> Self {
        let [rows, slope, value] =
            [violation, residual, slackness].map(|figure| over(figure, tolerance));
        Self { rows, slope, value, is_polished: true, ..Self::default() }
    }
}

fn over(figure: f64, bound: f64) -> f64 {
    match figure / bound {
        _ if figure <= 0.0 => 0.0,
        ratio if ratio >= 0.0 && bound.is_finite() => ratio,
        _ => f64::INFINITY,
    }
}

fn worst(ratios: impl Iterator<Item = f64>) -> f64 {
    ratios.fold(0.0, f64::max)
}

impl Rows<'_> {
    fn shortfall(&self, share: f64) -> f64 {
        let share = share.max(self.rounding);
        worst(self.defects.iter().zip(self.sizes).map(|(&defect, size)| over(defect, share * size)))
    }
}

impl Variables<'_> {
    fn force(&self, j: usize) -> f64 {
        self.forces[j] + self.curvature_forces[j]
    }

    /// The parts of the value that come from the slopes, and from the curvature.
    fn value_parts(&self) -> [f64; 2] {
        [self.forces, self.curvature_forces]
            .map(|forces| forces.iter().zip(self.sizes).map(|(f, s)| f * s).sum())
    }

    /// Those whose own curvature does not keep what they could gain below `negligible`.
    fn that_matter(&self, negligible: f64) -> impl Iterator<Item = usize> + Clone {
        let gain = move |j: usize| self.residuals[j] / self.curvatures[j] * self.residuals[j];
        (0..self.sizes.len()).filter(move |&j| gain(j) > negligible || gain(j).is_nan())
    }

    fn balance(&self, share: f64, negligible: f64) -> f64 {
        worst(self.that_matter(negligible).map(|j| over(self.residuals[j], share * self.force(j))))
    }

    /// It leaves out residuals that the first-order forces excuse, and travel within a variable's last digits.
    fn slope_along_way(&self) -> f64 {
        let residual = |j: usize| (self.residuals[j] - BALANCE[0] * self.forces[j]).max(0.0);
        (0..self.sizes.len())
            .map(|j| residual(j) * (self.travels[j] - EASED * self.sizes[j]).max(0.0))
            .sum()
    }

    fn curvature_along_way(&self) -> f64 {
        self.curvature_forces.iter().zip(self.travels).map(|(force, travel)| force * travel).sum()
    }

    /// `Σ |r||x|`, less the `share` of each variable's forces.
    fn slope(&self, share: f64, negligible: f64) -> f64 {
        let part = |j: usize| (self.residuals[j] - share * self.force(j)).max(0.0) * self.sizes[j];
        self.that_matter(negligible).map(part).sum()
    }
}

/// How far the findings are from proving their hypothesis.
pub(in crate::solver) fn judge(Findings { hypothesis, rows, variables }: Findings) -> Shortfalls {
    let [slopes, curvature] = variables.value_parts();
    match hypothesis {
        Hypothesis::Optimum {
            value,
            first_value,
            has_gone_far,
            slackness,
            weighted_values,
            kink_sizes,
            promise,
        } => {
            let parts = slopes + weighted_values;
            // A constant that is added to the cost must not loosen the test.
            let size = value.abs().min(parts + curvature);
            let negligible = (PROMISE[0] * size).max(ROUNDING * value.abs());
            // With kinks alone the weights vanish with the value, and leave no parts to compare it with.
            let is_all_kinks = (value - slackness).abs() <= SLACKNESS * slackness;
            let zero = ZERO * (parts + if is_all_kinks { kink_sizes } else { 0.0 });
            let rounding = SUM_ROUNDING * parts + ROUNDING * kink_sizes;
            // Rounding can lead a run far along a valley, where the value has no digits left.
            let fall = first_value - value;
            let is_lost = has_gone_far
                && (fall.abs().min(value.abs() + SLACKNESS * fall.abs())
                    < 10.0 * LEAST_BALANCE * parts
                    || fall > 0.0 && fall < 100.0 * SUM_ROUNDING * curvature);
            // A zero that is computed from large parts keeps their rounding. But the parts are also large
            // after a slight fall along a long valley, which may go on.
            let is_slight = value.abs() < EASED * fall && fall < ZERO * curvature;
            let is_valley = is_slight && variables.curvature_along_way() > EASED * curvature;
            let lost_digits =
                if is_valley && value.abs() > ZERO * fall { 0.0 } else { ROUNDING * curvature };
            let is_fine = |share| variables.slope(share, negligible) <= SLOPE[0] * size;
            let is_small =
                |figures: &[f64]| figures.iter().all(|&figure| figure <= ABSOLUTE_TOLERANCE);
            Shortfalls {
                rows: rows.shortfall(FEASIBILITY),
                balance: variables.balance(BALANCE[0].max(rows.rounding), negligible),
                slope: over(
                    variables.slope(LEAST_BALANCE.max(rows.rounding), negligible),
                    SLOPE[0] * size,
                )
                .max(over(
                    variables.slope_along_way(),
                    EASED * (value.abs() + (first_value - value).abs()),
                )),
                value: if is_lost {
                    f64::INFINITY
                } else {
                    over(slackness, SLACKNESS * size + rounding)
                        .min(over(slackness + value.abs(), zero))
                },
                promise: over(promise, PROMISE[0] * size + negligible)
                    .min(over(promise + value.abs(), lost_digits + zero)),
                is_polished: (is_small(rows.defects) || rows.shortfall(10.0 * SUM_ROUNDING) <= 1.0)
                    && (slackness <= ABSOLUTE_TOLERANCE && value.abs() <= zero
                        || slackness <= SLACKNESS * size + 0.1 * rounding)
                    && (is_small(variables.residuals) || is_fine(SUM_ROUNDING)),
            }
        }
        Hypothesis::Conflict { height, weighted_sizes, promise } => {
            let negligible = PROMISE[0] * height;
            Shortfalls {
                balance: variables.balance(BALANCE[1], negligible),
                slope: over(variables.slope(0.0, negligible), SLOPE[1] * height),
                value: if height > 0.0 {
                    over(FEASIBILITY.max(rows.rounding) * weighted_sizes + ZERO * slopes, height)
                } else {
                    f64::INFINITY
                },
                promise: over(promise, PROMISE[1] * height),
                ..Shortfalls::default()
            }
        }
        Hypothesis::Ray { fall, is_at_edge, kink_sizes } => {
            let ([first, before, last], rounding) = (fall.values, SUM_ROUNDING * curvature);
            let depth = first - last;
            // Short of the edge, only rounding may end the fall.
            let goes_on = if is_at_edge {
                last < before && depth > rounding
            } else {
                fall.is_steady() && depth <= rounding
            };
            Shortfalls {
                rows: rows.shortfall(RECESSION),
                slope: over(CLEAR_FALL * (slopes + kink_sizes), depth),
                value: if goes_on { 0.0 } else { f64::INFINITY },
                promise: if is_at_edge {
                    over(LASTING * depth, before - last)
                } else {
                    over(LONG_FALL * first.abs(), depth)
                },
                ..Shortfalls::default()
            }
        }
    }
}
