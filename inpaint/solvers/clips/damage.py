"""A frame's mask, taken apart into the wide holes and the thin damage that a clip fills in different ways."""

import math
from functools import cached_property

import numpy as np

from inpaint.arrays import Mask, any_channel, grow_mask
from inpaint.frame import Frame
from inpaint.solvers.clips.hole import RIM, Outline
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.spatial.holes import TIPS, Holes, clusters

_CONTEXT = (80, 200)  # pixels, for a logo and for a figure; a fill's time goes with the area that it searches


def context_for(holes: Mask) -> int:
    """The pixels round some holes from which a fill is made. A larger hole draws on more."""
    side = math.sqrt(np.count_nonzero(holes))
    return round(max(min(max(_CONTEXT[0], 1.25 * side), _CONTEXT[1]), side / 2))


class Damage:
    """What one mask is made of. Frames with the same mask share it."""

    def __init__(self, frame: Frame) -> None:
        self._missing, self._unknown = frame.missing, frame.unknown
        self.known = ~any_channel(self._unknown)

    def is_of(self, frame: Frame) -> bool:
        return np.array_equal(self._missing, frame.missing) and np.array_equal(self._unknown, frame.unknown)

    @cached_property
    def wide(self) -> Mask:
        wanted = any_channel(self._missing)
        wide = Holes.of(~self._unknown).wide & wanted
        return grow_mask(wide, TIPS) & wanted & ~any_channel(~self._unknown) if wide.any() else wide

    @cached_property
    def thin(self) -> Mask:
        return any_channel(self._missing) & ~self.wide

    @cached_property
    def wide_outlines(self) -> list[Outline]:
        return [Outline(window, own, self.known) for window, own in clusters(self.wide, RIM)]

    @cached_property
    def stroke_outlines(self) -> list[Outline]:
        if not self.thin.any() or is_scattered(self.thin):
            return []
        strokes = self.thin & ~any_channel(~self._unknown)
        return [Outline(window, own, self.known) for window, own in clusters(strokes, RIM)]
