"""The bundle step beside the Riemannian subgradient method, and its growth with the dimension."""

import time
from collections.abc import Iterator

import broximal
import numpy as np
from broximal import Manifold
from nonsmooth_problems import Problem, classic
from workloads import poincare_cloud, sample_covariances

ACCURACY = 1e-6
BUDGET = 20_000


def error(value: float, minimum: float) -> float:
    return (value - minimum) / (abs(minimum) or 1)


def bundle(problem: Problem, space: Manifold) -> tuple[broximal.Result, float]:
    """The result, and the seconds spent outside the objective."""
    inside = 0.0

    def timed(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal inside
        inside -= time.perf_counter()
        answer = problem.function(x)
        inside += time.perf_counter()
        return answer

    began = time.perf_counter()
    result = broximal.minimize(
        timed, problem.start, manifold=space, nonsmooth=True, tolerance=1e-7, max_evaluations=BUDGET
    )
    return result, time.perf_counter() - began - inside


def subgradient(problem: Problem, space: Manifold, first_step: float) -> float:
    """The least error of normalised steps of length first_step / sqrt(k)."""
    point, least = problem.start, np.inf
    for k in range(1, BUDGET + 1):
        value, gradient = problem.function(point)
        least, square = (
            min(least, error(value, problem.minimum)),
            space.inner(point, gradient, gradient),
        )
        if least <= ACCURACY or not 0 < square < np.inf:
            break
        point = space.exp(point, -first_step / np.sqrt(k * square) * np.asarray(gradient))
    return least


def centre_problems(space: Manifold, points: np.ndarray) -> Iterator[tuple[str, Problem, Manifold]]:
    """Their minima come from the ready-made objectives, solved a hundred times more finely."""
    for kind in ("minimax", "median"):
        objective = getattr(broximal.Objective, kind)(points, manifold=space)
        minimum = broximal.minimize(objective, tolerance=1e-9).value
        yield f"{kind}, {space}", Problem(objective.evaluate, points[0], minimum), space


def problems() -> Iterator[tuple[str, Problem, Manifold]]:
    for name, problem in classic().items():
        yield name, problem, Manifold.euclidean(problem.start.size)
    for order in (3, 8):
        yield from centre_problems(Manifold.spd(order), sample_covariances(order, 200))
    yield from centre_problems(Manifold.poincare(5), poincare_cloud(5, 200))


def comparison() -> None:
    print(f"| Problem | Evaluations | Error | Subgradient method: error after {BUDGET:,} |")
    for name, problem, space in problems():
        result = bundle(problem, space)[0]
        assert result.converged
        theirs = min(subgradient(problem, space, step) for step in (0.01, 0.1, 1.0))
        own = error(result.value, problem.minimum)
        print(f"| {name} | {result.value_evaluations} | {own:.0e} | {theirs:.0e} |", flush=True)


def kinked_everywhere(n: int) -> Iterator[tuple[str, Problem, Manifold]]:
    """Least absolute deviations, built to have its minimum at 0, where n kinks meet."""
    random = np.random.default_rng(n)
    offsets = np.concatenate([np.zeros(n), random.normal(size=3 * n)])
    duals = np.where(offsets == 0, random.uniform(-0.9, 0.9, 4 * n), np.sign(offsets))
    rows = random.normal(size=(4 * n, n))
    rows -= np.outer(duals, duals @ rows) / (duals @ duals)

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        residuals = rows @ x + offsets
        return float(np.abs(residuals).mean()), np.sign(residuals) @ rows / len(rows)

    problem = Problem(function, np.ones(n), float(np.abs(offsets).mean()))
    yield "least absolute deviations", problem, Manifold.euclidean(n)


def growth() -> None:
    print("\n| Dimension | Problem | Evaluations | Error | Converged | Solver's seconds |")
    for n in (10, 30, 100, 300, 1000):
        centres = centre_problems(Manifold.poincare(n), poincare_cloud(n, 200))
        for family in (kinked_everywhere(n), centres):
            for name, problem, space in family:
                result, seconds = bundle(problem, space)
                print(
                    f"| {n} | {name} | {result.value_evaluations} "
                    f"| {error(result.value, problem.minimum):.0e} "
                    f"| {result.converged} | {seconds:.3f} |",
                    flush=True,
                )


if __name__ == "__main__":
    comparison()
    growth()
