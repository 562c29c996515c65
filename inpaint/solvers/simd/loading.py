"""Calling compiled kernels, from a cache on disk.

Importing Numba takes longer than a small repair, so it is imported only to compile. LLVM alone links the cached code.
"""

import ctypes
import hashlib
import json
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

_log = logging.getLogger("inpaint")
_lock = threading.Lock()
_seconds = 0.0


class Compiled(NamedTuple):
    symbol: str
    kinds: list[tuple[str, int]]  # each argument's type and number of axes
    imports: list[str]  # symbols that it expects from elsewhere
    code: bytes  # an object file


def argument_types(kinds: list[tuple[str, int]]) -> list[Any]:
    """Numba's convention: places for the result and for an exception, and then each array as the fields of its record.

    Those are two owners, the size, the item's size, the address, the shape and the strides.
    """
    pointer, whole = ctypes.c_void_p, ctypes.c_int64
    types: list[Any] = [pointer, pointer]
    for name, axes in kinds:
        number = ctypes.c_float if name == "f4" else whole
        types += [pointer, pointer, whole, whole, pointer, *[whole] * 2 * axes] if axes else [number]
    return types


def loading_seconds() -> float:
    """How long this process has spent on compiling and loading kernels, which is not restoration."""
    return _seconds


@cache
def processor() -> tuple[str, str]:
    """LLVM's names for this processor and its features."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def target_machine() -> Any:
    """A new one, since an engine takes it over."""
    import llvmlite.binding as llvm

    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def _cache_paths(module: str) -> Iterator[Path]:
    """Named for all that the code is compiled from: the module, this folder, LLVM and the processor."""
    import llvmlite

    spec = find_spec(module)
    assert spec is not None and spec.origin is not None
    sources = [Path(spec.origin), *sorted(Path(__file__).parent.glob("*.py"))]
    parts = b"".join(path.read_bytes() for path in sources), repr((processor(), sys.platform, llvmlite.__version__))
    name = f"{module}-{hashlib.sha256(parts[0]).hexdigest()[:12]}-{hashlib.sha256(parts[1].encode()).hexdigest()[:12]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / f"{name}.kernels"
    else:
        yield sources[0].parent / "__pycache__" / f"{name}.kernels"
    with suppress(RuntimeError):  # there may be no home
        usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
        variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
        yield Path(os.environ.get(variable) or usual) / "inpaint" / f"{name}.kernels"


def _read(path: Path) -> dict[str, Compiled] | None:
    try:
        checksum, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if hashlib.sha256(body).hexdigest().encode() != checksum:
        return None
    return {name: Compiled(a, b, c, bytes.fromhex(code)) for name, (a, b, c, code) in json.loads(body).items()}


def _write(path: Path, kernels: dict[str, Compiled]) -> bool:
    body = json.dumps({name: [*each[:-1], each.code.hex()] for name, each in kernels.items()}).encode()
    module, sources, _ = path.name.rsplit("-", 2)
    partial = path.with_suffix(f".{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(hashlib.sha256(body).hexdigest().encode() + b"\n" + body)
        partial.replace(path)
    except OSError:
        return False
    # Other processors' files stay, since a cluster may share the folder.
    for stale in (each for each in path.parent.glob(f"{module}-*.kernels") if sources not in each.name):
        with suppress(OSError):
            stale.unlink()
    return True


def _machine_code(module: str) -> dict[str, Compiled]:
    paths = list(_cache_paths(module))
    if found := next(filter(None, map(_read, paths)), None):
        return found
    _log.info("Compiling the patch kernels for this machine. This happens once, and takes some seconds.")
    from inpaint.solvers.simd.compiling import Kernel

    kernels = {name: each.compiled() for name, each in vars(import_module(module)).items() if isinstance(each, Kernel)}
    if not any(_write(path, kernels) for path in paths):
        _log.info("No cache folder is writable, so each run compiles. Set NUMBA_CACHE_DIR to one that is.")
    return kernels


class _Linked:
    """One kernel in memory. It runs without the interpreter's lock."""

    def __init__(self, compiled: Compiled) -> None:
        import llvmlite.binding as llvm

        if compiled.imports or sys.platform == "win32":  # Numba then supplies what the C library does not
            import_module("numba.core.registry").cpu_target.target_context.refresh()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(compiled.code))
        self._engine.finalize_object()
        address = self._engine.get_function_address(compiled.symbol)
        self._call, self._kinds = (
            ctypes.CFUNCTYPE(ctypes.c_int, *argument_types(compiled.kinds))(address),
            compiled.kinds,
        )

    def __call__(self, *arguments: Any) -> None:
        words: list[Any] = [(ctypes.c_void_p * 1)(), (ctypes.c_void_p * 1)()]
        for value, (name, axes) in zip(arguments, self._kinds, strict=True):
            if not axes:
                words.append(value)
            elif value.dtype == name and value.ndim == axes and value.flags.c_contiguous:
                words += None, None, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
            else:
                raise TypeError(f"A kernel needs contiguous {name} with {axes} axes, not {value.dtype} {value.shape}.")
        if self._call(*words) > 0:
            raise RuntimeError("A kernel raised an exception.")


class Kernels:
    """The kernels of a module, as attributes. They are loaded, or compiled, when one is first needed."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._linked: dict[str, _Linked] = {}

    def load(self) -> None:
        global _seconds
        with _lock:
            if not self._linked:
                start = time.perf_counter()
                self._linked = {name: _Linked(each) for name, each in _machine_code(self._module).items()}
                _seconds += time.perf_counter() - start

    def __getattr__(self, name: str) -> Callable[..., None]:
        if name.startswith("_"):
            raise AttributeError(name)
        if not self._linked:
            self.load()
        return self._linked[name]
