"""Doing one task: a file, or a run of a sequence whose frames each have a file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from inpaint.errors import InpaintError, internal_error
from inpaint.files.frames import FileFrame
from inpaint.files.sources import is_patched_copy, open_source
from inpaint.files.video import VIDEO
from inpaint.jobs.file_job import FileJob
from inpaint.jobs.job import Job, settings_of
from inpaint.jobs.other_pages import restore_other_pages
from inpaint.jobs.other_results import score_result
from inpaint.jobs.records import Record, failure, new_record
from inpaint.jobs.replacing import check_job_replaces_only_ours, check_mask_renamed_safely
from inpaint.jobs.resuming import Origin
from inpaint.masks.building import MaskBuilder
from inpaint.masks.kinds import reach_of
from inpaint.masks.nearby import with_nearby
from inpaint.restoration.loop import Admitted, restore_source
from inpaint.restoration.runs import places_needed, run_start
from inpaint.restoration.settings import Settings, Workers
from inpaint.restoration.source_frame import SourceFrame
from inpaint.threads import thread_budget

MEMORY_ADVICE = "Try fewer --jobs, or a smaller --tile."
JobProgress = Callable[[float, int], None]  # the share that is done, of so many frames
_FIRST_PASS = 0.25  # about the share of a video's time that its encoder's first pass takes


def record_if_skipped(job: Job, window: Sequence[Job]) -> Record | None:
    """The record of a job that has failed already, or is done. In a sequence, it draws on a `window` of jobs."""
    if job.error is not None:
        return failure(job, job.error)
    if job.recipe.skip_existing and job.output is not None and job.output.is_file():
        return Origin(job, window).record_if_done()
    return None


def run_job(
    job: Job, threads: int | None = None, progress: JobProgress | None = None, workers: Workers | None = None
) -> Record:
    """Never raises for a bad image: the record says what went wrong. A run's record lists those of its `frames`."""
    try:
        if job.result is not None:
            check_job_replaces_only_ours(job)
            with thread_budget(threads):
                return score_result(job)
        origins = [Origin(each, job.window) for each in job.written()]
        if not job.window:
            check_job_replaces_only_ours(job)
        with thread_budget(threads), ExitStack() as resources:
            joint = _JointProgress(progress or (lambda share, count: None))
            job = _with_whole_pixels(job) if job.format == VIDEO else job
            settings = settings_of(job.recipe, threads, joint.of_loop)
            records = _Task(job, settings, joint, resources).run(workers)
        for origin, record in zip(origins, records, strict=True):
            origin.note_finished(record)
        return new_record(job, "ok") | {"frames": records} if job.window else records[0]
    except Exception as error:  # a bug must not cost the rest of a batch
        return failure(job, message_of(error))


def may_stay_on_disk(job: Job) -> bool:
    """Whether a large input may be read by window. The frames of a sequence help each other whole."""
    return job.place is None and job.output is not None and is_patched_copy(job.input, job.output, job.format)


def _with_whole_pixels(job: Job) -> Job:
    """A video's planes are not the channels that a user sees, so it cannot lose those apart."""
    options = job.recipe.mask_options
    if not options.per_channel:
        return job
    warnings = (*job.recipe.warnings, "--per-channel had no effect: a video's pixels are filled whole.")
    return replace(job, recipe=replace(job.recipe, mask_options=replace(options, per_channel=False), warnings=warnings))


def message_of(error: Exception) -> str:
    """What a user of the command is told of any fault."""
    if isinstance(error, InpaintError):
        return error.for_command
    return f"Out of memory. {MEMORY_ADVICE}" if isinstance(error, MemoryError) else internal_error(error)


class _JointProgress:
    """One share for the loop, and for any pass that a sink makes beside it."""

    def __init__(self, report: JobProgress) -> None:
        self._report, self._loop, self._sink, self._sink_weight = report, 0.0, 0.0, 0.0
        self._count = 1

    def set_count(self, count: int) -> None:
        self._count = max(count, 1)

    def of_loop(self, share: float) -> None:
        self._loop = share
        self._report(share if share == 1 else share + self._sink_weight * (self._sink - share), self._count)

    def of_sink(self, share: float) -> None:
        self._sink, self._sink_weight = share, _FIRST_PASS
        self.of_loop(self._loop)


