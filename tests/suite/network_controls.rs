//! Networks under the solver's controls, and their refusals of bad input.

use crate::common::networks::*;
use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Denoising, Grid, Hooks, Manifold, Network, Objective, Power, Radius, Stop};
use fastrand::Rng;

fn tensor_image(side: usize, seed: u64, weight: f64) -> (Objective, Vec<f64>) {
    let space = Space::spd(3);
    let image = space.points(&mut Rng::with_seed(seed), side * side, 1.0).concat();
    (
        Denoising::new(Grid::new(&[side; 2]), weight).objective(&space.manifold, &image).unwrap(),
        image,
    )
}

#[test]
fn a_ball_step_stays_in_its_ball_and_its_gap_is_true() {
    let spaces = Space::all();
    sweep(300, |random| {
        let space = &spaces[random.usize(..spaces.len())];
        let objective = Problem::random(space, random).objective();
        let ((mut solver, centre), power) = (prepare(&objective), objective.manifold());
        let way = power.distance(&centre, &solve(&objective, &centre).0).unwrap();
        let (radius, mut p) = (way.max(1e-3) * 0.3 * magnitude(random, 1.0), centre.clone());
        let [rough, fine] = [0.1, 1e-5].map(|accuracy| {
            solver.set_step_accuracy(accuracy).unwrap();
            let step = solver.step(&centre, radius, &mut p).unwrap();
            assert!(power.distance(&centre, &p).unwrap() <= radius * (1.0 + 1e-9));
            step
        });
        let is_true = rough.value - rough.gap <= fine.value * (1.0 + 1e-12);
        require(is_true && [rough.stop, fine.stop] == [Stop::Converged; 2], || {
            format!("{}: {rough:?}, {fine:?}", space.name)
        })
    });
}

#[test]
fn a_ball_step_on_two_points_has_its_closed_form() {
    let objective = Objective::network(
        &Manifold::euclidean(1).unwrap(),
        &Network::new(2, &[0.0, 10.0], &[[0, 1]]),
    )
    .unwrap();
    let (mut solver, mut p) = prepare(&objective);
    solver.set_step_accuracy(1e-8).unwrap();
    let step = solver.step(&[0.0, 10.0], 0.5f64.sqrt(), &mut p).unwrap();
    assert_close(&p, &[0.5, 9.5], 1e-4);
    assert_close(&[step.multiplier], &[1.0], 1e-3);
}

#[test]
fn every_radius_rule_keeps_its_steps_and_reaches_the_minimum() {
    let (objective, _) = tensor_image(8, 1, 0.3);
    let minimum = solve_ready_made(&objective).1.value;
    for rule in [Radius::Fixed(0.4), Radius::Adaptive(0.1), Radius::Polyak(0.1)] {
        let (outcome, mut seen) = observe(&objective, |solver| solver.set_radius(rule).unwrap());
        require_converged(rule, &outcome).unwrap();
        assert_close(&[outcome.value], &[minimum], 2e-6);
        seen.retain(|at| !at.inner);
        for (last, next) in seen.iter().zip(&seen[1..]) {
            assert!(
                objective.manifold().distance(&last.point, &next.point).unwrap()
                    <= next.radius * (1.0 + 1e-9)
            );
            assert!(next.value <= last.value * (1.0 + 1e-6));
        }
    }
}

#[test]
fn a_limited_run_returns_its_best_point_and_resumes() {
    let (objective, _) = tensor_image(12, 2, 0.3);
    let (whole, (mut solver, mut p)) = (solve_ready_made(&objective).1, prepare(&objective));
    solver.set_max_evaluations(4).unwrap();
    let mut outcome = solver.solve(&mut p).unwrap();
    assert_eq!((outcome.stop, outcome.counts.value_evaluations), (Stop::EvaluationLimit, 4));
    for _ in 0..8 {
        assert_close(&[objective.evaluate(&p, None).unwrap()], &[outcome.value], 1e-12);
        assert!(outcome.lower_bound <= whole.value);
        let last =
            std::mem::replace(&mut outcome, solver.resume(&mut p, Hooks::default()).unwrap());
        assert!(outcome.value <= last.value * (1.0 + 1e-6));
    }
    assert_eq!(outcome.stop, Stop::Converged);

    solver.set_max_seconds(0.0).unwrap();
    objective.initial_point(&mut p).unwrap();
    assert_eq!(solver.solve(&mut p).unwrap().stop, Stop::TimeLimit);
}

