"""Networks: beside cyclic proximal point and Clarabel, at growing sizes, and on real scans."""

import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import broximal
import cyclic_proximal
import numpy as np
from network_problems import Network, clustering, diffusion_scan, flat_image, tensor_image
from resources import resident
from timing import ROOT, best_times, run_parts

IMAGES = ROOT / "docs" / "images"


def report(name: str, network: Network, **settings: object) -> None:
    start = time.perf_counter()
    result = network.solve(None, **settings)
    seconds = time.perf_counter() - start
    assert result.converged, result.message
    if seconds < 3:
        seconds = best_times(partial(network.solve, None, **settings), seconds=1)[0] / 1e3
    print(
        f"| {name} | {result.value_evaluations} | {result.hessian_products:,} | {seconds:.2g} |",
        flush=True,
    )


def images() -> None:
    print("| Problem | Passes | Sweeps and products | Seconds |")
    for side, weight in ((32, 0.4), (32, 3.0), (128, 0.4), (128, 3.0)):
        report(f"{side} × {side}, weight {weight:g}", tensor_image((side, side), weight))
    image = tensor_image((128, 128), 0.4)
    report("128 × 128, weight 0.4, to 1e-3", image, relative_gap=1e-3)
    for threads in (1, 2):
        report(
            f"46 × 46 × 46, weight 0.4, to 1e-3, threads={threads}",
            tensor_image((46, 46, 46), 0.4),
            relative_gap=1e-3,
            threads=threads,
        )
    report("128 × 128, weight 0.7, robust", replace(image, weight=0.7, point_power=1))
    is_present = np.random.default_rng(1).random(len(image.points)) > 0.3
    report("128 × 128, weight 0.4, 30% missing", replace(image, is_present=is_present))
    report("Signal of 100,000, weight 1", tensor_image((100_000,), 1.0))
    for name, weights in (("small_64D", (0.1, 0.3, 1.0)), ("small_101D", (0.1,))):
        for weight in weights:
            scan = diffusion_scan(name, weight)
            missing = len(scan.points) - int(scan.point_weights().sum())
            report(f"{name}, {missing} of {len(scan.points):,} missing, weight {weight:g}", scan)
    warm = image.solve(replace(image, weight=0.33).solve().x)
    print(f"From the answer for weight 0.33, weight 0.4 takes {warm.value_evaluations} passes.")


def cyclic() -> None:
    from matplotlib import pyplot

    network = tensor_image((128, 128), 0.4)
    minimum = network.solve(relative_gap=1e-9).lower_bound
    gaps = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
    solves = [partial(network.solve, relative_gap=gap) for gap in gaps]
    seconds = np.array(best_times(*solves)) / 1e3
    errors = [solve().value / minimum - 1 for solve in solves]
    curve, data = [], network.points
    for spent, image in islice(cyclic_proximal.sweeps(data.reshape(128, 128, 3, 3), 0.4), 300):
        nodes = image.reshape(data.shape)
        value = np.sum(broximal.distance(nodes, data) ** 2) / 2
        value += 0.4 * np.sum(broximal.distance(*nodes[network.edges.T]))
        curve.append((spent, value / minimum - 1))
    # No sweep can cost less than a mean's SIMD pass over as many matrices as there are links.
    mean = broximal.Objective.mean(np.resize(data, (len(data) + len(network.edges), 3, 3)))
    floor = best_times(partial(mean.evaluate, np.eye(3)))[0] / 1e3
    print(f"A proved 1e-6 takes {seconds[-1]:.2f} s.")
    print(f"300 sweeps take {curve[-1][0]:.1f} s and end {curve[-1][1]:.1e} above the minimum.")
    print(f"300 SIMD passes, with no exponential at all, take {300 * floor:.2f} s.")
    figure, axes = pyplot.subplots(figsize=(6, 3.6), layout="constrained")
    axes.loglog(seconds, errors, "o-", label="broximal")
    axes.loglog(seconds, gaps, "o:", color="C0", fillstyle="none", label="broximal, proved")
    axes.loglog(*zip(*curve, strict=True), color="C1", label="cyclic proximal point")
    axes.set(xlabel="Seconds", ylabel="Relative excess over the minimum")
    axes.legend()
    figure.savefig(IMAGES / "network.png", dpi=100)


def in_fresh_process(shape: tuple[int, ...], gap: float) -> list[float]:
    """The seconds, the passes, and the peak resident bytes that the library adds."""
    arguments = [sys.executable, __file__, "measure", str(gap), *map(str, shape)]
    return [float(figure) for figure in subprocess.check_output(arguments).split()]


def measure(gap: str, *shape: str) -> None:
    network = tensor_image(tuple(map(int, shape)), 0.4)
    with open("/proc/self/clear_refs", "w") as peak:
        peak.write("5")
    before, start = resident("VmRSS"), time.perf_counter()
    result = network.solve(relative_gap=float(gap))
    assert result.converged
    added = resident("VmHWM") - before
    print(time.perf_counter() - start, result.value_evaluations, added, resident("VmHWM"))


