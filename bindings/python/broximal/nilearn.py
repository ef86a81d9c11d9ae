"""nilearn's `ConnectivityMeasure`, with its tangent kind on this library."""

import copy
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from nilearn import connectome, signal
from nilearn.connectome import ConnectivityMeasure as _Theirs
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array, converted
from ._centres import mean
from ._distances import from_tangent, to_tangent
from ._symmetric import packed, power, unpacked

__all__ = ["ConnectivityMeasure"]


class ConnectivityMeasure(_Theirs):
    """It has nilearn's parameters, attributes and features, and the other kinds are nilearn's own.

    For `kind="tangent"`, `mean_` is found to the accuracy of `broximal.mean`, and `transform` also
    takes a single subject.
    """

    mean_: Array
    whitening_: Array | None

    def _covariances(self, X: Iterable[Array], confounds: Any, fits: bool) -> Array:
        """nilearn checks the subjects and estimates their covariances, on a copy of this."""
        if confounds is not None and not hasattr(confounds, "__iter__"):
            raise TypeError(f"confounds must be an iterable, but is a {type(confounds).__name__}")
        if confounds is not None and not self.vectorize:
            raise ValueError(
                "confounds are given with vectorize=False, but only vectors are cleaned"
            )
        plain = copy.copy(self).set_params(kind="covariance", vectorize=False)
        covariances = (_Theirs.fit_transform if fits else _Theirs.transform)(plain, X)
        if fits:
            centre = mean(covariances)
            for name in (name for name in vars(plain) if name.endswith("_")):
                setattr(self, name, getattr(plain, name))
            self.mean_, self.whitening_ = centre, power(centre, -0.5)
        return covariances

    def _features(self, covariances: Array, confounds: Any) -> Array:
        matrices = unpacked(to_tangent(covariances, self.mean_), len(self.mean_))
        if not self.vectorize:
            return matrices
        vectors = connectome.sym_matrix_to_vec(matrices, discard_diagonal=self.discard_diagonal)
        return vectors if confounds is None else signal.clean(vectors, confounds=confounds)

    def fit(self, X: Iterable[Array], y: object = None) -> Self:
        """Fits to the subjects' time series, each of shape (samples, regions)."""
        if self.kind != "tangent":
            return super().fit(X, y)
        self._covariances(X, None, fits=True)
        return self

    def fit_transform(self, X: Iterable[Array], y: object = None, confounds: Any = None) -> Array:
        """Fits to a group of subjects, and returns their matrices or vectors."""
        if self.kind != "tangent":
            return super().fit_transform(X, y, confounds=confounds)
        covariances = self._covariances(X, confounds, fits=True)
        if len(covariances) < 2:
            raise ValueError(
                "Tangent space parametrization needs a group of subjects: X holds one, which is "
                "its own mean"
            )
        return self._features(covariances, confounds)

    def transform(self, X: Iterable[Array], confounds: Any = None) -> Array:
        """Each subject's matrix or vector."""
        if self.kind != "tangent":
            return super().transform(X, confounds=confounds)
        check_is_fitted(self)
        return self._features(self._covariances(X, confounds, fits=False), confounds)

    def inverse_transform(self, connectivities: ArrayLike, diagonal: Any = None) -> Array:
        """The matrices that `transform` turned into these, which for "tangent" are covariances."""
        lacks_diagonal = self.vectorize and self.discard_diagonal and diagonal is None
        if self.kind != "tangent" or lacks_diagonal:
            return super().inverse_transform(connectivities, diagonal=diagonal)
        check_is_fitted(self)
        matrices = converted("connectivities", connectivities)
        if self.vectorize:
            matrices = connectome.vec_to_sym_matrix(matrices, diagonal=diagonal)
        if matrices.shape[-2:] != self.mean_.shape:
            raise ValueError(
                f"connectivities gives matrices of the shape {matrices.shape[-2:]}, but the fit "
                f"had {len(self.mean_)} regions"
            )
        return from_tangent(packed(np.asarray(matrices)), self.mean_)
