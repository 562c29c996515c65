"""Threads for independent pieces of one restoration.

BLAS always runs on one thread, and the work is cut into the same pieces whatever the number of
threads, so that a result does not depend on that number.
"""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from queue import SimpleQueue
from typing import Any, TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")


class _State(threading.local):
    budget: int = 1
    cancelled: tuple[threading.Event, ...] = ()


_PATIENCE = 0.1  # seconds for which a waiting thread may miss that it was cancelled
_state = _State()
_blas_lock = threading.Lock()
_blas_users = 0
_is_blas_single = False
_blas_limit: Any = None


def available_cores() -> int:
    """The cores that this process may run on, or fewer where a container's quota allows less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min(cores, _cpu_quota(Path("/")))), 1)


@cache
def _cpu_quota(root: Path) -> float:
    """In cores: the tightest limit on this process's control group or one above it, in version 1 or 2."""
    try:
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return math.inf
    quota = math.inf
    for _, controllers, name in memberships:
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = PurePosixPath(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / ("cpu" if controllers else "") / level
            with suppress(OSError, ValueError):  # no limit reads as "max" or -1
                time, period = map(int, " ".join((folder / file).read_text() for file in files).split())
                quota = min(quota, time / period) if time > 0 else quota
    return quota


def start_blas_on_one_thread() -> None:
    """For a process of our own, before NumPy loads. It is quicker than limiting BLAS afterwards."""
    global _is_blas_single
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = "1"
    _is_blas_single = "numpy" not in sys.modules


@cache
def _blas() -> Any:
    """What limits BLAS's threads, or None after `start_blas_on_one_thread`."""
    if _is_blas_single:
        return None
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def thread_budget(threads: int | None) -> Iterator[None]:
    """Let `map_threads` use this many threads, and hold BLAS to one."""
    global _blas_users, _blas_limit
    # The limit is process-wide, so the last of several concurrent callers lifts it.
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit = _blas() and _blas().limit(limits=1, user_api="blas")
        _blas_users += 1
    previous, _state.budget = _state.budget, threads or available_cores()
    try:
        yield
    finally:
        _state.budget = previous
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0 and _blas_limit:
                _blas_limit.restore_original_limits()


def thread_count() -> int:
    """How many threads `map_threads` may use here."""
    return _state.budget


@contextmanager
def cancelled_by(event: threading.Event) -> Iterator[None]:
    """Once the event is set, the work in this block raises `CancelledError` at its next `checkpoint`."""
    before, _state.cancelled = _state.cancelled, (*_state.cancelled, event)
    try:
        yield
    finally:
        _state.cancelled = before


def checkpoint() -> None:
    """End this thread's work if a sibling failed or the user interrupted."""
    if any(each.is_set() for each in _state.cancelled):
        raise CancelledError


@cache
def _idle_helpers(process: int) -> list[SimpleQueue]:
    """The inboxes of the helper threads that have no task. A forked process has none of its parent's."""
    return []


def _serve(inbox: SimpleQueue) -> None:
    while True:
        task, done = inbox.get()
        task()
        del task  # it holds the caller's arrays
        _idle_helpers(os.getpid()).append(inbox)
        done.set()


def _start_helper(task: Callable[[], None]) -> threading.Event:
    """Give a task to another thread, or to none if no thread can start. The event is set once that is over.

    Helpers outlive a call, since a new thread can share its parent's core for milliseconds. They are not a
    ThreadPoolExecutor's, which refuses all work once the main thread has ended.
    """
    done = threading.Event()
    try:
        inbox = _idle_helpers(os.getpid()).pop()
    except IndexError:
        inbox = SimpleQueue()
        try:
            threading.Thread(target=_serve, args=[inbox], name="inpaint", daemon=True).start()
        except RuntimeError:
            done.set()
    inbox.put((task, done))
    return done


class Background:
    """A task that runs on another thread while the caller goes on. Call `wait` or `cancel` before its files close."""

    def __init__(self, task: Callable[[], None]) -> None:
        self._tasks, self._failures, self._cancelled = [task], list[BaseException](), threading.Event()
        self._inherited = _state.cancelled
        self._done = _start_helper(self._run)

    def _run(self) -> None:
        before, _state.cancelled = _state.cancelled, (*self._inherited, self._cancelled)
        try:
            while self._tasks:
                self._tasks.pop()()
        except BaseException as error:
            self._failures.append(error)
        finally:
            _state.cancelled = before

    def wait(self) -> None:
        """Return once the task is done, or raise what it raised."""
        while not self._done.wait(_PATIENCE):
            checkpoint()
        self._run()  # in case no thread could start
        if self._failures:
            raise self._failures[0]

    def cancel(self) -> None:
        """End the task at its next `checkpoint`, and return once it has ended."""
        self._cancelled.set()
        self._done.wait()


def map_threads(function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
    """Apply a function to each item, side by side. Nested calls run in turn."""
    items = list(items)
    if _state.budget == 1 or len(items) < 2:
        return [function(item) for item in items]
    cancelled, turns = threading.Event(), iter(range(len(items)))
    results: list[Any] = [None] * len(items)
    failures: list[BaseException] = []
    inherited = _state.cancelled

    def work() -> None:
        before, _state.budget, _state.cancelled = (_state.budget, _state.cancelled), 1, (*inherited, cancelled)
        try:
            for turn in turns:
                checkpoint()
                results[turn] = function(items[turn])
        except BaseException as error:
            failures.append(error)
            cancelled.set()
        finally:
            _state.budget, _state.cancelled = before

    # Three channels finish sooner on three threads sharing two cores than in two rounds.
    workers = len(items) if len(items) < 2 * _state.budget else _state.budget
    others = [_start_helper(work) for _ in range(workers - 1)]
    try:
        work()
        for done in others:
            done.wait()
    finally:
        cancelled.set()
        for done in others:
            done.wait()
    if failures:
        raise failures[0]
    return results
