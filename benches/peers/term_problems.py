"""Problems with many constraints or kinks, as a smooth cost and terms with Euclidean gradients."""

from collections.abc import Callable
from typing import Any, NamedTuple

import broximal
import numpy as np
from gallery_problems import Array, inverted

# A kind, the values, and the gradient of their weighted sum.
Term = tuple[Any, Callable[[Array], Array], Callable[[Array, Array], Array]]


class Problem(NamedTuple):
    manifold: str
    start: Array
    cost: Callable[[Array], tuple[Any, Array]] | None
    terms: list[Term]
    # What a peer needs to build the same problem.
    data: tuple[Any, ...]


def solve(problem: Problem, **options: Any) -> broximal.Result:
    def inside_domain(function: Callable[..., Any], outside: Any) -> Callable[..., Any]:
        def call(x: Array) -> Any:
            try:
                return function(x)
            except np.linalg.LinAlgError:
                return outside

        return call

    terms = [
        broximal.Term(kind, inside_domain(values, values(problem.start) + np.inf), gradient)
        for kind, values, gradient in problem.terms
    ]
    cost = problem.cost and inside_domain(problem.cost, (np.inf, None))
    manifold = getattr(broximal.Manifold, problem.manifold)(len(problem.start))
    with np.errstate(all="ignore"):
        return broximal.minimize(
            cost, problem.start, manifold=manifold, euclidean=True, terms=terms, **options
        )


def affine(kind: str, A: Array, b: Array) -> Term:
    return kind, lambda x: A @ x - b, lambda _, w: w @ A


def squares(A: Array, b: Array) -> Callable[[Array], tuple[Any, Array]]:
    def cost(x: Array) -> tuple[Any, Array]:
        r = A @ x - b
        return r @ r / 2, r @ A

    return cost


def ellipsoid_around(X: Array, is_logarithmic: bool = True) -> Problem:
    """The smallest ellipsoid xᵀPx ≤ 1 that holds the rows of X."""

    def cost(P: Array) -> tuple[Any, Array]:
        inverse, logarithm = inverted(P)
        return -logarithm, -inverse

    def forms(P: Array) -> Array:
        return np.einsum("ij,ij->i", X @ P, X)

    def gradient(P: Array, w: Array) -> Array:
        active = X[w != 0]
        divisors = np.einsum("ij,ij->i", active @ P, active) if is_logarithmic else 1
        return active.T * (w[w != 0] / divisors) @ active

    def values(P: Array) -> Array:
        return np.log(forms(P)) if is_logarithmic else forms(P) - 1

    return Problem("spd", np.eye(X.shape[1]), cost, [("inequality", values, gradient)], (X,))


def ellipsoid(n: int, count: int, seed: int = 0) -> Problem:
    random = np.random.default_rng(seed)
    return ellipsoid_around(random.normal(size=(count, n)) @ random.normal(size=(n, n)))


def regression(n: int, rows: int, seed: int) -> tuple[Array, Array]:
    random = np.random.default_rng(seed)
    A = random.normal(size=(rows, n))
    return A, A @ (random.normal(size=n) * (random.random(n) < 0.1)) + random.normal(size=rows)


