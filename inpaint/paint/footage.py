"""Painting a video. All its marks are one round, which Restore tries on the frame that is shown."""

import io
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from math import floor
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import grow_mask
from inpaint.errors import UsageError
from inpaint.files.atomic import write_atomic
from inpaint.files.picture import Picture
from inpaint.files.video import CONTAINERS, VIDEO
from inpaint.files.video.frame import VideoFrame
from inpaint.files.video.reading import frame_times
from inpaint.jobs.file_job import FileJob
from inpaint.jobs.job import Job, Recipe, seconds_of, settings_of
from inpaint.masks.blocks import Masks, StowedMasks
from inpaint.masks.building import MaskBuilder
from inpaint.masks.kinds import KEEP
from inpaint.masks.nearby import Nearby
from inpaint.masks.reading import MASK_SUFFIX
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import Marks, MaskOptions, MaskSource
from inpaint.paint.commands import as_argument, command_for
from inpaint.paint.excerpts import Excerpt, read_frames
from inpaint.paint.steps import GIVEN, Plan, Round, Step
from inpaint.paint.store import Result
from inpaint.paint.strokes import erased_by
from inpaint.paint.words import all_for_page
from inpaint.paint.workbench import NOTHING_PAINTED, Reply, Request, Workbench
from inpaint.restoration.loop import restore_source
from inpaint.solvers.clips.clip import COPY_REACH

_BATCH = 32  # frames that are read at a time
_TINT = 2  # pixels beside a mask that may share its chroma


