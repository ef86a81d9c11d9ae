"""What a run found."""

import sys
import warnings
from dataclasses import dataclass, field

from ._arrays import Array


class ConvergenceWarning(UserWarning):
    """A run ended without converging. What it returned is the best point that it found."""


def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
    """Warns at the line that called the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@dataclass(frozen=True, eq=False)
class _Ending:
    x: Array
    stop: str
    message: str

    @property
    def converged(self) -> bool:
        return self.stop == "converged"

    def _warn_unless_wanted(self, item: str = "") -> None:
        if self.stop not in ("converged", "cancelled", "target_reached"):
            warn(item + self.message)


@dataclass(frozen=True, eq=False)
class Result(_Ending):
    """The point `x` that a solve ended at, with its certificate.

    `stop` is "converged", "iteration_limit", "evaluation_limit", "time_limit", "precision_limit",
    "diverged", "infeasible", "cancelled" or "target_reached", and `message` says why.
    `loosely_converged` is true if the run could get no further, and passed only the looser test
    that allows for rounding. With terms, `multipliers` has an array for each, shaped like its
    values, and `violation` is the largest violation of a constraint.

    Whatever the stop, f(q) ≥ value - linearisation_error - residual · d(x, q) for every q. Only a
    network, and a minimax centre on a curved space, prove a finite `lower_bound` on the minimum.

    `history` is a structured array with the numbers of an `Iterate`, for the start and each outer
    iterate, or each Newton step of a network. Only `scatter` sets `location` and `shrinkage`.
    """

    value: float
    residual: float
    linearisation_error: float
    lower_bound: float
    iterations: int
    inner_iterations: int
    value_evaluations: int
    gradient_evaluations: int
    constraint_evaluations: int
    hessian_products: int
    history: Array = field(repr=False, kw_only=True)
    loosely_converged: bool = field(default=False, kw_only=True)
    violation: float = field(default=0.0, kw_only=True)
    multipliers: list[Array] = field(default_factory=list, repr=False, kw_only=True)
    location: Array | None = field(default=None, kw_only=True)
    shrinkage: float | None = field(default=None, kw_only=True)
    _has_warning: bool = field(default=False, repr=False, kw_only=True)

    def _warn_unless_wanted(self, item: str = "") -> None:
        super()._warn_unless_wanted(item)
        if self.converged and self._has_warning:
            warn(item + self.message, UserWarning)


@dataclass(frozen=True, eq=False)
class Step(_Ending):
    """The minimiser `x` over one ball. Its `value` is at most `gap` above the least in the ball.

    `multiplier` is the paper's θ, and `distance` is from the centre. The rest is as in a `Result`.
    """

    value: float
    gap: float
    multiplier: float
    distance: float
    value_evaluations: int
    gradient_evaluations: int


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point on the way, with the figures of a `Result` so far.

    `radius`, `multiplier`, `gap` and `distance` describe the ball that it was found in, and are NaN
    at the start.
    """

    x: Array
    value: float
    residual: float
    linearisation_error: float
    lower_bound: float
    radius: float
    multiplier: float
    gap: float
    distance: float
    iterations: int
    inner_iterations: int
    value_evaluations: int
    gradient_evaluations: int
    constraint_evaluations: int
    hessian_products: int
    violation: float = 0.0
