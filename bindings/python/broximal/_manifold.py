"""Manifolds, and the shapes of their points."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._arrays import (
    COMPLEX,
    NUMBER,
    REAL,
    Array,
    Layout,
    Numbers,
    Shape,
    doubles,
    numbers,
    real,
    whole,
)
from ._callbacks import flattened, weakly
from ._naming import Naming, item_names

_Function = Callable[..., Any]


def _layout(shape: int | Sequence[int], dtype: DTypeLike) -> Layout:
    sizes = shape if isinstance(shape, Sequence) else (shape,)
    is_complex = np.dtype(dtype).kind == "c"
    return Layout(tuple(whole("shape", size) for size in sizes), COMPLEX if is_complex else REAL)


class Manifold:
    """A Hadamard manifold. Make one with a static method, such as `Manifold.spd(3)`.

    A tangent vector has the shape of a point, unless a custom manifold says otherwise. The
    operations broadcast over any axes before a point's own.
    """

    _handle: _native.Manifold
    _point: Layout
    _tangent: Layout
    # The static method that made it, and the arguments.
    _recipe: tuple[_Function, tuple[Any, ...]]
    _callbacks: object

    def __init__(self) -> None:
        raise TypeError("make a Manifold with a static method, such as Manifold.spd(3)")

    @staticmethod
    def _new(
        make: Callable[[], _native.Manifold], layouts: Sequence[Layout], *recipe: Any
    ) -> "Manifold":
        self = object.__new__(Manifold)
        whole("the size of a point", max(layout.double_count for layout in layouts))
        with Naming():
            self._handle = make()
        self._point, self._tangent, self._recipe = layouts[0], layouts[-1], (recipe[0], recipe[1:])
        return self

    @staticmethod
    def _built_in(kind: str, n: int, c: float, layout: Layout, *arguments: Any) -> "Manifold":
        make = functools.partial(_native.Manifold.built_in, kind, n, real("c", c))
        return Manifold._new(make, [layout], getattr(Manifold, kind), *arguments)

    @staticmethod
    def euclidean(shape: int | Sequence[int], dtype: DTypeLike = float) -> "Manifold":
        """Real or complex arrays of this shape. The shape `()` means single numbers."""
        layout = _layout(shape, dtype)
        return Manifold._built_in("euclidean", layout.double_count, 1.0, layout, shape, dtype)

    @staticmethod
    def positive(shape: int | Sequence[int]) -> "Manifold":
        """Arrays of positive numbers, with the metric Σ (v/x)²."""
        layout = _layout(shape, REAL)
        return Manifold._built_in("positive", layout.double_count, 1.0, layout, shape)

    @staticmethod
    def spd(n: int) -> "Manifold":
        """Symmetric positive definite matrices of order n, with the affine-invariant metric."""
        return Manifold._built_in("spd", whole("n", n), 1.0, _layout((n, n), REAL), n)

    @staticmethod
    def hpd(n: int) -> "Manifold":
        """Hermitian positive definite matrices of order n, with the affine-invariant metric."""
        return Manifold._built_in("hpd", whole("n", n), 1.0, _layout((n, n), COMPLEX), n)

    @staticmethod
    def hyperboloid(n: int, c: float = 1.0) -> "Manifold":
        """Hyperbolic space of dimension n and curvature -c. A point is (t, x), t² - ‖x‖² = 1/c."""
        return Manifold._built_in("hyperboloid", whole("n", n), c, _layout(n + 1, REAL), n, c)

    @staticmethod
    def poincare(n: int, c: float = 1.0) -> "Manifold":
        """Hyperbolic space of dimension n and curvature -c, as the open ball of radius 1/√c."""
        return Manifold._built_in("poincare", whole("n", n), c, _layout(n, REAL), n, c)

    @staticmethod
    def power(factor: "Manifold", count: int) -> "Manifold":
        """The product of `count` copies. A point has one more axis, in front."""
        make = functools.partial(required(factor)._handle.power, whole("count", count))
        layouts = [Layout((count, *shape), dtype) for shape, dtype, _ in factor._layouts]
        return Manifold._new(make, layouts, Manifold.power, factor, count)

    @staticmethod
    def product(*factors: "Manifold") -> "Manifold":
        """The product of manifolds. A point is a flat vector: see `join` and `split`.

        You may also give a point or a gradient as a tuple of its parts.
        """
        make = functools.partial(_native.Manifold.product, [required(f)._handle for f in factors])
        both = [tuple(factor._layouts[k] for factor in factors) for k in (0, 1)]
        layouts = [Layout((sum(p.double_count for p in parts),), REAL, parts) for parts in both]
        return Manifold._new(make, layouts, Manifold.product, *factors)

    @staticmethod
    def custom(
        shape: int | Sequence[int],
        exp: _Function,
        log: _Function,
        inner: _Function | None = None,
        transport: _Function | None = None,
        riemannian_gradient: _Function | None = None,
        tangent_shape: int | Sequence[int] | None = None,
        dtype: DTypeLike = float,
    ) -> "Manifold":
        """Your own manifold, whose points are arrays of this shape.

        Each function has the arguments of the method with its name, and gets single points.
        Without `inner`, the entries of a tangent are orthonormal. Without `transport`, one is
        derived from `exp` and `log`. Only Euclidean gradients need `riemannian_gradient`. A result
        that is not finite means "out of range". `check_manifold` finds the usual mistakes.
        """
        p, v = (
            _layout(shape, dtype),
            _layout(shape if tangent_shape is None else tangent_shape, dtype),
        )
        signatures = {
            "exp": (exp, (p, v), p),
            "log": (log, (p, p), v),
            "inner": (inner, (p, v, v), NUMBER),
            "transport": (transport, (p, p, v), v),
            "riemannian_gradient": (riemannian_gradient, (p, p), v),
        }
        callbacks = {
            name: flattened(name, function, inputs, output)  # type: ignore[arg-type]
            for name, (function, inputs, output) in signatures.items()
            if function is not None or name in ("exp", "log")
        }
        sizes = p.double_count, v.double_count
        make = functools.partial(_native.Manifold.custom, *sizes, weakly(callbacks))
        recipe = shape, exp, log, inner, transport, riemannian_gradient, tangent_shape, dtype
        self = Manifold._new(make, (p, v), Manifold.custom, *recipe)
        self._callbacks = callbacks
        return self

    def __reduce__(self) -> tuple[_Function, tuple[Any, ...]]:
        return self._recipe

    @property
    def _identity(self) -> tuple[Any, ...]:
        """The layouts stand for the arguments that give shapes and types, in any spelling."""
        arguments = self._recipe[1]
        rest = {"euclidean": (), "positive": (), "custom": arguments[1:6]}.get(
            self._kind, arguments
        )
        return self._kind, self._layouts, rest

    def __eq__(self, other: object) -> bool:
        return self._identity == other._identity if isinstance(other, Manifold) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity[:2])

    def __repr__(self) -> str:
        shown = self._recipe[1][:1] if self._kind in ("custom", "euclidean") else self._recipe[1]
        return f"Manifold.{self._kind}({', '.join(map(repr, shown))})"

    @property
    def _kind(self) -> str:
        return self._recipe[0].__name__

    @property
    def _layouts(self) -> tuple[Layout, Layout]:
        return self._point, self._tangent

    @property
    def shape(self) -> Shape:
        """The shape of a point."""
        return self._point.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """float64 or complex128."""
        return self._point.dtype

    @property
    def coordinate_len(self) -> int:
        """The number of coordinates that `to_tangent` gives a point."""
        return self._handle.coordinate_len

    def _factors(self) -> Sequence["Manifold"]:
        if self._kind != "product":
            raise TypeError(f"only a product has parts, but this is {self!r}")
        return self._recipe[1]

    def join(self, *parts: ArrayLike) -> Array:
        """The points of a product that are made of these points of its factors."""
        if len(parts) != len(self._factors()):
            raise ValueError(f"{self!r} has {len(self._factors())} parts, not {len(parts)}")
        rows = []
        for k, (factor, part) in enumerate(zip(self._factors(), parts, strict=True)):
            flat, leading = factor._point.many(f"parts[{k}]", part)
            rows.append(flat.reshape(*leading, factor._point.double_count))
        return np.concatenate(rows, axis=-1)

    def split(self, p: ArrayLike) -> tuple[Array, ...]:
        """The factors' points that make up these points of a product."""
        layouts = [factor._point for factor in self._factors()]
        flat, leading = self._point.many("p", p)
        rows = np.split(flat, np.cumsum([layout.double_count for layout in layouts[:-1]]), axis=-1)
        return tuple(
            row.copy().view(layout.dtype).reshape(leading + layout.shape)
            for row, layout in zip(rows, layouts, strict=True)
        )

    def _operate(self, operation: str, output: Layout, **operands: tuple[Layout, ArrayLike]) -> Any:
        arrays = {name: layout.many(name, value) for name, (layout, value) in operands.items()}
        shapes = {name: leading for name, (_, leading) in arrays.items()}
        try:
            shape = np.broadcast_shapes(*shapes.values()) if any(shapes.values()) else ()
        except ValueError:
            raise ValueError(f"the axes before the points do not broadcast: {shapes}") from None
        items = []
        for name, (flat, leading) in arrays.items():
            size = operands[name][0].double_count
            if leading != shape and math.prod(leading) != 1:
                flat = np.broadcast_to(flat.reshape(*leading, size), (*shape, size)).copy()
            items.append((flat, size))
        out = output.empty(shape)
        with Naming(item=item_names("at ", shape)):
            self._handle.operate(operation, items, math.prod(shape), doubles(out))
        return out if out.ndim else out[()]

    def validate(self, p: ArrayLike) -> None:
        """Raises a ValueError that says why, unless `p` holds points within the usable range."""
        self._operate("validate", NUMBER, p=(self._point, p))

    def exp(self, p: ArrayLike, v: ArrayLike) -> Array:
        """The end of the geodesic that leaves `p` with velocity `v`."""
        return self._operate("exp", self._point, p=(self._point, p), v=(self._tangent, v))

    def log(self, p: ArrayLike, q: ArrayLike) -> Array:
        """The velocity at `p` of the geodesic that reaches `q` at time 1."""
        return self._operate("log", self._tangent, p=(self._point, p), q=(self._point, q))

    def distance(self, p: ArrayLike, q: ArrayLike) -> Numbers:
        """The length of the geodesic from `p` to `q`."""
        return self._operate("distance", NUMBER, p=(self._point, p), q=(self._point, q))

    def inner(self, p: ArrayLike, u: ArrayLike, v: ArrayLike) -> Numbers:
        """The inner product of two tangent vectors at `p`."""
        point, tangent = self._layouts
        return self._operate("inner", NUMBER, p=(point, p), u=(tangent, u), v=(tangent, v))

    def transport(self, p: ArrayLike, q: ArrayLike, v: ArrayLike) -> Array:
        """The parallel transport of `v` along the geodesic from `p` to `q`."""
        point, tangent = self._layouts
        return self._operate("transport", tangent, p=(point, p), q=(point, q), v=(tangent, v))

    def geodesic(self, p: ArrayLike, q: ArrayLike, t: ArrayLike) -> Array:
        """The point at time `t` on the geodesic with `p` at 0 and `q` at 1."""
        point = self._point
        return self._operate("geodesic", point, p=(point, p), q=(point, q), t=(NUMBER, t))

    def project(self, p: ArrayLike, v: ArrayLike) -> Array:
        """The projection of any array `v` onto the tangent space at `p`, on a built-in manifold."""
        point, tangent = self._layouts
        return self._operate("project", tangent, p=(point, p), v=(tangent, v))

    def riemannian_gradient(self, p: ArrayLike, partials: ArrayLike) -> Array:
        """The gradient of a function with these partial derivatives by the entries of `p`."""
        point, tangent = self._layouts
        return self._operate(
            "riemannian_gradient", tangent, p=(point, p), partials=(point, partials)
        )

    def riemannian_hessian(
        self, p: ArrayLike, partials: ArrayLike, product: ArrayLike, v: ArrayLike
    ) -> Array:
        """Its Hessian times `v`, from the `product` of its second partial derivatives with `v`."""
        point, tangent = self._layouts
        operands = {"p": (point, p), "partials": (point, partials), "product": (point, product)}
        return self._operate("riemannian_hessian", tangent, **operands, v=(tangent, v))


