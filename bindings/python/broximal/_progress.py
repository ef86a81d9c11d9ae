"""Reports of how much of a long call is done."""

import sys
from collections.abc import Callable

from ._callbacks import require_callable

Monitor = Callable[[float], object]
ProgressLike = bool | Monitor | None

_BAR_WIDTH = 40


class Progress:
    """A context that gives a function of the share done, or None if nobody is watching.

    The shares that it passes on never fall, and reach 1 when the work returns.
    """

    def __init__(self, progress: ProgressLike) -> None:
        self.draws = progress is True
        self.show = self._draw if progress is True else progress or None
        self.done, self.percent = 0.0, -1
        if self.show:
            require_callable("progress", self.show)

    def __enter__(self) -> Monitor | None:
        if self.show is None:
            return None
        self._report(0.0)
        return self._report

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if self.show and kind is None:
            self._report(1.0)
        if self.draws:
            print(file=sys.stderr)

    def _report(self, done: float) -> None:
        self.done = min(max(self.done, done), 1.0)
        if self.show:
            self.show(self.done)

    def _draw(self, done: float) -> None:
        if int(100 * done) > self.percent:
            self.percent = int(100 * done)
            bar = ("#" * int(_BAR_WIDTH * done)).ljust(_BAR_WIDTH)
            print(f"\r[{bar}] {self.percent:3}%", end="", file=sys.stderr, flush=True)


def part(monitor: Monitor | None, index: int, count: int) -> Monitor | None:
    """The monitor of one of `count` equal parts of the work."""
    return None if monitor is None else lambda done: monitor((index + done) / count)
