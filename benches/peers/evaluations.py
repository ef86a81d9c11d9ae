"""Evaluations to a gradient norm of 1e-6, beside the paper, SciPy's L-BFGS-B and linear CG."""

import re
from collections import defaultdict
from typing import Any

import broximal
import numpy as np
import scipy.optimize
import scipy.sparse.linalg
from scipy.stats import gmean
from smooth_problems import Function, problems, quadratic_of
from timing import ROOT
from workloads import paper_quadratic

TOLERANCE = 1e-6
RULES = [0.5, ("adaptive", 1e-3), ("polyak", 0.1), "auto"]


def ours(function: Function, start: np.ndarray, radius: Any = "auto") -> int:
    result = broximal.minimize(
        function, start, manifold="euclidean", radius=radius, tolerance=TOLERANCE
    )
    assert result.converged
    return result.value_evaluations


def scipy_count(function: Function, start: np.ndarray) -> int | None:
    """The first evaluation that meets the tolerance, or None if L-BFGS-B gives up before."""
    norms: list[float] = []

    def recorded(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = function(x)
        norms.append(float(np.linalg.norm(gradient)))
        return value, gradient

    options = {"ftol": 0, "gtol": TOLERANCE / np.sqrt(start.size), "maxcor": 10}
    scipy.optimize.minimize(recorded, start, jac=True, method="L-BFGS-B", options=options)
    return next((k + 1 for k, norm in enumerate(norms) if norm <= TOLERANCE), None)


def linear_cg(matrix: np.ndarray, start: np.ndarray) -> int:
    steps: list[np.ndarray] = []
    scipy.sparse.linalg.cg(matrix, matrix @ start, rtol=0, atol=TOLERANCE, callback=steps.append)
    return len(steps) + 1


def paper_table() -> None:
    published = (ROOT / "c_examples" / "table1_published.h").read_text()
    print("| n | paper's best row | fixed 0.5 | adaptive 1e-3 | Polyak 0.1 | auto | SciPy | CG |")
    for n in range(100, 1001, 100):
        best = min(map(int, re.findall(rf"{{{n}, .* (\d+)}}", published)))
        matrix, start = paper_quadratic(n)
        function = quadratic_of(matrix)
        counts = [ours(function, start, rule) for rule in RULES]
        row = [n, best, *counts, scipy_count(function, start), linear_cg(matrix, start)]
        print("|", " | ".join(map(str, row)), "|")


def family_table() -> None:
    ratios: dict[str, list[float]] = defaultdict(list)
    defaults: dict[str, list[float]] = defaultdict(list)
    unfinished = 0
    for name, (function, start, _) in problems(seeds=5):
        count, theirs = ours(function, start), scipy_count(function, start)
        unfinished += theirs is None
        if theirs is not None:
            ratios[name].append(count / theirs)
        relative = broximal.minimize(function, start, manifold="euclidean")
        assert relative.converged
        defaults[name].append(relative.value_evaluations / count)
    defaults["all"] = [ratio for family in defaults.values() for ratio in family]
    ratios["all"] = [ratio for family in ratios.values() for ratio in family]
    print("\n| Family | Problems | Ours / SciPy, geometric mean | Worst | Default / 1e-6 |")
    for name, family in ratios.items():
        mean, cost = gmean(family), gmean(defaults[name])
        print(f"| {name} | {len(family)} | {mean:.2f} | {max(family):.2f} | {cost:.2f} |")
    print(f"SciPy stopped short of the tolerance on {unfinished} more; we solved them all.")


if __name__ == "__main__":
    paper_table()
    family_table()
