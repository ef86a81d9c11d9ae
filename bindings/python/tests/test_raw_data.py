"""Data as it really comes: in odd units, with gaps, repeats and single precision."""

import broximal
import numpy as np
import pytest
from broximal.sklearn import RobustCovariance
from pyriemann.preprocessing import Whitening
from samples import close, covariances
from sklearn.datasets import load_breast_cancer, load_wine

KINDS = ["huber", "student", "tyler"]
TABLES = [
    np.random.default_rng(0).normal(size=(301, 3)),
    np.random.default_rng(1).standard_t(2, size=(12, 2)),
    load_wine().data,
    load_breast_cancer().data,
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("X", TABLES, ids=len)
@pytest.mark.parametrize("how", [{}, {"shrinkage": "auto", "target": "diagonal"}], ids=len)
def test_the_covariance_follows_the_units_of_each_column(kind, X, how):
    units = 10 ** np.random.default_rng(len(X)).uniform(-13, 6, X.shape[1])
    plain, scaled = (RobustCovariance(kind, **how).fit(table) for table in (X, X * units))
    sizes = np.sqrt(np.diag(plain.covariance_))
    square, own_square = np.outer(sizes, sizes), np.outer(sizes * units, sizes * units)
    assert np.abs((scaled.location_ / units - plain.location_) / sizes).max() < 1e-5
    close(scaled.covariance_ / own_square, plain.covariance_ / square, 1e-5)
    close(scaled.precision_ * own_square, np.linalg.inv(plain.covariance_ / square), 1e-5)
    np.testing.assert_allclose(scaled.mahalanobis(X * units), plain.mahalanobis(X), 1e-4, 1e-8)


def test_too_few_samples_for_an_affine_median_get_another_that_ignores_units():
    X, units = np.random.default_rng(0).normal(size=(12, 10)), np.logspace(-9, 5, 10)
    with pytest.warns(UserWarning, match="too few to have an affine median"):
        plain, scaled = (RobustCovariance("tyler").fit(table) for table in (X, X * units))
    close(scaled.mahalanobis(X * units), plain.mahalanobis(X), 1e-4)


@pytest.mark.parametrize("kind", ["huber", "tyler"])
def test_gaussian_samples_get_their_covariance(kind):
    X = np.random.default_rng(0).normal(size=(5000, 2)) * [1e6, 0.01]
    fitted = RobustCovariance(kind, store_precision=False).fit(X)
    close(fitted.mahalanobis([[0, 0.3], [2e6, 0]]) / [900, 4], [1, 1], 0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shrinkage", [0.2, "auto"])
def test_shrinkage_keeps_the_size_of_eeg_in_volts(kind, shrinkage):
    X = 1e-5 * np.random.default_rng(0).normal(size=(100, 8))
    X -= X.mean(axis=1, keepdims=True)
    assert (
        4.5e-10 < np.trace(RobustCovariance(kind, shrinkage=shrinkage).fit(X).covariance_) < 9e-10
    )


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("target", ["scale", "diagonal"])
def test_each_target_solves_its_equation(target, is_complex):
    X = np.random.default_rng(0).normal(size=(41, 6)) * np.logspace(-6, -4, 6)
    X, nu, gaussian = (X.view(complex), 2.5, np.log(2)) if is_complex else (X, 5, 0.454936423)
    P = broximal.scatter(X, "student", shrinkage=0.3, target=target)
    variances = np.median(np.abs(X) ** 2, axis=0) / gaussian
    T = np.diag(variances) if target == "diagonal" else variances.mean() * np.eye(len(P))
    u = (len(P) + nu) / (nu + np.einsum("ki,ij,kj->k", X.conj(), np.linalg.inv(P), X).real)
    close(np.linalg.solve(P, 0.7 * (X.T * u) @ X.conj() / 41 + 0.3 * T), np.eye(len(P)), 1e-4)


@pytest.mark.filterwarnings("error")
def test_an_identity_that_swamps_the_samples_is_pointed_out():
    X = 1e-5 * TABLES[0]
    with pytest.warns(UserWarning, match='swamps.*target "scale"'):
        swamped = broximal.scatter(X, "huber", shrinkage=0.1)
    close(swamped, 0.1 * np.eye(3))
    close(broximal.scatter(X, "huber", shrinkage=0.1, target="identity"), swamped)
    close(broximal.scatter(X, "huber", shrinkage="auto"), 1e-10 * np.eye(3), 0.3)
    close(broximal.scatter(1e5 * X, "huber", shrinkage=0.9), np.eye(3), 0.1)


@pytest.mark.parametrize(("filler", "count"), [(0, 80), (-999, 80), (7, 45)])
@pytest.mark.parametrize("kind", ["huber", "student"])
def test_repeated_rows_are_named(kind, filler, count):
    X = np.random.default_rng(0).normal(size=(100, 8))
    X[100 - count :] = filler
    words = rf"samples\[{100 - count}\] is repeated: its {count} copies.*leave them out"
    with pytest.warns(broximal.ConvergenceWarning, match=words):
        RobustCovariance(kind).fit(X)


@pytest.mark.parametrize(
    "how",
    [
        {"normalisation": "gaussian", "location": "affine_median"},
        {"kind": "huber", "location": "median", "shrinkage": "auto"},
        {"kind": "student", "location": "joint"},
        {"kind": "huber"},
    ],
)
def test_a_sample_of_weight_zero_is_not_read(how):
    X, is_kept = TABLES[0].copy(), np.arange(301) % 3 > 0
    X[::3], X[::6] = np.nan, 1e300
    close(broximal.scatter(X, weights=is_kept, **how), broximal.scatter(X[is_kept], **how), 1e-5)


def test_a_cloud_mask_serves_the_median_of_each_pixel():
    random = np.random.default_rng(0)
    stack, is_clear = random.normal(size=(5, 6, 20, 4)), random.random((5, 6, 20)) > 0.4
    stack[~is_clear] = np.nan
    found = broximal.median(stack, is_clear, manifold="euclidean")
    directions = stack - found[:, :, None]
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    assert np.abs(np.nanmean(directions, axis=2)).max() < 1e-6
    close(broximal.mean([np.eye(2), np.full((2, 2), np.nan)], [1, 0]), np.eye(2))


def test_a_fill_value_is_named_by_its_place():
    image = 0.1 * np.random.default_rng(0).normal(size=(32, 32))
    image[3, 7] = 9.969209968386869e36
    with pytest.warns(UserWarning, match=r"image\[3, 7\].*fill value"):
        broximal.denoise(image, 0.1, manifold=broximal.Manifold.euclidean(()))


def test_the_asymmetry_of_single_precision_is_accepted_and_no_more():
    random = np.random.default_rng(0)
    mixing = np.linalg.qr(random.normal(size=(16, 16)))[0] * np.logspace(0, 2, 16)
    X = (mixing @ covariances(50, order=16) @ mixing.T).astype(np.float32)
    whitened = Whitening().fit(X).filters_.astype(np.float32)
    X = (whitened.T @ X @ whitened).astype(float)
    assert np.abs(X - X.swapaxes(1, 2)).max() > 1e-5
    close(broximal.mean(X), broximal.mean((X + X.swapaxes(1, 2)) / 2), 1e-12)
    X[3, 0, 1] += 0.01
    with pytest.raises(ValueError, match=r"X\[3\].*not symmetric"):
        broximal.mean(X)


@pytest.mark.parametrize(
    ("shape", "advice"),
    [((20, 30), "euclidean(())"), ((20, 20), "euclidean(())"), ((4, 5, 3, 6), "(..., 3, 3)")],
)
def test_advice_on_an_image_leads_to_the_right_call(shape, advice):
    with pytest.raises(ValueError) as refusal:
        broximal.denoise(np.ones(shape), 0.1)
    assert advice in str(refusal.value) and '"euclidean"' not in str(refusal.value)
