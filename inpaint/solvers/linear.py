"""SciPy's conjugate gradients, for unknowns of any shape."""

from collections.abc import Callable
from typing import Any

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
