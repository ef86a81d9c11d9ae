"""The method for scipy.optimize.minimize."""

import broximal
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from samples import close


def cost(x, b):
    return np.sum(np.exp(x) - b * x)


def slope(x, b):
    return np.exp(x) - b


B = np.array([2.0, 30, 0.1])


def minimize(fun=cost, **keywords):
    keywords = {"args": (B,), "jac": slope, "method": broximal.scipy_method} | keywords
    return scipy.optimize.minimize(fun, np.zeros(3), **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"fun": lambda x, b: (cost(x, b), slope(x, b)), "jac": True},
        {"hessp": lambda x, v, b: np.exp(x) * v},
        {"hess": lambda x, b: np.diag(np.exp(x))},
        {"hess": lambda x, b: scipy.sparse.diags(np.exp(x))},
    ],
)
def test_derivatives_and_tolerance_are_honoured(keywords):
    found = minimize(tol=1e-10, **keywords)
    close(found.x, np.log(B), 1e-9)
    assert found.success and found.status == 0 and np.linalg.norm(found.jac) <= 1e-10
    assert (found.nhev > 0) == any(name.startswith("hess") for name in keywords)


def test_both_kinds_of_callback():
    def stop(intermediate_result):
        assert intermediate_result.fun == cost(intermediate_result.x, B)
        raise StopIteration

    points = []
    found = minimize(callback=lambda xk: points.append(xk))
    assert len(points) == found.nit and np.array_equal(points[-1], found.x)
    stopped = minimize(callback=stop)
    assert (stopped.success, stopped.status, stopped.nit) == (False, 99, 1)


def test_a_limit_is_no_success():
    with pytest.warns(broximal.ConvergenceWarning):
        found = minimize(options={"maxfun": 2})
    assert (found.success, found.status, found.nfev) == (False, 1, 2)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"jac": None}, "jac"),
        ({"jac": "2-point"}, "jac"),
        ({"hess": "2-point"}, "hess"),
        ({"bounds": [(0, 1)] * 7}, "bounds"),
        ({"constraints": {"type": "eq", "fun": sum}}, "constraints"),
    ],
)
def test_what_cannot_be_honoured_is_an_error(keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        minimize(**keywords)


def test_an_iteration_is_one_step():
    weights, points = np.logspace(0, 6, 200), []
    with pytest.warns(broximal.ConvergenceWarning):
        found = scipy.optimize.minimize(
            lambda x: (weights @ (x - 1) ** 2, 2 * weights * (x - 1)),
            np.zeros(200),
            jac=True,
            method=broximal.scipy_method,
            callback=points.append,
            options={"maxiter": 5},
        )
    assert (found.status, found.nit, len(points)) == (1, 5, 5) and found.nfev < 12


def test_it_is_as_lenient_as_scipys_own_methods():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="Unknown solver options: ftol"):
        found = minimize(
            jac=lambda x, b: slope(x, b)[:, None], bounds=[(None, None)] * 3, options={"ftol": 1}
        )
    close(found.x, np.log(B), 1e-5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_basinhopping_may_start_where_the_cost_is_infinite():
    def barrier(x):
        return (x[0] - np.log(x[0]), 1 - 1 / x) if x[0] > 0 else (np.inf, x)

    how = {"jac": True, "method": broximal.scipy_method}
    assert not scipy.optimize.minimize(barrier, [-0.1], **how).success
    found = scipy.optimize.basinhopping(
        barrier, [-0.1], 20, stepsize=3, minimizer_kwargs=how, rng=0
    )
    close(found.x, [1], 1e-5)
