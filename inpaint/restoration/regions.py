"""Cutting regions: the holes that are restored together, with the margin that their method needs.

A region is the unit of work for a thread or a worker. Where it is cut never depends on how many of those there are.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import (
    Array,
    Mask,
    Window,
    any_channel,
    any_in_blocks,
    box_round,
    overlap,
    pad_window,
    whole_window,
    window_shape,
    within_window,
)
from inpaint.libraries import ndimage
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import SourceFrame
from inpaint.restoration.tiling import (
    CELL,
    CONTEXT,
    TEXTURE_CONTEXT,
    cells_of,
    has_too_little,
    is_solved_whole,
    pixels_in_cells,
    window_of_cells,
)
from inpaint.solvers.clips.damage import context_for
from inpaint.solvers.spatial.connected_parts import label_parts

LARGE = 16_000_000  # pixels; in a smaller frame all holes are one region
SMALLEST_WINDOW = 512 * 512  # pixels: with a lower limit, no hole would have enough round it
_MARGIN = TEXTURE_CONTEXT + 4 * CELL  # pixels: beyond what any method looks at round a small hole
_MOTION = 1 / 10  # a share of the longer side: how far a brisk pan takes what a hole hides within the frames that help
_SPECK, _SPECKS_TOGETHER = 3, 32  # cells: groups no larger are joined with those in a square of this side


def _from_a_cell(window: Window) -> Window:
    """The window, widened to start on a cell. Cells and a mosaic's colours then lie as in the whole frame."""
    rows, columns = (slice(side.start // CELL * CELL, side.stop) for side in window)
    return rows, columns


def is_round(frame: SourceFrame, settings: Settings) -> bool:
    """Whether some of a frame's edges join, so that no window of it will do."""
    return bool(settings.wrap) or frame.read(whole_window((1, 1))).from_zenith is not None


def _needs_all(frame: SourceFrame, settings: Settings) -> bool:
    return bool(settings.denoise or is_round(frame, settings) or is_solved_whole(frame.shape, settings))


def has_many_regions(frame: SourceFrame, settings: Settings) -> bool:
    """Whether a frame that is restored by itself is cut into `Groups`, and not into one `region_window`."""
    if frame.most_pixels is not None:
        return True
    is_large = math.prod(frame.shape) >= LARGE and not _needs_all(frame, settings)
    return is_large and frame.read(whole_window((1, 1))).source is None


def region_window(frame: SourceFrame, settings: Settings) -> Window:
    """The damage of a frame that is restored by itself, with the margin that its method may look at."""
    shape = frame.shape
    if _needs_all(frame, settings) or settings.needs.mosaic:
        return whole_window(shape)
    box = box_round(frame.boxes)
    # A larger hole draws on more, and cells must lie where they do in the whole frame.
    margin = _MARGIN + math.isqrt(math.prod(window_shape(box))) // (1 if settings.needs.texture else 2)
    part = frame.read(window := _from_a_cell(pad_window(box, margin, shape)))
    # Texture may be taken from anywhere, and no-data may reach further than the margin.
    if part.source is not None or has_too_little(part, settings):
        return whole_window(shape)
    return window


@dataclass(frozen=True)
class Piece:
    """A group of holes, or a tile of one that is too large to hold."""

    group: int
    core: Window
    margin: int


class Groups:
    """Holes that lie close together are one group. They are found on the grid of cells."""

    def __init__(self, frame: SourceFrame) -> None:
        self._shape = shape = frame.shape
        # The cells where any sample is missing, where all of some band are, and where all of every band are.
        marked, self.lacks_a_band, self.lacks_all = np.zeros((3, *window_shape(cells_of(whole_window(shape)))), bool)
        for cells in map(cells_of, frame.boxes):
            missing = frame.read_missing(window_of_cells(cells, shape))
            marked[cells], lost = any_in_blocks(any_channel(missing), CELL, CELL), ~any_in_blocks(~missing, CELL, CELL)
            self.lacks_a_band[cells], self.lacks_all[cells] = any_channel(lost), ~any_channel(~lost)
        labels, self.count = label_parts(ndimage.maximum_filter(marked, 2))
        labels *= marked
        # A window for each stuck pixel would take far longer than the fills.
        merged, firsts = np.arange(self.count + 1, dtype=np.int32), dict[tuple[int, ...], int]()
        for label, box in enumerate(ndimage.find_objects(labels), start=1):
            if box is not None and max(window_shape(box)) <= _SPECK:
                merged[label] = firsts.setdefault(tuple(side.start // _SPECKS_TOGETHER for side in box), label)
        self.labels: Array = merged[labels]

    def pieces(self, settings: Settings, most_pixels: int) -> Iterator[Piece]:
        """Each group whole. A larger hole draws on more: a quarter of its width on each side, or for texture all."""
        least = TEXTURE_CONTEXT if settings.needs.texture else settings.needs.context or CONTEXT
        for group, cells in enumerate(ndimage.find_objects(self.labels), start=1):
            if cells is not None:
                width = min(window_shape(box := window_of_cells(cells, self._shape)))
                usual, wide = (Piece(group, box, max(least, each)) for each in (width // 4, width))
                yield wide if settings.needs.texture and self.size(wide) <= most_pixels else usual

    def size(self, piece: Piece) -> int:
        """The pixels in its `window`."""
        return math.prod(window_shape(self.window(piece)))

    def window(self, piece: Piece) -> Window:
        """What is read in order to restore a piece."""
        return _from_a_cell(pad_window(piece.core, math.ceil(piece.margin / CELL) * CELL, self._shape))

    def own_pixels(self, piece: Piece, window: Window) -> Mask:
        """(height, width): where a piece may fill a window."""
        own, shared = np.zeros(window_shape(window), bool), overlap(piece.core, window)
        own[within_window(shared, window)] = pixels_in_cells(self.labels, shared) == piece.group
        return own


def _apart_boxes(cells: Mask) -> list[Window]:
    """Boxes round the marked cells, joined until none touches another."""
    while True:
        boxes, filled = ndimage.find_objects(ndimage.label(cells)[0]), np.zeros_like(cells)
        for box in boxes:
            filled[box] = True
        if np.array_equal(filled, cells):
            return list(boxes)
        cells = filled


def fixed_windows(
    extent: Mask | None, shape: tuple[int, ...], grow: int, settings: Settings, saved: Sequence[Window] = ()
) -> list[Window]:
    """A video's regions, round the (height, width) pixels that any frame's mask may mark. The fullest comes first.

    They stay put, so that a fill does not jump from one run to the next.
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
    windows = [window_of_cells(box, shape) for box in _apart_boxes(cells)]
    return sorted(windows, key=lambda each: -np.count_nonzero(extent[each]))