ManifoldLike = Manifold | str | None


def required(manifold: object) -> Manifold:
    if not isinstance(manifold, Manifold):
        raise TypeError(f"expected a broximal.Manifold, but got {manifold!r}")
    return manifold


_NAMED: dict[str, Callable[[int, bool], Manifold]] = {
    "euclidean": lambda n, is_complex: Manifold.euclidean(n, complex if is_complex else float),
    "positive": lambda n, _: Manifold.positive(n),
    "hyperboloid": lambda n, _: Manifold.hyperboloid(n - 1),
    "poincare": lambda n, _: Manifold.poincare(n),
    "spd": lambda n, _: Manifold.spd(n),
    "hpd": lambda n, _: Manifold.hpd(n),
}


@functools.lru_cache(maxsize=16)
def _named(name: str, n: int, is_complex: bool) -> Manifold:
    return _NAMED[name](n, is_complex)


_VECTOR_ADVICE = (
    ". If each number is a point, pass manifold=broximal.Manifold.euclidean(()). If the last axis "
    'holds one point, name its manifold: "euclidean", "positive", "hyperboloid" or "poincare"'
)


def tensor_advice(shape: Shape) -> str:
    """Six numbers taken as a vector would silently lose a tensor's geometry."""
    if shape[-1:] != (6,):
        return ""
    return (
        ". If the six numbers are a diffusion tensor, make the shape (..., 3, 3): in DIPY's order "
        "that is X[..., [[0, 1, 3], [1, 2, 4], [3, 4, 5]]]. For plain vectors of six numbers, pass "
        "manifold=broximal.Manifold.euclidean(6)"
    )


