from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Optional: TypeAlias = NDArray[Any] | None
_Progress: TypeAlias = Callable[[float], object] | None
_Callbacks: TypeAlias = Mapping[str, Callable[..., tuple[float, _Optional]]]
_Parts: TypeAlias = list[str | tuple[str, int | None]]
_Figures: TypeAlias = tuple[str, _Parts, list[Any], list[Any], list[bool], float]
_Findings: TypeAlias = tuple[bool, _Parts, list[Any], int | None]

VERSION: str

class Refusal(ValueError): ...

class Manifold:
    @staticmethod
    def built_in(kind: str, n: int, c: float) -> Manifold: ...
    @staticmethod
    def product(factors: Sequence[Manifold]) -> Manifold: ...
    @staticmethod
    def custom(point_len: int, tangent_len: int, callbacks: _Callbacks) -> Manifold: ...
    def power(self, count: int) -> Manifold: ...
    @property
    def coordinate_len(self) -> int: ...
    def operate(
        self, name: str, operands: Sequence[tuple[_Array, int]], count: int, out: _Array
    ) -> None: ...
    def check(self, points: _Array) -> _Findings: ...

class Objective:
    @staticmethod
    def custom(
        manifold: Manifold, callbacks: _Callbacks, is_nonsmooth: bool, is_euclidean: bool
    ) -> Objective: ...
    @staticmethod
    def with_terms(
        manifold: Manifold, smooth: Objective | None, described: list[Any]
    ) -> Objective: ...
    @staticmethod
    def quadratic(manifold: Manifold, a: _Array, b: _Optional) -> Objective: ...
    @staticmethod
    def scatter(manifold: Manifold, samples: _Array, how: tuple[Any, ...]) -> Objective: ...
    @staticmethod
    def centre(
        manifold: Manifold, centre: str, points: _Array, weights: _Optional
    ) -> Objective: ...
    @staticmethod
    def network(
        node: Manifold,
        node_count: int,
        data: tuple[_Array, _Optional, _Optional, float],
        links: tuple[_Array, _Optional, float],
    ) -> Objective: ...
    @staticmethod
    def denoising(
        cell: Manifold,
        grid: tuple[Sequence[int], _Optional, _Optional],
        data: tuple[_Array, _Optional, float],
        links: tuple[float, float],
        invalid_is_missing: bool,
    ) -> Objective: ...
    def evaluate(self, p: _Array, gradient: _Array) -> float: ...
    def initial_point(self, out: _Array) -> None: ...
    def check_gradient(self, points: _Array) -> _Findings: ...
    def check_convexity(self, points: _Array, witness: _Array) -> _Findings: ...

def centres(
    manifold: Manifold,
    centre: str,
    data: tuple[_Array, _Optional, tuple[int, int]],
    settings: tuple[float | None, int],
    progress: _Progress,
    out: _Array,
) -> tuple[int, _Parts, int] | None: ...
def chunked_centre(
    manifold: Manifold, centre: str, totals: _Array, callbacks: _Callbacks
) -> Objective: ...
def summary_len(manifold: Manifold) -> int: ...
def summarise(
    manifold: Manifold, centre: str, data: tuple[_Array, _Array], p: _Array, out: _Array
) -> None: ...
def distances(
    manifold: Manifold,
    points: _Optional,
    references: _Array,
    threads: int,
    progress: _Progress,
    out: _Array,
) -> None: ...
def map_tangent(
    manifold: Manifold,
    base_and_items: tuple[_Array, _Array],
    is_inverse: bool,
    threads: int,
    progress: _Progress,
    out: _Array,
) -> None: ...
def estimate_scatter(
    manifold: Manifold,
    samples: _Array,
    how: object,
    settings: tuple[float | None, int],
    hooks: object,
    outputs: tuple[_Array, _Array],
) -> tuple[_Figures, float]: ...
def solve(
    objective: Objective, settings: dict[str, Any], hooks: object, p: _Array, multipliers: _Array
) -> _Figures: ...
def step(
    objective: Objective, settings: dict[str, Any], centre: _Array, radius: float, out: _Array
) -> _Figures: ...
def bound_steps(distance: float, radius: float) -> int: ...
def bound_value(excess: float, distance: float, radius: float, steps: int) -> float: ...
def bound_subgradient(excess: float, radius: float, steps: int) -> float: ...
