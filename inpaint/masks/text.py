"""The text mask: a passage repeated down the page."""

import itertools
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from inpaint.arrays import Mask
from inpaint.errors import UsageError
from inpaint.libraries import ndimage
from inpaint.masks.spec import MaskOptions

_PASSAGE = "A few singular values carry most of a picture, so 1 lost pixel in 8 can be Quickly and Justly guessed."
_NO_SUCH_CHARACTER = "\U0010fffe"
_LINE_HEIGHT = 1.25

Word = tuple[float, float, str]


def load_font(name: str | None, size: int) -> Any:
    """A font file, or the built-in font, at a size in pixels."""
    if name is None:
        return ImageFont.load_default(size)
    try:
        return ImageFont.truetype(name, size)
    except (OSError, ValueError) as error:
        raise UsageError(f"Cannot load the font '{name}' ({error}). Give the path of a .ttf or .otf file.") from error


def check_text(options: MaskOptions) -> None:
    """A font draws a box for each glyph that it lacks, which would make a mask of boxes."""
    text = _PASSAGE if options.text is None else unicodedata.normalize("NFC", options.text)
    if not text.strip():
        raise UsageError("--text is empty. Give some words, or leave the option out.")
    font = load_font(options.font, 32)
    # Basic layout draws each character alone, with no fallback or shaping.
    font = font.font_variant(layout_engine=ImageFont.Layout.BASIC)

    def render_glyph(character: str) -> tuple[Any, bytes]:
        glyph = font.getmask(character)
        return glyph.size, bytes(glyph)

    box = render_glyph(_NO_SUCH_CHARACTER)
    visible = (each for each in dict.fromkeys(text) if not each.isspace() and unicodedata.category(each) != "Cf")
    if lacking := [each for each in visible if render_glyph(each) == box]:
        name = f"The font '{options.font}'" if options.font else "The built-in font"
        listed = ", ".join(f"'{each}' (U+{ord(each):04X})" for each in lacking[:3])
        raise UsageError(f"{name} has no glyph for {listed}. Pass --font with a font that covers this script.")


def _pieces(text: str, font: Any, width: int) -> Iterator[str]:
    """Words, with those wider than the page (scripts without spaces) cut to fit."""
    for line in text.splitlines():
        for word in line.split():
            while len(word) > 1 and font.getlength(word) > width:
                fits = max(int(len(word) * width / font.getlength(word)), 1)
                yield word[:fits]
                word = word[fits:]
            yield word
        if "\n" in text:
            yield "\n"


def _layout(text: str, font: Any, shape: tuple[int, int], rng: np.random.Generator) -> list[Word]:
    height, width = shape
    margin, y = rng.uniform(0, min(font.size / 2, width / 8)), rng.uniform(-0.25, 0.25) * font.size
    right_to_left = any(unicodedata.bidirectional(each) in ("R", "AL") for each in text)
    x, words = margin, []
    for piece in itertools.cycle(_pieces(text, font, int(width - margin))):
        length = 0 if piece == "\n" else font.getlength(piece)
        if piece == "\n" or (x + length > width and x > margin):
            x, y = margin, y + _LINE_HEIGHT * font.size
        if y > height:
            break
        if piece != "\n":
            words.append((width - x - length if right_to_left else x, y, piece))
            x += length + font.size / 3
    return words


def text_mask(shape: tuple[int, int], options: MaskOptions, rng: np.random.Generator) -> Mask:
    """To meet `missing`, words are left out or their strokes thickened."""
    check_text(options)
    font = load_font(options.font, options.font_size or max(round(min(shape) / 12), 8))
    words = _layout(unicodedata.normalize("NFC", options.text or _PASSAGE), font, shape, rng)

    def draw(chosen: list[Word]) -> Mask:
        canvas = Image.new("L", shape[::-1])
        pen = ImageDraw.Draw(canvas)
        for x, y, word in chosen:
            pen.text((x, y), word, fill=255, font=font)
        return np.asarray(canvas) > 100

    mask = draw(words)
    if options.missing is None or not mask.any():
        return mask
    if options.missing <= mask.mean():
        count = round(len(words) * options.missing / mask.mean()) or int(options.missing > 0)
        return draw([words[index] for index in rng.permutation(len(words))[:count]])
    # Smoothing breaks the ties between equal distances, so that any share can be met.
    distance = ndimage.gaussian_filter(ndimage.distance_transform_edt(~mask).astype(np.float32), 0.5)
    return mask | (distance <= np.quantile(distance, options.missing))
