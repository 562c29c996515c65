"""Flat bars along a picture's edges, such as a letterbox's. They stay flat, and feed no fill of the picture."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask
from inpaint.frame import Frame
from inpaint.solvers.holdout import is_scattered, worst_layer

_THINNEST, _COLUMNS = 4, 256  # rows of a bar at least, and columns that are enough to tell one by
# Shares of the picture's range: a bar's usual noise, what a lossy file leaves beside the picture, and a mark on it.
_NOISE, _RINGING, _MARK = 0.006, 0.05, 0.3
_ENDED = 0.3  # the share of the row beyond a bar that is plainly unlike it, beyond any marks on it


def _misses(colours: Array, colour: Array) -> Array:
    """How far each pixel's furthest channel is from a colour."""
    return np.maximum.reduce([np.abs(colours[..., at].astype(np.float32) - each) for at, each in enumerate(colour)])


@np.errstate(invalid="ignore", over="ignore")  # what is unknown may be anything
def _bar(colours: Array, unknown: Mask, spread: float) -> tuple[int, Array] | None:
    """The height and colour of a bar along the top, or None."""
    columns = np.s_[:, :: colours.shape[1] // _COLUMNS + 1]
    some, known = colours[columns], ~unknown[columns]
    counts = np.count_nonzero(known, axis=1)
    if not len(first := some[at := np.argmax(counts > 0)][known[at]]):
        return None
    if np.median(_misses(first, colour := np.median(first, axis=0))) > _NOISE * spread:
        return None
    misses = np.where(known, _misses(some, colour) / spread, 0)
    height = int(np.argmax(np.count_nonzero(misses > _RINGING, axis=1) > counts / 2))
    if height < _THINNEST or not counts[height - 1] or np.median(misses[:height][known[:height]]) > _NOISE:
        return None
    # An edge may take a row or two, while a sky ends raggedly and a round thing begins little by little.
    edge = np.s_[height - 4 : height - 2], np.s_[height : height + 2]
    before, beyond = (np.count_nonzero(misses[rows] > 2 * _RINGING) / max(counts[rows].sum(), 1) for rows in edge)
    # What runs into a hole must go on through it, as a mast in a blank sky does.
    beside = grow_mask(unknown[: height - 2], 2) & ~unknown[: height - 2]
    is_crossed = (_misses(colours[: height - 2][beside], colour) > _MARK * spread).any()
    return (height, colour) if beyond - before >= _ENDED and not is_crossed else None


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
