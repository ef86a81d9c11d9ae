//! The certificate under forces that no solver would choose.

use crate::error::Part;
use crate::linalg::lanes::Isa;
use crate::linalg::matrices::Matrices;
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::objective::function::Want;
use crate::objective::workspace::Workspace;
use crate::objective::{Network, Objective, Power};
use fastrand::Rng;

fn uniform(random: &mut Rng, len: usize, reach: f64) -> Vec<f64> {
    (0..len).map(|_| reach * (2.0 * random.f64() - 1.0)).collect()
}

/// Checks the claim where it is tightest, which is where the two nodes meet. Returns the gradient.
fn check_claim(order: Option<usize>, isa: Isa, seed: u64) -> Vec<f64> {
    let mut random = Rng::with_seed(seed);
    let node = order
        .map_or(Manifold::poincare(2), |order| {
            Manifold::of_matrices(Matrices { order, is_complex: false, isa })
        })
        .unwrap();
    let mut draw = || match order {
        None => uniform(&mut random, 2, 0.7),
        Some(n) => {
            let a = uniform(&mut random, n * n, 1.0);
            let entry = |i: usize, j: usize| {
                vector::dot(&a[i * n..][..n], &a[j * n..][..n]) + 0.01 * f64::from(i == j)
            };
            (0..n * n).map(|k| entry(k / n, k % n)).collect()
        }
    };
    let (data, start) = (draw(), [draw(), draw()].concat());
    let meetings = [0; 8].map(|_| draw().repeat(2));
    // Many links go side by side in the lanes, and a few go one by one.
    let edges = vec![[0, 1]; if seed % 4 < 2 { 1 } else { 9 }];
    let mut network = Network::new(2, &data, &edges);
    network.point_weights = Some(&[1e-9]);
    network.edge_power = if seed.is_multiple_of(2) { Power::One } else { Power::Two };
    let objective = Objective::network(&node, &network).unwrap();
    let function = objective.function().unwrap();
    let mut work = Workspace::new([&objective.manifold; 2], &objective.properties, true).unwrap();
    let (mut p, mut g) = (work.space.new_point().unwrap(), work.space.new_vector().unwrap());
    work.space.load_point(Part::Name("p"), &start, &mut p).unwrap();
    let state = work.link_state.as_mut().unwrap();
    let force = uniform(&mut random, state.forces.len() / (1 + edges.len()), 1.0);
    vector::set_scaled(&mut state.forces[..force.len()], 0.999 / vector::norm(&force), &force);
    state.smoothing = Some(1.0);
    let found = function.evaluate(&mut work, &p, Want::Both, &mut g).unwrap();

    let (mut q, mut v, mut unused) = (p.clone(), g.clone(), g.clone());
    for meeting in meetings {
        work.space.load_point(Part::Name("q"), &meeting, &mut q).unwrap();
        work.space.log(&p, &q, &mut v).unwrap();
        let claim =
            found.value - found.error + vector::dot(&g, &v) - found.allowance * vector::norm(&v);
        let value = function.evaluate(&mut work, &q, Want::Value, &mut unused).unwrap().value;
        assert!(claim <= value + 1e-10, "seed {seed}: {claim} is above {value}");
    }
    g
}

#[test]
fn any_force_within_the_weight_gives_a_true_claim_on_every_processor() {
    for order in [None, Some(2), Some(3), Some(7)] {
        for seed in 0..100 {
            let best = check_claim(order, Isa::best(), seed);
            for other in Isa::all().into_iter().map(|isa| check_claim(order, isa, seed)) {
                assert!(best.iter().zip(other).all(|(a, b)| (a - b).abs() < 1e-9));
            }
        }
    }
}

#[test]
fn matrices_too_large_for_simd_lanes_give_a_true_claim() {
    check_claim(Some(65), Isa::best(), 0);
}
