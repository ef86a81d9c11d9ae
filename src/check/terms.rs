//! Checks an objective with terms part by part. A term is checked as weighted sums of its values.

use super::region::Region;
use super::report::Report;
use crate::error::{Error, Part, Result, Sentence, sentence};
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::objective::terms::placed::PlacedTerm;
use crate::objective::terms::sum::TermSum;
use crate::objective::{CustomObjective, CustomTerm, Objective};
use crate::runtime::memory;
use fastrand::Rng;
use std::sync::Arc;

/// One value's mistake may hide in a sum, so this many are also checked alone.
const SINGLE_VALUES: usize = 4;

/// The random vectors for which a matrix term is checked.
const FORMS: usize = 8;

struct WeightedSum(Arc<dyn CustomTerm>, Vec<f64>);

impl CustomObjective for WeightedSum {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        let mut values = memory::zeros(self.1.len())?;
        self.0.values(p, &mut values)?;
        let value = vector::dot(&self.1, &values);
        if value.is_finite() { self.0.gradient(p, &self.1, g).map(|()| value) } else { Ok(value) }
    }

    fn has_euclidean_gradient(&self) -> bool {
        self.0.has_euclidean_gradient()
    }
}

/// The values at the first points that the region draws.
fn sampled_values(
    region: &mut Region,
    host: &dyn CustomTerm,
    count: usize,
) -> Result<[Vec<f64>; 3]> {
    let mut point = memory::zeros(region.space.facts.point_len)?;
    let mut values_at = |number| {
        let (drawn, mut values) = (region.draw(number)?, memory::zeros(count)?);
        region.space.geometry.store_point(&drawn, &mut point);
        host.values(&point, &mut values).map(|()| values)
    };
    Ok([values_at(0)?, values_at(1)?, values_at(2)?])
}

/// Positive weights that bring each value's changes among the samples to about the same size.
fn even_weights(random: &mut Rng, [mut weights, second, third]: [Vec<f64>; 3]) -> Vec<f64> {
    for ((w, second), third) in weights.iter_mut().zip(second).zip(third) {
        let weight = (0.5 + random.f64()) / (second - *w).hypot(third - *w);
        *w = if weight.is_normal() { weight } else { 1.0 };
    }
    weights
}

/// Weights that a term may have, and what it means if their sum fails, unless the check's own sentence says that.
type Trial = (Vec<f64>, Option<&'static Sentence>);

/// Sums of the values that must be convex, and of those that must be affine. With `tests_convexity` the
/// second are negated too.
fn sums_of_values(term: &PlacedTerm, even: &[f64], tests_convexity: bool) -> Result<Vec<Trial>> {
    let not_affine = sentence![
        "An equality, abs or norm needs values that are affine along geodesics, as a cone does after its \
         first. But between the witness points these are not, or their gradient is wrong."
    ];
    let (count, singles, mut trials) = (even.len(), even.len().min(SINGLE_VALUES), Vec::new());
    let alone = (0..singles).map(|k| k * (count - 1) / (singles - 1).max(1)).map(|k| k..k + 1);
    for range in std::iter::once(0..count).chain(alone.filter(|_| count > 1)) {
        for &(is_signed, sign) in
            &[(false, 1.0), (true, 1.0), (true, -1.0)][..2 + usize::from(tests_convexity)]
        {
            let mut weights = memory::zeros(count)?;
            let chosen =
                range.clone().filter(|k| term.is_signed(term.range.start + k) == is_signed);
            if chosen.map(|k| weights[k] = sign * even[k]).count() > 0 {
                trials.push((weights, (is_signed && tests_convexity).then_some(not_affine)));
            }
        }
    }
    Ok(trials)
}

/// Sums of `vᴴCv` for random vectors, over all the matrices and over one at a time.
fn quadratic_forms(
    random: &mut Rng,
    matrices: Matrices,
    even: &[f64],
    tests_convexity: bool,
) -> Result<Vec<Trial>> {
    let not_convex = sentence![
        "A matrix term needs each vᴴCv to be geodesically convex. But between the witness points one is \
         not, or the gradient is wrong. P and its inverse are convex, and -P is not: write P ⪰ A as P⁻¹ - A⁻¹ ⪯ 0."
    ];
    let (n, parts, mut trials) = (matrices.order, matrices.parts(), Vec::new());
    let (len, mut v) = (n * n * parts, memory::zeros::<[f64; 2]>(n)?);
    for trial in 0..FORMS {
        let (mut weights, chosen) = (memory::zeros(even.len())?, random.usize(..even.len() / len));
        let groups = weights.chunks_mut(len).zip(even.chunks(len)).enumerate();
        for (_, (w, even)) in groups.filter(|&(k, _)| trial % 2 == 0 || k == chosen) {
            for (entry, unit) in v.iter_mut().zip(even.iter().step_by((n + 1) * parts)) {
                entry[..parts].fill_with(|| unit.sqrt() * (random.f64() - 0.5));
            }
            for (k, entry) in w.chunks_mut(parts).enumerate() {
                let ([a, b], [c, d]) = (v[k / n], v[k % n]);
                entry.copy_from_slice(&[a * c + b * d, b * c - a * d][..parts]);
            }
        }
        trials.push((weights, tests_convexity.then_some(not_convex)));
    }
    Ok(trials)
}

/// The first report that fails, or else the last.
pub(super) fn check_parts(
    (objective, sum): (&Objective, &TermSum),
    points: &[f64],
    tests_convexity: bool,
    mut check: impl FnMut(&Objective) -> Result<Report>,
) -> Result<Report> {
    let mut region = Region::new(&objective.manifold, points)?;
    let ready_made = Report::new(None, sentence!["The terms are ready-made, and need no check."]);
    let mut report = sum.smooth.as_ref().map_or(Ok(ready_made), &mut check)?;
    for (index, term) in sum.terms.iter().enumerate().filter(|(_, term)| !term.range.is_empty()) {
        let Some(host) = term.host().filter(|_| report.passed) else { continue };
        let about = |error: Error| error.about(Part::Item("terms", index));
        let samples = sampled_values(&mut region, &*host, term.range.len()).map_err(about)?;
        (0..3)
            .try_for_each(|k| term.require_hermitian(&samples[k], &samples[(k + 1) % 3]))
            .map_err(about)?;
        let even = even_weights(&mut region.random, samples);
        let trials = match term.set.matrices() {
            Some(matrices) => {
                quadratic_forms(&mut region.random, matrices, &even, tests_convexity)?
            }
            None => sums_of_values(term, &even, tests_convexity)?,
        };
        for (weights, meaning) in trials {
            let part = Objective::custom(&objective.manifold, WeightedSum(host.clone(), weights))?;
            report = check(&part).map_err(about)?;
            if !report.passed {
                return Ok(Report {
                    term: Some(index),
                    sentence: meaning.unwrap_or(report.sentence),
                    ..report
                });
            }
        }
    }
    Ok(report)
}
