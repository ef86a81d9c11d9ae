"""Terms: the benchmarks' problems within their budgets, shapes, faults, and SciPy's constraints."""

import math

import broximal
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import term_problems as problems
from broximal import Term
from gallery_problems import real_tables
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

TARGET = np.array([3.0, -2.0, 0.5])
IDENTITY = (lambda x: x), (lambda _, w: w)


def nearest(x):
    return np.sum((x - TARGET) ** 2) / 2, x - TARGET


def solve(problem, budget):
    result = problems.solve(problem)
    assert result.converged and result.value_evaluations + result.constraint_evaluations <= budget
    return result


def minimize(*terms, **options):
    return broximal.minimize(nearest, np.zeros(3), manifold="euclidean", terms=terms, **options)


@pytest.mark.parametrize("is_logarithmic", [True, False])
@pytest.mark.parametrize("X", [X for _, X in real_tables()] + [problems.ellipsoid(10, 500).data[0]])
def test_the_smallest_ellipsoid_meets_its_dual_bound(X, is_logarithmic):
    result = solve(problems.ellipsoid_around(X, is_logarithmic), 400)
    (w,), n = result.multipliers, X.shape[1]
    dual = np.linalg.slogdet(n * X.T * (w / w.sum()) @ X)[1]
    assert result.value == pytest.approx(dual, rel=1e-5) and result.violation < 1e-6


def test_a_lasso_meets_its_dual_bound():
    result = solve(problem := problems.lasso(500), 300)
    A, b, weight = problem.data
    r = b - A @ result.x
    r *= min(1, weight / np.abs(r @ A).max())
    assert result.value == pytest.approx(b @ r - r @ r / 2, rel=1e-4)


def test_nonnegative_least_squares_agrees_with_scipy():
    result = solve(problem := problems.nonnegative_least_squares(200), 300)
    assert result.value == pytest.approx(scipy.optimize.nnls(*problem.data)[1] ** 2 / 2, rel=1e-5)


def test_support_vectors_meet_their_dual_bound():
    result = solve(problem := problems.support_vectors(50, 2000), 600)
    (w,), (A,) = result.multipliers, problem.data
    assert result.value == pytest.approx(w.sum() - np.sum((w @ A) ** 2) / 2, rel=1e-5)


def test_half_spaces_in_mixed_units_agree_with_their_dual():
    result = solve(problem := problems.half_spaces(100, 200), 1000)
    A, b, target = problem.data
    exact = scipy.optimize.nnls(np.c_[-A, A @ target - b].T, np.eye(101)[-1])[1]
    assert result.value == pytest.approx((exact**-2 - 1) / 2, rel=1e-5)


def test_least_absolute_deviations_agree_with_a_linear_programme():
    result = solve(problem := problems.least_absolute_deviations(30), 1000)
    A, b = problem.data
    dual = scipy.optimize.linprog(b, A_eq=A.T, b_eq=np.zeros(30), bounds=(-1, 1))
    assert result.value == pytest.approx(-dual.fun, rel=1e-5)


