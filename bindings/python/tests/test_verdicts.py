"""Textbook problems with terms, whose verdicts and values are known."""

import broximal
import numpy as np
import pytest
from broximal import Manifold, Term
from gallery_problems import real_tables
from scipy.special import logsumexp, softmax
from sklearn.datasets import load_iris

pytestmark = pytest.mark.filterwarnings("ignore::broximal.ConvergenceWarning")


def linear(*slopes):
    return lambda x: (np.dot(slopes, x), np.array(slopes, float))


def called(kind, A, b):
    A = np.asarray(A, float)
    return Term(kind, lambda x: A @ x - b, lambda _, w: w @ A)


@pytest.fixture(params=[called, Term.linear])
def rows(request):
    return request.param


def flat(cost, x0, *terms, **options):
    return broximal.minimize(cost, x0, manifold="euclidean", terms=terms, **options)


def assert_solved(result, value, budget=1000, error=1e-6):
    assert result.converged, result.message
    assert result.value == pytest.approx(value, rel=error) and result.value_evaluations <= budget


def test_a_small_packing_problem(rows):
    A = [[1, 11], [-1, 0], [0, -1]]
    assert_solved(flat(linear(-8, -25), [0, 0], rows("inequality", A, [293, 0, 0])), -2344, 40)
    result = flat(linear(-8, -25), [0, 0], rows("inequality", A[:1], 293), Term.bounds(0))
    assert_solved(result, -2344, 40)
    assert result.x[1] == 0 and np.allclose(result.multipliers[1], [[0, 63], [0, 0]])


@pytest.mark.parametrize("large", [1e6, 1e12])
def test_a_large_variable_does_not_hide_a_small_one(rows, large):
    for term in rows("inequality", -np.eye(2), [-large, -1]), Term.bounds([large, 1]):
        result = flat(linear(1, 1), [0, 0], term)
        assert result.converged and np.allclose(result.x, [large, 1], rtol=1e-6, atol=0)
    result = flat(
        linear(1, 0), [0, 0], rows("inequality", [[-1, 0], [0, -1], [0, 1]], [-large, -1, 0])
    )
    assert result.stop == "infeasible"
    assert "values[1] of terms[0] and values[2] of terms[0]." in result.message


def test_a_ray_does_not_hide_a_conflict(rows):
    assert (
        flat(linear(-1, -1), [0, 0], rows("inequality", [[-1, 0], [1, 0]], [-1, 0])).stop
        == "infeasible"
    )
    result = flat(
        linear(-1, -1), [0, 0], rows("inequality", [[-1, 0]], -1), Term.bounds(upper=[0, np.inf])
    )
    assert (
        result.stop == "infeasible"
        and "values[0] of terms[0] and upper[0] of terms[1]" in result.message
    )
    assert (
        flat(linear(-1, -1), [0, 0], Term.bounds([1, 0]), Term.bounds(upper=[0, np.inf])).stop
        == "infeasible"
    )


def test_a_distant_feasible_set_is_no_conflict(rows):
    terms = rows("equality", [[1e6, -1]], 0), rows("inequality", [[-1, 0]], -2)
    result = flat(lambda x: (x @ x, 2 * x), [1, 1], *terms)
    assert result.converged and np.allclose(result.x, [2, 2e6], rtol=1e-6)


def test_a_valley_that_falls_for_ever_diverges(rows):
    def valley(x):
        return (x[0] - x[1]) ** 2 / 2 - x.sum(), (x[0] - x[1]) * np.array([1, -1]) - 1

    for term in rows("inequality", -np.eye(2), 0), Term.bounds(0):
        assert flat(valley, [1, 1], term).stop == "diverged"


