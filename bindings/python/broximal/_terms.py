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
        if kind not in get_args(Kind):
            raise ValueError(f"kind is {kind!r}, but must be one of {get_args(Kind)}")
        require_callable("values", values)
        require_callable("gradient", gradient)
        self.kind, self._values, self._gradient = kind, values, gradient

    @staticmethod
    def bounds(lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> "Term":
        """lower ≤ x ≤ upper, in Euclidean space or the orthant. None or infinity is no bound.

        Its values are `lower - x` and `x - upper`, along a new first axis. On the orthant they are
        differences of logarithms.
        """
        return _Bounds(lower, upper)

    @staticmethod
    def ball(centre: ArrayLike, radius: float) -> "Term":
        """The constraint d(x, centre) - radius ≤ 0, on any manifold."""
        return _Ball(centre, radius)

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


class _Bounds(Term):
    def __init__(self, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        self.kind, self._sides = "inequality", {"lower": lower, "upper": upper}

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        def spread(side: str, given: ArrayLike) -> Array:
            array = converted(f"{name}.{side}", given)
            try:
                return np.ravel(np.broadcast_to(array, x.shape)).copy()
            except ValueError:
                shapes = f"has the shape {array.shape}, but a point has {x.shape}"
                raise ValueError(f"{name}.{side} {shapes}") from None

        sides = (
            given if given is None else spread(side, given) for side, given in self._sides.items()
        )
        return Placed((2, *x.shape), tuple(sides))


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
