"""Seeded families of smooth convex problems."""

from collections.abc import Callable, Iterator

import numpy as np
from library import Function
from scipy.special import expit, logsumexp, softmax
from sklearn.datasets import load_breast_cancer, load_digits

Problem = tuple[Function, np.ndarray]
Family = Callable[[np.random.Generator, int], Problem]


def quadratic_of(matrix: np.ndarray) -> Function:
    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = matrix @ x
        return float(x @ gradient) / 2, gradient

    return function


def quadratic(spectrum: Callable[[int], np.ndarray]) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        basis = np.linalg.qr(random.normal(size=(n, n)))[0]
        return quadratic_of((basis * spectrum(n)) @ basis.T), random.uniform(-3, 3, n)

    return family


def logistic_of(features: np.ndarray, labels: np.ndarray, ridge: float) -> Problem:
    signed = features * labels[:, None]

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        margins = signed @ x
        value = np.logaddexp(0, -margins).mean() + ridge * (x @ x) / 2
        return float(value), ridge * x - signed.T @ expit(-margins) / len(labels)

    return function, np.zeros(features.shape[1])


def logistic(spread: float, ridge: float) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        features = random.normal(size=(5 * n + 20, n)) * np.geomspace(1, spread, n)
        scores = features @ random.normal(size=n) / spread + random.normal(size=len(features))
        return logistic_of(features, np.sign(scores), ridge)

    return family


def regression(loss: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        rows = random.normal(size=(3 * n + 2, n)) / np.sqrt(n)
        targets = random.normal(size=len(rows))

        def function(x: np.ndarray) -> tuple[float, np.ndarray]:
            values, slopes = loss(rows @ x - targets)
            return float(values.sum()), rows.T @ slopes

        return function, random.uniform(-3, 3, n)

    return family


def quartic(square: float) -> Family:
    def family(random: np.random.Generator, n: int) -> Problem:
        weights = random.uniform(1, 10, n)

        def function(x: np.ndarray) -> tuple[float, np.ndarray]:
            return float(weights @ (x**4 / 4 + square * x**2 / 2)), weights * (x**3 + square * x)

        return function, random.uniform(-3, 3, n)

    return family


def log_sum_exp(random: np.random.Generator, n: int) -> Problem:
    rows = random.normal(size=(5 * n + 5, n))
    rows -= rows.mean(axis=0)
    offsets = random.normal(size=len(rows))

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        scores = rows @ x + offsets
        return float(logsumexp(scores)), rows.T @ softmax(scores)

    return function, random.uniform(-1, 1, n)


FAMILIES: dict[str, Family] = {
    "quadratic, even spectrum to 1e3": quadratic(lambda n: np.linspace(1, 1e3, n)),
    "quadratic, geometric spectrum to 1e4": quadratic(lambda n: np.geomspace(1, 1e4, n)),
    "quadratic, well conditioned": quadratic(lambda n: np.linspace(1, 5, n)),
    "logistic": logistic(1, 1e-3),
    "logistic, uneven features": logistic(30, 1e-4),
    "quartic plus square": quartic(1),
    "quartic plus small square": quartic(0.01),
    "pure quartic": quartic(0),
    "quartic regression": regression(lambda r: (r**4 / 4, r**3)),
    "smooth absolute regression": regression(lambda r: (np.hypot(r, 0.1), r / np.hypot(r, 0.1))),
    "cosh regression": regression(lambda r: (np.cosh(r), np.sinh(r))),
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
