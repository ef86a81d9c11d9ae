"""Matrix inequalities, eigenvalue costs, cones and medians with terms."""

import pickle

import broximal
import matrix_problems as problems
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from broximal import ConvergenceWarning, Manifold, Objective, Term, minimize
from gallery_problems import inverted, real_tables
from matrix_problems import covariance, samples


def assert_solves(problem, most_evaluations):
    result = problem.solve()
    assert result.converged and result.value == pytest.approx(problem.minimum, rel=1e-5)
    assert result.value_evaluations <= most_evaluations
    return result


def clipped(S, least, most):
    variances, U = np.linalg.eigh(S)
    return U * np.clip(variances, least, most) @ U.conj().T


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("n", [2, 3, 10, 40])
def test_bounded_eigenvalues_are_clipped(n, dtype):
    S = covariance(samples(n, dtype=dtype))
    least, most = np.quantile(np.linalg.eigvalsh(S), [0.3, 0.7])
    result = assert_solves(problems.bounded_gaussian(S, least, most), 400)
    assert broximal.distance(result.x, clipped(S, least, most)) < 1e-4
    # The likelihood's slope in each eigenvalue is all that its bound resists.
    variances, U = np.linalg.eigh(S)
    forces = np.maximum([1 - variances / least, variances / most - 1], 0)
    assert np.allclose(result.multipliers[0], U * forces[:, None] @ U.conj().T, atol=1e-3)


@pytest.mark.parametrize("X", [*dict(real_tables()).values(), samples(20, decades=12)])
def test_ready_made_terms_on_raw_tables(X):
    S = covariance(X)
    assert_solves(problems.bounded_gaussian(S, 0.5, 2, np.diag(np.diag(S))), 200)
    assert_solves(problems.bounded_gaussian(S, 1e-2, 1e2), 3000)
    for has_unit_determinant in (False, True):
        result = assert_solves(problems.conditioned_gaussian(S, 100, has_unit_determinant), 600)
        assert np.linalg.cond(result.x) <= 100 * (1 + 1e-5)


def test_a_matrix_inequality_of_ones_own_needs_no_whitening():
    S = covariance(samples(8, decades=12))
    D = np.diag(np.diag(S))
    upper = Term("semidefinite", lambda P: P - 2 * D, lambda _, W: W)
    lower = Term(
        "semidefinite",
        lambda P: inverted(P)[0] - 2 * np.linalg.inv(D),
        lambda P, W: -inverted(P)[0] @ W @ inverted(P)[0],
    )
    assert_solves(problems.bounded_gaussian(S, 0.5, 2, D)._replace(terms=[lower, upper]), 1000)


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_largest_eigenvalue_of_a_congruence(dtype):
    result = assert_solves(problems.congruence(samples(12, dtype=dtype)[:12]), 600)
    assert np.allclose(result.multipliers[0], np.eye(12) / 12, atol=1e-4)


def test_the_best_diagonal_preconditioner_of_a_tridiagonal_matrix_is_jacobis():
    """Forsythe and Straus proved that for every matrix whose graph has two colours."""
    n, units = 15, np.exp(np.random.default_rng(0).normal(size=15))
    A = units[:, None] * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) * units
    minimum = np.tan(np.pi / (2 * n + 2)) ** -2
    assert_solves(problems.preconditioner(A, True)._replace(start=np.ones(n), minimum=minimum), 600)


def test_many_small_matrices_as_groups():
    S = np.array([covariance(samples(3, seed)) for seed in range(50)])
    power = Manifold.power(Manifold.spd(3), 50)
    own = Term("semidefinite", lambda P: P - np.eye(3), lambda _, W: W)
    for term, shape in [(own, (50, 3, 3)), (Term.between(upper=1), (50, 2, 3, 3))]:
        result = minimize(Objective.mean([S], manifold=power), terms=[term], euclidean=True)
        assert np.allclose(result.x, [clipped(each, 0, 1) for each in S], atol=1e-4)
        assert result.multipliers[0].shape == shape


@pytest.mark.parametrize("as_given", [np.asarray, scipy.sparse.csr_array])
def test_a_hermitian_linear_matrix_inequality(as_given):
    H = covariance(samples(4, dtype=complex))
    term = Term.linear("semidefinite", as_given(-np.eye(4).reshape(16, 1)), -H)
    result = minimize(lambda t: (t[0], [1.0]), [0.0], manifold="euclidean", terms=[term])
    values, U = np.linalg.eigh(H)
    assert result.value == pytest.approx(values[-1], rel=1e-6)
    assert np.allclose(result.multipliers[0], np.outer(U[:, -1], U[:, -1].conj()), atol=1e-5)


def linear_programme(costs, *terms):
    costs = np.array(costs, float)
    return minimize(lambda x: (costs @ x, costs), 0 * costs, manifold="euclidean", terms=terms)


