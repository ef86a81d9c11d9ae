"""Means and medians on a local cluster of two worker processes."""

import os

import broximal
import broximal.dask
import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client
from samples import close, covariances

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")
CENTRES = ["mean", "median"]


@pytest.fixture(scope="module", autouse=True)
def client():
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as made:
        yield made


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize(("is_complex", "unit"), [(False, 1e-12), (True, 1e7)])
def test_uneven_weighted_chunks_give_the_answer_in_memory(centre, is_complex, unit):
    X = unit * covariances(200, order=4, is_complex=is_complex)
    weights = np.where(np.arange(200) < 10, 0, np.arange(200))
    chunked = da.from_array(X, chunks=((10, 1, 0, 120, 69), 2, 4))
    close(getattr(broximal.dask, centre)(chunked, weights), getattr(broximal, centre)(X, weights))


@pytest.mark.parametrize("centre", CENTRES)
def test_chunks_stay_on_the_workers(centre):
    class Guarded(np.ndarray):
        def __reduce_ex__(self, protocol):
            return arrive, (np.asarray(self),)

    def arrive(array):
        assert os.getpid() != client_process, "a chunk reached the client"
        return array.view(Guarded)

    client_process, X = os.getpid(), covariances(400)
    chunked = da.from_array(X, chunks=100).map_blocks(lambda block: block.view(Guarded), meta=X[:0])
    close(getattr(broximal.dask, centre)(chunked), getattr(broximal, centre)(X))


def test_a_client_in_the_configuration_loads_the_data_once(client, tmp_path):
    def load(block):
        with open(tmp_path / "loads", "a") as log:
            log.write("x")
        return block

    X = covariances(40)
    with dask.config.set(scheduler=client):
        found = broximal.dask.mean(da.from_array(X, chunks=10).map_blocks(load, meta=X[:0]))
    close(found, broximal.mean(X))
    assert (tmp_path / "loads").read_text() == "xxxx"


def test_answers_at_a_kink_or_at_the_limit_of_doubles_converge():
    X = covariances(12)
    X[::2] = X[0]
    found = broximal.dask.median(da.from_array(X, chunks=5), full_output=True)
    assert np.array_equal(found.x, X[0])
    times = 1.7e12 + np.array([[0.0], [1], [3]])
    assert broximal.dask.mean(
        da.from_array(times, chunks=2), manifold="euclidean"
    ) == pytest.approx(times.mean(), abs=1e-3)
    close(broximal.dask.mean(da.from_array(X[::2], chunks=2)), X[0], 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_medians_of_a_few_unequal_points_converge(seed):
    random = np.random.default_rng(seed)
    X = 10 ** random.uniform(-8, 8) * covariances(5, order=seed % 4 + 1, seed=seed)
    weights = random.uniform(0.3, 1, 5) ** 4
    with dask.config.set(scheduler="synchronous"):
        found = broximal.dask.median(da.from_array(X, chunks=3), weights)
    close(found, broximal.median(X, weights), 1e-4)


def test_a_bad_item_is_named_by_its_index_in_the_whole_array():
    X = covariances(30)
    with pytest.raises(ValueError, match=r"weights\[20\]"):
        broximal.dask.mean(
            da.from_array(X, chunks=8), 19.5 - np.arange(30).clip(0, 20) * (np.arange(30) <= 20)
        )
    X[27] *= -1
    with pytest.raises(ValueError, match=r"X\[27\]"):
        broximal.dask.mean(da.from_array(X, chunks=8))
