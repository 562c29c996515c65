"""Flat bars along a picture's edges, such as a letterbox's. They stay flat, and feed no fill of the picture."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask
from inpaint.frame import Frame
from inpaint.solvers.holdout import is_scattered, worst_layer

_THINNEST = 4  # rows
# Shares of the picture's range: a bar's usual noise, what a lossy file leaves beside the picture, and a mark on it.
_NOISE, _RINGING, _MARK = 0.006, 0.05, 0.3
_ENDED = 0.3  # the share of the row beyond a bar that is plainly unlike it, beyond any marks on it


def _bar(colours: Array, unknown: Mask, spread: float) -> tuple[int, Array] | None:
    """The height and colour of a bar along the top, or None."""
    usual: list[float] = []
    for at in np.flatnonzero(~unknown.all(axis=1)).tolist():
        values = colours[at][known := ~unknown[at]].astype(np.float64)
        if not usual:
            colour = np.median(values, axis=0)
        misses = np.abs(values - colour).max(axis=1) / spread
        if (middle := float(np.median(misses))) > (_RINGING if usual else _NOISE):
            break
        # What runs into a hole must go on through it, as a mast in a blank sky does.
        if misses[grow_mask(unknown[max(at - 2, 0) : at + 3], 2).max(axis=0)[known]].max(initial=0) > _MARK:
            break
        usual.append(middle)
    else:
        return None
    if at < _THINNEST or not usual or unknown[at - 1].all() or np.median(usual) > _NOISE:
        return None

    def unlike_share(rows: slice) -> float:
        misses = np.abs(colours[rows][~unknown[rows]] - colour).max(axis=1) / spread
        return np.count_nonzero(misses > 2 * _RINGING) / max(len(misses), 1)

    # An edge may take a row or two, while a sky ends raggedly and a round thing begins little by little.
    is_abrupt = unlike_share(slice(at, at + 2)) - unlike_share(slice(at - 4, at - 2)) >= _ENDED
    return (at, colour) if is_abrupt else None


def without_bars(frame: Frame) -> Frame:
    """The frame with any bars filled, and counted as no-data."""
    unknown = any_channel(frame.unknown if frame.black_collar is None else frame.unknown & ~frame.black_collar)
    some = frame.colours[::7, ::7][~unknown[::7, ::7]]
    if not some.size or not 0 < (spread := float(some.max()) - float(some.min())) < np.inf:
        return frame
    colours, bars = frame.colours, None
    for turns in range(4):
        bar = _bar(np.rot90(frame.colours, turns), np.rot90(unknown, turns), spread)
        if bar is None or not np.rot90(frame.missing, turns)[: bar[0] + _THINNEST].any():
            continue
        colours, bars = (colours.copy(), np.zeros_like(frame.missing[..., :1])) if bars is None else (colours, bars)
        own, missing, is_bar = (np.rot90(each, turns)[: bar[0]] for each in (colours, frame.missing, bars))
        np.copyto(own, frame.to_own_type(bar[1]), where=missing)
        is_bar[:] = True
    # Scattered loss leaves too few pixels in a row to judge it by, and smears nothing.
    if bars is None or (unknown | bars[..., 0]).all() or is_scattered(worst_layer(frame.missing)):
        return frame
    no_data = bars if frame.no_data is None else frame.no_data | bars
    return replace(frame, colours=colours, missing=frame.missing & ~bars, no_data=no_data)
