//! Samples as directions, whatever the units of each variable and the length of each sample.

use crate::error::{Error, Result, message};
use crate::linalg::vector;
use crate::objective::weights::Weights;

/// Validates the samples, and writes the reciprocal of a typical size of each variable, as a power
/// of two. A variable has `parts` numbers.
pub(super) fn find_units(
    (data, weights): (&[f64], &Weights),
    parts: usize,
    units: &mut [f64],
    nonzero: &mut [f64],
) -> Result<()> {
    units.fill(0.0);
    nonzero.fill(0.0);
    for (index, sample) in
        data.chunks_exact(units.len()).enumerate().filter(|row| weights.has(row.0))
    {
        require_finite(sample, index)?;
        for ((x, exponents), seen) in sample.iter().zip(&mut *units).zip(&mut *nonzero) {
            *exponents += f64::from((x.abs().to_bits() >> 52) as i32);
            *seen += if x.abs() >= f64::MIN_POSITIVE { 1.0 } else { 0.0 };
        }
    }
    for (exponents, seen) in units.chunks_exact_mut(parts).zip(nonzero.chunks_exact(parts)) {
        exponents.fill(exponents.iter().sum::<f64>() / seen.iter().sum::<f64>().max(1.0));
    }
    let middle = units.iter().sum::<f64>() / units.len() as f64;
    units.iter_mut().for_each(|unit| *unit = (middle - *unit).round().clamp(-400.0, 400.0).exp2());
    Ok(())
}

pub(crate) fn require_finite(sample: &[f64], index: usize) -> Result<()> {
    if vector::all_finite(sample) {
        return Ok(());
    }
    Err(Error::argument(message![
        ["samples", index],
        " has an entry that is NaN or infinite, not finite"
    ]))
}

/// Whether a sample is too small to have a direction.
#[inline]
pub(super) fn is_zero(sample: &[f64]) -> bool {
    sample.iter().all(|x| x.abs() < 1e-290)
}

/// Writes a sample over its length in the given units, and returns the logarithm of its square.
#[inline(always)]
pub(super) fn normalise(sample: &[f64], units: &[f64], direction: &mut [f64]) -> f64 {
    direction.iter_mut().zip(sample).zip(units).for_each(|((out, x), unit)| *out = x * unit);
    let square = vector::dot(direction, direction);
    if vector::is_safe_square(square) {
        let scale = square.sqrt().recip();
        direction.iter_mut().zip(sample).for_each(|(out, x)| *out = x * scale);
        return square.ln();
    }
    if is_zero(sample) {
        direction.fill(0.0);
        return 0.0;
    }
    let largest = vector::largest(sample);
    let scaled = sample.iter().map(|x| x / largest);
    let length = vector::norm_of(scaled.clone().zip(units).map(|(x, unit)| x * unit));
    direction.iter_mut().zip(scaled).for_each(|(direction, x)| *direction = x / length);
    2.0 * (largest.ln() + length.ln())
}
