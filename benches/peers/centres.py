"""Means and medians beside pyRiemann and Pymanopt. Arguments name the parts to run."""

from functools import partial
from typing import Any

import broximal
import matplotlib.pyplot as plt
import numpy as np
import pymanopt
from pyriemann.geometry.base import invsqrtm, logm
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.median import median_riemann
from resources import peak_memory
from timing import ROOT, best_times, run_parts
from workloads import (
    SPD_SETS,
    cross_spectra,
    poincare_cloud,
    region_covariances,
    sample_covariances,
)

TOLERANCE = 1e-8
KINDS = ("mean", "median")


def ours(kind: str, matrices: np.ndarray, threads: int = 1, full_output: bool = False) -> Any:
    centre = getattr(broximal, kind)
    return centre(matrices, tolerance=TOLERANCE, threads=threads, full_output=full_output)


def theirs(kind: str, matrices: np.ndarray) -> np.ndarray:
    if kind == "mean":
        return mean_riemann(matrices, tol=TOLERANCE, maxiter=500)
    return median_riemann(matrices, tol=TOLERANCE, maxiter=500)


def gradient_norm(kind: str, matrices: np.ndarray, point: np.ndarray) -> float:
    """Computed with LAPACK, so that it checks both contestants."""
    whitener = invsqrtm(point)
    logs = logm(whitener @ matrices @ whitener)
    if kind == "mean":
        return float(np.linalg.norm(logs.mean(axis=0)))
    lengths = np.linalg.norm(logs, axis=(1, 2))
    apart = lengths > 1e-10
    pull = np.linalg.norm(np.tensordot(1 / lengths[apart], logs[apart], axes=1))
    return float(max(0, pull - np.sum(~apart)) / len(matrices))


def race(kind: str, matrices: np.ndarray, seconds: float) -> tuple[float, float]:
    """Prints a row, and returns our time and pyRiemann's."""
    point, result = ours(kind, matrices), ours(kind, matrices, full_output=True)
    residuals = [gradient_norm(kind, matrices, p) for p in (point, theirs(kind, matrices))]
    assert residuals[0] <= 1.01 * TOLERANCE
    calls = partial(ours, kind, matrices), partial(theirs, kind, matrices)
    own, peer = best_times(*calls, seconds=seconds)
    print(
        f"| {kind} | {matrices.shape[1]} × {len(matrices):,} | {peer:.1f} | {own:.2f} "
        f"| {peer / own:.1f}× | {result.value_evaluations} | {residuals[1]:.0e} |"
    )
    return own, peer


HEADING = "| | Order × count | pyRiemann, ms | Ours, ms | Speed-up | Passes | Their gradient |"


def regions() -> None:
    print(HEADING)
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
    for kind, axis in zip(KINDS, axes, strict=True):
        times = np.array([race(kind, region_covariances(order), 3) for order in SPD_SETS])
        places = np.arange(len(SPD_SETS))
        axis.bar(places - 0.2, times[:, 1], 0.4, label="pyRiemann", color="#999999")
        bars = axis.bar(places + 0.2, times[:, 0], 0.4, label="broximal", color="#1f6fb4")
        axis.bar_label(bars, [f"{peer / own:.0f}×" for own, peer in times])
        axis.set_xticks(places, [f"{order} × {set_[0]:,}" for order, set_ in SPD_SETS.items()])
        axis.set(title=kind.capitalize(), xlabel="order × count", yscale="log", ylim=(1, 5e3))
    axes[0].set_ylabel("milliseconds, one thread")
    axes[0].legend(loc="upper left", ncols=2)
    figure.savefig(ROOT / "docs" / "images" / "centres.png", dpi=100)


def large() -> None:
    print(HEADING)
    for kind in KINDS:
        for order, count in ((128, 60), (200, 40), (400, 16)):
            race(kind, sample_covariances(order, count), 3)


def hermitian() -> None:
    print(HEADING)
    for kind in KINDS:
        for order, count in ((2, 10_000), (4, 5_000), (16, 500), (24, 200), (64, 100), (200, 20)):
            race(kind, cross_spectra(order, count), 1)


def orders() -> None:
    print(HEADING)
    for order in (2, 4, 5, 7, 12, 16, 17, 32, 48, 65, 96, 128):
        for count in (3, 20, max(40, 200_000 // order**2)):
            for kind in KINDS:
                race(kind, sample_covariances(order, count), 0.2)


def threads() -> None:
    print("| | Order | One thread, ms | Two threads, ms | Speed-up |")
    for kind in KINDS:
        for order in SPD_SETS:
            call = partial(ours, kind, region_covariances(order))
            assert np.array_equal(call(1), call(2))
            one, two = best_times(partial(call, 1), partial(call, 2))
            print(f"| {kind} | {order} | {one:.2f} | {two:.2f} | {one / two:.2f}× |")


def growth() -> None:
    print("| Order | Time at 10× the count | Peak memory over the input, 1× and 10× |")
    for order in SPD_SETS:
        small = region_covariances(order)
        large = np.concatenate([region_covariances(order, seed=seed) for seed in range(10)])
        times = best_times(partial(ours, "mean", small), partial(ours, "mean", large))
        peaks = [peak_memory(data) / data.nbytes for data in (small, large)]
        print(f"| {order} | {times[1] / times[0]:.1f}× | {peaks[0]:.1f}×, {peaks[1]:.1f}× |")


def pymanopt_mean(points: np.ndarray) -> np.ndarray:
    """Steepest descent, since its ball has no transport, with a vectorised cost and gradient."""
    ball = pymanopt.manifolds.PoincareBall(points.shape[1])
    rooms = 1 - np.sum(points**2, axis=1)

    def measure(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        squares = np.sum((points - x) ** 2, axis=1)
        return points - x, squares, 2 * np.arcsinh(np.sqrt(squares / rooms / (1 - x @ x)))

    @pymanopt.function.numpy(ball)
    def cost(x: np.ndarray) -> float:
        return float(np.mean(measure(x)[2] ** 2) / 2)

    @pymanopt.function.numpy(ball)
    def gradient(x: np.ndarray) -> np.ndarray:
        chords, squares, distances = measure(x)
        directions = (1 - x @ x) * chords - np.outer(squares, x)
        pulls = distances / np.linalg.norm(directions, axis=1)
        return -(1 - x @ x) / 2 * (pulls @ directions) / len(points)

    problem = pymanopt.Problem(ball, cost, riemannian_gradient=gradient)
    optimiser = pymanopt.optimizers.SteepestDescent(min_gradient_norm=1e-6, verbosity=0)
    return optimiser.run(problem, initial_point=points.mean(axis=0)).point


def hyperbolic() -> None:
    print("| Dimension × count | Pymanopt, ms | Ours, ms | Speed-up | Passes |")
    for dimension, count in ((2, 100), (2, 10_000), (10, 10_000), (100, 1_000)):
        points = poincare_cloud(dimension, count)
        call = partial(broximal.mean, points, manifold="poincare", tolerance=1e-6)
        result = broximal.mean(points, manifold="poincare", tolerance=1e-6, full_output=True)
        assert np.allclose(result.x, pymanopt_mean(points), rtol=0, atol=1e-5)
        own, peer = best_times(call, partial(pymanopt_mean, points), seconds=1)
        print(
            f"| {dimension} × {count:,} | {peer:.1f} | {own:.2f} | {peer / own:.1f}× "
            f"| {result.value_evaluations} |"
        )


if __name__ == "__main__":
    run_parts(regions, large, hermitian, threads, growth, hyperbolic, orders)
