"""Each message about terms names a remedy, and each remedy leads to the answer."""

import broximal
import matrix_problems as problems
import numpy as np
import pytest
import scipy.optimize
from broximal import ConvergenceWarning, Manifold, Objective, Term, minimize
from matrix_problems import covariance, samples

S = covariance(samples(6))
ROWS = np.random.default_rng(0).normal(size=(30, 8))
TARGETS = np.random.default_rng(1).normal(size=30)


def stalls(words, solve):
    with pytest.warns(ConvergenceWarning, match=words):
        assert solve().stop == "precision_limit"


def in_space(cost, *terms, n=8, **options):
    return minimize(cost, np.full(n, 0.1), manifold="euclidean", terms=terms, **options)


def extreme(P, k):
    """The logarithm of an eigenvalue, and its gradient."""
    values, U = np.linalg.eigh(P)
    with np.errstate(all="ignore"):
        return np.log(values[k]), np.outer(U[:, k], U[:, k]) / values[k]


def log_condition(P):
    (top, up), (bottom, down) = extreme(P, -1), extreme(P, 0)
    return top - bottom, up - down


def as_inequality(function, most):
    return Term("inequality", lambda x: function(x)[0] - most, lambda x, w: w * function(x)[1])


def least_deviations(lower=None, upper=None):
    rows = np.block([[ROWS, -np.eye(30)], [-ROWS, -np.eye(30)]])
    bounds = [(lower, upper)] * 8 + [(0, None)] * 30
    costs = np.r_[np.zeros(8), np.ones(30)]
    return scipy.optimize.linprog(costs, rows, np.r_[TARGETS, -TARGETS], bounds=bounds).fun


def deviations(x):
    return np.abs(ROWS @ x - TARGETS).sum(), np.sign(ROWS @ x - TARGETS) @ ROWS


def test_a_condition_number_as_an_inequality():
    problem = problems.conditioned_gaussian(covariance(samples(10)), 10)
    kinked = problem._replace(terms=[Term.between(1e-9), as_inequality(log_condition, np.log(10))])
    stalls(r"kink in a term's values.*Term.condition.*The kink is in terms\[1\]", kinked.solve)
    assert problem.solve().value == pytest.approx(problem.minimum)


def test_bounds_on_a_matrix_and_an_eigenvalue_as_an_inequality():
    problem = problems.bounded_gaussian(S, 0, 0.3)
    with pytest.raises(ValueError, match=r"eigenvalues, use Term.between.*write an inequality"):
        problem._replace(terms=[Term.bounds(upper=0.3)]).solve()
    kinked = as_inequality(lambda P: extreme(P, -1), np.log(0.3))
    stalls('Term.between.*"semidefinite"', problem._replace(terms=[kinked]).solve)
    own = Term("semidefinite", lambda P: P - 0.3 * np.eye(6), lambda _, W: W)
    for term in problem.terms[0], own:
        assert problem._replace(terms=[term]).solve().value == pytest.approx(problem.minimum)
    diagonal = Term("inequality", lambda P: np.diag(P) - 1, lambda _, w: np.diag(w))
    result = minimize(Objective.mean([np.diag([4.0, 0.5])]), terms=[diagonal], euclidean=True)
    assert np.allclose(result.x, np.diag([1, 0.5]), atol=1e-5)


def test_matrix_bounds_on_coordinates():
    with pytest.raises(ValueError, match=r'Term.bounds.*"semidefinite"'):
        in_space(lambda x: (x @ x, 2 * x), Term.between(1))
    assert in_space(lambda x: (x @ x, 2 * x), Term.bounds(1)).value == 8
    # The nearest positive semidefinite matrix drops the negative eigenvalues.
    H = S - np.eye(6)
    term = Term("semidefinite", lambda X: -(X + X.T), lambda _, W: -2 * W)
    nearest = Objective.mean([H], manifold=Manifold.euclidean((6, 6)))
    negative = np.minimum(np.linalg.eigvalsh(H), 0)
    assert minimize(nearest, terms=[term]).value == pytest.approx(negative @ negative / 2)


