"""Halving and doubling images that have holes.

Written here because scikit-image takes 4 to 12 times as long (benchmarks/own_routines.py).
"""

import numpy as np

from inpaint.arrays import Array, Mask


def _sums_of_four(array: Array) -> Array:
    height, width = array.shape[:2]
    even = np.pad(array.astype(np.float32, copy=False), ((0, height % 2), (0, width % 2), (0, 0)))
    rows = even[0::2] + even[1::2]
    return rows[:, 0::2] + rows[:, 1::2]


def halved(image: Array, known: Mask) -> tuple[Array, Mask]:
    """Each 2×2 block's mean over its known pixels. A block with any of them is known."""
    counts = _sums_of_four(known)
    return _sums_of_four(image * known) / np.maximum(counts, 1), counts > 0


def doubled(image: Array, shape: tuple[int, ...]) -> Array:
    """Bilinear enlargement to the shape that `halved` was given."""
    for _ in range(2):
        edged = np.concatenate([image[:1], image, image[-1:]])
        larger = np.empty((2 * len(image), *image.shape[1:]), np.float32)
        larger[0::2] = 0.75 * image + 0.25 * edged[:-2]
        larger[1::2] = 0.75 * image + 0.25 * edged[2:]
        image = larger.swapaxes(0, 1)
    return image[: shape[0], : shape[1]]
