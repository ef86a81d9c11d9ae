//! The weight of the proximal term that keeps trial points where the cuts can be trusted.
//!
//! The rules follow Kiwiel's proximity control: interpolate the weight from the decrease that
//! came, and change it only once the evidence repeats.

/// The share of the predicted decrease that a trial point must deliver to become the iterate.
const SERIOUS: f64 = 0.1;

/// A move that delivers this share of it shows that the model could be trusted farther.
const GOOD: f64 = 0.5;

/// The least and greatest factor from interpolation, which one trial point supports only roughly.
const INTERPOLATION_LIMITS: [f64; 2] = [0.1, 3.0];

/// After more moves in a row than this, the weight is halved even if none was good.
const LONG_STREAK: i32 = 4;

/// The factor when there is nothing to interpolate from.
const BLIND_FACTOR: f64 = 4.0;

/// Keeps the weight and its reciprocal finite in products.
const WEIGHT_RANGE: [f64; 2] = [1e-290, 1e290];

#[derive(Clone, Copy, Debug)]
pub(super) struct Proximity {
    /// NaN until the first step sets it.
    pub weight: f64,
    /// Positive after that many moves in a row at this weight, negative after failures.
    streak: i32,
    /// The last step had to be shortened.
    was_shortened: bool,
}

impl Proximity {
    pub(super) fn new() -> Self {
        Self { weight: f64::NAN, streak: 0, was_shortened: false }
    }

    pub(super) fn is_serious(rise: f64, predicted: f64) -> bool {
        rise < 0.0 && rise <= -SERIOUS * predicted
    }

    fn change(&mut self, factor: f64) {
        self.weight = (self.weight * factor).clamp(WEIGHT_RANGE[0], WEIGHT_RANGE[1]);
        self.streak = self.streak.signum();
    }

    /// `rise` is the change in value as a multiple of the predicted decrease.
    pub(super) fn after_move(&mut self, rise: f64, reached_boundary: bool) {
        (self.streak, self.was_shortened) = (self.streak.max(0) + 1, false);
        if reached_boundary {
            self.streak = 1;
        } else if rise <= -GOOD && self.streak > 1 {
            self.change((2.0 * (1.0 + rise)).max(INTERPOLATION_LIMITS[0]));
        } else if self.streak > LONG_STREAK {
            self.change(0.5);
        }
    }

    /// `rise` and the new cut's `error` are multiples of the predicted decrease.
    pub(super) fn after_failure(&mut self, rise: f64, error: f64) {
        (self.streak, self.was_shortened) = (self.streak.min(0) - 1, false);
        if error.max(rise) > 1.0 && self.streak < -1 {
            self.change((2.0 * (1.0 + rise)).min(INTERPOLATION_LIMITS[1]));
        }
    }

    /// For a trial that taught nothing, and would only be proposed again.
    pub(super) fn shorten_steps(&mut self) {
        self.shorten_steps_by(BLIND_FACTOR);
    }

    pub(super) fn shorten_steps_by(&mut self, factor: f64) {
        self.was_shortened = true;
        self.change(factor);
    }

    pub(super) fn allow_lengthening(&mut self) {
        self.was_shortened = false;
    }

    /// For a step that the rounding of the point has swallowed.
    pub(super) fn lengthen_lost_step(&mut self) {
        self.allow_lengthening();
        self.lengthen_steps();
    }

    /// Lengthens the steps when nearby cuts have no more to give, but their aggregate is still too
    /// long: only farther cuts can cancel it. Returns whether it did.
    pub(super) fn lengthen_steps(&mut self) -> bool {
        if !self.was_shortened {
            self.change(BLIND_FACTOR.recip());
        }
        !self.was_shortened
    }
}
