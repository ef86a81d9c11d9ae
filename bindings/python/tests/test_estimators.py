"""Centres, scatter, distances and networks, against closed forms and LAPACK."""

import broximal
import numpy as np
import pytest
from broximal import Manifold
from samples import close, covariances, distances, whitened_logs

both_fields = pytest.mark.parametrize("is_complex", [False, True])


@both_fields
@pytest.mark.parametrize("seed", range(12))
def test_centres_are_stationary_in_odd_units(seed, is_complex):
    random = np.random.default_rng(seed)
    order, count = random.integers(2, 20), random.integers(4, 40)
    plain = covariances(count, order=order, seed=seed, is_complex=is_complex)
    units = np.outer(*2 * [10.0 ** random.uniform(-9, 9, order)])
    weights = random.uniform(0.5, 1, count)
    logs = whitened_logs(plain, broximal.mean(plain * units, weights) / units)
    assert np.linalg.norm(np.average(logs, 0, weights)) < 1e-6
    logs = whitened_logs(plain, broximal.median(plain * units, weights) / units)
    directions = logs / np.linalg.norm(logs, axis=(1, 2), keepdims=True)
    assert np.linalg.norm(np.average(directions, 0, weights)) < 1e-6


def test_commuting_matrices_have_the_centres_of_their_logarithms():
    X = np.exp([0.0, 1, 8])[:, None, None] * np.eye(2)
    close(broximal.mean(X), np.exp(3) * np.eye(2))
    assert np.array_equal(broximal.median(X), X[1])
    found = broximal.minimax(X, full_output=True)
    close(found.value, 4 * np.sqrt(2))
    close(found.x, np.exp(4) * np.eye(2), 1e-4)


@both_fields
@pytest.mark.parametrize("centre", [broximal.mean, broximal.median])
def test_leading_axes_are_a_batch(centre, is_complex):
    X = covariances(2, 20, 5, is_complex=is_complex)
    weights = np.random.default_rng(0).uniform(1, 2, (2, 20, 5))
    each = [[centre(X[i, j], weights[i, j]) for j in range(20)] for i in range(2)]
    close(centre(X, weights), each)
    close(centre(X, weights, max_iterations=99), each)
    close(centre(X, weights[0, 0])[1, 7], centre(X[1, 7], weights[0, 0]))
    assert np.array_equal(centre(X, weights, threads=2), centre(X, weights))
    full = centre(X, weights, full_output=True)
    assert full.shape == (2, 20) and full[1, 3].converged
    assert centre(X[:0]).shape == (0, 20, 3, 3)


def test_other_manifolds_by_name_or_object():
    rows = np.array([[1.0, 4], [9, 16], [3, 8]])
    close(broximal.mean(rows, manifold="euclidean"), rows.mean(axis=0))
    close(broximal.mean(rows + 1j, manifold="euclidean"), rows.mean(axis=0) + 1j)
    close(broximal.mean(rows, manifold="positive"), [3, 8])
    assert broximal.median([1, 50, 7], manifold=Manifold.euclidean(())) == 7
    line = np.array([[0.5], [1.5]])
    close(broximal.mean(np.tanh(line / 2), manifold="poincare"), [np.tanh(0.5)])
    close(
        broximal.mean(np.tanh(line / 2) / 2, manifold=Manifold.poincare(1, 4)), [np.tanh(0.5) / 2]
    )
    points = np.hstack([np.cosh(line), np.sinh(line)])
    close(broximal.mean(points, manifold="hyperboloid"), [np.cosh(1), np.sinh(1)])


def test_products_and_powers_take_the_mean_of_each_factor():
    X, rows = covariances(6, 2, is_complex=True), np.arange(12.0).reshape(6, 2)
    power = Manifold.power(Manifold.hpd(3), 2)
    product = Manifold.product(power, Manifold.euclidean(2))
    matrices, vector = product.split(broximal.mean(product.join(X, rows), manifold=product))
    close(matrices, broximal.mean(X.swapaxes(0, 1)))
    close(vector, [5, 6])


@both_fields
def test_distances_broadcast_and_fill_tables(is_complex):
    X, Y = covariances(5, is_complex=is_complex), covariances(4, seed=1)
    table = distances(X[:, None], Y)
    close(broximal.pairwise_distances(X, Y), table)
    close(broximal.pairwise_distances(X), distances(X[:, None], X))
    close(broximal.distance(X[:, None], Y), table)
    close(broximal.distance(X, Y[0]), table[:, 0])
    close(broximal.distance(Y[0], X), table[:, 0])
    assert broximal.distance(X[1], Y[2]) == pytest.approx(table[1, 2])
    assert broximal.pairwise_distances(X[:0], Y).shape == (0, 4)


@both_fields
def test_tangent_coordinates_are_the_scaled_upper_triangle(is_complex):
    X, base = (
        covariances(2, 4, order=2, is_complex=is_complex),
        covariances(order=2, seed=1, is_complex=is_complex),
    )
    logs = whitened_logs(X, base)
    corner = np.sqrt(2) * logs[..., 0, 1]
    parts = [corner.real, corner.imag] if is_complex else [corner]
    expected = np.stack([logs[..., 0, 0].real, *parts, logs[..., 1, 1].real], axis=-1)
    close(broximal.to_tangent(X, base), expected)
    close(broximal.from_tangent(expected, base), X)


