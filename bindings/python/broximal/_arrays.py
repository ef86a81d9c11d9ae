"""Arguments as users hold them, made into what the native module reads."""

import contextlib
import math
import operator
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]
# One number, or an array of them if the arguments have axes before their own.
Numbers = np.float64 | Array

REAL = np.dtype(np.float64)
COMPLEX = np.dtype(np.complex128)


def _is_masked(value: object, masked_type: Any) -> bool:
    if isinstance(value, masked_type):
        return bool(np.ma.is_masked(value))
    return isinstance(value, list | tuple) and any(_is_masked(item, masked_type) for item in value)


def refuse_masked(name: str, value: object) -> None:
    """NumPy would drop a mask silently. None exists unless its module has been imported."""
    if "numpy.ma" in sys.modules and _is_masked(value, np.ma.MaskedArray):
        raise ValueError(
            f"{name} has masked values: leave those items out, or pass its .data and give them the "
            "weight 0"
        )


def numbers(name: str, value: ArrayLike) -> Array:
    """The value as an array of numbers, which is the value itself if it is one."""
    if type(value) is np.ndarray and value.dtype.kind in "fc":
        return value
    refuse_masked(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            # Data frames with mixed columns give these.
            array = np.array(array.tolist())
    except ValueError as error:
        raise ValueError(f"{name} is not an array of one shape: {error}") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(
            f"{name} must hold numbers, none of them missing, but this "
            f"{type(value).__name__} has the data type {array.dtype}"
        )
    return array


def doubles(array: Array) -> Array:
    """A view of a contiguous array in which a complex number is two doubles."""
    return array.reshape(-1).view(REAL) if array.dtype.kind == "c" else array


def converted(name: str, value: ArrayLike, dtype: np.dtype[Any] = REAL) -> Array:
    """Contiguous and aligned numbers of this type, copied only if they are not that already."""
    array = numbers(name, value)
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    if array.dtype.kind == "c" and dtype.kind != "c":
        raise TypeError(f"{name} is complex, but must be real")
    return np.array(array, dtype, order="C")


def broadcast(name: str, value: ArrayLike | None, shape: Shape) -> Array | None:
    """Optional real numbers, repeated along any leading axes of the shape that they lack."""
    if value is None:
        return None
    array = numbers(name, value)
    if array.shape != shape[len(shape) - array.ndim :]:
        raise ValueError(f"{name} has the shape {array.shape}, but needs {shape}")
    return converted(name, array if array.shape == shape else np.broadcast_to(array, shape))


def indices(name: str, value: ArrayLike) -> Array:
    """Whole numbers from 0, as the native module's indices."""
    array = numbers(name, value)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, but has the data type {array.dtype}")
    if array.size and array.min() < 0:
        place = np.argwhere(array < 0)[0].tolist()
        raise ValueError(f"{name}{place} is negative, but nodes count from 0")
    return np.array(array, np.uintp, order="C")


def whole(name: str, value: int) -> int:
    """A count that the native module can take."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, but is {value!r}") from None
    if not 0 <= count <= sys.maxsize:
        raise ValueError(f"{name} is {count}, which is {'negative' if count < 0 else 'too large'}")
    return count


def real(name: str, value: Any) -> float:
    """One real number."""
    if isinstance(value, float):
        return value
    array = converted(name, value)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but has the shape {array.shape}")
    return float(array.item())


def _is_number(value: Any) -> bool:
    return not isinstance(value, tuple | list) and np.ndim(value) == 0


class Layout(NamedTuple):
    """The shape and type of one point or tangent vector."""

    shape: Shape
    dtype: np.dtype[Any]
    # Those of a product's factors.
    parts: tuple["Layout", ...] = ()

    @property
    def double_count(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize // REAL.itemsize

    def joined(self, name: str, value: Any) -> Any:
        """The value, with each tuple of a product's parts in it made into one flat item."""
        if not (len(self.parts) > 1 and isinstance(value, tuple | list) and value):
            return value
        if isinstance(value, tuple) and len(value) == len(self.parts):
            with contextlib.suppress(ValueError):
                return self._of_parts(name, value)
        is_nested = isinstance(value[0], tuple | list)
        return [self.joined(name, item) for item in value] if is_nested else value

    def _of_parts(self, name: str, value: Any) -> Array:
        if len(value) != len(self.parts):
            raise ValueError(
                f"{name} has {len(value)} parts, but the product has {len(self.parts)}"
            )
        parts = enumerate(zip(self.parts, value, strict=True))
        return np.concatenate(
            [part.one(f"{name}[{k}]", own) for k, (part, own) in parts], axis=None
        )

    def many(self, name: str, value: ArrayLike) -> tuple[Array, Shape]:
        """The doubles of any number of items, and the shape of the axes before an item's own."""
        array = converted(name, self.joined(name, value), self.dtype)
        leading = array.ndim - len(self.shape)
        if leading < 0 or array.shape[leading:] != self.shape:
            raise ValueError(f"{name} has the shape {array.shape}, which must end in {self.shape}")
        return doubles(array), array.shape[:leading]

    def one(self, name: str, value: ArrayLike) -> Array:
        """The doubles of a single item. A product's may be a tuple or a list of its parts."""
        is_listed = self.parts and isinstance(value, tuple | list)
        if is_listed and not all(map(_is_number, value)):  # type: ignore[arg-type]
            return self._of_parts(name, value)
        array = converted(name, value, self.dtype)
        if array.shape != self.shape:
            raise ValueError(f"{name} has the shape {array.shape}, but needs {self.shape}")
        return doubles(array)

    def empty(self, leading: Shape = ()) -> Array:
        return np.empty(leading + self.shape, self.dtype)

    def shaped(self, flat: Array) -> Array:
        """One item, as a view of its doubles."""
        return flat.reshape(-1).view(self.dtype).reshape(self.shape)


NUMBER = Layout((), REAL)