def points_of(manifold: ManifoldLike, name: str, value: ArrayLike) -> Array:
    """Points as an array of numbers. Those of a product may be tuples of their parts."""
    return numbers(
        name, manifold._point.joined(name, value) if isinstance(manifold, Manifold) else value
    )


def resolved(manifold: ManifoldLike, name: str, array: Array, *others: Array) -> Manifold:
    """The manifold that the caller means for points in `array`, which errors call `name`."""
    if manifold is not None and not isinstance(manifold, str):
        return required(manifold)
    shape = array.shape
    is_complex = array.dtype.kind == "c" or any(other.dtype.kind == "c" for other in others)
    if manifold is None:
        if len(shape) < 2 or shape[-1] != shape[-2]:
            raise ValueError(
                f"{name} has the shape {shape}, which is ambiguous: its last two axes are not "
                "square, so it holds no matrices" + (tensor_advice(shape) or _VECTOR_ADVICE)
            )
        manifold = "hpd" if is_complex else "spd"
    if manifold not in _NAMED:
        raise ValueError(f"manifold is {manifold!r}, but must be a Manifold or one of {[*_NAMED]}")
    if not shape or shape[-1] == 0:
        raise ValueError(f"{name} has the shape {shape}, so its points have no entries")
    return _named(manifold, shape[-1], is_complex)


def items(space: Manifold, name: str, value: ArrayLike) -> tuple[Array, Shape]:
    """The doubles of points that lie along at least one axis, and the shape of those axes."""
    flat, leading = space._point.many(name, value)
    if not leading:
        raise ValueError(
            f"{name} has the shape {space.shape}, which is ambiguous: that is one point of "
            f"{space!r}, and points must lie along an axis before their own. If its rows or its "
            "entries are the points, say so with manifold="
        )
    return flat, leading


def items_on_one_axis(space: Manifold, name: str, value: ArrayLike) -> tuple[Array, Shape]:
    """`items`, for a call that takes no batch."""
    flat, leading = items(space, name, value)
    if len(leading) > 1:
        raise ValueError(
            f"{name} has points along {len(leading)} axes, which is ambiguous: use one"
        )
    return flat, leading
