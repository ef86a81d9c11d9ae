//! Tells progress from noise, and remembers the likely cause when progress ends.

/// Iterations without progress that every run is allowed.
const PATIENCE: u64 = 20;

/// Values this close, relatively, are taken as equal until more noise is seen.
const VALUE_NOISE: f64 = 1e-12;

/// The iterations left after a step that moved only the last digits of the point.
const SHORT_PATIENCE: u64 = 5;

/// An unexplained rise up to this share of the values may be noise: single precision, summed.
const LARGEST_NOISE: f64 = 1e-5;

/// The noise is taken as this multiple of the largest rise seen, which is only a sample of it.
const NOISE_MARGIN: f64 = 4.0;

/// A rise beyond this share of the values, against the gradient, is more than one rounding to
/// single precision.
const LEAST_CONTRADICTION: f64 = 1e-6;

/// A residual must fall to this share of its record to set a new one, or noise would set them.
const RECORD_RESIDUAL: f64 = 0.99;

/// A symptom this many iterations old outlives progress, which may be only creeping towards it.
const SYMPTOM_LIFETIME: u64 = 2;

/// Something that a trial point met, which would explain a stall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::solver) enum Symptom {
    /// The value rose where the gradient said that it must fall.
    Mismatch,
    /// The value or gradient was not finite, or the constraint was violated.
    DomainEdge,
    /// The manifold cannot represent the point.
    OutOfRange,
    /// The value was minus infinity, which an overflow gives too.
    MinusInfinity,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct StallDetector {
    first_value: f64,
    /// The lowest value accepted.
    pub lowest: f64,
    record_value: f64,
    record_residual: f64,
    seen_noise: f64,
    pub iterations: u64,
    deadline: u64,
    base_patience: u64,
    /// The longest step since the last record.
    longest_step: f64,
    /// Counts the records set.
    pub gains: u64,
    symptom: Option<Symptom>,
    symptom_iteration: u64,
    /// The trials in a row that had this symptom.
    pub symptom_count: u32,
}

impl StallDetector {
    pub(in crate::solver) fn new(value: f64, residual: f64) -> Self {
        Self {
            first_value: value,
            lowest: value,
            record_value: value,
            record_residual: residual,
            seen_noise: 0.0,
            iterations: 0,
            deadline: PATIENCE,
            base_patience: PATIENCE,
            longest_step: 0.0,
            gains: 0,
            symptom: None,
            symptom_iteration: 0,
            symptom_count: 0,
        }
    }

    /// For a method that needs `extra` iterations to gather information before it can move.
    pub(in crate::solver) fn add_patience(&mut self, extra: u64) {
        self.base_patience = PATIENCE + extra;
        self.renew_patience();
    }

    /// Starts the count of patience afresh, after a change in how the residual is measured.
    pub(in crate::solver) fn restart(&mut self, residual: f64) {
        (self.record_residual, self.symptom) = (residual, None);
        self.renew_patience();
    }

    /// The size of the values that the run has met.
    fn scale(&self, value: f64) -> f64 {
        value.abs() + (self.first_value - value).abs()
    }

    /// How far rounding may have moved a value, were it computed with cancellation.
    pub(in crate::solver) fn rounding(&self, value: f64) -> f64 {
        VALUE_NOISE * self.scale(value)
    }

    /// The difference below which two values say nothing about which point is better.
    pub(in crate::solver) fn noise(&self) -> f64 {
        (VALUE_NOISE * self.lowest.abs()).max(self.seen_noise)
    }

    /// Records a rise in value that no slope explains, unless it is too large to be rounding.
    pub(in crate::solver) fn note_noise(&mut self, rise: f64) {
        if rise <= LARGEST_NOISE * self.scale(self.lowest) {
            self.seen_noise = self.seen_noise.max(NOISE_MARGIN * rise);
        }
    }

    /// Records a rise in value that contradicts the gradient, unless it could be rounding.
    pub(in crate::solver) fn note_contradiction(&mut self, rise: f64) {
        if rise > LEAST_CONTRADICTION * self.scale(self.lowest) {
            self.note(Symptom::Mismatch);
        }
    }

    pub(in crate::solver) fn note(&mut self, symptom: Symptom) {
        if self.symptom != Some(Symptom::Mismatch) || symptom == Symptom::Mismatch {
            let earlier = if self.symptom == Some(symptom) { self.symptom_count } else { 0 };
            self.symptom_count = earlier.saturating_add(1);
            (self.symptom, self.symptom_iteration) = (Some(symptom), self.iterations);
        }
    }

    /// Ends an iteration at the given point.
    pub(in crate::solver) fn record(&mut self, value: f64, residual: f64) {
        self.lowest = self.lowest.min(value);
        let lower = value < self.record_value - 4.0 * f64::EPSILON * self.scale(value);
        let flatter = residual < RECORD_RESIDUAL * self.record_residual;
        if lower {
            self.record_value = value;
        }
        if flatter {
            self.record_residual = residual;
        }
        self.iterations += 1;
        if lower || flatter {
            self.note_gain();
        }
    }

    /// Steps that keep doubling are following a slope too gentle to show in the values yet.
    pub(in crate::solver) fn note_step(&mut self, length: f64) {
        if length > 2.0 * self.longest_step {
            self.longest_step = length;
            self.allow_retry();
        }
    }

    /// Records progress, which clears any symptom but the latest iterations'.
    pub(in crate::solver) fn note_gain(&mut self) {
        (self.gains, self.longest_step) = (self.gains + 1, 0.0);
        self.symptom =
            self.symptom.filter(|_| self.symptom_iteration + SYMPTOM_LIFETIME >= self.iterations);
        self.renew_patience();
    }

    /// A slow run has long gaps between records, so patience grows with the run's length.
    pub(in crate::solver) fn renew_patience(&mut self) {
        self.deadline = self.iterations + self.base_patience + self.iterations / 2;
    }

    /// Cuts patience short after a step that moved only the last digits of the point.
    pub(in crate::solver) fn shorten_patience(&mut self) {
        self.deadline = self.deadline.min(self.iterations + SHORT_PATIENCE);
    }

    /// Gives the next subproblem a short chance after this one has stalled.
    pub(in crate::solver) fn allow_retry(&mut self) {
        self.deadline = self.deadline.max(self.iterations + PATIENCE);
    }

    pub(in crate::solver) fn is_stalled(&self) -> bool {
        self.iterations >= self.deadline
    }

    pub(in crate::solver) fn symptom(&self) -> Option<Symptom> {
        self.symptom
    }
}
