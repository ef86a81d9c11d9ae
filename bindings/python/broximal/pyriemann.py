"""Functions with pyRiemann's signatures, and a metric for its estimators: `MDM(metric=METRIC)`."""

from typing import Any

from numpy.typing import ArrayLike

from ._centres import mean, median
from ._distances import distance

__all__ = ["METRIC", "distance_riemann", "mean_riemann", "median_riemann"]


def mean_riemann(
    X: ArrayLike,
    *,
    tol: float = 1e-8,
    maxiter: int = 50,
    init: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> Any:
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
) -> Any:
    """Their geometric median. `step_size` is only checked: the solver chooses its own steps."""
    if not 0 < step_size <= 2:
        raise ValueError(f"step_size must be above 0 and at most 2, but is {step_size}")
    return median(X, weights, tolerance=tol, max_iterations=maxiter, x0=init)


def distance_riemann(A: ArrayLike, B: ArrayLike, squared: bool = False) -> Any:
    """The affine-invariant distance. Axes before the matrices' own broadcast."""
    return distance(A, B) ** 2 if squared else distance(A, B)


# pyRiemann would call one "map" function as both its log and its exp, so that stays its own.
METRIC: dict[str, Any] = {"mean": mean_riemann, "distance": distance_riemann, "map": "riemann"}
