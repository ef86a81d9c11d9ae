//! The checks pass right hosts, and name the mistake of wrong ones.

use crate::common::half_plane::HalfPlane;
use crate::common::spaces::Space;
use crate::common::*;
use broximal::{CustomManifold, Manifold, Objective, Result, check};
use fastrand::Rng;

#[test]
fn right_hosts_pass_every_check() {
    let mut random = Rng::with_seed(91);
    for space in Space::all() {
        let (m, data) = (&space.manifold, space.points(&mut random, 5, 2.0).concat());
        let is_hosted = matches!(space.name, "half-plane" | "hosted" | "product");
        for count in if is_hosted { [3, 20] } else { [1, 4] } {
            let points = space.points(&mut random, count, 2.0).concat();
            let report = check::manifold(m, &points).unwrap();
            assert!(report.passed && report.transport_error < 1e-8, "{} {report:?}", space.name);
            for objective in [
                Objective::mean(m, &data, None),
                Objective::median(m, &data, None),
                Objective::minimax(m, &data),
                Objective::tyler(m, &normals(&mut random, 60)),
            ]
            .iter()
            .flatten()
            {
                let report = check::gradient(objective, &points).unwrap();
                assert!(
                    report.passed && (report.slope - 2.0).abs() < 0.2,
                    "{} {report:?}",
                    space.name
                );
                assert_close(&[report.ratio], &[1.0], 1e-5);
                assert!(check::convexity(objective, &points, None).unwrap().passed);
            }
        }
    }
}

#[test]
fn awkward_but_right_gradients_pass() {
    let functions: [fn(f64) -> (f64, f64); 7] = [
        |x| (1e8 + x * x, 2.0 * x),
        |x| (3.0 * x, 3.0),
        |_| (1.0, 0.0),
        |x| (1e-200 * x.exp(), 1e-200 * x.exp()),
        |x| ((x - 0.5).abs(), (x - 0.5).signum()),
        |x| (x - x.ln(), 1.0 - 1.0 / x),
        |x| (f64::from(x.exp() as f32), x.exp()),
    ];
    for (index, function) in functions.into_iter().enumerate() {
        let report = check::gradient(&on_line(function), &[0.5]).unwrap();
        assert!(report.passed, "{index} {report:?}");
    }
    assert_mentions(
        check::gradient(&on_line(|_| (f64::NAN, 0.0)), &[0.5]).unwrap_err(),
        &["not finite"],
    );
}

#[test]
fn wrong_gradients_are_named() {
    let mut random = Rng::with_seed(92);
    for space in Space::all() {
        let (m, points) = (&space.manifold, space.points(&mut random, 3, 2.0).concat());
        for (factor, words) in [
            (-1.0, "wrong sign"),
            (2.0, "constant factor"),
            (0.999, "constant factor"),
            (0.0, "does not match"),
            (f64::NAN, "NaN"),
        ] {
            let right = distance_powers(m, vec![(1.0, space.origin.clone(), 2.0)]);
            let objective =
                Host::smooth(move |p, g| (right(p, g), g.iter_mut().for_each(|g| *g *= factor)).0)
                    .on(m);
            let report = check::gradient(&objective, &points).unwrap();
            assert_mentions(report.message(), &[words]);
            assert!(!report.passed);
            if !factor.is_nan() {
                assert_close(&[report.slope], &[1.0], 0.1);
                assert_close(&[report.ratio], &[factor], 1e-5);
            }
        }
        let squares = |p: &[f64], g: &mut [f64]| (g.copy_from_slice(p), 0.5 * dot(p, p)).1;
        let report = check::gradient(&Host::smooth(squares).on(m), &points).unwrap();
        assert_eq!(report.passed, space.name == "euclidean");
        assert!(report.passed || report.message().contains("the Euclidean gradient"), "{report:?}");
    }
    let space = Space::spd(3);
    let right = distance_powers(&space.manifold, vec![(1.0, space.point(&mut random, 1.0), 2.0)]);
    let converted_twice = Host { euclidean: true, ..Host::smooth(right) }.on(&space.manifold);
    assert_mentions(
        check::gradient(&converted_twice, &space.origin).unwrap().message(),
        &["the Riemannian gradient"],
    );
}

