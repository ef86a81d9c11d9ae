"""Nonsmooth convex problems whose minimum is published or comes from a linear program."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import hilbert
from scipy.optimize import linprog
from smooth_problems import Function


@dataclass
class Problem:
    function: Function
    start: np.ndarray
    minimum: float


def largest(values: np.ndarray, gradients: np.ndarray) -> tuple[float, np.ndarray]:
    index = int(np.argmax(values))
    return float(values[index]), gradients[index]


def charalambous_bandler(powers: tuple[int, int], minimum: float) -> Problem:
    exponents = np.array(powers)

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        steep = 2 * np.exp(x[1] - x[0])
        values = [np.sum(x**exponents), np.sum((2 - x) ** 2), steep]
        gradients = [exponents * x ** (exponents - 1), 2 * (x - 2), [-steep, steep]]
        return largest(np.array(values), np.array(gradients))

    return Problem(function, np.array([2.0, 2.0]), minimum)


def maxquad() -> Problem:
    k, i, j = np.ogrid[1:6, 1:11, 1:11]
    upper = np.exp(i / j) * np.cos(i * j) * np.sin(k) * (i < j)
    matrices = upper + upper.transpose(0, 2, 1)
    matrices += (i == j) * (i / 10 * abs(np.sin(k)) + abs(matrices).sum(axis=2, keepdims=True))
    linear = (np.exp(i / k) * np.sin(i * k))[:, :, 0]
    return Problem(
        lambda x: largest((matrices @ x - linear) @ x, 2 * matrices @ x - linear),
        np.ones(10),
        -0.84140833459641814,
    )


def shor() -> Problem:
    rows = "00000 21113 12112 14122 32101 02101 11111 10121 00210 11200"
    centres = np.array([list(map(float, row)) for row in rows.split()])
    weights = np.array([1, 5, 10, 2, 4, 3, 1.7, 2.5, 6, 3.5])

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        offsets = x - centres
        return largest(weights * (offsets**2).sum(axis=1), 2 * weights[:, None] * offsets)

    return Problem(function, np.array([0.0, 0, 0, 0, 1]), 22.600162095771)


def polyhedral(rows: np.ndarray, start: np.ndarray) -> Problem:
    return Problem(lambda x: largest(rows @ x, rows), start, 0.0)


def regression(kind: str, n: int, count: int, seed: int = 0) -> Problem:
    """The sum ("absolute") or the largest ("chebyshev") of the absolute residuals."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(count, n))
    targets = rows @ random.normal(size=n) + random.standard_t(3, size=count)

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        residuals = rows @ x - targets
        if kind == "absolute":
            return float(abs(residuals).sum()), rows.T @ np.sign(residuals)
        index = int(np.argmax(abs(residuals)))
        return float(abs(residuals[index])), np.sign(residuals[index]) * rows[index]

    # The dual programs: maximise targets'u over rows'u = 0 and a norm ball of u.
    if kind == "absolute":
        dual = linprog(-targets, A_eq=rows.T, b_eq=np.zeros(n), bounds=(-1, 1), method="highs-ipm")
    else:
        signed, total = np.hstack([rows.T, -rows.T]), np.ones((1, 2 * count))
        dual = linprog(
            np.r_[-targets, targets], total, [1], signed, np.zeros(n), method="highs-ipm"
        )
    return Problem(function, np.zeros(n), -float(dual.fun))


def classic() -> dict[str, Problem]:
    return {
        "CB2": charalambous_bandler((2, 4), 1.952224493870659),
        "CB3": charalambous_bandler((4, 2), 2.0),
        "MAXQUAD": maxquad(),
        "Shor": shor(),
        "Goffin": polyhedral(50 * np.eye(50) - 1, np.arange(50) - 24.5),
        "MXHILB": polyhedral(np.vstack([hilbert(50), -hilbert(50)]), np.ones(50)),
        "Least absolute deviations, 10 x 400": regression("absolute", 10, 400),
        "Chebyshev, 10 x 400": regression("chebyshev", 10, 400),
    }
