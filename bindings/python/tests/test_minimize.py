"""A user's own functions and manifolds."""

import gc
import pickle
import traceback
import weakref

import broximal
import numpy as np
import pytest
from broximal import Manifold, Objective
from samples import close, covariances, likelihood

FLAT = {"manifold": "euclidean"}


def bowl(x):
    return np.sum((x - 3) ** 2) / 2, x - 3


def inverse_hessian(X, V):
    return np.linalg.solve(X, V) @ np.linalg.inv(X)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("hessian", [None, inverse_hessian])
def test_euclidean_derivatives_on_matrices(hessian, is_complex):
    C, start = covariances(2, is_complex=is_complex)
    found = broximal.minimize(likelihood(C), start, euclidean=True, hessian=hessian, tolerance=1e-9)
    close(found.x, np.linalg.inv(C), 1e-8)
    assert found.converged and (found.hessian_products > 0) == bool(hessian)
    space = Manifold.hpd(3) if is_complex else Manifold.spd(3)
    objective = Objective(space, likelihood(C), euclidean=True, hessian=hessian)
    assert broximal.check_gradient(objective, start) and broximal.check_convexity(objective, start)


def test_a_preconditioner_saves_evaluations():
    scales = np.logspace(0, 3, 50)
    problem = {"fun": lambda x: x @ (scales * x) / 2, "gradient": lambda x: scales * x}
    plain = broximal.minimize(**problem, x0=np.ones(50), **FLAT)
    fast = broximal.minimize(
        **problem, x0=np.ones(50), **FLAT, precondition=lambda x, v: v / scales
    )
    assert fast.converged and fast.value_evaluations < plain.value_evaluations / 5


def test_kinks_constraints_and_domains():
    found = broximal.minimize(
        lambda x: (abs(x - 2).sum(), np.sign(x - 2)), [0, 9], nonsmooth=True, **FLAT
    )
    close(found.x, [2, 2])
    found = broximal.minimize(bowl, [0, 0], constraint=lambda x: (x @ x - 2, 2 * x), **FLAT)
    close(found.x, [1, 1], 1e-3)

    def barrier(x):
        return (x[0] - np.log(x[0]), 1 - 1 / x) if x[0] > 0 else (np.inf, None)

    close(broximal.minimize(barrier, [50], **FLAT).x, [1], 1e-4)


@pytest.mark.parametrize("method", ["broximal", "broximal_paper", "proximal", "gradient"])
@pytest.mark.parametrize("radius", ["auto", 0.5, ("adaptive", 0.5), ("polyak", 1)])
def test_the_papers_methods_and_rules(method, radius):
    quadratic = Objective.quadratic(np.diag([1, 4]))
    found = broximal.minimize(quadratic, [3, 1], method=method, radius=radius, tolerance=1e-6)
    assert found.converged and np.abs(found.x).max() <= 1e-6


def test_hooks_see_iterates_and_supply_radii():
    seen = []
    found = broximal.minimize(bowl, [0.0], radius=lambda at: 1.0, callback=seen.append, **FLAT)
    close([at.x[0] for at in seen], [0, 1, 2, 3])
    close(found.history["value"], [4.5, 2, 0.5, 0])
    assert broximal.bounds.steps(3, 1) == 9 and broximal.bounds.value(4.5, 3, 1, 9) == 0
    assert broximal.bounds.subgradient(4.5, 1, 3) == 1.5
    polyak = {"radius": ("polyak", 1), "lower_bound": lambda at: at.value - 0.75}
    found = broximal.minimize(bowl, [0.0], **polyak, callback=lambda at: at.x[0] > 0, **FLAT)
    assert found.stop == "cancelled" and found.x[0] == pytest.approx(0.25)


def test_one_step_ends_on_the_ball():
    found = broximal.step(bowl, [0, -1], 1, step_accuracy=1e-9, **FLAT)
    close(found.x, [0.6, -0.2])
    close([found.multiplier, found.distance, found.value], [4, 1, 8])


def test_a_run_that_does_not_converge_warns_at_the_callers_line():
    with pytest.warns(
        broximal.ConvergenceWarning, match="max_iterations.*nonsmooth=True"
    ) as caught:
        found = broximal.minimize(bowl, [0], radius=0.1, max_iterations=2, **FLAT)
    assert found.stop == "iteration_limit" and caught[0].filename == __file__
    with pytest.warns(broximal.ConvergenceWarning, match=r"X\[0\]: Not converged.* 1 more"):
        broximal.mean(covariances(2, 9), tolerance=0)


