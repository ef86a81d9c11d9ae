"""A scatter estimator and its samples, as the native module takes them."""

from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from ._arrays import Array, broadcast, converted, numbers, real
from ._manifold import Manifold, resolved

Kind = Literal["tyler", "student", "huber"]


class Estimator(NamedTuple):
    kind: str
    nu: float
    q: float
    shrinkage: float | None
    target: str | None
    location: str
    normalisation: str | None
    skip_zeros: bool
    weights: Array | None


def described_samples(
    samples: ArrayLike,
    kind: Kind,
    shrinkage: float | Literal["auto"],
    nu: float,
    q: float,
    weights: ArrayLike | None,
    skip_zeros: bool,
    target: str | None = None,
    location: str = "origin",
    normalisation: str | None = None,
) -> tuple[Manifold, Array, Estimator]:
    samples = numbers("samples", samples)
    if samples.ndim != 2:
        raise ValueError(f"samples has the shape {samples.shape}, but needs a row for each sample")
    space = resolved("hpd" if samples.dtype.kind == "c" else "spd", "samples", samples)
    is_automatic = isinstance(shrinkage, str) and shrinkage == "auto"
    how = Estimator(
        str(kind),
        real("nu", nu),
        real("q", q),
        None if is_automatic else real("shrinkage", shrinkage),
        None if target is None else str(target),
        str(location),
        None if normalisation is None else str(normalisation),
        bool(skip_zeros),
        broadcast("weights", weights, samples.shape[:1]),
    )
    return space, converted("samples", samples, space.dtype), how
