"""Examples for `cracks`: rough, branching breaks that show the paper, and creases that catch the light."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from training.backgrounds import Backgrounds, as_stored
from training.sheets import FINE, SHEET, crop_of, log_uniform, softened, wobble

_VISIBLE = 0.025  # the change from which a pixel counts as damaged


def _draw(pen: ImageDraw.ImageDraw, rng: np.random.Generator, start: np.ndarray, angle: float, width: float) -> None:
    # A wide mark is long, or it would look like a row of teeth.
    count, roughness = int(log_uniform(rng, 12 * max(width, 1.5), 200)), log_uniform(rng, 0.03, 0.5)
    angles = angle + np.cumsum(rng.normal(0, 0.12 * roughness, count)) + roughness * wobble(rng, count, 3)
    points = start + np.cumsum(np.column_stack([np.cos(angles), np.sin(angles)]), axis=0)
    taper = np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / 6, 0.3, 1)
    widths = width * taper * np.exp(0.35 * wobble(rng, count, 12) + 0.2 * wobble(rng, count, 2))
    tones = np.clip(log_uniform(rng, 0.3, 1.4) * (1 + 0.35 * wobble(rng, count, 9)), 0.1, 1)
    for first, second, wide, tone in zip(points[:-1], points[1:], widths, tones, strict=False):
        ends = (np.concatenate([first, 1.5 * second - 0.5 * first]) * FINE).tolist()
        pen.line(ends, int(255 * tone), max(round(wide * FINE), 1))
    if width > 0.8 and rng.random() < 0.5:
        _draw(pen, rng, points[rng.integers(count)], angle + rng.choice([-1, 1]) * rng.uniform(0.3, 1.6), 0.7 * width)


def _sheet(rng: np.random.Generator) -> np.ndarray:
    """(rows, columns, 2): the opacity of bare paper, and of the shadow that a raised edge casts."""
    canvas = Image.new("L", (SHEET * FINE,) * 2)
    for start in rng.uniform(0, SHEET, (rng.integers(8, 22), 2)):
        _draw(ImageDraw.Draw(canvas), rng, start, rng.uniform(0, 2 * np.pi), log_uniform(rng, 0.6, 4))
    paper = softened(canvas, rng.uniform(0.2, 0.9)) * (rng.uniform(0.4, 0.8) if rng.random() < 0.35 else 1)
    shadow = ndimage.shift(ndimage.gaussian_filter(paper, 0.5), rng.normal(0, 1.3, 2), order=1)
    return np.dstack([paper, shadow * rng.uniform(0.2, 0.9) * (rng.random() < 0.6)])


class Cracks:
    def __init__(self, backgrounds: Backgrounds, rng: np.random.Generator) -> None:
        self._backgrounds, self._rng, self._sheets = backgrounds, rng, [_sheet(rng) for _ in range(250)]

    def example(self) -> tuple[np.ndarray, np.ndarray]:
        """A crop, and (1, SIDE, SIDE) marks of its cracks."""
        rng, crop = self._rng, self._backgrounds.crop()
        if rng.random() < 0.5:  # an old print is toned, and has neither black nor white
            low, high = rng.uniform(0, 0.25), rng.uniform(0.6, 1)
            grey = low + (high - low) * crop.mean(axis=2, keepdims=True)
            crop = grey ** (1 + np.array([0, 0.25, 0.9]) * rng.random())
        if rng.random() < 0.3:  # and is often softer than its cracks
            crop = ndimage.gaussian_filter(crop, (*[rng.uniform(0.5, 1.3)] * 2, 0))
        cracked = crop
        if rng.random() < 0.5:
            paper, shadow = np.split(crop_of(self._sheets, rng), 2, axis=2)
            colour = rng.uniform(0.8, 1) - np.array([0, 0.05, 0.2]) * rng.random()
            colour = colour * 0.15 if rng.random() < 0.1 else colour  # dirt has gathered in it
            cracked = crop * (1 - shadow) * (1 - paper) + colour * paper
        marks = np.abs(cracked - crop).mean(axis=2) > _VISIBLE
        if rng.random() < 0.6:
            cracked = cracked + self._backgrounds.grain(0.04)
        return as_stored(cracked, rng.integers(60, 97) if rng.random() < 0.4 else None), marks[None]
