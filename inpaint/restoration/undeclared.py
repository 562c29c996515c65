"""Values that plainly mean no-data, although nothing declares them."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.frame import Frame

_USUAL_MARKERS = (-9999, -32767, -32768, -99999)
_LOWEST_FLOAT = -3.4e38  # programs round float32's lowest value in many ways, all of which lie below this
_APART = 0.9  # of a marker: data that come nearer, as the sea floor may, could really have its value


def find_undeclared(colours: Array, unknown: Mask | bool = False, is_window: bool = False) -> dict[str, Mask]:
    """Where such values lie outside the `unknown` samples, by their names.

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
    if not (found := find_undeclared(frame.colours, frame.unknown, is_window)):
        return frame, []
    blank = np.logical_or.reduce(list(found.values()))
    return replace(frame, no_data=blank if frame.no_data is None else blank | frame.no_data), list(found)


def _lowest_if_marker(colours: Array, known: Mask, is_window: bool) -> float | None:
    """The lowest known value, if it is a usual marker and the real data lie well above it."""
    values = colours[known].astype(np.float64)
    lowest = float(values.min(initial=0))
    if not (lowest in _USUAL_MARKERS or lowest <= _LOWEST_FLOAT):
        return None
    others = values[(values > lowest) & ~np.isin(values, _USUAL_MARKERS)]
    stands_apart = others.min() > _APART * lowest if others.size else is_window
    return lowest if stands_apart else None
