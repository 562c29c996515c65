"""Specks, hairs and fine scratches, light or dark, at any resolution."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask, pad_window, row_strips
from inpaint.detection.network import GRID, REACH, log_odds
from inpaint.libraries import ndimage
from inpaint.threads import checkpoint, map_threads

_TILE = 512
_SMALLEST = 400  # pixels: a scan is also searched at half its size, and so on, while its shorter side keeps this many
# In log odds. A speck is as large as the network's belief is above the first, and is judged by its peak.
_OUTLINE = -1.0
_SURE, _EVEN = 4.5, 2.2  # a peak that is seldom a false alarm, and one that is as often as not in a dusty picture
_USUAL_SURE = 60  # sure specks to the megapixel in the pictures for which that holds
_MOST_DOUBT = 3.2  # what a picture with no sure speck adds to that
_RANGE = 8.0  # of the threshold, from the least sensitivity to the greatest
_FEWEST_SURE = 2  # a clean picture has so many, such as catchlights


@dataclass(frozen=True)
class Specks:
    """The candidates of one kind at one scale."""

    pixels: Array  # (2, count): rows and columns, at that scale
    owners: Array  # for each pixel, its speck
    margins: Array  # for each speck, its log odds over those that it needs
    scale: int


def to_rgb8(colours: Array, usable: Mask, like: Array) -> Array:
    """As 8-bit RGB. Deeper samples are stretched over the range that the `usable` pixels of `like` use."""
    colours = colours[..., :3] if colours.shape[2] > 2 else colours[..., :1]
    if colours.dtype != np.uint8:
        step = max(round((usable.size / 1e6) ** 0.5), 1)
        sample = like[::step, ::step, :3][usable[::step, ::step]].astype(np.float64)
        low, high = (sample.min(), sample.max()) if sample.size else (0.0, 1.0)
        # A range that plainly runs from black to white is kept, so that a dull print's greys do not pass for dust.
        white = 1.0 if colours.dtype.kind in "fb" else float(2 ** np.ceil(np.log2(max(high, 1) + 1)) - 1)
        low, high = (0.0, white) if low >= 0 and white / 3 < high <= white else (low, max(high, low + 1e-30))
        parts = (np.nan_to_num((colours[rows] - low) * (255 / (high - low))) for rows in row_strips(colours))
        colours = np.concatenate([np.clip(part + 0.5, 0, 255).astype(np.uint8) for part in parts])
    return np.broadcast_to(colours, (*usable.shape, 3))


def _halve(picture: Array) -> Array:
    from PIL import Image

    return np.asarray(Image.fromarray(np.ascontiguousarray(picture)).reduce(2))


def _odds(picture: Array) -> Array:
    """Tile by tile, in quarters of a unit."""
    height, width = picture.shape[:2]
    odds = np.empty((2, height, width), np.int8)

    def fill(corner: tuple[int, int]) -> None:
        checkpoint()
        rows, columns = (slice(start, start + _TILE) for start in corner)
        around = pad_window((rows, columns), REACH, picture.shape)
        part = picture[around] / np.float32(255)
        part = np.pad(part, [(0, -side % GRID) for side in part.shape[:2]] + [(0, 0)], "edge")
        own = odds[:, rows, columns]
        found = log_odds(part)[:, rows.start - around[0].start :, columns.start - around[1].start :]
        own[:] = np.clip(np.rint(4 * found[:, : own.shape[1], : own.shape[2]]), -127, 127)

    map_threads(fill, product(range(0, height, _TILE), range(0, width, _TILE)))
    return odds


def candidates(picture: Array, sensitivity: float) -> Iterator[Specks]:
    """In a picture from `to_rgb8`. The more sure specks of a kind it has, the less is asked of each other one."""
    scale = 1
    while True:
        for odds in _odds(picture):
            labels, count = ndimage.label(odds > 4 * _OUTLINE, np.ones((3, 3)))
            pixels = np.array(np.nonzero(labels))
            owners, peaks = labels[*pixels] - 1, np.zeros(count, np.float32)
            np.maximum.at(peaks, owners, odds[*pixels] / 4)
            sure = max(float(np.count_nonzero(peaks > _SURE)) - _FEWEST_SURE, 0.1) / max(odds.size / 1e6, 0.05)
            needed = _EVEN + np.clip(np.log(_USUAL_SURE / sure), 0, _MOST_DOUBT) + _RANGE * (0.5 - sensitivity)
            yield Specks(pixels, owners, peaks - needed, scale)
        if min(picture.shape[:2]) < 2 * _SMALLEST:
            return
        picture, scale = _halve(picture), 2 * scale


def mask_of(found: list[Specks], shape: tuple[int, ...]) -> Mask:
    """The (rows, columns) pixels of the specks whose margin is above zero."""
    mask = np.zeros(shape[:2], bool)
    for specks in found:
        scale, small = specks.scale, np.zeros([-(-side // specks.scale) for side in shape[:2]], bool)
        small[*specks.pixels[:, specks.margins[specks.owners] > 0]] = True
        large = small.repeat(scale, axis=0).repeat(scale, axis=1)[: shape[0], : shape[1]]
        mask |= grow_mask(large, scale // 4)  # rounds the blocks' corners
    return mask
