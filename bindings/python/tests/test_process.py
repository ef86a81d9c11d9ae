"""The GIL, signals, progress, forks and imports."""

import importlib.metadata
import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import broximal
import joblib
import numpy as np
import pytest
from samples import covariances


def slow_quadratic():
    objective = broximal.Objective.quadratic(np.diag(np.logspace(-14, 0, 1000)))
    return broximal.step(
        objective, np.ones(1000), 1e3, method="broximal_paper", step_accuracy=1e-9, tolerance=0
    )


LONG_CALLS = {
    "step": slow_quadratic,
    "denoise": lambda: broximal.denoise(covariances(60, 60, 30), 3, relative_gap=0),
    "distances": lambda: broximal.pairwise_distances(covariances(1500, order=64), threads=2),
    "centres": lambda: broximal.minimax(covariances(2000, 20, order=12), threads=2),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_another_thread_runs_meanwhile_and_its_ctrl_c_ends_the_call(name):
    def press_ctrl_c():
        while not done.wait(0.02):
            os.kill(os.getpid(), signal.SIGINT)

    def raise_the_third_time(number, frame):
        # Signals that waited for the native call to return would be handled once, together.
        if frame.f_code.co_name in ("solve", "step", "_table", "_in_one_call"):
            if next(handled) == 3:
                raise KeyboardInterrupt

    done, handled = threading.Event(), itertools.count(1)
    previous = signal.signal(signal.SIGINT, raise_the_third_time)
    thread = threading.Thread(target=press_ctrl_c)
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            LONG_CALLS[name]()
    finally:
        done.set()
        thread.join()
        signal.signal(signal.SIGINT, previous)
    assert broximal.distance([0], [2], manifold="euclidean") == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda **how: broximal.median(covariances(50), **how),
        lambda **how: broximal.mean(covariances(3000, 10), **how),
        lambda **how: broximal.denoise(covariances(9, 9), 0.5, **how),
        lambda **how: broximal.pairwise_distances(covariances(300), **how),
        lambda **how: broximal.to_tangent(covariances(200, order=20), np.eye(20), **how),
        lambda **how: broximal.scatter(covariances(9).reshape(-1, 3), **how),
    ],
)
def test_progress_rises_from_0_to_1(call, capsys):
    shares = []
    assert np.array_equal(call(progress=shares.append), call(progress=True))
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1) and len(set(shares)) > 2
    assert capsys.readouterr().err.endswith("#] 100%\n")


def threaded_mean(seed):
    return broximal.mean(covariances(2000, order=8, seed=seed), threads=2)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forks_and_joblib_give_the_same_bits():
    expected = [threaded_mean(seed) for seed in range(4)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert np.array_equal(pool.map_async(threaded_mean, range(4)).get(60), expected)
    for backend in ("loky", "threading"):
        jobs = (
            joblib.delayed(broximal.mean)(covariances(2000, order=8, seed=k), threads=2)
            for k in range(4)
        )
        assert np.array_equal(joblib.Parallel(2, backend=backend)(jobs), expected)


def test_only_numpy_is_needed_until_a_plug_in_is_used():
    program = """
import sys, broximal
assert not {"scipy", "sklearn", "pyriemann", "pymanopt", "dask"} & sys.modules.keys()
assert broximal.sklearn.TangentSpace and "sklearn" in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert importlib.metadata.requires("broximal") == ["numpy>=1.26"]
