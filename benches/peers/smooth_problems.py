"""Seeded families of smooth convex problems."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.special import expit, logsumexp, softmax
from sklearn.datasets import load_breast_cancer, load_digits

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]
Operator = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Problem(NamedTuple):
    function: Function
    start: np.ndarray
    hessian: Operator


Loss = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
Family = Callable[[np.random.Generator, int], Problem]


def quadratic_of(matrix: np.ndarray) -> Function:
    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = matrix @ x
        return float(x @ gradient) / 2, gradient

    return function


def quadratic(spectrum: Callable[[int], np.ndarray]) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        basis = np.linalg.qr(random.normal(size=(n, n)))[0]
        matrix = (basis * spectrum(n)) @ basis.T
        return Problem(quadratic_of(matrix), random.uniform(-3, 3, n), lambda _, v: matrix @ v)

    return family


def logistic_of(features: np.ndarray, labels: np.ndarray, ridge: float) -> Problem:
    signed = features * labels[:, None]

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        margins = signed @ x
        value = np.logaddexp(0, -margins).mean() + ridge * (x @ x) / 2
        return float(value), ridge * x - signed.T @ expit(-margins) / len(labels)

    def hessian(x: np.ndarray, v: np.ndarray) -> np.ndarray:
        chances = expit(signed @ x)
        return ridge * v + signed.T @ (chances * (1 - chances) * (signed @ v)) / len(labels)

    return Problem(function, np.zeros(features.shape[1]), hessian)


def logistic(spread: float, ridge: float) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        features = random.normal(size=(5 * n + 20, n)) * np.geomspace(1, spread, n)
        scores = features @ random.normal(size=n) / spread + random.normal(size=len(features))
        return logistic_of(features, np.sign(scores), ridge)

    return family


def regression(loss: Loss) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        rows = random.normal(size=(3 * n + 2, n)) / np.sqrt(n)
        targets = random.normal(size=len(rows))

        def function(x: np.ndarray) -> tuple[float, np.ndarray]:
            values, slopes, _ = loss(rows @ x - targets)
            return float(values.sum()), rows.T @ slopes

        def hessian(x: np.ndarray, v: np.ndarray) -> np.ndarray:
            return rows.T @ (loss(rows @ x - targets)[2] * (rows @ v))

        return Problem(function, random.uniform(-3, 3, n), hessian)

    return family


def quartic(square: float) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        weights = random.uniform(1, 10, n)

        def function(x: np.ndarray) -> tuple[float, np.ndarray]:
            return float(weights @ (x**4 / 4 + square * x**2 / 2)), weights * (x**3 + square * x)

        start = random.uniform(-3, 3, n)
        return Problem(function, start, lambda x, v: weights * (3 * x**2 + square) * v)

    return family


def log_sum_exp(random: np.random.Generator, n: int) -> Problem:
    rows = random.normal(size=(5 * n + 5, n))
    rows -= rows.mean(axis=0)
    offsets = random.normal(size=len(rows))

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        scores = rows @ x + offsets
        return float(logsumexp(scores)), rows.T @ softmax(scores)

    def hessian(x: np.ndarray, v: np.ndarray) -> np.ndarray:
        chances, changes = softmax(rows @ x + offsets), rows @ v
        return rows.T @ (chances * (changes - chances @ changes))

    return Problem(function, random.uniform(-1, 1, n), hessian)


def smooth_absolute(r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    length = np.hypot(r, 0.1)
    return length, r / length, 0.01 / length**3


def raw_cancer(ridge: float) -> Problem:
    """Logistic regression on scikit-learn's breast-cancer table, whose columns span six orders."""
    data = load_breast_cancer()
    return logistic_of(data.data, 2.0 * data.target - 1, ridge)


def chain(n: int, strength: float) -> tuple[Problem, Operator]:
    """A loaded chain with fixed ends and a mild nonlinear term, and its Laplacian's inverse."""
    load = np.random.default_rng(n).normal(size=n) / n
    bands = np.array([[-1.0] * n, [2.0] * n])

    def laplacian(v: np.ndarray) -> np.ndarray:
        return -np.diff(v, 2, prepend=0, append=0)

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        forces, lengths = laplacian(x), np.hypot(x, 1)
        value = x @ forces / 2 + strength * lengths.sum() - load @ x
        return float(value), forces + strength * x / lengths - load

    def hessian(x: np.ndarray, v: np.ndarray) -> np.ndarray:
        return laplacian(v) + strength * v / np.hypot(x, 1) ** 3

    return Problem(function, np.zeros(n), hessian), lambda _, v: solveh_banded(bands, v)


FAMILIES: dict[str, Family] = {
    "quadratic, even spectrum to 1e3": quadratic(lambda n: np.linspace(1, 1e3, n)),
    "quadratic, geometric spectrum to 1e4": quadratic(lambda n: np.geomspace(1, 1e4, n)),
    "quadratic, well conditioned": quadratic(lambda n: np.linspace(1, 5, n)),
    "logistic": logistic(1, 1e-3),
    "logistic, uneven features": logistic(30, 1e-4),
    "quartic plus square": quartic(1),
    "quartic plus small square": quartic(0.01),
    "pure quartic": quartic(0),
    "quartic regression": regression(lambda r: (r**4 / 4, r**3, 3 * r**2)),
    "smooth absolute regression": regression(smooth_absolute),
    "cosh regression": regression(lambda r: (np.cosh(r), np.sinh(r), np.cosh(r))),
    "log-sum-exp": log_sum_exp,
}


def problems(seeds: int) -> Iterator[tuple[str, Problem]]:
    for name, family in FAMILIES.items():
        for n in (1, 2, 5, 10, 30, 100, 300):
            for seed in range(seeds):
                yield name, family(np.random.default_rng([seed, n]), n)
    for data in (load_breast_cancer(), load_digits()):
        features = (data.data - data.data.mean(axis=0)) / (data.data.std(axis=0) + 1e-9)
        for ridge in (1e-2, 1e-3, 1e-4, 1e-5):
            yield "logistic, real data", logistic_of(features, 2.0 * (data.target % 2) - 1, ridge)
