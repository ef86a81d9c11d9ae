"""The stand-in for nilearn's ConnectivityMeasure, beside the original."""

import pickle

import numpy as np
import pytest
from broximal.nilearn import ConnectivityMeasure
from nilearn import connectome
from samples import close, whitened_logs
from sklearn.base import clone
from sklearn.covariance import EmpiricalCovariance

random = np.random.default_rng(0)
MIXING = random.normal(size=(6, 6))
SUBJECTS = [random.normal(size=(40 + k, 6)) @ MIXING for k in range(8)]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("kind", ["tangent", "correlation", "precision"])
@pytest.mark.parametrize(("vectorize", "discard"), [(False, False), (True, False), (True, True)])
def test_it_has_nilearns_features_and_attributes(kind, vectorize, discard):
    how = {"kind": kind, "vectorize": vectorize, "discard_diagonal": discard}
    ours, theirs = clone(ConnectivityMeasure(**how)), connectome.ConnectivityMeasure(**how)
    confounds = np.arange(8.0)[:, None] ** 2 if vectorize else None
    close(*(m.fit_transform(SUBJECTS, confounds=confounds) for m in (ours, theirs)), 1e-4)
    assert vars(ours).keys() == vars(theirs).keys() and ours.get_params() == theirs.get_params()
    close(ours.mean_, theirs.mean_, 1e-5)
    if kind == "tangent":
        close(ours.whitening_, theirs.whitening_, 1e-5)
    features = pickle.loads(pickle.dumps(ours)).transform(SUBJECTS[:3])
    close(features, theirs.transform(SUBJECTS[:3]), 1e-4)
    diagonal = np.full((3, 6), 0.1) if discard else None
    close(*(m.inverse_transform(features, diagonal=diagonal) for m in (ours, theirs)), 1e-5)


def test_the_mean_converges_on_subjects_that_are_far_apart():
    subjects = [x * np.exp(2 * np.random.default_rng(len(x)).normal(size=6)) for x in SUBJECTS]
    fitted = ConnectivityMeasure(EmpiricalCovariance(), "tangent").fit(subjects)
    covariances = np.array([np.cov(x.T, bias=True) for x in subjects])
    assert np.linalg.norm(whitened_logs(covariances, fitted.mean_).mean(axis=0)) < 2e-6
    close(fitted.inverse_transform(fitted.transform(subjects[:1])), covariances[:1])


def test_what_nilearn_refuses_is_refused():
    measure = ConnectivityMeasure(kind="tangent", discard_diagonal=True)
    with pytest.raises(ValueError, match="group of subjects"):
        measure.fit_transform(SUBJECTS[:1])
    with pytest.raises(ValueError, match="vectorize"):
        measure.fit_transform(SUBJECTS, confounds=np.ones((8, 1)))
    features = measure.set_params(vectorize=True).fit_transform(SUBJECTS)
    with pytest.raises(ValueError, match="diagonal"):
        measure.inverse_transform(features)
