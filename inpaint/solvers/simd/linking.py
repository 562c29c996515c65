"""Running a kernel's machine code with LLVM alone, since importing Numba takes longer than a small repair."""

import ctypes
import sys
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

Kinds = list[tuple[str, int]]  # each argument's type and number of axes


class Compiled(NamedTuple):
    symbol: str
    kinds: Kinds
    imports: list[str]  # symbols that it expects from elsewhere
    code: bytes  # an object file


def argument_types(kinds: Kinds) -> list[Any]:
    """Numba's convention: places for the result and for an exception, and then each array as the fields of its record.

    Those are two owners, the size, the item's size, the address, the shape and the strides.
    """
    pointer, whole = ctypes.c_void_p, ctypes.c_int64
    types: list[Any] = [pointer, pointer]
    for name, axes in kinds:
        number = ctypes.c_float if name == "f4" else whole
        types += [pointer, pointer, whole, whole, pointer, *[whole] * 2 * axes] if axes else [number]
    return types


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


def new_target_machine() -> Any:
    """LLVM's description of this processor. An engine takes it over, so it cannot be shared."""
    import llvmlite.binding as llvm

    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


class LinkedKernel:
    """One kernel in memory. It runs without the interpreter's lock."""

    def __init__(self, compiled: Compiled) -> None:
        import llvmlite.binding as llvm

        if compiled.imports or sys.platform == "win32":  # Numba then supplies what the C library does not
            import_module("numba.core.registry").cpu_target.target_context.refresh()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), new_target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(compiled.code))
        self._engine.finalize_object()
        address = self._engine.get_function_address(compiled.symbol)
        if not address:
            raise RuntimeError(f"the linker did not find {compiled.symbol}")
        self._call = ctypes.CFUNCTYPE(ctypes.c_int, *argument_types(compiled.kinds))(address)
        self._kinds = compiled.kinds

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
