"""AROMC: add one basis vector at a time, and refit every column's weights by least squares."""

from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.tuning import EarlyStop
from inpaint.solvers.params import max_iter_param, param, rank_param, tol_param
from inpaint.solvers.problem import Problem, Solution, Solver, Steps, iterate, norm, relative_change
from inpaint.solvers.registry import Method

_MOST_VECTORS = 100  # the paper's Iₘ


@dataclass(frozen=True)
class Params:
    rank: int | None = rank_param("The most basis vectors, the paper's Iₘ")
    zeta: float | None = param(None, "ζ: if given, stop by the relative gap (20) instead", at_least=0)
    eta: float = tol_param(1e-6, "η: stop when the residual's norm falls by less")
    tol: float = tol_param(1e-5, "Ends an inner loop: the fall in relative squared error")
    inner_iter: int = max_iter_param(100, "Most inner iterations for one vector")


class _ColumnFits:
    """Every column's least-squares fit to the fixed basis vectors, on its own known rows.

    It keeps the inverse Cholesky factor of each column's normal matrix. Trying one more vector is
    then a block elimination, and no system is solved afresh.
    """

    def __init__(self, problem: Problem) -> None:
        rows, columns = problem.data.shape
        self.weights = problem.known.astype(np.float64)
        self.residual = problem.data.astype(np.float64)
        self.basis = np.zeros((rows, 0))
        self.coefficients = np.zeros((columns, 0))
        self._inverse = np.zeros((columns, 0, 0))

    def attempt(self, vector: Array) -> float:
        """Solve (9) with one more vector; returns the fall in squared error."""
        self._vector = vector
        overlap = self.weights.T @ np.column_stack([self.basis * vector[:, None], vector**2])
        whitened = (self._inverse @ overlap[:, :-1, None])[..., 0]
        self._regression = (whitened[:, None, :] @ self._inverse)[:, 0]
        novelty = overlap[:, -1] - np.sum(whitened**2, axis=1)
        # A column with no more known pixels than vectors gains nothing from another.
        self._novelty = np.where(novelty > 1e-9 * (vector @ vector), novelty, np.inf)
        correlation = vector @ self.residual
        self.new_weights = correlation / self._novelty
        return float(correlation @ self.new_weights)

    def better_vector(self) -> Array:
        """Solve (10) for the last attempt's weights."""
        new = self.new_weights
        sums = self.weights @ np.column_stack([self._regression * (new**2)[:, None], new**2])
        numerator = self.residual @ new + np.sum(self.basis * sums[:, :-1], axis=1)
        return numerator / np.maximum(sums[:, -1], 1e-300)

    def accept(self, data: Array) -> Array:
        """Fix the last attempt's vector in the basis; returns the estimate."""
        new = self.new_weights[:, None]
        self.basis = np.column_stack([self.basis, self._vector])
        self.coefficients = np.column_stack([self.coefficients - self._regression * new, new])
        self._inverse = np.pad(self._inverse, ((0, 0), (0, 1), (0, 1)))
        last_row = np.column_stack([-self._regression, np.ones_like(new)])
        self._inverse[:, -1] = last_row / np.sqrt(self._novelty)[:, None]
        estimate = self.basis @ self.coefficients.T
        self.residual = self.weights * (data - estimate)
        return estimate


def _steps(problem: Problem, params: Params) -> Steps:
    assert params.rank is not None
    fits, rng = _ColumnFits(problem), problem.rng()
    energy = norm(problem.data) ** 2
    estimate, last_size = np.zeros(problem.data.shape), 0.0
    for _ in range(min(params.rank, *problem.data.shape)):
        vector = rng.standard_normal(len(problem.data))
        gain = fits.attempt(vector)
        for _ in range(params.inner_iter):
            vector = fits.better_vector()
            previous_gain, gain = gain, fits.attempt(vector)
            if gain - previous_gain < params.tol * energy:
                break
        size = norm(vector) * norm(fits.new_weights)
        if params.zeta is not None and last_size and (last_size - size) / last_size <= params.zeta:
            return
        before, previous, last_size = norm(fits.residual), estimate, size
        estimate = fits.accept(problem.data)
        yield estimate, relative_change(estimate, previous)
        if before - norm(fits.residual) <= params.eta:
            return


def solve(problem: Problem, params: Params) -> Solution:
    """A `Solver` for one (rows, columns) channel. Its iterations are the basis vectors."""
    return iterate(problem, _steps(problem, params), max_iter=(params.rank or 0) + 1, tol=0)


def choose(problem: Problem, solver: Solver, params: Params) -> Params:
    """The rank from held-out pixels, unless the rule (20) is to end the iterations."""
    if params.zeta is not None:
        return replace(params, rank=params.rank or _MOST_VECTORS)
    return EarlyStop("rank", _MOST_VECTORS)(problem, solver, params)


METHODS = [
    Method(
        "aromc",
        "Adaptive rank-one completion; suits noisy input",
        "Wang, Li, So and Zoubir, Adaptive Rank-One Matrix Completion using Sum of Outer Products",
        Params,
        solve,
        choose,
    )
]
