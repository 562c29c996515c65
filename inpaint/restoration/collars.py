"""A collar: the area of one value that fills a raster out to a rectangle, where nothing declares it as no-data.

It is told by its shape, by its distance from the data, and by the cliff at its edge. A lake, or a sky that is burnt
out, is flat too, but its surroundings come level with it.
"""

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask
from inpaint.libraries import ndimage

_RUN = 8  # pixels in a row along the border
_LINES = 48  # rows, and as many columns, on which it is judged
_CLIFF = 6  # times the data's usual step from one pixel to the next
_APART = 0.5  # a share of the data's range. In 8 bits a flat ground is common, so there a collar must lie so far off.
_LEVELS = 12  # data with fewer are classes or a drawing
_GROUND = 0.75  # a share of the holes' rim; a value that surrounds them so is the picture's own ground


def _has_value(colours: Array, value: float) -> Mask:
    return ~any_channel(colours != colours.dtype.type(value))


def _values_along_border(colours: Array, unknown: Mask) -> list[float]:
    found = []
    for side in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]):
        line, is_known = colours[side], ~np.asarray(unknown[side].any(axis=1))
        goes_on = np.all(line[1:] == line[:-1, :1], axis=1) & is_known[1:] & is_known[:-1]
        if len(goes_on) >= _RUN:
            found += line[:-1][ndimage.minimum_filter1d(goes_on, _RUN, mode="constant"), 0].tolist()
    return list(dict.fromkeys(found))[:4]


def _stands_apart(colours: Array, unknown: Mask, value: float, is_display: bool) -> bool:
    data, steps, cliffs = [], [], []
    for pixels, hidden in ((colours, unknown), (colours.swapaxes(0, 1), unknown.swapaxes(0, 1))):
        lines = np.s_[:: max(len(pixels) // _LINES, 1)]
        is_flat, values = _has_value(pixels[lines], value), pixels[lines].astype(np.float64)
        is_known = ~any_channel(hidden[lines]) & np.isfinite(values).all(axis=2)
        is_flat, is_data = is_flat & is_known, ~is_flat & is_known
        change = np.abs(np.diff(np.where(is_known[..., None], values, 0), axis=1)).max(axis=2)
        data.append(values[is_data].ravel())
        steps.append(change[is_data[:, 1:] & is_data[:, :-1] & (change > 0)])
        cliffs.append(change[(is_data[:, 1:] & is_flat[:, :-1]) | (is_flat[:, 1:] & is_data[:, :-1])])
    levels, step, cliff = np.unique(np.concatenate(data)), np.concatenate(steps), np.concatenate(cliffs)
    if len(levels) < _LEVELS or not step.size or not cliff.size:
        return False
    distance = max(levels[0] - value, value - levels[-1])
    if is_display:
        return bool(distance >= _APART * np.ptp(levels))
    # Zero is what a new array holds, so it may be a collar even round data of both signs.
    is_outside = distance > 0 or (value == 0 and levels[0] < 0)
    return bool(distance >= np.ptp(levels) or (is_outside and np.median(cliff) > _CLIFF * np.median(step)))


@np.errstate(over="ignore")  # a collar may be the largest float
def find_collars(colours: Array, unknown: Mask, missing: Mask, is_measurement: bool) -> dict[float, Mask]:
    """The (height, width) pixels of each collar, by its value. The masks are (height, width, layers)."""
    found = {}
    for value in _values_along_border(colours, unknown):
        if _stands_apart(colours, unknown, value, is_display=colours.itemsize == 1 and not is_measurement):
            known = ~any_channel(unknown)
            # A lone pixel of the data may have the value too.
            collar = ndimage.binary_propagation(
                ndimage.binary_erosion(flat := _has_value(colours, value) & known, border_value=1), mask=flat
            )
            rim = grow_mask(any_channel(missing), 1) & known
            if np.count_nonzero(rim & collar) <= _GROUND * np.count_nonzero(rim):
                found[value], unknown = collar, unknown | collar[..., None]
    return found
