"""Scatter estimators and Euclidean medians beside the usual iterations. Arguments name parts."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import broximal
import numpy as np
from pyriemann.geometry.covariance import covariance_mest
from scipy.stats import chi2
from timing import best_times, run_parts
from workloads import heavy_tailed_samples

TOLERANCE = 1e-8
KINDS: Any = ("tyler", "student", "huber")


Weighting = Callable[[np.ndarray], np.ndarray]


def weighting(kind: str, samples: np.ndarray) -> Weighting:
    """The function u(t), with the library's default constants."""
    order, parts = samples.shape[1], 1 + np.iscomplexobj(samples)
    if kind == "tyler":
        return lambda t: order / t
    if kind == "student":
        return lambda t: (parts * order + 5) / (5 + parts * t)
    threshold = chi2.ppf(0.9, parts * order) / parts
    consistency = chi2.cdf(parts * threshold, parts * order + 2) + 0.1 * threshold / order
    return lambda t: np.minimum(1, threshold / t) / consistency


def image(
    u: Weighting, samples: np.ndarray, shrinkage: float, scatter: np.ndarray
) -> tuple[np.ndarray, float]:
    """The right-hand side of the equation, and the defect of the whitened equation."""
    whitener = np.linalg.inv(np.linalg.cholesky(scatter))
    whitened = (samples @ whitener.T).view(float)
    weights = (1 - shrinkage) / len(samples) * u(np.einsum("ij,ij->i", whitened, whitened))
    scaled = samples * np.sqrt(weights)[:, None]
    result = scaled.T @ scaled.conj() + shrinkage * np.eye(len(scatter))
    return result, float(np.linalg.norm(whitener @ (result - scatter) @ whitener.conj().T))


def fixed_point(kind: str, samples: np.ndarray, shrinkage: float) -> int:
    """Iterates from the identity to our tolerance, and returns the number of steps."""
    u, scatter = weighting(kind, samples), np.eye(samples.shape[1])
    for steps in range(1, 100_000):
        scatter, defect = image(u, samples, shrinkage, scatter)
        if defect <= TOLERANCE:
            return steps
    raise RuntimeError("the fixed-point iteration did not converge")


def scatter() -> None:
    """Each cell has the speed-up for real samples, and for complex ones."""
    print("| Variables × samples | Shrinkage | Tyler | Student | Huber |")
    for order in (8, 22, 64, 200):
        for count, shrinkage in ((order // 2, 0.6), (order + order // 4, 0), (10 * order, 0)):
            cells = []
            for kind, is_complex in product(KINDS, (False, True)):
                samples = heavy_tailed_samples(order, count, is_complex)
                ours = partial(
                    broximal.scatter, samples, kind, shrinkage=shrinkage, tolerance=TOLERANCE
                )
                defect = image(weighting(kind, samples), samples, shrinkage, ours())[1]
                assert defect <= 1.01 * TOLERANCE
                theirs = partial(fixed_point, kind, samples, shrinkage)
                own, peer = best_times(ours, theirs, seconds=0.2)
                cells.append(f"{peer / own:.1f}×")
            pairs = " | ".join(", ".join(cells[k : k + 2]) for k in (0, 2, 4))
            print(f"| {order} × {count:,} | {shrinkage} | {pairs} |", flush=True)


def tyler() -> None:
    print("| Variables × samples | pyRiemann, ms | Ours, ms | Speed-up | Passes | Their gradient |")
    sizes = ((3, 10_000), (8, 200), (22, 500), (64, 1_000), (64, 100), (200, 2_000), (400, 4_000))
    for order, count in sizes:
        samples = heavy_tailed_samples(order, count)
        theirs = partial(
            covariance_mest,
            np.ascontiguousarray(samples.T),
            "tyl",
            tol=TOLERANCE,
            n_iter_max=10_000,
            assume_centered=True,
        )
        ours = partial(broximal.scatter, samples, tolerance=TOLERANCE)
        result, u = (
            broximal.scatter(samples, tolerance=TOLERANCE, full_output=True),
            weighting("tyler", samples),
        )
        assert image(u, samples, 0, result.x)[1] <= 1.01 * TOLERANCE
        own, peer = best_times(ours, theirs, seconds=1)
        print(
            f"| {order} × {count:,} | {peer:.1f} | {own:.2f} | {peer / own:.1f}× "
            f"| {result.value_evaluations} | {image(u, samples, 0, theirs())[1]:.0e} |"
        )


def weiszfeld(points: np.ndarray) -> np.ndarray:
    """From the mean, until the gradient's norm meets the tolerance."""
    centre = points.mean(axis=0)
    for _ in range(10_000):
        chords = points - centre
        stiffness = 1 / np.sqrt(np.einsum("ij,ij->i", chords, chords))
        pull = stiffness @ chords
        if np.linalg.norm(pull) <= TOLERANCE * len(points):
            break
        centre = centre + pull / stiffness.sum()
    return centre


def medians() -> None:
    print("| Dimension × count | Weiszfeld, ms | Ours, ms | Speed-up | Passes |")
    for dimension, count in ((3, 100_000), (100, 10_000), (100_000, 50), (10, 100)):
        stream = np.random.RandomState(dimension)
        points = stream.randn(count, dimension) + stream.exponential(size=(count, 1))
        call = partial(broximal.median, points, manifold="euclidean", tolerance=TOLERANCE)
        result = broximal.median(
            points, manifold="euclidean", tolerance=TOLERANCE, full_output=True
        )
        assert np.allclose(result.x, weiszfeld(points), rtol=0, atol=1e-5)
        own, peer = best_times(call, partial(weiszfeld, points), seconds=1)
        print(
            f"| {dimension:,} × {count:,} | {peer:.1f} | {own:.2f} | {peer / own:.1f}× "
            f"| {result.value_evaluations} |"
        )


if __name__ == "__main__":
    run_parts(tyler, scatter, medians)
