"""A small U-Net that marks dust, run with NumPy. training/dust.py made its weights."""

from functools import cache
from importlib.resources import files

import numpy as np

from inpaint.arrays import Array
from inpaint.libraries import ndimage

GRID, REACH = 8, 32  # pixels: sides are multiples of the first, and what lies beyond the second hardly counts
_MARGIN = np.float32(0.06)  # keeps the noise of deep shadows from being stretched without limit
_OPPONENTS = np.array([[1 / 3, 1 / 3, 1 / 3], [1, 0, -1], [-1, 2, -1]], np.float32)
_AT_ONCE = 2048  # pixels whose neighbourhoods, unfolded, fit the processor's cache


@cache
def _layers() -> list[tuple[Array, Array]]:
    with (files("inpaint.detection") / "dust.npz").open("rb") as file, np.load(file) as stored:
        parts = [stored[f"arr_{at}"].astype(np.float32) for at in range(len(stored))]
    return list(zip(parts[::2], parts[1::2], strict=True))


def _layer(number: int, planes: Array, floor: float = 0.0) -> Array:
    """A convolution of (channels, rows, columns), with zeros beyond the edges, and then a rectifier."""
    weights, bias = _layers()[number]
    (count, height, width), side = planes.shape, weights.shape[2]
    pitch, rim = width + side - 1, side // 2
    flat = np.zeros((count, height + side, pitch), np.float32)
    flat[:, rim : rim + height, rim : rim + width] = planes
    strides = flat.strides[0], 4 * pitch, 4, 4
    around = np.lib.stride_tricks.as_strided(flat, (count, side, side, height * pitch), strides)
    result = np.empty((len(bias), height * pitch), np.float32)
    for start in range(0, height * pitch, _AT_ONCE):
        part = np.s_[..., start : start + _AT_ONCE]
        sums = weights.reshape(len(bias), -1) @ around[part].reshape(weights[0].size, -1)
        sums += bias[:, None]
        np.maximum(sums, floor, out=result[part])
    return result.reshape(-1, height, pitch)[..., :width]


def _max_pool(planes: Array) -> Array:
    rows = np.maximum(planes[:, ::2], planes[:, 1::2])
    return np.maximum(rows[..., ::2], rows[..., 1::2])


def _add_enlarged(fine: Array, coarse: Array) -> Array:
    return fine + coarse.repeat(2, axis=2).repeat(2, axis=1)


def features(picture: Array) -> Array:
    """At half the size: the detail of each 2×2 block in brightness and two hues, and the colour around it."""
    height, width = (side // 2 for side in picture.shape[:2])
    # A veil of white or black adds the same to these logarithms whatever lies under it.
    logs = np.log((picture + _MARGIN) / (1 + _MARGIN - picture))
    quarters = np.tensordot(_OPPONENTS, logs.reshape(height, 2, width, 2, 3).transpose(4, 1, 3, 0, 2), 1)
    quarters = quarters.reshape(3, 4, height, width)
    around = ndimage.uniform_filter(quarters.mean(axis=1), (1, 5, 5))
    return np.concatenate([(quarters - around[:, None]).reshape(12, height, width), around / 4])


def log_odds(picture: Array) -> Array:
    """For (rows, columns, 3) colours in 0..1, the log odds of light and of dark dust, as (2, rows, columns)."""
    height, width = (side // 2 for side in picture.shape[:2])
    fine = _layer(1, _layer(0, features(picture)))
    middle = _layer(3, _layer(2, _max_pool(fine)))
    coarse = _layer(5, _layer(4, _max_pool(middle)))
    middle = _layer(7, _add_enlarged(middle, _layer(6, coarse)))
    odds = _layer(10, _layer(9, _add_enlarged(fine, _layer(8, middle))), floor=-np.inf)
    return odds.reshape(2, 2, 2, height, width).transpose(0, 3, 1, 4, 2).reshape(2, 2 * height, 2 * width)
