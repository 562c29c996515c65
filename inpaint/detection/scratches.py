"""Scratches that run down a film through many frames. They are thin upright lines that do not move with the scene."""

from collections.abc import Sequence

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.libraries import ndimage

_HALF = 3  # pixels from a scratch's middle to clean picture, at `_USUAL_WIDTH` or less
_USUAL_WIDTH = 1000
_BANDS = 12  # a frame's rows are judged in so many bands, since a scratch may lean or fade
_FAINTEST = 5.0  # levels of 255
_LEAST_SHARE = 0.7  # a share of the bands; hardly anything in a scene is so thin and so tall
_SEARCH, _AROUND = 24, 20  # pixels: how far the scene may move sideways, and the strip by which that is found


def _ridges(grey: Array, half: int) -> Array:
    """(bands, columns): how much lighter each column is than both its sides."""
    edged = np.pad(grey, ((0, 0), (half, half)), "edge")
    beyond = grey - np.maximum(edged[:, : -2 * half], edged[:, 2 * half :])
    return np.array([np.median(band, axis=0) for band in np.array_split(beyond, _BANDS)])


def _scene_shift(grey: Array, other: Array, column: int, half: int) -> int:
    """By how many columns the scene beside a line has moved in another frame."""
    offsets, step = np.arange(-_AROUND - half, _AROUND + half + 1), max(len(grey) // 120, 1)
    columns, width = column + offsets[np.abs(offsets) > half], grey.shape[1]
    columns = columns[(columns >= 0) & (columns < width)]

    def misfit(shift: int) -> float:
        moved = np.clip(columns + shift, 0, width - 1)
        return float(np.minimum(np.abs(grey[::step, columns] - other[::step, moved]), 20).mean()) + 0.01 * abs(shift)

    return min(range(-_SEARCH, _SEARCH + 1), key=misfit)


def _light_scratches(grey: Array, others: Sequence[Array], faintest: float) -> Mask:
    half, found = _HALF * -(-grey.shape[1] // _USUAL_WIDTH), np.zeros(grey.shape, bool)
    own, profiles = _ridges(grey, half), [np.median(_ridges(each, half), axis=0) for each in others]
    heights = np.quantile(ndimage.maximum_filter1d(own, 3, axis=1), 1 - _LEAST_SHARE, axis=0)
    middles = np.median(own, axis=0)
    for column in np.flatnonzero((heights > faintest) & (middles == ndimage.maximum_filter1d(middles, 2 * half + 1))):
        if not 2 * half <= column < grey.shape[1] - 2 * half:  # the frame's own edge
            continue
        near, is_scene = slice(column - half, column + half + 1), []
        for other, profile in zip(others, profiles, strict=True):
            place = column + _scene_shift(grey, other, int(column), half)
            strong = np.flatnonzero(profile > 0.5 * middles[column])
            # A post in front of the scene moves too, but farther than a scratch wanders.
            wanders = np.abs(strong - column).min(initial=_SEARCH + 1)
            is_scene.append(place in strong or half < wanders <= _SEARCH)
        if not all(is_scene):
            sides = (grey[:, column - half - 1] + grey[:, column + half + 1]) / 2
            for rows in np.array_split(np.arange(len(grey)), _BANDS):
                rise = np.median(grey[rows, near] - sides[rows, None], axis=0)
                found[rows, near] = rise > max(0.03 * rise.max(), faintest / 3)
    return found


def running_scratches(picture: Array, beside: Sequence[Array], sensitivity: float) -> Mask:
    """In a frame, given the different ones on each side. All are 8-bit RGB."""
    if len(picture) < 4 * _BANDS:
        return np.zeros(picture.shape[:2], bool)
    grey, *others = (each @ np.full(3, 1 / 3, np.float32) for each in (picture, *beside))
    faintest = _FAINTEST * 4 ** (0.5 - sensitivity)
    return _light_scratches(grey, others, faintest) | _light_scratches(-grey, [-each for each in others], faintest)
