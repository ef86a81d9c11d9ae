"""Geodesically convex problems from the literature, as a host's callbacks.

Each is built from a table of centred rows, and has a minimum from a closed form or from its usual
fixed-point iteration on standardised columns.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn import datasets

Array = np.ndarray
# It takes a point of each factor, and returns the value and the partial derivatives by each.
Cost = Callable[..., tuple[Any, ...]]


class Problem(NamedTuple):
    # The kind and the order or dimension of each factor.
    factors: list[tuple[str, int]]
    cost: Cost
    minimum: float

    def start(self) -> list[Array]:
        """The identity, or the origin."""
        origins: dict[str, Callable[[int], Array]] = {
            "spd": np.eye,
            "hpd": lambda n: np.eye(n, dtype=complex),
            "positive": np.ones,
            "poincare": np.zeros,
            "hyperboloid": lambda n: np.eye(n + 1)[0],
        }
        return [origins[kind](n) for kind, n in self.factors]


def adjoint(A: Array) -> Array:
    return A.conj().swapaxes(-1, -2)


def inverted(P: Array) -> tuple[Array, Any]:
    """The inverse and the log-determinant, to an accuracy that does not depend on units."""
    units = np.sqrt(np.diagonal(P, axis1=-2, axis2=-1).real)
    outer = units[..., :, None] * units[..., None, :]
    logarithm = np.linalg.slogdet(P / outer)[1] + 2 * np.log(units).sum(axis=-1)
    return np.linalg.inv(P / outer) / outer, logarithm


def fixed_point(update: Callable[[Array], Array], P: Array) -> Array:
    for _ in range(20_000):
        P, last = update(P), P
        units = np.sqrt(np.abs(np.diag(P))) if P.ndim == 2 else None
        if np.max(np.abs(P - last) / (P if units is None else np.outer(units, units))) < 1e-11:
            return P
    raise RuntimeError("the fixed-point iteration did not converge")


def on_matrices(cost: Cost, minimiser: Array) -> Problem:
    kind = "hpd" if np.iscomplexobj(minimiser) else "spd"
    return Problem([(kind, len(minimiser))], cost, cost(minimiser)[0])


def covariance(X: Array) -> Array:
    return X.T @ X.conj() / len(X)


def gaussian(X: Array) -> Problem:
    C = covariance(X)

    def cost(P: Array) -> tuple[float, Array]:
        inverse, logarithm = inverted(P)
        return np.trace(inverse @ C).real + logarithm, inverse - inverse @ C @ inverse

    return on_matrices(cost, C)


def precision(X: Array) -> Problem:
    C = covariance(X)

    def cost(P: Array) -> tuple[float, Array]:
        inverse, logarithm = inverted(P)
        return np.trace(C @ P).real - logarithm, C - inverse

    return on_matrices(cost, inverted(C)[0])


def student(X: Array, nu: float = 4) -> Problem:
    """With nu = 0 it is Tyler's cost, whose minimisers form a line."""
    count, n = X.shape

    def parts(P: Array) -> tuple[float, Array, Array]:
        inverse, logarithm = inverted(P)
        t = nu + np.einsum("ij,ij->i", X.conj() @ inverse, X).real
        value = (n + nu) * np.mean(np.log(t)) + logarithm
        return value, inverse, (n + nu) / count * (X.T / t) @ X.conj()

    def cost(P: Array) -> tuple[float, Array]:
        value, inverse, image = parts(P)
        return value, inverse - inverse @ image @ inverse

    return on_matrices(cost, fixed_point(lambda P: parts(P)[2], covariance(X)))


def tyler(X: Array) -> Problem:
    return student(X, 0)


def complex_tyler(X: Array) -> Problem:
    half = len(X) // 2
    return tyler(X[:half] + 1j * X[half : 2 * half])


