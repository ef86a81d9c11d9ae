"""Constraints and kinks, as simple functions of many smooth values."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import COMPLEX, REAL, Array, Layout, Shape, converted, doubles, numbers, real, whole
from ._callbacks import Flat, flattened, require_callable, weakly
from ._manifold import Manifold

Kind = Literal[
    "inequality", "equality", "hinge", "abs", "max", "norm", "semidefinite", "lambda_max", "cone"
]
Side = ArrayLike | tuple[ArrayLike | None, ...] | None
_MATRIX_KINDS = ("semidefinite", "lambda_max")


class Placed(NamedTuple):
    """A term on one manifold: the layout of its values, and what the native module takes."""

    values: Layout
    description: tuple[Any, ...]
    # The library holds these only weakly.
    callbacks: dict[str, Flat] | None = None


def _required_kind(kind: Kind) -> Kind:
    if kind not in get_args(Kind):
        raise ValueError(f"kind is {kind!r}, but must be one of {get_args(Kind)}")
    return kind


def _layout(name: str, kind: Kind, values: Array) -> tuple[Layout, int]:
    """That of a term's values, and the doubles in each group of them."""
    shape = values.shape
    if kind not in _MATRIX_KINDS:
        return Layout(converted(name, values).shape, REAL), max((1, *shape[-1:]))
    if len(shape) < 2 or shape[-1] != shape[-2]:
        raise ValueError(f"{name} has the shape {shape}, but must be square in its last two axes")
    dtype = COMPLEX if values.dtype.kind == "c" else REAL
    return Layout(shape, dtype), max(1, Layout(shape[-2:], dtype).double_count)


class Term:
    """A constraint or a kink for `minimize(..., terms=[...])`, made of many smooth values c.

    kind: "inequality" requires c ≤ 0, and "equality" c = 0. The others add to the cost: "hinge"
        Σ max(c, 0), "abs" Σ |c|, "max" the largest c, and "norm" ‖c‖. The last two act along the
        last axis, and are summed over the others. Each value must be geodesically convex, and for
        "equality", "abs" and "norm" affine along geodesics.
        "cone" requires ‖c[1:]‖ ≤ -c[0] along the last axis, for a convex c[0] and affine others.
        For symmetric or Hermitian matrices C in the last two axes, "semidefinite" requires C ⪯ 0,
        and "lambda_max" adds the largest eigenvalue. Each vᴴCv must be geodesically convex.
    values: `values(x)` returns an array of all the values.
    gradient: `gradient(x, w)` returns the gradient of Σ w c, where `w` is shaped like the values.
        For matrices that sum is trace(w @ C).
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
        shape of its other axes, or that of `b` if `A` has one row for each entry of `b`. The points
        must be real.
        """
        return _Linear(kind, A, b)

    @staticmethod
    def bounds(lower: Side = None, upper: Side = None) -> "Term":
        """lower ≤ x ≤ upper, in Euclidean space or the orthant. None or infinity is no bound.

        Nothing is evaluated outside them, and a start outside is moved onto them. In a product,
        the entries of the other factors must have no bound. There a side may also be a tuple with a
        bound, or None, for each factor.

        Its values are `lower - x` and `x - upper`, along a new first axis. On the orthant they are
        differences of logarithms.
        """
        return _Bounds(lower, upper)

    @staticmethod
    def ball(centre: ArrayLike, radius: float) -> "Term":
        """The constraint d(x, centre) - radius ≤ 0, on any manifold."""
        return _Ball(centre, radius)

    @staticmethod
    def between(
        lower: ArrayLike | None = None, upper: ArrayLike | None = None, *, factor: int | None = None
    ) -> "Term":
        """lower ⪯ P ⪯ upper in the Loewner order, for an SPD or Hermitian P.

        A side is a positive definite matrix, None, or a number, which bounds the eigenvalues. In a
        product it applies to every matrix, or to those in the `factor` with this index.

        With Cholesky factors lower = LLᴴ and upper = UUᴴ, its values are LᴴP⁻¹L - I and
        U⁻¹PU⁻ᴴ - I, along a new axis before the matrix's own.
        """
        return _Between(lower, upper, factor)

    @staticmethod
    def condition(most: float, *, factor: int | None = None) -> "Term":
        """The condition number of an SPD or Hermitian P is at `most` this.

        It is `Term.between(t, most * t)` for a number t that the solver finds.
        """
        return _Condition(most, factor)

    def _confine(self, name: str, manifold: Manifold, x: Array) -> Array:
        """The point at which the shapes of the values may be found."""
        return x

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        point, tangent = manifold._layouts
        result, derivative = f"the result of {name}.values", point if euclidean else tangent
        values, group_size = _layout(result, self.kind, numbers(result, self._values(x.copy())))
        calls = {
            "values": flattened(f"{name}.values", self._values, [point], values),
            "gradient": flattened(f"{name}.gradient", self._gradient, [point, values], derivative),
        }
        sizes = values.double_count, group_size
        return Placed(values, (self.kind, *sizes, euclidean, weakly(calls)), calls)


