"""What `accelerate` puts in the place of pyRiemann's functions, under their names and parameters.

Each raises a ValueError for a call that it does not cover, and the original then takes that call.
So pyRiemann's own errors, and its results for matrices that we refuse, stay as they were.
"""

from typing import Any

import numpy as np

from ._arrays import COMPLEX, REAL, Array
from ._centres import mean, median
from ._distances import distance, from_tangent, pairwise_distances, to_tangent
from ._symmetric import packed, power, unpacked

# pyRiemann's default. A caller who asks for fewer iterations wants its iterate, not the answer.
_ITERATIONS = 50


def _covered(is_covered: object) -> None:
    if not is_covered:
        raise ValueError("this call is left to pyRiemann")


def _type_of(*arrays: Any) -> np.dtype[Any]:
    """The type of a result. Only plain floating-point arrays of matrices are covered."""
    _covered(all(type(a) is np.ndarray and a.dtype.char in "fdFD" and a.size for a in arrays))
    _covered(all(a.ndim >= 2 and a.shape[-2:] == (arrays[0].shape[-1],) * 2 for a in arrays))
    return np.result_type(*arrays)


def _centre(find: Any, X: Any, weights: Any, init: Any, tol: float, maxiter: int) -> Array:
    _type_of(X) if init is None else _covered(_type_of(X, init) and init.ndim == 2)
    _covered(maxiter >= _ITERATIONS and tol > 0 and X.ndim > 2)
    _covered(weights is None or np.shape(weights) == X.shape[-3:-2])
    return find(X, weights, tolerance=tol)


def mean_riemann(
    X: Any,
    tol: float = 1e-8,
    maxiter: int = _ITERATIONS,
    init: Any = None,
    sample_weight: Any = None,
) -> Array:
    return _centre(mean, X, sample_weight, init, tol, maxiter)


def median_riemann(
    X: Any,
    tol: float = 1e-5,
    maxiter: int = _ITERATIONS,
    init: Any = None,
    weights: Any = None,
    step_size: float = 1,
) -> Array:
    # Two matrices have many medians, of which pyRiemann's start picks one.
    _covered(_type_of(X) and X.ndim == 3 and len(X) > 2 and 0 < step_size <= 2)
    return _centre(median, X, weights, init, tol, maxiter)


def _lengths(found: Any, dtype: np.dtype[Any], squared: bool) -> Any:
    return (found * found if squared else found).astype(dtype.char.lower(), copy=False)


def distance_riemann(A: Any, B: Any, squared: bool = False) -> Any:
    dtype = _type_of(A, B)
    return _lengths(distance(A, B), dtype, squared)


def _pairwise_distance_riemann(X: Any, Y: Any = None, squared: bool = False) -> Array:
    _type_of(X, X if Y is None else Y)
    return _lengths(pairwise_distances(X, Y), X.dtype, squared)


def log_map_riemann(X: Any, Cref: Any, C12: bool = False) -> Array:
    dtype = _type_of(X, Cref)
    logarithms = unpacked(to_tangent(X, Cref), len(Cref))
    if C12:
        root = power(Cref, 0.5)
        logarithms = root @ logarithms @ root
    return logarithms.astype(dtype, copy=False)


def exp_map_riemann(X: Any, Cref: Any, Cm12: bool = False) -> Array:
    dtype = _type_of(X, Cref)
    base = Cref.astype(COMPLEX if dtype.kind == "c" else REAL, copy=False)
    if Cm12:
        # This refuses a reference that has no root.
        distance(base, base)
        whitener = power(base, -0.5)
        X = whitener @ X @ whitener
    return from_tangent(packed(X.astype(base.dtype, copy=False)), base).astype(dtype, copy=False)


def tangent_space(X: Any, Cref: Any, metric: Any = "riemann") -> Array:
    dtype = _type_of(X, Cref)
    _covered(metric == "riemann" and dtype.kind == "f")
    return to_tangent(X, Cref).astype(dtype, copy=False)


def kernel_riemann(X: Any, Y: Any = None, Cref: Any = None, reg: float = 1e-10) -> Array:
    dtype = _type_of(*(array for array in (X, Y, Cref) if array is not None))
    _covered(dtype.kind == "f" and X.ndim == 3 and (Y is None or Y.ndim == 3))
    if Cref is None:
        Cref, dtype = mean_riemann(X), REAL
    features = to_tangent(X, Cref)
    products = features @ (features.copy() if Y is None else to_tangent(Y, Cref)).T
    if Y is None:
        products.flat[:: len(X) + 1] += reg
    return products.astype(dtype, copy=False)


def _riemannian_gradient(Y: Any, P: Any, Q: Any, Dsq: Any, metric: Any) -> Array:
    """That of t-SNE's loss: at each matrix, a weighted sum of the logarithms of all."""
    _covered(metric == "riemann" and _type_of(Y) == REAL)
    weights = -4 * (P - Q) / (1 + Dsq)
    sums = np.stack([row @ to_tangent(Y, base) for row, base in zip(weights, Y, strict=True)])
    roots = power(Y, 0.5)
    return roots @ unpacked(sums, Y.shape[-1]) @ roots
