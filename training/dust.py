"""Examples for `dust`: made-up specks, hairs and scratches, and real ones from retouched scans."""

import json
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from training.backgrounds import Backgrounds, as_stored
from training.sheets import FINE, SHEET, SIDE, crop_of, log_uniform, softened, spot, stamp, wobble

_VISIBLE = 0.03  # the change from which a pixel counts as damaged
_RETOUCHED = 0.04  # the same for a real scan, where the retouching has other grain


def _outlined(rng: np.random.Generator, outline: np.ndarray) -> np.ndarray:
    zoom = 0.4 * np.exp(rng.uniform(-0.7, 0.8) if rng.random() < 0.3 else rng.uniform(-0.25, 0.25))
    angle = rng.choice([0, rng.uniform(0, np.pi)])
    points = outline @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]] * zoom
    points = (points - points.min(axis=0) + 3 + rng.random(2)) * FINE
    canvas = Image.new("L", tuple(int(side) + 4 * FINE for side in points.max(axis=0)))
    ImageDraw.Draw(canvas).polygon(list(map(tuple, points)), fill=255, outline=255, width=1)
    return softened(canvas, rng.uniform(0.3, 0.75) * max(zoom / 0.5, 1))


def _hair(rng: np.random.Generator) -> np.ndarray:
    canvas = Image.new("L", (2 * SIDE * FINE,) * 2)
    angles = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, rng.uniform(0, 0.25), rng.integers(6, 60)))
    points = np.cumsum(np.column_stack([np.cos(angles), np.sin(angles)]) * 2, axis=0)
    line = list(map(tuple, (points - points[len(points) // 2] + SIDE) * FINE))
    ImageDraw.Draw(canvas).line(line, fill=255, width=int(rng.integers(3, 10)))
    return softened(canvas, rng.uniform(0.3, 0.7))


def _crisp(rng: np.random.Generator) -> np.ndarray:
    """Flakes of emulsion, pinholes, and scratches in a sharp scan."""
    fine, is_line = int(rng.choice([1, 1, FINE])), rng.random() < 0.2
    size = rng.integers(6, 70, 2) if is_line else np.exp(rng.uniform(0.7, 2.5) + rng.normal(0, 0.15, 2)) + 1
    canvas = Image.new("L", (int(size[0]) * fine, int(size[1]) * fine))
    pen, box = ImageDraw.Draw(canvas), (0, 0, canvas.width - 1, canvas.height - 1)
    if is_line:
        pen.line(box, 255, int(rng.integers(1, 3)) * fine)
    else:
        (pen.rectangle if max(size) < 5 else pen.ellipse)(box, 255)
    return np.asarray(canvas.reduce(fine), np.float32) / 255


def _scratch(rng: np.random.Generator, length: int, slope: float) -> np.ndarray:
    """Straight and nearly level. It fades in and out along its way."""
    along, reach = np.arange(length) - length / 2, int(abs(slope) * length / 2) + 4
    across = np.arange(-reach, reach + 1)[:, None] - slope * along + rng.random()
    taper = np.clip(1 - np.abs(2 * along / length) ** rng.uniform(2, 10), 0, 1)
    strength = taper * np.clip(1 + rng.uniform(0.1, 0.4) * wobble(rng, length, log_uniform(rng, 2, 30)), 0, 1.5)
    return (strength * np.exp(-(across**2) / (2 * log_uniform(rng, 0.35, 0.9) ** 2))).astype(np.float32)


def _film(rng: np.random.Generator) -> np.ndarray:
    """A sheet of the fine, faint marks of a negative: specks in clusters, and scratches that run one way."""
    sheet, strongest = np.zeros((SHEET, SHEET), np.float32), log_uniform(rng, 0.35, 1)
    slope = rng.normal(0, 0.015) if rng.random() < 0.85 else rng.uniform(-1, 1)
    for centre in rng.uniform(0, SHEET, (int(log_uniform(rng, 10, 150)), 2)):
        for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
            speck = spot(rng, log_uniform(rng, 0.4, 1.1)) * strongest * log_uniform(rng, 0.2, 1.3)
            stamp(sheet, speck, centre + rng.normal(0, 2, 2))
    longest = rng.choice([30, 60, 600])
    for centre in rng.uniform(0, SHEET, (int(log_uniform(rng, 8, 100 if longest < 100 else 24)), 2)):
        scratch = _scratch(rng, int(log_uniform(rng, longest / 8, longest)), slope + rng.normal(0, 0.01))
        stamp(sheet, scratch * strongest * log_uniform(rng, 0.12, 0.9), centre)
    return np.minimum(sheet, 1)


class Dust:
    def __init__(self, backgrounds: Backgrounds, outlines: Path, scans: list[Path], rng: np.random.Generator) -> None:
        self._backgrounds, self._rng = backgrounds, rng
        shapes = [np.array(each["points"], float) for each in json.loads(outlines.read_text())]
        shapes = [each for each in shapes if len(each) > 2 and np.ptp(each, axis=0).max() < 250]
        soft = [_outlined(rng, shapes[rng.integers(len(shapes))]) for _ in range(5000)]
        soft += [_hair(rng) for _ in range(150)]
        crisp = [_crisp(rng) for _ in range(1000)] + [np.clip(4 * each - 1.3, 0, 1) for each in soft[::6]]
        self._coarse = [self._scatter(soft, 1.05) for _ in range(120)] + [self._scatter(crisp, 1.5) for _ in range(35)]
        self._fine = [_film(rng) for _ in range(200)]
        self._pairs = [self._pair(path) for path in scans]
        self._real = [self._real_opacity(pair) for pair in self._pairs]

    def _scatter(self, marks: list[np.ndarray], strongest: float) -> np.ndarray:
        rng, sheet = self._rng, np.zeros((SHEET, SHEET), np.float32)
        for centre in rng.uniform(0, SHEET, (rng.integers(30, 140), 2)):
            strength = min(rng.uniform(0.4 if rng.random() < 0.15 else 0.6, strongest), 1)
            stamp(sheet, np.rot90(marks[rng.integers(len(marks))], rng.integers(4)) * strength, centre)
        return sheet

    def _pair(self, path: Path) -> np.ndarray:
        """(rows, columns, 4): a scan's colours, and how much lighter it is than its retouching, where it is marked."""
        paths = path, path.with_stem(f"{path.stem}-retouched")
        scan, retouched = (np.asarray(Image.open(each), np.float32) / 255 for each in paths)
        change = (scan - retouched).mean(axis=2)
        return np.dstack([scan, change * (change > _RETOUCHED) * (ndimage.uniform_filter(change, 3) > 0)])

    def _real_opacity(self, pair: np.ndarray) -> np.ndarray:
        return np.minimum(pair[..., 3] / np.maximum(1 - pair[..., :3].mean(axis=2) + pair[..., 3], 0.2), 1)

    def _real_example(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self._rng
        # Of two crops the more marked, since most of a scan is clean.
        pair = max((crop_of(self._pairs, rng) for _ in range(2)), key=lambda each: each[..., 3].sum())
        crop = pair[..., rng.permutation(3)] * rng.uniform(0.85, 1.15) + rng.uniform(-0.05, 0.05)
        marks = np.array([pair[..., 3] > 0, np.zeros((SIDE, SIDE), bool)])
        return (as_stored(1 - crop), marks[::-1]) if rng.random() < 0.15 else (as_stored(crop), marks)

    def example(self) -> tuple[np.ndarray, np.ndarray]:
        """A crop, and (2, SIDE, SIDE) marks of its light and its dark dust."""
        rng, marks = self._rng, np.zeros((2, SIDE, SIDE), bool)
        if self._pairs and rng.random() < 0.15:
            return self._real_example()
        if rng.random() < 0.04:
            return as_stored(self._backgrounds.drawing(), rng.integers(75, 99) if rng.random() < 0.3 else None), marks
        crop, is_film = self._backgrounds.crop(), rng.random() < 0.5
        if rng.random() < (0.7 if is_film else 0.2):
            crop = crop + self._backgrounds.grain(0.09 if is_film else 0.03)
        if rng.random() < 0.7:
            sheets = self._real if self._real and rng.random() < 0.25 else self._fine
            opacity, dark = crop_of(sheets if is_film else self._coarse, rng), int(rng.random() < 0.5 - 0.25 * is_film)
            tone = np.abs(1 - dark - max(rng.normal(0.03, 0.04), 0))
            tint = rng.normal(0, 0.04, 3) * (rng.random() < 0.3) * (np.ptp(crop[0, 0]) > 0)
            change = (tone + tint - crop) * opacity[..., None]
            marks[dark] = (opacity > 0.04) & (np.abs(change) @ np.ones(3) > 3 * _VISIBLE)
            if is_film and rng.random() < 0.5:  # scanners sharpen
                change += rng.uniform(0, 0.8) * (change - ndimage.uniform_filter(change, (3, 3, 1)))
            crop = crop + change
        quality = rng.integers(70, 99) if rng.random() < 0.25 else None
        return as_stored(crop, quality, int(rng.choice([0, 2]))), marks
