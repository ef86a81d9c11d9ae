//! The way that a run has come, from which an objective that does not know its scale gets one.
//!
//! The start may be absurdly steep, as it is for an exponential, so the scale is taken where the
//! last twentieth of the way began.

use super::iterate::Iterate;

/// The share of the way that gives the scale.
pub(super) const LAST_STRETCH: f64 = 0.05;

/// An iterate is kept each time the way has grown by this factor, and `MARKS` of them then reach
/// back beyond the last stretch.
const MARK_SPACING: f64 = 1.0125;
const MARKS: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub travelled: f64,
    /// The least balanced gradient norm up to there.
    pub slope: f64,
    pub value: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Path {
    /// Newest first.
    marks: [Mark; MARKS],
    next_mark: f64,
    latest: Mark,
    first_value: f64,
    pub moves: u64,
    /// The largest balanced residual.
    pub steepest: f64,
    /// The largest gradient norm at a trial point too, and the curvature along the last short step.
    steepest_trial: f64,
    curvature: f64,
}

impl Path {
    pub(super) fn starting_at(start: &Iterate) -> Self {
        let mark = Mark { travelled: 0.0, slope: start.certificate.balanced, value: start.value };
        let (first_value, steepest) = (mark.value, mark.slope);
        Self { marks: [mark; MARKS], latest: mark, first_value, steepest, ..Self::default() }
    }

    /// Takes note that the variables have been balanced, and now have this steepest slope.
    pub(super) fn rescale(&mut self, steepest: f64) {
        self.marks.iter_mut().for_each(|mark| mark.slope = steepest);
        (self.latest.slope, self.steepest) = (steepest, steepest);
    }

    /// Takes note of a move that led `length` farther.
    pub(super) fn record_move(&mut self, length: f64, to: &Iterate) {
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

    /// Takes note of a step that ended with this slope, and of the curvature that it showed, per
    /// unit of length. That is zero unless the space is curved, and the step within its unit.
    pub(super) fn record_curvature(&mut self, slope: f64, curvature: f64) {
        (self.steepest_trial, self.curvature) = (self.steepest_trial.max(slope), curvature);
    }

    pub(super) fn travelled(&self) -> f64 {
        self.latest.travelled
    }

    pub(super) fn decrease(&self, at: &Iterate) -> f64 {
        (self.first_value - at.value).max(0.0)
    }

    /// The size of the values that the run has met.
    pub(super) fn value_scale(&self, at: &Iterate) -> f64 {
        self.decrease(at) + at.value.abs()
    }

    /// Where the last stretch began, and its length.
    pub(super) fn last_stretch(&self) -> (&Mark, f64) {
        let way = self.latest.travelled;
        let is_far = |mark: &&Mark| way - mark.travelled >= LAST_STRETCH * way;
        let mark = self.marks.iter().find(is_far).unwrap_or(&self.marks[MARKS - 1]);
        (mark, way - mark.travelled)
    }

    /// On a curved space, about the slope at one unit of length from a minimiser, and otherwise zero.
    /// A kink shows any curvature, so it is at most the steepest slope seen.
    pub(super) fn unit_slope(&self) -> f64 {
        self.curvature.min(self.steepest.max(self.steepest_trial))
    }

    /// The slope and the decrease over the whole way, were all of it like its last stretch.
    pub(super) fn scale(&self, at: &Iterate) -> (f64, f64) {
        let (mark, length) = self.last_stretch();
        let stretch = if length > 0.0 { self.latest.travelled / length } else { 1.0 };
        (stretch * mark.slope, stretch * (mark.value - at.value).max(0.0))
    }
}
