"""Predicting a repair's error with no reference, by hiding known pixels and restoring them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.restoration.pipeline import restore_with
from inpaint.restoration.settings import Settings
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.spatial.noise import noise_level

_SCATTERED_SHARE = 0.04  # hiding more would make the trial harder than the real job
_LEAST_SHIFT = 5
_FEWEST_HIDDEN = 4
_MOST_SAMPLES = 100_000


def estimate_mse(observed: Array, missing: Mask, restored: Array, settings: Settings) -> float | None:
    """The likely mean squared error over the missing pixels, or None where too few can be hidden."""
    if not missing.any():
        return None
    settings = replace(settings, trace=None, progress=None)
    rng = np.random.default_rng([settings.seed, 0xE5])
    errors, detail = [], []
    for image, lost, hidden in _trials(observed, missing, restored, rng):
        if hidden.any() and not lost.all(axis=(0, 1)).any():
            trial = restore_with(image, lost, settings).image
            places = _sample(hidden, trial.shape, rng)
            errors.append((trial[places].astype(np.float64) - observed[places]) ** 2)
            detail.append(_detail(trial, places))
    if sum(map(len, errors)) < _FEWEST_HIDDEN:
        return None
    mse = float(np.concatenate(errors).mean())
    if settings.denoise:  # the hidden pixels' own noise is no error of the fill's
        known = ~np.broadcast_to(missing, observed.shape)
        mse = max(mse - noise_level(np.where(known, observed, 0.0), known) ** 2, mse / 20)
    # Error grows with local detail, and the hidden pixels may have had more or less than the holes.
    real, tried = _detail(restored, _sample(missing, restored.shape, rng)).mean(), np.concatenate(detail).mean()
    return mse * float(np.clip(real / tried, 0.25, 4)) if tried > 0 else mse


def _trials(
    observed: Array, missing: Mask, restored: Array, rng: np.random.Generator
) -> Iterator[tuple[Array, Mask, Mask]]:
    """Each trial's image and mask, and the truly known pixels that it hides."""
    first = missing[..., int(np.argmax(missing.any(axis=(0, 1))))]
    if is_scattered(first):
        # The real holes stay open: filled ones would give away their hidden neighbours.
        share = min(max(_SCATTERED_SHARE, 200 / missing.size), max(float(missing.mean()), 0.002))
        for _ in range(2):
            hidden = ~missing & (rng.random(missing.shape, np.float32) < share)
            yield observed, missing | hidden, hidden
        return
    # The same holes just beside the real ones meet the same kind of picture.
    filled = np.where(missing, restored, observed)
    edges = max(int(np.diff(first, axis=0).sum()), int(np.diff(first, axis=1).sum()), 2)
    shift = max(round(2.4 * np.count_nonzero(first) / edges), _LEAST_SHIFT)
    down, across = (min(shift, side // 2) for side in first.shape)
    edged = np.pad(missing, ((down, down), (across, across), (0, 0)))
    for top in (0, 2 * down):
        for left in (0, 2 * across):
            moved = edged[top : top + first.shape[0], left : left + first.shape[1]]
            yield filled, moved, moved & ~missing


def _sample(mask: Mask, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array, Array]:
    places = np.flatnonzero(mask)
    if len(places) > _MOST_SAMPLES:
        places = rng.choice(places, _MOST_SAMPLES)
    y, x, channel = np.unravel_index(places, mask.shape)
    if mask.shape[2] == shape[2]:
        return y, x, channel
    return y.repeat(shape[2]), x.repeat(shape[2]), np.tile(np.arange(shape[2]), len(y))


def _detail(image: Array, places: tuple[Array, Array, Array]) -> Array:
    """The squared gradient around each place."""
    y, x, channel = places

    def at(down: int, across: int) -> Array:
        rows, columns = np.clip(y + down, 0, image.shape[0] - 1), np.clip(x + across, 0, image.shape[1] - 1)
        return image[rows, columns, channel].astype(np.float64)

    around = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))
    return np.sum([(at(i + 1, j) - at(i - 1, j)) ** 2 + (at(i, j + 1) - at(i, j - 1)) ** 2 for i, j in around], axis=0)
