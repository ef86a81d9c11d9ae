"""The mean or median of a Dask array, whose chunks stay on their workers.

The solver runs on the client. For each value it sends one point out, and gets one number and one
tangent vector back from each chunk.
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import dask
import dask.array
import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, converted
from ._distances import distance
from ._manifold import Manifold, ManifoldLike, items, resolved
from ._objective import Objective
from ._results import Result
from ._solving import solve
from ._wording import Naming

__all__ = ["mean", "median"]

# The default bound on the gradient: for a mean, as a share of the points' spread.
_TOLERANCE = 1e-7

# A smooth run that needs more evaluations than this is closing in on a kink.
_SMOOTH_EVALUATIONS = 30


class _Chunk(NamedTuple):
    points: Array
    weights: Array
    # The index of its first point in the whole array.
    first: int
    manifold: Manifold

    def objective(self, centre: str) -> Objective:
        try:
            return Objective._centre(centre, self.points, self.weights, self.manifold)
        except ValueError as error:
            message = re.sub(r"^X\[(\d+)", lambda k: f"X[{self.first + int(k[1])}", str(error))
            raise ValueError(message) from None

    def start(self, centre: str) -> Array:
        return self.objective(centre).initial_point()

    def evaluate(self, centre: str, x: Array) -> tuple[float, Array]:
        return self.objective(centre).evaluate(x)

    def evaluate_at_kink(self, x: Array) -> tuple[float, Array, float]:
        """A median's value and gradient without the points at `x`, and their share of weight."""
        is_apart = distance(self.points, x, manifold=self.manifold) > 0
        share = self.weights[is_apart].sum() / self.weights.sum()
        if share == 0:
            return 0.0, self.manifold.log(x, x), 1.0
        value, gradient = self._replace(weights=self.weights * is_apart).evaluate("median", x)
        return share * value, share * gradient, 1 - share

    def nearest(self, x: Array) -> tuple[float, Array]:
        distances = distance(self.points, x, manifold=self.manifold)
        index = np.argmin(np.where(self.weights > 0, distances, np.inf))
        return distances[index], self.points[index].copy()


def _total(weights: Array, first: int) -> float:
    is_valid = np.isfinite(converted("weights", weights)) & (weights >= 0)
    if not is_valid.all():
        k = is_valid.argmin()
        raise ValueError(f"weights[{first + k}] must be finite and not negative: {weights[k]}")
    return float(weights.sum(dtype=float))


def _on_chunk(
    method: str, points: Array, weights: Array, place: tuple[int, Manifold], *rest: Any
) -> Any:
    return getattr(_Chunk(points, weights, *place), method)(*rest)


class _Chunks:
    """The chunks that have any weight, and their shares of it."""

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
        if dask.config.get("scheduler", None) in ("dask.distributed", "distributed"):
            arrays = dask.persist(*arrays)
        self.arrays, firsts = arrays, np.cumsum([0, *X.chunks[0][:-1]]).tolist()
        points, masses = (array.to_delayed().ravel() for array in arrays)
        totals = np.array(dask.compute(*map(dask.delayed(_total), masses, firsts)))
        if not totals.sum() > 0:
            raise ValueError("X has no point with a weight above zero")
        self.chunks = [
            (points[k], masses[k], (firsts[k], self.manifold)) for k in np.flatnonzero(totals)
        ]
        self.shares = totals[totals > 0] / totals.sum()

    def ask(self, method: str, *arguments: Any) -> tuple[Any, ...]:
        shared = [dask.delayed(argument, traverse=False) for argument in arguments]
        task: Callable[..., Any] = dask.delayed(_on_chunk)
        return dask.compute(*(task(method, *chunk, *shared) for chunk in self.chunks))

    def average(self, method: str, *arguments: Any) -> tuple[Any, ...]:
        parts = zip(*self.ask(method, *arguments), strict=True)
        return tuple(np.tensordot(self.shares, part, 1) for part in parts)

    def shortest_subgradient(self, x: Array) -> tuple[float, Array]:
        """With a median's value. The points at `x` cancel as much pull as they have weight."""
        value, gradient, held = self.average("evaluate_at_kink", x)
        pull = math.sqrt(self.manifold.inner(x, gradient, gradient))
        return value, gradient * (1 - held / pull if pull > held else 0)


def _centre(centre: str, chunks: _Chunks, tolerance: float | None, full_output: bool) -> Any:
    def run(objective: Objective, x0: Array | None, **options: Any) -> Result:
        with Naming():
            return solve(objective, x0, options, None, full_output)

    starts = np.stack(chunks.ask("start", centre))
    x0 = run(Objective._centre(centre, starts, chunks.shares, chunks.manifold), None).x
    objective = Objective(chunks.manifold, lambda x: chunks.average("evaluate", centre, x))
    aim = _TOLERANCE if tolerance is None else tolerance
    if tolerance is None and centre == "mean":
        aim *= math.sqrt(2 * objective.evaluate(x0)[0])
    limit = _SMOOTH_EVALUATIONS if centre == "median" else None
    found = run(objective, x0, tolerance=aim, max_evaluations=limit)
    if not found.converged and centre == "median":
        # The median may be one of the points, or close to one, where the sum has a kink.
        objective = Objective(chunks.manifold, chunks.shortest_subgradient)
        nearest = min(chunks.ask("nearest", found.x), key=lambda pair: pair[0])[1]
        found = run(objective, nearest, tolerance=aim)
    if not found.converged and tolerance is None:
        # The solver's own tolerance accepts a point that only rounding keeps from the aim.
        found = run(objective, found.x)
    found._warn_unless_wanted()
    return found if full_output else found.x


def mean(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    tolerance: float | None = None,
    full_output: bool = False,
) -> Any:
    """`broximal.mean` of a Dask array with points along its first axis. The result is in memory.

    Under a distributed client the chunks are computed once, and kept on the workers meanwhile.
    """
    return _centre("mean", _Chunks(X, weights, manifold), tolerance, full_output)


def median(
    X: Any,
    weights: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    tolerance: float | None = None,
    full_output: bool = False,
) -> Any:
    """`broximal.median` of a Dask array. See `mean` for the rest."""
    return _centre("median", _Chunks(X, weights, manifold), tolerance, full_output)