#[test]
fn a_coarser_gap_or_a_warm_start_takes_fewer_passes() {
    let (objective, _) = tensor_image(16, 3, 0.24);
    let (cold, (mut solver, mut p)) = (solve_ready_made(&objective).1, prepare(&objective));
    solver.set_relative_gap(1e-2).unwrap();
    let coarse = solver.solve(&mut p).unwrap();
    assert!(coarse.value <= 1.01 * coarse.lower_bound && coarse.lower_bound <= cold.value);
    let warm = solve(&objective, &solve_ready_made(&tensor_image(16, 3, 0.2).0).0).1;
    assert_close(&[warm.value], &[cold.value], 2e-6);
    assert!(
        coarse.counts.value_evaluations.max(warm.counts.value_evaluations)
            < cold.counts.value_evaluations
    );
    assert_mentions(solver_of_a_line().set_relative_gap(0.1).unwrap_err(), &["only a network"]);
}

fn solver_of_a_line() -> broximal::Solver {
    solver(&on_line(|x| (x * x, 2.0 * x)), 1e-6)
}

#[test]
fn a_tolerance_that_is_set_bounds_the_residual_and_the_error() {
    let (objective, image) = tensor_image(8, 4, 0.3);
    let outcome = converge(&objective, &image, 1e-9).1;
    assert!(outcome.residual <= 1e-9 && outcome.linearisation_error <= 1e-9);
    let (finest, _) = observe(&objective, |solver| solver.set_tolerance(0.0).unwrap());
    assert_eq!(finest.stop, Stop::PrecisionLimit);
    assert!(finest.value <= (1.0 + 1e-11) * finest.lower_bound);
}

#[test]
fn new_data_gives_what_a_new_objective_gives_and_bad_data_changes_nothing() {
    let ((objective, _), (other, mut image)) = (tensor_image(8, 5, 0.3), tensor_image(8, 6, 0.3));
    let (mut solver, mut p) = prepare(&objective);
    solver.solve(&mut p).unwrap();
    objective.set_data(&image, None).unwrap();
    let expected = solve_ready_made(&other);
    assert_close(
        &[solver.resume(&mut p, Hooks::default()).unwrap().value],
        &[expected.1.value],
        2e-6,
    );
    assert_mentions(objective.set_data(&image, Some(&[0.0; 64])).unwrap_err(), &["no data"]);
    image[9 * 60] = -1.0;
    assert_mentions(objective.set_data(&image, None).unwrap_err(), &["[60]", "1 of 64"]);
    objective.initial_point(&mut p).unwrap();
    solver.solve(&mut p).unwrap();
    assert_eq!(p, expected.0);
}

#[test]
fn threads_change_no_bit() {
    let (objective, _) = tensor_image(40, 7, 0.2);
    let (mut solver, mut p) = prepare(&objective);
    solver.set_threads(3).unwrap();
    solver.solve(&mut p).unwrap();
    assert_eq!(p, solve_ready_made(&objective).0);
}

#[test]
fn the_papers_methods_solve_a_smooth_network() {
    let line = Manifold::euclidean(1).unwrap();
    let mut network = Network::new(2, &[0.0, 3.0], &[[0, 1]]);
    network.edge_power = Power::Two;
    for method in METHODS {
        let (mut solver, mut p) = prepare(&Objective::network(&line, &network).unwrap());
        solver.set_method(method);
        assert_eq!(solver.solve(&mut p).unwrap().stop, Stop::Converged);
        assert_close(&p, &[1.0, 2.0], 1e-3);
    }
}