@pytest.mark.parametrize("count", range(4, 17))
@pytest.mark.parametrize("kind", ["ends", "bounds", "row"])
def test_an_ill_conditioned_fit_is_right_or_unconverged(count, kind):
    u = np.linspace(0, 1, 60)
    V, y = np.vander(u, count), np.sin(5 * u) + 0.3
    # The same polynomials, in a basis that is well conditioned.
    basis = np.polynomial.legendre.legvander(2 * u - 1, count - 1 - 2 * (kind == "ends"))
    basis *= (u * (1 - u))[:, None] if kind == "ends" else 1
    least = np.sum((basis @ np.linalg.lstsq(basis, y)[0] - y) ** 2)
    term = {
        "ends": called("equality", V[[0, -1]], 0),
        "bounds": Term.bounds(-1e12),
        "row": called("inequality", V[:1], 100),
    }[kind]
    result = flat(lambda x: (np.sum((V @ x - y) ** 2), 2 * (V @ x - y) @ V), np.zeros(count), term)
    assert result.stop in ("converged", "precision_limit") and (result.converged or count > 8)
    assert not result.converged or result.value == pytest.approx(least, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("weight", [1e2, 1e6, 1e8])
def test_a_steep_hinge_acts_as_a_constraint(weight):
    hinge = Term("hinge", lambda P: weight * (np.trace(P) - 4), lambda _, w: weight * w * np.eye(2))
    result = broximal.minimize(
        broximal.Objective.mean([np.diag([4, 1])]), terms=[hinge], euclidean=True
    )
    a = np.linspace(3, 3.2, 200_001)
    assert_solved(result, np.min(np.log(a / 4) ** 2 + np.log(4 - a) ** 2) / 2, error=1e-5)


def test_support_vectors_with_a_hard_margin(rows):
    X, y = load_iris(return_X_y=True)
    A = (
        np.c_[(X - X.mean(axis=0)) / X.std(axis=0), np.ones(150)]
        * np.where(y == 0, -1e6, 1e6)[:, None]
    )
    assert_solved(
        flat(lambda x: (x @ x / 2, x), np.zeros(5), rows("hinge", A, -1e6)), 1.77183, error=1e-5
    )


@pytest.mark.parametrize("u", [1e-7, 1, 1e7])
def test_each_factor_of_a_product_has_its_own_units(u, rows):
    space = Manifold.product(Manifold.spd(2), Manifold.euclidean(2))
    mean = broximal.Objective.mean(
        [[2, 0, 0, 3, u, 2 * u], [1, 0, 0, 1, 3 * u, 4 * u]], manifold=space
    )
    result = broximal.minimize(
        mean, terms=[rows("inequality", [[0, 0, 0, 0, 1, 1]], 2 * u)], euclidean=True
    )
    assert result.converged
    assert np.allclose(result.x / [1, 1, 1, 1, u, u], [2**0.5, 0, 0, 3**0.5, 0.5, 1.5], atol=1e-4)


def test_the_beam():
    def totals(x):
        above = np.r_[np.ones((1, 40)), x[:-1]]
        return x[:, :-1] + (above[:, 1:] + above[:, :-1]) / 78

    def gradient(x, w):
        shares, g = w[:, 1:] / totals(x), -w / x
        g[:, :-1] += shares
        g[:-1, 1:] += shares[1:] / 78
        g[:-1, :-1] += shares[1:] / 78
        return g

    tip = np.zeros((4, 40))
    tip[-1, -1] = 1
    term = Term("inequality", lambda x: np.log(np.c_[np.full(4, 1e-9), totals(x)] / x), gradient)
    result = broximal.minimize(
        lambda x: (np.log(x[-1, -1]), tip / x),
        np.ones((4, 40)),
        manifold=Manifold.positive((4, 40)),
        euclidean=True,
        terms=[term],
    )
    assert_solved(result, -3.176740, 3000, 1e-5)


def test_an_absurd_warm_multiplier_is_forgotten():
    fixed = Term("equality", lambda P: np.linalg.slogdet(P)[1], lambda P, w: w * np.linalg.inv(P))
    mean = broximal.Objective.mean([np.diag([1, 2, 3])])
    assert_solved(
        broximal.minimize(mean, terms=[fixed], euclidean=True, multipliers=[-1e6]),
        np.log(6) ** 2 / 6,
    )


def test_the_verdict_on_raw_covariances_ignores_the_unit_of_the_cost():
    X = dict(real_tables())["breast cancer"]
    A, B = np.cov(X[:284].T), np.cov(X[284:].T)

    def stop(unit):
        def cost(P):
            inverse = np.linalg.inv(P)
            return unit * np.sum(P * A + inverse * B), unit * (A - inverse @ B @ inverse)

        return broximal.minimize(cost, np.eye(30), euclidean=True, max_evaluations=10_000).stop

    assert {stop(2.0**power) for power in (-48, -24, 0, 24)} == {"converged"}


def test_a_chain_of_equalities(rows):
    steps, dt = 30, 0.01
    later, earlier, unit = np.eye(steps, steps + 1, 1), np.eye(steps, steps + 1), np.eye(steps)
    moves = np.block(
        [
            [later - earlier, -dt * earlier, -(dt**2) / 2 * unit],
            [0 * later, later - earlier, -dt * unit],
        ]
    )
    ends = np.eye(3 * steps + 2)[[0, steps, steps + 1, 2 * steps + 1]]
    term = rows("equality", np.r_[moves, ends], np.r_[np.zeros(2 * steps), 0, 1, 0, 0])
    is_force = np.arange(3 * steps + 2) >= 2 * steps + 2
    result = flat(lambda x: (x @ (x * is_force), 2 * x * is_force), np.zeros(3 * steps + 2), term)
    assert_solved(result, 44493.88, 400)


def ellipsoid(X, is_logarithmic):
    def forms(P):
        return np.sum(X @ P * X, axis=1)

    term = Term("inequality", lambda P: forms(P) - 1, lambda _, w: X.T * w @ X)
    if is_logarithmic:
        term = Term("inequality", lambda P: np.log(forms(P)), lambda P, w: X.T * (w / forms(P)) @ X)
    return broximal.minimize(
        lambda P: (-np.linalg.slogdet(P)[1], -np.linalg.inv(P)),
        np.eye(X.shape[1]),
        euclidean=True,
        terms=[term],
    )


@pytest.mark.parametrize("unit", [1e-6, 1e-4, 1e4])
def test_an_ellipsoid_around_rows_of_any_size(unit):
    X = np.random.default_rng(0).normal(size=(200, 8))
    assert_solved(ellipsoid(unit * X, False), ellipsoid(X, True).value + 16 * np.log(unit), 600)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("shares", [[0, 0, 0, 0], [1, 1, 0, 0]])
@pytest.mark.parametrize("count", [100, 10_000])
def test_an_ellipsoid_around_a_flat_cloud_diverges(shares, count):
    X = np.random.default_rng(0).normal(size=(count, 4))
    assert ellipsoid(np.c_[X, X @ shares], True).stop == "diverged"


@pytest.mark.parametrize("power", [0.1, 1, 3])
def test_a_fall_that_levels_off_is_not_called_unbounded(power):
    result = flat(lambda x: (x[0] ** -power, -power * x ** (-power - 1)), [1], Term.bounds(1))
    assert result.stop == "precision_limit" and "no minimiser" in result.message
    assert flat(lambda x: (-np.log(x[0]), -1 / x), [1], Term.bounds(1)).stop == "diverged"


@pytest.mark.parametrize("limit", [5, 10, 20, 30, 40, 60, 100, 1000])
def test_an_unbounded_run_can_be_restarted_from_its_result(limit):
    def valley(x):
        return (x @ [-5, 4]) ** 2 / 2 - x @ [3, 2], x @ [-5, 4] * np.array([-5, 4]) - [3, 2]

    first = flat(valley, [0, 0], Term.bounds(0), max_evaluations=limit)
    assert first.value_evaluations <= limit
    assert flat(valley, first.x, Term.bounds(0)).stop == "diverged"


@pytest.mark.parametrize("seed", range(10))
def test_a_quadratic_of_low_rank_has_rays(seed):
    random = np.random.default_rng(seed)
    root, A = random.normal(size=(2, 12)), random.normal(size=(6, 12))
    slope = random.normal(size=12)
    result = flat(
        lambda x: (np.sum((root @ x - 1) ** 2) / 2 + slope @ x, (root @ x - 1) @ root + slope),
        np.zeros(12),
        Term.linear("inequality", A, -1),
    )
    assert result.stop == "diverged" and result.violation < 1e-9


@pytest.mark.parametrize("seed", [110, 147, 249, 430])
def test_a_light_factor_that_overshoots_is_not_called_diverged(seed):
    random = np.random.default_rng(seed)
    u, v, k = 10 ** random.uniform(-6, 6, (3, 3))
    (y, z), S = 2 * random.normal(size=(2, 3)), np.diag(10 ** random.uniform(-4, 4, 2))
    space = Manifold.product(Manifold.spd(2), Manifold.euclidean(3), Manifold.positive(3))

    def cost(p):
        X, x, w = space.split(p)
        x, logs = x / u - y, np.log(w / v) - z
        parts = np.trace(S @ X) - np.linalg.slogdet(X)[1], x @ x, logs @ logs
        slopes = k[0] * (S - np.linalg.inv(X)).ravel(), 2 * k[1] * x / u, 2 * k[2] * logs / w
        return k @ parts, np.concatenate(slopes)

    free = np.full(4, np.inf)
    box = Term.bounds(np.r_[-free, -u, v / 2], np.r_[free, u, 2 * v])
    start = space.join(np.eye(2), np.zeros(3), np.ones(3))
    result = broximal.minimize(cost, start, manifold=space, euclidean=True, terms=[box])
    assert result.stop in ("converged", "precision_limit")
    assert not result.converged or np.allclose(np.diag(space.split(result.x)[0] @ S), 1, atol=1e-2)


@pytest.mark.parametrize("window", [5, 29, 30, 40])
def test_a_schedule_in_unix_time(window):
    now, tasks = 1.7e9, Term.linear("inequality", [[1, -1, 0], [0, 1, -1]], [-10, -20])
    result = flat(linear(0, 0, 1), [now] * 3, tasks, Term.bounds(now, now + window))
    assert result.stop == ("infeasible" if window < 30 else "converged")
    assert window < 30 or result.x[2] - now == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("price", [1e6, 1e12, 1e20, 1e30])
def test_a_prohibitive_price_does_not_hide_the_others(price):
    total = Term.linear("equality", [[1, 1, 1]], 10)
    result = flat(linear(1, 2, price), np.zeros(3), total, Term.bounds(0))
    assert result.value == pytest.approx(10) if result.converged else price > 1e12


@pytest.mark.parametrize("count", range(2, 6))
def test_chebyshev_fits(count):
    """The best fit to a monomial by lower ones misses by 2^(1 - degree), at Chebyshev's points."""
    t = np.r_[np.cos(np.linspace(0, np.pi, count + 1)), np.linspace(-1, 1, 60)]
    V, y = np.vander(t, count), t**count
    result = flat(None, np.zeros(count), Term.linear("max", np.r_[V, -V], np.r_[y, -y]))
    assert_solved(result, 2.0 ** (1 - count), 100)


@pytest.mark.parametrize(("growth", "count"), [(2, 10), (2, 20), (1.1, 60), (10, 5)])
def test_an_answer_far_larger_than_the_data(growth, count):
    steps = Term.linear("inequality", (growth * np.eye(count) - np.eye(count, k=1))[:-1])
    first, last = np.eye(count)[[0, -1]]
    result = flat(linear(*last), np.zeros(count), steps, Term.bounds(first))
    assert_solved(result, growth ** (count - 1), 200)


@pytest.mark.parametrize("distance", [1e2, 1e4, 1e5])
def test_a_linear_cost_over_a_distant_ball(distance):
    centre = distance * np.array([1, -0.3])
    result = flat(
        lambda x: ((x - centre) @ [3, 4], np.array([3.0, 4])), [0, 0], Term.ball(centre, 1)
    )
    assert_solved(result, -5, 500, 1e-4)


def test_a_smooth_maximum_far_from_the_start():
    A = np.random.default_rng(0).normal(size=(20, 8))
    A, origin = np.r_[A, -A], np.arange(8) * 1e4

    def cost(x):
        return logsumexp(A @ (x - origin)), softmax(A @ (x - origin)) @ A

    assert_solved(
        flat(cost, np.zeros(8), Term.linear("inequality", A[:3], A[:3] @ origin + 1)),
        np.log(40),
        2000,
    )
