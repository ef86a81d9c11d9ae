//! Networks that are large enough for the first-order sweeps.

use crate::common::networks::*;
use crate::common::spaces::*;
use crate::common::sweeps::*;
use broximal::Radius;
use fastrand::Rng;

#[test]
fn sweeps_and_newtons_method_prove_the_same_minimum() {
    let spaces = [
        Space::euclidean(1),
        Space::euclidean(2),
        Space::spd(3),
        Space::hpd(2),
        Space::poincare(2),
        Space::curved_hyperboloid(3, 4.0),
    ];
    let (mut runs, mut unswept) = (0, 0);
    sweep(60, |random| {
        let space = &spaces[random.usize(..spaces.len())];
        let shape: &[usize] = [&[300][..], &[19, 14], &[7, 6, 5], &[40, 15]][random.usize(..4)];
        let (problem, gap) =
            (Problem::image(space, random, shape), [1e-3, 1e-6, 1e-9][random.usize(..3)]);
        let (objective, context) = (problem.objective(), (space.name, shape, gap, problem.powers));
        let (chosen, iterates) =
            observe(&objective, |solver| solver.set_relative_gap(gap).unwrap());
        // Sweeps know of no ball, so any fixed radius rules them out.
        let newton = observe(&objective, |solver| solver.set_radius(Radius::Fixed(1e9)).unwrap()).0;
        require_converged(context, &chosen)?;
        runs += 1;
        unswept += u32::from(chosen.counts.iterations < chosen.counts.inner_iterations);
        let outer: Vec<_> = iterates.iter().filter(|at| !at.inner).collect();
        for (last, next) in outer.iter().zip(&outer[1..]) {
            let distance = objective.manifold().distance(&last.point, &next.point).unwrap();
            require(distance <= next.radius * (1.0 + 1e-6), || format!("{context:?} left a ball"))?;
        }
        let value = problem.value(&iterates.last().unwrap().point);
        let is_true = (chosen.value / value - 1.0).abs() <= 1e-10
            && chosen.value <= (1.0 + gap) * chosen.lower_bound
            && chosen.lower_bound <= newton.value * (1.0 + 1e-12)
            && newton.lower_bound <= chosen.value * (1.0 + 1e-12);
        require(is_true, || format!("{context:?}: {chosen:?}, {newton:?}"))
    });
    // Both ways of ending must have been tested.
    assert!((runs / 20..=runs * 2 / 3).contains(&unswept), "{unswept} turned to Newton's method");
}

#[test]
fn threads_change_no_bit_of_a_swept_volume() {
    let objective =
        Problem::image(&Space::spd(3), &mut Rng::with_seed(1), &[24, 22, 20]).objective();
    let [one, three] = [1, 3].map(|threads| {
        let (mut solver, mut p) = prepare(&objective);
        solver.set_threads(threads).unwrap();
        solver.set_relative_gap(1e-2).unwrap();
        let outcome = solver.solve(&mut p).unwrap();
        assert_eq!(outcome.counts.iterations, outcome.counts.inner_iterations);
        (p, outcome.lower_bound)
    });
    assert!(one == three);
}
