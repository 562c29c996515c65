"""Jobs on a Dask cluster whose workers see the same files."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from inpaint import __version__
from inpaint.errors import InpaintError, UsageError
from inpaint.jobs.job import Job
from inpaint.jobs.records import Record, as_typed, failure

CONNECT_SECONDS = 3
PATIENCE_SECONDS = 120  # with no worker at all; long enough for a job queue to start one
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


def _task() -> Callable[[bytes], Record | str]:
    """What a worker runs: a job's record, or else the version of inpaint that it has in place of ours.

    A nested function is sent as code, and the job as bytes, so the scheduler needs no inpaint and a
    worker with any version can answer.
    """
    wanted = __version__

    def inpaint_job(job: bytes) -> Record | str:
        try:
            import inpaint
        except ImportError:
            return "no inpaint"
        if inpaint.__version__ != wanted:
            return f"inpaint {inpaint.__version__}"
        from inpaint.jobs.execute import run_job

        return run_job(pickle.loads(job), 1)

    return inpaint_job


def _record(future: Any, job: Job) -> Record | None:
    """None if the workers that held the job kept dying."""
    from distributed import KilledWorker

    try:
        record = future.result()
    except KilledWorker:
        return None
    finally:
        future.release()
    if isinstance(record, str):
        raise InpaintError(f"A Dask worker has {record}, and this is {__version__}. Install the same on every machine.")
    return as_typed(record, job)


def _submit_and_collect(
    client: Any, address: str, jobs: Iterable[tuple[int, Job]], alone: bool
) -> Iterator[tuple[int, Job, Record | None]]:
    """Keeps the workers busy or, with `alone`, runs one job at a time."""
    from distributed import wait

    waiting, task = iter(jobs), _task()
    running: dict[Any, tuple[int, Job]] = {}
    capacity, counted, last_staffed = 0, 0.0, time.monotonic()
    while True:
        if (now := time.monotonic()) - counted > 1:
            capacity, counted = sum(client.nthreads().values()), now
            last_staffed = now if capacity else last_staffed
        if now - last_staffed > PATIENCE_SECONDS:
            raise InpaintError(f"The scheduler at {address} has no workers. Start some with `dask worker`.")
        if not capacity:
            _log.info("Waiting for a worker to join %s.", address)
        room = 1 if alone else _JOBS_PER_THREAD * max(capacity, 1)
        for number, job in islice(waiting, max(room - len(running), 0)):
            running[client.submit(task, pickle.dumps(job.absolute()), pure=False)] = number, job
        if not running:
            return
        with suppress(TimeoutError), client.as_current():
            wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [each for each in running if each.done()]:
            number, job = running.pop(future)
            yield number, job, _record(future, job)


def _records(client: Any, address: str, jobs: Iterable[tuple[int, Job]]) -> Iterator[tuple[int, Record]]:
    suspects = []
    for number, job, record in _submit_and_collect(client, address, jobs, alone=False):
        if record is None:
            suspects.append((number, job))
        else:
            yield number, record
    # Dask blames every job that a dying worker held, so each of those gets a turn by itself.
    for number, job, record in _submit_and_collect(client, address, suspects, alone=True) if suspects else ():
        died = "Every worker that tried it died, perhaps out of memory. Give the workers more."
        yield number, record or failure(job, died)


def run_on_cluster(jobs: Iterable[tuple[int, Job]], address: str) -> Generator[tuple[int, Record], None, None]:
    """Yields each job's number and record. Dask reruns the jobs of a worker that dies."""
    try:
        import distributed
    except ImportError as error:
        raise UsageError("--scheduler needs the `cluster` extra (pip install distributed).") from error
    with _quiet_dask():
        client = _connect(distributed, address)
        mismatch = _dask_mismatch(client)
        try:
            yield from _records(client, address, jobs)
        except InpaintError:
            raise
        except Exception as error:  # a lost connection surfaces as any of several types
            if mismatch:
                raise InpaintError(
                    f"The run failed, and the Dask scheduler at {address} has {mismatch}."
                    " Install the same on every machine, and finish with --skip-existing."
                ) from error
            raise InpaintError(
                f"Lost the Dask scheduler at {address}. Start it again, and finish with --skip-existing."
            ) from error
        finally:
            with suppress(Exception):
                client.close(timeout=CONNECT_SECONDS)