def matrix_normal(X: Array) -> Problem:
    """Each sample is a few rows, or an image if a row has 64 entries. Minimisers form a line."""
    n = X.shape[1]
    samples = X.reshape(-1, 8, 8) if n == 64 else X[: len(X) // 4 * 4].reshape(-1, 4, n)
    p, q = samples.shape[1:]

    def moment(of: Array, other: Array) -> Array:
        return np.mean(of @ inverted(other)[0] @ of.mT, axis=0)

    def cost(A: Array, B: Array) -> tuple[float, Array, Array]:
        (U, log_a), (V, log_b) = inverted(A), inverted(B)
        left, right = moment(samples, B), moment(samples.mT, A)
        value = np.trace(U @ left) + q * log_a + p * log_b
        return value, q * U - U @ left @ U, p * V - V @ right @ V

    B = fixed_point(lambda B: moment(samples.mT, moment(samples, B) / q) / p, np.eye(q))
    return Problem([("spd", p), ("spd", q)], cost, cost(moment(samples, B) / q, B)[0])


def log_determinants(maps: Array, weight: float, is_summed: bool) -> Problem:
    """weight Σ log det(B P Bᵀ) - log det P, with the sum inside the determinant if `is_summed`."""

    def parts(P: Array) -> tuple[float, Array]:
        images = maps @ P @ maps.mT
        inverses, logarithms = inverted(images.sum(axis=0) if is_summed else images)
        return weight * np.sum(logarithms), weight * np.sum(maps.mT @ inverses @ maps, axis=0)

    def cost(P: Array) -> tuple[float, Array]:
        (value, pull), (inverse, logarithm) = parts(P), inverted(P)
        return value - logarithm, pull - inverse

    start = inverted(np.sum(maps.mT @ maps, axis=0))[0]
    return on_matrices(cost, fixed_point(lambda P: inverted(parts(P)[1])[0], start))


def operator_scaling(X: Array) -> Problem:
    """The capacity of a completely positive map. Its outputs keep the units of its inputs."""
    n, units = X.shape[1], X.std(axis=0)
    return log_determinants(units[:, None] * X[: 4 * n].reshape(4, n, n), 1, True)


def brascamp_lieb(X: Array) -> Problem:
    """Half its minimum is minus the logarithm of the constant, for maps of rank 2."""
    n = X.shape[1]
    return log_determinants(X[: 4 * n].reshape(2 * n, 2, n), 1 / 4, False)


def group_covariances(X: Array) -> Array:
    return np.stack([covariance(X[k::3]) * 4**k for k in range(3)])


def s_divergence_mean(X: Array) -> Problem:
    A = group_covariances(X)

    def cost(P: Array) -> tuple[float, Array]:
        (inverses, logarithms), (inverse, logarithm) = inverted(P + A), inverted(P)
        return 2 * logarithms.mean() - logarithm, 2 * inverses.mean(axis=0) - inverse

    return on_matrices(
        cost, fixed_point(lambda P: inverted(2 * inverted(P + A)[0].mean(0))[0], A[0])
    )


def power_mean(X: Array, t: float = 0.5) -> Problem:
    """Lim and Pálfia's mean, at which the powers t of the whitened matrices average to I."""
    roots = np.linalg.cholesky(A := group_covariances(X))

    def parts(P: Array) -> tuple[Array, Array]:
        L = np.linalg.cholesky(P)
        units = np.diag(L)[:, None]
        U, s, _ = np.linalg.svd(np.linalg.solve(L / units, roots / units))
        return L, np.mean(U * s[:, None, :] ** (2 * t) @ U.mT, axis=0)

    def cost(P: Array) -> tuple[float, Array]:
        (L, image), (inverse, logarithm) = parts(P), inverted(P)
        whitener = L.T @ inverse
        return np.trace(image) / t + logarithm, inverse - whitener.T @ image @ whitener

    def update(P: Array) -> Array:
        L, image = parts(P)
        return L @ image @ L.T

    return on_matrices(cost, fixed_point(update, A[0]))


def matrix_scaling(X: Array) -> Problem:
    """The column factors that Sinkhorn's iteration finds."""
    n = X.shape[1]
    A = np.abs(X[:n]) + 0.1 * X.std(axis=0)

    def cost(x: Array) -> tuple[float, Array]:
        return np.sum(np.log(A @ x) - np.log(x)), A.T @ (1 / (A @ x)) - 1 / x

    x = fixed_point(lambda x: 1 / (A.T @ (1 / (A @ x))), 1 / A[0])
    return Problem([("positive", n)], cost, cost(x)[0])


def geometric_programme(X: Array) -> Problem:
    """The log of a posynomial. Its exponents sum to 0, so it is least where its terms are equal."""
    n, units = X.shape[1], X.std(axis=0)
    exponents = X[: 4 * n] / units
    exponents -= exponents.mean(axis=0)

    def cost(x: Array) -> tuple[float, Array]:
        logarithms = exponents @ np.log(x / units)
        terms = np.exp(logarithms - logarithms.max())
        return logarithms.max() + np.log(terms.sum()), terms @ exponents / terms.sum() / x

    return Problem([("positive", n)], cost, np.log(4 * n))


def around_a_centre(X: Array) -> tuple[Array, Array, Array]:
    """Opposite unit tangents at a point of the hyperboloid, their lengths, and that point."""
    v = X[:20] / X.std(axis=0)
    lengths = np.linalg.norm(v, axis=1, keepdims=True)
    x = 3 * v[0] / lengths[0]
    centre, u = np.r_[np.hypot(1, 3), x], np.r_[v / lengths, -v / lengths]
    tangents = np.c_[u @ x, u + np.outer(u @ x, x) / (1 + centre[0])]
    return tangents, np.r_[lengths, lengths] / np.sqrt(X.shape[1]), centre


def hyperbolic_mean(X: Array) -> Problem:
    tangents, lengths, centre = around_a_centre(X)
    points = np.cosh(lengths) * centre + np.sinh(lengths) * tangents
    points[:, 1:] *= -1

    def cost(x: Array) -> tuple[float, Array]:
        d = np.arccosh(np.maximum(points @ x, 1 + 1e-15))
        return np.mean(d**2) / 2, d / np.sinh(d) @ points / len(d)

    return Problem([("hyperboloid", X.shape[1])], cost, np.mean(lengths**2) / 2)


def busemann_centre(X: Array) -> Problem:
    """Douady and Earle's barycentre of points on the rim of the Poincaré ball."""
    tangents, _, centre = around_a_centre(X)
    rim = (centre + tangents)[:, 1:] / (centre + tangents)[:, :1]

    def cost(x: Array) -> tuple[float, Array]:
        squares, room = np.sum((x - rim) ** 2, axis=1), 1 - x @ x
        slopes = 2 * (x - rim) / squares[:, None]
        return np.mean(np.log(squares / room)), slopes.mean(axis=0) + 2 * x / room

    return Problem([("poincare", X.shape[1])], cost, cost(centre[1:] / (1 + centre[0]))[0])


FAMILIES = (
    gaussian,
    precision,
    student,
    tyler,
    complex_tyler,
    matrix_normal,
    operator_scaling,
    brascamp_lieb,
    s_divergence_mean,
    power_mean,
    matrix_scaling,
    geometric_programme,
    hyperbolic_mean,
    busemann_centre,
)


def seeded_table(seed: int, decades: float = 12) -> Array:
    """Correlated heavy-tailed rows, with the columns' units spread over this many decades."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 13))
    X = random.standard_t(5, (20 * n, n)) @ (np.eye(n) + random.normal(size=(n, n)) / n**0.5)
    return (X - X.mean(axis=0)) * 10 ** random.permutation(np.linspace(-0.5, 0.5, n) * decades)


def real_tables() -> Iterator[tuple[str, Array]]:
    """scikit-learn's tables, centred and shuffled but not scaled."""
    tables = {
        "wine": datasets.load_wine().data,
        "breast cancer": datasets.load_breast_cancer().data,
        "diabetes": datasets.load_diabetes(scaled=False).data,
    }
    for name, X in tables.items():
        yield name, np.random.default_rng(0).permutation(X - X.mean(axis=0))
