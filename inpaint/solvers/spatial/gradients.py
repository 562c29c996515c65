"""Conjugate gradients. SciPy's take longer to import than a small fill takes."""

from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array

Operator = Callable[[Array], Array]
_TOLERANCE = 1e-7**0.5  # of the first residual; float32 stalls not far below


def conjugate_gradients(times: Operator, residual: Array, steps: int, precondition: Operator | None = None) -> Array:
    """Some steps towards the x for which `times(x)` is `residual`, which is overwritten."""
    guess = residual if precondition is None else precondition(residual)
    solution, direction, energy = np.zeros_like(residual), guess.copy(), float(np.vdot(residual, guess))
    enough = max(_TOLERANCE**2 * energy, 1e-20)
    for _ in range(steps):
        if not energy > enough:
            break
        image = times(direction)
        length = energy / float(np.vdot(direction, image))
        solution += length * direction
        residual -= length * image
        guess = residual if precondition is None else precondition(residual)
        before, energy = energy, float(np.vdot(residual, guess))
        direction *= energy / before
        direction += guess
    return solution
