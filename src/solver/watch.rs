//! Tells progress from noise, and remembers the likely cause when progress ends.

use super::outcome::Reason;

/// Iterations without progress that every run is allowed.
const PATIENCE: u64 = 20;

/// Values this close, relatively, are taken as equal until more noise is seen.
const VALUE_NOISE: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub(super) struct Watch {
    first_value: f64,
    /// The lowest value accepted.
    pub lowest: f64,
    record_value: f64,
    record_residual: f64,
    seen_noise: f64,
    ticks: u64,
    deadline: u64,
    base_patience: u64,
    /// Counts the records set.
    pub gains: u64,
    symptom: Option<Reason>,
    symptom_tick: u64,
}

impl Watch {
    pub(super) fn new(value: f64, residual: f64) -> Self {
        Self {
            first_value: value,
            lowest: value,
            record_value: value,
            record_residual: residual,
            seen_noise: 0.0,
            ticks: 0,
            deadline: PATIENCE,
            base_patience: PATIENCE,
            gains: 0,
            symptom: None,
            symptom_tick: 0,
        }
    }

    /// For a method that needs `extra` iterations to gather information before it can move.
    pub(super) fn allow(&mut self, extra: u64) {
        self.base_patience = PATIENCE + extra;
        self.extend();
    }

    /// The size of the values that the run has met.
    fn scale(&self, value: f64) -> f64 {
        value.abs() + (self.first_value - value).abs()
    }

    /// How far rounding may have moved a value, were it computed with cancellation.
    pub(super) fn rounding(&self, value: f64) -> f64 {
        VALUE_NOISE * self.scale(value)
    }

    /// The difference below which two values say nothing about which point is better.
    pub(super) fn noise(&self) -> f64 {
        (VALUE_NOISE * self.lowest.abs()).max(self.seen_noise)
    }

    /// Records a rise in value that no slope explains, unless it is too large to be rounding.
    pub(super) fn note_noise(&mut self, rise: f64) {
        if rise <= 1e-5 * self.scale(self.lowest) {
            self.seen_noise = self.seen_noise.max(4.0 * rise);
        }
    }

    /// Records a rise in value that contradicts the gradient, unless it could be rounding.
    pub(super) fn note_contradiction(&mut self, rise: f64) {
        if rise > 1e-6 * self.scale(self.lowest) {
            self.note(Reason::Mismatch);
        }
    }

    pub(super) fn note(&mut self, symptom: Reason) {
        if self.symptom != Some(Reason::Mismatch) || symptom == Reason::Mismatch {
            (self.symptom, self.symptom_tick) = (Some(symptom), self.ticks);
        }
    }

    /// Ends an iteration at the given point.
    pub(super) fn tick(&mut self, value: f64, residual: f64) {
        self.lowest = self.lowest.min(value);
        let lower = value < self.record_value - 4.0 * f64::EPSILON * self.scale(value);
        let flatter = residual < 0.99 * self.record_residual;
        if lower {
            self.record_value = value;
        }
        if flatter {
            self.record_residual = residual;
        }
        self.ticks += 1;
        if lower || flatter {
            self.gain();
        }
    }

    /// Records progress, which clears any symptom but the latest iterations'.
    pub(super) fn gain(&mut self) {
        self.gains += 1;
        self.symptom = self.symptom.filter(|_| self.symptom_tick + 2 >= self.ticks);
        self.extend();
    }

    /// A slow run has long gaps between records, so patience grows with the run's length.
    pub(super) fn extend(&mut self) {
        self.deadline = self.ticks + self.base_patience + self.ticks / 2;
    }

    /// Cuts patience short after a step that moved only the last digits of the point.
    pub(super) fn hurry(&mut self) {
        self.deadline = self.deadline.min(self.ticks + 5);
    }

    /// Gives the next subproblem a short chance after this one has stalled.
    pub(super) fn forgive(&mut self) {
        self.deadline = self.deadline.max(self.ticks + PATIENCE);
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.ticks >= self.deadline
    }

    pub(super) fn diagnosis(&self) -> Reason {
        self.symptom.unwrap_or(Reason::Rounding)
    }
}
