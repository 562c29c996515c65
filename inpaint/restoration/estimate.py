"""Predicting a repair's error with no reference, by hiding known pixels and restoring them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.frame import Frame
from inpaint.restoration.loop import restore_arrays
from inpaint.restoration.regions import SourceFrame
from inpaint.restoration.settings import Settings
from inpaint.restoration.survey import choose_params
from inpaint.solvers.holdout import is_scattered
from inpaint.solvers.spatial.noise import noise_level

_SCATTERED_SHARE = 0.04  # hiding more would make the trial harder than the real job
_LEAST_SCATTERED_SHARE, _LEAST_SCATTERED_COUNT = 0.002, 200  # fewer would make the mean error itself noisy
_SHIFT_IN_WIDTHS = 2.4  # times area over edges, which is half a stroke's width: just clear of the real holes
_LEAST_SHIFT = 5  # pixels; nearer, a trial hole would lean on the real one's fill
_FEWEST_HIDDEN = 4  # samples; fewer give no figure
_MOST_SAMPLES = 100_000  # enough for 0.1 dB, and keeps memory level
_LEAST_BEYOND_NOISE = 1 / 20  # of the measured error, where the noise estimate would explain it all
_MOST_DETAIL_RATIO = 4  # error follows detail only roughly, so the correction is bounded


def estimate_mse(frame: Frame, restored: Array, settings: Settings) -> float | None:
    """The likely mean squared error over the missing pixels, in the image's units squared.

    `restored` is the repair of the frame's colours. It is None where too few pixels can be hidden.
    """
    observed, missing, no_data = frame.colours, frame.missing, frame.hidden_samples()
    if not missing.any():
        return None
    settings = replace(settings, trace=None, progress=None)
    settings = choose_params(settings, [SourceFrame.of(0, frame, None)])
    rng = np.random.default_rng([settings.seed, 0xE5])
    unusable = np.zeros_like(missing) if no_data is None else no_data
    errors, detail = [], []
    for image, lost, hidden in _trials(observed, missing, restored, rng):
        lost, hidden = lost & ~unusable, hidden & ~unusable
        if hidden.any() and not (lost | unusable).all(axis=(0, 1)).any():
            (trial,), _ = restore_arrays([Frame(image, lost, no_data, hint=frame.hint, source=frame.source)], settings)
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


def _trials(
    observed: Array, missing: Mask, restored: Array, rng: np.random.Generator
) -> Iterator[tuple[Array, Mask, Mask]]:
    """Each trial's image and mask, and the truly known pixels that it hides."""
    first = missing[..., int(np.argmax(missing.any(axis=(0, 1))))]
    if is_scattered(first):
        # The real holes stay open: filled ones would give away their hidden neighbours.
        most = max(_SCATTERED_SHARE, _LEAST_SCATTERED_COUNT / missing.size)
        share = min(most, max(float(missing.mean()), _LEAST_SCATTERED_SHARE))
        for _ in range(2):
            hidden = ~missing & (rng.random(missing.shape, np.float32) < share)
            yield observed, missing | hidden, hidden
        return
    # The same holes just beside the real ones meet the same kind of picture.
    filled = np.where(missing, restored, observed)
    edges = max(int(np.diff(first, axis=0).sum()), int(np.diff(first, axis=1).sum()), 2)
    shift = max(round(_SHIFT_IN_WIDTHS * np.count_nonzero(first) / edges), _LEAST_SHIFT)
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
