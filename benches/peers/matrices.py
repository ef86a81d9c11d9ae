"""Matrix inequalities and eigenvalue costs, beside CVXPY with SCS and Clarabel.

A peer's cell is as in `terms.py`. `PARTS` chooses rows by their first word.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import cvxpy as cp
import matrix_problems as problems
import numpy as np
from broximal import Objective, Term
from gallery_problems import Array, real_tables
from matrix_problems import Problem, covariance, samples
from terms import peer_cell
from timing import best_times

# It solves the same problem with the named solver, and returns the minimum.
Peer = Callable[[str], float]
LIMIT = 60


def bounded_precision(S: Array, sides: list[Array], solver: str) -> float:
    """The likelihood is convex in the usual sense in the inverse, whose bounds change places."""
    K, (upper, lower) = cp.Variable(S.shape, symmetric=True), np.linalg.inv(sides)
    cost = cp.trace(S @ K) - cp.log_det(K)
    return cp.Problem(cp.Minimize(cost), [lower << K, K << upper]).solve(solver)


def conditioned_precision(S: Array, most: float, solver: str) -> float:
    K, least = cp.Variable(S.shape, symmetric=True), cp.Variable() * np.eye(len(S))
    cost = cp.trace(S @ K) - cp.log_det(K)
    return cp.Problem(cp.Minimize(cost), [least << K, K << most * least]).solve(solver)


def congruence(B: Array, solver: str) -> float:
    P = cp.Variable((B.shape[1],) * 2, symmetric=True)
    return cp.Problem(cp.Minimize(cp.lambda_max(B @ P @ B.T)), [cp.log_det(P) >= 0]).solve(solver)


def preconditioner(A: Array, solver: str) -> float:
    """It starts from Jacobi's scaling, as ours does."""
    A = A / np.sqrt(np.outer(np.diag(A), np.diag(A)))
    D, share = cp.diag(cp.Variable(len(A))), cp.Variable()
    return 1 / cp.Problem(cp.Maximize(share), [share * A << D, D << A]).solve(solver)


def twice_root_of_condition(A: Array, solver: str) -> float:
    return 2 * np.sqrt(preconditioner(A, solver))


def middle_eigenvalues(S: Array) -> Array:
    return np.quantile(np.linalg.eigvalsh(S), [0.3, 0.7])


def bounded(
    S: Array, least: float, most: float, frame: Array | None = None
) -> tuple[Problem, Peer]:
    sides = [bound * (np.eye(len(S)) if frame is None else frame) for bound in (least, most)]
    return problems.bounded_gaussian(S, least, most, frame), partial(bounded_precision, S, sides)


def ready_made(objective: Objective, term: Term) -> Problem:
    return Problem(objective.manifold, objective.initial_point(), objective, [term], np.nan)


def rows() -> Iterator[tuple[str, Problem, Peer | None]]:
    tables = dict(real_tables())
    for n in (10, 40, 200):
        S = covariance(samples(n))
        yield f"Gaussian, bounded eigenvalues, order {n}", *bounded(S, *middle_eigenvalues(S))
    for n in (40, 200):
        S = covariance(samples(n, decades=12))
        name = f"Gaussian, Loewner bounds, variances over 12 decades, order {n}"
        yield name, *bounded(S, 0.5, 2, np.diag(np.diag(S)))
    S = covariance(tables["breast cancer"])
    yield "Gaussian, raw breast-cancer table, eigenvalues from 0.01 to 100", *bounded(S, 0.01, 100)
    yield "Gaussian, the same table, its middle eigenvalues", *bounded(S, *middle_eigenvalues(S))
    for n in (40, 200):
        S = covariance(X := samples(n))
        student = Objective.scatter(X, "student")
        between = Term.between(*middle_eigenvalues(S))
        yield f"Student, bounded eigenvalues, order {n}", ready_made(student, between), None
        problem, peer = problems.conditioned_gaussian(S, 10), partial(conditioned_precision, S, 10)
        yield f"Condition of 10, Gaussian, order {n}", problem, peer
        yield f"Condition of 10, Student, order {n}", ready_made(student, Term.condition(10)), None
        problem = problems.conditioned_gaussian(S, 10, True)
        yield f"Condition of 10, Gaussian, determinant 1, order {n}", problem, None
    for n in (40, 200):
        B = np.random.default_rng(0).normal(size=(n, n))
        name = f"Largest eigenvalue of a congruence, order {n}"
        yield name, problems.congruence(B), partial(congruence, B)
    G = np.random.default_rng(0).normal(size=(120, 60))
    for name, A in [
        ("Wishart", G.T @ G),
        ("tridiagonal", 2 * np.eye(60) - np.eye(60, k=1) - np.eye(60, k=-1)),
        ("condition 6e6", covariance(samples(60))),
    ]:
        peer = partial(twice_root_of_condition, A)
        yield f"Preconditioner, {name}, order 60", problems.preconditioner(A), peer
    problem, peer = problems.preconditioner(G.T @ G, True), partial(preconditioner, G.T @ G)
    yield "Preconditioner, Wishart, with a constraint on the least eigenvalue", problem, peer
    median = Objective.median([covariance(samples(10, seed)) for seed in range(100)])
    yield (
        "Median of 100 of order 10, within a ball",
        ready_made(median, Term.ball(np.eye(10), 1)),
        None,
    )


def row(name: str, problem: Problem, peer: Peer | None) -> str:
    result = problem.solve()
    seconds = best_times(problem.solve, seconds=1)[0] / 1e3
    is_known = not np.isnan(problem.minimum)
    minimum = problem.minimum if is_known else result.value
    cells = [name, str(result.value_evaluations)]
    cells.append(f"{abs(result.value / minimum - 1):.0e}" if is_known else "")
    cells.append(f"{seconds:.2g}" + "*" * (not result.converged))
    for solver in (cp.SCS, cp.CLARABEL):
        # At order 200, Clarabel's matrices would not fit in memory.
        is_tried = solver == cp.SCS or len(problem.start) < 100
        cells.append(peer_cell(partial(peer, solver), minimum, LIMIT) if peer and is_tried else "")
    return "| " + " | ".join(cells) + " |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Problem | Evaluations | Error | Ours, s | SCS | Clarabel |\n|" + "---|" * 6)
    for title, ours, theirs in rows():
        if len(sys.argv) == 1 or title.split()[0].strip(",") in sys.argv:
            print(row(title, ours, theirs), flush=True)
