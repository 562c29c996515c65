"""A video or a large raster on a cluster. It is read and written here, and workers get the windows round its holes."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any

from inpaint.batch.cluster import WORKERS_DIED, Cluster, connect
from inpaint.errors import InpaintError
from inpaint.jobs.execute import JobProgress, message_of, run_job
from inpaint.jobs.job import Job, Recipe, settings_of
from inpaint.jobs.records import Record
from inpaint.restoration.regions import SourceFrame
from inpaint.restoration.runs import Outcomes, RunRestorer
from inpaint.threads import checkpoint, thread_budget


def _restore_run(recipe: Recipe, params: Any, frames: list[SourceFrame], start: int) -> Outcomes | InpaintError:
    try:
        with thread_budget(1):
            return RunRestorer(replace(settings_of(recipe), params=params), None).restore(frames, start, None)
    except Exception as error:  # raised, it would look like a fault of the cluster
        return InpaintError(message_of(error))


class _Workers:
    def __init__(self, cluster: Cluster, recipe: Recipe) -> None:
        self._cluster, self._recipe = cluster, recipe

    def capacity(self) -> int:
        return self._cluster.thread_count() + 1

    def submit(self, params: Any, frames: list[SourceFrame], start: int) -> Callable[[], Outcomes]:
        return partial(self._outcomes, self._cluster.submit(partial(_restore_run, self._recipe, params, frames, start)))

    def _outcomes(self, future: Any) -> Outcomes:
        while not future.done():
            checkpoint()
            self._cluster.thread_count()  # which gives up if there have long been no workers
            self._cluster.wait_for_any([future])
        outcomes: Outcomes | InpaintError | None = self._cluster.result(future)
        if outcomes is None or isinstance(outcomes, InpaintError):
            raise outcomes or InpaintError(WORKERS_DIED)
        return outcomes


def spread_on_cluster(
    number: int, job: Job, address: str, progress: JobProgress | None
) -> Generator[tuple[int, Record], None, None]:
    """Yields the job's number and record."""
    with connect(address) as cluster:
        record = run_job(job, None, progress, _Workers(cluster, job.recipe))
    yield number, record
