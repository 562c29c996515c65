"""Measurements in which single pixels are mostly chance, such as photon counts. Only their local mean can be filled."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask
from inpaint.libraries import ndimage
from inpaint.solvers.problem import Problem
from inpaint.solvers.smooth.spline import smooth_fill

_NEAR, _FAR = 12, 4  # pixels: round the holes, and between the two of a far pair
_LEAST_WEIGHT = 0.4  # a share of the fullest window's; the mean of an emptier one is noisy and lopsided
_STIFFNESS = 30.0  # once the noise is gone, slopes may be followed some way


def local_mean(problem: Problem, width: float) -> Array:
    """The mean of the known samples within about `width` pixels, continued smoothly where there are none."""
    weights = ndimage.gaussian_filter(problem.weights(), (width, width, 0))

    def blur(values: Array) -> Array:
        return ndimage.gaussian_filter(values * problem.known, (width, width, 0)) / np.maximum(weights, 1e-9)

    mean = blur(problem.data)
    mean += blur(problem.data - mean)  # takes back what the blur spread from a source into the sky
    is_seen = weights > _LEAST_WEIGHT * weights.max()
    return smooth_fill(mean * is_seen, is_seen, _STIFFNESS, steps=24)


def noise_share(problem: Problem, region: Mask) -> float:
    """Round a region, how much neighbours differ over how much pixels further apart do. It is 1 for pure noise."""
    around = grow_mask(region, _NEAR) & ~any_channel(~problem.known)

    def mean_square(lag: int) -> float:
        down = (problem.data[lag:] - problem.data[:-lag])[around[lag:] & around[:-lag]]
        across = (problem.data[:, lag:] - problem.data[:, :-lag])[around[:, lag:] & around[:, :-lag]]
        return float(np.sum(down**2) + np.sum(across**2)) / max(down.size + across.size, 1)

    far = mean_square(_FAR)
    return mean_square(1) / far if far > 0 else 0.0
