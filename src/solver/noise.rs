//! The noise in an objective's values, as the steps of a run have shown it.

/// Values this close, relatively, are taken as equal until more noise is seen.
const VALUE_NOISE: f64 = 1e-12;

/// An unexplained rise up to this share of the values may be noise: single precision, summed.
const LARGEST_NOISE: f64 = 1e-5;

/// The noise is taken as this multiple of the largest rise seen, which is only a sample of it.
const NOISE_MARGIN: f64 = 4.0;

/// A rise beyond this share of the values, against the gradient, is more than one rounding to
/// single precision.
const LEAST_CONTRADICTION: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Noise {
    first_value: f64,
    /// The lowest value accepted.
    lowest: f64,
    seen: f64,
}

impl Noise {
    pub(super) fn starting_at(value: f64) -> Self {
        Self { first_value: value, lowest: value, seen: 0.0 }
    }

    pub(super) fn record_value(&mut self, value: f64) {
        self.lowest = self.lowest.min(value);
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
    pub(super) fn level(&self) -> f64 {
        (VALUE_NOISE * self.lowest.abs()).max(self.seen)
    }

    /// The least fall to `value` that counts as progress.
    pub(super) fn least_gain(&self, value: f64) -> f64 {
        (4.0 * f64::EPSILON * self.scale(value)).max(self.seen)
    }

    /// Whether only noise could make this value higher than the lowest.
    pub(super) fn is_no_worse(&self, value: f64) -> bool {
        value <= self.lowest + self.level()
    }

    /// Records a rise in value that no slope explains, unless it is too large to be rounding.
    pub(super) fn record_rise(&mut self, rise: f64) {
        if rise <= LARGEST_NOISE * self.scale(self.lowest) {
            self.seen = self.seen.max(NOISE_MARGIN * rise);
        }
    }

    /// Whether a rise in value against the gradient is too large to be rounding.
    pub(super) fn contradicts_gradient(&self, rise: f64) -> bool {
        rise > LEAST_CONTRADICTION * self.scale(self.lowest)
    }
}
