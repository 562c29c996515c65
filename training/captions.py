"""Examples for `captions`: subtitles and date stamps in any colour, with outlines and shadows."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from training.backgrounds import Backgrounds, as_stored
from training.sheets import FINE, SHEET, SIDE, crop_of, log_uniform, softened

_VISIBLE, _RINGING = 0.02, 0.08  # the changes from which a pixel counts as damaged, before and after JPEG
_LATIN = "eeettaaooiinnsshrrdlcumwfgypbvkjxqz"
_ALPHABETS = (
    _LATIN * 3 + _LATIN.upper() + ".,!?'-", _LATIN * 3 + ".,éüñ", _LATIN.upper(), "00112233456789::/.-'",
    "".join(map(chr, range(0x410, 0x450))),
)  # fmt: skip
_HAN = "".join(map(chr, range(0x4E00, 0x7000, 7)))
_INKS = ((1, 1, 1),) * 5 + ((1, 0.95, 0.1), (1, 0.55, 0.1), (0, 0, 0), (0, 0, 0))
# A seven-segment digit: each segment's ends, and the segments of 0 to 9.
_SEGMENTS = ((0, 0, 1, 0), (1, 0, 1, 1), (1, 1, 1, 2), (0, 2, 1, 2), (0, 1, 0, 2), (0, 0, 0, 1), (0, 1, 1, 1))
_DIGITS = ("012345", "12", "01346", "01236", "1256", "02356", "023456", "012", "0123456", "012356", "")


def _date_stamp(rng: np.random.Generator) -> np.ndarray:
    canvas, half = Image.new("L", (SHEET * FINE, 96 * FINE)), log_uniform(rng, 6, 22) * FINE
    width = int(half * rng.uniform(0.15, 0.3))
    for left in np.arange(half, SHEET * FINE, 1.7 * half):
        for segment in _DIGITS[rng.integers(len(_DIGITS))]:
            first, second = np.reshape(_SEGMENTS[int(segment)], (2, 2)) * half + (left, 48 * FINE - half)
            ImageDraw.Draw(canvas).line([*(0.9 * first + 0.1 * second), *(0.1 * first + 0.9 * second)], 255, width)
    ink = softened(canvas, rng.uniform(0.2, 1))
    return np.dstack([ink, 0 * ink, 0 * ink])


def _line(rng: np.random.Generator, font: Path) -> np.ndarray:
    """(rows, columns, 3): the opacity of ink, outline and shadow."""
    size, alphabet = log_uniform(rng, 12, 64), _ALPHABETS[rng.integers(len(_ALPHABETS))]
    alphabet = _HAN if font.suffix == ".ttc" else alphabet
    words = " ".join("".join(rng.choice(list(alphabet), rng.integers(1, 9))) for _ in range(12))
    words = "\u2009".join(words) if rng.random() < 0.1 and font.name.startswith(("Open", "Deja")) else words
    words += "\n" + words[::-1] if size < 32 and rng.random() < 0.3 else ""
    face, layers = ImageFont.truetype(font, size), []
    outline = int(rng.integers(1, 2 + size / 14)) if rng.random() < 0.45 else 0
    for width in (0, outline):
        canvas = Image.new("L", (SHEET, 96))
        ImageDraw.Draw(canvas).multiline_text((8, 48), words, 255, face, "lm", 4 - 2 * width, stroke_width=width)
        layers.append(np.asarray(canvas, np.float32) / 255)
    shift = rng.integers(1, 3 + size / 16) * np.array([1, rng.choice([0, 1, 1, 1])]) * (rng.random() < 0.85)
    shadow = ndimage.gaussian_filter(ndimage.shift(layers[1], shift, order=0), rng.choice([0, 0, rng.uniform(0.5, 2)]))
    darkness = min(rng.uniform(0.5, 1.5), 1) * (rng.random() < 0.35)
    sheet = np.dstack([layers[0], layers[1] * bool(outline), shadow * darkness])
    blur = rng.choice([0, 0, rng.uniform(0.3, 1)])
    return ndimage.gaussian_filter(sheet, (blur, blur, 0))


def _texture(crop: np.ndarray) -> np.ndarray:
    """About what a fill gets wrong at each pixel. Ink that is fainter than this is better left."""
    detail = crop - ndimage.gaussian_filter(crop, (1.5, 1.5, 0))
    return np.sqrt(ndimage.gaussian_filter(np.mean(detail**2, axis=2), 2))


class Captions:
    def __init__(self, backgrounds: Backgrounds, fonts: list[Path], rng: np.random.Generator) -> None:
        self._backgrounds, self._rng = backgrounds, rng
        fonts = fonts + [each for each in fonts if each.suffix == ".ttc"] * 2
        self._sheets = [_line(rng, fonts[rng.integers(len(fonts))]) for _ in range(2000)]
        self._sheets += [_date_stamp(rng) for _ in range(150)]

    def example(self) -> tuple[np.ndarray, np.ndarray]:
        """A crop, and (1, SIDE, SIDE) marks of its caption."""
        rng, crop = self._rng, self._backgrounds.crop()
        if rng.random() < 0.2:
            crop = crop + self._backgrounds.grain(0.04)
        quality = rng.integers(45, 96) if rng.random() < 0.5 else None
        if rng.random() < 0.35:
            return as_stored(crop, quality), np.zeros((1, SIDE, SIDE), bool)
        ink, outline, shadow = np.split(crop_of(self._sheets, rng, turns=False), 3, axis=2)
        is_odd = rng.random() < 0.2
        colour = rng.random(3) if is_odd else _INKS[rng.integers(len(_INKS))] * np.array(rng.uniform(0.88, 1.1))
        edge = rng.random(3) if rng.random() < 0.1 else float(colour.mean() < 0.3) + rng.uniform(-0.1, 0.1)
        written = crop * (1 - shadow)
        written = written + (np.clip(edge, 0, 1) - written) * outline
        written = written + (np.clip(colour, 0, 1) - written) * ink
        written = crop + (written - crop) * (rng.uniform(0.5, 1) if rng.random() < 0.15 else 1)
        stored = as_stored(written, quality)
        texture = _texture(crop)
        marks = np.abs(written - crop).max(axis=2) > np.maximum(texture, _VISIBLE)
        if quality is not None:
            marks |= np.abs(stored - as_stored(crop, quality)).max(axis=2) > np.maximum(texture, _RINGING)
        return stored, marks[None]
