"""Means, medians, robust scatter, denoising and convex minimisation on Hadamard manifolds.

Items lie along the axis before a point's own axes, and samples are rows. Square trailing axes mean
SPD matrices, or Hermitian ones if they are complex; anything else needs `manifold=`.

The plug-ins `broximal.pyriemann`, `.nilearn`, `.sklearn`, `.pymanopt` and `.dask` are imported on
first use.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import bounds
from ._centres import mean, median, minimax
from ._checks import Report, check_convexity, check_gradient, check_manifold
from ._distances import distance, from_tangent, pairwise_distances, to_tangent
from ._manifold import Manifold
from ._minimize import minimize, step
from ._native import VERSION as __version__
from ._networks import denoise, network
from ._objective import Objective
from ._results import ConvergenceWarning, Iterate, Result, Step
from ._scatter import scatter
from ._scipy import scipy_method
from ._terms import Term

if TYPE_CHECKING:
    from . import dask as dask
    from . import nilearn as nilearn
    from . import pymanopt as pymanopt
    from . import pyriemann as pyriemann
    from . import sklearn as sklearn

__all__ = [
    "ConvergenceWarning",
    "Iterate",
    "Manifold",
    "Objective",
    "Report",
    "Result",
    "Step",
    "Term",
    "__version__",
    "bounds",
    "check_convexity",
    "check_gradient",
    "check_manifold",
    "denoise",
    "distance",
    "from_tangent",
    "mean",
    "median",
    "minimax",
    "minimize",
    "network",
    "pairwise_distances",
    "scatter",
    "scipy_method",
    "step",
    "to_tangent",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("dask", "nilearn", "pymanopt", "pyriemann", "sklearn"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
