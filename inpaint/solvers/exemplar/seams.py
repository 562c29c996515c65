"""Hiding the seams between copied patches, and between them and the rim."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.libraries import ndimage
from inpaint.solvers.linear import conjugate_gradients
from inpaint.solvers.spatial.holes import depth_of

# In pixels.
_TONE_BLUR, _TONE_DEPTH = 4, 25  # near the rim the first guess has the better tone; deeper in, it is half believed


def _slopes(planes: Array) -> Array:
    """The steps to the next pixel down and across, as (2, planes, rows, columns)."""
    slopes = np.zeros((2, *planes.shape), np.float32)
    slopes[0, :, :-1], slopes[1, ..., :-1] = np.diff(planes, axis=1), np.diff(planes, axis=2)
    return slopes


def _inflow(slopes: Array) -> Array:
    """The transpose of `_slopes`."""
    sums = -slopes.sum(axis=0)
    sums[:, 1:] += slopes[0, :, :-1]
    sums[..., 1:] += slopes[1, ..., :-1]
    return sums


def without_seams(painted: Array, slopes: Array, guess: Array, holes: Mask, fade: int) -> Array:
    """(planes, rows, columns), whose holes get the `slopes` that their patches had, and the tone of a first guess.

    This is a screened Poisson equation. Outside the holes, `guess` holds the known pixels.
    A seam's step is spread over `fade` pixels.
    """
    inside, hold = holes.astype(np.float32), np.float32(fade**-2)
    painted, touching = np.where(holes, painted, guess), _slopes(inside[None]) != 0
    false_steps = (slopes - _slopes(painted)) * (touching | holes)
    false_steps[0, :, -1] = false_steps[1, ..., -1] = 0
    tone = ndimage.gaussian_filter(guess - painted, (0, _TONE_BLUR, _TONE_BLUR), truncate=2.5)
    tone *= (1 + np.exp(-depth_of(holes) / _TONE_DEPTH)) / 2

    def times(change: Array) -> Array:
        return inside * (_inflow(_slopes(change)) + hold * change)

    return painted + conjugate_gradients(times, inside * (_inflow(false_steps) + hold * tone), 3 * fade)
