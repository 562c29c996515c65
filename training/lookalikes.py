"""What passes for damage and must stay: buttons, a chart's points and curves, ropes, and strings of lamps."""

import numpy as np
from PIL import Image, ImageDraw

from training.sheets import FINE, SHEET, log_uniform, softened, wobble

_SIDE = SHEET * FINE


def _disc(pen: ImageDraw.ImageDraw, centre: np.ndarray, radius: float, level: int) -> None:
    pen.ellipse((np.concatenate([centre - radius, centre + radius]) * FINE).tolist(), level)


def _stepped(canvas: Image.Image, step: float) -> Image.Image:
    """With the jagged edges of pixels this large."""
    coarse = canvas.resize((int(SHEET / step),) * 2, Image.Resampling.NEAREST)
    return coarse.resize(canvas.size, Image.Resampling.LANCZOS)


def buttons(rng: np.random.Generator) -> np.ndarray:
    """The opacity of rows of like discs, evenly spaced."""
    canvas = Image.new("L", (_SIDE, _SIDE))
    for start in rng.uniform(0, SHEET, (14, 2)):
        radius, level, has_holes = log_uniform(rng, 1.2, 5), int(rng.uniform(130, 255)), rng.random() < 0.4
        angle, pitch = rng.choice([0, rng.normal(0, 0.2)]), rng.uniform(3.5 * radius, max(26, 5 * radius))
        for at in range(rng.integers(4, 12)):
            centre = start + at * pitch * np.array([np.sin(angle), np.cos(angle)]) + rng.normal(0, 0.4, 2)
            _disc(ImageDraw.Draw(canvas), centre, radius * rng.uniform(0.95, 1.05), level)
            if has_holes and radius > 2.5:
                _disc(ImageDraw.Draw(canvas), centre, radius / 3, level // 2)
    return softened(canvas, rng.uniform(0.3, 0.9))


def chart(rng: np.random.Generator) -> np.ndarray:
    """The opacity of like markers that lie anywhere, and of some rules."""
    canvas, radius, shape = Image.new("L", (_SIDE, _SIDE)), log_uniform(rng, 0.7, 4), rng.integers(4)
    pen = ImageDraw.Draw(canvas)
    for centre in rng.uniform(0, SHEET, (int(log_uniform(rng, 20, 250)), 2)):
        if shape < 2:
            _disc(pen, centre, radius, 255)
        else:
            pen.regular_polygon((*(centre * FINE).tolist(), radius * FINE + 2), int(shape) + 1, fill=255)
    for at in rng.uniform(0, _SIDE, rng.integers(5)):
        pen.line([0, at, _SIDE, at], int(rng.uniform(40, 255)), FINE)
    return softened(canvas, rng.uniform(0, 0.4))


def curves(rng: np.random.Generator) -> np.ndarray:
    """The opacity of drawn rings, thick or thin, and smooth or with the steps of large pixels."""
    canvas = Image.new("L", (_SIDE, _SIDE))
    for centre in rng.uniform(0, SHEET, (rng.integers(3, 9), 2)):
        radii, width = rng.uniform(15, 250, 2), int(log_uniform(rng, 1, 14) * FINE)
        ImageDraw.Draw(canvas).ellipse((np.r_[centre - radii, centre + radii] * FINE).tolist(), None, 255, width)
    return softened(_stepped(canvas, log_uniform(rng, 0.25, 2.5)), rng.uniform(0, 0.4))


def garlands(rng: np.random.Generator) -> np.ndarray:
    """The opacity of lamps or beads that hang close together on strings."""
    canvas = Image.new("L", (_SIDE, _SIDE))
    for start in rng.uniform(-40, SHEET, (rng.integers(6, 14), 2)):
        radius, angle = log_uniform(rng, 0.8, 3), rng.uniform(-0.4, 0.4)
        along = np.arange(0, rng.uniform(80, SHEET), rng.uniform(2.2, 4) * radius)
        sag = rng.uniform(0, 8) * np.abs(np.sin(along / rng.uniform(5, 30)))
        for centre in start + np.column_stack([along, angle * along + sag]):
            place, level = centre + rng.normal(0, 0.4 * radius, 2), int(rng.uniform(130, 255))
            _disc(ImageDraw.Draw(canvas), place, radius * rng.uniform(0.8, 1.2), level)
    return softened(canvas, rng.uniform(0.5, 1.3))


def ropes(rng: np.random.Generator) -> np.ndarray:
    """The opacity of lines that are taut or sag, and keep their width."""
    canvas, along = Image.new("L", (_SIDE, _SIDE)), np.linspace(-1, 1, 150)
    for middle in rng.uniform(0, SHEET, (rng.integers(5, 18), 2)):
        angle, width, level = rng.uniform(0, np.pi), int(log_uniform(rng, 0.6, 3.5) * FINE), rng.uniform(70, 255)
        way, sag = np.array([np.cos(angle), np.sin(angle)]), rng.choice([0, rng.normal(0, 25)])
        points = (middle + np.outer(along, way) * rng.uniform(50, 200) + np.outer(along**2, [0, sag])) * FINE
        twist = 1 + rng.choice([0, 0.15]) * np.sin(np.arange(150) * rng.uniform(1, 3)) + 0.08 * wobble(rng, 150, 25)
        for ends, light in zip(np.hstack([points[:-1], points[1:]]), twist, strict=False):
            ImageDraw.Draw(canvas).line(ends.tolist(), int(min(level * light, 255)), width)
    return softened(_stepped(canvas, log_uniform(rng, 0.25, 1)), log_uniform(rng, 0.15, 0.9))
