"""What a second thread gains, and what a solve costs in memory. Memory needs Linux."""

import ctypes
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import library
import numpy as np
from library import call, handle
from timing import best_times


def thread_gain(kind: str, matrices: np.ndarray, tolerance: float) -> float:
    """The speed-up of brox_solver_solve alone, which is the part that threads work on."""
    start = np.empty(matrices.shape[1:])
    result = library.Result(ctypes.sizeof(library.Result))

    def solve(solver: ctypes.c_void_p) -> None:
        call("solver_solve", solver, start.copy(), ctypes.byref(result))

    with (
        handle("manifold_spd", len(start)) as space,
        handle(f"objective_{kind}", space, matrices, len(matrices), None) as objective,
        handle("solver_new", objective) as one,
        handle("solver_new", objective) as two,
    ):
        call("objective_initial_point", objective, start)
        for threads, solver in enumerate((one, two), start=1):
            call("solver_set_tolerance", solver, tolerance)
            call("solver_set_threads", solver, threads)
        times = best_times(partial(solve, one), partial(solve, two), seconds=1)
    return times[0] / times[1]


def peak_memory(matrices: np.ndarray) -> int:
    """The bytes that a mean adds to the peak resident size of a fresh process."""
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, matrices)
        return int(subprocess.check_output([sys.executable, __file__, file.name]))


def resident(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split(field + ":")[1].split()[0])


if __name__ == "__main__":
    data = np.load(sys.argv[1])
    # A first small solve brings in the library's code, which is no part of the figure.
    library.centre("mean", ("spd", 5), np.stack([k * np.eye(5) + 1 for k in range(1, 30)]))
    before = resident("VmRSS")
    library.centre("mean", ("spd", data.shape[1]), data)
    print(resident("VmHWM") - before)
