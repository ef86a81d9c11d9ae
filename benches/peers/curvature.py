"""Evaluations with a host's Hessian or preconditioner, beside SciPy's trust-ncg."""

from collections import defaultdict
from typing import Any

import broximal
import numpy as np
import scipy.optimize
from scipy.stats import gmean
from smooth_problems import Problem, chain, problems, raw_cancer

TOLERANCE = 1e-6


def ours(problem: Problem, **operators: Any) -> tuple[int, int]:
    """The evaluations and the Hessian products."""
    result = broximal.minimize(
        problem.function, problem.start, manifold="euclidean", tolerance=TOLERANCE, **operators
    )
    assert result.converged
    return result.value_evaluations, result.hessian_products


def trust_ncg(problem: Problem) -> tuple[int, int] | None:
    """The same, or None if it stops short of the tolerance."""
    result = scipy.optimize.minimize(
        problem.function,
        problem.start,
        jac=True,
        hessp=problem.hessian,
        method="trust-ncg",
        options={"gtol": TOLERANCE},
    )
    return (result.nfev, result.nhev) if np.linalg.norm(result.jac) <= TOLERANCE else None


def family_table() -> None:
    rows: dict[str, list[list[float]]] = defaultdict(list)
    unfinished = 0
    for name, problem in problems(seeds=5):
        (count, products), theirs = ours(problem, hessian=problem.hessian), trust_ncg(problem)
        unfinished += theirs is None
        if theirs is not None:
            rows[name].append([count / ours(problem)[0], count / theirs[0], products / theirs[1]])
    rows["all"] = [row for family in rows.values() for row in family]
    print("| Family | Evaluations / without | / trust-ncg | Worst | Products / trust-ncg |")
    for name, family in rows.items():
        own, peer, products_ratio = gmean(family)
        worst = max(row[1] for row in family)
        print(f"| {name} | {own:.2f} | {peer:.2f} | {worst:.2f} | {products_ratio:.2f} |")
    print(f"trust-ncg stopped short of the tolerance on {unfinished} more; we solved them all.")


def ill_conditioned_table() -> None:
    print("\n| Problem | Neither | Hessian | Preconditioner | Both | trust-ncg |")
    for ridge in (1e-2, 1e-3, 1e-4):
        problem = raw_cancer(ridge)
        cells = [
            ours(problem)[0],
            ours(problem, hessian=problem.hessian),
            "",
            "",
            trust_ncg(problem),
        ]
        print(f"| Raw breast cancer, ridge {ridge:g} |", " | ".join(map(str, cells)), "|")
    for n, strength in ((3000, 1e-6), (3000, 1e-5), (3000, 1e-4), (30_000, 1e-7)):
        problem, inverse = chain(n, strength)
        cells = [
            ours(problem)[0],
            ours(problem, hessian=problem.hessian),
            ours(problem, precondition=inverse)[0],
            ours(problem, hessian=problem.hessian, precondition=inverse),
            trust_ncg(problem),
        ]
        print(f"| Chain of {n:,}, nonlinear term {strength:g} |", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    family_table()
    ill_conditioned_table()
