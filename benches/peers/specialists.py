"""Beside the fastest specialised tool for each task. Arguments name the parts to run."""

from collections.abc import Callable
from functools import partial
from typing import Any

import broximal
import numpy as np
from scipy.spatial.distance import cdist
from sklearn.datasets import load_sample_image
from timing import best_times, run_parts
from workloads import poincare_cloud, region_covariances, sample_covariances

HEADING = "| Task | Peer, ms | Ours, ms | Speed-up |"


def race(name: str, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    own, peer = best_times(ours, theirs, seconds=1)
    print(f"| {name} | {peer:.3g} | {own:.3g} | {peer / own:.2f}× |", flush=True)


def photograph() -> None:
    """The peer gets the fewest iterations, to a tenth, of each method that reach the same value."""
    import prox_tv

    grey = load_sample_image("china.jpg").mean(axis=2) / 255
    noisy = grey + 0.1 * np.random.default_rng(0).normal(size=grey.shape)
    denoise: Any = partial(broximal.denoise, noisy, 0.1, manifold=broximal.Manifold.euclidean(()))

    def value(x: np.ndarray) -> float:
        jumps = sum(np.abs(np.diff(x, axis=axis)).sum() for axis in (0, 1))
        return np.sum((x - noisy) ** 2) / 2 + 0.1 * jumps

    def enough(method: str, wanted: float) -> Callable[[], np.ndarray] | None:
        for count in sorted({round(4 * 1.1**k) for k in range(48)}):
            run = partial(prox_tv.tv1_2d, noisy, 0.1, max_iters=count, method=method)
            if value(run()) <= wanted:
                return run
        return None

    print(HEADING)
    minimum = denoise(relative_gap=1e-8, full_output=True).lower_bound
    for gap in (1e-4, 1e-6):
        assert value(denoise(relative_gap=gap)) <= (1 + gap) * minimum
        for method in ("dr", "yang", "kolmogorov"):
            if theirs := enough(method, (1 + gap) * minimum):
                race(f"To {gap:g}, beside {method}", partial(denoise, relative_gap=gap), theirs)


def poincare_table(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    x, y = np.sum(X**2, axis=1)[:, None], np.sum(Y**2, axis=1)
    return np.arccosh(1 + 2 * np.maximum(x + y - 2 * X @ Y.T, 0) / ((1 - x) * (1 - y)))


def hyperboloid_table(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return np.arccosh(np.maximum(np.c_[X[:, 0], -X[:, 1:]] @ Y.T, 1))


def tables() -> None:
    print(HEADING)
    for dimension in (2, 10, 100, 1_000):
        ball = poincare_cloud(dimension, 4_000)
        squares = np.sum(ball**2, axis=1, keepdims=True)
        for manifold, points, peer in (
            ("poincare", ball, poincare_table),
            ("hyperboloid", np.c_[1 + squares, 2 * ball] / (1 - squares), hyperboloid_table),
            ("euclidean", ball, cdist),
            ("positive", np.exp(ball), lambda X, Y: cdist(np.log(X), np.log(Y))),
        ):
            X, Y = np.split(points[:: 1 + 3 * (dimension > 100)].copy(), 2)
            ours = partial(broximal.pairwise_distances, X, Y, manifold=manifold)
            assert np.allclose(ours(), peer(X, Y), rtol=1e-6, atol=1e-6)
            race(f"{manifold}, {len(X):,}² in {dimension}", ours, partial(peer, X, Y))


def pixels() -> None:
    import geomad

    print(HEADING)
    for dates, bands, clouds in ((60, 10, 0), (60, 10, 0.3), (12, 4, 0), (300, 30, 0)):
        random = np.random.default_rng(0)
        side = 100 if dates < 100 else 30
        stack = random.random((side, side, 1, bands)) + 0.1 * random.standard_t(
            3, (side, side, dates, bands)
        )
        is_clear = random.random(stack.shape[:3]) >= clouds
        stack[~is_clear] = np.nan
        ours = partial(broximal.median, stack, is_clear if clouds else None, manifold="euclidean")
        singles = np.ascontiguousarray(stack.swapaxes(2, 3), np.float32)
        theirs = partial(geomad.nangeomedian_pcm, singles, num_threads=1)
        assert np.median(np.abs(ours() - theirs())) < 1e-3
        race(f"{side**2:,} pixels, {dates} dates, {bands} bands, {clouds:.0%} cloud", ours, theirs)


def own() -> None:
    """Calls whose yardstick is another of ours."""
    print(HEADING)
    for name, X in (("regions", region_covariances(64)), ("samples", sample_covariances(64, 100))):
        race(
            f"Minimax of 100 {name}, beside the mean",
            partial(broximal.minimax, X),
            partial(broximal.mean, X),
        )
    P, Q = np.split(sample_covariances(3, 200_000), 2)
    race(
        "Paired distances, beside features",
        partial(broximal.distance, P, Q),
        partial(broximal.to_tangent, P, Q[0]),
    )


if __name__ == "__main__":
    run_parts(photograph, tables, pixels, own)
