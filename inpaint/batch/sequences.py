"""Images as the frames of clips: their order, and cutting them into runs that workers can take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from inpaint.errors import InpaintError, faults_within
from inpaint.files.formats import natural_order
from inpaint.files.frames import FileFrame
from inpaint.files.reading import read_picture
from inpaint.files.video import VIDEO
from inpaint.jobs.job import Job, settings_of
from inpaint.jobs.records import Record, as_typed, failure
from inpaint.masks.building import MaskBuilder
from inpaint.masks.kinds import OBJECT, reach_of
from inpaint.masks.nearby import with_nearby
from inpaint.restoration.runs import places_reread, run_start


def in_sequence(jobs: Sequence[Job]) -> list[Job]:
    """In natural order, and each with its `place`. The images of one folder are one clip."""
    counts: dict[Path, int] = defaultdict(int)
    placed = []
    for job in sorted(jobs, key=lambda job: (job.input.parent, natural_order(job.input))):
        folder = job.input.parent
        placed.append(job if job.format == VIDEO else replace(job, place=(folder, counts[folder])))
        counts[folder] += job.format != VIDEO
    return [replace(job, is_last=job.place == (job.input.parent, counts[job.input.parent] - 1)) for job in placed]


def with_objects_followed(jobs: Sequence[Job]) -> list[Job]:
    """Runs are restored apart, so an object is first followed through all of its sequence."""
    followed, in_clips = {}, (job for job in jobs if job.place)
    for _, group in groupby(in_clips, lambda job: job.input.parent):
        clip = {job.number: job for job in group}
        first = next(iter(clip.values()))
        sources = [each for each in first.masks if each.kind == OBJECT]
        builder = MaskBuilder(first.recipe.mask_options, first.recipe.max_pixels)
        for frame, nearby in with_nearby(_frames_of(clip.values()) if sources else [], reach_of(sources)):
            with faults_within(clip[frame.place].input):
                builder.build(sources, frame, None, nearby)
            keys = [(each, frame.place) for each in sources]
            followed[clip[frame.place].place] = {key: builder.memory[key] for key in keys}
    return [replace(job, followed=followed[job.place]) if job.place in followed else job for job in jobs]


def _frames_of(jobs: Iterable[Job]) -> Iterator[FileFrame]:
    """Where a file cannot be read, which its own job reports, the frame before stands in for it."""
    picture = None
    for job in jobs:
        with suppress(InpaintError):
            picture = read_picture(job.input, job.recipe.max_pixels, job.part).frame(0)
        if picture is not None:
            yield FileFrame(job.number, job.number, picture)


class Windows:
    """For each frame of a sequence, the jobs of the frames that its run reads."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._frames = {job.place: job for job in jobs if job.place}

    def of(self, job: Job) -> tuple[Job, ...]:
        """The jobs round this one, or none if it is in no sequence."""
        if job.place is None:
            return ()
        needed, reach = places_reread(run_start(job.number), settings_of(job.recipe)), reach_of(job.masks)
        window = (self._frames.get((job.place[0], at)) for at in range(needed.start - reach, needed.stop + reach))
        return tuple(filter(None, window))


class Runs:
    """The tasks for some numbered jobs: each job by itself, or a run in place of its frames.

    A run reads the frames round it, even those that are done, so its pixels do not depend on what was left to do.
    """

    def __init__(self, jobs: Sequence[Job], todo: Sequence[tuple[int, Job]]) -> None:
        self._jobs, self.tasks = jobs, [(number, job) for number, job in todo if job.place is None]
        windows = Windows(jobs)
        runs: dict[tuple[Path, int], list[tuple[int, int]]] = defaultdict(list)
        for number, job in todo:
            if job.place is not None:
                runs[job.place[0], run_start(job.number)].append((number, job.place[1]))
        self._members: dict[int, tuple[int, ...]] = {}
        for members in runs.values():
            numbers, writes = zip(*members, strict=True)
            first = jobs[numbers[0]]
            self.tasks.append((numbers[0], replace(first, window=windows.of(first), writes=writes)))
            self._members[numbers[0]] = numbers

    def records(self, task: int, record: Record) -> Iterator[tuple[int, Record]]:
        """Each job's number and record, from a task's."""
        if task not in self._members:
            yield task, record
        elif "frames" in record:
            pairs = zip(self._members[task], record["frames"], strict=True)
            yield from ((number, as_typed(each, self._jobs[number])) for number, each in pairs)
        else:
            cause = record["error"].removeprefix(f"{self._jobs[task].input}: ")
            yield from ((number, failure(self._jobs[number], cause)) for number in self._members[task])
