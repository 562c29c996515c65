"""Specks, hairs and fine scratches, light or dark, at any resolution.

The more plain specks a picture has, the less sure each other one need be, so a clean picture is seldom touched. A mark
that is far heavier than the plain ones must be surer, which spares glints and bright rims.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, block_sums, grow_mask
from inpaint.detection.network import STEPS, log_odds
from inpaint.detection.scales import enlarge, halvings
from inpaint.libraries import ndimage
from inpaint.solvers.spatial.connected_parts import label_parts

_SMALLEST = 400  # pixels: a scan is also searched at half its size, and so on, while its shorter side keeps this many
_BLOCK = 4  # pixels: grain averages out over such a square, and the picture's own detail does not
_SMOOTH = 1.7  # levels of 255: where blocks differ by less, the network has nothing to mistake for dust
# In log odds. A speck is as large as the network's belief is above the first, and is judged by its peak.
_OUTLINE = -1.5
_PLAIN, _SURE = 1.0, 3.0  # peaks that are seldom a false alarm: where the picture is smooth, and anywhere
_LEAST, _MOST = -1.8, 7.0  # peaks that are needed: in a dusty picture, and in a clean one
_BENEFIT = 0.75  # a missed pixel of a speck costs more than a clean one that is filled
_RANGE = 8.0  # how far the needed peak moves, from the least sensitivity to the greatest
_FEWEST = 5  # a clean picture has so many plain or sure specks, such as catchlights
_USUAL_PLAIN, _USUAL_SURE = 20, 50  # to the megapixel, from which a picture counts as dusty
_PER_RARITY = 4.5  # log odds added to the needed peak, each time the specks are fewer by a factor of e
_PER_WEIGHT = 1.9  # the same, each time a speck is heavier than the usual one by that factor
_LARGE, _PER_SIZE = 60, 1.6  # pixels, and the log odds lost each time a doubtful speck is larger than that by e
_MEAN_ODDS = (0.7, 2.2)  # mean odds in a large speck: usual for the picture's own detail, and the least for a hair


@dataclass(frozen=True)
class Specks:
    """The candidates of one kind at one scale."""

    pixels: Array  # (2, count): rows and columns, at that scale
    odds: Array  # for each pixel, the network's log odds
    owners: Array  # for each pixel, its speck
    peaks: Array  # for each speck, the highest of its odds
    margins: Array  # for each speck, its peak over the one that it needs
    scale: int


def _chance(odds: Array) -> Array:
    return (1 + np.tanh(odds / 2)) / 2


def _surroundings(grey: Array, clear: Mask) -> tuple[Array, Array]:
    """For each block, by its `clear` pixels and its neighbours': the level, and how uneven that is."""
    counts, sums = block_sums(clear, _BLOCK), block_sums(grey * clear, _BLOCK)
    levels = ndimage.uniform_filter(sums, 3) / (ndimage.uniform_filter(counts, 3) + 1e-3)
    own = np.where(counts > 3, sums / np.maximum(counts, 1), levels)
    return levels, ndimage.uniform_filter(np.abs(own - ndimage.uniform_filter(own, 3)), 5)


def _needed_peaks(peaks: Array, is_plain: Mask, weights: Array, megapixels: float) -> Array:
    """A picture's plain specks show how dusty it is, and how heavy its dust is.

    A mark that is far heavier than those is more likely a glint or a bright rim, and would be a greater loss.
    """
    plain, sure = (max(int(each.sum()) - _FEWEST, 0.01) / megapixels for each in (is_plain, peaks > _SURE))
    rarity = max(-np.log(plain / _USUAL_PLAIN + sure / _USUAL_SURE), 0)
    known = weights[is_plain | (peaks > _SURE + 1)]
    excess = np.log(np.maximum(weights / np.quantile(known, 0.9), 1)) if len(known) else np.zeros(len(peaks))
    return np.minimum(_LEAST + _PER_RARITY * rarity + _PER_WEIGHT * excess, _MOST)


def _doubts(odds: Array, owners: Array) -> Array:
    """For each speck, the log odds that its pixels lose.

    Joined-up lettering and a shadow's edge pass for a hair in places, but a hair is sure all along.
    """
    sizes = np.bincount(owners)
    means = np.bincount(owners, odds) / sizes
    return _PER_SIZE * np.log(np.maximum(sizes / _LARGE, 1)) * np.interp(means, _MEAN_ODDS, (1, 0))


def candidates(picture: Array, sensitivity: float) -> Iterator[Specks]:
    """Light and dark ones, at each scale, in 8-bit RGB."""
    for scale, reduced in halvings(picture, _SMALLEST):
        planes, grey = log_odds("dust", reduced), reduced[..., 1]
        outlines = planes > STEPS * _OUTLINE
        levels, unevenness = _surroundings(grey, ~grow_mask(outlines[0] | outlines[1], 1))
        for plane, outline in zip(planes, outlines, strict=True):
            (labels, count), pixels = label_parts(outline), np.array(np.nonzero(outline), np.int32)
            odds, owners, peaks = plane[*pixels] / np.float32(STEPS), labels[*pixels] - 1, np.full(count, _OUTLINE)
            np.maximum.at(peaks, owners, odds)
            blocks, chances = tuple(pixels // _BLOCK), _chance(odds)
            weights = np.bincount(owners, chances * (grey[*pixels] - levels[blocks]) ** 2, count) + 1
            is_plain = (peaks > _PLAIN) & (np.bincount(owners, chances * (unevenness[blocks] - _SMOOTH), count) < 0)
            needed = _needed_peaks(peaks, is_plain, weights, max(plane.size / 1e6, 0.05))
            eased = _RANGE * (sensitivity - 0.5)
            benefit = _BENEFIT + eased / 4
            odds = odds - _doubts(odds, owners)[owners]
            yield Specks(pixels, odds + benefit, owners, peaks + benefit, peaks - needed + eased, scale)


def likelihoods(found: list[Specks], shape: tuple[int, ...], to_greys: Callable[[Array], Array]) -> Array:
    """For each pixel, as a grey, the chance that its speck is dust and that the pixel belongs to it."""
    greys = np.zeros(shape[:2], np.uint8)
    for specks in found:
        small = np.zeros([-(-side // specks.scale) for side in shape[:2]], np.uint8)
        small[*specks.pixels] = to_greys(_chance(specks.odds) * _chance(2 * specks.margins)[specks.owners])
        np.maximum(greys, enlarge(small, specks.scale, shape), out=greys)
    return greys