class VideoWorkbench(Workbench):
    """The ends of its range are seconds, as --from and --to take them."""

    is_video = True

    def __init__(self, job: Job, typed_masks: Sequence[str]) -> None:
        assert job.output is not None
        self._times = frame_times(job.input, job.recipe.max_pixels)
        (first,) = read_frames(job.input, job.recipe.max_pixels, self._times, range(1))
        endings = (job.output.suffix[1:].lower(), job.input.suffix[1:].lower(), "mp4", "mkv")
        outputs = {each: job.output.with_suffix(f".{each}") for each in endings if each in CONTAINERS}
        super().__init__(job, typed_masks, first.like, len(self._times), outputs | {endings[0]: job.output})

    def frames_at(self, numbers: range) -> Iterator[VideoFrame]:
        numbers = range(max(numbers.start, 0), min(numbers.stop, self.count))
        for at in range(0, len(numbers), _BATCH):
            yield from read_frames(self.job.input, self.job.recipe.max_pixels, self._times, numbers[at : at + _BATCH])

    def picture_of(self, result: Result | None, number: int) -> Picture:
        if result is None:
            return next(self.frames_at(range(number, number + 1))).as_viewed()
        return replace(self.sample, frames=[np.load(result.file)])

    def covered(self, ends: Mapping[str, Any]) -> range:
        starts, goes_on = Recipe("", start=ends["start"]).covers, Recipe("", stop=ends["stop"]).covers
        first = bisect_left(self._times, True, key=starts)
        return range(first, bisect_left(self._times, True, key=lambda time: not goes_on(time)))

    def range_value(self, request: Request) -> float | None:
        if "text" in request:
            return seconds_of(text) if (text := str(request["text"]).strip()) else None
        number = self.frame_number(request) + (request["end"] == "stop")
        # Rounded down, so that the command's times take in the same frames.
        return floor(self._times[number] * 1000 + 1e-6) / 1000 if 0 < number < self.count else None

    def show(self, request: Request) -> Reply:
        return super().show(request) | {"time": self._times[self.frame_number(request)]}

    def solve_round(self, key: str, plan: Plan, own: Round, before: Result | None, number: int) -> Result:
        """One frame, with the help of those round it that lie in the range."""
        job = Job(self.job.input, (MaskSource("file", self.job.input),), self.recipe_of(own), self.job.output, VIDEO)
        settings, covered = settings_of(job.recipe, None, self.set_progress), self.covered(plan.range)
        reach = COPY_REACH * settings.needs.neighbours
        near = range(max(number - reach, covered.start), min(number + reach + 1, covered.stop))
        numbers = near if number in covered else range(number, number + 1)
        nothing = np.zeros((*self.shape[:2], 1), bool)
        for layer in own.layers:
            self.layers.search(layer, numbers, self.set_progress)
        pages = []
        for at in numbers:
            marks = self.layers.marks(own, at, self.shape) if at in covered else Marks(nothing)
            # The others hide what is under the mask, and are not filled.
            pages.append(marks if at == number else Marks(nothing, left_out=grow_mask(marks.mask, _TINT)))
        excerpt = Excerpt(list(self.frames_at(numbers)))
        work = FileJob(job, excerpt, settings, MaskBuilder(MaskOptions(), job.recipe.max_pixels, {job.masks[0]: pages}))
        work.open_outputs(ExitStack())
        restore_source((work.admit(each, Nearby()) for each in excerpt.frames()), len(numbers), settings)
        np.save(content := io.BytesIO(), excerpt.original(numbers.index(number)).as_viewed().frames[0])
        write_atomic(file := self.results.folder(key) / "frame.npy", content.getvalue())
        return Result(key, file, work.warnings + work.result().warnings, work.result().seconds)

    def _needs_matte(self, own: Round) -> bool:
        """Whether no command could give a round's masks. A command has no clicks, and grows or inverts paint too."""
        options, has_moving = self.job.recipe.mask_options, any(self._moves(each) for each in own.layers)
        is_adjusted = has_moving and bool(options.grow or options.invert) and len(own.marks) > 1
        return is_adjusted or any(map(self.layers.follows, own.layers))

    def _moves(self, layer: Step) -> bool:
        return self.layers.moves(layer, self.sample)

    def _matte(self, own: Round, covered: range) -> list[Masks]:
        for layer in own.layers:
            self.layers.search(layer, covered, self.set_progress)
        nothing = Masks(self.layers.marks(own, covered.start, self.shape).transform(np.zeros_like))
        pages = [StowedMasks(Masks(self.layers.marks(own, at, self.shape))) for at in covered]
        return [*[nothing] * covered.start, *pages, *[nothing] * (self.count - covered.stop)]

    def _still_masks(self, own: Round) -> dict[str, Marks]:
        """By the kind of mask that each is: all that is marked or, beside layers that move, the paint and erasures."""
        if not any(map(self._moves, own.layers)):
            for layer in own.layers:
                self.layers.search(layer, range(1), self.set_progress)
            return {"file": self.layers.marks(own, 0, self.shape)}
        painted = self.layers.marks(Round([each for each in own.marks if each["tool"] != "layer"]), 0, self.shape)
        return {"file": painted, KEEP: Marks(erased_by(own.marks, self.shape)[..., None])}

    def _whole_clip(self, plan: Plan) -> tuple[Job, list[str], dict[Path, Callable[[], list[Masks]]]]:
        """Its job, that job's masks as they are typed, and what gives the pages of each mask file that it needs."""
        (own,), output, sources = plan.rounds or [Round()], self.output_of(plan), dict[str, MaskSource]()
        recipe = replace(self.recipe_of(own), start=plan.range["start"] or None, stop=plan.range["stop"])
        files: dict[Path, Callable[[], list[Masks]]] = {}

        def add_file(kind: str, ending: str, pages: Callable[[], list[Masks]]) -> None:
            files[path := output.with_name(self.job.input.stem + ending)] = pages
            sources[as_argument(path) if kind == "file" else f"{kind}:{path}"] = MaskSource(kind, path)

        if self._needs_matte(own):
            add_file("file", f"{MASK_SUFFIX}.tif", partial(self._matte, own, self.covered(plan.range)))
        else:
            if any(map(self._moves, own.layers)):
                given = self.job.recipe.mask_options
                options = given if any(each["kind"] == GIVEN for each in own.layers) else MaskOptions(grow=given.grow)
                options = replace(options, seed=own.seed, sensitivity=own.layers[0]["sensitivity"])
                recipe = replace(recipe, mask_options=options)
                sources |= {typed: each for layer in own.layers for typed, each in self.layers.sources(layer).items()}
            for kind, marks in self._still_masks(own).items():
                if marks.changed.any():
                    add_file(kind, f"{MASK_SUFFIX if kind == 'file' else '_' + kind}.png", [Masks(marks)].copy)
        if not sources:
            raise UsageError(NOTHING_PAINTED)
        return Job(self.job.input, tuple(sources.values()), recipe, output, VIDEO), list(sources), files

    def save(self, request: Request) -> Reply:
        """Write the masks, and give the command for the whole clip. With `whole`, also run that."""
        with self.working():
            job, typed, files = self._whole_clip(plan := self.shown_plan(request))
            if existing := self.in_the_way([self.output_of(plan), *files], self.output_of(plan), request):
                return {"existing": existing}
            self.is_occupied = True
            for path, pages in files.items():
                save_masks(pages(), self.sample, path, role="painted mask")
            warnings = self.run(job)["warnings"] if request.get("whole") else []
            saved = [job.output, *files] if request.get("whole") else files
            commands = [command_for(job, typed)]
            return {"saved": list(map(str, saved)), "commands": commands, "warnings": all_for_page(warnings)}
