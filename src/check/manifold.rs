//! Tests a manifold's operations against each other on sampled triangles.

use super::region::Region;
use super::report::Report;
use crate::error::{Result, Sentence, in_range, sentence};
use crate::linalg::vector;
use crate::manifold::Manifold;

const TRIANGLES: usize = 20;
/// The relative error allowed, which leaves room for formulas that lose half their digits.
const TOLERANCE: f64 = 1e-6;

#[derive(Default)]
struct Errors {
    inverse: f64,
    symmetry: f64,
    transport: f64,
    comparison: f64,
}

/// NaN counts as infinite.
fn raise(worst: &mut f64, error: f64) {
    *worst = worst.max(if error.is_nan() { f64::INFINITY } else { error });
}

/// The distance between two vectors relative to the second, whatever a host's metric says.
fn difference(mut a: Vec<f64>, factor: f64, b: &[f64]) -> f64 {
    vector::add_scaled(&mut a, -factor, b);
    vector::norm(&a) / vector::norm(b)
}

fn examine(region: &mut Region, first: usize, errors: &mut Errors) -> Result<()> {
    let [p, q, r] = [region.draw(first)?, region.draw(first + 1)?, region.draw(first + 2)?];
    if p == q || p == r || q == r {
        return Ok(());
    }
    let ((mut u, a), (mut v, b), (back, a_again)) =
        (region.log(&p, &q)?, region.log(&p, &r)?, region.log(&q, &p)?);
    let (end, middle) = (region.between(&p, &q, 1.0)?, region.between(&p, &q, 0.5)?);
    raise(&mut errors.inverse, difference(region.log(&p, &middle)?.0, 0.5, &u));
    raise(&mut errors.inverse, difference(region.log(&r, &end)?.0, 1.0, &region.log(&r, &q)?.0));
    raise(&mut errors.symmetry, (a_again / a - 1.0).abs());
    raise(&mut errors.symmetry, (2.0 * region.log(&middle, &q)?.1 / a - 1.0).abs());

    let (side, space) = (region.log(&q, &r)?.1, &mut region.space);
    vector::scale(&mut u, a.recip());
    vector::scale(&mut v, b.recip());
    let cosine = space.inner(&p, &u, &v)?;
    let (a_share, b_share) = (a / (a + b), b / (a + b));
    let flat = a_share.powi(2) + b_share.powi(2) - 2.0 * a_share * b_share * cosine;
    raise(&mut errors.comparison, flat - (side / (a + b)).powi(2));

    space.transport(&p, &q, &mut v)?;
    raise(&mut errors.transport, (space.norm(&q, &v)? - 1.0).abs());
    raise(&mut errors.transport, (space.inner(&q, &back, &v)? / a + cosine).abs());
    Ok(())
}

fn diagnose(errors: &Errors, has_transport: bool) -> Option<&'static Sentence> {
    Some(if errors.inverse > TOLERANCE {
        sentence![
            "exp and log are not inverse, or do not give finite results. A retraction \
             cannot stand in for exp."
        ]
    } else if errors.symmetry > TOLERANCE {
        sentence![
            "The distance is not symmetric, or not additive along geodesics. The ",
            ["inner"],
            " callback is wrong, or is missing where tangent coordinates are not orthonormal."
        ]
    } else if errors.comparison > TOLERANCE {
        sentence![
            "The comparison inequality fails: the curvature is positive somewhere, as on a \
             sphere, so this is not a Hadamard manifold."
        ]
    } else if errors.transport > TOLERANCE && has_transport {
        sentence![
            "The transport is not isometric, or not parallel. Leave it out, and one is \
             derived from exp and log."
        ]
    } else {
        return None;
    })
}

/// Checks that `exp` and `log` are inverse, distance is symmetric, transport is isometric, and
/// triangles are no fatter than flat ones.
pub fn manifold(manifold: &Manifold, points: &[f64]) -> Result<Report> {
    let (mut region, mut errors) = (Region::new(manifold, points)?, Errors::default());
    for first in 0..TRIANGLES {
        if in_range(examine(&mut region, first, &mut errors))?.is_none() {
            errors.inverse = f64::INFINITY;
        }
    }
    let mistake = diagnose(&errors, !manifold.facts.derives_transport);
    Ok(Report {
        inverse_error: errors.inverse,
        symmetry_error: errors.symmetry,
        transport_error: errors.transport,
        violation: errors.comparison,
        ..Report::new(
            mistake,
            sentence!["The manifold behaves as a Hadamard manifold between these points."],
        )
    })
}
