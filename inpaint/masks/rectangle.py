"""A rectangle as a mask."""

import math

import numpy as np

from inpaint.arrays import Window
from inpaint.masks.spec import Marks, MaskSource, Subject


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


def draw_marks(source: MaskSource, subject: Subject) -> list[Marks]:
    """One page, for all frames."""
    mask = np.zeros((*subject.picture.frames[0].shape[:2], 1), bool)
    mask[window_of(source.values, mask.shape)] = True
    return [Marks(mask)]
