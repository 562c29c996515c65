"""Numba kernels, compiled on first use and cached on disk."""

import hashlib
import logging
import pickle
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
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


def _sources_digest(function: Callable[..., Any]) -> str:
    """Of all that a kernel is compiled from: its own file, and this folder's."""
    paths = [Path(function.__code__.co_filename), *sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file())).hexdigest()[:12]


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first needed."""

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self._function, self._signature = function, signature
        self._compiled: Any = None

    def load(self) -> None:
        with _lock:
            if self._compiled is None:
                with event.install_listener("numba:compile", _Announcer()):
                    self._compiled = self._compile()

    def _compile(self) -> Any:
        function, digest = self._function, _sources_digest(self._function)
        # Numba names its cache files for the function, and would not notice a change in any other file.
        function.__qualname__ = f"{function.__name__}_{digest}"
        try:
            # It falls back from a read-only install folder to the user's cache folder by itself.
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
            pattern = f"{Path(function.__code__.co_filename).stem}.{function.__name__}_{'?' * len(digest)}-*"
            cached = list(Path(compiled.stats.cache_path).glob(pattern))
            _remove(path for path in cached if digest not in path.name)
            try:
                compiled.compile(self._signature)
            except Exception:  # a cut-off cache file can fail to load in any way; a real fault comes again
                _remove(cached)
                compiled = numba.njit(self._signature, cache=True, **_OPTIONS)(function)
            compiled.disable_compile()
            return compiled
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
            _log.info("No cache folder is writable, so each run compiles. Set NUMBA_CACHE_DIR to one that is.")
            return numba.njit(self._signature, **_OPTIONS)(function)

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            self.load()
        return self._compiled(*arguments)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a function a `Kernel` with this Numba signature."""
    return lambda function: Kernel(function, signature)
