"""Each method's means on each mask, ranked, and that table as text, Markdown and LaTeX."""

import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any

from inpaint.jobs.records import Record

# Each figure's heading and number of decimals.
FIGURES = {
    "psnr_missing": ("PSNR of missing", 2),
    "psnr": ("PSNR", 2),
    "ssim": ("SSIM", 4),
    "rrse": ("RRSE", 4),
    "seconds": ("Seconds", 2),
}
SCORES = ("psnr_missing", "psnr", "ssim", "rrse")
TEXT_COLUMNS = 3
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {each: "\\" + each for each in "&%$#_{}"}


@dataclass(frozen=True)
class Standing:
    """`means` are over all runs. `spreads` are standard deviations, over seeds, of the mean over images."""

    damage: str
    kind: str
    method: str
    missing: float | None
    failed: int
    means: dict[str, float]
    spreads: dict[str, float]
    rank: int = 0

    def cells(self, plus_minus: str) -> Iterator[str]:
        """The mean of each of `FIGURES` as text, with its spread if there is one."""
        for figure, (_, decimals) in FIGURES.items():
            numbers = [each[figure] for each in (self.means, self.spreads) if figure in each]
            yield plus_minus.join(f"{number:.{decimals}f}" for number in numbers) or "-"


def grouped(rows: Iterable[Record], key: Callable[[Record], Any]) -> dict[Any, list[Record]]:
    """The rows by their key, in the order in which the keys first occur."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _standing(rows: Sequence[Record]) -> Standing:
    means, spreads = {}, {}
    for figure in (*FIGURES, "missing"):
        known = [row for row in rows if row.get(figure) is not None]
        if known:
            means[figure] = statistics.fmean(row[figure] for row in known)
        if len(by_seed := grouped(known, itemgetter("seed")).values()) > 1:
            spreads[figure] = statistics.stdev(statistics.fmean(row[figure] for row in own) for own in by_seed)
    first, failed = rows[0], sum(row["status"] == "error" for row in rows)
    return Standing(first["damage"], first["mask"], first["label"], means.get("missing"), failed, means, spreads)


def _order(standing: Standing) -> tuple[float, ...]:
    # A mean over fewer images is not comparable, and an exact result has no finite PSNR.
    exact = standing.means.get("rrse") == 0
    return standing.failed, not exact, -standing.means.get("psnr_missing", 0), standing.means.get("seconds", 0)


def standings(rows: Iterable[Record]) -> list[Standing]:
    """From flat records that also have their mask's `damage` and their entry's `label`."""
    by_mask = (grouped(own, itemgetter("label")).values() for own in grouped(rows, itemgetter("damage")).values())
    return [
        replace(standing, rank=rank)
        for methods in by_mask
        for rank, standing in enumerate(sorted(map(_standing, methods), key=_order), start=1)
    ]


def cells(
    ranked: Sequence[Standing], escape: Callable[[str], str] = str, plus_minus: str = " ± "
) -> tuple[list[str], list[list[str]]]:
    """The ranking as a header and rows of text, with a column for failures if there were any."""
    header = ["Mask", "Rank", "Method", *(heading for heading, _ in FIGURES.values())]
    rows = [[escape(each.damage), str(each.rank), escape(each.method), *each.cells(plus_minus)] for each in ranked]
    if any(each.failed for each in ranked):
        return [*header, "Failed"], [[*row, str(each.failed)] for row, each in zip(rows, ranked, strict=True)]
    return header, rows


def one_line(text: str) -> str:
    """With a space for each character that a table or an SVG file cannot hold."""
    return "".join(each if each.isprintable() else " " for each in text)


def escape_markdown(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", one_line(text))


def escape_latex(text: str) -> str:
    """Text that LaTeX shows as it is."""
    return "".join(_LATEX.get(each, each) for each in one_line(text))


def pipe_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """Markdown, from cells that are escaped already."""
    rule = ["---"] * text_columns + ["---:"] * (len(header) - text_columns)
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *rows))


def tabular(header: Sequence[str], blocks: Iterable[Iterable[Sequence[str]]], text_columns: int) -> str:
    """A bare tabular, which needs no package, with a rule above each block of rows."""
    lines = [rf"\begin{{tabular}}{{{'l' * text_columns}{'r' * (len(header) - text_columns)}}}"]
    for block in ([header], *blocks):
        lines += [r"\hline", *(" & ".join(row) + r" \\" for row in block)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def markdown(ranked: Sequence[Standing]) -> str:
    """The ranking as a pipe table."""
    return pipe_table(*cells(ranked, escape_markdown), TEXT_COLUMNS)


def latex(ranked: Sequence[Standing]) -> str:
    """The ranking as a tabular."""
    header, rows = cells(ranked, escape_latex, r" $\pm$ ")
    return tabular(header, (list(block) for _, block in groupby(rows, key=lambda row: row[0])), TEXT_COLUMNS)
