//! Checks an objective with terms part by part. A term is checked as weighted sums of its values.

use super::region::Region;
use super::report::Report;
use crate::error::{Error, Part, Result, sentence};
use crate::linalg::vector;
use crate::objective::terms::sum::TermSum;
use crate::objective::{CustomObjective, CustomTerm, Objective};
use crate::runtime::memory;
use std::sync::Arc;

/// One value's mistake may hide in a sum, so this many are also checked alone.
const SINGLE_VALUES: usize = 4;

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

/// Positive weights that bring each value's changes over the region to about the same size.
fn even_weights(region: &mut Region, host: &dyn CustomTerm, count: usize) -> Result<Vec<f64>> {
    let mut point = memory::zeros(region.space.facts.point_len)?;
    let mut values_at = |number| {
        let (drawn, mut values) = (region.draw(number)?, memory::zeros(count)?);
        region.space.geometry.store_point(&drawn, &mut point);
        host.values(&point, &mut values).map(|()| values)
    };
    let (mut weights, second, third) = (values_at(0)?, values_at(1)?, values_at(2)?);
    for ((w, second), third) in weights.iter_mut().zip(second).zip(third) {
        let weight = (0.5 + region.random.f64()) / (second - *w).hypot(third - *w);
        *w = if weight.is_normal() { weight } else { 1.0 };
    }
    Ok(weights)
}

/// The first report that fails, or else the last. With `tests_convexity`, a term that needs affine
/// values is also checked with its weights negated.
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
        let (count, needs_affine) = (term.range.len(), tests_convexity && term.set.is_signed());
        let (even, singles) =
            (even_weights(&mut region, &*host, count).map_err(about)?, count.min(SINGLE_VALUES));
        let alone = (0..singles).map(|k| Some(k * (count - 1) / (singles - 1).max(1)));
        for chosen in [None].into_iter().chain(alone.filter(|_| count > 1)) {
            for &sign in &[1.0, -1.0][..1 + usize::from(needs_affine)] {
                let mut weights = memory::zeros(count)?;
                let range = chosen.map_or(0..count, |k| k..k + 1);
                vector::set_scaled(&mut weights[range.clone()], sign, &even[range]);
                let part =
                    Objective::custom(&objective.manifold, WeightedSum(host.clone(), weights))?;
                report = check(&part).map_err(about)?;
                if !report.passed {
                    let not_affine = sentence![
                        "An equality, abs or norm needs values that are affine along geodesics, but \
                         between the witness points these are not, or their gradient is wrong."
                    ];
                    let sentence = if needs_affine { not_affine } else { report.sentence };
                    return Ok(Report { term: Some(index), sentence, ..report });
                }
            }
        }
    }
    Ok(report)
}
