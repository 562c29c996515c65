"""The frames of a time series, restored as the bands of one picture."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inpaint.arrays import Mask
from inpaint.frame import Frame
from inpaint.restoration.geometry import solve_frame
from inpaint.restoration.settings import Settings
from inpaint.restoration.source_frame import Reread, SourceFrame
from inpaint.solvers.problem import Solution, merge_solutions

# Dates are restored in blocks, with some on each side. That makes a year or more, at the usual 8 or 16 days apart.
_BLOCK, _REACH = 64, 32


def dates_around(place: int) -> range:
    """The dates that are restored together for the sake of this one."""
    start = place // _BLOCK * _BLOCK
    return range(max(start - _REACH, 0), start + _BLOCK + _REACH)


def _layer(mask: Mask | None, channel: int, frame: Frame) -> Mask:
    if mask is None:
        return np.zeros(frame.colours.shape[:2], bool)
    return mask[..., min(channel, mask.shape[2] - 1)]


def as_bands(dates: Sequence[Frame], channel: int) -> Frame:
    """One channel of each date."""
    return Frame(
        np.dstack([each.colours[..., channel] for each in dates]),
        np.dstack([_layer(each.missing, channel, each) for each in dates]),
        np.dstack([_layer(each.no_data, channel, each) for each in dates]),
        reserved=tuple({value for each in dates for value in each.reserved}),
        hint=dates[0].hint,
    )


def _solve_dates(dates: Sequence[Frame], settings: Settings) -> list[Solution]:
    """Each date's restored colours. Every channel has a history of its own."""
    count, parts = dates[0].colours.shape[2], []
    for channel in range(count):
        bands = as_bands(dates, channel)
        if bands.missing.any():
            parts.append(solve_frame(bands, replace(settings.for_part(channel, count), trace=None)))
        else:
            parts.append(Solution(bands.colours, 0, converged=True))
    images = [np.dstack([part.estimate[..., at] for part in parts]) for at in range(len(dates))]
    return [merge_solutions(image, parts) for image in images]


class Series:
    """Keeps the last block of dates, since several runs of frames draw on it."""

    def __init__(self, reread: Reread | None) -> None:
        self._reread = reread
        self._key: object = None
        self._solutions: dict[int, Solution] = {}

    def solution(self, frame: SourceFrame, held: Sequence[SourceFrame], settings: Settings) -> Solution:
        """The whole of one date. The others are read again or, if they cannot be, are those `held`."""
        places = dates_around(frame.place) if self._reread else [each.place for each in held]
        if (key := (places, frame.layout, settings.params)) != self._key:
            frames = self._reread(dates_around(frame.place)) if self._reread else held
            dates = {each.place: each.whole() for each in frames if each.layout == frame.layout}
            self._solutions = dict(zip(dates, _solve_dates(list(dates.values()), settings), strict=True))
            self._key = key
        return self._solutions[frame.place]
