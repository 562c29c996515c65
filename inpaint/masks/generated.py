"""Random, block and scratch masks. Each depends only on the size, the options and the seed.

Users store a seed in place of its mask, so no number here may change.
"""

import math

import numpy as np
from PIL import Image, ImageDraw

from inpaint.arrays import Array, Mask
from inpaint.files.picture import check_size
from inpaint.masks.blocks import Masks
from inpaint.masks.spec import Marks, MaskOptions, MaskSource, Subject
from inpaint.masks.text import text_mask

Shape = tuple[int, int]
_BLOCKS = 5


def generate(kind: str, shape: Shape, channels: int, options: MaskOptions) -> Mask:
    """A mask of shape (height, width, 1), or with `per_channel` (height, width, channels)."""
    layers = range(channels if options.per_channel else 1)
    streams = (np.random.default_rng([options.seed, list(DRAWINGS).index(kind), layer]) for layer in layers)
    return np.stack([DRAWINGS[kind](shape, options, rng) for rng in streams], axis=2)


def draw_masks(source: MaskSource, subject: Subject) -> list[Masks]:
    """One generated mask for all frames."""
    check_size(*subject.shape[::-1], 1, subject.max_pixels)
    return [Masks(Marks(generate(source.kind, subject.shape, subject.picture.colour_channels, subject.options)))]


def _random(shape: Shape, options: MaskOptions, rng: np.random.Generator) -> Mask:
    mask = np.zeros(shape[0] * shape[1], bool)
    mask[: round((0.5 if options.missing is None else options.missing) * mask.size)] = True
    rng.shuffle(mask)
    return mask.reshape(shape)


def _gauge(name: str, y: Array, x: Array) -> Array:
    """How far a shape centred at the origin must be scaled to reach each point."""
    if name == "square":
        return np.maximum(abs(x), abs(y))
    if name == "circle":
        return np.hypot(x, y)
    if name == "diamond":
        return abs(x) + abs(y)
    if name == "triangle":
        return np.maximum(2 * y, math.sqrt(3) * abs(x) - y)
    fifth = 2 * math.pi / 5
    from_tip = abs((np.arctan2(x, -y) + fifth / 2) % fifth - fifth / 2)
    return np.hypot(x, y) * np.cos(from_tip - fifth) / math.cos(fifth)


def _blocks(shape: Shape, options: MaskOptions, rng: np.random.Generator) -> Mask:
    """Blocks in five cells of a 3×3 grid, all grown together until they cover their share."""
    reach = np.full(shape, np.inf, np.float32)
    y, x = np.arange(shape[0], dtype=np.float32)[:, None], np.arange(shape[1], dtype=np.float32)
    for cell, size in zip(rng.permutation(9)[:_BLOCKS], np.linspace(0.6, 1, _BLOCKS), strict=True):
        centre = (np.array(divmod(cell, 3)) * 0.3 + 0.2 + rng.uniform(-0.04, 0.04, 2)) * shape
        np.minimum(reach, _gauge(options.shape, y - float(centre[0]), x - float(centre[1])) / float(size), out=reach)
    count = round((0.07 if options.missing is None else options.missing) * reach.size)
    if count in (0, reach.size):
        return np.full(shape, count > 0)
    return reach < np.partition(reach, count, axis=None)[count]


def _scratches(shape: Shape, options: MaskOptions, rng: np.random.Generator) -> Mask:
    """Gently curving lines, a few pixels wide, added until they cover their share."""
    wanted = round((0.04 if options.missing is None else options.missing) * shape[0] * shape[1])
    side = math.sqrt(shape[0] * shape[1])
    canvas = Image.new("1", shape[::-1])
    pen, covered = ImageDraw.Draw(canvas), 0
    while covered < wanted:
        # Counting is slow on a large canvas, so draw most of what is left between counts.
        budget = float(wanted - covered)
        while budget > 0:
            width = max(round(rng.uniform(1, 4) * math.sqrt(side / 256)), 1)
            length = max(min(rng.uniform(0.2, 0.7) * side, budget / width), 2)
            heading = rng.uniform(0, 2 * math.pi) + np.cumsum(rng.normal(0, 0.07, 24))
            path = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0) * length / 23
            path += rng.uniform(0, 1, 2) * shape[::-1] - path.mean(axis=0)
            pen.line(path.ravel().tolist(), fill=1, width=width, joint="curve")
            budget -= length * width
        covered = int(np.count_nonzero(np.asarray(canvas)))
    return np.asarray(canvas.convert("L")) > 0


# A kind's place in this table seeds it.
DRAWINGS = {"random": _random, "text": text_mask, "block": _blocks, "scratch": _scratches}
