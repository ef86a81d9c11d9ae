"""Distances and tangent coordinates of many points."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import REAL, Array, Layout, Numbers, Shape, converted, doubles, whole
from ._manifold import Manifold, ManifoldLike, items_on_one_axis, points_of, resolved
from ._naming import Naming, item_names
from ._progress import Progress, ProgressLike

_Points = tuple[str, Array, Shape]


def _table(
    space: Manifold, rows: _Points | None, columns: _Points, threads: int, progress: ProgressLike
) -> Array:
    (name, _, shape), (other_name, references, other_shape) = rows or columns, columns
    out, threads = np.empty(shape + other_shape), whole("threads", threads)
    naming = Naming(points=item_names(name, shape), references=item_names(other_name, other_shape))
    with naming, Progress(progress) as monitor:
        points = rows[1] if rows else None
        _native.distances(space._handle, points, references, threads, monitor, out)
    return out


def distance(
    p: ArrayLike, q: ArrayLike, *, manifold: ManifoldLike = None, threads: int = 1
) -> Numbers:
    """The distance from `p` to `q`. Axes before the points' own broadcast against each other.

    `threads` applies when one of the two is a single point.
    """
    p, q = points_of(manifold, "p", p), points_of(manifold, "q", q)
    space = resolved(manifold, "p", p, q)
    p, q = converted("p", p, space.dtype), converted("q", q, space.dtype)
    first, second = ("p", *space._point.many("p", p)), ("q", *space._point.many("q", q))
    if first[2] and second[2]:
        return space.distance(p, q)
    many, one = (second, first) if second[2] else (first, second)
    return _table(space, many, one, threads, None)[()]


def pairwise_distances(
    X: ArrayLike,
    Y: ArrayLike | None = None,
    *,
    manifold: ManifoldLike = None,
    threads: int = 1,
    progress: ProgressLike = False,
) -> Array:
    """The table of distances from each point of `X` to each of `Y`, or of `X` itself.

    progress: True draws a bar. A function is told the share that is done.
    """
    arrays = {"X": points_of(manifold, "X", X)} | (
        {} if Y is None else {"Y": points_of(manifold, "Y", Y)}
    )
    space = resolved(manifold, "X", *arrays.values())
    sets = [(name, *items_on_one_axis(space, name, array)) for name, array in arrays.items()]
    return _table(space, None if Y is None else sets[0], sets[-1], threads, progress)


def _by_columns(space: Manifold, array: Array) -> Array:
    """The library reads matrices by columns, which conjugates Hermitian ones. Only the signs of
    their tangent coordinates show it."""
    return array.conj() if space._kind == "hpd" else array


def _coordinates(space: Manifold) -> Layout:
    return Layout((space.coordinate_len,), REAL)


def to_tangent(
    X: ArrayLike,
    base: ArrayLike,
    *,
    manifold: ManifoldLike = None,
    threads: int = 1,
    progress: ProgressLike = False,
) -> Array:
    """The orthonormal coordinates of each point's logarithm at `base`, along the last axis.

    For matrices they are the upper triangle of log(P^(-1/2) X P^(-1/2)) by rows, with the entries
    off the diagonal times √2, as in pyRiemann. A complex entry gives its real and imaginary parts.
    """
    X, base = points_of(manifold, "X", X), points_of(manifold, "base", base)
    space = resolved(manifold, "X", X, base)
    points, shape = space._point.many("X", _by_columns(space, X))
    given = space._point.one("base", _by_columns(space, base)), points
    out = _coordinates(space).empty(shape)
    with Naming(points=item_names("X", shape)), Progress(progress) as monitor:
        _native.map_tangent(space._handle, given, False, whole("threads", threads), monitor, out)
    return out


def from_tangent(
    coordinates: ArrayLike,
    base: ArrayLike,
    *,
    manifold: ManifoldLike = None,
    threads: int = 1,
    progress: ProgressLike = False,
) -> Array:
    """The points that `to_tangent` gives these coordinates."""
    space = resolved(manifold, "base", base := points_of(manifold, "base", base))
    flat, shape = _coordinates(space).many("coordinates", coordinates)
    given = space._point.one("base", _by_columns(space, base)), flat
    out, threads = space._point.empty(shape), whole("threads", threads)
    with Naming(coordinates=item_names("coordinates", shape)), Progress(progress) as monitor:
        _native.map_tangent(space._handle, given, True, threads, monitor, doubles(out))
    return _by_columns(space, out)
