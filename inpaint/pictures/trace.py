"""The convergence trace: one row for each iteration of each channel."""

from collections import defaultdict
from typing import Any

import numpy as np

from inpaint.arrays import Array, Mask
from inpaint.metrics import decibels, peak_of
from inpaint.pictures.records import Record
from inpaint.restoration import Iterate


class Tracer:
    """Scores each iterate as it comes. The solver itself never sees the truth."""

    def __init__(self, observed: Array, missing: Mask, truth: Array | None, denoise: bool) -> None:
        self._observed, self._truth, self._denoise = observed, truth, denoise
        self._missing = np.broadcast_to(missing, observed.shape)
        self._peak = peak_of([truth]) if truth is not None else 1.0
        self._series: dict[Any, list[Record]] = defaultdict(list)

    def __call__(self, iterate: Iterate) -> None:
        top, left = (int(side.start) for side in iterate.window)
        channel = "all" if iterate.channels.start is None else int(iterate.channels.start)
        series = self._series[top, left, channel]
        row = {"iteration": len(series) + 1, "channel": channel, "change": float(iterate.change)}
        series.append(row | self._quality(iterate) | {"top": top, "left": left})

    def _quality(self, iterate: Iterate) -> Record:
        if self._truth is None:
            return {"psnr": None, "psnr_missing": None}
        part = (*iterate.window, iterate.channels)
        missing = self._missing[part]
        estimate = np.where(missing | self._denoise, iterate.estimate, self._observed[part])
        squares = (estimate - self._truth[part]) ** 2
        return {
            "psnr": decibels(self._peak**2, float(squares.mean())),
            "psnr_missing": decibels(self._peak**2, float(squares[missing].mean())) if missing.any() else None,
        }

    def rows(self) -> list[Record]:
        """With `TRACE_COLUMNS`, in the order of tile, channel and iteration."""
        return [row for key in sorted(self._series) for row in self._series[key]]


TRACE_COLUMNS = ("iteration", "channel", "change", "psnr", "psnr_missing", "top", "left")
