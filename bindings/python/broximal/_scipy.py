"""A method for scipy.optimize.minimize."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Array, real
from ._minimize import iteration_limit, run
from ._objective import Function
from ._results import Iterate, warn
from ._scipy_terms import in_scipys_names, multipliers_of, parts_of, sides_of
from ._solving import Options
from ._terms import Term

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_OUR_NAMES = {
    "tol": "tolerance",
    "gtol": "tolerance",
    "maxiter": "max_inner_iterations",
    "maxfun": "max_evaluations",
}
_OUR_OPTIONS = {
    *_OUR_NAMES,
    *Options.__annotations__,
    "nonsmooth",
    "precondition",
    "constraint",
    "terms",
    "threads",
    "euclidean",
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
    "not_finite": 3,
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
            if at.inner_iterations > 0 and wants_result:
                callback(
                    intermediate_result=OptimizeResult(
                        x=at.x, fun=at.value, nit=at.inner_iterations
                    )
                )
            elif at.inner_iterations > 0:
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
) -> "OptimizeResult":
    """For `scipy.optimize.minimize(fun, x0, jac=..., method=broximal.scipy_method)`.

    The function must be convex, and needs `jac`. `tol` and the option `gtol` bound the gradient's
    Euclidean norm. The options `maxiter`, `maxfun` and `disp` work, as do the keywords of
    `broximal.minimize`, such as `nonsmooth`. Others give a warning. An iteration is one step.

    Bounds and convex constraints become terms, and each constraint needs its `jac`. Nothing is
    evaluated outside the bounds. The result's `multipliers` are laid out as SLSQP's are.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    if unknown := sorted(options.keys() - _OUR_OPTIONS):
        warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning)
        options = {name: value for name, value in options.items() if name not in unknown}
    if not callable(jac):
        raise ValueError("jac must be a function or True: broximal takes no finite differences")
    lower, upper = sides_of(bounds, np.size(x0))
    parts = parts_of(constraints, x0 := np.clip(x0, lower, upper))
    terms = [part.term for part in parts]
    if has_bounds := not (np.all(lower == -np.inf) and np.all(upper == np.inf)):
        terms.append(Term.bounds(lower, upper))
    if terms:
        options["terms"] = [*terms, *options.get("terms", ())]
    if hess is not None and not callable(hess):
        raise ValueError(f"hess is {hess!r}, but must be a function, or be left out")
    if hess is not None:
        options["hessian"] = _product_with(hess, args)
    elif hessp is not None:
        options["hessian"] = lambda x, v: np.ravel(hessp(x, v, *args))
    for theirs, ours in _OUR_NAMES.items():
        if (given := options.pop(theirs, None)) is not None:
            options[ours] = given if ours == "tolerance" else iteration_limit(given)

    def gradient(x: Array) -> Array:
        return np.ravel(jac(x, *args))

    options.update(gradient=gradient, callback=None if callback is None else _observer(callback))
    try:
        found = run(lambda x: fun(x, *args), x0, "euclidean", options, by_steps=True)
    except ValueError as error:
        # Global searches such as basinhopping try such starts, and expect to hear that they failed.
        value = real("the result of fun", fun(x0.copy(), *args))
        if np.isfinite(value) and np.isfinite(gradient(x0.copy())).all():
            raise
        failure = {"success": False, "status": _STATUS["not_finite"], "message": str(error)}
        return OptimizeResult(x=x0, fun=value, nit=0, nfev=2, njev=0, nhev=0, **failure)
    message = in_scipys_names(found.message, parts, has_bounds)
    if disp:
        print(message)
    status = _STATUS[found.stop]
    return OptimizeResult(
        x=found.x,
        fun=found.value,
        jac=gradient(found.x.copy()),
        multipliers=multipliers_of(parts, found.multipliers),
        maxcv=found.violation,
        success=status == 0,
        status=status,
        message=message,
        nit=found.inner_iterations,
        nfev=found.value_evaluations,
        njev=found.gradient_evaluations + 1,
        nhev=found.hessian_products,
    )
