"""Cosmic rays and zingers, by van Dokkum's L.A.Cosmic (2001): a hit has sharper edges than the optics can give.

docs/masks.md lists the departures from the paper.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint.arrays import Array, Mask, grow_mask
from inpaint.detection import MAD
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import parts_with
from inpaint.threads import checkpoint

_SIGNIFICANT, _BESIDE = 5.0, 1.5  # deviations of the noise: for a hit's edge, and for a pixel next to a hit
_SHARPER = 5.0  # a hit's edge over the fine structure round it; even a narrow star stays below
_NARROWEST = 3.3  # the bend of a star's logarithm where it is 1.3 pixels wide at half height
_ROUND = 2.2  # a star's greatest bend over its least; along a track there is next to none
_RIDGE, _RIDGE_HEIGHT = 2.3, 30  # the bend across a line 1.5 pixels wide, and the deviations from which it is measured
_WINGS = 0.01  # two pixels away, a track's own light is less than this share of its height
_ROUNDS = 4  # a thick hit is peeled from its edge inwards
_HIGHEST_GAIN = 20  # electrons to a count; a larger number is a camera's setting
_LINE = 25  # pixels along a row or column: what is bright over half of them is a spectrum, or a bleeding star
_AT_ONCE = 1 << 14  # pixels whose surroundings are gathered together

Places = tuple[Array, ...]  # rows and columns


@dataclass(frozen=True)
class _Noise:
    sky: float  # the usual level
    variance: float  # at that level
    slope: float  # how the variance grows with the level

    def at(self, levels: Array) -> Array:
        return np.sqrt(self.variance + self.slope * np.maximum(levels - self.sky, 0, dtype=np.float64))


def _measure_noise(values: Array, usable: Mask, gain: float | None, read_noise: float | None) -> _Noise:
    step = max(round((values.size / 2e5) ** 0.5), 1)
    squares = sliding_window_view(values, (3, 3))[::step, ::step][usable[1:-1:step, 1:-1:step]].astype(np.float64)
    levels, lowest = np.median(squares, axis=(1, 2)), squares.min(axis=(1, 2))
    bends = np.abs(4 * squares[:, 1, 1] - squares[:, 1, ::2].sum(axis=1) - squares[:, ::2, 1].sum(axis=1)) / 20**0.5
    sky, is_bright = np.median(levels), lowest >= np.quantile(lowest, 0.97)  # no track is three pixels wide
    variance = (MAD * np.median(bends) or bends.mean() or 1e-10) ** 2
    # A frame with far less noise than its header allows is no longer in counts.
    if gain is not None and gain <= _HIGHEST_GAIN and (read_noise or 1) / gain < 10 * variance**0.5:
        return _Noise(sky, max(variance, ((read_noise or 0) / gain) ** 2), 1 / gain)
    rise = np.median(levels[is_bright]) - sky
    extra = (MAD * np.median(bends[is_bright])) ** 2 - variance
    slope = extra / rise if rise > 3 * variance**0.5 else 0.0  # or nothing is bright enough to show it
    # The first holds if the sky's noise is all from its light, and the second if it is only two electrons.
    least, most = variance / max(sky, 30 * variance**0.5), variance**0.5 / 2
    return _Noise(sky, variance, min(max(slope, least), most))


def _around(values: Array, places: Places, tall: int, wide: int) -> Array:
    """(places, tall, wide). At the frame's edge it is mirrored."""
    rows, columns = (
        side - 1 - np.abs(side - 1 - np.abs(at[:, None] + np.arange(size) - size // 2))
        for at, size, side in zip(places, (tall, wide), values.shape, strict=True)
    )
    return values[np.maximum(rows, 0)[:, :, None], np.maximum(columns, 0)[:, None]]


def _median(values: Array, places: Places, tall: int, wide: int) -> Array:
    return np.median(_around(values, places, tall, wide), axis=(1, 2))


def _level_along(values: Array, places: Places) -> Array:
    """The level of each pixel's row or column, whichever is brighter."""
    return np.maximum(_median(values, places, 1, _LINE), _median(values, places, _LINE, 1))


def _edges(values: Array) -> Array:
    """Half the positive part of the Laplacian of the frame at twice its size, reduced again."""
    edged, total = np.pad(values, 1, "edge"), np.zeros_like(values)
    for upright in (edged[:-2, 1:-1], edged[2:, 1:-1]):
        for level in (edged[1:-1, :-2], edged[1:-1, 2:]):
            total += np.maximum(2 * values - upright - level, 0)
    return total / 8


def _significance(values: Array, edges: Array, places: Places, noise: _Noise) -> tuple[Array, Array]:
    """How far these pixels' edges stand out, in deviations of the noise there; and those deviations."""
    levels = _median(values, places, 5, 5)
    # A pixel beside a dead one has an edge too, but is no brighter than the rest.
    heights = np.minimum(edges[places] - _median(edges, places, 5, 5), values[places] - levels)
    deviations = noise.at(levels)
    return heights / deviations, deviations


def _bends(values: Array, places: Places, noise: _Noise) -> tuple[Array, Array]:
    """How sharply the light's logarithm falls from these pixels in four directions; and that light, in deviations.

    For a Gaussian it is the same in each direction, wherever the centre lies.
    """
    floor = _median(values, places, 7, 7)[:, None]
    light = (_around(values, places, 3, 3).reshape(-1, 9) - floor) / noise.at(floor)
    logs = np.log1p(np.maximum(light, 0))
    return (2 * logs[:, 4:5] - logs[:, :4] - logs[:, :4:-1]) / [2, 1, 2, 1], light


def _are_stars(values: Array, peaks: Places, noise: _Noise) -> Mask:
    """Whether these peaks fall away as light through a lens does: gently, and alike in all directions."""
    bends, light = _bends(values, peaks, noise)
    is_lit = np.sort(light[:, 1::2], axis=1)[:, 1:].sum(axis=1) > 4
    return is_lit & (bends.max(axis=1) < np.minimum(_NARROWEST, _ROUND * bends.min(axis=1)))


def _are_ridges(values: Array, places: Places, noise: _Noise) -> Mask:
    """Whether these pixels top a narrow line. A track that is two pixels wide has too much fine structure."""
    bends, light = _bends(values, places, noise)
    is_top = light[:, 4] >= np.sort(light, axis=1)[:, -3]
    return is_top & (light[:, 4] > _RIDGE_HEIGHT) & (bends.max(axis=1) > np.maximum(_RIDGE, 5 * bends.min(axis=1)))


def _judge(values: Array, edges: Array, places: Places, noise: _Noise, needed: float) -> tuple[Mask, Mask]:
    """Whether these pixels are sharp enough to carry a track on, and to start one."""
    significance, deviations = _significance(values, edges, places, noise)
    smooth = np.median(sliding_window_view(_around(values, places, 9, 9), (3, 3), axis=(1, 2)), axis=(3, 4))
    floor = np.median(smooth, axis=(1, 2))
    structure = np.maximum((smooth[:, 3, 3] - floor) / deviations, 0.01)
    is_line = _level_along(values, places) - floor > 0.5 * (values[places] - floor)
    is_sharp = (significance > np.maximum(needed, structure)) & ~is_line
    return is_sharp, is_sharp & ((significance > _SHARPER * structure) | _are_ridges(values, places, noise))


def _are_on_sources(values: Array, places: Places, noise: _Noise) -> Mask:
    """Whether these hits have light on all sides, as on a star whose peak they hide."""
    floor = _level_along(values, places)
    # Nearly the darkest pixel: the lower quartile takes a track beside a sky line for a star.
    light = np.quantile(_around(values, places, 5, 5), 0.15, axis=(1, 2)) - floor
    return light > np.maximum(_SIGNIFICANT * noise.at(floor), _WINGS * (values[places] - floor))


def _where(mask: Mask) -> list[Places]:
    rows, columns = np.nonzero(mask)
    return [(rows[at : at + _AT_ONCE], columns[at : at + _AT_ONCE]) for at in range(0, len(rows), _AT_ONCE)]


def _paint_over(values: Array, hits: Mask) -> None:
    """With the lower middle of the other pixels nearby, since some of those are hits not yet found."""
    for places in _where(hits):
        near, is_hit = (_around(each, places, 5, 5).reshape(-1, 25) for each in (values, hits))
        ordered, counts = np.sort(np.where(is_hit, np.inf, near), axis=1), 25 - is_hit.sum(axis=1)
        values[places] = np.where(counts, ordered[np.arange(len(near)), (counts - 1) // 2], near.min(axis=1))


def _sharp_hits(values: Array, noise: _Noise, needed: float) -> Mask:
    values, found, stars = values.copy(), np.zeros(values.shape, bool), np.zeros(values.shape, bool)
    edges, deviation = _edges(values), noise.variance**0.5
    for peaks in _where((edges > 0.5 * needed * deviation) & (values == ndimage.maximum_filter(values, 3))):
        stars[peaks] = _are_stars(values, peaks, noise)
    cores, flanks = ndimage.maximum_filter(stars, 3), grow_mask(stars, 3)
    for turn in range(_ROUNDS):
        seeds, sharp = np.zeros_like(found), np.zeros_like(found)
        # A hole that is painted over in a star's flank leaves sharp edges.
        for places in _where((edges > needed * deviation) & ~(flanks if turn else cores)):
            checkpoint()
            sharp[places], seeds[places] = _judge(values, edges, places, noise, needed)
        hits = parts_with(seeds | found | (sharp & ~flanks), seeds | found) & ~found
        if not hits.any():
            break
        for places in _where(ndimage.maximum_filter(hits, 3) & ~hits & ~flanks):
            hits[places] = _significance(values, edges, places, noise)[0] > _BESIDE
        if not turn:  # or the later rounds would peel such a star away
            for places in _where(hits):
                stars[places] |= _are_on_sources(values, places, noise)
            flanks = grow_mask(stars, 3)
        found |= hits
        _paint_over(values, found)
        edges = _edges(values)
    return found


def _weigh_by_others(hits: Mask, values: Array, others: Sequence[Array], noise: _Noise, needed: float) -> Mask:
    """Add what is bright in this frame alone, however blunt, and take away what the others have too."""
    highest = np.maximum.reduce(others).astype(np.float32)
    deviations, excess = 2**0.5 * noise.at(highest), values - highest
    alone = values - ndimage.maximum_filter(highest, 3) > needed * deviations
    if ndimage.minimum_filter(alone, 4).any():  # no hit is so wide, so the scene has moved
        return hits
    brighter = excess > 2 * deviations
    return parts_with(hits, brighter) | (brighter & grow_mask(alone, 1))


def find_hits(
    plane: Array, usable: Mask, sensitivity: float, sensor: tuple[float | None, float | None], others: Sequence[Array]
) -> Mask:
    """In one (rows, columns) plane. `sensor` is its gain and its read noise in electrons, where they are known."""
    if min(plane.shape) < 5 or not usable[1:-1, 1:-1].any():
        return np.zeros(plane.shape, bool)
    values = np.where(usable, plane, np.median(plane[usable][::7].astype(np.float32))).astype(np.float32)
    sound = ndimage.minimum_filter(usable, 3)
    if not sound[1:-1, 1:-1].any():
        return sound & False
    noise, needed = _measure_noise(values, sound, *sensor), _SIGNIFICANT * 2 ** (1.5 * (0.5 - sensitivity))
    hits = _sharp_hits(values, noise, needed)
    if others:
        hits = _weigh_by_others(hits, values, [np.nan_to_num(each) for each in others], noise, needed)
    return hits & sound