def lasso(n: int, seed: int = 0) -> Problem:
    A, b = regression(n, n // 2, seed)
    weight = 0.1 * np.abs(b @ A).max()
    term: Term = "abs", lambda x: weight * x, lambda _, w: weight * w
    return Problem("euclidean", np.zeros(n), squares(A, b), [term], (A, b, weight))


def nonnegative_least_squares(n: int, seed: int = 0) -> Problem:
    A, b = regression(n, 2 * n, seed)
    term: Term = "inequality", lambda x: -x, lambda _, w: -w
    return Problem("euclidean", np.zeros(n), squares(A, b), [term], (A, b))


def least_absolute_deviations(n: int, seed: int = 0) -> Problem:
    A, b = regression(n, 4 * n, seed)
    return Problem("euclidean", np.zeros(n), None, [affine("abs", A, b)], (A, b))


def support_vectors(n: int, count: int, seed: int = 0) -> Problem:
    A, b = regression(n, count, seed)
    A = -np.sign(b)[:, None] * A
    term = affine("hinge", A, -np.ones(count))
    return Problem("euclidean", np.zeros(n), lambda x: (x @ x / 2, x), [term], (A,))


def half_spaces(n: int, count: int, seed: int = 0) -> Problem:
    """The nearest point that meets inequalities whose units are spread over eight decades."""
    random = np.random.default_rng(seed)
    units, target = 10 ** random.uniform(-4, 4, count), 3 * random.normal(size=n)
    A, b = random.normal(size=(count, n)), random.random(count)
    term = affine("inequality", units[:, None] * A, units * b)
    return Problem("euclidean", target, squares(np.eye(n), target), [term], (A, b, target))


def shares(logarithms: Array) -> tuple[Array, Array]:
    top = logarithms.max(axis=-1, keepdims=True)
    terms = np.exp(logarithms - top)
    total = terms.sum(axis=-1, keepdims=True)
    return (top + np.log(total))[..., 0], terms / total


def programme_jacobian(data: tuple[Any, ...], y: Array) -> Array:
    """The peers need it whole."""
    _, places, powers, offsets = data
    slopes = shares(np.sum(powers * y[places], axis=-1) + offsets)[1][..., None] * powers
    cells = places + len(y) * np.arange(len(y))[:, None, None]
    return np.bincount(cells.ravel(), slopes.ravel(), len(y) ** 2).reshape(len(y), -1)


def geometric_programme(n: int, seed: int = 0) -> Problem:
    """A posynomial under n posynomial constraints of five sparse terms each, in logarithms."""
    random = np.random.default_rng(seed)
    own_offsets = random.normal(size=2 * n)
    places, powers = random.integers(n, size=(n, 5, 4)), random.normal(size=(n, 5, 4))
    offsets = np.log(random.dirichlet(np.ones(5), n) * 0.9)

    def cost(y: Array) -> tuple[Any, Array]:
        value, weights = shares(np.r_[y, -y] + own_offsets)
        return float(value), weights[:n] - weights[n:]

    def constraints(y: Array) -> tuple[Array, Array]:
        return shares(np.sum(powers * y[places], axis=-1) + offsets)

    def gradient(y: Array, w: Array) -> Array:
        slopes = (w[:, None] * constraints(y)[1])[..., None] * powers
        return np.bincount(places.ravel(), slopes.ravel(), n)

    term: Term = "inequality", lambda y: constraints(y)[0], gradient
    return Problem("euclidean", np.zeros(n), cost, [term], (own_offsets, places, powers, offsets))


def half_squared_distances(C: Array) -> tuple[Callable[..., Array], Callable[..., Array]]:
    def whitened(P: Array, matrices: Array) -> tuple[Array, Array]:
        whitener = np.linalg.inv(np.linalg.cholesky(P))
        return whitener, whitener @ matrices @ whitener.T

    def values(P: Array) -> Array:
        return np.sum(np.log(np.linalg.eigvalsh(whitened(P, C)[1])) ** 2, axis=1) / 2

    def gradient(P: Array, w: Array) -> Array:
        whitener, matrices = whitened(P, C[w != 0])
        roots, U = np.linalg.eigh(matrices)
        logarithms = U * np.log(roots)[:, None] @ U.mT
        return -whitener.T @ np.tensordot(w[w != 0], logarithms, 1) @ whitener

    return values, gradient


def covariances(n: int, count: int, seed: int) -> Array:
    random = np.random.default_rng(seed)
    signals = random.normal(size=(n, n)) @ random.normal(size=(count, n, 3 * n))
    return signals @ signals.mT * random.lognormal(0, 0.2, (count, 1, 1))


def minimax(n: int, count: int, seed: int = 0) -> Problem:
    C = covariances(n, count, seed)
    return Problem("spd", C.mean(axis=0), None, [("max", *half_squared_distances(C))], (C,))


def mean_of_determinant_one(n: int, count: int, seed: int = 0) -> Problem:
    values, gradient = half_squared_distances(C := covariances(n, count, seed))
    term: Term = "equality", lambda P: inverted(P)[1][None], lambda P, w: w[0] * inverted(P)[0]

    def cost(P: Array) -> tuple[Any, Array]:
        return values(P).mean(), gradient(P, np.full(count, 1 / count))

    return Problem("spd", C.mean(axis=0), cost, [term], (C,))
