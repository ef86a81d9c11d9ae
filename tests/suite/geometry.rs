//! The identities and inequalities that make each manifold a Hadamard manifold.

use crate::common::spaces::Space;
use crate::common::*;
use broximal::{ErrorKind, Manifold};
use fastrand::Rng;

fn for_triangles(check: impl Fn(&Space, &mut Rng, [&[f64]; 3])) {
    let mut random = Rng::with_seed(11);
    for space in Space::all() {
        println!("{}", space.name);
        for reach in [1e-3, 0.3, 2.0, 4.0].repeat(10) {
            let points = space.points(&mut random, 3, reach);
            check(&space, &mut random, [&points[0], &points[1], &points[2]]);
        }
    }
}

#[test]
fn exp_and_log_are_inverse_and_distance_is_symmetric() {
    for_triangles(|space, _, [p, q, _]| {
        let (v, distance) = (log(&space.manifold, p, q), space.distance(p, q));
        space.assert_near(&exp(&space.manifold, p, &v), q, 1e-10);
        assert_close(&[norm(&space.manifold, p, &v), space.distance(q, p)], &[distance; 2], 1e-10);
        assert_eq!(space.distance(p, p), 0.0);
        assert_eq!(exp(&space.manifold, p, &scaled(0.0, &v)), p);
    });
}

#[test]
fn geodesics_have_constant_speed_and_exact_ends() {
    for_triangles(|space, random, [p, q, _]| {
        let at = |t| {
            let mut out = p.to_vec();
            space.manifold.geodesic(p, q, t, &mut out).unwrap();
            out
        };
        let (s, t) = (random.f64() - 0.2, 0.9 + 0.3 * random.f64());
        assert_close(&[space.distance(&at(s), &at(t))], &[(t - s) * space.distance(p, q)], 1e-9);
        assert_eq!((&at(0.0)[..], &at(1.0)[..]), (p, q));
    });
}

#[test]
fn triangles_are_no_fatter_than_flat_ones() {
    for_triangles(|space, _, [p, q, r]| {
        let (m, side) = (&space.manifold, space.distance(q, r).powi(2));
        let cosine = m.inner(p, &log(m, p, q), &log(m, p, r)).unwrap();
        let flat = space.distance(p, q).powi(2) + space.distance(p, r).powi(2) - 2.0 * cosine;
        assert!(flat <= side * (1.0 + 1e-9));
        if matches!(space.name, "euclidean" | "positive") {
            assert_close(&[flat], &[side], 1e-9);
        }
    });
}

/// On a symmetric space, the reflection in the midpoint reverses parallel transport.
#[test]
fn transport_is_parallel() {
    for_triangles(|space, random, [p, q, _]| {
        let (m, u) = (&space.manifold, space.direction(random, p));
        let mut middle = p.to_vec();
        m.geodesic(p, q, 0.5, &mut middle).unwrap();
        let mirrored = exp(m, &middle, &scaled(-1.0, &log(m, &middle, &exp(m, p, &u))));
        let mut carried = u.clone();
        m.transport(p, q, &u, &mut carried).unwrap();
        assert_close(&[norm(m, q, &carried)], &[1.0], 1e-8);
        assert_close(&carried, &scaled(-1.0, &log(m, q, &mirrored)), 1e-8);
        m.transport(p, q, &log(m, p, q), &mut carried).unwrap();
        assert_close(&carried, &scaled(-1.0, &log(m, q, p)), 1e-8);
    });
}

/// The gradient of `⟨a, coordinates⟩` is the tangent `g` with `⟨g, v⟩ = a·v` for every `v`.
#[test]
fn euclidean_gradients_become_riemannian() {
    for_triangles(|space, random, [p, _, _]| {
        let partials = normals(random, p.len());
        let a = partials.clone();
        let linear = move |p: &[f64], g: &mut [f64]| {
            g.copy_from_slice(&a);
            dot(&a, p)
        };
        let made = broximal::Objective::custom(
            &space.manifold,
            Host { euclidean: true, ..Host::smooth(linear) },
        );
        if matches!(space.name, "half-plane" | "hosted" | "product") {
            return assert_mentions(made.unwrap_err(), &["riemannian_gradient"]);
        }
        let (mut g, v) = (p.to_vec(), space.direction(random, p));
        made.unwrap().evaluate(p, Some(&mut g)).unwrap();
        let error = space.manifold.inner(p, &g, &v).unwrap() - dot(&partials, &v);
        assert!(error.abs() <= 1e-10 * norm(&space.manifold, p, &g));
    });
}

#[test]
fn results_beyond_the_range_are_errors_that_leave_the_output_alone() {
    let mut random = Rng::with_seed(12);
    for space in Space::all().into_iter().filter(|space| space.name != "euclidean") {
        let p = space.point(&mut random, 1.0);
        let (v, mut out) = (scaled(1e4, &space.direction(&mut random, &p)), p.clone());
        let error = space.manifold.exp(&p, &v, &mut out).unwrap_err();
        assert_eq!((error.kind(), &out), (ErrorKind::Point, &p), "{}", space.name);
        assert_mentions(error, &["range"]);
    }
}

#[test]
fn products_name_the_factor_at_fault_and_bound_their_depth() {
    let mut manifold = Manifold::power(&Manifold::positive(2).unwrap(), 3).unwrap();
    let error = manifold.validate(&[1.0, 1.0, 1.0, 1.0, 1.0, 0.0]).unwrap_err();
    assert_mentions(error, &["factor[2]", "entry[1]", "positive"]);
    for _ in 1..32 {
        manifold = Manifold::power(&manifold, 1).unwrap();
    }
    assert_mentions(Manifold::power(&manifold, 1).unwrap_err(), &["nested"]);
    assert_mentions(Manifold::product(&[]).unwrap_err(), &["factors"]);
}

#[test]
fn positive_numbers_keep_their_digits_at_any_scale() {
    let m = Manifold::positive(1).unwrap();
    assert_close(&[m.distance(&[1e-300], &[1e300]).unwrap()], &[600.0 * 10f64.ln()], 1e-15);
    assert_close(
        &[m.distance(&[3.0], &[3.0 + 3.0 / 2f64.powi(45)]).unwrap()],
        &[0.5f64.powi(45)],
        1e-13,
    );
    assert_close(&exp(&m, &[1e-300], &[1e-300 * 600.0 * 10f64.ln()]), &[1e300], 1e-12);
}

#[test]
fn a_projection_keeps_tangents_and_removes_the_rest() {
    let (sheet, mut out) =
        (broximal::Manifold::hyperboloid_with_curvature(1, 4.0).unwrap(), [0.0; 2]);
    let (p, tangent) = ([0.625, 0.375], [3.0, 5.0]);
    sheet.project(&p, &[tangent[0] + 7.0 * p[0], tangent[1] + 7.0 * p[1]], &mut out).unwrap();
    assert_close(&out, &tangent, 1e-14);
    let (spd, mut out) = (broximal::Manifold::spd(2).unwrap(), [0.0; 4]);
    spd.project(&[2.0, 1.0, 1.0, 3.0], &[1.0, 2.0, 4.0, 5.0], &mut out).unwrap();
    assert_eq!(out, [1.0, 3.0, 3.0, 5.0]);
}
