"""From what was painted on the page to a mask with shades."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from inpaint.arrays import Array
from inpaint.errors import UsageError
from inpaint.masks.packed import Packed

_FURTHEST = 1e6  # pixels: no stroke reaches so far, and Pillow's coordinates would overflow not far beyond


def _numbers(values: Any) -> list[float]:
    numbers = [float(each) for each in values]
    if not all(abs(each) < _FURTHEST for each in numbers):
        raise ValueError
    return numbers


def _draw(canvas: Image.Image, stroke: Mapping[str, Any], layers: Mapping[str, Packed[Array]]) -> None:
    pen, tool = ImageDraw.Draw(canvas), stroke["tool"]
    if tool == "clear":
        canvas.paste(0, (0, 0, *canvas.size))
    elif tool == "layer":
        canvas.paste(Image.fromarray(np.maximum(np.asarray(canvas), layers[stroke["name"]].unpack())))
    elif tool == "rectangle":
        x, y, other_x, other_y = map(round, _numbers(stroke["points"]))
        canvas.paste(255, (min(x, other_x), min(y, other_y), max(x, other_x), max(y, other_y)))
    else:
        ink, (size, *flat) = {"brush": 255, "eraser": 0}[tool], _numbers([stroke["size"], *stroke["points"]])
        # The page counts from a pixel's corner, and Pillow from its centre.
        points = [(math.floor(x), math.floor(y)) for x, y in zip(flat[::2], flat[1::2], strict=True)]
        size = min(max(size, 1), 2 * max(canvas.size))
        reach = round((size - 1) / 2)
        pen.line(points, ink, round(size))
        pen.point(points, ink)
        for x, y in points if reach else []:
            pen.ellipse((x - reach, y - reach, x + reach, y + reach), ink)


def shades_of_strokes(strokes: Any, shape: tuple[int, ...], layers: Mapping[str, Packed[Array]]) -> Array:
    """(height, width) greys. Each stroke is a `tool` with `points` and a `size`, or the `name` of one of `layers`."""
    canvas = Image.new("L", (shape[1], shape[0]))
    try:
        for stroke in strokes:
            _draw(canvas, stroke, layers)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise UsageError("The page sent a stroke that makes no sense. Reload it.") from None
    return np.asarray(canvas)
