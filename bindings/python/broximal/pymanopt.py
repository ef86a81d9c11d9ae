"""An optimizer for Pymanopt's problems."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymanopt import Problem, manifolds
from pymanopt.optimizers.optimizer import Optimizer, OptimizerResult

from ._arrays import Array
from ._manifold import Manifold
from ._minimize import iteration_limit, run
from ._results import Iterate

__all__ = ["BallProximal"]

_FLAT = (
    manifolds.Euclidean,
    manifolds.ComplexEuclidean,
    manifolds.Symmetric,
    manifolds.SkewSymmetric,
)
_BUILT_IN: dict[type, Callable[[int], Manifold]] = {
    manifolds.SymmetricPositiveDefinite: Manifold.spd,
    manifolds.HermitianPositiveDefinite: Manifold.hpd,
    manifolds.PoincareBall: Manifold.poincare,
}


class _Translation(NamedTuple):
    """Our manifold, and the maps of points and tangents to it and back."""

    manifold: Manifold
    to_ours: Callable[[Any], Array] = np.asarray
    to_theirs: Callable[[Array], Any] = np.asarray


def _translate(theirs: Any, point: Any) -> _Translation:
    kind = type(theirs)
    if kind is manifolds.Product:
        parts = [_translate(*pair) for pair in zip(theirs.manifolds, point, strict=True)]
        product = Manifold.product(*(part.manifold for part in parts))
        # Their tangents are a kind of list that can do arithmetic.
        sequence = type(theirs.zero_vector(point))
        return _Translation(
            product, lambda x: product.join(*x), lambda x: sequence(product.split(x))
        )
    zero = np.asarray(theirs.zero_vector(point))
    if kind in _FLAT:
        return _Translation(Manifold.euclidean(zero.shape, zero.dtype))
    if kind is manifolds.Positive:
        return _Translation(Manifold.positive(zero.shape))
    if kind in _BUILT_IN:
        one = _BUILT_IN[kind](zero.shape[-1])
        return _Translation(one if zero.shape == one.shape else Manifold.power(one, len(zero)))
    is_theirs = kind.__module__.startswith("pymanopt.")
    if is_theirs and kind is not manifolds.SpecialHermitianPositiveDefinite:
        raise ValueError(f"problem.manifold is not a Hadamard manifold: {theirs}")
    maps = theirs.exp, theirs.log, theirs.inner_product
    dtype = np.result_type(point, zero)
    return _Translation(
        Manifold.custom(np.shape(point), *maps, tangent_shape=zero.shape, dtype=dtype)
    )


class BallProximal(Optimizer):
    """The ball-proximal point method, for geodesically convex problems on Hadamard manifolds.

    It takes the Euclidean, positive, positive definite and Poincaré manifolds, their products, and
    your own subclasses with `exp` and `log`. A Hessian or preconditioner is used if one was given.

    The arguments are those of Pymanopt's optimizers, but by default it is silent, has no limits,
    and judges the gradient against the problem's own scale. An iteration is one step.
    `options` go to `broximal.minimize`.
    """

    def __init__(
        self,
        max_time: float = math.inf,
        max_iterations: float | None = None,
        min_gradient_norm: float | None = None,
        min_step_size: float | None = None,
        max_cost_evaluations: float | None = None,
        verbosity: int = 0,
        log_verbosity: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(
            max_time=max_time,
            max_iterations=max_iterations,
            min_gradient_norm=min_gradient_norm,
            min_step_size=min_step_size or 0,
            max_cost_evaluations=max_cost_evaluations,
            verbosity=verbosity,
            log_verbosity=log_verbosity,
        )
        self._options = options

    def run(self, problem: Problem, *, initial_point: Any = None) -> OptimizerResult:
        """Minimises from `initial_point`, or from a random one. It warns unless it converges."""
        start_time = time.time()
        start = problem.manifold.random_point() if initial_point is None else initial_point
        manifold, to_ours, to_theirs = _translate(problem.manifold, start)

        def translated(function: Callable[..., Any]) -> Callable[..., Array]:
            return lambda *arrays: to_ours(function(*map(to_theirs, arrays)))

        options = dict(self._options)
        callback, moves = options.pop("callback", None), [to_ours(start)] * 2

        def step_size() -> float:
            return float(manifold.distance(*moves))

        def is_step_short() -> bool:
            return self._min_step_size > 0 and 0 < step_size() < self._min_step_size

        def observe(at: Iterate) -> bool:
            if not np.array_equal(at.x, moves[1]):
                moves[:] = moves[1], at.x
            if self._verbosity >= 2:
                print(f"{at.inner_iterations:6} {at.value:+.16e} {at.residual:.8e}")
            self._add_log_entry(
                iteration=at.inner_iterations,
                point=to_theirs(at.x),
                cost=at.value,
                gradient_norm=at.residual,
            )
            return bool(callback and callback(at)) or is_step_short()

        keywords: dict[str, Any] = {
            "gradient": translated(problem.riemannian_gradient),
            "tolerance": self._min_gradient_norm,
            "max_seconds": self._max_time,
            "max_inner_iterations": iteration_limit(self._max_iterations),
            "max_evaluations": iteration_limit(self._max_cost_evaluations),
            "callback": observe,
        }
        # The public properties would make up a Hessian, and an identity to precondition with.
        if problem._euclidean_hessian or problem._riemannian_hessian:
            keywords["hessian"] = translated(problem.riemannian_hessian)
        if getattr(problem.preconditioner, "__module__", None) != Problem.__module__:
            keywords["precondition"] = translated(problem.preconditioner)
        self._initialize_log(optimizer_parameters=self._options)
        found = run(
            lambda x: problem.cost(to_theirs(x)),
            moves[0],
            manifold,
            keywords | options,
            by_steps=True,
        )
        is_short = found.stop == "cancelled" and is_step_short()
        message = "Stopped: a step was shorter than min_step_size." if is_short else found.message
        if self._verbosity >= 1:
            print(message)
        return self._return_result(
            start_time=start_time,
            point=to_theirs(found.x),
            cost=found.value,
            iterations=found.inner_iterations,
            stopping_criterion=message,
            cost_evaluations=found.value_evaluations,
            step_size=step_size(),
            gradient_norm=found.residual,
        )
