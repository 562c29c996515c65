"""Telling dates of one place from frames of a clip, and from bands that measure unlike things."""

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.libraries import ndimage
from inpaint.solvers.holdout import is_scattered

_FEWEST_DATES = 3
_MANY_BANDS = 8  # with more, neighbours are near enough in time or wavelength to stand in for a lost band
# Fine detail correlates by 0.6 between satellite dates, however far apart, and by under 0.3 in footage that moves.
_IN_PLACE, _LASTING = 0.3, 0.5
_LIKE_SPREAD, _LIKE_LEVEL = 10, 12  # bands that differ by more times than these are in other units
# The usual change between dates, in deviations: 0.3 for vegetation, and 0.01 for a camera that stands still.
_BROAD_CHANGE, _BROAD_IN_PHOTOS = 0.04, 0.12
_CLOUDY = 0.03  # the share that photographs must lack; dust on a flickering film is less
_MOVED = 0.3  # a shift of the whole picture explains less than this share of the change
_PATCH = 5  # pixels over which change is averaged, so that noise does not count


def _has_lasting_detail(values: Array, known: Mask) -> bool:
    """Whether the same fine detail shows in the same place, in dates that are near each other and far apart."""
    count, steps, seen = values.shape[2], [], []
    for picture, shown in ((values, known), (values.swapaxes(0, 1), known.swapaxes(0, 1))):
        steps.append((picture[2:] - picture[:-2]).reshape(-1, count))
        seen.append((shown[2:] & shown[:-2]).reshape(-1, count))
    weights, detail = np.concatenate(seen).astype(np.float32), np.concatenate(steps)
    detail = np.sign(detail) * np.sqrt(np.abs(detail)) * weights  # so that a few edges do not decide
    pairs, energies = weights.T @ weights, (detail**2).T @ weights
    likeness = np.abs(detail.T @ detail) / np.maximum(np.sqrt(energies * energies.T), 1e-20)
    lags = np.abs(np.arange(count)[:, None] - np.arange(count))
    seen_lags = lags[(pairs > 0) & (lags > 0)]
    if not len(seen_lags):
        return False
    groups = lags == seen_lags.min(), lags >= max(seen_lags.max() // 3, seen_lags.min())
    near, far = (np.average(likeness[each], weights=pairs[each]) for each in groups)
    return bool(near >= _IN_PLACE and far >= _LASTING * near)


def _to_unit_range(values: Array, known: Mask) -> Array:
    """As float32, zero where unknown, and scaled so that most lie within 1 of 0. One wild date has no say."""
    values = np.where(known, values, 0).astype(np.float64)
    low, middle, high = np.quantile(values[known], (0.16, 0.5, 0.84))
    scaled = (values - middle) / ((high - low) / 2 or np.abs(values).max() or 1)
    return (np.clip(scaled, -1e6, 1e6) * known).astype(np.float32)


def _has_own_gaps(known: Mask, fewest: float) -> bool:
    """Whether this many bands have gaps of their own, that are wider than chance leaves."""
    gaps = np.moveaxis(~known & known.any(axis=2, keepdims=True), 2, 0)
    distinct = {each.tobytes(): each for each in gaps if each.any()}
    return sum(not is_scattered(each) for each in distinct.values()) >= fewest


def _share_a_unit(values: Array, known: Mask) -> bool:
    shown = known.sum(axis=(0, 1)) > known.any(axis=2).sum() / 4
    if not shown.any():
        return True
    bands = np.ma.masked_array(values[..., shown], ~known[..., shown])
    means, spreads = bands.mean(axis=(0, 1)).data, bands.std(axis=(0, 1)).data
    offsets, usual = np.abs(means - np.median(means)), np.median(spreads)
    is_alike = usual / _LIKE_SPREAD <= spreads.min() and spreads.max() <= usual * _LIKE_SPREAD
    return bool(is_alike and offsets.max() <= _LIKE_LEVEL * max(usual, np.median(offsets)))


def are_bands_dates(values: Array, known: Mask) -> bool:
    """Whether the bands of a (rows, columns, bands) crop are best filled as a series."""
    count = values.shape[2]
    lacks_one = count > _MANY_BANDS and not known.any(axis=(0, 1)).all()
    if not known.any() or not (lacks_one or _has_own_gaps(known, max(_FEWEST_DATES, count / 3))):
        return False
    values = _to_unit_range(values, known)
    return _share_a_unit(values, known) and _has_lasting_detail(values, known)


def _changes(values: Array, known: Mask) -> tuple[float, float]:
    """From each date to the next: the usual size of the change, and the share of it that a shift explains."""
    shown = known.any(axis=(0, 1))
    smooth = ndimage.uniform_filter(values[..., shown], (_PATCH, _PATCH, 1))
    whole = ndimage.minimum_filter(known[..., shown], (_PATCH + 2, _PATCH + 2, 1))
    sizes, explained, total = [np.zeros(1)], 0.0, 1e-20
    for at in range(smooth.shape[2] - 1):
        both = whole[..., at] & whole[..., at + 1]
        if both.any():
            change = (smooth[..., at + 1] - smooth[..., at])[both]
            sizes.append(np.abs(change))
            change -= change.mean()
            slopes = np.column_stack([each[both] for each in np.gradient(smooth[..., at] + smooth[..., at + 1])])
            explained += float(change @ slopes @ np.linalg.lstsq(slopes, change, rcond=None)[0])
            total += float(change @ change)
    return float(np.median(np.concatenate(sizes))), explained / total


def are_frames_dates(values: Array, known: Mask, is_photo: bool) -> bool:
    """Whether frames, given as the bands of a crop, change all over and yet do not move."""
    if min(values.shape) < _FEWEST_DATES or not known.any() or not _has_own_gaps(known, 1):
        return False
    if is_photo and np.mean(~known) < _CLOUDY:
        return False
    values = _to_unit_range(values, known)
    if not _has_lasting_detail(values, known):
        return False
    size, moved = _changes(values, known)
    return size >= (_BROAD_IN_PHOTOS if is_photo else _BROAD_CHANGE) and moved < _MOVED
