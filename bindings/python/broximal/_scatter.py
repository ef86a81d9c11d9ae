"""Robust estimates of scatter."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, broadcast, converted, doubles, numbers, real, whole
from ._manifold import resolved
from ._naming import Naming
from ._progress import Progress, ProgressLike
from ._solving import Hooks


class _Estimator(NamedTuple):
    kind: str
    nu: float
    q: float
    shrinkage: float | None
    location: str
    normalisation: str | None
    skip_zeros: bool
    weights: Array | None


def scatter(
    samples: ArrayLike,
    kind: Literal["tyler", "student", "huber"] = "tyler",
    *,
    shrinkage: float | Literal["auto"] = 0,
    nu: float = 5,
    q: float = 0.9,
    weights: ArrayLike | None = None,
    location: Literal["origin", "median", "joint"] = "origin",
    normalisation: Literal["determinant", "trace"] | None = None,
    skip_zeros: bool = False,
    tolerance: float | None = None,
    threads: int = 1,
    progress: ProgressLike = False,
    full_output: bool = False,
) -> Any:
    """The matrix that solves P = (1 - shrinkage) Σ w u(xᴴP⁻¹x) x xᴴ + shrinkage · I.

    samples: real or complex rows, of shape (N, n).
    kind: Tyler's estimate gives the shape alone. Student's has `nu` degrees of freedom. Huber's
        gives the full weight to the share `q` of Gaussian samples, and estimates their covariance.
    shrinkage: from 0 to 1, or "auto". With enough of it, N may be less than n.
    weights: one for each sample. They are scaled to sum to 1.
    location: the samples are taken as centred, or are centred at their geometric "median", or
        Student's location is found "joint"ly with the scatter.
    normalisation: gives Tyler's estimate determinant 1, or trace n. The default is determinant 1
        without shrinkage, and with it the scale that solves the equation.
    skip_zeros: give no weight to samples that are zero. Otherwise Tyler's estimate refuses them.
    tolerance: a bound on the defect of the whitened equation. Default 1e-6.
    full_output: return a `Result`, which also holds the location and the shrinkage.

    A run that does not converge gives a `ConvergenceWarning` and the best matrix found.
    """
    samples = numbers("samples", samples)
    if samples.ndim != 2:
        raise ValueError(f"samples has the shape {samples.shape}, but needs a row for each sample")
    space = resolved("hpd" if samples.dtype.kind == "c" else "spd", "samples", samples)
    how = _Estimator(
        str(kind),
        real("nu", nu),
        real("q", q),
        None
        if isinstance(shrinkage, str) and shrinkage == "auto"
        else real("shrinkage", shrinkage),
        str(location),
        None if normalisation is None else str(normalisation),
        bool(skip_zeros),
        broadcast("weights", weights, samples.shape[:1]),
    )
    rows = doubles(converted("samples", samples, space.dtype))
    settings = (
        None if tolerance is None else real("tolerance", tolerance),
        whole("threads", threads),
    )
    matrix, centre = space._point.empty(), np.empty(samples.shape[1], space.dtype)
    with Naming(), Progress(progress) as monitor:
        hooks = Hooks({"tolerance": tolerance}, None, monitor, keeps_history=full_output)
        outputs = doubles(matrix), doubles(centre)
        found, used = _native.estimate_scatter(space._handle, rows, how, settings, hooks, outputs)
    # The library writes by columns.
    result = hooks.result(matrix.conj(), found, location=centre, shrinkage=used)
    result._warn_unless_wanted()
    return result if full_output else result.x
