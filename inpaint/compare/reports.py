"""All the files that a comparison writes beside its images."""

import json
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from inpaint.compare import ranking, tables
from inpaint.compare.charts import Chart, charts_of
from inpaint.compare.drawing import drawn_file, matplotlib
from inpaint.compare.figures import draw_results
from inpaint.compare.grid import Damage, Entry, folder_names
from inpaint.compare.page import page
from inpaint.compare.ranking import grouped
from inpaint.jobs.job import Job
from inpaint.jobs.records import Record
from inpaint.jobs.reports import RECORD_COLUMNS, csv_text, encode_rows, encode_text, flat_record
from inpaint.jobs.trace import TRACE_COLUMNS

Maker = Callable[[], bytes | str | None]  # gives None where every run that it would show has failed


def rows_of(planned: Sequence[tuple[Damage, Entry, Job]], records: Sequence[Record], has_run: bool) -> list[Record]:
    """Flat records, with their places in the grid and any traces."""
    paths = list(dict.fromkeys(job.input for *_, job in planned))
    are_distinct = len({path.stem for path in paths}) == len(paths)
    rows = []
    for (damage, entry, job), record in zip(planned, records, strict=True):
        lines = job.trace.read_text().splitlines() if has_run and job.trace and record["status"] == "ok" else []
        image = (job.input.stem if are_distinct else str(job.input)) + (f"[{job.part}]" if job.part else "")
        row = flat_record(record) | {"damage": damage.label, "damage_folder": damage.folder, "image": image}
        row |= {"label": entry.label, "swept": entry.swept, "job": job}
        rows.append(row | {"trace": list(map(json.loads, lines))})
    return rows


def traces_file(rows: Sequence[Record], path: Path) -> bytes:
    """Every run's trace, as one table."""
    keys = "input", "damage", "label", "seed"
    steps = ({key: row[key] for key in keys} | step for row in rows for step in row["trace"])
    return encode_rows(path, steps, (*keys, *TRACE_COLUMNS))


def _figure_files(name: str, rows: Sequence[Record]) -> dict[str, Maker]:
    shown = [row for row in rows if row["status"] == "ok"]
    draw = partial(draw_results, shown)
    return {f"{name}.{each}": partial(drawn_file, draw, each) if shown else lambda: None for each in ("png", "pdf")}


def _drawings(rows: Sequence[Record], charts: Sequence[Chart]) -> dict[str, Maker]:
    files: dict[str, Maker] = {}
    for chart in charts:
        draw = partial(Chart.draw, chart)
        files |= {f"charts/{chart.name}.{each}": partial(drawn_file, draw, each) for each in ("svg", "pdf")}
    names, first = folder_names(row["image"] for row in rows), (row for row in rows if row["seed"] == rows[0]["seed"])
    for name, own in grouped(first, lambda row: f"figures/{row['damage_folder']}/{names[row['image']]}").items():
        files |= _figure_files(name, own)
    return files


def reports_of(rows: Sequence[Record], folder: Path, is_traced: bool) -> dict[str, Maker]:
    """By their paths in the folder, what makes each. The paths are known before the work."""
    standings = cache(partial(ranking.standings, rows))
    files: dict[str, Maker] = {
        "results.csv": partial(csv_text, rows, (*RECORD_COLUMNS, "damage", "label")),
        "results.md": lambda: ranking.markdown(standings()),
        "results.tex": lambda: ranking.latex(standings()),
    }
    for metric in ranking.SCORES:
        files[f"tables/{metric}.md"] = partial(tables.markdown_table, rows, metric)
        files[f"tables/{metric}.tex"] = partial(tables.latex_table, rows, metric)
    if is_traced:
        files["traces.csv"] = partial(traces_file, rows, Path("traces.csv"))
    charts = list(charts_of(rows, is_traced)) if matplotlib.is_installed() else []
    files["index.html"] = lambda: page(standings(), rows, charts, folder)
    return files | (_drawings(rows, charts) if charts else {})


def content_of(make: Maker) -> bytes | None:
    """A report as the bytes of its file."""
    return encode_text(made) if isinstance(made := make(), str) else made
