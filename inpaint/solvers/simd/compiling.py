"""The decorators that compile kernels with Numba, into its cache."""

import logging
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import event

_compile: Any = partial(numba.njit, fastmath=True, error_model="numpy")
_tell_once = cache(logging.getLogger("inpaint").info)


class _Announcer(event.Listener):
    def on_start(self, event: object) -> None:
        _tell_once("Compiling kernels for this machine. This takes some seconds, once for each kind of job.")

    def on_end(self, event: object) -> None:
        pass


def helper(function: Callable[..., Any]) -> Any:
    """Decorate a function that only kernels call."""
    return _compile(no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def _type_of(word: str) -> Any:
    number, axes = numba.from_dtype(np.dtype(word[:2])), word.count("[") + word.count(",")
    return types.Array(number, axes, "C", readonly=not word.endswith("!")) if axes else number


def kernel(signature: str) -> Callable[[Callable[..., None]], Any]:
    """Decorate a function that Python calls.

    In the signature, `f4` is a number, `i8[,]` a contiguous array with two axes, and `f4[]!` an array that is written.
    """
    compile_with = partial(_compile, [tuple(map(_type_of, signature.split()))], nogil=True, no_cfunc_wrapper=True)

    def compile_now(function: Callable[..., None]) -> Any:
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return compile_with(cache=True)(function)
            except Exception:  # a read-only machine has no place for a cache, and a power cut may damage one
                _tell_once("Numba's cache cannot be used, so each run compiles. Set NUMBA_CACHE_DIR to a new folder.")
                return compile_with()(function)

    return compile_now
