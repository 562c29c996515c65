"""Estimating the level of white noise from the known pixels."""

import numpy as np

from inpaint.arrays import Array, Mask

_ENOUGH = 200  # samples, for a median within about a tenth
_QUARTILE_TO_SIGMA = 1 / 0.6745


def noise_level(image: Array, known: Mask) -> float:
    """The median size of the finest diagonal detail, or failing that of steps between known pixels."""
    whole = known[1:, 1:] & known[:-1, 1:] & known[1:, :-1] & known[:-1, :-1]
    if np.count_nonzero(whole) >= _ENOUGH:
        detail = (image[1:, 1:] - image[:-1, 1:] - image[1:, :-1] + image[:-1, :-1])[whole] / 2
    else:
        detail = np.diff(np.moveaxis(image, 2, 0)[np.moveaxis(known, 2, 0)]) / np.sqrt(2)
    return float(np.median(np.abs(detail))) * _QUARTILE_TO_SIGMA if detail.size else 0.0
