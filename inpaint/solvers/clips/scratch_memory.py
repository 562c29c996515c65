"""The clips' kernels, and the scratch memory that they work in."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.solvers.simd.loading import Kernels

KERNELS = Kernels("inpaint.solvers.clips.kernels")
_SPARE = 32  # rows for the rounding up of each level's height, and columns for a window's reach


def space_for(shape: tuple[int, ...]) -> Array:
    """Room for a plane of this shape with all its halvings below it, twice, and for one row more."""
    return np.empty((3, 2 * shape[0] + _SPARE, shape[1] + _SPARE), np.float32)


def fill_inward(image: Array, known: Mask) -> Array:
    """The fill of `smooth_fill` with no steps, for small images, where that function spends its time in Python."""
    planes = np.array(np.moveaxis(image, 2, 0), np.float32, order="C")
    KERNELS.fill_inward(planes, np.ascontiguousarray(known), space_for(known.shape))
    return np.moveaxis(planes, 0, 2)
