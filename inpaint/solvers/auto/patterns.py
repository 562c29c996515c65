"""Dot screens, ruled paper, tiles and other patterns, continued through a hole from the places where they repeat.

The median of those places keeps what they share, and drops any stain. Each is first given the light that falls round
the hole. A ring of known pixels is held out, and the pattern is kept only as far as it predicts them.
"""

from dataclasses import dataclass

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask
from inpaint.solvers.auto.repeats import find_repeats, terms_of
from inpaint.solvers.auto.whole_image import GRID_THRESHOLDS, complete_whole, grid_likeness
from inpaint.solvers.linear import robust_plane
from inpaint.solvers.patch_groups.wide_holes import Search, predict_wide
from inpaint.solvers.problem import norm
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.means import local_mean

_RING, _BAND = 4, 24  # pixels round a hole that are held out, and within which the rest are matched
_LIGHT = 25  # pixels a side of the mean that is taken for the light
_VOTERS, _FEWEST_VOTERS, _FEWEST = 9, 3, 40
_MOST_MISSED, _SURE = 0.6, 0.2  # shares of the ring's detail
_QUICK = Search(candidates=100, steps=4)
_HANDICAP = 0.75  # what matches the rim too may be chance, so a pattern must win clearly
_LEAST_SHOWN = 0.4  # the share of a hole that enough repeats must show
_MOST_INK = 0.4  # a share of the band
_FAINTEST = 4  # levels; a fainter pattern is ringing, or the steps of a gradient
_USUAL = 3.5  # times the ring's median miss, within which a copy's difference from the median is its grain


@dataclass(frozen=True)
class Pattern:
    """A pattern's fill of a window. The colours mean something only in the `hole`."""

    hole: Mask  # the part of a hole that it continues through
    plain: Array
    grainy: Array
    offsets: Array  # (2, rows, columns), to where the grain came from


def _votes(data: Array, known: Mask, places: Array, terms: Array, is_band: Mask, moves: Array) -> tuple[Array, Array]:
    """As (voters, places, channels), the first moves that show each place, or NaN; and where the very first led."""
    values, count = data.reshape(-1, data.shape[2]), np.zeros(places.shape[1], int)
    votes, origins = np.full((_VOTERS, len(count), data.shape[2]), np.nan, np.float32), places.copy()
    own, plane = data[tuple(places)], terms[0][:, [0, 2, 3]]
    for move in moves:
        y, x = there = places + np.rint(terms @ move).astype(int)
        flat = np.ravel_multi_index(there, known.shape, "clip")
        is_seen = known.take(flat) & (y >= 0) & (y < known.shape[0]) & (x >= 0) & (x < known.shape[1])
        new, shared = np.flatnonzero(is_seen & (count < _VOTERS)), np.flatnonzero(is_seen & is_band)
        if len(new) and len(shared) >= _FEWEST:
            shared, first = shared[:: len(shared) // 1000 + 1], new[count[new] == 0]
            light = robust_plane(plane[shared], own[shared] - values[flat[shared]])
            votes[count[new], new], origins[:, first] = values[flat[new]] + plane[new] @ light, there[:, first]
            count[new] += 1
    return votes, origins


def _wins(miss: float, detail: float, luminance: Array, smooth: Array, known: Mask, hole: Mask, ring: Mask) -> bool:
    """Whether a pattern explains the held-out ring, and better than a smooth fill, a prediction or one of low rank."""
    if miss > _MOST_MISSED * detail:
        return False

    def beats(fill: Array, handicap: float = 1) -> bool:
        return miss < handicap * norm((fill[..., 0] - luminance)[ring])

    if not beats(smooth) or miss < _SURE * detail:
        return beats(smooth)
    if not beats(predict_wide(smooth, hole | ring, _QUICK), _HANDICAP):
        return False
    is_grid = grid_likeness(np.where(hole, smooth[..., 0], luminance)) >= GRID_THRESHOLDS["normal"]
    return not is_grid or beats(complete_whole(smooth, known & ~ring, tol=1e-2), 2)


def _tried(data: Array, detail: Array, known: Mask, hole: Mask, around: Mask, level: float) -> Pattern | None:
    ring = grow_mask(hole, _RING) & known
    band, wanted = around & known & ~ring, hole | (around & known)
    if min(np.count_nonzero(ring), np.count_nonzero(band)) < _FEWEST:
        return None
    moves = find_repeats(detail, known, hole, band)
    if len(moves) < _FEWEST_VOTERS:
        return None
    rest, luminance = (known & ~ring)[..., None], data.mean(axis=2)
    smooth = smooth_fill(luminance[..., None] * rest, rest, steps=4)
    if np.std((smooth[..., 0] - luminance)[ring]) < level:  # whatever repeats further out does not reach the hole
        return None
    places = np.array(np.nonzero(wanted))
    votes, origins = _votes(data, known, places, terms_of(places, hole), band[wanted], moves)
    count, ordered = np.count_nonzero(~np.isnan(votes[..., 0]), axis=0), np.sort(votes, axis=0)
    plain, first, shown = np.zeros_like(data), np.zeros_like(data), np.zeros_like(hole)
    plain[wanted] = np.nan_to_num(ordered[np.maximum(count - 1, 0) // 2, np.arange(len(count))])
    first[wanted], shown[wanted] = np.nan_to_num(votes[0]), count >= _FEWEST_VOTERS
    if shown[hole].mean() < _LEAST_SHOWN or np.count_nonzero(ring := ring & shown) < _FEWEST:
        return None
    misses = (data - plain)[ring]
    if not _wins(norm(misses.mean(axis=1)), norm(detail[ring]), luminance, smooth, known, hole, ring):
        return None
    usual = np.float32(_USUAL * np.median(np.sqrt(np.mean(misses**2, axis=1))))
    offsets = np.zeros((2, *hole.shape), np.int32)
    offsets[:, wanted] = origins - places
    grainy = plain + np.clip(first - plain, -usual, usual)
    for fill in (plain, grainy):  # what it misses the ring by, less the grain, is carried inward
        fill += smooth_fill(local_mean(np.clip(data - fill, -usual, usual), ring, 3), ring[..., None], 0, steps=4)
    return Pattern(hole & shown, plain, grainy, offsets)


def pattern_through(data: Array, known: Mask, hole: Mask, level: float) -> Pattern | None:
    """The pattern through the one hole in a window. If the boldest marks are writing, a fainter one is looked for."""
    luminance, around = data.mean(axis=2), grow_mask(hole, _BAND)
    for _ in range(2):
        if np.count_nonzero(near := around & known) < _FEWEST:
            return None
        detail = (luminance - local_mean(luminance, known, _LIGHT)) * known
        strength = np.abs(detail)
        if (boldest := np.quantile(strength[near], 0.99)) < _FAINTEST * level:
            return None
        if (pattern := _tried(data, detail, known, hole, around, level)) is not None:
            return pattern
        known = known & ~grow_mask(strength > boldest / 2, 2)
        if np.count_nonzero(around & known) < (1 - _MOST_INK) * np.count_nonzero(near):
            return None
    return None