@pytest.mark.parametrize(
    "place", ["fun", "hessian", "constraint", "callback", "radius", "progress"]
)
def test_an_exception_comes_back_with_its_traceback(place):
    def faulty(*arguments):
        raise error

    error = KeyError("mine")
    with pytest.raises(KeyError) as caught:
        broximal.minimize(**{"fun": bowl, "x0": [0, 1], **FLAT, place: faulty})
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "faulty"
    assert broximal.minimize(bowl, [0, 1], **FLAT).converged


def test_a_callback_may_keep_or_spoil_its_array_and_call_the_library():
    kept = []

    def keeping(x):
        kept.append((x, x.copy()))
        return bowl(x)

    def spoiling(x):
        answer = bowl(x - broximal.minimize(bowl, x, **FLAT).x)
        x[:] = np.nan
        return answer

    broximal.minimize(keeping, [0, 50], **FLAT)
    close(broximal.minimize(spoiling, [0, 50], **FLAT).x, [6, 6], 1e-4)
    assert len(kept) > 2 and all(np.array_equal(*pair) for pair in kept)


@pytest.mark.parametrize(
    ("answer", "kind", "words"),
    [
        (1.0, TypeError, "pair of a value and a gradient"),
        ((1.0, [1, 2, 3]), ValueError, r"gradient from fun has the shape \(3,\)"),
        ((1j, [1, 2]), TypeError, "value from fun is complex"),
        (([1, 2], [1, 2]), ValueError, "value from fun must be one number"),
        ((1.0, None), TypeError, "gradient from fun must hold numbers"),
        ((np.nan, [1, 2]), ValueError, "value at the start is NaN"),
    ],
)
def test_a_wrong_answer_is_named(answer, kind, words):
    with pytest.raises(kind, match=words):
        broximal.minimize(lambda x: answer, [0, 0], **FLAT)


def ray_exp(p, v):
    return p * np.exp(v / p)


def ray_log(p, q):
    return p * np.log(q / p)


def ray_inner(p, u, v):
    return np.sum(u * v / p**2)


def test_a_custom_manifold_serves_everywhere():
    rays = pickle.loads(pickle.dumps(Manifold.custom((1, 2), ray_exp, ray_log, ray_inner)))
    X = np.array([[[1.0, 4]], [[9, 16]], [[3, 8]]])
    assert broximal.check_manifold(rays, X)
    close(broximal.mean(X, manifold=rays), [[3, 8]])
    close(broximal.distance(X[0], X[1], manifold=rays), np.hypot(np.log(9), np.log(4)))
    close(broximal.denoise(X, 100, manifold=rays), np.tile([3, 8], (3, 1, 1)), 1e-3)
    wrong = Manifold.custom((1, 2), ray_exp, lambda p, q: q - p, ray_inner)
    assert not broximal.check_manifold(wrong, X)


def test_checks_name_the_mistake():
    C, start = covariances(2)
    report = broximal.check_gradient(Objective(Manifold.spd(3), likelihood(C)), start)
    assert not report and "euclidean=True" in report.message
    hill = Objective(Manifold.euclidean(2), lambda x: (-x @ x, -2 * x))
    assert broximal.check_convexity(hill, [0, 0]).witness.shape == (2, 2)


def test_a_cycle_through_a_callback_is_collected():
    class Model:
        def __init__(self):
            self.objective = Objective(Manifold.euclidean(1), self.cost)

        def cost(self, x):
            return bowl(x)

    model = Model()
    gc.collect()
    assert model.objective.evaluate([5])[0] == 2
    watcher = weakref.ref(model)
    del model
    gc.collect()
    assert watcher() is None


def test_manifolds_are_values():
    M = broximal.Manifold
    assert M.spd(3) == M.spd(3) and M.power(M.euclidean(2), 3) in {M.power(M.euclidean((2,)), 3)}
    distinct = [M.spd(3), M.hpd(3), M.poincare(3), M.poincare(3, 2), M.euclidean(3), M.positive(3)]
    assert [distinct.count(manifold) for manifold in distinct] == [1] * 6


def test_objectives_are_pickled_with_the_data_that_they_were_given():
    X = covariances(5)
    centre, mean = broximal.mean(X), broximal.Objective.mean(X)
    bounded = broximal.Objective(mean.manifold, mean, terms=[broximal.Term.ball(centre, 1)])
    quadratic = broximal.Objective.quadratic(np.eye(2), [1, 2])
    X *= 2
    for objective, answer in [(mean, centre), (bounded, centre), (quadratic, [1, 2])]:
        close(broximal.minimize(pickle.loads(pickle.dumps(objective))).x, answer, 1e-5)


def test_a_conjugated_gradient_is_named():
    C = covariances(is_complex=True)
    fun = likelihood(C)
    objective = broximal.Objective(
        broximal.Manifold.hpd(3), lambda X: (fun(X)[0], fun(X)[1].conj()), euclidean=True
    )
    assert "conjugate" in broximal.check_gradient(objective, C).message
