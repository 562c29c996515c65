"""A rectangle as a mask."""

import math

import numpy as np

from inpaint.masks.spec import Marks, MaskSource, Subject


def draw_marks(source: MaskSource, subject: Subject) -> list[Marks]:
    """`values` are X, Y, W and H, each followed by whether it is a percentage."""
    height, width = subject.picture.frames[0].shape[:2]
    numbers = zip(source.values[::2], source.values[1::2], (width, height) * 2, strict=True)
    x, y, wide, tall = (value * side / 100 if percent else value for value, percent, side in numbers)

    def span(start: float, length: float, side: int) -> slice:
        start = start + side if start < 0 else start
        # A pixel that is partly inside is covered. The rounding keeps 10% of 300 from being a hair over 30.
        return slice(max(math.floor(round(start, 6)), 0), max(math.ceil(round(start + length, 6)), 0))

    mask = np.zeros((height, width, 1), bool)
    mask[span(y, tall, height), span(x, wide, width)] = True
    return [Marks(mask)]
