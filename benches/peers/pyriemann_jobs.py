"""A job for each of pyRiemann's estimators that uses the affine-invariant metric."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyriemann import (
    artifact_detection,
    channelselection,
    classification,
    clustering,
    embedding,
    preprocessing,
    regression,
    spatialfilters,
    stats,
    tangentspace,
    transfer,
)
from workloads import trial_covariances

METRIC = {"metric": "riemann"}


def jobs(channels: int, trials: int) -> dict[str, Callable[[], Any]]:
    """Each fits on one recording, and returns numbers that depend on the fit."""
    (X, unseen), y = trial_covariances(channels, trials)
    y, few = y % 2, slice(max(12, trials // 5))
    domains = np.where(np.arange(trials) < trials // 2, "source", "target")
    tagged = transfer.encode_domains(X, y, domains)[1]
    seeded = {"random_state": 0}

    def fitted(make: Callable[[], Any], method: str, labels: Any = y) -> Callable[[], Any]:
        return lambda: getattr(make().fit(X, labels), method)(unseen)

    def embedded(make: Callable[[], Any]) -> Callable[[], Any]:
        return lambda: np.abs(make().fit_transform(X))

    def moved(make: Callable[[], Any]) -> Callable[[], Any]:
        return lambda: make().fit_transform(centred, tagged)

    centred = transfer.TLCenter("target").fit_transform(X, tagged)
    return {
        "MDM": fitted(classification.MDM, "transform"),
        "FgMDM": fitted(classification.FgMDM, "transform"),
        "TSClassifier": fitted(classification.TSClassifier, "predict_proba"),
        "KNearestNeighbor": fitted(classification.KNearestNeighbor, "predict_proba"),
        "SVC": fitted(lambda: classification.SVC(tol=1e-8), "decision_function"),
        "MeanField": fitted(classification.MeanField, "transform"),
        "SVR": fitted(lambda: regression.SVR(tol=1e-8), "predict"),
        "KNearestNeighborRegressor": fitted(regression.KNearestNeighborRegressor, "predict"),
        "Kmeans": fitted(lambda: clustering.Kmeans(n_init=2, **seeded), "transform"),
        "KmeansPerClassTransform": fitted(
            lambda: clustering.KmeansPerClassTransform(n_init=2, **seeded), "transform"
        ),
        "MeanShift": lambda: clustering.MeanShift().fit(X[few]).modes_,
        "GaussianMixture": lambda: (
            clustering.GaussianMixture(2, maxiter=3, **seeded).fit(X[:, :3, :3] * 1e9).means_
        ),
        "Potato": lambda: artifact_detection.Potato().fit(X).partial_fit(X[few]).transform(unseen),
        "PotatoField": lambda: (
            artifact_detection.PotatoField(2).fit([X, X]).transform([unseen] * 2)
        ),
        "Whitening": fitted(lambda: preprocessing.Whitening(**METRIC), "transform"),
        "CSP": fitted(lambda: spatialfilters.CSP(**METRIC), "transform"),
        "ElectrodeSelection": fitted(
            lambda: channelselection.ElectrodeSelection(channels - 2), "transform"
        ),
        "TangentSpace": fitted(tangentspace.TangentSpace, "transform"),
        "FGDA": fitted(tangentspace.FGDA, "transform"),
        "SpectralEmbedding": embedded(embedding.SpectralEmbedding),
        "LocallyLinearEmbedding": embedded(embedding.LocallyLinearEmbedding),
        "TSNE": embedded(lambda: embedding.TSNE(max_iter=10, **seeded)),
        "TLCenter": moved(lambda: transfer.TLCenter("target")),
        "TLScale": moved(lambda: transfer.TLScale("target", centered_data=True)),
        "TLRotate": lambda: np.linalg.eigvalsh(
            transfer.TLRotate("target", **METRIC).fit_transform(centred[:, :2, :2], tagged)
        ),
        "MDWM": fitted(lambda: transfer.MDWM(0.5, "target"), "transform", tagged),
        "PermutationDistance": lambda: stats.PermutationDistance(5).test(X, y, verbose=False)[1],
    }
