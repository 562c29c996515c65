"""Compiling kernels with Numba: into machine code that runs without it, or in its ordinary way."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types

from inpaint.solvers.simd.linking import Compiled, Kinds, argument_types, new_target_machine

_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}
# Kernels allocate nothing, so they need no reference counting, and only other machine code calls them.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_TYPES = {"f4": types.float32, "i8": types.int64, "i2": types.int16, "u1": types.uint8, "b1": types.boolean}
_LLVM_TYPES = {"i64": ctypes.c_int64, "float": ctypes.c_float}


@contextmanager
def compiler_enabled() -> Iterator[None]:
    """Override NUMBA_DISABLE_JIT in this block. Kernels use registers, so they cannot run as Python."""
    config: Any = numba.config
    before, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        yield
    finally:
        config.DISABLE_JIT = before


@cache
def _private_options() -> dict[str, Any]:
    """The undocumented options, or none if this Numba no longer takes them."""
    try:
        numba.njit("void()", **_PRIVATE_OPTIONS)(lambda: None)  # type: ignore[call-overload]
    except Exception:
        return {}
    return _PRIVATE_OPTIONS


def helper(function: Callable[..., Any]) -> Any:
    """Decorate a function that only kernels call."""
    return numba.njit(**_OPTIONS, **_private_options())(function)


@dataclass(frozen=True)
class Kernel:
    function: Callable[..., None]
    kinds: Kinds

    @property
    def _signature(self) -> tuple[Any, ...]:
        return tuple(types.Array(_TYPES[name], axes, "C") if axes else _TYPES[name] for name, axes in self.kinds)

    def compile_to_object(self) -> Compiled:
        """Machine code in Numba's own calling convention. Raises if that is not the one which `linking` follows."""
        dispatcher = helper(self.function)
        dispatcher.compile(self._signature)
        module = llvm.parse_assembly(dispatcher.inspect_llvm(self._signature))
        entry = next(each for each in module.functions if self.function.__name__ in each.name)
        taken = [
            ctypes.c_void_p if each.type.is_pointer else _LLVM_TYPES.get(str(each.type)) for each in entry.arguments
        ]
        if not _private_options() or taken != argument_types(self.kinds):
            raise RuntimeError(f"Numba {numba.__version__} calls compiled code in a new way")
        imports = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
        imports = [name for name in imports if not name.startswith("llvm.")]
        return Compiled(entry.name, self.kinds, imports, new_target_machine().emit_object(module))

    def compile_ordinarily(self) -> Callable[..., None]:
        """A function that Numba itself calls. It is not cached, since Numba's cache trusts any file."""
        return numba.njit(self._signature, nogil=True, **_OPTIONS)(self.function)


def kernel(signature: str) -> Callable[[Callable[..., None]], Kernel]:
    """Make a function a `Kernel`. In the signature, `f4` is a number and `i8[,]` a contiguous array with two axes."""
    kinds = [(word[:2], word.count("[") + word.count(",")) for word in signature.split()]
    return lambda function: Kernel(function, kinds)
