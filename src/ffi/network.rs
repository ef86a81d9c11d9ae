//! Networks, grids and denoising.

use super::codes::brox_status;
use super::guard::guard;
use super::manifold::brox_manifold;
use super::objective::{brox_objective, create};
use super::pointers::{Foreign, Growable, from_caller};
use super::solver::brox_result;
use crate::error::message;
use crate::runtime::memory;
use crate::{Denoising, Error, Grid, Network, Objective, Power, Result};
use std::mem::offset_of;

/// Unknown points x on one manifold, tied to data points y and to each other:
/// f(x) = sum w d(x_node, y)^p / p + sum lambda d(x_a, x_b)^q / q. Weights are not rescaled. Every
/// connected part of the graph needs a data point. Nodes are numbered from 0.
#[repr(C)]
pub struct brox_network {
    /// Set it to `sizeof(brox_network)`.
    pub struct_size: usize,
    /// The number of unknown points.
    pub node_count: usize,
    /// The number of data points.
    pub point_count: usize,
    /// The data points, end to end. One of weight 0 is missing, and may hold anything.
    pub points: *const f64,
    /// The node that each data point is tied to. NULL: point k belongs to node k.
    pub point_nodes: *const usize,
    /// The weights w. NULL: all 1.
    pub point_weights: *const f64,
    /// The power p: 1 or 2.
    pub point_power: i32,
    /// The number of edges.
    pub edge_count: usize,
    /// Two nodes for each edge.
    pub edges: *const usize,
    /// The weights lambda. NULL: all 1.
    pub edge_weights: *const f64,
    /// The power q: 1 or 2.
    pub edge_power: i32,
}

/// The cells of a signal, an image or a volume, numbered with the first axis varying fastest. The
/// cells inside the mask are the nodes, in the same order.
#[repr(C)]
pub struct brox_grid {
    /// Set it to `sizeof(brox_grid)`.
    pub struct_size: usize,
    /// The number of axes.
    pub axis_count: usize,
    /// The number of cells along each axis.
    pub shape: *const usize,
    /// For each cell, anything but 0 if it is inside. NULL: all are.
    pub mask: *const u8,
    /// The distance between cells along each axis. NULL: all 1.
    pub spacing: *const f64,
}

/// How to denoise an image. A cell that holds a NaN or has the weight 0 is missing, and is filled in
/// from its neighbours. Fields left at 0 give total-variation denoising.
#[repr(C)]
pub struct brox_denoising {
    /// Set it to `sizeof(brox_denoising)`.
    pub struct_size: usize,
    /// The weight of the edges, at spacing 1.
    pub weight: f64,
    /// The weight of each cell's data. NULL: all 1.
    pub point_weights: *const f64,
    /// 1 resists outliers. 0 means 2.
    pub point_power: i32,
    /// 2 smooths jumps too. 0 means 1.
    pub edge_power: i32,
    /// Anything but 0 makes a cell that is not on the manifold missing, rather than an error.
    pub invalid_is_missing: i32,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and nullable pointers.
unsafe impl Growable for brox_network {
    const LEAST: usize = offset_of!(Self, edge_power) + size_of::<usize>();
}

// SAFETY: as above.
unsafe impl Growable for brox_grid {
    const LEAST: usize = offset_of!(Self, spacing) + size_of::<usize>();
}

// SAFETY: as above.
unsafe impl Growable for brox_denoising {
    const LEAST: usize = offset_of!(Self, invalid_is_missing) + size_of::<usize>();
}

fn power_of(name: &'static str, power: i32) -> Result<Power> {
    match power {
        1 => Ok(Power::One),
        2 => Ok(Power::Two),
        _ => Err(Error::argument(message![[name], " is {power}, but must be 1 or 2"])),
    }
}

fn with_grid<R>(grid: &Foreign<brox_grid>, work: impl FnOnce(Grid) -> Result<R>) -> Result<R> {
    let brox_grid { axis_count, shape, mask, spacing, .. } = grid.read_struct()?;
    from_caller!(shape, mask, spacing);
    let plain = Grid::new(shape.items(axis_count, 1)?);
    let (bytes, mut inside) = (mask.optional_slice(plain.cell_count()?)?, Vec::new());
    if let Some(bytes) = bytes {
        inside = memory::reserved(bytes.len())?;
        inside.extend(bytes.iter().map(|&byte| byte != 0));
    }
    work(Grid {
        mask: bytes.map(|_| &inside[..]),
        spacing: spacing.optional_slice(axis_count)?,
        ..plain
    })
}

fn with_denoising<R>(
    grid: &Foreign<brox_grid>,
    how: &Foreign<brox_denoising>,
    work: impl FnOnce(Denoising, usize) -> Result<R>,
) -> Result<R> {
    let brox_denoising {
        weight, point_weights, point_power, edge_power, invalid_is_missing, ..
    } = how.read_struct()?;
    from_caller!(point_weights);
    let power = |name, given, default| if given == 0 { Ok(default) } else { power_of(name, given) };
    with_grid(grid, |grid| {
        let (cells, usual) = (grid.cell_count()?, Denoising::new(grid, weight));
        let denoising = Denoising {
            point_weights: point_weights.optional_slice(cells)?,
            point_power: power("point_power", point_power, usual.point_power)?,
            edge_power: power("edge_power", edge_power, usual.edge_power)?,
            invalid_is_missing: invalid_is_missing != 0,
            ..usual
        };
        work(denoising, cells)
    })
}

/// A network on the manifold `m` of one node. The objective's point is the nodes' points, end to
/// end. Everything is copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_network(
    m: *const brox_manifold,
    network: *const brox_network,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, network, out);
    create(m, out, |m| {
        let given = network.read_struct()?;
        let brox_network { points, point_nodes, point_weights, edges, edge_weights, .. } = given;
        from_caller!(points, point_nodes, point_weights, edges, edge_weights);
        let network = Network {
            node_count: given.node_count,
            points: points.items(given.point_count, m.point_len())?,
            point_nodes: point_nodes.optional_slice(given.point_count)?,
            point_weights: point_weights.optional_slice(given.point_count)?,
            point_power: power_of("point_power", given.point_power)?,
            edges: edges.items(given.edge_count, 2)?.as_chunks().0,
            edge_weights: edge_weights.optional_slice(given.edge_count)?,
            // A network without edges need not choose their power.
            edge_power: match (given.edge_count, given.edge_power) {
                (0, 0) => Power::One,
                (_, power) => power_of("edge_power", power)?,
            },
        };
        Objective::network(m, &network)
    })
}

