//! The edges between neighbouring cells of a signal, an image or a volume.

use crate::error::{
    Error, Part, Result, message, require_len, require_nonnegative, require_nonzero,
    require_positive,
};
use crate::objective::Power;
use crate::objective::network::description::require_few_enough;
use crate::runtime::memory;

/// Cells in any number of dimensions, numbered with the first axis varying fastest. The cells inside
/// the mask are the nodes, in the same order.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Grid<'a> {
    /// The number of cells along each axis.
    pub shape: &'a [usize],
    /// Whether each cell is inside. By default all are.
    pub mask: Option<&'a [bool]>,
    /// The distance between cells along each axis, by default 1.
    pub spacing: Option<&'a [f64]>,
}

/// The graph of a [`Grid`], for a [`Network`](crate::Network).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridGraph {
    /// The cell of each node.
    pub cells: Vec<usize>,
    /// The two nodes of each edge.
    pub edges: Vec<[usize; 2]>,
    /// The weight of each edge.
    pub edge_weights: Vec<f64>,
}

impl<'a> Grid<'a> {
    /// A grid with no mask and spacing 1.
    pub fn new(shape: &'a [usize]) -> Self {
        Self { shape, mask: None, spacing: None }
    }

    pub(crate) fn cell_count(&self) -> Result<usize> {
        require_nonzero("the count of axes", self.shape.len())?;
        if let Some(axis) = self.shape.iter().position(|&cells| cells == 0) {
            return Err(Error::argument(message![["shape", axis], " must be at least 1"]));
        }
        let count = memory::count("shape", self.shape)?;
        require_few_enough("cells", count).map(|()| count)
    }

    pub(crate) fn is_inside(&self, cell: usize) -> bool {
        self.mask.is_none_or(|mask| mask[cell])
    }

    /// Joins each cell inside the mask to its next neighbour along each axis, if that is inside too.
    /// An edge has `weight / spacing^power`, so that it costs `weight` times the power of a slope.
    pub fn graph(&self, weight: f64, power: Power) -> Result<GridGraph> {
        let count = self.cell_count()?;
        require_nonnegative("weight", weight)?;
        self.mask.map_or(Ok(()), |mask| require_len("mask", mask, count))?;
        self.spacing.map_or(Ok(()), |spacing| require_len("spacing", spacing, self.shape.len()))?;
        let (mut axes, mut stride) = (memory::reserved(self.shape.len())?, 1);
        for (axis, &cells) in self.shape.iter().enumerate() {
            let about = |error: Error| error.about(Part::Item("spacing", axis));
            let spacing = self.spacing.map_or(1.0, |spacing| spacing[axis]);
            require_positive("it", spacing).map_err(about)?;
            let scaled = weight / spacing / if power == Power::Two { spacing } else { 1.0 };
            require_nonnegative("the weight over it", scaled).map_err(about)?;
            axes.extend((cells > 1).then_some((stride, cells, scaled)));
            stride *= cells;
        }

        let inside = || (0..count).filter(|&cell| self.is_inside(cell));
        let (mut nodes, mut cells) = (memory::zeros(count)?, memory::reserved(inside().count())?);
        for cell in inside() {
            nodes[cell] = cells.len();
            cells.push(cell);
        }
        let most = cells.len() * axes.len();
        let (mut edges, mut edge_weights) = (memory::reserved(most)?, memory::reserved(most)?);
        for &cell in &cells {
            for &(stride, cells, weight) in &axes {
                if cell / stride % cells + 1 < cells && self.is_inside(cell + stride) {
                    edges.push([nodes[cell], nodes[cell + stride]]);
                    edge_weights.push(weight);
                }
            }
        }
        Ok(GridGraph { cells, edges, edge_weights })
    }
}
