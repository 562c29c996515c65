"""Importing a module of kernels at its first use, since Numba takes longer to start than a small repair."""

import threading
import time
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from inpaint.errors import InpaintError
from inpaint.libraries import Library

_lock = threading.Lock()
_seconds = 0.0


class NoNumbaError(InpaintError):
    def __init__(self) -> None:
        super().__init__(
            "The patch kernels need Numba, which is not installed. Run `pip install numba`;"
            " on Windows for ARM that takes Python 3.12 or later."
        )


def loading_seconds() -> float:
    """How long this process has spent on compiling and loading kernels, which is not restoration."""
    return _seconds


def _import_kernels(name: str) -> Any:
    if find_spec("numba") is None:
        raise NoNumbaError
    try:
        import_module("llvmlite.binding").check_jit_execution()
    except OSError as error:
        cause = (
            "This system does not let a program run code that it has compiled, as this method must."
            " Allow that (for a systemd service, MemoryDenyWriteExecute=no), or use"
        )
        raise InpaintError(f"{cause} method='smooth'.", f"{cause} -m smooth.") from error
    # Kernels use registers, so they cannot run as Python, as NUMBA_DISABLE_JIT asks.
    config: Any = import_module("numba").config
    before, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        return import_module(name)
    finally:
        config.DISABLE_JIT = before


class Kernels(Library):
    """Stands in for a module of kernels."""

    _module: Any = None

    def import_now(self) -> Any:
        global _seconds
        with _lock:
            if self._module is None:
                start = time.perf_counter()
                self._module = _import_kernels(self._name)
                _seconds += time.perf_counter() - start
        return self._module
