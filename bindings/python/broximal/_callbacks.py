"""A user's functions of arrays, as the native module calls them."""

import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ._arrays import NUMBER, Array, Layout, real

# It takes flat doubles, and returns a number and an array, of which one may go unused.
Flat = Callable[..., tuple[float, Array | None]]


def require_callable(name: str, function: object) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be a function, but is of type {type(function).__name__}")


def flattened(
    name: str, function: Callable[..., Any], inputs: Sequence[Layout], output: Layout
) -> Flat:
    """For a function with one result."""
    require_callable(name, function)
    result = f"the result of {name}"

    def call(*arrays: Array) -> tuple[float, Array | None]:
        answer = function(*map(Layout.shaped, inputs, arrays))
        return (real(result, answer), None) if output is NUMBER else (0, output.one(result, answer))

    return call


def weakly(callbacks: Mapping[str, Flat]) -> dict[str, Flat]:
    """The garbage collector cannot see into the library, so a cycle through it would never be
    freed. The Python object that owns the handle keeps these alive instead."""
    return {name: weakref.proxy(callback) for name, callback in callbacks.items()}
