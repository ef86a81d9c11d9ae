"""The cyclic proximal point method for total variation on an image of SPD matrices."""

import time
from collections.abc import Iterator

import numpy as np
from broximal import Manifold


def sweeps(image: np.ndarray, weight: float) -> Iterator[tuple[float, np.ndarray]]:
    """Yields the seconds spent inside the library so far, and the image, after each sweep."""
    nodes, spent, space = image.copy(), 0.0, Manifold.spd(image.shape[-1])

    def operate(name: str, *arguments: np.ndarray | float) -> np.ndarray:
        nonlocal spent
        given = [np.asarray(argument, order="C") for argument in arguments]
        start = time.perf_counter()
        out = getattr(space, name)(*given)
        spent += time.perf_counter() - start
        return out

    for sweep in range(1, 1_000_000):
        nodes = operate("geodesic", nodes, image, 1 / (sweep + 1))
        for view in (nodes, nodes.swapaxes(0, 1)):
            for first in (0, 1):
                near, far = view[first:-1:2], view[first + 1 :: 2]
                log = operate("log", near, far)
                ratio = np.linalg.solve(near, log)
                lengths = np.sqrt(np.maximum(np.einsum("...ij,...ji", ratio, ratio), 1e-300))
                share = np.minimum(weight / sweep / lengths, 0.5)[..., None, None]
                far[:] = operate("exp", near, (1 - share) * log)
                near[:] = operate("exp", near, share * log)
        yield spent, nodes
