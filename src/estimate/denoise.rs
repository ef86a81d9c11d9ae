//! Denoising: a network on a grid, with one data point in each cell.

use crate::error::{Error, Part, Result, message, require_len};
use crate::estimate::grid::Grid;
use crate::manifold::Manifold;
use crate::manifold::space::Space;
use crate::objective::network::Naming;
use crate::objective::network::description::{require_weights, weight_of};
use crate::objective::{Network, Objective, Power};
use crate::runtime::interrupt;
use crate::runtime::memory;
use crate::solver::{Outcome, Solver};

/// How to denoise an image, which holds a point for each cell of a grid, end to end.
///
/// A cell that holds a NaN or has the weight 0 is missing, and is filled in from its neighbours.
///
/// ```
/// use broximal::{Denoising, Grid, Manifold};
///
/// let mut signal = [0.0, 0.0, 4.0, 4.0];
/// Denoising::new(Grid::new(&[4]), 1.0).apply(&Manifold::euclidean(1)?, &mut signal)?;
/// assert!((signal[0] - 0.5).abs() < 1e-3 && (signal[3] - 3.5).abs() < 1e-3);
/// # Ok::<(), broximal::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Denoising<'a> {
    /// The cells. Those outside its mask may hold anything, and keep it.
    pub grid: Grid<'a>,
    /// The weight of the edges, at spacing 1.
    pub weight: f64,
    /// The weight of each cell's data, by default 1.
    pub point_weights: Option<&'a [f64]>,
    /// By default 2. The power 1 resists outliers.
    pub point_power: Power,
    /// By default 1, which is total variation. The power 2 smooths jumps too.
    pub edge_power: Power,
    /// Whether a cell that is not on the manifold is missing, rather than an error.
    pub invalid_is_missing: bool,
}

impl<'a> Denoising<'a> {
    /// Total-variation denoising.
    pub fn new(grid: Grid<'a>, weight: f64) -> Self {
        Self {
            grid,
            weight,
            point_weights: None,
            point_power: Power::Two,
            edge_power: Power::One,
            invalid_is_missing: false,
        }
    }

    /// The network of an image on the manifold `cell`. Its nodes are the cells inside the mask.
    pub fn objective(&self, cell: &Manifold, image: &[f64]) -> Result<Objective> {
        let (count, len) = (self.grid.cell_count()?, cell.point_len());
        require_len("image", image, memory::count("shape", &[count, len])?)?;
        require_weights("point_weights", self.point_weights, count)?;
        let graph = self.grid.graph(self.weight, self.edge_power)?;
        if graph.cells.is_empty() {
            return Err(Error::argument(message![["mask"], ": no cell is inside it"]));
        }
        let nodes = graph.cells.len();
        let (mut inside, mut weights) = (
            memory::reserved(if nodes < count { nodes * len } else { 0 })?,
            memory::reserved(nodes)?,
        );
        let mut space = Space::new(&cell.geometry)?;
        let mut state = space.new_point()?;
        for (node, &index) in graph.cells.iter().enumerate() {
            interrupt::poll_at(node)?;
            let point = &image[index * len..][..len];
            let is_missing = point.iter().any(|entry| entry.is_nan())
                || self.invalid_is_missing
                    && space.load_point(Part::Name("a cell"), point, &mut state).is_err();
            weights.push(if is_missing { 0.0 } else { weight_of(self.point_weights, index) });
            if nodes < count {
                inside.extend_from_slice(point);
            }
        }
        let network = Network {
            point_weights: Some(&weights),
            point_power: self.point_power,
            edge_weights: Some(&graph.edge_weights),
            edge_power: self.edge_power,
            ..Network::new(nodes, if nodes < count { &inside } else { image }, &graph.edges)
        };
        Objective::network_with(cell, &network, Naming::Image(graph.cells))
    }

    /// Denoises an image in place, with the default settings. A run that does not converge is an
    /// error, and any error leaves the image as it was.
    pub fn apply(&self, cell: &Manifold, image: &mut [f64]) -> Result<Outcome> {
        let (denoised, outcome) = self.solve(cell, image)?;
        outcome.require_converged()?;
        image.copy_from_slice(&denoised);
        Ok(outcome)
    }

    /// The best image found, whatever the outcome.
    pub(crate) fn solve(&self, cell: &Manifold, image: &[f64]) -> Result<(Vec<f64>, Outcome)> {
        let (objective, len) = (self.objective(cell, image)?, cell.point_len());
        let mut nodes = memory::zeros(objective.manifold().point_len())?;
        let outcome = Solver::new(&objective)?.estimate(&mut nodes)?;
        let mut denoised = memory::reserved(image.len())?;
        let mut nodes = nodes.chunks_exact(len);
        for (index, given) in image.chunks_exact(len).enumerate() {
            let node = self.grid.is_inside(index).then(|| nodes.next()).flatten();
            denoised.extend_from_slice(node.unwrap_or(given));
        }
        Ok((denoised, outcome))
    }
}
