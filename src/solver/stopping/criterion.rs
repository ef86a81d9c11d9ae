//! The criteria. Each has a test, and the default ones a looser test for a run that has stalled.

use crate::objective::function::{ABSOLUTE_TOLERANCE, Tolerance};
use crate::objective::workspace::Properties;
use crate::solver::iterate::{Certificate, Iterate};
use crate::solver::options::{Method, Options};
use crate::solver::path::Path;
use crate::solver::scaling::Scaling;

/// The relative residual, as a share of the run's slope. On a smooth function it is about the
/// distance to the minimiser over the distance travelled. It is the looser bound for every run.
pub(super) const SMOOTH_RESIDUAL: f64 = 4e-5;

/// A run of fewer moves converges so fast that it is asked for this smaller share. Asking it of
/// all runs would cost the ill-conditioned ones a third more evaluations.
const FAST_MOVES: u64 = 20;
const FAST_RESIDUAL: f64 = 2e-6;

/// With kinks a small slope may last a long way, so more is asked.
const NONSMOOTH_RESIDUAL: f64 = 1e-9;

/// The relative linearisation error, as a share of the decrease or of the value if that is smaller.
pub(super) const ERROR: f64 = 1e-7;

/// The least error asked for, as a share of the decrease, since the minimum may be zero.
const LEAST_ERROR: f64 = 1e-10;

/// An error below this share of the value is within the value's own rounding.
const VALUE_ROUNDING: f64 = 1e-13;

/// Below this slope the absolute 1e-6 asks little, so a smooth run seeks this share of the relative
/// residual in its place. That is what the absolute one typically adds for slopes near 1.
const GENTLE_SLOPE: f64 = 1e-2;
const GENTLE_POLISHING: f64 = 0.02;

/// A looser test allows this many times a function's own residual, or the value's rounding,
const LOOSENING: f64 = 100.0;

/// or the effect of this many roundings of the point,
const ROUNDINGS: f64 = 64.0;

/// but never a wider relative gap than this, unless the data has nothing else to show,
const WIDEST_GAP: f64 = 1e-3;

/// and never more than this share of a curved space's unit of length.
const LONGEST_ROUNDING: f64 = 1e-2;

/// A point, with what its run has shown about the objective.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Evidence<'a> {
    pub at: &'a Iterate,
    pub path: &'a Path,
    pub scaling: &'a Scaling,
}

/// What rounding does to a point.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Rounding {
    /// How far it moves the point, and the change in value that this makes.
    pub distance: f64,
    pub value: f64,
    /// The length that curvature gives the space. It is infinite on a flat one.
    pub unit: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Criterion {
    /// The residual and the error are within the caller's tolerance.
    Absolute(f64),
    /// The value is proved to be within this share of the minimum.
    Gap(f64),
    /// They are within a ready-made objective's own tolerance.
    Own,
    /// They are within the tolerance that a subproblem has been given.
    Given,
    /// They are small beside the run's own slopes and decrease.
    Relative { nonsmooth: bool },
}

impl Criterion {
    pub(super) fn choose(options: &Options, properties: &Properties) -> Self {
        match options.tolerance {
            _ if properties.is_subproblem => Self::Given,
            Some(tolerance) => Self::Absolute(tolerance),
            None if options.method != Method::Broximal => Self::Absolute(ABSOLUTE_TOLERANCE),
            None if properties.network.is_some() => Self::Gap(options.relative_gap()),
            None if properties.has_own_tolerance => Self::Own,
            None => Self::Relative { nonsmooth: properties.nonsmooth },
        }
    }

