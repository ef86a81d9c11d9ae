//! Compares a gradient with differences of values.

use super::evaluator::{Evaluator, nothing_to_check};
use super::hessian;
use super::region::Region;
use super::report::Report;
use super::terms::check_parts;
use crate::error::{Result, Sentence, sentence};
use crate::linalg::vector;
use crate::manifold::geometry::Kind;
use crate::objective::Objective;
use crate::objective::function::Want;
use crate::runtime::memory;

const BASES: usize = 3;
const DIRECTIONS: usize = 3;
/// Each step is a quarter of the last.
const STEPS: i32 = 18;
/// The disagreement allowed beyond the measurement's own, relative to the largest derivative.
const TOLERANCE: f64 = 1e-5;

/// One directional derivative.
struct Derivative {
    measured: f64,
    uncertainty: f64,
    slope: f64,
    claimed: f64,
    /// The claims, were the host's numbers partial derivatives or a Riemannian gradient.
    as_euclidean: f64,
    as_riemannian: f64,
    /// The same two, were the numbers pairs of parts that had been conjugated.
    conjugated: [f64; 2],
}

/// Measures the derivative along `v` where the differences are steadiest, with its uncertainty, and
/// the slope of the Taylor error where that is smallest but not yet rounding.
fn measure(
    evaluator: &mut Evaluator,
    p: &[f64],
    v: &[f64],
    value: f64,
    claimed: f64,
) -> Result<Option<[f64; 3]>> {
    let (mut found, mut slope, mut last) = (Vec::new(), f64::INFINITY, (f64::NAN, f64::NAN));
    for t in (1..=STEPS).map(|k| 0.25f64.powi(k)) {
        let (Some(ahead), Some(behind)) = (evaluator.along(p, v, t)?, evaluator.along(p, v, -t)?)
        else {
            continue;
        };
        // Equal values at a short step are a host's rounding, not a zero derivative.
        if (ahead == value || behind == value) && !found.is_empty() {
            break;
        }
        let is_single = [ahead, behind, value].iter().all(|&f| f64::from(f as f32) == f);
        let noise = if is_single { f32::EPSILON.into() } else { f64::EPSILON }
            * (value.abs() + claimed.abs());
        let (central, error) = ((ahead - behind) / (2.0 * t), (ahead - value - t * claimed).abs());
        let asymmetry = (ahead + behind - 2.0 * value).abs() / (2.0 * t);
        if error > 1e3 * noise && last.1 > 0.0 {
            slope = (last.1 / error).log(4.0);
        }
        found.push([central, asymmetry + (central - last.0).abs().max(0.0) + noise / t, slope]);
        last = (central, error);
    }
    // Noise can cancel by luck at one step, but hardly at two in a row.
    let steady = found.windows(2).map(|two| [two[1][0], two[0][1].max(two[1][1]), two[0][2]]);
    Ok(steady.min_by(|a, b| a[1].total_cmp(&b[1])).or(found.first().copied()))
}

fn derivatives_at(
    region: &mut Region,
    evaluator: &mut Evaluator,
    base: usize,
    found: &mut Vec<Derivative>,
) -> Result<()> {
    let (p, facts) = (region.draw(base)?, region.space.facts);
    let Some(value) = evaluator.evaluate(&p, Want::Both)? else { return Ok(()) };
    let supplied = evaluator
        .function
        .abilities()
        .supplied_gradient
        .map(|host| host.supplied_gradient(&evaluator.work, &evaluator.gradient));
    let supplied = supplied.filter(|_| facts.point_len == facts.tangent_len).map(<[f64]>::to_vec);
    let may_be_complex = !matches!(facts.kind, Kind::Spd(matrices) if matrices.parts() == 1);
    let mut conjugate = supplied.clone().filter(|numbers| may_be_complex && numbers.len() % 2 == 0);
    conjugate.iter_mut().flatten().skip(1).step_by(2).for_each(|imaginary| *imaginary *= -1.0);
    let (mut tangent, mut loaded) = (memory::zeros(facts.tangent_len)?, region.space.new_vector()?);
    for direction in 1..=DIRECTIONS {
        let q = region.draw(base + direction)?;
        let (v, space) = (region.log(&p, &q)?.0, &mut region.space);
        let claimed = space.inner(&p, &evaluator.gradient, &v)?;
        let mut claims = |numbers: &Option<Vec<f64>>| -> Result<[f64; 2]> {
            let Some(numbers) = numbers else { return Ok([f64::NAN; 2]) };
            space.store_tangent(&p, &v, &mut tangent);
            space.load_tangent(&p, numbers, &mut loaded);
            Ok([vector::dot(numbers, &tangent), space.inner(&p, &loaded, &v)?])
        };
        let ([as_euclidean, as_riemannian], conjugated) = (claims(&supplied)?, claims(&conjugate)?);
        if let Some([measured, uncertainty, slope]) =
            measure(evaluator, &p, &v, value, claimed)?.filter(|_| p != q)
        {
            found.push(Derivative {
                measured,
                uncertainty,
                slope,
                claimed,
                as_euclidean,
                as_riemannian,
                conjugated,
            });
        }
    }
    Ok(())
}

