"""Doing one job: file, mask, restore, score, file."""

from collections.abc import Callable
from dataclasses import replace

from inpaint.errors import InpaintError, internal_error
from inpaint.files.reading import read_picture
from inpaint.files.video import VIDEO
from inpaint.pictures.job import Job
from inpaint.pictures.records import Record, failure, new_record
from inpaint.pictures.repair import repair
from inpaint.pictures.reports import write_rows
from inpaint.pictures.sequence import run_frames
from inpaint.pictures.steps import check_outputs_of, finished, prepared, settings_of
from inpaint.pictures.trace import TRACE_COLUMNS, Tracer
from inpaint.threads import thread_budget

OUT_OF_MEMORY = "Try fewer --jobs, or a smaller --tile."


def settled(job: Job) -> Record | None:
    """The record of a job that needs no work."""
    if job.error is not None:
        return failure(job, job.error)
    if job.recipe.skip_existing and job.output is not None and job.output.is_file():
        return new_record(job, "skipped")
    return None


def run_job(job: Job, threads: int | None = None, progress: Callable[[float], None] | None = None) -> Record:
    """Never raises for a bad image: the record says what went wrong."""
    try:
        with thread_budget(threads):
            return _run(job, threads, progress)
    except InpaintError as error:
        return failure(job, error.for_command)
    except MemoryError:
        return failure(job, f"Out of memory. {OUT_OF_MEMORY}")
    except Exception as error:  # a bug must not cost the rest of a batch
        return failure(job, internal_error(error))


def _run(job: Job, threads: int | None, progress: Callable[[float], None] | None) -> Record:
    settings = settings_of(job.recipe, threads, progress)
    if job.window:
        return new_record(job, "ok") | {"frames": run_frames(job, settings)}
    if job.format == VIDEO:
        from inpaint.pictures.video import run_video

        return run_video(job, settings)
    picture = read_picture(job.input, job.recipe.max_pixels)
    check_outputs_of(job, picture)
    given = prepared(job, picture)
    tracer = Tracer(*given.first_frame, settings.denoise) if job.trace else None
    restored, result = repair(picture, given.frames, replace(settings, trace=tracer))
    if job.trace and tracer:
        write_rows(job.trace, tracer.rows(), TRACE_COLUMNS)
    return finished(job, given, restored, result, settings)
