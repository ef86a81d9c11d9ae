//! Medians of samples, each of which follows the units of its variable.

use crate::error::Result;
use crate::linalg::vector;
use crate::objective::gaussian_quantile;
use crate::runtime::{interrupt, memory};

/// Half the weight, less enough that rounding never decides between the two middle values.
const HALF: f64 = 0.5 - 1e-9;

/// The weighted median of a figure of each sample, which is not asked of one without weight. It is
/// 0 if no sample has a figure.
pub(super) fn median_of(
    samples: &[f64],
    weights: &[f64],
    figure: impl Fn(&[f64]) -> Option<f64>,
) -> Result<f64> {
    interrupt::poll()?;
    let mut pairs = memory::reserved(weights.len())?;
    let rows = samples.chunks_exact(samples.len() / weights.len()).zip(weights);
    let weighted = rows.filter(|row| *row.1 > 0.0);
    pairs.extend(weighted.filter_map(|(sample, &weight)| Some((figure(sample)?, weight))));
    let weight_of = |pairs: &[(f64, f64)]| pairs.iter().map(|pair| pair.1).sum::<f64>();
    let (mut wanted, mut rest) = (HALF * weight_of(&pairs), &mut pairs[..]);
    while rest.len() > 1 {
        let half = rest.len() / 2;
        rest.select_nth_unstable_by(half, |a, b| a.0.total_cmp(&b.0));
        let (low, high) = rest.split_at_mut(half);
        let below = weight_of(low);
        (rest, wanted) = if below >= wanted { (low, wanted) } else { (high, wanted - below) };
    }
    Ok(rest.first().map_or(0.0, |pair| pair.0))
}

/// Writes the median of each number of a sample.
pub(super) fn middles(samples: &[f64], weights: &[f64], out: &mut [f64]) -> Result<()> {
    for (k, middle) in out.iter_mut().enumerate() {
        *middle = median_of(samples, weights, |sample| Some(sample[k]))?;
    }
    Ok(())
}

/// The standard deviation of each centred variable, were it Gaussian, from the median of its sizes.
/// It stands once for each of the variable's `parts`. A variable that is mostly zero has the root
/// of its mean square, with the median in place of each size that is not zero.
pub(super) fn deviations(samples: &[f64], weights: &[f64], parts: usize) -> Result<Vec<f64>> {
    let len = samples.len() / weights.len();
    let (mut found, gaussian) = (memory::zeros(len)?, gaussian_quantile(1, parts, 0.5).sqrt());
    for (k, deviation) in found.chunks_exact_mut(parts).enumerate() {
        let size = |sample: &[f64]| vector::norm(&sample[k * parts..][..parts]);
        let mut typical = median_of(samples, weights, |sample| Some(size(sample)))? / gaussian;
        if typical == 0.0 {
            let rows = samples.chunks_exact(len).zip(weights);
            let share: f64 = rows.filter(|row| size(row.0) > 0.0).map(|row| row.1).sum();
            let nonzero = |sample: &[f64]| Some(size(sample)).filter(|&size| size > 0.0);
            typical = share.sqrt() * median_of(samples, weights, nonzero)?;
        }
        deviation.fill(typical);
    }
    Ok(found)
}
