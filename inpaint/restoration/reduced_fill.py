"""Holes that are too wide to solve at full size, solved in a reduced picture. Tiles then join that to the rim."""

from collections.abc import Callable, Iterator

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_channel,
    block_sums,
    blocks_of,
    collapse_layers,
    grow_mask,
    join_blocks,
    whole_window,
    within_window,
)
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.source_frame import Read
from inpaint.solvers.problem import Solution
from inpaint.solvers.spatial.holes import depth_of

_BLOCK = 512  # pixels a side, about, that are reduced or enlarged at once
_ENOUGH = 0.6  # a share of the known pixels in a usual square; a mean of fewer stands for a place beside the middle
_REACH = 2  # reduced pixels on which an enlarged one draws
_SERIES_FACTOR = 4  # adds a fifteenth to the work
_TONE_DEPTHS = (3, 10)  # reduced pixels into a cloud, over which the reduced picture takes over from the tiles


def _blocks(window: Window, factor: int) -> Iterator[Window]:
    return blocks_of(window, (factor * max(_BLOCK // factor, 1),) * 2)


def _squares(part: Frame, factor: int, is_copied: bool) -> list[Array]:
    """For each square of a block: its value, its count of known pixels, and whether any is missing or no source."""
    unknown = np.broadcast_to(part.unknown, part.colours.shape)
    if is_copied:  # classes cannot be averaged
        values, counts = part.colours[::factor, ::factor].copy(), ~unknown[::factor, ::factor]
    else:
        counts = block_sums(~unknown, factor)
        values = block_sums(np.where(unknown, 0, part.colours), factor) / np.maximum(counts, 1)
    masks = [np.broadcast_to(part.missing, unknown.shape), *([] if part.source is None else [~part.source])]
    return [values, counts, *(block_sums(each, factor) > 0 for each in masks)]


def _reduce(read: Read, window: Window, factor: int, is_copied: bool = False) -> Frame:
    """A window that starts on a multiple of the factor, read a block at a time."""
    parts = [[(at, each) for each in _squares(read(at), factor, is_copied)] for at in _blocks(window, factor)]
    values, counts, missing, *no_source = map(join_blocks, zip(*parts, strict=True))
    usual = [np.median(band[band > 0].astype(float)) if band.any() else 0 for band in np.moveaxis(counts, 2, 0)]
    unknown = counts <= _ENOUGH * np.array(usual)
    wanted = unknown & grow_mask(missing, _REACH + 1)
    no_data = collapse_layers(unknown & ~wanted) if (unknown & ~wanted).any() else None
    return Frame(values, collapse_layers(wanted), no_data, source=~no_source[0] if no_source else None)


class ReducedFill:
    def __init__(
        self, read: Read, window: Window, factor: int, solve: Callable[[Frame], Solution], is_copied: bool = False
    ) -> None:
        """Solve a window, reduced by this factor."""
        rows, columns = (slice(side.start // factor * factor, side.stop) for side in window)
        self._read, self._window, self._factor, self._is_copied = read, (rows, columns), factor, is_copied
        self.solution = solve(_reduce(read, self._window, factor, is_copied))

    def fill(self, part: Frame, window: Window, wanted: Mask) -> None:
        """In the part at a window, fill the missing samples of the `wanted` pixels and mark them known, in place."""
        for block in _blocks(window, self._factor):
            own, chosen = part.part(within_window(block, window)), wanted[within_window(block, window)]
            if (filled := own.missing & chosen[..., None]).any():
                values = self._enlarged(within_window(block, self._window), any_channel(filled))
                np.copyto(own.colours, own.to_own_type(values), where=filled)
                own.missing[filled] = False

    def _enlarged(self, block: Window, wanted: Mask) -> Array:
        values, lines = self.solution.estimate, [np.arange(side.start, side.stop) for side in block]
        if self._is_copied:
            return values.take(lines[0] // self._factor, 0, mode="clip").take(lines[1] // self._factor, 1, mode="clip")
        for axis, line in enumerate(lines):
            values = _cubic(values, (line + 0.5) / self._factor - 0.5, axis)
        if self.solution.origins is not None:
            y, x = np.nonzero(wanted)
            values[y, x] += self._lost_detail(self.solution.origins, lines[0][y], lines[1][x])
        return values

    def _lost_detail(self, origins: Array, y: Array, x: Array) -> Array:
        """For pixels of a textured fill, what their origins lost in being reduced."""
        factor, whole = self._factor, self._read(self._window)
        down, across = origins[:, y // factor, x // factor] * factor + [y % factor, x % factor]
        across = np.minimum(across, 2 * factor * origins.shape[2] - 1 - across)
        down, across = np.minimum(down, len(whole.colours) - 1), np.minimum(across, whole.colours.shape[1] - 1)
        places, bands = (np.array([down, across]) + 0.5) / factor - 0.5, np.moveaxis(self.solution.estimate, 2, 0)
        smooth = [ndimage.map_coordinates(band, places, mode="nearest", prefilter=False) for band in bands]
        origin = whole.transform(lambda each: each[down, across])
        return np.where(origin.unknown, 0, origin.colours - np.column_stack(smooth))


def _cubic(values: Array, places: Array, axis: int) -> Array:
    """A cubic B-spline along one axis. It has no creases, which shaded relief would show, and never overshoots."""
    first = np.floor(places).astype(int)
    t = np.expand_dims(places - first, tuple(at for at in range(3) if at != axis))
    weights = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (t + t**2 - t**3) + 1, t**3
    terms = [each / 6 * values.take(first - 1 + at, axis, mode="clip") for at, each in enumerate(weights)]
    return np.sum(terms, axis=0)


def even_out_clouds(frame: Frame, output: Array, restore: Callable[[Frame], Solution]) -> None:
    """Give a tiled series' widest clouds, in place, the broad tone of a reduced fill. Tiles inside one disagree."""
    factor, small = _SERIES_FACTOR, _reduce(frame.part, whole_window(output.shape), _SERIES_FACTOR)
    weights = np.dstack([np.interp(depth_of(each), _TONE_DEPTHS, (0, 1)) for each in np.moveaxis(small.missing, 2, 0)])
    weights = np.broadcast_to(weights, small.colours.shape)
    if not weights.any():
        return
    filled = Frame(output, np.zeros_like(frame.missing), frame.unknown & ~frame.missing)
    tiled = _reduce(filled.part, whole_window(output.shape), factor)
    change = weights * (restore(small).estimate - tiled.colours)
    missing = np.broadcast_to(frame.missing, output.shape)
    values = output[missing | ~frame.unknown]
    lowest, highest = values.min(), values.max()
    for date in np.flatnonzero(weights.any(axis=(0, 1))):
        y, x = np.nonzero(missing[..., date])
        shift = ndimage.map_coordinates(
            change[..., date], (np.array([y, x]) + 0.5) / factor - 0.5, order=1, mode="nearest"
        )
        output[y, x, date] = frame.to_own_type(np.clip(output[y, x, date] + shift, lowest, highest))
