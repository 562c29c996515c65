"""Choosing where a list of jobs runs: here, on a pool of processes, or on a cluster."""

import sys
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing, suppress

from inpaint.batch.sequences import Runs, Windows, with_objects_followed
from inpaint.errors import InpaintError
from inpaint.files.sources import open_by_window
from inpaint.files.video import VIDEO
from inpaint.jobs.execute import JobProgress, may_stay_on_disk, record_if_skipped, run_job
from inpaint.jobs.job import Job
from inpaint.jobs.records import Record
from inpaint.threads import available_cores, thread_budget

_MOST_WINDOWS_WORKERS = 60  # Windows waits on at most 63 handles, and Python uses some itself


def _has_regions(job: Job) -> bool:
    """Whether it is a video or a large raster. If its file cannot be read, the job itself says why."""
    with suppress(InpaintError), ExitStack() as resources:
        is_raster = may_stay_on_disk(job) and open_by_window(job.input, job.recipe.max_pixels, job.part, resources)
        return job.trace is None and bool(job.format == VIDEO or is_raster)
    return False


def run_jobs(
    jobs: Sequence[Job], cores: int | None, scheduler: str | None, progress: JobProgress | None = None
) -> Generator[tuple[int, Record], None, None]:
    """Yields each job's number and record as it finishes. `progress` follows a lone job."""
    todo, windows = [], Windows(jobs)
    for number, job in enumerate(jobs):
        if record := record_if_skipped(job, windows.of(job)):
            yield number, record
        else:
            todo.append((number, job))
    if not todo:
        return
    if scheduler is None:  # once, and not by every worker or for every file
        kinds = {(job.recipe.method, *(each.values for each in job.masks)): job for _, job in todo if not job.result}
        for weights in dict.fromkeys(weights for job in kinds.values() for weights in job.weights()):
            weights.folder()
    with thread_budget(cores):
        jobs = with_objects_followed(jobs)
    runs, cores = Runs(jobs, todo), cores or available_cores()
    workers = min(cores, len(runs.tasks), _MOST_WINDOWS_WORKERS if sys.platform == "win32" else cores)
    threads = max(min(cores, available_cores()) // workers, 1)
    finished: Generator[tuple[int, Record], None, None]
    if scheduler is not None and len(jobs) == 1 and _has_regions(jobs[0]):
        from inpaint.batch.spreading import spread_on_cluster

        finished = spread_on_cluster(*runs.tasks[0], scheduler, progress)
    elif scheduler is not None:
        from inpaint.batch.cluster import run_on_cluster

        finished = run_on_cluster(runs.tasks, scheduler)
    elif len(jobs) == 1:
        finished = ((number, run_job(job, threads, progress)) for number, job in runs.tasks)
    else:
        from inpaint.batch.pool import run_on_pool

        finished = run_on_pool(runs.tasks, workers, threads)
    with closing(finished):
        for task, record in finished:
            yield from runs.records(task, record)
