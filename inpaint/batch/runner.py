"""Choosing where a list of jobs runs: here, on a pool of processes, or on a cluster."""

import sys
from collections.abc import Callable, Generator, Sequence

from inpaint.pictures.execute import run_job, settled
from inpaint.pictures.job import Job
from inpaint.pictures.records import Record
from inpaint.threads import available_cores

_MOST_WINDOWS_WORKERS = 60  # Windows waits on at most 63 handles, and Python uses some itself


def run_jobs(
    jobs: Sequence[Job], cores: int | None, scheduler: str | None, progress: Callable[[float], None] | None = None
) -> Generator[tuple[int, Record], None, None]:
    """Yields each job's number and record as it finishes. `progress` follows a lone job."""
    todo = []
    for number, job in enumerate(jobs):
        if record := settled(job):
            yield number, record
        else:
            todo.append((number, job))
    if not todo:
        return
    cores = cores or available_cores()
    workers = min(cores, len(todo), _MOST_WINDOWS_WORKERS if sys.platform == "win32" else cores)
    threads = max(min(cores, available_cores()) // workers, 1)
    if scheduler is not None:
        from inpaint.batch.cluster import run_on_cluster

        yield from run_on_cluster(todo, scheduler)
    elif len(jobs) == 1:
        yield 0, run_job(jobs[0], threads, progress)
    else:
        from inpaint.batch.pool import run_on_pool

        yield from run_on_pool(todo, workers, threads)
