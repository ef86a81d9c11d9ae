"""Means, medians and minimax centres."""

import math
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Shape, broadcast, doubles, real, whole
from ._manifold import Manifold, ManifoldLike, items, points_of, resolved
from ._naming import Naming, Part, item_names
from ._objective import Objective
from ._progress import Monitor, Progress, part
from ._results import Result, warn
from ._solving import EstimatorKeywords, Options, solve

_Data = tuple[Array, Array | None, Shape]


def _group_naming(shape: Shape, group: int) -> Naming:
    first = group * shape[-1]
    return Naming(points=item_names("X", shape, first), weights=item_names("weights", shape, first))


def _about_group(shape: Shape, group: int, parts: list[Part]) -> str:
    """An error that starts with one of the group's items needs no other name."""
    words, first = _group_naming(shape, group).sentence(parts), parts[0]
    if isinstance(first, tuple) and first[1] is not None:
        return words
    return f"{item_names('X', shape[:-1])(group)}: {words}"


def _in_one_call(
    centre: str, space: Manifold, data: _Data, options: dict[str, Any], monitor: Monitor | None
) -> Array:
    points, weights, shape = data
    out, tolerance = space._point.empty(shape[:-1]), options.get("tolerance")
    groups = points, weights, (math.prod(shape[:-1]), shape[-1])
    settings = None if tolerance is None else real("tolerance", tolerance), options["threads"]
    with Naming():
        failure = _native.centres(space._handle, centre, groups, settings, monitor, doubles(out))
    if failure:
        group, parts, unconverged = failure
        if not unconverged:
            raise ValueError(_about_group(shape, group, parts))
        others = f" Nor did {unconverged - 1} more groups converge." if unconverged > 1 else ""
        warn(_about_group(shape, group, parts) + others)
    return out


def _one_by_one(
    centre: str,
    space: Manifold,
    data: _Data,
    options: dict[str, Any],
    monitor: Monitor | None,
    x0: ArrayLike | None,
    full_output: bool,
) -> Any:
    points, weights, shape = data
    batch, count = shape[:-1], math.prod(shape[:-1])
    out = np.empty(batch, object) if full_output else space._point.empty(batch)
    for group, index in enumerate(np.ndindex(batch)):
        own = points.reshape(count, -1)[group], None if weights is None else weights[index]
        try:
            handle = _native.Objective.centre(space._handle, centre, *own)
        except _native.Refusal as error:
            raise ValueError(_about_group(shape, group, error.args[0])) from None
        objective = Objective._ready_made(space, handle)
        with Naming():
            result = solve(objective, x0, options, part(monitor, group, count), full_output)
        result._warn_unless_wanted(f"{item_names('X', batch)(group)}: ")
        out[index] = result if full_output else result.x
    return out[()] if full_output else out


def _centre(
    centre: str,
    X: ArrayLike,
    weights: ArrayLike | None,
    manifold: ManifoldLike,
    x0: ArrayLike | None,
    full_output: bool,
    options: dict[str, Any],
) -> Any:
    space = resolved(manifold, "X", X := points_of(manifold, "X", X))
    points, shape = items(space, "X", X)
    if shape[-1] == 0:
        raise ValueError(f"X has the shape {X.shape}, so there are no points to find a {centre} of")
    data = points, broadcast("weights", weights, shape), shape
    options["threads"] = whole("threads", options["threads"])
    with Progress(options.pop("progress", None)) as monitor:
        # The batch call reports whole groups, so a single one shows its progress by its iterates.
        is_plain = not full_output and x0 is None and (monitor is None or len(shape) > 1)
        if is_plain and options.keys() <= {"threads", "tolerance"}:
            return _in_one_call(centre, space, data, options, monitor)
        return _one_by_one(centre, space, data, options, monitor, x0, full_output)


@overload
def mean(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[False] = False,
    **keywords: Unpack[EstimatorKeywords],
) -> Array: ...
@overload
def mean(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[True],
    **keywords: Unpack[EstimatorKeywords],
) -> Result: ...
@overload
def mean(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    full_output: bool,
    **keywords: Unpack[EstimatorKeywords],
) -> Array | Result: ...
def mean(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    threads: int = 1,
    x0: ArrayLike | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Array | Result:
    """The Fréchet (Karcher) mean: the point with the least sum of squared distances.

    X: points along the axis before their own. Any earlier axes are a batch, so that matrices of
        shape (..., N, n, n) give (..., n, n).
    weights: of shape (N,) or (..., N). They are scaled to sum to 1. A point of weight 0 is not
        read, so it may hold NaN.
    manifold: a `Manifold`, or the name of one for the last axis: "euclidean", "positive",
        "hyperboloid" or "poincare". The default is SPD or Hermitian matrices.
    threads: the most to use. The result does not depend on it.
    x0: where to start, instead of at the library's own guess.
    full_output: return a `Result`, or for a batch an array of them, instead of the point.
    options: those of `minimize`, such as `tolerance` and `progress`.

    A run that does not converge gives a `ConvergenceWarning` and the best point found.
    """
    return _centre("mean", X, weights, manifold, x0, full_output, {**options, "threads": threads})


@overload
def median(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[False] = False,
    **keywords: Unpack[EstimatorKeywords],
) -> Array: ...
@overload
def median(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[True],
    **keywords: Unpack[EstimatorKeywords],
) -> Result: ...
@overload
def median(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    full_output: bool,
    **keywords: Unpack[EstimatorKeywords],
) -> Array | Result: ...
def median(
    X: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    threads: int = 1,
    x0: ArrayLike | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Array | Result:
    """The geometric median: the point with the least sum of distances. See `mean` for the rest."""
    return _centre("median", X, weights, manifold, x0, full_output, {**options, "threads": threads})


@overload
def minimax(
    X: ArrayLike, *, full_output: Literal[False] = False, **keywords: Unpack[EstimatorKeywords]
) -> Array: ...
@overload
def minimax(
    X: ArrayLike, *, full_output: Literal[True], **keywords: Unpack[EstimatorKeywords]
) -> Result: ...
@overload
def minimax(
    X: ArrayLike, *, full_output: bool, **keywords: Unpack[EstimatorKeywords]
) -> Array | Result: ...
def minimax(
    X: ArrayLike,
    *,
    manifold: ManifoldLike = None,
    threads: int = 1,
    x0: ArrayLike | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Array | Result:
    """The centre of the smallest ball around the points. See `mean` for the rest.

    A full result's `value` is the radius.
    """
    return _centre("minimax", X, None, manifold, x0, full_output, {**options, "threads": threads})
