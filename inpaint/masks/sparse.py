"""A mask that is too large to hold, kept block by block. Most blocks are empty, and the others are packed."""

from collections.abc import Iterator

import numpy as np

from inpaint.arrays import (
    Mask,
    Window,
    blocks_in,
    damage_box,
    overlap,
    pad_window,
    shift_window,
    whole_window,
    window_shape,
    within_window,
)
from inpaint.masks.packed import Packed


class SparseMask:
    def __init__(self, shape: tuple[int, int], block: tuple[int, int]) -> None:
        self.shape, self.block = shape, block
        self._parts: dict[tuple[int, int], tuple[Window, Packed[Mask]]] = {}  # by their blocks' corners

    def __bool__(self) -> bool:
        return bool(self._parts)

    def put(self, block: Window, mask: Mask) -> None:
        """Set one of its blocks to a (height, width, layers) mask."""
        if mask.any():
            box = damage_box(mask)
            self._parts[block[0].start, block[1].start] = shift_window(box, block), Packed(mask[box])

    def read(self, window: Window) -> Mask:
        """(height, width, layers)."""
        result = np.zeros((*window_shape(window), 1), bool)
        for box, packed in filter(
            None, (self._parts.get((rows.start, columns.start)) for rows, columns in blocks_in(window, self.block))
        ):
            if min(window_shape(shared := overlap(box, window))) > 0:
                part = packed.unpack()[within_window(shared, box)]
                result = result if part.shape[2] <= result.shape[2] else result.repeat(part.shape[2], axis=2)
                result[within_window(shared, window)] = part
        return result

    def boxes(self) -> list[Window]:
        """Round the marks of each block that has any, in reading order."""
        return [self._parts[corner][0] for corner in sorted(self._parts)]

    def blocks(self, reach: int = 0) -> Iterator[Window]:
        """In reading order, those that lie within `reach` pixels of a mark."""
        near = (each for box in self.boxes() for each in blocks_in(pad_window(box, reach, self.shape), self.block))
        by_corner = {(each[0].start, each[1].start): each for each in near}
        return (overlap(by_corner[corner], whole_window(self.shape)) for corner in sorted(by_corner))
