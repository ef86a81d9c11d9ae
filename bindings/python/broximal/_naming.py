"""The library's messages, put together from their parts under Python's names."""

from collections.abc import Callable, Sequence
from types import TracebackType

import numpy as np

from ._arrays import Shape
from ._native import Refusal

# Plain words, or a name of the library's with the index of an item if it means one.
Part = str | tuple[str, int | None]

_NAMES = {
    "BROX_OBJECTIVE_NONSMOOTH": "nonsmooth=True",
    "BROX_OBJECTIVE_EUCLIDEAN_GRADIENT": "euclidean=True",
    "brox_manifold_riemannian_hessian": "euclidean=True",
    "brox_check_gradient": "broximal.check_gradient",
    "brox_check_manifold": "broximal.check_manifold",
    "BROX_TERM_MAX": '"max"',
    "BROX_TERM_ABS": '"abs"',
    "BROX_TERM_HINGE": '"hinge"',
    "BROX_TERM_NORM": '"norm"',
    "BROX_TERM_SEMIDEFINITE": '"semidefinite"',
    "BROX_TERM_LAMBDA_MAX": '"lambda_max"',
    "BROX_TERM_CONE": '"cone"',
    "BROX_TERM_BOUNDS": "Term.bounds",
    "BROX_TERM_BETWEEN": "Term.between",
    "BROX_TERM_CONDITION": "Term.condition",
    "invalid_is_missing": "invalid_is_missing=True",
    "skip_zeros": "skip_zeros=True",
    "observer": "callback",
    "quantile": "q",
}

ItemNames = Callable[[int], str]


def item_names(name: str, shape: Shape, first: int = 0) -> ItemNames:
    """Gives such as X[1, 2] for a flat index, which the library counts from our item `first`."""

    def named(index: int) -> str:
        return f"{name}{[int(k) for k in np.unravel_index(first + index, shape)]}"

    return named if shape else lambda _: name


class Naming:
    """Turns a refusal into a ValueError that names the caller's own arguments.

    Each keyword is the library's name for an array, with our names for its items.
    """

    def __init__(self, **arrays: ItemNames) -> None:
        self.arrays = arrays

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, Refusal):
            raise ValueError(self.sentence(error.args[0])) from None

    def sentence(self, parts: Sequence[Part]) -> str:
        return "".join(part if isinstance(part, str) else self._name(*part) for part in parts)

    def _name(self, name: str, index: int | None) -> str:
        if index is None:
            return _NAMES.get(name, name)
        return self.arrays[name](index) if name in self.arrays else f"{name}[{index}]"


def sentence(parts: Sequence[Part]) -> str:
    return Naming().sentence(parts)
