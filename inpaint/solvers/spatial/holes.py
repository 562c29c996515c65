"""Measuring a mask: how deep its holes are, and which parts are wider than a patch."""

import math
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grown

_WIDE = 5.0  # the depth, in pixels, from which patch groups alone cannot bridge a hole
_VOID_REACH = 8  # pixels: a patch's width
_SQUARE_IN_WIDE = 7  # the side of a square that fits any such hole, for a quick test
_UNLIKELY = 14  # random loss leaves a gap of the depth that is taken as chance at one pixel in e¹⁴, a million


def depth_of(holes: Mask) -> Array:
    """Each pixel's distance from the nearest known one."""
    from scipy import ndimage

    return ndimage.distance_transform_edt(holes).astype(np.float32)


def shared_mask(known: Mask) -> Mask | None:
    """The one layer of a mask whose channels all agree."""
    first = known[..., 0]
    return first if all(np.array_equal(first, known[..., at]) for at in range(1, known.shape[2])) else None


@dataclass(frozen=True)
class Holes:
    """Of the pixels where no channel is known."""

    depth: Array
    wide: Mask
    matter: Mask  # all but the void that lies too far from any wanted pixel to affect it

    @classmethod
    def of(cls, known: Mask, void: Mask | None = None) -> "Holes":
        """From a (height, width, channels) mask of what is known. Depths are in pixels."""
        from scipy import ndimage

        holes = ~any_channel(known)
        matter = np.ones_like(holes) if void is None else ~void | grown(any_channel(~known) & ~void, _VOID_REACH)
        if not ndimage.minimum_filter(holes, _SQUARE_IN_WIDE, mode="nearest").any():
            return cls(holes.astype(np.float32), np.zeros_like(holes), matter)
        # Heavy random loss leaves gaps too, but patch groups see across those.
        density = (holes[:, 1:] & ~holes[:, :-1]).sum() / max(int((~holes[:, :-1]).sum()), 1)
        by_chance = math.sqrt(-_UNLIKELY / math.pi / math.log(density)) if 0 < density < 1 else 0
        depth, threshold = depth_of(holes), max(_WIDE, by_chance)
        return cls(
            depth, holes & matter & ndimage.maximum_filter(depth > threshold, 2 * math.ceil(threshold) + 3), matter
        )
