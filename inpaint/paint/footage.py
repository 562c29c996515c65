"""Painting a video: one mask for a range of time, tried on the frame that is shown."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from math import floor
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.arrays import grow_mask
from inpaint.errors import InpaintError, UsageError
from inpaint.files.frames import FileFrame, Patch, Sink
from inpaint.files.picture import Picture
from inpaint.files.video.frame import VideoFrame
from inpaint.files.video.reading import open_reader
from inpaint.jobs.file_job import FileJob
from inpaint.jobs.job import Job, settings_of
from inpaint.masks.blocks import Masks
from inpaint.masks.building import MaskBuilder
from inpaint.masks.nearby import Nearby
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import Marks, MaskOptions
from inpaint.paint.workbench import Reply, Workbench
from inpaint.progress import Progress
from inpaint.restoration.loop import restore_source
from inpaint.solvers.clips.clip import COPY_REACH

_LONGEST = 1e7  # seconds
_TINT = 2  # pixels beside a mask that may share its chroma
_EARLY = (1, 12, _LONGEST)  # seconds before a time to seek to, in turn: a broadcast's key frames are not listed


def _seconds(value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) < _LONGEST):
        raise UsageError("That is not a time. Give seconds from the start.")
    return float(value)


class _Excerpt(Sink):
    """Some frames of a video round a time, as a source and as a sink that patches them in memory."""

    count: int | None = None

    def __init__(self, job: Job, seconds: float, reach: int) -> None:
        for early in _EARLY:
            with open_reader(job.input, job.recipe.max_pixels) as reader:
                before, after = deque[VideoFrame](maxlen=reach + 1), list[VideoFrame]()
                self.rate, self.duration = float(reader.rate), float(reader.likely_count / reader.rate)
                skip = max(min(seconds, self.duration) - early - reach / self.rate, 0)
                try:
                    for frame in reader.frames(skip):
                        (before if frame.time <= seconds + 0.5 / self.rate else after).append(frame)
                        if len(after) > reach:
                            break
                except InpaintError:
                    if not skip:
                        raise
            if before:
                break
        self.shown = len(before) - 1
        self.next_time = after[0].time if after else None
        self._frames = [replace(each, number=at, place=at) for at, each in enumerate([*before, *after[:reach]])]
        self.sample, self.likely_count = self._frames[0].like, len(self._frames)

    def frames(self) -> Iterator[FileFrame]:
        return iter(self._frames)

    def first_frames(self) -> list[FileFrame]:
        return [FileFrame(0, 0, self.sample)]

    def count_frames(self) -> int:
        return self.likely_count

    def create_sink(self, path: Path, format: str, quality: int | None, progress: Progress | None) -> "_Excerpt":
        return self

    def original(self, number: int) -> VideoFrame:
        return self._frames[number]

    def write(self, frame: FileFrame, patches: Sequence[Patch], everywhere: bool) -> FileFrame:
        return self._frames[frame.number].patch(patches, everywhere)

    def finish(self) -> list[str]:
        return []


class VideoWorkbench(Workbench):
    """Requests also give the shown frame's `time`, and the range as `start` and `stop`, which may be null."""

    def _read(self) -> Picture:
        excerpt = _Excerpt(self._job, 0, 0)
        self._timeline = {"duration": excerpt.duration, "rate": excerpt.rate, "next": excerpt.next_time}
        self._seeks = 0
        return excerpt.sample

    def _written_paths(self) -> list[Path]:
        return [self._mask_path]

    def describe(self) -> Reply:
        return super().describe() | {"video": self._timeline}

    def seek(self, request: Mapping[str, Any]) -> Reply:
        """Show the frame at a `time`. Gives its own time, and the next frame's."""
        with self._working():
            excerpt = _Excerpt(self._job, _seconds(request.get("time")), 0)
            frame, self._seeks = excerpt.original(excerpt.shown), self._seeks + 1
            self._picture = frame.as_viewed()
            name = self._show("frame", self._seeks, self._picture)
        return {"layer": name, "time": frame.time, "next": excerpt.next_time}

    def _job_and_marks(self, request: Mapping[str, Any]) -> tuple[Job, Marks]:
        job, marks = super()._job_and_marks(request)
        times = (request.get(name) for name in ("start", "stop"))
        # Rounded down, so that the command's times take in the same frames.
        start, stop = (None if each is None else floor(_seconds(each) * 1000 + 1e-6) / 1000 for each in times)
        if stop is not None and stop <= (start or 0):
            raise UsageError("The range ends before it starts. Set one of its ends again.")
        return replace(job, recipe=replace(job.recipe, start=start or None, stop=stop)), marks

    def restore(self, request: Mapping[str, Any]) -> Reply:
        """Repair the frame at the request's `time`, with the help of those round it."""
        with self._working():
            job, marks = self._job_and_marks(request)
            settings = settings_of(job.recipe, None, self._set_progress)
            excerpt = _Excerpt(job, _seconds(request.get("time")), COPY_REACH * settings.needs.neighbours)
            shown = excerpt.original(excerpt.shown)
            if not job.recipe.covers(shown.time):
                raise UsageError("This frame is outside the range, so it stays as it is. Move to one inside.")
            # The others hide what is under the mask, and are not filled.
            helping = Marks(np.zeros_like(marks.mask), left_out=grow_mask(marks.mask, _TINT))
            pages = [marks if at == excerpt.shown else helping for at in range(excerpt.likely_count)]
            builder = MaskBuilder(MaskOptions(), job.recipe.max_pixels, {job.masks[0]: pages})
            work = FileJob(replace(job, saved_mask=None), excerpt, settings, builder)
            work.open_outputs(ExitStack())
            restore_source((work.admit(each, Nearby()) for each in excerpt.frames()), excerpt.likely_count, settings)
            return self._reply_for(work, shown.as_viewed())

    def save(self, request: Mapping[str, Any]) -> Reply:
        """Write the mask, and give the command for the whole clip, which may take long."""
        with self._working():
            job, marks = self._job_and_marks(request)
            if existing := self._in_the_way(request):
                return {"existing": existing}
            marks = Marks(marks.mask, shades=marks.shades)
            save_masks([Masks(marks)], self._picture, self._mask_path, role="painted mask")
            return {"saved": [str(self._mask_path)], "command": self._command(job), "warnings": []}
