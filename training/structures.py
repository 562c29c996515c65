"""Fences, windows, railings and beams. They are thin, bold and regular, as letters and cracks are, and must stay."""

from itertools import pairwise

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from training.sheets import FINE, SHEET, log_uniform, softened, wobble

_SIDE = SHEET * FINE


def _fence(pen: ImageDraw.ImageDraw, top: float, tall: float, rng: np.random.Generator) -> None:
    pitch, share, point = log_uniform(rng, 3.5, 18) * FINE, rng.uniform(0.2, 0.7), rng.choice([0, 1])
    for rail in rng.uniform(0.1, 0.9, rng.integers(3)):
        pen.line([0, top + rail * tall, _SIDE, top + rail * tall], 255, int(log_uniform(rng, 1, 5) * FINE))
    for left in np.arange(0, _SIDE, pitch):
        left, high, wide = left + rng.normal(0, 0.04 * pitch), top + rng.normal(0, 2), share * pitch
        tip = [left, high, left + wide / 2, high - point * wide, left + wide, high]
        pen.polygon([*tip, left + wide, top + tall, left, top + tall], 255)


def _windows(pen: ImageDraw.ImageDraw, top: float, tall: float, rng: np.random.Generator) -> None:
    tall = min(tall, log_uniform(rng, 8, 50) * FINE)
    wide, bar = tall * rng.uniform(0.4, 1.1), int(max(tall * rng.uniform(0.04, 0.14), FINE * 0.7))
    are_frames, columns, rows = rng.random() < 0.55, rng.integers(1, 4), rng.integers(1, 5)
    for left in np.arange(0, _SIDE, wide * rng.uniform(1.15, 2.4)):
        pen.rectangle([left, top, left + wide, top + tall], None if are_frames else 255, 255, bar)
        for x in left + wide * np.arange(1, columns) / columns:
            pen.line([x, top, x, top + tall], 255 * int(are_frames), bar)
        for y in top + tall * np.arange(1, rows) / rows:
            pen.line([left, y, left + wide, y], 255 * int(are_frames), bar)


def _beams(pen: ImageDraw.ImageDraw, top: float, tall: float, rng: np.random.Generator) -> None:
    width, lefts = int(log_uniform(rng, 1, 6) * FINE), np.cumsum(rng.uniform(0.3, 1, 60) * tall)
    for y in (top, top + tall):
        pen.line([0, y, _SIDE, y], 255, width)
    for left, right in pairwise(lefts):
        for ends in [(left, left), *([(left, right), (right, left)][: rng.integers(3)])]:
            pen.line([ends[0], top, ends[1], top + tall], 255, width)


def structure(rng: np.random.Generator) -> np.ndarray:
    """(rows, columns, 3): the opacity of such things and of their shadows, and the light on them."""
    canvas, top = Image.new("L", (_SIDE, _SIDE)), 0.0
    while top < _SIDE:
        tall = log_uniform(rng, 12, 80) * FINE
        (_fence, _windows, _windows, _beams)[rng.integers(4)](ImageDraw.Draw(canvas), top, tall, rng)
        top += tall * rng.uniform(1, 1.4)
    slant = (1, rng.normal(0, 0.04), 0, rng.normal(0, 0.12), 1, 0, *rng.normal(0, 0.15 / _SIDE, 2))
    seen = canvas.transform(canvas.size, Image.Transform.PERSPECTIVE, slant, Image.Resampling.BILINEAR)
    opacity = softened(seen, rng.uniform(0.2, 0.8))
    shadow = ndimage.shift(opacity, rng.uniform(-2.5, 2.5, 2), order=1) * rng.uniform(0, 0.9)
    light = 1 + rng.uniform(0.02, 0.15) * (wobble(rng, SHEET, 5) + wobble(rng, SHEET, 14)[:, None])
    return np.dstack([opacity, shadow, light]).astype(np.float32)
