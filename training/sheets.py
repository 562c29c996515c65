"""Marks are drawn once, on large sheets. Each example takes a crop of one, which is far quicker than drawing."""

from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage

SIDE = 64  # of an example
SHEET = 256
FINE = 4  # shapes are drawn this much larger, and reduced


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def crop_of(sheets: Sequence[np.ndarray], rng: np.random.Generator, turns: bool = True) -> np.ndarray:
    """From any of these (rows, columns, ...) sheets."""
    sheet = sheets[rng.integers(len(sheets))]
    top, left = rng.integers(len(sheet) - SIDE + 1), rng.integers(sheet.shape[1] - SIDE + 1)
    crop = sheet[top : top + SIDE, left : left + SIDE]
    return np.rot90(crop, rng.integers(4))[:, :: 1 - 2 * rng.integers(2)] if turns else crop


def softened(canvas: Image.Image, blur: float) -> np.ndarray:
    """A grey canvas at its true size, in 0..1."""
    return ndimage.gaussian_filter(np.asarray(canvas.reduce(FINE), np.float32) / 255, blur)


def stamp(sheet: np.ndarray, mark: np.ndarray, centre: np.ndarray) -> None:
    """Put a mark on a sheet, as far as it fits."""
    top, left = np.maximum(centre.astype(int) - np.array(mark.shape[:2]) // 2, 0)
    under = sheet[top : top + mark.shape[0], left : left + mark.shape[1]]
    np.maximum(under, mark[: under.shape[0], : under.shape[1]], out=under)


def spot(rng: np.random.Generator, width: float) -> np.ndarray:
    """A Gaussian of this deviation and a peak near 1, at a random place within its middle pixel."""
    y, x = np.arange(-int(3 * width) - 1, int(3 * width) + 2) + rng.uniform(-0.5, 0.5, (2, 1))
    return np.exp(-(y[:, None] ** 2 + x**2) / (2 * width**2)).astype(np.float32)


def wobble(rng: np.random.Generator, count: int, length: float) -> np.ndarray:
    """Noise of deviation about 1, which changes over about this many samples."""
    knots = rng.standard_normal(int(count / length) + 2)
    return np.interp(np.arange(count) / length, np.arange(len(knots)), knots)
