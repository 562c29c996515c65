"""Telling whether an output was made by the very same job, so that --skip-existing may leave it."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from inpaint.files.journal import add_to_entry, digest_of, is_as_written, read_entry, stamp_of
from inpaint.files.sidecars import sidecars_of
from inpaint.jobs.job import Job, Recipe
from inpaint.jobs.records import Record, as_typed, failure, new_record, to_json
from inpaint.masks.reading import numbered_files
from inpaint.solvers.lookup import file_of

_COPYING = 2  # seconds by which copying a tree, or a coarse clock, may make an input newer than its result
_CHANGED = "It has changed since inpaint wrote it, so it was left as it is, with no figures."


def _without_defaults(value: Any) -> Any:
    """Plain data for JSON. Fields at their defaults are left out, so that a new option changes no fingerprint."""
    if not is_dataclass(value):
        return list(map(_without_defaults, value)) if isinstance(value, tuple | list) else value
    given = ((each, getattr(value, each.name)) for each in fields(value))
    return {each.name: _without_defaults(own) for each, own in given if own != each.default}


def _options_of(job: Job) -> list[Any]:
    """All but the files' contents that decides what a job writes. Where the files lie does not."""
    recipe = replace(job.recipe, skip_existing=False, overwrite=False, warnings=(), max_pixels=Recipe.max_pixels)
    drawn = [each and replace(each, path=None) for each in (*job.masks, job.source)]
    font = recipe.mask_options.font
    recipe = replace(recipe, mask_options=replace(recipe.mask_options, font=font and Path(font).name))
    recipe = replace(recipe, method=Path(recipe.method).name)
    extras = [path and path.name for path in (job.preview, job.trace, job.saved_mask)]
    return [*_without_defaults([recipe, drawn]), job.format, job.part, job.reference_part, job.number, extras]


class Origin:
    """What a job's files are made from. A frame of a sequence draws on the `window` of jobs round it."""

    def __init__(self, job: Job, window: Sequence[Job] = ()) -> None:
        self._job, font = job, job.recipe.mask_options.font
        named = [path for each in (job, *window) if each.error is None for path in each.files_read()]
        named = [*dict.fromkeys(named), *sidecars_of(job.input), *([Path(font)] if font else [])]
        named += filter(None, [file_of(job.recipe.method)])
        self._files = [each for path in named for each in (numbered_files(path) if path.is_dir() else [path])]
        self._stamps = self._fingerprint(stamp_of)

    def _fingerprint(self, of_file: Callable[[Path], str]) -> str:
        text = json.dumps([_options_of(self._job), list(map(of_file, self._files))], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def note_finished(self, record: Record) -> None:
        """Enter a job that has succeeded in the journal, unless one of its files changed while it ran."""
        assert self._job.output is not None
        if record["status"] == "ok":
            contents = self._fingerprint(digest_of)
            if self._fingerprint(stamp_of) == self._stamps:
                # No path is kept, since the folder may be moved or handed on.
                mask = {name: record["mask"][name] for name in ("missing", "found") if name in record["mask"]}
                mask |= {"saved": Path(record["mask"]["saved"]).name} if "saved" in record["mask"] else {}
                kept = json.loads(to_json(record | {"input": None, "output": None, "mask": mask}))
                add_to_entry(self._job.output, {"made_from": [self._stamps, contents], "record": kept})

    def record_if_done(self) -> Record | None:
        """For a job whose output exists: its record, or None if it must be made again."""
        job, output = self._job, self._job.output
        assert output is not None
        if (entry := read_entry(output)) is None:
            return self._record_if_unknown(output)
        made_from, kept = entry.get("made_from", []), entry.get("record")
        if not kept or (self._stamps not in made_from and self._fingerprint(digest_of) not in made_from):
            return None
        if not is_as_written(output, entry):
            return new_record(job, "skipped") | {"warnings": [_CHANGED]}
        saved = job.saved_mask and job.saved_mask.with_name(kept["mask"]["saved"])
        if not all(path.exists() for path in (saved, job.preview, job.trace) if path):
            return None
        mask = kept["mask"] | ({"saved": str(saved)} if saved else {})
        return as_typed(kept | {"status": "skipped", "mask": mask, "warnings": []}, job)

    def _record_if_unknown(self, output: Path) -> Record | None:
        """An output with no entry may be an earlier release's. Only the files' times can say that it is stale."""
        job, written = self._job, output.stat().st_mtime + _COPYING
        newer = next((each for each in job.files_read() if each.exists() and each.stat().st_mtime > written), None)
        if newer is None:
            return new_record(job, "skipped")
        if job.naming != "folder" or job.recipe.overwrite:
            return None
        cause = f"{output} is older than {newer}, and is not known as a result that inpaint wrote."
        return failure(job, f"{cause} Add --overwrite to make it again.")
