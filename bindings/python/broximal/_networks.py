"""Denoising, and networks on any graph."""

import dataclasses
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, broadcast, indices, numbers, real, whole
from ._manifold import Manifold, ManifoldLike, items, items_on_one_axis, resolved, tensor_advice
from ._naming import Naming, item_names
from ._objective import Objective
from ._progress import Progress
from ._results import Result
from ._solving import EstimatorKeywords, Options, solve

_Power = Literal[1, 2]


class _LinkKeywords(EstimatorKeywords, total=False):
    point_weights: ArrayLike | None
    point_power: _Power
    edge_power: _Power


class _NetworkKeywords(_LinkKeywords, total=False):
    node_count: int | None
    point_nodes: ArrayLike | None


class _DenoiseKeywords(_LinkKeywords, total=False):
    mask: ArrayLike | None
    spacing: ArrayLike | None
    invalid_is_missing: bool


def _solve(
    nodes: Manifold,
    handle: _native.Objective,
    naming: Naming,
    x0: ArrayLike | None,
    options: dict[str, Any],
    full_output: bool,
) -> Result:
    objective = Objective._ready_made(nodes, handle)
    objective._is_network, objective._naming = True, naming
    with Progress(options.pop("progress", None)) as monitor:
        result = solve(objective, x0, options, monitor, full_output)
    result._warn_unless_wanted()
    return result