@both_fields
def test_operations_follow_the_affine_invariant_formulas(is_complex):
    space = Manifold.hpd(3) if is_complex else Manifold.spd(3)
    p, q = covariances(2, 4, is_complex=is_complex)
    v = space.log(p, q)
    close(space.exp(p, v), q)
    close(space.inner(p, v, v), distances(q, p) ** 2)
    close(space.transport(p, q, v), -space.log(q, p))
    close(
        distances(space.geodesic(p[0], q[0], [0.25, 2]), p[0]),
        distances(q[0], p[0]) * np.array([0.25, 2]),
    )
    close(space.riemannian_gradient(p, q), p @ q @ p)


@both_fields
@pytest.mark.parametrize("kind", ["tyler", "student"])
@pytest.mark.parametrize(("count", "shrinkage"), [(40, 0), (3, 0.7), (3, "auto")])
def test_scatter_solves_its_equation(kind, count, shrinkage, is_complex):
    random, parts = np.random.default_rng(count), 1 + is_complex
    x = random.standard_t(3, (count, 5 * parts)).view(complex if is_complex else float)
    found = broximal.scatter(
        x, kind, shrinkage=shrinkage, target="identity", nu=3, full_output=True
    )
    t = np.einsum("ki,ij,kj->k", x.conj(), np.linalg.inv(found.x), x).real
    u = 5 / t if kind == "tyler" else (5 * parts + 3) / (3 + parts * t)
    rho = found.shrinkage
    close(found.x, (1 - rho) * (u * x.T) @ x.conj() / count + rho * np.eye(5), 1e-5)
    assert shrinkage in ("auto", rho) and found.history["value"][-1] == found.value


def test_scatter_options():
    x = np.random.default_rng(0).normal(size=(30, 3))
    close(broximal.scatter(x, "huber", q=1), x.T @ x / 30)
    close(broximal.scatter(x, "huber", q=1, weights=np.arange(30) < 10), x[:10].T @ x[:10] / 10)
    close(np.trace(broximal.scatter(x, normalisation="trace")), 3)
    close(broximal.scatter(np.vstack([x, [0, 0, 0]]), skip_zeros=True), broximal.scatter(x), 1e-5)
    for location in ("median", "joint"):
        found = broximal.scatter(
            np.vstack([x, -x]) + 7, "student", location=location, full_output=True
        )
        close(found.location, [7, 7, 7])


def test_denoising_moves_the_two_sides_of_a_jump_together():
    # Each side of a jump moves by the weight over its width.
    levels = np.repeat([0.0, 4], 2)[:, None] * np.ones(3)
    expected = np.where(levels == 0, 0.5, 3.5)
    line = Manifold.euclidean(())
    close(broximal.denoise(levels, 1, manifold=line), expected, 1e-3)
    close(broximal.denoise(levels.T, 2, manifold=line, spacing=[9, 2]), expected.T, 1e-3)
    tensors = np.exp(levels / np.sqrt(2))[..., None, None] * np.eye(2)
    found = broximal.denoise(tensors, 1, full_output=True)
    close(np.sqrt(2) * np.log(found.x[..., 0, 0]), expected, 1e-3)
    assert found.lower_bound <= 10.5 <= found.value <= found.lower_bound * (1 + 1e-6)
    assert len(found.history) == found.inner_iterations + 1


def test_denoising_keeps_what_is_outside_the_mask_and_fills_what_is_missing():
    image, mask = np.tile(np.eye(2), (3, 4, 1, 1)), np.ones((3, 4), bool)
    image[0, 1], mask[0, 1], image[1, 2], image[2, 3] = -5, False, np.nan, -np.eye(2)
    with pytest.raises(ValueError, match=r"image\[2, 3\].*invalid_is_missing=True"):
        broximal.denoise(image, 1, mask=mask)
    expected = np.where(mask[..., None, None], np.eye(2), image)
    close(broximal.denoise(image, 1, mask=mask, invalid_is_missing=True), expected)
    close(broximal.denoise(image, 1, mask=mask, invalid_is_missing=True, x0=2 * expected), expected)


def test_a_network_of_springs_solves_its_linear_system():
    found = broximal.network(
        [[0], [6]], [[0, 1], [1, 2]], 2, manifold="euclidean", point_nodes=[0, 2], edge_power=2
    )
    close(found, [[2], [3], [4]], 1e-3)


def test_a_tolerance_beside_a_relative_gap_applies_in_either_order():
    image = covariances(6, 6)
    fine = broximal.denoise(image, 0.3, tolerance=1e-9)
    assert np.array_equal(broximal.denoise(image, 0.3, tolerance=1e-9, relative_gap=0.3), fine)
    assert np.array_equal(broximal.denoise(image, 0.3, relative_gap=0.3, tolerance=1e-9), fine)
    assert not np.array_equal(broximal.denoise(image, 0.3, relative_gap=0.3), fine)
