"""Values that plainly mean no-data, although nothing declares them."""

from dataclasses import replace
from functools import reduce

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.frame import Frame
from inpaint.restoration.collars import find_collars

_USUAL_MARKERS = (-9999, -32767, -32768, -99999)
_LOWEST_FLOAT = -3.4e38  # programs round float32's lowest value in many ways, all of which lie below this
_APART = 0.9  # a share of a marker: data that come nearer, as the sea floor may, could really have its value


def find_undeclared(frame: Frame, is_window: bool = False) -> dict[str, Mask]:
    """Where such values lie among a frame's known samples, by their names."""
    colours, unknown = frame.colours, frame.unknown
    found = _find_markers(colours, unknown, is_window)
    if frame.hint == "photo" or colours.dtype.kind == "b":
        return found
    unknown = reduce(np.logical_or, found.values(), unknown)
    for value, pixels in find_collars(colours, unknown, frame.missing, frame.hint == "measurement").items():
        found[f"{value:.17g}"] = np.broadcast_to(pixels[..., None], colours.shape)
    return found


def _find_markers(colours: Array, unknown: Mask, is_window: bool) -> dict[str, Mask]:
    """The values that mean a gap in any shape, even as one sample.

    A whole picture of one marker is a plain picture, such as a black one. A window of it may lie deep in no-data.
    """
    # Nearly every picture is ruled out here, with no copy made. NaN fails both comparisons.
    if colours.dtype.kind in "bu" or (float(colours.min()) > max(_USUAL_MARKERS) and colours.max() < np.inf):
        return {}
    rest, found = ~np.broadcast_to(unknown, colours.shape), {}
    for name, marked in (("NaN", np.isnan(colours)), ("infinity", np.isinf(colours))):
        if (marked & rest).any():
            found[name], rest = marked & rest, rest & ~marked
    while (marker := _lowest_if_marker(colours, rest, is_window)) is not None:
        found[f"{marker:.17g}"], rest = rest & (colours == marker), rest & (colours != marker)
    return found


def with_undeclared_no_data(frame: Frame, is_window: bool = False) -> tuple[Frame, list[str]]:
    """The frame with such values outside its masks counted as no-data, and the names of the values."""
    if not (found := find_undeclared(frame, is_window)):
        return frame, []
    blank = np.logical_or.reduce(list(found.values()))
    no_data = blank if frame.no_data is None else blank | frame.no_data
    return replace(frame, no_data=no_data, black_collar=found.get("0")), list(found)


def _lowest_if_marker(colours: Array, known: Mask, is_window: bool) -> float | None:
    """The lowest known value, if it is a usual marker and the real data lie well above it."""
    values = colours[known].astype(np.float64)
    lowest = float(values.min(initial=0))
    if not (lowest in _USUAL_MARKERS or lowest <= _LOWEST_FLOAT):
        return None
    others = values[(values > lowest) & ~np.isin(values, _USUAL_MARKERS)]
    stands_apart = others.min() > _APART * lowest if others.size else is_window
    return lowest if stands_apart else None
