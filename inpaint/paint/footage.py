"""Painting a video. All its marks are one round, which Restore tries on the frame that is shown."""

import io
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from math import floor
from pathlib import Path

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
from inpaint.masks.blocks import Masks
from inpaint.masks.building import MaskBuilder
from inpaint.masks.kinds import KEEP
from inpaint.masks.nearby import Nearby
from inpaint.masks.reading import MASK_SUFFIX
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import Marks, MaskOptions, MaskSource
from inpaint.paint.commands import as_argument, command_for
from inpaint.paint.excerpts import Excerpt, read_frames
from inpaint.paint.layers import GIVEN
from inpaint.paint.steps import Plan, Round
from inpaint.paint.store import Result
from inpaint.paint.strokes import erased_by
from inpaint.paint.words import all_for_page
from inpaint.paint.workbench import NOTHING_PAINTED, Reply, Request, Workbench
from inpaint.restoration.loop import restore_source
from inpaint.solvers.clips.clip import COPY_REACH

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

    def frames_at(self, numbers: range) -> list[VideoFrame]:
        numbers = range(max(numbers.start, 0), min(numbers.stop, self.count))
        return read_frames(self.job.input, self.job.recipe.max_pixels, self._times, numbers)

    def picture_of(self, result: Result | None, number: int) -> Picture:
        if result is None:
            return self.frames_at(range(number, number + 1))[0].as_viewed()
        return replace(self.sample, frames=[np.load(result.file)])

    def covered(self, plan: Plan) -> range:
        starts, goes_on = Recipe("", start=plan.range["start"]).covers, Recipe("", stop=plan.range["stop"]).covers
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
        settings, covered = settings_of(job.recipe, None, self.set_progress), self.covered(plan)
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
        excerpt = Excerpt(self.frames_at(numbers))
        work = FileJob(job, excerpt, settings, MaskBuilder(MaskOptions(), job.recipe.max_pixels, {job.masks[0]: pages}))
        work.open_outputs(ExitStack())
        restore_source((work.admit(each, Nearby()) for each in excerpt.frames()), len(numbers), settings)
        np.save(content := io.BytesIO(), excerpt.original(numbers.index(number)).as_viewed().frames[0])
        write_atomic(file := self.results.folder(key) / "frame.npy", content.getvalue())
        return Result(key, file, work.warnings + work.result().warnings, work.result().seconds)

    def _whole_clip(self, plan: Plan) -> tuple[Job, list[str], dict[Path, Marks]]:
        """Its job, that job's masks as they are typed, and the mask files that it needs."""
        if not plan.rounds:
            raise UsageError(NOTHING_PAINTED)
        (own,), output, sources = plan.rounds, self.output_of(plan), dict[str, MaskSource]()
        recipe = replace(self.recipe_of(own), start=plan.range["start"] or None, stop=plan.range["stop"])
        for layer in own.layers:
            self.layers.search(layer, range(1), self.set_progress)
        painted, kept = self.layers.marks(own, 0, self.shape), Marks(np.zeros((1, 1, 1), bool))
        if any(self.layers.moves(each, self.sample) for each in own.layers):
            options = self.job.recipe.mask_options
            if all(each["kind"] != GIVEN for each in own.layers):
                options = MaskOptions(grow=options.grow)
            if options.invert and len(own.marks) > 1:
                raise UsageError("An inverted mask that moves cannot be joined with other marks. Undo those.")
            options = replace(options, seed=own.seed, sensitivity=own.layers[0]["sensitivity"])
            recipe = replace(recipe, mask_options=options)
            sources = {typed: each for layer in own.layers for typed, each in self.layers.sources(layer).items()}
            painted = self.layers.marks(Round([each for each in own.marks if each["tool"] != "layer"]), 0, self.shape)
            kept = Marks(erased_by(own.marks, self.shape)[..., None])
        files = {}
        for kind, ending, marks in (("file", MASK_SUFFIX, painted), (KEEP, f"_{KEEP}", kept)):
            if marks.changed.any():
                files[path := output.with_name(f"{self.job.input.stem}{ending}.png")] = marks
                sources[as_argument(path) if kind == "file" else f"{kind}:{path}"] = MaskSource(kind, path)
        if not sources:
            raise UsageError(NOTHING_PAINTED)
        return Job(self.job.input, tuple(sources.values()), recipe, output, VIDEO), list(sources), files

    def save(self, request: Request) -> Reply:
        """Write the masks, and give the command for the whole clip. With `whole`, also run that."""
        with self.working():
            job, typed, files = self._whole_clip(plan := self.plan)
            output = self.output_of(plan)
            if existing := self.in_the_way([output, *files], output, request):
                return {"existing": existing}
            for path, marks in files.items():
                save_masks([Masks(marks)], self.sample, path, role="painted mask")
            reply = {"saved": list(map(str, files)), "commands": [command_for(job, typed)], "warnings": []}
            if not request.get("whole"):
                return reply
            warnings = all_for_page(self.run(job)["warnings"])
            return reply | {"saved": [str(output), *reply["saved"]], "warnings": warnings}
