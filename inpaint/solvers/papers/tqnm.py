"""TQNM: min λ/2‖P(X₁X₂ − Y)‖² + Σ min(aσ², 1) over the singular values of both factors."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.factors import Factor, FactorParams, alternate, with_width
from inpaint.solvers.lowrank.penalties import TruncatedQuadratic
from inpaint.solvers.lowrank.spectrum import Spectrum
from inpaint.solvers.lowrank.tuning import Ladder
from inpaint.solvers.params import param
from inpaint.solvers.problem import Problem, Solution, Solver, norm
from inpaint.solvers.registry import Method
from inpaint.solvers.spatial.holes import Holes

_LAMBDAS = (0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.25, 0.4, 0.7)
_SPARE_DIRECTIONS = 6  # followed beyond the free ones, so that the next is known before it becomes free


@dataclass(frozen=True)
class Params(FactorParams):
    a: float | None = param(
        None, "A factor's singular values above 1/√a are free; 0.1, or 0.05 for wide holes", above=0
    )


def _orthonormal(rows: Array) -> tuple[Array, Array]:
    """The singular values of a few rows, from the largest down, and the rotation that makes them orthonormal."""
    exact = rows.astype(np.float64)
    squares, columns = np.linalg.eigh(exact @ exact.T)
    values = np.sqrt(np.maximum(squares[::-1], 1e-12 * squares[-1] + 1e-30))
    return values, (columns[:, ::-1] / values).T.astype(np.float32)


class _TruncatedFactor(Factor):
    """All values below the threshold are divided by one number, so only the few above need vectors.

    Those are followed by one step of subspace iteration at each call, since a factor changes slowly.
    """

    def __init__(self, matrix: Array, a: float) -> None:
        super().__init__(matrix, TruncatedQuadratic(a))
        self._a, self._free, self._vectors = a, len(matrix), matrix[:0]

    def _leading(self, target: Array) -> tuple[Array, Array]:
        size = self._free + _SPARE_DIRECTIONS
        if len(self._vectors) < self._free + _SPARE_DIRECTIONS // 2 or 3 * size > len(target):
            spectrum = Spectrum(target)
            left, values, _ = spectrum.factors(len(target))
            return values, left.T
        across = self._vectors[:size] @ target
        back = _orthonormal(across)[1] @ (across @ target.T)
        values, rotation = _orthonormal(back)
        return values, rotation @ back

    def shrink(self, target: Array, step: float) -> tuple[Array, float, float]:
        divisor = 1 + 2 * step * self._a
        values, self._vectors = self._leading(target)
        self._free = int(np.count_nonzero(values > math.sqrt(divisor / self._a)))
        free, kept = self._vectors[: self._free], values[: self._free]
        result = (np.float32(divisor - 1) * free.T) @ (free @ target)
        result += target
        result *= np.float32(1 / divisor)
        penalised_energy = norm(result) ** 2 - float(kept @ kept)
        return result, self._free + self._a * penalised_energy, float(values[0]) / (1 if self._free else divisor)


def solve(problem: Problem, params: Params) -> Solution:
    """Complete one (rows, columns) channel, as the product of two factors."""
    return alternate(problem, params, partial(_TruncatedFactor, a=params.a or 0))


def choose(problem: Problem, solver: Solver, params: Params) -> Params:
    """a from the width of the holes, d from the size, and λ from a or from held-out pixels."""
    # A free direction can take any value inside a wide hole, so fewer are left free there.
    a = params.a or (0.05 if Holes.of(problem.known[..., None]).wide.any() else 0.1)
    params = replace(params, a=a)
    ladder = Ladder("lam", _LAMBDAS, start=0.15, reach=2, exact=round(7 * a, 6))
    return ladder(problem, solver, with_width(problem, params))


_CITATION = "Wang, Li and So, Truncated Quadratic Norm Minimization for Bilinear Factorization based Matrix Completion"
METHODS = [Method("tqnm", "Truncated quadratic norm on two factors", _CITATION, Params, solve, choose)]
