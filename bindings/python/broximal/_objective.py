"""Functions to minimise: a user's own, and the ready-made ones."""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import NUMBER, Array, Layout, broadcast, converted, doubles, real
from ._callbacks import Flat, flattened, require_callable, weakly
from ._manifold import Manifold, ManifoldLike, items_on_one_axis, points_of, required, resolved
from ._naming import Naming, item_names
from ._scatter_options import Kind, described_samples
from ._terms import Placed, Term, required_terms

Function = Callable[..., Any]


def _paired(name: str, function: Function, point: Layout, gradient: Layout) -> Flat:
    """For a function that returns a value and a gradient."""
    require_callable(name, function)
    value_name, gradient_name = f"the value from {name}", f"the gradient from {name}"

    def call(p: Array) -> tuple[float, Array | None]:
        answer = function(point.shaped(p))
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            hint = ", unless you pass gradient=" if name == "fun" else ""
            raise TypeError(f"{name} must return a pair of a value and a gradient{hint}")
        value = real(value_name, answer[0])
        return value, gradient.one(gradient_name, answer[1]) if math.isfinite(value) else None

    return call


def _joined(value: Flat, gradient: Flat) -> Flat:
    def call(p: Array) -> tuple[float, Array | None]:
        # Each gets an array of its own, which it may keep or change.
        found = value(p.copy())[0]
        return found, gradient(p)[1] if math.isfinite(found) else None

    return call


def _convert_hessian(manifold: Manifold, callbacks: dict[str, Flat]) -> None:
    """Makes a Euclidean Hessian Riemannian. That needs the partial derivatives at its point."""
    value_gradient, second, point = (
        callbacks["value_gradient"],
        callbacks["hessian"],
        manifold._point,
    )
    last: tuple[bytes, Array | None] = (b"", None)

    def remembering(p: Array) -> tuple[float, Array | None]:
        nonlocal last
        key, (value, partials) = p.tobytes(), value_gradient(p)
        last = key, None if partials is None else partials.copy()
        return value, partials

    def hessian(p: Array, v: Array) -> tuple[float, Array | None]:
        key, partials = last
        if key != p.tobytes():
            partials = remembering(p.copy())[1]
        product = second(p.copy(), v.copy())[1]
        if partials is None or product is None or not np.isfinite(product).all():
            return 0, None
        arguments = map(point.shaped, (p, partials, product, v))
        return 0, doubles(np.asarray(manifold.riemannian_hessian(*arguments)))

    callbacks.update(value_gradient=remembering, hessian=hessian)


