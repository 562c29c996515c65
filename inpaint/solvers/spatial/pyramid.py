"""Halving and doubling images that have holes.

Written here because scikit-image takes 4 to 12 times as long (benchmarks/own_routines.py).
"""

from typing import Literal

import numpy as np

from inpaint.arrays import Array, Mask


def planar(image: Array) -> Array:
    """A (rows, columns, channels) image as float32, stored plane by plane, where NumPy's inner loops are long."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(image, 2, 0), np.float32), 0, 2)


def sums_of_four(planes: Array, edge: Literal["constant", "edge"] = "constant") -> Array:
    """Over the last two axes; of a mask, whether a block has any. An odd side is padded in this mode."""
    if planes.shape[-2] % 2 or planes.shape[-1] % 2:
        planes = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(0, side % 2) for side in planes.shape[-2:]], edge)
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    return rows[..., ::2] + rows[..., 1::2]


def halve_image(image: Array, known: Mask) -> tuple[Array, Mask]:
    """Each 2×2 block's mean over its known pixels. A block with any of them is known."""
    weights = np.moveaxis(known, 2, 0)
    counts = sums_of_four(weights.astype(np.uint8))
    sums = sums_of_four(np.multiply(np.moveaxis(image, 2, 0), weights, order="C").astype(np.float32, copy=False))
    return np.moveaxis(sums / np.maximum(counts, 1), 0, 2), np.moveaxis(counts > 0, 0, 2)


def double_image(image: Array, shape: tuple[int, ...]) -> Array:
    """Bilinear enlargement to the shape that `halve_image` was given."""
    planes = np.moveaxis(planar(image), 2, 0)
    for axis in (1, 2):
        larger = np.empty([side * (1 + (at == axis)) for at, side in enumerate(planes.shape)], np.float32)
        lines, near, far = (np.moveaxis(each, axis, 0) for each in (larger, 0.75 * planes, 0.25 * planes))
        np.add(near[1:], far[:-1], out=lines[2::2])
        np.add(near[:-1], far[1:], out=lines[1:-1:2])
        lines[0], lines[-1], planes = near[0] + far[0], near[-1] + far[-1], larger
    return np.moveaxis(planes[:, : shape[0], : shape[1]], 0, 2)
