"""The solver's options, and one run under them."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Layout, doubles, real
from ._callbacks import require_callable
from ._manifold import ManifoldLike
from ._naming import Naming, Part
from ._objective import Objective
from ._progress import Monitor, ProgressLike
from ._results import Iterate, Result
from ._terms import joined, parted

Supplier = Callable[[Iterate], float]


class Settings(TypedDict, total=False):
    tolerance: float | None
    relative_gap: float | None
    method: Literal["broximal", "broximal_paper", "proximal", "gradient"]
    step_accuracy: float
    proximal_parameter: float
    max_inner_iterations: int | None
    max_evaluations: int | None
    max_seconds: float | None
    target_value: float | None
    memory: int
    bundle_size: int


class Options(Settings, total=False):
    radius: (
        float | Literal["auto"] | tuple[Literal["fixed", "adaptive", "polyak"], float] | Supplier
    )
    radius_limits: tuple[float | None, float | None]
    lower_bound: float | Supplier
    max_iterations: int | None
    multipliers: Sequence[ArrayLike] | None
    callback: Callable[[Iterate], object] | None
    progress: ProgressLike


class EstimatorKeywords(Options, total=False):
    manifold: ManifoldLike
    threads: int
    x0: ArrayLike | None


_HISTORY = np.dtype([(field.name, field.type) for field in dataclasses.fields(Iterate)[1:]])

# About the share of its first residual that the default tolerance leaves, and a network's gap.
_DEFAULT_REDUCTION = 1e-6


def settings_of(options: Mapping[str, Any], allowed: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set."""
    for name in options:
        if name not in allowed and name != "threads":
            raise TypeError(f"{name!r} is not an option here. The options are {sorted(allowed)}")
    return {name: value for name, value in options.items() if value is not None}


class Hooks:
    """What the native solver calls. It takes the functions among the settings for its own."""

    def __init__(
        self,
        settings: dict[str, Any],
        point: Layout | None,
        monitor: Monitor | None,
        *,
        keeps_history: bool,
        is_network: bool = False,
        by_steps: bool = False,
    ) -> None:
        self.point, self.monitor, self.is_network = point, monitor, is_network
        self.callback = settings.pop("callback", None)
        if self.callback is not None:
            require_callable("callback", self.callback)
        self.radius = self._supplier(settings, "radius")
        self.lower_bound = self._supplier(settings, "lower_bound")
        self.observer = self._observe if keeps_history or self.callback or monitor else None
        # A network has few and long balls, so its iterates are the Newton steps inside them.
        self.by_steps = by_steps or is_network
        self.sees_inner = self.by_steps or monitor is not None
        self.aim = settings.get("relative_gap" if is_network else "tolerance")
        self.rows: list[tuple[Any, ...]] = []

    def _iterate(
        self, x: Array, figures: list[Any], counts: list[Any], violation: float
    ) -> Iterate:
        numbers = [*figures, *counts, violation]
        return Iterate(self.point.shaped(x) if self.point else x, *numbers)

    def _supplier(self, settings: dict[str, Any], name: str) -> Callable[..., float] | None:
        if not callable(settings.get(name)):
            return None
        supply = settings.pop(name)
        return lambda x, _, *numbers: real(
            f"the result of {name}", supply(self._iterate(x, *numbers))
        )

    def _observe(
        self, x: Array, is_inner: bool, figures: list[Any], counts: list[Any], violation: float
    ) -> bool:
        at, is_recorded = self._iterate(x, figures, counts, violation), is_inner == self.by_steps
        if is_recorded or not self.rows:
            self.rows.append((*figures, *counts, violation))
            if self.callback and self.callback(at):
                return True
        if self.monitor:
            self.monitor(self._share_done(at))
        return False

    def _share_done(self, at: Iterate) -> float:
        """An estimate: the share of the wanted digits that the run has gained."""
        if self.is_network:
            first, left = at.value, at.value - at.lower_bound
            aim = first * (self.aim or _DEFAULT_REDUCTION)
        else:
            first, left = Iterate(at.x, *self.rows[0]).residual, at.residual
            aim = self.aim or first * _DEFAULT_REDUCTION
        if not (0 < aim < first and 0 < left < first):
            return 0.0
        return min(0.99, math.log(first / left) / math.log(first / aim))

    def result(
        self,
        x: Array,
        found: tuple[str, list[Part], list[Any], list[Any], list[bool], float],
        naming: Naming,
        **rest: Any,
    ) -> Result:
        stop, message, figures, counts, flags, rest["violation"] = found
        rest["loosely_converged"], rest["_has_warning"] = flags
        rest["history"] = np.array(self.rows, _HISTORY)
        return Result(x, stop, naming.sentence(message), *figures, *counts, **rest)


def _unpack(settings: dict[str, Any], name: str, *names: str) -> None:
    """Replaces a pair by the two options that the library has for it."""
    pair = settings.pop(name, (None, None))
    if not hasattr(pair, "__len__") or len(pair) != len(names):
        raise TypeError(f"{name} must be a pair, but is {pair!r}")
    settings.update(item for item in zip(names, pair, strict=True) if item[1] is not None)


def solve(
    objective: Objective,
    x0: ArrayLike | None,
    options: Mapping[str, Any],
    monitor: Monitor | None,
    keeps_history: bool,
    by_steps: bool = False,
) -> Result:
    """The caller names a refusal, and warns. The iterates are the balls' ends, or all the steps."""
    settings, point = settings_of(options, Options.__annotations__), objective.manifold._point
    hooks = Hooks(
        settings,
        point,
        monitor,
        keeps_history=keeps_history,
        is_network=objective._is_network,
        by_steps=by_steps,
    )
    if isinstance(settings.get("radius"), str):
        settings["radius_rule"] = settings.pop("radius")
    _unpack(settings, "radius_limits", "min_radius", "max_radius")
    if isinstance(settings.get("radius"), tuple):
        _unpack(settings, "radius", "radius_rule", "radius")
    x = objective.initial_point() if x0 is None else point.shaped(point.one("x0", x0).copy())
    objective = objective._at(x)
    layouts = [placed.values for placed in objective._placed]
    given = settings.pop("multipliers", None)
    flat = (
        np.zeros(sum(each.double_count for each in layouts))
        if given is None
        else joined(given, layouts)
    )
    found = _native.solve(objective._handle, settings, hooks, doubles(x), flat)
    return hooks.result(
        x, found, objective._naming, multipliers=parted(flat, layouts) if layouts else []
    )