/// Joins each cell inside the mask to its next neighbour along each axis, if that is inside too. An
/// edge has the weight `weight / spacing^power`. `edges` and `edge_weights` may be NULL; otherwise
/// they need room for the `edge_count` that such a call gives, which is at most axes times cells.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_grid_edges(
    grid: *const brox_grid,
    weight: f64,
    power: i32,
    edges: *mut usize,
    edge_weights: *mut f64,
    edge_count: *mut usize,
) -> brox_status {
    from_caller!(grid, edges, edge_weights, edge_count);
    guard(|| {
        edge_count.put(|| {
            let graph = with_grid(&grid, |grid| grid.graph(weight, power_of("power", power)?))?;
            edges.write_unless_null(graph.edges.as_flattened())?;
            edge_weights.write_unless_null(&graph.edge_weights)?;
            Ok(graph.edges.len())
        })
    })
}

/// The network that denoises `image`, which holds a point of `m` for each cell of the grid. Its
/// nodes are the cells inside the mask.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_objective_denoising(
    m: *const brox_manifold,
    grid: *const brox_grid,
    image: *const f64,
    denoising: *const brox_denoising,
    out: *mut *mut brox_objective,
) -> brox_status {
    from_caller!(m, grid, image, denoising, out);
    create(m, out, |m| {
        with_denoising(&grid, &denoising, |denoising, cells| {
            denoising.objective(m, image.items(cells, m.point_len())?)
        })
    })
}

/// Denoises `image` into `out`, which may be the same array, with the default settings. Cells outside
/// the mask are copied. The rest is as for `brox_mean`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_denoise(
    m: *const brox_manifold,
    grid: *const brox_grid,
    image: *const f64,
    denoising: *const brox_denoising,
    out: *mut f64,
    result: *mut brox_result,
) -> brox_status {
    from_caller!(m, grid, image, denoising, out, result);
    guard(|| {
        out.checked()?;
        if !result.is_null() {
            result.struct_size()?;
        }
        let m = m.share()?;
        let (denoised, outcome) = with_denoising(&grid, &denoising, |denoising, cells| {
            denoising.solve(&m, image.items(cells, m.point_len())?)
        })?;
        out.write_unless_null(&denoised)?;
        if !result.is_null() {
            result.write_struct(&brox_result::of(&outcome))?;
        }
        outcome.require_converged()
    })
}
