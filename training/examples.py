"""Crops of clean photographs with dust drawn on them, and where it is."""

import io
import json
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from inpaint.detection.network import features

SIDE = 64
_WIDTHS = (640, 900, 1400)  # each photograph is used at several sharpnesses
_FINE = 4  # defects are drawn this much larger, and reduced
_VEILED, _VISIBLE = 0.08, 0.035  # the opacity and the change from which a pixel counts as damaged
_WORDS = "Hotel No. 14, Main St: i.e. 3.50; open 9-17 'Jim's' mini-bar! Exit; iii... - 2024"


class Examples:
    def __init__(self, photographs: list[Path], outlines: Path, rng: np.random.Generator) -> None:
        self._rng, self._pictures, self._spots = rng, [], []
        for path in photographs:
            image = Image.open(path).convert("RGB")
            for width in _WIDTHS:
                zoom = min(width / max(image.size), width / _WIDTHS[1], 1 if image.width > 800 else 1.4)
                small = np.asarray(image.resize([round(zoom * side) for side in image.size], Image.Resampling.LANCZOS))
                if min(small.shape[:2]) > SIDE:
                    self._pictures.append(small)
                    self._spots.append(self._speck_like(small))
        shapes = [np.array(each["points"], float) for each in json.loads(outlines.read_text())]
        shapes = [each for each in shapes if len(each) > 2 and np.ptp(each, axis=0).max() < 250]
        self._defects = [self._drawn(shapes[rng.integers(len(shapes))]) for _ in range(9000)]
        self._defects += [self._scratch() for _ in range(150)]
        # Some damage is crisp and opaque: flakes of emulsion, pinholes, and scratches in a sharp scan.
        self._crisp = [self._plain() for _ in range(1500)]
        self._crisp += [np.clip(4 * each - 1.3, 0, 1) for each in self._defects[::6]]

    def _speck_like(self, picture: np.ndarray) -> np.ndarray:
        """Places to crop, mostly where the picture's own detail looks like dust."""
        grey = picture.mean(axis=2)
        contrast = np.abs(ndimage.gaussian_filter(grey, 1) - ndimage.gaussian_filter(grey, 4)) ** 3 + 300
        places = self._rng.choice(grey.size, 4000, p=(contrast / contrast.sum()).ravel())
        return np.column_stack(np.divmod(places, grey.shape[1]))

    def _softened(self, canvas: Image.Image, blur: float) -> np.ndarray:
        return ndimage.gaussian_filter(np.asarray(canvas.reduce(_FINE), np.float32) / 255, blur)

    def _drawn(self, outline: np.ndarray) -> np.ndarray:
        rng = self._rng
        zoom = 0.4 * np.exp(rng.uniform(-0.5, 0.8) if rng.random() < 0.25 else rng.uniform(-0.25, 0.25))
        angle = rng.choice([0, rng.uniform(0, np.pi)])
        points = outline @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]] * zoom
        points = (points - points.min(axis=0) + 3 + rng.random(2)) * _FINE
        canvas = Image.new("L", tuple(int(side) + 4 * _FINE for side in points.max(axis=0)))
        ImageDraw.Draw(canvas).polygon(list(map(tuple, points)), fill=255, outline=255, width=1)
        return self._softened(canvas, rng.uniform(0.3, 0.75) * max(zoom / 0.5, 1))

    def _scratch(self) -> np.ndarray:
        rng, canvas = self._rng, Image.new("L", (2 * SIDE * _FINE,) * 2)
        angles = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, rng.uniform(0, 0.06), 60))
        points = np.cumsum(np.column_stack([np.cos(angles), np.sin(angles)]) * 2, axis=0)
        line = list(map(tuple, (points - points[30] + SIDE) * _FINE))
        ImageDraw.Draw(canvas).line(line, fill=255, width=int(rng.integers(4, 10)))
        return self._softened(canvas, rng.uniform(0.3, 0.7))

    def _plain(self) -> np.ndarray:
        rng, fine = self._rng, int(self._rng.choice([1, 1, _FINE]))
        is_line = rng.random() < 0.2
        width, height = (
            rng.integers(6, 70, 2)
            if is_line
            else np.exp(rng.uniform(0.7, 2.5) + rng.normal(0, 0.15, 2)).astype(int) + 1
        )
        canvas = Image.new("L", (int(width) * fine, int(height) * fine))
        pen, box = ImageDraw.Draw(canvas), (0, 0, canvas.width - 1, canvas.height - 1)
        if is_line:
            pen.line(box, 255, int(rng.integers(1, 3)) * fine)
        else:
            (pen.rectangle if max(width, height) < 5 else pen.ellipse)(box, 255)
        return np.asarray(canvas.reduce(fine), np.float32) / 255

    def _clean(self) -> np.ndarray:
        rng = self._rng
        index = rng.integers(len(self._pictures))
        picture, centre = self._pictures[index], self._spots[index][rng.integers(4000)]
        top, left = np.clip(centre - rng.integers(8, SIDE - 8, 2), 0, np.array(picture.shape[:2]) - SIDE)
        crop = picture[top : top + SIDE, left : left + SIDE]
        if rng.random() < 0.06:  # dots and strokes of writing are no dust
            page, font = Image.fromarray(crop), ImageFont.load_default(int(rng.integers(9, 36)))
            words = "\n".join(_WORDS[start:][:16] for start in rng.integers(0, 64, rng.integers(1, 5)))
            ImageDraw.Draw(page).text(
                (rng.integers(-20, 5), rng.integers(-8, 30)), words, ("#111", "#eee")[index % 2], font
            )
            crop = np.asarray(page)
        crop = np.rot90(crop, rng.choice(4, p=[0.55, 0.15, 0.15, 0.15]))[:, :: rng.choice([1, -1])] / np.float32(255)
        crop = crop[..., rng.permutation(3)] if rng.random() < 0.3 else crop
        crop = 1 - crop if rng.random() < 0.08 else crop
        grey = crop.mean(axis=2, keepdims=True)
        crop = grey + (crop - grey) * (0 if rng.random() < 0.12 else rng.uniform(0.6, 1.2))
        if rng.random() < 0.3:
            crop = crop + rng.uniform(0, 1) * (crop - ndimage.uniform_filter(crop, (3, 3, 1)))
        crop = crop * rng.uniform(0.85, 1.15) * (1 + rng.normal(0, 0.025, 3)) + rng.uniform(-0.06, 0.06)
        return np.clip(crop, 0, 1).astype(np.float32)

    def _opacity(self) -> np.ndarray:
        rng, opacity = self._rng, np.zeros((SIDE, SIDE), np.float32)
        defects = self._crisp if (is_crisp := rng.random() < 0.22) else self._defects
        for _ in range(rng.integers(2, 7 if is_crisp else 11)):
            defect = np.rot90(defects[rng.integers(len(defects))], rng.integers(4))
            top, left = rng.integers(0, SIDE, 2) - np.array(defect.shape) // 2
            part = defect[max(-top, 0) : SIDE - top, max(-left, 0) : SIDE - left]
            under = opacity[max(top, 0) :, max(left, 0) :][: part.shape[0], : part.shape[1]]
            strength = rng.uniform(0.4 if rng.random() < 0.15 else 0.6, 1.5 if is_crisp else 1.05)
            np.maximum(under, part * min(strength, 1), out=under)
        return opacity

    def one(self) -> tuple[np.ndarray, np.ndarray]:
        """A crop's features, and (2, SIDE, SIDE) marks of its light and its dark dust."""
        rng, crop, marks = self._rng, self._clean(), np.zeros((2, SIDE, SIDE), np.float32)
        if rng.random() < 0.75:
            dark, opacity = rng.integers(2), self._opacity()
            tone = np.abs(1 - dark - max(rng.normal(0.03, 0.04), 0))
            tint = rng.normal(0, 0.025, 3) * (rng.random() < 0.3) * (np.ptp(crop[0, 0]) > 0)
            change = (tone + tint - crop) * opacity[..., None]
            crop, marks[dark] = crop + change, (opacity > _VEILED) & (np.abs(change) @ np.ones(3) > 3 * _VISIBLE)
        if rng.random() < 0.25:
            crop = crop + rng.normal(0, rng.uniform(0, 0.03), (SIDE, SIDE, 1))
        stored = Image.fromarray(np.rint(255 * np.clip(crop, 0, 1)).astype(np.uint8))
        if rng.random() < 0.2:
            packed = io.BytesIO()
            stored.save(packed, "JPEG", quality=int(rng.integers(70, 97)))
            stored = Image.open(packed)
        return features(np.asarray(stored, np.float32) / 255), marks
