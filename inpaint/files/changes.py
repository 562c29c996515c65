"""The pixels of a raster that have changed so far. They wait in a spool, which may be on disk."""

import pickle
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    blocks_in,
    damage_box,
    overlap,
    shift_window,
    window_shape,
    within_window,
)
from inpaint.files.slices import FileSlices, Span

_CELL = 256, 256  # pixels: changes are kept on this grid, so that a window loads only those near it
Cells = dict[tuple[int, int], list[tuple[Window, Span]]]  # by a cell's corner, each change's box and place in the spool


class Changes:
    """A pixel has a value in each of several arrays, whose first two axes are its row and column."""

    def __init__(self, spool: FileSlices) -> None:
        self._spool = spool
        self._cells: Cells = defaultdict(list)

    def add(self, window: Window, changed: Mask, arrays: Sequence[Array]) -> None:
        """Keep a window's values at its (rows, columns) `changed` pixels."""
        for cell in blocks_in(window, _CELL):
            part = within_window(overlap(cell, window), window)
            if changed[part].any():
                box = shift_window(damage_box(changed[part][..., None]), part)
                record = np.packbits(changed[box]), [each[box][changed[box]] for each in arrays]
                entry = shift_window(box, window), self._spool.append(pickle.dumps(record))
                self._cells[cell[0].start, cell[1].start].append(entry)

    def boxes(self) -> list[Window]:
        """Small windows that hold every change, in reading order."""
        return [box for corner in sorted(self._cells) for box, _ in self._cells[corner]]

    def apply(self, window: Window, arrays: Sequence[Array | None]) -> Mask:
        """Put the changes into those of a window's arrays that are given; returns where they are."""
        changed = np.zeros(window_shape(window), bool)
        for cell in blocks_in(window, _CELL):
            for box, (start, end) in self._cells.get((cell[0].start, cell[1].start), ()):
                shared, shape = overlap(box, window), window_shape(box)
                if min(window_shape(shared)) <= 0:
                    continue
                bits, values = pickle.loads(self._spool[start:end])
                marked = np.unpackbits(bits, count=shape[0] * shape[1]).view(bool).reshape(shape)
                wanted = np.zeros_like(marked)
                own = wanted[within_window(shared, box)] = marked[within_window(shared, box)]
                for array, each in zip(arrays, values, strict=False):
                    if array is not None:
                        array[within_window(shared, window)][own] = each[wanted[marked]]
                changed[within_window(shared, window)] |= own
        return changed
