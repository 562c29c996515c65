"""Measuring a mask: how deep its holes are, and which parts are wider than a patch."""

import math
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, any_in_blocks, grow_mask, pad_window
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import label_parts

_WIDE = 5.0  # the depth, in pixels, from which patch groups alone cannot bridge a hole
_DEEP = 7  # the depth from which the blur of a plain fill is worse than texture that is wrong
_LIMBS = 0.15  # a share of an object: thin parts that are no more than this go with it
TIPS = 8  # pixels: the corners of a wide hole go with it
_VOID_REACH = 8  # pixels: a patch's width
_SQUARE_IN_WIDE = 7  # the side of a square that fits any such hole, for a quick test
_CELL, _MOST_CLUSTERS = 16, 64  # holes are gathered on this grid; more groups are quicker taken as one
_WORTH_CLUSTERS = 50_000  # pixels; a smaller mask is quicker measured whole
_UNLIKELY = 14  # random loss leaves a gap of the depth that is taken as chance at one pixel in e¹⁴, a million


def clusters(holes: Mask, margin: int) -> list[tuple[Window, Mask]]:
    """For each group of holes that lie close together, a window with this margin round it and its pixels there."""
    cells = any_in_blocks(holes, _CELL, _CELL)
    labels, count = label_parts(cells)
    labels = labels if count <= _MOST_CLUSTERS else cells.astype(np.int32)
    found = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        rows, columns = (slice(side.start * _CELL, side.stop * _CELL) for side in box)
        window = pad_window((rows, columns), margin, holes.shape)
        own = (labels == label).take(np.arange(window[0].start, window[0].stop) // _CELL, axis=0)
        found.append((window, holes[window] & own.take(np.arange(window[1].start, window[1].stop) // _CELL, axis=1)))
    return found


def depth_of(holes: Mask) -> Array:
    """Each pixel's distance from the nearest known one."""
    if holes.size < _WORTH_CLUSTERS:
        return ndimage.distance_transform_edt(holes).astype(np.float32)
    depth = np.zeros(holes.shape, np.float32)
    for window, own in clusters(holes, 1):
        np.copyto(depth[window], ndimage.distance_transform_edt(own), where=own, casting="same_kind")
    return depth


def connected_to(holes: Mask, seeds: Mask) -> Mask:
    """The whole of each hole that holds one of the seeds."""
    labels, _ = ndimage.label(holes)
    return np.isin(labels, labels[seeds & holes])


def tips_of(wide: Mask, thin: Mask, reach: int = TIPS) -> Mask:
    """The parts of the `thin` damage that lie wholly within `reach` pixels of a wide hole, such as its corners."""
    if not (wide.any() and thin.any()):
        return np.zeros_like(thin)
    return thin & ~connected_to(thin, ~grow_mask(wide, reach))


@dataclass(frozen=True)
class Holes:
    """The one measure of holes, which are the pixels where no channel is known."""

    depth: Array
    wide: Mask
    matter: Mask  # all but the void that lies too far from any wanted pixel to affect it

    @classmethod
    def of(cls, known: Mask, void: Mask | None = None) -> "Holes":
        """From a (height, width, channels) mask of what is known. Depths are in pixels."""
        holes = ~any_channel(known)
        matter = np.ones_like(holes) if void is None else ~void | grow_mask(any_channel(~known) & ~void, _VOID_REACH)
        if not ndimage.minimum_filter(holes, _SQUARE_IN_WIDE, mode="nearest").any():
            return cls(holes.astype(np.float32), np.zeros_like(holes), matter)
        # Heavy random loss leaves gaps too, but patch groups see across those.
        density = (holes[:, 1:] & ~holes[:, :-1]).sum() / max(int((~holes[:, :-1]).sum()), 1)
        by_chance = math.sqrt(-_UNLIKELY / math.pi / math.log(density)) if 0 < density < 1 else 0
        depth, threshold = depth_of(holes), max(_WIDE, by_chance)
        near_core = ndimage.maximum_filter(depth > threshold, 2 * math.ceil(threshold) + 3)
        return cls(depth, holes & matter & near_core, matter)

    def whole_wide(self, wanted: Mask) -> Mask:
        """The `wanted` pixels that lie in the wide holes, with their tips."""
        return self._with_tips(self.wide, wanted)

    def deep(self, wanted: Mask) -> Mask:
        """The `wanted` pixels that lie in the wide holes that need texture, with their tips and any limbs."""
        if not self.wide.any():
            return self.wide
        deep = self._with_tips(connected_to(self.wide, self.depth >= _DEEP), wanted)
        whole = connected_to(wanted & (self.depth > 0), deep)
        return whole if np.count_nonzero(whole) <= (1 + _LIMBS) * np.count_nonzero(deep) else deep

    def _with_tips(self, holes: Mask, wanted: Mask) -> Mask:
        rest = wanted & (self.depth > 0)
        return (rest & holes) | tips_of(holes, rest & ~holes)
