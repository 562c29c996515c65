"""From what was painted on the page to a mask with shades."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from inpaint.arrays import Array, Mask, damage_box, grow_mask, pad_window
from inpaint.paint.steps import ERASERS, Step
from inpaint.solvers.spatial.connected_parts import label_parts

_FURTHEST = 1e6  # pixels: no stroke reaches so far, and Pillow's coordinates would overflow not far beyond
_FEWEST_POINTS = {"brush": 1, "eraser": 1, "unmark": 1, "rectangle": 2, "lasso": 2}
_MARGIN = 2  # pixels round an unmarked find, which a higher sensitivity may add to it


def stroke_of(request: Step) -> dict[str, Any]:
    """A `tool` with its `size` and `points`, which are x, y, x, y and so on. Raises ValueError if it is none."""
    tool, (size, *flat) = request["tool"], map(float, [request["size"], *request["points"]])
    if len(flat) % 2 or len(flat) < 2 * _FEWEST_POINTS[tool] or not all(abs(at) < _FURTHEST for at in [size, *flat]):
        raise ValueError
    return {"tool": tool, "size": size, "points": flat}


def box_of(rectangle: Step) -> tuple[int, int, int, int]:
    """A rectangle's left, top, right and bottom."""
    x, y, other_x, other_y = (max(math.floor(each + 0.5), 0) for each in rectangle["points"][:4])
    return min(x, other_x), min(y, other_y), max(x, other_x), max(y, other_y)


def _draw(canvas: Image.Image, stroke: Step) -> None:
    pen, tool, flat = ImageDraw.Draw(canvas), stroke["tool"], stroke["points"]
    # The page counts from a pixel's corner, and Pillow from its centre.
    points = [(math.floor(x), math.floor(y)) for x, y in zip(flat[::2], flat[1::2], strict=True)]
    ink, size = 0 if tool in ERASERS else 255, min(max(stroke["size"], 1), 2 * max(canvas.size))
    if tool == "rectangle":
        canvas.paste(ink, box_of(stroke))
    elif tool in ("lasso", "unmark"):
        pen.polygon(points, ink)
    else:
        reach = round((size - 1) / 2)
        pen.line(points, ink, round(size))
        pen.point(points, ink)
        for x, y in points if reach else []:
            pen.ellipse((x - reach, y - reach, x + reach, y + reach), ink)


def shades_of_marks(marks: Iterable[Step], shape: tuple[int, ...], shades_of_layer: Callable[[Step], Array]) -> Array:
    """(height, width) greys, from strokes and layers in the order in which they lie."""
    canvas = Image.new("L", (shape[1], shape[0]))
    for mark in marks:
        if mark["tool"] == "layer":
            canvas.paste(Image.fromarray(np.maximum(np.asarray(canvas), shades_of_layer(mark))))
        else:
            _draw(canvas, mark)
    return np.asarray(canvas)


def erased_by(marks: Sequence[Step], shape: tuple[int, ...]) -> Mask:
    """Where these marks would leave nothing of a layer that covered all the picture."""
    return shades_of_marks(marks, shape, lambda _: np.full(shape[:2], 255, np.uint8)) == 0


def outline_near(mask: Mask, click: Step) -> list[float] | None:
    """The points of an outline round the connected mark that is nearest to a click, within its `size`."""
    from skimage.measure import find_contours

    x, y = map(math.floor, click["points"][:2])
    window = pad_window(np.s_[max(y, 0) : max(y + 1, 0), max(x, 0) : max(x + 1, 0)], int(click["size"]), mask.shape)
    if not len(near := np.argwhere(mask[window]) + [side.start for side in window]):
        return None
    labels, _ = label_parts(mask)
    own = labels == labels[tuple(near[np.argmin(np.hypot(*(near - [y, x]).T))])]
    box, margin = damage_box(own[..., None]), _MARGIN + 1
    outline = max(find_contours(grow_mask(np.pad(own[box], margin), _MARGIN), 0.5, "high"), key=len)
    return (outline + [side.start - margin + 0.5 for side in box])[:, ::-1].ravel().tolist()
