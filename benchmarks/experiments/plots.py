"""Line plots for the docs."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Lines = dict[str, list[tuple[float, float]]]


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: Lines
    log: bool = False
    log_x: bool = False


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    panels: list[Panel]

    def save(self, folder: Path) -> Path:
        from matplotlib.figure import Figure as Canvas

        canvas = Canvas(figsize=(3.3 * len(self.panels) + 1.5, 3.4), dpi=90, layout="constrained")
        for axes, panel in zip(canvas.subplots(1, len(self.panels), squeeze=False)[0], self.panels, strict=True):
            for (label, points), marker in zip(panel.lines.items(), "osv^DPX<>", strict=False):
                axes.plot(*zip(*points, strict=True), marker=marker, markersize=4, linewidth=1.2, label=label)
            axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
            axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log else "linear")
            axes.grid(alpha=0.3)
        canvas.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
        folder.mkdir(parents=True, exist_ok=True)
        canvas.savefig(path := folder / f"{self.name}.png")
        return path


def lines(results: dict[tuple, float], along: int, fixed: dict[int, Any] | None = None) -> Lines:
    """One line for each first item of a case, over the item at `along`."""
    series: Lines = defaultdict(list)
    for case, value in results.items():
        if all(case[at] == wanted for at, wanted in (fixed or {}).items()):
            series[case[0]].append((case[along], value))
    return series
