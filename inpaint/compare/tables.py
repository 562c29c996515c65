"""A paper's table: images by methods for one metric, with the best of each row in bold and a row of means."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

from inpaint.compare.ranking import FIGURES, escape_latex, escape_markdown, grouped, pipe_table, tabular
from inpaint.jobs.records import Record

Line = tuple[str, str, list[float | None]]  # a mask, an image, and a figure for each method


def figure_of(row: Record, metric: str) -> float | None:
    """A record's metric. An exact result's PSNR is infinite, which a record holds as null."""
    return math.inf if metric.startswith("psnr") and row.get("rmse") == 0 else row.get(metric)


def mean_of(values: Sequence[float | None]) -> float | None:
    """None unless all are there, since a mean over fewer images or seeds is not comparable."""
    known = [each for each in values if each is not None]
    return statistics.fmean(known) if known and len(known) == len(values) else None


def _blocks(rows: Sequence[Record], metric: str) -> Iterator[list[Line]]:
    """For each mask its images, and then its means."""
    for damage, own in grouped(rows, itemgetter("damage")).items():
        lines: list[Line] = []
        for image, of_image in grouped(own, itemgetter("image")).items():
            methods = grouped(of_image, itemgetter("label")).values()
            lines.append((damage, image, [mean_of([figure_of(row, metric) for row in each]) for each in methods]))
        yield lines
        yield [(damage, "Mean", list(map(mean_of, zip(*(figures for *_, figures in lines), strict=True))))]


def _cells(line: Line, metric: str, escape: Callable[[str], str], bold: str, infinity: str) -> list[str]:
    *names, figures = line
    decimals = FIGURES[metric][1]
    shown = [None if each is None else round(each, decimals) for each in figures]  # a tie is one that the reader sees
    best = (min if metric == "rrse" else max)((each for each in shown if each is not None), default=None)
    texts = ["-" if each is None else infinity if math.isinf(each) else f"{each:.{decimals}f}" for each in shown]
    pairs = zip(shown, texts, strict=True)
    marked = (bold % text if each is not None and each == best else text for each, text in pairs)
    return [*map(escape, map(str, names)), *marked]


def _header(rows: Sequence[Record], escape: Callable[[str], str]) -> list[str]:
    return ["Mask", "Image", *map(escape, dict.fromkeys(row["label"] for row in rows))]


def markdown_table(rows: Sequence[Record], metric: str) -> str:
    """From flat records that also have a `damage`, a `label` and an `image`."""
    lines = (_cells(line, metric, escape_markdown, "**%s**", "∞") for block in _blocks(rows, metric) for line in block)
    return pipe_table(_header(rows, escape_markdown), lines, 2)


def latex_table(rows: Sequence[Record], metric: str) -> str:
    """The table of `markdown_table` as a tabular."""
    style = escape_latex, r"\textbf{%s}", r"$\infty$"
    blocks = ([_cells(line, metric, *style) for line in block] for block in _blocks(rows, metric))
    return tabular(_header(rows, escape_latex), blocks, 2)
