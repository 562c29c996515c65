"""Predicting a repair's error with no reference, by hiding known pixels and restoring them.

For scattered loss it hides a few more pixels, twice. For any other mask it moves the holes diagonally by about their
own width, in four directions. The error is then scaled by the real holes' detail over the hidden ones'.
"""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.frame import Frame
from inpaint.restoration.loop import restore_arrays
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import SourceFrame
from inpaint.restoration.survey import choose_params
from inpaint.solvers.holdout import masks_for_estimate
from inpaint.solvers.spatial.noise import noise_level

_FEWEST_HIDDEN = 4  # samples; fewer give no figure
_MOST_SAMPLES = 100_000  # enough for 0.1 dB, and keeps memory level
_LEAST_BEYOND_NOISE = 1 / 20  # a share of the measured error, where the noise estimate would explain it all
_MOST_DETAIL_RATIO = 4  # error follows detail only roughly, so the correction is bounded


def estimate_mse(frame: Frame, restored: Array, settings: Settings) -> float | None:
    """The likely mean squared error over the missing pixels, in the image's units squared.

    `restored` is the repair of the frame's colours. It is None where too few pixels can be hidden.
    """
    observed, missing, no_data = frame.colours, frame.missing, frame.hidden_samples()
    if not missing.any():
        return None
    settings = replace(settings, trace=None, progress=None)
    settings = choose_params(settings, [SourceFrame.of(0, frame)])
    rng = np.random.default_rng([settings.seed, 0xE5])
    unusable = np.zeros_like(missing) if no_data is None else no_data
    filled, errors, detail = np.where(missing, restored, observed), [], []
    for lost in masks_for_estimate(missing, rng):
        lost, hidden = lost & ~unusable, lost & ~missing & ~unusable
        if hidden.any() and not (lost | unusable).all(axis=(0, 1)).any():
            (trial,), _ = restore_arrays([Frame(filled, lost, no_data, hint=frame.hint, source=frame.source)], settings)
            places = _sample(hidden, trial.shape, rng)
            errors.append((trial[places].astype(np.float64) - observed[places]) ** 2)
            detail.append(_detail(trial, places, unusable))
    if sum(map(len, errors)) < _FEWEST_HIDDEN:
        return None
    mse = float(np.concatenate(errors).mean())
    if settings.denoise:  # the hidden pixels' own noise is no error of the fill's
        known = ~np.broadcast_to(missing | unusable, observed.shape)
        mse = max(mse - noise_level(np.where(known, observed, 0.0), known) ** 2, mse * _LEAST_BEYOND_NOISE)
    # Error grows with local detail, and the hidden pixels may have had more or less than the holes.
    real = _detail(restored, _sample(missing, restored.shape, rng), unusable).mean()
    tried = np.concatenate(detail).mean()
    return mse * float(np.clip(real / tried, 1 / _MOST_DETAIL_RATIO, _MOST_DETAIL_RATIO)) if tried > 0 else mse


def _sample(mask: Mask, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array, Array]:
    places = np.flatnonzero(mask)
    if len(places) > _MOST_SAMPLES:
        places = rng.choice(places, _MOST_SAMPLES)
    y, x, channel = np.unravel_index(places, mask.shape)
    if mask.shape[2] == shape[2]:
        return y, x, channel
    return y.repeat(shape[2]), x.repeat(shape[2]), np.tile(np.arange(shape[2]), len(y))


def _detail(image: Array, places: tuple[Array, Array, Array], unusable: Mask) -> Array:
    """The squared gradient around each place. An unusable neighbour counts as level with the place."""
    y, x, channel = places
    unusable = np.broadcast_to(unusable, image.shape)

    def at(down: int, across: int) -> Array:
        rows, columns = np.clip(y + down, 0, image.shape[0] - 1), np.clip(x + across, 0, image.shape[1] - 1)
        values = np.where(unusable[rows, columns, channel], image[places], image[rows, columns, channel])
        return values.astype(np.float64)

    around = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))
    return np.sum([(at(i + 1, j) - at(i - 1, j)) ** 2 + (at(i, j + 1) - at(i, j - 1)) ** 2 for i, j in around], axis=0)
