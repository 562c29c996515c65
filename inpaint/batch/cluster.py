"""Jobs on a Dask cluster whose workers see the same files."""

import logging
import math
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from inpaint import __version__
from inpaint.errors import InpaintError, UsageError
from inpaint.jobs.execute import run_job
from inpaint.jobs.job import Job
from inpaint.jobs.records import Record, as_typed, failure

CONNECT_SECONDS = 3
PATIENCE_SECONDS = 120  # with no worker at all; long enough for a job queue to start one
WORKERS_DIED = "Every worker that tried it died, perhaps out of memory. Give the workers more."
_JOBS_PER_THREAD = 2  # one running and one waiting, which hides the round trip
_log = logging.getLogger("inpaint")


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask and its event loop log a traceback for each fault that they also raise."""
    for name in [*logging.root.manager.loggerDict, "tornado", "asyncio"]:
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    with warnings.catch_warnings(action="ignore"):
        yield


def _connect(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise InpaintError(
            f"Cannot reach a Dask scheduler at {address}. Check the address, and that `dask scheduler` is running."
        ) from error
    except (ValueError, TypeError, RuntimeError) as error:
        raise UsageError(f"'{address}' is not a scheduler's address ({error}). Write it as tcp://HOST:PORT.") from error


def _dask_mismatch(client: Any) -> str:
    """How the scheduler's Dask or Python differs from ours, or nothing."""
    with suppress(Exception):
        found = client.get_versions()
        for name in ("distributed", "dask", "python"):
            ours, theirs = (found[side]["packages"][name] for side in ("client", "scheduler"))
            if ours.split(".")[:2] != theirs.split(".")[:2]:
                return f"{name} {theirs}, and this command has {ours}"
    return ""


def _task() -> Callable[[bytes], bytes | str]:
    """What a worker runs: a call's result, or else the version of inpaint that it has in place of ours.

    A nested function is sent as code, and the call as bytes, so the scheduler needs no inpaint and a
    worker with any version can answer.
    """
    wanted = __version__

    def inpaint_job(call: bytes) -> bytes | str:
        try:
            import inpaint
        except ImportError:
            return "no inpaint"
        if inpaint.__version__ != wanted:
            return f"inpaint {inpaint.__version__}"
        return pickle.dumps(pickle.loads(call)())

    return inpaint_job


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._mismatch = client, address, _dask_mismatch(client)
        self._threads, self._counted, self._last_staffed = 0, -math.inf, time.monotonic()

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except InpaintError:
            raise
        except Exception as error:  # a lost connection surfaces as any of several types
            if self._mismatch:
                raise InpaintError(
                    f"The run failed, and the Dask scheduler at {self._address} has {self._mismatch}."
                    " Install the same on every machine, and finish with --skip-existing."
                ) from error
            raise InpaintError(
                f"Lost the Dask scheduler at {self._address}. Start it again, and finish with --skip-existing."
            ) from error

    def thread_count(self) -> int:
        """The threads of all workers, and at least 1. Raises if there has long been none."""
        if (now := time.monotonic()) - self._counted > 1:
            with self._naming_faults():
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            self._last_staffed = now if self._threads else self._last_staffed
        if now - self._last_staffed > PATIENCE_SECONDS:
            raise InpaintError(f"The scheduler at {self._address} has no workers. Start some with `dask worker`.")
        if not self._threads:
            _log.info("Waiting for a worker to join %s.", self._address)
        return max(self._threads, 1)

    def submit(self, call: Callable[[], Any]) -> Any:
        """Returns a future."""
        packed = pickle.dumps(call)
        with self._naming_faults():
            return self._client.submit(_task(), packed, pure=False)

    def wait_for_any(self, futures: list[Any]) -> None:
        """Wait for one of these to finish, for a second at most."""
        from distributed import wait

        with self._naming_faults(), suppress(TimeoutError), self._client.as_current():
            wait(futures, timeout=1, return_when="FIRST_COMPLETED")

    def result(self, future: Any) -> Any:
        """What a call returned, or None if the workers that held it kept dying."""
        from distributed import KilledWorker

        with self._naming_faults():
            try:
                answer = future.result()
            except KilledWorker:
                return None
            finally:
                future.release()
        if isinstance(answer, str):
            fix = "Install the same on every machine."
            raise InpaintError(f"A Dask worker has {answer}, and this is {__version__}. {fix}")
        return pickle.loads(answer)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to the scheduler at this address."""
    try:
        import distributed
    except ImportError as error:
        raise UsageError("--scheduler needs the `cluster` extra (pip install distributed).") from error
    with _quiet_dask():
        client = _connect(distributed, address)
        try:
            yield Cluster(client, address)
        finally:
            with suppress(Exception):
                client.close(timeout=CONNECT_SECONDS)


def _submit_and_collect(
    cluster: Cluster, jobs: Iterable[tuple[int, Job]], alone: bool
) -> Iterator[tuple[int, Job, Record | None]]:
    """Keeps the workers busy or, with `alone`, runs one job at a time."""
    waiting, running = iter(jobs), dict[Any, tuple[int, Job]]()
    while True:
        threads = cluster.thread_count()
        room = 1 if alone else _JOBS_PER_THREAD * threads
        for number, job in islice(waiting, max(room - len(running), 0)):
            running[cluster.submit(partial(run_job, job.absolute(), 1))] = number, job
        if not running:
            return
        cluster.wait_for_any(list(running))
        for future in [each for each in running if each.done()]:
            number, job = running.pop(future)
            record = cluster.result(future)
            yield number, job, record and as_typed(record, job)


def run_on_cluster(jobs: Iterable[tuple[int, Job]], address: str) -> Generator[tuple[int, Record], None, None]:
    """Yields each job's number and record. Dask reruns the jobs of a worker that dies."""
    with connect(address) as cluster:
        suspects = []
        for number, job, record in _submit_and_collect(cluster, jobs, alone=False):
            if record is None:
                suspects.append((number, job))
            else:
                yield number, record
        # Dask blames every job that a dying worker held, so each of those gets a turn by itself.
        for number, job, record in _submit_and_collect(cluster, suspects, alone=True) if suspects else ():
            yield number, record or failure(job, WORKERS_DIED)
