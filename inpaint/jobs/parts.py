"""The windows of a video that are restored. They stay put, so that a fill does not jump from one run to the next."""

import math
from collections.abc import Sequence

import numpy as np

from inpaint.arrays import Mask, Window, any_in_blocks, whole_window
from inpaint.libraries import ndimage
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import CELL, is_solved_whole, window_of_cells
from inpaint.solvers.clips.damage import context_for

_MOTION = 1 / 10  # of the longer side: how far a brisk pan takes what a hole hides within the frames that help


def _boxes(cells: Mask) -> list[Window]:
    """Boxes round the marked cells, joined until none touches another."""
    while True:
        boxes, filled = ndimage.find_objects(ndimage.label(cells)[0]), np.zeros_like(cells)
        for box in boxes:
            filled[box] = True
        if np.array_equal(filled, cells):
            return list(boxes)
        cells = filled


def windows_round(
    extent: Mask | None, shape: tuple[int, ...], grow: int, settings: Settings, saved: Sequence[Window] = ()
) -> list[Window]:
    """Round the (height, width) pixels that any frame's mask may mark, with the one that holds most of them first.

    A fill depends on its window, so those that were `saved` with a mask stand, unless it has outgrown them.
    """
    is_all_needed = (
        settings.denoise or settings.wrap or (not settings.method.joint and is_solved_whole(shape, settings))
    )
    if extent is None or is_all_needed or not extent.any():
        return [whole_window(shape)]
    outside = extent.copy()
    for window in saved:
        outside[window] = False
    if not outside.any():
        return list(saved)
    margin = max(context_for(extent), _MOTION * max(shape[:2])) + grow
    cells = ndimage.maximum_filter(any_in_blocks(extent, CELL, CELL), 2 * math.ceil(margin / CELL) + 1)
    windows = [window_of_cells(box, shape) for box in _boxes(cells)]
    return sorted(windows, key=lambda each: -np.count_nonzero(extent[each]))
