"""Running jobs while showing each result, then the totals."""

import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing

from inpaint.batch.runner import run_jobs
from inpaint.cli.terminal import progress_bar, show, show_error, show_status, show_table, show_warning
from inpaint.compare.ranking import FIGURES
from inpaint.jobs.job import Job
from inpaint.jobs.records import Record, to_json

_PHRASES = {
    "psnr": "PSNR {:.2f} dB",
    "ssim": "SSIM {:.4f}",
    "rrse": "RRSE {:.4f}",
    "psnr_missing": "PSNR of missing {:.2f} dB",
    "estimated_psnr_missing": "estimated PSNR of missing {:.1f} dB",
}


def figures_text(figures: Record) -> str:
    """The main metrics among these figures, on one line."""
    return "  ".join(form.format(figures[name]) for name, form in _PHRASES.items() if figures.get(name) is not None)


def _line(record: Record) -> str:
    files = f"{record['input']} -> {record['output']}"
    figures = figures_text(record | (record["metrics"] or {}))
    if record["status"] == "skipped":
        return "  ".join(filter(None, (files, figures, "skipped, since it exists")))
    if record["seconds"] is None:  # the image was only scored
        return f"{record['input']}  {figures}"
    stopped = "" if record["converged"] else ", stopped at its iteration limit"
    mask = record["mask"]
    share = f"{mask['found']:.2%} found" if "found" in mask else f"{mask['missing']:.1%} missing"
    how = f"({record['method']}, {share}, {record['seconds']:.2f} s{stopped})"
    return "  ".join(filter(None, (files, figures, how)))


class Run:
    """The records of a batch so far. They are kept as text, which takes a fraction of the memory."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs = jobs
        self._lines: dict[int, str] = {}
        self._counts: Counter[str] = Counter()
        self._failed: list[str] = []
        self._figures: dict[str, list[float]] = defaultdict(lambda: [0.0, 0])

    @property
    def exit_status(self) -> int:
        return 1 if self._failed else 0

    def records(self) -> Iterator[Record]:
        """The records so far, in the order of the inputs."""
        return (json.loads(self._lines[number]) for number in sorted(self._lines))

    def follow(self, cores: int | None, scheduler: str | None, *, as_json: bool, lines: bool = True) -> None:
        """Run the jobs, and show each warning, error and result as it comes."""
        with (
            progress_bar(len(self._jobs)) as advance,
            closing(
                run_jobs(self._jobs, cores, scheduler, lambda share, count: advance(share * count, count))
            ) as results,
        ):
            for number, record in results:
                self._add(number, record)
                if len(self._jobs) > 1:
                    advance(len(self._lines), len(self._jobs))
                for warning in record["warnings"]:
                    show_warning(f"{record['input']}: {warning}")
                if record["status"] == "error":
                    show_error(record["error"])
                if as_json:
                    show(self._lines[number])
                elif lines and record["status"] != "error":
                    show(_line(record))

    def _add(self, number: int, record: Record) -> None:
        self._lines[number] = to_json(record)
        self._counts[record["status"]] += 1
        if record["status"] == "error":
            self._failed.append(record["input"])
        figures = record | (record["metrics"] or {})
        for name in FIGURES:
            if figures.get(name) is not None and math.isfinite(figures[name]):
                self._figures[name][0] += figures[name]
                self._figures[name][1] += 1

    def show_means(self, always: bool = False) -> None:
        """The mean of each figure over a batch, by default only on a terminal."""
        scored = int(max((count for _, count in self._figures.values()), default=0))
        if (always or sys.stdout.isatty()) and scored > 1:
            means = [f"{total / count:.{FIGURES[name][1]}f}" for name, (total, count) in self._figures.items()]
            show()
            show_table(["", *(FIGURES[name][0] for name in self._figures)], [[f"Mean of {scored}", *means]])

    def show_summary(self, verb: str = "restored") -> None:
        """A batch's counts, and the inputs that failed."""
        if len(self._jobs) > 1:
            counts = self._counts
            show_status(f"{counts['ok']} {verb}, {counts['skipped']} skipped, {counts['error']} failed.")
            for name in dict.fromkeys(self._failed):
                show_status(f"  failed: {name}")