def test_a_maximum_of_distances_is_the_minimax_centre():
    result = solve(problem := problems.minimax(8, 30), 200)
    radius = broximal.minimax(problem.data[0], full_output=True).value
    assert result.value == pytest.approx(radius**2 / 2, rel=1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_ready_made_mean_of_fixed_determinant_is_the_scaled_mean(dtype):
    C = problems.covariances(5, 10, 0).astype(dtype)
    fixed = Term("equality", lambda P: np.linalg.slogdet(P)[1], lambda P, w: w * np.linalg.inv(P))
    result = broximal.minimize(broximal.Objective.mean(C), terms=[fixed], euclidean=True)
    mean = broximal.mean(C)
    logarithm = np.linalg.slogdet(mean)[1]
    assert broximal.distance(result.x, mean / np.exp(logarithm / 5)) < 1e-4
    assert result.multipliers[0] == pytest.approx(logarithm / 5, rel=1e-4)
    assert result.multipliers[0].shape == () and result.value_evaluations < 100


def test_norms_act_along_the_last_axis_with_no_smooth_part():
    corners = np.array([[1.0, 0], [-1, 0], [0, 2], [0, -2]])
    term = Term("norm", lambda x: x - corners, lambda _, w: w.sum(axis=0))
    result = broximal.minimize(None, [3, 1], manifold="euclidean", terms=[term])
    assert result.value == pytest.approx(6, rel=1e-6) and result.violation == 0
    assert np.allclose(result.multipliers[0], -np.sign(corners), atol=1e-3)


def test_bounds_and_balls_give_multipliers_that_warm_start():
    terms = Term.bounds([-np.inf, -1, 0], 1), Term.ball(np.zeros(3), 5)
    cold = minimize(*terms)
    assert np.allclose(cold.x, [1, -1, 0.5], atol=1e-5) and cold.multipliers[1] == 0
    assert np.allclose(cold.multipliers[0], [[0, 1, 0], [2, 0, 0]], atol=1e-4)
    assert not cold.history["violation"].any()
    warm = broximal.minimize(
        nearest, cold.x, manifold="euclidean", terms=terms, multipliers=cold.multipliers
    )
    assert warm.converged and warm.value_evaluations < cold.value_evaluations / 2


def test_infeasible_constraints_say_so():
    with pytest.warns(broximal.ConvergenceWarning, match="Infeasible"):
        assert minimize(Term.bounds(1), Term.ball(np.zeros(3), 1)).stop == "infeasible"


@pytest.mark.parametrize(
    ("term", "error", "words"),
    [
        (Term("abs", lambda x: x * np.nan, IDENTITY[1]), ValueError, r"terms\[1\]: values\[0\]"),
        (Term("abs", IDENTITY[0], lambda _, w: w[:2]), ValueError, r"terms\[1\].gradient.*shape"),
        (Term("abs", lambda x: x[x == 0], IDENTITY[1]), ValueError, r"terms\[1\].values.*shape"),
        (Term("abs", IDENTITY[0], lambda *_: 1 / 0), ZeroDivisionError, "division"),
        (Term.bounds([0, 2, 0], 1), ValueError, r"terms\[1\]: lower\[1\] is 2"),
        (Term.bounds([0, 0]), ValueError, r"terms\[1\].lower has the shape"),
        (Term.ball([0, 0], 1), ValueError, r"terms\[1\].centre"),
        ("abs", TypeError, r"terms\[1\] must be"),
    ],
)
def test_faults_name_their_term(term, error, words):
    with pytest.raises(error, match=words):
        minimize(Term("hinge", *IDENTITY), term)


def test_unsupported_combinations_are_refused():
    ball = [Term.ball(np.eye(2), 1)]
    with pytest.raises(ValueError, match="smooth objective"):
        broximal.minimize(broximal.Objective.minimax([np.eye(2)]), terms=ball)
    with pytest.raises(ValueError, match="smooth objective"):
        minimize(Term("abs", *IDENTITY), nonsmooth=True)
    with pytest.raises(ValueError, match=r"multipliers\[0\] has the shape"):
        minimize(Term("abs", *IDENTITY), multipliers=[[0, 0]])


def test_the_checks_cover_terms():
    def objective(kind, factor):
        term = Term(kind, lambda x: x**2, lambda x, w: factor * x * w)
        return broximal.Objective(broximal.Manifold.euclidean(3), nearest, terms=[term])

    assert broximal.check_convexity(objective("hinge", 2), TARGET)
    assert broximal.check_gradient(objective("hinge", 1), TARGET).term == 0
    assert "terms[0]: An equality" in broximal.check_convexity(objective("abs", 2), TARGET).message
    assert objective("abs", 2).evaluate(TARGET)[0] == TARGET @ TARGET


ROWS = np.array([[1.0, 1, 1], [1, -1, 0]])


@pytest.mark.parametrize(
    "given",
    [
        {"bounds": [(None, 1), (-1, None), (0, 0.25)]},
        {"bounds": Bounds(0, 1), "constraints": LinearConstraint(ROWS, [1, -2], [1, 0.5])},
        {"constraints": [LinearConstraint(scipy.sparse.csr_array(ROWS), ub=1)]},
        {"constraints": NonlinearConstraint(lambda x: x @ x, -np.inf, 4, jac=lambda x: 2 * x)},
        {
            "constraints": [
                {
                    "type": "ineq",
                    "fun": lambda x, r: r - x @ x,
                    "jac": lambda x, _: -2 * x,
                    "args": (4,),
                },
                {"type": "eq", "fun": lambda x: ROWS @ x - 1, "jac": lambda _: ROWS},
            ]
        },
    ],
)
@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_scipys_bounds_and_constraints_agree_with_slsqp(given):
    ours, theirs = (
        scipy.optimize.minimize(nearest, [5, 5, 5], jac=True, method=method, tol=tol, **given)
        for method, tol in [(broximal.scipy_method, None), ("SLSQP", 1e-12)]
    )
    assert ours.success and np.allclose(ours.x, theirs.x, atol=1e-4)
    assert ours.fun == pytest.approx(nearest(ours.x)[0], rel=1e-14)
    if "bounds" in given:
        assert ours.x[0] <= 1 and ours.x[2] >= 0


@pytest.mark.parametrize("slope", [-1, 1])
def test_a_cost_may_be_undefined_outside_its_bounds(slope):
    def cost(x):
        return np.sum(x**1.5 + slope * x), 1.5 * np.sqrt(x) + slope

    found = scipy.optimize.minimize(
        cost, [2.0, 3.0], jac=True, bounds=[(0, None)] * 2, method=broximal.scipy_method
    )
    assert found.success and np.allclose(found.x, 4 / 9 * (slope < 0), rtol=1e-5, atol=0)


def through_scipy(cost, x0, method=broximal.scipy_method, **given):
    return scipy.optimize.minimize(cost, x0, jac=True, method=method, **given)


def test_scipys_bounds_keep_a_likelihood_defined():
    def cost(p):
        assert p.min() >= 1e-12 and p.max() <= 1
        return -np.log(p) @ [5, 3, 0], -np.array([5, 3, 0]) / p

    total = LinearConstraint(np.ones(3), 1, 1, keep_feasible=True)
    found = through_scipy(
        cost, np.full(3, 1 / 3), bounds=Bounds(1e-12, 1, keep_feasible=True), constraints=total
    )
    assert (
        found.success and found.x[2] == 1e-12 and np.allclose(found.x, [5 / 8, 3 / 8, 0], atol=1e-6)
    )
    assert found.maxcv == pytest.approx(abs(found.x.sum() - 1), abs=1e-15)


def test_a_variable_may_be_fixed_at_the_edge_of_the_domain():
    def cost(x):
        return (x[0] - 1) ** 2 + x[1] ** 1.5 + x[1], np.array([2 * x[0] - 2, 1.5 * x[1] ** 0.5 + 1])

    found = through_scipy(cost, [3.0, 0], bounds=[(np.zeros(1), 5), (0, np.zeros(1))])
    assert found.success and found.x[1] == 0 and found.x[0] == pytest.approx(1)


def test_multipliers_are_laid_out_as_slsqps():
    constraints = [
        {"type": "ineq", "fun": lambda x: 1 - x[0], "jac": lambda _: [-1, 0, 0]},
        LinearConstraint([[0, 1, 0], [0, 0, 1]], [-1, 2], [5, 2]),
    ]
    found = through_scipy(nearest, np.zeros(3), constraints=(each for each in constraints))
    assert found.success and np.allclose(found.multipliers, [1.5, 2, 1, 0], atol=1e-5)
    slsqp = through_scipy(nearest, np.zeros(3), "SLSQP", constraints=constraints[:1])
    assert np.allclose(
        through_scipy(nearest, np.zeros(3), constraints=constraints[0]).multipliers,
        slsqp.multipliers,
        atol=1e-5,
    )


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_matrix, scipy.sparse.coo_array])
def test_a_linear_term_copies_its_matrix_and_names_its_faults(form):
    A = np.array([[1.0, 0, 0], [0, -1, 0]])
    term = Term.linear("inequality", form(A), 1)
    A[0, 0] = np.nan
    assert np.allclose(minimize(term).x, [1, -1, 0.5], atol=1e-6)
    with pytest.raises(ValueError, match=r"terms\[0\].*entry 0 of A"):
        minimize(Term.linear("inequality", form(A), 1))
    with pytest.raises(ValueError, match=r"terms\[0\].A has 2 columns"):
        minimize(Term.linear("abs", form(np.eye(2))))
    with pytest.raises(ValueError, match=r"b has the shape \(3,\)"):
        Term.linear("abs", form(np.eye(2)), [1, 2, 3])


