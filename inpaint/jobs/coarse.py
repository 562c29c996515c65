"""The depths of a hole that is too large to hold, filled from a reduced picture. Tiles then join that to the rim."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_channel,
    block_sums,
    blocks_in,
    collapse_layers,
    overlap,
    to_type,
    window_shape,
)
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.loop import restore_arrays
from inpaint.restoration.results import Result
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import CELL

_REDUCED_PIXELS = 400_000  # which are solved in one piece
_ENOUGH = 0.6  # of the known pixels in the fullest block; a mean of fewer stands for a place beside the middle
_BLOCK = 512  # pixels a side, about, that are reduced or enlarged at once


def reduction_of(window: Window, most_pixels: int) -> int:
    """The factor by which a window is reduced."""
    return max(math.ceil(math.sqrt(math.prod(window_shape(window)) / min(_REDUCED_PIXELS, most_pixels))), 2)


def deep_cells(unknown: Mask, factor: int) -> Mask:
    """Of the cells in which a band is wholly unknown, those far enough from the rim for a reduced picture to serve."""
    return ndimage.minimum_filter(unknown, 2 * (1 + math.ceil(2 * factor / CELL)) + 1, mode="nearest")


def _reduce(frame: Frame, factor: int, settings: Settings) -> tuple[Array, Mask]:
    """Colours and any alpha, and which of their samples are not known. Classes cannot be averaged."""
    pixels, unknown = frame.colours, np.broadcast_to(frame.unknown, frame.colours.shape)
    if frame.alpha is not None:
        pixels, unknown = np.dstack([pixels, frame.alpha]), np.dstack([unknown, any_channel(frame.unknown)])
    if settings.needs.copies:
        return pixels[::factor, ::factor], unknown[::factor, ::factor]
    counts = block_sums(~unknown, factor)
    means = block_sums(np.where(unknown, 0, pixels), factor) / np.maximum(counts, 1)
    return to_type(means, pixels.dtype), counts <= _ENOUGH * counts.max(axis=(0, 1))


class CoarseFill:
    def __init__(self, read: Callable[[Window], Frame], window: Window, factor: int, settings: Settings) -> None:
        """Solve a window, reduced by this factor."""
        self._factor, self._is_copied, self._side = factor, settings.needs.copies, factor * max(_BLOCK // factor, 1)
        down, across = (slice(side.start // factor * factor, side.stop) for side in window)
        self._window = down, across
        rows: dict[int, list[tuple[Array, Mask]]] = {}
        for block in self.blocks():
            rows.setdefault(block[0].start, []).append(_reduce(frame := read(block), factor, settings))
        pixels, unknown = (np.vstack([np.hstack([each[at] for each in row]) for row in rows.values()]) for at in (0, 1))
        small = replace(
            Frame.split(pixels, collapse_layers(unknown), frame.alpha is not None, make_opaque=frame.make_opaque),
            hint=frame.hint,
        )
        (self._small,), result = restore_arrays([small], replace(settings, progress=None, tile=0))
        self.result: Result = result

    def blocks(self) -> Iterator[Window]:
        """The window, cut into blocks that are reduced or enlarged at once."""
        return (overlap(each, self._window) for each in blocks_in(self._window, (self._side, self._side)))

    def at(self, block: Window) -> Array:
        """The enlarged fill, with any alpha."""
        small = self._small
        lines = [np.arange(a.start, a.stop) - b.start for a, b in zip(block, self._window, strict=True)]
        if self._is_copied:
            return small[np.ix_(*(each // self._factor for each in lines))]
        for axis, line in enumerate(lines):
            small = _cubic(small, (line + 0.5) / self._factor - 0.5, axis)
        return small


def _cubic(values: Array, places: Array, axis: int) -> Array:
    """A cubic B-spline along one axis. It has no creases, which shaded relief would show, and never overshoots."""
    first = np.floor(places).astype(int)
    t = np.expand_dims(places - first, tuple(at for at in range(3) if at != axis))
    weights = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (t + t**2 - t**3) + 1, t**3
    return np.sum(
        [each / 6 * values.take(first - 1 + at, axis, mode="clip") for at, each in enumerate(weights)], axis=0
    )
