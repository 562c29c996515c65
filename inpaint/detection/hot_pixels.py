"""Stuck, hot and dead pixels, salt-and-pepper noise, and dead rows and columns."""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask, pad_window, row_strips
from inpaint.detection.dead_lines import dead_lines
from inpaint.libraries import ndimage
from inpaint.threads import map_threads

_AROUND = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
_STANDS_OUT = 3.0  # beyond its neighbours, in their spread: five deviations of plain noise
_FAINTEST = 0.07  # a share of the usual range; in a clean sky, less is the picture's own grain
_CLIPPED_GAIN = 2.0  # a sample at the very end of the range needs to stand out this much less
_ALONE = 0.4  # the same for a suspect in a picture that has stuck pixels for sure
_PROFILE = 0.08  # this share of a star's peak reaches its next pixels even where it is 1.1 pixels wide at half height
# Shares of all pixels that are stuck at an end of the range: from the first, any lone such pixel is suspect, and from
# the second, so is any that is not part of a clipped area.
_SPARSE, _DENSE = 2e-4, 0.004
_CLIPPED_AREA = 0.75  # a share of a 5×5 square; even half of all pixels lost to salt and pepper seldom gives that


def _bounds(plane: Array, step: int) -> tuple[Array, Array]:
    """The second lowest and second highest of each pixel's eight neighbours, so that one of those may be bad too."""
    edged, (height, width) = np.pad(plane, step, "reflect"), plane.shape
    first, second, *others = (edged[step * (1 + y) :, step * (1 + x) :][:height, :width] for y, x in _AROUND)
    lowest = next_highest = np.minimum(first, second)
    highest = next_lowest = np.maximum(first, second)
    for each in others:
        next_lowest, lowest = np.minimum(next_lowest, np.maximum(lowest, each)), np.minimum(lowest, each)
        next_highest, highest = np.maximum(next_highest, np.minimum(highest, each)), np.maximum(highest, each)
    return next_lowest.astype(np.float32), next_highest.astype(np.float32)


def _has_profile(plane: Array, y: Array, x: Array, peaks: Array, noise: float) -> Mask:
    """Whether these pixels are the tops of stars. Pixels one and three away share a colour in a mosaic too."""

    def at(down: int, across: int) -> Array:
        rows, columns = np.clip(y + down, 0, len(plane) - 1), np.clip(x + across, 0, plane.shape[1] - 1)
        return plane[rows, columns].astype(np.float32)

    rises = [at(down, across) - at(3 * down, 3 * across) for down, across in ((0, 1), (1, 0), (0, -1), (-1, 0))]
    # A star off the pixel's centre lights only one neighbour on each axis.
    across, down = np.maximum(rises[0], rises[2]), np.maximum(rises[1], rises[3])
    least = np.maximum(_PROFILE * peaks, noise)
    is_lit = (np.minimum(across, down) > least) & (across + down > _STANDS_OUT * least)
    return (peaks > 0) & is_lit & (np.min(rises, axis=0) > -2 * least)


class _Plane:
    """One channel, whose neighbours of one colour are `step` apart."""

    def __init__(self, values: Array, usable: Mask, step: int, sensitivity: float) -> None:
        self._values, self._step, self._strictness = values, step, 2 ** (2 * (0.5 - sensitivity))
        stride = max(len(values) // 24 // 8, 1) * 8
        rows = np.flatnonzero(np.arange(len(values)) % stride < 8)
        low, high = _bounds(values[rows], step)
        self._noise = float(np.median((high - low)[usable[rows]])) if usable[rows].any() else 0.0
        self.ends = values.min(), values.max()
        # Noise has its extremes too, so an end counts only where several samples share it.
        self._limits = [end for end in self.ends if end in (0, 255, 65535) or np.count_nonzero(values == end) > 2]
        usual = np.ptp(np.quantile(values[rows].astype(np.float32), (0.01, 0.99)))
        self._faintest = max(_FAINTEST * (255 if values.dtype == np.uint8 else usual), 2.0 * (values.dtype.kind != "f"))

    def find_outliers(self, rows: slice) -> Array:
        """For some rows: which samples stand out, and which at an end of the range are at least alone."""
        around, _ = pad_window((rows, slice(0, 0)), 3 * self._step, self._values.shape)
        part = self._values[around]
        low, high = _bounds(part, self._step)
        over = np.maximum(part - high, low - part)
        spread = np.maximum(ndimage.uniform_filter(high - low, 3), self._noise)
        clipped = np.isin(part, self._limits)
        needed = self._strictness * np.maximum(_STANDS_OUT * spread, self._faintest)
        outlying = over > np.where(clipped, needed / _CLIPPED_GAIN, needed)
        y, x = np.nonzero(outlying)
        outlying[y, x] = ~_has_profile(part, y, x, part[y, x] - high[y, x], self._noise)
        alone = clipped & (over > self._strictness * np.maximum(_ALONE * spread, self._faintest / 8))
        return np.array([outlying, alone])[:, rows.start - around.start : rows.stop - around.start]


def _grain_share(values: Array, end: float, ends: tuple[float, float]) -> float:
    """The share of the samples that lie at one end of the range, with four neighbours that are far from it."""
    reach = (float(ends[1]) - float(ends[0])) / 8
    far = (values < float(end) - reach) | (values > float(end) + reach)
    return float(np.mean((values == end)[1:-1, 1:-1] & far[:-2, 1:-1] & far[2:, 1:-1] & far[1:-1, :-2] & far[1:-1, 2:]))


def _salt_and_pepper(values: Array, end: float) -> Mask:
    """The samples at one end of the range, outside areas that are clipped there."""
    at_end = values == end
    return at_end & (ndimage.uniform_filter(at_end * np.uint8(250), 5) < 250 * _CLIPPED_AREA)


def find_hot_pixels(colours: Array, usable: Mask, sensitivity: float, is_mosaic: bool = False) -> Mask:
    """The bad samples of (rows, columns, channels), of which the (rows, columns) `usable` pixels mean something."""
    step, found = 1 + is_mosaic, np.zeros(colours.shape, bool)
    if min(usable.shape) <= 2 * step or not usable.any():
        return found
    lone, stuck = np.zeros_like(usable), np.ones_like(usable)
    for channel in range(colours.shape[2]):
        values = np.ascontiguousarray(colours[..., channel], np.uint8 if colours.dtype == bool else None)
        if not usable.all():
            values = np.where(usable, values, np.median(values[usable][::7]).astype(values.dtype))
        plane = _Plane(values, usable, step, sensitivity)
        outlying, alone = np.concatenate(map_threads(plane.find_outliers, row_strips(values, 1 << 19)), axis=1)
        at_ends = [values == end for end in plane.ends]
        # A two-level scan has nothing but ends.
        if np.mean(at_ends[0] | at_ends[1]) < 0.9:
            for end, at_end in zip(plane.ends, at_ends, strict=True):
                if at_end.mean() > _DENSE and _grain_share(values, end, plane.ends) > _DENSE:
                    outlying |= _salt_and_pepper(values, end)
        found[..., channel] = outlying | dead_lines(values, step, sensitivity)
        lone, stuck = lone | alone, stuck & (at_ends[0] | at_ends[1])
    if np.count_nonzero(stuck & any_channel(found)) > _SPARSE * stuck.size:
        found |= (stuck & lone)[..., None]
    return found & ~grow_mask(~usable, step)[..., None] if not usable.all() else found