struct Sphere;

impl CustomManifold for Sphere {
    fn point_len(&self) -> usize {
        3
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        let t = dot(v, v).sqrt();
        (0..3).for_each(|i| q[i] = t.cos() * p[i] + t.sin() / t * v[i]);
        Ok(())
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        let t = dot(p, q).acos();
        (0..3).for_each(|i| v[i] = (q[i] - t.cos() * p[i]) * t / t.sin());
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    NoInner,
    Retraction,
    CopiedTransport,
}

struct Flawed(Manifold, Flaw);

impl CustomManifold for Flawed {
    fn point_len(&self) -> usize {
        self.0.point_len()
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        if self.1 != Flaw::Retraction {
            return self.0.exp(p, v, q);
        }
        q.copy_from_slice(&[p[0] + v[0], p[1] * (v[1] / p[1]).exp()]);
        Ok(())
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        self.0.log(p, q, v)
    }

    fn has_inner(&self) -> bool {
        self.1 != Flaw::NoInner
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        HalfPlane.inner(p, u, v)
    }

    fn has_transport(&self) -> bool {
        self.1 == Flaw::CopiedTransport
    }

    fn transport(&self, _: &[f64], _: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(v);
        Ok(())
    }
}

#[test]
fn wrong_manifolds_are_named() {
    let sphere = Manifold::custom(Sphere).unwrap();
    let corners = [1.0, 0.0, 0.0, 0.8, 0.6, 0.0, 0.8, 0.0, 0.6];
    let report = check::manifold(&sphere, &corners).unwrap();
    assert!(!report.passed && report.violation > 1e-3);
    assert_mentions(report.message(), &["curvature is positive"]);
    assert_mentions(check::manifold(&sphere, &corners[..6]).unwrap_err(), &["3 different"]);
    assert_mentions(check::manifold(&sphere, &corners[..3].repeat(3)).unwrap_err(), &["all equal"]);

    let flawed = [
        (Space::hyperboloid(2), Flaw::NoInner, "inner callback"),
        (Space::half_plane(), Flaw::NoInner, "inner callback"),
        (Space::half_plane(), Flaw::Retraction, "not inverse"),
        (Space::half_plane(), Flaw::CopiedTransport, "transport is not isometric"),
    ];
    for (space, flaw, words) in flawed {
        let points = space.points(&mut Rng::with_seed(93), 3, 1.0).concat();
        let report =
            check::manifold(&Manifold::custom(Flawed(space.manifold, flaw)).unwrap(), &points)
                .unwrap();
        assert!(!report.passed);
        assert_mentions(report.message(), &[words]);
    }
}

#[test]
fn a_function_that_is_convex_only_in_flat_coordinates_has_a_witness() {
    let space = Space::half_plane();
    let squares = Host::smooth(|p, g| {
        g.copy_from_slice(&[2.0 * p[0] * p[1] * p[1], 2.0 * p[1].powi(3)]);
        dot(p, p)
    });
    let (objective, mut witness) = (squares.on(&space.manifold), [0.0; 4]);
    let report =
        check::convexity(&objective, &[-2.0, 1.0, 2.0, 1.0, 5.0, 0.5], Some(&mut witness)).unwrap();
    assert_mentions(report.message(), &["not geodesically convex"]);
    let ((x, y), mut g) = (witness.split_at(2), [0.0; 2]);
    let linear = objective.evaluate(x, Some(&mut g)).unwrap()
        + space.manifold.inner(x, &g, &log(&space.manifold, x, y)).unwrap();
    assert!(!report.passed && objective.evaluate(y, None).unwrap() < linear);

    let halved = check::convexity(&on_line(|x| (x * x, x)), &[1.0], None).unwrap();
    assert_mentions(halved.message(), &["gradient is the likely mistake"]);
}
