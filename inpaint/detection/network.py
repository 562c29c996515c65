"""Small U-Nets that mark dust, cracks and captions, run with NumPy. training/ made their weights."""

from functools import cache
from importlib.resources import files
from itertools import product
from typing import IO

import numpy as np

from inpaint.arrays import Array, pad_window
from inpaint.libraries import ndimage
from inpaint.threads import checkpoint, map_threads

STEPS = 8  # to a unit of log odds, which are kept in bytes
_GRID, _REACH = 8, 32  # pixels: sides are multiples of the first, and what lies beyond the second hardly counts
_TILE = 512
_MARGIN = np.float32(0.06)  # keeps the noise of deep shadows from being stretched without limit
_OPPONENTS = np.array([[1 / 3, 1 / 3, 1 / 3], [1, 0, -1], [-1, 2, -1]], np.float32)
_ALONG, _FAINT = 21, 0.25  # blocks over which a scratch adds up, and the most that each may add
_AT_ONCE = 2048  # pixels whose neighbourhoods, unfolded, fit the processor's cache

Layer = tuple[Array, Array]  # weights and biases


def read_layers(file: IO[bytes]) -> list[Layer]:
    """The layers in a file of weights, as training/ saves them."""
    with np.load(file) as stored:
        parts = [stored[f"arr_{at}"].astype(np.float32) for at in range(len(stored))]
    return list(zip(parts[::2], parts[1::2], strict=True))


@cache
def _layers(name: str) -> list[Layer]:
    with (files("inpaint.detection") / "weights" / f"{name}.npz").open("rb") as file:
        return read_layers(file)


def _convolve(layer: Layer, planes: Array, floor: float = 0.0) -> Array:
    """A convolution of (channels, rows, columns), with zeros beyond the edges, and then a rectifier."""
    weights, bias = layer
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
    """For each 2×2 block: its detail in brightness and two hues, the colour around it, and lines through it."""
    height, width = (side // 2 for side in picture.shape[:2])
    # A veil of white or black adds the same to these logarithms whatever lies under it.
    logs = np.log((picture + _MARGIN) / (1 + _MARGIN - picture))
    quarters = np.tensordot(_OPPONENTS, logs.reshape(height, 2, width, 2, 3).transpose(4, 1, 3, 0, 2), 1)
    around = ndimage.uniform_filter(quarters.mean(axis=(1, 2)), (1, 5, 5))
    detail = quarters - around[:, None, None]
    # Film is scratched along its length, and such a line is often too faint to see in any one place.
    faint = np.clip(detail[0], -_FAINT, _FAINT) * 2
    rows = ndimage.uniform_filter1d(faint.sum(axis=1), _ALONG, axis=2)
    columns = ndimage.uniform_filter1d(faint.sum(axis=0), _ALONG, axis=1)
    return np.concatenate([detail.reshape(12, height, width), around / 4, rows, columns])


def _run(layers: list[Layer], picture: Array) -> Array:
    height, width = (side // 2 for side in picture.shape[:2])
    fine = _convolve(layers[1], _convolve(layers[0], features(picture)))
    middle = _convolve(layers[3], _convolve(layers[2], _max_pool(fine)))
    coarse = _convolve(layers[5], _convolve(layers[4], _max_pool(middle)))
    middle = _convolve(layers[7], _add_enlarged(middle, _convolve(layers[6], coarse)))
    fine = _convolve(layers[9], _add_enlarged(fine, _convolve(layers[8], middle)))
    odds = _convolve(layers[10], fine, floor=-np.inf).reshape(-1, 2, 2, height, width)
    return odds.transpose(0, 3, 1, 4, 2).reshape(-1, 2 * height, 2 * width)


def log_odds(name: str, picture: Array) -> Array:
    """For 8-bit RGB, a network's (outputs, rows, columns) log odds, times `STEPS`."""
    layers, (height, width) = _layers(name), picture.shape[:2]
    odds = np.empty((len(layers[-1][1]) // 4, height, width), np.int8)

    def fill(corner: tuple[int, int]) -> None:
        checkpoint()
        rows, columns = (slice(start, start + _TILE) for start in corner)
        around = pad_window((rows, columns), _REACH, picture.shape)
        part = picture[around] / np.float32(255)
        part = np.pad(part, [(0, -side % _GRID) for side in part.shape[:2]] + [(0, 0)], "edge")
        own = odds[:, rows, columns]
        found = _run(layers, part)[:, rows.start - around[0].start :, columns.start - around[1].start :]
        own[:] = np.clip(np.rint(STEPS * found[:, : own.shape[1], : own.shape[2]]), -127, 127)

    map_threads(fill, product(range(0, height, _TILE), range(0, width, _TILE)))
    return odds
