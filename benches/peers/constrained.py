"""Seeded constrained problems through SciPy's interface, beside its own methods.

`bounds` counts evaluations beside L-BFGS-B, and `small` times problems of up to 50 variables
beside SLSQP.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import broximal
import numpy as np
import term_problems
from gallery_problems import Array
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from scipy.special import expit
from timing import best_times, run_parts

Cost = Callable[[Array], tuple[Any, Array]]


def geometric_mean(ratios: list[float]) -> float:
    return float(np.exp(np.mean(np.log(ratios))))


def quadratic(random: np.random.Generator, n: int, condition: float) -> Cost:
    Q = np.linalg.qr(random.normal(size=(n, n)))[0]
    A = Q * np.geomspace(1, condition, n) @ Q.T
    b = A @ random.normal(size=n)
    return lambda x: (x @ (A @ x / 2 - b), A @ x - b)


def logistic(random: np.random.Generator, n: int) -> Cost:
    A = random.normal(size=(5 * n, n))
    A *= np.sign(A @ random.normal(size=n) + n**0.5 * random.normal(size=5 * n))[:, None]
    return lambda x: (np.logaddexp(0, -A @ x).sum() + x @ x / 2, x - expit(-A @ x) @ A)


def poisson(random: np.random.Generator, n: int) -> Cost:
    A = random.random((3 * n, n)) ** 4
    counts = random.poisson(1 + A @ (20 * random.random(n) * (random.random(n) < 0.5)))
    return lambda x: (
        np.sum((rates := 1 + A @ x) - counts * np.log(rates)),
        (1 - counts / rates) @ A,
    )


def obstacle(n: int) -> Cost:
    def cost(x: Array) -> tuple[Any, Array]:
        slopes = np.diff(x, prepend=0, append=0) * n
        return slopes @ slopes / (2 * n) + 8 * x.sum() / n, 8 / n - np.diff(slopes)

    return cost


def bounded(random: np.random.Generator, n: int) -> Iterator[tuple[str, Cost, Bounds]]:
    A, b = term_problems.regression(n, 2 * n, int(random.integers(1000)))
    yield "Nonnegative least squares", term_problems.squares(A, b), Bounds(0, np.inf)
    yield (
        "The same with an exact fit",
        term_problems.squares(A, A @ random.random(n)),
        Bounds(0, np.inf),
    )
    yield "Quadratic in a box, condition 1e2", quadratic(random, n, 1e2), Bounds(-0.7, 0.7)
    yield "Quadratic in a box, condition 1e4", quadratic(random, n, 1e4), Bounds(-1.5, 1.5)
    yield "Logistic regression in a box", logistic(random, n), Bounds(-0.2, 0.2)
    yield "Poisson likelihood", poisson(random, n), Bounds(0, np.inf)
    yield "A string over an obstacle", obstacle(n), Bounds(-0.5, np.inf)


def bounds() -> None:
    """L-BFGS-B runs with its defaults, and to a projected gradient of 1e-6."""
    ratios: dict[str, list[list[float]]] = {}
    for n in (5, 10, 30, 100, 300, 1000):
        for seed in range(3):
            for name, cost, box in bounded(np.random.default_rng(seed), n):
                run = partial(minimize, cost, np.zeros(n), jac=True, bounds=box)
                ours, usual = run(method=broximal.scipy_method), run(method="L-BFGS-B")
                fine = run(method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-6})
                assert ours.success and ours.fun <= fine.fun + 1e-6 * (1 + abs(fine.fun)), (
                    name,
                    n,
                    seed,
                )
                for key in (name, "All"):
                    ratios.setdefault(key, []).append(
                        [ours.nfev / fine.nfev, ours.nfev / usual.nfev]
                    )
    ratios["All"] = ratios.pop("All")
    print("| Family | Over L-BFGS-B to 1e-6 | Worst | Over its defaults | Worst |")
    for name, rows in ratios.items():
        cells = [f"{geometric_mean(list(row)):.2f} | {max(row):.2f}" for row in np.transpose(rows)]
        print("|", " | ".join([name, *cells]), "|")


def constrained(random: np.random.Generator, n: int) -> Iterator[tuple[str, Cost, dict[str, Any]]]:
    A, q = random.random((n, n)), -random.random(n)
    packing = {
        "constraints": LinearConstraint(A, ub=n * random.random(n)),
        "bounds": Bounds(0, np.inf),
    }
    yield "Packing", lambda x: (q @ x, q), packing
    rows = {
        "constraints": LinearConstraint(random.normal(size=(2 * n, n)), ub=random.random(2 * n))
    }
    yield "Quadratic with inequalities", quadratic(random, n, 1e3), rows
    simplex = {"constraints": LinearConstraint(np.ones(n), 1, 1), "bounds": Bounds(0, 1)}
    yield "Quadratic on a simplex", quadratic(random, n, 1e3), simplex
    yield "Poisson likelihood on a simplex", poisson(random, n), simplex
    centres = random.normal(size=(3, n)) / n**0.5
    balls = NonlinearConstraint(
        lambda x: np.sum((x - centres) ** 2, axis=1),
        -np.inf,
        1.1 * np.sum(centres**2, axis=1),
        lambda x: 2 * (x - centres),
    )
    yield "Logistic regression in three balls", logistic(random, n), {"constraints": balls}
    problem = term_problems.geometric_programme(n, int(random.integers(1000)))
    jacobian = partial(term_problems.programme_jacobian, problem.data)
    assert problem.cost
    yield (
        "Geometric programme",
        problem.cost,
        {"constraints": NonlinearConstraint(problem.terms[0][1], -np.inf, 0, jacobian)},
    )


def small() -> None:
    """With default settings. A run fails if it says so, or misses the better value by 1e-4."""
    sizes = (2, 5, 10, 20, 50)
    ratios: dict[str, dict[int, list[float]]] = {}
    failures: dict[str, Array] = {}
    for n in sizes:
        for seed in range(5):
            for name, cost, given in constrained(np.random.default_rng(seed), n):
                runs = [
                    partial(minimize, cost, np.zeros(n), jac=True, method=method, **given)
                    for method in (broximal.scipy_method, "SLSQP")
                ]
                found = [run() for run in runs]
                least = min(each.fun for each in found if each.success)
                has_failed = [
                    not each.success or each.fun > least + 1e-4 * max(1, abs(least))
                    for each in found
                ]
                failures[name] = failures.get(name, np.zeros(2, int)) + has_failed
                ours, theirs = best_times(*runs, seconds=0.05)
                ratios.setdefault(name, {}).setdefault(n, []).append(ours / theirs)
    print("| Time over SLSQP's |", " | ".join(map(str, sizes)), "| Failures of 25: ours, SLSQP's |")
    for name, row in ratios.items():
        cells = [f"{geometric_mean(row[n]):.1f}" for n in sizes]
        print("|", " | ".join([name, *cells, "{}, {}".format(*failures[name])]), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(bounds, small)
