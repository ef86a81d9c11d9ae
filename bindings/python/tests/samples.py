"""Seeded inputs, and independent computations with LAPACK."""

import numpy as np


def covariances(*shape, order=3, seed=0, is_complex=False):
    random = np.random.default_rng(seed)
    factors = random.normal(size=(*shape, order, 2 * order + 2))
    if is_complex:
        factors = factors + 1j * random.normal(size=factors.shape)
    return factors @ adjoint(factors)


def adjoint(matrices):
    return np.swapaxes(matrices, -1, -2).conj()


def apply(function, matrices):
    values, vectors = np.linalg.eigh(matrices)
    return vectors * function(values)[..., None, :] @ adjoint(vectors)


def whitened_logs(matrices, base):
    whitener = apply(lambda values: values**-0.5, base)
    return apply(np.log, whitener @ matrices @ whitener)


def distances(matrices, base):
    return np.linalg.norm(whitened_logs(matrices, base), axis=(-2, -1))


def close(actual, expected, tolerance=1e-6):
    expected = np.asarray(expected)
    assert np.shape(actual) == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def likelihood(C):
    """tr(CX) - ln det X and its partial derivatives. It is least at the inverse of C."""
    return lambda X: (np.trace(C @ X).real - np.linalg.slogdet(X)[1], C - np.linalg.inv(X))
