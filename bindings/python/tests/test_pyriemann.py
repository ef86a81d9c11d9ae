"""The pyRiemann plug-in, beside pyRiemann's own functions."""

import inspect

import numpy as np
import pytest
from broximal import pyriemann as ours
from pyriemann.classification import MDM, FgMDM
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.median import median_riemann
from samples import close, covariances


@pytest.mark.parametrize("theirs", [mean_riemann, median_riemann, distance_riemann])
def test_signatures_match(theirs):
    def parameters(function):
        return [
            (p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()
        ]

    assert parameters(getattr(ours, theirs.__name__)) == parameters(theirs)


@pytest.mark.parametrize("is_complex", [False, True])
def test_values_match(is_complex):
    X, weights = covariances(2, 9, is_complex=is_complex), np.arange(1.0, 10)
    how = {"sample_weight": weights, "init": X[0, 0]}
    close(ours.mean_riemann(X, **how), mean_riemann(X, **how))
    close(ours.median_riemann(X[0], weights=weights), median_riemann(X[0], weights=weights), 1e-4)
    close(ours.distance_riemann(*X, squared=True), distance_riemann(*X, squared=True))


@pytest.mark.parametrize("classifier", [MDM, FgMDM])
def test_the_metric_serves_their_classifiers(classifier):
    X, y = covariances(40), np.arange(40) % 3
    fitted = classifier(metric=ours.METRIC).fit(X, y)
    close(fitted.transform(X), classifier().fit(X, y).transform(X))