def test_a_lower_bound_that_is_not_convex():
    wrong = Term("semidefinite", lambda P: S - P, lambda _, W: -W)
    right = Term(
        "semidefinite",
        lambda P: np.linalg.inv(P) - np.linalg.inv(S),
        lambda P, W: -np.linalg.solve(P, np.linalg.solve(P, W).T),
    )
    reports = [
        broximal.check_convexity(Objective(Manifold.spd(6), None, euclidean=True, terms=[term]), S)
        for term in (wrong, right)
    ]
    assert "P⁻¹ - A⁻¹ ⪯ 0" in reports[0].message and reports[1].passed
    result = minimize(Objective.mean([S / 2]), terms=[right], euclidean=True)
    assert broximal.distance(result.x, S) < 1e-5


def test_an_eigenvalue_in_the_cost():
    problem = problems.congruence(B := ROWS[:8])

    def cost(P):
        value, slope = extreme(B @ P @ B.T, -1)
        return value, B.T @ slope @ B

    stalls(
        'kink in the cost.*"lambda_max"', problem._replace(cost=cost, terms=problem.terms[1:]).solve
    )
    assert problem.solve().value == pytest.approx(problem.minimum)


def test_absolute_values_in_the_cost():
    box, term = Term.bounds(-0.1, 0.1), Term.linear("abs", ROWS, TARGETS)
    stalls(
        'kink in the cost.*"abs".*nonsmooth=True and a constraint',
        lambda: in_space(deviations, box),
    )
    with pytest.raises(ValueError, match="it has kinks. Give those as terms"):
        in_space(deviations, box, nonsmooth=True)

    def in_box(x):
        k = np.argmax(np.abs(x))
        return abs(x[k]) - 0.1, np.sign(x) * (np.arange(8) == k)

    for result in (
        in_space(None, term, box),
        in_space(deviations, nonsmooth=True, constraint=in_box),
    ):
        assert result.value == pytest.approx(least_deviations(-0.1, 0.1), rel=1e-5)


def test_kinks_with_no_terms():
    stalls('on a kink.*nonsmooth=True.*"abs"', lambda: in_space(deviations))
    for result in (
        in_space(deviations, nonsmooth=True),
        in_space(None, Term.linear("abs", ROWS, TARGETS)),
    ):
        assert result.value == pytest.approx(least_deviations(), rel=1e-5)


def test_the_condition_number_of_a_scaled_matrix():
    """A few values are infinite, but those are not why the run stalls."""
    A, calls = covariance(samples(10)), []

    def cost(d):
        calls.append(d)
        value, slope = log_condition(d[:, None] * A * d)
        return np.inf if len(calls) % 200 == 0 else value, 2 * (slope * A) @ d

    def solve(**options):
        return minimize(cost, np.ones(10), manifold="positive", euclidean=True, **options)

    stalls("on a kink.*extreme eigenvalue.*nonsmooth=True", solve)
    best = problems.preconditioner(A, True).solve().value
    assert solve(nonsmooth=True).value == pytest.approx(np.log(best), rel=1e-5)


def test_norms_and_maxima_in_the_values():
    target = np.array([3, -2.5, 0.1, 0.2, -2.8])

    def nearest(x):
        return (np.sum((x[:5] - target) ** 2) / 2, np.r_[x[:5] - target, 0 * x[5:]])

    def solve(term, n=5):
        return in_space(nearest, term, n=n)

    one_norm = as_inequality(lambda x: (np.abs(x).sum(), np.sign(x)), 2.3)
    stalls("new variable that bounds it", lambda: solve(one_norm))
    one, zero = np.eye(5), np.zeros(5)
    rows = np.vstack([np.block([[one, -one], [-one, -one]]), np.r_[zero, zero + 1]])
    result = solve(Term.linear("inequality", rows, np.r_[zero, zero, 2.3]), n=10)
    assert np.allclose(result.x[:5], [1, -0.5, 0, 0, -0.8], atol=1e-5)

    largest = as_inequality(lambda x: (x.max(), one[x.argmax()]), -2.6)
    stalls("each piece of a maximum", lambda: solve(largest))
    result = solve(Term.linear("inequality", one, -2.6))
    assert np.allclose(result.x, np.minimum(target, -2.6), atol=1e-5)

    # The answer is the tip of the cone ‖x[1:]‖ ≤ -x[0].
    def length(x):
        return max(np.linalg.norm(x[1:]), 1e-300)

    cone = as_inequality(lambda x: (x[0] + length(x), np.r_[1, x[1:] / length(x)]), 0)
    target = np.array([5, 1, 1, -1, 1])
    stalls('Bound a norm with the kind "cone"', lambda: solve(cone))
    assert np.allclose(solve(Term.linear("cone", one)).x, 0, atol=1e-6)


