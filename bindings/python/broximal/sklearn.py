"""Estimators for scikit-learn 1.6 and later."""

from typing import Any, Literal, Self

import joblib
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import pinvh
from sklearn.base import (
    BaseEstimator,
    ClassifierMixin,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from ._arrays import REAL, Array, Layout, converted, numbers, refuse_masked
from ._centres import mean, median
from ._distances import from_tangent, pairwise_distances, to_tangent
from ._manifold import ManifoldLike, items_on_one_axis, resolved
from ._objective import Objective
from ._scatter import Target, scatter
from ._scatter_options import Kind

__all__ = ["NearestCentre", "RobustCovariance", "TangentSpace"]


def _weights(sample_weight: ArrayLike | None, count: int) -> Array | None:
    if sample_weight is None:
        return None
    weights = Layout((count,), REAL).one("sample_weight", sample_weight)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise ValueError("sample_weight must be finite, not negative, and not all weights zero")
    return weights


def _thread_count(threads: int | None) -> int:
    """As for `n_jobs`, None is one, -1 is all the processors, and -2 is all but one."""
    if threads is None:
        return 1
    return max(1, joblib.cpu_count() + 1 + threads) if threads < 0 else threads


class _OnManifold(ClassNamePrefixFeaturesOutMixin, BaseEstimator):
    """Its samples are points, and it summarises them by their mean or median."""

    def __init__(
        self,
        centre: Literal["mean", "median"] = "mean",
        *,
        manifold: ManifoldLike = None,
        threads: int | None = 1,
    ) -> None:
        self.centre, self.manifold, self.threads = centre, manifold, threads

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        holds_matrices = self.manifold in (None, "spd", "hpd")
        tags.input_tags.two_d_array = not holds_matrices
        tags.input_tags.three_d_array = holds_matrices
        return tags

    @property
    def _keywords(self) -> dict[str, Any]:
        return {"manifold": self.manifold, "threads": _thread_count(self.threads)}

    def _points(self, X: ArrayLike, fitted: Array | None = None, has_gaps: bool = False) -> Array:
        """Training points, which may have NaN where they have no weight, or points that must have
        the shape of a `fitted` one."""
        if self.manifold in ("euclidean", "positive", "hyperboloid", "poincare"):
            refuse_masked("X", X)
            return validate_data(self, X, reset=fitted is None, ensure_all_finite=not has_gaps)
        space = resolved(self.manifold, "X", X := numbers("X", X))
        points = converted("X", X, space.dtype)
        if fitted is not None and points.shape[1:] != fitted.shape == (len(fitted),) * 2:
            raise ValueError(
                f"X has the shape {points.shape}, with matrices of order {points.shape[-1]}, but "
                f"{type(self).__name__} was fitted on order {len(fitted)}"
            )
        items_on_one_axis(space, "X", points)
        return points

    def _centre_of(self, X: Array, weights: Array | None) -> Array:
        if self.centre not in ("mean", "median"):
            raise ValueError(f"centre is {self.centre!r}, but must be 'mean' or 'median'")
        find = mean if self.centre == "mean" else median
        return find(X, weights, **self._keywords)


class TangentSpace(TransformerMixin, _OnManifold):
    """Maps points to their coordinates at the centre of the training set, `reference_`.

    Real matrices of shape (N, n, n) get pyRiemann's features, in its order and scaling. Complex
    ones get n² real features. `centre` is "mean" or "median". With `tsupdate`, `transform` uses the
    centre of the points that it is given, which adapts it to a new session. `threads` counts as
    `n_jobs` does. See `broximal.mean` for the rest.
    """

    reference_: Array

    def __init__(
        self,
        centre: Literal["mean", "median"] = "mean",
        *,
        manifold: ManifoldLike = None,
        threads: int | None = 1,
        tsupdate: bool = False,
    ) -> None:
        super().__init__(centre, manifold=manifold, threads=threads)
        self.tsupdate = tsupdate

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        points = self._points(X, has_gaps=sample_weight is not None)
        self.reference_ = self._centre_of(points, _weights(sample_weight, len(points)))
        return self

    def transform(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        points = self._points(X, self.reference_)
        base = self._centre_of(points, None) if self.tsupdate else self.reference_
        return to_tangent(points, base, **self._keywords)

    def fit_transform(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Array:
        """The coordinates at `reference_`, whatever `tsupdate` is."""
        base = self.fit(X, y, sample_weight).reference_
        return to_tangent(self._points(X, base), base, **self._keywords)

    def inverse_transform(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        Layout((self._n_features_out,), REAL).many("X", X)
        return from_tangent(X, self.reference_, **self._keywords)

    @property
    def _n_features_out(self) -> int:
        return resolved(self.manifold, "reference_", self.reference_).coordinate_len


class NearestCentre(ClassifierMixin, TransformerMixin, _OnManifold):
    """Labels a point by the nearest of the classes' `centres_`, as pyRiemann's MDM does.

    `centre` is "mean" or "median". `threads` counts as `n_jobs` does. See `broximal.mean` for the
    rest.
    """

    classes_: Array
    centres_: Array

    @property
    def _n_features_out(self) -> int:
        return len(self.classes_)

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        points = self._points(X, has_gaps=sample_weight is not None)
        if y is None:
            raise ValueError("NearestCentre requires y to be passed, but the target y is None")
        labels = column_or_1d(y, warn=True)
        check_classification_targets(labels)
        if len(labels) != len(points):
            raise ValueError(f"y has {len(labels)} labels, but X has {len(points)} samples")
        weights = _weights(sample_weight, len(points))
        # A class whose samples have no weight is not there.
        self.classes_ = np.unique(labels if weights is None else labels[weights > 0])
        centres = []
        for members in (labels == label for label in self.classes_):
            try:
                own = None if weights is None else weights[members]
                centres.append(self._centre_of(points[members], own))
            except ValueError:
                # This names a bad sample by its index in X, not in its class.
                Objective.mean(points, weights, manifold=self.manifold)
                raise
        self.centres_ = np.stack(centres)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """The distance to each class's centre."""
        check_is_fitted(self)
        points = self._points(X, self.centres_[0])
        return pairwise_distances(points, self.centres_, **self._keywords)

    def predict(self, X: ArrayLike) -> Array:
        nearest = np.asarray(self.transform(X)).argmin(axis=1)
        return self.classes_[nearest]

    def predict_proba(self, X: ArrayLike) -> Array:
        """The softmax of the negated squared distances."""
        squares = np.asarray(self.transform(X)) ** 2
        odds = np.exp(squares.min(axis=1, keepdims=True) - squares)
        return odds / odds.sum(axis=1, keepdims=True)


class RobustCovariance(EmpiricalCovariance):
    """`broximal.scatter` as an estimator of `covariance_`, `location_` and `shrinkage_`.

    Samples are centred at their affine median, unless `assume_centered`. Huber's and Tyler's kinds
    estimate the covariance of Gaussian samples. Without shrinkage, or with the "diagonal" `target`,
    the units of the columns do not matter. `threads` counts as `n_jobs` does.
    """

    location_: Array
    covariance_: Array
    precision_: Array | None
    shrinkage_: float

    def __init__(
        self,
        kind: Kind = "huber",
        *,
        shrinkage: float | Literal["auto"] = 0,
        target: Target = "scale",
        nu: float = 5,
        q: float = 0.9,
        assume_centered: bool = False,
        store_precision: bool = True,
        threads: int | None = 1,
    ) -> None:
        super().__init__(store_precision=store_precision, assume_centered=assume_centered)
        self.kind, self.shrinkage, self.nu, self.q, self.threads = kind, shrinkage, nu, q, threads
        self.target = target

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        refuse_masked("X", X)
        samples = validate_data(self, X, ensure_min_samples=2)
        found = scatter(
            samples,
            self.kind,
            shrinkage=self.shrinkage,
            target=self.target,
            nu=self.nu,
            q=self.q,
            location="origin" if self.assume_centered else "affine_median",
            normalisation="gaussian" if self.kind == "tyler" else None,
            threads=_thread_count(self.threads),
            full_output=True,
        )
        self.location_, self.shrinkage_ = np.asarray(found.location), found.shrinkage or 0.0
        self.covariance_, self.precision_ = found.x, None
        if self.store_precision:
            self.precision_ = self.get_precision()
        return self

    def get_precision(self) -> Array:
        """The inverse of `covariance_`."""
        if self.precision_ is not None:
            return self.precision_
        # A pseudo-inverse of the covariance itself would drop the columns in small units.
        roots = np.sqrt(np.diag(self.covariance_))
        return pinvh(self.covariance_ / roots / roots[:, None]) / roots / roots[:, None]

    def mahalanobis(self, X: ArrayLike) -> Array:
        """The squared distance of each sample from `location_`, in the metric of `covariance_`."""
        refuse_masked("X", X)
        return super().mahalanobis(X)
