"""Networks to solve: made-up images, real diffusion scans, and a clustering."""

from dataclasses import dataclass
from typing import Any, Literal

import broximal
import numpy as np


@dataclass
class Network:
    """One data point for each node: a matrix for SPD nodes, or else a vector."""

    points: np.ndarray
    edges: np.ndarray
    weight: float
    point_power: Literal[1, 2] = 2
    is_present: np.ndarray | None = None

    def point_weights(self) -> np.ndarray:
        return np.ones(len(self.points)) if self.is_present is None else 1.0 * self.is_present

    def solve(self, start: np.ndarray | None = None, **options: Any) -> broximal.Result:
        """From nothing: set-up and validation included."""
        return broximal.network(
            self.points,
            self.edges,
            self.weight,
            manifold=None if self.points.ndim == 3 else "euclidean",
            point_weights=self.is_present,
            point_power=self.point_power,
            x0=start,
            full_output=True,
            **options,
        )


def grid_edges(shape: tuple[int, ...]) -> np.ndarray:
    """Sorted by their first node, as the library's own helper gives them."""
    cells = np.arange(np.prod(shape)).reshape(shape)
    along = [np.moveaxis(cells, axis, 0) for axis in range(len(shape))]
    edges = np.concatenate([np.stack([a[:-1].ravel(), a[1:].ravel()], axis=1) for a in along])
    return edges[np.argsort(edges[:, 0], kind="stable")]


def regions(shape: tuple[int, ...], levels: np.ndarray) -> np.ndarray:
    """A ball, a ramp and two plateaus, made of four levels."""
    axes = np.meshgrid(*((np.arange(size) + 0.5) / size for size in shape), indexing="ij")
    x, y = axes[0].ravel(), axes[-1].ravel()
    shares = np.zeros((len(x), 4))
    shares[:, 2], shares[:, 3] = x >= 0.5, x < 0.5
    shares[y < 0.3] = np.outer(1 - x[y < 0.3], [0, 1, 0, 0]) + np.outer(x[y < 0.3], [0, 0, 1, 0])
    shares[sum((axis.ravel() - 0.5) ** 2 for axis in axes) < 0.07] = [1, 0, 0, 0]
    return np.tensordot(shares, levels, 1)


def exponential(symmetric: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(symmetric)
    return vectors * np.exp(values)[:, None, :] @ vectors.mT


def tensor_image(shape: tuple[int, ...], weight: float, noise: float = 0.25) -> Network:
    """The noise is the standard deviation of each of a tangent's six orthonormal coordinates."""
    blocks = (
        [[0, 0.8], [0.8, 0]],
        [[0.8, 0], [0, -0.8]],
        [[-0.8, 0], [0, 0.8]],
        [[0, -0.5], [-0.5, 0]],
    )
    roots = exponential(regions(shape, np.stack([np.pad(block, (0, 1)) for block in blocks])) / 2)
    gaussian = np.random.default_rng(0).normal(scale=noise, size=roots.shape)
    tensors = roots @ exponential((gaussian + gaussian.mT) / 2) @ roots
    return Network((tensors + tensors.mT) / 2, grid_edges(shape), weight)


def flat_image(
    side: int, channels: int, point_power: Literal[1, 2] = 2, missing: float = 0
) -> Network:
    random = np.random.default_rng(0)
    points = regions((side, side), random.normal(size=(4, channels)))
    points += random.normal(scale=0.25, size=points.shape)
    is_present = random.random(len(points)) >= missing
    weight = 0.4 if point_power == 2 else 0.7
    return Network(points, grid_edges((side, side)), weight, point_power, is_present)


def clustering(count: int) -> Network:
    """Convex clustering in five dimensions, on each point's five nearest neighbours."""
    from scipy.spatial import KDTree

    random = np.random.default_rng(0)
    points = 3 * random.normal(size=(10, 5))[random.integers(10, size=count)]
    points += random.normal(size=points.shape)
    nearest = KDTree(points).query(points, 6)[1][:, 1:]
    pairs = np.stack([np.repeat(np.arange(count), 5), nearest.ravel()], axis=1)
    return Network(points, np.unique(np.sort(pairs), axis=0), 0.5)


def diffusion_scan(name: str, weight: float) -> Network:
    """Least-squares tensors for a scan that ships with DIPY. Indefinite ones are missing."""
    from dipy.data import get_fnames
    from dipy.io.gradients import read_bvals_bvecs
    from dipy.io.image import load_nifti_data

    image, *tables = get_fnames(name=name)
    signals, (strengths, directions) = load_nifti_data(image), read_bvals_bvecs(*map(str, tables))
    directions = np.nan_to_num(directions)
    outer = strengths[:, None, None] * directions[:, :, None] * directions[:, None, :]
    design = np.column_stack([-outer.reshape(-1, 9), np.ones(len(outer))])
    logarithms = np.log(np.maximum(signals.reshape(-1, len(outer)).astype(float), 1))
    tensors = np.linalg.lstsq(design, logarithms.T)[0][:9].T.reshape(-1, 3, 3)
    tensors = np.ascontiguousarray(tensors + tensors.mT) / 2
    is_definite = np.linalg.eigvalsh(tensors)[:, 0] > 0
    return Network(tensors, grid_edges(signals.shape[:3]), weight, is_present=is_definite)
