"""Holes too wide for a tile to see across. Their interiors are restored first, at a smaller scale."""

import math
from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, block_sums, padded, row_strips
from inpaint.restoration.frame import Frame
from inpaint.restoration.tiling import CONTEXT, UNTILED_SIDE

_CELL = 16  # pixels; holes are found on this grid, which is cheap at any size
_DEEP = 4  # cells from the nearest known pixel, in a hole that needs this treatment


def _grown(cells: Mask, steps: int) -> Mask:
    from scipy import ndimage

    return ndimage.maximum_filter(cells, 2 * steps + 1, mode="constant")


def wide_holes(missing: Mask) -> list[tuple[Window, Mask]]:
    """For each very wide hole, a window around it and the cells of its interior in that window."""
    from scipy import ndimage

    if np.count_nonzero(missing) < (_DEEP * _CELL) ** 2:
        return []
    tops, lefts = (np.arange(0, size, _CELL) for size in missing.shape[:2])
    full_columns = np.array([missing[top : top + _CELL].all(axis=0) for top in tops])
    has_known = ~any_channel(np.logical_and.reduceat(full_columns, lefts, axis=1))
    labels, _ = ndimage.label(~_grown(has_known, 1))
    deep = ~_grown(has_known, _DEEP)
    holes = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        if (deep[box] & (labels[box] == label)).any():
            reach = max(CONTEXT // _CELL, min(side.stop - side.start for side in box) // 2)
            around = padded(box, reach, labels.shape)
            rows, columns = (slice(side.start * _CELL, side.stop * _CELL) for side in around)
            holes.append((padded((rows, columns), 0, missing.shape), labels[around] == label))
    return holes


def fill_interior(frame: Frame, cells: Mask, restore: Callable[[Frame], Array]) -> None:
    """Fill the cells' missing pixels and mark them known, in place, within one window."""
    from scipy import ndimage

    pixels, missing, unknown = frame.colours, frame.missing, frame.unknown
    factor = max(math.ceil(max(pixels.shape[:2]) / (UNTILED_SIDE / 2)), 2)
    counts = block_sums(~unknown, factor)
    strips = [slice(top, top + 16 * factor) for top in range(0, len(pixels), 16 * factor)]
    sums = np.concatenate([block_sums(np.where(unknown[rows], 0, pixels[rows]), factor) for rows in strips])
    wanted = (counts == 0) & (block_sums(missing, factor) > 0)
    small = restore(
        Frame(sums / np.maximum(counts, 1), wanted, None if frame.no_data is None else (counts == 0) & ~wanted)
    )
    across = (np.arange(pixels.shape[1]) + 0.5) / factor - 0.5
    for rows in row_strips(pixels):
        down = np.arange(rows.start, rows.stop)
        interior = cells[np.ix_(down // _CELL, np.arange(pixels.shape[1]) // _CELL)][..., None] & missing[rows]
        y, x = np.nonzero(interior.any(axis=2))
        places = [(down[y] + 0.5) / factor - 0.5, across[x]]
        fill = [ndimage.map_coordinates(band, places, order=1, mode="nearest") for band in np.moveaxis(small, 2, 0)]
        strip = pixels[rows]
        strip[y, x] = np.where(interior[y, x], frame.stored(np.column_stack(fill)), strip[y, x])
        missing[rows] &= ~interior
