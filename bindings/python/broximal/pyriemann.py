"""`accelerate()` runs pyRiemann's own estimators on this library. There are also functions with its
signatures, and a metric for those of its estimators that take one: `MDM(metric=METRIC)`."""

from typing import Any

from numpy.typing import ArrayLike

from ._acceleration import Acceleration
from ._arrays import Array, Numbers
from ._centres import mean, median
from ._distances import distance

__all__ = [
    "METRIC",
    "Acceleration",
    "accelerate",
    "distance_riemann",
    "mean_riemann",
    "median_riemann",
]


def accelerate() -> Acceleration:
    """Makes pyRiemann use our affine-invariant mean, median, distances and tangent maps, until the
    result's `undo()` is called or its `with` block ends.

    Other metrics, PyTorch inputs, and matrices that we refuse still go to pyRiemann's own code. It
    applies to every thread, but not to joblib's worker processes unless it is their `initializer`.
    If pyRiemann's internals are not as expected, it warns and changes nothing.
    """
    return Acceleration()


def mean_riemann(
    X: ArrayLike,
    *,
    tol: float = 1e-8,
    maxiter: int = 50,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> Array:
    """The affine-invariant mean of matrices of shape (..., N, n, n), to a gradient of `tol`."""
    return mean(X, sample_weight, tolerance=tol, max_iterations=maxiter, x0=init)


def median_riemann(
    X: ArrayLike,
    *,
    tol: float = 1e-5,
    maxiter: int = 50,
    init: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    step_size: float = 1,
) -> Array:
    """Their geometric median. `step_size` is only checked: the solver chooses its own steps."""
    if not 0 < step_size <= 2:
        raise ValueError(f"step_size must be above 0 and at most 2, but is {step_size}")
    return median(X, weights, tolerance=tol, max_iterations=maxiter, x0=init)


def distance_riemann(A: ArrayLike, B: ArrayLike, squared: bool = False) -> Numbers:
    """The affine-invariant distance. Axes before the matrices' own broadcast."""
    return distance(A, B) ** 2 if squared else distance(A, B)


# pyRiemann would call one "map" function as both its log and its exp, so that stays its own.
METRIC: dict[str, Any] = {"mean": mean_riemann, "distance": distance_riemann, "map": "riemann"}
