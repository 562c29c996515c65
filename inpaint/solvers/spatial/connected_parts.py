"""The connected parts of a mask. Pixels that touch at a corner are connected."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.libraries import ndimage


def label_parts(mask: Mask) -> tuple[Array, int]:
    """Each pixel's part, counted from 1, and the number of parts."""
    return ndimage.label(mask, np.ones((3, 3)))


def parts_with(mask: Mask, seeds: Mask, count: int = 1, share: float = 0.0) -> Mask:
    """The parts that hold at least this count of seeds, which are at least this share of their pixels."""
    labels, parts = label_parts(mask)
    sizes, seeded = (np.bincount(labels[each], minlength=parts + 1) for each in (mask, mask & seeds))
    return ((seeded >= max(count, 1)) & (seeded >= share * sizes))[labels]
