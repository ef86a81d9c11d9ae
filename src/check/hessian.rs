//! Compares a host's Hessian with differences of its gradient along geodesics.

use super::evaluator::Evaluator;
use super::region::Region;
use crate::error::{Result, Sentence, in_range, sentence};
use crate::objective::abilities::Hessian;
use crate::objective::function::Want;

/// The points checked, with two directions at each.
const BASES: usize = 3;
/// Each step is a quarter of the last, down to where a gradient's differences lose their digits.
const STEPS: i32 = 10;
/// The disagreement allowed beyond the measurement's own. It admits single precision.
const TOLERANCE: f64 = 1e-4;

/// The derivative at time `t` along the geodesic from `p` to `q`.
fn slope(
    region: &mut Region,
    evaluator: &mut Evaluator,
    [p, q]: [&[f64]; 2],
    t: f64,
) -> Result<Option<f64>> {
    let Some(point) = in_range(region.between(p, q, t))? else { return Ok(None) };
    if evaluator.evaluate(&point, Want::Both)?.is_none() {
        return Ok(None);
    }
    let velocity = region.log(&point, q)?.0;
    Ok(Some(region.space.inner(&point, &evaluator.gradient, &velocity)? / (1.0 - t)))
}

/// The second derivative at `p` along that geodesic where the differences are steadiest, and its
/// uncertainty.
fn curvature(
    region: &mut Region,
    evaluator: &mut Evaluator,
    ends: [&[f64]; 2],
) -> Result<Option<[f64; 2]>> {
    let mut found = Vec::new();
    for t in (1..=STEPS).map(|k| 0.25f64.powi(k)) {
        if let (Some(ahead), Some(behind)) =
            (slope(region, evaluator, ends, t)?, slope(region, evaluator, ends, -t)?)
        {
            found.push([
                (ahead - behind) / (2.0 * t),
                f64::EPSILON * (ahead.abs() + behind.abs()) / t,
            ]);
        }
    }
    let steady = found.windows(3).map(|three| {
        let change = (three[0][0] - three[1][0]).abs().max((three[1][0] - three[2][0]).abs());
        [three[1][0], change + three[2][1]]
    });
    Ok(steady.min_by(|a, b| a[1].total_cmp(&b[1])))
}

/// The largest relative error of the Hessian, and the mistake if that is too large.
pub(super) fn check(
    region: &mut Region,
    evaluator: &mut Evaluator,
    hessian: &dyn Hessian,
) -> Result<(f64, Option<&'static Sentence>)> {
    let (mut size, mut mismatch, mut asymmetry) = (f64::MIN_POSITIVE, 0.0f64, 0.0f64);
    let or_infinite = |error: f64| if error.is_nan() { f64::INFINITY } else { error };
    for base in 0..BASES {
        let p = region.draw(base)?;
        if evaluator.evaluate(&p, Want::Both)?.is_none() {
            continue;
        }
        let mut pairs = Vec::new();
        for q in [region.draw(base + 1)?, region.draw(base + 2)?] {
            let (v, mut product) = (region.log(&p, &q)?.0, region.space.new_vector()?);
            hessian.hessian(&mut evaluator.work, &p, &v, &mut product)?;
            let claimed = region.space.inner(&p, &v, &product)?;
            if let Some([measured, uncertainty]) = curvature(region, evaluator, [&p, &q])? {
                size = size.max(measured.abs()).max(claimed.abs());
                mismatch =
                    mismatch.max(or_infinite((claimed - measured).abs() - 4.0 * uncertainty));
            }
            pairs.push((v, product));
        }
        let across = |a: usize, b: usize| region.space.inner(&p, &pairs[a].0, &pairs[b].1);
        asymmetry = asymmetry.max(or_infinite((across(0, 1)? - across(1, 0)?).abs()));
    }
    let [mismatch, asymmetry] = [mismatch, asymmetry].map(|error| or_infinite(error / size));
    let mistake = if mismatch > TOLERANCE {
        Some(sentence![
            "The gradient matches the values, but the Hessian does not match the gradient. \
             It must be the Riemannian Hessian: for a Euclidean one, use ",
            ["brox_manifold_riemannian_hessian"],
            "."
        ])
    } else {
        (asymmetry > TOLERANCE).then_some(sentence![
            "The gradient matches the values, but the Hessian is not symmetric."
        ])
    };
    Ok((mismatch.max(asymmetry), mistake))
}
