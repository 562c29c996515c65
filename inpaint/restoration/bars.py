"""Flat bars along a picture's edges, such as a letterbox's. They stay flat, and feed no fill of the picture."""

from dataclasses import replace

import numpy as np

from inpaint.arrays import Array, Mask, any_channel, grow_mask
from inpaint.frame import Frame

_THINNEST = 4  # rows
_NOISE, _RINGING = 0.012, 0.1  # shares of the picture's range, by which a bar's pixels differ: mostly, and at worst
_ENDED = 0.3  # the share of the row beyond a bar that is plainly unlike it


def _bar(colours: Array, unknown: Mask, spread: float) -> Array | None:
    """The (rows, channels) colours of a bar along the top, or None."""
    rows: list[Array | None] = []
    for at, known in enumerate(~line for line in unknown):
        if not known.any():  # a caption as wide as the picture hides all of a row
            rows.append(rows[-1] if rows else None)
            continue
        values = colours[at][known].astype(np.float64)
        level = np.median(values, axis=0)
        first = next((each for each in rows if each is not None), level)
        misses = np.abs(values - first).max(axis=1) / spread
        beside = grow_mask(unknown[max(at - 2, 0) : at + 3], 4).max(axis=0)[known]
        usual, worst = np.quantile(misses, (0.5, 0.95))
        if usual > _NOISE or max(worst, misses[beside].max(initial=0)) > _RINGING:
            break
        rows.append(level)
    else:
        return None
    # An edge may take two rows, and a sky ends raggedly.
    beyond = np.abs(colours[at : at + 2][~unknown[at : at + 2]] - first).max(axis=1) / spread
    if at < _THINNEST or rows[-1] is None or unknown[at - 1].all() or np.mean(beyond > _RINGING) < _ENDED:
        return None
    return np.array([first if each is None else each for each in rows])


def without_bars(frame: Frame) -> Frame:
    """The frame with any bars filled, and counted as no-data."""
    unknown = any_channel(frame.unknown if frame.black_collar is None else frame.unknown & ~frame.black_collar)
    some = frame.colours[::7, ::7][~unknown[::7, ::7]]
    if not some.size or not 0 < (spread := float(some.max()) - float(some.min())) < np.inf:
        return frame
    colours, bars = frame.colours, None
    for turns in range(4):
        levels = _bar(np.rot90(frame.colours, turns), np.rot90(unknown, turns), spread)
        if levels is None or not np.rot90(frame.missing, turns)[: len(levels) + _THINNEST].any():
            continue
        colours, bars = (colours.copy(), np.zeros_like(frame.missing[..., :1])) if bars is None else (colours, bars)
        own, missing, is_bar = (np.rot90(each, turns)[: len(levels)] for each in (colours, frame.missing, bars))
        np.copyto(own, frame.to_own_type(levels)[:, None], where=missing)
        is_bar[:] = True
    if bars is None or (unknown | bars[..., 0]).all():
        return frame
    no_data = bars if frame.no_data is None else frame.no_data | bars
    return replace(frame, colours=colours, missing=frame.missing & ~bars, no_data=no_data)
