"""Singular values, and matrices rebuilt from changed ones, without a full SVD."""

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.lapack import eigh_descending
from inpaint.solvers.problem import norm

_TINY = 1e-20
_SPARE_DIRECTIONS = 8  # tracked beyond the rank, so that the last wanted one converges quickly
_SMALL = 48  # up to this side, double precision costs nothing
_POWER_STEPS = 16  # an image's brightness takes about five; one that needs more does not stand out


def _dominant_vector(wide: Array) -> Array | None:
    """The first left singular vector, if it stands out enough for the power method."""
    vector = wide.sum(axis=1)
    for _ in range(_POWER_STEPS):
        previous, vector = vector, wide @ (vector @ wide)
        vector /= max(norm(vector), _TINY)
        if norm(vector - previous) < 1e-5:
            return vector if vector.any() else None
    return None


def _gram_eigenpairs(wide: Array) -> tuple[Array, Array]:
    """The squared singular values from the largest down, and the left vectors as rows."""
    if len(wide) <= _SMALL:
        exact = wide.astype(np.float64)
        squares, columns = np.linalg.eigh(exact @ exact.T)
        return squares[::-1].astype(np.float32), columns.T[::-1].astype(np.float32)
    first = _dominant_vector(wide)
    if first is None:
        return eigh_descending(wide @ wide.T)
    # An image's brightness dwarfs its detail, and would set the rounding error of every value.
    # So it is taken out, and its vector given a negative eigenvalue that marks it as the last.
    brightness = first @ wide
    detail = wide - np.outer(first, brightness)
    gram = detail @ detail.T
    gram -= np.outer(first, first * (gram.trace() / len(gram) + _TINY))
    squares, vectors = eigh_descending(gram)
    squares[-1], vectors[-1] = brightness @ brightness, first
    order = np.argsort(-squares, kind="stable")
    return squares[order], vectors[order]


class Spectrum:
    """The singular values of a float32 matrix, from its smaller Gram matrix.

    Squaring loses the values below about 1/2000 of the second largest. With `precise`, each value is
    measured again as the length of the matrix along its vector, which recovers them.

    With `basis`, orthonormal rows on the shorter side, only that subspace is decomposed.
    """

    def __init__(self, matrix: Array, *, precise: bool = False, basis: Array | None = None) -> None:
        self._tall = matrix.shape[0] > matrix.shape[1]
        self._wide = matrix.T if self._tall else matrix
        inside = self._wide if basis is None else basis @ self._wide
        squares, vectors = _gram_eigenpairs(inside)
        self.vectors = vectors if basis is None else vectors @ basis
        self.values = np.sqrt(np.maximum(squares, 0))
        self._rows = vectors @ inside if precise or basis is not None else None
        if self._rows is not None:
            self.values = np.sqrt(np.einsum("ij,ij->i", self._rows, self._rows))

    def _scaled_rows(self, part: slice) -> Array:
        """Some rows of ΣVᵀ, the long side's vectors times their values."""
        return self.vectors[part] @ self._wide if self._rows is None else self._rows[part]

    def rebuild(self, values: Array) -> Array:
        """The matrix with these singular values in place of its own."""
        used = np.flatnonzero(values)
        part = slice(used[0], used[-1] + 1) if used.size else slice(0, 0)
        gains = (values[part] / np.maximum(self.values[part], _TINY)).astype(np.float32)
        short_side, rows = self.vectors[part] * gains[:, None], self._scaled_rows(part)
        return rows.T @ short_side if self._tall else short_side.T @ rows

    def factors(self, rank: int) -> tuple[Array, Array, Array]:
        """The leading U, singular values and Vᵀ."""
        values = self.values[:rank]
        long_side = self._scaled_rows(slice(0, rank)) / np.maximum(values, _TINY)[:, None]
        short_side = self.vectors[:rank]
        return (long_side.T, values, short_side) if self._tall else (short_side.T, values, long_side)

    def nearest_of_rank(self, rank: int) -> Array:
        """The nearest matrix of this rank."""
        return self.rebuild(self.values * (np.arange(len(self.values)) < rank))


class SubspaceTracker:
    """The leading spectrum of a matrix that changes a little at a time.

    Each call takes one step of subspace iteration from the previous call's vectors.
    """

    def __init__(self) -> None:
        self._vectors: Array | None = None

    def leading(self, matrix: Array, rank: int) -> Spectrum:
        """A spectrum that covers at least the `rank` largest values."""
        size = rank + _SPARE_DIRECTIONS
        if self._vectors is None or len(self._vectors) < rank + 2 or 3 * size > min(matrix.shape):
            spectrum = Spectrum(matrix)
        else:
            wide = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
            basis = np.linalg.qr(wide @ (self._vectors[:size] @ wide).T).Q.T
            spectrum = Spectrum(matrix, basis=basis)
        self._vectors = spectrum.vectors
        return spectrum
