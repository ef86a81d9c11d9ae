"""SciPy's bounds and constraints, as terms."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array
from ._terms import Kind, Term


class Part(NamedTuple):
    """A term, and the constraint and the rows of it that its values come from."""

    term: Term
    name: str
    rows: Array


def sides_of(bounds: Any, n: int) -> tuple[Array, Array]:
    """The lower and the upper bounds, from a `Bounds` or from pairs."""
    if hasattr(bounds, "lb"):
        sides = np.asarray(bounds.lb, float), np.asarray(bounds.ub, float)
    else:
        pairs = [(None, None)] if bounds is None else list(bounds)
        sides = (
            np.hstack([[], *(-np.inf if low is None else low for low, _ in pairs)]).astype(float),
            np.hstack([[], *(np.inf if high is None else high for _, high in pairs)]).astype(float),
        )
    if any(side.shape not in ((), (1,), (n,)) for side in sides):
        raise ValueError(f"bounds must have one pair for each of the {n} variables")
    return np.broadcast_to(sides[0], n), np.broadcast_to(sides[1], n)


def _functions(name: str, given: Any) -> tuple[Callable[..., Any], Callable[..., Any], Any, Any]:
    """The function, its Jacobian, and its lower and upper limits."""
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


def _remembering(jac: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """The transposed Jacobian, formed once at each point: the solver may ask for each row."""
    key, transposed = b"", None

    def at(x: Array) -> Any:
        nonlocal key, transposed
        if key != (new := x.tobytes()):
            matrix = jac(x)
            is_matrix = hasattr(matrix, "T") and matrix.ndim == 2
            key, transposed = new, (matrix if is_matrix else np.atleast_2d(matrix)).T
        return transposed

    return at


def _terms_of(name: str, given: Any, x0: Array) -> Iterator[Part]:
    """Its equalities, and then its inequalities."""
    fun, jac, *limits = _functions(name, given)
    if hasattr(given, "A") and given.A.shape[-1] != x0.size:
        raise ValueError(f"{name}.A has {given.A.shape[-1]} columns, but x0 has {x0.size} entries")
    count, transposed = np.size(fun(x0.copy())), _remembering(jac)
    lower, upper = (np.broadcast_to(np.asarray(limit, float), count) for limit in limits)
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise ValueError(f"{name} has a limit that is NaN")
    if np.any(getattr(given, "keep_feasible", False) & (lower != upper)):
        raise ValueError(f"{name} has keep_feasible, but only bounds hold throughout")

    def term(kind: Kind, rows: Array, signs: Array, ends: Array) -> Term:
        if hasattr(given, "A"):
            A = (
                given.A.tocsr()[rows].multiply(signs[:, None])
                if hasattr(given.A, "tocsr")
                else np.asarray(given.A)[rows] * signs[:, None]
            )
            return Term.linear(kind, A, signs * ends)
        return Term(
            kind,
            lambda x: signs * (np.ravel(fun(x))[rows] - ends),
            lambda x, w: np.ravel(transposed(x) @ np.bincount(rows, signs * w, count)),
        )

    (equal,) = np.nonzero(lower == upper)
    (below,) = np.nonzero((lower != upper) & (lower > -np.inf))
    (above,) = np.nonzero((lower != upper) & (upper < np.inf))
    if len(equal):
        yield Part(term("equality", equal, np.ones(len(equal)), lower[equal]), name, equal)
    if len(below) or len(above):
        signs = np.repeat([-1.0, 1.0], [len(below), len(above)])
        rows, ends = np.concatenate([below, above]), np.concatenate([lower[below], upper[above]])
        yield Part(term("inequality", rows, signs, ends), name, rows)


def parts_of(constraints: Any, x0: Array) -> list[Part]:
    """In SLSQP's order: the inequalities of a constraint that has both kinds come last."""
    is_one = (
        constraints is None or isinstance(constraints, dict) or not hasattr(constraints, "__iter__")
    )
    each = [
        list(_terms_of(f"constraints[{index}]", given, x0))
        for index, given in enumerate([constraints] if is_one else constraints)
        if given is not None
    ]
    return [part for place in (slice(1), slice(1, 2)) for parts in each for part in parts[place]]


def multipliers_of(parts: Sequence[Part], multipliers: Sequence[Array]) -> Array:
    """In SLSQP's order and signs: the equalities' and then the inequalities'."""
    pairs = list(zip((part.term for part in parts), multipliers, strict=False))
    equalities = [-w for term, w in pairs if term.kind == "equality"]
    return np.concatenate([[], *equalities, *(w for term, w in pairs if term.kind != "equality")])


def in_scipys_names(message: str, parts: Sequence[Part], has_bounds: bool) -> str:
    """Renames the values that an infeasible run names."""

    def name(found: re.Match[str]) -> str:
        array, index, term = found[1], int(found[2]), int(found[3])
        if term < len(parts):
            return f"row {parts[term].rows[index]} of {parts[term].name}"
        return f"the {array} bound of x[{index}]" if has_bounds and term == len(parts) else found[0]

    return re.sub(r"(values|lower|upper)\[(\d+)\] of terms\[(\d+)\]", name, message)
