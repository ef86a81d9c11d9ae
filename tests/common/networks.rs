//! Random networks, with their value computed from distances alone.

use super::spaces::Space;
use super::sweeps::magnitude;
use super::{exp, scaled};
use broximal::{Grid, Hooks, Network, Objective, Outcome, Power, Solver};
use fastrand::Rng;
use std::ops::ControlFlow;

pub const POWERS: [Power; 2] = [Power::One, Power::Two];

#[derive(Clone)]
pub struct Problem {
    pub space: Space,
    pub node_count: usize,
    pub points: Vec<f64>,
    pub point_nodes: Vec<usize>,
    pub point_weights: Vec<f64>,
    pub edges: Vec<[usize; 2]>,
    pub edge_weights: Vec<f64>,
    /// Of the points, then of the edges.
    pub powers: [Power; 2],
}

impl Problem {
    /// It may have several parts, nodes with no data or much, repeated points, loops and double edges.
    pub fn random(space: &Space, random: &mut Rng) -> Self {
        let (node_count, mut edges, mut point_nodes) =
            (random.usize(1..20), Vec::new(), Vec::new());
        for node in 0..node_count {
            let is_root = node == 0 || random.usize(..8) == 0;
            edges.extend((!is_root).then(|| [node, random.usize(..node)]));
            point_nodes.extend(vec![node; [0, 1, 1, 3][random.usize(usize::from(is_root)..4)]]);
        }
        for _ in 0..random.usize(..2 * node_count) {
            edges.push([random.usize(..node_count), random.usize(..node_count)]);
        }
        random.shuffle(&mut point_nodes);
        let (reach, levels) = ([0.01, 1.0, 3.0][random.usize(..3)], [3, 50][random.usize(..2)]);
        let levels = space.points(random, levels, reach);
        let (spread, weight) = ([0.0, 0.5, 2.0][random.usize(..3)], magnitude(random, 1.5));
        Self {
            space: space.clone(),
            node_count,
            points: point_nodes
                .iter()
                .flat_map(|_| levels[random.usize(..levels.len())].clone())
                .collect(),
            point_weights: point_nodes.iter().map(|_| magnitude(random, spread)).collect(),
            edge_weights: edges.iter().map(|_| weight * magnitude(random, spread)).collect(),
            powers: [POWERS[random.usize(..2)], POWERS[random.usize(..3) / 2]],
            point_nodes,
            edges,
        }
    }

    /// A grid with holes, and perhaps some edges between any two nodes, under noisy plateaus.
    pub fn image(space: &Space, random: &mut Rng, shape: &[usize]) -> Self {
        let holes = [0.0, 0.2][random.usize(..2)];
        let mask: Vec<bool> =
            (0..shape.iter().product()).map(|_: usize| random.f64() >= holes).collect();
        let mut grid = Grid::new(shape);
        grid.mask = Some(&mask);
        let graph = grid.graph(1.0, Power::One).unwrap();
        let (node_count, mut edges) = (graph.cells.len(), graph.edges);
        let extra = [0, node_count / 3][random.usize(..2)];
        edges.extend((0..extra).map(|_| [0; 2].map(|_| random.usize(..node_count))));
        let (levels, noise) = (space.points(random, 3, 1.0), 0.2 * magnitude(random, 0.5));
        let points = (0..node_count).flat_map(|node| {
            let level = &levels[3 * node / node_count];
            exp(&space.manifold, level, &scaled(noise, &space.direction(random, level)))
        });
        let points = points.collect();
        let (unit, spread) = (magnitude(random, 12.0), [0.0, 0.5][random.usize(..2)]);
        let strength = unit * 0.3 * noise * magnitude(random, 1.0);
        Self {
            node_count,
            points,
            point_nodes: (0..node_count).collect(),
            point_weights: (0..node_count).map(|_| unit * magnitude(random, spread)).collect(),
            edge_weights: edges.iter().map(|_| strength * magnitude(random, spread)).collect(),
            edges,
            powers: [Power::Two, [Power::One, Power::One, Power::Two][random.usize(..3)]],
            ..Self::random(space, random)
        }
    }

    pub fn network(&self) -> Network<'_> {
        let mut network = Network::new(self.node_count, &self.points, &self.edges);
        network.point_nodes = Some(&self.point_nodes);
        network.point_weights = Some(&self.point_weights);
        network.edge_weights = Some(&self.edge_weights);
        [network.point_power, network.edge_power] = self.powers;
        network
    }

    pub fn objective(&self) -> Objective {
        Objective::network(&self.space.manifold, &self.network()).unwrap()
    }

    pub fn value(&self, p: &[f64]) -> f64 {
        let len = self.space.manifold.point_len();
        let node = |node: usize| &p[node * len..][..len];
        let cost = |power, a, b| {
            let d = self.space.distance(a, b);
            if power == Power::One { d } else { 0.5 * d * d }
        };
        let data = self.points.chunks(len).zip(&self.point_nodes).zip(&self.point_weights);
        let edges = self.edges.iter().zip(&self.edge_weights);
        data.map(|((y, &k), weight)| weight * cost(self.powers[0], node(k), y)).sum::<f64>()
            + edges
                .map(|(&[a, b], weight)| weight * cost(self.powers[1], node(a), node(b)))
                .sum::<f64>()
    }
}

/// A solver, and the objective's own start.
pub fn prepare(objective: &Objective) -> (Solver, Vec<f64>) {
    let mut start = vec![0.0; objective.manifold().point_len()];
    objective.initial_point(&mut start).unwrap();
    (Solver::new(objective).unwrap(), start)
}

pub struct Seen {
    pub point: Vec<f64>,
    pub inner: bool,
    pub value: f64,
    pub residual: f64,
    pub error: f64,
    pub lower_bound: f64,
    pub radius: f64,
}

/// Solves, and returns every iterate.
pub fn observe(objective: &Objective, configure: impl FnOnce(&mut Solver)) -> (Outcome, Vec<Seen>) {
    let ((mut solver, mut p), mut seen) = (prepare(objective), Vec::new());
    configure(&mut solver);
    let mut observer = |at: &broximal::Progress| {
        let broximal::Progress { inner, value, residual, lower_bound, radius, .. } = *at;
        let (point, error) = (at.point.to_vec(), at.linearisation_error);
        seen.push(Seen { point, inner, value, residual, error, lower_bound, radius });
        ControlFlow::Continue(())
    };
    let outcome =
        solver.solve_with(&mut p, Hooks::default().observer(&mut observer).inner_iterates(true));
    (outcome.unwrap(), seen)
}
