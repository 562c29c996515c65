"""The convergence trace: one row for each iteration of each channel."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.frame import Frame
from inpaint.jobs.records import Record
from inpaint.jobs.reports import encode_rows
from inpaint.jobs.scoring import Truth
from inpaint.metrics import decibels, peak_of
from inpaint.restoration.settings import Iterate

TRACE_COLUMNS = ("iteration", "channel", "change", "psnr", "psnr_missing", "top", "left")
_EMPTY = "The trace is empty: --trace follows only a first frame that is solved alone, with no mosaic and no --wrap."


class Tracer:
    """Scores each iterate as it comes. The solver itself never sees the truth."""

    def __init__(self, denoise: bool) -> None:
        self._denoise = denoise
        self._series: dict[Any, list[Record]] = defaultdict(list)

    def start(self, frame: Frame, truth: Truth | None) -> None:
        """Give it the frame that is traced, before that is solved."""
        self._observed, self._missing = frame.colours, np.broadcast_to(frame.missing, frame.colours.shape)
        self._truth, self._peak = truth, 1.0 if truth is None else peak_of([truth.real_values()])

    def __call__(self, iterate: Iterate) -> None:
        top, left = (int(side.start) for side in iterate.window)
        channel = "all" if iterate.channels.start is None else int(iterate.channels.start)
        series = self._series[top, left, channel]
        row = {"iteration": len(series) + 1, "channel": channel, "change": float(iterate.change)}
        series.append(row | self._quality(iterate) | {"top": top, "left": left})

    @np.errstate(all="ignore")  # no-data may be infinite
    def _quality(self, iterate: Iterate) -> Record:
        if self._truth is None:
            return {"psnr": None, "psnr_missing": None}
        part = (*iterate.window, iterate.channels)
        missing = self._missing[part]
        estimate = np.where(missing | self._denoise, iterate.estimate, self._observed[part])
        squares = (estimate - self._truth.colours[part]) ** 2
        if self._truth.blank is not None:
            real = ~self._truth.blank[part]
            squares, missing = squares[real], missing[real]
        return {
            "psnr": decibels(self._peak**2, float(squares.mean())),
            "psnr_missing": decibels(self._peak**2, float(squares[missing].mean())) if missing.any() else None,
        }

    def content(self, path: Path) -> bytes:
        """The file at this path, with its rows in the order of tile, channel and iteration."""
        return encode_rows(path, [row for key in sorted(self._series) for row in self._series[key]], TRACE_COLUMNS)

    def warnings(self) -> list[str]:
        return [] if self._series else [_EMPTY]
