"""Rows as a file: JSON, JSON Lines or CSV."""

import csv
import math
from collections.abc import Iterable, Sequence
from io import StringIO
from pathlib import Path
from typing import Any

from inpaint.errors import UsageError
from inpaint.files.atomic import check_writable, write_atomic
from inpaint.jobs.records import Record, to_json
from inpaint.metrics import METRIC_NAMES

RECORD_COLUMNS = (
    "schema", "status", "input", "output", "width", "height", "channels", "mask", "mask_file", "missing", "seed",
    "method", "params", "iterations", "converged", "seconds", *METRIC_NAMES, "estimated_psnr_missing",
    "warnings", "error",
)  # fmt: skip
_FORMULA_STARTS = ("=", "+", "-", "@")


def check_report(path: Path | None) -> None:
    """Raise unless the extension names a format, and the file can be written."""
    if path is None:
        return
    if path.suffix.lower() not in (".json", ".jsonl", ".csv"):
        raise UsageError(f"Cannot tell the format of the report {path}. End its name in .json, .jsonl or .csv.")
    check_writable(path)


def flat_record(record: Record) -> Record:
    """A record with its mask and metrics spread over `RECORD_COLUMNS`."""
    mask = record["mask"]
    return {
        **record,
        **(record["metrics"] or {}),
        "mask": mask["kind"],
        "mask_file": mask.get("file"),
        "missing": mask["missing"],
        "seed": mask["seed"],
        "params": record["params"] and to_json(record["params"]),
        "warnings": " ".join(record["warnings"]),
    }


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))):
        return "'" + value  # or a spreadsheet would run it
    return value


def csv_text(rows: Iterable[Record], columns: Sequence[str]) -> str:
    """The rows as CSV, with a header. No cell can be run as a formula."""
    text = StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def encode_text(text: str) -> bytes:
    """UTF-8, also of a file's name that is not valid in it."""
    return text.encode("utf-8", "backslashreplace")


def encode_rows(path: Path, rows: Iterable[Record], columns: Sequence[str]) -> bytes:
    """JSON or JSON Lines if the name says so, and otherwise CSV."""
    if path.suffix.lower() == ".json":
        text = "[\n" + ",\n".join(map(to_json, rows)) + "\n]\n"
    elif path.suffix.lower() == ".jsonl":
        text = "".join(to_json(row) + "\n" for row in rows)
    else:
        text = csv_text(rows, columns)
    return encode_text(text)


def write_report(path: Path, records: Iterable[Record]) -> None:
    """Write records in the format that the name gives."""
    rows = map(flat_record, records) if path.suffix.lower() == ".csv" else records
    write_atomic(path, encode_rows(path, rows, RECORD_COLUMNS))
