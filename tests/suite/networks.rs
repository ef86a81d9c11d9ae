//! Networks: closed forms, isometries, units, and the truth of what a run claims.

use crate::common::networks::*;
use crate::common::spaces::*;
use crate::common::sweeps::*;
use crate::common::*;
use broximal::{Denoising, Grid, Manifold, Network, Objective, Power};
use nalgebra::DMatrix;

/// Solves to a gap that places the nodes to about 1e-5.
fn solve_finely(objective: &Objective) -> Vec<f64> {
    let (mut solver, mut p) = prepare(objective);
    solver.set_relative_gap(1e-11).unwrap();
    require_converged("finely", &solver.solve(&mut p).unwrap()).unwrap();
    p
}

#[test]
fn two_plateaus_move_along_their_geodesic_by_the_weight_over_their_size() {
    for space in Space::all() {
        sweep(4, |random| {
            let (m, ends) = (&space.manifold, space.points(random, 2, 2.0));
            let (sizes, distance) =
                ([random.usize(1..9), random.usize(1..9)], space.distance(&ends[0], &ends[1]));
            let (weight, shape) = (0.4 * distance * random.f64(), [sizes[0] + sizes[1]]);
            let signal = [ends[0].repeat(sizes[0]), ends[1].repeat(sizes[1])].concat();
            let p = solve_finely(
                &Denoising::new(Grid::new(&shape), weight).objective(m, &signal).unwrap(),
            );
            for (node, point) in p.chunks(m.point_len()).enumerate() {
                let side = usize::from(node >= sizes[0]);
                let v = scaled(
                    weight / sizes[side] as f64 / distance,
                    &log(m, &ends[side], &ends[1 - side]),
                );
                space.assert_near(point, &exp(m, &ends[side], &v), 2e-5);
            }
            Ok(())
        });
    }
}

#[test]
fn one_node_is_a_mean_or_a_median() {
    for space in Space::all() {
        sweep(6, |random| {
            let (m, points) = (&space.manifold, space.points(random, 7, 2.0).concat());
            let weights: Vec<f64> = (0..7).map(|_| magnitude(random, 0.5)).collect();
            let mut network = Network::new(1, &points, &[]);
            network.point_nodes = Some(&[0; 7]);
            network.point_weights = Some(&weights);
            let mean = estimate(&Objective::mean(m, &points, Some(&weights)).unwrap(), 1e-9);
            space.assert_near(
                &solve_finely(&Objective::network(m, &network).unwrap()),
                &mean,
                2e-5,
            );
            network.point_power = Power::One;
            let median = estimate(&Objective::median(m, &points, Some(&weights)).unwrap(), 1e-9);
            space.assert_near(
                &solve_finely(&Objective::network(m, &network).unwrap()),
                &median,
                1e-4,
            );
            Ok(())
        });
    }
}

#[test]
fn a_huge_weight_gives_the_mean() {
    let spaces = Space::all();
    sweep(150, |random| {
        let space = &spaces[random.usize(..spaces.len())];
        let (m, image) = (&space.manifold, space.points(random, 20, 1.5).concat());
        let mut denoising =
            Denoising::new(Grid::new(&[5, 4]), [1e4, 1e6, 1e9, 1e13, 1e40][random.usize(..5)]);
        denoising.edge_power = POWERS[random.usize(..2)];
        let (p, outcome) = solve_ready_made(&denoising.objective(m, &image).unwrap());
        require_converged((space.name, denoising), &outcome)?;
        let mean = estimate(&Objective::mean(m, &image, None).unwrap(), 1e-9);
        p.chunks(m.point_len()).for_each(|point| space.assert_near(point, &mean, 3e-3));
        Ok(())
    });
}

