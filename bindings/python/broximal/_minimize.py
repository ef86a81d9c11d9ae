"""Minimising a user's own function."""

import sys
from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

from numpy.typing import ArrayLike

from . import _native
from ._arrays import doubles, numbers, real
from ._manifold import Manifold, ManifoldLike, resolved
from ._naming import Naming, sentence
from ._objective import Function, Objective
from ._progress import Progress
from ._results import Result, Step
from ._solving import Options, Settings, settings_of, solve
from ._terms import Term


class _Description(TypedDict, total=False):
    gradient: Function | None
    euclidean: bool
    hessian: Function | None
    precondition: Function | None
    constraint: Function | None
    nonsmooth: bool
    terms: Sequence[Term] | None


class _SolveKeywords(_Description, Options, total=False):
    threads: int


class _StepKeywords(_Description, Settings, total=False):
    threads: int


def _objective(
    fun: Function | Objective | None,
    start: tuple[str, ArrayLike | None],
    manifold: ManifoldLike,
    keywords: dict[str, Any],
) -> Objective:
    """Takes the keywords that describe the function."""
    described = {
        name: keywords.pop(name) for name in _Description.__annotations__ & keywords.keys()
    }
    if isinstance(fun, Objective):
        if described.get("terms") and manifold is None:
            return Objective(fun.manifold, fun, **described)
        described.pop("terms", None)
        if described or manifold is not None:
            name = next(iter(described), "manifold")
            raise TypeError(f"{name} cannot be given with an Objective, which has its own")
        return fun
    name, x = start
    if x is None:
        raise TypeError(f"{name} is needed, since only a ready-made objective has its own start")
    space = (
        manifold if isinstance(manifold, Manifold) else resolved(manifold, name, numbers(name, x))
    )
    return Objective(space, fun, **described)


def minimize(
    fun: Function | Objective | None,
    x0: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    **keywords: Unpack[_SolveKeywords],
) -> Result:
    """Minimises a geodesically convex function from `x0`. It warns unless it converges.

    `fun` is an `Objective`, or a function with the keywords that make one: gradient, euclidean,
    hessian, precondition, constraint, nonsmooth and terms. With terms, `fun` may be None. The other
    keywords are the solver's options, which the estimators take too:

    tolerance: an absolute bound on the residual. The default is relative to the problem's scale.
    relative_gap: the share of a network's minimum to which its value is proved. Default 1e-6.
        It is ignored beside a tolerance.
    max_iterations, max_inner_iterations: limits on the balls, and on the steps inside them all.
    max_evaluations, max_seconds, target_value: other limits on the run.
    multipliers: those of an earlier result with the same terms, to start from.
    callback: sees each `Iterate` of the history, and ends the run by returning True.
    progress: True draws a bar. A function is told the estimated share that is done.
    threads: the most that a ready-made objective may use. The result does not depend on it.
    method: "broximal", or the paper's "broximal_paper", "proximal" and "gradient".
    radius: "auto", a number, ("adaptive", a), ("polyak", a), or a function of an `Iterate`.
    radius_limits: the least and the greatest radius, of which either may be None.
    lower_bound: for Polyak's rule, a number or a function of an `Iterate`. Default 0.
    step_accuracy: a ball ends when its gap is at most this times its decrease. Default 0.1.
    proximal_parameter: λ in the proximal method's f + λd²/2. Default 1e-3.
    memory, bundle_size: the steps that the quasi-Newton model keeps, and the cuts of the bundle.
    """
    return run(fun, x0, manifold, dict(keywords))


def run(
    fun: Function | Objective | None,
    x0: ArrayLike | None,
    manifold: ManifoldLike,
    options: dict[str, Any],
    by_steps: bool = False,
) -> Result:
    """`minimize`. For other libraries an iteration is one step, so they watch it `by_steps`."""
    objective = _objective(fun, ("x0", x0), manifold, options)
    with Naming(), Progress(options.pop("progress", None)) as monitor:
        result = solve(objective, x0, options, monitor, True, by_steps)
    result._warn_unless_wanted()
    return result


def iteration_limit(limit: float | None) -> int | None:
    """Other libraries take such limits as 1e4, and infinity."""
    return None if limit is None else int(min(limit, sys.maxsize))


def step(
    fun: Function | Objective,
    centre: ArrayLike,
    radius: float,
    *,
    manifold: ManifoldLike = None,
    **keywords: Unpack[_StepKeywords],
) -> Step:
    """The broximal map: minimises over the ball of `radius` around `centre`, to `step_accuracy`.

    The keywords are those of `minimize` that apply to a single ball.
    """
    options: dict[str, Any] = dict(keywords)
    objective = _objective(fun, ("centre", centre), manifold, options)
    settings, point = settings_of(options, Settings.__annotations__), objective.manifold._point
    x, ball = point.empty(), (point.one("centre", centre), real("radius", radius))
    objective = objective._at(point.shaped(ball[0]))
    with Naming():
        stop, message, figures, counts, *_ = _native.step(
            objective._handle, settings, *ball, doubles(x)
        )
    found = Step(x, stop, sentence(message), *figures, *counts[2:4])
    found._warn_unless_wanted()
    return found
