"""SciPy's bounds and constraints, as terms."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ._arrays import Array
from ._terms import Kind, Term


def sides_of(bounds: Any, n: int) -> tuple[Array, Array]:
    """The lower and the upper bounds, from a `Bounds` or from pairs."""
    if hasattr(bounds, "lb"):
        sides = np.asarray(bounds.lb, float), np.asarray(bounds.ub, float)
    else:
        pairs = [(None, None)] if bounds is None else list(bounds)
        sides = (
            np.array([-np.inf if low is None else low for low, _ in pairs], float).ravel(),
            np.array([np.inf if high is None else high for _, high in pairs], float).ravel(),
        )
    if any(side.shape not in ((), (1,), (n,)) for side in sides):
        raise ValueError(f"bounds must have one pair for each of the {n} variables")
    return np.broadcast_to(sides[0], n), np.broadcast_to(sides[1], n)


def _parts(name: str, given: Any) -> tuple[Callable[..., Any], Callable[..., Any], Any, Any]:
    """The function, its Jacobian, and its lower and upper limits."""
    if np.any(getattr(given, "keep_feasible", False)):
        raise ValueError(f"{name} has keep_feasible, but constraints are met only in the limit")
    if hasattr(given, "A"):
        return lambda x: given.A @ x, lambda _: given.A, given.lb, given.ub
    if isinstance(given, dict) and str(given.get("type")).lower() in ("eq", "ineq"):
        fun, jac, args = given["fun"], given.get("jac"), given.get("args", ())
        limits = 0, 0 if given["type"].lower() == "eq" else np.inf
    elif hasattr(given, "fun"):
        fun, jac, args, limits = given.fun, given.jac, (), (given.lb, given.ub)
    else:
        raise TypeError(
            f"{name} must be a LinearConstraint, a NonlinearConstraint, "
            'or a dict whose "type" is "eq" or "ineq"'
        )
    if not callable(jac):
        raise ValueError(f"{name} needs a function for jac: broximal takes no finite differences")
    return lambda x: fun(x, *args), lambda x: jac(x, *args), *limits


def _terms_of(name: str, given: Any, x0: Array) -> Iterator[Term]:
    fun, jac, *limits = _parts(name, given)
    count = np.size(fun(x0.copy()))
    lower, upper = (np.broadcast_to(np.asarray(limit, float), count) for limit in limits)
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise ValueError(f"{name} has a limit that is NaN")

    def term(kind: Kind, rows: Array, signs: Array, ends: Array) -> Term:
        def gradient(x: Array, w: Array) -> Array:
            matrix = jac(x)
            matrix = matrix if hasattr(matrix, "T") and matrix.ndim == 2 else np.atleast_2d(matrix)
            return np.ravel(matrix.T @ np.bincount(rows, signs * w, count))

        return Term(kind, lambda x: signs * (np.ravel(fun(x))[rows] - ends), gradient)

    (equal,) = np.nonzero(lower == upper)
    (below,) = np.nonzero((lower != upper) & (lower > -np.inf))
    (above,) = np.nonzero((lower != upper) & (upper < np.inf))
    if len(equal):
        yield term("equality", equal, np.ones(len(equal)), lower[equal])
    if len(below) or len(above):
        signs = np.repeat([-1.0, 1.0], [len(below), len(above)])
        yield term("inequality", np.r_[below, above], signs, np.r_[lower[below], upper[above]])


def terms_of(constraints: Any, x0: Array) -> list[Term]:
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    return [
        term
        for index, given in enumerate(listed)
        if given is not None
        for term in _terms_of(f"constraints[{index}]", given, x0)
    ]
