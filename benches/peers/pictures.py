"""Runs the blocks of the manual's examples, and draws their pictures from the results."""

import re
from pathlib import Path
from typing import Any

import broximal
import matplotlib.pyplot as plt
import numpy as np

DOCS = Path(__file__).resolve().parents[2] / "docs"
CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 200)).view(float).reshape(-1, 2)


def draw_constraints(names: dict[str, Any]) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
    left.plot(*names["X"].T, ".", color="grey", markersize=3)
    left.plot(*(CIRCLE @ np.linalg.inv(np.linalg.cholesky(names["ellipse"].x))).T)
    left.plot(*names["touching"].T, "o", color="C3", label="positive multiplier")
    rim = broximal.from_tangent(0.8 * CIRCLE, names["depot"], manifold="poincare")
    right.plot(*CIRCLE.T, color="black", linewidth=0.8)
    right.fill(*rim.T, alpha=0.25, label="near the depot")
    right.plot(*names["towns"].T, ".", color="grey")
    right.plot(*broximal.mean(names["towns"], manifold="poincare"), "x", label="free mean")
    right.plot(*names["centre"], "o", color="C3", label="constrained mean")
    right.set_aspect("equal")
    right.axis("off")
    left.legend()
    right.legend(loc="lower center", fontsize=8)
    figure.savefig(DOCS / "images/gallery_constraints.png", dpi=90)


def draw_deblurring(names: dict[str, Any]) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(7, 2.6), layout="constrained")
    for panel, name in zip(panels, ("sharp", "blurred", "restored"), strict=True):
        panel.imshow(names[name], cmap="gray", vmin=0, vmax=1)
        panel.set_title(name)
        panel.axis("off")
    figure.savefig(DOCS / "images/gallery_deblurring.png", dpi=90)


def draw_scan(names: dict[str, Any]) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(7.5, 2.7), layout="constrained")
    inside = names["mask"][:, :, 5]
    for panel, name in zip(panels, ("tensors", "plain", "robust"), strict=True):
        least = np.linalg.eigvalsh(names[name][:, :, 5])[..., 0]
        shown = panel.imshow(np.log10(np.where(inside, least, np.nan)), vmin=-6, vmax=-3)
        panel.set_title(name)
        panel.axis("off")
    figure.colorbar(shown, label="log₁₀ of the least eigenvalue")
    figure.savefig(DOCS / "images/diffusion_scan.png", dpi=90)


def draw_outliers(names: dict[str, Any]) -> None:
    figure, panel = plt.subplots(figsize=(5, 3.6), layout="constrained")
    for label, rows in (("benign", slice(-20)), ("malignant", slice(-20, None))):
        panel.loglog(names["classical"][rows], names["scores"][rows], ".", label=label)
    panel.axline((10, 10), (100, 100), color="grey", linewidth=0.8)
    panel.set(xlabel="score by the sample covariance", ylabel="robust score")
    panel.legend()
    figure.savefig(DOCS / "images/outlier_scores.png", dpi=90)


def run(page: str) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL):
        exec(block, names)
    return names


if __name__ == "__main__":
    gallery, raw = run("gallery.md"), run("raw-data.md")
    draw_constraints(gallery)
    draw_deblurring(gallery)
    draw_scan(raw)
    draw_outliers(raw)