fn diagnose(all: &[Derivative], ratio: f64) -> Option<&'static Sentence> {
    let allowed = TOLERANCE * all.iter().fold(0.0, |most, one| one.measured.abs().max(most));
    let explains = |claim: &dyn Fn(&Derivative) -> f64| {
        all.iter().all(|one| (claim(one) - one.measured).abs() <= allowed + 4.0 * one.uncertainty)
    };
    if explains(&|one| one.claimed) {
        return None;
    }
    Some(if explains(&|one| -one.claimed) {
        sentence!["The gradient has the wrong sign."]
    } else if explains(&|one| one.as_euclidean) {
        sentence![
            "This is the Euclidean gradient, passed as a Riemannian one. Convert it, or use ",
            ["BROX_OBJECTIVE_EUCLIDEAN_GRADIENT"],
            "."
        ]
    } else if explains(&|one| one.as_riemannian) {
        sentence![
            "This is the Riemannian gradient, passed as a Euclidean one. Do not use ",
            ["BROX_OBJECTIVE_EUCLIDEAN_GRADIENT"],
            " for it."
        ]
    } else if (0..2).any(|k| explains(&|one| one.conjugated[k])) {
        sentence![
            "Every second number of the gradient has the wrong sign. If the entries are complex, \
             this is its conjugate, as autograd and JAX return it: conjugate it."
        ]
    } else if ratio.is_normal() && explains(&|one| one.claimed / ratio) {
        sentence!["The gradient is off by a constant factor, which the figure `ratio` gives."]
    } else if all.iter().any(|one| !one.claimed.is_finite()) {
        sentence!["The gradient holds NaN or infinity where the value is finite."]
    } else {
        sentence![
            "The gradient does not match the values: look for a missing term, or a mix-up \
             of entries. On a custom manifold, run the manifold check too."
        ]
    })
}

/// Compares the gradient with differences of values, at the first three of `points`, and then a
/// host's Hessian with differences of the gradient.
pub fn gradient(objective: &Objective, points: &[f64]) -> Result<Report> {
    let (mut region, function) = (Region::new(&objective.manifold, points)?, objective.function()?);
    if let Some(sum) = &objective.terms {
        return check_parts((objective, sum), points, false, |part| gradient(part, points));
    }
    let (mut evaluator, mut all) = (Evaluator::new(objective, &*function)?, Vec::new());
    (0..BASES).try_for_each(|base| derivatives_at(&mut region, &mut evaluator, base, &mut all))?;
    let size = all.iter().fold(f64::MIN_POSITIVE, |most, one| one.measured.abs().max(most));
    let moment = |factor: fn(&Derivative) -> f64| {
        all.iter().map(|one| factor(one) * (one.measured / size)).sum::<f64>()
    };
    let ratio = moment(|one| one.claimed) / moment(|one| one.measured);
    let mistake = diagnose(&all, ratio);
    let telling = |one: &Derivative| {
        if mistake.is_some() { (one.claimed - one.measured).abs() } else { one.uncertainty }
    };
    let slope = all
        .iter()
        .max_by(|a, b| telling(a).total_cmp(&telling(b)))
        .ok_or_else(nothing_to_check)?
        .slope;
    let supplied =
        function.abilities().hessian.filter(|_| objective.properties.hosted && mistake.is_none());
    let Some(supplied) = supplied else {
        return Ok(Report {
            slope,
            ratio,
            ..Report::new(mistake, sentence!["The gradient matches the values."])
        });
    };
    let (hessian_error, mistake) = hessian::check(&mut region, &mut evaluator, supplied)?;
    let passed =
        sentence!["The gradient matches the values, and the Hessian matches the gradient."];
    Ok(Report { slope, ratio, hessian_error, ..Report::new(mistake, passed) })
}