def growth() -> None:
    print("| Sizes | Seconds | Ratio | Passes | Megabytes | Ratio |")
    pairs = (((316, 316), (1000, 1000)), ((46, 46, 47), (100, 100, 100)), ((10**5,), (10**6,)))
    for pair in pairs:
        small, large = (min(in_fresh_process(shape, 1e-3) for _ in range(2)) for shape in pair)
        print(
            f"| {pair} | {small[0]:.2f}, {large[0]:.1f} | {large[0] / small[0]:.1f} "
            f"| {small[1]:.0f}, {large[1]:.0f} | {small[2] / 1e6:.0f}, {large[2] / 1e6:.0f} "
            f"| {large[2] / small[2]:.1f} |",
            flush=True,
        )


def volume() -> None:
    seconds, passes, _, peak = in_fresh_process((128, 128, 60), 1e-3)
    print(
        f"128 × 128 × 60 to 1e-3: {seconds:.0f} s, {passes:.0f} passes, {peak / 1e9:.2f} GB in all."
    )


def total(rows: Any) -> Any:
    import cvxpy

    return cvxpy.sum(cvxpy.abs(rows) if rows.shape[1] == 1 else cvxpy.norm(rows, axis=1))


def clarabel(network: Network, **settings: float) -> tuple[float, float, float]:
    """The solver's own seconds, those with CVXPY's translation, and the minimum."""
    import cvxpy

    nodes, present = cvxpy.Variable(network.points.shape), np.flatnonzero(network.point_weights())
    misfits = nodes[present] - network.points[present]
    jumps = nodes[network.edges[:, 0]] - nodes[network.edges[:, 1]]
    data = cvxpy.sum_squares(misfits) / 2 if network.point_power == 2 else total(misfits)
    problem = cvxpy.Problem(cvxpy.Minimize(data + network.weight * total(jumps)))
    start = time.perf_counter()
    problem.solve(solver="CLARABEL", max_threads=1, **settings)
    return problem.solver_stats.solve_time, time.perf_counter() - start, problem.value


def euclidean() -> None:
    print("| 10,000 nodes | Ours, s | Passes | CVXPY | Clarabel alone | Values differ by |")
    problems = {
        "Grey image": flat_image(100, 1),
        "Colour image": flat_image(100, 3),
        "Grey image, robust": flat_image(100, 1, point_power=1),
        "Colour image, robust": flat_image(100, 3, point_power=1),
        "Convex clustering": clustering(10_000),
        "Colour image, 5% missing": flat_image(100, 3, missing=0.05),
        "Colour image, half missing": flat_image(100, 3, missing=0.5),
    }
    for name, network in problems.items():
        (_, whole, minimum), result = clarabel(network), network.solve()
        alone = min(clarabel(network, tol_gap_rel=1e-6, tol_feas=1e-6) for _ in range(2))[0]
        assert result.converged and abs(result.value / minimum - 1) < 2e-6
        own = best_times(network.solve, seconds=1)[0] / 1e3
        print(
            f"| {name} | {own:.2g} | {result.value_evaluations} | {whole / own:.1f}× "
            f"| {alone / own:.1f}× | {abs(result.value / minimum - 1):.0e} |",
            flush=True,
        )


def picture() -> None:
    from matplotlib import pyplot
    from matplotlib.collections import EllipseCollection

    network = tensor_image((20, 20), 0.4)
    figure, panels = pyplot.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
    shown = {"Noise 0.25": network.points}
    shown |= {
        f"Weight {weight:g}": replace(network, weight=weight).solve().x for weight in (0.4, 2.0)
    }
    for axes, (title, tensors) in zip(panels, shown.items(), strict=True):
        values, vectors = np.linalg.eigh(tensors[:, :2, :2])
        angles = np.degrees(np.arctan2(vectors[:, 1, 1], vectors[:, 0, 1])) % 180
        ellipses = EllipseCollection(
            *(0.55 * np.sqrt(values[:, ::-1].T)),
            angles,
            units="xy",
            array=angles,
            cmap="hsv",
            clim=(0, 180),
            offsets=np.indices((20, 20)).reshape(2, -1).T,
            offset_transform=axes.transData,
        )
        axes.add_collection(ellipses)
        axes.set(title=title, xlim=(-1, 20), ylim=(-1, 20), aspect=1, xticks=[], yticks=[])
    figure.savefig(IMAGES / "denoising.png", dpi=100)


if __name__ == "__main__":
    if sys.argv[1:2] == ["measure"]:
        measure(*sys.argv[2:])
    run_parts(images, cyclic, growth, volume, euclidean, picture)
