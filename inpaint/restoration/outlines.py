"""A cut-out's outline, carried across a hole in its alpha. A smooth fill of the alpha itself would be a haze.

Each pixel's distance from the outline is smooth, so that is filled instead. The edge then gets the softness that it
has outside the hole.
"""

import numpy as np

from inpaint.arrays import Array, Mask, grow_mask
from inpaint.libraries import ndimage
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.problem import norm
from inpaint.solvers.smooth.spline import smooth_fill
from inpaint.solvers.spatial.holes import clusters, depth_of

_MARGIN, _RING = 40, 3  # pixels round a hole that are looked at, and that are held out
_ALLOWED = 1.5  # times a smooth fill's miss: a haze does well so near the rim, and a crisp edge may be a pixel out
_BINS = 4  # to a pixel of distance
_STIFF, _STEPS = 1e5, 200


def _by_outline(alpha: Array, known: Mask) -> Array | None:
    """(rows, columns) floats, or None if no outline shows."""
    is_inside = alpha > (alpha[known].min() + alpha[known].max()) / 2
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


def with_outlines(smooth: Array, missing: Mask) -> Array:
    """A (rows, columns) alpha that is filled smoothly, with outlines wherever they predict held-out pixels."""
    result = smooth.copy()
    for window, own in [] if is_scattered(missing) else clusters(missing, _MARGIN):
        known, ring = ~missing[window], grow_mask(own, _RING) & ~missing[window]
        alpha, rest = np.where(known, smooth[window], 0).astype(np.float32), known & ~ring
        if not (rest.any() and ring.any() and np.ptp(alpha[ring]) and (tried := _by_outline(alpha, rest)) is not None):
            continue
        haze = smooth_fill((alpha * rest)[..., None], rest[..., None])[..., 0]
        if norm((tried - alpha)[ring]) < _ALLOWED * norm((haze - alpha)[ring]):
            outline = _by_outline(alpha, known)
            result[window][own] = (tried if outline is None else outline)[own]
    return result
