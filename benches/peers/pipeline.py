"""Distances, tangent features and whole classifiers. Arguments name the parts to run."""

from functools import partial
from typing import Any

import broximal
import numpy as np
from broximal.sklearn import NearestCentre, TangentSpace
from pyriemann.classification import MDM
from pyriemann.geometry.distance import pairwise_distance
from pyriemann.geometry.tangentspace import tangent_space, untangent_space
from pyriemann.tangentspace import TangentSpace as TheirTangentSpace
from sklearn.linear_model import LogisticRegression
from timing import best_times, run_parts
from workloads import sample_covariances, trial_covariances

HEADING = "| Order × count | pyRiemann, ms | Ours, ms | Speed-up | On two threads |"


def race(ours: "partial[np.ndarray]", theirs: "partial[np.ndarray]", size: str) -> None:
    expected = theirs()
    assert np.allclose(ours(), expected, rtol=0, atol=1e-6 * np.abs(expected).max())
    one, two, peer = best_times(ours, partial(ours, threads=2), theirs, seconds=1)
    print(f"| {size} | {peer:.1f} | {one:.2f} | {peer / one:.1f}× | {peer / two:.1f}× |")


def distances() -> None:
    print(HEADING)
    for order, count in ((3, 1_000), (8, 500), (22, 200), (64, 60), (200, 20), (400, 8)):
        matrices = sample_covariances(order, count)
        ours = partial(broximal.pairwise_distances, matrices)
        race(ours, partial(pairwise_distance, matrices), f"{order} × {count:,}")


TANGENT_SIZES = ((3, 10_000), (8, 2_000), (22, 288), (64, 200), (200, 40), (400, 16))


def features() -> None:
    print(HEADING)
    for order, count in TANGENT_SIZES:
        matrices = sample_covariances(order, count)
        base = matrices.mean(axis=0)
        ours = partial(broximal.to_tangent, matrices, base)
        race(ours, partial(tangent_space, matrices, base), f"{order} × {count:,}")


def inverse() -> None:
    print(HEADING)
    for order, count in TANGENT_SIZES:
        matrices = sample_covariances(order, count)
        base = matrices.mean(axis=0)
        vectors = np.ascontiguousarray(tangent_space(matrices, base))
        ours = partial(broximal.from_tangent, vectors, base)
        race(ours, partial(untangent_space, vectors, base), f"{order} × {count:,}")


def classifiers() -> None:
    """Fits on one recording, and predicts another. The linear classifier is not timed."""

    def nearest(kind: Any) -> np.ndarray:
        return kind().fit(training, labels).predict(testing)

    def tangent(kind: Any) -> tuple[np.ndarray, np.ndarray]:
        space = kind()
        return space.fit_transform(training), space.transform(testing)

    def predictions(kind: Any) -> np.ndarray:
        seen, unseen = tangent(kind)
        return LogisticRegression().fit(seen, labels).predict(unseen)

    print("| Channels × trials | Pipeline | pyRiemann, ms | Ours, ms | Speed-up | Accuracy |")
    for channels, trials in ((22, 288), (64, 200), (8, 100), (128, 100), (256, 40)):
        (training, testing), labels = trial_covariances(channels, trials)
        for name, timed, predict, kinds in (
            ("Nearest mean", nearest, nearest, (NearestCentre, MDM)),
            ("Tangent space", tangent, predictions, (TangentSpace, TheirTangentSpace)),
        ):
            ours, theirs = map(predict, kinds)
            assert np.array_equal(ours, theirs)
            own, peer = best_times(*(partial(timed, kind) for kind in kinds))
            print(
                f"| {channels} × {trials} | {name} | {peer:.0f} | {own:.1f} | {peer / own:.1f}× "
                f"| {np.mean(ours == labels):.2f} |",
                flush=True,
            )


def overhead() -> None:
    """Whole calls on ten matrices of order 3, beside the native function that they come down to."""
    X, native = sample_covariances(3, 10), broximal._native
    spd, base = native.Manifold.built_in("spd", 3, 1), X[0]
    centre = (X, None, (1, 10)), (None, 1), None, np.empty(9)
    calls: dict[str, Any] = {
        "mean": ((X,), partial(native.centres, spd, "mean", *centre)),
        "median": ((X,), partial(native.centres, spd, "median", *centre)),
        "distance": ((X, base), partial(native.distances, spd, X, base, 1, None, np.empty(10))),
        "pairwise_distances": (
            (X,),
            partial(native.distances, spd, None, X, 1, None, np.empty(100)),
        ),
        "to_tangent": (
            (X, base),
            partial(native.map_tangent, spd, (base, X), False, 1, None, np.empty(60)),
        ),
    }
    print("| Call | Whole, µs | Native function, µs |")
    for name, (arguments, bare) in calls.items():
        times = best_times(partial(getattr(broximal, name), *arguments), bare, seconds=0.5)
        print(f"| {name} | {1e3 * times[0]:.1f} | {1e3 * times[1]:.1f} |")


if __name__ == "__main__":
    run_parts(classifiers, overhead, distances, features, inverse)
