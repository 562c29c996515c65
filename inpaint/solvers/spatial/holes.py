"""Measuring a mask: how deep its holes are, and which parts are wider than a patch."""

import math
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, any_channel

_WIDE = 5.0  # the depth from which patch groups alone cannot bridge a hole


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

    @classmethod
    def of(cls, known: Mask) -> "Holes":
        from scipy import ndimage

        holes = ~any_channel(known)
        if not ndimage.minimum_filter(holes, 7, mode="nearest").any():
            return cls(holes.astype(np.float32), np.zeros_like(holes))
        # Heavy random loss leaves gaps too, but patch groups see across those.
        density = (holes[:, 1:] & ~holes[:, :-1]).sum() / max(int((~holes[:, :-1]).sum()), 1)
        by_chance = math.sqrt(-14 / math.pi / math.log(density)) if 0 < density < 1 else 0
        depth, threshold = depth_of(holes), max(_WIDE, by_chance)
        return cls(depth, holes & ndimage.maximum_filter(depth > threshold, 2 * math.ceil(threshold) + 3))