def test_a_minimax_centre_and_a_black_box_constraint():
    points, term = np.array([[0.0, 0], [4, 0], [2, 1]]), Term.bounds(lower=[-np.inf, 1.5])
    with pytest.raises(ValueError, match='squared distances, as "max"'):
        minimize(Objective.minimax(points, manifold="euclidean"), terms=[term])
    squares = Term("max", lambda x: np.sum((x - points) ** 2, 1), lambda x, w: 2 * w @ (x - points))
    assert np.allclose(in_space(None, squares, term, n=2).x, [2, 1.5])

    cost, disc = lambda x: (x[0], [1.0, 0]), lambda x: (x @ x - 4, 2 * x)
    with pytest.raises(ValueError, match="give that as an inequality term"):
        in_space(cost, term, n=2, constraint=disc)
    assert in_space(cost, term, as_inequality(disc, 0), n=2).value == pytest.approx(-(1.75**0.5))


def test_terms_that_come_in_two_lots():
    mean = Objective.mean([[0.0, 0]], manifold="euclidean")
    terms = [Term.bounds([1, -9]), Term.linear("equality", [[0, 1]], 2)]
    with pytest.raises(ValueError, match="give them all at once"):
        minimize(Objective(mean.manifold, mean, terms=terms[:1]), terms=terms[1:])
    assert np.allclose(minimize(mean, terms=terms).x, [1, 2])


def test_a_run_that_moves_ever_farther():
    def cost(x):
        return (1 / x[0], -(x**-2))

    stalls("Tighter bounds", lambda: in_space(cost, Term.bounds(0.1), n=1))
    assert in_space(cost, Term.bounds(0.1, 1e3), n=1).x == 1e3


def test_a_cost_that_is_undefined_on_its_bounds():
    def entropy(x):
        with np.errstate(all="ignore"):
            return x @ np.log(x) + x @ [0, 1e3], np.log(x) + [1, 1001]

    stalls("move the bounds inwards", lambda: in_space(entropy, Term.bounds(0), n=2))
    assert in_space(entropy, Term.bounds(1e-12), n=2).value == pytest.approx(-1 / np.e)


def test_a_wrong_gradient():
    def cost(x, factor):
        return (np.sum((x - 1) ** 2), (x - 1) * factor)

    terms = [Term.linear("inequality", [[1, 1]], 1)]
    stalls("broximal.check_gradient", lambda: in_space(lambda x: cost(x, [2, -2]), *terms, n=2))
    for factor, is_right in ([2, -2], False), (2, True):
        objective = Objective(Manifold.euclidean(2), lambda x, k=factor: cost(x, k), terms=terms)
        assert broximal.check_gradient(objective, [0, 0]).passed == is_right
    assert np.allclose(minimize(objective, [0, 0]).x, 0.5)


def test_a_fit_in_better_variables():
    u = np.linspace(0, 1, 60)
    y = np.sin(5 * u) + 0.3

    def fit(V):
        def cost(x):
            return (np.sum((V @ x - y) ** 2), 2 * (V @ x - y) @ V)

        return in_space(cost, Term.linear("equality", V[[0, -1]]), n=V.shape[1])

    stalls("orthogonal polynomials", lambda: fit(np.vander(u, 14)))
    V = np.polynomial.chebyshev.chebvander(2 * u - 1, 13)
    free = V @ scipy.linalg.null_space(V[[0, -1]])
    assert fit(V).value == pytest.approx(np.linalg.lstsq(free, y)[1][0])