class _Task:
    def __init__(self, task: Job, settings: Settings, progress: _JointProgress, resources: ExitStack) -> None:
        self._task, self._settings, self._progress, self._resources = task, settings, progress, resources
        self._jobs = [job for job in task.window or [task] if job.error is None]
        self._written = task.written()
        self._builder = MaskBuilder(task.recipe.mask_options, task.recipe.max_pixels)
        self._builder.memory |= {key: each for job in self._jobs for key, each in job.followed.items()}
        self._works: dict[int, FileJob] = {}  # by the number of the job's place
        self._records: dict[int, Record] = {}

    def run(self, workers: Workers | None) -> list[Record]:
        for job in self._written:
            self._open(job)
        works = [self._works[job.number] for job in self._written if job.number not in self._records]
        if works:
            task, count = self._task, sum(work.source.likely_count for work in works)
            self._progress.set_count(count)
            places = places_needed(run_start(task.writes[0]), self._settings) if task.window else None
            reread = None if works[0].source.count is None else self._reread
            settings = replace(self._settings, trace=works[0].tracer)
            restore_source(self._admit_frames(places), count, settings, reread, workers)
        for work in (each for each in works if each.job.number not in self._records):
            with self._failing_alone(work.job):
                self._records[work.job.number] = work.finish()
        return [self._records[job.number] for job in self._written]

    def _open(self, job: Job) -> FileJob | None:
        """A job's work, begun at the first call; None if its file cannot be read."""
        if job.number not in self._works and job.number not in self._records:
            with self._failing_alone(job):
                opened = open_source(job.input, job.recipe.max_pixels, job.part, may_stay_on_disk(job))
                source = self._resources.enter_context(opened)
                if job.place and source.count != 1:
                    cause = f"It has {source.count} frames, so it cannot be one of a sequence."
                    raise InpaintError(f"{cause} Drop --sequence.")
                work = self._works[job.number] = FileJob(job, source, self._settings, self._builder)
                if job in self._written:
                    if job.place:  # a frame that is refused still helps the others
                        check_job_replaces_only_ours(job)
                    check_mask_renamed_safely(job, source.sample, source.likely_count)
                    work.open_outputs(self._resources, self._progress.of_sink)
                    restore_other_pages(work, self._settings)
        return self._works.get(job.number)

    @contextmanager
    def _failing_alone(self, job: Job) -> Iterator[None]:
        """In a sequence, a frame that fails gets its own record, and is a cut to the others."""
        try:
            yield
        except InpaintError as error:
            if job.place is None:
                raise
            self._records[job.number] = failure(job, error.for_command)

    def _refuse(self, job: Job, refuse: Callable[[InpaintError], None], error: InpaintError) -> None:
        with self._failing_alone(job):
            refuse(error)

    def _read_frames(self, places: range | None) -> Iterator[FileFrame]:
        """The frames at these places, and those beside them that help to find damage."""
        reach = reach_of(self._task.masks)
        near = None if places is None else range(places.start - reach, places.stop + reach)
        for job in self._jobs:
            if (job.place is None or near is None or job.number in near) and (work := self._open(job)):
                frames = (replace(frame, place=job.number + frame.place) for frame in work.source.frames())
                yield from (frame for frame in frames if near is None or frame.place in near)

    def _reread(self, places: range) -> Iterator[SourceFrame]:
        return (frame.parts[0] for frame in self._admit_frames(places))

    def _admit_frames(self, places: range | None) -> Iterator[Admitted]:
        """The frames at these places or, with None, all."""
        for frame, nearby in with_nearby(self._read_frames(places), reach_of(self._task.masks)):
            if places is None or frame.place in places:
                work, admitted = self._works[frame.place if self._task.window else 0], None
                with self._failing_alone(work.job):
                    admitted = work.admit(frame, nearby)
                if admitted is not None:
                    yield replace(admitted, refuse=partial(self._refuse, work.job, admitted.refuse))
