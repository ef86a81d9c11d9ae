"""Evaluations on the gallery of geodesically convex problems, from the identity.

Each cell has the count with the default settings, and then with `tolerance=1e-6`. A star marks a
run that did not converge to the independent minimum.
"""

import warnings

import broximal
import numpy as np
from gallery_problems import FAMILIES, Problem, real_tables, seeded_table

SEEDS = 20


def solve(problem: Problem, tolerance: float | None = None) -> broximal.Result:
    factors = [getattr(broximal.Manifold, kind)(size) for kind, size in problem.factors]
    start = problem.start()
    if len(factors) == 1:
        manifold, x0, cost = factors[0], start[0], problem.cost
    else:
        manifold, x0 = broximal.Manifold.product(*factors), np.concatenate(start, axis=None)
        ends = np.cumsum([part.size for part in start])[:-1]

        def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
            parts = zip(np.split(x, ends), start, strict=True)
            value, *partials = problem.cost(*(part.reshape(like.shape) for part, like in parts))
            return value, np.concatenate(partials, axis=None)

    def inside_domain(x: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            return cost(x)
        except np.linalg.LinAlgError:
            return np.inf, x

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", broximal.ConvergenceWarning)
        return broximal.minimize(
            inside_domain,
            x0,
            manifold=manifold,
            euclidean=True,
            tolerance=tolerance,
            max_evaluations=3000,
        )


def is_solved(problem: Problem, result: broximal.Result) -> bool:
    error = abs(result.value - problem.minimum)
    return result.converged and error <= 1e-6 * max(1, abs(problem.minimum))


def cell(problems: list[Problem]) -> str:
    counts = []
    for tolerance in (None, 1e-6):
        results = [solve(problem, tolerance) for problem in problems]
        mark = "" if all(map(is_solved, problems, results)) else "*"
        counts.append(f"{np.median([result.value_evaluations for result in results]):.0f}{mark}")
    return ", ".join(counts)


def main() -> None:
    columns = {f"Seeded, median of {SEEDS}": [seeded_table(seed) for seed in range(SEEDS)]}
    columns |= {name: [X] for name, X in real_tables()}
    print("| Problem |", " | ".join(columns), "|\n|" + "---|" * (1 + len(columns)))
    for family in FAMILIES:
        cells = [cell([family(X) for X in tables]) for tables in columns.values()]
        print("|", " | ".join([family.__name__.replace("_", " "), *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
