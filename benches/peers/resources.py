"""What a solve costs in memory. It needs Linux."""

import subprocess
import sys
import tempfile
from pathlib import Path

import broximal
import numpy as np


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
    broximal.mean(np.stack([k * np.eye(5) + 1 for k in range(1, 30)]))
    before = resident("VmRSS")
    broximal.mean(data)
    print(resident("VmHWM") - before)
