"""Numba kernels, compiled on first use and cached on disk."""

import logging
import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Kernels allocate nothing, so they run without reference counting (`_nrt`).
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "fastmath": True, "error_model": "numpy"}
_log = logging.getLogger("inpaint")
_lock = threading.Lock()

# For helpers that only kernels call.
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
helper = numba.njit(**_OPTIONS, **_NO_WRAPPERS)


class _Announcer(event.Listener):
    """Numba raises this event only when its cache has no answer."""

    def on_start(self, event: Any) -> None:
        _log.info("Compiling the patch kernels for this machine. This happens once, and takes some seconds.")

    def on_end(self, event: Any) -> None:
        pass


class Kernel:
    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self._function, self._signature = function, signature
        self._compiled: Any = None

    def load(self) -> None:
        with _lock:
            if self._compiled is None:
                with event.install_listener("numba:compile", _Announcer()):
                    self._compiled = self._compile()

    def _compile(self) -> Any:
        # Numba falls back from a read-only install folder to the user's cache folder by itself.
        try:
            return numba.njit(self._signature, cache=True, **_OPTIONS)(self._function)
        except (RuntimeError, OSError):
            _log.info("No cache folder is writable, so each run compiles. Set NUMBA_CACHE_DIR to one that is.")
            return numba.njit(self._signature, **_OPTIONS)(self._function)

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            self.load()
        return self._compiled(*arguments)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Kernel]:
    return lambda function: Kernel(function, signature)
