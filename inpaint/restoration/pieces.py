"""Cutting a raster's damage into pieces that are restored one by one, each in a window that fits in memory."""

import math
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, Window, blocks_in, overlap, pad_window, window_shape, within_window
from inpaint.libraries import ndimage
from inpaint.restoration.tiling import CELL, window_of_cells

_SPECK, _SPECKS_TOGETHER = 3, 32  # cells: groups no larger share a piece with those in a square of this side
_TILE = 64  # cells a side, at most, of a tile of a group that is too large for one window


@dataclass(frozen=True)
class Piece:
    group: int  # it fills the missing pixels of this group's cells
    core: Window  # as far as they lie here
    margin: int


def pixels_in_cells(cells: Array, window: Window) -> Array:
    """(height, width): for each pixel of a window, the value of its cell."""
    rows, columns = (np.arange(side.start, side.stop) // CELL for side in window)
    return np.asarray(cells[rows[0] : rows[-1] + 1].take(columns, axis=1).take(rows - rows[0], axis=0))


class Groups:
    """Holes that lie close together are one group. `marked` is the cells of a grid that have missing samples."""

    def __init__(self, marked: Mask, shape: tuple[int, int]) -> None:
        self._shape = shape
        labels, count = ndimage.label(ndimage.maximum_filter(marked, 2), np.ones((3, 3)))
        labels *= marked
        self.count = count  # before small ones are put together
        # A window for each stuck pixel would take far longer than the fills.
        merged, firsts = np.arange(count + 1, dtype=np.int32), dict[tuple[int, int], int]()
        for label, box in enumerate(ndimage.find_objects(labels), start=1):
            if box is not None and max(window_shape(box)) <= _SPECK:
                merged[label] = firsts.setdefault(
                    (box[0].start // _SPECKS_TOGETHER, box[1].start // _SPECKS_TOGETHER), label
                )
        self.labels: Array = merged[labels]
        self.boxes = {
            label: window_of_cells(box, shape) for label, box in enumerate(ndimage.find_objects(self.labels), 1) if box
        }

    def own_pixels(self, piece: Piece, window: Window) -> Mask:
        """(height, width): where a piece may fill a window."""
        own, shared = np.zeros(window_shape(window), bool), overlap(piece.core, window)
        own[within_window(shared, window)] = pixels_in_cells(self.labels, shared) == piece.group
        return own

    def window(self, piece: Piece) -> Window:
        """It starts on a cell, so that a mosaic's colours stay in their places."""
        return pad_window(piece.core, math.ceil(piece.margin / CELL) * CELL, self._shape)

    def whole_piece(self, group: int, margin: int) -> Piece:
        """A larger hole draws on more: a quarter of its width on each side."""
        box = self.boxes[group]
        return Piece(group, box, max(margin, min(window_shape(box)) // 4))

    def tiles(self, group: int, margin: int, most_pixels: int, filled: Mask) -> list[list[Piece]]:
        """Over the cells that are not `filled`, in four rounds.

        No two of a round touch, so each goes on from the fills of the rounds before, with no seam.
        """
        margin = min(margin, math.isqrt(most_pixels) // 4)
        side = min(math.isqrt(most_pixels) // CELL - 2 * math.ceil(margin / CELL), _TILE)
        rounds: list[list[Piece]] = [[] for _ in range(4)]
        for tile in blocks_in(self.boxes[group], (side * CELL, side * CELL)):
            cells = tuple(slice(each.start // CELL, each.stop // CELL) for each in tile)
            if ((self.labels[cells] == group) & ~filled[cells]).any():
                row, column = (each.start // side % 2 for each in cells)
                rounds[2 * row + column].append(Piece(group, overlap(tile, self.boxes[group]), margin))
        return rounds