#[test]
fn a_grid_joins_neighbours_inside_its_mask() {
    let mut grid = Grid::new(&[3, 2]);
    grid.mask = Some(&[true, false, true, true, true, true]);
    grid.spacing = Some(&[2.0, 4.0]);
    let graph = grid.graph(8.0, Power::One).unwrap();
    assert_eq!(graph.cells, [0, 2, 3, 4, 5]);
    assert_eq!(
        (graph.edges, graph.edge_weights),
        (vec![[0, 2], [1, 4], [2, 3], [3, 4]], vec![2.0, 2.0, 4.0, 4.0])
    );
    assert_eq!(grid.graph(8.0, Power::Two).unwrap().edge_weights, [0.5, 0.5, 2.0, 2.0]);
    assert_eq!(Grid::new(&[4, 3, 2]).graph(1.0, Power::One).unwrap().edges.len(), 18 + 16 + 12);
    grid.spacing = Some(&[2.0, 0.0]);
    assert_mentions(grid.graph(1.0, Power::One).unwrap_err(), &["spacing[1]"]);
    assert_mentions(Grid::new(&[2, 0]).graph(1.0, Power::One).unwrap_err(), &["shape[1]"]);
    assert_mentions(Grid::new(&[1 << 20; 2]).graph(1.0, Power::One).unwrap_err(), &["too large"]);
}

#[test]
fn bad_networks_are_refused_by_name() {
    let line = Manifold::euclidean(1).unwrap();
    let refused = |change: fn(&mut Network), words: &[&str]| {
        let mut network = Network::new(3, &[0.0, 1.0, 2.0], &[[0, 1], [1, 2]]);
        change(&mut network);
        assert_mentions(Objective::network(&line, &network).unwrap_err(), words);
    };
    refused(|n| n.edges = &[[0, 1], [3, 2]], &["edges[1]", "out of range"]);
    refused(|n| n.point_nodes = Some(&[0, 7, 1]), &["point_nodes[1]", "out of range"]);
    refused(|n| n.edge_weights = Some(&[1.0, -1.0]), &["edge_weights[1]", "negative"]);
    refused(|n| n.point_weights = Some(&[1.0, 1.0, f64::NAN]), &["point_weights[2]", "NaN"]);
    refused(|n| n.points = &[0.0, f64::NAN, f64::INFINITY], &["points[1]", "2 of 3", "weight 0"]);
    refused(|n| n.node_count = 5, &["node[3]", "no data", "2 of 5"]);
    refused(
        |n| (n.edge_weights, n.point_weights) = (Some(&[1.0, 0.0][..]), Some(&[1.0, 1.0, 0.0][..])),
        &["node[2]"],
    );
    refused(|n| (n.node_count, n.edges) = (2, &[]), &["point_nodes"]);
    refused(|n| n.node_count = 0, &["node_count"]);
    refused(|n| n.node_count = usize::MAX, &["too large"]);
}

#[test]
fn invalid_cells_are_named_and_counted_or_else_missing() {
    let spd = Manifold::spd(2).unwrap();
    let (level, zero, indefinite) = ([2.0, 1.0, 1.0, 2.0], [0.0; 4], [1.0, 2.0, 2.0, 1.0]);
    let given = [zero, level, indefinite, zero, level].concat();
    let mut denoising = Denoising::new(Grid::new(&[5]), 0.5);
    denoising.grid.mask = Some(&[false, true, true, true, true]);
    let mut image = given.clone();
    let error = denoising.apply(&spd, &mut image).unwrap_err();
    assert_mentions(error, &["image[2]", "positive definite", "2 of 4", "invalid_is_missing"]);
    assert_eq!(image, given);
    denoising.invalid_is_missing = true;
    denoising.apply(&spd, &mut image).unwrap();
    assert_eq!(image, [zero, level, level, level, level].concat());
}