def test_the_leading_axes_of_a_matrix_shape_its_values():
    corners = np.array([[1.0, 0], [-1, 0], [0, 2], [0, -2]])
    term = Term.linear("norm", np.tile(np.eye(2), (4, 1, 1)), corners)
    result = broximal.minimize(None, [3, 1], manifold="euclidean", terms=[term])
    assert result.value == pytest.approx(6, rel=1e-6) and result.multipliers[0].shape == (4, 2)


def test_scipys_conflicts_and_faults_have_scipys_names():
    rows = LinearConstraint(np.eye(3), [0, -np.inf, 3], [0, 9, np.inf])
    with pytest.warns(broximal.ConvergenceWarning, match="Infeasible"):
        found = through_scipy(nearest, np.zeros(3), constraints=[rows], bounds=Bounds(-1, 1))
    assert not found.success
    assert "row 2 of constraints[0] and the upper bound of x[2]." in found.message
    with pytest.raises(ValueError, match=r"constraints\[0\].A has 2 columns"):
        through_scipy(nearest, np.zeros(3), constraints=LinearConstraint(np.eye(2), 0, 1))


def test_a_start_outside_the_bounds_reaches_no_term():
    term = Term("inequality", lambda x: 1 - math.log(x[0]), lambda x, w: [-w / x[0], 0, 0])
    result = minimize(term, Term.bounds([1, -5, -5], 2.9))
    assert result.converged and np.allclose(result.x, [2.9, -2, 0.5])


def test_a_large_total_variation_meets_its_dual_bound():
    """It is too large for the dense step, and its multipliers settle long after its value."""
    random, n = np.random.default_rng(0), 2000
    y = np.repeat(random.normal(size=20), n // 20) + 0.3 * random.normal(size=n)
    D = scipy.sparse.diags_array([2.0, -2], offsets=[0, 1], shape=(n - 1, n))
    result = broximal.minimize(
        lambda x: (np.sum((x - y) ** 2) / 2, x - y),
        y,
        manifold="euclidean",
        terms=[Term.linear("abs", D)],
    )
    pull = D.T @ result.multipliers[0]
    assert result.converged and result.value_evaluations < 10_000
    assert result.value == pytest.approx(pull @ y - pull @ pull / 2, rel=1e-5)
