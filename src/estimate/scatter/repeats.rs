//! Repeated samples, as the cause of a scatter estimate that does not exist.

use crate::error::Result;
use crate::runtime::memory;
use crate::solver::remark::Remark;

/// The copies of one centred sample that hold the most weight, if they alone leave no estimate.
/// `limits` are the shares of the weight that do so at the location, and anywhere else.
pub(super) fn too_many_copies(
    samples: &[f64],
    weights: &[f64],
    limits: [f64; 2],
) -> Result<Option<Remark>> {
    let len = samples.len() / weights.len();
    let sample = |index: usize| &samples[index * len..][..len];
    let mut order = memory::reserved(weights.len())?;
    order.extend((0..weights.len()).filter(|&index| weights[index] > 0.0));
    // Samples with weight are finite, so they can be compared.
    order.sort_unstable_by(|&a, &b| {
        sample(a).partial_cmp(sample(b)).filter(|order| order.is_ne()).unwrap_or(a.cmp(&b))
    });
    let weight_of = |indices: &[usize]| indices.iter().map(|&index| weights[index]).sum::<f64>();
    let total = weight_of(&order);
    let copies = order.chunk_by(|&a, &b| sample(a) == sample(b)).filter(|copies| {
        let is_zero = sample(copies[0]).iter().all(|&x| x == 0.0);
        copies.len() > 1 && weight_of(copies) >= limits[usize::from(!is_zero)] * total
    });
    let heaviest = copies.max_by(|a, b| weight_of(a).total_cmp(&weight_of(b)));
    Ok(heaviest.map(|copies| Remark::RepeatedSamples { first: copies[0], count: copies.len() }))
}
