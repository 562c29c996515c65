"""Overlapping tiles over a region that is too large for a solver, and the context that each needs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array, Mask, Window, any_channel, damage_box, pad_window, shift_window, whole_window
from inpaint.frame import Frame
from inpaint.libraries import ndimage
from inpaint.restoration.settings import Settings

# In pixels.
CELL = 16  # holes are found on this grid, which is cheap at any size
UNTILED_SIDE = 640  # the papers' images stay whole
MATRIX_TILE = 384  # an eigenproblem's cost for each pixel grows with the side, and smaller tiles lose quality
JOINT_TILE = 512  # keeps a tile's working planes within tens of megabytes
CONTEXT = 112  # around the damage: where most patches and windows that match it are found
TEXTURE_CONTEXT = 200  # with less, a removed object scored clearly worse
_TEXTURED_SQUARE = 25  # a hole that holds such a square gains from that
_OVERLAP = 32  # a cross-fade this long hides the difference between two tiles' fills
_SERIES_SAMPLES = 3_000_000  # in a tile of a series, where each takes about 70 bytes
_SPARE_DAMAGE = 8000  # pixels outside a tile that are worth solving for the sake of context


def window_of_cells(cells: Window, shape: tuple[int, ...]) -> Window:
    """The pixels of these cells, as far as a picture of this shape reaches."""
    rows, columns = (slice(side.start * CELL, side.stop * CELL) for side in cells)
    return pad_window((rows, columns), 0, shape)


def cells_of(window: Window) -> Window:
    """The cells that a window touches."""
    rows, columns = (slice(side.start // CELL, -(-side.stop // CELL)) for side in window)
    return rows, columns


def pixels_in_cells(cells: Array, window: Window) -> Array:
    """(height, width): for each pixel of a window, the value of its cell."""
    rows, columns = (np.arange(side.start, side.stop) // CELL for side in window)
    return np.asarray(cells[rows[0] : rows[-1] + 1].take(columns, axis=1).take(rows - rows[0], axis=0))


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

    @classmethod
    def over(cls, window: Window, longest: int) -> "Grid":
        """The fewest tiles of at most this side."""
        overlap = min(_OVERLAP, longest // 4)
        return cls(_spans(window[0], longest, overlap), _spans(window[1], longest, overlap), overlap)

    @property
    def tiles(self) -> list[Window]:
        return [(rows, columns) for rows in self.rows for columns in self.columns]


def is_solved_whole(shape: tuple[int, ...], settings: Settings) -> bool:
    """Whether a method sees all of a frame, as it does if that is small, or if the method has no tiles."""
    if (settings.tile == 0 and not settings.method.joint) or (settings.method.is_plain and not settings.tile):
        return True
    return max(shape[:2]) <= (settings.tile or UNTILED_SIDE) and not settings.is_region


def plan_grid(missing: Mask, settings: Settings) -> Grid:
    """Tiles over the damage or, when denoising, over the whole image."""
    image, joint, tile = whole_window(missing.shape), settings.method.joint, settings.tile
    if is_solved_whole(missing.shape, settings):
        return Grid.whole(image)
    region, longest = image if settings.denoise else damage_box(missing), tile or UNTILED_SIDE
    if not joint:
        region = pad_window(region, min(CONTEXT, longest // 4), missing.shape)
    if tile == 0 or max(side.stop - side.start for side in region) <= longest:
        return Grid.whole(region)
    return Grid.over(region, tile or (JOINT_TILE if joint else MATRIX_TILE))


def _texture_context(missing: Mask) -> int:
    """A hole that will get texture needs more to copy from, the larger it is."""
    inner = np.count_nonzero(ndimage.minimum_filter(any_channel(missing), _TEXTURED_SQUARE))
    return max(TEXTURE_CONTEXT, round(math.sqrt(inner) / 2)) if inner else CONTEXT


def has_too_little(frame: Frame, settings: Settings) -> bool:
    """Whether a channel has nothing known or, since the dates of a series stand in for each other, all have."""
    blank = frame.blank_layers()
    return bool(blank.all() if settings.needs.series and not settings.denoise else blank.any())


def with_series_tile(settings: Settings, dates: int) -> Settings:
    """The settings, with tiles that are smaller the more dates a series has."""
    if not settings.needs.series or settings.tile is not None:
        return settings
    return replace(settings, tile=min(max(math.isqrt(_SERIES_SAMPLES // dates), 3 * _OVERLAP), JOINT_TILE))


def context_window(frame: Frame, tile: Window, settings: Settings) -> Window:
    """What a solver sees in order to restore one tile."""
    window, missing = tile, frame.missing
    if settings.method.joint and not (settings.denoise or settings.method.is_plain):
        box = shift_window(damage_box(missing[tile]), tile)
        affordable = np.count_nonzero(missing[tile]) + _SPARE_DAMAGE * missing.shape[2]
        widest = _texture_context(missing[tile]) if settings.needs.texture else CONTEXT
        for margin in (widest, CONTEXT, CONTEXT // 2, CONTEXT // 4, 4):
            window = pad_window(box, margin, missing.shape)
            if np.count_nonzero(missing[window]) <= affordable:
                break
    while has_too_little(frame.part(window), settings):
        window = pad_window(window, CONTEXT // 2, missing.shape)
    return window
