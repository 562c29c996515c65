"""Holes that are too wide to solve at full size, solved in a reduced picture. Tiles then join that to the rim."""

from collections.abc import Callable, Iterator

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_in_blocks,
    block_sums,
    blocks_of,
    collapse_layers,
    damage_box,
    grow_mask,
    join_blocks,
    pad_window,
    shift_window,
    whole_window,
    window_shape,
    within_window,
)
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.enlarging import RIM, LostDetail, bent_to_rim, enlarged
from inpaint.restoration.source_frame import Read
from inpaint.solvers.problem import Solution
from inpaint.solvers.spatial.holes import depth_of
from inpaint.threads import map_threads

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
    return [values, counts, *(any_in_blocks(each, factor, factor) for each in masks)]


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
        self.solution = solution = solve(_reduce(read, self._window, factor, is_copied))
        self._detail = None if solution.origins is None else LostDetail(solution.estimate, solution.origins, factor)

    def textured_pixels(self) -> Mask:
        """The pixels of its window that it can fill with all their detail."""
        factor, (height, width) = self._factor, window_shape(self._window)
        if self._detail is None:
            return np.zeros((height, width), bool)
        return grow_mask(self._detail.is_copied, 1).repeat(factor, axis=0).repeat(factor, axis=1)[:height, :width]

    def fill(self, part: Frame, window: Window, wanted: Mask) -> None:
        """In the part at a window, fill the missing samples of the `wanted` pixels and mark them known, in place."""
        filled = part.missing & wanted[..., None]
        blocks = [within_window(each, window) for each in _blocks(window, self._factor)]
        boxes = [shift_window(damage_box(filled[each]), each) for each in blocks if filled[each].any()]
        fills = map_threads(lambda box: part.to_own_type(self._enlarged(part, window, box)), boxes)
        for box, values in zip(boxes, fills, strict=True):
            np.copyto(part.colours[box], values, where=filled[box])
        part.missing[filled] = False

    def _enlarged(self, part: Frame, window: Window, box: Window) -> Array:
        """The fill in a box of the part at a window."""
        values, factor = self.solution.estimate, self._factor
        around = box if self._detail is None else pad_window(box, RIM * factor, part.missing.shape)
        place = within_window(shift_window(around, window), self._window)
        if self._is_copied:
            rows, columns = (np.arange(side.start, side.stop) // factor for side in place)
            return values.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        if self._detail is None:
            return enlarged(values, place, factor)
        sharp = enlarged(values, place, factor) + self._detail.in_window(self._read(self._window), place)
        return bent_to_rim(sharp, part.part(around), factor)[within_window(box, around)]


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