    pub(super) fn tolerance(self, Evidence { at, path, scaling }: Evidence) -> Tolerance {
        match self {
            Self::Absolute(tolerance) => Tolerance { residual: tolerance, error: tolerance },
            // The bound weighs the residual against the error, so it passes both or neither.
            Self::Gap(gap) => {
                let share = at.evaluation.bound.map_or(1.0, |bound| bound.share);
                let error = gap * share * at.value / (1.0 + gap);
                Tolerance {
                    residual: if at.excess() <= error { f64::INFINITY } else { 0.0 },
                    error,
                }
            }
            Self::Own | Self::Given => at.evaluation.tolerance,
            Self::Relative { nonsmooth } => {
                let (slope, decrease) = path.scale(at);
                let share = match path.moves {
                    _ if nonsmooth => NONSMOOTH_RESIDUAL,
                    ..FAST_MOVES => FAST_RESIDUAL,
                    _ => SMOOTH_RESIDUAL,
                };
                // A weak variable may account for any small share of the decrease.
                let least = if scaling.is_active() { 0.0 } else { LEAST_ERROR * decrease };
                let error = (ERROR * decrease.min(at.value.abs())).max(least);
                // A start near the answer, or a long and flat valley, has slopes far below the cost's
                // own. They are no reason to ask for more than that of a fast run.
                let ordinary = FAST_RESIDUAL * path.unit_slope();
                Tolerance {
                    residual: (share * slope).max(ordinary),
                    error: error.max(VALUE_ROUNDING * at.value.abs()),
                }
            }
        }
    }

    /// The tolerance for a point that cannot be improved, if there is a looser one.
    pub(super) fn looser_tolerance(
        self,
        evidence: Evidence,
        rounding: Rounding,
    ) -> Option<Tolerance> {
        let (at, distance) = (evidence.at, ROUNDINGS * rounding.distance);
        let share = (LONGEST_ROUNDING * rounding.unit / distance).min(1.0);
        let error =
            (share * ROUNDINGS * rounding.value).max(LOOSENING * VALUE_ROUNDING * at.value.abs());
        Some(match self {
            Self::Absolute(_) | Self::Given => return None,
            Self::Gap(_) => {
                let bound = at.evaluation.bound?;
                let widest = if bound.has_no_spread {
                    f64::INFINITY
                } else {
                    WIDEST_GAP * bound.share * at.value
                };
                Tolerance { residual: f64::INFINITY, error: widest.min(ROUNDINGS * bound.rounding) }
            }
            Self::Own => {
                let (own, evaluation) = (at.evaluation.tolerance, &at.evaluation);
                let noise = share * distance * evaluation.curvature.unwrap_or(0.0);
                let residual =
                    noise.max(LOOSENING * own.residual).max(evaluation.acceptable_residual);
                Tolerance { residual, error: own.error.max(error) }
            }
            Self::Relative { .. } => {
                let (slope, decrease) = evidence.path.scale(at);
                Tolerance { residual: SMOOTH_RESIDUAL * slope, error: error.max(ERROR * decrease) }
            }
        })
    }

    /// The residual and the error that a tolerance is compared with.
    pub(super) fn figures(self, at: &Iterate, certificate: &Certificate) -> [f64; 2] {
        match self {
            Self::Absolute(_) => [certificate.residual, certificate.error],
            Self::Gap(_) => [0.0, at.excess()],
            _ => [certificate.balanced, certificate.error - certificate.rounding],
        }
    }

    /// The certificate as one figure, whose fall counts as progress.
    pub(super) fn size(self, Evidence { at, path, .. }: Evidence) -> f64 {
        let Certificate { balanced, error, rounding, .. } = at.certificate;
        let length = match self {
            Self::Absolute(_) => 1.0,
            Self::Gap(_) => return at.excess(),
            _ => path.value_scale(at) / path.steepest,
        };
        if length > 0.0 { balanced.max((error - rounding) / length) } else { balanced }
    }

    /// The residual and the error that a run goes on towards once it has met the criterion, if any.
    pub(super) fn aim(self, evidence: Evidence) -> Option<Tolerance> {
        let Evidence { at, path, .. } = evidence;
        let is_gentle = path.steepest.max(path.unit_slope()) < GENTLE_SLOPE;
        let residual = match self {
            Self::Absolute(_) | Self::Gap(_) | Self::Given => return None,
            Self::Relative { .. } if is_gentle && at.certificate.error == 0.0 => {
                GENTLE_POLISHING * self.tolerance(evidence).residual
            }
            _ => ABSOLUTE_TOLERANCE,
        };
        Some(Tolerance { residual, error: ABSOLUTE_TOLERANCE })
    }

    /// Whether the verdict rests on the run's slopes, which badly scaled variables can mislead.
    pub(super) fn is_relative(self) -> bool {
        matches!(self, Self::Relative { .. })
    }
}
