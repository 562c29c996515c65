"""The JSON record of one job. Keys may be added, but none is ever renamed or removed."""

import json
import math
from typing import Any

from inpaint.jobs.job import Job
from inpaint.restoration.results import Result

SCHEMA = 1
Record = dict[str, Any]


def new_record(job: Job, status: str, error: str | None = None) -> Record:
    """Every record has the same keys, with null for what is not known."""
    kinds, files = list(dict.fromkeys(each.kind for each in job.masks)), [each.path for each in job.masks if each.path]
    mask: Record = {"kind": "+".join(kinds), "missing": None, "seed": job.recipe.mask_options.seed}
    if files:
        mask["file"] = str(files[0])
    if len(files) > 1:
        mask["files"] = list(map(str, files))
    record = {
        "schema": SCHEMA,
        "status": status,
        "input": str(job.input),
        "output": None if error else str(job.output or job.result),
        "width": None,
        "height": None,
        "channels": None,
        "mask": mask,
        "method": job.recipe.method,
        "params": None,
        "iterations": None,
        "converged": None,
        "seconds": None,
        "metrics": None,
        "warnings": [],
    }
    return record if error is None else record | {"error": error}


def finished_record(job: Job, shape: tuple[int, ...], missing: float, result: Result, warnings: list[str]) -> Record:
    """The record of an image of this (height, width, channels), with this share of its colour samples `missing`."""
    record = new_record(job, "ok")
    record["mask"] |= {"missing": missing} | ({"found": missing} if job.is_found else {})
    record |= {"width": shape[1], "height": shape[0], "channels": shape[2], "method": result.method}
    record |= {"params": result.params, "iterations": result.iterations, "converged": result.converged}
    return record | {"seconds": round(result.seconds, 4), "warnings": warnings}


def failure(job: Job, message: str) -> Record:
    """An error record whose message names the image."""
    message = " ".join(message.splitlines())
    named = message.startswith((f"Cannot read {job.input}:", f"{job.input}:"))
    return new_record(job, "error", message if named else f"{job.input}: {message}")


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON, by default on one line: an infinite or undefined figure is null."""
    return json.dumps(_strict(value), allow_nan=False, indent=indent)


def as_typed(record: Record, job: Job) -> Record:
    """A record from a worker elsewhere, with the files named as they were typed."""
    typed = new_record(job, record["status"], record.get("error"))
    mask = record["mask"] | typed["mask"] | {"missing": record["mask"]["missing"]}
    names = ("input", "output", "method") if ":" in typed["method"] else ("input", "output")
    return record | {name: typed[name] for name in names} | {"mask": mask}