@pytest.mark.parametrize("damping", [0.5, 0.01])
@pytest.mark.parametrize("frequency", [1e-3, 1, 10, 1e3])
def test_the_peak_gain_of_an_oscillator(frequency, damping):
    """The bounded-real lemma, in the three entries of P and the squared gain."""
    A = np.array([[0, 1], [-(frequency**2), -2 * damping * frequency]])
    rows = np.zeros((3, 3, 4))
    for k, P in enumerate(np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])):
        rows[:2, :2, k] = A.T @ P + P @ A
        rows[2, :2, k] = rows[:2, 2, k] = P[:, 1] * frequency**2
    rows[2, 2, 3] = -1
    result = linear_programme([0, 0, 0, 1], Term.linear("semidefinite", rows, -np.diag([1, 0, 0])))
    assert result.value == pytest.approx(1 / (4 * damping**2 * (1 - damping**2)), rel=1e-5)


@pytest.mark.parametrize("decades", [0, 6, 12])
def test_the_lovasz_number_of_a_pentagon_in_any_units(decades):
    rows, k = np.zeros((5, 5, 5)), np.arange(5)
    rows[k, k - 1, k] = rows[k - 1, k, k] = np.logspace(-decades / 2, decades / 2, 5)
    result = linear_programme(np.zeros(5), Term.linear("lambda_max", rows, -np.ones((5, 5))))
    assert result.value == pytest.approx(5**0.5, rel=1e-6)


@pytest.mark.parametrize("size", [1e-5, 1e-4, 1e-2, 1, 1e6])
def test_a_schur_complement_of_any_size(size):
    term = Term.linear("semidefinite", -np.diag([1, 0])[..., None], [[0, size], [size, 1]])
    assert linear_programme([1], term).value == pytest.approx(size**2, rel=1e-6)


def test_large_constants_excuse_no_violation():
    U = np.linalg.qr(samples(4)[:4])[0]
    below = Term.linear("semidefinite", np.eye(4)[..., None], U * np.logspace(0, 9, 4) @ U.T)
    assert linear_programme([-1], below).value == pytest.approx(-1, rel=1e-5)
    with pytest.warns(ConvergenceWarning):
        assert linear_programme([-1], below, Term.bounds(1.1)).stop == "infeasible"
    with pytest.raises(ValueError, match="b has the shape .*must be a matrix"):
        Term.linear("semidefinite", np.eye(4)[..., None], 9)


def test_basis_pursuit_within_a_cone():
    A = np.random.default_rng(0).normal(size=(20, 50))
    b = A[:, :3] @ [2, -1, 1.5]
    cone = Term.linear("cone", np.vstack([np.zeros(50), A]), np.r_[0.01, b])
    terms = [Term.linear("abs", np.eye(50)), cone]
    result = minimize(None, np.zeros(50), manifold="euclidean", terms=terms)
    assert result.converged and result.value == pytest.approx(4.495685, rel=1e-6)


def test_terms_on_the_factors_of_a_product_whose_points_are_tuples():
    A, B = covariance(samples(3)), covariance(samples(2, dtype=complex))
    M = Manifold.product(Manifold.spd(3), Manifold.positive(2), Manifold.hpd(2))

    def cost(x):
        P, d, Q = M.split(x)
        (first, dP), (second, dQ) = problems.gaussian(A)(P), problems.gaussian(B)(Q)
        return first + second + np.sum(d - np.log(d)), (dP, 1 - 1 / d, dQ)

    lower = None, [2, 0], None
    terms = [Term.condition(5, factor=0), Term.bounds(lower), Term.between(1, factor=2)]
    start = np.eye(3), [1, 1], np.eye(2)
    result = minimize(cost, start, manifold=M, euclidean=True, terms=terms)
    P, d, Q = M.split(result.x)
    assert problems.gaussian(A)(P)[0] == pytest.approx(problems.conditioned_gaussian(A, 5).minimum)
    assert np.allclose(d, [2, 1], atol=1e-4) and np.allclose(Q, clipped(B, 1, np.inf), atol=1e-4)
    assert np.allclose(broximal.mean([start, start], manifold=M), M.join(*start))
    assert M.distance(start, result.x) == broximal.distance(start, result.x, manifold=M)
    with pytest.raises(ValueError, match=r"x0\[2\] has the shape \(3, 3\), but needs \(2, 2\)"):
        minimize(cost, (np.eye(3), [1, 1], np.eye(3)), manifold=M)
    with pytest.raises(ValueError, match="x0 has 2 parts, but the product has 3"):
        minimize(cost, start[:2], manifold=M)
    with pytest.raises(ValueError, match=r"terms\[0\].*differ in order.*factor"):
        minimize(cost, start, manifold=M, terms=[Term.between(1)])


