"""Puts our functions in the place of pyRiemann's, in its modules and its tables of metrics."""

import functools
import importlib
import inspect
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from . import _substitutes
from ._results import warn

_Function = Callable[..., Any]

# Three matrices that do not commute.
_X = np.array([[[2.0, 1], [1, 3]], [[1, -0.5], [-0.5, 4]], [[5, 1], [1, 0.5]]])
_TABLE = np.arange(9.0).reshape(3, 3)

# Each function's module, in pyriemann.geometry or before that in .utils, and a call to compare.
_REQUIRED: dict[str, tuple[str, list[Any]]] = {
    "mean_riemann": ("mean", [_X]),
    "median_riemann": ("median", [_X]),
    "distance_riemann": ("distance", [_X[0], _X[1]]),
    "log_map_riemann": ("tangentspace", [_X, _X[0]]),
    "exp_map_riemann": ("tangentspace", [_X, _X[0]]),
    "tangent_space": ("tangentspace", [_X, _X[0]]),
    "kernel_riemann": ("kernel", [_X]),
}

# Private ones, which not every version has.
_OPTIONAL: dict[str, tuple[str, list[Any]]] = {
    "_pairwise_distance_riemann": ("distance", [_X]),
    "_riemannian_gradient": ("positive_definite", [_X, _TABLE, _TABLE.T, _TABLE, "riemann"]),
}

_lock = threading.Lock()
# Pairs of pyRiemann's function and its replacement, while the replacements are in place.
_pairs: list[tuple[_Function, _Function]] = []


def _theirs(module: str, name: str) -> _Function | None:
    for package in ("geometry", "optimization", "utils"):
        try:
            found = getattr(importlib.import_module(f"pyriemann.{package}.{module}"), name, None)
        except ModuleNotFoundError:
            continue
        return found
    return None


def _replacement(theirs: _Function, ours: _Function) -> _Function:
    @functools.wraps(theirs)
    def replacement(*arguments: Any, **keywords: Any) -> Any:
        # A caller may still hold this after the acceleration has been undone.
        if _pairs:
            try:
                return ours(*arguments, **keywords)
            except (ValueError, TypeError):
                pass
        return theirs(*arguments, **keywords)

    return replacement


def _fault(theirs: _Function | None, ours: _Function, arguments: list[Any]) -> str | None:
    if not callable(theirs):
        return "is missing"
    names = list(inspect.signature(ours).parameters)
    if list(inspect.signature(theirs).parameters)[: len(names)] != names:
        return "has other parameters"
    try:
        with warnings.catch_warnings(action="ignore"):
            expected = np.asarray(theirs(*arguments))
        found = ours(*arguments)
        agrees = found.shape == expected.shape and np.allclose(found, expected, 1e-3, 1e-3)
    except Exception as error:
        return f"fails with {error!r}"
    return None if agrees else "gives other results"


def _namespaces() -> Iterator[dict[str, Any]]:
    """The globals of pyRiemann's modules, and the tables among them."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "pyriemann" and module is not None:
            yield vars(module)
            for key, value in list(vars(module).items()):
                if type(value) is dict and not key.startswith("__"):
                    yield value


def _exchange(pairs: list[tuple[_Function, _Function]]) -> None:
    new = {id(old): new for old, new in pairs}
    for namespace in _namespaces():
        namespace.update({k: new[id(old)] for k, old in namespace.items() if id(old) in new})


def _put_in_place() -> None:
    version, pairs = importlib.import_module("pyriemann").__version__, []
    for name, (module, arguments) in (_REQUIRED | _OPTIONAL).items():
        theirs, ours = _theirs(module, name), getattr(_substitutes, name)
        if theirs is None and name in _OPTIONAL:
            continue
        if (fault := _fault(theirs, ours, arguments)) or theirs is None:
            words = f"pyRiemann {version} is not as expected, so nothing was accelerated"
            return warn(f"{words}: its {name} {fault}", UserWarning)
        pairs.append((theirs, _replacement(theirs, ours)))
    _exchange(pairs)
    _pairs.extend(pairs)


class Acceleration:
    """What `accelerate` returns. As a context manager, it calls `undo` when the block ends."""

    def __init__(self) -> None:
        with _lock:
            was_active = bool(_pairs)
            if not was_active:
                _put_in_place()
        self._is_outermost = not was_active

    @property
    def active(self) -> bool:
        """Whether pyRiemann runs on this library now."""
        return bool(_pairs)

    def undo(self) -> None:
        """Leaves pyRiemann as it was before the call of `accelerate`."""
        with _lock:
            if self._is_outermost:
                _exchange([(new, old) for old, new in _pairs])
                _pairs.clear()
            self._is_outermost = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.undo()