class _Linear(Term):
    def __init__(self, kind: Kind, A: Any, b: ArrayLike) -> None:
        self.kind, self._pattern, b = _required_kind(kind), None, numbers("b", b)
        A = A if hasattr(A, "tocsr") else numbers("A", A)
        if not A.shape:
            raise ValueError("A must have an axis for the entries of a point")
        shape, self._width = A.shape[:-1], A.shape[-1]
        shape = b.shape if shape == (b.size,) and b.ndim > 1 else shape
        is_complex = kind in _MATRIX_KINDS and "c" in (A.dtype.kind, b.dtype.kind)
        dtype = COMPLEX if is_complex else REAL
        self._layout, self._group_size = _layout("A @ x", kind, np.empty(shape, dtype))
        if kind in _MATRIX_KINDS and b.ndim < 2 and b.any():
            raise ValueError(f"b has the shape {b.shape}, but must be a matrix, or 0")
        self._b = doubles(_spread("b", b, shape, "the values have", dtype))
        rows = A.reshape(math.prod(shape), self._width)
        if is_complex:
            rows = _split_rows(rows)
        if hasattr(rows, "tocsr"):
            rows = rows.tocsr()
            self._pattern = [rows.indptr.astype(np.uintp), rows.indices.astype(np.uintp)]
        self._entries = converted("A", rows.data if self._pattern else rows).flatten()

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        if np.iscomplexobj(x):
            raise TypeError(f"{name} is linear, which needs a manifold of real points")
        if self._width != x.size:
            raise ValueError(
                f"{name}.A has {self._width} columns, but a point has {x.size} entries"
            )
        return Placed(
            self._layout, (self.kind, self._group_size, self._pattern, self._entries, self._b)
        )


def _split_rows(rows: Any) -> Any:
    """Each row's real part, followed by its imaginary part."""
    if not hasattr(rows, "tocsr"):
        return np.stack([rows.real, rows.imag], axis=1)
    from scipy.sparse import hstack

    return hstack([rows.real, rows.imag]).reshape(-1, rows.shape[1])


def _spread(
    name: str, given: ArrayLike, shape: Shape, owner: str, dtype: np.dtype[Any] = REAL
) -> Array:
    """A flat copy with as many entries as `shape`."""
    array = converted(name, given, dtype)
    try:
        return np.broadcast_to(array, shape).flatten()
    except ValueError:
        raise ValueError(f"{name} has the shape {array.shape}, but {owner} {shape}") from None


def _spread_side(name: str, given: Side, point: Layout, no_bound: float) -> Array:
    if point.parts and isinstance(given, tuple) and len(given) == len(point.parts):
        parts = enumerate(zip(given, point.parts, strict=True))
        return np.concatenate([_spread_side(f"{name}[{k}]", *part, no_bound) for k, part in parts])
    if given is None:
        return np.full(point.double_count, no_bound)
    return _spread(name, given, point.shape, "a point has")  # type: ignore[arg-type]


