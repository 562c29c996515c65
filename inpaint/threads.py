"""Threads for independent pieces of one restoration.

BLAS always runs on one thread, and the work is cut into the same pieces whatever the number of
threads, so that a result does not depend on that number.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")

_PATIENCE = 0.1  # seconds for which a waiting thread may miss that it was cancelled
_budget = ContextVar("budget", default=1)
_cancellers: ContextVar[tuple[threading.Event, ...]] = ContextVar("cancellers", default=())
_blas_lock = threading.Lock()
_blas_users = 0
_is_blas_single = False
_blas_limit: Any = None


def available_cores() -> int:
    """The cores that this process may run on, or fewer where a container's quota allows less."""
    from loky import cpu_count

    return cpu_count()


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
def _setting(variable: ContextVar[Item], value: Item) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def thread_budget(threads: int | None) -> Iterator[None]:
    """Let `map_threads` use this many threads, and hold BLAS to one."""
    global _blas_users, _blas_limit
    # The limit is process-wide, so the last of several concurrent callers lifts it.
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit = _blas() and _blas().limit(limits=1, user_api="blas")
        _blas_users += 1
    try:
        with _setting(_budget, threads or available_cores()):
            yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0 and _blas_limit:
                _blas_limit.restore_original_limits()


def thread_count() -> int:
    """How many threads `map_threads` may use here."""
    return _budget.get()


def cancelled_by(event: threading.Event) -> AbstractContextManager[None]:
    """Once the event is set, the work in this block raises `CancelledError` at its next `checkpoint`."""
    return _setting(_cancellers, (*_cancellers.get(), event))


def checkpoint() -> None:
    """End this thread's work if a sibling failed or the user interrupted."""
    if any(each.is_set() for each in _cancellers.get()):
        raise futures.CancelledError


@cache
def _pool(process: int) -> futures.Executor:
    """A forked process needs its own. It has no limit, since tasks wait for each other."""
    return futures.ThreadPoolExecutor(sys.maxsize, "inpaint")


class Background:
    """A task that runs on another thread while the caller goes on. Call `wait` or `cancel` before its files close."""

    def __init__(self, task: Callable[[], None]) -> None:
        self._cancelled = threading.Event()
        self._pending: set[futures.Future] = set()
        with cancelled_by(self._cancelled), _setting(_budget, 1):
            try:
                self._pending.add(_pool(os.getpid()).submit(copy_context().run, task))
            except RuntimeError:  # a pool takes no work once the main thread has ended
                task()

    def wait(self) -> None:
        """Return once the task is done, or raise what it raised."""
        while futures.wait(self._pending, _PATIENCE).not_done:
            checkpoint()
        for each in self._pending:
            each.result()

    def cancel(self) -> None:
        """End the task at its next `checkpoint`, and return once it has ended."""
        self._cancelled.set()
        futures.wait(self._pending)


def map_threads(function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
    """Apply a function to each item, side by side. Nested calls run in turn."""
    items, budget = list(items), _budget.get()
    if budget == 1 or len(items) < 2:
        return [function(item) for item in items]
    failed, turns = threading.Event(), iter(range(len(items)))
    results: list[Any] = [None] * len(items)
    failures: list[BaseException] = []

    def work() -> None:
        try:
            for turn in turns:
                checkpoint()
                results[turn] = function(items[turn])
        except BaseException as error:
            failures.append(error)
            failed.set()

    # Three channels finish sooner on three threads sharing two cores than in two rounds.
    workers = len(items) if len(items) < 2 * budget else budget
    with ExitStack() as running:
        with cancelled_by(failed), _setting(_budget, 1):
            others = [Background(work) for _ in range(workers - 1)]
            for each in others:
                running.callback(each.cancel)
            work()
        for each in others:
            each.wait()
    if failures:
        raise failures[0]
    return results
