"""Everything about a restoration except its image and mask."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Protocol, TypeVar

from inpaint.arrays import Array, Window, shift_window
from inpaint.errors import UsageError
from inpaint.progress import Progress, progress_of_part
from inpaint.solvers.lookup import find_method
from inpaint.solvers.registry import Method, Needs

Value = TypeVar("Value")
WRAPS = ("x", "y", "xy")
SMALLEST_TILE = 32  # pixels: a few patches across


@dataclass(frozen=True)
class Iterate:
    """One iteration's estimate of part of the image, in the image's units."""

    window: Window
    channels: slice
    estimate: Array
    change: float


@dataclass(frozen=True)
class Settings:
    method: Method
    params: Any
    seed: int = 0
    denoise: bool = False
    tile: int | None = None
    threads: int | None = None
    progress: Progress | None = None
    trace: Callable[[Iterate], None] | None = None
    wrap: str | None = None  # the axes whose opposite edges join
    is_region: bool = False  # the frame is a part of a larger one
    is_luma_chroma: bool = False  # as the frames have it, for the reduced pictures that are made of them
    given: tuple[str, ...] = ()  # the parameters that the caller named

    def __post_init__(self) -> None:
        if self.wrap not in (None, *WRAPS):
            raise UsageError(f"wrap must be one of {', '.join(map(repr, WRAPS))} or None, not {self.wrap!r}.")
        if not _is_at_least(self.seed, 0):
            raise UsageError(f"The seed must be a whole number, 0 or more, not {self.seed!r}.")
        if self.tile and not _is_at_least(self.tile, SMALLEST_TILE):
            raise UsageError(f"The tile size must be 0 (no tiles) or at least {SMALLEST_TILE}, not {self.tile!r}.")
        if self.threads is not None and not _is_at_least(self.threads, 1):
            raise UsageError(f"The number of threads must be 1 or more, not {self.threads!r}.")

    @property
    def needs(self) -> Needs:
        return self.method.needs(self.params)

    def smooth(self) -> "Settings":
        """The settings for a plain fill of a part that is not worth the method."""
        method = find_method("smooth")
        return Settings(method, method.params(), wrap=self.wrap)

    def for_part(self, index: int, count: int, size: int = 1) -> "Settings":
        """For one, or `size`, of several parts done in turn, whose progress is a share of the whole's."""
        return replace(self, progress=progress_of_part(self.progress, index, count, size))

    def within(self, region: Window) -> "Settings":
        """For one region of a large frame. It is tiled and traced as it would be in the whole."""
        trace = self.trace

        def trace_in_frame(each: Iterate) -> None:
            assert trace is not None
            trace(replace(each, window=shift_window(each.window, region)))

        return replace(self, is_region=True, trace=trace and trace_in_frame)


class Workers(Protocol):
    """Other machines, which do tasks side by side."""

    def capacity(self) -> int:
        """How many tasks keep them busy."""

    def submit(self, task: Callable[[Settings], Value], settings: Settings) -> Callable[[], Value]:
        """Begin a task with these settings' method and parameters. The function that is returned waits for it."""


def _is_at_least(value: object, lowest: int) -> bool:
    return isinstance(value, Integral) and int(value) >= lowest
