"""A method for scipy.optimize.minimize."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array, real
from ._minimize import minimize
from ._objective import Function
from ._results import Iterate
from ._scipy_terms import sides_of, terms_of
from ._terms import Term

_OUR_NAMES = {
    "tol": "tolerance",
    "gtol": "tolerance",
    "maxiter": "max_iterations",
    "maxfun": "max_evaluations",
}

# As SciPy's own methods number them.
_STATUS = {
    "converged": 0,
    "target_reached": 0,
    "iteration_limit": 1,
    "evaluation_limit": 1,
    "time_limit": 1,
    "precision_limit": 2,
    "diverged": 2,
    "infeasible": 2,
    "cancelled": 99,
}


def _product_with(hess: Function, args: tuple[Any, ...]) -> Function:
    """Forms the matrix once at each point."""
    key, matrix = b"", None

    def product(x: Array, v: Array) -> Any:
        nonlocal key, matrix
        if key != x.tobytes():
            key, matrix = x.tobytes(), hess(x, *args)
        return np.ravel((matrix if hasattr(matrix, "dot") else np.atleast_2d(matrix)).dot(v))  # type: ignore

    return product


def _observer(callback: Function) -> Callable[[Iterate], bool]:
    from scipy.optimize import OptimizeResult

    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False

    def observe(at: Iterate) -> bool:
        try:
            if at.iterations > 0 and wants_result:
                callback(
                    intermediate_result=OptimizeResult(x=at.x, fun=at.value, nit=at.iterations)
                )
            elif at.iterations > 0:
                callback(at.x)
        except StopIteration:
            return True
        return False

    return observe


def scipy_method(
    fun: Function,
    x0: Array,
    args: tuple[Any, ...] = (),
    jac: Function | None = None,
    hess: Function | None = None,
    hessp: Function | None = None,
    bounds: object = None,
    constraints: object = (),
    callback: Function | None = None,
    disp: bool = False,
    **options: Any,
) -> Any:
    """For `scipy.optimize.minimize(fun, x0, jac=..., method=broximal.scipy_method)`.

    The function must be convex, and needs `jac`. `tol` and the option `gtol` bound the gradient's
    Euclidean norm. The options `maxiter`, `maxfun` and `disp` work, as do the keywords of
    `broximal.minimize`, such as `nonsmooth`. Other options are errors.

    Bounds and convex constraints become terms, and each constraint needs its `jac`. The returned
    point lies within the bounds, but on the way `fun` is evaluated a little outside them.
    """
    from scipy.optimize import OptimizeResult

    if not callable(jac):
        raise ValueError("jac must be a function or True: broximal takes no finite differences")
    lower, upper = sides_of(bounds, np.size(x0))
    terms = terms_of(constraints, x0 := np.clip(x0, lower, upper))
    if not (np.all(lower == -np.inf) and np.all(upper == np.inf)):
        terms.append(Term.bounds(lower, upper))
    if terms:
        options["terms"] = [*terms, *options.get("terms", ())]
    if hess is not None and not callable(hess):
        raise ValueError(f"hess is {hess!r}, but must be a function, or be left out")
    if hess is not None:
        options["hessian"] = _product_with(hess, args)
    elif hessp is not None:
        options["hessian"] = lambda x, v: np.atleast_1d(hessp(x, v, *args))
    for theirs, ours in _OUR_NAMES.items():
        if (given := options.pop(theirs, None)) is not None:
            options[ours] = given if ours == "tolerance" else int(min(given, 2**63))

    def gradient(x: Array) -> Array:
        return np.atleast_1d(jac(x, *args))

    options.update(gradient=gradient, callback=None if callback is None else _observer(callback))
    found = minimize(lambda x: fun(x, *args), x0, manifold="euclidean", **options)
    if disp:
        print(found.message)
    status = _STATUS[found.stop]
    x = np.clip(found.x, lower, upper)
    is_clipped = not np.array_equal(x, found.x)
    return OptimizeResult(
        x=x,
        fun=real("the result of fun", fun(x.copy(), *args)) if is_clipped else found.value,
        jac=gradient(x.copy()),
        maxcv=found.violation,
        success=status == 0,
        status=status,
        message=found.message,
        nit=found.iterations,
        nfev=found.value_evaluations + is_clipped,
        njev=found.gradient_evaluations + 1,
        nhev=found.hessian_products,
    )