class Objective:
    """A geodesically convex function on a manifold, for `minimize`, `step` and the checks.

    fun: returns the value at a point, or without `gradient` the pair of value and gradient. A value
        of infinity or NaN means "outside the domain", and the solver tries a shorter step.
    gradient: returns the Riemannian gradient, or any subgradient if `nonsmooth`.
    euclidean: gradients and Hessian products are by the entries of the point instead. For a complex
        entry, that is the derivative by its real part plus i times that by its imaginary part.
    hessian: `hessian(x, v)` is the Hessian at `x` times the tangent `v`.
    precondition: `precondition(x, v)` is about the inverse of the Riemannian Hessian times `v`.
    constraint: returns a convex value and a subgradient. The domain is where that is at most 0.
    nonsmooth: the function may have kinks.
    terms: a list of `Term`s, which add constraints and kinks to a smooth function. With them, `fun`
        may also be None, or a ready-made mean, median, scatter or quadratic `Objective`, and
        `euclidean` covers their gradients too.

    Each call gets arrays of its own, which it may keep.
    """

    manifold: Manifold
    _handle: _native.Objective
    _is_network = False
    # For the items of its data that a result's message may name.
    _naming = Naming()
    # Terms need a point to show their shapes. Until then `_handle` is unset, and `_at` places them.
    _terms: Sequence[Term] = ()
    _placed: Sequence[Placed] = ()
    _smooth: "Objective | None" = None
    # The function that makes it again, and the arguments.
    _recipe: tuple[Function, tuple[Any, ...]]

    def __init__(
        self,
        manifold: Manifold,
        fun: "Function | Objective | None",
        gradient: Function | None = None,
        *,
        euclidean: bool = False,
        hessian: Function | None = None,
        precondition: Function | None = None,
        constraint: Function | None = None,
        nonsmooth: bool = False,
        terms: Sequence[Term] | None = None,
    ) -> None:
        point, tangent = required(manifold)._layouts
        self.manifold, self._terms, self._euclidean = (
            manifold,
            required_terms(terms),
            bool(euclidean),
        )
        rest: dict[str, Any] = {
            "gradient": gradient,
            "hessian": hessian,
            "precondition": precondition,
            "constraint": constraint,
            "nonsmooth": nonsmooth,
        }
        make = functools.partial(Objective, euclidean=euclidean, terms=self._terms, **rest)
        self._recipe = make, (manifold, fun)
        if self._terms:
            if fun is not None and not isinstance(fun, Objective):
                fun = Objective(manifold, fun, euclidean=euclidean, **rest)
            elif name := next(filter(rest.get, rest), None):
                raise TypeError(f"{name} cannot be given unless fun is a function")
            elif fun is not None and fun.manifold != manifold:
                raise ValueError("fun is an Objective on another manifold: pass fun.manifold")
            self._smooth, self.manifold = fun, fun.manifold if fun else manifold
            return
        if not callable(fun):
            raise TypeError(f"fun must be a function, but is of type {type(fun).__name__}")
        derivative = point if euclidean else tangent
        calls: dict[str, Flat] = {}
        if gradient is None:
            calls["value_gradient"] = _paired("fun", fun, point, derivative)
        else:
            calls["value"] = flattened("fun", fun, [point], NUMBER)
            calls["gradient"] = flattened("gradient", gradient, [point], derivative)
            calls["value_gradient"] = _joined(calls["value"], calls["gradient"])
        if constraint is not None:
            calls["constraint"] = _paired("constraint", constraint, point, derivative)
        if precondition is not None:
            calls["precondition"] = flattened(
                "precondition", precondition, [point, tangent], tangent
            )
        if hessian is not None:
            calls["hessian"] = flattened("hessian", hessian, [point, tangent], derivative)
            if euclidean and manifold._kind != "euclidean":
                _convert_hessian(manifold, calls)
        self._callbacks = calls
        with Naming():
            self._handle = _native.Objective.custom(
                manifold._handle, weakly(calls), bool(nonsmooth), bool(euclidean)
            )

    def __reduce__(self) -> tuple[Function, tuple[Any, ...]]:
        return self._recipe

    def _at(self, x: Array) -> "Objective":
        """Itself with a handle, and its terms' values shaped as they are at the point `x`."""
        if not self._terms:
            return self
        for index, term in enumerate(self._terms):
            x = term._confine(f"terms[{index}]", self.manifold, x)
        placed = [
            term._place(f"terms[{index}]", self.manifold, x, self._euclidean)
            for index, term in enumerate(self._terms)
        ]
        smooth = self._smooth._at(x)._handle if self._smooth else None
        described = [term.description for term in placed]
        with (
            naming := Naming(
                lower=item_names("lower", x.shape),
                upper=item_names("upper", x.shape),
                a=lambda k: f"entry {k} of A",
            )
        ):
            handle = _native.Objective.with_terms(self.manifold._handle, smooth, described)
        made = Objective._ready_made(self.manifold, handle)
        made._placed, made._smooth, made._naming = placed, self._smooth, naming
        return made

    @staticmethod
    def _ready_made(manifold: Manifold, handle: _native.Objective) -> "Objective":
        self = object.__new__(Objective)
        self.manifold, self._handle = manifold, handle
        return self

    @staticmethod
    def _centre(
        centre: str, X: ArrayLike, weights: ArrayLike | None, manifold: ManifoldLike
    ) -> "Objective":
        space = resolved(manifold, "X", X := points_of(manifold, "X", X))
        points, shape = items_on_one_axis(space, "X", X)
        with Naming(points=item_names("X", shape)):
            given = broadcast("weights", weights, shape)
            handle = _native.Objective.centre(space._handle, centre, points, given)
        self = Objective._ready_made(space, handle)
        # Copies, like the library's own, since the caller may change the arrays later.
        self._recipe = Objective._centre, (centre, X.copy(), copy.copy(given), space)
        return self

    @staticmethod
    def mean(
        X: ArrayLike, weights: ArrayLike | None = None, *, manifold: ManifoldLike = None
    ) -> "Objective":
        """Σ w d²/2 over the points `X`, with weights that are scaled to sum to 1."""
        return Objective._centre("mean", X, weights, manifold)

    @staticmethod
    def median(
        X: ArrayLike, weights: ArrayLike | None = None, *, manifold: ManifoldLike = None
    ) -> "Objective":
        """Σ w d over the points `X`, with weights that are scaled to sum to 1."""
        return Objective._centre("median", X, weights, manifold)

    @staticmethod
    def minimax(X: ArrayLike, *, manifold: ManifoldLike = None) -> "Objective":
        """The largest distance to one of the points `X`."""
        return Objective._centre("minimax", X, None, manifold)

    @staticmethod
    def scatter(
        samples: ArrayLike,
        kind: Kind = "tyler",
        *,
        shrinkage: float = 0,
        nu: float = 5,
        q: float = 0.9,
        weights: ArrayLike | None = None,
        skip_zeros: bool = False,
    ) -> "Objective":
        """The function that `broximal.scatter` minimises, for centred rows. It can take terms.

        Huber's kind with q=1 is the Gaussian likelihood, trace(P⁻¹S) + log det P. Tyler's adds
        (log det P)²/2n to its likelihood, which picks the determinant 1.
        """
        options: dict[str, Any] = {
            "shrinkage": shrinkage,
            "nu": nu,
            "q": q,
            "skip_zeros": skip_zeros,
        }
        space, rows, how = described_samples(samples, kind, weights=weights, **options)
        with Naming():
            # The library reads a matrix by columns, which conjugates it.
            handle = _native.Objective.scatter(space._handle, doubles(rows.conj()), how)
        self = Objective._ready_made(space, handle)
        make = functools.partial(Objective.scatter, weights=copy.copy(how.weights), **options)
        self._recipe = make, (rows.copy(), kind)
        return self

    @staticmethod
    def quadratic(A: ArrayLike, b: ArrayLike | None = None) -> "Objective":
        """xᵀAx/2 - bᵀx on Euclidean space, for a symmetric positive semidefinite `A`."""
        matrix = converted("A", A)
        if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
            raise ValueError(f"A has the shape {matrix.shape}, but must be square")
        space = Manifold.euclidean(len(matrix))
        with Naming(a=item_names("A", matrix.shape)):
            given = broadcast("b", b, space.shape)
            handle = _native.Objective.quadratic(space._handle, matrix, given)
        self = Objective._ready_made(space, handle)
        self._recipe = Objective.quadratic, (matrix.copy(), copy.copy(given))
        return self

    def evaluate(self, x: ArrayLike) -> tuple[float, Array]:
        """The value at `x`, and a Riemannian subgradient, which is NaN outside the domain.

        Terms that are constraints add nothing to either.
        """
        point, tangent = self.manifold._layouts
        gradient = np.full(tangent.shape, np.nan, tangent.dtype)
        flat = point.one("x", x)
        objective = self._at(point.shaped(flat))
        with Naming():
            return objective._handle.evaluate(flat, doubles(gradient)), gradient

    def initial_point(self) -> Array:
        """A good start for a ready-made objective."""
        if self._terms:
            if self._smooth is None:
                raise TypeError("x0 is needed, since only a ready-made objective has its own start")
            return self._smooth.initial_point()
        x = self.manifold._point.empty()
        with Naming():
            self._handle.initial_point(doubles(x))
        return x
