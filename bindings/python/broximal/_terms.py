"""Constraints and kinks, as simple functions of many smooth values."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import REAL, Array, Layout, Shape, converted, numbers, real
from ._callbacks import Flat, flattened, require_callable, weakly
from ._manifold import Manifold

Kind = Literal["inequality", "equality", "hinge", "abs", "max", "norm"]


class Placed(NamedTuple):
    """A term on one manifold: the shape of its values, and what the native module takes."""

    shape: Shape
    description: tuple[Any, ...]
    # The library holds these only weakly.
    callbacks: dict[str, Flat] | None = None


def _required_kind(kind: Kind) -> Kind:
    if kind not in get_args(Kind):
        raise ValueError(f"kind is {kind!r}, but must be one of {get_args(Kind)}")
    return kind


class Term:
    """A constraint or a kink for `minimize(..., terms=[...])`, made of many smooth values c.

    kind: "inequality" requires c ≤ 0, and "equality" c = 0. The others add to the cost: "hinge"
        Σ max(c, 0), "abs" Σ |c|, "max" the largest c, and "norm" ‖c‖. The last two act along the
        last axis, and are summed over the others. Each value must be geodesically convex, and for
        "equality", "abs" and "norm" affine along geodesics.
    values: `values(x)` returns an array of all the values.
    gradient: `gradient(x, w)` returns the gradient of Σ w c, where `w` is shaped like the values.
        It is Riemannian, unless the objective has `euclidean=True`.
    """

    def __init__(
        self,
        kind: Kind,
        values: Callable[[Array], ArrayLike],
        gradient: Callable[[Array, Array], ArrayLike],
    ) -> None:
        self.kind = _required_kind(kind)
        require_callable("values", values)
        require_callable("gradient", gradient)
        self._values, self._gradient = values, gradient

    @staticmethod
    def linear(kind: Kind, A: Any, b: ArrayLike = 0) -> "Term":
        """A term of the values `A @ x - b`, which needs no callbacks. `A` is dense or SciPy sparse.

        The last axis of `A` runs over the entries of `x`, flattened. The values have the
        shape of its other axes. The points must be real.
        """
        return _Linear(kind, A, b)

    @staticmethod
    def bounds(lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> "Term":
        """lower ≤ x ≤ upper, in Euclidean space or the orthant. None or infinity is no bound.

        Nothing is evaluated outside them, and a start outside is moved onto them. In a product,
        the entries of the other factors must have no bound.

        Its values are `lower - x` and `x - upper`, along a new first axis. On the orthant they are
        differences of logarithms.
        """
        return _Bounds(lower, upper)

    @staticmethod
    def ball(centre: ArrayLike, radius: float) -> "Term":
        """The constraint d(x, centre) - radius ≤ 0, on any manifold."""
        return _Ball(centre, radius)

    def _confine(self, name: str, x: Array) -> Array:
        """The point at which the shapes of the values may be found."""
        return x

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        point, tangent = manifold._layouts
        shape = converted(f"the result of {name}.values", self._values(x.copy())).shape
        values, derivative = Layout(shape, REAL), point if euclidean else tangent
        calls = {
            "values": flattened(f"{name}.values", self._values, [point], values),
            "gradient": flattened(f"{name}.gradient", self._gradient, [point, values], derivative),
        }
        sizes = math.prod(shape), max((1, *shape[-1:]))
        return Placed(shape, (self.kind, *sizes, euclidean, weakly(calls)), calls)


class _Linear(Term):
    def __init__(self, kind: Kind, A: Any, b: ArrayLike) -> None:
        self.kind, self._pattern = _required_kind(kind), None
        if hasattr(A, "tocsr"):
            self._shape, rows = (
                A.shape,
                A.reshape(-1, A.shape[-1]).tocsr() if A.ndim != 2 else A.tocsr(),
            )
            self._pattern = [rows.indptr.astype(np.uintp), rows.indices.astype(np.uintp)]
            self._entries = converted("A", rows.data).copy()
        else:
            self._entries = converted("A", A).copy()
            self._shape = self._entries.shape
        if not self._shape:
            raise ValueError("A must have an axis for the entries of a point")
        self._b = _spread("b", b, self._shape[:-1], "the values have")

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        *shape, width = self._shape
        if np.iscomplexobj(x):
            raise TypeError(f"{name} is linear, which needs a manifold of real points")
        if width != x.size:
            raise ValueError(f"{name}.A has {width} columns, but a point has {x.size} entries")
        group_size = max((1, *shape[-1:]))
        return Placed(
            tuple(shape), (self.kind, group_size, self._pattern, self._entries.ravel(), self._b)
        )


def _spread(name: str, given: ArrayLike, shape: Shape, owner: str) -> Array:
    """A flat copy with as many entries as `shape`."""
    array = converted(name, given)
    try:
        return np.broadcast_to(array, shape).flatten()
    except ValueError:
        raise ValueError(f"{name} has the shape {array.shape}, but {owner} {shape}") from None


class _Bounds(Term):
    def __init__(self, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        self.kind, self._sides = "inequality", {"lower": lower, "upper": upper}

    def _spread_sides(self, name: str, x: Array) -> tuple[Array | None, ...]:
        return tuple(
            given if given is None else _spread(f"{name}.{side}", given, x.shape, "a point has")
            for side, given in self._sides.items()
        )

    def _confine(self, name: str, x: Array) -> Array:
        for side, nearest in zip(self._spread_sides(name, x), (np.fmax, np.fmin), strict=True):
            if side is not None and not np.iscomplexobj(x):
                x = nearest(x, side.reshape(x.shape))
        return x

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        return Placed((2, *x.shape), self._spread_sides(name, x))


class _Ball(Term):
    def __init__(self, centre: ArrayLike, radius: float) -> None:
        self.kind, self._centre, self._radius = "inequality", centre, real("radius", radius)

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        return Placed((), (self._radius, manifold._point.one(f"{name}.centre", self._centre)))


def required_terms(terms: Sequence[Term] | None) -> list[Term]:
    if not isinstance(terms, Sequence | None):
        raise TypeError(f"terms must be a list, but is of type {type(terms).__name__}")
    for index, term in enumerate(terms or ()):
        if not isinstance(term, Term):
            raise TypeError(f"terms[{index}] must be a broximal.Term, but is {term!r}")
    return list(terms or ())


def joined(multipliers: Sequence[ArrayLike], shapes: Sequence[Shape]) -> Array:
    """One array for each term, end to end."""
    if len(multipliers) != len(shapes):
        counts = f"{len(multipliers)} items, but there are {len(shapes)} terms"
        raise ValueError(f"multipliers has {counts}")
    for index, (given, shape) in enumerate(zip(multipliers, shapes, strict=True)):
        if (found := numbers(f"multipliers[{index}]", given).shape) != shape:
            raise ValueError(f"multipliers[{index}] has the shape {found}, but needs {shape}")
    return converted("multipliers", np.concatenate([[], *multipliers], axis=None))


def parted(multipliers: Array, shapes: Sequence[Shape]) -> list[Array]:
    parts = np.split(multipliers, np.cumsum([math.prod(shape) for shape in shapes], dtype=int))
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=False)]
