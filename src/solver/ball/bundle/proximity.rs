//! The weight of the proximal term that keeps trial points where the cuts can be trusted.
//!
//! The rules follow Kiwiel's proximity control: interpolate the weight from the decrease that
//! came, and change it only once the evidence repeats.

/// The share of the predicted decrease that a trial point must deliver to become the iterate.
const SERIOUS: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Proximity {
    /// NaN until the first step sets it.
    pub weight: f64,
    /// Positive after that many moves in a row at this weight, negative after failures.
    streak: i32,
    /// The last step had to be shortened.
    restrained: bool,
}

impl Proximity {
    pub(super) fn new() -> Self {
        Self { weight: f64::NAN, streak: 0, restrained: false }
    }

    pub(super) fn is_serious(rise: f64, predicted: f64) -> bool {
        rise < 0.0 && rise <= -SERIOUS * predicted
    }

    fn change(&mut self, factor: f64) {
        self.weight = (self.weight * factor).clamp(1e-290, 1e290);
        self.streak = self.streak.signum();
    }

    /// `rise` is the change in value as a multiple of the predicted decrease.
    pub(super) fn after_move(&mut self, rise: f64, reached_boundary: bool) {
        (self.streak, self.restrained) = (self.streak.max(0) + 1, false);
        if reached_boundary {
            self.streak = 1;
        } else if rise <= -0.5 && self.streak > 1 {
            self.change((2.0 * (1.0 + rise)).max(0.1));
        } else if self.streak > 4 {
            self.change(0.5);
        }
    }

    /// `rise` and the new cut's `error` are multiples of the predicted decrease.
    pub(super) fn after_failure(&mut self, rise: f64, error: f64) {
        (self.streak, self.restrained) = (self.streak.min(0) - 1, false);
        if error.max(rise) > 1.0 && self.streak < -1 {
            self.change((2.0 * (1.0 + rise)).min(3.0));
        }
    }

    /// For a trial that taught nothing, and would only be proposed again.
    pub(super) fn restrain(&mut self) {
        self.restrained = true;
        self.change(4.0);
    }

    /// Lengthens the steps when nearby cuts have no more to give, but their aggregate is still too
    /// long: only farther cuts can cancel it. Returns whether it did.
    pub(super) fn relax(&mut self) -> bool {
        if !self.restrained {
            self.change(0.25);
        }
        !self.restrained
    }
}
