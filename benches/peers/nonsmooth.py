"""The bundle step beside the Riemannian subgradient method, and its growth with the dimension."""

import time
from collections.abc import Iterator
from ctypes import byref, c_double, c_void_p

import library
import numpy as np
from library import Function, call, handle
from nonsmooth_problems import Problem, classic
from workloads import poincare_cloud, sample_covariances

ACCURACY = 1e-6
BUDGET = 20_000
Space = tuple[str, int]


def error(value: float, minimum: float) -> float:
    return (value - minimum) / (abs(minimum) or 1)


def bundle(problem: Problem, space: Space) -> tuple[library.Result, float]:
    """The result, and the seconds spent outside the objective."""
    inside = 0.0

    def timed(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal inside
        inside -= time.perf_counter()
        answer = problem.function(x)
        inside += time.perf_counter()
        return answer

    began = time.perf_counter()
    result = library.minimise(
        timed,
        problem.start.copy(),
        space,
        library.NONSMOOTH,
        tolerance=1e-7,
        max_evaluations=BUDGET,
    )
    return result, time.perf_counter() - began - inside


def subgradient(problem: Problem, manifold: c_void_p, first_step: float) -> float:
    """The least error of normalised steps of length first_step / sqrt(k)."""
    point, square, least = problem.start.copy(), c_double(), np.inf
    for k in range(1, BUDGET + 1):
        value, gradient = problem.function(point)
        least, gradient = min(least, error(value, problem.minimum)), np.array(gradient, float)
        call("manifold_inner", manifold, point, gradient, gradient, byref(square))
        if least <= ACCURACY or not 0 < square.value < np.inf:
            break
        step = -first_step / np.sqrt(k * square.value) * gradient
        call("manifold_exp", manifold, point, step, point)
    return least


def black_box(objective: c_void_p) -> Function:
    def function(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = c_double(), np.empty_like(point)
        call("objective_evaluate", objective, point, byref(value), gradient)
        return value.value, gradient

    return function


def centre_problems(space: Space, points: np.ndarray) -> Iterator[tuple[str, Problem, Space]]:
    """Their minima come from the ready-made objectives, solved a hundred times more finely."""
    for kind, weights in (("minimax", ()), ("median", (None,))):
        minimum = library.centre(kind, space, points, tolerance=1e-9)[1].value
        with (
            handle(f"manifold_{space[0]}", space[1]) as manifold,
            handle(f"objective_{kind}", manifold, points, len(points), *weights) as objective,
        ):
            name = f"{kind}, {space[0]} {space[1]}"
            yield name, Problem(black_box(objective), points[0], minimum), space


def problems() -> Iterator[tuple[str, Problem, Space]]:
    for name, problem in classic().items():
        yield name, problem, ("euclidean", problem.start.size)
    for order in (3, 8):
        yield from centre_problems(("spd", order), sample_covariances(order, 200))
    yield from centre_problems(("poincare", 5), poincare_cloud(5, 200))


def comparison() -> None:
    print(f"| Problem | Evaluations | Error | Subgradient method: error after {BUDGET:,} |")
    for name, problem, space in problems():
        result = bundle(problem, space)[0]
        assert result.stop == library.CONVERGED
        with handle(f"manifold_{space[0]}", space[1]) as manifold:
            theirs = min(subgradient(problem, manifold, step) for step in (0.01, 0.1, 1.0))
        own = error(result.value, problem.minimum)
        print(f"| {name} | {result.value_evaluations} | {own:.0e} | {theirs:.0e} |", flush=True)


def kinked_everywhere(n: int) -> Iterator[tuple[str, Problem, Space]]:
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
    yield "least absolute deviations", problem, ("euclidean", n)


def growth() -> None:
    print("\n| Dimension | Problem | Evaluations | Error | Converged | Solver's seconds |")
    for n in (10, 30, 100, 300, 1000):
        centres = centre_problems(("poincare", n), poincare_cloud(n, 200))
        for family in (kinked_everywhere(n), centres):
            for name, problem, space in family:
                result, seconds = bundle(problem, space)
                print(
                    f"| {n} | {name} | {result.value_evaluations} "
                    f"| {error(result.value, problem.minimum):.0e} "
                    f"| {result.stop == library.CONVERGED} | {seconds:.3f} |",
                    flush=True,
                )


if __name__ == "__main__":
    comparison()
    growth()
