"""Holes that get texture, as where an object was removed.

A camera's pixels are soft, so a patch of them holds too little to match. A large hole is therefore filled in a reduced
picture, and then gets back the detail of the places that it was copied from.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import (
    Mask,
    Window,
    any_channel,
    any_in_blocks,
    grow_mask,
    pad_window,
    whole_window,
    window_shape,
)
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.fringe import fringe_width
from inpaint.restoration.reduced_fill import ReducedFill
from inpaint.restoration.settings import Settings
from inpaint.restoration.tiling import CELL, cells_of, pixels_in_cells, window_of_cells
from inpaint.restoration.window import solve_window, with_source
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.problem import Solution
from inpaint.solvers.spatial.connected_parts import label_parts
from inpaint.solvers.spatial.holes import depth_of

# In a reduced picture. Holes of about this depth scored best, but a long one is reduced further, for speed.
_DEPTH, _LEAST_DEPTH, _MOST_PIXELS = 64, 18, 20_000
_LIMBS = 3  # times the cells of its body, which a hole may have in all
_MOST_HIDDEN = 0.6  # a share of a hole's size; between letters, a halo is all that shows of the picture
_FRINGE, _FRINGE_SHARE = 6, 0.05  # pixels, and a share of a hole's depth, within which a fringe is looked for


@dataclass(frozen=True)
class Object:
    """A wide hole, on the grid of cells."""

    labels: np.ndarray  # of all the frame's cells
    label: int
    box: Window
    depth: float  # in pixels

    def window(self, margin: int, shape: tuple[int, ...]) -> Window:
        """The box round the hole's pixels, with at least this margin."""
        return window_of_cells(pad_window(self.box, math.ceil(margin / CELL), self.labels.shape), shape)

    def pixels(self, window: Window) -> Mask:
        """The pixels of a window that lie in its cells."""
        return pixels_in_cells(self.labels[cells_of(window)] == self.label, whole_window(window_shape(window)))

    @property
    def factor(self) -> int:
        """How many times the picture is reduced for it."""
        area = CELL**2 * np.count_nonzero(self.labels[self.box] == self.label)
        return max(round(max(self.depth / _DEPTH, min(math.sqrt(area / _MOST_PIXELS), self.depth / _LEAST_DEPTH))), 1)


def find_objects(missing: Mask) -> list[Object]:
    """The holes that cover a whole cell, with their limbs, but less any long scratches that lead away from them."""
    full = ~any_in_blocks(any_channel(~missing), CELL, CELL)
    if not full.any() or is_scattered(missing[..., 0]):
        return []
    marked = any_in_blocks(any_channel(missing), CELL, CELL)
    body, (whole, count) = marked & ndimage.maximum_filter(full, 5), label_parts(marked)
    sizes, bodies = (np.bincount(whole[each], minlength=count + 1) for each in (marked, body))
    (labels, _), depths = label_parts(body | (marked & (sizes <= _LIMBS * bodies)[whole])), depth_of(full)
    boxes = enumerate(ndimage.find_objects(labels), start=1)
    return [Object(labels, at, box, CELL * float(depths[box][labels[box] == at].max())) for at, box in boxes]


def _fringe_of(frame: Frame, each: Object) -> tuple[Window, Mask] | None:
    reach = max(_FRINGE, round(_FRINGE_SHARE * each.depth))
    while True:
        part = frame.part(window := each.window(2 * reach + 1, frame.missing.shape))
        hole, unknown = any_channel(part.missing) & each.pixels(window), any_channel(part.unknown)
        width = fringe_width(part.colours, unknown, hole, reach)
        # A wide fringe also reaches the pixels that it is compared with, so it is measured again from further out.
        if 2 * width <= reach or 4 * reach >= each.depth:
            break
        reach *= 2
    if not width:
        return None
    ring = grow_mask(hole, width) & ~unknown
    return (window, ring) if np.count_nonzero(ring) <= _MOST_HIDDEN * np.count_nonzero(hole) else None


def fringes_of(frame: Frame, objects: list[Object]) -> Mask | None:
    """The known pixels round these holes that still belong to what was removed, or None if there are none."""
    if not (found := [fringe for each in objects if (fringe := _fringe_of(frame, each))]):
        return None
    fringes = np.zeros(frame.missing.shape[:2], bool)
    for window, ring in found:
        fringes[window] |= ring
    return fringes


def fill_reduced(frame: Frame, window: Window, hole: Mask, factor: int, settings: Settings) -> Solution:
    """Fill as much of a window's hole as a reduced picture can, and mark that known, in place. Returns the report."""
    part, inside = with_source(frame, window), whole_window(window_shape(window))
    own, whole = np.zeros(part.missing.shape[:2], bool), whole_window(part.missing.shape)
    own[inside] = hole
    part = part.restricted_to(own)

    def solve(small: Frame) -> Solution:
        return solve_window(small, whole_window(small.missing.shape), settings)

    reduced = ReducedFill(part.part, whole, factor, solve)
    # A fill that was not copied is blurred, so tiles join it to the rim.
    inner = ndimage.minimum_filter(~any_in_blocks(any_channel(~part.missing), CELL, CELL), 3, mode="nearest")
    done = own & (reduced.textured_pixels() | pixels_in_cells(inner, whole))
    reduced.fill(part, whole, done)
    frame.colours[window] = part.colours[inside]
    frame.missing[window] &= ~done[inside][..., None]
    return replace(reduced.solution, estimate=frame.colours, origins=None)
