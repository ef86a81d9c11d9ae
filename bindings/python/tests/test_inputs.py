"""Arrays as users hold them, and the errors for those that cannot be used."""

import tracemalloc

import broximal
import numpy as np
import pandas as pd
import pytest
from broximal import Manifold
from samples import covariances

WHOLE = np.round(10 * covariances(7)) + np.eye(3)
CALLS = [
    broximal.mean,
    broximal.median,
    broximal.minimax,
    broximal.pairwise_distances,
    lambda X: broximal.to_tangent(X, X[0]),
    lambda X: broximal.denoise(X, 0.5),
    lambda X: broximal.scatter(X[0], shrinkage=0.5),
    lambda X: broximal.step(broximal.Objective.mean(X), X[0], 0.1).x,
]


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def unaligned(X):
    return np.frombuffer(b" " + X.tobytes(), offset=1).reshape(X.shape)


FORMS = {
    "float32": lambda X: X.astype(np.float32),
    "long double": lambda X: X.astype(np.longdouble),
    "integer": lambda X: X.astype(np.int16),
    "object": lambda X: X.astype(object),
    "Fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=-1)[..., ::2],
    "reversed": lambda X: X[::-1].copy()[::-1],
    "big-endian": lambda X: X.astype(">f8"),
    "read-only": read_only,
    "unaligned": unaligned,
    "list": lambda X: X.tolist(),
    "list of frames": lambda X: [pd.DataFrame(matrix) for matrix in X],
    "nothing masked": lambda X: np.ma.array(X, mask=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bits_and_is_left_alone(form):
    given = FORMS[form](WHOLE.copy())
    for call in CALLS:
        assert np.array_equal(call(given), call(WHOLE))
    assert np.array_equal(given, WHOLE)


def test_complex_forms_agree():
    X = np.round(10 * covariances(7, is_complex=True)) + np.eye(3)
    for given in (X.astype(np.complex64), X.astype(">c16"), np.asfortranarray(X), X.tolist()):
        for call in CALLS:
            assert np.array_equal(call(given), call(X))


def test_data_frames_and_memory_maps(tmp_path):
    frame = pd.DataFrame({"a": [1, 2, 6], "b": [0.5, 1, 3], "c": pd.array([1, 1, 4], "Int64")})
    weights = pd.Series([1, 1, 2])
    assert broximal.mean(frame, weights, manifold="euclidean") == pytest.approx([3.75, 1.875, 2.5])
    frame.loc[1, "c"] = pd.NA
    with pytest.raises(TypeError, match="X must hold numbers, none of them missing"):
        broximal.mean(frame, manifold="euclidean")
    np.save(tmp_path / "X.npy", WHOLE)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert np.array_equal(broximal.mean(mapped), broximal.mean(WHOLE))


def test_contiguous_doubles_are_not_copied():
    X = covariances(20_000)
    tracemalloc.start()
    broximal.mean(X), broximal.median(X, full_output=True), broximal.scatter(X.reshape(-1, 3))
    broximal.distance(X, X[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4


def spoiled(*index, shape=(2, 3, 4), value=-1.0):
    X = covariances(*shape)
    X[index] = value
    return X


MASKED = np.ma.masked_greater(WHOLE, 100)
ROWS = np.ones((20, 3))
REFUSALS = [
    (lambda: broximal.mean(MASKED), "X has masked values"),
    (lambda: broximal.mean(list(MASKED)), "X has masked values"),
    (lambda: broximal.mean(WHOLE, np.ma.masked_equal(range(7), 2)), "weights has masked values"),
    (lambda: broximal.mean(ROWS), r"\(20, 3\), which is ambiguous.*manifold="),
    (lambda: broximal.mean(np.eye(3)), "ambiguous: that is one point"),
    (lambda: broximal.denoise(np.ones((8, 8)), 1), "image .* ambiguous"),
    (lambda: broximal.mean([np.eye(2), np.eye(3)]), "X is not an array of one shape"),
    (lambda: broximal.mean(WHOLE[:0]), "no points"),
    (lambda: broximal.mean(np.ones((2, 0, 0))), "no entries"),
    (lambda: broximal.mean(WHOLE, [1, 2]), r"weights has the shape \(2,\), but needs \(7,\)"),
    (lambda: broximal.mean(WHOLE, [1]), r"weights has the shape \(1,\)"),
    (lambda: broximal.mean(WHOLE, np.arange(7) - 1), r"weights\[0\]"),
    (lambda: broximal.mean(WHOLE, manifold="sphere"), "manifold is 'sphere'"),
    (lambda: broximal.mean(WHOLE, manifold=Manifold.spd(2)), r"must end in \(2, 2\)"),
    (lambda: broximal.mean(WHOLE, threads=-1), "threads is -1"),
    (lambda: broximal.mean(WHOLE, threads=0), "threads must be from 1"),
    (lambda: broximal.mean(WHOLE, tolerance=-1), "tolerance must be"),
    (lambda: broximal.mean(WHOLE, max_iterations=-1), "max_iterations: "),
    (lambda: broximal.mean(WHOLE, method="newton"), "method: .*'proximal'"),
    (lambda: broximal.mean(spoiled(2, shape=(4,))), r"^X\[2\]: .*positive"),
    (lambda: broximal.mean(spoiled(1, 2, 3)), r"^X\[1, 2, 3\]: "),
    (lambda: broximal.median(spoiled(1, 0, 2, value=np.nan), full_output=True), r"^X\[1, 0, 2\]: "),
    (lambda: broximal.to_tangent(spoiled(1, 2, 0), np.eye(3)), r"^X\[1, 2, 0\]: "),
    (lambda: broximal.pairwise_distances(WHOLE, spoiled(1, shape=(2,))), r"^Y\[1\]: "),
    (lambda: broximal.distance(WHOLE, -np.eye(3)), "^q: "),
    (lambda: broximal.distance(WHOLE[:4], spoiled(1, 2, 3)), r"^at \[1, 2, 3\]: q: "),
    (lambda: broximal.distance(WHOLE, WHOLE[:2]), "do not broadcast"),
    (lambda: broximal.scatter(ROWS, "cauchy"), "kind is 'cauchy'"),
    (lambda: broximal.scatter(ROWS, "huber", q=2), "^q must"),
    (lambda: broximal.scatter(np.eye(4, 3)), r"samples\[3\].*skip_zeros=True"),
    (lambda: broximal.denoise(WHOLE, 1, mask=[1]), "mask has the shape"),
    (lambda: broximal.denoise(covariances(2, 2), 1, spacing=[1, 0]), r"spacing\[1\]"),
    (lambda: broximal.denoise(WHOLE, 1, edge_power=3), "edge_power is 3"),
    (lambda: broximal.network(WHOLE, [[0, -1]]), r"edges\[0, 1\] is negative"),
    (lambda: broximal.network(WHOLE, [[0, 9]], node_count=7), r"edges\[0\] is out of range"),
    (lambda: broximal.network(WHOLE, [[0, 2**62]]), "too large"),
    (lambda: Manifold.spd(2**40), "too large"),
]


@pytest.mark.parametrize(("call", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_a_bad_value_is_named(call, words):
    with pytest.raises(ValueError, match=words) as caught:
        call()
    assert caught.type is ValueError


WRONG_TYPES = [
    (lambda: broximal.mean("abc"), "X must hold numbers"),
    (lambda: broximal.mean(WHOLE, 1j * np.ones(7)), "weights is complex"),
    (lambda: broximal.mean(ROWS * 1j, manifold="poincare"), "X is complex"),
    (lambda: broximal.mean(WHOLE, threads=1.5), "threads must be an integer"),
    (lambda: broximal.mean(WHOLE, tol=1), "'tol' is not an option"),
    (lambda: broximal.mean(WHOLE, memory="a"), "memory: "),
    (lambda: broximal.mean(WHOLE, progress="yes"), "progress must be a function"),
    (lambda: broximal.network(WHOLE, [[0, 0.5]]), "edges must hold integers"),
    (lambda: broximal.minimize(3, np.eye(2)), "fun must be a function"),
]


@pytest.mark.parametrize(("call", "words"), WRONG_TYPES, ids=[words for _, words in WRONG_TYPES])
def test_a_wrong_type_is_named(call, words):
    with pytest.raises(TypeError, match=words):
        call()
