"""Worker processes, each given one job at a time, so that a death costs exactly that job."""

import logging
import multiprocessing
import signal
from collections.abc import Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from inpaint.jobs.execute import MEMORY_ADVICE, run_job
from inpaint.jobs.job import Job
from inpaint.jobs.records import Record, failure

_log = logging.getLogger("inpaint")


class _Relay(logging.Handler):
    """Sends a worker's notices to the parent, which owns the terminal."""

    def __init__(self, connection: Any) -> None:
        super().__init__()
        self._connection = connection

    def emit(self, record: logging.LogRecord) -> None:
        self._connection.send(record.getMessage())


def _serve(connection: Any, threads: int) -> None:
    _log.addHandler(_Relay(connection))
    _log.setLevel(logging.INFO)
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            connection.send(run_job(connection.recv(), threads))


class _Worker:
    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, threads), daemon=True)
        # The child inherits this, so Ctrl-C reaches the parent alone, which then stops the workers.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()

    def stop(self) -> int | None:
        self.process.kill()
        self.process.join()
        self.connection.close()
        return self.process.exitcode


def _death(job: Job, exit_code: int | None) -> Record:
    how = f"signal {-exit_code}" if exit_code and exit_code < 0 else f"exit status {exit_code}"
    return failure(job, f"Its worker process died ({how}), perhaps out of memory. {MEMORY_ADVICE}")


def run_on_pool(
    jobs: Iterable[tuple[int, Job]], workers: int, threads: int
) -> Generator[tuple[int, Record], None, None]:
    """Yields each job's number and record as it finishes."""
    waiting = iter(jobs)
    busy: dict[Any, tuple[_Worker, int, Job]] = {}

    def assign(worker: _Worker | None) -> None:
        if (item := next(waiting, None)) is not None:
            worker = worker or _Worker(threads)
            busy[worker.connection] = (worker, *item)
            with suppress(OSError):  # a dead worker shows up below
                worker.connection.send(item[1])
        elif worker is not None:
            worker.stop()

    try:
        for _ in range(workers):
            assign(None)
        while busy:
            for connection in wait(list(busy)):
                worker, number, job = busy[connection]
                try:
                    message, alive = worker.connection.recv(), True
                except (EOFError, OSError):
                    message, alive = _death(job, worker.stop()), False
                if isinstance(message, str):
                    _log.info("%s", message)
                    continue
                del busy[connection]
                assign(worker if alive else None)
                yield number, message
    finally:
        for worker, _, _ in busy.values():
            worker.stop()
