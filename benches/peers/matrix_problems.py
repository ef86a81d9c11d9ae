"""Problems with matrix inequalities and eigenvalue costs. Each minimum is known independently."""

from collections.abc import Callable
from typing import Any, NamedTuple

import broximal
import numpy as np
from broximal import Manifold, Term
from gallery_problems import Array, inverted
from scipy.optimize import brentq


class Problem(NamedTuple):
    manifold: Manifold
    start: Array
    cost: Callable[[Array], tuple[Any, Array]] | broximal.Objective | None
    terms: list[Term]
    # NaN if only a conic solver knows it.
    minimum: float

    def solve(self, **options: Any) -> broximal.Result:
        objective = broximal.Objective(self.manifold, self.cost, euclidean=True, terms=self.terms)
        with np.errstate(all="ignore"):
            return broximal.minimize(objective, self.start, **options)


def samples(n: int, seed: int = 0, decades: float = 0, dtype: type = float) -> Array:
    """Correlated rows, whose variances span so many decades."""
    random = np.random.default_rng(seed)

    def normal(*shape: int) -> Array:
        real = random.normal(size=shape)
        return real + 1j * random.normal(size=shape) if dtype is complex else real

    units = 10 ** (decades * random.permutation(np.linspace(-0.25, 0.25, n)))
    return normal(3 * n, n) @ normal(n, n) / n**0.5 * units


def covariance(X: Array) -> Array:
    return X.T @ X.conj() / len(X)


def matrices_like(S: Array) -> Manifold:
    return (Manifold.hpd if np.iscomplexobj(S) else Manifold.spd)(len(S))


def gaussian(S: Array) -> Callable[[Array], tuple[Any, Array]]:
    def cost(P: Array) -> tuple[Any, Array]:
        inverse, logarithm = inverted(P)
        return np.vdot(inverse, S).real + logarithm, inverse - inverse @ S @ inverse

    return cost


def gaussian_at(variances: Array, eigenvalues: Array) -> float:
    return float(np.sum(variances / eigenvalues + np.log(eigenvalues)))


def unit_determinant() -> Term:
    return Term("equality", lambda P: inverted(P)[1], lambda P, w: w * inverted(P)[0])


def bounded_gaussian(S: Array, least: float, most: float, frame: Array | None = None) -> Problem:
    """least * frame ⪯ P ⪯ most * frame. The answer clips the eigenvalues of S in that frame."""
    root = np.eye(len(S)) if frame is None else np.linalg.cholesky(frame)
    whitener = np.linalg.inv(root)
    variances = np.linalg.eigvalsh(whitener @ S @ whitener.conj().T)
    minimum = gaussian_at(variances, np.clip(variances, least, most))
    minimum += 2 * np.log(np.diag(root).real).sum()
    sides = (least, most) if frame is None else (least * frame, most * frame)
    return Problem(matrices_like(S), np.eye(len(S)), gaussian(S), [Term.between(*sides)], minimum)


def conditioned_gaussian(S: Array, most: float, has_unit_determinant: bool = False) -> Problem:
    """The answer clips the eigenvalues of S where the likelihood's slope is zero."""
    variances = np.linalg.eigvalsh(S)

    def clipped(logarithm: float) -> Array:
        return np.clip(variances, np.exp(logarithm), most * np.exp(logarithm))

    ends = np.log(variances[-1] / most / len(S)) - 1, np.log(variances[-1]) + 1
    best = clipped(brentq(lambda x: np.sum(1 - variances / clipped(x)), *ends, xtol=1e-14))
    best /= np.exp(np.log(best).mean() * has_unit_determinant)
    terms = [Term.condition(most)] + [unit_determinant()] * has_unit_determinant
    minimum = gaussian_at(variances, best)
    return Problem(matrices_like(S), np.eye(len(S)), gaussian(S), terms, minimum)


def congruence(B: Array) -> Problem:
    """The largest eigenvalue of BPBᴴ for det P = 1, which is least when all are equal."""
    top = Term("lambda_max", lambda P: B @ P @ B.conj().T, lambda _, W: B.conj().T @ W @ B)
    minimum = np.exp(2 * np.log(np.linalg.svd(B)[1]).mean())
    space = matrices_like(B.conj().T @ B)
    return Problem(space, np.eye(B.shape[1]), None, [top, unit_determinant()], minimum)


def preconditioner(A: Array, as_constraint: bool = False) -> Problem:
    """The least condition number of √d A √d, whose eigenvalues are those of Lᵀ diag(d) L.

    The gallery's form has twice the root of that as its minimum. The other keeps the least
    eigenvalue above 1, and has the condition number itself.
    """
    L = np.linalg.cholesky(A)
    K, shift = np.linalg.inv(L).T, as_constraint * np.eye(len(A))
    top = Term("lambda_max", lambda d: L.T * d @ L, lambda _, W: np.sum(L @ W * L, axis=1))
    bottom = Term(
        "semidefinite" if as_constraint else "lambda_max",
        lambda d: K.T / d @ K - shift,
        lambda d, W: -np.sum(K @ W * K, axis=1) / d**2,
    )
    return Problem(Manifold.positive(len(A)), 1 / np.diag(A), None, [top, bottom], np.nan)
