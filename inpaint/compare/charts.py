"""The charts of a comparison: metrics against time, the missing share and a swept parameter; and convergence."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from inpaint.compare.ranking import SCORES, grouped, one_line
from inpaint.compare.tables import mean_of
from inpaint.jobs.records import Record
from inpaint.masks.kinds import GENERATED

Lines = dict[str, list[tuple[Any, float]]]  # by name, each line's points
_AXES = {"psnr_missing": "PSNR of missing pixels, dB", "psnr": "PSNR, dB", "ssim": "SSIM", "rrse": "RRSE"}
_MARKERS, _DASHES = "osD^v<>pP", ("-", "--", "-.", ":")  # so that lines differ in black and white too
_WIDE_RANGE = 50  # values that span this factor get a logarithmic axis


@dataclass(frozen=True)
class Chart:
    name: str  # the file's, without its extension
    title: str
    x_label: str
    metric: str
    lines: Callable[[], Lines]
    order: Sequence[str]  # a line's place here gives its style, so that a method looks alike in all charts

    def draw(self, figure: Any) -> None:
        figure.set_size_inches(5.2, 3.2)
        axes, lines, handles = figure.subplots(), self.lines(), []
        order = list(dict.fromkeys([*self.order, *lines]))
        for name, points in lines.items():
            at, spacing = order.index(name), max(len(points) // 8, 1)
            style = {"color": f"C{at}", "marker": _MARKERS[at % len(_MARKERS)], "linestyle": _DASHES[at % len(_DASHES)]}
            handles += axes.plot(*zip(*points, strict=True), markersize=4, markevery=spacing, linewidth=1.2, **style)
        places = [x for points in lines.values() for x, _ in points if not isinstance(x, str)]
        if places and 0 < _WIDE_RANGE * min(places) <= max(places):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        elif places and all(x == round(x) for x in places):
            axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set(title=one_line(self.title), xlabel=one_line(self.x_label), ylabel=_AXES[self.metric])
        axes.grid(alpha=0.3)
        figure.legend(handles, list(map(one_line, lines)), loc="outside right center", frameon=False)


def _mean_lines(
    rows: Sequence[Record], metric: str, name: Callable[[Record], str], x_of: Callable[[list[Record]], Any]
) -> Lines:
    """A point for each entry on each mask, unless it failed on an image."""
    lines: Lines = defaultdict(list)
    for group in grouped(rows, lambda row: (row["label"], row["damage"])).values():
        if (y := mean_of([row.get(metric) for row in group])) is not None and (x := x_of(group)) is not None:
            lines[name(group[0])].append((x, y))
    return {name: each if isinstance(each[0][0], str) else sorted(each) for name, each in lines.items()}


def _seconds(rows: list[Record]) -> float | None:
    return (mean := mean_of([row["seconds"] for row in rows])) and max(mean, 1e-3)


def _percent_missing(rows: list[Record]) -> float:
    return 100 * statistics.fmean(row["missing"] for row in rows)


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _sweep_lines(rows: Sequence[Record], metric: str, parameter: str) -> Lines:
    are_numbers = all(_is_number(row["swept"][parameter]) for row in rows)

    def name(row: Record) -> str:
        return " ".join([row["method"], *(f"{key}={value}" for key, value in row["swept"].items() if key != parameter)])

    return _mean_lines(rows, metric, name, lambda group: (float if are_numbers else str)(group[0]["swept"][parameter]))


def _convergence_lines(rows: Sequence[Record]) -> Lines:
    """Means over images, channels and tiles, of which one that has stopped keeps its last figure."""
    lines: Lines = {}
    for label, group in grouped(rows, lambda row: row["label"]).items():
        parts = (grouped(row["trace"], lambda step: (step["top"], step["left"], step["channel"])) for row in group)
        runs = [[step["psnr_missing"] for step in run] for part in parts for run in part.values()]
        if runs := [run for run in runs if None not in run]:
            steps = range(max(map(len, runs)))
            lines[label] = [(at + 1, statistics.fmean(run[min(at, len(run) - 1)] for run in runs)) for at in steps]
    return lines


def charts_of(rows: Sequence[Record], is_traced: bool) -> Iterator[Chart]:
    """Which there are depends only on what was planned, so their names are known before the work."""
    order = list(dict.fromkeys(row["label"] for row in rows))

    def by_label(own: Sequence[Record], metric: str, x_of: Callable[[list[Record]], Any]) -> Callable[[], Lines]:
        return partial(_mean_lines, own, metric, lambda row: row["label"], x_of)

    for (damage, folder), own in grouped(rows, lambda row: (row["damage"], row["damage_folder"])).items():
        title, lines = f"Quality against time: {damage}", by_label(own, "psnr_missing", _seconds)
        yield Chart(f"time-{folder}", title, "Seconds an image", "psnr_missing", lines, order)
        if is_traced:
            title, lines = f"Convergence: {damage}", partial(_convergence_lines, own)
            yield Chart(f"convergence-{folder}", title, "Iteration", "psnr_missing", lines, order)
        for name in dict.fromkeys(name for row in own for name in row["swept"]):
            swept = [row for row in own if name in row["swept"]]
            for metric in SCORES:
                title, lines = f"Quality against {name}: {damage}", partial(_sweep_lines, swept, metric, name)
                yield Chart(f"{metric}-by-{name}-{folder}", title, name, metric, lines, [])
    for kind, own in grouped(rows, lambda row: row["mask"]).items():
        for metric in SCORES if kind in GENERATED and len({row["damage"] for row in own}) > 1 else ():
            title, lines = f"Quality against the missing share: {kind}", by_label(own, metric, _percent_missing)
            yield Chart(f"{metric}-by-share-{kind}", title, "Missing, %", metric, lines, order)
