"""The mean or median of a Dask array, whose chunks stay on their workers.

The solver runs on the client. For each value it sends one point out, and gets a few numbers and one
tangent vector back from each chunk.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypedDict, Unpack, overload

import dask
import dask.array
import dask.base
import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, converted
from ._callbacks import Flat
from ._manifold import Manifold, ManifoldLike, items, resolved
from ._naming import Naming
from ._objective import Objective
from ._results import Result
from ._solving import solve

__all__ = ["mean", "median"]


class _Keywords(TypedDict, total=False):
    manifold: ManifoldLike
    tolerance: float | None


class _Chunk(NamedTuple):
    points: Array
    weights: Array
    # The index of its first point in the whole array.
    first: int
    manifold: Manifold

    def _data(self) -> tuple[Array, Array]:
        return self.manifold._point.many("X", self.points)[0], converted("weights", self.weights)

    def _naming(self) -> Naming:
        return Naming(
            points=lambda k: f"X[{self.first + k}]", weights=lambda k: f"weights[{self.first + k}]"
        )

    def start(self, centre: str) -> Array:
        with self._naming():
            handle = _native.Objective.centre(self.manifold._handle, centre, *self._data())
        return Objective._ready_made(self.manifold, handle).initial_point()

    def summary(self, centre: str, p: Array) -> Array:
        out = np.empty(_native.summary_len(self.manifold._handle))
        with self._naming():
            _native.summarise(self.manifold._handle, centre, self._data(), converted("p", p), out)
        return out

    def point(self, index: int) -> Array:
        return self.manifold._point.one("X", self.points[index]).copy()


def _total(weights: Array) -> float:
    """It is zero only if all are, so that the library sees every weight that is not valid."""
    return float(np.abs(converted("weights", weights)).sum())


def _on_chunk(
    method: str, points: Array, weights: Array, place: tuple[int, Manifold], *rest: Any
) -> Any:
    return getattr(_Chunk(points, weights, *place), method)(*rest)


class _Chunks:
    """The chunks that have any weight, and how much each has."""

    def __init__(self, X: Any, weights: ArrayLike | None, manifold: ManifoldLike) -> None:
        if not isinstance(X, dask.array.Array):
            raise TypeError(f"X must be a Dask array, but is of type {type(X).__name__}")
        if any(map(math.isnan, X.shape)):
            raise ValueError("X has chunks of unknown size: call X.compute_chunk_sizes() first")
        empty = np.empty((0, *X.shape[1:]), X.dtype)
        self.manifold = resolved(manifold, "X", np.broadcast_to(np.zeros((), X.dtype), X.shape))
        if X.ndim != len(self.manifold.shape) + 1:
            raise ValueError(f"X has the shape {X.shape}, but points must lie along its first axis")
        items(self.manifold, "X", empty)
        X = X.rechunk(dict.fromkeys(range(1, X.ndim), -1))
        given = dask.array.ones(len(X)) if weights is None else dask.array.asarray(weights)
        if given.shape != X.shape[:1]:
            raise ValueError(f"weights has the shape {given.shape}, but needs {X.shape[:1]}")
        arrays = X, given.rechunk(X.chunks[:1])
        # On one machine, persisting would load data that may not fit.
        client = getattr(dask.base.get_scheduler(collections=arrays), "__self__", None)
        if hasattr(client, "persist"):
            arrays = dask.persist(*arrays)
        self.arrays, firsts = arrays, np.cumsum([0, *X.chunks[0][:-1]]).tolist()
        points, masses = (array.to_delayed().ravel() for array in arrays)
        totals = np.array(dask.compute(*map(dask.delayed(_total), masses)))
        if not totals.any():
            raise ValueError("X has no point with a weight above zero")
        self.chunks = [
            (points[k], masses[k], (firsts[k], self.manifold)) for k in np.flatnonzero(totals)
        ]
        self.totals = totals[totals != 0]

    def ask(self, method: str, *arguments: Any, among: slice = slice(None)) -> Array:
        """The answers of the chunks, along the first axis."""
        shared = [dask.delayed(argument, traverse=False) for argument in arguments]
        task: Callable[..., Any] = dask.delayed(_on_chunk)
        tasks = (task(method, *chunk, *shared) for chunk in self.chunks[among])
        return np.stack(dask.compute(*tasks))


def _centre(centre: str, chunks: _Chunks, tolerance: float | None, full_output: bool) -> Any:
    def summaries(p: Array) -> tuple[float, Array]:
        return 0, chunks.ask("summary", centre, p)

    def point(place: Array) -> tuple[float, Array]:
        chunk, index = map(int, place)
        return 0, chunks.ask("point", index, among=slice(chunk, chunk + 1))

    space = chunks.manifold
    callbacks: dict[str, Flat] = {"summaries": summaries, "point": point}
    of_starts = Objective._centre(centre, chunks.ask("start", centre), chunks.totals, space)
    with Naming():
        x0 = solve(of_starts, None, {}, None, False).x
        handle = _native.chunked_centre(space._handle, centre, chunks.totals, callbacks)
        objective = Objective._ready_made(space, handle)
        found = solve(objective, x0, {"tolerance": tolerance}, None, full_output)
    found._warn_unless_wanted()
    return found if full_output else found.x


@overload
def mean(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[False] = False,
    **keywords: Unpack[_Keywords],
) -> Array: ...
@overload
def mean(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[True],
    **keywords: Unpack[_Keywords],
) -> Result: ...
@overload
def mean(
    X: Any, weights: ArrayLike | None = None, *, full_output: bool, **keywords: Unpack[_Keywords]
) -> Array | Result: ...
def mean(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    tolerance: float | None = None,
    full_output: bool = False,
) -> Array | Result:
    """`broximal.mean` of a Dask array with points along its first axis. The result is in memory.

    Under a distributed client the chunks are computed once, and kept on the workers meanwhile.
    """
    return _centre("mean", _Chunks(X, weights, manifold), tolerance, full_output)


@overload
def median(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[False] = False,
    **keywords: Unpack[_Keywords],
) -> Array: ...
@overload
def median(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    full_output: Literal[True],
    **keywords: Unpack[_Keywords],
) -> Result: ...
@overload
def median(
    X: Any, weights: ArrayLike | None = None, *, full_output: bool, **keywords: Unpack[_Keywords]
) -> Array | Result: ...
def median(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    tolerance: float | None = None,
    full_output: bool = False,
) -> Array | Result:
    """`broximal.median` of a Dask array. See `mean` for the rest."""
    return _centre("median", _Chunks(X, weights, manifold), tolerance, full_output)
