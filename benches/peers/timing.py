"""Timing that treats two contestants alike on a noisy machine."""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from broximal import ConvergenceWarning

ROOT = Path(__file__).resolve().parents[2]


def best_times(*contestants: Callable[[], object], seconds: float = 3.0) -> list[float]:
    """The least time of each, in milliseconds, over alternating rounds: at least three."""
    best = [float("inf")] * len(contestants)
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < deadline:
        for k, contestant in enumerate(contestants):
            start = time.perf_counter()
            contestant()
            best[k] = min(best[k], 1e3 * (time.perf_counter() - start))
        rounds += 1
    return best


def run_parts(*parts: Callable[[], None]) -> None:
    """Runs those that the command line names, or all. A run that does not converge ends them."""
    warnings.simplefilter("error", ConvergenceWarning)
    for part in parts:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
            print(flush=True)
