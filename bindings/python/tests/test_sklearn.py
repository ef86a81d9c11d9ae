"""The scikit-learn estimators."""

import pickle

import broximal
import numpy as np
import pyriemann
import pytest
from broximal.sklearn import NearestCentre, RobustCovariance, TangentSpace
from samples import close, covariances
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

y = np.array(["left", "right"] * 30)
X = covariances(60) * np.where(y == "left", 1, 9)[:, None, None]


# scikit-learn makes up only tables, so its checks reach the same code through Euclidean points.
@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        TangentSpace(manifold="euclidean"),
        NearestCentre(manifold="euclidean"),
        NearestCentre("median", manifold="euclidean"),
        RobustCovariance(shrinkage=0.1),
        RobustCovariance("tyler", shrinkage="auto"),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_features_and_probabilities_are_pyriemanns():
    weights = np.arange(1.0, 61)
    ours = TangentSpace().fit(X, sample_weight=weights)
    theirs = pyriemann.tangentspace.TangentSpace().fit(X, sample_weight=weights)
    close(ours.transform(X), theirs.transform(X))
    close(ours.inverse_transform(ours.transform(X)), X)
    assert ours.set_output(transform="pandas").transform(X).shape == (60, 6)
    ours, theirs = (
        NearestCentre().fit(X, y, weights),
        pyriemann.classification.MDM().fit(X, y, weights),
    )
    close(ours.predict_proba(X), theirs.predict_proba(X))
    assert np.array_equal(ours.predict(X), theirs.predict(X))


@pytest.mark.parametrize(
    ("steps", "name"),
    [
        ([TangentSpace(), LogisticRegression()], "tangentspace"),
        ([NearestCentre()], "nearestcentre"),
    ],
)
def test_pipelines_clone_search_and_pickle(steps, name):
    grid = {f"{name}__centre": ["mean", "median"], f"{name}__manifold": [broximal.Manifold.spd(3)]}
    search = GridSearchCV(clone(make_pipeline(*steps)), grid, cv=3, n_jobs=2).fit(X, y)
    assert pickle.loads(pickle.dumps(search)).score(X, y) > 0.95


def test_a_bad_sample_is_named_by_its_index_in_the_whole_set():
    with pytest.raises(ValueError, match=r"X\[7\]"):
        NearestCentre().fit(X * np.where(np.arange(60) == 7, -1, 1)[:, None, None], y)
    with pytest.raises(ValueError, match="shape"):
        NearestCentre().fit(X, y).predict(covariances(3, order=4))


def test_the_covariance_resists_outliers():
    truth = np.array([[4, 1], [1, 1]])
    samples = np.random.default_rng(0).multivariate_normal([5, -5], truth, 4000)
    samples[:20] = 1e6
    fitted = RobustCovariance().fit(samples)
    close(fitted.covariance_, truth, 0.1)
    close(fitted.location_, [5, -5], 0.02)
    assert fitted.mahalanobis(samples).argsort()[-20:].max() == 19


def test_conventions_of_names_threads_and_sessions():
    fitted = NearestCentre(threads=-1).set_output(transform="pandas").fit(X, y)
    assert list(fitted.transform(X)) == ["nearestcentre0", "nearestcentre1"]
    assert np.array_equal(fitted.predict(X), NearestCentre().fit(X, y).predict(X))
    ours, theirs = TangentSpace(tsupdate=True), pyriemann.tangentspace.TangentSpace(tsupdate=True)
    weights = np.arange(1.0, 61)
    close(*(space.fit_transform(X, sample_weight=weights) for space in (ours, theirs)))
    close(ours.transform(5 * X[:9]), theirs.transform(5 * X[:9]))
    for method in (fitted.predict, ours.transform):
        with pytest.raises(ValueError, match="^X .* order 4.* order 3"):
            method(covariances(3, order=4))


@pytest.mark.parametrize(("points", "manifold"), [(X, None), (X[:, 0], "euclidean")])
def test_a_sample_of_weight_zero_may_be_missing(points, manifold):
    weights, gappy = np.arange(60) > 3, points.copy()
    gappy[:4] = np.nan
    found = NearestCentre(manifold=manifold).fit(gappy, y, weights).centres_
    close(found, NearestCentre(manifold=manifold).fit(points[4:], y[4:]).centres_)
