"""Checks for the usual mistakes in a user's functions."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Array, doubles
from ._manifold import Manifold, required
from ._naming import Naming, Part, sentence
from ._objective import Objective


@dataclass(frozen=True, eq=False)
class Report:
    """What a check found. It is true if the check passed. Figures of another check are NaN.

    message: names the likely mistake.
    slope: of the gradient's Taylor error on log-log axes: at least 2 if right, and 1 if wrong.
    ratio: the claimed derivatives over the measured ones.
    hessian_error: the largest relative error of the Hessian, if there is one.
    inverse_error, symmetry_error, transport_error: the manifold's largest relative errors.
    violation: of the comparison inequality, or of the subgradient inequality.
    witness: the two points at which convexity fails worst, if it fails.
    term: the index of the term that failed, if one did.
    """

    passed: bool
    message: str
    slope: float
    ratio: float
    hessian_error: float
    inverse_error: float
    symmetry_error: float
    transport_error: float
    violation: float
    witness: Array | None = None
    term: int | None = None

    def __bool__(self) -> bool:
        return self.passed


def _report(
    findings: tuple[bool, list[Part], list[Any], int | None], witness: Array | None = None
) -> Report:
    passed, message, figures, term = findings
    rest = [*figures, None if passed else witness, term]
    return Report(passed, ("" if term is None else f"terms[{term}]: ") + sentence(message), *rest)


def _points(objective: Objective, points: ArrayLike) -> tuple[Objective, Array]:
    if not isinstance(objective, Objective):
        raise TypeError(f"objective must be a broximal.Objective, but is {objective!r}")
    point = objective.manifold._point
    flat = point.many("points", points)[0]
    if objective._terms and not flat.size:
        raise ValueError("points is empty, but a check needs at least one")
    if objective._terms:
        objective = objective._at(point.shaped(flat.reshape(-1)[: point.double_count]))
    return objective, flat


def check_gradient(objective: Objective, points: ArrayLike) -> Report:
    """Compares the gradient with differences of values, and any Hessian with those of gradients.

    Every check samples the region between `points`. On a built-in manifold one will do, and the
    region then reaches 2 around it. A custom manifold needs three. A pass is evidence, not proof.
    """
    objective, flat = _points(objective, points)
    with Naming():
        return _report(objective._handle.check_gradient(flat))


def check_convexity(objective: Objective, points: ArrayLike) -> Report:
    """Checks f(y) ≥ f(x) + ⟨g, log_x y⟩ on pairs that are sampled as for `check_gradient`."""
    objective, flat = _points(objective, points)
    witness = objective.manifold._point.empty((2,))
    with Naming():
        return _report(objective._handle.check_convexity(flat, doubles(witness)), witness)


def check_manifold(manifold: Manifold, points: ArrayLike) -> Report:
    """Checks that exp and log are inverse, distance is symmetric, transport is isometric, and
    triangles are no fatter than flat ones. The points are as for `check_gradient`."""
    flat = required(manifold)._point.many("points", points)[0]
    with Naming():
        return _report(manifold._handle.check(flat))
