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
from inpaint.restoration.settings import Settings, Value
from inpaint.solvers.registry import DEFAULT_METHOD
from inpaint.threads import checkpoint, thread_budget


def _do_task(task: Callable[[Settings], Value], recipe: Recipe, params: dict[str, Any]) -> Value | InpaintError:
    try:
        with thread_budget(1):
            settings = settings_of(recipe)
            return task(replace(settings, params=replace(settings.params, **params)))
    except Exception as error:  # raised, it would look like a fault of the cluster
        return InpaintError(message_of(error))


class _Workers:
    def __init__(self, cluster: Cluster, recipe: Recipe) -> None:
        self._cluster, self._recipe = cluster, recipe

    def capacity(self) -> int:
        return self._cluster.thread_count() + 1

    def submit(self, task: Callable[[Settings], Value], settings: Settings) -> Callable[[], Value]:
        # Without Numba, another method has stood in for the default.
        has_changed = self._recipe.method == DEFAULT_METHOD != settings.method.name
        recipe = replace(self._recipe, method=settings.method.name, params={}) if has_changed else self._recipe
        return partial(self._result, self._cluster.submit(partial(_do_task, task, recipe, vars(settings.params))))

    def _result(self, future: Any) -> Any:
        while not future.done():
            checkpoint()
            self._cluster.thread_count()  # which gives up if there have long been no workers
            self._cluster.wait_for_any([future])
        result = self._cluster.result(future)
        if result is None or isinstance(result, InpaintError):
            raise result or InpaintError(WORKERS_DIED)
        return result


def spread_on_cluster(
    number: int, job: Job, address: str, progress: JobProgress | None
) -> Generator[tuple[int, Record], None, None]:
    """Yields the job's number and record."""
    with connect(address) as cluster:
        record = run_job(job, None, progress, _Workers(cluster, job.absolute().recipe))
    yield number, record
