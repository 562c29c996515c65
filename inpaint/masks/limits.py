"""Leaving part of a mask alone: what touches the border, and what is far from anything known."""

import math

import numpy as np

from inpaint.arrays import Mask, pad_window, row_strips
from inpaint.libraries import ndimage
from inpaint.masks.spec import MaskOptions


def pad_round_edges(mask: Mask, margin: int, wrap: str | None) -> tuple[Mask, tuple[slice, slice]]:
    """A mask continued round its joined edges by `margin` pixels, and the window of the original in it."""
    down, across = (min(margin, mask.shape[axis]) if name in (wrap or "") else 0 for axis, name in enumerate("yx"))
    if not (down or across):
        return mask, (slice(None), slice(None))
    widths = [(down, down), (across, across)] + [(0, 0)] * (mask.ndim - 2)
    return np.pad(mask, widths, mode="wrap"), (slice(down, down + len(mask)), slice(across, across + mask.shape[1]))


def left_out(mask: Mask, no_data: Mask | None, options: MaskOptions) -> Mask:
    """The part of a (height, width, layers) mask that `inner_holes` and `max_distance` exclude."""
    unknown = mask if no_data is None else mask | no_data
    layers = []
    for layer in np.moveaxis(unknown, 2, 0):
        outside = _touching_border(layer, options.wrap) if options.inner_holes else np.zeros_like(layer)
        if options.max_distance is not None:
            outside |= further_than(layer, options.max_distance, options.wrap)
        layers.append(outside)
    return np.dstack(layers) & mask


def _touching_border(unknown: Mask, wrap: str | None) -> Mask:
    if wrap == "xy":
        return np.zeros_like(unknown)
    regions, count = ndimage.label(unknown)
    ends = {"y": (regions[0], regions[-1]), "x": (regions[:, 0], regions[:, -1])}
    outer = np.zeros(count + 1, bool)
    outer[np.concatenate([line for name, lines in ends.items() if name != wrap for line in lines])] = True
    outer[0] = False
    if wrap is not None:
        joined = np.array(ends[wrap])[:, np.all(ends[wrap], axis=0)]
        while (spreading := outer[joined[0]] != outer[joined[1]]).any():
            outer[joined[:, spreading]] = True
    return outer[regions]


def further_than(unknown: Mask, distance: float, wrap: str | None) -> Mask:
    """From any known pixel. It goes strip by strip, since a distance map takes dozens of bytes a pixel."""
    margin = math.ceil(min(distance, sum(unknown.shape))) + 1
    wider, inside = pad_round_edges(unknown, margin, wrap)
    result = np.ones_like(wider)
    for rows in row_strips(wider, max(1 << 21, 2 * margin * wider.shape[1])):
        around, _ = pad_window((rows, slice(0, 0)), margin, wider.shape)
        if not wider[around].all():
            distances = ndimage.distance_transform_edt(wider[around])
            result[rows] = distances[rows.start - around.start : rows.stop - around.start] > distance
    return result[inside]
