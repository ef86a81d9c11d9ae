"""Hermitian matrices, and their coordinates in the order and scale of `to_tangent`."""

import functools

import numpy as np

from ._arrays import Array


@functools.lru_cache(maxsize=16)
def _places(n: int, is_complex: bool) -> tuple[Array, Array]:
    """For each double of a matrix, the index of its coordinate, and the factor on that."""
    rows, columns = np.triu_indices(n)
    widths = 1 + is_complex * (rows != columns)
    index = np.zeros((n, n), np.intp)
    index[rows, columns] = index[columns, rows] = np.cumsum(widths) - widths
    signs = np.sign(np.arange(n) - np.arange(n)[:, None])
    factor = np.where(signs, np.sqrt(0.5), 1.0)
    if not is_complex:
        return index, factor
    return np.stack([index, index + abs(signs)], -1), np.stack([factor, factor * signs], -1)


def unpacked(coordinates: Array, n: int) -> Array:
    """The matrices of order n. They are complex if each has n² coordinates, for n above 1."""
    is_complex = n > 1 and coordinates.shape[-1] == n * n
    index, factor = _places(n, is_complex)
    entries = coordinates.take(index, axis=-1)
    entries *= factor
    return entries.view(np.complex128)[..., 0] if is_complex else entries


@functools.lru_cache(maxsize=16)
def _sources(n: int, is_complex: bool) -> tuple[Array, Array]:
    """For each coordinate, its double in the lower triangle, and the factor on that."""
    index, factor = (array.ravel()[::-1] for array in _places(n, is_complex))
    (used,) = factor.nonzero()
    last = used[np.unique(index[used], return_index=True)[1]]
    return len(index) - 1 - last, 1 / factor[last]


def packed(matrices: Array) -> Array:
    """The coordinates of matrices of doubles, whose lower triangles are read, as LAPACK does."""
    source, factor = _sources(matrices.shape[-1], matrices.dtype.kind == "c")
    flat = np.ascontiguousarray(matrices).reshape(*matrices.shape[:-2], -1).view(np.float64)
    return flat.take(source, axis=-1) * factor


def power(matrices: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * values[..., None, :] ** exponent @ np.swapaxes(vectors, -1, -2).conj()
