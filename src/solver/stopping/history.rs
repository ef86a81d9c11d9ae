//! The scale of an objective that does not know its own, from the iterates so far.
//!
//! The start may be absurdly steep, as it is for an exponential, so the scale is taken where the
//! last twentieth of the way began.

use crate::objective::function::Tolerance;
use crate::solver::iterate::{Certificate, Iterate};

/// The share of the way that gives the scale.
const LAST_STRETCH: f64 = 0.05;

/// An iterate is kept each time the way has grown by this factor, and `MARKS` of them then reach
/// back beyond the last stretch.
const MARK_SPACING: f64 = 1.0125;
const MARKS: usize = 8;

/// The default residual, as a share of the slope. On a smooth function it is about the distance to
/// the minimiser over the distance travelled.
const SMOOTH_RESIDUAL: f64 = 4e-5;

/// A run of fewer moves converges so fast that it is asked for this smaller share. Asking it of
/// all runs would cost the ill-conditioned ones a third more evaluations.
const FAST_MOVES: u64 = 20;
const FAST_RESIDUAL: f64 = 2e-6;

/// With kinks a small slope may last a long way, so more is asked.
const NONSMOOTH_RESIDUAL: f64 = 1e-9;

/// The default linearisation error, as a share of the decrease or of the value if that is smaller.
const ERROR: f64 = 1e-7;

/// The least error asked for, as a share of the decrease, since the minimum may be zero.
const LEAST_ERROR: f64 = 1e-10;

/// The residual, as a share of the steepest slope, where bad scaling is suspected: close enough to
/// rounding that no slope can hide beneath it, and far enough to be within reach.
const STRICT_RESIDUAL: f64 = 1e-12;

/// A residual that falls by this factor in one iteration has lost its part along a steep direction.
/// What is left may belong to a far flatter one.
const COLLAPSE: f64 = 1e-4;

/// In this few variables a milder fall counts, since reaching the strict residual takes few steps.
const FEW_VARIABLES: usize = 10;
const MILD_COLLAPSE: f64 = 0.02;

/// Columns `s` spreads from their origin give a valley of slope `1/s` and noise of `1e-16 s`. Up to
/// this noise, the slope stands well clear.
const TOLERABLE_NOISE: f64 = 2e-11;

/// A slope has eased once it is below this share of what it was.
const EASED: f64 = 0.1;

#[derive(Clone, Copy, Default)]
struct Mark {
    travelled: f64,
    /// The least balanced gradient norm up to there.
    slope: f64,
    value: f64,
}

#[derive(Clone, Copy, Default)]
pub(in crate::solver) struct History {
    /// Newest first.
    marks: [Mark; MARKS],
    next_mark: f64,
    latest: Mark,
    moves: u64,
    /// Absent before the start.
    first_value: Option<f64>,
    /// The largest balanced residual.
    pub steepest: f64,
    /// The residual that a collapse falls from: the least so far, or for a smooth function of few
    /// variables the last.
    last_residual: f64,
    /// The fall that counts as a collapse: zero in one variable, where no slope can hide.
    collapse: f64,
    has_collapsed: bool,
    pub has_weak_variables: bool,
}

impl History {
    /// Takes note of the start, unless the run is a resumed one.
    pub(in crate::solver) fn begin(&mut self, start: &Iterate) {
        if self.first_value.is_some() {
            return;
        }
        let mark = Mark { travelled: 0.0, slope: start.certificate.balanced, value: start.value };
        let residual = start.certificate.balanced;
        *self = Self {
            marks: [mark; MARKS],
            latest: mark,
            first_value: Some(start.value),
            steepest: residual,
            last_residual: residual,
            collapse: match start.gradient.len() {
                1 => 0.0,
                ..=FEW_VARIABLES => MILD_COLLAPSE,
                _ => COLLAPSE,
            },
            ..Self::default()
        };
    }

    /// Forgets the way so far.
    pub(in crate::solver) fn restart(&mut self, at: &Iterate) {
        let has_weak_variables = self.has_weak_variables;
        self.first_value = None;
        self.begin(at);
        self.has_weak_variables = has_weak_variables;
    }

    /// Takes note that the variables have been balanced, and now have this steepest slope.
    pub(super) fn rescale(&mut self, steepest: f64) {
        self.marks.iter_mut().for_each(|mark| mark.slope = steepest);
        (self.latest.slope, self.steepest, self.has_weak_variables) = (steepest, steepest, true);
    }

