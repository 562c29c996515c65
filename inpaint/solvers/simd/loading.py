"""Getting a module's kernels ready to call: from the cache, by compiling, or failing that through Numba itself."""

import logging
import threading
import time
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from inpaint.errors import InpaintError
from inpaint.solvers.simd.cache import cache_paths, read_cached, write_cached
from inpaint.solvers.simd.linking import Compiled, LinkedKernel

_log = logging.getLogger("inpaint")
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


def _check_machine() -> None:
    """Raise where no compiled code can run. Numba's ordinary path needs the same kind of memory as ours."""
    if find_spec("numba") is None:
        raise NoNumbaError
    import llvmlite.binding as llvm

    try:
        llvm.check_jit_execution()
    except OSError as error:
        cause = (
            "This system does not let a program run code that it has compiled, as this method must."
            " Allow that (for a systemd service, MemoryDenyWriteExecute=no), or use"
        )
        raise InpaintError(f"{cause} method='smooth'.", f"{cause} -m smooth.") from error


def _compile_each(module: str, compile: Callable[[Any], Any]) -> dict[str, Any]:
    from inpaint.solvers.simd.compiling import Kernel, compiler_enabled

    with compiler_enabled():
        return {name: compile(each) for name, each in vars(import_module(module)).items() if isinstance(each, Kernel)}


def _machine_code(module: str) -> dict[str, Compiled]:
    paths = cache_paths(module)
    if found := next(filter(None, map(read_cached, paths)), None):
        return found
    _log.info("Compiling kernels for this machine. This takes some seconds, once for each kind of job.")
    kernels = _compile_each(module, lambda kernel: kernel.compile_to_object())
    if not any(write_cached(path, kernels) for path in paths):
        _log.info("No cache folder is yours alone to write, so each run compiles. Set NUMBA_CACHE_DIR to one that is.")
    return kernels


def _load(module: str) -> dict[str, Callable[..., None]]:
    _check_machine()
    try:
        return {name: LinkedKernel(each) for name, each in _machine_code(module).items()}
    except Exception as error:  # our linker rests on Numba's private parts, which may change in any way
        _log.info("Compiling again in Numba's ordinary way, as each run will, since our linker failed: %s.", error)
        return _compile_each(module, lambda kernel: kernel.compile_ordinarily())


class Kernels:
    """The kernels of a module, as attributes. They are loaded, or compiled, when one is first needed."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._loaded: dict[str, Callable[..., None]] = {}

    def import_now(self) -> None:
        """Make the kernels ready, unless they are."""
        global _seconds
        with _lock:
            if not self._loaded:
                start = time.perf_counter()
                self._loaded = _load(self._module)
                _seconds += time.perf_counter() - start

    def __getattr__(self, name: str) -> Callable[..., None]:
        if name.startswith("_"):
            raise AttributeError(name)
        if not self._loaded:
            self.import_now()
        return self._loaded[name]
