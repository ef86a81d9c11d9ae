"""Robust estimates of scatter."""

from typing import Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, doubles, real, whole
from ._naming import Naming
from ._progress import Progress, ProgressLike
from ._results import Result
from ._scatter_options import Kind, described_samples
from ._solving import Hooks

Target = Literal["identity", "scale", "diagonal"]
_Location = Literal["origin", "median", "affine_median", "joint"]
_Normalisation = Literal["determinant", "trace", "gaussian"]


class _Keywords(TypedDict, total=False):
    shrinkage: float | Literal["auto"]
    target: Target | None
    nu: float
    q: float
    weights: ArrayLike | None
    location: _Location
    normalisation: _Normalisation | None
    skip_zeros: bool
    tolerance: float | None
    threads: int
    progress: ProgressLike


@overload
def scatter(
    samples: ArrayLike,
    kind: Kind = "tyler",
    *,
    full_output: Literal[False] = False,
    **keywords: Unpack[_Keywords],
) -> Array: ...
@overload
def scatter(
    samples: ArrayLike,
    kind: Kind = "tyler",
    *,
    full_output: Literal[True],
    **keywords: Unpack[_Keywords],
) -> Result: ...
@overload
def scatter(
    samples: ArrayLike, kind: Kind = "tyler", *, full_output: bool, **keywords: Unpack[_Keywords]
) -> Array | Result: ...
def scatter(
    samples: ArrayLike,
    kind: Kind = "tyler",
    *,
    shrinkage: float | Literal["auto"] = 0,
    target: Target | None = None,
    nu: float = 5,
    q: float = 0.9,
    weights: ArrayLike | None = None,
    location: _Location = "origin",
    normalisation: _Normalisation | None = None,
    skip_zeros: bool = False,
    tolerance: float | None = None,
    threads: int = 1,
    progress: ProgressLike = False,
    full_output: bool = False,
) -> Array | Result:
    """The matrix that solves P = (1 - shrinkage) Σ w u(xᴴP⁻¹x) x xᴴ + shrinkage · T.

    samples: real or complex rows, of shape (N, n).
    kind: Tyler's estimate gives the shape alone. Student's has `nu` degrees of freedom. Huber's
        gives the full weight to the share `q` of Gaussian samples, and estimates their covariance.
    shrinkage: from 0 to 1, or "auto". With enough of it, N may be less than n.
    target: T is the "identity", that at the samples' own "scale", or the "diagonal" of their robust
        variances. The default is the identity, with a warning if that swamps the samples, but
        "scale" for Student's and Huber's kinds under an automatic shrinkage.
    weights: one for each sample. They are scaled to sum to 1. A sample of weight 0 is not read.
    location: the samples are taken as centred, or are centred at their geometric "median", which
        depends on units, or at the "affine_median" in the estimate's own metric, which does not.
        Student's location can be found "joint"ly with the scatter.
    normalisation: gives Tyler's estimate determinant 1, trace n, or the scale of the covariance of
        "gaussian" samples. The default is determinant 1 without shrinkage, and with it the scale
        that solves the equation.
    skip_zeros: give no weight to samples that are zero. Otherwise Tyler's estimate refuses them.
    tolerance: a bound on the defect of the whitened equation. Default 1e-6.
    full_output: return a `Result`, which also holds the location and the shrinkage.

    A run that does not converge gives a `ConvergenceWarning` and the best matrix found.
    """
    space, samples, how = described_samples(
        samples, kind, shrinkage, nu, q, weights, skip_zeros, target, location, normalisation
    )
    rows = doubles(samples)
    settings = (
        None if tolerance is None else real("tolerance", tolerance),
        whole("threads", threads),
    )
    matrix, centre = space._point.empty(), np.empty(samples.shape[1], space.dtype)
    naming = Naming()
    with naming, Progress(progress) as monitor:
        hooks = Hooks({"tolerance": tolerance}, None, monitor, keeps_history=full_output)
        outputs = doubles(matrix), doubles(centre)
        found, used = _native.estimate_scatter(space._handle, rows, how, settings, hooks, outputs)
    # The library writes by columns.
    result = hooks.result(matrix.conj(), found, naming, location=centre, shrinkage=used)
    result._warn_unless_wanted()
    return result if full_output else result.x
