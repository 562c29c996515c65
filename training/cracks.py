"""Examples for `cracks`: rough, branching breaks, flakes and pinholes, as far as they show lighter paper."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from training.backgrounds import Backgrounds, as_stored
from training.sheets import FINE, SHEET, SIDE, crop_of, log_uniform, softened, wobble

_VISIBLE = 0.045  # the change from which a pixel counts as damaged


def _flake(pen: ImageDraw.ImageDraw, rng: np.random.Generator, centre: np.ndarray, radius: float, tone: float) -> None:
    turns, count = np.linspace(0, 2 * np.pi, 40, endpoint=False), 40
    radii = radius * np.exp(0.35 * wobble(rng, count, 7) + 0.15 * wobble(rng, count, 1.5))
    points = centre + np.column_stack([np.cos(turns), np.sin(turns)]) * radii[:, None] * rng.uniform(0.6, 1.3, 2)
    pen.polygon((points * FINE).ravel().tolist(), int(255 * max(tone, 0.6)))


def _draw(pen: ImageDraw.ImageDraw, rng: np.random.Generator, start: np.ndarray, angle: float, width: float) -> None:
    # A wide mark is long, or it would look like a row of teeth.
    count, roughness = int(log_uniform(rng, 14 * max(width, 1.5), 300)), log_uniform(rng, 0.07, 0.5)
    angles = angle + np.cumsum(rng.normal(0, 0.12 * roughness, count)) + roughness * wobble(rng, count, 3)
    points = start + np.cumsum(np.column_stack([np.cos(angles), np.sin(angles)]), axis=0)
    taper = np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / 6, 0.3, 1)
    widths = width * taper * np.exp(0.35 * wobble(rng, count, 12) + 0.25 * wobble(rng, count, 2))
    tones = np.clip(log_uniform(rng, 0.45, 1.7) * (1 + 0.35 * wobble(rng, count, 9)), 0.1, 1)
    tones = tones * np.clip(1 + rng.uniform(0, 0.5) * wobble(rng, count, 2), 0, 1)
    for at in rng.integers(count, size=rng.poisson(count / 250)):
        _flake(pen, rng, points[at], log_uniform(rng, width, 2 * width + 4), 1)
    for first, second, wide, tone in zip(points[:-1], points[1:], widths, tones, strict=False):
        ends = (np.concatenate([first, 1.5 * second - 0.5 * first]) * FINE).tolist()
        pen.line(ends, int(255 * tone), max(round(wide * FINE), 1))
    if width > 0.8 and rng.random() < 0.5:
        _draw(pen, rng, points[rng.integers(count)], angle + rng.choice([-1, 1]) * rng.uniform(0.3, 1.6), 0.7 * width)


def _fibres(rng: np.random.Generator) -> np.ndarray:
    noise = ndimage.gaussian_filter(rng.standard_normal((SHEET, SHEET), np.float32), rng.uniform(0.4, 1.1))
    return noise / noise.std()


def _sheet(rng: np.random.Generator) -> np.ndarray:
    """(rows, columns, 2): the opacity of bare paper, and of the shadow that a raised edge casts."""
    canvas = Image.new("L", (SHEET * FINE,) * 2)
    pen, widest = ImageDraw.Draw(canvas), log_uniform(rng, 1.5, 6)
    for start in rng.uniform(0, SHEET, (rng.integers(6, 18), 2)):
        _draw(pen, rng, start, rng.uniform(0, 2 * np.pi), log_uniform(rng, 0.6, widest))
    for centre in rng.uniform(0, SHEET, (rng.choice([0, 8, 20, 60]), 2)):
        _flake(pen, rng, centre, log_uniform(rng, 0.6, 1.8), rng.random())
    paper, fibres = softened(canvas, rng.uniform(0.25, 0.9)), _fibres(rng)
    if rng.random() < 0.6:  # torn: its edges are ragged, and the emulsion beside them is scuffed
        paper = np.clip(rng.uniform(1, 1.8) * paper * np.exp(rng.uniform(0.1, 0.45) * fibres) - 0.08, 0, 1)
        scuffs = rng.uniform(0, 0.7) * ndimage.gaussian_filter(paper, 1.5) * np.maximum(1 + _fibres(rng), 0)
        core = ndimage.minimum_filter(paper, 3) * rng.choice([0, rng.uniform(0.1, 0.5)]) * (1 + 0.5 * _fibres(rng))
        paper = np.clip(np.maximum(paper, scuffs) - core, 0, 1)
    elif rng.random() < 0.4:  # only creased
        paper = paper * rng.uniform(0.35, 0.7)
    shadow = ndimage.shift(ndimage.gaussian_filter(paper, 0.5), rng.normal(0, 1.3, 2), order=1)
    return np.dstack([paper, shadow * rng.uniform(0.1, 0.7) * (rng.random() < 0.5)])


class Cracks:
    def __init__(self, backgrounds: Backgrounds, rng: np.random.Generator) -> None:
        self._backgrounds, self._rng, self._sheets = backgrounds, rng, [_sheet(rng) for _ in range(500)]

    def example(self) -> tuple[np.ndarray, np.ndarray]:
        """A crop, and (1, SIDE, SIDE) marks of its cracks."""
        rng, crop = self._rng, self._backgrounds.crop()
        if rng.random() < 0.03:
            return as_stored(self._backgrounds.drawing()), np.zeros((1, SIDE, SIDE), bool)
        if rng.random() < 0.55:  # an old print is toned, and has neither black nor white
            low, high = rng.uniform(0, 0.25), rng.uniform(0.6, 1)
            grey = low + (high - low) * crop.mean(axis=2, keepdims=True)
            crop = grey ** (1 + np.array([0, 0.25, 0.7]) * rng.random() * (rng.random() < 0.8))
        if rng.random() < 0.35:  # and is often softer than its cracks
            crop = ndimage.gaussian_filter(crop, (*[rng.uniform(0.5, 1.5)] * 2, 0))
        cracked = crop
        if rng.random() < 0.5:
            paper, shadow = np.split(crop_of(self._sheets, rng), 2, axis=2)
            colour = rng.uniform(0.82, 1.03) - np.array([0, 0.05, 0.2]) * rng.random()
            cracked = crop * (1 - shadow) * (1 - paper) + np.maximum(colour, crop) * paper
        change = (cracked - crop).mean(axis=2)
        if rng.random() < 0.25:  # it was photographed in a poor light, or toned again
            cracked = (cracked.clip(0) * rng.uniform(0.6, 1)) ** (1 + np.array([0, 0.3, 1.5]) * rng.random())
        if rng.random() < 0.6:
            cracked = cracked + self._backgrounds.grain(0.04)
        if rng.random() < 0.3:  # scanners sharpen
            cracked = cracked + rng.uniform(0, 1) * (cracked - ndimage.gaussian_filter(cracked, (1, 1, 0)))
        stored = as_stored(cracked, rng.integers(60, 97) if rng.random() < 0.4 else None)
        if rng.random() < 0.35:  # a small scan is enlarged for the search
            box = (0, 0, *[SIDE / log_uniform(rng, 1, 2.2)] * 2)
            planes = (*np.moveaxis(stored, 2, 0), np.float32(change))
            *colours, change = (Image.fromarray(each).resize((SIDE, SIDE), Image.LANCZOS, box) for each in planes)
            stored = as_stored(np.dstack(colours))
        return stored, np.asarray(change)[None] > _VISIBLE
