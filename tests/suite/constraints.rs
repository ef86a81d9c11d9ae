//! Objectives with a domain. The test host panics if it is evaluated outside.

use crate::common::spaces::Space;
use crate::common::*;
use broximal::{ErrorKind, Manifold, Objective, Radius, Stop};
use fastrand::Rng;

/// `d(p, centre) - radius`
fn ball(
    manifold: &Manifold,
    centre: &[f64],
    radius: f64,
) -> impl Fn(&[f64], &mut [f64]) -> f64 + use<> {
    let distance = distance_powers(manifold, vec![(1.0, centre.to_vec(), 1.0)]);
    move |p, g| distance(p, g) - radius
}

/// Any point is the minimiser over a ball that touches it from the side where the gradient points.
#[test]
fn a_mean_or_median_is_restricted_to_a_ball_that_excludes_it() {
    let mut random = Rng::with_seed(81);
    for space in Space::all().into_iter().chain([Space::spd(8)]) {
        for (make, nonsmooth) in [Objective::mean, Objective::median].into_iter().zip([false, true])
        {
            let m = &space.manifold;
            let free = make(m, &space.points(&mut random, 12, 1.5).concat(), None).unwrap();
            let (answer, mut gradient) = (space.point(&mut random, 3.0), space.origin.clone());
            let least = free.evaluate(&answer, Some(&mut gradient)).unwrap();
            let centre = exp(m, &answer, &scaled(0.7 / norm(m, &answer, &gradient), &gradient));
            let host = Host::smooth(move |p, g| free.evaluate(p, Some(g)).unwrap());
            let objective = Host { nonsmooth, ..host }.subject_to(ball(m, &centre, 0.7)).on(m);
            for (start, rule) in [
                (&centre, Radius::Auto),
                (&space.origin, Radius::Auto),
                (&space.origin, Radius::Fixed(0.3)),
            ] {
                let (mut solver, mut p) = (solver(&objective, 1e-7), start.clone());
                solver.set_radius(rule).unwrap();
                let outcome = solver.solve(&mut p).unwrap();
                println!("{} {nonsmooth} {:?}", space.name, outcome.counts);
                assert_eq!(outcome.stop, Stop::Converged, "{} {outcome:?}", space.name);
                assert_close(&[outcome.value], &[least], 1e-6);
                assert!(space.distance(&p, &centre) <= 0.7);
                space.assert_near(&p, &answer, 2e-3);
            }
        }
    }
}

fn in_a_box() -> Objective {
    let far =
        distance_powers(&Manifold::euclidean(3).unwrap(), vec![(0.5, vec![3.0, -0.25, -7.0], 2.0)]);
    let faces = classics::maximum(6, |k, x| {
        let normal: Vec<f64> =
            (0..3).map(|i| if i == k / 2 { [1.0, -1.0][k % 2] } else { 0.0 }).collect();
        (dot(&normal, x) - 1.0, normal)
    });
    Host::smooth(far).subject_to(faces).in_space(3)
}

#[test]
fn the_answer_may_lie_on_an_edge() {
    for start in [[0.0; 3], [1.0; 3], [-50.0, 1e3, 2.0]] {
        assert_close(&converge(&in_a_box(), &start, 1e-9).0, &[1.0, -0.25, -1.0], 2e-9f64.sqrt());
    }
}

#[test]
fn a_step_stays_in_the_domain_and_needs_a_centre_there() {
    let (mut solver, mut p) = (solver(&in_a_box(), 1e-9), [0.0; 3]);
    solver.set_step_accuracy(1e-9).unwrap();
    let step = solver.step(&[0.0, -0.25, -1.0], 0.5, &mut p).unwrap();
    assert_eq!(step.stop, Stop::Converged);
    assert_close(&p, &[0.5, -0.25, -1.0], 1e-4);
    assert_mentions(
        solver.step(&[2.0; 3], 0.5, &mut p).unwrap_err(),
        &["centre", "outside the domain"],
    );
    assert_eq!(in_a_box().evaluate(&[2.0; 3], None).unwrap(), f64::INFINITY);
}

#[test]
fn a_constraint_that_does_not_bind_changes_nothing() {
    let mut random = Rng::with_seed(82);
    for space in Space::all() {
        let (m, answer) = (&space.manifold, space.point(&mut random, 1.0));
        let host = Host::smooth(distance_powers(m, vec![(1.0, answer.clone(), 2.0)]));
        let objective = host.subject_to(ball(m, &space.origin, 1.2)).on(m);
        space.assert_near(
            &converge(&objective, &space.point(&mut random, 6.0), 1e-9).0,
            &answer,
            1e-8,
        );
    }
}

#[test]
fn an_empty_domain_is_reported_and_the_start_is_kept() {
    let mut random = Rng::with_seed(83);
    for space in Space::all() {
        let (m, start) = (&space.manifold, space.point(&mut random, 2.0));
        let objective =
            Host::smooth(|_, _| unreachable!()).subject_to(ball(m, &space.origin, -0.1)).on(m);
        let mut p = start.clone();
        let error = solver(&objective, 1e-6).solve(&mut p).unwrap_err();
        assert_eq!((error.kind(), p), (ErrorKind::Infeasible, start));
        assert_mentions(error, &["no feasible point"]);
    }
}
