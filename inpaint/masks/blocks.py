"""A frame's marks, kept block by block so that any window can be had without the rest."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, reduce

import numpy as np

from inpaint.arrays import (
    Array,
    Window,
    any_channel,
    blocks_in,
    blocks_of,
    damage_box,
    join_blocks,
    on_grid,
    overlap,
    shift_window,
    whole_window,
    window_shape,
    within_window,
)
from inpaint.masks.packed import Packed
from inpaint.masks.spec import Marks
from inpaint.threads import checkpoint, map_threads

Shape = tuple[int, int]
_UNPACKED = 32  # blocks that are kept at hand, since neighbouring windows share theirs


class Masks:
    """The marks of a frame. One that is held in memory is a single block."""

    def __init__(self, marks: Marks) -> None:
        self.about = marks  # for what is said of the whole frame, and for which arrays there are
        self.shape = self.block = len(marks.mask), marks.mask.shape[1]

    def part(self, window: Window) -> Marks:
        return self.about.transform(lambda each: each[window])

    def whole(self) -> Marks:
        return self.part(whole_window(self.shape))

    def at_hand(self) -> "Masks":
        """The masks, in a form that is quick to ask many times."""
        return self

    def within(self, window: Window) -> "Masks":
        """The masks of a window that is restored as if it were the whole frame."""
        return self if window == whole_window(self.shape) else Masks(self.part(window))

    def may_mark(self, window: Window) -> bool:
        """False only where every array is zero."""
        return True

    def boxes(self) -> list[Window]:
        """The boxes round all that is filled or lifted, in reading order."""
        return [damage_box(changed)] if (changed := self.about.changed).any() else []

    def share(self, layers: int | None = None) -> float:
        """The share of the frame that is filled or lifted in the first so many layers."""
        parts = (self.part(box).changed[..., :layers] for box in self.boxes())
        return sum(np.count_nonzero(each) / each.shape[2] for each in parts) / math.prod(self.shape)

    def thumbnail(self, step: int) -> Array:
        """What is filled or lifted in every `step`th row and column."""
        blocks = blocks_of(whole_window(self.shape), self.block)
        return join_blocks((at, self.part(at).changed[on_grid(at, step)].copy()) for at in blocks)


class StowedMasks(Masks):
    """Those of one frame of many, which take almost no memory until they are asked for."""

    def __init__(self, masks: Masks) -> None:
        self.about = masks.about.transform(lambda each: each[:1, :1].copy())
        self.shape = self.block = masks.shape
        self._packed = Packed(masks.whole())

    def at_hand(self) -> Masks:
        return Masks(self._packed.unpack())

    def part(self, window: Window) -> Marks:
        return self.at_hand().part(window)

    def boxes(self) -> list[Window]:
        return self.at_hand().boxes()


class _PackedMasks(Masks):
    """Most blocks of a large frame are blank, and the others are packed."""

    def __init__(self, shape: Shape, block: Shape, draw: Callable[[Window], Marks | None]) -> None:
        self.shape, self.block = shape, block
        self._parts: dict[tuple[int, int], tuple[Window, Packed[Marks]]] = {}  # by their blocks' corners
        self._unpack = lru_cache(_UNPACKED)(Packed.unpack)

        def keep(window: Window) -> Marks | None:
            checkpoint()
            if (marks := draw(window)) is None:
                return None
            if (marked := reduce(np.logical_or, (any_channel(each != 0) for each in marks.arrays().values()))).any():
                box, corner = damage_box(marked[..., None]), (window[0].start, window[1].start)
                self._parts[corner] = shift_window(box, window), Packed(marks.transform(lambda each: each[box]))
            return marks.transform(lambda each: np.zeros_like(each[:1, :1]))

        drawn = filter(None, map_threads(keep, blocks_of(whole_window(shape), block)))
        self.about = reduce(_add_up, drawn, next(drawn, Marks(np.zeros((1, 1, 1), bool))))

    def _near(self, window: Window) -> list[tuple[Window, Packed[Marks]]]:
        parts = (self._parts.get((rows.start, columns.start)) for rows, columns in blocks_in(window, self.block))
        return [each for each in parts if each and min(window_shape(overlap(each[0], window))) > 0]

    def part(self, window: Window) -> Marks:
        marks = self.about.transform(lambda each: np.zeros((*window_shape(window), each.shape[2]), each.dtype))
        for box, packed in self._near(window):
            shared = overlap(box, window)
            for name, array in self._unpack(packed).arrays().items():
                getattr(marks, name)[within_window(shared, window)] = array[within_window(shared, box)]
        return marks

    def may_mark(self, window: Window) -> bool:
        return bool(self._near(window))

    def boxes(self) -> list[Window]:
        return self._boxes

    @cached_property
    def _boxes(self) -> list[Window]:
        parts = ((box, packed.unpack().changed) for _, (box, packed) in sorted(self._parts.items()))
        return [shift_window(damage_box(changed), box) for box, changed in parts if changed.any()]


def _add_up(first: Marks, second: Marks) -> Marks:
    """What is said of two blocks together. Each array has as many layers as in either."""
    arrays = first.arrays()
    arrays |= {name: each | arrays.get(name, each) for name, each in second.arrays().items()}
    return replace(first, counts=dict(Counter(first.counts) + Counter(second.counts)), **arrays)  # type: ignore[arg-type]


def draw_by_block(shape: Shape, block: Shape | None, draw: Callable[[Window], Marks | None]) -> Masks:
    """From a function that draws a block. It may give None for one where no `Masks.may_mark`."""
    if block is not None and (block[0] < shape[0] or block[1] < shape[1]):
        return _PackedMasks(shape, block, draw)
    return Masks(draw(whole_window(shape)) or Marks(np.zeros((*shape, 1), bool)))
