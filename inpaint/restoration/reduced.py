"""Holes that are too wide to solve at full size, solved in a reduced picture."""

import math
from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, block_sums, row_strips
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.tiling import CELL, UNTILED_SIDE
from inpaint.solvers.problem import Solution
from inpaint.solvers.spatial.holes import depth_of

MOST_TEXTURED = 1_200_000  # pixels in a window that gets texture at full size, which takes 300 bytes each
_SERIES_FACTOR = 4  # adds a fifteenth to the work
_TONE_DEPTHS = (3, 10)  # reduced pixels into a cloud, over which the reduced picture takes over from the tiles


def _reduce_frame(frame: Frame, factor: int) -> Frame:
    pixels, unknown = frame.colours, frame.unknown
    counts = block_sums(~unknown, factor)
    strips = [slice(top, top + 16 * factor) for top in range(0, len(pixels), 16 * factor)]
    sums = np.concatenate([block_sums(np.where(unknown[rows], 0, pixels[rows]), factor) for rows in strips])
    wanted = (counts == 0) & (block_sums(frame.missing, factor) > 0)
    no_data = None if frame.no_data is None else (counts == 0) & ~wanted
    source = None if frame.source is None else block_sums(~frame.source, factor) == 0
    return Frame(sums / np.maximum(counts, 1), wanted, no_data, source=source)


def fill_interior(frame: Frame, cells: Mask, restore: Callable[[Frame], Solution], texture: bool) -> None:
    """Fill the cells' missing pixels and mark them known, in place, within one window.

    A textured fill gets back the detail that its origins lost in being reduced.
    """
    pixels, missing, unknown = frame.colours, frame.missing, frame.unknown
    height, width = pixels.shape[:2]
    least = math.sqrt(height * width / MOST_TEXTURED) if texture else 2 * max(height, width) / UNTILED_SIDE
    factor = max(math.ceil(least), 2)
    small = restore(_reduce_frame(frame, factor))
    bands = np.ascontiguousarray(np.moveaxis(small.estimate, 2, 0))

    def sample_small(y: Array, x: Array) -> Array:
        places = [(y + 0.5) / factor - 0.5, (x + 0.5) / factor - 0.5]
        return np.column_stack([ndimage.map_coordinates(band, places, order=1, mode="nearest") for band in bands])

    for rows in row_strips(pixels):
        inside = cells[np.ix_(np.arange(rows.start, rows.stop) // CELL, np.arange(width) // CELL)]
        y, x = np.nonzero(inside & any_channel(missing[rows]))
        y += rows.start
        fill = sample_small(y, x)
        if small.origins is not None:
            down, across = small.origins[:, y // factor, x // factor] * factor + [y % factor, x % factor]
            across = np.minimum(across, 2 * factor * small.origins.shape[2] - 1 - across)
            down, across = np.minimum(down, height - 1), np.minimum(across, width - 1)
            fill = fill + np.where(unknown[down, across], 0, pixels[down, across] - sample_small(down, across))
        pixels[y, x] = np.where(missing[y, x], frame.to_own_type(fill), pixels[y, x])
        missing[y, x] = False


def even_out_clouds(frame: Frame, output: Array, restore: Callable[[Frame], Solution]) -> None:
    """Give a tiled series' widest clouds, in place, the broad tone of a reduced fill. Tiles inside one disagree."""
    factor, small = _SERIES_FACTOR, _reduce_frame(frame, _SERIES_FACTOR)
    weights = np.dstack([np.interp(depth_of(each), _TONE_DEPTHS, (0, 1)) for each in np.moveaxis(small.missing, 2, 0)])
    weights = np.broadcast_to(weights, small.colours.shape)
    if not weights.any():
        return
    tiled = _reduce_frame(Frame(output, np.zeros_like(frame.missing), frame.unknown & ~frame.missing), factor)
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
