"""The library's sentences, in Python's terms."""

import re
from types import TracebackType

import numpy as np

from ._arrays import Shape
from ._native import Refusal

_PHRASES = {
    "the flag BROX_OBJECTIVE_NONSMOOTH": "nonsmooth=True",
    "set the flag BROX_OBJECTIVE_EUCLIDEAN_GRADIENT": "pass euclidean=True",
    "Clear the flag BROX_OBJECTIVE_EUCLIDEAN_GRADIENT": "Pass euclidean=False",
    "brox_manifold_riemannian_hessian converts": "euclidean=True takes",
    "brox_check_": "broximal.check_",
    "set invalid_is_missing": "pass invalid_is_missing=True",
    "set skip_zeros": "pass skip_zeros=True",
    "the observer": "the callback",
    "quantile must": "q must",
}


def reworded(message: str) -> str:
    for phrase, ours in _PHRASES.items():
        message = message.replace(phrase, ours)
    return message


def item_name(name: str, index: int, shape: Shape) -> str:
    """Such as X[1, 2], for the item with this flat index."""
    return f"{name}{[int(k) for k in np.unravel_index(index, shape)]}" if shape else name


class Naming:
    """Turns a refusal into a ValueError that names the caller's own arguments.

    Each keyword is the library's name for an array, with our name and the shape of its items.
    """

    def __init__(self, **arrays: tuple[str, Shape]) -> None:
        self.arrays = arrays

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, Refusal):
            raise ValueError(self.sentence(str(error))) from None

    def sentence(self, message: str) -> str:
        pattern = r"(?:groups\[(\d+)\]: (?=points\[|weights\[))?\b(\w+)\[(\d+)\]"
        return reworded(re.sub(pattern, self._renamed, message))

    def _renamed(self, match: re.Match[str]) -> str:
        group, array, index = match.groups()
        if array not in self.arrays:
            return match[0]
        name, shape = self.arrays[array]
        return item_name(name, int(index) + (int(group) * shape[-1] if group else 0), shape)