class _Bounds(Term):
    def __init__(self, lower: Side, upper: Side) -> None:
        self.kind, self._sides = "inequality", {"lower": lower, "upper": upper}

    def _spread_sides(self, name: str, manifold: Manifold) -> tuple[Array | None, ...]:
        return tuple(
            None if given is None else _spread_side(f"{name}.{side}", given, manifold._point, end)
            for (side, given), end in zip(self._sides.items(), (-math.inf, math.inf), strict=True)
        )

    def _confine(self, name: str, manifold: Manifold, x: Array) -> Array:
        for side, nearest in zip(
            self._spread_sides(name, manifold), (np.fmax, np.fmin), strict=True
        ):
            if side is not None and not np.iscomplexobj(x):
                x = nearest(x, side.reshape(x.shape))
        return x

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        return Placed(Layout((2, *x.shape), REAL), self._spread_sides(name, manifold))


class _Ball(Term):
    def __init__(self, centre: ArrayLike, radius: float) -> None:
        self.kind, self._centre, self._radius = "inequality", centre, real("radius", radius)

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        return Placed(
            Layout((), REAL), (self._radius, manifold._point.one(f"{name}.centre", self._centre))
        )


def _matrices(manifold: Manifold, factor: int | None = None) -> list[Layout]:
    """Those of a point, or of one factor's. The library refuses none, or unlike ones."""
    if manifold._kind not in ("product", "power"):
        return [manifold._point] * (manifold._kind in ("spd", "hpd"))
    arguments = manifold._recipe[1]
    factors = arguments if manifold._kind == "product" else arguments[:1] * arguments[1]
    chosen = factors if factor is None else factors[factor : factor + 1]
    return [layout for each in chosen for layout in _matrices(each)]


class _OnMatrices(Term):
    def __init__(self, factor: int | None) -> None:
        self.kind, self._factor = (
            "semidefinite",
            None if factor is None else whole("factor", factor),
        )

    def _describe(self, name: str, matrix: Layout | None) -> Any:
        raise NotImplementedError

    def _place(self, name: str, manifold: Manifold, x: Array, euclidean: bool) -> Placed:
        found = _matrices(manifold, self._factor)
        shape, dtype = (found[0].shape, found[0].dtype) if found else ((), REAL)
        values = Layout((2, *shape) if len(found) == 1 else (len(found), 2, *shape), dtype)
        return Placed(
            values, (self._describe(name, found[0] if len(set(found)) == 1 else None), self._factor)
        )


class _Between(_OnMatrices):
    def __init__(
        self, lower: ArrayLike | None, upper: ArrayLike | None, factor: int | None
    ) -> None:
        super().__init__(factor)
        given = {"lower": lower, "upper": upper}
        self._sides = {
            side: x if x is None else numbers(side, x).copy() for side, x in given.items()
        }

    def _describe(self, name: str, matrix: Layout | None) -> Any:
        def flat(side: str, given: Array | None) -> Array | None:
            if given is None or matrix is None:
                return None
            return (
                matrix.one(f"{name}.{side}", given) if given.ndim else np.array([real(side, given)])
            )

        return [flat(*side) for side in self._sides.items()]


class _Condition(_OnMatrices):
    def __init__(self, most: float, factor: int | None) -> None:
        super().__init__(factor)
        self._most = real("most", most)

    def _describe(self, name: str, matrix: Layout | None) -> Any:
        return self._most


def required_terms(terms: Sequence[Term] | None) -> list[Term]:
    if not isinstance(terms, Sequence | None):
        raise TypeError(f"terms must be a list, but is of type {type(terms).__name__}")
    for index, term in enumerate(terms or ()):
        if not isinstance(term, Term):
            raise TypeError(f"terms[{index}] must be a broximal.Term, but is {term!r}")
    return list(terms or ())


def joined(multipliers: Sequence[ArrayLike], layouts: Sequence[Layout]) -> Array:
    """One array for each term, end to end."""
    if len(multipliers) != len(layouts):
        counts = f"{len(multipliers)} items, but there are {len(layouts)} terms"
        raise ValueError(f"multipliers has {counts}")
    given = enumerate(zip(layouts, multipliers, strict=True))
    flat = [layout.one(f"multipliers[{index}]", own) for index, (layout, own) in given]
    return np.concatenate([[], *flat], axis=None)


def parted(multipliers: Array, layouts: Sequence[Layout]) -> list[Array]:
    parts = np.split(multipliers, np.cumsum([layout.double_count for layout in layouts], dtype=int))
    return [layout.shaped(part.copy()) for part, layout in zip(parts, layouts, strict=False)]
