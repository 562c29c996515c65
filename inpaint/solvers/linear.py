"""Linear solves: SciPy's conjugate gradients for unknowns of any shape, and a robust fit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inpaint.arrays import Array
from inpaint.libraries import sparse_linalg

Operator = Callable[[Array], Array]
_TOLERANCE = 1e-7**0.5  # a share of the first residual; float32 stalls not far below


def conjugate_gradients(times: Operator, target: Array, steps: int, precondition: Operator | None = None) -> Array:
    """Some steps towards the x for which `times(x)` is `target`."""

    def on_vectors(operator: Operator) -> Any:
        return sparse_linalg.LinearOperator(
            (target.size, target.size), lambda x: operator(x.reshape(target.shape)).ravel(), dtype=target.dtype
        )

    options = {"rtol": _TOLERANCE, "atol": 1e-10, "maxiter": steps, "M": precondition and on_vectors(precondition)}
    return sparse_linalg.cg(on_vectors(times), target.ravel(), **options)[0].reshape(target.shape)


def robust_plane(terms: Array, values: Array) -> Array:
    """The coefficients with which (rows, terms) fit (rows, channels) values. What stands out has less say."""
    fitted = np.median(values, axis=0)
    for _ in range(4):
        misses = np.abs(values - fitted).sum(axis=1, keepdims=True)
        weighted = terms / (misses + np.median(misses) + 1e-6) ** 2
        plane = np.linalg.lstsq(weighted.T @ terms, weighted.T @ values, rcond=1e-9)[0]
        fitted = terms @ plane
    return plane
