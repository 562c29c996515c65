"""A cut-out's outline, carried across a hole in its alpha. A smooth fill of the alpha itself would be a haze.

Each pixel's distance from the outline is smooth, so that is filled instead. The edge then gets the softness that it
has outside the hole.
"""

from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask, to_type
from inpaint.libraries import ndimage
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.patch_groups.wide_holes import Search, predict_wide
from inpaint.solvers.problem import norm
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import clusters, depth_of

_MARGIN, _RING = 96, 6  # pixels round a hole that are looked at, and that are held out
_SEARCH = Search(candidates=60, cautious=False)
_BINS = 4  # to a pixel of distance
_STIFF, _STEPS = 1e5, 200


def _by_outline(alpha: Array, known: Mask) -> Array | None:
    """(rows, columns) floats, or None if no outline shows."""
    ways = (alpha, known), (alpha.T, known.T)
    pairs = np.hstack([np.array([each[1:], each[:-1]])[:, seen[1:] & seen[:-1]] for each, seen in ways])
    steps = (pairs[1] - pairs[0]) ** 2
    if not steps.any():
        return None
    # The outline lies where alpha is steepest, which beside a shadow is not halfway.
    is_inside = alpha > np.average(pairs.mean(axis=0), weights=steps)
    distance = np.where(is_inside, depth_of(~(known & ~is_inside)) - 0.5, 0.5 - depth_of(~(known & is_inside)))
    distance = ndimage.gaussian_filter(distance, 1)
    # The outline may come nearer within the hole than it does outside.
    is_sure = depth_of(known) > np.abs(distance) + 2
    if not ((is_sure & is_inside).any() and (is_sure & ~is_inside).any()):
        return None
    filled = smooth_fill((distance * is_sure)[..., None], is_sure[..., None], _STIFF, _STEPS)[..., 0]
    bins, index = np.unique(np.rint(_BINS * distance[is_sure]), return_inverse=True)
    profile = np.array(ndimage.median(alpha[is_sure], index, np.arange(len(bins))))
    return profile[np.searchsorted((bins[1:] + bins[:-1]) / 2, _BINS * filled)]


def _smoothly(alpha: Array, known: Mask) -> Array:
    return smooth_fill((alpha * known)[..., None], known[..., None])[..., 0]


def _by_likeness(alpha: Array, known: Mask) -> Array:
    """From the places that match the rim, which carry a thin part across."""
    start = _smoothly(alpha, known)[..., None] / (unit := np.ptp(alpha[known]) or 1)
    return np.clip(unit * predict_wide(start, ~known, _SEARCH)[..., 0], alpha[known].min(), alpha[known].max())


def with_outlines(smooth: Array, missing: Mask) -> Array:
    """A (rows, columns) alpha that is filled smoothly, with each hole given the fill that predicts its rim best."""
    result = smooth.copy()
    for window, own in [] if is_scattered(missing) else clusters(missing, _MARGIN):
        known, ring = ~missing[window], grow_mask(own, _RING) & ~missing[window]
        alpha, rest = np.where(known, smooth[window], 0).astype(np.float32), known & ~ring
        if not (rest.any() and ring.any() and np.ptp(alpha[ring])):
            continue
        tried = {fill: each for fill in _FILLS if (each := fill(alpha, rest)) is not None}
        best = min(tried, key=lambda fill: _FILLS[fill] * norm((tried[fill] - alpha)[ring]))
        if best is not _smoothly:
            values = tried[best] if (again := best(alpha, known)) is None else again
            result[window][own] = to_type(values[own], result.dtype)
    return result


# With the weight of each one's miss. A haze does well so near the rim, and a crisp edge may be a pixel out.
_FILLS: dict[Callable[[Array, Mask], Array | None], float] = {_by_outline: 1, _by_likeness: 1.5, _smoothly: 1.5}
