"""Where to cut a large image: overlapping tiles over the damage, and the context that each needs."""

import math
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Mask, Window, any_channel, padded
from inpaint.restoration.frame import Frame

# In pixels.
UNTILED_SIDE = 640  # the papers' images stay whole
MATRIX_TILE = 384  # an eigenproblem's cost for each pixel grows with the side, and smaller tiles lose quality
JOINT_TILE = 512  # keeps a tile's working planes within tens of megabytes
CONTEXT = 112  # around the damage: where most patches and windows that match it are found
TEXTURE_CONTEXT = 200  # with less, a removed object scored clearly worse
_TEXTURED_SQUARE = 25  # a hole that holds such a square gains from that
_OVERLAP = 32  # a cross-fade this long hides the difference between two tiles' fills
_SPARE_DAMAGE = 8000  # pixels outside a tile that are worth solving for the sake of context


def damage_box(missing: Mask) -> Window:
    """The rows and columns that hold every missing sample of a (height, width, layers) mask that has some."""
    rows = np.flatnonzero(missing.reshape(len(missing), -1).any(axis=1))
    top, bottom = int(rows[0]), int(rows[-1]) + 1
    columns = np.flatnonzero(any_channel(missing[top:bottom]).any(axis=0))
    return slice(top, bottom), slice(int(columns[0]), int(columns[-1]) + 1)


def _spans(extent: slice, longest: int, overlap: int) -> list[slice]:
    """The fewest equal spans that cover an extent, each sharing `overlap` with the next."""
    length = extent.stop - extent.start
    count = max(math.ceil((length - overlap) / (longest - overlap)), 1)
    starts = [extent.start + (length - overlap) * index // count for index in range(count + 1)]
    return [slice(starts[index], starts[index + 1] + overlap) for index in range(count)]


@dataclass(frozen=True)
class Grid:
    rows: list[slice]
    columns: list[slice]
    overlap: int = 0

    @classmethod
    def whole(cls, window: Window) -> "Grid":
        return cls([window[0]], [window[1]])

    @property
    def tiles(self) -> list[Window]:
        return [(rows, columns) for rows in self.rows for columns in self.columns]


def plan_grid(missing: Mask, *, joint: bool, tile: int | None, everywhere: bool) -> Grid:
    """Tiles over the damage, or with `everywhere` over the whole image."""
    image = slice(0, missing.shape[0]), slice(0, missing.shape[1])
    longest = tile or UNTILED_SIDE
    if max(missing.shape[:2]) <= longest or (tile == 0 and not joint):
        return Grid.whole(image)
    region = image if everywhere else damage_box(missing)
    if not joint:
        region = padded(region, min(CONTEXT, longest // 4), missing.shape)
    if tile == 0 or max(side.stop - side.start for side in region) <= longest:
        return Grid.whole(region)
    longest = tile or (JOINT_TILE if joint else MATRIX_TILE)
    overlap = min(_OVERLAP, longest // 4)
    return Grid(_spans(region[0], longest, overlap), _spans(region[1], longest, overlap), overlap)


def _texture_context(missing: Mask) -> int:
    """A hole that will get texture needs more to copy from, the larger it is."""
    from scipy import ndimage

    inner = np.count_nonzero(ndimage.minimum_filter(any_channel(missing), _TEXTURED_SQUARE))
    return max(TEXTURE_CONTEXT, round(math.sqrt(inner) / 2)) if inner else CONTEXT


def context_window(frame: Frame, tile: Window, *, joint: bool, everywhere: bool, texture: bool = False) -> Window:
    """What a solver sees in order to restore one tile."""
    window, missing = tile, frame.missing
    if joint and not everywhere:
        rows, columns = (
            slice(outer.start + inner.start, outer.start + inner.stop)
            for outer, inner in zip(tile, damage_box(missing[tile]), strict=True)
        )
        affordable = np.count_nonzero(missing[tile]) + _SPARE_DAMAGE * missing.shape[2]
        for margin in (_texture_context(missing[tile]) if texture else CONTEXT, CONTEXT, CONTEXT // 2, CONTEXT // 4, 4):
            window = padded((rows, columns), margin, missing.shape)
            if np.count_nonzero(missing[window]) <= affordable:
                break
    while frame.part(window).unknown.all(axis=(0, 1)).any():
        window = padded(window, CONTEXT // 2, missing.shape)
    return window