@overload
def network(
    points: ArrayLike,
    edges: ArrayLike,
    edge_weights: ArrayLike | None = None,
    *,
    full_output: Literal[False] = False,
    **keywords: Unpack[_NetworkKeywords],
) -> Array: ...
@overload
def network(
    points: ArrayLike,
    edges: ArrayLike,
    edge_weights: ArrayLike | None = None,
    *,
    full_output: Literal[True],
    **keywords: Unpack[_NetworkKeywords],
) -> Result: ...
@overload
def network(
    points: ArrayLike,
    edges: ArrayLike,
    edge_weights: ArrayLike | None = None,
    *,
    full_output: bool,
    **keywords: Unpack[_NetworkKeywords],
) -> Array | Result: ...
def network(
    points: ArrayLike,
    edges: ArrayLike,
    edge_weights: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    node_count: int | None = None,
    point_nodes: ArrayLike | None = None,
    point_weights: ArrayLike | None = None,
    point_power: _Power = 2,
    edge_power: _Power = 1,
    threads: int = 1,
    x0: ArrayLike | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Array | Result:
    """The nodes x that minimise Σ w d(x_node, y)^p / p + Σ λ d(x_a, x_b)^q / q.

    points: the data y, along the first axis. One of weight 0 is missing, and may hold anything.
    edges: the two nodes of each edge, of shape (E, 2). Each connected part needs some data.
    edge_weights, point_weights: λ and w, by default 1. They are not rescaled.
    node_count: by default, one more than the highest node that a point or an edge names.
    point_nodes: the node of each point. By default point k belongs to node k.
    point_power, edge_power: p and q.

    The value is proved to be within `relative_gap` of the minimum. See `mean` for the rest.
    """
    space = resolved(manifold, "points", points := numbers("points", points))
    flat, shape = items_on_one_axis(space, "points", points)
    ends = indices("edges", edges)
    if ends.size and ends.shape[1:] != (2,):
        raise ValueError(f"edges has the shape {ends.shape}, but needs a row of two for each edge")
    owners = None if point_nodes is None else indices("point_nodes", point_nodes)
    if node_count is None:
        highest = shape[0] - 1 if owners is None else int(owners.max(initial=0))
        node_count = 1 + max(highest, int(ends.max(initial=0)))
    weights = broadcast("point_weights", point_weights, shape)
    data = flat, owners, weights, real("point_power", point_power)
    strengths = broadcast("edge_weights", edge_weights, (ends.size // 2,))
    links = ends, strengths, real("edge_power", edge_power)
    naming = Naming()
    with naming:
        handle = _native.Objective.network(
            space._handle, whole("node_count", node_count), data, links
        )
        nodes = Manifold.power(space, node_count)
        result = _solve(nodes, handle, naming, x0, {**options, "threads": threads}, full_output)
    return result if full_output else result.x


def _inside(mask: ArrayLike, grid: tuple[int, ...]) -> Array:
    inside = np.ascontiguousarray(numbers("mask", mask) != 0)
    if inside.shape != grid:
        raise ValueError(f"mask has the shape {inside.shape}, but the grid has {grid}")
    return inside


def _reversed_spacing(spacing: ArrayLike | None, axes: int) -> Array | None:
    steps = broadcast("spacing", spacing, (axes,))
    return None if steps is None else steps[::-1].copy()


@overload
def denoise(
    image: ArrayLike,
    weight: float,
    *,
    full_output: Literal[False] = False,
    **keywords: Unpack[_DenoiseKeywords],
) -> Array: ...
@overload
def denoise(
    image: ArrayLike,
    weight: float,
    *,
    full_output: Literal[True],
    **keywords: Unpack[_DenoiseKeywords],
) -> Result: ...
@overload
def denoise(
    image: ArrayLike, weight: float, *, full_output: bool, **keywords: Unpack[_DenoiseKeywords]
) -> Array | Result: ...
def denoise(
    image: ArrayLike,
    weight: float,
    *,
    manifold: ManifoldLike = None,
    mask: ArrayLike | None = None,
    spacing: ArrayLike | None = None,
    point_weights: ArrayLike | None = None,
    point_power: _Power = 2,
    edge_power: _Power = 1,
    invalid_is_missing: bool = False,
    threads: int = 1,
    x0: ArrayLike | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Array | Result:
    """Total-variation denoising, between neighbours along each axis of a grid.

    image: a point in each cell, such as tensors of shape (*grid, n, n). For a grey image, pass
        `manifold=Manifold.euclidean(())`. A cell with a NaN is missing, and is filled in.
    weight: the cost of a unit of distance between neighbours at spacing 1.
    mask: the cells to work on. The others may hold anything, and are copied.
    spacing: the distance between cells along each axis.
    point_weights: the weight of each cell's data, by default 1. 0 means missing.
    point_power: 1 resists outliers.
    edge_power: 2 smooths jumps too.
    invalid_is_missing: a cell that is not on the manifold is missing, rather than an error.
    x0: an image to start from, such as the answer for a similar weight.

    The value is proved to be within `relative_gap` of the minimum. The points that a `callback`
    sees are the cells inside the mask, along one axis. See `mean` for the rest.
    """
    image = numbers("image", image)
    if manifold is None and image.ndim < 3:
        raise ValueError(
            f"image has the shape {image.shape}, which is ambiguous. If each number is a pixel, as "
            "in a grey image, pass manifold=broximal.Manifold.euclidean(())"
            + tensor_advice(image.shape)
        )
    space = resolved(manifold, "image", image)
    flat, grid = items(space, "image", image)
    if 0 in grid:
        raise ValueError(f"image has the shape {image.shape}, so it has no cells")
    inside = np.ones(grid, bool) if mask is None else _inside(mask, grid)
    # The library's first axis varies fastest.
    described = grid[::-1], inside, _reversed_spacing(spacing, len(grid))
    data = flat, broadcast("point_weights", point_weights, grid), real("point_power", point_power)
    links = real("weight", weight), real("edge_power", edge_power)
    layout = space._point._replace(shape=image.shape)
    start = None if x0 is None else layout.shaped(layout.one("x0", x0))[inside]
    naming = Naming(
        image=item_names("image", grid),
        point_weights=item_names("point_weights", grid),
        spacing=lambda axis: f"spacing[{len(grid) - 1 - axis}]",
    )
    with naming:
        handle = _native.Objective.denoising(
            space._handle, described, data, links, bool(invalid_is_missing)
        )
        nodes = Manifold.power(space, int(inside.sum()))
        result = _solve(nodes, handle, naming, start, {**options, "threads": threads}, full_output)
    if mask is None:
        denoised = result.x.reshape(image.shape)
    else:
        denoised = layout.shaped(flat.copy())
        denoised[inside] = result.x
    return dataclasses.replace(result, x=denoised) if full_output else denoised
