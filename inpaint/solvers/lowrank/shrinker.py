"""Soft thresholding of the singular values of a matrix that moves a little at a time.

A step whose matrix has hardly moved reuses the last singular vectors, with a first-order correction. The error of that
is measured against a full decomposition as the run goes, and vanishes as the iteration settles.
"""

import math

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.problem import norm

_TINY = 1e-20
_WORTH_REUSE = 96  # with a shorter side, a fresh decomposition is as quick as correcting an old one
# The correction's error over its drift: what photographs usually give, and the least that is believed.
_USUAL_CURVATURE, _LEAST_CURVATURE = 0.3, 0.1
# A share of a step. Errors add up in a wide hole, where this share moves a result by 0.01 dB, and 0.1 by up to 0.1 dB.
_ERROR_SHARE = 0.03
_REUSES_A_CHECK = 8  # measuring the error costs as much as one reuse


class Shrinker:
    """While the matrix stays near the one last decomposed, those vectors serve, at a third of the work.

    The error of that grows with the square of the distance. Before it passes a share of the iteration's steps, the
    matrix is decomposed again, and the true error is measured to set the next limit. So the error vanishes with the
    steps, and the iteration ends where it would with a full SVD.
    """

    def __init__(self) -> None:
        self._anchor = self._vectors = self._result = np.empty(0, np.float32)
        self._curvature, self._shortest_step, self._has_reused = _USUAL_CURVATURE, 0.0, False
        self._unchecked = _REUSES_A_CHECK  # so that the first chance is taken

    def __call__(self, matrix: Array, threshold: float) -> Array:
        """The matrix with each singular value lowered by `threshold`, but not below zero."""
        side = min(matrix.shape)
        can_reuse = side >= _WORTH_REUSE and self._anchor.shape == matrix.shape
        drift = norm(matrix - self._anchor) ** 2 / (threshold * side**0.5) if can_reuse else math.inf
        if self._curvature * drift < _ERROR_SHARE * self._shortest_step:
            result, self._has_reused = _shrink_with(self._vectors, matrix, threshold), True
            self._unchecked += 1
        else:
            result = self._decompose(matrix, threshold, drift)
        step = norm(result - self._result) if can_reuse else 0.0
        # The shortest, or an error that lengthened the steps would raise its own limit.
        self._shortest_step = min(step, self._shortest_step) if self._has_reused else step
        self._result = result
        return result

    def _decompose(self, matrix: Array, threshold: float, drift: float) -> Array:
        spectrum = Spectrum(matrix)
        result = spectrum.rebuild(np.maximum(spectrum.values - threshold, 0))
        if self._has_reused and self._unchecked >= _REUSES_A_CHECK:
            error = norm(_shrink_with(self._vectors, matrix, threshold) - result)
            self._curvature = max(error / max(drift, _TINY), _LEAST_CURVATURE)
            self._unchecked = 0
        self._anchor, self._vectors, self._has_reused = matrix.copy(), spectrum.vectors, False
        return result


def _shrink_with(vectors: Array, matrix: Array, threshold: float) -> Array:
    """Soft thresholding to first order, from a nearby matrix's singular vectors (Daleckii and Krein's formula)."""
    tall = matrix.shape[0] > matrix.shape[1]
    rows = vectors @ (matrix.T if tall else matrix)
    squares = np.einsum("ij,ij->i", rows, rows)
    gains = np.maximum(1 - threshold / np.sqrt(squares + _TINY), 0).astype(np.float32)
    kept = int(np.flatnonzero(gains).max(initial=0)) + 1
    # NumPy halves the work of a matrix times its own transpose.
    coupling = rows[:kept] @ rows.T if 2 * kept < len(rows) else (rows @ rows.T)[:kept]
    gaps = squares[:kept, None] - squares
    # Where two values nearly meet, the coupling itself is their gap, as in a 2×2 matrix.
    gaps = np.copysign(np.sqrt(gaps * gaps + 4 * np.square(coupling) + _TINY), gaps)
    mixing = coupling * (gains[:kept, None] - gains) / gaps
    mixing[np.diag_indices(kept)] = gains[:kept]
    turned = np.vstack([mixing @ vectors, mixing[:, kept:].T @ vectors[:kept]])
    return rows.T @ turned if tall else turned.T @ rows
