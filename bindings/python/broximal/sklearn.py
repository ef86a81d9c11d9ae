"""Estimators for scikit-learn 1.6 and later."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from ._arrays import REAL, Array, Layout, converted, numbers, refuse_masked
from ._centres import mean, median
from ._distances import from_tangent, pairwise_distances, to_tangent
from ._manifold import ManifoldLike, items_on_one_axis, resolved
from ._scatter import scatter

__all__ = ["NearestCentre", "RobustCovariance", "TangentSpace"]


def _weights(sample_weight: ArrayLike | None, count: int) -> Array | None:
    if sample_weight is None:
        return None
    weights = Layout((count,), REAL).one("sample_weight", sample_weight)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise ValueError("sample_weight must be finite, not negative, and not all weights zero")
    return weights


class _OnManifold(BaseEstimator):
    """Its samples are points, and it summarises them by their mean or median."""

    def __init__(
        self,
        centre: Literal["mean", "median"] = "mean",
        *,
        manifold: ManifoldLike = None,
        threads: int = 1,
    ) -> None:
        self.centre, self.manifold, self.threads = centre, manifold, threads

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        holds_matrices = self.manifold in (None, "spd", "hpd")
        tags.input_tags.two_d_array = not holds_matrices
        tags.input_tags.three_d_array = holds_matrices
        return tags

    def _points(self, X: ArrayLike, reset: bool) -> Array:
        if not reset:
            check_is_fitted(self)
        if self.manifold in ("euclidean", "positive", "hyperboloid", "poincare"):
            refuse_masked("X", X)
            return validate_data(self, X, reset=reset)
        space = resolved(self.manifold, "X", X := numbers("X", X))
        points = converted("X", X, space.dtype)
        items_on_one_axis(space, "X", points)
        return points

    def _centre_of(self, X: Array, weights: Array | None) -> Array:
        if self.centre not in ("mean", "median"):
            raise ValueError(f"centre is {self.centre!r}, but must be 'mean' or 'median'")
        find = mean if self.centre == "mean" else median
        return find(X, weights, manifold=self.manifold, threads=self.threads)


class TangentSpace(TransformerMixin, _OnManifold):
    """Maps points to their coordinates at the centre of the training set, `reference_`.

    Real matrices of shape (N, n, n) get pyRiemann's features, in its order and scaling. Complex
    ones get n² real features. `centre` is "mean" or "median"; see `broximal.mean` for the rest.
    """

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        points = self._points(X, reset=True)
        self.reference_ = self._centre_of(points, _weights(sample_weight, len(points)))
        return self

    def transform(self, X: ArrayLike) -> Array:
        points = self._points(X, reset=False)
        return to_tangent(points, self.reference_, manifold=self.manifold, threads=self.threads)

    def inverse_transform(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return from_tangent(X, self.reference_, manifold=self.manifold, threads=self.threads)

    def get_feature_names_out(self, input_features: object = None) -> Array:
        check_is_fitted(self)
        count = resolved(self.manifold, "reference_", self.reference_).coordinate_len
        return np.array([f"tangentspace{k}" for k in range(count)], object)


class NearestCentre(ClassifierMixin, TransformerMixin, _OnManifold):
    """Labels a point by the nearest of the classes' `centres_`, as pyRiemann's MDM does.

    `centre` is "mean" or "median"; see `broximal.mean` for the rest.
    """

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        points = self._points(X, reset=True)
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
                pairwise_distances(points, points[:0], manifold=self.manifold)
                raise
        self.centres_ = np.stack(centres)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """The distance to each class's centre."""
        points = self._points(X, reset=False)
        return pairwise_distances(
            points, self.centres_, manifold=self.manifold, threads=self.threads
        )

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

    Samples are centred at their geometric median, unless `assume_centered`. Huber's kind estimates
    the covariance of Gaussian samples. Tyler's has no scale: its `covariance_` is only a shape.
    """

    def __init__(
        self,
        kind: Literal["tyler", "student", "huber"] = "huber",
        *,
        shrinkage: float | Literal["auto"] = 0,
        nu: float = 5,
        q: float = 0.9,
        assume_centered: bool = False,
        store_precision: bool = True,
        threads: int = 1,
    ) -> None:
        super().__init__(store_precision=store_precision, assume_centered=assume_centered)
        self.kind, self.shrinkage, self.nu, self.q, self.threads = kind, shrinkage, nu, q, threads

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        refuse_masked("X", X)
        samples = validate_data(self, X, ensure_min_samples=2)
        how: dict[str, Any] = {"shrinkage": self.shrinkage, "nu": self.nu, "q": self.q}
        how["location"] = "origin" if self.assume_centered else "median"
        found = scatter(samples, self.kind, **how, threads=self.threads, full_output=True)
        self.location_, self.shrinkage_ = found.location, found.shrinkage
        self._set_covariance(found.x)
        return self
