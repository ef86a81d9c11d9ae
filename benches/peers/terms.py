"""Problems with terms, beside CVXPY and SciPy.

A peer's cell has its seconds, and its relative error in brackets if that is above 1e-5. A peer runs
in a process of its own, which is ended after `LIMIT` seconds. `PARTS` chooses rows by their first
word.
"""

import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.optimize
import scipy.sparse
import term_problems as problems
from gallery_problems import Array, real_tables
from term_problems import Problem

LIMIT = 10
# It builds the same problem in CVXPY, from the problem's data.
Model = Callable[..., cp.Problem]


def ellipsoid(X: Array) -> cp.Problem:
    P = cp.Variable((X.shape[1],) * 2, symmetric=True)
    return cp.Problem(cp.Minimize(-cp.log_det(P)), [cp.sum(cp.multiply(X @ P, X), axis=1) <= 1])


def lasso(A: Array, b: Array, weight: float) -> cp.Problem:
    x = cp.Variable(A.shape[1])
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + weight * cp.norm1(x)))


def nonnegative(A: Array, b: Array) -> cp.Problem:
    x = cp.Variable(A.shape[1], nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2))


def support_vectors(A: Array) -> cp.Problem:
    x = cp.Variable(A.shape[1])
    return cp.Problem(cp.Minimize(cp.sum_squares(x) / 2 + cp.sum(cp.pos(A @ x + 1))))


def half_spaces(A: Array, b: Array, target: Array) -> cp.Problem:
    x = cp.Variable(len(target))
    return cp.Problem(cp.Minimize(cp.sum_squares(x - target) / 2), [A @ x <= b])


def deviations(A: Array, b: Array) -> cp.Problem:
    return cp.Problem(cp.Minimize(cp.norm1(A @ cp.Variable(A.shape[1]) - b)))


def programme(own_offsets: Array, places: Array, powers: Array, offsets: Array) -> cp.Problem:
    y, rows = cp.Variable(n := len(places)), np.repeat(np.arange(5 * len(places)), 4)
    exponents = scipy.sparse.csr_array((powers.ravel(), (rows, places.ravel())), (5 * n, n))
    logarithms = cp.reshape(exponents @ y, (n, 5), order="C") + offsets
    cost = cp.log_sum_exp(cp.hstack([y, -y]) + own_offsets)
    return cp.Problem(cp.Minimize(cost), [cp.log_sum_exp(logarithms, axis=1) <= 0])


def by_cvxpy(solver: str, problem: Problem, model: Model) -> float:
    return model(*problem.data).solve(solver)


def by_scipy(method: str, problem: Problem, model: Model) -> float:
    """For a smooth cost in flat space under one inequality."""
    given: dict[str, Any] = {"bounds": scipy.optimize.Bounds(0, np.inf)}
    if model is half_spaces:
        given = {
            "constraints": scipy.optimize.LinearConstraint(problem.data[0], ub=problem.data[1])
        }
    elif model is programme:
        jacobian = partial(problems.programme_jacobian, problem.data)
        values = problem.terms[0][1]
        given = {"constraints": scipy.optimize.NonlinearConstraint(values, -np.inf, 0, jacobian)}
    return scipy.optimize.minimize(
        problem.cost, problem.start, jac=True, method=method, **given
    ).fun


def peer_cell(run: Callable[[], float], minimum: float, limit: float = LIMIT) -> str:
    def timed() -> None:
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        try:
            error = abs(run() / minimum - 1)
            seconds = time.perf_counter() - start
            sender.send(f"{seconds:.2g}" + ("" if error <= 1e-5 else f" ({error:.0e})"))
        except (cp.SolverError, MemoryError):
            sender.send("failed")

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=timed)
    child.start()
    cell = receiver.recv() if receiver.poll(limit) else f"over {limit}"
    child.kill()
    child.join()
    return cell


def row(name: str, problem: Problem, model: Model | None) -> str:
    start = time.perf_counter()
    result = problems.solve(problem)
    seconds = time.perf_counter() - start
    finer = problems.solve(problem, tolerance=1e-8, max_evaluations=20 * result.value_evaluations)
    history = result.history
    is_far = np.abs(history["value"] / finer.value - 1) > 1e-5
    reached = history["value_evaluations"][min(np.flatnonzero(is_far)[-1] + 1, len(history) - 1)]
    cells = [name, str(reached), f"{result.value_evaluations} + {result.constraint_evaluations}"]
    cells += [
        f"{abs(result.value / finer.value - 1):.0e}",
        f"{seconds:.2g}" + "*" * (not result.converged),
    ]
    is_smooth = model in (nonnegative, half_spaces, programme)
    for by, name, applies in [
        (by_cvxpy, cp.CLARABEL, True),
        (by_cvxpy, cp.SCS, True),
        (by_scipy, "SLSQP", is_smooth),
        (by_scipy, "trust-constr", is_smooth),
        (by_scipy, "L-BFGS-B", model is nonnegative),
    ]:
        cells.append(
            peer_cell(partial(by, name, problem, model), finer.value) if model and applies else ""
        )
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    warnings.simplefilter("ignore")
    rows: list[tuple[str, Callable[[], Problem], Model | None]] = [
        ("Ellipsoid, 500 points in 10 dimensions", partial(problems.ellipsoid, 10, 500), ellipsoid),
        ("Ellipsoid, 2,000 in 30", partial(problems.ellipsoid, 30, 2000), ellipsoid),
        ("Ellipsoid, 10,000 in 64", partial(problems.ellipsoid, 64, 10_000), None),
        (
            "Ellipsoid, raw breast-cancer table",
            lambda: problems.ellipsoid_around(dict(real_tables())["breast cancer"]),
            ellipsoid,
        ),
        ("Lasso, 2,000 variables", partial(problems.lasso, 2000), lasso),
        (
            "Nonnegative least squares, 1,000",
            partial(problems.nonnegative_least_squares, 1000),
            nonnegative,
        ),
        (
            "Support vectors, 2,000 samples of 20",
            partial(problems.support_vectors, 20, 2000),
            support_vectors,
        ),
        (
            "Support vectors, 2,000 of 100",
            partial(problems.support_vectors, 100, 2000),
            support_vectors,
        ),
        ("Minimax of 100 matrices of order 22", partial(problems.minimax, 22, 100), None),
        (
            "Mean of determinant 1, order 22",
            partial(problems.mean_of_determinant_one, 22, 50),
            None,
        ),
        (
            "Projection onto 200 half-spaces in 100",
            partial(problems.half_spaces, 100, 200),
            half_spaces,
        ),
        (
            "Geometric programme, 100 variables",
            partial(problems.geometric_programme, 100),
            programme,
        ),
        ("Geometric programme, 1,000", partial(problems.geometric_programme, 1000), programme),
        (
            "Least absolute deviations, 100",
            partial(problems.least_absolute_deviations, 100),
            deviations,
        ),
        (
            "Least absolute deviations, 300",
            partial(problems.least_absolute_deviations, 300),
            deviations,
        ),
    ]
    heads = "Problem", "Evaluations to 1e-5", "To the end", "Error", "Ours, s", "Clarabel", "SCS"
    print("|", " | ".join([*heads, "SLSQP", "trust-constr", "L-BFGS-B"]), "|\n|" + "---|" * 10)
    for name, make, model in rows:
        if len(sys.argv) == 1 or name.split()[0].strip(",") in sys.argv:
            print(row(name, make(), model), flush=True)


if __name__ == "__main__":
    main()