#[test]
fn smoothing_in_flat_space_solves_a_linear_system() {
    sweep(100, |random| {
        let mut problem = Problem::random(&Space::euclidean(1), random);
        problem.powers = [Power::Two; 2];
        let n = problem.node_count;
        let (mut matrix, mut right) = (DMatrix::zeros(n, n), DMatrix::zeros(n, 1));
        for (k, &node) in problem.point_nodes.iter().enumerate() {
            matrix[(node, node)] += problem.point_weights[k];
            right[node] += problem.point_weights[k] * problem.points[k];
        }
        for (&[a, b], weight) in problem.edges.iter().zip(&problem.edge_weights) {
            for (i, j, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                matrix[(i, j)] += sign * weight;
            }
        }
        let exact = matrix.lu().solve(&right).unwrap();
        let (p, outcome) = converge(&problem.objective(), &vec![0.0; n], 1e-12);
        let minimum = problem.value(exact.as_slice());
        assert!((outcome.value - minimum).abs() <= 1e-10 && outcome.lower_bound <= minimum + 1e-12);
        assert_close(&p, exact.as_slice(), 1e-7);
        Ok(())
    });
}

#[test]
fn an_isometry_of_the_data_moves_the_answer_alike() {
    let space = Space::spd(3);
    sweep(10, |random| {
        let image = space.points(random, 30, 1.0);
        let a = DMatrix::from_vec(3, 3, normals(random, 9)) * magnitude(random, 12.0);
        let moved: Vec<f64> = image.iter().flat_map(|p| congruent(&a, p)).collect();
        let denoising = Denoising::new(Grid::new(&[6, 5]), 0.2);
        let [first, second] = [image.concat(), moved]
            .map(|image| solve_finely(&denoising.objective(&space.manifold, &image).unwrap()));
        first
            .chunks(9)
            .zip(second.chunks(9))
            .for_each(|(p, q)| space.assert_near(&congruent(&a, p), q, 1e-4));
        Ok(())
    });
}

#[test]
fn random_networks_converge_and_every_claim_on_the_way_is_true() {
    let spaces: Vec<Space> = Space::all()
        .into_iter()
        .chain([Space::spd(2), Space::euclidean(1), Space::euclidean(2).hosted()])
        .collect();
    sweep(800, |random| {
        let space = &spaces[random.usize(..spaces.len())];
        let problem = Problem::random(space, random);
        let (objective, context) =
            (problem.objective(), (space.name, problem.powers, problem.node_count));
        let (outcome, iterates) = observe(&objective, |_| ());
        require_converged(context, &outcome)?;
        let (best, power) = (&iterates.last().unwrap().point, objective.manifold());
        let (value, slack) = (problem.value(best), 1e-12 * iterates[0].value);
        require((outcome.value - value).abs() <= 1e-10 * value + slack, || {
            format!("{value}: {outcome:?}")
        })?;
        require(outcome.value - outcome.lower_bound <= 1e-6 * value + slack, || {
            format!("{context:?}: {outcome:?}")
        })?;
        for at in &iterates {
            require(at.lower_bound <= value + slack, || {
                format!("{context:?}: a bound of {}", at.lower_bound)
            })?;
            let far = exp(power, &at.point, &scaled(2.0, &log(power, &at.point, best)));
            for (q, value) in [(best, value), (&far, problem.value(&far))] {
                let claim =
                    at.value - at.error - at.residual * power.distance(&at.point, q).unwrap();
                require(claim <= value + slack, || {
                    format!("{context:?}: {claim} is above {value}")
                })?;
            }
        }
        Ok(())
    });
}

#[test]
fn the_answer_ignores_the_units_of_data_and_weights() {
    sweep(300, |random| {
        let problem = Problem::random(&Space::euclidean(random.usize(1..4)), random);
        let (length, cost) = (magnitude(random, 12.0), magnitude(random, 12.0));
        let [p, q] = problem
            .powers
            .map(|power| cost / if power == Power::Two { length * length } else { length });
        let mut rescaled = problem.clone();
        let offset = [0.0, 1e6][random.usize(..2)];
        rescaled.points.iter_mut().for_each(|x| *x = length * (*x + offset));
        (rescaled.point_weights, rescaled.edge_weights) =
            (scaled(p, &problem.point_weights), scaled(q, &problem.edge_weights));
        let [plain, other] =
            [problem, rescaled].map(|problem| solve_ready_made(&problem.objective()).1);
        require_converged((length, cost, offset), &other)?;
        require(
            (other.value / cost - plain.value).abs() <= 2e-6 * plain.value + 1e-14 * offset,
            || format!("{plain:?}, {other:?}"),
        )
    });
}

