"""The plug-ins beside their hosts, and what outliers do. Arguments name the parts to run."""

import bisect
import contextlib
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from broximal.nilearn import ConnectivityMeasure
from broximal.pyriemann import accelerate
from broximal.sklearn import RobustCovariance
from nilearn import connectome
from pyriemann_jobs import jobs
from scipy.stats import chi2
from sklearn.covariance import MinCovDet
from timing import best_times, run_parts


def quietly(job: Callable[[], Any]) -> Any:
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        return job()


def pyriemann() -> None:
    print("| Estimator | pyRiemann, ms | Speed-up | Relative difference |")
    for name, job in jobs(20, 200).items():
        run = partial(quietly, job)
        expected, (peer,) = run(), best_times(run, seconds=0.3)
        with accelerate():
            found, (own,) = run(), best_times(run, seconds=0.3)
        difference = np.abs(found - expected).max() / np.abs(expected).max()
        print(f"| {name} | {peer:.0f} | {peer / own:.1f}× | {difference:.0e} |", flush=True)


def nilearn() -> None:
    print("| Regions × subjects | nilearn, s | Ours, s | Speed-up | Gradient: nilearn, ours |")
    for regions, count in ((39, 100), (100, 100), (400, 30)):
        random = np.random.default_rng(regions)
        shared = random.normal(size=(regions, regions))
        subjects = [
            random.normal(size=(300, regions)) @ (shared + 0.5 * random.normal(size=shared.shape))
            for _ in range(count)
        ]
        measures = (
            kind(kind="tangent") for kind in (connectome.ConnectivityMeasure, ConnectivityMeasure)
        )
        runs = [partial(quietly, partial(measure.fit_transform, subjects)) for measure in measures]
        slopes = ", ".join(f"{np.linalg.norm(run().mean(axis=0)):.0e}" for run in runs)
        peer, own = best_times(*runs, seconds=1)
        times = f"{peer / 1e3:.2f} | {own / 1e3:.2f} | {peer / own:.1f}×"
        print(f"| {regions} × {count} | {times} | {slopes} |")


def survived_share(estimator: Any, order: int, is_clustered: bool) -> int:
    """The most outliers in per cent, up to 49, of which 90% are flagged in each of five draws."""

    def misses(count: int, seed: int) -> bool:
        X = np.random.default_rng(seed).normal(size=(500, order))
        directions = X[:count] / np.linalg.norm(X[:count], axis=1, keepdims=True)
        X[:count] = 5 + 0.1 * X[:count] if is_clustered else 5 * order**0.5 * directions
        scores = quietly(partial(estimator.fit, X)).mahalanobis(X[:count])
        return np.mean(scores > chi2.ppf(0.975, order)) < 0.9

    return bisect.bisect(
        range(1, 50), False, key=lambda percent: any(misses(5 * percent, k) for k in range(5))
    )


def outliers() -> None:
    print("| Estimator | One cluster: 2, 5, 10, 30 variables | Scattered |")
    estimators = {kind: RobustCovariance(kind) for kind in ("huber", "student", "tyler")}  # type: ignore[arg-type]
    for name, estimator in (estimators | {"MinCovDet": MinCovDet(random_state=0)}).items():
        cells = (
            ", ".join(str(survived_share(estimator, order, kind)) for order in (2, 5, 10, 30))
            for kind in (True, False)
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    run_parts(pyriemann, nilearn, outliers)
