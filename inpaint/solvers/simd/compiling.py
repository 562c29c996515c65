"""Compiling kernels with Numba, into machine code that runs without it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types

from inpaint.errors import InpaintError
from inpaint.solvers.simd.loading import Compiled, argument_types, target_machine

# Kernels allocate nothing, so they run without reference counting (`_nrt`).
_OPTIONS: dict[str, Any] = {"_nrt": False, "fastmath": True, "error_model": "numpy"}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_TYPES = {"f4": types.float32, "i8": types.int64, "b1": types.boolean}

# For functions that only kernels call.
helper = numba.njit(**_OPTIONS, **_NO_WRAPPERS)


@dataclass(frozen=True)
class Kernel:
    function: Callable[..., None]
    kinds: list[tuple[str, int]]  # each argument's type and number of axes

    def compiled(self) -> Compiled:
        """In Numba's own calling convention, which needs no wrapper."""
        signature = tuple(types.Array(_TYPES[name], axes, "C") if axes else _TYPES[name] for name, axes in self.kinds)
        dispatcher = helper(self.function)
        dispatcher.compile(signature)
        module = llvm.parse_assembly(dispatcher.inspect_llvm(signature))
        entry = next(each for each in module.functions if self.function.__name__ in each.name)
        if len(list(entry.arguments)) != len(argument_types(self.kinds)):
            raise InpaintError(f"Numba {numba.__version__} passes arrays in a new way. Install an earlier version.")
        imports = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
        imports = [name for name in imports if not name.startswith("llvm.")]
        return Compiled(entry.name, self.kinds, imports, target_machine().emit_object(module))


def kernel(signature: str) -> Callable[[Callable[..., None]], Kernel]:
    """Make a function a `Kernel`. In the signature, `f4` is a number and `i8[,]` a contiguous array with two axes."""
    kinds = [(word[:2], word.count("[") + word.count(",")) for word in signature.split()]
    return lambda function: Kernel(function, kinds)
