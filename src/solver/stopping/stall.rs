//! Tells when progress has ended, and remembers the likely cause.

/// Iterations without progress that every run is allowed.
const PATIENCE: u64 = 20;

/// The iterations left after a step that moved only the last digits of the point.
const SHORT_PATIENCE: u64 = 5;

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

/// What a step can tell about its progress, besides the values and residuals of its iterates.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) enum Event {
    /// It has solved a ball of a given radius far from its centre.
    Gain,
    /// It has narrowed its gap or changed its model, and so deserves a new start.
    NewInformation,
    /// It needs this many iterations to gather information before it can move.
    SlowStart(u64),
    /// It has moved this far.
    Move(f64),
    /// It has moved only the last digits of the point.
    TinyMove,
    Met(Symptom),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StallDetector {
    record_value: f64,
    record_residual: f64,
    pub iterations: u64,
    deadline: u64,
    extra_patience: u64,
    /// The longest step since the last record.
    longest_step: f64,
    /// Whether a record has been set since this was last cleared.
    pub has_gained: bool,
    /// The last symptom, the trials in a row that had it, and the iteration of the last.
    pub symptom: Option<(Symptom, u32, u64)>,
}

impl StallDetector {
    pub(super) fn new(record_value: f64, record_residual: f64) -> Self {
        Self { record_value, record_residual, deadline: PATIENCE, ..Self::default() }
    }

    /// Starts the count of patience afresh, after a change in how the residual is measured.
    pub(super) fn restart(&mut self, residual: f64) {
        (self.record_residual, self.symptom) = (residual, None);
        self.note(Event::NewInformation);
    }

    /// Ends an iteration. The value sets a record if it falls by more than `least_gain`.
    pub(super) fn record(&mut self, value: f64, least_gain: f64, residual: f64) {
        let is_lower = value < self.record_value - least_gain;
        let is_flatter = residual < RECORD_RESIDUAL * self.record_residual;
        self.record_value = if is_lower { value } else { self.record_value };
        self.record_residual = if is_flatter { residual } else { self.record_residual };
        self.iterations += 1;
        if is_lower || is_flatter {
            self.note(Event::Gain);
        }
    }

    pub(super) fn note(&mut self, event: Event) {
        let now = self.iterations;
        match event {
            Event::Gain => {
                (self.has_gained, self.longest_step) = (true, 0.0);
                self.symptom.take_if(|(.., seen)| *seen + SYMPTOM_LIFETIME < now);
            }
            Event::NewInformation => {}
            Event::SlowStart(iterations) => self.extra_patience = iterations,
            // Steps that keep doubling are following a slope too gentle to show in the values yet.
            Event::Move(length) if length > 2.0 * self.longest_step => {
                self.longest_step = length;
                return self.allow_retry();
            }
            Event::Move(_) => return,
            Event::TinyMove => return self.deadline = self.deadline.min(now + SHORT_PATIENCE),
            Event::Met(symptom) => {
                self.symptom = Some(match self.symptom {
                    Some((last, count, _)) if last == symptom => {
                        (last, count.saturating_add(1), now)
                    }
                    Some(mismatch @ (Symptom::Mismatch, ..)) => mismatch,
                    _ => (symptom, 1, now),
                });
                return;
            }
        }
        // A slow run has long gaps between records, so patience grows with the run's length.
        self.deadline = now + PATIENCE + self.extra_patience + now / 2;
    }

    /// Gives the next subproblem a short chance after this one has stalled.
    pub(super) fn allow_retry(&mut self) {
        self.deadline = self.deadline.max(self.iterations + PATIENCE);
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.iterations >= self.deadline
    }
}
