"""A rectangle as a mask."""

import math
import re

import numpy as np

from inpaint.arrays import Window, overlap, window_shape, within_window
from inpaint.masks.blocks import Masks, draw_by_block
from inpaint.masks.spec import Marks, MaskSource, Subject


def parse_numbers(text: str) -> tuple[float, ...]:
    """Each number between commas as two: its value, and 1 if that is a percentage. Empty if any is no number."""
    fields = [re.fullmatch(r"\s*([-+]?\d{1,9}(?:\.\d*)?)\s*(%?)\s*", each) for each in text.split(",")]
    return tuple(at for each in fields if each for at in (float(each[1]), float(bool(each[2])))) if all(fields) else ()


def window_of(values: tuple[float, ...], shape: tuple[int, ...]) -> Window:
    """A rectangle, cut to an image. `values` are X, Y, W and H, each followed by whether it is in percent."""
    height, width = shape[:2]
    numbers = zip(values[::2], values[1::2], (width, height) * 2, strict=True)
    x, y, wide, tall = (value * side / 100 if percent else value for value, percent, side in numbers)

    def span(start: float, length: float, side: int) -> slice:
        start = start + side if start < 0 else start
        # A pixel that is partly inside is covered. The rounding keeps 10% of 300 from being a hair over 30.
        ends = math.floor(round(start, 6)), math.ceil(round(start + length, 6))
        return slice(*(min(max(each, 0), side) for each in ends))

    return span(y, tall, height), span(x, wide, width)


def draw_masks(source: MaskSource, subject: Subject) -> list[Masks]:
    """One page, for all frames."""
    box = window_of(source.values, subject.shape)

    def draw(block: Window) -> Marks:
        mask, shared = np.zeros((*window_shape(block), 1), bool), overlap(box, block)
        if min(window_shape(shared)) > 0:
            mask[within_window(shared, block)] = True
        return Marks(mask)

    return [draw_by_block(subject.shape, subject.block, draw)]