#[test]
fn a_minimum_of_zero_is_reached_from_any_start() {
    let spaces = Space::all();
    sweep(200, |random| {
        let space = &spaces[random.usize(..spaces.len())];
        let mut problem = Problem::random(space, random);
        let reach = f64::from(random.bool());
        let level = space.point(random, reach);
        problem.points = level.repeat(problem.point_nodes.len());
        assert_eq!(solve_ready_made(&problem.objective()).1.value, 0.0);
        let (p, outcome) =
            solve(&problem.objective(), &space.points(random, problem.node_count, 1.0).concat());
        require_converged((space.name, problem.powers), &outcome)?;
        p.chunks(level.len()).for_each(|point| space.assert_near(point, &level, 1e-9));
        Ok(())
    });
}

#[test]
fn the_gradient_is_that_of_the_value() {
    for space in Space::all() {
        sweep(5, |random| {
            let problem = Problem::random(&space, random);
            let (objective, p) =
                (problem.objective(), space.points(random, problem.node_count, 1.0).concat());
            let power = objective.manifold();
            let v = log(power, &p, &space.points(random, problem.node_count, 1.0).concat());
            let mut gradient = v.clone();
            assert_close(
                &[objective.evaluate(&p, Some(&mut gradient)).unwrap()],
                &[problem.value(&p)],
                1e-11,
            );
            let [ahead, behind] =
                [1e-5, -1e-5].map(|t| problem.value(&exp(power, &p, &scaled(t, &v))));
            assert_close(
                &[power.inner(&p, &gradient, &v).unwrap()],
                &[(ahead - behind) / 2e-5],
                1e-5,
            );
            Ok(())
        });
    }
}

#[test]
fn the_robust_form_removes_an_outlier_and_a_missing_cell_is_filled_in() {
    let line = Manifold::euclidean(1).unwrap();
    let mut denoising = Denoising::new(Grid::new(&[5]), 0.7);
    denoising.point_power = Power::One;
    let mut signal = [1.0, 1.0, 9.0, 1.0, 1.0];
    denoising.apply(&line, &mut signal).unwrap();
    assert_close(&signal, &[1.0; 5], 1e-4);

    let mut denoising = Denoising::new(Grid::new(&[4]), 1e-9);
    denoising.edge_power = Power::Two;
    let mut signal = [0.0, f64::NAN, f64::NAN, 3.0];
    denoising.apply(&line, &mut signal).unwrap();
    assert_close(&signal, &[0.0, 1.0, 2.0, 3.0], 1e-3);
}

#[test]
fn a_gap_that_rounding_leaves_wide_is_not_called_converged() {
    sweep(200, |random| {
        let (offset, spread) = (1e11 * magnitude(random, 3.0), [0.0, 1.0, 1.0][random.usize(..3)]);
        let mut draw =
            || offset * (1.0 + f64::EPSILON * f64::from(random.bool())) + spread * normal(random);
        let image: Vec<f64> = (0..36).map(|_| draw()).collect();
        let objective = Denoising::new(Grid::new(&[6, 6]), 0.4)
            .objective(&Manifold::euclidean(1).unwrap(), &image);
        let outcome = solve_ready_made(&objective.unwrap()).1;
        if spread == 0.0 || offset < 1e9 {
            return require_converged(offset, &outcome);
        }
        let is_narrow = outcome.value <= 1.002 * outcome.lower_bound;
        require(is_narrow || outcome.stop == broximal::Stop::PrecisionLimit, || {
            format!("{offset}: {outcome:?}")
        })
    });
}
