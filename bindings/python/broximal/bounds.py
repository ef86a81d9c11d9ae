"""The paper's guarantees for exact ball steps of a constant `radius`.

`distance` bounds the distance from the start to a minimiser, and `excess` bounds f(start) - min f.
"""

from . import _native
from ._arrays import whole
from ._naming import Naming

__all__ = ["steps", "subgradient", "value"]


def steps(distance: float, radius: float) -> int:
    """The steps after which the method has reached a minimiser: ⌈distance² / radius²⌉."""
    with Naming():
        return _native.bound_steps(distance, radius)


def value(excess: float, distance: float, radius: float, steps: int) -> float:
    """A bound on f - min f after this many steps."""
    with Naming():
        return _native.bound_value(excess, distance, radius, whole("steps", steps))


def subgradient(excess: float, radius: float, steps: int) -> float:
    """A bound on the norm of the subgradient that step number `steps` yields."""
    with Naming():
        return _native.bound_subgradient(excess, radius, whole("steps", steps))
