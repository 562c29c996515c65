"""A single-precision symmetric eigensolver that lets other threads run.

NumPy's `eigh` computes in double precision whatever it is given, and SciPy's holds the interpreter
lock. Calling SciPy's LAPACK through its published function table has neither cost, and is twice
as fast on two threads (benchmarks/own_routines.py).
"""

import ctypes
import re
from functools import cache
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.problem import DivergedError


@cache
def _ssyevd() -> Any:
    """The routine, or None where the table is absent or has another signature, as with 64-bit integers."""
    try:
        from scipy.linalg import cython_lapack

        capsule = cython_lapack.__pyx_capi__["ssyevd"]
        name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
        address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )
    except (ImportError, AttributeError, KeyError):
        return None
    if name.count(b"*") != 11 or len(re.findall(rb"\bint \*", name)) != 6:
        return None
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(address_of(capsule, name))


def eigh_descending(symmetric: Array) -> tuple[Array, Array]:
    """An (n, n) matrix's float32 eigenvalues from the largest down, and their eigenvectors as rows."""
    if not np.isfinite(symmetric.trace()):
        raise DivergedError
    vectors = np.array(symmetric, dtype=np.float32, order="C")
    if _ssyevd() is None:
        values, columns = np.linalg.eigh(vectors)
        return values[::-1].copy(), columns.T[::-1].copy()
    size = len(vectors)
    values = np.empty(size, np.float32)
    work = np.empty(1 + 70 * size + 2 * size * size, np.float32)
    integer_work = np.empty(3 + 5 * size, np.intc)
    order, work_size, integer_size, status = map(ctypes.c_int, (size, work.size, integer_work.size, 0))
    _ssyevd()(
        b"V", b"U", ctypes.byref(order), vectors.ctypes.data, ctypes.byref(order), values.ctypes.data,
        work.ctypes.data, ctypes.byref(work_size), integer_work.ctypes.data, ctypes.byref(integer_size),
        ctypes.byref(status),
    )  # fmt: skip
    if status.value:
        raise DivergedError
    return values[::-1].copy(), vectors[::-1].copy()
