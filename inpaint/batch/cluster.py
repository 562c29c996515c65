"""Jobs on a Dask cluster whose workers see the same files."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from inpaint.errors import InpaintError, UsageError
from inpaint.pictures.execute import run_job
from inpaint.pictures.job import Job
from inpaint.pictures.records import Record, failure, new_record

CONNECT_SECONDS = 3
PATIENCE_SECONDS = 120  # with no worker at all
_JOBS_PER_THREAD = 2
_log = logging.getLogger("inpaint")


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise UsageError("--scheduler needs the `cluster` extra (pip install distributed).") from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise InpaintError(
            f"Cannot reach a Dask scheduler at {address}. Check the address, and that `dask scheduler` is running."
        ) from error
    except (ValueError, TypeError, RuntimeError) as error:
        raise UsageError(f"'{address}' is not a scheduler's address ({error}). Write it as tcp://HOST:PORT.") from error


def _record(future: Any, job: Job) -> Record:
    from distributed import KilledWorker

    try:
        record = future.result()
    except KilledWorker:
        return failure(job, "Every worker that tried it died, perhaps out of memory. Give the workers more.")
    except Exception as error:
        return failure(job, f"The cluster failed to run it ({error!r}). Check that its workers have this inpaint.")
    finally:
        future.release()
    # Name the files as they were typed, as a local run does.
    typed = new_record(job, record["status"], record.get("error"))
    mask = typed["mask"] | {"missing": record["mask"]["missing"]}
    return record | {"input": typed["input"], "output": typed["output"], "mask": mask}


def run_on_cluster(jobs: Iterable[tuple[int, Job]], address: str) -> Iterator[tuple[int, Record]]:
    """Yields each job's number and record. Dask reruns the jobs of a worker that dies."""
    client = _connect(address)
    from distributed import wait

    waiting = iter(jobs)
    running: dict[Any, tuple[int, Job]] = {}
    capacity, counted, last_staffed = 0, 0.0, time.monotonic()
    try:
        while True:
            if (now := time.monotonic()) - counted > 1:
                capacity, counted = sum(client.nthreads().values()), now
                last_staffed = now if capacity else last_staffed
            if now - last_staffed > PATIENCE_SECONDS:
                raise InpaintError(f"The scheduler at {address} has no workers. Start some with `dask worker`.")
            if not capacity:
                _log.info("Waiting for a worker to join %s.", address)
            for number, job in islice(waiting, max(_JOBS_PER_THREAD * max(capacity, 1) - len(running), 0)):
                running[client.submit(run_job, job.absolute(), 1, pure=False)] = number, job
            if not running:
                return
            with suppress(TimeoutError), client.as_current():
                wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
            for future in [each for each in running if each.done()]:
                number, job = running.pop(future)
                yield number, _record(future, job)
    except InpaintError:
        raise
    except Exception as error:  # a lost connection surfaces as any of several types
        raise InpaintError(
            f"Lost the Dask scheduler at {address}. Start it again, and finish with --skip-existing."
        ) from error
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)
