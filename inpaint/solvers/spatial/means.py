"""Local means that leave out what is unknown."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.libraries import ndimage


def local_mean(values: Array, where: Mask, side: int) -> Array:
    """In squares of this side, the mean of the (rows, columns[, channels]) values `where` they count, or else 0."""
    weights = where.astype(np.float32).reshape(where.shape + (1,) * (values.ndim - where.ndim))
    sums, counts = (ndimage.uniform_filter(each, side, axes=(0, 1)) for each in (values * weights, weights))
    return sums / np.maximum(counts, 1e-3)