def test_a_median_within_a_ball():
    C = np.array([covariance(samples(5, seed)) for seed in range(30)])
    centre, M = 9 * np.eye(5), Manifold.spd(5)
    result = minimize(Objective.median(C), terms=[Term.ball(centre, 1)])
    assert result.converged and result.value_evaluations <= 200
    # The pull of the data leads straight out of the ball.
    pull = np.mean(M.log(result.x, C) / M.distance(result.x, C)[:, None, None], axis=0)
    assert M.distance(result.x, centre) == pytest.approx(1)
    assert np.allclose(pull, -result.multipliers[0] * M.log(result.x, centre), atol=1e-4)


def test_a_constrained_median_may_be_a_data_point():
    median = Objective.median([[0.1, 1], [-1, 5], [1, 5], [0, 6]], manifold="euclidean")
    for term in Term.bounds(upper=[9, 1]), Term.linear("inequality", [[0, 1]], 1):
        assert minimize(median, terms=[term]).x.tolist() == [0.1, 1]


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kind", ["tyler", "student", "huber"])
def test_a_scatter_objective_has_the_estimate_as_its_minimiser(kind, dtype):
    X = samples(4, dtype=dtype)
    objective = pickle.loads(pickle.dumps(Objective.scatter(X, kind)))
    result = minimize(objective, terms=[Term.condition(1e9)])
    assert broximal.distance(result.x, broximal.scatter(X, kind)) < 1e-4


def test_fewer_samples_than_variables_need_a_trace_of_shrinkage():
    X = samples(12)[:6]
    result = minimize(
        Objective.scatter(X, "huber", q=1, shrinkage=1e-9), terms=[Term.condition(10)]
    )
    assert result.value == pytest.approx(problems.conditioned_gaussian(covariance(X), 10).minimum)


def test_warm_multipliers_and_a_conflict():
    problem = problems.conditioned_gaussian(covariance(samples(10, dtype=complex)), 10)
    cold = problem.solve()
    warm = problem._replace(start=cold.x).solve(multipliers=cold.multipliers)
    assert warm.converged and warm.value_evaluations < cold.value_evaluations / 2
    terms = [Term.condition(50), Term.between(2), problems.unit_determinant()]
    real = problems.conditioned_gaussian(covariance(samples(4)), 10)
    with pytest.warns(ConvergenceWarning, match=r"are terms\[1\] and values\[0\] of terms\[2\]"):
        assert real._replace(terms=terms).solve().stop == "infeasible"


A = np.array([[2.0, 1], [0, 1]])
MEAN = Objective.mean([np.diag([1.0, 9])])


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (Term("semidefinite", lambda P: A @ P, lambda _, W: W), "not symmetric"),
        (
            Term("lambda_max", lambda P: [P, (A + A.T) @ P], lambda _, W: W[0]),
            r"group\[1\].*not sym",
        ),
        (Term("semidefinite", lambda P: 1j * P, lambda _, W: W.real), "not Hermitian"),
        (Term("semidefinite", lambda P: P[0], lambda _, W: W), "must be square"),
        (Term.linear("semidefinite", np.eye(4)[[0, 1, 3, 3]], np.eye(2)), "not symmetric"),
        (Term.between(np.eye(3)), r"lower has the shape \(3, 3\)"),
        (Term.between(upper=np.diag([1, -1])), "upper.*not positive definite"),
        (Term.between(np.diag([1, 3]), 2), "lower is not below upper"),
        (Term.between(upper=np.nan), "upper is NaN"),
        (Term.condition(0.5), "at least 1"),
        (Term.condition(2, factor=1), r"no factor\[1\]"),
    ],
)
def test_a_bad_matrix_term_is_named(term, words):
    with pytest.raises(ValueError, match=r"terms\[1\].*" + words):
        minimize(MEAN, np.eye(2), terms=[Term.condition(9), term], euclidean=True)


@pytest.mark.parametrize(
    ("kind", "values", "gradient", "has_right_gradient", "is_convex"),
    [
        ("semidefinite", lambda P: A @ P @ A.T, lambda _, W: A.T @ W @ A, True, True),
        ("lambda_max", lambda P: A @ P @ A.T, lambda _, W: A @ W @ A.T, False, False),
        ("semidefinite", lambda P: np.eye(2) - P, lambda _, W: -W, True, False),
        (
            "cone",
            lambda P: [P[0, 0], inverted(P)[1]],
            lambda P, w: np.diag([w[0], 0]) + w[1] * inverted(P)[0],
            True,
            True,
        ),
        ("cone", lambda P: [9 * P[0, 0], P[1, 1]], lambda _, w: np.diag(w * [9, 1]), True, False),
    ],
)
def test_the_checks_cover_the_new_kinds(kind, values, gradient, has_right_gradient, is_convex):
    objective = Objective(MEAN.manifold, None, euclidean=True, terms=[Term(kind, values, gradient)])
    assert broximal.check_gradient(objective, np.eye(2)).passed == has_right_gradient
    assert broximal.check_convexity(objective, np.eye(2)).passed == is_convex