    /// Takes note of a move that led `length` farther.
    pub(in crate::solver) fn record_move(&mut self, length: f64, to: &Iterate) {
        let travelled = self.latest.travelled + length;
        if travelled > self.next_mark {
            self.marks.rotate_right(1);
            (self.marks[0], self.next_mark) = (self.latest, MARK_SPACING * travelled);
        }
        let slope = self.latest.slope.min(to.certificate.balanced);
        self.moves += 1;
        self.latest = Mark { travelled, slope, value: to.value };
        self.steepest = self.steepest.max(to.certificate.balanced);
    }

    pub(super) fn record_certificate(&mut self, certificate: &Certificate, has_bundle: bool) {
        self.has_collapsed |= self.collapses(certificate);
        let is_cheap = self.collapse == MILD_COLLAPSE && !has_bundle;
        self.last_residual = if is_cheap {
            certificate.balanced
        } else {
            self.last_residual.min(certificate.balanced)
        };
    }

    fn collapses(&self, certificate: &Certificate) -> bool {
        certificate.balanced < self.collapse * self.last_residual
    }

    pub(super) fn travelled(&self) -> f64 {
        self.latest.travelled
    }

    pub(super) fn decrease(&self, at: &Iterate) -> f64 {
        self.first_value.map_or(0.0, |first| (first - at.value).max(0.0))
    }

    /// The size of the values that the run has met.
    pub(in crate::solver) fn value_scale(&self, at: &Iterate) -> f64 {
        self.decrease(at) + at.value.abs()
    }

    /// Where the last stretch began, and its length.
    fn last_stretch(&self) -> (&Mark, f64) {
        let way = self.latest.travelled;
        let is_far = |mark: &&Mark| way - mark.travelled >= LAST_STRETCH * way;
        let mark = self.marks.iter().find(is_far).unwrap_or(&self.marks[MARKS - 1]);
        (mark, way - mark.travelled)
    }

    /// Whether the run has come more than `length` along a valley without its slope easing.
    pub(super) fn is_in_valley(&self, at: &Iterate, length: f64) -> bool {
        let (mark, stretch) = self.last_stretch();
        stretch > length
            && at.certificate.balanced > EASED * mark.slope
            && mark.value - at.value > ERROR * self.value_scale(at)
    }

    /// Whether a run has come to a point of this `size` where terms cancel so
    /// far that a valley's slope could hide in their noise.
    pub(super) fn has_lost_digits(&self, at: &Iterate, size: f64) -> bool {
        self.collapse > 0.0
            && self.latest.travelled > LAST_STRETCH * size
            && at.certificate.balanced > TOLERABLE_NOISE * self.steepest
    }

    /// The slope and the decrease over the whole way, were all of it like its last stretch.
    fn scale(&self, at: &Iterate) -> (f64, f64) {
        let (mark, length) = self.last_stretch();
        let stretch = if length > 0.0 { self.latest.travelled / length } else { 1.0 };
        (stretch * mark.slope, stretch * (mark.value - at.value).max(0.0))
    }

    /// The tolerance that a run works towards.
    pub(super) fn tolerance(&self, at: &Iterate, nonsmooth: bool) -> Tolerance {
        let (slope, decrease) = self.scale(at);
        let share = match self.moves {
            _ if nonsmooth => NONSMOOTH_RESIDUAL,
            ..FAST_MOVES => FAST_RESIDUAL,
            _ => SMOOTH_RESIDUAL,
        };
        // A weak variable may account for any small share of the decrease.
        let least_error = if self.has_weak_variables { 0.0 } else { LEAST_ERROR * decrease };
        Tolerance {
            residual: share * slope,
            error: (ERROR * decrease.min(at.value.abs())).max(least_error),
        }
    }

    /// The tolerance for a run that can get no further.
    pub(super) fn acceptable(&self, at: &Iterate) -> Tolerance {
        let (slope, decrease) = self.scale(at);
        Tolerance { residual: SMOOTH_RESIDUAL * slope, error: ERROR * decrease }
    }

    /// Whether a slope that matters could be hidden in this certificate.
    pub(super) fn may_hide_slope(&self, certificate: &Certificate) -> bool {
        (self.has_weak_variables || self.has_collapsed || self.collapses(certificate))
            && certificate.balanced > self.strict_residual()
    }

    pub(super) fn strict_residual(&self) -> f64 {
        STRICT_RESIDUAL * self.steepest
    }
}
