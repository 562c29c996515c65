"""AROMC: add one basis vector at a time, and refit every column's weights by least squares."""

from dataclasses import dataclass, replace

import numpy as np

from inpaint.arrays import Array
from inpaint.solvers.lowrank.tuning import EarlyStop
from inpaint.solvers.params import max_iter_param, param, rank_param, tol_param
from inpaint.solvers.problem import Problem, Solution, Solver, Steps, iterate, norm, relative_change
from inpaint.solvers.registry import Method

_MOST_VECTORS = 100  # the paper's Iₘ
_LEAST_NOVELTY = {4: 1e-6, 8: 1e-9}  # by the size of a float: a smaller share of a vector is rounding error


@dataclass(frozen=True)
class Params:
    rank: int | None = rank_param("The most basis vectors, the paper's Iₘ")
    zeta: float | None = param(None, "ζ: if given, stop by the relative gap (20) instead", at_least=0)
    eta: float = tol_param(1e-6, "η: stop when the residual's norm falls by less")
    tol: float = tol_param(1e-5, "Ends an inner loop: the fall in relative squared error")
    inner_iter: int = max_iter_param(100, "Most inner iterations for one vector")


class _Fits:
    """Every column's least-squares fit to the fixed basis vectors, on its own known rows, in one precision.

    `inverse` holds the inverse Cholesky factor of each column's normal matrix. Trying one more vector is
    then a block elimination, and no system is solved afresh. The basis has a last row for that vector.
    """

    def __init__(self, weights: Array, residual: Array, basis: Array, inverse: Array) -> None:
        self._weights, self._residual, self._inverse = weights, residual, inverse
        self.basis = np.vstack([basis, np.zeros(len(weights), basis.dtype)])
        self._least_novelty = _LEAST_NOVELTY[basis.dtype.itemsize]

    def attempt(self, vector: Array) -> float:
        """Solve (9) with one more vector; returns the fall in squared error."""
        self.basis[-1] = vector
        vector = self.basis[-1]
        overlap = self._weights.T @ (self.basis * vector).T
        whitened = (self._inverse @ overlap[:, :-1, None])[..., 0]
        self.regression = (whitened[:, None] @ self._inverse)[:, 0]
        novelty = overlap[:, -1] - np.einsum("ci,ci->c", whitened, whitened)
        # A column with no more known pixels than vectors gains nothing from another.
        self.novelty = np.where(novelty > self._least_novelty * (vector @ vector), novelty, np.inf)
        correlation = vector @ self._residual
        self.new_weights = correlation / self.novelty
        return float(correlation @ self.new_weights)

    def better_vector(self) -> Array:
        """Solve (10) for the last attempt's weights."""
        new = self.new_weights
        sums = self._weights @ (np.column_stack([self.regression, np.ones_like(new)]) * (new * new)[:, None])
        numerator = self._residual @ new + np.einsum("ir,ri->r", self.basis[:-1], sums[:, :-1])
        return numerator / np.maximum(sums[:, -1], 1e-30)


def _next_vector(fits: _Fits, start: Array, params: Params, least_gain: float) -> Array:
    """The inner loop: alternate between (9) and (10)."""
    gain = fits.attempt(start)
    for _ in range(params.inner_iter):
        previous_gain, gain = gain, fits.attempt(fits.better_vector())
        if not gain - previous_gain >= least_gain:
            break
    return fits.basis[-1]


def _steps(problem: Problem, params: Params) -> Steps:
    assert params.rank is not None
    (rows, columns), rng = problem.data.shape, problem.rng()
    weights, rough_weights = problem.known.astype(np.float64), problem.weights()
    data = problem.data.astype(np.float64)
    residual, left_over = data.copy(), norm(data)
    basis, coefficients, inverse = np.zeros((0, rows)), np.zeros((columns, 0)), np.zeros((columns, 0, 0))
    least_gain, estimate, last_size = params.tol * left_over**2, np.zeros(data.shape, np.float32), 0.0
    for count in range(min(params.rank, rows, columns)):
        # The search for a vector needs only single precision. Its fit is kept, so that gets double.
        fits = _Fits(weights, residual, basis, inverse)
        rough = _Fits(rough_weights, *(each.astype(np.float32) for each in (residual, basis, inverse)))
        fits.attempt(_next_vector(rough, rng.standard_normal(size=(rows,)), params, least_gain))
        size = norm(fits.basis[-1]) * norm(fits.new_weights)
        if params.zeta is not None and last_size and (last_size - size) / last_size <= params.zeta:
            return
        update = np.column_stack([-fits.regression, np.ones(columns)])
        coefficients = np.column_stack([coefficients, np.zeros(columns)]) + update * fits.new_weights[:, None]
        basis, last_size, earlier, inverse = fits.basis, size, inverse, np.zeros((columns, count + 1, count + 1))
        inverse[:, :-1, :-1], inverse[:, -1] = earlier, update / np.sqrt(fits.novelty)[:, None]
        np.matmul(basis.T, coefficients.T, out=residual)
        previous, estimate = estimate, residual.astype(np.float32)
        np.subtract(data, np.multiply(weights, residual, out=residual), out=residual)
        yield estimate, relative_change(estimate, previous)
        before, left_over = left_over, norm(residual)
        if before - left_over <= params.eta:
            return


def solve(problem: Problem, params: Params) -> Solution:
    """Complete one (rows, columns) channel. Each basis vector counts as an iteration."""
    return iterate(problem, _steps(problem, params), max_iter=(params.rank or 0) + 1, tol=0)


def choose(problem: Problem, solver: Solver, params: Params) -> Params:
    """The rank from held-out pixels, unless the rule (20) is to end the iterations."""
    if params.zeta is not None:
        return replace(params, rank=params.rank or _MOST_VECTORS)
    return EarlyStop("rank", _MOST_VECTORS)(problem, solver, params)


_CITATION = "Wang, Li, So and Zoubir, Adaptive Rank-One Matrix Completion using Sum of Outer Products"
METHODS = [Method("aromc", "Adaptive rank-one completion; suits noisy input", _CITATION, Params, solve, choose)]
