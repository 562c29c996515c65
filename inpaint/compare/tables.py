"""The ranked table as text, Markdown and LaTeX."""

import re
from collections.abc import Callable, Sequence

from inpaint.compare.ranking import FIGURES, Standing

TEXT_COLUMNS = 3
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {each: "\\" + each for each in "&%$#_{}"}


def cells(
    ranked: Sequence[Standing], escape: Callable[[str], str] = str, plus_minus: str = " ± "
) -> tuple[list[str], list[list[str]]]:
    """The ranking as a header and rows of text, with a column for failures if there were any."""
    header = ["Mask", "Rank", "Method", *(heading for heading, _ in FIGURES.values())]
    rows = [[escape(each.damage), str(each.rank), each.method, *each.cells(plus_minus)] for each in ranked]
    if any(each.failed for each in ranked):
        return [*header, "Failed"], [[*row, str(each.failed)] for row, each in zip(rows, ranked, strict=True)]
    return header, rows


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def markdown(ranked: Sequence[Standing]) -> str:
    """A pipe table, in which names stay text."""
    header, rows = cells(ranked, lambda text: re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", _one_line(text)))
    rule = ["---"] * TEXT_COLUMNS + ["---:"] * (len(header) - TEXT_COLUMNS)
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *rows))


def latex(ranked: Sequence[Standing]) -> str:
    """A bare tabular, which needs no package."""
    header, rows = cells(ranked, lambda text: "".join(_LATEX.get(each, each) for each in _one_line(text)), r" $\pm$ ")
    lines = [rf"\begin{{tabular}}{{lrl{'r' * (len(header) - TEXT_COLUMNS)}}}", r"\hline", " & ".join(header) + r" \\"]
    for standing, row in zip(ranked, rows, strict=True):
        if standing.rank == 1:
            lines.append(r"\hline")
        lines.append(" & ".join(row) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])
