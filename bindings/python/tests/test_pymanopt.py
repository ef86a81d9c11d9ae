"""The optimizer for Pymanopt's problems."""

import autograd.numpy as anp
import broximal
import numpy as np
import pymanopt
import pytest
from broximal.pymanopt import BallProximal
from pymanopt import manifolds
from samples import close, covariances


class OwnPositive(manifolds.Positive):
    """A subclass may change the geometry, so it is reached through its own methods."""


def pulled_towards(manifold, target):
    """Half the squared distance, by Pymanopt's own geometry."""
    wrap = pymanopt.function.numpy(manifold)

    def point(parts):
        return parts if len(parts) > 1 else parts[0]

    def cost(*parts):
        v = manifold.log(point(parts), target)
        return float(manifold.inner_product(point(parts), v, v)) / 2

    def gradient(*parts):
        return -manifold.log(point(parts), target)

    return pymanopt.Problem(manifold, wrap(cost), riemannian_gradient=wrap(gradient))


@pytest.mark.parametrize(
    "manifold",
    [
        manifolds.Euclidean(2, 3),
        manifolds.ComplexEuclidean(2),
        manifolds.Symmetric(3),
        manifolds.Positive(2, 2),
        manifolds.SymmetricPositiveDefinite(3),
        manifolds.SymmetricPositiveDefinite(2, k=3),
        manifolds.HermitianPositiveDefinite(3),
        OwnPositive(2, 2),
    ],
    ids=str,
)
def test_each_hadamard_manifold(manifold):
    np.random.seed(0)
    target = manifold.random_point()
    found = BallProximal(min_gradient_norm=1e-9).run(pulled_towards(manifold, target))
    close(found.point, target, 1e-8)
    assert found.gradient_norm <= 1e-9 and found.stopping_criterion.startswith("Converged")


def test_a_product_with_automatic_derivatives_and_a_log():
    np.random.seed(0)
    C, y = covariances(), np.array([0.3, -0.6])
    manifold = manifolds.Product(
        [manifolds.SymmetricPositiveDefinite(3), manifolds.PoincareBall(2)]
    )

    @pymanopt.function.autograd(manifold)
    def cost(X, x):
        # The second term rises with the hyperbolic distance from y.
        return anp.trace(C @ X) - anp.linalg.slogdet(X)[1] + anp.sum((x - y) ** 2) / (1 - x @ x)

    problem = pymanopt.Problem(manifold, cost)
    found = BallProximal(min_gradient_norm=1e-8, log_verbosity=1).run(problem)
    close(found.point[0], np.linalg.inv(C))
    close(found.point[1], y)
    assert found.log["iterations"]["cost"][-1] == found.cost
    with pytest.warns(broximal.ConvergenceWarning):
        assert BallProximal(max_cost_evaluations=2).run(problem).cost_evaluations == 2


@pytest.mark.parametrize("operator", ["euclidean_hessian", "preconditioner"])
def test_given_curvature_is_used(operator):
    manifold, scales = manifolds.Euclidean(40), np.logspace(0, 3, 40)
    wrap, power = pymanopt.function.numpy(manifold), 1 if operator == "euclidean_hessian" else -1
    problem = pymanopt.Problem(
        manifold,
        wrap(lambda x: x @ (scales * x) / 2),
        euclidean_gradient=wrap(lambda x: scales * x),
        **{operator: wrap(lambda x, v: scales**power * v)},
    )
    assert BallProximal().run(problem, initial_point=np.ones(40)).cost_evaluations < 20


def test_a_sphere_is_refused():
    sphere = manifolds.Sphere(3)
    with pytest.raises(ValueError, match="not a Hadamard manifold"):
        BallProximal().run(pulled_towards(sphere, np.eye(3)[0]))


def test_limits_and_logs_follow_pymanopts_conventions():
    manifold, scales = manifolds.Euclidean(40), np.logspace(0, 3, 40)
    cost = pymanopt.function.autograd(manifold)(lambda x: anp.sum(scales * x**2))
    problem, start, seen = pymanopt.Problem(manifold, cost), np.ones(40), []
    with pytest.warns(broximal.ConvergenceWarning):
        assert BallProximal(9, 5).run(problem, initial_point=start).iterations == 5
    how = {"max_iterations": 1e4, "min_step_size": 1e-2, "log_verbosity": 1}
    found = BallProximal(**how, callback=seen.append).run(problem, initial_point=start)
    steps = np.linalg.norm(np.diff(found.log["iterations"]["point"], axis=0), axis=1)
    assert "min_step_size" in found.stopping_criterion and len(seen) == len(steps) + 1
    assert found.step_size == pytest.approx(steps[-1]) and steps[-1] < 1e-2 <= steps[:-1].min()
