"""Each problem of the benchmarks' gallery converges by default, about as fast as to 1e-6."""

import pytest
from gallery import is_solved, solve
from gallery_problems import FAMILIES, matrix_normal, real_tables, seeded_table
from sklearn import datasets

TABLES = {f"seed {seed}": seeded_table(seed) for seed in range(4)} | dict(real_tables())


def check(problem):
    result = solve(problem)
    assert is_solved(problem, result), (result, problem.minimum)
    assert not result.loosely_converged
    assert result.value_evaluations <= 1.25 * solve(problem, 1e-6).value_evaluations + 5
    return result


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("family", FAMILIES)
def test_from_the_identity_on_unscaled_data(family, table):
    check(family(TABLES[table]))


def test_kronecker_factors_of_digits():
    X = datasets.load_digits().data
    assert check(matrix_normal(X - X.mean(axis=0))).value_evaluations < 30
