"""pyRiemann's own estimators and functions, with and without the acceleration."""

import importlib

import broximal
import joblib
import numpy as np
import pytest
from broximal.pyriemann import accelerate
from pyriemann.classification import MDM
from pyriemann_jobs import jobs
from samples import close, covariances

distance, kernel, mean, median, tangentspace = (
    importlib.import_module(f"pyriemann.geometry.{name}")
    for name in ("distance", "kernel", "mean", "median", "tangentspace")
)
JOBS = jobs(5, 24)


@pytest.fixture
def native_calls(monkeypatch):
    calls = []
    for name in ("centres", "distances", "map_tangent"):
        own = getattr(broximal._native, name)
        monkeypatch.setattr(broximal._native, name, lambda *a, own=own: calls.append(a) or own(*a))
    return calls


@pytest.mark.filterwarnings("ignore:Convergence not reached", "ignore:Maximum iteration")
@pytest.mark.parametrize("name", JOBS)
def test_each_estimator_runs_on_us_with_the_same_result(name, native_calls):
    with accelerate():
        native_calls.clear()
        found = JOBS[name]()
    assert native_calls
    close(found, JOBS[name](), 1e-5)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize(
    "call",
    [
        lambda X: mean.gmean(X, sample_weight=np.arange(7.0)),
        lambda X: median.median_riemann(X),
        lambda X: distance.distance(X, X[::-1] + X, squared=True),
        lambda X: distance.distance(X[0], X[1]),
        lambda X: distance.pairwise_distance(X, 2 * X[:2]),
        lambda X: tangentspace.log_map(X, X[0], C12=True),
        lambda X: tangentspace.exp_map(X / 9, X[0], Cm12=True),
        lambda X: tangentspace.untangent_space(tangentspace.tangent_space(X, X[0]), X[1]),
        lambda X: kernel.kernel(X, X[:3], Cref=X[4]),
    ],
)
def test_functions_keep_their_shapes_and_types(call, dtype):
    X = covariances(7, is_complex=dtype[0] == "c").astype(dtype)
    with accelerate():
        found = call(X)
    close(found, expected := call(X), 1e-4)
    assert (type(found), found.dtype) == (type(expected), expected.dtype)


def test_what_we_do_not_cover_is_left_to_pyriemann(native_calls):
    X = covariances(5)
    with accelerate():
        native_calls.clear()
        close(mean.gmean(X, metric="euclid"), X.mean(axis=0))
        with pytest.warns(UserWarning, match="Convergence not reached"):
            mean.mean_riemann(X, maxiter=1)
        assert not native_calls
        with pytest.raises(ValueError, match="add regularization"):
            mean.gmean(X * np.nan)


def test_it_nests_and_is_undone(native_calls):
    theirs, outer = mean.mean_riemann, accelerate()
    with accelerate():
        held = mean.mean_functions["riemann"]
    assert outer.active and mean.mean_riemann is held is not theirs
    outer.undo()
    native_calls.clear()
    held(covariances(3))
    assert mean.mean_functions["riemann"] is mean.mean_riemann is theirs and not native_calls


@pytest.mark.parametrize(
    "other", [None, lambda X, Y: X, lambda X, Cref, C12=False: X], ids=["gone", "renamed", "wrong"]
)
def test_unexpected_internals_change_nothing(other, monkeypatch):
    theirs = mean.mean_riemann
    monkeypatch.setattr(tangentspace, "log_map_riemann", other)
    with pytest.warns(UserWarning, match="not as expected.*log_map_riemann"), accelerate() as state:
        assert not state.active and mean.mean_riemann is theirs


def test_joblibs_workers_are_accelerated_by_their_initializer():
    X, y = covariances(30), np.arange(30) % 2
    with joblib.parallel_config("loky", initializer=accelerate):
        centres = MDM(n_jobs=2).fit(X, y).covmeans_
    assert np.array_equal(centres[0], broximal.mean(X[::2], np.ones(15), tolerance=1e-8))
