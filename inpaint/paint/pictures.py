"""Painting a picture or a stack. Each round is a run from one file to the next, and Save copies the last.

So After shows the file itself, with whatever its format does to the pixels, and the commands give the same.
"""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.batch.inputs import Input
from inpaint.batch.planning import Destination
from inpaint.errors import UsageError
from inpaint.files.formats import FORMATS, format_of_name, split_name
from inpaint.files.frames import FileFrame
from inpaint.files.journal import Role, journalled_file
from inpaint.files.orientation import as_stored
from inpaint.files.picture import Picture
from inpaint.files.picture_source import PictureSource
from inpaint.files.reading import read_picture
from inpaint.files.sidecars import write_sidecars
from inpaint.files.writing import check_holds, convert_for_format
from inpaint.jobs.job import Job
from inpaint.masks.blocks import Masks, StowedMasks
from inpaint.masks.from_file import FITS_TURNED
from inpaint.masks.reading import MASK_SUFFIX
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import MaskSource
from inpaint.paint.commands import as_argument, command_for
from inpaint.paint.steps import Plan, Round
from inpaint.paint.store import Result
from inpaint.paint.words import all_for_page
from inpaint.paint.workbench import Reply, Request, Workbench

_OTHER_FORMATS = ("png", "tiff", "jpeg")


def _copy(source: Path, target: Path, role: Role) -> None:
    with source.open("rb") as content, journalled_file(target, role) as file:
        shutil.copyfileobj(content, file)


def _between(output: Path, count: int) -> Path:
    """Where the command of an earlier round writes."""
    stem = split_name(output)[0]
    return output.with_name(f"{stem}_round{count}{output.name.removeprefix(stem)}")


class PictureWorkbench(Workbench):
    """The ends of a stack's range are its first and last frames, counted from 1."""

    def __init__(self, job: Job, typed_masks: Sequence[str], mask_stem: Path | None = None) -> None:
        """`mask_stem` is how the saved masks' paths begin, if not as the input's name beside the output."""
        assert job.output is not None
        picture = read_picture(job.input, job.recipe.max_pixels)
        check_holds(picture, FORMATS[job.format], job.output)
        outputs = {job.output.suffix[1:].lower() or job.format: job.output}
        for format in (FORMATS[name] for name in dict.fromkeys((picture.format, *_OTHER_FORMATS))):
            if format.name != job.format and not format.cannot_hold(picture):
                place = Destination(folder=job.output.parent, format=format.extensions[0])
                outputs[format.extensions[0]] = place.place(Input(job.output, Path(job.output.name)))[0]
        self._mask_stem = mask_stem or job.output.parent / job.input.stem
        self._read = lru_cache(1)(partial(read_picture, max_pixels=job.recipe.max_pixels))
        super().__init__(job, typed_masks, picture, len(picture.frames), outputs)
        if picture.others:
            self.notes.append("Its pages of another size or type are not shown. They get the mask if it fits them.")

    def frames_at(self, numbers: range) -> Iterable[FileFrame]:
        return PictureSource(self.sample).frames()

    def picture_of(self, result: Result | None, number: int) -> Picture:
        return (self.sample if result is None else self._read(result.file)).frame(number)

    def covered(self, ends: Mapping[str, Any]) -> range:
        return range((ends["start"] or 1) - 1, min(ends["stop"] or self.count, self.count))

    def range_value(self, request: Request) -> int | None:
        text = str(request.get("text", self.frame_number(request) + 1)).strip()
        if text and not (text.isdecimal() and len(text) < 10 and int(text)):
            raise UsageError(f"'{text}' is not a frame. Give a number from 1 to {self.count}.")
        return int(text) if text else None

    def _job(self, own: Round, source: Path, mask: Path, output: Path) -> Job:
        format = format_of_name(output) or FORMATS[self.job.format]
        return Job(source, (MaskSource("file", mask),), self.recipe_of(own), output, format.name)

    def _masks_of(self, own: Round, covered: range) -> list[Masks]:
        for layer in own.layers:
            self.layers.search(layer, covered, self.set_progress)
        first = self.layers.marks(own, covered.start, self.shape)
        every = [Masks(first.transform(np.zeros_like) if len(covered) < self.count else first)] * self.count
        every[covered.start : covered.stop] = [Masks(first)] * len(covered)
        for number in covered[1:] if own.layers else ():
            every[number] = StowedMasks(Masks(self.layers.marks(own, number, self.shape)))
        return every

    def solve_round(self, key: str, plan: Plan, own: Round, before: Result | None, number: int) -> Result:
        folder, masks = self.results.folder(key), self._masks_of(own, self.covered(own.range))
        is_still = all(each is masks[0] for each in masks)  # and so it is for the file's other pages too
        like = replace(self.sample, others=()) if is_still else self.sample
        output = folder / self.output_of(plan).name
        mask = save_masks(masks, like, folder / f"{key}.{'png' if is_still else 'tif'}")
        record = self.run(self._job(own, before.file if before else self.job.input, mask, output))
        warnings = [each for each in record["warnings"] if str(mask) not in each and each != FITS_TURNED]
        return Result(key, output, warnings, record["seconds"], mask.suffix)

    def _mask_path(self, count: int, result: Result) -> Path:
        return Path(f"{self._mask_stem}{MASK_SUFFIX}{count if count > 1 else ''}{result.mask_suffix}")

    def save(self, request: Request) -> Reply:
        """Write the result that the request names as `after`, and the mask of each round."""
        with self.working():
            results = self.solved(plan := self.shown_plan(request), 0)
            if not (results and results[-1].key in str(request.get("after"))):
                raise UsageError("That result is no longer here. Press Restore.")
            output, counts = self.output_of(plan), range(1, len(results) + 1)
            files = [self.job.input, *(_between(output, count) for count in counts[:-1]), output]
            masks = [self._mask_path(count, result) for count, result in zip(counts, results, strict=True)]
            jobs = list(map(self._job, plan.rounds, files, masks, files[1:]))
            if existing := self.in_the_way([*files[1:], *masks], output, request):
                return {"existing": existing}
            for result, mask in zip(results, masks, strict=True):
                _copy(result.file.with_name(result.key + mask.suffix), mask, "painted mask")
            is_turned = convert_for_format(self.sample.part(np.s_[:1, :1]), FORMATS[jobs[-1].format]).turned
            write_sidecars(replace(as_stored(self._read(results[-1].file)), path=self.job.input), output, is_turned)
            _copy(results[-1].file, output, "result")
            return {
                "saved": list(map(str, [output, *masks])),
                "commands": [command_for(job, [as_argument(mask)]) for job, mask in zip(jobs, masks, strict=True)],
                "warnings": all_for_page(each for result in results for each in result.warnings),
            }
